"""What a pore makes of a strand when the current is modelled and then called."""

import numpy as np

from ...codec.channel import Array
from ...codec.checker import Streams
from ...codec.errors import InputError
from ..nanopore.sensor import Sensed
from ..nanopore.settings import NanoporeSettings
from .caller import Basecaller, Call
from .synthesis import Squiggles, Synthesiser

WRONG = -1


class SignalSensor:
    """Synthesises each strand's current and calls it. The caller gets only the samples."""

    def __init__(self, settings: NanoporeSettings, ell: int, seed: int) -> None:
        self.synthesiser = Synthesiser(settings, seed)
        table = self.synthesiser.table
        if table.ell != ell:
            raise InputError(
                f"code.ell: it is {ell}, but the pore table ({table.name}) has {table.ell}-mers; "
                "change one to match the other"
            )
        self._caller = Basecaller(table, self.synthesiser.adapter)

    def observe(self, block: Array, copy: Array, lmers: Streams) -> tuple[Squiggles, list[Call]]:
        """Return the current of each captured strand, and what it is called as."""
        squiggles = self.synthesiser.synthesise(block, copy, lmers)
        calibration = self.synthesiser.calibration
        return squiggles, [
            self._caller.call(squiggles.raw(i), calibration) for i in range(len(block))
        ]

    def sense(self, block: Array, copy: Array, lmers: Streams) -> Sensed:
        """Call each captured strand, and count its faults against the truth."""
        squiggles, calls = self.observe(block, copy, lmers)
        faults = [
            count_faults(call, lmers.block(i), squiggles.positions(i))
            for i, call in enumerate(calls)
        ]
        seconds = np.diff(squiggles.starts) / self.synthesiser.calibration.sample_rate
        return Sensed(Streams.of(call.lmers for call in calls), seconds, np.array(faults, np.int64))


def locate(call: Call, lmers: Array, positions: Array) -> Array:
    """Return the index of the true ℓ-mer that each called one stands for, or WRONG.

    That is an equal ℓ-mer which was in the pore at the time, or one of the two before or after.
    """
    moved = call.moves > 0
    if np.array_equal(call.lmers[moved], lmers):
        return np.cumsum(moved) - 1
    then = np.searchsorted(positions, (call.edges[:-1] + call.edges[1:]) / 2, "right") - 1
    found = np.full(len(then), WRONG)
    for distance in (2, -2, 1, -1, 0):
        index = np.clip(then + distance, 0, len(lmers) - 1)
        found = np.where(lmers[index] == call.lmers, index, found)
    return found


def count_faults(call: Call, lmers: Array, positions: Array) -> int:
    """Count the repeats, and each stretch over which the other calls part from the truth."""
    moved = call.moves > 0
    found = locate(call, lmers, positions)[moved]
    right = np.flatnonzero(found != WRONG)
    called = np.diff(right, prepend=-1, append=len(found))
    passed = np.diff(found[right], prepend=-1, append=len(lmers))
    return int(np.count_nonzero((called != 1) | (passed != 1)) + np.count_nonzero(~moved))
