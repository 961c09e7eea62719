"""Syndromes as base-q digits in a frame. Together their parts may pass 64 bits."""

import numpy as np

from ..channel import Array, Symbols
from .common import bare, log2_exact, split


def spell_numbers(parts: Array, moduli: tuple[int, ...], q: int, count: int) -> Symbols:
    """Return each row of `parts`, taken as one mixed-radix number, in `count` digits."""
    digits = np.zeros((len(parts), count), np.int64)
    _convert(parts, np.array(moduli), np.full(count, q), digits)
    return digits.astype(np.uint8)


def read_numbers(digits: Symbols, moduli: tuple[int, ...], q: int) -> Array:
    """Undo `spell_numbers`. A number that is too large wraps round."""
    parts = np.zeros((len(digits), len(moduli)), np.int64)
    _convert(digits.astype(np.int64, "C"), np.full(digits.shape[1], q), np.array(moduli), parts)
    return parts


@bare
def _convert(numbers: Array, old: Array, new: Array, converted: Array) -> None:
    """Change each row's radices by Horner's rule, taking as many places at a time as fit."""
    room, bits = 2**62, log2_exact(new[0])
    for radix in new:
        room = min(room, 2**62 // radix)
        bits *= radix == new[0]
    taken = 0
    while taken < len(old):
        stop, scale = taken + 1, old[taken]
        while stop < len(old) and scale <= room // old[stop]:
            stop, scale = stop + 1, scale * old[stop]
        for b in range(len(numbers)):
            carry = 0
            for i in range(taken, stop):
                carry = carry * old[i] + numbers[b, i]
            for i in range(len(new) - 1, -1, -1):
                carry, converted[b, i] = split(converted[b, i] * scale + carry, new[i], bits)
        taken = stop
