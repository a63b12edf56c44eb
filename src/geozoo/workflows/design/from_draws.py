"""The worth of data from posterior draws, with no linearising."""

from typing import Any

import numpy as np
import xarray as xr
from scipy import special
from scipy.spatial.distance import cdist

from geozoo.errors import require
from geozoo.inference.design.covariance import finite_rows, positive_vector

MOST_DRAWS = 4000
BLOCKS = 20  # of consecutive draws, which a chain makes alike
NODES = 120
WIDENINGS = (1, 3, 10, 30, 100, 1000)  # of the noise's variance


def expected_reduction(predicted: Any, noise: Any, targets: Any) -> np.ndarray:
    """For each candidate alone, the expected fall in the targets' mean variance.

    For a target t and a candidate's noisy reading y, the fall is::

        Var(t) - E[Var(t | y)] = Var(E[t | y])

    It is criterion A's benefit in `Design`, for a posterior of any shape.

    Parameters
    ----------
    predicted : array_like or xarray.DataArray, shape (draw, candidate)
        Posterior draws of what each candidate would read without noise, at least 100. A DataArray
        may have both `chain` and `draw`. At most 4,000 are used.
    noise : float or array_like
        The standard deviation of the Gaussian noise, in the readings' units: one, or one each.
    targets : array_like or xarray.DataArray, shape (draw, target)
        The same draws of what matters.

    Returns
    -------
    numpy.ndarray, shape (candidate,)
        In the targets' units, squared, and never negative.

    Examples
    --------
    A reading as noisy as the target is uncertain halves its variance. An unrelated one does not.

    >>> import numpy as np
    >>> from geozoo import workflows
    >>> draws = np.random.default_rng(0).standard_normal((4000, 2))
    >>> workflows.expected_reduction(draws, 1, targets=draws[:, 0]).round(1)
    array([0.5, 0. ])
    """
    readings, goals = _paired(predicted, targets)
    goals = goals - goals.mean(axis=0)
    blocks, found = np.array_split(np.arange(len(goals)), BLOCKS), []
    for reading, sd in zip(
        readings.T, positive_vector("The noise", noise, readings.shape[1]), strict=True
    ):
        grid = np.linspace(reading.min() - 4 * sd, reading.max() + 4 * sd, NODES)
        weights = np.exp(
            -(((grid[:, None] - reading) / max(sd, 0.7 * (grid[1] - grid[0]))) ** 2) / 2
        )
        sums = np.array([weights[:, block] @ goals[block] for block in blocks])
        counts = np.array([weights[:, block].sum(axis=1) for block in blocks])
        # Products of a block with itself are left out, or sampling noise would pass for benefit.
        products = (sums.sum(axis=0) ** 2 - (sums**2).sum(axis=0)).mean(axis=1)
        totals = counts.sum(axis=0)
        pairs = totals**2 - (counts**2).sum(axis=0)
        means = np.divide(products, pairs, np.zeros(NODES), where=pairs > 1e-6 * totals**2 + 1e-300)
        found.append(totals @ means / totals.sum())
    return np.clip(found, 0, None)


