"""What the kernels share.

Kernels trust their callers: they check no bounds and no divisor. A first run waits for the
compiler, which is slowest on allocation, reference counts and kernels that call large kernels. So
where it can, Python allocates the arrays and calls one small `bare` kernel after another.
"""

from typing import Any

import numba

kernel: Any = numba.njit(cache=True, nogil=True, error_model="numpy")
bare: Any = numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False)
inline: Any = numba.njit(inline="always", error_model="numpy")
helper: Any = numba.njit(
    error_model="numpy",
    forceinline=True,
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
    _nrt=False,
)

# An unsigned index spares Numba's test for a negative one, which keeps a loop from vectorising.
u64: Any = numba.uint64


@helper
def log2_exact(q: int) -> int:
    """Return log2 q if q is a power of two, else 0."""
    bits = 0
    while 1 << bits < q:
        bits += 1
    return bits if 1 << bits == q else 0


@helper
def split(value: int, q: int, bits: int) -> tuple[int, int]:
    """Return divmod(value, q), without dividing where `bits` is `log2_exact(q)` and not 0."""
    if bits:
        return value >> bits, value & (q - 1)
    high = int(numba.int64(u64(value) // u64(q)))
    return high, value - high * q
