"""What the kernels share."""

from typing import Any

import numba

# Kernels trust their callers: no bounds checks, and no test for division by zero.
kernel: Any = numba.njit(cache=True, nogil=True, error_model="numpy")
inline: Any = numba.njit(inline="always", error_model="numpy")

# An unsigned index spares Numba's test for a negative one, which keeps a loop from vectorising.
u64: Any = numba.uint64


@inline
def log2_exact(q: int) -> int:
    """Return log2 q if q is a power of two, else 0."""
    bits = 0
    while 1 << bits < q:
        bits += 1
    return bits if 1 << bits == q else 0


@inline
def split(value: int, q: int, bits: int) -> tuple[int, int]:
    """Return divmod(value, q), without dividing where `bits` is `log2_exact(q)` and not 0."""
    if bits:
        return value >> bits, value & (q - 1)
    high = value // q
    return high, value - high * q
