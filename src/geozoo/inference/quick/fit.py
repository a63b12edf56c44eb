"""One linear problem, solved: its posterior, and the state that this suggests.

Every trace of a matrix is a mean over probes, which are prior draws conditioned by Matheron's rule.
They keep their random numbers from one fit to the next, so an iteration has a fixed point.
"""

from functools import cached_property

import numpy as np

from geozoo.inference.quick import solver
from geozoo.inference.quick.damping import Relaxation
from geozoo.inference.quick.line import linearise
from geozoo.inference.quick.linear import Linear, rms
from geozoo.inference.quick.sites import Sites, averaged, matched
from geozoo.inference.quick.spreads import STEP, Spreads

LONGEST_TUG = 0.7  # in sds: how far a change in the pull may move the cells in one round
WIDEST_LEVEL = 2.0  # the variance that stands in for a level's prior
SHARES = 0.5 ** np.arange(7)[:, None]  # of a cell's move, which are tried in turn


class Fit:
    """`yielding` moves the state's pull towards the fit's own. Solving starts from `earlier`."""

    guesses: tuple[np.ndarray, ...]  # the solutions for the probes, the mean and the noise alone

    def __init__(
        self, linear: Linear, yielding: Relaxation | None, earlier: "Fit | None", tolerance: float
    ) -> None:
        self.linear = linear
        shared = linear.shared
        design = shared.design
        state = linear.state
        sd = linear.sd
        guesses = earlier.guesses if earlier else (None, None, None)

        errors = np.sqrt(linear.noise) * shared.errors
        residuals = -solver.times(linear.matrix, sd * shared.normals) - errors
        drawn = linear.solve(residuals, guess=guesses[0], tolerance=tolerance)
        self.deviations = shared.normals + sd * drawn.slopes  # in the prior's sds
        self.probes = design.surface(sd * self.deviations)
        self.sd = rms(self.probes).clip(1e-9)
        # The probes' data, over the noise's variance.
        self.strain = -drawn.weights - errors / linear.noise

        high, low = shared.form.cells(state.scalars, state.mean + np.outer([1, -1], self.sd))[0]
        # Times this, a change in the surface has an RMS that is the cells' own, in their sds.
        self.importance = (high - low) / self.sd / rms(high - low).clip(1e-300)

        # The slope of the log determinant, which draws the surface to where the data see least.
        # It is found from the surface's response to noise alone. The probes have the same mean
        # product with their data, but what the data cannot see in them would swamp it.
        noise = errors[:, : shared.noise_probes]
        felt = linear.solve(noise, guess=guesses[2], tolerance=tolerance)
        self.jolts = noise / linear.noise
        self.responses = design.surface(sd**2 * felt.slopes)
        self.probe_pulls = -solver.times(linear.line.curvature.T, self.jolts) * self.responses
        wanted = self.probe_pulls.mean(axis=1)
        on_cells = np.column_stack([state.pull / self.sd, wanted])
        pulls = design.from_surface(shared.cast(on_cells))
        residuals = linear.residual(linear.centre + sd**2 * pulls)
        both = linear.solve(residuals, guess=guesses[1], tolerance=tolerance)
        slopes = both.slopes + pulls
        tug = design.surface(sd**2 * np.diff(slopes))[:, 0]
        share = yielding.share(tug * self.importance, LONGEST_TUG) if yielding else 0.0
        blend = shared.cast(np.array([[1 - share], [share]]))
        self.unpulled = (1 - share) * tug * bool(yielding)
        self.cell_pull = (on_cells @ blend)[:, 0] * self.sd

        self.pull = pulls @ blend
        self.weights = (both.weights @ blend)[:, 0]  # K^-1 times the data's residual
        self.normals = sd * (slopes @ blend)  # the unknowns' means, in the prior's sds
        self.unknowns = linear.centre + sd * self.normals
        self.mean = design.offset + design.surface(self.unknowns)[:, 0]
        self.guesses = drawn.weights, both.weights, felt.weights
        self.steps = max(drawn.steps, both.steps)
        self.spreads = Spreads(
            linear.state.scalars,
            shared.form.spreads,
            linear.variances,
            shared.form.log_prior,
            np.append(slopes @ blend, self.weights) ** 2,
            np.vstack([drawn.slopes, drawn.weights]),
        )

    @cached_property
    def scalars(self) -> np.ndarray:
        """The state's, with the levels at their posterior means."""
        shared = self.linear.shared
        scalars = self.linear.state.scalars.copy()
        scalars[shared.form.levels] = self.unknowns[shared.design.levels, 0]
        return scalars

    @cached_property
    def predicted(self) -> Sites:
        """The posterior of the data's means."""
        noise = self.linear.noise
        mean = self.linear.state.data.mean - noise[:, 0] * self.weights
        return Sites(mean, rms(noise * self.strain) ** 2)

    def limited_move(self) -> np.ndarray:
        """That of the mean, held back where a cell would change far more than the line foresaw."""
        state = self.linear.state
        move = self.mean - state.mean
        rows = state.mean + np.vstack([SHARES * move, 0 * move, state.sd, -state.sd])
        *moved, here, high, low = self.linear.shared.form.cells(state.scalars, rows)[0]
        foreseen = (high - low) / 2 * (1 + 1.5 * SHARES * np.abs(move) / state.sd)
        is_foreseen = np.abs(moved - here) <= foreseen
        is_foreseen[-1] = True
        return move * SHARES[is_foreseen.argmax(axis=0), 0]

    def data_sites(self) -> Sites:
        """The Gaussians that now best stand in for the data."""
        now = self.predicted
        # The posterior without a datum is found as a ratio, since a difference would be noisy.
        wider = now.variance / (self.linear.noise[:, 0] * rms(self.guesses[0]) ** 2).clip(1e-300)
        others = Sites(now.mean - wider * self.weights, wider)
        form = self.linear.shared.form
        scalars = self.linear.state.scalars
        mean = form.data.copy()
        variance = np.ones(mean.size)
        own = form.errors(scalars, now.mean)[:, 0] ** 2
        for one in form.observed:
            rows = one.rows
            if one.freedom:
                misfit = ((mean[rows] - now.mean[rows]) ** 2 + now.variance[rows]) / own[rows]
                variance[rows] = (one.freedom + misfit) / (one.freedom + 1)
            elif one.log_likelihood:
                site = matched(one.given(scalars), now[rows], others[rows])
                mean[rows] = site.mean
                variance[rows] = site.variance / own[rows]
        return Sites(mean, variance)

    def level_sites(self) -> Sites:
        """And those for the levels' priors."""
        form = self.linear.shared.form
        levels = self.linear.shared.design.levels

        def log_prior(nodes: np.ndarray) -> np.ndarray:
            found = np.empty(nodes.shape)
            for column, index in enumerate(form.levels):
                rows = np.tile(self.scalars, (len(nodes), 1))
                rows[:, index] = nodes[:, column]
                found[:, column] = form.log_prior(rows)
            return found

        sd = rms(self.linear.sd[levels] * self.deviations[levels])
        return averaged(log_prior, Sites(self.scalars[form.levels], sd**2), WIDEST_LEVEL)

    def ridge_slope(self) -> float:
        """That of the log evidence, along the ridge."""
        shared = self.linear.shared
        state = self.linear.state
        line = self.linear.line
        scalars = state.scalars.copy()
        scalars[shared.form.ridge] += STEP
        moved = linearise(shared.form, scalars, state.mean, state.sd, shared.dtype)
        columns = shared.cast(np.column_stack([self.mean - state.mean, self.responses]))
        change = solver.times(moved.slope, columns) - solver.times(line.slope, columns)
        of_mean = self.weights @ (moved.value - line.value + change[:, 0])
        of_spread = (self.jolts * change[:, 1:]).sum(axis=0).mean()
        return float(of_mean - of_spread) / STEP
