"""Fits at a few values along the ridge, mixed by their evidence, and draws from them.

The ridge is curved, so as one more linear unknown it would run away or look falsely precise.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import interpolate, special

from geozoo._progress import Progress
from geozoo.inference.quick import solver
from geozoo.inference.quick.fit import Fit
from geozoo.inference.quick.linear import Shared
from geozoo.inference.quick.rounds import MOST_ROUNDS, UNSETTLED, Outcome, first_state, settle

MOST_FITS = 7
FURTHER_ROUNDS = 15  # for a fit that starts from its neighbour
SKETCH_ROUNDS = 4  # if the first fit did not settle, so that neither will the rest
GRID = np.linspace(-12, 12, 4801)  # about the prior's centre, on the unconstrained scale
COVERED = (0.05, 0.5, 0.95)  # the quantiles that need a fit near them
NEAR = 0.8  # in the posterior's sds
LONGEST_STEP = 1.7  # in the prior's
PROPOSALS = 2  # of the spreads, for each draw
FEWEST_PROPOSALS = 50
VALUES_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class Mixture:
    """The `outcomes` are in order of their `places` on the ridge. With no ridge there is one."""

    shared: Shared
    outcomes: list[Outcome]
    places: np.ndarray
    cumulative: np.ndarray  # the posterior along the ridge, at each of the `GRID`

    @classmethod
    def fitted(cls, shared: Shared, bars: Progress) -> "Mixture":
        form = shared.form
        report = bars.task("Fitting a Gaussian")
        outcomes = [settle(first_state(shared), None, shared, MOST_ROUNDS, report)]
        if not form.ridge.size:
            return cls(shared, outcomes, np.zeros(1), (GRID >= 0).astype(float))
        name = str(form.scalars[form.ridge[0]].name).replace("_", " ")
        along = np.eye(form.start.size)[form.ridge[0]]
        log_prior = form.log_prior(form.start + GRID[:, None] * along)
        log_prior = np.nan_to_num(log_prior, nan=-np.inf)
        stride = LONGEST_STEP * _sd(special.softmax(log_prior).cumsum())
        is_settled = outcomes[0].change < UNSETTLED
        places = [0.0]
        slopes = []
        while True:
            slopes.append(outcomes[-1].fit.ridge_slope() if is_settled else 0.0)
            cumulative = special.softmax(log_prior + _log_evidence(places, slopes)).cumsum()
            place = _uncovered(cumulative, places)
            if place is None or len(places) == MOST_FITS:
                break
            place = float(np.clip(place, min(places) - stride, max(places) + stride))
            nearest = np.abs(place - np.array(places)).argmin()
            near = outcomes[nearest].fit
            scalars = near.linear.state.scalars + (place - places[nearest]) * along
            state = replace(near.linear.state, scalars=scalars, pull=near.cell_pull)
            report = bars.task(f"Fitting it again, at value {len(places) + 1} of the {name}")
            rounds = FURTHER_ROUNDS if is_settled else SKETCH_ROUNDS
            outcomes.append(settle(state, near, shared, rounds, report))
            places.append(place)
        in_order = [outcomes[index] for index in np.argsort(places)]
        return cls(shared, in_order, np.sort(places), cumulative)

    @property
    def shares(self) -> np.ndarray:
        """The posterior's mass that is nearest to each fit."""
        between = np.interp((self.places[1:] + self.places[:-1]) / 2, GRID, self.cumulative)
        return np.diff(between, prepend=0, append=1)

    @property
    def main(self) -> Fit:
        """The fit with the greatest share."""
        return self.outcomes[self.shares.argmax()].fit

    def draw(self, count: int, report: Callable[[float], None]) -> tuple[np.ndarray, np.ndarray]:
        """Rows of the target's vectors, and the greatest cell of each.

        Each is drawn from the nearest fit, and carried to its own place by the fits' means.
        """
        shared = self.shared
        form = shared.form
        rng = shared.rng
        quantiles = (rng.permutation(count) + rng.random(count)) / count
        places = np.interp(quantiles, self.cumulative, GRID) * form.ridge.size
        nearest = np.abs(places[:, None] - self.places).argmin(axis=1)
        rows = np.empty((count, form.target.size))
        greatest = np.empty(count)
        width = solver.columns_at_once(VALUES_AT_ONCE // len(shared.normals))
        done = 0
        for number in np.unique(nearest):
            fit = self.outcomes[number].fit
            chosen = np.flatnonzero(nearest == number)
            spreads = fit.spreads.draw(chosen.size, PROPOSALS * chosen.size + FEWEST_PROPOSALS, rng)
            for first in range(0, chosen.size, width):
                part = chosen[first : first + width]
                shift = self._centres(places[part]) - _centre(fit)
                scalars, normals = _drawn(fit, spreads[first : first + width], shift)
                rows[part] = form.vectors(scalars, normals)
                greatest[part] = shared.cells(scalars, normals).max(axis=1)
                done += part.size
                report(done / count)
        return rows, greatest

    def _centres(self, places: np.ndarray) -> np.ndarray:
        """Between the fits' own, and in a straight line beyond them."""
        centres = np.array([_centre(one.fit) for one in self.outcomes])
        if len(centres) == 1:
            return centres
        inside = places.clip(self.places[0], self.places[-1])
        curve = interpolate.PchipInterpolator(self.places, centres)
        return curve(inside) + curve(inside, 1) * (places - inside)[:, None]


def _centre(fit: Fit) -> np.ndarray:
    """Its scalars, and then its amounts less their prior means."""
    amounts = (fit.linear.sd * fit.normals)[: fit.linear.shared.form.amounts]
    return np.append(fit.scalars, amounts)


def _drawn(fit: Fit, scalars: np.ndarray, shift: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For rows of spreads: rows of all the scalars, and of the amounts in their prior's sds.

    Both are moved by `shift`, which is laid out as `_centre` is.
    """
    linear = fit.linear
    shared = linear.shared
    form = shared.form
    centre, sd, noise = moments = linear.moments(scalars)
    normals = shared.standard(*sd.shape) + sd * fit.pull
    residuals = linear.residual(centre + sd * normals)
    residuals -= np.sqrt(noise) * shared.standard(*noise.shape)
    normals += sd * linear.solve(residuals, moments).slopes
    scalars[:, form.levels] = (centre + sd * normals)[shared.design.levels].T
    own = normals[: form.amounts].T.astype(float)
    if form.ridge.size:
        amounts = sd[: form.amounts].T * own + shift[:, form.start.size :]
        scalars += shift[:, : form.start.size]
        sd = form.prior(scalars)[1].T
        np.divide(amounts, sd, out=own, where=sd > 0)
    return scalars, own


def _uncovered(cumulative: np.ndarray, places: list[float]) -> float | None:
    """The quantile that most needs a fit, with the median first."""
    wanted = np.interp(COVERED, cumulative, GRID)
    gaps = np.abs(wanted[:, None] - places).min(axis=1) / (NEAR * _sd(cumulative))
    return wanted[1 if gaps[1] > 1 else gaps.argmax()] if gaps.max() > 1 else None


def _log_evidence(places: list[float], slopes: list[float]) -> np.ndarray:
    """At each of the `GRID`, but for a constant. Past the outermost fits it never curves up."""
    order = np.argsort(places)
    known = np.array(places)[order]
    values = np.nan_to_num(slopes)[order]
    slope = np.interp(GRID, known, values)
    if known.size > 1:
        first, last = (np.diff(values) / np.diff(known))[[0, -1]].clip(max=0)
        slope += first * (GRID - known[0]).clip(max=0) + last * (GRID - known[-1]).clip(0)
    return slope.cumsum() * (GRID[1] - GRID[0])


def _sd(cumulative: np.ndarray) -> float:
    """That of a Gaussian with the same middle 68%."""
    return float(np.ptp(np.interp(special.ndtr([-1, 1]), cumulative, GRID)) / 2)
