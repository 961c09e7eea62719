"""Enumerative coding of many words. The first seven arguments of a coder are its `Plan`."""

import numpy as np
from numpy.typing import NDArray

from ..channel import Array, Flags, Symbols
from .common import kernel, log2_exact, split, u64

# One word's steps each wait for the last. Steps of different words overlap in the processor.
ABREAST = 8


@kernel
def add_symbols(rows: Symbols, addend: Array, q: int) -> Symbols:
    """Return `(rows + addend) % q`."""
    sums = np.empty_like(rows)
    for b in range(len(rows)):
        for i in range(len(addend)):
            total = rows[b, i] + addend[i]
            sums[b, i] = total - q if total >= q else total
    return sums


@kernel
def spell_words(
    start: int,
    head: int,
    step: NDArray[np.int32],
    below: NDArray[np.float64],
    rows: Array,
    scales: NDArray[np.float64],
    shifts: Array,
    numbers: Symbols,
    frames: Symbols,
    at: int,
) -> None:
    """Write the word for each row of `numbers` into its frame, from column `at` on."""
    q = step.shape[1]
    windows, states = np.empty(ABREAST, np.int64), np.empty(ABREAST, np.uint64)
    for first in range(0, len(numbers), ABREAST):
        lanes = min(ABREAST, len(numbers) - first)
        for lane in range(lanes):
            windows[lane], states[lane] = 0, start
            for digit in range(head):
                windows[lane] = windows[lane] * q + numbers[first + lane, digit]
        digit = head
        for place in range(len(rows)):
            row, scale, shift = u64(rows[place]), scales[place], shifts[place]
            for lane in range(lanes):
                b, window, state = u64(first + lane), windows[lane], states[lane]
                if shift:
                    window = window * q + numbers[b, u64(digit)]
                past = float(window + 1)
                if q == 4:
                    symbol = u64(below[row, state, 1] * scale < past)
                    symbol += u64(below[row, state, 2] * scale < past)
                    symbol += u64(below[row, state, 3] * scale < past)
                else:
                    symbol = u64(below[row, state, 1] * scale < past)
                    for other in range(2, q):
                        symbol += u64(below[row, state, other] * scale < past)
                windows[lane] = window - int(below[row, state, symbol] * scale)
                states[lane] = step[state, symbol]
                frames[b, u64(at + place)] = symbol
            digit += shift


@kernel
def rank_words(
    start: int,
    head: int,
    step: NDArray[np.int32],
    below: NDArray[np.float64],
    rows: Array,
    scales: NDArray[np.float64],
    shifts: Array,
    after: Array,
    words: Symbols,
    stops: Array,
    numbers: Symbols,
    ok: Flags,
) -> None:
    """For each block still `ok`, rank the word that ends, followed by `after`, at `stops[b]`."""
    q, length = step.shape[1], len(rows)
    bits = log2_exact(q)
    passed = np.empty(length, np.int64)
    for b in range(len(ok)):
        if not ok[b]:
            continue
        first = stops[b] - len(after) - length
        state, good = u64(start), True
        for place in range(length):
            symbol = words[u64(first + place)]
            if symbol >= q:
                good = False
                break
            passed[place] = int(below[u64(rows[place]), state, symbol] * scales[place])
            state = u64(step[state, symbol])
        for place in range(len(after)):
            good &= words[u64(first + length + place)] == after[place]
            state = u64(step[state, after[place]])
        if not (good and state):
            ok[b] = False
            continue
        window, digit = 0, numbers.shape[1]
        for place in range(length - 1, -1, -1):
            window += passed[u64(place)]
            if shifts[u64(place)]:
                digit -= 1
                window, numbers[b, u64(digit)] = split(window, q, bits)
        for digit in range(head - 1, -1, -1):
            window, numbers[b, u64(digit)] = split(window, q, bits)
        ok[b] = window == 0
