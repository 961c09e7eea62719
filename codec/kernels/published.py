"""The segments of `published`, for many blocks."""

from typing import TYPE_CHECKING

import numpy as np

from ..channel import Array, Flags, Symbols
from .common import kernel
from .constructions import Words
from .digits import read_numbers, spell_numbers

if TYPE_CHECKING:
    from ..published import Segment


def spell_segment(segment: "Segment", frames: Symbols) -> Symbols:
    """Do `Segment.spell` for each frame."""
    code = segment.construction
    syndromes = Words(code, frames, segment.first, segment.stop).syndromes()
    return spell_numbers(syndromes, np.array(code.moduli), code.q, segment.digits)


def restore_segment(
    segment: "Segment", words: Symbols, starts: Array, hidden: Array, digits: Symbols, ok: Flags
) -> Symbols:
    """Do `Segment.cut` and `restore` for the words at `starts`; clear `ok` where that fails."""
    code = segment.construction
    rows = np.zeros((len(starts), code.length), np.uint8)
    lacking = _cut(words, starts + segment.first, hidden, code.ell, segment.first > 0, rows)
    ok &= lacking >= 0
    for count in range(1, code.t + 1):
        chosen = np.flatnonzero(ok & (lacking == count))
        if len(chosen):
            short = Words(code, rows[chosen], 0, code.length - count)
            ok[chosen] = short.repair(read_numbers(digits[chosen], np.array(code.moduli), code.q))
            rows[chosen] = short.rows
    return rows[:, code.ell : -code.ell]


@kernel
def _cut(
    words: Symbols, starts: Array, hidden: Array, ell: int, leading: bool, rows: Symbols
) -> Array:
    """Copy each cut into a row of zeros, and return how many symbols it then lacks."""
    lacking = np.empty(len(rows), np.int64)
    for b in range(len(rows)):
        word = words[starts[b] : starts[b] + rows.shape[1] - hidden[b]]
        before, after = ell * leading, ell
        while before and word[ell - before] == 0:
            before -= 1
        while after and word[len(word) - 1 - ell + after] == 0:
            after -= 1
        lacking[b] = hidden[b] - before - after
        if lacking[b] >= 0:
            row = rows[b, before:]
            for i in range(len(word)):
                row[i] = word[i]
    return lacking
