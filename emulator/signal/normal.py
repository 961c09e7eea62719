"""Gaussian numbers from the emulator's keyed generator, by Marsaglia and Tsang's ziggurat.

NumPy's generators take longer to seed than a short strand takes to synthesise.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ..chance import uniform

LAYERS = 256
TAIL = 3.6541528853610088  # where the bottom layer ends, if all layers have the same area


def _edges() -> NDArray[np.float64]:
    height = math.exp(-(TAIL**2) / 2)
    area = TAIL * height + math.sqrt(math.pi / 2) * math.erfc(TAIL / math.sqrt(2))
    edges = [area / height, TAIL]
    while len(edges) < LAYERS:
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    return np.array([*edges, 0.0])


_EDGE = _edges()
_HEIGHT = np.exp(-(_EDGE**2) / 2)


@njit(cache=True)
def fill_normal(state: np.uint64, values: NDArray[np.float64]) -> np.uint64:
    """Fill `values` with standard normal numbers, and return the generator's next state."""
    filled = 0
    while filled < len(values):
        state, luck = uniform(state)
        layer = int(luck * LAYERS)
        x = (2 * (luck * LAYERS - layer) - 1) * _EDGE[layer]
        if abs(x) >= _EDGE[layer + 1]:
            state, luck = uniform(state)
            if layer == 0:
                while True:
                    beyond = -math.log(luck) / TAIL
                    state, luck = uniform(state)
                    if -2 * math.log(luck) > beyond * beyond:
                        break
                    state, luck = uniform(state)
                x = math.copysign(TAIL + beyond, x)
            elif _HEIGHT[layer] + luck * (_HEIGHT[layer + 1] - _HEIGHT[layer]) > math.exp(
                -x * x / 2
            ):
                continue
        values[filled] = x
        filled += 1
    return state
