"""The paths and the field as one PyMC model, with nothing integrated out."""

from typing import TYPE_CHECKING

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import fft, linalg

from geozoo.errors import require
from geozoo.models._common import tag_units
from geozoo.models.wellpath.model import coords, log_positions
from geozoo.models.wellpath.waves import Waves, whole

if TYPE_CHECKING:
    from geozoo.models.wellpath.problem import WellPath

MAX_SAMPLES = 3000


def build(problem: "WellPath") -> pm.Model:
    require(
        problem.seismic.amplitude.size <= MAX_SAMPLES,
        f"The joint model takes up to {MAX_SAMPLES} samples of seismic. Use model() for more.",
    )
    arrays, waves = problem._arrays, Waves.of(problem._field)
    to_seismic, seismic = _whitened_seismic(problem, waves)
    with pm.Model(coords=coords(problem) | {"wave": np.arange(waves.sd.size)}) as model:
        weights = pm.Normal("weights", dims="wave")
        pm.Normal("seismic", to_seismic @ weights, observed=seismic)

        position = log_positions(problem)
        sideways = (position[:, :2] - arrays.frame[0]) @ arrays.frame[1:]
        sample, trend = (_linear(position[:, 2], arrays.levels[0], v) for v in arrays.levels[1:])
        field = waves.at(pt.concatenate([sideways, sample[:, None]], axis=1)) @ weights
        pm.MvNormal(
            "log_impedance",
            trend + arrays.reach * field,
            chol=linalg.cholesky(arrays.nuisance, lower=True),
            observed=arrays.logs,
            dims="point",
        )
    tag_units(model, {"position": "m"})
    return model


def _whitened_seismic(problem: "WellPath", waves: Waves) -> tuple[np.ndarray, np.ndarray]:
    """The matrix from weights to live samples, and those samples, both with unit white noise."""
    field = problem._field
    cells = np.argwhere(np.isfinite(field.data))
    transfer = whole(field.transfer, field.shape)[waves.index]
    by_lag = fft.irfftn(field.noise_spectrum.astype(float), field.shape)
    root = linalg.cholesky(by_lag[tuple((cells[:, None] - cells).T)], lower=True)
    design, data = np.abs(transfer) * waves.at(cells, np.angle(transfer)), field.data[*cells.T]
    return linalg.solve(root, design), linalg.solve(root, data)


def _linear(x: pt.TensorVariable, knots: np.ndarray, values: np.ndarray) -> pt.TensorVariable:
    """Piecewise linear, and straight on beyond the knots."""
    slopes = np.diff(values) / np.diff(knots)
    bends = pt.maximum(x[:, None] - knots[1:-1], 0) @ np.diff(slopes)
    return values[0] + slopes[0] * (x - knots[0]) + bends
