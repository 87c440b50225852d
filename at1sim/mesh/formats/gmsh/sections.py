"""The sections of a Gmsh file, and its types of element."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator

from at1sim.case.text import decode
from at1sim.mesh.formats.elements import Shape
from at1sim.mesh.formats.errors import MeshError, damaged, truncated, unsupported
from at1sim.mesh.formats.numbers import NumberReader, parse_numbers

_NODE_COUNTS = {
    Shape.POINTS: {15: 1},
    Shape.LINE: {1: 2, 8: 3, 26: 4, 27: 5, 28: 6, 62: 7, 63: 8, 64: 9, 65: 10, 66: 11},
    Shape.TRIANGLE: {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21, 42: 28, 43: 36, 44: 45, 45: 55, 46: 66}
    | {52: 18, 53: 21, 54: 24, 55: 27, 56: 30},
    Shape.QUADRILATERAL: {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20, 47: 49, 48: 64, 49: 81}
    | {50: 100, 51: 121, 57: 24, 58: 28, 59: 32, 60: 36, 61: 40},
    Shape.TETRAHEDRON: {4: 4, 11: 10, 29: 20, 30: 35, 31: 56, 32: 22, 33: 28, 71: 84, 72: 120, 73: 165, 137: 16},
    Shape.HEXAHEDRON: {5: 8, 12: 27, 17: 20, 92: 64, 93: 125, 94: 216, 95: 343, 99: 32, 100: 44, 101: 56},
    Shape.WEDGE: {6: 6, 13: 18, 18: 15, 90: 40, 91: 75, 106: 126, 107: 196, 111: 24, 112: 33, 113: 42},
    Shape.PYRAMID: {7: 5, 14: 14, 19: 13, 118: 30, 119: 55, 120: 91, 121: 140, 125: 21, 126: 29, 127: 37},
}
_TYPES = {kind: (shape, size) for shape, sizes in _NODE_COUNTS.items() for kind, size in sizes.items()}
_OPENING = re.compile(rb"\$(\w+)[ \t]*(?:\r*\n|\r|\Z)")


def element_type(kind: int) -> tuple[Shape, int]:
    """The shape, and the number of nodes."""
    if kind not in _TYPES:
        raise unsupported(f"elements of Gmsh type {kind}")
    return _TYPES[kind]


class Sections:
    def __init__(self, content: bytes) -> None:
        header = re.search(rb"\$MeshFormat\s+(\S+)\s+([01])\s+([48])[ \t\r]*\n?", content[:100_000])
        if header is None:
            if content.lstrip().startswith(b"$NOD"):
                raise MeshError("Gmsh format 1 is not supported; save as 4.1 or 2.2")
            raise MeshError("this is not a Gmsh mesh: it has no $MeshFormat section")
        self.version, self.is_binary, self.size_type = decode(header[1]), header[2] == b"1", f"u{int(header[3])}"
        if not re.fullmatch(r"2(\.\d+)?|4(\.[01])?", self.version):
            raise MeshError(f"Gmsh format {self.version} is not supported; save as 4.1 or 2.2")
        self._byte_order = ">" if content[header.end() : header.end() + 4] == b"\0\0\0\1" else "<"
        self._content, self._spans = content, defaultdict(list)
        at = header.start()
        while opening := _OPENING.search(content, at):
            name = opening[1].decode()
            end = content.find(f"$End{name}".encode(), opening.end())
            if name.startswith("End"):
                end = opening.start()
            elif end < 0:
                is_last = b"$End" not in content[opening.end() :] or not re.search(rb"\$End\w+\s+$", content[-200:])
                raise (truncated if is_last else damaged)(f"its ${name} section has no end")
            self._spans[name].append((opening.end(), end))
            at = end + 1

    def __contains__(self, name: str) -> bool:
        return name in self._spans

    def bodies(self, name: str) -> list[bytes]:
        return [self._content[start:end] for start, end in self._spans.get(name, [])]

    def numbers(self, name: str) -> Iterator[NumberReader]:
        return (numbers for _, numbers in self.with_headers(name, lambda body: 0))

    def with_headers(self, name: str, header_length: Callable[[bytes], int]) -> Iterator[tuple[bytes, NumberReader]]:
        """Some sections start with lines of text, even in a binary file."""
        for start, end in self._spans.get(name, []):
            split = start + header_length(self._content[start : min(end, start + 10_000)])
            body, where = self._content[split:end], f"its ${name} section"
            data = body if self.is_binary else parse_numbers(body, where, self._content.count(10, 0, split) + 1)
            yield self._content[start:split], NumberReader(data, where, self._byte_order)
