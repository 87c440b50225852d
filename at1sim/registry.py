"""What a case can choose by name, and where each choice is written.

Entries are text, so that a case can be read and checked before the numerics are imported.
"""

LAWS = {
    "paper": "at1sim.model.laws.power:paper",
    "paper_pde": "at1sim.model.laws.power:paper_pde",
    "limiting": "at1sim.model.laws.power:limiting",
}
PHYSICS = {
    "antiplane": "at1sim.physics.antiplane:Antiplane",
    "plane_strain": "at1sim.physics.plane.kinematics:PlaneStrain",
    "plane_stress": "at1sim.physics.plane.kinematics:PlaneStress",
}
MARKERS = {
    "xi": "at1sim.adapt.markers.xi:marker",
    "damage": "at1sim.adapt.markers.damage:marker",
    "driving_force": "at1sim.adapt.markers.driving_force:marker",
    "error": "at1sim.adapt.markers.error:marker",
    "waves": "at1sim.adapt.markers.waves:marker",
}
CONTROLS = {
    "steps": "at1sim.loading.fixed_steps:FixedSteps",
    "auto": "at1sim.loading.auto:Auto",
    "path": "at1sim.loading.path:Path",
}
