"""What a simulation hands to whoever stores or shows it: plain data, with no solver behind it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.mesh.contours import Surface


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The mesh and the fields at the end of a load step. A field has a number, or a row of components, an item."""

    step: int
    t: float
    points: Floats  # (nodes, 2 or 3)
    cells: Indices  # (cells, corners), in VTK's order
    point_data: Mapping[str, Floats]
    cell_data: Mapping[str, np.ndarray]
    dimension: int = field(default=2, repr=False)  # of the cells. A viewer's points always have three coordinates


@dataclass(frozen=True)
class Milestones:
    t_onset: float | None = None
    t_peak: float | None = None
    t_broken: float | None = None
    peak_strain_energy: float = 0.0
    t_peak_reaction: float | None = None
    peak_reaction: float = 0.0
    first_stiffness: float | None = None  # strain energy over the square of the displacement's range
    starts_damaged: bool = False
    crack_energy_gained: float = 0.0  # up to the onset

    def broken_at(self, t: float | None) -> "Milestones":
        onset, broken = (t if earlier is None else earlier for earlier in (self.t_onset, self.t_broken))
        return replace(self, t_onset=onset, t_broken=broken)


@dataclass(frozen=True)
class Totals:
    """Running totals, for a unit thickness."""

    work: float = 0.0
    initial_energy: float = 0.0  # that of the initial cracks
    unaccounted: float = 0.0  # the work, less the energy gained
    has_jumped: bool = False
    initial_length: float = 0.0  # in a solid, this and the next are areas
    crack_length: float = 0.0


@dataclass(frozen=True, eq=False)
class State:
    """The part of a step that the next one depends on, and that a checkpoint saves."""

    step: int
    level: Indices  # of each cell, which defines the forest
    displacement: Floats  # from the datum of its load
    phase: Floats
    merged: Indices  # keys of the cells that coarsening has made; none is made twice
    milestones: Milestones
    totals: Totals | None  # None in a checkpoint of format 1
    t: float = 0.0
    highest_load: float = 0.0  # the greatest |t| so far
    damage_grew: bool = False
    warnings: Mapping[str, str] = field(default_factory=dict)  # by kind, so that each is given once
    control: Mapping[str, object] = field(default_factory=dict)  # the fields of the control's `Memory`
    fields: Mapping[str, Floats] = field(default_factory=dict)  # all that parts have declared, such as the velocity

    def broken_at(self, t: float | None) -> "State":
        """A body can break in a step that has no solution, and so no state of its own."""
        return replace(self, milestones=self.milestones.broken_at(t))


class Cracks(Protocol):
    @property
    def lines(self) -> list[Floats]: ...

    @property
    def surface(self) -> Surface: ...


@dataclass(frozen=True, eq=False)
class Step:
    """A finished load step."""

    row: Mapping[str, float]  # its line of history.csv
    warnings: tuple[str, ...]  # those that it raised
    state: State = field(repr=False)
    _snapshot: Callable[[], Snapshot] = field(repr=False)
    _cracks: Cracks = field(repr=False)

    @property
    def number(self) -> int:
        return self.state.step

    @property
    def t(self) -> float:
        return self.state.t

    @cached_property
    def snapshot(self) -> Snapshot:
        return self._snapshot()

    @property
    def crack_lines(self) -> list[Floats]:
        """The cracks' centre lines, each as (points, 2). A solid has none."""
        return self._cracks.lines

    @property
    def crack_surface(self) -> Surface:
        """The mid-surface of a solid's cracks. It is empty in the plane."""
        return self._cracks.surface
