"""How much of a serial line the host link keeps in use, through a pty and `board serve`.

The figure is the bytes of the replies that were needed, as a share of what the line could carry
in the same time. Replies are longer than requests, so theirs is the direction that fills.
"""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager

import numpy as np
from measure import Row, show

from overshift.codec import PythonChecker, Streams
from overshift.emulator.run import sample_streams
from overshift.firmware_models import SerialChecker

BAUD = 1_000_000
BRIDGE = f"--baud {BAUD} --latency-ms 16"


@contextmanager
def served(options: str) -> Iterator[str]:
    """Yield the port of a virtual board."""
    command = [sys.executable, "-m", "overshift.cli", "board", "serve", *options.split()]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, text=True, **pipes) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.terminate()


def timed(q: int, ell: int, streams: Streams, options: str) -> tuple[float, int, int]:
    """Return the seconds, the bytes received and the retries that checking `streams` takes."""
    with (
        served(f"--symbol-bits {q // 2} --ell {ell} {options}") as port,
        closing(SerialChecker(q, ell, port, BAUD)) as checker,
    ):
        start, before = time.perf_counter(), checker.link.bytes_received
        beats = checker.check(streams)
        seconds = time.perf_counter() - start
    assert np.array_equal(beats.gap, PythonChecker(q, ell).check(streams).gap)
    return seconds, checker.link.bytes_received - before, checker.retries


def rows() -> Iterator[Row]:
    """Measure a clean line with each bridge, a damaged one, and the virtual boards alone."""
    racetrack = 2, 4, sample_streams("racetrack", 4, 1000)
    nanopore = 4, 6, sample_streams("nanopore", 6, 500)
    for name, job, fifo in (("racetrack", racetrack, 4096), ("nanopore", nanopore, 512)):
        seconds, received, retries = timed(*job, f"{BRIDGE} --fifo {fifo}")
        share = received / seconds / (BAUD / 10)
        yield Row(
            f"Serial line in use at 1 Mbaud, 16 ms latency, {fifo}-byte FIFO, {name} reads",
            f"{share:.0%}, {len(job[2].reads) / seconds:,.0f} reads/s",
            "70%",
            share >= 0.7 and retries == 0,
        )
    for what, options in (
        ("at 1 Mbaud, 1 byte in 1,000 damaged each way", f"{BRIDGE} --drop 5e-4 --flip 5e-4"),
        ("to the virtual board in Python, no line limit", ""),
        ("to the virtual board in RTL, no line limit", "--model rtl"),
    ):
        seconds, _, _ = timed(*racetrack, options)
        yield Row(f"Serial link {what}", f"{len(racetrack[2].reads) / seconds:,.0f} reads/s")


if __name__ == "__main__":
    show(rows())
