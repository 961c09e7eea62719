"""Every way to place a block's reads along its frame, as a graph with costs in bits.

A vertex is a read; a run of equal reads has two, its first and its last. The first vertex is u and
the last is v. An edge says how many places its second read lies after its first: 0 is a repeat,
1 no fault, and more a burst. An edge that passes over reads takes them for miscalls. A fault costs
about -log2 of how often this block shows its like, so search needs no model of the device.
"""

import numpy as np
from numpy.typing import NDArray

from ..channel import Array
from .channel import least_advance, overlaps
from .common import inline, kernel, log2_exact, u64

Int32 = NDArray[np.int32]

TARGET, ADVANCE, COST = 0, 1, 2
NEVER = 2**29
LONGER_BURST = 2  # the cost of each skip after a burst's first
MISCALL = 5  # on top of the cost of a skip
MAX_MISCALLS = 2  # in a row
MARGIN = 8  # how far a path's length may stray beyond the cheapest path's and the frame's


@inline
def _rarity(total: int, seen: int) -> int:
    cost, ratio = 1, total // (seen + 1)
    while ratio > 1:
        cost, ratio = cost + 1, ratio >> 1
    return cost


@inline
def _price(skips: int, skip: int, repeat: int) -> int:
    """Return the cost of a burst of `skips`, or of `-skips` repeats."""
    return skip + (skips - 1) * LONGER_BURST if skips > 0 else -skips * repeat


@kernel
def build(
    reads: Array, powers: Array, u: int, v: int, length: int, unseen: int
) -> tuple[Array, Array, Int32]:
    """Return each vertex's read, where its edges start, and the edges.

    No edge passes more than `unseen` symbols that no read shows, except along a run. The run's
    symbol fills such an edge, which is marked by a read stored as its complement, ~read.
    """
    q, ell = powers[1], len(powers) - 1
    bits, ones = log2_exact(q), (powers[ell] - 1) // (q - 1)
    value, copies = np.empty(len(reads) + 2, np.int64), np.ones(len(reads) + 2, np.int64)
    value[0], runs = u, 1
    for i in range(len(reads)):
        if i and reads[i] == reads[i - 1]:
            copies[runs - 1] += 1
        else:
            value[runs] = reads[i]
            runs += 1
    value[runs] = v
    runs += 1

    least, vertex = np.zeros(runs, np.int64), np.zeros(runs + 1, np.int64)
    gaps = repeats = 0
    for r in range(runs):
        vertex[r + 1] = vertex[r] + 1 + (copies[r] > 1)
        if r and value[r - 1] != value[r]:
            least[r] = least_advance(value[r - 1], value[r], powers, bits)
        gaps += least[r] > 1
        if copies[r] > 1 and value[r] % ones:
            repeats += copies[r] - 1
    skip, repeat = _rarity(length, gaps), _rarity(len(reads), repeats)

    count, reach = vertex[runs], ell + unseen
    shown, firsts = np.empty(count, np.int64), np.empty(count + 1, np.int64)
    edges = np.empty((count * (reach + MARGIN) * (MAX_MISCALLS + 1) + len(reads), 3), np.int32)
    listed = 0
    for r in range(runs):
        at, read = vertex[r], value[r]
        shown[at], firsts[at] = read, listed
        if copies[r] > 1:
            constant = read % ones == 0
            for advance in range(copies[r] + MARGIN if constant else reach + 1):
                if constant or overlaps(read, read, advance, powers, bits):
                    skips = advance + 1 - (copies[r] if constant else 2)
                    edges[listed, TARGET], edges[listed, ADVANCE] = at + 1, advance
                    edges[listed, COST] = _price(skips, skip, repeat)
                    listed += 1
            at += 1
            shown[at], firsts[at] = ~read if constant else read, listed

        toll, through = 0, 0
        for to in range(r + 1, min(r + 2 + MAX_MISCALLS, runs)):
            passed = to - r - 1
            through += least[to]
            if passed:
                toll += skip + MISCALL + (repeat + 1 if copies[to - 1] > 1 else 0)
                # A read that fits both its neighbours is no miscall.
                if least[r + 1] <= 1 and least[to] <= 1:
                    continue
            # u and v were not read, so the reads next to them are expected in their very places.
            expected = 1 + passed - (r == 0) - (to == runs - 1)
            for advance in range(reach + 1):
                if passed and advance == through and advance <= ell:
                    continue
                if overlaps(read, value[to], advance, powers, bits):
                    edges[listed, TARGET], edges[listed, ADVANCE] = vertex[to], advance
                    edges[listed, COST] = toll + _price(advance - expected, skip, repeat)
                    listed += 1
    firsts[count] = listed
    return shown, firsts, edges


@kernel
def cheapest_advances(firsts: Array, edges: Int32) -> Array:
    """Return, for each vertex, how far the cheapest path from it advances."""
    count = len(firsts) - 1
    cost, ahead = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for at in range(count - 2, -1, -1):
        best, far = 2**62, 0
        for e in range(u64(firsts[at]), u64(firsts[at + 1])):
            to = u64(edges[e, TARGET])
            if edges[e, COST] + cost[to] < best:
                best, far = edges[e, COST] + cost[to], edges[e, ADVANCE] + ahead[to]
        cost[at], ahead[at] = best, far
    return ahead


@kernel
def costs_to_go(firsts: Array, edges: Int32, base: Array, width: int, slack: Array) -> Int32:
    """Return the least cost from each vertex with `base[vertex] + column` places to go.

    A path may end `slack[0]` places short, or `slack[1]` long.
    """
    count = len(base)
    togo = np.empty((count, width), np.int32)
    row = np.empty(width, np.int32)
    for column in range(width):
        togo[count - 1, column] = 0 if -slack[1] <= base[-1] + column <= slack[0] else NEVER
    for at in range(count - 2, -1, -1):
        for column in range(width):
            row[column] = NEVER
        for e in range(u64(firsts[at]), u64(firsts[at + 1])):
            to, cost = u64(edges[e, TARGET]), edges[e, COST]
            shift = edges[e, ADVANCE] + base[to] - base[at]
            here, there = max(shift, 0), max(-shift, 0)
            for i in range(width - abs(shift)):
                offer = np.int32(togo[to, u64(there + i)] + cost)
                row[u64(here + i)] = min(row[u64(here + i)], offer)
        for column in range(width):
            togo[at, column] = row[column]
    return togo
