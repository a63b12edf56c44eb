"""A well tie by Gauss-Newton steps, and Gaussian draws about it: quick enough to repeat often.

It solves the PyMC model of `model.py`. The unknowns are the wavelet's weights, then each well's
drift steps, with a shift of its own for each well after the first.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geozoo.inference.conditioning import InformationForm
from geozoo.models.tie.setup import Setup
from geozoo.models.tie.spectrum import FineGrid
from geozoo.physics.band import low_pass

STEPS = 20
SETTLED = 0.05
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


@dataclass(frozen=True, eq=False)
class _Well:
    """One well's view of the unknowns."""

    setup: Setup
    basis: np.ndarray
    own: slice  # its drift steps, among the unknowns

    def shift(self, unknowns: np.ndarray) -> np.ndarray:
        """At each datum, without the wavelet's delay: for one point, or for rows of them."""
        return self.setup.coarse_shift + unknowns[..., self.own] @ self.basis.T

    def linearised(self, unknowns: np.ndarray, lags: np.ndarray, root: np.ndarray) -> "_Tangent":
        """The synthetic about this point, for taps at these lags of root @ weights."""
        weights = unknowns[: lags.size]
        shifts = self.shift(unknowns) + np.array([[0], [NUDGE]])
        here, later = self.setup.design(lags, shifts) @ root
        jacobian = np.zeros((len(self.basis), unknowns.size))
        jacobian[:, : lags.size] = here
        jacobian[:, self.own] = ((later - here) @ weights / NUDGE)[:, None] * self.basis
        synthetic = here @ weights
        whiten = self.setup.whiten
        residual = self.setup.whitened - whiten @ synthetic
        return _Tangent(synthetic, jacobian, residual, whiten @ jacobian)


@dataclass(frozen=True, eq=False)
class _Tangent:
    """One well's synthetic, as a linear function of the change in the unknowns."""

    synthetic: np.ndarray
    jacobian: np.ndarray
    white_residual: np.ndarray
    white_jacobian: np.ndarray

    def noise(self, update: InformationForm) -> float:
        """The RMS of the whitened residual, over the update's posterior."""
        left = self.white_residual - self.white_jacobian @ update.step
        variance = (self.white_jacobian @ update.covariance * self.white_jacobian).sum(axis=1)
        return np.sqrt(np.mean(left**2 + variance))


def fit(setups: Sequence[Setup], count: int, rng: np.random.Generator) -> TieDraws:
    """Draws of the one wavelet that these wells share, and of each well's shift."""
    spacing = setups[0].band.spacing
    lags = setups[0].lags(setups[0].wavelet_length)
    root = setups[0].wavelet_root(lags)
    wells = _wells(setups, lags.size)
    best = np.zeros(wells[-1].own.stop)
    noises = [0.5 * setup.observed.std() for setup in setups]
    for _ in range(STEPS):
        tangents = [well.linearised(best, lags, root) for well in wells]
        update = _update(tangents, noises, best)
        best = best + update.step
        noises = [tangent.noise(update) for tangent in tangents]
        if np.abs(update.step).max() < SETTLED:
            break

    # In opposite pairs, so that their mean is the best fit.
    apart = rng.standard_normal((count // 2, best.size)) @ update.root.T
    apart = np.vstack([apart, -apart])
    draws = best + apart
    taps = draws[:, : lags.size] @ root.T
    # As in the model, the wavelet is centred on its envelope's peak.
    grid = FineGrid.about(lags, spacing)
    delay = grid.delay(taps.mean(axis=0))
    return TieDraws(
        grid.lag,
        spacing * taps @ low_pass(grid.lag + delay - lags[:, None], spacing),
        spacing,
        [setup.band.time for setup in setups],
        [setup.observed for setup in setups],
        [delay + well.shift(draws) for well in wells],
        [one.synthetic + (update.step + apart) @ one.jacobian.T for one in tangents],
    )


def best_fit(setup: Setup) -> tuple[TieDraws, float]:
    """Two draws about one well's best fit, and the correlation of that fit with the trace."""
    draws = fit([setup], 2, np.random.default_rng(0))
    return draws, float(np.corrcoef(draws.observed[0], draws.synthetics[0].mean(axis=0))[0, 1])


def _wells(setups: Sequence[Setup], weights: int) -> list[_Well]:
    """Their unknowns follow one another, after this many weights of the wavelet."""
    wells = []
    start = weights
    for number, setup in enumerate(setups):
        basis = setup.shift_basis(is_first=number == 0)
        wells.append(_Well(setup, basis, slice(start, start + basis.shape[1])))
        start += basis.shape[1]
    return wells


def _update(tangents: list[_Tangent], noises: list[float], point: np.ndarray) -> InformationForm:
    """From all the wells' data, each in units of its own noise."""
    pairs = list(zip(tangents, noises, strict=True))
    jacobian = np.vstack([tangent.white_jacobian / noise for tangent, noise in pairs])
    residual = np.concatenate([tangent.white_residual / noise for tangent, noise in pairs])
    return InformationForm.of(jacobian, residual, point)
