"""The basin as a PyMC model: a surface, depth, its pull and that of other geology, the data."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from geozoo.models.basin import known, outputs, priors, tuning
from geozoo.models.basin.field import softplus
from geozoo.models.basin.picks import Picks
from geozoo.models.basin.reduction import Reduction
from geozoo.models.basin.setup import Setup
from geozoo.models.basin.survey import Boreholes, positions, subset
from geozoo.ops.distributions import Distribution
from geozoo.ops.hints import add_units
from geozoo.ops.patterns import combine
from geozoo.physics.density_laws import contrast_prior

type Value = TensorVariable | float


def build(setup: Setup) -> pm.Model:
    """The equations of the model's card, in order."""
    inputs = setup.inputs
    grid = setup.grid
    shore = setup.priors.shore  # over which depth bends to zero
    with pm.Model(coords=outputs.model_coords(setup)) as model:
        density_factor = _density_factor(setup)
        length, level, relief = _surface_scales(setup)
        surface = level + _undulation(setup, length, relief, density_factor)
        thickness = shore * softplus(surface / shore)
        if not inputs.is_wide:  # the narrow priors are the slab's, which a light contrast thickens
            thickness = thickness / density_factor
        depth = outputs.on_grid(grid, thickness, setup.is_profile)
        depth = pm.Deterministic("depth", depth, dims=list(setup.coords))
        cells = pt.specify_shape(depth.ravel()[np.flatnonzero(grid.inside)], grid.inside.sum())

        fill = density_factor * setup.pull(cells)
        fill = pm.Deterministic("fill_gravity", fill, dims="station")
        regional = _regional(setup) if setup.priors.regional_terms else 0.0
        residual = _residual(setup, length, relief) if inputs.residual_field else 0.0
        gravity = fill + regional + residual
        if setup.reduction and setup.reduction.uncertain:
            gravity += _layer_correction(setup.reduction)
        gravity = pm.Deterministic("gravity", gravity, dims="station")

        _observe_gravity(setup, gravity)
        _observe_depths(setup, cells)

        for name, (dims, values) in outputs.of_depth(setup, cells).items():
            if name != "depth":
                pm.Deterministic(name, values, dims=dims or None)
    add_units(model, outputs.UNITS)
    tuning.add_sampler_hints(model, setup)
    tuning.add_surface_hint(model, setup, surface, cells, density_factor)
    return model


def _density_factor(setup: Setup) -> Value:
    """What multiplies the density law, so that its surface value is `density_contrast`."""
    nominal = float(setup.inputs.density(0.0))
    if prior := contrast_prior(setup.inputs.density):
        return prior.named("density_contrast") / nominal
    if uncertainty := setup.inputs.density_uncertainty:
        factor = pm.LogNormal("density_factor", 0, uncertainty)
        return pm.Deterministic("density_contrast", factor * nominal) / nominal
    return 1.0


def _surface_scales(setup: Setup) -> tuple[Value, Value, Value]:
    """The correlation length, mean and sd of a surface that is negative where basement is bare."""
    inputs = setup.inputs
    scales = setup.priors
    shape = scales.shape
    length = _positive(
        "correlation_length", inputs.correlation_length, scales.length, shape.log_length_sd
    )
    if inputs.prior_depth is not None:
        level = pm.Normal("mean_level", 0, priors.ABOUT_PRIOR_DEPTH)
    elif shape.level_scale:
        # Skewed, since the slab is a lower bound: the fill may be thick at every station.
        level = pm.Gumbel("mean_level", shape.level, scales.level_scale)
    else:
        level = shape.level
    relief = scales.relief
    if shape.level_scale or inputs.depth_scale:
        relief = _positive("relief", inputs.depth_scale, relief, shape.log_relief_sd)
    mean = scales.depth_scale * level
    return length, mean if inputs.prior_depth is None else mean + setup.prior_surface, relief


def _undulation(setup: Setup, length: Value, relief: Value, density_factor: Value) -> Value:
    """A Matern-3/2 field in metres."""
    spread = relief * setup.field.spread(length, about_mean=bool(setup.priors.shape.level_scale))
    gain = tuning.wave_gain(setup, spread, density_factor)  # it cancels, and only eases sampling
    waves = pm.Normal("waves", 0, gain, dims="wave")
    return setup.field(spread / gain * waves)


