"""Run a particle swarm."""

from typing import Any, Literal

import numpy as np

from geozoo import _interrupts
from geozoo._progress import Progress
from geozoo.errors import did_you_mean, require
from geozoo.inference.settings import require_swarm_room
from geozoo.inference.swarms.members import MEMBERS, Cloud
from geozoo.inference.swarms.searches import ModelSearch, as_search
from geozoo.workflows.swarms.basis import Basis, Reduced
from geozoo.workflows.swarms.record import Swarm, evaluate

COLLAPSED = 0.05
EXPLORING_STEP = 1.5


@_interrupts.remembered()
def swarm(
    target: Any,
    bounds: Any = None,
    *,
    seed: int | None = None,
    member: Literal["GPSO", "CC", "CP", "PP", "RR"] = "RR",
    particles: int = 200,
    iterations: int = 200,
    collapse: Literal["explore", "stop", "once"] = "explore",
    norm: int | None = None,
    basis: Basis | None = None,
    progress: bool = True,
) -> Swarm:
    """Search for low misfit with a particle swarm, and keep every model that it tries.

    Each particle's position x moves as a damped spring::

        x'' + (1 - w) x' = r1 ag (g - x) + r2 al (l - x)

    where g is the best position of the whole swarm and l its own, w is its inertia, ag and al are
    its accelerations, and r1 and r2 are uniform on 0 to 1. Each particle has its own w, ag, al and
    time step, near the border of stability, where a swarm explores best.

    Parameters
    ----------
    target : callable, pymc.Model or a search
        A function from rows of parameters to a misfit each, which may be infinite but not NaN. Or
        a PyMC model. Or a zoo problem's `search()`.
    bounds : tuple or mapping, optional
        For a function, `(lows, highs)`. For a model, `{name: (low, high)}` in the variables' own
        units, for any that are not to be bounded by their prior.
    seed : int, optional
        For a repeatable run.
    member : {"GPSO", "CC", "CP", "PP", "RR"}
        The finite-difference scheme: generalised, centred-centred, centred-progressive,
        progressive-progressive or regressive-regressive.
    particles, iterations : int
        The size of the swarm, and the number of its steps.
    collapse : {"explore", "stop", "once"}
        What to do once dispersion is under 5%: lengthen the time step, stop, or go on and count
        the collapsed particles once.
    norm : {1, 2}, optional
        For a model, the norm of the misfit `|predicted - observed| / |observed|`. Left out, the
        misfit is minus the log posterior.
    basis : Basis, optional
        Search its weights in place of every parameter.
    progress : bool
        Whether to show progress.

    Returns
    -------
    Swarm
        Every model tried. They are not draws from a posterior.

    Examples
    --------
    >>> import pymc as pm
    >>> from geozoo import workflows
    >>> with pm.Model() as model:
    ...     mu = pm.Normal("mu")
    ...     y = pm.Normal("y", mu, 1, observed=[0.8, 1.4, 1.1])
    >>> run = workflows.swarm(model, seed=1, particles=20, iterations=50, progress=False)
    >>> round(float(run.best["mu"]), 1)
    0.8
    """
    require(
        member in MEMBERS,
        f"member must be one of {', '.join(MEMBERS)}.{did_you_mean(member, MEMBERS)}",
    )
    require(collapse in ("explore", "stop", "once"), "collapse must be explore, stop or once.")
    require(particles >= 3 and iterations >= 1, "A swarm needs 3 particles and an iteration.")
    rng = np.random.default_rng(seed)
    search = as_search(target, bounds, norm, rng)
    search = search if basis is None else Reduced(search, basis)
    low, high = search.bounds
    require_swarm_room(particles, iterations, low.size)
    cloud, width = Cloud.draw(MEMBERS[member], particles, rng), np.where(high > low, high - low, 1)
    positions = np.empty((iterations, particles, low.size))
    misfits, spread = np.empty((iterations, particles)), np.empty(iterations)
    counted = np.ones(misfits.shape, bool)
    x = rng.uniform(low, high, positions.shape[1:])
    v, force, own_best, own_misfit = np.zeros_like(x), None, x.copy(), np.full(particles, np.inf)
    with Progress(progress) as bars:
        report = bars.task(f"Running a {member} swarm")
        for i in range(iterations):
            positions[i], misfits[i] = x, evaluate(search, x)
            better = misfits[i] < own_misfit
            own_best[better], own_misfit[better] = x[better], misfits[i, better]
            distance = np.linalg.norm((x - x.mean(axis=0)) / width, axis=1)
            spread[i] = np.median(distance)
            collapsed = spread[i] < COLLAPSED * spread[0]
            if collapsed and collapse == "stop":
                break
            if collapsed and collapse == "once":
                counted[i] = distance >= COLLAPSED * spread[0]
            step = EXPLORING_STEP if collapsed and collapse == "explore" else None
            moved, v, force = cloud.move(
                (x, v, force), own_best[own_misfit.argmin()], own_best, rng, step
            )
            x = moved.clip(low, high)
            v[x != moved] = 0
            report(i / iterations)
    require(
        np.isfinite(own_misfit).any(),
        "The misfit is infinite wherever the swarm went. Check the bounds.",
    )
    if isinstance(search, ModelSearch):
        search.check(own_best[own_misfit.argmin()])
    done = slice(i + 1)
    counted.flat[misfits[done].argmin()] = True
    return Swarm(
        member, misfits[done], spread[done] / spread[0], positions[done], counted[done], search
    )
