"""A prior for sand and other rock down a trace: a two-state Markov chain, trained on logs."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from geozoo.errors import require
from geozoo.models.impedance.logs import CELL, TimeLogs, in_cells
from geozoo.models.impedance.process import Process, fit_cells, local_mean, nearness

LEAST_OF_EACH = 10.0  # ms, of sand and of other rock
SHARE_WINDOW = 60.0  # ms over which the share of sand is taken not to change
BED_WINDOW = 10.0  # ms
LEAST_SHARE_SD, MOST_SHARE_SD = 0.5, 3.0  # in log odds
NODES, NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(15)
NODE_WEIGHTS = NODE_WEIGHTS / NODE_WEIGHTS.sum()


@dataclass(frozen=True, eq=False, repr=False)
class Facies:
    """Sand (1) or other rock (0) in each 2 ms cell, and what that does to impedance.

        logit(share)  ~ Normal(log_odds, share_sd)
        sand in a cell: with chance `persistence` as in the cell above, or else Bernoulli(share)
        log impedance = scatter + contrast sand

    `fit_facies` makes one. Arrays hold a value at each of `scatter.knots`.

    Parameters
    ----------
    scatter
        The log impedance of the other rock, and the scatter within either.
    contrast
        Sand's log impedance less that of the other rock. It is negative for soft sand.
    log_odds, share_sd, persistence
        As above.
    vp, vp_spread
        Sand's velocity in m/s, and the sd of its logarithm.

    Examples
    --------
    >>> time = np.arange(1000, 1600, 0.5)
    >>> sand = time % 40 < 10
    >>> logs = TimeLogs(time, 6e6 - 1e6 * sand + 1e5 * np.sin(time), sand=sand, vp=3000 + 0 * time)
    >>> float(fit_facies(logs).contrast.mean().round(1))
    -0.2
    """

    scatter: Process
    contrast: np.ndarray
    log_odds: np.ndarray
    share_sd: float
    persistence: np.ndarray
    vp: np.ndarray
    vp_spread: float

    def __repr__(self) -> str:
        share, contrast = mean_share(self, self.scatter.knots), 100 * np.expm1(self.contrast)
        return (
            f"{share.min():.0%} to {share.max():.0%} sand, whose impedance differs by "
            f"{contrast.min():+.0f} to {contrast.max():+.0f}%"
        )


def fit_facies(*wells: TimeLogs) -> Facies:
    """A facies prior, with the share of sand and its contrast taken from the logs nearby.

    The persistence is fitted to how much the sand in 10 ms scatters about that share, and the
    share's own uncertainty to how much the sand in 60 ms does.

    Parameters
    ----------
    wells
        The logs of one well or several, with `sand` and `vp`.

    Examples
    --------
    >>> time = np.arange(1000, 1600, 0.5)
    >>> sand = time % 40 < 10
    >>> logs = TimeLogs(time, 6e6 - 1e6 * sand + 1e5 * np.sin(time), sand=sand, vp=3000 + 0 * time)
    >>> round(float(fit_facies(logs).vp.mean()))
    3000
    """
    require(
        wells and all(well.sand is not None and well.vp is not None for well in wells),
        "A facies prior needs sand and vp in the logs of every well.",
    )
    time, sand = in_cells(wells, [well.sand for well in wells])
    impedance = in_cells(wells, [np.log(well.impedance) for well in wells])[1]
    speed = in_cells(wells, [np.log(well.vp) for well in wells])[1]
    sand = np.where(np.isfinite(impedance + speed), sand, np.nan)
    amounts = CELL * np.nansum(sand), CELL * np.nansum(1 - sand)
    require(
        min(amounts) >= LEAST_OF_EACH,
        f"The logs hold {amounts[0]:.0f} ms of sand and {amounts[1]:.0f} ms of other rock, and a "
        f"facies prior needs {LEAST_OF_EACH:g} ms of each. Check the cut-off, or widen the depths.",
    )
    known, trend = np.isfinite(sand), fit_cells(time, impedance + 0 * sand)
    knots, times = trend.knots, np.broadcast_to(time, sand.shape)[known]
    share = local_mean(knots, times, sand[known]).clip(0.01, 0.99)
    excess = sand - np.interp(time, knots, share)
    near = nearness(knots, times) * excess[known]
    contrast = near @ (impedance - trend.mean(time))[known] / (near @ excess[known])
    persistence, share_sd = _layering(knots, time, excess, np.interp(time, knots, share))
    in_sand = nearness(knots, times) * sand[known]
    vp = in_sand @ speed[known] / in_sand.sum(axis=1)
    spread = np.average((speed[known] - np.interp(times, knots, vp)) ** 2, weights=sand[known])
    return Facies(
        fit_cells(time, impedance - np.interp(time, knots, contrast) * sand),
        contrast,
        _log_odds(share, share_sd),
        share_sd,
        persistence,
        np.exp(vp),
        float(np.sqrt(spread)),
    )


def at(facies: Facies, field: str, time: np.ndarray | float) -> np.ndarray:
    """One of the arrays, between its knots."""
    return np.interp(time, facies.scatter.knots, getattr(facies, field))


def mean_share(facies: Facies, time: np.ndarray) -> np.ndarray:
    """The prior's chance of sand."""
    return _shares(at(facies, "log_odds", time), facies.share_sd) @ NODE_WEIGHTS


