"""The whole chain in one compiled step: from the sampled vector to whitened data.

The samplers and the survey both run this. It calls the same physics as the model's separate links.
The vector maps linearly onto each layer's parameters, then a log scale for each stack. `fixed` is
`Setup.fused`: that map's offset, matrix and nonzero entries, the layers' constants, and the
whitened wavelet table.
"""

from typing import Any

import numpy as np

from geozoo.models.layered.earth import (
    DENSITY,
    LEAST_POROSITY,
    MOST_POROSITY,
    NET_TO_GROSS,
    PER_LAYER,
    POROSITY,
    TOP,
    VP,
    VS,
    mix_rocks,
    mix_rocks_adjoint,
    place_tops,
    place_tops_adjoint,
)
from geozoo.ops import dual
from geozoo.ops.jit import inner, njit
from geozoo.physics import reflection
from geozoo.physics.convolution import add_reflector, correlate

OUTPUTS = ("top", "gross", "net_to_gross", "porosity", "vp", "vs", "density")


def nonzero_entries(matrix: np.ndarray) -> np.ndarray:
    """Their rows and columns. Few entries are not zero, and unsigned indices are the quickest."""
    return np.ascontiguousarray(np.argwhere(matrix), dtype=np.uint32)


@inner
def _earth(vector: np.ndarray, linear_map: tuple) -> tuple:
    """The parameters, and each layer's Vp, Vs, density and top."""
    offset, matrix, entries, constants = linear_map
    parameters, earth = offset.copy(), np.zeros((len(constants), 4))
    for k in range(len(entries)):
        j, i = entries[k, 0], entries[k, 1]
        parameters[i] += matrix[j, i] * vector[j]
    mix_rocks(parameters, constants, earth)
    place_tops(parameters, constants, earth)
    return parameters, earth


@inner
def _properties(earth: np.ndarray, layer: int) -> tuple:
    return earth[layer, VP], earth[layer, VS], earth[layer, DENSITY]


@inner
def _variables(earth: np.ndarray, layer: int, first: int) -> tuple:
    """A layer's Vp, Vs and density, as the dual numbers' inputs from `first` onwards."""

    def get(column: int) -> Any:
        return dual.variable(earth[layer, column], first + column)

    return get(VP), get(VS), get(DENSITY)


@inner
def _add_seismic(
    parameters: np.ndarray,
    earth: np.ndarray,
    stacks: np.ndarray,
    grid: np.ndarray,
    table: np.ndarray,
    data: np.ndarray,
) -> None:
    for s in range(len(stacks)):
        gain, span = np.exp(parameters[PER_LAYER * len(earth) + s]), (stacks[s, 0], stacks[s, 1])
        for i in range(1, len(earth)):
            upper, lower = _properties(earth, i - 1), _properties(earth, i)
            r = reflection.reflectivity(upper, lower, stacks[s, 2], stacks[s, 3])
            add_reflector(gain * r, earth[i, TOP], span, grid, table, data)


@inner
def _describe_layer(parameters: np.ndarray, earth: np.ndarray, i: int) -> tuple:
    """Its OUTPUTS. The half-spaces show no gross."""
    gross = 0.0
    if 0 < i < len(earth) - 1:
        gross = reflection.thickness(earth[i + 1, TOP] - earth[i, TOP], earth[i, VP])
    share = min(max(parameters[PER_LAYER * i + NET_TO_GROSS], 0.0), 1.0)
    porosity = min(max(parameters[PER_LAYER * i + POROSITY], LEAST_POROSITY), MOST_POROSITY)
    return earth[i, TOP], gross, share, porosity, earth[i, VP], earth[i, VS], earth[i, DENSITY]


@njit
def forward(vector: np.ndarray, fixed: tuple) -> np.ndarray:
    """The whitened data of all the stacks, end to end."""
    stacks, grid, table = fixed[4:]
    parameters, earth = _earth(vector, fixed[:4])
    data = np.zeros(table.shape[2])
    _add_seismic(parameters, earth, stacks, grid, table, data)
    return data


@njit
def adjoint(vector: np.ndarray, weights: np.ndarray, fixed: tuple) -> np.ndarray:
    """The gradient of `weights @ forward(vector)`."""
    _, matrix, entries, constants, stacks, grid, table = fixed
    parameters, earth = _earth(vector, fixed[:4])
    by_parameter, by_earth = np.zeros(parameters.size), np.zeros(earth.shape)
    for s in range(len(stacks)):
        gain, span = np.exp(parameters[PER_LAYER * len(earth) + s]), (stacks[s, 0], stacks[s, 1])
        for i in range(1, len(earth)):
            by_size, by_time = correlate(weights, earth[i, TOP], span, grid, table)
            upper, lower = _variables(earth, i - 1, 0), _variables(earth, i, 3)
            r = reflection.reflectivity(upper, lower, stacks[s, 2], stacks[s, 3])
            for index in range(6):
                by_earth[i - 1 + index // 3, index % 3] += gain * by_size * dual.slope(r, index)
            by_earth[i, TOP] += gain * r.real * by_time
            by_parameter[PER_LAYER * len(earth) + s] += gain * r.real * by_size
    place_tops_adjoint(earth, constants, by_earth, by_parameter)
    mix_rocks_adjoint(parameters, constants, by_earth, by_parameter)
    gradient = np.zeros(vector.size)
    for k in range(len(entries)):
        j, i = entries[k, 0], entries[k, 1]
        gradient[j] += matrix[j, i] * by_parameter[i]
    return gradient


@njit
def describe(vector: np.ndarray, fixed: tuple) -> np.ndarray:
    """A row for each of OUTPUTS, and a column for each layer."""
    parameters, earth = _earth(vector, fixed[:4])
    outputs = np.zeros((len(OUTPUTS), len(earth)))
    for i in range(len(earth)):
        for j, value in enumerate(_describe_layer(parameters, earth, i)):
            outputs[j, i] = value
    return outputs


@njit
def evaluate_rows(rows: np.ndarray, layer: int, fixed: tuple) -> tuple:
    """For rows of the layers' parameters: a row of data, and a column of one layer's OUTPUTS."""
    constants, stacks, grid, table = fixed[3:]
    data, outputs = np.zeros((len(rows), table.shape[2])), np.empty((len(OUTPUTS), len(rows)))
    parameters, earth = np.empty(rows.shape[1]), np.zeros((len(constants), 4))
    for row in range(len(rows)):
        for j in range(parameters.size):
            parameters[j] = rows[row, j]
        mix_rocks(parameters, constants, earth)
        place_tops(parameters, constants, earth)
        _add_seismic(parameters, earth, stacks, grid, table, data[row])
        for j, value in enumerate(_describe_layer(parameters, earth, layer)):
            outputs[j, row] = value
    return data, outputs


@njit
def adjoint_rows(vectors: np.ndarray, weights: np.ndarray, fixed: tuple) -> np.ndarray:
    """`adjoint` for each row."""
    gradients = np.empty(vectors.shape)
    for row in range(len(vectors)):
        for j, value in enumerate(adjoint(vectors[row], weights[row], fixed)):
            gradients[row, j] = value
    return gradients
