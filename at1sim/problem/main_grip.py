"""Choosing the main grip. A grip is a boundary with a prescribed displacement, and the main one loads the body."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from at1sim.arrays import Floats
from at1sim.mesh.forest import Forest
from at1sim.mesh.specimen import Specimen
from at1sim.problem.boundaries import Condition
from at1sim.problem.quantities import place_and_step
from at1sim.problem.rigid import null_space, rigid_motions
from at1sim.problem.traces import Trace

_ROUND_OFF = 1e-12
_RIGID = 1e-6  # a misfit, as a share of the motion
Frame = Callable[[Floats, float], Floats]  # a rigid motion at some points and a load


@dataclass(frozen=True)
class MainGrip:
    condition: Condition
    first_load: float = 1.0  # at which it has moved
    is_static: bool = False
    frame: Frame | None = None  # in which the other grips stand still

    def travel(self, points: Floats, t: float) -> Floats:
        """The grip's displacement in its frame, as (points, components). Unless static, it is counted from t = 0."""
        moved = _travel(self.condition, points, t, self.is_static)
        return np.nan_to_num(moved - self.frame(points, t) if self.frame else moved)


def prescribed(conditions: Sequence[Condition], forest: Forest, loads: Sequence[float]) -> dict[Condition, Floats]:
    """Each grip's displacements, as (loads, nodes, components), with NaN where one is free."""
    places = _places(conditions, forest)
    return {grip: np.array([grip.displacement_at(points, t) for t in loads]) for grip, points in places.items()}


def spread(values: Sequence[Floats], forest: Forest) -> Floats:
    """The range of each displacement component over all the grips, as (loads, components)."""
    everywhere = np.concatenate(values, axis=1)
    if forest.specimen.is_revolved:  # a radial displacement strains the body, so it counts from the axis's 0
        everywhere = np.insert(everywhere, 0, [0, np.nan], axis=1)
    return np.nanmax(everywhere, axis=1) - np.nanmin(everywhere, axis=1)


def main_grip(conditions: Sequence[Condition], forest: Forest, loads: Sequence[float]) -> MainGrip | None:
    """Choose the grip whose displacement changes most from t = 0. A positive direction wins a tie.

    If no grip moves but their displacements differ, choose the largest, unless a growing force loads a plane body.
    """
    places = _places(conditions, forest)
    is_vector = len(next(iter(places)).displacement) > 1
    for is_static in (False, True):
        if is_static and is_vector and any(each.has_growing_force for each in conditions):
            break
        paths = {grip: np.array([_travel(grip, at, t, is_static) for t in loads]) for grip, at in places.items()}
        if is_static and spread(list(paths.values()), forest).max() <= _ROUND_OFF * max(map(_greatest, paths.values())):
            break
        moving = [grip for grip in paths if _greatest(paths[grip])]
        for grip in sorted(moving, key=lambda grip: _rank(paths[grip]), reverse=True):
            frame = _frame_of_others(grip, places, paths, forest, is_static) if is_vector else None
            main = MainGrip(grip, loads[0], is_static, frame)
            path = np.array([main.travel(places[grip], t) for t in loads])
            if not (is_vector and _moves_body_rigidly(grip, path, _greatest(paths[grip]), places, forest)):
                return MainGrip(grip, loads[int(path.any(axis=(1, 2)).argmax())], is_static, frame)
    return None


def moving_grip(conditions: Sequence[Condition], forest: Forest, loads: Sequence[float]) -> MainGrip | None:
    """Choose the main grip with inertia. Even a rigid motion then takes a force, so none is subtracted."""
    places = _places(conditions, forest)
    paths = {grip: np.array([_travel(grip, at, t, False) for t in loads]) for grip, at in places.items()}
    if not (moving := [grip for grip in paths if _greatest(paths[grip])]):
        return None
    grip = max(moving, key=lambda grip: _rank(paths[grip]))
    distances = abs(np.nan_to_num(paths[grip])).max(axis=(1, 2))
    return MainGrip(grip, loads[int((distances > _RIGID * distances.max()).argmax())])


def _rank(path: Floats) -> tuple[float, bool]:
    """Sort key: how far a grip moves, then its sign. In the plane, rotation and expansion count as motion."""
    path = np.nan_to_num(path)
    distance = abs(path.mean(axis=1)) if path.shape[2] == 1 else np.linalg.norm(path, axis=2).mean(axis=1)
    return float(f"{distance.max():.6g}"), bool(path.sum() > 0)


def _frame_of_others(
    main: Condition,
    places: Mapping[Condition, Floats],
    paths: Mapping[Condition, Floats],
    forest: Forest,
    is_static: bool,
) -> Frame | None:
    """The common rigid motion of the other grips, if they have one, by a least-squares fit."""
    others = [grip for grip in places if grip is not main]
    if not any(_greatest(paths[grip]) for grip in others):
        return None
    motions = np.vstack([_fixed_motions(grip, places[grip], forest) for grip in others])
    values = np.hstack([paths[grip][..., grip.fixed_components].reshape(len(paths[grip]), -1) for grip in others])
    fit = np.linalg.pinv(motions, _RIGID)
    if abs(values @ fit.T @ motions.T - values).max() > _RIGID * abs(values).max():
        return None
    return partial(_fitted_motion, {grip: places[grip] for grip in others}, fit, forest.specimen, is_static)


def _fitted_motion(
    places: Mapping[Condition, Floats], fit: Floats, specimen: Specimen, is_static: bool, points: Floats, t: float
) -> Floats:
    """A `Frame`, once the rest is given. Unlike a closure, it can be sent to another process."""
    moved = [_travel(grip, own, t, is_static)[:, grip.fixed_components].ravel() for grip, own in places.items()]
    components = len(next(iter(places)).displacement)
    return rigid_motions(place_and_step(points)[0], components, specimen) @ (fit @ np.concatenate(moved))


def _moves_body_rigidly(
    grip: Condition, path: Floats, size: float, places: Mapping[Condition, Floats], forest: Forest
) -> bool:
    """Whether the body can follow the grip without strain, by a rigid motion that the other grips allow."""
    others = [_fixed_motions(other, places[other], forest) for other in places if other is not grip]
    own = _fixed_motions(grip, places[grip], forest)
    free = own @ null_space(np.vstack([own[:0], *others])).T
    values = path[..., grip.fixed_components].reshape(len(path), -1).T
    return bool(abs(values - free @ np.linalg.lstsq(free, values, rcond=None)[0]).max() <= 10 * _RIGID * size)


def _fixed_motions(grip: Condition, points: Floats, forest: Forest) -> Floats:
    motions = rigid_motions(place_and_step(points)[0], len(grip.displacement), forest.specimen)
    return motions[:, grip.fixed_components].reshape(-1, motions.shape[2])


def _places(conditions: Sequence[Condition], forest: Forest) -> dict[Condition, Floats]:
    return {grip: Trace(grip, forest).points(forest.nodes_of(grip.part)) for grip in conditions if grip.displacement}


def _travel(grip: Condition, points: Floats, t: float, is_static: bool) -> Floats:
    at_rest = [
        given.unchecked(points) if given and not is_static else np.zeros(len(points)) for given in grip.displacement
    ]
    return grip.displacement_at(points, t) - np.nan_to_num(np.column_stack(at_rest))


def _greatest(path: Floats) -> float:
    return float(np.nanmax(abs(path)))
