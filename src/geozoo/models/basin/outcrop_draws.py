"""A draw from the basin's prior, given that its outcrop is bare.

Outcrop is mapped, not measured, so a simulation keeps it and the truth must agree with it. Hardly
any plain draw does. A short Markov chain moves one there: elliptical slices for the waves (Murray,
Adams and MacKay, 2010), and proposals from the prior for each of the surface's scalars.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import ancestors
from pytensor.tensor import TensorVariable

from geozoo.ops.simulation import Chain, Truth

SWEEPS = 150


def given_outcrop(chain: Chain, rng: np.random.Generator) -> tuple[Truth, dict[str, np.ndarray]]:
    """As `chain.draw`."""
    model = chain.model
    scalars = _scalars(chain)
    waves = model["waves"]

    # The waves' prior sd follows the scalars, so the chain moves standard normals instead.
    white = waves.type()
    gain = waves.owner.op.dist_params(waves.owner)[1]
    mean, error = model["outcrop_depth"].owner.op.dist_params(model["outcrop_depth"].owner)
    fit = pm.logp(pm.Normal.dist(mean, error), pt.zeros_like(mean)).sum()
    stand_ins = {one: one.type() for one in scalars}
    gain_at = chain.function([gain], stand_ins)
    fit_at = chain.function([fit], {waves: white} | stand_ins)
    propose = chain.sampler([one.name for one in scalars])

    def fit_of(spread: np.ndarray, values: list, normals: np.ndarray) -> float:
        return float(fit_at(spread * normals, *values)[0])

    values = propose(rng)
    spread = gain_at(*values)[0]
    normals = rng.standard_normal(len(model.coords["wave"]))
    current = fit_of(spread, values, normals)
    for sweep in range(SWEEPS):
        normals, current = _slice(partial(fit_of, spread, values), normals, current, rng)
        if scalars:
            other = list(values)
            index = sweep % len(scalars)
            other[index] = propose(rng)[index]
            other_spread = gain_at(*other)[0]
            other_fit = fit_of(other_spread, other, normals)
            if other_fit - current > -rng.exponential():
                values, spread, current = other, other_spread, other_fit

    reached = {one.name: np.asarray(value) for one, value in zip(scalars, values, strict=True)}
    reached["waves"] = spread * normals
    return replace(chain, given=reached | chain.given).draw(rng)


def _scalars(chain: Chain) -> list[TensorVariable]:
    """Those that shape the surface and were not set: its own, and any that it shares."""
    model = chain.model
    free = set(model.free_RVs)
    felt = set(ancestors([model["outcrop_depth"]], [model[name] for name in chain.given]))
    shared = [one for one in model.deterministics if free.isdisjoint(ancestors([one]))]
    return [
        one
        for one in [*model.free_RVs, *shared]
        if one in felt and not one.ndim and one.name not in chain.given
    ]


def _slice(
    fit_of: Callable[[np.ndarray], float],
    normals: np.ndarray,
    current: float,
    rng: np.random.Generator,
) -> tuple[np.ndarray, float]:
    """One step along an ellipse through these standard normals, and the fit there."""
    other = rng.standard_normal(normals.size)
    level = current - rng.exponential()
    high = rng.uniform(0, 2 * np.pi)
    low = high - 2 * np.pi
    while True:
        angle = rng.uniform(low, high)
        moved = normals * np.cos(angle) + other * np.sin(angle)
        if not (fit := fit_of(moved)) < level:  # NaN ends the search too, and the draw is refused
            return moved, fit
        if angle < 0:
            low = angle
        else:
            high = angle
