"""Syndromes and repair for many `compact` frames."""

import numpy as np

from ..channel import Array, Flags, Symbols
from .common import kernel, log2_exact, split, u64
from .patterns import end_of, list_patterns, mark_patterns
from .power_sums import Table, find_changes, power_sum

GROUP_SYMBOLS = 2**14


@kernel
def rebase(numbers: Array, old: int, new: int, count: int, ok: Flags) -> Array:
    """Return each row of digits in base `old` as `count` in base `new`; not `ok` if too few."""
    digits = np.zeros((len(numbers), count), np.int64)
    bits, room = log2_exact(new), 2**62 // new // old
    for b in range(len(numbers)):
        taken = 0
        while ok[b] and taken < numbers.shape[1]:
            carry, scale = 0, 1
            while taken < numbers.shape[1] and scale <= room:
                carry, scale = carry * old + numbers[b, u64(taken)], scale * old
                taken += 1
            for i in range(count - 1, -1, -1):
                carry, digits[b, u64(i)] = split(digits[b, u64(i)] * scale + carry, new, bits)
            ok[b] = carry == 0
    return digits


@kernel
def syndromes(frames: Symbols, size: int, ell: int, periods: int, powers: Table) -> Array:
    """Return the power sums of the first `size` symbols of each frame."""
    blocks, length = frames.shape
    sums = np.empty((blocks, len(powers) - 1), np.int64)
    found, words = np.empty(size + 2, np.int64), frames.reshape(-1)
    group = GROUP_SYMBOLS // length + 1
    cuts = np.empty(2 * group, np.int64)
    for b in range(group):
        cuts[2 * b], cuts[2 * b + 1] = b * length, b * length + size
    for first in range(0, blocks, group):
        count = min(group, blocks - first)
        part = words[first * length : (first + count) * length]
        ends, covered = mark_patterns(part, cuts[: 2 * count], ell, periods)
        for b in range(count):
            labels = list_patterns(ends, covered, b * length, b * length + size, found)
            for r in range(1, len(powers)):
                sums[first + b, r - 1] = power_sum(found, labels, powers, r)
    return sums


@kernel
def repair_words(
    words: Symbols,
    starts: Array,
    behind: int,
    ell: int,
    periods: int,
    repeats: bool,
    powers: Table,
    inverse: Table,
    stored: Array,
    payloads: Symbols,
    ok: Flags,
) -> None:
    """Repair each word still `ok`, less the `behind` symbols of its tail and v, into `payloads`."""
    t, p = stored.shape[1], len(inverse)
    size = ell + payloads.shape[1] + periods + 1
    cuts = np.zeros(2 * len(ok), np.int64)
    for b in range(len(ok)):
        cuts[2 * b] = starts[b]
        if ok[b]:
            cuts[2 * b + 1] = starts[b + 1] - behind
    ends, covered = mark_patterns(words, cuts, ell, periods)

    found, mended = np.empty(size + t + 2, np.int64), np.empty(size + 2 * t, np.uint8)
    lost, work, changes = (
        np.empty(t, np.int64),
        np.empty((4, t + 2), np.int64),
        np.empty((t, 2), np.int64),
    )
    for b in range(len(ok)):
        if not ok[b]:
            continue
        first, stop = starts[b], starts[b + 1] - behind
        for i in range(periods + 1):
            ok[b] &= words[stop - 1 - i] == (i == 0)
        labels = list_patterns(ends, covered, first, stop, found)
        if labels >= p or not ok[b]:
            ok[b] = False
            continue
        net = size - (stop - first)
        changed = net != 0
        for r in range(t):
            difference = stored[b, r] - power_sum(found, labels, powers, r + 1)
            lost[r] = difference + p if difference < 0 else difference
            changed |= difference != 0
        if not changed:
            for i in range(payloads.shape[1]):
                payloads[b, i] = words[u64(first + ell + i)]
            continue
        listed = find_changes(lost, net, labels, powers, inverse, work, changes)
        shortest = ell - 1 - periods if repeats else size + t
        ok[b] = listed >= 0 and _resize(
            words[first:stop], ends[first:], found, changes[:listed], shortest, mended
        )
        for i in range(payloads.shape[1] if ok[b] else 0):
            payloads[b, i] = mended[u64(ell + i)]


@kernel
def _resize(
    word: Symbols, ends: Symbols, found: Array, changes: Array, matches: int, mended: Symbols
) -> bool:
    """Write `word` with its patterns changed. One that is cut must keep `matches` past its period."""
    taken = written = label = 0
    while True:
        following, change = len(found), 0
        for i in range(len(changes)):
            if label < changes[i, 0] < following:
                following, change = changes[i, 0], 0
            if changes[i, 0] == following:
                change += changes[i, 1]
        label = following
        end = end_of(found, label) if change else len(word)
        for i in range(end - taken):
            mended[u64(written + i)] = word[u64(taken + i)]
        written, taken = written + end - taken, end
        if not change:
            return True
        period = np.int64(ends[end - 1])
        if change % period:
            return False
        if change < 0:
            for i in range(end - matches + change, end):
                if i < period or word[i] != word[i - period]:
                    return False
        for i in range(change):
            mended[written + i] = mended[written + i - period]
        written += change
