"""Write docs/gallery.md, its pictures and the README's strip. Run it on an idle machine.

python -m benchmarks.gallery [EXAMPLE ...]    # only these, keeping the other rows and the strip
"""

import io
import itertools
import sys

from matplotlib.figure import Figure
from PIL import Image

import at1sim
from at1sim.case.examples import catalogue
from at1sim.plots import fields, specimen, style
from at1sim.plots.solid.scene import Scene
from at1sim.simulation.setup import prepare
from benchmarks.inputs import COMMAND, ROOT
from benchmarks.studies import RUNS, cost_of

OUT, IMAGES = RUNS / "gallery", ROOT / "docs" / "images" / "gallery"
QUESTIONS = {
    "miehe_shear": "Which way does a crack turn under shear?",
    "miehe_tension": "At what force does a notched square fail?",
    "notched_plate": "Does a hole draw a crack in?",
    "three_point_bend": "What load does a notched beam carry?",
    "concrete_beam": "How does a concrete beam soften as its notch opens?",
    "l_panel": "Where does a crack go from an inner corner?",
    "branching": "When does a fast crack fork?",
    "fast_square": "What does the paper's crack do under a fast load?",
    "kalthoff": "At what angle does a crack leave a notch that is struck?",
    "corner_crack": "What shape does a crack's front take?",
    "penny_crack": "At what tension does a buried flaw run?",
    "round_bar": "What force does a grooved bar carry?",
    "skew_notch": "How does a crack twist out of a skew notch?",
    "torsion_prism": "How does a notched concrete prism fail in torsion?",
    "inclusion": "Does a crack go through a tough inclusion, or round it?",
    "plate_with_hole": "At what load does a crack start with no flaw to help it?",
    "two_cracks": "How do two cracks link up?",
    "converged": "When does the edge crack fail in equilibrium?",
    "fixed": "What does classical AT1 give?",
    "global": "What does one optimised ξ change?",
    "limiting": "What does a nonlinear material change?",
    "local": "What does a ξ that is optimised point by point change?",
    "paper_scheme": "How late does the paper's scheme break the body?",
    "paper/global_128": "What is the paper's global ξ on 128² cells?",
    "paper/global_256": "And on 256²?",
    "paper/global_512": "And on 512²?",
    "paper/local_adaptive": "How does the paper's mesh follow its crack?",
}
STRIP = ("miehe_shear", "notched_plate", "l_panel", "branching", "inclusion")
_HEAD = """# Gallery

These are the bundled examples. Red is broken, blue intact, and the coloured edges and faces are held or loaded.
`make gallery` writes this page. Each time is that of one whole `run`, snapshots included, on one core of
[this machine](performance.md#method).
"""
_HEIGHT, _WIDEST, _STRIP_HEIGHT = 150, 260, 240  # pixels


def picture(run: at1sim.Run, height: int) -> Image.Image:
    with style.journal_style():
        axes = (figure := Figure(figsize=(6, 3))).subplots()
        if run.case.mechanics.dimension == 3:
            Scene.of(prepare(run.case)).draw(axes, run.crack_surface())
        else:
            fields.paint(axes, fields.snapshot_of(run, None), "phase")
            specimen.mark(axes, prepare(run.case))
        axes.set_axis_off()
        figure.savefig(png := io.BytesIO(), format="png", bbox_inches="tight", pad_inches=0)
    image = Image.open(png).convert("RGB")
    return image.resize((round(image.width * height / image.height), height), Image.Resampling.LANCZOS)


def save(image: Image.Image, name: str) -> None:
    image.quantize(64, dither=Image.Dither.NONE).save(IMAGES / f"{name}.png", optimize=True)


def row(name: str) -> str:
    stem = name.rpartition("/")[2]
    command = [*COMMAND, "run", str(ROOT / "configs" / f"{name}.yaml"), "--out", str(OUT / stem), "--force", "--quiet"]
    cost_of([*command, "--set", "amr.levels=0", "--set", "loading.steps=1"])  # compiles most of its kernels
    seconds = cost_of(command).seconds
    image = picture(at1sim.open_run(OUT / stem), _HEIGHT)
    image.thumbnail((_WIDEST, _HEIGHT), Image.Resampling.LANCZOS)
    save(image, stem)
    print(f"{name}: {seconds:.1f} s", flush=True)
    commands = f"`at1sim init {name}`<br>`at1sim run {stem}.yaml`"
    return f"| ![The crack of {stem}](images/gallery/{stem}.png) | {QUESTIONS[name]} | {commands} | {seconds:.0f} |\n"


def strip() -> None:
    images, gap = [picture(at1sim.open_run(OUT / name), _STRIP_HEIGHT) for name in STRIP], _STRIP_HEIGHT // 16
    lefts = list(itertools.accumulate((image.width + gap for image in images), initial=0))
    whole = Image.new("RGB", (lefts[-1] - gap, _STRIP_HEIGHT), "white")
    for image, left in zip(images, lefts, strict=False):
        whole.paste(image, (left, 0))
    save(whole, "strip")


if __name__ == "__main__":
    IMAGES.mkdir(exist_ok=True)
    file, page, chosen = ROOT / "docs" / "gallery.md", _HEAD, sys.argv[1:] or list(catalogue())
    kept = {
        name: line
        for line in file.read_text("utf-8").splitlines(True)
        for name in catalogue()
        if f"init {name}`" in line
    }
    for group, examples in itertools.groupby(catalogue().items(), lambda item: item[1].group):
        page += f"\n## {group}\n\n| crack | question | commands | seconds |\n|---|---|---|---|\n"
        page += "".join(row(name) if name in chosen else kept.get(name, "") for name, _ in examples)
    if not sys.argv[1:]:
        strip()
    file.write_text(page, encoding="utf-8")
