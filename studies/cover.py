"""Which sets of faults a code's guarantee covers, whatever the message and wherever they fall."""

from dataclasses import dataclass, replace
from itertools import combinations, product
from math import comb

import numpy as np

from ..codec import BlockCode
from ..codec.channel import Array, windows
from ..emulator.faults import Faults, Kind
from ..emulator.faults.effects import walk_pulses
from .readers import Reader, TrackReader

MAX_AT_ENDS = 6
MAX_CASES = 2**16
"""Bursts near an end that have more cases than this are not tried, and count as not covered."""


@dataclass(frozen=True)
class Cover:
    """Faults are covered if their costs add up to at most `budget`, and none is a miscall.

    A racetrack's controller takes a read off the frame for each skip in a marker, so two bursts
    near one end can join into a longer one. At most `at_ends` bursts may fall near the ends.
    """

    code: BlockCode
    budget: int
    at_ends: int | None

    def skip_costs(self, sizes: Array) -> Array:
        """Return the most that a burst of each size takes from the budget."""
        code = self.code
        costs = sizes
        if code.kind == "pattern-free":
            costs = np.zeros_like(sizes)
        elif code.kind == "compact" and code.repeats:
            costs = sizes + 1  # it may look like a repeat, and the read after it is then dropped
        return np.where(sizes <= code.burst, costs, self.budget + 1)

    def repeat_costs(self, counts: Array) -> Array:
        """Return the most that each count of extra reads takes from the budget."""
        if not self.code.repeats or self.code.kind == "none":
            return np.full_like(counts, self.budget + 1)
        return np.zeros_like(counts) if self.code.kind == "pattern-free" else counts

    def ends(self, reader: Reader, faults: int) -> tuple[int, int]:
        """Return how many of a trip's first and last positions may be near an end of the frame."""
        if self.at_ends is None or not isinstance(reader, TrackReader):
            return 0, 0
        near = self.code.ell + self.code.burst + 3
        head = min(near, reader.span)
        skipped = faults * min(self.code.burst, len(reader.rates.burst_sizes))
        return head, min(near + skipped + reader.layout.guard, reader.span - head)


def cover_of(code: BlockCode, reader: Reader) -> Cover:
    """Return the guarantee as it holds on this device."""
    cover = Cover(code, 0 if code.kind in ("none", "pattern-free") else code.t, None)
    if not isinstance(reader, TrackReader):
        return cover
    # More hidden repeats than the guard is long could stop a sweep short of the end marker.
    cover = replace(cover, budget=min(cover.budget, reader.layout.guard))
    sizes = np.flatnonzero(reader.rates.burst_sizes[: code.burst]) + 1
    bursts = 1
    while bursts <= MAX_AT_ENDS and len(sizes) ** bursts <= MAX_CASES:
        choices = np.array(list(product(sizes, repeat=bursts)), np.int64).reshape(-1, bursts)
        choices = choices[cover.skip_costs(choices).sum(axis=1) <= cover.budget]
        if not len(choices):
            return cover
        if not all(_harmless(cover, reader, choices, at_start) for at_start in (True, False)):
            break
        bursts += 1
    return replace(cover, at_ends=bursts - 1)


def _harmless(cover: Cover, reader: TrackReader, choices: Array, at_start: bool) -> bool:
    """Try bursts of these sizes in every place near one end, beside every pattern of symbols.

    What the frame loses at that end must be a covered burst that costs no more than its causes.
    """
    code, bursts = cover.code, choices.shape[1]
    width, reach = code.burst + 1, int(choices.sum(axis=1).max())
    places = code.ell + code.burst + 3 + reach * (not at_start)
    if comb(places, bursts) * len(choices) * 2**width > MAX_CASES:
        return False
    patterns = np.arange(2**width)[:, None] >> np.arange(width) & 1
    u, middle, v = (np.tile(part, (2**width, 1)) for part in (code.u, [1, 0] * reach, code.v))
    frames = np.hstack([u, patterns, middle, middle, patterns, v]).astype(np.uint8)
    short, lmers = reader.resized(frames.shape[1]), windows(frames, 2, code.ell)
    last = lmers.shape[1] - 1

    lowest = short.first if at_start else last + code.ell + 2 - places
    due = lowest + np.array(list(combinations(range(places), bursts)))
    frame, place, choice = np.indices((len(frames), len(due), len(choices))).reshape(3, -1)
    sizes = choices[choice]
    reads = due[place] + np.cumsum(sizes, axis=1) - sizes
    table = np.stack(np.broadcast_arrays(reads, int(Kind.SKIP), sizes, 0), axis=2).reshape(-1, 4)
    faults = Faults(table, np.arange(len(frame) + 1) * bursts)
    kept = np.diff(short.read_fully(frames[frame], faults)[0].starts)

    # No fault is near the other end, so the number of reads kept tells where the cut fell.
    walk = walk_pulses(faults, short.first, np.full(len(frame), short.layout.sweep))
    before = walk.positions <= last if at_start else walk.positions < 0
    other_end = walk.starts[:-1] + np.add.reduceat(before, walk.starts[:-1])
    edge = walk.positions[other_end - kept if at_start else other_end + kept - 1]
    lost, causes = (
        (edge, reads < edge[:, None]) if at_start else (last - edge, reads > edge[:, None])
    )
    if lost.min() < 0 or lost.max() > width:
        return False
    if code.ell > 1:  # the decoder puts u or v back, unless it seems to be there
        lost = lost - (lmers[frame, edge] != lmers[frame, 0 if at_start else last])
    paid = (cover.skip_costs(sizes) * causes).sum(axis=1)
    return bool(np.all((lost == 0) | (cover.skip_costs(lost) <= paid)))
