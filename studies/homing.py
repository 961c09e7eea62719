"""Blocks that a racetrack loses because its controller takes another place for home.

That needs a fault on a probe, the few steps from the guard up to the marker. The SimPy device runs
with faults far likelier there, and each error is weighted by how much less likely its faults are.
"""

from dataclasses import replace

import numpy as np

from ..codec import BlockCode
from ..codec.channel import Array
from ..emulator import Scenario
from ..emulator.faults import Faults, Kind, Rates, Trips
from ..emulator.faults.model import COUNT, KIND
from ..emulator.faults.random import RandomFaults
from ..emulator.outcomes import Outcome
from ..emulator.payload import Blocks
from ..emulator.rig import build_device, carry_batch
from .counts import Counts
from .readers import TrackReader
from .strata import Floats

FAULTS_PER_PROBE = 0.2  # of each kind that the device has


class _Tilted:
    """Faults on the way home, for blocks `first` to `first + count - 1` alone."""

    def __init__(self, seed: int, probe: int, first: int, count: int) -> None:
        self._random, self._probe, self._first = RandomFaults(seed), probe, first
        self.log_weights = np.zeros(count)
        self.struck = np.zeros(count, np.bool_)

    def draw(self, trips: Trips) -> Faults:
        """Return the faults of each trip, and keep the blocks' weights up to date."""
        sample = trips.block - self._first
        if trips.reading or sample.max(initial=0) >= len(self.struck):
            return self._random.draw(replace(trips, rates=Rates()))
        # Once struck, a block goes on at the true rates. Tilting the many probes of a lost track
        # would give it weights too large to be sampled.
        tilted = (trips.span <= self._probe) & ~self.struck[sample]
        others = self._random.draw(replace(trips, span=trips.span * ~tilted))
        return others + self._draw_tilted(replace(trips, span=trips.span * tilted), sample)

    def _draw_tilted(self, trips: Trips, sample: Array) -> Faults:
        true = {kind: getattr(trips.rates, kind.name.lower()) for kind in Kind}
        used = {kind: max(p, FAULTS_PER_PROBE / self._probe) for kind, p in true.items() if p}
        rates = replace(trips.rates, **{kind.name.lower(): p for kind, p in used.items()})
        faults = self._random.draw(replace(trips, rates=rates))
        for kind, chance in used.items():
            # Each extra read is a draw of its own, and the one that ends them is a miss.
            is_repeat = kind == Kind.REPEAT
            hits = (faults.table[:, KIND] == kind) * (faults.table[:, COUNT] if is_repeat else 1)
            hits = np.bincount(faults.trip, hits, len(sample))
            misses = trips.span - hits * (not is_repeat)
            self.log_weights[sample] += hits * np.log(true[kind] / chance)
            self.log_weights[sample] += misses * (np.log1p(-true[kind]) - np.log1p(-chance))
        self.struck[sample] |= np.diff(faults.starts) > 0
        return faults


class Homing:
    """Samples accesses whose read has no fault. `weights` has those of the ones that were lost."""

    def __init__(self, scenario: Scenario, code: BlockCode, reader: TrackReader) -> None:
        self._scenario, self._code, self._probe = scenario, code, reader.layout.guard + 1
        rates = reader.rates
        per_probe = (rates.skip + rates.miscall + rates.repeat) * self._probe
        self.chance = min(4 * per_probe, 1.0)
        """A bound that needs no sample: two probes, or twice as many after slips."""
        self.heaviest = 0.0
        self.weights: Floats = np.empty(0)

    def sample(self, first: int, count: int) -> Counts:
        """Make `count` accesses, and a faultless one after each, which a lost track also ruins."""
        code, scenario = self._code, self._scenario
        settings = scenario.device.model_copy(update={"tracks": count})
        faults = _Tilted(scenario.seed, self._probe, first, count)
        bank = scenario.model_copy(update={"device": settings})
        device = build_device(bank, code, faults)
        payload = Blocks(scenario, code)
        own, after = (
            carry_batch(code, payload, device, at, count).verdicts for at in (first, first + count)
        )
        lost = (own.outcome >= Outcome.FAILED).astype(int) + (after.outcome >= Outcome.FAILED)
        weights = np.exp(faults.log_weights)
        self.heaviest = max(self.heaviest, float(weights[faults.struck].max(initial=0)))
        self.weights = np.append(self.weights, (weights * lost)[lost > 0])
        return Counts.of(replace(own, outcome=np.maximum(own.outcome, after.outcome)))
