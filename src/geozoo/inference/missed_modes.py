"""Modes that no chain visited, which R-hat cannot see."""

from contextlib import suppress
from itertools import filterfalse

import numpy as np
import xarray as xr
from scipy import special, stats

from geozoo.errors import InputError
from geozoo.inference import discrete_states, gaussians, laplace
from geozoo.inference.densities import Density, DifferencedDensity
from geozoo.inference.targets import Target
from geozoo.results.codes import Code
from geozoo.results.findings import Finding

LARGEST = 50  # parameters
LARGEST_DIFFERENCED = 10
STARTS = 24
CLIMB = 200
WEIGHED = 200
LEAST_SHARE = 0.02


def missed_mode(target: Target, idata: xr.DataTree, compiled: bool = True) -> list[Finding]:
    """Climb from draws of the prior, and report a heavy peak that no posterior draw is near.

    The peak's mass is underestimated, and that of the draws overestimated, so that it errs towards
    silence.
    """
    compiled = compiled and target.has_gradient
    is_small = 0 < target.size <= (LARGEST if compiled else LARGEST_DIFFERENCED)
    if not is_small or set(target.variables) & set(discrete_states.variables(target.model)):
        return []
    rows = target.vectors(idata["posterior"].to_dataset()).reshape(-1, target.size)
    if len(rows) < 20 * target.size + 100 or not np.isfinite(rows).all():
        return []
    density = target.density if compiled else DifferencedDensity(target.log_density, target.size)
    return _missed(target, density, rows)


def rival_mode(target: Target, mode: np.ndarray) -> list[Finding]:
    """Report another peak with a fair share of the mass, for a method that sees only this one."""
    if target.size > LARGEST:
        return []
    try:
        here = laplace.gaussian_at(target.density, mode)
    except InputError:  # a kink
        return []
    draws = here.draw(20 * target.size + 1000, np.random.default_rng(0))
    return _missed(target, target.density, _canonical(target, draws))


def _missed(target: Target, density: Density, rows: np.ndarray) -> list[Finding]:
    rng = np.random.default_rng(0)
    reach = stats.chi2.ppf(0.999, target.size)

    def is_visited(peak: gaussians.Gaussian) -> bool:
        return (peak.whiten(rows) ** 2).sum(axis=1).min() < reach

    # No distribution has more entropy than the Gaussian of its covariance.
    entropy = np.linalg.slogdet(2 * np.pi * np.exp(1) * np.atleast_2d(np.cov(rows.T)))[1] / 2
    heights = density.batch(rows[:: len(rows) // 100])[0]
    seen = heights[np.isfinite(heights)].mean() + entropy
    # A simulator may fail far out in the prior, where the posterior never asked it.
    starts = target.scattered(STARTS, rng)
    peaks = laplace.find_peaks(density, starts, iterations=CLIMB, ignored=(Exception,))
    for found in filterfalse(is_visited, (peak.gaussian for peak in peaks)):
        peak = gaussians.Gaussian(_canonical(target, found.mean[None])[0], found.root)
        share = 0 if is_visited(peak) else special.expit(_least_mass(density, peak, rng) - seen)
        if share > LEAST_SHARE:
            name = target.largest(np.abs(peak.mean - rows.mean(axis=0)) / rows.std(axis=0))
            value = target.result(peak.mean[None, None])["posterior"][name].values[0, 0]
            text = " ".join(np.array2string(value, precision=3, threshold=6).split())
            return [
                Finding(
                    Code.MISSED_MODE,
                    f"A separate mode was missed, with '{name}' near {text}. It holds about "
                    f"{share:.0%} of the posterior. Sample by the method 'smc' or 'jumps'.",
                )
            ]
    return []


def _canonical(target: Target, rows: np.ndarray) -> np.ndarray:
    """The same points with any angle in its first turn, since its peak recurs in every turn."""
    return target.vectors(target.result(rows[None])["posterior"].to_dataset())[0]


def _least_mass(density: Density, peak: gaussians.Gaussian, rng: np.random.Generator) -> float:
    """The log mass about a peak, by importance weights with the largest cut down."""
    points = peak.draw(WEIGHED, rng)
    with suppress(Exception):  # as above
        weights = np.nan_to_num(density.batch(points)[0] - peak.logpdf(points), nan=-1e300)
        return float(special.logsumexp(weights.clip(max=np.quantile(weights, 0.9)), b=1 / WEIGHED))
    return -np.inf
