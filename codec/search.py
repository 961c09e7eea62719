"""Search past the guarantee."""

from typing import TYPE_CHECKING

from .channel import Array, Symbols
from .checker import Beats

if TYPE_CHECKING:
    from .block import BlockCode

MAX_TRIES = 4096


class Search:
    """Gathers the blocks that a code's own decoder gave up on."""

    def __init__(self, code: "BlockCode") -> None:
        self.candidates = 0

    @staticmethod
    def tries(check_bits: int) -> int:
        """Return how many candidates of one block may be put to the CRC."""
        return min(2 ** max(check_bits // 2 - 1, 0), MAX_TRIES)

    def add(self, beats: Beats, blocks: Array, first: int) -> None:
        """Take these blocks of `beats`, whose own first block has the number `first`."""

    def finish(self) -> list[tuple[Array, Symbols]]:
        """Return the numbers of the blocks that were found, and their messages, in groups."""
        return []
