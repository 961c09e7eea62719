"""The `[device]` table of a racetrack. The fault rates are examples, not measurements."""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ..faults import Rates
from ..section import Amount, Chance, Section, Weights

MIN_GUARD = 6
MAX_GUARD = 100_000
GUARD_OVERFLOW = 1e-12


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value,)


# One rate, or a list whose entry d - 1 holds for a pulse that is meant to move d domains.
ByDistance = Annotated[
    tuple[Chance, ...], Field(min_length=1, max_length=64), BeforeValidator(_as_list)
]


class RacetrackSettings(Section):
    """Slip rates, the controller's options, and costs.

    The costs are RTSim's, which gives them for a cluster of 32 tracks; here they are per track.
    """

    q: ClassVar[int] = 2

    kind: Literal["racetrack"]
    over_shift: ByDistance = (1e-3,)  # per pulse
    over_shift_sizes: Weights = (1.0,)  # weights of going 1, 2, 3, … domains too far
    under_shift: ByDistance = (0.0,)  # per pulse
    miscall: Chance = 0.0  # that one head misreads, per position read
    tracks: Annotated[int, Field(ge=1, le=65_536)] | None = None
    guard: Annotated[int, Field(ge=1, le=MAX_GUARD)] | None = None
    realign: bool = True
    shift_ns: Amount = 2.14
    read_ns: Amount = 1.61
    write_ns: Amount = 4.85
    shift_pj: Amount = 19.5 / 32  # per step
    read_pj: Amount = 80.1 / 32  # per head
    write_pj: Amount = 109 / 32

    @property
    def longest_pulse(self) -> int:
        """Return the most domains that one pulse moves when the heads are not reading."""
        return max(len(self.over_shift), len(self.under_shift))

    def rates(self, distance: int = 1, reading: bool = True) -> Rates:
        """Return the rates of pulses that are meant to move `distance` domains."""
        over, under = self._chances(distance)
        miscall = self.miscall if reading else 0.0
        return Rates(over / (1 - under), under, miscall, self.over_shift_sizes)

    def sweep_ns(self, pulses: float) -> float:
        """Return the time to read, and to read again after each of `pulses` steps."""
        return self.read_ns + pulses * (self.shift_ns + self.read_ns)

    def guard_for(self, length: int) -> int:
        """Return `guard`, or else one that a trip along `length` domains all but never slips past.

        That is the Chernoff bound on the sum of the slips, in each direction.
        """
        if self.guard is not None:
            return self.guard
        distances = range(1, self.longest_pulse + 1)
        over, under = np.max([np.divide(self._chances(d), d) for d in distances], axis=0)
        needed = MIN_GUARD
        for rate, weights in ((over, self.over_shift_sizes), (under, (1.0,))):
            tilt = np.geomspace(1e-3, 40 / len(weights), 200)
            growth = np.exp(np.outer(tilt, np.arange(1, len(weights) + 1))) @ weights
            exponent = 1.1 * length * rate * (growth / sum(weights) - 1)
            needed = max(needed, int(np.min((exponent - np.log(GUARD_OVERFLOW)) / tilt)))
        return min(needed, MAX_GUARD)

    def _chances(self, distance: int) -> tuple[float, float]:
        over, under = self.over_shift, self.under_shift
        return over[min(distance, len(over)) - 1], under[min(distance, len(under)) - 1]

    @model_validator(mode="after")
    def _chances_fit(self) -> Self:
        if any(sum(self._chances(d + 1)) > 0.95 for d in range(self.longest_pulse)):
            raise ValueError("over_shift and under_shift must add up to at most 0.95")
        return self
