"""Power sums of listed patterns, and the signed changes that explain a difference in them."""

import numpy as np
from numpy.typing import NDArray

from ..channel import Array
from .common import inline, kernel, u64

Table = NDArray[np.uint32]


@kernel
def field_tables(t: int, p: int) -> tuple[Table, Table]:
    """Return `powers[r, j]` = j**r for r up to t, and `inverse[j]`, modulo the prime p."""
    powers, inverse = np.ones((t + 1, p), np.uint32), np.ones(p, np.uint32)
    for r in range(1, t + 1):
        for j in range(p):
            powers[r, j] = powers[r - 1, j] * j % p
    for j in range(2, p):
        inverse[j] = (p - p // j) * inverse[p % j] % p
    return powers, inverse


@inline
def power_sum(found: Array, labels: int, powers: Table, r: int) -> int:
    """Return the r-th power sum of the patterns that `list_patterns` found; fewer than p."""
    total = u64(0)
    for j in range(labels):
        weight = np.uint32(found[j + 1] >> 32) - np.uint32(found[j] >> 32)
        total += u64(np.uint32(weight)) * u64(powers[r, j + 1])
    return int(np.int64(total % u64(powers.shape[1])))


@kernel
def find_changes(
    sums: Array, net: int, labels: int, powers: Table, inverse: Table, work: Array, changes: Array
) -> int:
    """Do `lee.find_changes`: list a (label, ±1) for each symbol, and return how many, or -1.

    `work` has the shape (4, t + 2), and `changes` (t, 2).
    """
    t, p = len(sums), len(inverse)
    work[:] = 0
    above, top, under, bottom = 0, 1, 2, 3
    work[above, t + 1] = work[top, 0] = work[bottom, 0] = 1
    for n in range(1, t + 1):
        total = 0
        for r in range(1, n + 1):
            total += work[top, n - r] * sums[r - 1]
        work[top, n] = (p - total % p) * inverse[n] % p

    while _degree(work, top) > (t + net) // 2:
        degree = _degree(work, top)
        for lift in range(_degree(work, above) - degree, -1, -1):
            factor = (p - work[above, degree + lift]) * inverse[work[top, degree]] % p
            for i in range(t + 2 - lift):
                work[above, i + lift] = (work[above, i + lift] + factor * work[top, i]) % p
                work[under, i + lift] = (work[under, i + lift] + factor * work[bottom, i]) % p
        above, top, under, bottom = top, above, bottom, under

    gains, losses = _degree(work, top), _degree(work, bottom)
    if not work[bottom, 0] or gains - losses != net or gains + losses > t:
        return -1
    listed = 0
    for side in range(2):
        row, degree, label = bottom if side else top, losses if side else gains, 1
        while degree:
            if degree == 1:
                label = (p - work[row, 1]) * inverse[work[row, 0]] % p
            else:
                label = _first_root(work, row, degree, label, labels, powers)
            if not 1 <= label <= labels:
                return -1
            changes[listed, 0], changes[listed, 1] = label, 1 - 2 * side
            listed += 1
            for i in range(1, degree):
                work[row, i] = (work[row, i] + work[row, i - 1] * label) % p
            degree -= 1
    return listed


@inline
def _degree(work: Array, row: int) -> int:
    degree = work.shape[1] - 1
    while degree >= 0 and not work[row, degree]:
        degree -= 1
    return degree


@inline
def _first_root(work: Array, row: int, degree: int, low: int, high: int, powers: Table) -> int:
    """Return the first j from `low` to `high` for which 1 - jz divides the polynomial, or 0."""
    p = powers.shape[1]
    reciprocal = 1 / p
    for j in range(low, high + 1):
        value = 0
        for i in range(degree + 1):
            value += work[row, i] * powers[u64(degree - i), u64(j)]
        if value == int(value * reciprocal + 0.5) * p:  # a division would take far longer
            return j
    return 0
