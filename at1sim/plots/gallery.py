"""Every picture of a run, or of a set of runs, and the report that holds them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from at1sim.errors import InputError
from at1sim.loading.control import control_for
from at1sim.mesh.specimen import Specimen
from at1sim.plots import animation, curves, fields, page, specimen, style
from at1sim.plots.labels import labelled, legible
from at1sim.plots.overlay import Overlay
from at1sim.plots.solid import pictures, viewer
from at1sim.plots.solid.cuts import Cut
from at1sim.plots.solid.scene import Scene
from at1sim.plots.style import Picture
from at1sim.problem.problem import Problem
from at1sim.results import atomic, folder, sweep_folder
from at1sim.results.reader import Run, open_run
from at1sim.runtime import forks

_MOST_CRACKS = 18
_Animation = Callable[[Path], str]  # writes the GIF, and returns the report's slider


def draw(
    paths: Sequence[Path],
    out: Path | None,
    formats: Sequence[str] = (),
    step: int | None = None,
    zoom: tuple[float, float] | None = None,
    warn: Callable[[str], None] = lambda _: None,
    overlay: Overlay | None = None,
    cut: tuple[int, float] | None = None,
) -> Path:
    """Returns the report's path. `cut` is an axis and a position along it."""
    runs = labelled([open_run(path) for path in _run_folders(paths)])
    out = out or (paths[0] / folder.PLOTS if len(paths) == 1 else Path("runs", "comparison"))
    started = {label: run for label, run in runs.items() if run.history}
    planes = {label: run for label, run in started.items() if run.snapshot_steps and not _is_solid(run)}
    solids = {label: run for label, run in started.items() if run.crack_surface_steps}
    for label, run in runs.items():
        if not run.snapshot_steps:
            rest = "curves and its crack" if label in solids else "curves"
            warn(
                f"{run.path}: " + (f"no snapshots, so only its {rest} are drawn" if run.history else "no finished step")
            )
    if max(len(planes), len(solids)) > _MOST_CRACKS:
        warn(f"only the first {_MOST_CRACKS} runs' cracks are drawn")
    if cut and not (len(runs) == 1 and _is_solid(*runs.values())):
        raise InputError("--cut is for one run of a solid")

    with style.journal_style():
        figures = list(_curves(started)) if started else []
        notes = overlay.notes(started) if overlay else []
        for text in notes:
            warn(text)
        if overlay and started:
            figures.insert(0, (overlay.name, overlay.caption(started), overlay.figure(started)))
        animate: _Animation | None = None
        if len(runs) == 1:
            (run,) = runs.values()
            if problem := _problem_of(run, warn):
                figures.append(
                    ("setup", "The specimen, with its regions, supports and loads.", specimen.figure(problem))
                )
            if solids and (scene := _scene_of(run, problem)):
                figures += pictures.of_run(run, scene, step, zoom, Cut(*cut) if cut else None)
                animate = partial(_animate_solid, run, scene, problem)
            elif planes:
                mark = partial(specimen.mark, problem=problem) if problem else lambda _: None
                figures += _fields(run, step, zoom, mark)
                animate = partial(_animate_plane, run, mark)
        else:
            figures += _side_by_side(planes, solids, step, warn)
        folder.make(out)
        with forks.in_background([partial(style.save, figure, out, name, formats) for name, _, figure in figures]):
            step_by_step = animate(out / "crack.gif") if animate else ""
    captions = {out / f"{name}.png": caption for name, caption, _ in figures}
    title = legible(paths[0].resolve().name) if len(paths) == 1 else f"{len(runs)} runs"
    atomic.write(out / page.NAME, page.on_runs(title, runs, captions, notes, step_by_step))
    return out / page.NAME


def _problem_of(run: Run, warn: Callable[[str], None]) -> Problem | None:
    try:
        return Problem.of(run.case, control_for(run.case.loading).expected_loads, are_certain=False)
    except InputError as error:  # a case that an earlier release took, or that is too large for this machine
        warn(f"the supports and loads are not drawn: {error}")
        return None


