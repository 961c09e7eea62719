"""Random faults, each drawn by its distance from the last one of its kind."""

import math

import numpy as np
from numba import njit

from ...codec.channel import Array
from ..chance import key, uniform
from .model import COUNT, DETAIL, KIND, READ, Faults, Kind, Trips

_NEVER = 2**60
_SKIP, _MISCALL, _REPEAT = int(Kind.SKIP), int(Kind.MISCALL), int(Kind.REPEAT)


class RandomFaults:
    """Independent faults at the device's rates. A trip's faults depend on the seed alone."""

    def __init__(self, seed: int) -> None:
        self._seed = seed

    def draw(self, trips: Trips) -> Faults:
        """Return the faults of each trip."""
        rates = trips.rates
        chances = np.array([rates.skip, rates.miscall, rates.repeat], np.float64)
        sizes = np.array(rates.burst_sizes, np.float64).cumsum() / sum(rates.burst_sizes)
        starts = np.zeros(len(trips.block) + 1, np.int64)
        room = int(1.1 * (rates.skip + rates.miscall + rates.repeat) * trips.span.sum()) + 64
        while True:
            table = np.empty((room, 4), np.int64)
            where = (trips.block, trips.number, trips.span, trips.first)
            if _draw(self._seed, *where, chances, sizes, table, starts):
                return Faults(table[: starts[-1]], starts)
            room *= 2


@njit(cache=True, inline="always")
def _distance(state: np.uint64, scale: float) -> tuple[np.uint64, int]:
    """Draw a geometric count; `scale` is 1 / log(chance of counting on), or 1 for no end."""
    if scale > 0:
        return state, _NEVER
    state, u = uniform(state)
    return state, int(min(math.log(u) * scale, _NEVER))


@njit(cache=True, error_model="numpy")
def _draw(
    seed: int,
    block: Array,
    number: Array,
    span: Array,
    first: int,
    chances: np.ndarray,
    sizes: np.ndarray,
    table: Array,
    starts: Array,
) -> bool:
    scales = np.ones(3)
    for kind in range(3):
        if chances[kind] > 1e-300:
            scales[kind] = 1 / math.log1p(-chances[kind])
    stay_scale = 1 / math.log(chances[_REPEAT])
    due = np.empty(3, np.int64)  # for each kind, how many positions pass before the next fault
    row = 0
    for trip in range(len(block)):
        state = key(seed, block[trip], number[trip])
        for kind in range(3):
            state, due[kind] = _distance(state, scales[kind])
        skipped = 0
        while True:
            kind = _SKIP if due[_SKIP] <= due[_MISCALL] else _MISCALL
            kind = kind if due[kind] <= due[_REPEAT] else _REPEAT
            if due[kind] >= span[trip]:
                break
            if row == len(table):
                return False
            table[row, READ], table[row, KIND] = first + due[kind] + skipped, kind
            count, detail = 1, 0
            if kind == _REPEAT:
                state, more = _distance(state, stay_scale)
                count += more
            elif kind == _MISCALL:
                state, u = uniform(state)
                detail = int(u * 2**20)
            else:
                state, u = uniform(state)
                while count < len(sizes) and u > sizes[count - 1]:
                    count += 1
                skipped += count
            table[row, COUNT], table[row, DETAIL] = count, detail
            row += 1
            state, distance = _distance(state, scales[kind])
            due[kind] += 1 + distance
        starts[trip + 1] = row
    return True
