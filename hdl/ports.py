"""The parameters and ports of `lmer_checker`, as the Python side needs to know them."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

from ..codec.errors import InputError

MAX_ELL = 16
PATIENCE = 1000  # clocks without a beat in or out, after which a design counts as hung


def checker_parameters(q: int, ell: int) -> dict[str, int]:
    """Return the module's parameters for this channel, or refuse the channel."""
    if q not in (2, 4):
        raise InputError(f"the RTL checker takes q = 2 or 4, not {q!r}; use the Python checker")
    if not isinstance(ell, Integral) or not 1 <= ell <= MAX_ELL:
        raise InputError(
            f"the RTL checker takes ell from 1 to {MAX_ELL}, not {ell!r}; use the Python checker"
        )
    return {"SYMBOL_BITS": int(q) // 2, "ELL": int(ell)}


def gap_bits(ell: int) -> int:
    """Return the width of `gap`, which is also the place of `repeated` in `tuser`."""
    return (int(ell) - 1).bit_length()


def checker_ports(q: int, ell: int) -> dict[str, int]:
    """Return the width of every port."""
    stream = {"tdata": q // 2 * ell, "tvalid": 1, "tlast": 1, "tready": 1}
    return {
        "clk": 1,
        "rst": 1,
        **{f"{side}_axis_{name}": width for side in "sm" for name, width in stream.items()},
        "m_axis_tuser": gap_bits(ell) + 1,
    }


def wrong_port(instance: Any, widths: Mapping[str, int]) -> str:
    """Say which port of a cocotb handle is missing or has the wrong width; nothing if none."""
    for name, width in widths.items():
        if not hasattr(instance, name):
            return f"the module has no port {name}"
        if (found := len(getattr(instance, name))) != width:
            return f"port {name} has {found} bits, and these parameters need {width}"
    return ""
