"""Linearise and condition in turn, until the Gaussian is the one that its line was fitted over."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from geozoo.inference.quick import solver
from geozoo.inference.quick.damping import Relaxation, TrustRegion
from geozoo.inference.quick.fit import Fit
from geozoo.inference.quick.linear import Linear, Shared, State, rms
from geozoo.inference.quick.sites import Sites

FIRST_SPREAD = 0.3  # of the prior's, over which the first line is fitted
FIRST_LEVEL_SD = 0.1
FIRST_ROUNDS = 8
FIRST_SETTLED = 0.3  # a spread's step
MOST_ROUNDS = 30
# The change in a round, in the posterior's sds.
SETTLED = 0.05
ROUGHLY_SETTLED = 0.1  # with few probes, whose own error is larger
UNSETTLED = 0.3  # past which the last round is not to be relied on
PATIENCE = 3  # rounds
HOPELESS = 10  # rounds with none steadier, after which it is running away
LEVEL = 0.7  # a change that falls by less than this in those rounds has levelled off
STALE = 0.3  # past which the preconditioner is made again
STEADY = 1.0  # under which the curvature pulls
ROUGHEST = 0.5  # the solver's tolerance, while the change is large
LEAST_SPREAD_SD = 0.2  # a spread that is known better than this hardly moves the surface
SPREADS_FELT = 0.5  # the cells' change, at most, for a change of one sd in a spread


@dataclass(frozen=True, eq=False)
class Outcome:
    fit: Fit
    change: float  # that the last round asked for


def first_state(shared: Shared) -> State:
    """The prior's mean surface, with the spreads fitted under its line.

    That line is smooth. Spreads that are far from right would throw the surface into its bends.
    """
    form = shared.form
    levels = Sites(form.start[form.levels], np.full(form.levels.size, FIRST_LEVEL_SD**2))
    centre, sd = shared.prior(form.start, levels)
    mean = shared.design.offset + shared.design.surface(centre)[:, 0]
    probes = FIRST_SPREAD * shared.design.surface(shared.cast(sd) * shared.normals)
    data = Sites(form.data, np.ones(form.data.size))
    state = State(form.start, mean, probes, 0 * mean, form.data, data, levels)
    fit = None
    region = TrustRegion(form.spreads.size)
    for _ in range(FIRST_ROUNDS):
        fit = Fit(Linear(shared, state), None, fit, ROUGHEST)
        scalars = _stepped(state.scalars, fit, region)
        state = replace(state, scalars=scalars, data=fit.data_sites(), predicted=fit.predicted.mean)
        if not np.abs(region.last_step).max(initial=0) > FIRST_SETTLED:
            break
    return state


def settle(
    state: State, near: Fit | None, shared: Shared, rounds: int, report: Callable[[float], None]
) -> Outcome:
    """Iterate from this state. `near` is a fit like the one sought, if there is one.

    If it does not settle, the outcome is its steadiest round.
    """
    settled = SETTLED if shared.is_dense else ROUGHLY_SETTLED
    fit = near
    of_pull = Relaxation() if near else None
    of_surface = Relaxation()
    region = TrustRegion(shared.form.spreads.size)
    change = np.inf
    history = []
    best: Outcome | None = None
    best_round = 0
    done = 0.0
    for round_ in range(rounds):
        inverse = fit.linear.inverse if fit and change < STALE else None
        tolerance = np.clip(change / 4, solver.TOLERANCE, ROUGHEST)
        fit = Fit(Linear(shared, state, inverse), of_pull, fit, tolerance)
        changes = _changes(fit)
        change = float(np.max(changes))
        history.append(change)
        # The solver's own error sets a floor, under which further rounds only cost time.
        is_level = round_ > PATIENCE and change > LEVEL * min(history[:-PATIENCE])
        is_done = change < settled or (is_level and change < UNSETTLED and not shared.is_dense)
        if of_pull and not (best and best.change <= change):
            best = Outcome(fit, change) if np.isfinite(change) else best
            best_round = round_
        is_running_off = best and round_ > best_round + HOPELESS
        if not np.isfinite(change) or (of_pull and is_done) or is_running_off:
            break
        nearer = np.log(max(1, STEADY / change)) / np.log(STEADY / settled)
        done = max(done, (round_ + 1) / rounds, min(nearer, (round_ + 1) / (round_ + 3)))
        report(done)
        if of_pull is None and (changes[0] < STEADY or round_ >= FIRST_ROUNDS):
            of_pull = Relaxation()
        move = fit.limited_move()
        share = of_surface.share(move * fit.importance)
        state = State(
            _stepped(fit.scalars, fit, region),
            state.mean + share * move,
            state.probes + share * (fit.probes - state.probes),
            fit.cell_pull,
            fit.predicted.mean,
            state.data.towards(fit.data_sites(), share),
            state.levels.towards(fit.level_sites(), share),
        )
    assert fit is not None
    return best if best and not change < UNSETTLED else Outcome(fit, change)


def _stepped(scalars: np.ndarray, fit: Fit, region: TrustRegion) -> np.ndarray:
    step = fit.spreads.step(region.radius)
    region.took(step)
    stepped = scalars.copy()
    stepped[fit.spreads.places] += step
    return stepped


def _changes(fit: Fit) -> list[float]:
    """How far the fit is from its state: in mean, in sd, in pull and in the spreads."""
    state = fit.linear.state
    of_cells = [fit.mean - state.mean, fit.sd - state.sd, fit.unpulled]
    sd = np.sqrt(fit.spreads.covariance.diagonal()).clip(LEAST_SPREAD_SD)
    of_spreads = np.abs(fit.spreads.step(1.0)) / sd
    return [*rms(of_cells * fit.importance), SPREADS_FELT * of_spreads.max(initial=0)]
