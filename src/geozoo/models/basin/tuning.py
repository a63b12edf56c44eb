"""What helps a sampler through the basin's posterior. None of it changes that posterior."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile import Mode
from pytensor.tensor import TensorVariable

from geozoo.models.basin import priors
from geozoo.models.basin.setup import Setup
from geozoo.models.basin.survey import positions
from geozoo.ops.distributions import Distribution
from geozoo.ops.hints import add_hint
from geozoo.ops.separable import Reading, Surface, WeightedSums
from geozoo.ops.sharing import model_variables

HELD = ("relief", "residual_sd", "residual_length", "mimicry", "scatter")


def wave_gain(
    setup: Setup, spread: TensorVariable, density_factor: TensorVariable | float
) -> TensorVariable:
    """The scale on which to sample waves whose amplitudes have these prior sds.

    Any gain gives the same prior. This one keeps each wave's posterior about as wide whatever the
    relief, length and contrast, so that the sampler meets no funnel.
    """
    pull = spread * density_factor if setup.inputs.is_wide else spread
    return pt.sqrt(1 + pull**2 * _data_precision(setup))


def add_sampler_hints(model: pm.Model, setup: Setup) -> None:
    """Say where the chains start, and which variables a linearisation holds."""
    for name, starts in _starts(setup).items():
        is_free = name in model and model[name] in model.free_RVs
        # A parent may move the variable's limits, and so its unconstrained scale.
        if is_free and not model_variables(model[name].owner.inputs):
            add_hint(model[name], starts=_unconstrained(model, model[name], starts))
    for name in HELD:
        if name in model:
            add_hint(model[name], held=True)
    if "layer_errors" in model:
        add_hint(model["layer_errors"], is_few=True)


def add_surface_hint(
    model: pm.Model,
    setup: Setup,
    surface: TensorVariable,
    cells: TensorVariable,
    density_factor: TensorVariable | float,
) -> None:
    """Say how each observed variable follows from the cells' depths, for the quick method."""
    grid = setup.grid
    readings = [Reading(model["anomaly"], setup.pull, positions(setup.stations), density_factor)]
    places = {"outcrop_depth": grid.centres[setup.outcrop_cells]}
    if (holes := setup.inputs.boreholes) is not None:
        places["basement_depth"] = positions(holes)[holes.reached]
        places["minimum_depth"] = positions(holes)[~holes.reached]
    if setup.inputs.picks is not None:
        places["picked_depth"] = setup.pick_means.points
    for name, points in places.items():
        if len(points):
            readings.append(Reading(model[name], WeightedSums(grid.interpolation(points)), points))
    sentence = "deepest point {middle:.0f} m, 90% interval {low:.0f}-{high:.0f} m"
    limit = setup.priors.depth_limit
    add_hint(model["waves"], surface=Surface(surface, cells, limit, readings, sentence))


def _data_precision(setup: Setup) -> np.ndarray:
    """Roughly how well gravity alone would fix each wave's amplitude, as one over its variance."""
    scales = setup.priors
    count = len(setup.inputs.stations)
    typical = setup.field.spread(scales.length)
    wavenumber = setup.field.wavenumber.ravel()
    above_basement = setup.station_height + 0.2 * scales.slab
    pull = 0.3 * scales.amplitude / scales.slab * np.exp(-wavenumber * above_basement)
    quietest = 0.2 * priors.RESIDUAL_SHARE * scales.amplitude * setup.inputs.residual_field
    variance = (scales.noise**2 + scales.unresolved**2) / count + (quietest * typical) ** 2
    precision = pull**2 / variance
    # However quiet the data, they fix no more waves than there are stations.
    best_first = np.sort(precision * (scales.depth_scale * typical) ** 2)[::-1]
    return precision / max(1, best_first[:count][-1])


def _starts(setup: Setup) -> dict[str, tuple[float, float]]:
    """Each variable's value for a shallow, rough basement, and for a deep, smooth one.

    Half the chains start at each, so that R-hat shows if they stay there.
    """
    length = setup.priors.length
    given = setup.inputs.correlation_length
    if isinstance(given, Distribution):
        short = given.low + (length - given.low) / 4
        long = length + min(given.sd, (given.high - length) / 2)
    else:
        short = length / 3
        long = 1.5 * length
    residual_sd = priors.RESIDUAL_SHARE * setup.priors.amplitude
    return {
        "correlation_length": (short, long),
        "mean_level": (0.0, 1.5) if setup.inputs.prior_depth is None else (-0.3, 0.3),
        "residual_sd": (residual_sd / 3, 2 * residual_sd),
    }


def _unconstrained(
    model: pm.Model, variable: TensorVariable, values: tuple[float, ...]
) -> tuple[float, ...]:
    """These values of the variable, on the sampler's scale."""
    tensor = pt.as_tensor(np.array(values, float))
    if transform := model.rvs_to_transforms[variable]:
        tensor = transform.forward(tensor, *variable.owner.inputs)
    return tuple(tensor.eval(mode=Mode(linker="py", optimizer=None)).tolist())
