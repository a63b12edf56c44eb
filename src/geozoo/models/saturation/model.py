"""The saturation curve as a PyMC model."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt


def build(
    x: np.ndarray,
    y: np.ndarray,
    noise: np.ndarray,
    alpha_limits: tuple[float, float],
    beta_limits: tuple[float, float],
) -> pm.Model:
    """The equations of the model's card, in order."""
    with pm.Model(coords={"x": x}) as model:
        alpha = pm.Uniform("alpha", *alpha_limits)
        beta = pm.Uniform("beta", *beta_limits)
        curve = pm.Deterministic("curve", alpha * (1 - pt.exp(-beta * x)), dims="x")
        pm.Normal("y", curve, noise, observed=y, dims="x")
    return model
