"""From draws at the log points to draws of each whole hole."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from geozoo.errors import require
from geozoo.models.wellpath.seismic import samples
from geozoo.models.wellpath.setup import Setup

AXES = ["east", "north", "depth"]


def coords(setup: Setup) -> dict[str, ArrayLike]:
    """The labels of the dimensions that every engine's result has."""
    return {
        "point": np.arange(setup.points.logs.size),
        "pattern": np.arange(len(setup.informed_subspace)),
        "axis": AXES,
    }


def volume_labels(setup: Setup) -> tuple[tuple[str, ...], dict[str, tuple]]:
    """The dimensions and the coordinates of an array shaped like the seismic."""
    seismic = setup.seismic
    lateral = ("trace",) if setup.grid.is_section else ("inline", "crossline")
    level = "depth" if setup.grid.unit == "m" else "time"
    traces = np.moveaxis(np.indices(samples(seismic).shape[:-1]), 0, -1)
    positions = seismic.origin + traces @ seismic.steps
    labels: dict[str, tuple] = {level: (level, seismic.vertical, {"units": setup.grid.unit})}
    for axis, name in enumerate(AXES[:2]):
        labels[name] = lateral, positions[..., axis], {"units": "m"}
    return (*lateral, level), labels


def require_own(setup: Setup, idata: xr.DataTree) -> None:
    """Refuse a result whose sizes show that it came from another problem."""
    sizes = idata["posterior"].sizes
    require(
        (sizes.get("point"), sizes.get("pattern"))
        == (setup.points.logs.size, len(setup.informed_subspace)),
        "This result was not sampled from this problem.",
    )


def whole_paths(setup: Setup, idata: xr.DataTree, rng: np.random.Generator) -> xr.Dataset:
    """The dataset that `WellPath.paths` describes."""
    require_own(setup, idata)
    prior, informed, errors = (
        setup.paths,
        setup.informed_subspace,
        idata["posterior"]["survey_error"],
    )
    sources = rng.standard_normal((*errors.shape[:2], informed.shape[1]))
    sources += (errors.values - sources @ informed.T) @ informed  # the rest keep their prior
    metres, names = {"units": "m"}, np.array([well.name for well in setup.wells])
    path = prior.surveyed + np.tensordot(sources, prior.sources, (2, 2))
    variables = {
        "path": (("chain", "draw", "node", "axis"), path, metres),
        "surveyed": (("node", "axis"), prior.surveyed, metres),
        "survey_sd": (("node", "axis"), np.linalg.norm(prior.sources, axis=-1), metres),
    }
    if shift := setup.seismic.depth_error:
        variables["seismic_shift"] = (("chain", "draw"), shift * sources[..., -1], metres)
    labels = {"well": ("node", names[prior.well]), "measured_depth": ("node", prior.depth, metres)}
    return xr.Dataset(
        variables, labels | {"axis": AXES, "chain": errors.chain, "draw": errors.draw}
    )
