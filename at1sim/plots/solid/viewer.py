"""The report's view of a solid, which can be turned. viewer.js draws it, from triangles that are made few and small."""

import base64
import json
from html import escape
from importlib.resources import files

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.mesh.specimen import boundary_edges_of
from at1sim.plots import animation, legend
from at1sim.plots.solid.scene import CRACK_COLOUR, SLIT_COLOUR, Scene, triangles_of
from at1sim.plots.solid.setup import arrows_of
from at1sim.problem.problem import Problem
from at1sim.results.reader import Run

MOST_PIECES = 4000  # triangles or segments in one part. Each takes about 12 bytes
_STEPS = 2**14  # of a coordinate, from the body's centre to its furthest point
_HELP = "Drag, or use the arrow keys, to turn it. + and − zoom, and a double click restores it."


def slider(run: Run, scene: Scene, problem: Problem | None) -> str:
    points, (ends, _) = scene.specimen.points, scene.edges
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    radius, creases = np.linalg.norm(points - centre, axis=1).max(), ends[scene.is_feature]

    def part(own: Floats, pieces: Indices, outline: Indices | None = None) -> list[str]:
        outline = boundary_edges_of(pieces) if outline is None else outline
        own, pieces = simplified(own, pieces, outline, MOST_PIECES)
        arrays = ((own - centre) * _STEPS / radius).round().astype("<i2"), pieces.astype("<i2")
        return [base64.b64encode(each.tobytes()).decode() for each in arrays]

    supports = [
        {"colour": each.colour, "faces": part(points, triangles_of(each.faces)), "arrows": []}
        | {"lines": part(points, (marks := np.vstack([each.edges, each.nodes[:, None].repeat(2, axis=1)])), marks[:0])}
        for each in scene.patches
    ]
    for support, condition in zip(supports, scene.conditions, strict=True):
        assert problem
        arrows = [np.hstack([tails, tails + vectors]) for tails, vectors, _ in arrows_of(condition, problem)]
        support["arrows"] = ((np.vstack([np.empty((0, 6)), *arrows]) - np.tile(centre, 2)) / radius).round(3).tolist()
    body = {
        "steps": _STEPS,
        "angles": [scene.view.yaw, scene.view.pitch],
        "colours": {"crack": CRACK_COLOUR, "slit": SLIT_COLOUR},
        "faces": part(points, triangles_of(scene.faces[~scene.on_slit]), creases),
        "slits": part(points, triangles_of(scene.faces[scene.on_slit]), creases),
        "edges": part(points, creases, creases),
        "supports": supports,
    }
    surfaces = ((step, run.crack_surface(step)) for step in animation.evenly(run.crack_surface_steps))
    frames = {step: part(surface.points, surface.triangles) for step, surface in surfaces}
    key = "".join(
        f'<br><span style="color: {patch.colour}">■</span> {escape(legend.described(condition))}'
        for patch, condition in zip(scene.patches, scene.conditions, strict=True)
    )
    canvas = f'<canvas id="crack" tabindex="0" role="img" aria-label="The crack in the body. {_HELP}"></canvas>'
    script = f"const body = {json.dumps(body)};\n" + files(__package__).joinpath("viewer.js").read_text("utf-8")
    return animation.slider(run, frames, f"{canvas}<small>{_HELP}{key}</small>", script)


def simplified(points: Floats, pieces: Indices, outline: Indices, most: int) -> tuple[Floats, Indices]:
    """At most so many triangles or segments, by clustering the points on a grid (Rossignac and Borrel, 1993).

    A point outweighs those that fewer edges of the `outline` meet at, so edges and corners stay where they are.
    """
    pieces = np.searchsorted(used := np.unique(pieces), pieces)
    weights = 100.0 ** np.bincount(outline.ravel(), minlength=len(points))[used].clip(max=3)
    points, cluster, kept = points[used], np.arange(len(used)), pieces
    divisions = 8 * np.sqrt(most)
    while len(kept) > most:
        boxes = ((points - points.min(axis=0)) * divisions / np.ptp(points, axis=0).max()).astype(np.int64)
        cluster = np.unique(boxes @ [1, 2**20, 2**40], return_inverse=True)[1]
        kept = cluster[pieces]
        is_whole = ((kept == np.roll(kept, 1, axis=1)) == (pieces == np.roll(pieces, 1, axis=1))).all(axis=1)
        kept = np.unique(kept[is_whole], axis=0)
        divisions *= np.clip(np.sqrt(most / max(len(kept), 1)), 0.5, 0.9)
    sums = np.column_stack([np.bincount(cluster, weights * axis) for axis in points.T])
    used = np.unique(kept)
    return (sums / np.bincount(cluster, weights)[:, None])[used], np.searchsorted(used, kept)
