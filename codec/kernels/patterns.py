"""The (ℓ, t, ≤ t-1)-check patterns of many words that lie end to end, for t ≤ ℓ/2."""

import numpy as np

from ..channel import Array, Symbols
from .common import inline, kernel, u64


@kernel
def mark_patterns(words: Symbols, cuts: Array, ell: int, t: int) -> tuple[Symbols, Symbols]:
    """Return for each symbol the period of the pattern that ends there, and whether one covers it.

    No pattern reaches from before a cut to after it. A pattern of period T is a stretch in which
    at least ℓ-1-t symbols in a row equal the one T before. Every pass vectorises.
    """
    n, least = len(words), ell - 1 - t
    ends, covered = np.zeros(n, np.uint8), np.zeros(n, np.uint8)
    matches, inside = np.zeros(n + 2 * ell, np.uint8), np.zeros(n + ell, np.uint8)
    match, following = matches[ell:], matches[ell + 1 :]
    for period in range(t, 0, -1):
        later, here = words[period:], match[period:]
        for i in range(n - period):
            here[i] = later[i] == words[i]
        for cut in cuts:
            for i in range(period):
                match[cut + i] = 0
        for i in range(n):
            inside[i] = 1
        for back in range(least):
            earlier = matches[ell - back :]
            for i in range(n):
                inside[i] &= earlier[i]
        mark = np.uint8(period)
        for i in range(n):
            ends[i] = mark if inside[i] > following[i] else ends[i]
        for ahead in range(least + period):
            reaching = inside[ahead:]
            for i in range(n):
                covered[i] |= reaching[i]
    return ends, covered


@inline
def list_patterns(ends: Symbols, covered: Symbols, first: int, stop: int, found: Array) -> int:
    """Return how many patterns lie from `first` to `stop`, and describe pattern j in `found[j]`.

    Its low 32 bits are its end, from `first`. The rest count the covered symbols so far, so the
    difference from `found[j - 1]` is its weight. `found` needs `stop - first + 2` places.
    """
    label, tally = u64(1), 0
    found[0] = 0
    for i in range(u64(first), u64(stop)):
        tally += (np.int64(covered[i]) << 32) + 1
        found[label] = tally
        label += u64(ends[i] != 0)
    return int(np.int64(label)) - 1


@inline
def end_of(found: Array, label: int) -> int:
    """Return where a listed pattern ends."""
    return found[label] & 0xFFFFFFFF
