"""The basin as a PyMC model."""

from typing import TYPE_CHECKING

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from geozoo._kernel import Kernel
from geozoo.models._common import tag_units
from geozoo.models.basin import kernels, outputs
from geozoo.models.basin.field import CosineField
from geozoo.models.basin.grid import Grid
from geozoo.models.basin.priors import LOG_LENGTH_SD, LOG_NOISE_SD, MEAN_DEPTH, SHORE_WIDTH
from geozoo.models.basin.survey import Boreholes, positions

if TYPE_CHECKING:
    from geozoo.models.basin.problem import Basin


def build(basin: "Basin") -> pm.Model:
    stations, scale = basin.stations, basin._priors.depth_scale
    with pm.Model(coords={**basin.coords, "station": np.arange(len(stations))}) as model:
        density_factor = _density_factor(basin)
        surface = MEAN_DEPTH + _unit_field(basin)
        # A lighter contrast thickens the slab, and the prior's scale with it.
        depth = scale / density_factor * SHORE_WIDTH * pt.log1p(pt.exp(surface / SHORE_WIDTH))

        prisms = Kernel(kernels.forward, kernels.adjoint, [len(stations)])
        fill = density_factor * prisms(depth, *basin._tables)
        gravity = pm.Deterministic("gravity", fill + _regional(basin), dims="station")
        _observe_gravity(basin, gravity)
        if basin.boreholes is not None:
            _observe_boreholes(basin.boreholes, basin._grid, depth)
        model.add_coords({"site": list(basin.sites)} if basin.sites else {})
        for name, (dims, values) in outputs.of_depth(basin, depth).items():
            pm.Deterministic(name, values, dims=dims or None)
    tag_units(model, outputs.UNITS)
    return model


def _density_factor(basin: "Basin") -> TensorVariable | float:
    if not basin.density_uncertainty:
        return 1.0
    factor = pm.LogNormal("density_factor", 0, basin.density_uncertainty)
    pm.Deterministic("density_contrast", factor * float(basin.density(0.0)))
    return factor


def _unit_field(basin: "Basin") -> TensorVariable:
    field, typical_length = CosineField.on(basin._grid), basin._priors.length
    typical = field.spread(typical_length)
    pm.modelcontext(None).add_coord("wave", np.arange(typical.size))
    if basin.correlation_length:
        return field(typical * pm.Normal("waves", dims="wave"))
    length = pm.LogNormal("correlation_length", np.log(typical_length), LOG_LENGTH_SD)
    # Any split gives the same prior. This one samples well: waves that the data pin down carry
    # their own spread (centred), and the rest have it applied afterwards (non-centred).
    log_ratio, pinned = pt.log(field.spread(length) / typical), _pinned(basin, field)
    waves = pm.Normal("waves", 0, pt.exp(pinned * log_ratio), dims="wave")
    return field(typical * pt.exp((1 - pinned) * log_ratio) * waves)


def _pinned(basin: "Basin", field: CosineField) -> np.ndarray:
    """Near 1 for waves whose gravity stands well above the noise, and near 0 for the rest."""
    priors, k = basin._priors, field.wavenumber.ravel()
    signal = priors.amplitude * field.spread(priors.length) * np.exp(-0.2 * k * priors.depth_scale)
    ratio = len(basin.stations) * (0.1 * signal / priors.noise) ** 2
    # However quiet the data, they pin no more waves than there are stations.
    ratio /= max(1, np.sort(ratio)[::-1][: len(basin.stations)][-1])
    return ratio / (1 + ratio)


def _regional(basin: "Basin") -> TensorVariable | float:
    priors = basin._priors
    if not priors.regional_terms:
        return 0.0
    pm.modelcontext(None).add_coord("term", list(priors.regional_terms))
    trend = pm.Normal("trend", priors.regional_mean, priors.amplitude, dims="term")
    design = np.column_stack(list(priors.regional_terms.values()))
    return pm.Deterministic("regional", (design * trend).sum(axis=1), dims="station")


def _observe_gravity(basin: "Basin", gravity: TensorVariable) -> None:
    noise, observed = basin.stations.noise, basin.stations.anomaly
    if noise is None:
        noise = pm.LogNormal("noise", np.log(basin._priors.noise), LOG_NOISE_SD)
    if basin.student_nu:
        nu = basin.student_nu
        pm.StudentT("anomaly", nu=nu, mu=gravity, sigma=noise, observed=observed, dims="station")
    else:
        pm.Normal("anomaly", gravity, noise, observed=observed, dims="station")


def _observe_boreholes(holes: Boreholes, grid: Grid, depth: TensorVariable) -> None:
    model, names = pm.modelcontext(None), np.array(holes.names)
    at_holes = outputs.interpolate(grid, depth, positions(holes))
    if (full := np.flatnonzero(holes.reached)).size:
        model.add_coord("borehole", names[full].tolist())
        basement, error, found = at_holes[full], holes.error[full], holes.depth[full]
        pm.Normal("basement_depth", basement, error, observed=found, dims="borehole")
    if (short := np.flatnonzero(~holes.reached)).size:
        model.add_coord("short_borehole", names[short].tolist())
        basement, bottom = pm.Normal.dist(at_holes[short], holes.error[short]), holes.depth[short]
        pm.Censored("minimum_depth", basement, upper=bottom, observed=bottom, dims="short_borehole")
