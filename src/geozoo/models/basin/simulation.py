"""A synthetic basin, with its gravity and its boreholes."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from geozoo.errors import require
from geozoo.models.basin import known, priors
from geozoo.models.basin.model import build
from geozoo.models.basin.outcrop_draws import given_outcrop
from geozoo.models.basin.prediction import fill_gravity, require_in_tables
from geozoo.models.basin.setup import Setup
from geozoo.models.basin.survey import Boreholes, DataScale, simulated
from geozoo.ops.simulation import Chain, Truth, first_accepted, shaped
from geozoo.physics.density_laws import Constant, contrast_prior


def simulate[Problem](
    setup: Setup,
    changed: Callable[..., Problem],
    values: Mapping[str, Any],
    rng: np.random.Generator,
) -> tuple[Problem, Truth]:
    """What `Basin.simulate` describes. `changed` gives the problem with other fields."""
    inputs = setup.inputs
    require(inputs.picks is None, "Picks cannot be simulated. Leave them out, and add them after.")
    taken = setup.reduction.total if setup.reduction else 0
    scale = setup.priors.data_scale if priors.has_scale(inputs) else _scale_of(setup, values)
    source = _source(setup, scale, values)
    chain = Chain.of(partial(build, source), values)
    if "depth" in chain.given:
        chain.given["depth"] = _checked_depth(source, chain.given["depth"])

    def attempt() -> tuple[Problem, Truth]:
        is_held = source.outcrop_cells.size and chain.given.keys().isdisjoint({"depth", "waves"})
        truth, data = given_outcrop(chain, rng) if is_held else chain.draw(rng)
        stations = simulated(inputs.stations, data["anomaly"] + taken, scale)
        holes = source.inputs.boreholes
        return changed(stations=stations, boreholes=holes and _drilled(holes, data)), truth

    return first_accepted(attempt)


def _scale_of(layout: Setup, values: Mapping[str, Any]) -> DataScale:
    """A bare layout's, from the size of the anomaly that a set truth gives."""
    stand_in = _source(layout, layout.priors.data_scale, values)
    given = Chain.of(partial(build, stand_in), values).given
    amplitude = 0.0
    if "depth" in given:
        pull = fill_gravity(layout, _checked_depth(layout, given["depth"]), True, None)
        amplitude = float(np.abs(pull).max())
    elif names := sorted({"fill_gravity", "gravity"} & given.keys()):
        amplitude = float(np.nanmax(np.abs(given[names[0]])))
    elif "relief" in given:
        amplitude = priors.slab_scale(layout.inputs, float(given["relief"])).amplitude
    require(
        amplitude > 0,
        "With no anomaly, nothing says how deep this basin may be. Give a scale in metres, as in "
        "Basin(stations, depth_scale=300, ...), or a surface with some fill, as in "
        "simulate(depth=...).",
    )
    return DataScale(amplitude, amplitude)


def _source(setup: Setup, scale: DataScale, values: Mapping[str, Any]) -> Setup:
    """The problem whose model draws the truth. It has zeros for any data that are missing."""
    inputs = setup.inputs
    changes: dict[str, Any] = {}
    if inputs.stations.anomaly is None:
        changes["stations"] = simulated(inputs.stations, 0 * inputs.stations.x, scale)
    if inputs.boreholes is not None and inputs.boreholes.depth is None:
        changes["boreholes"] = replace(inputs.boreholes, depth=0.0)
    if "density_contrast" in values:
        contrast = shaped("density_contrast", values["density_contrast"], {})
        require(
            contrast * inputs.density(0.0) > 0,
            f"density_contrast is {contrast:g}, but must have the sign of {inputs.density}.",
        )
        Constant(float(contrast))  # which refuses one in g/cm3
        if not (inputs.density_uncertainty or contrast_prior(inputs.density)):
            changes["density_uncertainty"] = 0.1  # any prior makes it a link, which can be set
    return replace(setup, inputs=replace(inputs, **changes)) if changes else setup


def _checked_depth(setup: Setup, depth: np.ndarray) -> np.ndarray:
    """With no fill beyond the outline, as in the model. Fill on outcrop is refused."""
    require(np.isfinite(depth).all(), "depth has no named entries. Give all of it.")
    inside = setup.grid.inside.reshape(depth.shape)
    require_in_tables(setup, depth[inside])
    thickest = depth[inside][setup.outcrop_cells].max(initial=0)
    require(
        thickest <= known.CONTRADICTION_SDS * known.outcrop_error(setup.grid, setup.priors.slope),
        f"depth is {thickest:.0f} m in a cell that holds outcrop. Make it zero there, or leave the "
        "outcrop out.",
    )
    return depth * inside


def _drilled(holes: Boreholes, data: Mapping[str, np.ndarray]) -> Boreholes:
    """The holes with their drawn readings. One that stopped short goes no deeper than before."""
    depth = np.empty(holes.x.size)
    depth[holes.reached] = data.get("basement_depth", ())
    depth[~holes.reached] = data.get("minimum_depth", ())
    return replace(holes, depth=depth.clip(0), reached=holes.reached | (depth < holes.depth))
