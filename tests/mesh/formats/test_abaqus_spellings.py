"""Random bodies with random groups, written in each way that the manual allows, whole and cut."""

import random
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import rectangle

import at1sim
from at1sim.mesh.formats.files import read_mesh

seeded = settings(max_examples=150, deadline=None, derandomize=True, database=None)
seeds = st.integers(0, 2**32)


@dataclass
class Body:
    points: np.ndarray
    cells: np.ndarray
    grip: list[int]  # nodes
    region: list[int]  # cells
    faces: list[tuple[int, int]]  # cells and their sides

    @classmethod
    def drawn(cls, chance):
        points, cells = rectangle(chance.randint(1, 4), chance.randint(1, 4))
        points = (points + [[chance.uniform(0, 0.05) * chance.randint(0, 1) for _ in "xy"] for _ in points]).round(6)
        if chance.random() < 0.5:
            cells = np.concatenate([cells[:, :3], cells[:, [0, 2, 3]]])
        sides = [(cell, side) for cell in range(len(cells)) for side in range(cells.shape[1])]
        lists = (range(len(points)), range(len(cells)), sides)
        return cls(points, cells, *(chance.sample(items, chance.randint(1, len(items))) for items in lists))

    def outline(self):
        edges = [np.roll(self.cells[cell], -side)[:2] for cell, side in self.faces]
        parts = (self.cells, np.array(self.grip)[:, None], self.cells[self.region], edges)
        return [shapes(self.points, rows) for rows in parts]


def shapes(points, rows):
    return sorted({tuple(sorted(map(tuple, (points[row].round(6) + 0.0).tolist()))) for row in rows})


def outline(specimen):
    grip, region, rim = (specimen.groups.get(name) for name in ("grip", "region", "rim"))
    parts = (
        specimen.cells,
        grip.nodes[:, None] if grip else [],
        specimen.cells[region.cells] if region else [],
        specimen.side_nodes[rim.sides] if rim else [],
    )
    return [shapes(specimen.points, rows) for rows in parts]


