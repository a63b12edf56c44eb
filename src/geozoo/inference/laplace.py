"""The search for a density's modes, and the Gaussian that touches it at each."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, special

from geozoo.errors import InputError, require
from geozoo.inference.densities import Density
from geozoo.inference.gaussians import Gaussian

NUDGE = 0.01
ITERATIONS = 5000
NEGLIGIBLE_NATS = 12

type LogDensity = Callable[[np.ndarray], tuple[float, np.ndarray]]


class Peak(NamedTuple):
    """A mode's Laplace approximation, and its log mass up to a constant that all peaks share."""

    log_mass: float
    gaussian: Gaussian


def climb(
    density: LogDensity, start: np.ndarray, iterations: int = ITERATIONS
) -> tuple[np.ndarray, float]:
    """The nearest mode uphill, and its log density."""

    def cost(vector: np.ndarray) -> tuple[float, np.ndarray]:
        logp, gradient = density(vector)
        if np.isfinite(logp) and np.isfinite(gradient).all():
            return -logp, -gradient
        # Finite, so that the line search steps back instead of giving up.
        return ceiling, np.zeros_like(vector)

    ceiling = 10 * abs(density(start)[0]) + 1e3
    options = {"maxiter": iterations, "maxfun": 4 * iterations, "ftol": 1e-13, "maxcor": 30}
    found = optimize.minimize(cost, start, jac=True, method="L-BFGS-B", options=options)
    return found.x, -float(found.fun)


def mode_near(density: LogDensity, centre: np.ndarray) -> np.ndarray:
    """The mode above a point near `centre`, which is often one of symmetry that no climb leaves."""
    nearby = centre + NUDGE * np.random.default_rng(0).standard_normal(centre.size)
    start = nearby if np.isfinite(density(nearby)[0]) else centre
    return climb(density, start)[0]


def curvature(density: Density, vector: np.ndarray) -> np.ndarray:
    """Minus the Hessian of the log density, by central differences of its gradient."""
    steps = np.maximum(density.step, density.step**1.6 * np.abs(vector))
    behind, ahead = (density.batch(vector + side * np.diag(steps))[1] for side in (-1, 1))
    hessian = np.nan_to_num(behind - ahead) / (2 * steps[:, None])
    return (hessian + hessian.T) / 2


def gaussian_at(density: Density, mode: np.ndarray) -> Gaussian:
    """The Gaussian at a mode whose precision is minus the Hessian there."""
    values, vectors = linalg.eigh(curvature(density, mode))
    require(
        values.min() > 0,
        "The posterior has no proper peak, so it has no Laplace approximation. Use NUTS or SMC.",
    )
    return Gaussian(mode, vectors / np.sqrt(values))


def find_peaks(
    density: Density,
    starts: Iterable[np.ndarray],
    *,
    iterations: int = ITERATIONS,
    ignored: tuple[type[Exception], ...] = (),
) -> list[Peak]:
    """The separate peaks above these starts, the heaviest first. There may be none.

    A start whose climb raises one of the `ignored` errors is passed over.
    """
    peaks: list[Peak] = []
    for start in starts:
        with suppress(*ignored):
            peaks += _new_peak(density, start, iterations, peaks)
    return sorted(peaks, key=lambda peak: -peak.log_mass)


def main_peaks(density: Density, starts: Iterable[np.ndarray]) -> list[Peak]:
    """Those of `find_peaks` whose mass is not negligible. There is at least one."""
    peaks = find_peaks(density, starts)
    require(peaks, "The posterior has no proper peak, so it has no Laplace approximation. Use SMC.")
    return [peak for peak in peaks if peak.log_mass > peaks[0].log_mass - NEGLIGIBLE_NATS]


def shares(peaks: list[Peak]) -> np.ndarray:
    """Each peak's share of their whole mass."""
    return special.softmax([peak.log_mass for peak in peaks]) if peaks else np.zeros(0)


def _new_peak(
    density: Density, start: np.ndarray, iterations: int, known: list[Peak]
) -> list[Peak]:
    """The peak above `start`, unless it is known, or is a saddle or a kink."""
    if not np.isfinite(density(start)[0]):
        return []
    mode, height = climb(density, start, iterations)
    if not all(np.linalg.norm(peak.gaussian.whiten(mode)) > 1 for peak in known):
        return []
    try:
        gaussian = gaussian_at(density, mode)
    except InputError:
        return []
    return [Peak(height + np.linalg.slogdet(gaussian.root)[1], gaussian)]
