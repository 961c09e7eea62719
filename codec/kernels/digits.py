"""Syndromes as base-q digits in a frame. Together their parts may pass 64 bits."""

import numpy as np

from ..channel import Array, Symbols
from .common import kernel, log2_exact, split


@kernel
def spell_numbers(parts: Array, moduli: Array, q: int, count: int) -> Symbols:
    """Return each row of `parts`, taken as one mixed-radix number, in `count` digits."""
    bits = log2_exact(q)
    rows = np.zeros((len(parts), count), np.uint8)
    for b in range(len(rows)):
        digits = rows[b]
        for part in range(len(moduli)):
            carry = parts[b, part]
            for place in range(len(digits) - 1, -1, -1):
                carry, digits[place] = split(digits[place] * moduli[part] + carry, q, bits)
    return rows


@kernel
def read_numbers(rows: Symbols, moduli: Array, q: int) -> Array:
    """Undo `spell_numbers`. A number that is too large wraps round."""
    parts = np.zeros((len(rows), len(moduli)), np.int64)
    for b in range(len(rows)):
        for place in range(rows.shape[1]):
            carry = np.int64(rows[b, place])
            for part in range(len(moduli) - 1, -1, -1):
                value = parts[b, part] * q + carry
                carry = value // moduli[part]
                parts[b, part] = value - carry * moduli[part]
    return parts
