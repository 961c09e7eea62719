"""Error rates that plain sampling cannot reach, from samples of each number of faults."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ..codec import BlockCode, InputError
from ..emulator import Scenario
from ..emulator.intervals import CONFIDENCE
from ..emulator.nanopore.settings import NanoporeSettings
from ..emulator.outcomes import describe_code
from ..emulator.payload import Blocks
from ..emulator.scenario import MAX_BLOCKS
from .batch import BATCH_READS, carry, may_miss_home, why_not_batch
from .bounds import weighted_interval
from .counts import Counts
from .cover import cover_of
from .homing import Homing
from .pieces import code_of
from .readers import Reader, TrackReader, reader_for
from .strata import NEGLIGIBLE, Strata, binomial

DEFAULT_FACTOR = 1.25
FLOOR = 1e-40
MAX_MEAN_FAULTS = 300
FIRST_SAMPLES = 16
SEARCH_EFFORT = 30
"""About how many plain blocks cost as much time as one that goes to search."""
HOMING_EFFORT = 20


@dataclass(frozen=True)
class StratumResult:
    """The blocks with this many faults that the guarantee may not cover."""

    faults: int
    chance: float  # exact
    blocks: int  # sampled
    errors: int
    rate: float  # its part of the block error rate


@dataclass(frozen=True)
class Estimate:
    """A block error rate with its 95% bounds. With no error seen, only `high` says anything."""

    block_error_rate: float
    low: float
    high: float
    uncovered: float  # the chance of faults that the guarantee may not cover; no sampling in it
    sampled: Counts
    strata: tuple[StratumResult, ...]
    missed_home: float | None  # the part of the rate from missing home, where that can happen
    code: dict[str, Any]

    def within(self, factor: float) -> bool:
        """Say whether both bounds lie within this factor of the estimate."""
        return is_within(self.block_error_rate, self.low, self.high, factor)

    def mttf(self, access_rate: float) -> tuple[float, float, float]:
        """Return the mean seconds to the first error, and its bounds, at so many reads a second."""
        check_access_rate(access_rate)
        rates = (access_rate * rate for rate in (self.block_error_rate, self.high, self.low))
        mean, low, high = (1 / rate if rate else math.inf for rate in rates)
        return mean, low, high

    def to_json(self, access_rate: float | None = None) -> dict[str, Any]:
        """Return what `--json` prints. A time with no bound is null."""
        data = {
            "block_error_rate": self.block_error_rate,
            "interval": [self.low, self.high],
            "confidence": CONFIDENCE,
            "uncovered": self.uncovered,
            "sampled": {"blocks": self.sampled.blocks, **asdict(self.sampled)},
            "strata": [asdict(stratum) for stratum in self.strata],
            "missed_home": self.missed_home,
            "code": self.code,
        }
        if access_rate is not None:
            mean, *bounds = (s if s < math.inf else None for s in self.mttf(access_rate))
            data |= {"access_rate": access_rate, "mttf_s": mean, "mttf_interval_s": bounds}
        return data


def is_within(rate: float, low: float, high: float, factor: float) -> bool:
    """Say whether bounds lie within a factor of their rate, or too low for sampling to matter."""
    return high <= FLOOR or (high <= rate * factor and rate <= low * factor)


def check_scenario(scenario: Scenario, code: BlockCode) -> None:
    """Refuse a scenario that has no strata."""
    if reason := why_no_estimate(scenario):
        raise InputError(f"an estimate cannot model {reason}; use a plain `overshift sweep`")
    if (mean := reader_for(scenario, code).mean_faults) > MAX_MEAN_FAULTS:
        raise InputError(
            f"a block has {mean:,.0f} faults on average, and an estimate takes at most "
            f"{MAX_MEAN_FAULTS}; lower code.k, or use a plain `overshift sweep`"
        )


def why_no_estimate(scenario: Scenario) -> str | None:
    """Return what keeps a scenario's blocks from being one trip each with independent faults."""
    device = scenario.device
    reasons: dict[str, Any] = {"[[fault]]": scenario.fault}
    if isinstance(device, NanoporeSettings):
        reasons["device.events"] = device.events
        reasons["a coverage other than an even 1"] = (device.coverage, device.sampling) != (
            1,
            "even",
        )
    return next((reason for reason, holds in reasons.items() if holds), why_not_batch(scenario))


