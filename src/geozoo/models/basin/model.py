"""The basin as a PyMC model."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile import Mode
from pytensor.tensor import TensorVariable

from geozoo.models.basin import kernels, known, outputs, priors
from geozoo.models.basin.field import CosineField, softplus
from geozoo.models.basin.setup import Setup
from geozoo.models.basin.survey import positions
from geozoo.ops.distributions import Distribution
from geozoo.ops.hints import add_hint, add_units
from geozoo.ops.kernel import Kernel
from geozoo.ops.patterns import combine
from geozoo.physics.density_laws import contrast_prior


def build(setup: Setup) -> pm.Model:
    """Priors, then `depth`, then its pull and that of other geology, then the data."""
    stations, grid = setup.inputs.stations, setup.grid
    with pm.Model(coords={**setup.coords, "station": np.arange(len(stations))}) as model:
        density_factor = _density_factor(setup)
        shore = priors.SHORE_WIDTH * setup.priors.depth_scale
        # A lighter contrast thickens the slab, and the prior's scale with it.
        thickness = shore * softplus(_surface(setup) / shore) / density_factor
        placed = outputs.on_grid(grid, thickness, setup.is_profile)
        depth = pm.Deterministic("depth", placed, dims=list(setup.coords))
        cells = pt.specify_shape(depth.ravel()[np.flatnonzero(grid.inside)], grid.inside.sum())

        prisms = Kernel(kernels.forward, kernels.adjoint, [len(stations)])
        fill = density_factor * prisms(cells, *setup.tables)
        fill = pm.Deterministic("fill_gravity", fill, dims="station")
        gravity = fill + _regional(setup) + _residual(setup)
        _observe_gravity(setup, pm.Deterministic("gravity", gravity, dims="station"))
        _observe_boreholes(setup, cells)
        _observe_outcrop(setup, cells)

        model.add_coords({"site": list(setup.inputs.sites)} if setup.inputs.sites else {})
        for name, (dims, values) in outputs.of_depth(setup, cells).items():
            if name != "depth":
                pm.Deterministic(name, values, dims=dims or None)
    add_units(model, outputs.UNITS)
    for name in {"relief", "residual_sd", "residual_length"} & model.named_vars.keys():
        add_hint(model[name], held=True)
    return model


def _density_factor(setup: Setup) -> TensorVariable | float:
    """What multiplies the density law, so that its surface value is `density_contrast`."""
    law, uncertainty = setup.inputs.density, setup.inputs.density_uncertainty
    nominal = float(law(0.0))
    if prior := contrast_prior(law):
        return prior.named("density_contrast") / nominal
    if uncertainty:
        factor = pm.LogNormal("density_factor", 0, uncertainty)
        return pm.Deterministic("density_contrast", factor * nominal) / nominal
    return 1.0


def _parameter(name: str, given: Any, median: float, log_sd: float) -> Any:
    """A positive parameter: with the user's prior, fixed as given, or by default a lognormal."""
    if isinstance(given, Distribution):
        return given.named(name)
    return pm.LogNormal(name, np.log(median), log_sd) if given is None else given


def _surface(setup: Setup) -> TensorVariable:
    """A Gaussian field in metres, which is negative where basement crops out."""
    field, scale = CosineField.on(setup.grid), setup.priors.depth_scale
    length, inferred = _correlation_length(setup), setup.inputs.depth_prior == "inferred"
    mean, relief = priors.MEAN_DEPTH * scale, setup.inputs.depth_scale
    if inferred:
        # Skewed, since the slab is a lower bound: the fill may be thick at every station.
        level = pm.Gumbel("mean_level", *priors.INFERRED_MEAN)
        mean = scale * _starting(level, shallow_rough=0, deep_smooth=1.5)
    sd = _parameter("relief", relief, scale, priors.LOG_RELIEF_SD) if inferred or relief else scale
    spread = sd * field.spread(length, about_mean=inferred)
    # Any `gain` gives the same prior. This one keeps each wave's posterior about as wide whatever
    # the relief and length, so that the sampler meets no funnel.
    gain = pt.sqrt(1 + spread**2 * _data_precision(setup, field))
    pm.modelcontext(None).add_coord("wave", np.arange(field.wavenumber.size))
    return mean + field(spread / gain * pm.Normal("waves", 0, gain, dims="wave"))


def _correlation_length(setup: Setup) -> TensorVariable | float:
    given, typical = setup.inputs.correlation_length, setup.priors.length
    length = _parameter("correlation_length", given, typical, priors.LOG_LENGTH_SD)
    if given is None:
        return _starting(length, shallow_rough=typical / 3, deep_smooth=1.5 * typical)
    if isinstance(given, Distribution):
        return _starting(
            length,
            shallow_rough=given.low + (typical - given.low) / 4,
            deep_smooth=typical + min(given.sd, (given.high - typical) / 2),
        )
    return typical


