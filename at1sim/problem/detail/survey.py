"""The material as sampled by the finest uniform mesh, stored on a forest that is refined only where it is rough."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from at1sim.arrays import Floats, Indices, Mask, over_columns
from at1sim.fem.tabulation import shape_values
from at1sim.mesh.forest import Forest
from at1sim.mesh.measures import side_vectors
from at1sim.mesh.patches import inset, subdivided
from at1sim.problem.detail.probing import Samples, extremes, is_rough, too_narrow
from at1sim.problem.parameters import STIFFNESS, MaterialKey
from at1sim.problem.quantities import Given

_TOLERANCE = 0.01  # on the relative error of linear interpolation
_MAX_CHANGE = 0.25  # relative, across a cell
_NARROW_CONTRAST = 0.05
_MAX_CELLS = 1_200_000
_MAX_SAMPLES = 2_000_000
_STRONG_CHANGE = 0.1  # in log μ; weights are capped here, so that a strong interface cannot hide a weak one


@dataclass(frozen=True, eq=False)
class Survey:
    keys: Mapping[str, MaterialKey]  # those that have a formula
    forest: Forest
    unresolved: Mask  # the leaves that are still rough
    is_complete: bool  # false if it stopped short of the finest level, to bound its cost

    @classmethod
    def of(cls, keys: Mapping[str, MaterialKey], forest: Forest, levels: int) -> "Survey":
        keys = {name: key for name, key in keys.items() if key.has_formula}
        rough = np.ones(len(forest.cells), dtype=bool)
        for level in range(levels + 1):
            candidates, rough = np.flatnonzero(rough), np.zeros(len(forest.cells), dtype=bool)
            patches = forest.points[forest.cells[candidates]]
            for key in keys.values():
                for given, applies in key.parts(forest.root[candidates]):
                    if given.varies_in_space:
                        rough[candidates[applies]] |= _is_rough(given, patches[applies])
            if level == levels or not rough.any():
                break
            if len(forest.cells) + (forest.children - 1) * rough.sum() > _MAX_CELLS:
                return cls(keys, forest, rough, False)
            coarser, (forest, _) = forest, forest.split(rough)
            rough = rough[coarser.leaves_at(forest)]
        return cls(keys, forest, rough, True)

    @cached_property
    def patches(self) -> Floats:
        return self.forest.points[self.forest.cells]

    @cached_property
    def values(self) -> dict[str, Floats]:
        """At the leaves' quadrature points."""
        points = shape_values(self.forest.cell) @ self.patches
        return {name: np.asarray(key.at(self.forest.root, lambda: points)) for name, key in self.keys.items()}

    @cached_property
    def ranges(self) -> dict[str, tuple[Floats, Floats]]:
        """The least and the greatest value that the finest mesh would meet in each leaf."""
        ranges = {}
        for name, values in self.values.items():
            at_corners = np.where(self.unresolved[:, None], np.nan, self._unchecked(name, inset(self.patches)))
            every = np.hstack([values, np.where(at_corners > 0, at_corners, np.nan)])
            ranges[name] = over_columns(np.fmin, every), over_columns(np.fmax, every)
        return ranges

    @cached_property
    def structure_tensor(self) -> Floats:
        """The structure tensor Σ n nᵀ of each leaf, where n is along the stiffness's gradient."""
        with np.errstate(all="ignore"):
            logs = np.log(self._unchecked(STIFFNESS, self.patches))
            # Measured from the first corner, so that the divergence theorem gives exactly zero for a constant.
            logs, sides = np.nan_to_num(logs - logs[:, :1], posinf=0, neginf=0), self.forest.cell.sides
        flux = np.einsum("cs,csi->ci", logs[:, sides].mean(axis=2), side_vectors(self.patches[:, sides]))
        size = np.linalg.norm(flux, axis=1)
        normal = flux / np.where(size > 0, size, 1)[:, None]
        weight = np.minimum(size, _STRONG_CHANGE * self.forest.box_volumes / self.forest.sizes)
        return np.einsum("c,ci,cj->cij", weight, normal, normal)

    @cached_property
    def true_stiffness(self) -> tuple[Floats, Floats]:
        """The means of the stiffness and of its inverse in each leaf, from many points in those that are rough."""
        values = self.values[STIFFNESS]
        mean, inverse, rough = values.mean(axis=1), (1 / values).mean(axis=1), np.flatnonzero(self.unresolved)
        children, dimension = self.forest.children, self.forest.cell.dimension
        times = max(times for times in range(4) if not times or len(rough) * children**times <= _MAX_SAMPLES)
        points = subdivided(self.patches[rough], times).mean(axis=1).reshape(len(rough), children**times, dimension)
        inside = np.asarray(self.keys[STIFFNESS].at(self.forest.root[rough], lambda: points))
        mean[rough], inverse[rough] = inside.mean(axis=1), (1 / inside).mean(axis=1)
        return mean, inverse

    @cached_property
    def centres_and_extrema(self) -> tuple[Indices, Floats, Floats]:
        """The leaves' centres and each formula's minimum and maximum points, as (base cells, points, areas)."""
        root = self.forest.root
        roots, points = [root], [self.patches.mean(axis=1)]
        for key in self.keys.values():
            for given, applies in key.parts(root):
                if given.varies_in_space:
                    found = extremes(given, self.patches[applies], np.zeros(applies.sum(), dtype=int), 1e-5)
                    roots.append(root[applies][found.patches[:, 0]])
                    points.append(found.places[:, 0])
        areas = np.pad(self.forest.box_volumes, (0, 2 * len(roots) - 2))
        return np.concatenate(roots), np.concatenate(points), areas

    def true_range(self, name: str) -> tuple[float, float]:
        """The minimum and maximum over the whole body, however thin the part that has them."""
        roots, points, _ = self.centres_and_extrema
        values = self.keys[name].at(roots, lambda: points)
        return float(np.nanmin(values)), float(np.nanmax(values))

    def require_valid(self) -> None:
        """Raises InputError if a formula leaves its key's range anywhere."""
        for name in self.keys:
            self.true_range(name)

    def narrow_features(self) -> Iterator[tuple[Given, float, Floats]]:
        """For each formula with a part thinner than the finest cells: its value there, and the place."""
        for name, key in self.keys.items():
            for given, applies in key.parts(self.forest.root):
                if given.varies_in_space and len(rough := np.flatnonzero(applies & self.unresolved)):
                    least, greatest = np.full((2, len(applies)), np.nan)
                    found = extremes(given, self.patches[rough], np.arange(len(rough)), 0.01)
                    least[rough], greatest[rough] = found.least, found.greatest
                    means = self.values[name].mean(axis=1)
                    dips, peaks = too_narrow(self.forest.cells, means, least, greatest, _NARROW_CONTRAST)
                    if len(cells := np.flatnonzero(dips | peaks)):
                        cell = cells[len(cells) // 2]
                        yield given, (least if dips[cell] else greatest)[cell], self.patches[cell].mean(axis=0)

    def _unchecked(self, name: str, points: Floats) -> Floats:
        values = np.full(points.shape[:-1], np.nan)
        for given, applies in self.keys[name].parts(self.forest.root):
            values[applies] = given.unchecked(points[applies])
        return values


def _is_rough(given: Given, patches: Floats) -> Mask:
    seen = Samples.of(given, patches)
    is_steep = seen.greatest - seen.least > _MAX_CHANGE * abs(seen.least)
    return is_steep | is_rough(given, patches, seen, _TOLERANCE * abs(seen.least))
