import pytest
from support import fixed, outcome


@pytest.mark.parametrize("element", ["quad", "triangle"])
@pytest.mark.parametrize(("cells", "levels"), [([10, 1], 0), ([20, 2], 0), ([40, 4], 0), ([80, 8], 0), ([10, 1], 3)])
def test_a_cantilever_warns_if_it_is_over_a_tenth_too_stiff(element, cells, levels):
    history, _, warnings = outcome(
        mesh={"rectangle": [10, 1], "cells": cells, "element": element},
        mechanics={"kinematics": "plane_stress"},
        material={"E": 1000, "nu": 0.3, "Gc": 10},
        xi=fixed(2.5),
        amr={"levels": levels},
        boundaries=[{"where": "left", "displacement": [0, 0]}, {"where": "right", "displacement": ["free", "t"]}],
        loading={"times": [1e-3]},
    )
    compliance = (4 * 10**3 + 1.2 * 2.6 * 10) / 1000  # Timoshenko's
    is_too_stiff = history["reaction"][0] / 1e-3 * compliance > 1.1
    assert any("too coarse for the stress" in text for text in warnings) == is_too_stiff
