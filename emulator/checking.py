"""The checker that a device is wired to."""

import numpy as np

from ..codec import Beats, Checker, PythonChecker, Streams
from ..codec.batches import check


class Checking:
    """The compiled Python checker, or else a hardware checker with the reference beside it.

    The hardware's beats are passed on, right or wrong. `mismatches` is None without hardware.
    """

    def __init__(self, q: int, ell: int, checker: Checker | None = None) -> None:
        self._reference = PythonChecker(q, ell)
        self._hardware = None if type(checker) is PythonChecker else checker
        self._differed = 0

    @property
    def mismatches(self) -> int | None:
        """Return on how many beats the hardware has differed from the reference."""
        return None if self._hardware is None else self._differed

    def check(self, streams: Streams) -> Beats:
        """Return one beat for each read."""
        if self._hardware is None:
            return check(streams, self._reference.q, self._reference.ell)
        said, right = self._hardware.check(streams), self._reference.check(streams)
        differ = (said.reads != right.reads) | (said.gap != right.gap)
        self._differed += int(np.count_nonzero(differ | (said.repeated != right.repeated)))
        return said

    def close(self) -> None:
        """Do nothing: whoever opened the hardware closes it."""
