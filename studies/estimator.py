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
from .batch import (
    BATCH_READS,
    Reader,
    TrackReader,
    carry,
    may_miss_home,
    mean_faults,
    reader_for,
    why_not_batch,
)
from .bounds import weighted_interval
from .counts import Counts
from .cover import cover_of
from .pieces import code_of
from .strata import NEGLIGIBLE, Strata, binomial

DEFAULT_FACTOR = 1.25
FLOOR = 1e-40
MAX_MEAN_FAULTS = 300
FIRST_SAMPLES = 32
SEARCH_EFFORT = 30
"""About how many plain blocks cost as much time as one that goes to search."""

HOME = "the controller may take another place for home; a plain sweep counts that"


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
    leaves_out: tuple[str, ...]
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
            "leaves_out": list(self.leaves_out),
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
    if (mean := mean_faults(reader_for(scenario, code))) > MAX_MEAN_FAULTS:
        raise InputError(
            f"a block has {mean:,.0f} faults on average, and an estimate takes at most "
            f"{MAX_MEAN_FAULTS}; lower code.k, or use a plain `overshift sweep`"
        )


def leaves_out(scenario: Scenario) -> tuple[str, ...]:
    """Return the ways to lose a block that an estimate of this scenario does not count."""
    return (HOME,) * may_miss_home(scenario, code_of(scenario))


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
    """Spends each next batch on the stratum where it narrows the bounds most."""

    def __init__(self, scenario: Scenario) -> None:
        self._seed, self._code = scenario.seed, code_of(scenario)
        check_scenario(scenario, self._code)
        self._reader = reader_for(scenario, self._code)
        self._payload = Blocks(scenario, self._code)
        self._strata = Strata(self._reader, cover_of(self._code, self._reader))
        self._chances = np.array([stratum.chance for stratum in self._strata.all])
        self._counts = [Counts() for _ in self._chances]
        self._blocks, self._errors, self._effort = np.zeros((3, len(self._chances)))
        self._unsampled = NEGLIGIBLE + _past_guard(self._reader)
        self._leaves_out = leaves_out(scenario)

    def steps(self, blocks: int) -> Iterator[Estimate]:
        """Yield the estimate before any sampling and after each batch, up to `blocks` in all."""
        yield self.estimate()
        largest = BATCH_READS // self._reader.span + 1
        while len(self._chances) and (left := blocks - int(self._blocks.sum())):
            # Neyman's allocation, as if each stratum had shown one error more than it has.
            size = self._blocks + 1
            gain = self._chances * np.sqrt((self._errors + 1) / (self._effort + 1)) / size
            index = int(np.argmax(gain))
            cheap = (self._blocks[index] + 1) / (self._effort[index] + 1)
            count = min(max(self._blocks[index] / 2, FIRST_SAMPLES), 16 * largest * cheap + 1, left)
            for done in range(0, int(count), largest):
                self._sample(index, min(largest, int(count) - done))
            yield self.estimate()

    def _sample(self, index: int, count: int) -> None:
        first = index * MAX_BLOCKS + self._counts[index].blocks  # no two strata share a sample
        faults = self._strata.draw(self._strata.all[index], self._seed, first, count)
        verdicts = carry(self._code, self._reader, self._payload.messages(first, count), faults)
        self._counts[index] = counts = self._counts[index] + Counts.of(verdicts)
        self._blocks[index], self._errors[index] = counts.blocks, counts.errors
        searches = self._code.search * (counts.searched + counts.errors)
        self._effort[index] = counts.blocks + SEARCH_EFFORT * searches

    def estimate(self) -> Estimate:
        """Return what is known so far. A stratum with no sample counts in full towards `high`."""
        sampled = np.flatnonzero(self._blocks)
        weights = self._chances[sampled] / self._blocks[sampled]
        low, high = weighted_interval(self._errors[sampled].tolist(), weights.tolist())
        high = min(high, self._chances[sampled].sum()) + self._chances[self._blocks == 0].sum()
        totals = np.zeros((4, 1 + max((self._strata.all[i].faults for i in sampled), default=0)))
        for i, weight in zip(sampled, weights, strict=True):
            errors = self._errors[i]
            totals[1:, self._strata.all[i].faults] += self._blocks[i], errors, weight * errors
        for stratum in self._strata.all:
            if stratum.faults < totals.shape[1]:
                totals[0, stratum.faults] += stratum.chance
        rate = min(float(totals[3].sum()), 1.0)
        return Estimate(
            block_error_rate=rate,
            low=low,
            high=min(max(float(high) + self._unsampled, rate), 1.0),
            uncovered=self._strata.uncovered,
            sampled=sum((self._counts[i] for i in sampled), Counts()),
            strata=tuple(
                StratumResult(faults, chance, int(blocks), int(errors), part)
                for faults, (chance, blocks, errors, part) in enumerate(totals.T.tolist())
                if blocks
            ),
            leaves_out=self._leaves_out,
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
