"""The compiled steps end to end: from the sampled vector to whitened data, in one call.

The samplers and the survey both run this. The vector maps linearly onto the `parameters`: those of
each layer, then a log scale for each stack. `fixed` is `Setup.fused`: that map's offset, matrix and
nonzero entries, the layers' constants, and the whitened wavelet table.
"""

import numba
import numpy as np

from geozoo.models.layered.earth import (
    AMPLITUDE,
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
from geozoo.models.layered.seismic import convolve, convolve_adjoint, reflect, reflect_adjoint
from geozoo.ops.jit import inner, njit
from geozoo.physics import reflection

OUTPUTS = ("top", "gross", "net_to_gross", "porosity", "vp", "vs", "density")

# Calling one of these short functions would cost more than its work.
_inlined = numba.njit(inline="always")


def nonzero_entries(matrix: np.ndarray) -> np.ndarray:
    """Their rows and columns. Few entries are not zero, and unsigned indices are the quickest."""
    return np.ascontiguousarray(np.argwhere(matrix), dtype=np.uint32)


@_inlined
def _empty_earth(layers: int, parameters: int) -> np.ndarray:
    return np.zeros((layers, AMPLITUDE + parameters - PER_LAYER * layers))


@inner
def _load(parameters: np.ndarray, earth: np.ndarray) -> None:
    """Put the parameters in their places in the table."""
    for i in range(len(earth)):
        for j in range(PER_LAYER):
            earth[i, j] = parameters[np.uint64(PER_LAYER * i + j)]
    for s in range(earth.shape[1] - AMPLITUDE):
        earth[0, AMPLITUDE + s] = parameters[PER_LAYER * len(earth) + s]


@_inlined
def _load_adjoint(by_earth: np.ndarray, by_parameter: np.ndarray) -> None:
    for i in range(len(by_earth)):
        for j in range(PER_LAYER):
            by_parameter[np.uint64(PER_LAYER * i + j)] = by_earth[i, j]
    for s in range(by_earth.shape[1] - AMPLITUDE):
        by_parameter[PER_LAYER * len(by_earth) + s] = by_earth[0, AMPLITUDE + s]


@_inlined
def _map(
    vector: np.ndarray, offset: np.ndarray, matrix: np.ndarray, entries: np.ndarray
) -> np.ndarray:
    """The parameters: `offset + vector @ matrix`."""
    parameters = np.empty(offset.size)
    for i in range(offset.size):
        parameters[i] = offset[i]
    for k in range(len(entries)):
        entry = entries[k, 0]
        parameter = entries[k, 1]
        parameters[parameter] += matrix[entry, parameter] * vector[entry]
    return parameters


@_inlined
def _map_adjoint(
    by_parameter: np.ndarray, matrix: np.ndarray, entries: np.ndarray, by_vector: np.ndarray
) -> None:
    for k in range(len(entries)):
        entry = entries[k, 0]
        parameter = entries[k, 1]
        by_vector[entry] += matrix[entry, parameter] * by_parameter[parameter]


@_inlined
def _earth(parameters: np.ndarray, constants: np.ndarray) -> np.ndarray:
    """The table, as far as the tops."""
    earth = _empty_earth(len(constants), parameters.size)
    _load(parameters, earth)
    mix_rocks(earth, constants)
    place_tops(earth, constants)
    return earth


@inner
def _describe_layer(earth: np.ndarray, i: int) -> tuple:
    """Its OUTPUTS. The half-spaces show no gross."""
    gross = 0.0
    if 0 < i < len(earth) - 1:
        gross = reflection.thickness(earth[i + 1, TOP] - earth[i, TOP], earth[i, VP])
    share = min(max(earth[i, NET_TO_GROSS], 0.0), 1.0)
    porosity = min(max(earth[i, POROSITY], LEAST_POROSITY), MOST_POROSITY)
    return earth[i, TOP], gross, share, porosity, earth[i, VP], earth[i, VS], earth[i, DENSITY]


@njit
def forward(vector: np.ndarray, fixed: tuple) -> np.ndarray:
    """The whitened data of all the stacks, end to end."""
    offset, matrix, entries, constants, stacks, grid, table = fixed
    earth = _earth(_map(vector, offset, matrix, entries), constants)
    reflect(earth, stacks)
    data = np.zeros(table.shape[2])
    convolve(earth, stacks, grid, table, data)
    return data


@njit
def adjoint(vector: np.ndarray, weights: np.ndarray, fixed: tuple) -> np.ndarray:
    """The gradient of `weights @ forward(vector)`."""
    offset, matrix, entries, constants, stacks, grid, table = fixed
    parameters = _map(vector, offset, matrix, entries)
    earth = _earth(parameters, constants)
    reflect(earth, stacks)
    by_earth = np.zeros(earth.shape)
    convolve_adjoint(earth, stacks, grid, table, weights, by_earth)
    reflect_adjoint(earth, stacks, by_earth)
    place_tops_adjoint(earth, constants, by_earth)
    mix_rocks_adjoint(earth, constants, by_earth)
    by_parameter = parameters  # its memory is free again, and new memory is slow
    _load_adjoint(by_earth, by_parameter)
    gradient = np.zeros(vector.size)
    _map_adjoint(by_parameter, matrix, entries, gradient)
    return gradient


@njit
def describe(vector: np.ndarray, fixed: tuple) -> np.ndarray:
    """A row for each of OUTPUTS, and a column for each layer."""
    offset, matrix, entries, constants = fixed[:4]
    earth = _earth(_map(vector, offset, matrix, entries), constants)
    outputs = np.zeros((len(OUTPUTS), len(earth)))
    for i in range(len(earth)):
        for j, value in enumerate(_describe_layer(earth, i)):
            outputs[j, i] = value
    return outputs


@njit
def evaluate_rows(rows: np.ndarray, layer: int, fixed: tuple) -> tuple:
    """For rows of parameters: a row of data, and a column of one layer's OUTPUTS."""
    constants, stacks, grid, table = fixed[3:]
    data = np.zeros((len(rows), table.shape[2]))
    outputs = np.empty((len(OUTPUTS), len(rows)))
    earth = _empty_earth(len(constants), rows.shape[1])
    for row in range(len(rows)):
        _load(rows[row], earth)
        mix_rocks(earth, constants)
        place_tops(earth, constants)
        reflect(earth, stacks)
        convolve(earth, stacks, grid, table, data[row])
        for j, value in enumerate(_describe_layer(earth, layer)):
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
