"""What a run needs of a device. Devices know nothing of codes."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ..codec.channel import Array
from ..codec.checker import Beats


@dataclass(frozen=True, eq=False)
class Readout:
    """One stream of beats per read of a block. Only `beats` may reach a decoder."""

    beats: Beats
    block: Array  # the block that each stream came from
    trip: Array  # which of that block's trips made it
    faults: Array  # how many faults struck it


class Device(Protocol):
    """A store that frames go into and checked reads come out of."""

    batch: int  # the most frames that one call of `carry` takes
    footprint: int  # symbols of the medium that one block occupies

    def carry(self, first: int, frames: NDArray[np.uint8]) -> Readout:
        """Store the frames of blocks `first` onwards, and read them back."""
        ...

    def report_failures(self, blocks: Array) -> None:
        """Hear which blocks of the last batch the decoder gave up on."""
        ...

    def figures(self) -> dict[str, Any]:
        """Finish what is under way, and return `time_s` and the device's own figures."""
        ...