class Writer:
    def __init__(self, chance, folder=None):
        self.chance, self.folder = chance, folder

    def maybe(self, odds=0.3):
        return self.chance.random() < odds

    def word(self, word):
        """Letters in capitals are needed; the others may be left off."""
        word = word[: self.chance.randint(sum(not letter.islower() for letter in word), len(word))]
        gap = self.chance.randint(0, len(word))
        return self.chance.choice([str.upper, str.lower, str.title])(word[:gap] + " " * self.maybe() + word[gap:])

    def card(self, keyword, parameters=(), rows=()):
        line = " " * self.maybe() + "*" + self.word(keyword)
        for name, sign, value in (each.partition("=") for each in self.chance.sample(parameters, len(parameters))):
            line += self.chance.choice([",", " , ", ",\n", ",\n** more\n "]) + self.word(name) + sign + value
        comma, end = self.chance.choice([",", ", ", ",\t"]), self.chance.choice(["\n", ",\n"])
        data = "".join(comma.join(map(str, row)) + end + "** note\n" * self.maybe(0.05) for row in rows)
        if self.folder and data and self.maybe(0.15):
            name = f"{self.chance.getrandbits(60)}.inc"
            (self.folder / name).write_text(data)
            is_direct = keyword in ("NODe", "ELEMent") and self.maybe(0.5)
            return f"{line}, input={name}\n" if is_direct else f"{line}\n" + self.card("INClude", [f"INPut={name}"])
        return f"{line}\n{data}"

    def real(self, value):
        return self.chance.choice([f"{value:.9f}", f"{value:.12E}".replace("E", "D")]) if value or self.maybe() else ""

    def members(self, kind, name, numbers, extra):
        keyword, named = kind.upper(), f"{kind[:2].upper()}{kind[2:]}={name}"
        extra = [*extra, *["INTernal"] * self.maybe()]
        if self.maybe():
            return self.card(keyword, [named, "GENerate", *extra], [(number, number + 2, 3) for number in numbers])
        if self.maybe():
            inner = f'"{name.strip(chr(34))}.inner, {self.chance.getrandbits(30)}"'
            cards = [self.card(keyword, [named], [[inner]])]
            return "".join(self.chance.sample([*cards, self.members(kind, inner, numbers, extra)], 2))
        return self.card(keyword, [named, *extra], [numbers[start : start + 5] for start in range(0, len(numbers), 5)])

    def deck(self, body, in_parts):
        chance, count = self.chance, body.cells.shape[1]
        nodes, cells = (np.array(chance.sample(range(1, 500), len(items))) for items in (body.points, body.cells))
        shift, turn = (chance.choice([0, 3]), chance.choice([0, 30])) if in_parts else (0, 0)
        local = (body.points @ [1, 1j]) * np.exp(-1j * np.radians(turn)) - shift
        is_polar = self.maybe()
        pairs = np.column_stack([abs(local), np.angle(local, deg=True)] if is_polar else [local.real, local.imag])

        def node_card(offset):
            rows = [(number + offset, *map(self.real, pair)) for number, pair in zip(nodes, pairs, strict=True)]
            return self.card("NODe", ["SYStem=C"] * is_polar, chance.sample(rows, len(rows)))

        def element_card(kind, first, offset=0):
            rows = np.column_stack([cells + first, nodes[body.cells] + offset]).tolist()
            halves = [half for row in rows for half in (row[:2], row[2:])]
            return self.card("ELEMent", [f"Type={kind}"], halves if self.maybe() else rows)

        mesh, offset, first = node_card(0), 0, 0
        if self.maybe():
            offset, first = chance.choice([0, 1000]), 1000
            mesh += self.card("USER ELement", ["TYpe=U1", f"NODes={count}"], [[11]]) + element_card("U1", 0)
            mesh += node_card(offset) * bool(offset)
        mesh += element_card(f"{chance.choice(['CPS', 'cpe', 'DC2D'])}{count}", first, offset)

        in_assembly = in_parts and self.maybe(0.6)
        extra = ['INStance="p.1"'] * in_assembly
        groups = [
            self.members("nset", "grip", (nodes[body.grip] + offset).tolist(), extra),
            self.members("elset", "region", (cells[body.region] + first).tolist(), extra),
        ]
        sides = sorted({side for _, side in body.faces})
        for side in sides:
            groups.append(self.members("elset", f"s{side}", [cells[c] for c, s in body.faces if s == side], extra))
        groups.append(self.card("SURFace", ["NAme=rim"], [(f"S{side}", f"s{side + 1}") for side in sides]))
        sets = "".join(chance.sample(groups, len(groups)))
        if not in_parts:
            return "".join(chance.sample([mesh, sets], 2))
        inside = mesh + (self.members("nset", "grip", nodes.tolist(), []) if in_assembly else sets)
        in_part, in_instance = chance.sample([inside, ""], 2)
        placement = [(shift, 0, 0), (0, 0, 0, 0, 0, 1, turn)]
        return "".join(
            [
                self.card("PART", ["NAme=p"]) + in_part + self.card("END Part"),
                self.card("ASSembly", ["NAme=a"]) + self.card("INSTance", ['NAme="P.1"', "PArt=P"], placement),
                in_instance + self.card("END Instance") + sets * in_assembly + self.card("END Assembly"),
            ]
        )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("decks")


@seeded
@given(seeds, st.booleans())
def test_every_spelling_gives_the_same_body(folder, seed, in_parts):
    chance = random.Random(seed)
    body = Body.drawn(chance)
    text = Writer(chance, folder).deck(body, in_parts).replace("\n", chance.choice(["\n", "\r\n"]))
    (folder / "deck.inp").write_bytes(text.encode(chance.choice(["ascii", "utf-8-sig", "utf-16"])))
    specimen = read_mesh(folder / "deck.inp")
    assert (len(specimen.points), len(specimen.cells)) == (len(body.points), len(body.cells))
    assert outline(specimen) == body.outline()


@seeded
@given(seeds, st.booleans())
def test_a_cut_deck_is_never_misread_in_silence(folder, seed, in_parts):
    chance = random.Random(seed)
    body = Body.drawn(chance)
    text = Writer(chance).deck(body, in_parts)
    for _ in range(5):
        kept = text[: chance.randrange(len(text))]
        last_line = kept.rpartition("\n")[2].strip()
        (folder / "deck.inp").write_text(kept)
        try:
            specimen = read_mesh(folder / "deck.inp")
        except at1sim.InputError:
            continue
        # Without parts there is no end mark, so only a cut within a line shows.
        if in_parts or (last_line and not last_line.startswith("**")):
            assert outline(specimen) == body.outline() or any("cut off" in note for note in specimen.notes)
