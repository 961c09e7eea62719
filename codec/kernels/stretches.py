"""Power sums over any list of stretches that the paper labels, and the repair that they give.

`shortest` names the list as in `periodic_stretches`. A first entry of 0 asks for alternations.
"""

import numpy as np

from ..channel import Array, Flags, Symbols
from .common import kernel, u64

START, END, PERIOD = range(3)


@kernel
def _find(word: Symbols, shortest: Array, found: Array) -> int:
    """Fill in the START, END and PERIOD rows of `found`, and return the number of stretches."""
    n, alternating = len(word), shortest[0] == 0
    starts, ends, periods = found[START], found[END], found[PERIOD]
    # First `ends[i]` holds the length and period of the stretch that ends at i, or 0.
    for i in range(n + 1):
        ends[i] = 0
    for period in range(len(shortest), alternating, -1):
        length, least = period, shortest[period - 1]
        for i in range(u64(period), u64(n)):
            same = np.int64(word[i] == word[i - u64(period)])
            hit = (same - 1) & -np.int64(length >= least)
            ends[i] ^= (ends[i] ^ (length << 8 | period)) & hit
            length = period + ((length + 1 - period) & -same)
        if length >= least:
            ends[n] = length << 8 | period
    count = 0
    for i in range(1, n + 1):
        mark = ends[i]
        starts[u64(count)], ends[u64(count)], periods[u64(count)] = i - (mark >> 8), i, mark & 255
        if alternating:
            mark *= word[i - 1] != word[i - 2]
        count += mark != 0
    return count


@kernel
def _sums(found: Array, count: int, modulus: int, sums: Array) -> None:
    """Write the power sums of the first `count` stretches to `sums`."""
    small = float(found.shape[1]) ** (len(sums) + 1) < 2.0**62
    for r in range(len(sums)):
        total = covered = 0
        for j in range(count):
            term = found[END, j] - max(found[START, j], covered)
            covered = found[END, j]
            for _ in range(r + 1):
                term = term * (j + 1) if small else term * (j + 1) % modulus
            total += term
        sums[r] = total % modulus


@kernel
def stretch_sums(
    rows: Symbols, first: int, stop: int, shortest: Array, count: int, modulus: int
) -> Array:
    """Return `count` power sums for each of `rows[:, first:stop]`."""
    sums = np.empty((len(rows), count), np.int64)
    found = np.empty((3, stop - first + 1), np.int64)
    for b in range(len(rows)):
        _sums(found, _find(rows[b, first:stop], shortest, found), modulus, sums[b])
    return sums


@kernel
def _newton(sums: Array, modulus: int, polynomial: Array) -> None:
    polynomial[0] = 1
    for degree in range(1, len(sums) + 1):
        total = 0
        for r in range(1, degree + 1):
            total -= polynomial[degree - r] * sums[r - 1]
        total %= modulus
        while total % degree:
            total += modulus
        polynomial[degree] = total // degree


@kernel
def _divide(polynomial: Array, degree: int, root: int, modulus: int) -> bool:
    """Divide by (z - root) in place, if that leaves no remainder."""
    value = 1
    for i in range(1, degree + 1):
        value = (value % modulus if value >> 36 else value) * root + polynomial[i]
    if value % modulus:
        return False
    for i in range(1, degree):
        polynomial[i] = (polynomial[i - 1] * root + polynomial[i]) % modulus
    return True


@kernel
def regrow_rows(
    rows: Symbols,
    first: int,
    stop: int,
    shortest: Array,
    stored: Array,
    modulus: int,
    chosen: Flags,
    ok: Flags,
) -> None:
    """Do `regrow` in place to each chosen `rows[b, first:stop]`; clear `ok[b]` where it fails.

    A column of `stored` stands for one hidden symbol, or for the two that leave an alternation.
    """
    step = 2 if shortest[0] == 0 else 1
    found = np.empty((3, stop - first + 1), np.int64)
    sums = np.empty(stored.shape[1], np.int64)
    polynomial = np.empty(len(sums) + 1, np.int64)
    for b in range(len(rows)):
        if not chosen[b]:
            continue
        word, length, degree = rows[b, first:], stop - first, len(sums)
        count = _find(rows[b, first:stop], shortest, found)
        _sums(found, count, modulus, sums)
        for r in range(degree):
            lost = (stored[b, r] - sums[r]) % modulus
            sums[r] = (lost + lost % step * modulus) // step
        _newton(sums, modulus, polynomial)

        for label in range(min(count, modulus), 0, -1):
            change = 0
            while degree and _divide(polynomial, degree, label, modulus):
                degree -= 1
                change += step
            if change:
                end, period = found[END, label - 1], found[PERIOD, label - 1]
                ok[b] &= change % period == 0
                for i in range(length - 1, end - 1, -1):
                    word[u64(i + change)] = word[u64(i)]
                for i in range(end, end + change):
                    word[i] = word[i - period]
                length += change
        ok[b] &= degree == 0
