"""The compiled steps of the layered model, one at a time, as functions of PyTensor variables."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from geozoo.models.layered import earth
from geozoo.models.layered.earth import NET_TO_GROSS, PER_LAYER, PICK, THICKNESS, TOP, VP
from geozoo.ops.jit import inner, njit
from geozoo.ops.kernel import Kernel
from geozoo.physics import convolution


def laminate(net_to_gross: Any, sand: list, shale: list, constants: np.ndarray) -> tuple:
    """Each layer's Vp, Vs and density: Gassmann's equation in the sand, then Backus's average.

    `sand` is its Vp, Vs and porosity with brine, and `shale` its Vp, Vs and density.
    """
    unused = [np.zeros(len(constants))] * NET_TO_GROSS
    parameters = pt.stack([*unused, net_to_gross, *sand, *shale], axis=1)
    kernel = Kernel(_laminate, _laminate_adjoint, [len(constants), 4])
    mixed = kernel(_flat(parameters, PER_LAYER * len(constants)), constants)
    return mixed[:, earth.VP], mixed[:, earth.VS], mixed[:, earth.DENSITY]


def interval_times(pick: Any, thickness: Any, vp: Any, constants: np.ndarray) -> Any:
    """The two-way time through each bed, from its thickness or the picks. None is negative."""
    kernel = Kernel(_tops, _tops_adjoint, [len(constants)])
    tops = kernel(_flat(pt.stack([pick, thickness, vp], axis=1), 3 * len(constants)), constants)
    return tops[2:] - tops[1:-1]


def convolve(reflectivity: Any, time: Any, boundaries: int, table: tuple[np.ndarray, ...]) -> Any:
    """The sum over boundaries of reflectivity times the wavelet at their times, for each stack."""
    stacks, _, values = table
    rows = _flat(pt.concatenate([time[None], reflectivity]), (1 + len(stacks)) * boundaries)
    return Kernel(_convolve, _convolve_adjoint, values.shape[2:])(rows, *table)


def _flat(values: Any, size: int) -> Any:
    return pt.specify_shape(values.ravel(), [size])


@njit
def _laminate(parameters: np.ndarray, fixed: tuple) -> np.ndarray:
    mixed = np.zeros((len(fixed[0]), 4))
    earth.mix_rocks(parameters, fixed[0], mixed)
    return mixed


@njit
def _laminate_adjoint(parameters: np.ndarray, by_earth: np.ndarray, fixed: tuple) -> np.ndarray:
    by_parameter = np.zeros(parameters.size)
    earth.mix_rocks_adjoint(parameters, fixed[0], by_earth, by_parameter)
    return by_parameter


@inner
def _placed(triples: np.ndarray, constants: np.ndarray) -> np.ndarray:
    """The earth's Vp and tops, from each layer's pick, thickness and Vp in turn."""
    parameters, layers = np.zeros(PER_LAYER * len(constants)), np.zeros((len(constants), 4))
    for i in range(len(constants)):
        parameters[PER_LAYER * i + PICK] = triples[3 * i]
        parameters[PER_LAYER * i + THICKNESS] = triples[3 * i + 1]
        layers[i, VP] = triples[3 * i + 2]
    earth.place_tops(parameters, constants, layers)
    return layers


@njit
def _tops(triples: np.ndarray, fixed: tuple) -> np.ndarray:
    return _placed(triples, fixed[0])[:, TOP].copy()


@njit
def _tops_adjoint(triples: np.ndarray, by_top: np.ndarray, fixed: tuple) -> np.ndarray:
    by_parameter, by_earth = np.zeros(PER_LAYER * by_top.size), np.zeros((by_top.size, 4))
    for i in range(by_top.size):
        by_earth[i, TOP] = by_top[i]
    earth.place_tops_adjoint(_placed(triples, fixed[0]), fixed[0], by_earth, by_parameter)
    gradient = np.empty(triples.size)
    for i in range(by_top.size):
        gradient[3 * i] = by_parameter[PER_LAYER * i + PICK]
        gradient[3 * i + 1] = by_parameter[PER_LAYER * i + THICKNESS]
        gradient[3 * i + 2] = by_earth[i, VP]
    return gradient


@njit
def _convolve(rows: np.ndarray, fixed: tuple) -> np.ndarray:
    """`rows` holds the boundaries' times, then their reflectivity in each stack."""
    stacks, grid, table = fixed
    count, data = rows.size // (1 + len(stacks)), np.zeros(table.shape[2])
    for s in range(len(stacks)):
        for i in range(count):
            size, span = rows[count * (s + 1) + i], (stacks[s, 0], stacks[s, 1])
            convolution.add_reflector(size, rows[i], span, grid, table, data)
    return data


@njit
def _convolve_adjoint(rows: np.ndarray, weights: np.ndarray, fixed: tuple) -> np.ndarray:
    stacks, grid, table = fixed
    count, gradient = rows.size // (1 + len(stacks)), np.zeros(rows.size)
    for s in range(len(stacks)):
        for i in range(count):
            span = stacks[s, 0], stacks[s, 1]
            by_size, by_time = convolution.correlate(weights, rows[i], span, grid, table)
            gradient[count * (s + 1) + i] = by_size
            gradient[i] += by_time * rows[count * (s + 1) + i]
    return gradient
