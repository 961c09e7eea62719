"""`is_subsequence` for many blocks."""

from ..channel import Array, Flags, Symbols
from .common import kernel, u64


@kernel
def keep_subsequences(
    words: Symbols, starts: Array, stops: Array, frames: Symbols, ok: Flags
) -> None:
    """Clear `ok` unless the shorter of a block's word and frame is a subsequence of the longer."""
    for b in range(len(frames)):
        if not ok[b]:
            continue
        short, long = words[starts[b] : stops[b]], frames[b]
        if len(short) > len(long):
            short, long = long, short
        matched = 0
        for skipped in range(len(long) - len(short) + 1):
            while matched < len(short) and short[u64(matched)] == long[u64(matched + skipped)]:
                matched += 1
        ok[b] = matched == len(short)
