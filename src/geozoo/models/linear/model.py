"""The two linear problems as PyMC models. In each, root root' is the prior's covariance."""

import numpy as np
import pymc as pm

from geozoo.models.linear.gaussian import LinearGaussian
from geozoo.ops.fusion import fuse
from geozoo.ops.hints import add_units

DENSITY_UNITS = {
    "density": "kg/m3",
    "excess_mass": "kg",
    "predicted_anomaly": "mGal",
    "anomaly": "mGal",
}


def build_source(
    setup: LinearGaussian, time: np.ndarray, distance: np.ndarray, elapsed: float
) -> pm.Model:
    """A pollutant's release at each time, and its concentration at each distance downstream."""
    with pm.Model(coords={"time": time, "mode": np.arange(time.size), "well": distance}) as model:
        white = pm.Normal("white", dims="mode")
        source = pm.Deterministic("source", setup.root @ white, dims="time")
        predicted = pm.Deterministic("predicted_concentration", setup.forward @ source, dims="well")
        pm.Normal("concentration", predicted, setup.noise, observed=setup.data, dims="well")
        pm.Deterministic("total_release", source.sum() * elapsed / time.size)
    add_units(model, {"total_release": "concentration x day"})
    return model


def build_density(
    setup: LinearGaussian, axes: dict[str, np.ndarray], volumes: np.ndarray
) -> pm.Model:
    """Density at the nodes along these axes, which stand for these volumes, and its gravity."""
    shape = [axis.size for axis in axes.values()]
    coords = axes | {"mode": np.arange(volumes.size), "station": np.arange(setup.data.size)}
    with pm.Model(coords=coords) as model:
        white = pm.Normal("white", dims="mode")
        density = (white @ setup.root.T).reshape(shape)
        density = pm.Deterministic("density", density, dims=list(axes)).ravel()
        pm.Deterministic("excess_mass", density @ volumes)
        # Stations are far fewer than nodes, so a sampler need never form the density.
        gravity = fuse(density @ setup.forward.T, white @ setup.design.T, [white])
        predicted = pm.Deterministic("predicted_anomaly", gravity, dims="station")
        pm.Normal("anomaly", predicted, setup.noise, observed=setup.data, dims="station")
    add_units(model, DENSITY_UNITS)
    return model
