"""Signs, in a solution, that it should not be trusted."""

import numpy as np

from at1sim.problem import advice
from at1sim.solver.staggered import Iterate, System

_CRACKED_PHASE = 0.1


def ellipticity(system: System, iterate: Iterate) -> str | None:
    beta_s, limit = iterate.strain.beta_s, system.mechanics.law.elliptic_limit
    if beta_s is None or beta_s.max() <= limit:
        return None
    x, y = system.body.space.quadrature_points.reshape(-1, 2)[beta_s.argmax()]
    return (
        f"ellipticity is lost at (x, y) = ({x:.4g}, {y:.4g}), where βs = {beta_s.max():.3g} is past the "
        f"`{system.body.case.material.law}` law's limit of {limit:.3g}. The stress there falls as the strain grows, "
        "so results from here on depend on the mesh. Use material.law: limiting, or a smaller material.beta"
    )


def resolution(system: System, iterate: Iterate) -> str | None:
    """On a graded mesh the crack may run where even the finest cells are too coarse."""
    body = system.body
    if body.problem.is_known_coarse or iterate.crack.phase.min() >= _CRACKED_PHASE:
        return None
    forest = body.forest
    cells = np.flatnonzero(iterate.crack.point_phase[:, 0] < _CRACKED_PHASE)
    if not len(cells):
        return None
    finest = forest.sizes[cells] / 2.0 ** (body.case.amr.levels - forest.level[cells])
    xi = np.broadcast_to(body.materials.intact_xi, iterate.crack.point_phase.shape)[cells, 0]
    typical = np.argsort(finest / xi)[int(0.9 * (len(cells) - 1))]
    x, y = body.space.centres[cells[typical]]
    verdict = advice.coarseness(body.case, finest[typical], xi[typical])
    return verdict and f"the finest cells on the crack near (x, y) = ({x:.4g}, {y:.4g}) are {verdict}"


CHECKS = {"ellipticity": ellipticity, "resolution": resolution}
