"""The loads at every time step. `Supports.load` gives the same, but as whole fields, and integrates them anew."""

from collections.abc import Callable

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.fem.space import Space
from at1sim.problem.detail.edges import nodal_integrals
from at1sim.problem.quantities import Given
from at1sim.problem.supports import Supports
from at1sim.problem.traces import Trace

_InTime = Callable[[float], Floats]
_ANYWHERE = np.zeros((1, 2))


class Drive:
    """`held` and `loaded` are places in a flattened field."""

    def __init__(self, supports: Supports, space: Space) -> None:
        owner = supports.owner
        grips: list[tuple[Indices, _InTime]] = []
        pushes: list[tuple[Indices, _InTime]] = []
        for number, (condition, trace) in enumerate(supports.traces.items()):
            for component, given in enumerate(condition.displacement):
                if given and len(unknowns := np.flatnonzero(owner[:, component] == number)):
                    points = trace.points(space.nodes[unknowns])
                    grips.append((unknowns * owner.shape[1] + component, _grip(given, points)))
            pushes += [_push(given, directions, trace, space) for given, directions in trace.pushes()]
        self.held = np.concatenate([np.empty(0, dtype=np.intp), *(places for places, _ in grips)])
        everywhere = np.concatenate([np.empty(0, dtype=np.intp), *(places for places, _ in pushes)])
        self.loaded, self._slots = np.unique(everywhere, return_inverse=True)
        self._grips, self._pushes = ([values for _, values in each] for each in (grips, pushes))

    def displacements(self, t: float) -> Floats:
        return np.concatenate([np.empty(0), *(grip(t) for grip in self._grips)])

    def forces(self, t: float) -> Floats:
        shares = np.concatenate([np.empty(0), *(push(t) for push in self._pushes)])
        return np.bincount(self._slots, shares).astype(float)

    def rates(self, t: float, instant: float) -> tuple[Floats, Floats]:
        """The grips' velocities and accelerations, to second order, from the last three instants."""
        now = self.displacements(t)
        a, b, c = (now - self.displacements(max(t - count * instant, 0.0)) for count in (1, 2, 3))
        return (4 * a - b) / (2 * instant), (5 * a - 4 * b + c) / instant**2


def _grip(given: Given, points: Floats) -> _InTime:
    return _separated(given, lambda t: given.at(points, t), np.ones(len(points)))


def _push(given: Given, directions: Floats, trace: Trace, space: Space) -> tuple[Indices, _InTime]:
    """Each end of an edge gives half of its force to each of its two supports, which are one node unless it hangs."""
    components = directions.shape[1]
    places = space.supports_of(trace.ends)[..., None] * components + np.arange(components)
    shares = np.broadcast_to(directions[:, None, None] / 2, places.shape)

    def spread(integrals: Floats) -> Floats:
        return (integrals[..., None, None] * shares).ravel()

    unit = spread(np.repeat(trace.lengths[:, None] / 2, 2, axis=1))
    return places.ravel(), _separated(given, lambda t: spread(nodal_integrals(given, trace.edges, t)), unit)


def _separated(given: Given, in_full: _InTime, unit: Floats) -> _InTime:
    if not given.varies_with_load:
        constant = in_full(0.0)
        return lambda t: constant
    return in_full if given.varies_in_space else lambda t: unit * given.at(_ANYWHERE, t)
