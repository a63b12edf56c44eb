"""From draws at the log points to draws of each whole hole."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from geozoo.errors import require
from geozoo.models.wellpath.model import AXES

if TYPE_CHECKING:
    from geozoo.models.wellpath.problem import WellPath


def require_own(problem: "WellPath", idata: xr.DataTree) -> None:
    sizes = idata["posterior"].sizes
    require(
        (sizes.get("point"), sizes.get("pattern"))
        == (problem._points.logs.size, len(problem._felt)),
        "This result was not sampled from this problem.",
    )


def whole_paths(problem: "WellPath", idata: xr.DataTree, rng: np.random.Generator) -> xr.Dataset:
    require_own(problem, idata)
    prior, felt, errors = problem._paths, problem._felt, idata["posterior"]["survey_error"]
    sources = rng.standard_normal((*errors.shape[:2], felt.shape[1]))
    sources += (errors.values - sources @ felt.T) @ felt  # the rest keep their prior
    metres, names = {"units": "m"}, np.array([well.name for well in problem.wells])
    path = prior.surveyed + np.tensordot(sources, prior.sources, (2, 2))
    variables = {
        "path": (("chain", "draw", "node", "axis"), path, metres),
        "surveyed": (("node", "axis"), prior.surveyed, metres),
        "survey_sd": (("node", "axis"), np.linalg.norm(prior.sources, axis=-1), metres),
    }
    if shift := problem.seismic.depth_error:
        variables["seismic_shift"] = (("chain", "draw"), shift * sources[..., -1], metres)
    coords = {"well": ("node", names[prior.well]), "measured_depth": ("node", prior.depth, metres)}
    return xr.Dataset(
        variables, coords | {"axis": AXES, "chain": errors.chain, "draw": errors.draw}
    )
