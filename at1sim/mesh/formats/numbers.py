"""Reading a mesh file's bytes, and the numbers in them, as text or binary."""

import codecs
import re
import warnings
import zlib
from pathlib import Path

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.case import limits
from at1sim.case.text import decode, tidy
from at1sim.mesh.formats.errors import MeshError, damaged, require_size, truncated

_BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)


def read_content(path: Path) -> bytes:
    """The file's bytes: decompressed if gzipped, and converted to UTF-8 from any other Unicode encoding."""
    content = path.read_bytes()
    if content.startswith(b"\x1f\x8b"):
        stream = zlib.decompressobj(wbits=31)
        content = stream.decompress(content, limits.MESH_FILE_BYTES + 1)
        require_size(len(content))
        if not stream.eof:
            raise truncated("its gzip stream has no end")
    if content.startswith(_BYTE_ORDER_MARKS) or re.match(rb"\0?([\t-~]\0){8}", content):
        return tidy(decode(content)).encode()
    if b"\0" not in content and (b"\n" not in content or b"\xc2\xa0" in content):  # old line ends, or pasted spaces
        return content.replace(b"\r\n", b"\n").replace(b"\r", b"\n").replace(b"\xc2\xa0", b" ")
    return content


def parse_numbers(text: bytes, where: str, first_line: int | None = None) -> Floats:
    """All the numbers in `text`. Integers are exact up to 2⁵³."""
    if not text.isascii():
        text = tidy(decode(text)).encode()
    if not text.strip():
        return np.empty(0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # older NumPy only warns, and returns the numbers before the bad one
        try:
            return np.fromstring(text, sep=" ")
        except (ValueError, DeprecationWarning):
            pass
    for word in re.finditer(rb"\S+", text):
        if not re.fullmatch(rb"(?i)[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|nan|inf)", word[0]):
            line = "" if first_line is None else f"line {first_line + text.count(10, 0, word.start())}: "
            advice = ". Write decimals with a point" if re.fullmatch(rb"-?\d+,\d\S*", word[0]) else ""
            raise MeshError(f"{line}{decode(word[0][:30])!r} in {where} is not a number{advice}")
    raise MeshError(f"{where} holds something other than numbers")


def are_integers(values: np.ndarray) -> bool:
    return bool(((values == np.rint(values)) & (abs(values) <= 2**53)).all())


def as_integers(values: np.ndarray, where: str) -> Indices:
    if values.dtype.kind == "f" and not are_integers(values):
        raise damaged(f"{where} has a fraction where a whole number belongs")
    return values.astype(np.int64)


def last_line_warnings(content: bytes) -> list[str]:
    """Warn if the last line has no line end: in a format with no end mark, it may have lost digits."""
    lacks_newline = content[-1:] not in b"\r\n \t"
    return ["its last line has no line end. If the file was cut off there, its last number is wrong"] * lacks_newline


class NumberReader:
    """Reads one section's numbers in order. Types are NumPy codes, whose sizes matter only in a binary section."""

    def __init__(self, data: Floats | bytes, where: str, byte_order: str = "<") -> None:
        self.where, self.is_binary = where, isinstance(data, bytes)
        self._data, self._byte_order, self._at = data, byte_order, 0

    def rows(self, count: int, *fields: tuple[str, int]) -> list[np.ndarray]:
        """`count` rows that consist of these (type, width) fields, as one array for each field."""
        sizes = [width * (np.dtype(code).itemsize if self.is_binary else 1) for code, width in fields]
        start, self._at = self._at, self._at + count * sum(sizes)
        if count < 0 or self._at > len(self._data):
            raise damaged(f"{self.where} holds less than it declares")
        flat = np.frombuffer(self._data, np.uint8) if isinstance(self._data, bytes) else self._data
        table, columns, left = flat[start : self._at].reshape(count, sum(sizes)), [], 0
        for (code, _), size in zip(fields, sizes, strict=True):
            column, left = table[:, left : left + size], left + size
            column = np.ascontiguousarray(column).view(self._byte_order + code) if self.is_binary else column
            columns.append(column.astype(float) if code[0] == "f" else as_integers(column, self.where))
        return columns

    def take(self, code: str, count: int) -> np.ndarray:
        return self.rows(count, (code, 1))[0].ravel()

    def one(self, code: str) -> int:
        return int(self.take(code, 1)[0])

    def rest(self, code: str) -> np.ndarray:
        return self.take(code, (len(self._data) - self._at) // (np.dtype(code).itemsize if self.is_binary else 1))

    def finish(self) -> None:
        left = self._data[self._at :]
        if len(left.strip() if isinstance(left, bytes) else left):
            raise damaged(f"{self.where} holds more than it declares")


class Labels:
    """Maps the numbers that a file gives its nodes or elements to rows. They may be sparse and in any order."""

    def __init__(self, labels: Indices, rows: Indices | None = None) -> None:
        order = np.argsort(labels, kind="stable")
        self.labels, self.rows = labels[order], order if rows is None else rows[order]
        self._is_range = bool((np.diff(self.labels) == 1).all())

    def rows_of(self, labels: Indices) -> Indices:
        """−1 for a label that is not defined, and the last row for one that is defined twice."""
        if not len(self.labels):
            return np.full(labels.shape, -1)
        if self._is_range:
            at = np.clip(labels - self.labels[0], 0, len(self.labels) - 1)
        else:
            at = np.searchsorted(self.labels, labels, side="right") - 1
        return np.where(self.labels[at] == labels, self.rows[at], -1)

    def find(self, labels: Indices, what: str = "node") -> Indices:
        """As `rows_of`, but a label that is not defined is an error."""
        rows = self.rows_of(labels)
        if len(missing := labels[rows < 0]):
            raise MeshError(f"it uses {what} {missing[0]}, which it does not define")
        return rows