def _is_solid(run: Run) -> bool:
    return run.case.mechanics.dimension == 3


def _scene_of(run: Run, problem: Problem | None) -> Scene | None:
    if problem:
        return Scene.of(problem)
    if not run.snapshot_steps:
        return None
    first = run.snapshot(run.snapshot_steps[0])  # any faces with hanging nodes will be outlined too
    return Scene(Specimen(first.points, first.cells))


def _animate_plane(run: Run, mark: Callable[[Axes], object], path: Path) -> str:
    animation.write_gif(frames := animation.frames_of(run, mark), path)
    return animation.slider_of_images(run, frames)


def _animate_solid(run: Run, scene: Scene, problem: Problem | None, path: Path) -> str:
    animation.write_gif(pictures.frames_of(run, scene), path)
    return viewer.slider(run, scene, problem)


def _side_by_side(
    planes: Mapping[str, Run], solids: Mapping[str, Run], step: int | None, warn: Callable[[str], None]
) -> Iterator[Picture]:
    if snapshots := {label: fields.snapshot_of(run, step) for label, run in list(planes.items())[:_MOST_CRACKS]}:
        yield "cracks", "The phase field: red is broken, blue intact.", fields.cracks(snapshots)
    scenes = {label: _scene_of(run, _problem_of(run, warn)) for label, run in list(solids.items())[:_MOST_CRACKS]}
    if drawn := {label: (solids[label], scene) for label, scene in scenes.items() if scene}:
        yield "crack_surfaces", "The crack's surface in each solid. Slits are grey.", pictures.cracks(drawn, step)


def _run_folders(paths: Sequence[Path]) -> list[Path]:
    found = []
    for path in paths:
        sweep = sweep_folder.read(path)
        if sweep and sweep.is_damaged:
            raise InputError(f"{path / folder.SWEEP}: the file is damaged; the sweep with --resume writes it again")
        inside = list(filter(folder.is_run, sweep.rows)) if sweep else [path]
        if not inside:
            raise InputError(f"{path}: no case of this sweep has started")
        found += inside
    return list({path.resolve(): path for path in found}.values())


def _curves(runs: Mapping[str, Run]) -> Iterator[Picture]:
    yield "energies", "Strain, surface and total energy against the load.", curves.energies(runs)
    yield "reaction", "The force on the moving grip against the load.", curves.reaction(runs)
    if in_plane := {label: run for label, run in runs.items() if "displacement" in run.history}:
        yield "force", "That force against the grip's displacement.", curves.force(in_plane)
    if moving := {label: run for label, run in runs.items() if run.case.mechanics.inertia}:
        yield "balance", "The work, and the energies that should add up to it.", curves.energy_balance(moving)
        yield "crack_speed", "The speed of the fastest tip, and of the wave that limits it.", curves.crack_speed(moving)


def _fields(
    run: Run, step: int | None, zoom: tuple[float, float] | None, mark: Callable[[Axes], object]
) -> Iterator[Picture]:
    def marked(figure: Figure) -> Figure:
        for axes in figure.axes:
            mark(axes)
        return figure

    shown = fields.snapshot_of(run, step)
    yield "mesh", "The mesh and the crack: red is broken, blue intact.", marked(fields.mesh_and_crack(shown))
    snapshot = fields.snapshot_of(run, fields.peak_step(run)) if step is None else shown
    low, high = snapshot.points.min(axis=0), snapshot.points.max(axis=0)
    if zoom and not ((low <= zoom) & (zoom <= high)).all():
        raise InputError(f"--zoom: the body spans x = {low[0]:g} to {high[0]:g} and y = {low[1]:g} to {high[1]:g}")
    if fields.is_vectorial(snapshot):
        yield "deformed", "The deformed body, without its broken cells.", fields.deformed(shown)
    for name in (name for name in fields.FIELDS if name in {*snapshot.point_data, *snapshot.cell_data}):
        title, _ = fields.legend_of(snapshot, name)
        yield name, f"The {title} at t = {snapshot.t:g}.", marked(fields.field_with_zoom(snapshot, name, zoom))
