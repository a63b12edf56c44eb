"""The paths and the field as one PyMC model, with nothing integrated out.

weights -> predicted_seismic -> seismic
weights, and survey_error -> position -> predicted_log_impedance -> log_impedance
"""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import fft, linalg

from geozoo.errors import require
from geozoo.models.wellpath.field import Field
from geozoo.models.wellpath.model import UNITS, coords, log_positions
from geozoo.models.wellpath.setup import Setup
from geozoo.models.wellpath.waves import Waves, whole
from geozoo.ops.fusion import fuse
from geozoo.ops.hints import add_units

MAX_SAMPLES = 3000


def build(setup: Setup) -> pm.Model:
    """The model that `WellPath.joint_model` describes."""
    require(
        setup.seismic.amplitude.size <= MAX_SAMPLES,
        f"The joint model takes up to {MAX_SAMPLES} samples of seismic. Use model() for more.",
    )
    waves, live = Waves.of(setup.field), np.isfinite(setup.grid.volume).sum()
    labels = coords(setup) | {"wave": np.arange(waves.sd.size), "live_sample": np.arange(live)}
    with pm.Model(coords=labels) as model:
        weights = pm.Normal("weights", dims="wave")
        _observe_seismic(setup.field, waves, weights)
        position = log_positions(setup)
        predicted = pm.Deterministic(
            "predicted_log_impedance", _log_impedance(setup, waves, weights, position), dims="point"
        )
        root = linalg.cholesky(setup.arrays.nuisance, lower=True)
        pm.MvNormal("log_impedance", predicted, chol=root, observed=setup.points.logs, dims="point")
    add_units(model, UNITS)
    return model


def _observe_seismic(field: Field, waves: Waves, weights: pt.TensorVariable) -> None:
    """Add `predicted_seismic` at the live samples, and observe it whitened, as `seismic`."""
    cells, noise = np.argwhere(np.isfinite(field.data)), float(field.scale_and_noise[1])
    transfer = whole(field.transfer, field.shape)[waves.index]
    design = np.abs(transfer) * waves.at(cells, np.angle(transfer))
    of_trend = noise * field.trend_seismic[cells[:, 2]].astype(float)
    predicted = pm.Deterministic(
        "predicted_seismic", of_trend + (noise * design) @ weights, dims="live_sample"
    )
    by_lag = fft.irfftn(field.noise_spectrum.astype(float), field.shape)
    root = linalg.cholesky(by_lag[tuple((cells[:, None] - cells).T)], lower=True)
    whiten = linalg.solve_triangular(root, np.eye(len(root)), lower=True)
    mean = fuse((whiten / noise) @ (predicted - of_trend), (whiten @ design) @ weights, [weights])
    pm.Normal("seismic", mean, observed=whiten @ field.data[*cells.T])


def _log_impedance(
    setup: Setup, waves: Waves, weights: pt.TensorVariable, position: pt.TensorVariable
) -> pt.TensorVariable:
    """The trend plus the field, at each position."""
    frame, levels = setup.arrays.frame, setup.arrays.levels
    sideways = (position[:, :2] - frame[0]) @ frame[1:]
    sample, trend = (_linear(position[:, 2], levels[0], values) for values in levels[1:])
    field = waves.at(pt.concatenate([sideways, sample[:, None]], axis=1)) @ weights
    return trend + setup.arrays.correlation * field


def _linear(x: pt.TensorVariable, knots: np.ndarray, values: np.ndarray) -> pt.TensorVariable:
    """Piecewise linear, and straight on beyond the knots."""
    slopes = np.diff(values) / np.diff(knots)
    bends = pt.maximum(x[:, None] - knots[1:-1], 0) @ np.diff(slopes)
    return values[0] + slopes[0] * (x - knots[0]) + bends
