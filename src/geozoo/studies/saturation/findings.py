"""Ways in which a saturation curve can mislead although it converges."""

import numpy as np
import xarray as xr
from scipy import optimize, stats

from geozoo.inference.wild_data import WILD, LinearPredictor, Screening, screen
from geozoo.models.saturation import Saturation
from geozoo.models.saturation.problem import curve, slopes
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.studies.inputs import Places
from geozoo.studies.wild_data import Observed, about_wild_data, is_only_noise, listed

NAMES = ("alpha", "beta")
SHAPES = 3  # a level, a slope and a bend
READINGS = Observed("y", "curve", NAMES)


def about_data(problem: Saturation, places: Places, result: xr.DataTree) -> list[Finding]:
    """Wild readings, readings that are only noise, and limits that the readings press on."""
    draws = np.column_stack([result["posterior"][name].values.ravel() for name in NAMES])
    limits = np.array([problem.alpha, problem.beta])
    centre, screening = _screened(problem, np.median(draws, axis=0))
    findings = about_wild_data(result, READINGS, screening, places.of)
    if is_only_noise(problem.y[screening.kept], problem.noise[screening.kept]):
        text = (
            "The readings do not differ from zero by more than their noise, so they show no curve. "
            "Check their column and unit, and the stated noise."
        )
        return [*findings, Finding(Code.NO_SIGNAL, text)]
    findings += _wrong_shape(problem, centre, screening.kept)
    return findings + (_beyond_limits(problem, centre, limits) or _at_limits(draws, limits))


def wild_readings(problem: Saturation, places: Places) -> str:
    """A sentence on each, for a study that is refused before it has a posterior."""
    _, screening = _screened(problem, np.mean([problem.alpha, problem.beta], axis=1))
    return listed(screening.wild, xr.DataArray(problem.y), screening, places.of)


def _screened(problem: Saturation, start: np.ndarray) -> tuple[np.ndarray, Screening]:
    """A robust fit, and each reading against the others under the curve linearised there."""
    limits = np.array([problem.alpha, problem.beta])
    centre = _best_fit(problem, start, limits, "soft_l1").x
    design = slopes(problem.x, *centre) * np.ptp(limits, axis=1)
    predict = LinearPredictor(design, problem.y - curve(problem.x, *centre), problem.noise)
    return centre, screen(predict, problem.x.size)


def _wrong_shape(problem: Saturation, centre: np.ndarray, kept: np.ndarray) -> list[Finding]:
    """A lack-of-fit test: does a polynomial explain much of what the curve leaves?"""
    x = problem.x[kept]
    noise = problem.noise[kept]
    freedom = x.size - len(NAMES) - SHAPES
    if freedom < 1 or np.ptp(x) == 0:
        return []
    own = slopes(x, *centre) * centre
    shapes = np.polynomial.legendre.legvander(2 * (x - x.min()) / np.ptp(x) - 1, SHAPES - 1)
    left = (problem.y[kept] - curve(x, *centre)) / noise

    def misfit(terms: np.ndarray) -> float:
        design = terms / noise[:, None]
        return float(((left - design @ np.linalg.lstsq(design, left)[0]) ** 2).sum())

    rest = misfit(np.hstack([own, shapes]))
    explained = misfit(own) - rest
    if stats.chi2.sf(explained / max(rest / freedom, 1), SHAPES) > WILD:
        return []
    text = (
        f"The readings do not follow the curve's shape: a smooth pattern holds "
        f"{explained / (explained + rest):.0%} of their misfit, so the intervals are too narrow. "
        "Check for an offset in x or y, and for readings that were clipped."
    )
    return [Finding(Code.POOR_FIT, text)]


def _best_fit(
    problem: Saturation, start: np.ndarray, limits: np.ndarray, loss: str = "linear"
) -> optimize.OptimizeResult:
    def residuals(pair: np.ndarray) -> np.ndarray:
        return (curve(problem.x, *pair) - problem.y) / problem.noise

    return optimize.least_squares(residuals, start, bounds=limits.T, loss=loss, x_scale="jac")


def _beyond_limits(problem: Saturation, start: np.ndarray, limits: np.ndarray) -> list[Finding]:
    """A likelihood-ratio test of the priors' ranges, since a uniform prior cannot be left."""
    within = _best_fit(problem, start, limits)
    free = _best_fit(problem, within.x, np.array([[0, np.inf]] * 2))
    scale = max(2 * free.cost / (problem.x.size - 2), 1)
    if 2 * (within.cost - free.cost) / scale < stats.chi2.isf(WILD, 1):
        return []
    ranges = " and ".join(f"{low:.4g} to {high:.4g}" for low, high in limits)
    text = (
        f"The readings fit far better with alpha {free.x[0]:.4g} and beta {free.x[1]:.4g} than "
        f"within the priors' ranges, {ranges}. Check the units of x and y, or widen [priors]."
    )
    return [Finding(Code.STATED_VALUE_CONTRADICTED, text)]


def _at_limits(draws: np.ndarray, limits: np.ndarray) -> list[Finding]:
    return [
        Finding(Code.AT_LIMIT, f"{name} presses on a limit of its prior. Widen priors.{name}.")
        for name, values, ends in zip(NAMES, draws.T, limits, strict=True)
        if np.abs(ends - values.mean()).min() < 2 * values.std()
    ]
