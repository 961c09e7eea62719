"""Whole runs through SimPy, and how soon the command line answers."""

import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial

from measure import Row, seconds, show

from overshift.emulator import load_scenario, run_scenario

BLOCKS = 50_000


def _help_seconds() -> float:
    start = time.perf_counter()
    command = [sys.executable, "-m", "overshift.cli", "--help"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def _blocks_per_second(name: str) -> float:
    scenario = load_scenario(name, {"workload.blocks": BLOCKS})
    return BLOCKS / seconds(partial(run_scenario, scenario))


def rows() -> Iterator[Row]:
    """Measure."""
    speed = _blocks_per_second("racetrack")
    yield Row("`run racetrack`, over-shift 1e-3", f"{speed:,.0f} blocks/s", "20,000", speed >= 2e4)
    yield Row("`run nanopore`", f"{_blocks_per_second('nanopore'):,.0f} blocks/s")
    wait = min(_help_seconds() for _ in range(5))
    yield Row("`overshift --help`, wall clock", f"{wait:.2f} s", "0.3 s", wait <= 0.3)


if __name__ == "__main__":
    show(rows())
