"""With inertia: wave fronts, and the tips and corners that they load."""

from at1sim.adapt.markers import error
from at1sim.adapt.markers.interface import Sizes
from at1sim.case.sections import Amr
from at1sim.solver.solution import Solution

# Of the greatest strain energy so far, in one cell. A running crack fills the body with short waves that hardly
# drive it, so the `error` marker's far smaller shares would end in the finest cells everywhere.
_ERROR_SHARE = (1e-4, 3e-5, 1e-5)


def marker(solution: Solution, settings: Amr) -> Sizes:
    return error.sizes_for(_ERROR_SHARE, solution)
