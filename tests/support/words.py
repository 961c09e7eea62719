"""Highly periodic words and the faults that hide in them. Random words almost never hide one."""

from itertools import combinations, product

import numpy as np
from hypothesis import strategies as st


def periodic_word(rng, q, n, period=4, stretch=14):
    """Return n symbols in stretches of period at most `period`, which often overlap."""
    word = []
    while len(word) < n:
        step = int(rng.integers(1, period + 1))
        word += rng.integers(0, q, max(rng.integers(0, step + 1), step - len(word))).tolist()
        for _ in range(rng.integers(0, stretch + 1)):
            word.append(word[-step])
    return np.array(word[:n], np.int64)


def skip_set(rng, reads, count, burst=None):
    """Return `count` sorted indices below `reads`, often adjacent or near, often at an end.

    With `burst`, no more than that many are adjacent, and fewer may come back if they do not fit.
    """
    chosen = set()
    for _ in range(20 * count):
        if len(chosen) == min(count, reads):
            break
        style = rng.random()
        if chosen and style < 0.6:
            index = sorted(chosen)[rng.integers(len(chosen))] + (-1, 1, 1, 2, 3)[rng.integers(5)]
        elif style > 0.9:
            index = (0, reads - 1)[rng.integers(2)]
        else:
            index = int(rng.integers(reads))
        if 0 <= index < reads and (burst is None or longest_burst(chosen | {index}) <= burst):
            chosen.add(index)
    return sorted(chosen)


def longest_burst(skipped):
    """Return the length of the longest run of adjacent indices."""
    length = {}
    for index in sorted(skipped):
        length[index] = length.get(index - 1, 0) + 1
    return max(length.values(), default=0)


def without(reads, skipped):
    """Return `reads` less those at the indices `skipped`."""
    return np.delete(np.asarray(reads), np.array(skipped, np.int64))


def all_words(q, n):
    """Yield every word of n symbols, as a tuple."""
    return product(range(q), repeat=n)


def all_skips(reads, t):
    """Return every distinct stream, as a tuple, that 0 to t skips leave of `reads`."""
    reads = np.asarray(reads).tolist()
    sizes = range(max(len(reads) - t, 0), len(reads) + 1)
    return sorted({kept for size in sizes for kept in combinations(reads, size)})


def generators():
    """A hypothesis strategy for seeded NumPy generators."""
    return st.integers(0, 2**32 - 1).map(np.random.default_rng)


@st.composite
def periodic_words(draw, q, n, period=4, stretch=14):
    """A hypothesis strategy for lists of n symbols like `periodic_word`'s, which shrinks well."""
    word = []
    while len(word) < n:
        unit = draw(st.lists(st.integers(0, q - 1), min_size=1, max_size=period))
        length = draw(st.integers(1, stretch))
        word += (unit * length)[:length]
    return word[:n]
