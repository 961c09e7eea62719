"""Codes whose decoder starts from the stitched word, and `none`, which stops there."""

from abc import abstractmethod

import numpy as np

from .block import BlockCode
from .channel import Array, Flags, Symbols, from_digits, gaps, join
from .checker import Beats
from .errors import DecodeError
from .explanation import Explanation


class StitchedCode(BlockCode):
    """A code that drops repeats if asked, puts u and v back, stitches, and then sees a word."""

    def _correct(self, beats: Beats, notes: Explanation) -> Array:
        q, ell, reads = self.q, self.ell, beats.reads
        u, v = from_digits(self.u, q), from_digits(self.v, q)
        constant = reads % ((q**ell - 1) // (q - 1)) == 0
        dropped = beats.repeated & ~constant & self.repeats
        dropped[0] = False
        notes.dropped = np.flatnonzero(dropped).tolist()

        first, last = (gaps(np.array(pair), q, ell)[1] for pair in ((u, reads[0]), (reads[-1], v)))
        gap = np.concatenate([[ell - 1, first], beats.gap[1:], [last]])
        kept = np.concatenate([[True, reads[0] != u], ~dropped[1:], [reads[-1] != v]])
        word = join(np.concatenate([[u], reads, [v]])[kept], gap[kept], q)
        notes.stitched = word.tolist()

        missing = self.length - len(word)
        if not -self._slack[1] <= missing <= self._slack[0]:
            size = f"{count(abs(missing), 'symbol')} too {'short' if missing > 0 else 'long'}"
            raise DecodeError(f"the stitched word is {size}")
        if not np.array_equal(word[-ell:], self.v):
            raise DecodeError("the stitched word does not end with v")
        return self._correct_word(word, notes)

    def _correct_batch(self, beats: Beats) -> tuple[Symbols, Flags]:
        from .kernels.channel import stitch_blocks

        u, v = from_digits(self.u, self.q), from_digits(self.v, self.q)
        longest = self.length + self._slack[1]
        return self._correct_words(
            *stitch_blocks(beats, self.q, self.ell, u, v, self.repeats, longest)
        )

    def _blank_frames(self, blocks: int) -> Symbols:
        """Return frames that hold u, zeros and v."""
        frames = np.zeros((blocks, self.length), np.uint8)
        frames[:, : self.ell], frames[:, -self.ell :] = self.u, self.v
        return frames

    @abstractmethod
    def _correct_word(self, word: Array, notes: Explanation) -> Array:
        """Return the payload of a word from u to v whose length is within the slack."""

    @abstractmethod
    def _correct_words(self, words: Symbols, starts: Array) -> tuple[Symbols, Flags]:
        """Do `_correct_word` for words that start with u, of any length and with any ending."""


class PlainCode(StitchedCode):
    """The kind `none`: u, the payload, v."""

    kind = "none"

    def __init__(
        self, *, q: int, ell: int, k: int, repeats: bool, check_bits: int, search: bool
    ) -> None:
        super().__init__(q=q, ell=ell, k=k, check_bits=check_bits, search=search)
        self.repeats = repeats and self.ell > 1
        self.length = self._payload_length + 2 * self.ell
        faults = "skips and repeats" if self.repeats else "skips"
        self.guarantee = f"Corrects only the {faults} that hide no symbol from stitching."

    def _frame(self, payload: Array) -> Array:
        return np.concatenate([self.u, payload, self.v])

    def _correct_word(self, word: Array, notes: Explanation) -> Array:
        return word[self.ell : -self.ell]

    def _frame_batch(self, payloads: Symbols) -> Symbols:
        frames = self._blank_frames(len(payloads))
        frames[:, self.ell : -self.ell] = payloads
        return frames

    def _correct_words(self, words: Symbols, starts: Array) -> tuple[Symbols, Flags]:
        ok = np.diff(starts) == self.length
        frames = np.zeros((len(ok), self.length), np.uint8)
        if ok.any():
            frames[ok] = np.lib.stride_tricks.sliding_window_view(words, self.length)[
                starts[:-1][ok]
            ]
        ok &= np.all(frames[:, -self.ell :] == self.v, axis=1)
        return np.ascontiguousarray(frames[:, self.ell : -self.ell]), ok


def any_bursts(burst: int, repeats: bool) -> str:
    """Return the faults that a guarantee names."""
    skips = "isolated skips" if burst == 1 else f"bursts of up to {burst} skips"
    return f"any number of {skips}{' and of repeats' * repeats}"


def count(number: int, noun: str) -> str:
    """Return "1 skip" or "2 skips"."""
    return f"{number} {noun}{'' if number == 1 else 's'}"