def covariance(facies: Facies, time: np.ndarray) -> np.ndarray:
    """Of sand between cells: that within a chain, and that of the share, which changes slowly."""
    shares = _shares(at(facies, "log_odds", time), facies.share_sd)
    within = np.sqrt(shares * (1 - shares) @ NODE_WEIGHTS)
    between = np.sqrt(shares**2 @ NODE_WEIGHTS - (shares @ NODE_WEIGHTS) ** 2)
    lag = np.abs(time[:, None] - time)
    forgotten = np.cumsum(-np.log(at(facies, "persistence", time).clip(1e-9)))
    chain = np.outer(within, within) * np.exp(-np.abs(forgotten[:, None] - forgotten))
    return chain + np.outer(between, between) * np.exp(-0.5 * (lag / SHARE_WINDOW) ** 2)


def draw_sand(facies: Facies, time: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A 1 or a 0 in each cell, from the chain, under a share of sand that changes slowly."""
    slow = np.exp(-0.5 * ((time[:, None] - time) / SHARE_WINDOW) ** 2) + 1e-8 * np.eye(time.size)
    wander = np.linalg.cholesky(slow) @ rng.standard_normal(time.size)
    share = special.expit(at(facies, "log_odds", time) + facies.share_sd * wander)
    fresh = rng.random(time.size) < share
    is_new = rng.random(time.size) >= at(facies, "persistence", time)
    return fresh[np.maximum.accumulate(is_new * np.arange(time.size))].astype(float)


def log_prior(facies: Facies, time: float, sequences: np.ndarray) -> np.ndarray:
    """The log chance of each row of 0s and 1s about this time, over all shares of sand."""
    share = _shares(at(facies, "log_odds", time), facies.share_sd)[:, None, None]
    chances = np.where(sequences, share, 1 - share)
    persistence = at(facies, "persistence", time)
    chances[..., 1:] *= 1 - persistence
    chances[..., 1:] += persistence * (np.diff(sequences) == 0)
    return np.log(NODE_WEIGHTS @ chances.prod(axis=-1))


def _shares(log_odds: np.ndarray, sd: float) -> np.ndarray:
    """At the quadrature's nodes, along a last axis."""
    return special.expit(np.asarray(log_odds)[..., None] + sd * NODES)


def _log_odds(share: np.ndarray, sd: float) -> np.ndarray:
    """Those at which the uncertain share has this mean."""
    grid = np.linspace(-15, 15, 121)
    return np.interp(share, _shares(grid, sd) @ NODE_WEIGHTS, grid)


def _windows(values: np.ndarray, length: float) -> np.ndarray:
    """The mean over a window about each cell of each row."""
    cells = round(length / CELL)
    return ndimage.convolve1d(values, np.ones(cells) / cells, mode="constant", cval=np.nan)


def _mean_correlation(persistence: np.ndarray, length: float) -> np.ndarray:
    """Between the cells of a window, by which its mean's variance is less than a cell's."""
    steps = np.arange(round(length / CELL))
    return (persistence[:, None] ** np.abs(steps[:, None] - steps).ravel()).mean(axis=1)


def _variances(share: np.ndarray, sd: float) -> tuple[np.ndarray, np.ndarray]:
    """Of a cell's sand: within a chain, and between chains of different shares."""
    shares = _shares(_log_odds(share, sd), sd)
    within = shares * (1 - shares) @ NODE_WEIGHTS
    return within, share * (1 - share) - within


def _layering(knots: np.ndarray, time: np.ndarray, excess: np.ndarray, share: np.ndarray) -> tuple:
    """The persistence and the share's sd with which means of 10 and 60 ms scatter as the logs' do.

    A count of changes would miss beds thinner than a cell, and so overstate the scatter.
    """
    times, shares = (np.broadcast_to(one, excess.shape) for one in (time, share))
    short, long = (_windows(excess, length) ** 2 for length in (BED_WINDOW, SHARE_WINDOW))
    has_short, has_long = np.isfinite(short), np.isfinite(long)
    near, options = nearness(knots, times[has_short]), np.linspace(0, 0.95, 20)
    sds, fits, expected = np.linspace(LEAST_SHARE_SD, MOST_SHARE_SD, 6), [], []
    for sd in sds:
        within, between = _variances(shares[has_short], sd)
        wanted = near @ (short[has_short] - between) / (near @ within).clip(1e-12)
        fits.append(np.interp(wanted, _mean_correlation(options, BED_WINDOW), options))
        within, between = _variances(shares[has_long], sd)
        averaged = np.interp(times[has_long], knots, _mean_correlation(fits[-1], SHARE_WINDOW))
        expected.append((between + averaged * within).sum())
    best = int(np.abs(np.subtract(expected, long[has_long].sum())).argmin())
    return fits[best], float(sds[best])
