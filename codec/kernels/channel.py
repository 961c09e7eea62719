"""The checker and stitching, for many blocks."""

from ..channel import Array, Flags, Symbols
from .common import bare, helper, log2_exact, split, u64

STRIP = 1024


@bare
def check_reads(
    reads: Array, starts: Array, bits: int, ell: int, gap: Symbols, repeated: Flags
) -> None:
    """Fill in `gap` and `repeated` for symbols of `bits` bits, in passes that vectorise."""
    for first in range(1, len(reads), STRIP):
        count = min(STRIP, len(reads) - first)
        before, after = reads[first - 1 :], reads[first:]
        gaps, same = gap[first:], repeated[first:]
        for i in range(count):
            gaps[i] = ell - 1
        for i in range(count):
            same[i] = before[i] == after[i]
        for s in range(ell - 2, -1, -1):
            mask, shift = (1 << bits * (ell - 1 - s)) - 1, u64(bits * (s + 1))
            for i in range(count):
                gaps[i] = s if u64(before[i] & mask) == u64(after[i]) >> shift else gaps[i]
    for first in starts:
        if first < len(reads):
            gap[first], repeated[first] = ell - 1, False


@helper
def overlaps(before: int, after: int, advance: int, powers: Array, bits: int) -> bool:
    """Say whether `after` can lie `advance` places after `before`. `powers` is q**0 to q**ell."""
    ell = len(powers) - 1
    if advance >= ell:
        return True
    if bits:
        return before & (powers[ell - advance] - 1) == after >> bits * advance
    return before % powers[ell - advance] == after // powers[advance]


@helper
def least_advance(before: int, after: int, powers: Array, bits: int) -> int:
    """Return the gap between two reads, plus one."""
    advance = 1
    while not overlaps(before, after, advance, powers, bits):
        advance += 1
    return advance


@helper
def spell(read: int, count: int, q: int, bits: int, words: Symbols, at: int) -> None:
    """Write the low `count` symbols of `read` from `words[at]` on."""
    for place in range(count - 1, -1, -1):
        read, words[u64(at + place)] = split(read, q, bits)


@bare
def stitch_blocks(
    reads: Array,
    starts: Array,
    gap: Symbols,
    repeated: Flags,
    powers: Array,
    u: int,
    v: int,
    drop: bool,
    longest: int,
    words: Symbols,
    bounds: Array,
) -> None:
    """Stitch each block from u to v into `words[bounds[b]:bounds[b + 1]]`.

    A block with no reads, or with more than `longest` symbols, gives an empty word. `words` has
    room for `longest` symbols a block, and for 2·ell more.
    """
    q, ell = powers[1], len(powers) - 1
    bits = log2_exact(q)
    ones = (powers[ell] - 1) // (q - 1)
    at = bounds[0] = 0
    for b in range(len(starts) - 1):
        first, stop = starts[b], starts[b + 1]
        limit = at + longest
        if first < stop:
            spell(u, ell, q, bits, words, at)
            at += ell
            if reads[first] != u:
                fresh = least_advance(u, reads[first], powers, bits)
                spell(reads[first], fresh, q, bits, words, at)
                at += fresh
            for i in range(u64(first + 1), u64(stop)):
                if at > limit:
                    break
                read = reads[i]
                symbol = split(read, q, bits)[1]
                words[u64(at)] = symbol
                fresh = gap[i] + 1
                if drop:
                    fresh *= 1 - (repeated[i] & (read != symbol * ones))
                if fresh > 1:
                    spell(read, fresh, q, bits, words, at)
                at += fresh
            if at <= limit and reads[stop - 1] != v:
                fresh = least_advance(reads[stop - 1], v, powers, bits)
                spell(v, fresh, q, bits, words, at)
                at += fresh
        if at > limit:
            at = bounds[b]
        bounds[b + 1] = at
