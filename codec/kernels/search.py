"""The words that could have given a block's reads, the likeliest first."""

import numpy as np
from numpy.typing import NDArray

from ..channel import Array, Symbols
from .common import inline, kernel, log2_exact, split, u64
from .lattice import (
    ADVANCE,
    COST,
    MARGIN,
    NEVER,
    TARGET,
    Int32,
    build,
    cheapest_advances,
    costs_to_go,
)

UNSEEN = -1
MAX_CELLS = 2**23


@kernel
def list_candidates(
    reads: Array,
    starts: Array,
    blocks: Array,
    powers: Array,
    u: int,
    v: int,
    length: int,
    slack: Array,
    limits: Array,
    words: Symbols,
    bounds: Array,
    counts: Array,
) -> None:
    """For each of `blocks`, write its candidates from number `limits[0]` to before `limits[1]`.

    They lie end to end in `words`, cut at `bounds`, and `counts` says how many each block has.
    `limits[2]` is the most unseen symbols in a word, and `limits[3]` the most steps for a block.
    """
    ell = len(powers) - 1
    listed = bounds[0] = 0
    for i in range(len(blocks)):
        counts[i] = 0
        stream = reads[starts[blocks[i]] : starts[blocks[i] + 1]]
        if len(stream) * 2 * MARGIN > MAX_CELLS:
            continue
        shown, firsts, edges = build(stream, powers, u, v, length, limits[2])
        base = cheapest_advances(firsts, edges)
        missing = length - ell - base[0]
        low = min(missing, 0) - MARGIN - slack[1]
        width = abs(missing) + 2 * MARGIN + slack[0] + slack[1] + 1
        if width * len(base) > MAX_CELLS:
            continue
        for at in range(len(base)):
            base[at] += low
        togo = costs_to_go(firsts, edges, base, width, slack)
        word = np.empty(length + slack[1], np.int16)
        counts[i] = _walk(
            shown, firsts, edges, base, togo, powers, length, limits, word, words, bounds[listed:]
        )
        listed += counts[i]


@kernel
def _walk(
    shown: Array,
    firsts: Array,
    edges: Int32,
    base: Array,
    togo: Int32,
    powers: Array,
    length: int,
    limits: Array,
    word: NDArray[np.int16],
    words: Symbols,
    bounds: Array,
) -> int:
    """Visit the paths of the right length depth first, under a ceiling on cost that rises."""
    q, ell = powers[1], len(powers) - 1
    bits, last, width = log2_exact(q), len(shown) - 1, togo.shape[1]
    seen = np.zeros(4 * limits[1] + 1, np.uint64)
    forks = np.empty((len(shown), 4), np.int64)
    # For a state met before: its cheapest edge, plus one, and the cost of going on by another.
    known = np.zeros((len(shown), width, 2), np.int32)
    _write(word, ell, ell, shown[0], q, ell, bits)
    number = steps = 0
    floor, ceiling = -1, np.int64(togo[0, length - ell - base[0]])
    while ceiling < NEVER:
        following = NEVER
        forks[0, 0], forks[0, 1], forks[0, 2], forks[0, 3] = 0, ell, 0, 0
        depth = 1
        while depth:
            depth -= 1
            at, size, spent, edge = (
                forks[depth, 0],
                forks[depth, 1],
                forks[depth, 2],
                forks[depth, 3],
            )
            while at < last:
                steps += 1
                column = u64(length - size - base[u64(at)])
                best, other = known[u64(at), column, 0], known[u64(at), column, 1]
                if best and spent + other > ceiling:
                    following, taken = min(following, spent + other), best - 1
                else:
                    taken, cheapest, other, fork = -1, NEVER, NEVER, 0
                    for e in range(firsts[at], firsts[at + 1]):
                        steps += 1
                        to = edges[e, TARGET]
                        there = length - size - edges[e, ADVANCE] - base[to]
                        cost = edges[e, COST] + togo[to, there] if 0 <= there < width else NEVER
                        other = min(other, max(cost, cheapest))
                        if cost < cheapest:
                            best, cheapest = e + 1, cost
                        if spent + cost > ceiling:
                            following = min(following, spent + cost)
                        elif e >= edge and taken < 0:
                            taken = e
                        elif e >= edge and not fork:
                            fork = e
                    known[at, column, 0], known[at, column, 1] = best, other
                    if fork:
                        forks[depth, 0], forks[depth, 1] = at, size
                        forks[depth, 2], forks[depth, 3] = spent, fork
                        depth += 1
                at, advance = edges[u64(taken), TARGET], edges[u64(taken), ADVANCE]
                size, spent = size + advance, spent + edges[u64(taken), COST]
                _write(word, size, advance, shown[u64(at)], q, ell, bits)
            if spent > floor and _is_new(word[:size], seen):
                number = _fill(word[:size], q, bits, number, limits, words, bounds)
            if number >= limits[1] or steps > limits[3]:
                return max(number - limits[0], 0)
        floor, ceiling = ceiling, following
    return max(number - limits[0], 0)


@inline
def _write(
    word: NDArray[np.int16], stop: int, advance: int, read: int, q: int, ell: int, bits: int
) -> None:
    """Write the `advance` symbols before `stop`, the last of which `read` shows."""
    run = read < 0
    rest = ~read if run else read
    symbol = 0
    for back in range(advance):
        if back < ell:
            rest, symbol = split(rest, q, bits)
        elif not run:
            symbol = UNSEEN
        word[u64(stop - 1 - back)] = symbol


@kernel
def _is_new(word: NDArray[np.int16], seen: NDArray[np.uint64]) -> bool:
    """Note the word in a hash table. Many paths through a periodic stretch give one word."""
    key = u64(len(word))
    for symbol in word:
        key = (key + u64(symbol + 2)) * u64(0x9E3779B97F4A7C15)
        key ^= key >> u64(29)
    slot = key % u64(len(seen))
    while seen[slot] and seen[slot] != key:
        slot = (slot + u64(1)) % u64(len(seen))
    new = seen[slot] != key
    seen[slot] = key
    return new


@kernel
def _fill(
    word: NDArray[np.int16],
    q: int,
    bits: int,
    number: int,
    limits: Array,
    words: Symbols,
    bounds: Array,
) -> int:
    """List the word with every choice of its unseen symbols, and return the next number."""
    unseen = 0
    for symbol in word:
        unseen += symbol == UNSEEN
    stop = min(number + q ** min(unseen, limits[2]), limits[1])
    for current in range(max(number, limits[0]), stop):
        at, choice = bounds[current - limits[0]], current - number
        for i in range(len(word)):
            symbol = np.int64(word[i])
            if symbol == UNSEEN:
                choice, symbol = split(choice, q, bits)
            words[u64(at + i)] = symbol
        bounds[current - limits[0] + 1] = at + len(word)
    return stop
