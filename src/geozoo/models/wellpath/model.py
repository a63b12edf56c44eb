"""The well path as a PyMC model, in two forms that give the path the same posterior.

survey_error -> position -> predicted_log_impedance -> log_impedance

`build` integrates the impedance field out. `build_joint` samples its weights too:

weights -> predicted_seismic -> seismic
weights -> predicted_log_impedance
"""

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable

from geozoo.models.wellpath import integrated, joint
from geozoo.models.wellpath.outputs import coords
from geozoo.models.wellpath.setup import Setup
from geozoo.ops.hints import add_hint


def build(setup: Setup) -> pm.Model:
    """The logs see the seismic's estimate of impedance, and what that leaves unknown."""
    logs = setup.points.logs
    with pm.Model(coords=coords(setup)) as model:
        position = _position(setup)
        # The trend plus the field's mean given the seismic, at each position.
        predicted = integrated.log_impedance_at(setup, position)
        predicted = pm.Deterministic("predicted_log_impedance", predicted, dims="point")
        # MvNormal(predicted, the field's remaining covariance between positions + the logs' noise)
        integrated.correlated_normal(
            "log_impedance", setup, predicted, position, observed=logs, dims="point"
        )
    return model


def build_joint(setup: Setup) -> pm.Model:
    """The seismic sees all of the impedance field, and the logs see it along the path."""
    logs = setup.points.logs
    seismic = joint.LiveSeismic.of(setup)
    noise_root = np.linalg.cholesky(setup.arrays.nuisance)
    labels = coords(setup)
    labels["wave"] = np.arange(seismic.waves.sd.size)
    labels["live_sample"] = np.arange(seismic.whitened.size)
    with pm.Model(coords=labels) as model:
        weights = pm.Normal("weights", dims="wave")
        synthetic = seismic.predict(weights)
        synthetic = pm.Deterministic("predicted_seismic", synthetic, dims="live_sample")
        pm.Normal("seismic", seismic.whiten(synthetic, weights), observed=seismic.whitened)

        position = _position(setup)
        predicted = joint.log_impedance_at(setup, position, seismic.waves, weights)
        predicted = pm.Deterministic("predicted_log_impedance", predicted, dims="point")
        pm.MvNormal("log_impedance", predicted, chol=noise_root, observed=logs, dims="point")
    return model


def _position(setup: Setup) -> TensorVariable:
    """Each log point's place in the seismic's frame: as surveyed, moved by the survey's errors."""
    surveyed = setup.points.position
    displacement = setup.paths.point_sources @ setup.informed_subspace.T
    error = pm.Normal("survey_error", dims="pattern")
    position = surveyed.ravel() + (displacement * error).sum(axis=1)
    position = position.reshape(surveyed.shape)
    position = pm.Deterministic("position", position, dims=["point", "axis"])
    return add_hint(position, units="m")
