"""Which code, and how many heads, reach a target error rate with the least overhead."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from ..codec import InputError
from ..emulator import Scenario
from ..emulator.intervals import interval
from ..emulator.racetrack.settings import RacetrackSettings
from ..emulator.scenario import MAX_BLOCKS
from ..emulator.scenario_file import toml_lines, with_changes
from .counts import Counts
from .estimator import FLOOR, SEARCH_EFFORT, Estimator, check_scenario, is_within
from .pieces import code_of, count_blocks
from .readers import reader_for

DEFAULT_HEADS = (2, 3, 4, 5, 6, 8)
DEFAULT_BLOCKS = 50_000
MAX_HEADS = 16
MAX_T = 12
MAX_BURST = 5
BASELINES = ("none", "vt")
GLANCE = 1_000
"""After so many samples, a code is dropped if its upper bound cannot come down to the target."""
OPTIMISM = 2
"""By how much that bound may fall faster than the samples grow."""

Table = dict[str, Any]


@dataclass(frozen=True)
class Candidate:
    """One code on the device. It `meets` the target only if its upper bound does."""

    code: Table  # the `[code]` table
    footprint: int  # symbols of the medium for one block, with markers and guards
    verdict: str  # "meets", "misses" or "undecided"
    block_error_rate: float
    low: float
    high: float
    blocks: int  # sampled; 0 if the guarantee alone decides

    @property
    def overhead(self) -> float:
        """Return the extra symbols of the medium for each symbol of the message."""
        return self.footprint / self.code["k"] - 1

    @property
    def toml(self) -> str:
        """Return the table to paste into a scenario."""
        return "\n".join(toml_lines({"code": self.code})).lstrip() + "\n"

    def to_json(self) -> dict[str, Any]:
        """Return what `--json` prints for the candidate."""
        names = ("code", "verdict", "overhead", "footprint", "block_error_rate", "blocks")
        data = {name: getattr(self, name) for name in names}
        return {**data, "interval": [self.low, self.high]}


@dataclass(frozen=True)
class Design:
    """Candidates that meet the target, least overhead first; then the rest, in the same order."""

    target: float
    candidates: tuple[Candidate, ...]

    @property
    def best(self) -> Candidate | None:
        """Return the lightest that meets the target."""
        return next((c for c in self.candidates if c.verdict == "meets"), None)

    def to_json(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        best = self.best
        return {
            "target": self.target,
            "best": best and best.to_json(),
            "toml": best and best.toml,
            "candidates": [candidate.to_json() for candidate in self.candidates],
        }


def design(
    scenario: Scenario,
    target: float,
    *,
    heads: Iterable[int] | None = None,
    blocks: int = DEFAULT_BLOCKS,
    progress: Callable[[int, int], None] | None = None,
) -> Design:
    """Rank codes for the scenario's device, `code.k`, `code.check_bits` and `code.search`.

    For each kind and each number of `heads`, it keeps the lightest code that meets `target`, or
    else the strongest. A nanopore keeps the scenario's ℓ unless `heads` is given. `blocks` limits
    the samples of one code; one that goes to search counts as many.
    """
    if not FLOOR <= target < 1:
        raise InputError(f"--target must be from {FLOOR:g} to below 1, such as 1e-9, not {target}")
    if not 1 <= blocks <= MAX_BLOCKS:
        raise InputError(f"--blocks must be from 1 to {MAX_BLOCKS:,}, not {blocks}")
    if heads is None:
        is_track = isinstance(scenario.device, RacetrackSettings)
        heads = DEFAULT_HEADS if is_track else [scenario.code.ell]
    heads = sorted(set(heads))
    if not heads or heads[0] < 1 or heads[-1] > MAX_HEADS:
        raise InputError(f"--heads must list numbers from 1 to {MAX_HEADS}, such as 2,4,6")
    plain = with_changes(scenario, {"workload.blocks": blocks, "fault": []})
    code_of(with_changes(plain, {"code": _table(plain, "none", heads[-1])}))  # checks k and the CRC

    ladders, found = list(_ladders(plain, heads)), []
    for done, ladder in enumerate(ladders):
        if progress:
            progress(done, len(ladders))
        candidate = None
        for point in _buildable(plain, ladder):
            candidate = _judge(point, target, blocks)
            if candidate.verdict == "meets":
                break
        found += [candidate] if candidate else []
    found.sort(key=lambda c: (c.verdict != "meets", c.footprint, c.code["ell"]))
    return Design(target, tuple(found))


def _table(scenario: Scenario, kind: str, ell: int, **strength: int) -> Table:
    given, device = scenario.code, scenario.device
    table: Table = {"kind": kind, "ell": ell, "k": given.k, **strength}
    rates = device.rates() if isinstance(device, RacetrackSettings) else device.rates
    if rates.repeat and kind not in ("published", "vt"):
        table["repeats"] = True
    if given.max_homopolymer and kind == "pattern-free":
        table["max_homopolymer"] = given.max_homopolymer
    return table | {"check_bits": given.check_bits} | ({} if given.search else {"search": False})


def _ladders(scenario: Scenario, heads: list[int]) -> Iterator[list[Table]]:
    """Yield lists of codes of one kind and ℓ, each stronger and longer than the one before."""
    device = scenario.device
    rates = device.rates() if isinstance(device, RacetrackSettings) else device.rates
    longest = min(max(i for i, weight in enumerate(rates.burst_sizes, 1) if weight), MAX_BURST)
    if not getattr(device, "signal", None):  # a pore's current always depends on several bases
        yield [_table(scenario, "vt", 1)]
    for ell in heads:
        yield [_table(scenario, "none", ell)]
        bursts = range(1, min(longest, ell - 1) + 1)
        yield [_table(scenario, "pattern-free", ell, burst=burst) for burst in bursts]
        if scenario.code.max_homopolymer:
            continue
        yield [_table(scenario, "published", ell, t=t) for t in range(1, ell // 2 + 3)]
        for burst in bursts:
            strengths = range(burst, MAX_T + 1)
            yield [_table(scenario, "compact", ell, t=t, burst=burst) for t in strengths]


def _buildable(scenario: Scenario, ladder: list[Table]) -> Iterator[Scenario]:
    for table in ladder:
        point = with_changes(scenario, {"code": table})
        try:
            code_of(point)
        except InputError:
            continue  # no such construction
        yield point


Bounds = tuple[float, float, float, Counts]


def _judge(point: Scenario, target: float, blocks: int) -> Candidate:
    code = code_of(point)
    try:
        check_scenario(point, code)
    except InputError:
        steps = _plain_steps(point, blocks)
    else:
        estimates = Estimator(point).steps(blocks)
        steps = ((e.block_error_rate, e.low, e.high, e.sampled) for e in estimates)
    rate, low, high, sampled = 0.0, 0.0, 1.0, Counts()
    for rate, low, high, sampled in steps:
        missed = low > target and (code.kind not in BASELINES or is_within(rate, low, high, 2))
        searches = code.search * (sampled.searched + sampled.errors)
        spent = (sampled.blocks + SEARCH_EFFORT * searches) / blocks
        hopeless = sampled.blocks >= GLANCE and high * spent > OPTIMISM * target
        if high <= target or missed or hopeless or spent >= 1:
            break
    verdict = "meets" if high <= target else "misses" if low > target else "undecided"
    table = point.code.model_dump(exclude_unset=True)
    footprint = reader_for(point, code).footprint
    return Candidate(table, footprint, verdict, rate, low, high, sampled.blocks)


def _plain_steps(point: Scenario, blocks: int) -> Iterator[Bounds]:
    counts = Counts()
    while (done := counts.blocks) < blocks:
        counts += count_blocks(point, done, min(2 * done + 64, blocks), None)
        yield counts.errors / counts.blocks, *interval(counts.errors, counts.blocks), counts