def _starting(rv: TensorVariable, shallow_rough: float, deep_smooth: float) -> TensorVariable:
    """Start half the chains at each kind of basement, so that R-hat shows if they stay there."""
    starts = pt.as_tensor([float(shallow_rough), float(deep_smooth)], dtype="float64")
    if transform := pm.modelcontext(None).rvs_to_transforms[rv]:
        starts = transform.forward(starts, *rv.owner.inputs)  # the tag is on the sampler's scale
    add_hint(rv, starts=tuple(starts.eval(mode=Mode(linker="py", optimizer=None)).tolist()))
    return rv


def _data_precision(setup: Setup, field: CosineField) -> np.ndarray:
    """Roughly how well gravity alone would fix each wave's amplitude, as one over its variance."""
    scales, count = setup.priors, len(setup.inputs.stations)
    typical, k = field.spread(scales.length), field.wavenumber.ravel()
    above_basement = setup.station_height + 0.2 * scales.slab
    pull = 0.3 * scales.amplitude / scales.slab * np.exp(-k * above_basement)
    quietest = 0.2 * priors.RESIDUAL_SHARE * scales.amplitude * setup.inputs.residual_field
    precision = pull**2 / (
        (scales.noise**2 + scales.unresolved**2) / count + (quietest * typical) ** 2
    )
    # However quiet the data, they fix no more waves than there are stations.
    return precision / max(
        1, np.sort(precision * (scales.depth_scale * typical) ** 2)[::-1][:count][-1]
    )


def _regional(setup: Setup) -> TensorVariable | float:
    """The polynomial trend at the stations, in mGal."""
    scales = setup.priors
    if not scales.regional_terms:
        return 0.0
    pm.modelcontext(None).add_coord("term", list(scales.regional_terms))
    trend = pm.Normal("trend", scales.regional_mean, scales.regional_sd, dims="term")
    terms = np.array(list(scales.regional_terms.values()))
    return pm.Deterministic("regional", combine(terms, trend), dims="station")


def _residual(setup: Setup) -> TensorVariable | float:
    """The gravity of other geology at the stations, in mGal.

    `workflows.sample` integrates this and the regional out, unless the noise is Student-t.
    """
    if not setup.inputs.residual_field:
        return 0.0
    field, typical_sd = setup.residual, priors.RESIDUAL_SHARE * setup.priors.amplitude
    sd = pm.LogNormal("residual_sd", np.log(typical_sd), priors.LOG_RESIDUAL_SD)
    _starting(sd, shallow_rough=typical_sd / 3, deep_smooth=2 * typical_sd)
    length = _parameter(
        "residual_length",
        setup.inputs.residual_length,
        field.typical_length,
        priors.LOG_RESIDUAL_SD,
    )
    pm.modelcontext(None).add_coord("pattern", np.arange(len(field.patterns)))
    weights = pm.Normal("residual_weights", dims="pattern")
    least = priors.LEAST_RESIDUAL * setup.priors.amplitude * field.spread(field.typical_length)
    spread = pt.sqrt((sd * field.spread(length)) ** 2 + least**2)
    return pm.Deterministic("residual", combine(field.patterns, spread * weights), dims="station")


def _observe_gravity(setup: Setup, gravity: TensorVariable) -> None:
    noise, observed = setup.inputs.stations.noise, setup.inputs.stations.anomaly
    noise = _parameter("noise", noise, setup.priors.noise, priors.LOG_NOISE_SD)
    if setup.inputs.residual_field:
        noise = (noise**2 + setup.priors.unresolved**2) ** 0.5
    if setup.inputs.student_nu:
        nu = setup.inputs.student_nu
        pm.StudentT("anomaly", nu=nu, mu=gravity, sigma=noise, observed=observed, dims="station")
    else:
        pm.Normal("anomaly", gravity, noise, observed=observed, dims="station")


def _observe_boreholes(setup: Setup, cells: TensorVariable) -> None:
    """A hole that reached basement reads its depth. One that did not is a censored reading."""
    if (holes := setup.inputs.boreholes) is None:
        return
    model, names = pm.modelcontext(None), np.array(holes.names)
    basement = outputs.interpolate(setup.grid, cells, positions(holes))
    error = setup.borehole_error(holes, basement)
    if (full := np.flatnonzero(holes.reached)).size:
        model.add_coord("borehole", names[full].tolist())
        found = holes.depth[full]
        pm.Normal("basement_depth", basement[full], error[full], observed=found, dims="borehole")
    if (short := np.flatnonzero(~holes.reached)).size:
        model.add_coord("short_borehole", names[short].tolist())
        below, bottom = pm.Normal.dist(basement[short], error[short]), holes.depth[short]
        pm.Censored("minimum_depth", below, upper=bottom, observed=bottom, dims="short_borehole")


def _observe_outcrop(setup: Setup, cells: TensorVariable) -> None:
    if (bare := setup.outcrop_cells).size:
        pm.modelcontext(None).add_coord("bare_cell", bare)
        error = known.outcrop_error(setup.grid, setup.priors.slope)
        pm.Normal("outcrop_depth", cells[bare], error, observed=0.0 * bare, dims="bare_cell")
