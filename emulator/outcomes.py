"""How blocks are judged against the stored data, and what a run adds up to."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..codec import BlockCode, Status
from ..codec.channel import Array
from .intervals import CONFIDENCE, interval
from .scenario import Expect

Bytes = NDArray[np.uint8]


class Outcome(IntEnum):
    """What became of a block."""

    CLEAN = 0  # no fault struck it
    CORRECTED = 1
    FAILED = 2  # the decoder said so
    WRONG = 3  # the decoder did not


@dataclass(frozen=True, eq=False)
class Verdicts:
    """For each block of a batch: its outcome, its faults and the decoder's `Status`."""

    outcome: Bytes
    faults: Array
    status: Bytes

    def counts(self) -> dict[str, int]:
        """Return how many blocks had each outcome, how many needed search, and their faults."""
        counts = np.bincount(self.outcome, minlength=len(Outcome))
        return {
            **{outcome.name.lower(): int(counts[outcome]) for outcome in Outcome},
            "searched": int(np.count_nonzero(self.status == Status.SEARCHED)),
            "faults": int(self.faults.sum()),
        }


def best_reads(block: Array, status: Bytes) -> Array:
    """Return the read that stands for each block that has one, without a look at the truth.

    It is the first that needed no search, or else the first that decoded, or else the first.
    """
    if np.all(block[1:] > block[:-1]):
        return np.arange(len(block))
    order = np.lexsort((status != Status.GUARANTEED, status == Status.FAILED, block))
    return order[np.diff(block[order], prepend=-1) != 0]


def judge(stored: Bytes, block: Array, faults: Array, decoded: Bytes, status: Bytes) -> Verdicts:
    """Judge blocks by their reads: read i came from `stored[block[i]]`."""
    best = best_reads(block, status)
    block_status = np.full(len(stored), Status.FAILED, np.uint8)
    block_status[block[best]] = status[best]
    block_faults = np.bincount(block, faults, len(stored)).astype(np.int64)
    outcome = np.where(block_faults > 0, Outcome.CORRECTED, Outcome.CLEAN).astype(np.uint8)
    differs = (decoded != stored.take(block, axis=0)).any(axis=1)[best]
    outcome[block[best][differs]] = Outcome.WRONG
    outcome[block_status == Status.FAILED] = Outcome.FAILED
    return Verdicts(outcome, block_faults, block_status)


def describe_code(code: BlockCode) -> dict[str, Any]:
    """Return a code's parameters and claims, for JSON."""
    names = ("kind", "q", "ell", "k", "t", "burst", "repeats", "check_bits", "length", "rate")
    return {name: getattr(code, name) for name in (*names, "guarantee", "wrong_accept")}


@dataclass(frozen=True)
class RunResult:
    """The totals of a run. The four outcomes add up to `blocks`."""

    clean: int
    corrected: int
    failed: int
    wrong: int
    searched: int  # blocks that only search past the guarantee decoded
    faults: int
    reads: int  # that reached the decoder
    mismatches: int | None  # beats on which a hardware checker differed from the reference
    rate: float  # the user's symbols per symbol of the medium, with every overhead counted
    code: dict[str, Any]
    device: dict[str, Any]
    file: dict[str, Any] | None
    expect: Expect

    @property
    def blocks(self) -> int:
        """Return the number of blocks."""
        return self.clean + self.corrected + self.failed + self.wrong

    @property
    def block_error_rate(self) -> float:
        """Return the share of blocks that are failed or wrong."""
        return (self.failed + self.wrong) / max(self.blocks, 1)

    @property
    def interval(self) -> tuple[float, float]:
        """Return the exact 95% interval of the block error rate."""
        return interval(self.failed + self.wrong, self.blocks)

    @property
    def problems(self) -> list[str]:
        """Return why the run exits with 1; nothing if it succeeded."""
        problems = [
            f"{name} is {value:g}, and [expect] allows {limit:g}"
            for name, limit in self.expect.model_dump(exclude_none=True).items()
            if (value := getattr(self, name) or 0) > limit
        ]
        if self.mismatches and self.expect.mismatches is None:
            problems.append(f"the checker differs from the reference on {self.mismatches:,} beats")
        if self.file and not self.file["recovered"]:
            problems.append(f"the file was not recovered: {self.file['reason']}")
        return problems

    def to_json(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        counts = ("blocks", "faults", "clean", "corrected", "failed", "wrong", "searched", "reads")
        data = {
            **{name: getattr(self, name) for name in counts},
            "mismatches": self.mismatches,
            "block_error_rate": self.block_error_rate,
            "interval": list(self.interval),
            "confidence": CONFIDENCE,
            "rate": self.rate,
            "code": self.code,
            "device": self.device,
            "file": self.file,
            "problems": self.problems,
        }
        return {name: value for name, value in data.items() if value is not None}