class Estimator:
    """Spends each next batch where it narrows the bounds most: on a stratum, or on homing."""

    def __init__(self, scenario: Scenario) -> None:
        self._seed, self._code = scenario.seed, code_of(scenario)
        check_scenario(scenario, self._code)
        self._reader = reader = reader_for(scenario, self._code)
        self._payload = Blocks(scenario, self._code)
        self._strata = Strata(reader, cover_of(self._code, reader))
        self._homing = None
        if isinstance(reader, TrackReader) and may_miss_home(scenario, self._code):
            self._homing = Homing(scenario, self._code, reader)
        self._faults = np.array([stratum.faults for stratum in self._strata.all], np.int64)
        # Each array has an entry for each stratum, and a last one for homing.
        chances = [stratum.chance for stratum in self._strata.all]
        self._chances = np.array([*chances, self._homing.chance if self._homing else 0.0])
        self._blocks, self._errors, self._effort = np.zeros((3, len(self._chances)))
        self._sampled = Counts()
        self._beyond = NEGLIGIBLE + _past_guard(reader)

    def steps(self, blocks: int) -> Iterator[Estimate]:
        """Yield the estimate before any sampling and after each batch, up to `blocks` in all."""
        yield self.estimate()
        largest = BATCH_READS // self._reader.span + 1
        while self._chances.any() and (left := blocks - self._sampled.blocks):
            # Neyman's allocation, as if each stratum had shown one error more than it has.
            size = self._blocks + 1
            gain = self._chances * np.sqrt((self._errors + 1) / (self._effort + 1)) / size
            index = int(np.argmax(gain))
            most = 4 * largest * size[index] / (self._effort[index] + 1) + 1
            count = int(min(max(self._blocks[index] / 2, FIRST_SAMPLES), most, left))
            for done in range(0, count, largest):
                self._sample(index, min(largest, count - done))
            yield self.estimate()

    def _sample(self, index: int, count: int) -> None:
        first = index * 2 * MAX_BLOCKS + 2 * int(self._blocks[index])  # no two samples share one
        if self._homing and index == len(self._faults):
            counts = self._homing.sample(first, count)
            self._chances[index] = self._homing.heaviest or self._homing.chance
            self._effort[index] += HOMING_EFFORT * count
        else:
            faults = self._strata.draw(self._strata.all[index], self._seed, first, count)
            stored = self._payload.messages(first, count)
            counts = Counts.of(carry(self._code, self._reader, stored, faults))
        searches = self._code.search * (counts.searched + counts.errors)
        self._effort[index] += count + SEARCH_EFFORT * searches
        self._blocks[index] += count
        self._errors[index] += counts.errors
        self._sampled += counts

    def estimate(self) -> Estimate:
        """Return what is known so far. A stratum with no sample counts in full towards `high`."""
        seen = self._blocks > 0
        weights = self._chances / np.maximum(self._blocks, 1) * seen
        errors = np.append(self._errors[:-1], 0)
        parts = weights[:-1] * errors[:-1]
        homing = np.empty(0)
        if self._homing:  # of the blocks that their own read does not lose
            homing = self._homing.weights / max(self._blocks[-1], 1) * max(1 - parts.sum(), 0)
        low, high = weighted_interval(
            np.append(errors, np.ones_like(homing)), np.append(weights, homing)
        )
        if not self._homing:
            high = min(high, self._chances[seen].sum())
        rate = min(float(parts.sum() + homing.sum()), 1.0)
        high = float(high + self._chances[~seen].sum() + self._beyond)
        columns = self._chances[:-1], self._blocks[:-1], self._errors[:-1], parts
        totals = np.array([np.bincount(self._faults, column) for column in columns])
        return Estimate(
            block_error_rate=rate,
            low=low,
            high=min(max(high, rate), 1.0),
            uncovered=self._strata.uncovered,
            sampled=self._sampled,
            strata=tuple(
                StratumResult(faults, chance, int(blocks), int(wrong), part)
                for faults, (chance, blocks, wrong, part) in enumerate(totals.T.tolist())
                if blocks
            ),
            missed_home=float(homing.sum()) if self._homing else None,
            code=describe_code(self._code),
        )


def _past_guard(reader: Reader) -> float:
    """Return the chance that one of an access's three long trips slips past a track's guard."""
    if not isinstance(reader, TrackReader):
        return 0.0
    rates, guard = reader.rates, reader.layout.guard
    stays = (1 - rates.repeat) * rates.repeat ** np.arange(guard + 40)
    total = 0.0
    for chance, weights in ((rates.skip, np.array(rates.burst_sizes)), (rates.repeat, stays)):
        sizes, slip = np.append(0, weights / weights.sum()), np.ones(1)
        beyond = 0.0
        for likely in binomial(reader.span, chance, guard + 40)[1:]:
            slip = np.convolve(slip, sizes)
            beyond, slip = beyond + slip[guard + 1 :].sum(), slip[: guard + 1]
            total += likely * beyond
    return 3 * float(total)


def estimate(
    scenario: Scenario,
    *,
    factor: float = DEFAULT_FACTOR,
    blocks: int | None = None,
    seconds: float | None = 50.0,
    progress: Callable[[int, int | None], None] | None = None,
) -> Estimate:
    """Estimate a scenario's block error rate, however low it is.

    Sampling stops once both bounds are within `factor` of the estimate, after `blocks` samples, or
    after `seconds`. Unless the clock stops it, the result depends on the scenario alone.
    """
    check_factor(factor)
    blocks = MAX_BLOCKS if blocks is None else int(blocks)
    if not 0 <= blocks <= MAX_BLOCKS:
        raise InputError(f"--blocks must be from 0 to {MAX_BLOCKS:,}, not {blocks}")
    if seconds is not None and not seconds >= 0:
        raise InputError(f"--seconds must be at least 0, not {seconds}")
    deadline = time.monotonic() + (math.inf if seconds is None else seconds)
    steps = Estimator(scenario).steps(blocks)
    result = next(steps)
    while not result.within(factor) and time.monotonic() < deadline:
        if (better := next(steps, None)) is None:
            break
        result = better
        if progress:
            progress(result.sampled.blocks, None)
    return result


def check_access_rate(access_rate: float) -> None:
    """Refuse a number of reads a second that gives no MTTF."""
    if not 1e-30 < access_rate < 1e30:
        raise InputError(f"--access-rate must be a number above 0, such as 1e6, not {access_rate}")


def check_factor(factor: float) -> None:
    """Refuse a precision that can never be reached."""
    if not 1 < factor < math.inf:
        raise InputError(f"--factor must be a number above 1, such as 2, not {factor}")
