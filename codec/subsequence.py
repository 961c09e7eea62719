"""The last check of `published` and `vt`: could the frame have given the word that was read?"""

from .channel import Array


def is_subsequence(short: Array, long: Array) -> bool:
    """Say whether deleting symbols from `long` can leave `short`."""
    rest = iter(long.tolist())
    return all(symbol in rest for symbol in short.tolist())
