"""The basin as a PyMC model: a surface, depth, its pull and that of other geology, the data."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from geozoo.models.basin import known, outputs, priors, tuning
from geozoo.models.basin.field import softplus
from geozoo.models.basin.setup import Setup
from geozoo.models.basin.survey import Boreholes, positions, subset
from geozoo.ops.distributions import Distribution
from geozoo.ops.hints import add_units
from geozoo.ops.patterns import combine
from geozoo.physics.density_laws import contrast_prior


def build(setup: Setup) -> pm.Model:
    """The equations of the model's card, in order."""
    inputs = setup.inputs
    grid = setup.grid
    shore = priors.SHORE_WIDTH * setup.priors.depth_scale  # over which depth bends to zero
    with pm.Model(coords=outputs.model_coords(setup)) as model:
        density_factor = _density_factor(setup)
        surface = _surface(setup)
        # A lighter contrast thickens the slab, and the prior's scale with it.
        thickness = shore * softplus(surface / shore) / density_factor
        depth = outputs.on_grid(grid, thickness, setup.is_profile)
        depth = pm.Deterministic("depth", depth, dims=list(setup.coords))
        cells = pt.specify_shape(depth.ravel()[np.flatnonzero(grid.inside)], grid.inside.sum())

        fill = density_factor * setup.pull(cells)
        fill = pm.Deterministic("fill_gravity", fill, dims="station")
        regional = _regional(setup) if setup.priors.regional_terms else 0.0
        residual = _residual(setup) if inputs.residual_field else 0.0
        gravity = pm.Deterministic("gravity", fill + regional + residual, dims="station")

        _observe_gravity(setup, gravity)
        if inputs.boreholes is not None:
            _observe_boreholes(setup, inputs.boreholes, cells)
        if (bare := setup.outcrop_cells).size:
            error = known.outcrop_error(grid, setup.priors.slope)
            pm.Normal("outcrop_depth", cells[bare], error, observed=0.0 * bare, dims="bare_cell")

        for name, (dims, values) in outputs.of_depth(setup, cells).items():
            if name != "depth":
                pm.Deterministic(name, values, dims=dims or None)
    add_units(model, outputs.UNITS)
    tuning.add_sampler_hints(model, setup)
    tuning.add_surface_hint(model, setup, surface, cells, density_factor)
    return model


def _density_factor(setup: Setup) -> TensorVariable | float:
    """What multiplies the density law, so that its surface value is `density_contrast`."""
    nominal = float(setup.inputs.density(0.0))
    if prior := contrast_prior(setup.inputs.density):
        return prior.named("density_contrast") / nominal
    if uncertainty := setup.inputs.density_uncertainty:
        factor = pm.LogNormal("density_factor", 0, uncertainty)
        return pm.Deterministic("density_contrast", factor * nominal) / nominal
    return 1.0


def _surface(setup: Setup) -> TensorVariable:
    """A Gaussian field in metres, which is negative where basement crops out."""
    inputs = setup.inputs
    scale = setup.priors.depth_scale
    is_inferred = inputs.depth_prior == "inferred"
    length = _positive(
        "correlation_length", inputs.correlation_length, setup.priors.length, priors.LOG_LENGTH_SD
    )
    # Skewed, since the slab is a lower bound: the fill may be thick at every station.
    level = pm.Gumbel("mean_level", *priors.INFERRED_MEAN) if is_inferred else priors.MEAN_DEPTH
    relief = scale
    if is_inferred or inputs.depth_scale:
        relief = _positive("relief", inputs.depth_scale, scale, priors.LOG_RELIEF_SD)
    spread = relief * setup.field.spread(length, about_mean=is_inferred)
    gain = tuning.wave_gain(setup, spread)  # it cancels below, and only eases the sampling
    waves = pm.Normal("waves", 0, gain, dims="wave")
    return scale * level + setup.field(spread / gain * waves)


def _regional(setup: Setup) -> TensorVariable:
    """The polynomial trend at the stations, in mGal."""
    terms = np.array(list(setup.priors.regional_terms.values()))
    trend = pm.Normal("trend", setup.priors.regional_mean, setup.priors.regional_sd, dims="term")
    return pm.Deterministic("regional", combine(terms, trend), dims="station")


def _residual(setup: Setup) -> TensorVariable:
    """The gravity of other geology at the stations, in mGal.

    `workflows.sample` integrates this and the regional out, unless the noise is Student-t.
    """
    field = setup.residual
    amplitude = setup.priors.amplitude
    log_sd = priors.LOG_RESIDUAL_SD
    least = priors.LEAST_RESIDUAL * amplitude * field.spread(field.typical_length)
    sd = pm.LogNormal("residual_sd", np.log(priors.RESIDUAL_SHARE * amplitude), log_sd)
    given_length = setup.inputs.residual_length
    length = _positive("residual_length", given_length, field.typical_length, log_sd)
    weights = pm.Normal("residual_weights", dims="pattern")
    spread = pt.sqrt((sd * field.spread(length)) ** 2 + least**2)
    return pm.Deterministic("residual", combine(field.patterns, spread * weights), dims="station")


def _observe_gravity(setup: Setup, gravity: TensorVariable) -> None:
    observed = setup.inputs.stations.anomaly
    noise = _positive("noise", setup.inputs.stations.noise, setup.priors.noise, priors.LOG_NOISE_SD)
    if setup.priors.unresolved:
        noise = (noise**2 + setup.priors.unresolved**2) ** 0.5
    if setup.noise_share is not None:
        noise = noise * setup.noise_share
    if nu := setup.inputs.student_nu:
        pm.StudentT("anomaly", nu=nu, mu=gravity, sigma=noise, observed=observed, dims="station")
    else:
        pm.Normal("anomaly", gravity, noise, observed=observed, dims="station")


def _observe_boreholes(setup: Setup, holes: Boreholes, cells: TensorVariable) -> None:
    """A hole that reached basement reads its depth. One that did not is a censored reading."""
    if full := subset(holes, holes.reached):
        basement = outputs.interpolate(setup.grid, cells, positions(full))
        error = setup.borehole_error(full, basement)
        pm.Normal("basement_depth", basement, error, observed=full.depth, dims="borehole")
    if short := subset(holes, ~holes.reached):
        basement = outputs.interpolate(setup.grid, cells, positions(short))
        below = pm.Normal.dist(basement, setup.borehole_error(short, basement))
        bottom = short.depth
        pm.Censored("minimum_depth", below, upper=bottom, observed=bottom, dims="short_borehole")


def _positive(name: str, given: object, median: float, log_sd: float) -> TensorVariable:
    """A positive parameter: with the user's prior, fixed as given, or by default a lognormal."""
    if isinstance(given, Distribution):
        return given.named(name)
    return pm.LogNormal(name, np.log(median), log_sd) if given is None else given
