"""Block codes by name."""

from difflib import get_close_matches

import numpy as np

from .block import BlockCode
from .errors import InputError
from .stitched import PlainCode

KINDS = ("none", "published", "compact", "pattern-free", "vt")


def block_code(
    kind: str,
    *,
    q: int,
    ell: int,
    k: int,
    t: int | None = None,
    burst: int | None = None,
    repeats: bool = False,
    check_bits: int = 0,
    max_homopolymer: int | None = None,
    search: bool = True,
) -> BlockCode:
    """Return a code for messages of `k` symbols below `q`, read `ell` at a time.

    >>> code = block_code("none", q=4, ell=6, k=128, check_bits=32)
    >>> code.length
    156

    `t` is how many skips (`published`) or hidden symbols (`compact`) to correct, `burst` the most
    skips in a row, and `repeats` whether reads may come twice. A kind ignores those it has no use
    for; the code's attributes and `guarantee` say what holds. `check_bits` is the width of a CRC,
    which also lets the decoder `search` past the guarantee. `max_homopolymer` needs `pattern-free`.
    """
    if kind not in KINDS:
        close = get_close_matches(str(kind).lower(), KINDS, 1)
        hint = f'did you mean "{close[0]}"?' if close else f"choose from {', '.join(KINDS)}"
        raise InputError(f"there is no code of kind {kind!r}; {hint}")
    for name, flag in (("repeats", repeats), ("search", search)):
        if not isinstance(flag, bool | np.bool_):
            raise InputError(f"{name} must be true or false, not {flag!r}")
    if max_homopolymer is not None and kind != "pattern-free":
        raise InputError(f"kind {kind} cannot cap runs; use pattern-free or drop max_homopolymer")

    shared = {"q": q, "k": k, "check_bits": check_bits, "search": search}
    repeats = bool(repeats)
    if kind == "none":
        return PlainCode(**shared, ell=ell, repeats=repeats)
    if kind == "published":
        from .published import PublishedCode

        return PublishedCode(**shared, ell=ell, t=t)
    if kind == "vt":
        from .vt import VtCode

        return VtCode(**shared)
    if kind == "compact":
        from .compact import CompactCode

        return CompactCode(**shared, ell=ell, t=t, burst=burst, repeats=repeats)
    from .pattern_free import PatternFreeCode

    return PatternFreeCode(
        **shared, ell=ell, t=t, burst=burst, repeats=repeats, max_homopolymer=max_homopolymer
    )
