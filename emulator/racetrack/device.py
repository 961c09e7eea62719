"""A racetrack memory: a bank of tracks under its controller, in simulated time."""

from typing import Any

import numpy as np
import simpy
from numpy.typing import NDArray

from ...codec.channel import Array
from ...codec.checker import Beats, Checker
from ...codec.errors import InputError
from ...firmware_models.track_controller import MAX_EXTRA_SWEEPS, TrackController, Wait
from ...firmware_models.track_layout import TrackLayout
from ..device import Readout
from ..faults import READ_TRIP, FaultSource
from .bank import TrackBank
from .settings import RacetrackSettings

# The batch path sweeps as the controller does, and may import the firmware only through here.
__all__ = ["MAX_EXTRA_SWEEPS", "Racetrack"]

DEFAULT_TRACKS = 512
DEFAULT_DOMAINS = 2**20  # long frames get fewer tracks by default
MAX_DOMAINS = 2**24


class Racetrack:
    """Each batch of frames is written to the tracks, one to a track, and then read back."""

    def __init__(
        self,
        settings: RacetrackSettings,
        layout: TrackLayout,
        faults: FaultSource,
        checker: Checker,
    ) -> None:
        self.layout = layout
        self.footprint = self.layout.domains
        self.batch = settings.tracks or min(DEFAULT_TRACKS, DEFAULT_DOMAINS // self.footprint or 1)
        if self.batch * self.footprint > MAX_DOMAINS:
            raise InputError(
                f"device.tracks: {self.batch:,} tracks of {self.footprint:,} domains are over the "
                f"limit of {MAX_DOMAINS:,} domains; use fewer tracks"
            )
        self._settings = settings
        self._env = simpy.Environment()
        self.bank = TrackBank(self._env, settings, self.layout, self.batch, faults, checker)
        self._controller = TrackController(self.bank, self.layout, self.batch, settings.realign)
        self._first = self._blocks = self._read_pulses = 0

    def carry(self, first: int, frames: NDArray[np.uint8]) -> Readout:
        """Store the frames of blocks `first` onwards, and read them back."""
        tracks = np.arange(len(frames))
        self._first = first
        self.bank.assign(first, len(frames))
        beats: Any = self._env.run(self._env.process(self._access(tracks, frames)))
        self._blocks += len(frames)
        self._read_pulses += int(self.bank.read_pulses.sum())
        trip = np.full(len(frames), READ_TRIP)
        return Readout(beats, first + tracks, trip, self.bank.read_faults)

    def _access(self, tracks: Array, frames: NDArray[np.uint8]) -> Wait[Beats]:
        yield from self._controller.write(tracks, frames)
        return (yield from self._controller.read(tracks))

    def report_failures(self, blocks: Array) -> None:
        """Tell the controller which tracks gave a block that did not decode."""
        self._controller.distrust(blocks - self._first)

    def figures(self) -> dict[str, Any]:
        """Return the totals so far."""
        settings, tally = self._settings, self.bank.tally
        energy_pj = (
            tally["shifts"] * settings.shift_pj
            + tally["head_reads"] * settings.read_pj
            + tally["writes"] * settings.write_pj
        )
        return {
            "kind": "racetrack",
            "time_s": self._env.now * 1e-9,
            "energy_j": energy_pj * 1e-12,
            "read_latency_s": settings.sweep_ns(self._read_pulses / max(self._blocks, 1)) * 1e-9,
            "tracks": self.batch,
            "guard": self.layout.guard,
            "domains_per_block": self.footprint,
            "track_shifts": tally["shifts"],
            "return_slips": tally["return_slips"],
            "realignments": self._controller.realignments,
            "reformats": self._controller.reformats,
            "displaced_writes": tally["displaced_writes"],
            "lost_domains": tally["lost_domains"],
        }
