"""Finding the table in a data file: its separator, the rows of numbers, and the text above and below them."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from at1sim.case import limits
from at1sim.case.kinds import quoted
from at1sim.case.text import HALF_WIDTH, read_text
from at1sim.errors import InputError
from at1sim.results.measured.numbers import is_number

# A comma comes last, as it may also stand inside a number.
_SEPARATORS = (";", "\t", "|", " ", ", ", ",")
_SAMPLE = 400  # lines
_LONGEST_LINE = 20_000
_COMMENT = re.compile(r'\s*"?(?:#(?!N/A|NV|[A-Z/0]+[!?])|%|//)')  # unlike a spreadsheet's #N/A or #DIV/0!
_SPLIT_NUMBER = re.compile(r"(?:^|,)\s*[+-]?[0-9]+,[0-9]")
_PADDED = re.compile(r"0[0-9]")


class Line(NamedTuple):
    number: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    path: Path
    above: list[Line]  # titles, names and units
    rows: list[Line]  # from the first with two numbers to the last
    below: list[Line]
    numeric: list[int]  # the columns that hold numbers

    def names(self, column: int) -> list[str]:
        """What stands over a column, in the last lines that are as wide as the table."""
        wide = [line for line in self.above[-3:] if len(line.cells) > self.numeric[-1]]
        return [cell for line in wide if (cell := line.cell(column))]


def read_table(path: Path) -> Table:
    texts = _texts(path)
    separator = _separator(list(texts.values())[:: len(texts) // _SAMPLE + 1])
    lines = [Line(number, cells) for number, text in texts.items() if any(cells := _cells(text, separator))]
    first = next((index for index, line in enumerate(lines) if _is_row(line.cells)), None)
    if first is None:
        number = next((number for number, text in texts.items() if re.match(r'[\s"+-]*[0-9]', text)), min(texts))
        raise InputError(
            f"{path}:{number}: expected rows of two or three plain numbers, but found {quoted(texts[number].strip())}"
        )
    end = len(lines) - next(index for index, line in enumerate(reversed(lines)) if _is_row(line.cells))
    above, rows = lines[:first], lines[first:end]
    rows = [line for line in rows if not any(line.cells == heading.cells for heading in above[-3:])]
    if separator == "\t" and _is_only_aligned(rows):
        above, rows = ([Line(n, list(filter(None, cells))) for n, cells in part] for part in (above, rows))
    if separator == ",":
        _refuse_split_numbers(path, texts, above, rows)
    seen = rows[:: len(rows) // _SAMPLE + 1]
    filled = Counter(column for line in seen for column, cell in enumerate(line.cells) if is_number(cell))
    numeric = sorted(column for column, count in filled.items() if count >= 0.1 * max(filled.values()))
    return Table(path, above, rows, lines[end:], numeric)


def _texts(path: Path) -> dict[int, str]:
    text = read_text(path, limits.DATA_FILE_BYTES).translate(HALF_WIDTH).rstrip()
    if text.count("\n") >= limits.DATA_LINES:
        raise InputError(f"{path}: the file is over the limit of {limits.DATA_LINES:,} lines")
    texts = {n: line for n, line in enumerate(text.split("\n"), start=1) if line.strip() and not _COMMENT.match(line)}
    if not texts:
        raise InputError(f"{path}: the file has no rows of numbers")
    if long := next((number for number, line in texts.items() if len(line) > _LONGEST_LINE), None):
        raise InputError(f"{path}:{long}: the line is over the limit of {_LONGEST_LINE:,} characters")
    return texts


def _separator(sample: list[str]) -> str:
    counts = {each: sum(_is_plain_row(_cells(text, each)) for text in sample) for each in _SEPARATORS}
    if 2 * sum(bool(_SPLIT_NUMBER.search(text)) for text in sample) < counts[", "]:
        del counts[", "]  # it differs from a plain comma only beside decimal commas
    return next(each for each, count in counts.items() if count >= 0.8 * max(counts.values()))


def _cells(text: str, separator: str) -> list[str]:
    if '"' in text and len(separator) == 1:
        cells = next(csv.reader([text.strip(" ")], delimiter=separator, skipinitialspace=True))
    else:
        cells = text.split(None if separator == " " else separator)
    return [cell.strip() for cell in cells]


def _is_row(cells: list[str]) -> bool:
    return sum(map(is_number, cells)) >= 2


def _is_plain_row(cells: list[str]) -> bool:
    """With no comma left over from another separator."""
    return _is_row(cells) and not any(re.fullmatch(r",[0-9.]*|[0-9.eE+-]+,", cell) for cell in cells)


def _is_only_aligned(rows: list[Line]) -> bool:
    """Whether the empty cells come from tabs that were typed to line the numbers up."""
    return len({len(line.cells) for line in rows}) > 1 and len({sum(map(bool, line.cells)) for line in rows}) == 1


def _refuse_split_numbers(path: Path, texts: dict[int, str], above: list[Line], rows: list[Line]) -> None:
    """Commas that separate the cells cut a number that has one in two. The row is then too wide."""
    narrowest = min(len(line.cells) for line in rows if _is_row(line.cells))
    header = next((len(line.cells) for line in reversed(above[-2:]) if len(line.cells) > 1), None)
    suspects = [
        line.number
        for line in rows
        if any(map(is_number, line.cells[header or narrowest :]))
        or (not header and any(map(_PADDED.match, line.cells)))
        if _SPLIT_NUMBER.search(texts[line.number])
    ]
    if len(suspects) > 1 or (suspects and header and narrowest == header):
        raise InputError(
            f"{path}:{suspects[0]}: {quoted(texts[suspects[0]].strip())} seems to have commas both between its "
            "numbers and inside them; separate the columns with semicolons, or use decimal points only"
        )
