"""A file's round trip through `encode`, `read` and `decode`, as three commands."""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from measure import Row, show

STEPS = (("encode", "file", "pool"), ("read", "pool", "reads"), ("decode", "reads", "copy"))
MB = 10**6


def round_trip(scenario: str, size: int) -> tuple[list[float], float]:
    """Return the processor seconds of each step, and the most megabytes that one held."""
    content = Random(size).randbytes(size)
    times, peak = [], 0
    with TemporaryDirectory() as folder:
        Path(folder, "file").write_bytes(content)
        for step, source, out in STEPS:
            command = [sys.executable, "-m", "overshift.cli", step, source, "-s", scenario]
            quiet = subprocess.DEVNULL
            with subprocess.Popen([*command, "-o", out], cwd=folder, stdout=quiet) as process:
                _, status, usage = os.wait4(process.pid, 0)
            if status:
                raise RuntimeError(f"overshift {step} failed on {size:,} bytes with {scenario}")
            times.append(usage.ru_utime + usage.ru_stime)
            peak = max(peak, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
        if Path(folder, "copy").read_bytes() != content:
            raise RuntimeError(f"{scenario} gave back another file")
    return times, peak / MB


def rows() -> Iterator[Row]:
    """Yield the time, the memory and the growth from 1 MB to 10 MB, for each device."""
    for scenario in ("nanopore", "racetrack"):
        round_trip(scenario, 20_000)  # compiles the kernels
        small, _ = round_trip(scenario, MB)
        times, peak = round_trip(scenario, 10 * MB)
        total, what = sum(times), f"10 MB through encode, read and decode, `{scenario}`"
        steps = " + ".join(f"{seconds:.0f}" for seconds in times)
        yield Row(what, f"{total:.0f} s ({steps})", "under 120 s", total < 120)
        yield Row(f"{what}: peak memory", f"{peak:.0f} MB", "under 1 GB", peak < 1000)
        growth = total / sum(small)
        measured = f"{growth:.1f} × {sum(small):.1f} s"
        yield Row(f"{what}: against 1 MB", measured, "at most 11 ×", growth <= 11)


if __name__ == "__main__":
    show(rows())
