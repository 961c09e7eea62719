"""The batch path: a device's reads with no clock, no queues and no return trips.

It draws the faults that the SimPy device would, so each block meets the same fate in both, as long
as a racetrack's controller has brought the track home. `why_simpy` says when it may not have.
"""

from collections.abc import Iterator

import numpy as np
from numba import njit

from ..codec import BlockCode, Status, Streams
from ..codec.batches import check
from ..codec.channel import Array
from ..emulator import Scenario
from ..emulator.faults import READ_TRIP, Faults, FaultSource, Rates, Trips
from ..emulator.faults.effects import Walk, miscall, per_trip, walk_frames, walk_pulses
from ..emulator.faults.model import READ
from ..emulator.nanopore.device import FlowCell
from ..emulator.nanopore.sensor import CallSensor
from ..emulator.nanopore.settings import NanoporeSettings
from ..emulator.outcomes import Bytes, Verdicts, judge
from ..emulator.payload import Blocks
from ..emulator.racetrack.settings import RacetrackSettings
from ..firmware_models.track_controller import MAX_EXTRA_SWEEPS
from ..firmware_models.track_layout import TrackLayout

BATCH_READS = 2**17
MAX_BATCH_SYMBOLS = 2**22


class TrackReader:
    """Reads a track that stands at home, markers and guard included, and cuts the frame out."""

    def __init__(self, settings: RacetrackSettings, ell: int, length: int) -> None:
        self.layout = TrackLayout(ell, length, settings.guard_for(length))
        self.rates: Rates = settings.rates()
        self.first, self.span = -self.layout.frame_start, self.layout.sweep + 1
        self.footprint = self.layout.domains
        self._settings = settings

    def resized(self, length: int) -> "TrackReader":
        """Return a reader of the same device for frames of another length."""
        return TrackReader(self._settings, self.layout.ell, length)

    def read(self, frames: Bytes, faults: Faults) -> tuple[Streams, Array]:
        """Return what reaches the decoder from each frame, and how many faults struck it."""
        layout, ell = self.layout, self.layout.ell
        tracks = np.tile(layout.blank()[layout.home - ell + 1 :], (len(frames), 1))
        tracks[:, ell + 1 : ell + 1 + layout.length] = frames
        pulses, sweeps = np.full(len(frames), layout.sweep), 0
        while True:
            walk = walk_pulses(faults, self.first, pulses)
            beats = check(_sense(tracks, walk, self.first, 2, ell), 2, ell)
            owed = layout.pulses_owed(beats)
            if not owed.any() or sweeps == MAX_EXTRA_SWEEPS:
                break
            pulses, sweeps = pulses + owed, sweeps + 1
        in_block = faults.table[:, READ] <= layout.marker_end + self.first
        return layout.cut_frames(beats)[0], per_trip(faults, walk.struck & in_block)


class PoreReader:
    """Reads a strand from end to end."""

    def __init__(self, settings: NanoporeSettings, ell: int, length: int) -> None:
        self.rates: Rates = settings.rates
        self.first, self.span = 0, length - ell + 1
        self.footprint = length
        self._q, self._ell = settings.q, ell

    def read(self, frames: Bytes, faults: Faults) -> tuple[Streams, Array]:
        """Return what reaches the decoder from each frame, and how many faults struck it."""
        walk = walk_frames(faults, np.full(len(frames), self.span))
        return _sense(frames, walk, 0, self._q, self._ell), per_trip(faults, walk.struck)


Reader = TrackReader | PoreReader


def reader_for(scenario: Scenario, code: BlockCode) -> Reader:
    """Return the batch path's stand-in for the scenario's device."""
    if isinstance(scenario.device, RacetrackSettings):
        return TrackReader(scenario.device, code.ell, code.length)
    return PoreReader(scenario.device, code.ell, code.length)


def mean_faults(reader: Reader) -> float:
    """Return the faults that a trip can expect."""
    return (reader.rates.skip + reader.rates.miscall + reader.rates.repeat) * reader.span


def _sense(words: Bytes, walk: Walk, first: int, q: int, ell: int) -> Streams:
    reads = _look(words, walk.positions, walk.starts, first, q // 2, ell)
    miscall(reads, walk, q, ell)
    return Streams(reads, walk.starts)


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


def why_not_batch(scenario: Scenario) -> str | None:
    """Return what in a scenario needs the SimPy device, whatever the code."""
    device, workload = scenario.device, scenario.workload
    reasons = {"workload.file": workload.file, "workload.trace": workload.trace}
    if isinstance(device, RacetrackSettings):
        reasons |= {"device.realign = false": not device.realign, "device.guard": device.guard}
        reasons |= {"[[fault]] on a racetrack": scenario.fault}
    else:
        reasons |= {"[device.signal]": device.signal}
    return next((reason for reason, holds in reasons.items() if holds), None)


def may_miss_home(scenario: Scenario, code: BlockCode) -> bool:
    """Say whether a fault or two can make a racetrack's controller take another place for home."""
    device = scenario.device
    if not isinstance(device, RacetrackSettings):
        return False
    longest = len(np.trim_zeros(np.array(device.over_shift_sizes), "b"))
    return device.miscall > 0 or longest * any(device.over_shift) > code.ell - 2


def carry(
    code: BlockCode, reader: Reader, stored: Bytes, faults: Faults, owner: Array | None = None
) -> Verdicts:
    """Encode, read, decode and judge. Trip i reads `stored[owner[i]]`, by default `stored[i]`."""
    frames = code.encode_batch(stored)
    streams, struck = reader.read(frames if owner is None else frames[owner], faults)
    decoded, status = code.decode_batch(streams)
    return judge(
        stored, np.arange(len(stored)) if owner is None else owner, struck, decoded, status
    )


def batch_verdicts(
    scenario: Scenario, code: BlockCode, source: FaultSource, first: int, stop: int
) -> Iterator[Verdicts]:
    """Yield the verdicts of blocks `first` to `stop - 1`. Those with no fault are not decoded."""
    reader, payload, device = reader_for(scenario, code), Blocks(scenario, code), scenario.device
    faulty = min(max(mean_faults(reader), 1e-9), 1)
    coverage = max(device.coverage, 1) if isinstance(device, NanoporeSettings) else 1
    size = int(min(BATCH_READS / faulty, MAX_BATCH_SYMBOLS) / (reader.span * coverage)) + 1
    for start in range(first, stop, size):
        count = min(size, stop - start)
        copies = np.ones(count, np.int64)
        if isinstance(device, NanoporeSettings):
            sensor = CallSensor(device, code.ell, source, scenario.seed)
            copies = FlowCell(device, sensor, scenario.seed)._copies(start, count)
        owner = np.repeat(np.arange(count), copies)
        number = READ_TRIP + np.arange(len(owner)) - np.searchsorted(owner, owner)
        span = np.full(len(owner), reader.span)
        faults = source.draw(Trips(start + owner, number, span, reader.rates, reader.first))

        eventful = (np.bincount(owner, np.diff(faults.starts), count) > 0) | (copies == 0)
        status = np.full(count, Status.GUARANTEED, np.uint8)
        verdicts = Verdicts(np.zeros(count, np.uint8), np.zeros(count, np.int64), status)
        if eventful.any():
            trips = np.flatnonzero(eventful[owner])
            among = None if np.all(copies == 1) else (np.cumsum(eventful) - 1)[owner[trips]]
            stored = payload.messages(start, count)[eventful]
            some = carry(code, reader, stored, faults.take(trips), among)
            verdicts.outcome[eventful], verdicts.faults[eventful] = some.outcome, some.faults
            verdicts.status[eventful] = some.status
        yield verdicts
