"""A posterior's separate peaks, by climbing from many starts."""

from collections.abc import Callable, Iterable

import numpy as np

from geozoo.errors import InputError, require
from geozoo.inference import gaussians
from geozoo.inference.densities import Density

NEGLIGIBLE_NATS = 12


def find(
    density: Density,
    starts: Iterable[np.ndarray],
    report: Callable[[int], None] = lambda done: None,
) -> list[tuple[float, gaussians.Gaussian]]:
    """Each peak's Laplace approximation and its log mass, the heaviest first."""
    peaks: list[tuple[float, gaussians.Gaussian]] = []
    for done, start in enumerate(starts):
        report(done)
        add(peaks, density, start)
    require(peaks, "The posterior has no proper peak, so it has no Laplace approximation. Use SMC.")
    peaks.sort(key=lambda peak: -peak[0])
    return [peak for peak in peaks if peak[0] > peaks[0][0] - NEGLIGIBLE_NATS]


def add(peaks: list, density: Density, start: np.ndarray, iterations: int = 5000) -> None:
    """Add the log mass and Laplace approximation of the peak above `start`, if it is a new one."""
    if not np.isfinite(density(start)[0]):
        return
    mode, height = gaussians.climb(density, start, iterations)
    if all(np.linalg.norm(peak.whiten(mode)) > 1 for _, peak in peaks):
        try:
            gaussian = gaussians.laplace(density, mode)
        except InputError:  # a saddle or a kink
            return
        peaks.append((height + np.linalg.slogdet(gaussian.root)[1], gaussian))