def _regional(setup: Setup) -> TensorVariable:
    """The polynomial trend at the stations, in mGal."""
    terms = np.array(list(setup.priors.regional_terms.values()))
    trend = pm.Normal("trend", setup.priors.regional_mean, setup.priors.regional_sd, dims="term")
    return pm.Deterministic("regional", combine(terms, trend), dims="station")


def _residual(setup: Setup, relief_length: Value, relief: Value) -> TensorVariable:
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
    variance = sd**2 * field.shares(length) + least**2
    if setup.inputs.is_wide and setup.inputs.has_known_depths:
        # Some geology pulls just as relief does, and only known depths can tell the two apart.
        mimicry = pm.LogNormal("mimicry", np.log(priors.MIMICRY), priors.LOG_MIMICRY_SD)
        variance += (mimicry * relief) ** 2 * setup.variance_of_relief(relief_length)
    weights = pm.Normal("residual_weights", dims="pattern")
    residual = combine(field.patterns, pt.sqrt(variance) * weights)
    return pm.Deterministic("residual", residual, dims="station")


def _layer_correction(reduction: Reduction) -> TensorVariable:
    """What the layers pull beyond that which was taken from the anomaly, in mGal."""
    stated, share = np.transpose([(one.contrast, one.uncertainty) for one in reduction.uncertain])
    errors = pm.Normal("layer_errors", dims="layer")
    pm.Deterministic("layer_contrast", stated * (1 + share * errors), dims="layer")
    return pm.Deterministic("layer_correction", combine(reduction.spreads, errors), dims="station")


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


def _observe_depths(setup: Setup, cells: TensorVariable) -> None:
    """Boreholes and picks scatter about the model's smooth surface, beyond their own errors."""
    inputs = setup.inputs
    if inputs.has_known_depths:
        scatter = _positive("scatter", setup.given_scatter, setup.scatter, priors.LOG_SCATTER_SD)
        if inputs.boreholes is not None:
            _observe_boreholes(setup, inputs.boreholes, cells, scatter)
        if inputs.picks is not None:
            _observe_picks(setup, inputs.picks, cells, scatter)
    if (bare := setup.outcrop_cells).size:
        error = known.outcrop_error(setup.grid, setup.priors.slope)
        pm.Normal("outcrop_depth", cells[bare], error, observed=0.0 * bare, dims="bare_cell")


def _observe_boreholes(
    setup: Setup, holes: Boreholes, cells: TensorVariable, scatter: Value
) -> None:
    """A hole that reached basement reads its depth. One that did not is a censored reading."""
    if full := subset(holes, holes.reached):
        basement = outputs.interpolate(setup.grid, cells, positions(full))
        error = setup.borehole_error(full, basement, scatter)
        pm.Normal("basement_depth", basement, error, observed=full.depth, dims="borehole")
    if short := subset(holes, ~holes.reached):
        basement = outputs.interpolate(setup.grid, cells, positions(short))
        below = pm.Normal.dist(basement, setup.borehole_error(short, basement, scatter))
        bottom = short.depth
        pm.Censored("minimum_depth", below, upper=bottom, observed=bottom, dims="short_borehole")


def _observe_picks(setup: Setup, picks: Picks, cells: TensorVariable, scatter: Value) -> None:
    """The picks of a line share an error, and those in time share that of the velocity too."""
    means = setup.pick_means
    errors = pm.Normal("pick_errors", dims="pick_pattern")
    if picks.velocity and picks.velocity_uncertainty:
        pm.Deterministic("velocity", picks.velocity * (1 + picks.velocity_uncertainty * errors[0]))
    read = outputs.interpolate(setup.grid, cells, means.points) + combine(means.patterns, errors)
    error = (means.own_error**2 + scatter**2) ** 0.5
    pm.Normal("picked_depth", read, error, observed=means.depth, dims="pick")


def _positive(name: str, given: object, median: float, log_sd: float) -> TensorVariable:
    """A positive parameter: with the user's prior, fixed as given, or by default a lognormal."""
    if isinstance(given, Distribution):
        return given.named(name)
    return pm.LogNormal(name, np.log(median), log_sd) if given is None else given
