"""Users' formulas in x, y and t, evaluated by walking a whitelisted syntax tree."""

import ast
import functools
import itertools
import math
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeAlias, cast

from at1sim.case import limits

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from at1sim.arrays import Floats

# Each maps to a NumPy function; NumPy itself is imported late to keep the command line quick.
_OPERATORS = {
    ast.Add: "add", ast.Sub: "subtract", ast.Mult: "multiply", ast.Div: "divide",
    ast.Pow: "power", ast.Mod: "mod", ast.USub: "negative", ast.UAdd: "positive",
    ast.Not: "logical_not", ast.And: "logical_and", ast.Or: "logical_or",
    ast.Lt: "less", ast.LtE: "less_equal", ast.Gt: "greater", ast.GtE: "greater_equal",
    ast.Eq: "equal", ast.NotEq: "not_equal",
}  # fmt: skip
FUNCTIONS = {
    "sin": ("sin", 1), "cos": ("cos", 1), "tan": ("tan", 1), "asin": ("arcsin", 1),
    "acos": ("arccos", 1), "atan": ("arctan", 1), "atan2": ("arctan2", 2), "sinh": ("sinh", 1),
    "cosh": ("cosh", 1), "tanh": ("tanh", 1), "exp": ("exp", 1), "log": ("log", 1),
    "log10": ("log10", 1), "sqrt": ("sqrt", 1), "abs": ("abs", 1), "sign": ("sign", 1),
    "floor": ("floor", 1), "ceil": ("ceil", 1), "hypot": ("hypot", 2), "min": ("minimum", 2),
    "max": ("maximum", 2), "where": ("where", 3),
}  # fmt: skip
CONSTANTS = {"pi": math.pi, "e": math.e}
_AS_PYTHON = str.maketrans({"^": "**", "π": "pi", "×": "*", "·": "*", "⋅": "*", "≤": "<=", "≥": ">=", "≠": "!="})

Variables: TypeAlias = Mapping[str, "ArrayLike"]
Side: TypeAlias = Callable[[Variables], "Floats"]  # one side of a comparison, as a function of changes to the variables
Comparison: TypeAlias = Callable[[str, Side, Side], "ArrayLike"]  # evaluates one, given its NumPy name


