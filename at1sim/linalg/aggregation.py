"""Grouping nodes into aggregates (Vaněk, Mandel and Brezina, Computing 56, 1996).

A link's strength is the least modulus of the material along it, over its length squared. The matrix cannot tell that:
a closed crack is as stiff as intact material in one direction, and yet its faces must be free to slide.
"""

from typing import NamedTuple

import numpy as np

from at1sim.arrays import Floats, Indices, Mask, over_columns
from at1sim.linalg.gauss_seidel import Level
from at1sim.linalg.pattern import Pattern
from at1sim.runtime import threads
from at1sim.runtime.compiled import in_place, kernel

_STRONG = 0.08  # of the strongest link at either end. A cube's diagonal has a third of its edge's strength


class Graph(NamedTuple):
    """All the neighbours of each node, as compressed rows."""

    start: Indices
    neighbours: Indices
    links: Indices  # the place of each in the lower triangle


class Aggregates(NamedTuple):
    of_node: Indices  # −1 for a node that has no free neighbour, or is not free itself
    centres: Floats
    is_short: Mask  # of each link: whether it would be strong in a uniform material


@kernel
def graph_of(lower: Pattern) -> Graph:
    row_start, columns = lower
    count = len(row_start) - 1
    start, cursor = np.zeros(count + 1, dtype=np.uint32), np.empty(count, dtype=np.uint32)
    for i in range(count):
        for k in range(row_start[i] + 1, row_start[i + 1]):
            start[i + 1] += 1
            start[columns[k] + 1] += 1
    for i in range(count):
        cursor[i] = start[i]
        start[i + 1] += start[i]
    neighbours, links = np.empty(start[count], dtype=np.uint32), np.empty(start[count], dtype=np.uint32)
    for i in range(count):
        for k in range(row_start[i] + 1, row_start[i + 1]):
            j = columns[k]
            neighbours[cursor[i]], links[cursor[i]], neighbours[cursor[j]], links[cursor[j]] = j, k, i, k
            cursor[i] += 1
            cursor[j] += 1
    return Graph(start, neighbours, links)


def aggregate(level: Level, graph: Graph, points: Floats, moduli: Floats) -> Aggregates:
    """`moduli` has one for each block, and is zero between nodes that do not touch."""
    lower, moves = level.matrix.pattern, over_columns(np.logical_or, level.free.reshape(len(points), -1))
    strengths, greatest = np.zeros(len(moduli)), np.empty((len(points), 2))
    is_strong, is_short = np.zeros((2, len(moduli)), dtype=bool)
    threads.over(_strengths, level.nodes, graph, points, moves, moduli, strengths, greatest)
    threads.over(_classify, level.nodes, lower, moduli, strengths, greatest, is_strong, is_short)
    # In the order of their coordinates, the aggregates pack closely. On a grid they are cubes of 3 × 3 × 3 nodes.
    order, of_node = np.lexsort(points.T.astype(np.float32)), np.full(len(points), -1)
    _gather(graph, order, strengths, is_strong, of_node)
    sizes, *sums = (np.bincount(of_node + 1, each)[1:] for each in (None, *points.T))
    return Aggregates(of_node, np.column_stack(sums) / sizes[:, None], is_short)


@in_place
def _strengths(
    nodes: Indices, graph: Graph, points: Floats, moves: Mask, moduli: Floats, strengths: Floats, greatest: Floats
) -> None:
    """Of each link. `greatest` gets each node's greatest strength, and what that would be in a uniform material."""
    for i in nodes:
        strongest = nearest = 0.0
        for n in range(graph.start[i], graph.start[i + 1]):
            j, link, square = graph.neighbours[n], graph.links[n], 0.0
            for axis in range(points.shape[1]):
                square += (points[i, axis] - points[j, axis]) ** 2
            if square > 0 and moduli[link] > 0 and moves[i] and moves[j]:  # the faces of a slit coincide
                strongest, nearest = max(strongest, moduli[link] / square), max(nearest, 1 / square)
                if j < i:
                    strengths[link] = moduli[link] / square
        greatest[i, 0], greatest[i, 1] = strongest, nearest


@in_place
def _classify(
    nodes: Indices, lower: Pattern, moduli: Floats, strengths: Floats, greatest: Floats, is_strong: Mask, is_short: Mask
) -> None:
    for i in nodes:
        for k in range(lower.row_start[i], lower.row_start[i + 1]):
            j = lower.columns[k]
            is_strong[k] = strengths[k] > _STRONG * max(greatest[i, 0], greatest[j, 0])
            is_short[k] = is_strong[k] | (strengths[k] > _STRONG * moduli[k] * max(greatest[i, 1], greatest[j, 1]))


@kernel
def _gather(graph: Graph, order: Indices, strengths: Floats, is_strong: Mask, of_node: Indices) -> None:
    start, neighbours, links = graph
    count = 0
    # A node whose strong neighbours are all still free forms an aggregate with them.
    for i in order:
        if of_node[i] >= 0:
            continue
        strong, taken = 0, 0
        for n in range(start[i], start[i + 1]):
            strong += is_strong[links[n]]
            taken += is_strong[links[n]] & (of_node[neighbours[n]] >= 0)
        if strong and not taken:
            of_node[i] = count
            for n in range(start[i], start[i + 1]):
                if is_strong[links[n]]:
                    of_node[neighbours[n]] = count
            count += 1
    # Each of the others joins that to which it has the strongest link, so no aggregate bridges a weak layer.
    has_grown = True
    while has_grown:
        before, has_grown = of_node.copy(), False
        for i in range(len(order)):
            if before[i] < 0:
                best = 0.0
                for n in range(start[i], start[i + 1]):
                    if before[neighbours[n]] >= 0 and strengths[links[n]] > best:
                        best, of_node[i], has_grown = strengths[links[n]], before[neighbours[n]], True


@kernel
def coarse_moduli(lower: Pattern, moduli: Floats, of_node: Indices, coarse: Pattern) -> Floats:
    """The mean over the links between each two aggregates."""
    sums, counts = np.zeros(len(coarse.columns)), np.zeros(len(coarse.columns))
    for i in range(len(of_node)):
        for k in range(np.uint64(lower.row_start[i] + 1), np.uint64(lower.row_start[i + 1])):
            first, second = of_node[i], of_node[lower.columns[k]]
            row, column = max(first, second), min(first, second)
            if row > column >= 0 and moduli[k] > 0:
                place = coarse.row_start[row]
                while coarse.columns[place] != column:
                    place += np.uint32(1)
                sums[place] += moduli[k]
                counts[place] += 1
    for place in range(len(sums)):
        sums[place] /= max(counts[place], 1.0)
    return sums
