"""The compiled steps from the table of `earth` to the seismic: reflection, then convolution.

A row of `stacks` is one stack's first and last place among the data, then its two angle terms.
`grid` and `table` are the tabulated wavelets of `geozoo.physics.convolution`.
"""

from typing import Any

import numpy as np

from geozoo.models.layered.earth import AMPLITUDE, DENSITY, TOP, VP, VS
from geozoo.ops import dual
from geozoo.ops.jit import inner
from geozoo.physics import reflection
from geozoo.physics.convolution import add_reflector, correlate


@inner
def reflect(earth: np.ndarray, stacks: np.ndarray) -> None:
    """Fill in the amplitude at each top: Fatti's reflectivity, times the stack's scale."""

    def elastic(layer: int) -> tuple:
        return earth[layer, VP], earth[layer, VS], earth[layer, DENSITY]

    for s in range(len(stacks)):
        scale = np.exp(earth[0, AMPLITUDE + s])
        for i in range(1, len(earth)):
            r = reflection.reflectivity(elastic(i - 1), elastic(i), stacks[s, 2], stacks[s, 3])
            earth[i, AMPLITUDE + s] = scale * r


@inner
def reflect_adjoint(earth: np.ndarray, stacks: np.ndarray, by_earth: np.ndarray) -> None:
    """Pass the gradient on each amplitude back to the layers either side, and to the log scale."""

    def get(layer: int, offset: int, index: int) -> Any:
        return dual.variable(earth[layer, VP + offset], index)

    for s in range(len(stacks)):
        scale = np.exp(earth[0, AMPLITUDE + s])
        for i in range(1, len(earth)):
            upper = get(i - 1, 0, 0), get(i - 1, 1, 1), get(i - 1, 2, 2)
            lower = get(i, 0, 3), get(i, 1, 4), get(i, 2, 5)
            r = reflection.reflectivity(upper, lower, stacks[s, 2], stacks[s, 3])
            by_r = scale * by_earth[i, AMPLITUDE + s]
            for index in range(6):
                by_earth[i - 1 + index // 3, VP + index % 3] += by_r * dual.slope(r, index)
            by_earth[0, AMPLITUDE + s] += by_r * r.real


@inner
def convolve(
    earth: np.ndarray, stacks: np.ndarray, grid: np.ndarray, table: np.ndarray, data: np.ndarray
) -> None:
    """Add to `data` each stack's wavelet at each top, times the amplitude there."""
    for s in range(len(stacks)):
        span = stacks[s, 0], stacks[s, 1]
        for i in range(1, len(earth)):
            add_reflector(earth[i, AMPLITUDE + s], earth[i, TOP], span, grid, table, data)


@inner
def convolve_adjoint(
    earth: np.ndarray,
    stacks: np.ndarray,
    grid: np.ndarray,
    table: np.ndarray,
    by_data: np.ndarray,
    by_earth: np.ndarray,
) -> None:
    """Pass the gradient on the data back to the amplitudes and the tops."""
    for s in range(len(stacks)):
        span = stacks[s, 0], stacks[s, 1]
        for i in range(1, len(earth)):
            by_amplitude, by_time = correlate(by_data, earth[i, TOP], span, grid, table)
            by_earth[i, AMPLITUDE + s] += by_amplitude
            by_earth[i, TOP] += earth[i, AMPLITUDE + s] * by_time
