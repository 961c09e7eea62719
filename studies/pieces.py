"""The jobs that a sweep hands to its workers. Each one's result depends on its arguments alone."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from ..codec import BlockCode
from ..emulator import Scenario, run_scenario
from ..emulator.faults import FaultSource
from ..emulator.outcomes import Verdicts
from ..emulator.payload import Blocks
from ..emulator.racetrack.settings import RacetrackSettings
from ..emulator.rig import build_device, carry_batch, fault_source
from ..emulator.scenario import MAX_BLOCKS
from .batch import batch_verdicts, may_miss_home, why_not_batch
from .counts import COUNTS, Counts, errors_in

COSTS = ("track_shifts", "energy_j", "latency_s", "time_s")
TRACK_STRETCH = 4096
"""A SimPy racetrack starts afresh after so many blocks, so that workers can share a point."""


@dataclass(frozen=True)
class Route:
    """How a point's blocks are carried. A device's state lasts for `stretch` blocks."""

    method: str
    stretch: int = 1


def route_for(scenario: Scenario, code: BlockCode) -> Route:
    """Return the batch path if it can model the scenario, and else SimPy."""
    device = scenario.device
    if brings_own_blocks(scenario):
        return Route("simpy", MAX_BLOCKS)
    if not why_not_batch(scenario) and not may_miss_home(scenario, code):
        return Route("batch")
    if not isinstance(device, RacetrackSettings):
        return Route("simpy")
    if not device.realign:  # slips add up for as long as the run lasts
        return Route("simpy", MAX_BLOCKS)
    return Route("simpy", max(TRACK_STRETCH, 16 * (device.tracks or 0)))


def brings_own_blocks(scenario: Scenario) -> bool:
    """Say whether the workload is a file or a trace, which is run whole."""
    return bool(scenario.workload.file or scenario.workload.trace)


def run_whole(scenario: Scenario) -> tuple[Counts, dict[str, str]]:
    """Run a file or a trace. Returns its counts, and its costs as further columns."""
    result = run_scenario(scenario)
    costs = {name: f"{result.device[name]:.12g}" for name in COSTS if name in result.device}
    return Counts(**{name: getattr(result, name) for name in COUNTS}), costs


def count_blocks(scenario: Scenario, first: int, stop: int, max_errors: int | None) -> Counts:
    """Count blocks `first` to `stop - 1`, or only up to the one that makes `max_errors`."""
    code = code_of(scenario)
    source, route = fault_source(scenario, code, MAX_BLOCKS), route_for(scenario, code)
    if route.method == "batch":
        at, batches = first, batch_verdicts(scenario, code, source, first, stop)
    else:
        at = first - first % route.stretch
        batches = _simpy_verdicts(scenario, code, source, at, stop, route.stretch)
    total = Counts()
    for verdicts in batches:
        skip, at = max(first - at, 0), at + len(verdicts.outcome)
        errors = errors_in(verdicts)
        errors = errors[errors >= skip]
        if max_errors is not None and total.errors + len(errors) >= max_errors:
            return total + Counts.of(verdicts, skip, errors[max_errors - total.errors - 1] + 1)
        total += Counts.of(verdicts, skip)
    return total


def code_of(scenario: Scenario) -> BlockCode:
    """Return the scenario's code. Points that differ only in their device share one."""
    device = type(scenario.device)(kind=scenario.device.kind)  # type: ignore[arg-type]
    return _code(Scenario(code=scenario.code, device=device).model_dump_json(exclude_unset=True))


@lru_cache(maxsize=32)
def _code(scenario_json: str) -> BlockCode:
    return Scenario.model_validate(json.loads(scenario_json)).block_code()


def _simpy_verdicts(
    scenario: Scenario, code: BlockCode, source: FaultSource, first: int, stop: int, stretch: int
) -> Iterator[Verdicts]:
    payload = Blocks(scenario, code)
    lasts = stop - first if stretch == 1 else stretch
    for start in range(first, stop, lasts):
        device = build_device(scenario, code, source)
        end = min(start + lasts, stop)
        for at in range(start, end, device.batch):
            yield carry_batch(code, payload, device, at, min(device.batch, end - at)).verdicts
