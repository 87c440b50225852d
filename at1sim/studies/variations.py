"""The cases of a sweep, from `--vary` lists and a table."""

import hashlib
import itertools
import math
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from at1sim.case import limits, overrides
from at1sim.case.commas import doubts_about_repeats, refuse_decimal_commas
from at1sim.case.kinds import quoted
from at1sim.case.reader import CaseFile
from at1sim.case.sections import Case
from at1sim.case.text import tidy
from at1sim.errors import Faults, InputError
from at1sim.studies.table import Row, read_table

_LONGEST_NAME = 80
_SEVERAL_NUMBERS = re.compile(r"[0-9][0-9.eE+-]{0,30}(?:[;:\s]+|\.\.+)[0-9][0-9.eE+;:\s-]*")


@dataclass(frozen=True)
class Variation:
    name: str  # of its folder; it depends on the values alone, so that a sweep can be extended
    values: Mapping[str, str]
    case: Case


def variations_of(
    case_file: Path,
    lists: Sequence[str],
    table: Path | None,
    settings: Sequence[str],
    warn: Callable[[str], None] = warnings.warn,
) -> list[Variation]:
    """Every row of the table with every combination of the lists. All faults are reported at once."""
    file, common = CaseFile(case_file), overrides.from_settings(settings)
    faults = Faults()
    axes = [read_table(table)] if table else []
    for text in lists:
        with faults.collected():
            axes.append(_axis(text, warn))
    faults.raise_any()
    if not axes:
        raise InputError("nothing to vary: give --vary KEY=V1,V2,... or --table CSV")
    if (count := math.prod(map(len, axes))) > limits.SWEEP_CASES:
        raise InputError(f"--vary: {count:,} cases are over the limit of {limits.SWEEP_CASES:,}")
    keys = [key for axis in axes for key in {key for _, row in axis for key in row}] + [each.key for each in common]
    if repeated := sorted({key for key in keys if keys.count(key) > 1}):
        raise InputError(f"{', '.join(repeated)}: given more than once among --vary, --table and --set")

    variations = []
    taken: dict[str, int] = {}
    for rows in itertools.product(*axes):
        values = {key: text for _, row in rows for key, text in row.items()}
        name = _name(values)
        taken[name.casefold()] = copies = taken.get(name.casefold(), 0) + 1
        with faults.collected():
            changes = [overrides.from_text(key, text, place) for place, row in rows for key, text in row.items()]
            variations.append(
                Variation(name if copies == 1 else f"{name}@{copies}", values, file.read([*common, *changes]))
            )
    faults.raise_any()
    return variations


def _axis(text: str, warn: Callable[[str], None]) -> list[Row]:
    key, equals, listed = tidy(text).partition("=")
    place = f"--vary {text[:80]}"
    pieces = _split(listed.strip().removesuffix(","))
    values = [piece.strip() for piece in pieces]
    if not equals or not all(values):
        raise InputError(f"{place}: expected KEY=V1,V2,... with no value left empty")
    is_tight = [a == a.rstrip() and b == b.lstrip() for a, b in itertools.pairwise(pieces)]
    try:
        refuse_decimal_commas(values, is_tight, are_alternatives=True)
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None
    if several := next(filter(_SEVERAL_NUMBERS.fullmatch, values), None):
        raise InputError(f"{place}: {quoted(several)} is not one value; list every value, with commas between them")
    key = overrides.spelled(key, place)
    for doubt in doubts_about_repeats(values, is_tight):
        warn(f"{place}: {doubt}")
    return [(place, {key: value}) for value in values]


def _split(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    values, depth = [""], 0
    for piece in re.findall(r"\"[^\"]*\"|'[^']*'|.", text, re.DOTALL):
        depth += (piece in "([{") - (piece in ")]}")
        if piece == "," and depth == 0:
            values.append("")
        else:
            values[-1] += piece
    return values


def _name(values: Mapping[str, str]) -> str:
    full = "_".join(f"{key}={text}" for key, text in values.items()) or "base"
    safe = re.sub(r"[^A-Za-z0-9_.=+-]+", "_", full)[:_LONGEST_NAME].rstrip(".")
    return safe if safe == full else f"{safe}_{hashlib.sha256(full.encode(errors='replace')).hexdigest()[:6]}"
