"""What a device's window reads from many frames, given their faults."""

from abc import ABC, abstractmethod

import numpy as np
from numba import njit

from ..codec import BlockCode, Streams
from ..codec.batches import check
from ..codec.channel import Array, Flags
from ..emulator import Scenario
from ..emulator.faults import Faults, Kind, Rates
from ..emulator.faults.effects import Walk, miscall, per_trip, walk_frames, walk_pulses
from ..emulator.faults.model import COUNT, KIND, READ
from ..emulator.nanopore.settings import NanoporeSettings
from ..emulator.outcomes import Bytes
from ..emulator.racetrack.device import MAX_EXTRA_SWEEPS
from ..emulator.racetrack.settings import RacetrackSettings

_SKIP, _MISCALL = int(Kind.SKIP), int(Kind.MISCALL)


class Reader(ABC):
    """A trip draws its faults at `rates`, for `span` positions from `first` on."""

    rates: Rates
    first: int
    span: int
    footprint: int
    _most_repeats: int  # that leave a trip as long as it is with none
    _last: int  # the last position where a skip or a repeat matters

    def __init__(self, q: int, ell: int) -> None:
        self._q, self._ell = q, ell
        self._room = np.empty(0, np.int64)

    @property
    def mean_faults(self) -> float:
        """Return the faults that a trip can expect."""
        return (self.rates.skip + self.rates.miscall + self.rates.repeat) * self.span

    @abstractmethod
    def read_fully(self, frames: Bytes, faults: Faults) -> tuple[Streams, Array]:
        """Return what reaches the decoder from each frame, and how many faults struck it."""

    def read(self, frames: Bytes, faults: Faults) -> tuple[Streams, Array]:
        """Do `read_fully`, in one pass for most frames. The next call overwrites the reads."""
        lmers = frames.shape[1] - self._ell + 1
        limits = lmers, self._last, self._most_repeats
        plain, lengths, struck = _plain(faults.table, faults.starts, *limits)
        rest = np.flatnonzero(~plain)
        others = np.empty(0, np.int64)
        if len(rest):
            streams, struck[rest] = self.read_fully(frames[rest], faults.take(rest))
            others, lengths[rest] = streams.reads, np.diff(streams.starts)
        starts = np.append(0, np.cumsum(lengths))
        if len(self._room) < starts[-1]:
            self._room = np.empty(starts[-1] * 5 // 4, np.int64)
        reads = self._room[: starts[-1]]
        window = self._q // 2, self._ell
        _read_plain(
            frames, faults.table, faults.starts, struck, plain, others, *window, starts, reads
        )
        return Streams(reads, starts), struck

    def _sense(self, words: Bytes, walk: Walk) -> Streams:
        reads = _look(words, walk.positions, walk.starts, self.first, self._q // 2, self._ell)
        miscall(reads, walk, self._q, self._ell)
        return Streams(reads, walk.starts)


class TrackReader(Reader):
    """Reads a track that stands at home, markers and guard included, and cuts the frame out."""

    def __init__(self, settings: RacetrackSettings, ell: int, length: int, repeats: bool) -> None:
        super().__init__(settings.q, ell)
        self.layout = settings.track_layout(ell, length, repeats)
        self.rates, self.footprint = settings.rates(), self.layout.domains
        self.first, self.span = -self.layout.frame_start, self.layout.sweep + 1
        self._settings, self._most_repeats = settings, self.layout.guard // 2
        self._last = self.layout.marker_end + self.first

    def resized(self, length: int) -> "TrackReader":
        """Return a reader of the same device for frames of another length."""
        return TrackReader(self._settings, self._ell, length, self.layout.repeats)

    def read_fully(self, frames: Bytes, faults: Faults) -> tuple[Streams, Array]:
        """Sweep as the controller does, until it takes the end marker to be passed."""
        layout, ell = self.layout, self._ell
        tracks = np.tile(layout.blank()[layout.home - ell + 1 :], (len(frames), 1))
        tracks[:, ell + 1 : ell + 1 + layout.length] = frames
        pulses, sweeps = np.full(len(frames), layout.sweep), 0
        while True:
            walk = walk_pulses(faults, self.first, pulses)
            beats = check(self._sense(tracks, walk), self._q, ell)
            owed = layout.pulses_owed(beats)
            if not owed.any() or sweeps == MAX_EXTRA_SWEEPS:
                break
            pulses, sweeps = pulses + owed, sweeps + 1
        in_block = faults.table[:, READ] <= self._last
        return layout.cut_frames(beats)[0], per_trip(faults, walk.struck & in_block)


class PoreReader(Reader):
    """Reads a strand from end to end."""

    def __init__(self, settings: NanoporeSettings, ell: int, length: int) -> None:
        super().__init__(settings.q, ell)
        self.rates, self.footprint = settings.rates, length
        self.first, self.span, self._most_repeats = 0, length - ell + 1, 2**40
        self._last = 2**40

    def read_fully(self, frames: Bytes, faults: Faults) -> tuple[Streams, Array]:
        """Walk each strand as the sensor does."""
        walk = walk_frames(faults, np.full(len(frames), self.span))
        return self._sense(frames, walk), per_trip(faults, walk.struck)


def reader_for(scenario: Scenario, code: BlockCode) -> Reader:
    """Return the batch path's stand-in for the scenario's device."""
    if isinstance(scenario.device, RacetrackSettings):
        return TrackReader(scenario.device, code.ell, code.length, code.repeats)
    return PoreReader(scenario.device, code.ell, code.length)


@njit(cache=True, nogil=True)
def _plain(
    table: Array, rows: Array, lmers: int, last: int, most_repeats: int
) -> tuple[Flags, Array, Array]:
    """Mark the trips with only skips and repeats, which neither overlap nor touch an end.

    Also returns the number of reads and of faults in each of those.
    """
    struck = np.zeros(len(rows) - 1, np.int64)
    plain, lengths = np.empty(len(rows) - 1, np.bool_), np.empty(len(rows) - 1, np.int64)
    for trip in range(len(plain)):
        simple, free, skipped, repeated = True, 1, 0, 0
        for row in range(rows[trip], rows[trip + 1]):
            read, kind, count = table[row, READ], table[row, KIND], table[row, COUNT]
            if read > last and kind != _MISCALL:
                continue
            struck[trip] += 1
            simple = simple and kind != _MISCALL and read >= free
            if kind == _SKIP:
                free, skipped = read + count, skipped + count
            else:
                free, repeated = read + 1, repeated + count
        plain[trip] = simple and free < lmers and repeated <= most_repeats
        lengths[trip] = lmers - skipped + repeated
    return plain, lengths, struck


@njit(cache=True, nogil=True)
def _read_plain(
    frames: Bytes,
    table: Array,
    rows: Array,
    struck: Array,
    plain: Flags,
    others: Array,
    bits: int,
    ell: int,
    starts: Array,
    reads: Array,
) -> None:
    """Fill in the reads of the plain trips, and copy those of the rest from `others`."""
    mask, taken = (1 << bits * ell) - 1, 0
    for trip in range(len(frames)):
        at, frame = starts[trip], frames[trip]
        if not plain[trip]:
            for i in range(starts[trip + 1] - at):
                reads[np.uint64(at + i)] = others[np.uint64(taken + i)]
            taken += starts[trip + 1] - at
            continue
        lmer, symbol = 0, ell - 1  # the next symbol to enter the window
        for i in range(symbol):
            lmer = lmer << bits | frame[i]
        for row in range(rows[trip], rows[trip] + struck[trip] + 1):
            is_fault = row < rows[trip] + struck[trip]
            is_skip = is_fault and table[row, KIND] == _SKIP
            stop = table[row, READ] + ell - is_skip if is_fault else len(frame)
            for i in range(stop - symbol):
                lmer = lmer << bits | frame[np.uint64(symbol + i)]
                reads[np.uint64(at + i)] = lmer & mask
            at, symbol = at + stop - symbol, stop
            for _ in range(table[row, COUNT] if is_fault else 0):
                if is_skip:
                    lmer, symbol = lmer << bits | frame[symbol], symbol + 1
                else:
                    reads[at], at = lmer & mask, at + 1


@njit(cache=True, nogil=True)
def _look(words: Bytes, positions: Array, starts: Array, first: int, bits: int, ell: int) -> Array:
    """Return the ℓ-mer at each position of each row. Past a row's end, all is blank."""
    reads = np.empty_like(positions)
    width, mask = words.shape[1], (1 << bits * ell) - 1
    lmers = np.zeros(width + ell, np.int64)
    for row in range(len(words)):
        lmer = 0
        for at in range(width):
            lmer = lmer << bits | words[row, at]
            lmers[at] = lmer & mask
        for at in range(width, width + ell):
            lmer <<= bits
            lmers[at] = lmer & mask
        for i in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            reads[i] = lmers[np.uint64(min(positions[i] - first, width) + ell - 1)]
    return reads
