"""Linearise a PyMC model about its mode."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph import ancestors
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.basic import NormalRV
from scipy import linalg, stats

from geozoo import _mistakes
from geozoo.errors import InputError, did_you_mean, require
from geozoo.inference import laplace, missed_modes
from geozoo.inference.fingerprints import require_same_model
from geozoo.inference.targets import Target
from geozoo.ops.coloured_normal import ColouredNormalRV
from geozoo.ops.hints import hint_of
from geozoo.workflows.design.linearised import DENSE, Linearised

MAX_PARAMETERS = 2 * DENSE


def linearise(
    model: pm.Model, idata: xr.DataTree | None = None, *, hold: Sequence[str] = ()
) -> Linearised:
    """The Gaussian approximation from the mode and the Jacobian there.

        covariance = (J' N^-1 J + prior precision)^-1

    J is the slope of the data's means with the model's free variables, in order and unconstrained,
    and N is the noise's covariance. Normal and Student-t data become J's rows. Other terms add
    their curvature to the prior. It warns if it finds another mode.

    Parameters
    ----------
    model
        Any PyMC model with a gradient.
    idata
        The search for the mode starts from its posterior mean, if it is given. Another model's
        is refused.
    hold
        Free variables that stay at that start. Hold inferred noises and length scales, whose modes
        are not typical. A variable whose `tag.held` is true is always held.

    Examples
    --------
    >>> with pm.Model() as model:
    ...     mu = pm.Normal("mu")
    ...     y = pm.Normal("y", mu, 1, observed=[0.8, 1.4, 1.1])
    >>> linearise(model).sd("mu").round(3)
    array([0.5])
    """
    _mistakes.require_model(model, "linearise")
    _mistakes.require_result(idata, "linearise's idata")
    target = Target(model)
    target.require_gradient("Linearising")
    if idata is not None:
        require_same_model(target, idata)
    require(
        target.size <= MAX_PARAMETERS,
        f"A model of over {MAX_PARAMETERS:,} parameters cannot be linearised. Give its Jacobian.",
    )
    free, names = np.ones(target.size, bool), [rv.name for rv in model.free_RVs]
    held = [one for one in model.free_RVs + model.deterministics if hint_of(one).held]
    behind = set(ancestors(held, blockers=model.basic_RVs))  # a part's may be a shared variable
    tagged = [rv.name for rv in model.free_RVs if rv in behind]
    for name in [*([hold] if isinstance(hold, str) else hold), *tagged]:
        require(name in names, f"'{name}' is not a free variable.{did_you_mean(name, names)}")
        free[target.slices[model.rvs_to_values[model[name]].name]] = False
    require(free.any(), "The model has nothing left to infer.")
    start = (
        target.start
        if idata is None
        else target.vectors(idata["posterior"].to_dataset()).mean((0, 1))
    )
    point = _Point(target, start, free)
    for finding in missed_modes.rival_mode(target, point.mode) if free.all() else ():
        warnings.warn(f"The model was linearised about one mode. {finding.text}", stacklevel=2)
    plain = [rv for rv in model.observed_RVs if _mean_and_scale(rv)]
    others = [rv for rv in model.basic_RVs if rv not in plain] + model.potentials
    slopes = pt.grad(model.logp(others), model.value_vars, disconnected_inputs="ignore")
    precision = -point.expand(pt.concatenate([slope.ravel() for slope in slopes]))[1][free]
    rows, noise, labels = [np.zeros((0, free.sum()))], [np.zeros(0)], []
    for rv in plain:
        mean, scale = (
            pt.broadcast_to(v, model.rvs_to_values[rv].shape) for v in _mean_and_scale(rv)
        )
        log_sd, by_noise = point(pt.log(scale))
        precision += 2 * by_noise.T @ by_noise  # what the data say of an inferred noise
        rows.append(point(mean)[1])
        noise.append(np.exp(log_sd).ravel())
        labels += [f"{rv.name}[{i}]" for i in range(log_sd.size)]
    jacobian, sd = np.vstack(rows), np.concatenate(noise)
    found = Linearised(jacobian, _invert(precision, jacobian / sd[:, None]), sd, names=labels)
    found.setup.expressions = point
    return found


def _mean_and_scale(rv: TensorVariable) -> tuple:
    op = rv.owner.op
    if isinstance(op, NormalRV | ColouredNormalRV):
        return tuple(op.dist_params(rv.owner)[:2])
    if isinstance(op, pm.StudentT.rv_type):
        nu, mean, sigma = op.dist_params(rv.owner)
        return mean, sigma * pt.sqrt((nu + 3) / (nu + 1))  # the Normal of equal Fisher information
    return ()


def _invert(precision: np.ndarray, white: np.ndarray) -> np.ndarray:
    """A flat or wrongly curved direction gets a prior far wider than what the data leave of it."""
    total = np.abs(precision.diagonal()) + (white**2).sum(axis=0)
    require((total > 0).all(), "Neither the prior nor the data bound one of the parameters.")
    scale = np.outer(total, total) ** -0.5
    values, vectors = linalg.eigh((precision + precision.T) / 2 * scale)
    return vectors / values.clip(1e-11) @ vectors.T * scale


def _prior_scale(target: Target) -> np.ndarray:
    """So that a parameter's units do not matter. Wider priors than 1 are no guide to its effect."""
    try:
        spread = stats.iqr(target.prior_vectors(100, np.random.default_rng(0)), axis=0) / 1.35
    except InputError:  # a flat prior
        return np.ones(target.size)
    return np.where(spread > 0, spread.clip(max=1), 1)


class _Point:
    """The mode over the free entries of the flat vector, and any graph's slopes there."""

    def __init__(self, target: Target, start: np.ndarray, free: np.ndarray) -> None:
        self.target, self.free, self.mode, density = target, free, start.copy(), target.density

        self.scale = _prior_scale(target)
        scale = self.scale[free]

        def restricted(steps: np.ndarray) -> tuple[float, np.ndarray]:
            self.mode[free] = start[free] + scale * steps
            logp, gradient = density(self.mode)
            return logp, scale * gradient[free]

        require(
            np.isfinite(density(start)[0]),
            "The model gives the data zero probability at its start.",
        )
        restricted(laplace.mode_near(restricted, 0 * scale))

    def __call__(self, variable: Any) -> tuple[np.ndarray, np.ndarray]:
        model = self.target.model
        if isinstance(variable, str):
            known = model.named_vars
            require(
                variable in known, f"The model has no '{variable}'.{did_you_mean(variable, known)}"
            )
            variable = model[variable]
        require(variable not in model.observed_RVs, f"'{variable}' is observed. Name its mean.")
        return self.expand(model.replace_rvs_by_values([variable])[0])

    def expand(self, graph: TensorVariable) -> tuple[np.ndarray, np.ndarray]:
        """By central differences, which the whole batch of parameters shares."""
        evaluate, steps = (
            self.target.batched([graph]),
            self.target.step * np.maximum(self.scale, 1e-2 * np.abs(self.mode)),
        )
        shifts = np.diag(steps)[self.free]
        behind, ahead = (
            evaluate(self.mode + side * shifts)[0].reshape(len(shifts), -1) for side in (-1, 1)
        )
        return evaluate(self.mode[None])[0][0], (ahead - behind).T / (2 * steps[self.free])
