"""Every key of a case file, declared once. The reader, the schema and the docs all come from here."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

from at1sim.case import limits
from at1sim.case.expression import Expression
from at1sim.case.kinds import Choice, Components, Flag, Formula, ListOf, Number, Text
from at1sim.case.parameter import REQUIRED, entries, optional, parameter, section
from at1sim.errors import InputError
from at1sim.model.crack import COHESIVE, SOFTENING
from at1sim.model.kinematics import KINEMATICS, Kinematics
from at1sim.model.length import RULES
from at1sim.registry import CONTROLS, CRACK_FUNCTIONALS, LAWS, MARKERS, MATERIALS

Quantity: TypeAlias = float | Expression
Point: TypeAlias = tuple[float, ...]

PLANE_KAPPA = 1e-8

POSITIVE = Number(above=0)
_POSITIVE_FIELD = Formula("xyz", POSITIVE)
_NON_NEGATIVE_FIELD = Formula("xyz", Number(minimum=0))
_POISSON_FIELD = Formula("xyz", Number(above=-1, below=0.5))
_POINT = ListOf(Number(), fewest=2, most=3)


def _whole(minimum: int, maximum: int) -> Number:
    return Number(minimum, maximum, integer=True)


@dataclass(frozen=True)
class Segment:
    start: Point = parameter(_POINT, REQUIRED, "One end, as [x, y]. In a box, a corner of a rectangle.", key="from")
    end: Point = parameter(_POINT, REQUIRED, "The other end, or the opposite corner.", key="to")


@dataclass(frozen=True)
class InitialCrack:
    start: Point | None = parameter(
        _POINT,
        None,
        "One end of a straight crack. In a solid, [x, y] cuts through all z, and [x, y, z] is a rectangle's corner.",
        key="from",
    )
    end: Point | None = parameter(_POINT, None, "The other end, or the opposite corner.", key="to")
    centre: Point | None = parameter(_POINT, None, "In a solid, the centre of a disc.")
    radius: float | None = parameter(POSITIVE, None, "The disc's radius.")
    normal: Point | None = parameter(_POINT, None, "A vector normal to the disc.")
    corners: tuple[Point, ...] | None = parameter(
        ListOf(_POINT, fewest=3, most=limits.LIST_ENTRIES), None, "In a solid, the corners of a flat polygon, in order."
    )


@dataclass(frozen=True)
class Extrusion:
    depth: float = parameter(POSITIVE, REQUIRED, "The solid runs from z = 0 to this.")
    cells: int | None = parameter(
        _whole(1, limits.NODES), None, "Layers along z. Default: as many as make the cells about cubic."
    )


@dataclass(frozen=True)
class Mesh:
    level: int = parameter(_whole(1, 11), 6, "The edge-crack square has 2^level cells a side.")
    element: str = parameter(
        Choice(["quad", "triangle", "hexahedron", "tetrahedron"]),
        "quad",
        "The cells of the square, the rectangle or the box. A box's default is `hexahedron`.",
    )
    slit: float = parameter(Number(above=0, below=1), 0.5, "Depth of the square's slit. It must end on a node.")
    file: str | None = parameter(Text(), None, "A mesh file in place of the square, relative to the case file.")
    tags: tuple[str, ...] | None = parameter(
        ListOf(Text(), unique=True),
        None,
        "One or more files with the cell or facet tags of `file`, as FEniCS keeps them.",
    )
    curved: tuple[str, ...] | None = parameter(
        ListOf(Text(), unique=True),
        None,
        "Groups of `file` whose nodes lie on a smooth curve, which refinement then follows.",
    )
    rectangle: tuple[float, float] | None = parameter(
        ListOf(POSITIVE, fewest=2, most=2), None, "The width and height of a rectangle in place of the square."
    )
    box: tuple[float, float, float] | None = parameter(
        ListOf(POSITIVE, fewest=3, most=3), None, "The width, height and depth of a solid box in place of the square."
    )
    cells: tuple[int, ...] | None = parameter(
        ListOf(_whole(1, limits.NODES), fewest=2, most=3),
        None,
        "Cells along each axis. Default: 32 along a rectangle's longer side or 16 along a box's, and nearly square.",
    )
    slits: tuple[Segment, ...] = entries(
        Segment, "Cuts along the mesh lines of the rectangle or the box, each with `from` and `to`."
    )
    extrude: Extrusion | None = optional(Extrusion, "Makes a solid of the plane mesh, with `depth` and `cells`.")
    refine: int = parameter(_whole(0, 10), 0, "Uniform refinements before the run.")

    @property
    def size(self) -> tuple[float, ...] | None:
        """Of the rectangle or the box."""
        return self.box or self.rectangle

    @property
    def is_edge_crack(self) -> bool:
        """Whether it is the built-in square, or that extruded."""
        return not (self.file or self.size)


@dataclass(frozen=True)
class Mechanics:
    kinematics: str = parameter(
        Choice(KINEMATICS),
        "antiplane",
        "How the body moves. With `axisymmetric`, x is the radius and y the axis. A solid mesh's default is `solid`.",
    )
    thickness: float = parameter(POSITIVE, 1.0, "In the plane, it multiplies energies and forces.")
    split: str = parameter(
        Choice(MATERIALS),
        "spectral",
        "What drives a crack, except in anti-plane shear. PF-CZM's default is `rankine`.",
    )
    gamma: float = parameter(Number(-1, 1000), 0.0, "γ of `star_convex`. It raises the strength under compression.")
    inertia: bool = parameter(Flag(), False, "If true, t is time, and `loading.dt` the interval between rows.")

    @property
    def model(self) -> Kinematics:
        return KINEMATICS[self.kinematics]

    @property
    def components(self) -> int:
        """Of the displacement."""
        return self.model.components

    @property
    def dimension(self) -> int:
        """Of the mesh."""
        return self.model.dimension

    @property
    def is_vectorial(self) -> bool:
        return self.model.is_vectorial

    @property
    def is_antiplane(self) -> bool:
        return not self.model.is_vectorial


@dataclass(frozen=True)
class Material:
    model: str = parameter(Choice(CRACK_FUNCTIONALS), "AT1", "The crack functional.")
    mu: Quantity | None = parameter(_POSITIVE_FIELD, 80.8, "Shear modulus μ.")
    E: Quantity | None = parameter(_POSITIVE_FIELD, None, "Young's modulus, in place of `mu`.")
    nu: Quantity | None = parameter(_POISSON_FIELD, None, "Poisson's ratio ν. Anti-plane shear needs it only with `E`.")
    density: Quantity | None = parameter(_POSITIVE_FIELD, None, "Mass per volume. Required with inertia.")
    Gc: Quantity = parameter(_POSITIVE_FIELD, 2.7, "Fracture toughness.")
    strength: Quantity | None = parameter(
        _POSITIVE_FIELD,
        None,
        "Required by PF-CZM: the stress at which a crack starts.",
    )
    softening: str = parameter(Choice(SOFTENING), "linear", "How PF-CZM's stress falls as its crack opens.")
    mesh_correction: bool = parameter(Flag(), False, "Take the toughness that the finest cells add off Gc.")
    beta: Quantity = parameter(_NON_NEGATIVE_FIELD, 0.0, "Nonlinearity β; 0 is linear elasticity.")
    alpha: float = parameter(Number(0.05, 20), 1.0, "Exponent α of the nonlinear law; no effect at β = 0.")
    law: str = parameter(
        Choice(LAWS),
        "paper",
        "The nonlinear law. Only `limiting` is elliptic at every strain.",
    )
    kappa: float = parameter(
        Number(1e-14, 0.1),
        1e-10,
        f"Share κ of the stiffness that broken material keeps. Outside anti-plane shear the default is {PLANE_KAPPA}.",
    )

    @property
    def is_cohesive(self) -> bool:
        return self.model == COHESIVE


@dataclass(frozen=True)
class Xi:
    mode: str = parameter(
        Choice(["fixed", "global", "local"]),
        "local",
        "ξ is given, optimised as one number, or optimised point by point. PF-CZM takes only `fixed`, its default.",
    )
    value: float | None = parameter(POSITIVE, None, "Required by `fixed`; the starting guess of `global`.")
    calibration: str = parameter(
        Choice(RULES), "formula", "The rule that gives `eta` and `delta` when they are absent."
    )
    h: float | None = parameter(
        POSITIVE, None, "Cell size for the calibration. Default: the finest that the run can reach."
    )
    eta: float | None = parameter(POSITIVE, None, "η. Give both `eta` and `delta`, or neither.")
    delta: Quantity | None = parameter(_POSITIVE_FIELD, None, "δ.")


@dataclass(frozen=True)
class Amr:
    levels: int = parameter(_whole(0, 12), 0, "Refinements allowed on top of the mesh; 0 keeps it as it is.")
    markers: tuple[str, ...] | None = parameter(
        ListOf(Choice(MARKERS), unique=True),
        None,
        "What asks for refinement. Default: `[xi, damage, driving_force, error]`, or `[xi]` under the `paper` scheme. "
        "With inertia, `waves` takes the place of `error`.",
    )
    xi_refine: float | None = parameter(
        POSITIVE, None, "The `xi` marker splits cells with a local ξ under this. Default: 0.99 of intact ξ."
    )
    coarsen: bool | None = parameter(
        Flag(), None, "Merge cells that are no longer needed. Default: true, or false under `paper` and with inertia."
    )
    fine: tuple[str, ...] | None = parameter(
        ListOf(Text(), most=limits.LIST_ENTRIES, unique=True),
        None,
        "Named groups, or conditions on x, y and z, that have the finest cells from the start.",
    )
    scale: float = parameter(
        Number(0.01, 1), 1.0, "Multiplies the sizes that the markers allow away from the crack's core."
    )
    max_nodes: int = parameter(_whole(4, limits.NODES), limits.NODES, "The run stops if the mesh would outgrow this.")


@dataclass(frozen=True)
class Loading:
    control: str = parameter(
        Choice(CONTROLS),
        "steps",
        "`steps` takes the loads given. `auto` chooses them. `path` lets t fall, to follow a snap-back.",
    )
    until: float | None = parameter(POSITIVE, None, "`auto` and `path` stop at this t, or when the body is broken.")
    tol: float = parameter(
        Number(1e-6, 0.1),
        0.002,
        "How closely they find the load of a jump, as a share of it. A tighter one shortens all their steps.",
    )
    dt: float = parameter(POSITIVE, 0.01, "Load increment: step n has t = n dt.")
    steps: int = parameter(_whole(1, limits.STEPS), 50, "Number of load steps.")
    times: tuple[float, ...] | None = parameter(
        ListOf(Number(), fewest=1, most=limits.STEPS),
        None,
        "Values of t, in place of `dt` and `steps`. They may fall, to unload.",
    )
    rate: float = parameter(Number(), 1.0, "c: the square's grips move by −ct and +ct.")
    stop_when_broken: bool = parameter(Flag(), False, "End the run at `t_broken`.")

    @cached_property
    def path(self) -> tuple[float, ...]:
        """The value of t at each step."""
        # Rounded, so that step 23 of 0.01 is the 0.23 that a user would type.
        return self.times or tuple(float(f"{step * self.dt:.15g}") for step in range(1, self.steps + 1))


@dataclass(frozen=True)
class Solver:
    scheme: str = parameter(
        Choice(["converged", "paper"]),
        "converged",
        "`converged` finds equilibrium at each step; `paper` lags behind it, as the paper's figures do.",
    )
    tol: float = parameter(
        Number(1e-12, 0.1),
        1e-5,
        "A step has converged when the relative changes of the displacement and of φ, and the share of the forces "
        "that is out of balance, are under this.",
    )
    max_iterations: int = parameter(
        _whole(1, 10_000_000),
        5000,
        "Staggered iterations allowed in a load step. A crack that has grown by ξ in them gets as many again.",
    )
    acceleration: str = parameter(
        Choice(["hybrid", "relaxed", "momentum", "none"]),
        "hybrid",
        "`hybrid` switches between momentum and Anderson acceleration. `relaxed`, the default outside anti-plane "
        "shear, over-relaxes in place of momentum while a crack runs fast. `none` is the plain staggered iteration.",
    )
    irreversibility: str = parameter(
        Choice(["damage", "crack"]),
        "damage",
        "Under `damage` φ never rises. Under `crack` it may, except where it has been under 0.05.",
    )
    linear: str = parameter(
        Choice(["auto", "direct", "multigrid", "petsc"]),
        "auto",
        "The linear solver. `auto` takes `multigrid` for a large mesh, and `direct` otherwise. "
        "`petsc` does the same with PETSc's solvers, which a run on several processes always uses.",
    )
    courant: float = parameter(
        Number(0.001, 0.9), 0.8, "With inertia, the greatest time step as a share of the stable one."
    )
    passes: int = parameter(_whole(1, 10_000_000), 1, "Most passes in a load step of the `paper` scheme.")
    crack_threshold: float = parameter(
        Number(minimum=0, below=1), 0.0, "Where φ is under this after a step, it is 0 from then on."
    )


@dataclass(frozen=True)
class Output:
    formats: tuple[str, ...] = parameter(
        ListOf(Choice(["xdmf", "vtu"]), unique=True),
        ("xdmf", "vtu"),
        "Snapshot formats; `[]` writes no fields.",
    )
    every: int = parameter(
        _whole(1, 1_000_000_000), 1, "Load steps between snapshots. The last step is always written."
    )


@dataclass(frozen=True)
class Boundary:
    where: str = parameter(Text(), REQUIRED, "A named group or node set, or a condition on x, y and z.")
    displacement: Quantity | tuple[Quantity | None, ...] | None = parameter(
        Components(Formula("xyzt"), may_be_free=True), None, "Prescribed displacement."
    )
    traction: Quantity | tuple[Quantity, ...] | None = parameter(Components(Formula("xyzt")), None, "Force per area.")
    pressure: Quantity | None = parameter(
        Formula("xyzt"), None, "A force per area that pushes on the face. Not in anti-plane shear."
    )
    phase: Quantity | None = parameter(Formula("xyzt", Number(0, 1)), None, "Prescribed φ; 1 keeps a grip from damage.")
    name: str | None = parameter(
        Text(), None, "Names the column `reaction_<name>`. Default: the group, or the entry's number."
    )


@dataclass(frozen=True)
class Region:
    where: str = parameter(Text(), REQUIRED, "A named group, or a condition on the centres of the cells.")
    mu: Quantity | None = parameter(_POSITIVE_FIELD, None, "μ in this region.")
    E: Quantity | None = parameter(_POSITIVE_FIELD, None, "E in this region, if the material gives E.")
    nu: Quantity | None = parameter(_POISSON_FIELD, None, "ν in this region.")
    density: Quantity | None = parameter(_POSITIVE_FIELD, None, "Density in this region.")
    Gc: Quantity | None = parameter(_POSITIVE_FIELD, None, "Toughness in this region.")
    strength: Quantity | None = parameter(_POSITIVE_FIELD, None, "PF-CZM's strength in this region.")
    beta: Quantity | None = parameter(_NON_NEGATIVE_FIELD, None, "β in this region.")
    delta: Quantity | None = parameter(_POSITIVE_FIELD, None, "δ in this region.")
    elastic: bool | None = parameter(Flag(), None, "If true, φ neither degrades it nor is driven by it.")


@dataclass(frozen=True)
class Probe:
    name: str = parameter(Text(), REQUIRED, "Names the column `probe_<name>`.")
    at: Point | None = parameter(_POINT, None, "A point, whose displacement is recorded.")
    between: tuple[Point, Point] | None = parameter(
        ListOf(_POINT, fewest=2, most=2), None, "Two points. How far they have moved apart is recorded."
    )


@dataclass(frozen=True)
class Source:
    """Where a case came from, so that a fault found later can name the file and the line."""

    name: str = "case"
    places: Mapping[str, str] = field(default_factory=dict)  # of the keys that were given

    def say(self, key: str, message: str) -> str:
        known = key
        while known and known not in self.places:
            known = known.rpartition(".")[0]
        return f"{self.places.get(known, self.name)}: {key}: {message}"

    def error(self, key: str, message: str) -> InputError:
        return InputError(self.say(key, message))


@dataclass(frozen=True)
class Case:
    """Everything that defines a run. Make one with `load_case` or `build_case`, which check it."""

    mesh: Mesh = section(Mesh, "The specimen.")
    mechanics: Mechanics = section(Mechanics, "How the body deforms.")
    material: Material = section(Material, "The elastic law and the toughness.")
    xi: Xi = section(Xi, "The length ξ.")
    amr: Amr = section(Amr, "Adaptive refinement.")
    loading: Loading = section(Loading, "The load path.")
    solver: Solver = section(Solver, "How a load step is solved.")
    output: Output = section(Output, "The snapshots.")
    boundaries: tuple[Boundary, ...] = entries(
        Boundary, "Conditions on faces, edges or nodes; the rest is free. Default: the square's two grips."
    )
    regions: tuple[Region, ...] = entries(Region, "Parts with their own material. A later entry wins.")
    cracks: tuple[InitialCrack, ...] = entries(
        InitialCrack, "Cracks that exist before the first step: a segment or, in a solid, also a disc or a polygon."
    )
    probes: tuple[Probe, ...] = entries(Probe, "Displacements to record in history.csv. Each has `at` or `between`.")
    source: Source = field(default=Source(), compare=False, repr=False)
