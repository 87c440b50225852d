"""From a data file to a measured curve. Whatever is left out or assumed is said in its notes."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from at1sim.arrays import Floats
from at1sim.case.kinds import quoted
from at1sim.errors import InputError
from at1sim.results.measured.curve import Measured
from at1sim.results.measured.numbers import CellError, is_missing, is_number, parsed
from at1sim.results.measured.table import Line, Table, read_table

_UNIT = re.compile(r"[(\[]([^()\[\]]+)[)\]]$")
_WITH_UNIT = re.compile(r"([-+0-9.,eE' ]+)(?:[^\W\d]|%)[^0-9]{0,8}2?")
_CHOOSE = "Choose x and y, or x and the two edges of a band, as in --columns 2,3"


def read_measured(path: Path, columns: str | None = None, scale: tuple[float, float] | None = None) -> Measured:
    """`columns` lists names or numbers from 1, with commas between. `scale` multiplies x and y."""
    if scale and not all(1e-30 < abs(factor) < 1e30 for factor in scale):
        raise InputError("--scale: expected two factors other than 0, such as 0.001 1000")
    table = read_table(path)
    chosen = _named(table, columns) if columns else _in_order(table)
    rows, notes = _complete_rows(table, chosen, is_whole_table=not columns)
    if not columns:
        notes += _passed_over(table, chosen)
    try:
        x, *edges = parsed([[line.cells[column] for line in rows] for column in chosen])
    except CellError as error:
        raise InputError(f"{path}:{rows[error.row].number}: {error}") from None
    if len(rows) < 2 or not np.ptp(x) or not np.any(edges):
        raise InputError(f"{path}:{table.rows[0].number}: a curve needs rows with different x, and a y other than 0")
    if len(edges) == 2 and not columns and (cause := _unlike_a_band(edges, [table.names(each) for each in chosen[1:]])):
        place = f"{path}:{rows[0].number}"
        raise InputError(f"{place}: the second and third columns should be the edges of a band, but {cause}. {_CHOOSE}")
    along, up = scale or (1, 1)
    return Measured.of(path, along * x, up * edges[0], up * edges[-1], notes)


def _in_order(table: Table) -> list[int]:
    first, *rest = columns = table.numeric
    is_unnamed = rest and not table.names(first) and table.names(rest[0])
    if is_unnamed and len(rest) > 1 and all(line.cell(first).isdigit() for line in table.rows):
        columns = rest  # the row numbers that pandas and R write
    if not 2 <= len(columns) <= 3:
        place = f"{table.path}:{table.rows[0].number}"
        raise InputError(f"{place}: the file has {len(columns)} columns of numbers: {_listed(table)}. {_CHOOSE}")
    return columns


def _passed_over(table: Table, chosen: Sequence[int]) -> list[str]:
    """A column of labels or clock times is no part of the curve, but one of numbers with units would be."""
    line = table.rows[0]
    for cell in line.cells[: chosen[0] + 3]:
        if (match := _WITH_UNIT.fullmatch(cell)) and is_number(match[1].strip()):
            raise InputError(f"{table.path}:{line.number}: {quoted(cell)} is not a plain number; put its unit above it")
    others = [each for each in range(chosen[1]) if each not in table.numeric and (line.cell(each) or table.names(each))]
    taken = f"so x is read from column {chosen[0] + 1} and y from column {chosen[1] + 1}"
    return [f"{table.path}:{line.number}: column {each + 1} holds no numbers, {taken}" for each in others[:1]]


def _named(table: Table, listed: str) -> list[int]:
    chosen = []
    for word in map(str.strip, listed.split(",")):
        matches = [column for column in table.numeric if word == str(column + 1)] or [
            column
            for column in table.numeric
            for name in table.names(column)
            if word.casefold() in (name.casefold(), _UNIT.sub("", name).strip().casefold())
        ]
        if len(set(matches)) != 1:
            raise InputError(f"--columns: {quoted(word)} is not one column of {table.path}, which has {_listed(table)}")
        chosen.append(matches[0])
    if len(set(chosen)) != len(chosen) or len(chosen) not in (2, 3):
        raise InputError(f"--columns {listed[:80]}: expected two or three different columns. {_CHOOSE}")
    return chosen


def _listed(table: Table) -> str:
    names = (" ".join(table.names(column)) for column in table.numeric)
    return ", ".join(
        f"{each + 1} {name and quoted(name)}".strip() for each, name in zip(table.numeric[:20], names, strict=False)
    )


def _complete_rows(table: Table, chosen: Sequence[int], is_whole_table: bool) -> tuple[list[Line], list[str]]:
    rows, gaps = [], []
    for line in table.rows:
        wanted = [line.cell(column) for column in chosen]
        faults = [cell for cell in wanted if not is_number(cell)]
        if (word := next((cell for cell in faults if not is_missing(cell)), None)) is not None:
            raise InputError(
                f"{table.path}:{line.number}: {quoted(word)} is not a number, and there are rows of numbers "
                f"from line {table.rows[0].number} to {table.rows[-1].number}. Mend it, or start the line with #"
            )
        if is_whole_table and any(map(is_number, line.cells[chosen[-1] + 1 :])):
            raise InputError(f"{table.path}:{line.number}: the row has more numbers than the others. {_CHOOSE}")
        if faults:
            gaps.append(line)
        else:
            rows.append(line)
    # Next to the table, a line with one number may be a note, or a row with a slip.
    gaps += [line for line in table.above[-1:] + table.below[:1] if any(is_number(line.cell(each)) for each in chosen)]
    if not gaps:
        return rows, []
    more = f", as are {len(gaps) - 1:,} more" * (len(gaps) > 1)
    return rows, [f"{table.path}:{min(gaps).number}: the row lacks a number, and is left out{more}"]


def _unlike_a_band(edges: Sequence[Floats], names: Sequence[Sequence[str]]) -> str | None:
    """Three columns are as often time, displacement and force, or x, a mean and its deviation."""
    small, large = sorted(float(abs(edge).max()) for edge in edges)
    units = {match[1].strip() for over in names for name in over[-1:] if (match := _UNIT.search(name))}
    if small < 0.2 * large:
        return f"one reaches {small:.4g} and the other {large:.4g}"
    if len(units) > 1 and not any(re.search(r"min|max|low|up|high|[0-9]$", unit.casefold()) for unit in units):
        return f"their units are {' and '.join(map(quoted, sorted(units)))}"
    if all(map(np.ptp, edges)) and np.min(np.corrcoef(edges)) < 0.5:
        return "they don't rise and fall together"
    return None
