"""What the two schemes share: the sub-problems on one mesh, and an iterate of them."""

from dataclasses import dataclass

import numpy as np

from at1sim.arrays import Floats
from at1sim.problem.body import Body
from at1sim.solver.damage import Crack, Damage
from at1sim.solver.mechanics import Mechanics, Strain


class System:
    """Holds the factorisations, which live as long as the mesh. No result depends on their history."""

    def __init__(self, body: Body) -> None:
        self.body, self.mechanics, self.damage = body, Mechanics(body), Damage(body)


@dataclass(frozen=True, eq=False)
class Iterate:
    strain: Strain
    crack: Crack
    change: float = np.inf  # the greater of the relative changes of Φ and φ


def relative_change(new: Floats, old: Floats) -> float:
    step = new - old
    moved = float(step @ step)
    return (moved / max(float(new @ new), moved)) ** 0.5 if moved else 0.0
