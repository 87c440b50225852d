"""A first look at the loads, before anything is solved."""

import itertools
from collections.abc import Iterator

import numpy as np

from at1sim.arrays import Floats
from at1sim.case.sections import Case
from at1sim.mesh.forest import Forest
from at1sim.mesh.specimen import Specimen
from at1sim.problem.boundaries import Condition


class LoadSurvey:
    """The conditions evaluated along the whole load path, so that a bad value is refused before the run."""

    _MOST_TIMES = 500

    def __init__(self, case: Case, specimen: Specimen, conditions: tuple[Condition, ...]) -> None:
        self._case, path, forest = case, case.loading.path, Forest.of(specimen)
        times = [*path[:: 1 + len(path) // self._MOST_TIMES], path[-1]]
        self._nodes = {condition: forest.nodes_of(condition.part) for condition in conditions}
        self._displacements: dict[Condition, Floats] = {}
        self._has_traction = False
        for condition, nodes in self._nodes.items():
            points = specimen.points[nodes]
            middles = specimen.points[specimen.side_ends[condition.part.sides]].mean(axis=1)
            if condition.displacement:
                self._displacements[condition] = np.array([condition.displacement.at(points, t) for t in times])
            for t in times:
                if condition.traction:
                    self._has_traction |= bool(condition.traction.at(middles, t).any())
                if condition.phase:
                    condition.phase.at(points, t)

    def main_grip(self) -> Condition | None:
        """Whose force is `reaction`: the square's right grip, else the one that moves most, upwards first."""
        if not self._case.boundaries:
            return list(self._displacements)[-1]
        travel = {grip: values.mean(axis=1) for grip, values in self._displacements.items() if values.any()}
        ranks = {grip: (float(f"{abs(mean).max():.6g}"), mean.sum() > 0) for grip, mean in travel.items()}
        return max(ranks, key=ranks.__getitem__, default=None)

    def notes(self) -> Iterator[str]:
        source = self._case.source
        if not self._has_traction and not any(values.any() for values in self._displacements.values()):
            yield source.say("boundaries" if self._case.boundaries else "loading", "nothing loads the body")
        held = np.concatenate([self._nodes[grip] for grip in self._displacements])
        for condition, nodes in self._nodes.items():
            yield from condition.doubts
            if condition.traction and np.isin(nodes, held).all():
                yield source.say(condition.key, "the traction does nothing, because a displacement holds these edges")
        for (first, early), (second, late) in itertools.combinations(self._displacements.items(), 2):
            _, i, j = np.intersect1d(self._nodes[first], self._nodes[second], return_indices=True)
            if len(i) and abs(early[:, i] - late[:, j]).max() > 1e-5 * max(abs(early).max(), abs(late).max()):
                yield source.say(
                    second.key,
                    f"{second.where!r} shares {len(i)} node(s) with {first.where!r} but gives them another "
                    "displacement; the later entry wins",
                )
