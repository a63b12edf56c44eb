"""The logs' evidence under the study, under the other polarity, and with no seismic at all."""

from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from geozoo.inference import laplace
from geozoo.inference.densities import Density
from geozoo.models.wellpath import kernels
from geozoo.models.wellpath.setup import Setup

TRIED = 200  # paths from the prior
CLIMBED = 8
ITERATIONS = 150


@dataclass(frozen=True)
class Evidences:
    """Logarithms, by Laplace's method, up to one constant."""

    as_stated: float
    reversed: float
    no_seismic: float


def evidences(setup: Setup, posterior: np.ndarray, rng: np.random.Generator) -> Evidences:
    """`posterior` has rows of `survey_error`.

    A rival's best paths may be missed, but not the study's own, so any error favours the study.
    """
    own = setup.arrays
    # The field's mean is multiplied by `correlation` once, and its covariance twice.
    turned = own._replace(correlation=-own.correlation)
    blind = own._replace(
        mean=np.zeros((1, 1, 1), own.mean.dtype), lags=setup.field.lags(setup.field.spectrum)
    )
    prior = rng.standard_normal((TRIED, posterior.shape[1]))
    found = rng.choice(posterior, CLIMBED // 2)
    with threadpool_limits(1):
        return Evidences(
            as_stated=_log_evidence(_Paths(setup, own), found),
            reversed=_log_evidence(_Paths(setup, turned), prior),
            no_seismic=_log_evidence(_Paths(setup, blind), 0 * prior[:1]),
        )


class _Paths(Density):
    """The model's density of `survey_error`, for any tables and with nothing to compile."""

    def __init__(self, setup: Setup, arrays: kernels.Arrays) -> None:
        self.points = setup.points
        self.fixed = tuple(arrays)
        self.displacement = setup.paths.point_sources @ setup.informed_subspace.T
        self.size = self.displacement.shape[1]

    def batch(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        logp = -0.5 * (np.atleast_2d(vectors) ** 2).sum(axis=1)
        gradient = -np.atleast_2d(vectors)
        for row, error in enumerate(np.atleast_2d(vectors)):
            position = self.points.position.ravel() + self.displacement @ error
            joined = np.r_[position, self.points.logs - kernels.predict(position, self.fixed)]
            slope = kernels.gradient(joined, np.ones(1), self.fixed)
            by_position, by_residual = np.split(slope, [position.size])
            by_position -= kernels.predict_adjoint(position, by_residual, self.fixed)
            logp[row] += kernels.log_density(joined, self.fixed)[0]
            gradient[row] += by_position @ self.displacement
        return logp, gradient


def _log_evidence(density: _Paths, starts: np.ndarray) -> float:
    """The mass of the highest peak above the best of these starts."""
    heights = np.nan_to_num(density.batch(starts)[0], nan=-np.inf)
    climbs = [
        laplace.climb(density, one, ITERATIONS) for one in starts[(-heights).argsort()[:CLIMBED]]
    ]
    mode, height = max(climbs, key=lambda climb: climb[1])
    # No peak is counted as wider than the prior.
    curvatures = np.linalg.eigvalsh(laplace.curvature(density, mode)).clip(1)
    return float(height - 0.5 * np.log(curvatures).sum())
