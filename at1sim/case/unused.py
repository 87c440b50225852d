"""Keys that have no effect, given the other keys."""

from at1sim.case.sections import Case
from at1sim.model.length import calibrate
from at1sim.registry import CRACK_FUNCTIONALS, MATERIALS

ADAPTIVE_CONTROLS = ("auto", "path")  # they choose their own load steps


def unused_keys(case: Case) -> dict[str, str]:
    """The keys that have no effect on this case, each with the first reason that applies."""
    xi, solver, loading, mechanics, material = case.xi, case.solver, case.loading, case.mechanics, case.material
    chooses_loads, is_static = loading.control in ADAPTIVE_CONTROLS, not mechanics.inertia
    needs_nu = mechanics.is_vectorial or material.E is not None

    def in_regions(name: str) -> str:
        return " ".join(f"regions.{number + 1}.{name}" for number in range(len(case.regions)))

    rules = [  # whether it applies, the keys, and the reason
        (case.mesh.file is not None, "mesh.level mesh.element mesh.slit", "mesh.file is given"),
        (case.mesh.rectangle is not None, "mesh.level mesh.slit", "mesh.rectangle is given"),
        (case.mesh.box is not None, "mesh.level mesh.slit", "mesh.box is given"),
        (case.mesh.size is None, "mesh.cells", "neither mesh.rectangle nor mesh.box is given"),
        (mechanics.is_antiplane, "mechanics.split mechanics.gamma", "mechanics.kinematics is antiplane"),
        (not needs_nu, f"material.nu {in_regions('nu')}", "anti-plane shear needs only mu"),
        (
            mechanics.split in MATERIALS.built_in.keys() - {"star_convex"},
            "mechanics.gamma",
            f"mechanics.split is {mechanics.split}",
        ),
        (
            not material.is_cohesive,
            f"material.strength material.softening {in_regions('strength')}",
            f"material.model is {material.model}, whose strength follows from ξ; PF-CZM takes one",
        ),
        (is_static, f"material.density solver.courant {in_regions('density')}", "mechanics.inertia is false"),
        (not is_static, "solver.linear", "time steps solve no linear system"),
        (case.mesh.file is None, "mesh.tags", "mesh.file is not given"),
        (xi.mode == "fixed", f"xi.calibration xi.h xi.eta xi.delta {in_regions('delta')}", "xi.mode is fixed"),
        (xi.mode == "local", "xi.value", "xi.mode is local"),
        (xi.eta is not None and not _is_calibrated(case), "xi.calibration xi.h", "xi.eta and xi.delta are given"),
        (case.amr.levels == 0, "amr.markers amr.xi_refine amr.coarsen amr.fine amr.scale", "amr.levels is 0"),
        (xi.mode != "local", "amr.xi_refine", f"xi.mode is {xi.mode}"),
        ("xi" not in (case.amr.markers or ()), "amr.xi_refine", "amr.markers has no xi"),
        (chooses_loads, "loading.dt loading.steps loading.times", f"loading.control is {loading.control}"),
        (
            chooses_loads and not loading.stop_when_broken,
            "loading.stop_when_broken",
            f"`{loading.control}` always stops there",
        ),
        (loading.control == "steps", "loading.until loading.tol", "loading.control is steps"),
        (case.loading.times is not None, "loading.dt loading.steps", "loading.times is given"),
        (bool(case.boundaries), "loading.rate", "`boundaries` sets the load"),
        (solver.scheme == "converged", "solver.passes", "solver.scheme is converged"),
        (solver.scheme == "paper", "solver.max_iterations solver.acceleration", "solver.scheme is paper"),
        (solver.scheme == "paper" and solver.passes == 1, "solver.tol", "the paper scheme makes one pass"),
        (not case.output.formats, "output.every", "output.formats is empty"),
    ]
    return {key: reason for applies, keys, reason in reversed(rules) if applies for key in keys.split()}


def _is_calibrated(case: Case) -> bool:
    """Whether η and δ are those that h gives, as they are in a resolved case."""
    xi, material = case.xi, case.material
    if xi.h is None or not isinstance(material.Gc, float):
        return False
    return calibrate(xi.calibration, xi.h, material.Gc / CRACK_FUNCTIONALS[material.model].cv) == (xi.eta, xi.delta)