@dataclass(frozen=True)
class Expression:
    """A checked formula. Call it with arrays or numbers for its variables."""

    text: str
    tree: ast.expr = field(compare=False, repr=False)

    @classmethod
    def parse(cls, text: str, variables: str) -> "Expression":
        """Raise ValueError, with the cause, unless `text` is a formula in these one-letter variables."""
        if len(text) > limits.EXPRESSION_CHARACTERS:
            raise ValueError(f"the expression is over the limit of {limits.EXPRESSION_CHARACTERS} characters")
        text = " ".join(text.split())
        if "#" in text:
            raise ValueError(f"cannot read {text!r}: put a space before a comment's #, outside any quotes")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                tree = ast.parse(text.lower().translate(_AS_PYTHON), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise ValueError(f"cannot read {text!r} as a number or an expression: {_hint(text)}") from None
        _check(tree, variables, 0)
        return cls(text, tree)

    @property
    def variables(self) -> set[str]:
        return {node.id for node in ast.walk(self.tree) if isinstance(node, ast.Name)} & set("xyzt")

    @property
    def is_condition(self) -> bool:
        negated = isinstance(self.tree, ast.UnaryOp) and isinstance(self.tree.op, ast.Not)
        return negated or isinstance(self.tree, ast.Compare | ast.BoolOp)

    def __call__(self, variables: Variables, compare: Comparison | None = None) -> "Floats":
        """The value, with 1 for true and 0 for false. Callers check that it is finite."""
        import numpy as np

        with np.errstate(all="ignore"):
            return _evaluate(self.tree, {**CONSTANTS, **variables}, compare)


def _hint(text: str) -> str:
    if "&" in text or "||" in text:
        return "write `and` and `or` as words"
    if re.search("[⁰¹²³⁴-⁹]", text):
        return "write powers as x^2"
    if re.search("(?<![<>=!])=(?!=)", text):
        return "write == to compare"
    return "write products as 2 * x, and close each bracket"


def _check(node: ast.AST, variables: str, depth: int) -> None:
    if depth > limits.EXPRESSION_DEPTH:
        raise ValueError(f"the expression is nested deeper than the limit of {limits.EXPRESSION_DEPTH}")
    operands: list[ast.expr]
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            if abs(value) > 1e300:
                raise ValueError("a number in the expression is too large")
            operands = []
        case ast.Name(id=name):
            if name not in {*variables, *CONSTANTS}:
                known = ", ".join([*variables, *CONSTANTS])
                raise ValueError(f"unknown name {name!r}: give a number, or an expression in {known}")
            operands = []
        case ast.BinOp(op=op) if type(op) in _OPERATORS:
            operands = [node.left, node.right]
        case ast.UnaryOp(op=op) if type(op) in _OPERATORS:
            operands = [node.operand]
        case ast.BoolOp():
            operands = node.values
        case ast.Compare() if all(type(op) in _OPERATORS for op in node.ops):
            operands = [node.left, *node.comparators]
        case ast.IfExp():
            operands = [node.test, node.body, node.orelse]
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            if name not in FUNCTIONS:
                raise ValueError(f"unknown function {name!r}; the functions are {', '.join(FUNCTIONS)}")
            if len(node.args) != FUNCTIONS[name][1]:
                raise ValueError(f"{name} takes {FUNCTIONS[name][1]} argument(s), not {len(node.args)}")
            operands = node.args
        case ast.Tuple():
            raise ValueError("the expression has a stray comma; write a decimal comma as a point")
        case _:
            raise ValueError(
                "an expression may hold only numbers, + - * / ** %, comparisons, and, or, not and functions"
            )
    for operand in operands:
        _check(operand, variables, depth + 1)


def _evaluate(node: ast.expr, names: Variables, compare: Comparison | None) -> "Floats":
    import numpy as np

    def apply(function: str, *operands: ast.expr) -> "Floats":
        values = (_evaluate(operand, names, compare) for operand in operands)
        return np.asarray(getattr(np, function)(*values), dtype=float)

    match node:
        case ast.Constant(value=int() | float() as value):
            return cast("Floats", np.float64(value))
        case ast.Name():
            return cast("Floats", names[node.id])
        case ast.BinOp():
            return apply(_OPERATORS[type(node.op)], node.left, node.right)
        case ast.UnaryOp():
            return apply(_OPERATORS[type(node.op)], node.operand)
        case ast.IfExp():
            return apply("where", node.test, node.body, node.orelse)
        case ast.Call(func=ast.Name(id=name)):
            return apply(FUNCTIONS[name][0], *node.args)
        case ast.BoolOp():
            truths = [_evaluate(value, names, compare) for value in node.values]
            return np.asarray(functools.reduce(getattr(np, _OPERATORS[type(node.op)]), truths), dtype=float)
    assert isinstance(node, ast.Compare)
    # The middle of a chain serves two comparisons. Evaluating it for each would double the work at each nesting.
    sides = itertools.pairwise(_side(operand, names) for operand in (node.left, *node.comparators))
    decide = compare or (lambda name, left, right: getattr(np, name)(left({}), right({})))
    decided = [decide(_OPERATORS[type(op)], *pair) for op, pair in zip(node.ops, sides, strict=True)]
    return np.asarray(functools.reduce(np.logical_and, decided), dtype=float)


def _side(operand: ast.expr, names: Variables) -> Side:
    """Nested comparisons ignore the `compare` hook, so that its extra evaluations do not multiply with depth."""
    value = _evaluate(operand, names, None)
    return lambda changes: _evaluate(operand, {**names, **changes}, None) if changes else value
