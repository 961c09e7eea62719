"""The (ℓ, t, ≤ t-1)-check patterns of many words that lie end to end, for t ≤ ℓ/2."""

import numpy as np

from ..channel import Array, Flags, Symbols
from .common import bare, u64


def mark_patterns(words: Symbols, spans: Array, ell: int, t: int) -> tuple[Symbols, Flags]:
    """Return for each symbol the period of the pattern that ends there, and whether one covers it.

    Each row of `spans` is the start and the stop of a word, and no pattern crosses either. A
    pattern of period T is a stretch where at least ℓ-1-t symbols in a row equal the one T before.
    """
    n, least = len(words), ell - 1 - t
    ends, covered = np.zeros(n, np.uint8), np.zeros(n, np.bool_)
    matches, inside = np.zeros(n + 2 * ell, np.bool_), np.zeros(n + ell, np.bool_)
    for period in range(t, 0, -1):
        np.equal(words[period:], words[:-period], out=matches[ell:-ell][period:])
        for offset in range(period):
            matches[ell + offset :][spans] = False
        inside[:n] = matches[ell:][:n] if least else True
        for back in range(1, least):
            inside[:n] &= matches[ell - back :][:n]
        _mark_ends(inside, matches[ell + 1 :], period, ends)
        for ahead in range(least + period):
            covered |= inside[ahead:][:n]
    return ends, covered


@bare
def _mark_ends(inside: Flags, goes_on: Flags, period: int, ends: Symbols) -> None:
    for i in range(len(ends)):
        ends[i] = period if inside[i] > goes_on[i] else ends[i]


@bare
def resize_patterns(
    words: Symbols,
    spans: Array,
    ends: Symbols,
    changes: Array,
    least: int,
    mended: Symbols,
    ok: Flags,
) -> None:
    """Copy each word still `ok` to its row of `mended`, with its patterns changed.

    `changes[b]` lists a label for each symbol to add, and minus a label for each to take away,
    then zeros. A pattern that is cut must keep `least` symbols beyond its first period.
    """
    t = changes.shape[1]
    for b in range(len(ok)):
        first, stop = spans[b, 0], spans[b, 1]
        taken, written, label = first, 0, 0
        while ok[b] and taken < stop:
            following, change = 2**62, 0
            for i in range(t):
                if label < abs(changes[b, i]) < following:
                    following = abs(changes[b, i])
            for i in range(t):
                change += (changes[b, i] == following) - (changes[b, i] == -following)
            end = taken if change else stop
            while change and label < following:
                label += ends[u64(end)] != 0
                end += 1
            for i in range(end - taken):
                mended[b, u64(written + i)] = words[u64(taken + i)]
            written, taken = written + end - taken, end
            if change:
                period = np.int64(ends[end - 1])
                ok[b] = change % period == 0
                at = end - least + change if change < 0 else end
                while at < end and ok[b]:
                    ok[b] = at - period >= first and words[at] == words[at - period]
                    at += 1
                at = written
                written += change
                while at < written:
                    mended[b, at] = mended[b, at - period]
                    at += 1
