import math
import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver import Keys
from solid_cases import CRACKED_BOX
from support import SMALL, cli

import at1sim
from at1sim.plots.gallery import draw

DRIVER = shutil.which("chromedriver")
pytestmark = pytest.mark.skipif(not DRIVER, reason="needs Chromium and its chromedriver on the PATH")
# The colour of the curve's picture under the marker, and how much of the crack's picture is red.
LOOK = """
const [crack, curve, marker] = ["crack", "curve", "marker"].map(id => document.getElementById(id));
await Promise.all([crack.decode(), curve.decode()]);
const pixels = image => {
  const context = new OffscreenCanvas(image.naturalWidth, image.naturalHeight).getContext("2d");
  context.drawImage(image, 0, 0);
  return context;
};
const [box, dot] = [curve, marker].map(each => each.getBoundingClientRect());
const scale = curve.naturalWidth / box.width;
const [x, y] = [dot.x + dot.width / 2 - box.x, dot.y + dot.height / 2 - box.y].map(each => each * scale);
const all = pixels(crack).getImageData(0, 0, crack.naturalWidth, crack.naturalHeight).data;
const red = all.filter((value, i) => i % 4 == 0 && value > all[i + 2] + 60).length;
return [x, [...pixels(curve).getImageData(x, y, 1, 1).data], red];
"""


@pytest.fixture
def browser():
    options = webdriver.ChromeOptions()
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in ("headless", "disable-gpu", "disable-background-networking", "disable-component-update"):
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as opened:
        yield opened


@pytest.mark.parametrize("width", [1200, 400])
def test_the_keyboard_moves_the_crack_and_the_marker_together(browser, tmp_path, width):
    run = at1sim.run(at1sim.build_case(SMALL | {"output": {"every": 5}}), tmp_path / "run")
    assert cli("plot", run.path).returncode == 0
    browser.set_window_size(width, 900)
    browser.get(shutil.copy(run.path / "plots" / "report.html", tmp_path / "alone.html").as_uri())
    webdriver.ActionChains(browser).send_keys(Keys.TAB).perform()
    while browser.switch_to.active_element.tag_name == "table":  # one that scrolls takes the focus first
        webdriver.ActionChains(browser).send_keys(Keys.TAB).perform()
    seen = []
    for key, step in ((Keys.HOME, 5), (Keys.RIGHT, 10), (Keys.END, 15)):
        browser.switch_to.active_element.send_keys(key)
        assert browser.find_element("id", "reading").text.startswith(f"step {step}: t = {0.02 * step:g},")
        x, (red, _, blue, _), broken = browser.execute_script(LOOK)
        assert blue > red + 50  # the marker is on the curve
        seen.append((x, broken))
    (first, before), (second, during), (third, after) = seen
    assert second - first == pytest.approx(third - second, abs=2)
    assert before < during < after
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0


# How many of the canvas's pixels are red, and the height that they span.
RED = """
const canvas = document.getElementById("crack");
const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
copy.drawImage(canvas, 0, 0);
const all = copy.getImageData(0, 0, canvas.width, canvas.height).data, rows = [];
for (let i = 0; i < all.length; i += 4)
  if (all[i + 3] == 255 && all[i] > 2.5 * all[i + 1] + 10) rows.push(Math.floor(i / 4 / canvas.width));
return [rows.length / canvas.width ** 2, (rows.at(-1) - rows[0]) / canvas.height];
"""


@pytest.mark.long
def test_the_crack_of_a_solid_is_turned_with_the_mouse_and_stepped_through_the_load(browser, tmp_path):
    top = {"where": "y==1 and 0<=x and 0<y", "displacement": [0, "t", 0]}  # "<y" would open a tag
    run = at1sim.run(at1sim.build_case(CRACKED_BOX | {"boundaries": [CRACKED_BOX["boundaries"][0], top]}), tmp_path)
    browser.set_window_size(1200, 1400)
    browser.get(draw([run.path], None).as_uri())
    canvas, slider = (browser.find_element("id", name) for name in ("crack", "step"))
    assert "y==1 and 0<=x and 0<y: displacement [0, t, 0]" in browser.find_element("tag name", "small").text
    slanted, _ = browser.execute_script(RED)
    webdriver.ActionChains(browser).drag_and_drop_by_offset(canvas, 0, 200).perform()
    # From straight above, the crack has its true area. The body's radius of 0.75 takes 0.45 of the canvas.
    scale = (0.45 / 0.75) ** 2
    assert browser.execute_script(RED)[0] / scale == pytest.approx(0.5, rel=0.04)
    assert slanted / scale == pytest.approx(0.5 * math.sin(math.radians(27)), rel=0.06)
    slider.send_keys(Keys.HOME)
    assert browser.find_element("id", "reading").text.startswith("step 1:")
    assert browser.execute_script(RED)[0] / scale == pytest.approx(run.crack_surface(1).area, rel=0.06)
    canvas.send_keys(Keys.UP * 12)  # nearly edge on
    assert browser.execute_script(RED)[1] < 0.05
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
