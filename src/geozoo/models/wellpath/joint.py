"""The field as a weighted sum of waves: what the seismic and the logs see of the weights."""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy import fft

from geozoo.errors import require
from geozoo.inference.conditioning import Conditioning
from geozoo.models.wellpath.setup import Setup
from geozoo.models.wellpath.waves import Waves, whole
from geozoo.ops.fusion import fuse

MAX_SAMPLES = 3000


@dataclass(frozen=True, eq=False)
class LiveSeismic:
    """At the live samples, seismic = of_trend + noise * (design @ weights + correlated errors)."""

    waves: Waves
    of_trend: np.ndarray
    noise: float
    design: np.ndarray
    whitening: np.ndarray  # of those errors
    whitened: np.ndarray  # the observed seismic, less the trend's, in units of the noise

    @classmethod
    def of(cls, setup: Setup) -> "LiveSeismic":
        require(
            setup.seismic.amplitude.size <= MAX_SAMPLES,
            f"The joint model takes up to {MAX_SAMPLES} samples of seismic. Use model() for more.",
        )
        field = setup.field
        waves = Waves.of(field)
        cells = np.argwhere(np.isfinite(field.data))
        noise = float(field.scale_and_noise[1])
        of_trend = noise * field.trend_seismic[cells[:, 2]].astype(float)
        transfer = whole(field.transfer, field.shape)[waves.index]
        design = np.abs(transfer) * waves.at(cells, np.angle(transfer))
        by_lag = fft.irfftn(field.noise_spectrum.astype(float), field.shape)
        whitening = Conditioning.on(by_lag[tuple((cells[:, None] - cells).T)]).whitening
        return cls(waves, of_trend, noise, design, whitening, whitening @ field.data[*cells.T])

    def predict(self, weights: TensorVariable) -> TensorVariable:
        """The seismic, in its own units."""
        return self.of_trend + (self.noise * self.design) @ weights

    def whiten(self, predicted: TensorVariable, weights: TensorVariable) -> TensorVariable:
        """The mean of `whitened`. Unless `predicted` is changed, one product gives it."""
        chain = (self.whitening / self.noise) @ (predicted - self.of_trend)
        return fuse(chain, (self.whitening @ self.design) @ weights, [weights])


def log_impedance_at(
    setup: Setup, position: TensorVariable, waves: Waves, weights: TensorVariable
) -> TensorVariable:
    """The trend plus the field, at each position."""
    frame = setup.arrays.frame
    depths, samples, trends = setup.arrays.levels
    sideways = (position[:, :2] - frame[0]) @ frame[1:]
    sample = _linear(position[:, 2], depths, samples)
    trend = _linear(position[:, 2], depths, trends)
    field = waves.at(pt.concatenate([sideways, sample[:, None]], axis=1)) @ weights
    return trend + setup.arrays.correlation * field


def _linear(x: TensorVariable, knots: np.ndarray, values: np.ndarray) -> TensorVariable:
    """Piecewise linear, and straight on beyond the knots."""
    slopes = np.diff(values) / np.diff(knots)
    bends = pt.maximum(x[:, None] - knots[1:-1], 0) @ np.diff(slopes)
    return values[0] + slopes[0] * (x - knots[0]) + bends