def value_of_information(
    predicted: Any, noise: Any, payoff: Any, *, seed: int | None = None
) -> xr.Dataset:
    """What a set of measurements is worth to a yes/no decision, in the payoff's units.

    If yes gains g over no, and y are the noisy readings, the value is::

        E[max(E[g | y], 0)] - max(E[g], 0)

    Each draw's decision is learned from distant draws, so the estimate errs low.

    Parameters
    ----------
    predicted : array_like or xarray.DataArray, shape (draw, measurement)
        Posterior draws of the noise-free measurements, as for `expected_reduction`.
    noise : float or array_like
        The standard deviation of the Gaussian noise, in the readings' units: one, or one each.
    payoff : array_like or xarray.DataArray, shape (draw,)
        The same draws of g. It is negative where yes would be a loss.
    seed : int, optional
        For repeatable simulated noise.

    Returns
    -------
    xarray.Dataset
        The `value` and its standard `error`; `perfect`, the most that any data could be worth; the
        `expected_payoff` of yes today; and the `chance_of_changing` the decision.

    Examples
    --------
    >>> import numpy as np
    >>> from geozoo import workflows
    >>> payoff = np.random.default_rng(0).standard_normal(1000)
    >>> found = workflows.value_of_information(payoff, 1, payoff, seed=1)
    >>> 0.2 < float(found["value"]) < float(found["perfect"])
    True
    """
    readings, gains = _paired(predicted, payoff)
    require(gains.shape[1] == 1, "The payoff must be one number a draw.")
    gain = gains[:, 0]
    white = (readings - readings.mean(axis=0)) / positive_vector(
        "The noise", noise, readings.shape[1]
    )
    # A stream of its own, in case the same seed made the draws.
    data = white + np.random.default_rng(seed).spawn(1)[0].standard_normal(white.shape)
    guesses = [*_by_weighting(data, white, gain), *_by_regression(data, gain)]
    says_yes, today = (
        min(guesses, key=lambda guess: ((guess - gain) ** 2).sum()) > 0,
        gain.mean() > 0,
    )
    change = gain * (says_yes.astype(float) - today)
    return xr.Dataset(
        {
            "value": max(change.mean(), 0),
            "error": max(change.std() / np.sqrt(change.size), _block_error(change)),
            "perfect": gain.clip(0).mean() - max(gain.mean(), 0),
            "expected_payoff": gain.mean(),
            "chance_of_changing": np.mean(says_yes != today),
        }
    )


def _block_error(values: np.ndarray) -> float:
    """The standard error of the mean by batch means, which allows for autocorrelation."""
    return float(
        np.std([part.mean() for part in np.array_split(values, BLOCKS)], ddof=1) / BLOCKS**0.5
    )


def _too_close(count: int) -> np.ndarray:
    """A mask of the pairs of draws that lie within one block's length in the chain."""
    return np.abs(np.subtract.outer(*[np.arange(count, dtype=np.int16)] * 2)) <= count // BLOCKS


def _by_weighting(data: np.ndarray, white: np.ndarray, gain: np.ndarray) -> list[np.ndarray]:
    """Bayes' rule on the other draws. With sharp data few are near, so wider noises are tried."""
    distance = cdist(data, white, "sqeuclidean")
    distance[_too_close(len(data))] = np.inf
    return [special.softmax(-distance / (2 * widening), axis=1) @ gain for widening in WIDENINGS]


def _by_regression(data: np.ndarray, gain: np.ndarray) -> list[np.ndarray]:
    """A ridge fit that leaves each block out, and that fit bent to follow the payoff."""
    left, strength, _ = np.linalg.svd(data, full_matrices=False)
    design, linear = (left * strength)[:, : len(data) // 10], np.empty(len(data))
    for block in np.array_split(np.arange(len(data)), BLOCKS):
        rows, known = np.delete(design, block, axis=0), np.delete(gain, block)
        centred = rows - rows.mean(axis=0)
        slopes = np.linalg.solve(
            centred.T @ centred + 10 * np.eye(rows.shape[1]), centred.T @ known
        )
        linear[block] = known.mean() + (design[block] - rows.mean(axis=0)) @ slopes
    scores = linear[:, None] / (0.05 * linear.std() + 1e-300)
    return [linear, *_by_weighting(scores, scores, gain)[:3]]


def _paired(predicted: Any, targets: Any) -> tuple[np.ndarray, np.ndarray]:
    """Both as (draw, value), checked, and thinned alike to at most MOST_DRAWS."""
    pair = []
    for name, draws in (("The predictions", predicted), ("The targets", targets)):
        if isinstance(draws, xr.DataArray) and {"chain", "draw"} <= set(draws.dims):
            values = draws.transpose("chain", "draw", ...).values
            draws = values.reshape(-1, *values.shape[2:])
        pair.append(finite_rows(name, np.reshape(draws, (len(draws), -1))))
    require(
        len(pair[0]) == len(pair[1]) >= 100,
        f"Both need the same draws, at least 100, but there are {len(pair[0])} and {len(pair[1])}.",
    )
    kept = np.linspace(0, len(pair[0]) - 1, min(len(pair[0]), MOST_DRAWS)).astype(int)
    return pair[0][kept], pair[1][kept]
