// Draws `body` and a crack on a 2D canvas, from back to front. viewer.py describes the data.
const canvas = document.getElementById("crack"), pen = canvas.getContext("2d");
const numbers = text => new Int16Array(Uint8Array.from(atob(text), letter => letter.charCodeAt(0)).buffer);
const unpacked = part => part.map(numbers);
const [faces, slits, edges] = [body.faces, body.slits, body.edges].map(unpacked);
const supports = body.supports.map(each => ({...each, faces: unpacked(each.faces), lines: unpacked(each.lines)}));
let [yaw, pitch] = body.angles, zoom = 1, crack = unpacked(["", ""]);

// Across the page, down it, and towards the eye, in units of the body's radius.
function turned(x, y, z) {
  const [across, depth] = [x * Math.cos(yaw) + z * Math.sin(yaw), z * Math.cos(yaw) - x * Math.sin(yaw)];
  return [across, depth * Math.sin(pitch) - y * Math.cos(pitch), y * Math.sin(pitch) + depth * Math.cos(pitch)];
}

function piecesOf([coordinates, corners], size) {
  const points = [], pieces = [];
  for (let i = 0; i < coordinates.length; i += 3)
    points.push(turned(...coordinates.subarray(i, i + 3)).map(each => each / body.steps));
  for (let i = 0; i < corners.length; i += size)
    pieces.push(Array.from(corners.subarray(i, i + size), corner => points[corner]));
  return pieces;
}

function trianglesOf(part) {
  return piecesOf(part, 3).map(corners => {
    const [u, v] = [1, 2].map(k => corners[k].map((each, axis) => each - corners[0][axis]));
    const normal = [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]];
    const light = Math.abs(0.81 * normal[2] - 0.55 * normal[1] - 0.2 * normal[0]) / (Math.hypot(...normal) || 1);
    return {corners, light, isNear: normal[2] < 0, depth: corners[0][2] + corners[1][2] + corners[2][2]};
  }).sort((first, second) => first.depth - second.depth);
}

function path(pieces) {
  pen.beginPath();
  for (const corners of pieces) corners.forEach(([x, y], k) => k ? pen.lineTo(x, y) : pen.moveTo(x, y));
}

function stroke(pieces, colour, pixels) {
  path(pieces);
  Object.assign(pen, {strokeStyle: colour, lineWidth: pixels * devicePixelRatio / pen.getTransform().a});
  pen.stroke();
}

// As one path, so that no seams show.
function tint(triangles, isNear, colour) {
  path(triangles.filter(each => each.isNear == isNear).map(each => each.corners));
  pen.fillStyle = colour;
  pen.fill();
}

function shade(triangles, colour, darkest) {
  const channels = [1, 3, 5].map(k => parseInt(colour.slice(k, k + 2), 16));
  for (const {corners, light} of triangles) {
    pen.fillStyle = `rgb(${channels.map(each => Math.round(each * (darkest + (1 - darkest) * light)))})`;
    stroke([[...corners, corners[0]]], pen.fillStyle, 0.8);  // which covers the seams
    pen.fill();
  }
}

function arrow(ends) {
  const [[x, y], head] = [turned(...ends.slice(0, 3)), turned(...ends.slice(3))], [u, v] = [x - head[0], y - head[1]];
  const barb = side => [head[0] + 0.3 * u + side * v, head[1] + 0.3 * v - side * u];
  return [[x, y], head, barb(0.12), barb(-0.12), head];
}

function draw() {
  const size = canvas.width = canvas.height = Math.round(canvas.clientWidth * devicePixelRatio);
  const look = scale => pen.setTransform(scale * size, 0, 0, scale * size, size / 2, size / 2);
  look(0.45 * zoom);
  pen.lineCap = pen.lineJoin = "round";
  const held = supports.map(each => trianglesOf(each.faces)), lines = piecesOf(edges, 2);
  shade(trianglesOf(faces).filter(each => !each.isNear), "#fafafa", 0.88);
  supports.forEach((each, k) => tint(held[k], false, each.colour + "30"));
  stroke(lines, "#444", 1);
  tint(trianglesOf(slits), true, body.colours.slit + "99");
  shade(trianglesOf(crack), body.colours.crack, 0.6);
  supports.forEach((each, k) => tint(held[k], true, each.colour + "30"));
  stroke(lines, "#0004", 1);
  for (const each of supports) {
    stroke(piecesOf(each.lines, 2).map(([start, [x, y]]) => [start, [x + 1e-4, y]]), each.colour, 4);
    stroke(each.arrows.map(arrow), each.colour, 1.5);
  }
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 40 * devicePixelRatio, size - 40 * devicePixelRatio);
  Object.assign(pen, {font: "12px sans-serif", textAlign: "center", textBaseline: "middle", fillStyle: "#555"});
  [..."xyz"].forEach((name, axis) => {
    const [x, y] = turned(...[0, 1, 2].map(each => +(each == axis)));
    stroke([[[0, 0], [24 * x, 24 * y]]], "#555", 1);
    pen.fillText(name, 33 * x, 33 * y);
  });
}

function turn(across, down) {
  [yaw, pitch] = [yaw + across, Math.max(-Math.PI / 2, Math.min(Math.PI / 2, pitch + down))];
  draw();
}

function showCrack(part) {
  crack = unpacked(part);
  draw();
}

let pointer;
canvas.onpointerdown = event => canvas.setPointerCapture((pointer = event).pointerId);
canvas.onpointermove = event => {
  if (!canvas.hasPointerCapture(event.pointerId)) return;
  turn((event.clientX - pointer.clientX) / 120, (event.clientY - pointer.clientY) / 120);
  pointer = event;
};
canvas.ondblclick = () => {
  [yaw, pitch, zoom] = [...body.angles, 1];
  draw();
};
canvas.onkeydown = event => {
  const moves = {ArrowLeft: [-1, 0, 0], ArrowRight: [1, 0, 0], ArrowUp: [0, -1, 0], ArrowDown: [0, 1, 0]};
  const move = {...moves, "+": [0, 0, 1], "=": [0, 0, 1], "-": [0, 0, -1]}[event.key];
  if (!move || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  zoom *= 1.25 ** move[2];
  turn(move[0] / 8, move[1] / 8);
};
addEventListener("resize", draw);
