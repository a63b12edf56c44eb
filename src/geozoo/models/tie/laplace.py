"""A well tie by Gauss-Newton steps, and Gaussian draws about it: quick enough to repeat often.

It solves the PyMC model of `model.py`. The unknowns are the wavelet's weights, then each well's
drift steps, with a shift of its own for each well after the first.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import linalg

from geozoo.models.tie.setup import Setup
from geozoo.models.tie.spectrum import FineGrid
from geozoo.physics.band import low_pass

OFFSET_SD = 3.0  # ms: of a further well's shift about its scan's
STEPS, SETTLED = 20, 0.05
NUDGE = 0.05  # ms


@dataclass(frozen=True, eq=False)
class TieDraws:
    """Rows are draws. Each wavelet holds its delay from the mean, so the shifts leave that out."""

    lag: np.ndarray
    wavelets: np.ndarray
    spacing: float  # of the data
    times: list[np.ndarray]  # of each well's data, as are the rest
    observed: list[np.ndarray]
    shifts: list[np.ndarray]
    synthetics: list[np.ndarray]


def shift_basis(setup: Setup, is_first: bool) -> np.ndarray:
    """shift = the scan's + basis @ standard normals. The wavelet holds the first well's mean."""
    own = np.full((setup.band.time.size, 0 if is_first else 1), OFFSET_SD)
    return np.hstack([setup.drift_basis, own])


def fit(setups: Sequence[Setup], count: int, rng: np.random.Generator) -> TieDraws:
    """Draws of the one wavelet that these wells share, and of each well's shift."""
    lags = setups[0].lags(setups[0].wavelet_length)
    root = setups[0].wavelet_root(lags)
    bases = [shift_basis(setup, i == 0) for i, setup in enumerate(setups)]
    ends = np.cumsum([lags.size, *(basis.shape[1] for basis in bases)])
    owns = [slice(*pair) for pair in pairwise(ends)]
    best, noises = np.zeros(ends[-1]), [0.5 * setup.observed.std() for setup in setups]

    def linearised(setup: Setup, basis: np.ndarray, own: slice) -> tuple[np.ndarray, np.ndarray]:
        """One well's synthetic at the best fit so far, and its Jacobian."""
        shift, jacobian = setup.coarse_shift + basis @ best[own], np.zeros((len(basis), best.size))
        here, later = setup.design(lags, shift + np.array([[0], [NUDGE]])) @ root
        jacobian[:, : lags.size] = here
        jacobian[:, own] = ((later - here) @ best[: lags.size] / NUDGE)[:, None] * basis
        return here @ best[: lags.size], jacobian

    for _ in range(STEPS):
        fits = [linearised(*one) for one in zip(setups, bases, owns, strict=True)]
        whitened = [
            (setup.whitened - setup.band.whiten @ synthetic, setup.band.whiten @ jacobian)
            for setup, (synthetic, jacobian) in zip(setups, fits, strict=True)
        ]
        precision, pull = np.eye(best.size), -best
        for (miss, jacobian), noise in zip(whitened, noises, strict=True):
            precision, pull = (
                precision + jacobian.T @ jacobian / noise**2,
                pull + jacobian.T @ miss / noise**2,
            )
        covariance = linalg.inv(precision)
        step = covariance @ pull
        best = best + step
        noises = [
            np.sqrt(np.mean((miss - j @ step) ** 2 + (j @ covariance * j).sum(axis=1)))
            for miss, j in whitened
        ]
        if np.abs(step).max() < SETTLED:
            break

    # In opposite pairs, so that their mean is the best fit.
    apart = rng.standard_normal((count // 2, best.size)) @ linalg.cholesky(covariance)
    apart = np.vstack([apart, -apart])
    grid, draws = FineGrid.about(lags, setups[0].band.spacing), best + apart
    taps, spacing = draws[:, : lags.size] @ root.T, setups[0].band.spacing
    # As in the model, the wavelet is centred on its envelope's peak.
    delay = grid.delay(taps.mean(axis=0))
    return TieDraws(
        grid.lag,
        spacing * taps @ low_pass(grid.lag + delay - lags[:, None], spacing),
        spacing,
        [setup.band.time for setup in setups],
        [setup.observed for setup in setups],
        [
            delay + s.coarse_shift + draws[:, o] @ b.T
            for s, b, o in zip(setups, bases, owns, strict=True)
        ],
        [synthetic + (step + apart) @ jacobian.T for synthetic, jacobian in fits],
    )
