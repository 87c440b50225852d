import numpy as np
import pytest

from at1sim.case.expression import Expression
from at1sim.mesh.selection import holds_on

X = np.array([-1.0, 0.5, 3.0])


@pytest.mark.parametrize(
    ("evaluate", "most"),
    [
        (lambda condition: condition({"x": X}) != 0, 1),
        (lambda condition: holds_on(condition, np.column_stack([X, X])[None], 1.0), 9),  # four shifts for each sign
    ],
)
def test_nesting_does_not_multiply_the_work(monkeypatch, evaluate, most):
    text, calls = "tanh(x)", []
    for _ in range(10):
        text = f"(0 < {text} < 2)"
    monkeypatch.setattr(np, "tanh", lambda x: calls.append(x) or x)
    assert evaluate(Expression.parse(text, "xy")).tolist() == [False, True, False]
    assert 0 < len(calls) <= most


def test_signs_pasted_from_a_paper():
    pasted = Expression.parse("2×x·3 * (0.5 ≤ x) + (x ≥ 3) + 10 * (x ≠ 3)", "x")
    assert pasted({"x": X}).tolist() == [10, 13, 19]


@pytest.mark.parametrize(
    ("text", "hint"), [("x>=0 && x<1", "as words"), ("x² <= 1", "powers"), ("x = 1", "=="), ("2x <= 1", "products")]
)
def test_the_hint_names_the_slip(text, hint):
    with pytest.raises(ValueError, match=hint):
        Expression.parse(text, "x")


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("abs(y - 1) < 1e-9", [True, True, False]),
        ("1e-14 > abs(0.6 * x + 0.8 * y - 0.8)", [True, False, False]),
        ("x^2 + (y - 1)^2 < 1e-20", [True, False, False]),
        ("abs(y - 1) > 1e-9", [False, False, True]),
        ("x^2 + y^2 < 1", [False, False, True]),
        ("abs(y - 0.5) < 0.5", [False, False, True]),
    ],
)
def test_a_band_may_be_thinner_than_the_tolerance(text, holds):
    points = np.array([[[0, 1 + 3e-8], [1, 1], [0, 0.5]]])
    assert holds_on(Expression.parse(text, "xy"), points, 1.0).tolist() == holds
