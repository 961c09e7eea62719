"""The batch path: a device's reads with no clock, no queues and no return trips.

It draws the faults that the SimPy device would, so each block meets the same fate in both, as long
as a racetrack's controller has brought the track home. `why_simpy` says when it may not have.
"""

from collections.abc import Iterator

import numpy as np

from ..codec import BlockCode, Status
from ..codec.channel import Array
from ..emulator import Scenario
from ..emulator.faults import READ_TRIP, Faults, FaultSource, Trips
from ..emulator.nanopore.device import copies_of
from ..emulator.nanopore.settings import NanoporeSettings
from ..emulator.outcomes import Bytes, Verdicts, judge
from ..emulator.payload import Blocks
from ..emulator.racetrack.settings import RacetrackSettings
from .readers import Reader, reader_for

BATCH_READS = 2**20
MAX_BATCH_SYMBOLS = 2**22
STEADY = 0.1
"""With more slips a pulse than this, the controller may run out of probes."""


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
    """Say whether a racetrack's controller may take another place for home, or give up."""
    device = scenario.device
    if not isinstance(device, RacetrackSettings):
        return False
    longest = len(np.trim_zeros(np.array(device.over_shift_sizes), "b"))
    if max(device.over_shift) + max(device.under_shift) > STEADY:
        return True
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
    faulty = min(max(reader.mean_faults, 1e-9), 1)
    coverage = max(device.coverage, 1) if isinstance(device, NanoporeSettings) else 1
    size = int(min(BATCH_READS / faulty, MAX_BATCH_SYMBOLS) / (reader.span * coverage)) + 1
    for start in range(first, stop, size):
        count = min(size, stop - start)
        copies = np.ones(count, np.int64)
        if isinstance(device, NanoporeSettings):
            copies = copies_of(device, scenario.seed, start, count)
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
            stored = payload.messages(start, count).compress(eventful, axis=0)
            some = carry(code, reader, stored, faults.take(trips), among)
            verdicts.outcome[eventful], verdicts.faults[eventful] = some.outcome, some.faults
            verdicts.status[eventful] = some.status
        yield verdicts
