"""What the kernels share.

Kernels trust their callers: they check no bounds and no divisor. A first run waits for the
compiler, which is slowest on allocation, reference counts and kernels that call large kernels. So
where it can, Python allocates the arrays and calls one small `bare` kernel after another.
"""

from typing import Any

import numba
from numba.extending import intrinsic

_njit: Any = numba.njit
kernel: Any = _njit(cache=True, nogil=True, error_model="numpy")
bare: Any = _njit(cache=True, nogil=True, error_model="numpy", _nrt=False)
helper: Any = _njit(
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


def _eight_bytes(context: Any, builder: Any, array_type: Any, array: Any, at: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), at.type.as_pointer())


def _load8(_: Any, array: Any, at: Any) -> Any:
    """Read `array[at : at + 8]`, of contiguous bytes, as one integer."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_eight_bytes(context, builder, array, *values), align=1)

    return numba.int64(array, numba.int64), emit


def _store8(_: Any, array: Any, at: Any, value: Any) -> Any:
    """Write what `load8` read to `array[at : at + 8]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _eight_bytes(context, builder, array, *values[:2]), align=1)
        return context.get_dummy_value()

    return numba.void(array, numba.int64, numba.int64), emit


load8: Any = intrinsic(_load8)
store8: Any = intrinsic(_store8)
