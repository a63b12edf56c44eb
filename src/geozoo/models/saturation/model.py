"""The saturation curve as a PyMC model."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from geozoo.ops.distributions import Distribution

type Prior = tuple[float, float] | Distribution


def build(
    x: np.ndarray, y: np.ndarray, noise: np.ndarray, alpha_prior: Prior, beta_prior: Prior
) -> pm.Model:
    """The equations of the model's card, in order."""
    with pm.Model(coords={"x": x}) as model:
        alpha = _declare("alpha", alpha_prior)
        beta = _declare("beta", beta_prior)
        curve = pm.Deterministic("curve", alpha * (1 - pt.exp(-beta * x)), dims="x")
        pm.Normal("y", curve, noise, observed=y, dims="x")
    return model


def _declare(name: str, prior: Prior) -> TensorVariable:
    """With the user's prior, or uniform between two limits."""
    return prior.named(name) if isinstance(prior, Distribution) else pm.Uniform(name, *prior)
