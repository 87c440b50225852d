"""Refusing a part from another package that cannot be loaded, breaks a promise, or does not suit the case."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from at1sim.case.extensions import choices
from at1sim.case.sections import Case
from at1sim.errors import InputError
from at1sim.fem.elasticity import constants_of
from at1sim.loading.control import Control
from at1sim.model.checks import compiling_faults, functional_faults, material_faults
from at1sim.model.crack import SOFTENING, CrackFunctional
from at1sim.model.materials.interface import Material, PointState
from at1sim.model.tensors import ZERO
from at1sim.physics.uniform import greatest_modulus, material_of
from at1sim.problem.problem import Problem
from at1sim.registry import CONTROLS, CRACK_FUNCTIONALS, MATERIALS, Registry, package_of

_TAKEN = ("displacement", "phase", "previous_phase", "cap", "velocity", "xi", "stress", "energy_density", "level")


def require_loadable(case: Case) -> None:
    for key, registry, name in choices(case):
        if name not in registry.built_in:
            with _blamed(case, key, registry, name):
                _refuse(_faults_of_kind(registry, registry[name]))
                if registry is CRACK_FUNCTIONALS and case.solver.scheme == "paper" and not registry[name].is_quadratic:
                    raise InputError("the `paper` scheme solves a linear problem for φ, which it has not")


def require_sound_material(problem: Problem) -> None:
    case, kinematics = problem.case, problem.case.mechanics.model
    if case.mechanics.is_antiplane or case.mechanics.split in MATERIALS.built_in:
        return
    material = material_of(case)
    with _blamed(case, "mechanics.split", MATERIALS, case.mechanics.split):
        if material.history and (case.mechanics.inertia or case.loading.control == "path"):
            raise InputError("it has a history, which neither inertia nor loading.control: path can follow")
        for nu in set(problem.poisson_range):
            lame, identity_zz = float(kinematics.lame(1.0, nu)), kinematics.identity_zz
            modulus = float(greatest_modulus(case, replace(problem.properties, mu=1.0, nu=nu)))
            constants = constants_of(1.0, lame, identity_zz, case.mechanics.gamma)
            faults = material_faults(material, constants, kinematics.strains, modulus)
            _refuse(f"at ν = {nu:.4g} {fault}" for fault in faults)
        state = PointState(0.5, np.ones(len(material.history)), (0.0, 0.0, 0.0))
        _refuse(compiling_faults(material.respond, ZERO, constants_of(1.0, 1.0, 1.0, 0.0), state))


def _faults_of_kind(registry: Registry, part: object) -> Iterator[str]:
    if registry is MATERIALS and isinstance(part, Material):
        names = [field.name for field in part.history]
        if any(field.is_nodal for field in part.history):
            yield "its history must be at the quadrature points"
        if any(name in _TAKEN or names.count(name) > 1 or not name.isidentifier() for name in names):
            yield f"the fields of its history need plain names of their own, and none of {', '.join(_TAKEN)}"
    elif registry is CRACK_FUNCTIONALS and isinstance(part, CrackFunctional):
        yield from functional_faults(part)
        yield from compiling_faults(part.degradation, 0.5, SOFTENING["linear"])
    elif registry in (MATERIALS, CRACK_FUNCTIONALS):
        yield f"its entry point must name a `{'Material' if registry is MATERIALS else 'CrackFunctional'}`"
    elif registry is CONTROLS and not (isinstance(part, type) and issubclass(part, Control)):
        yield "its entry point must name a subclass of `Control`"
    elif not callable(part):
        yield "its entry point must name a function"


def _refuse(faults: Iterator[str]) -> None:
    if fault := next(faults, None):
        raise InputError(fault)


@contextlib.contextmanager
def _blamed(case: Case, key: str, registry: Registry, name: str) -> Iterator[None]:
    """Name the key and the package in any failure."""
    part = f"`{name}`"
    try:
        part += f", from the package {package_of(registry.entry_point(name))},"
        yield
    except Exception as error:  # another package's code can raise anything
        cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise case.source.error(key, f"{part} cannot be used: {cause}") from None
