"""The compiled steps one at a time, as functions of PyTensor variables.

Each link puts its inputs in their columns of the table of `earth`, and runs one step on it.
"""

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from geozoo.models.layered import earth, kernels, seismic
from geozoo.models.layered.setup import Setup
from geozoo.ops.fusion import fuse
from geozoo.ops.jit import njit
from geozoo.ops.kernel import Kernel
from geozoo.physics import reflection


def backus(
    sand: list[TensorVariable],
    shale: list[TensorVariable],
    net_to_gross: TensorVariable,
    constants: np.ndarray,
) -> tuple[TensorVariable, TensorVariable, TensorVariable]:
    """Each layer's Vp, Vs and density: Gassmann's equation in the sand, then Backus's average.

    `sand` is its Vp, Vs and porosity with brine, and `shale` its Vp, Vs and density.
    """
    columns = dict(enumerate([net_to_gross, *sand, *shale], earth.NET_TO_GROSS))
    kernel = Kernel(_mix_rocks, _mix_rocks_adjoint, [len(constants), earth.AMPLITUDE])
    table = kernel(_flat_table(columns, len(constants)), constants)
    return table[:, earth.VP], table[:, earth.VS], table[:, earth.DENSITY]


def gross_thickness(
    pick: TensorVariable, thickness: TensorVariable, vp: TensorVariable, constants: np.ndarray
) -> TensorVariable:
    """Of each bed: its own thickness, or the distance down to the next pick. None is negative."""
    columns = {earth.PICK: pick, earth.THICKNESS: thickness, earth.VP: vp}
    kernel = Kernel(_place_tops, _place_tops_adjoint, [len(constants), earth.AMPLITUDE])
    top = kernel(_flat_table(columns, len(constants)), constants)[:, earth.TOP]
    return reflection.thickness(top[2:] - top[1:-1], vp[1:-1])


def convolve(
    amplitude: TensorVariable, time: TensorVariable, layers: int, wavelets: tuple[np.ndarray, ...]
) -> TensorVariable:
    """The sum over boundaries of amplitude times the wavelet at their times, for each stack."""
    stacks, _, table = wavelets
    at_tops = [time, *(amplitude[s] for s in range(len(stacks)))]
    columns = {j: pt.concatenate([[0.0], one]) for j, one in enumerate(at_tops, earth.TOP)}
    kernel = Kernel(_convolve, _convolve_adjoint, table.shape[2:])
    return kernel(_flat_table(columns, layers, len(stacks)), *wavelets)


def fused(whitened: TensorVariable, free: list[TensorVariable], setup: Setup) -> TensorVariable:
    """The whitened synthetic, computed from the free variables in one step unless a link is set."""
    vector = pt.concatenate([pt.atleast_1d(variable) for variable in free])
    vector = pt.specify_shape(vector, setup.moments[0].shape)
    kernel = Kernel(kernels.forward, kernels.adjoint, [len(setup.whitening)])
    return fuse(whitened, kernel(vector, *setup.fused), free)


def _flat_table(columns: dict[int, TensorVariable], layers: int, stacks: int = 0) -> TensorVariable:
    """With zeros in the other columns. Flat, since Numba compiles again for each memory order."""
    width = earth.AMPLITUDE + stacks
    table = pt.stack([columns.get(j, np.zeros(layers)) for j in range(width)], axis=1)
    return pt.specify_shape(table.ravel(), [layers * width])


@njit
def _mix_rocks(flat: np.ndarray, fixed: tuple) -> np.ndarray:
    table = flat.copy().reshape(-1, earth.AMPLITUDE)
    earth.mix_rocks(table, fixed[0])
    return table


@njit
def _mix_rocks_adjoint(flat: np.ndarray, by_table: np.ndarray, fixed: tuple) -> np.ndarray:
    gradient = by_table.copy()
    earth.mix_rocks_adjoint(flat.copy().reshape(gradient.shape), fixed[0], gradient)
    return gradient.ravel()


@njit
def _place_tops(flat: np.ndarray, fixed: tuple) -> np.ndarray:
    table = flat.copy().reshape(-1, earth.AMPLITUDE)
    earth.place_tops(table, fixed[0])
    return table


@njit
def _place_tops_adjoint(flat: np.ndarray, by_table: np.ndarray, fixed: tuple) -> np.ndarray:
    gradient = by_table.copy()
    earth.place_tops_adjoint(_place_tops(flat, fixed), fixed[0], gradient)
    return gradient.ravel()


@njit
def _convolve(flat: np.ndarray, fixed: tuple) -> np.ndarray:
    stacks, grid, wavelets = fixed
    table = flat.copy().reshape(-1, earth.AMPLITUDE + len(stacks))
    data = np.zeros(wavelets.shape[2])
    seismic.convolve(table, stacks, grid, wavelets, data)
    return data


@njit
def _convolve_adjoint(flat: np.ndarray, by_data: np.ndarray, fixed: tuple) -> np.ndarray:
    stacks, grid, wavelets = fixed
    table = flat.copy().reshape(-1, earth.AMPLITUDE + len(stacks))
    gradient = np.zeros(table.shape)
    seismic.convolve_adjoint(table, stacks, grid, wavelets, by_data, gradient)
    return gradient.ravel()
