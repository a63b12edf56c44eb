"""What a result keeps of its problem, so that its figures can be drawn from it alone."""

from typing import Any

import numpy as np
import xarray as xr

from geozoo.results.changes import changed
from geozoo.results.stated import Stated, as_fitted

PLUME_POINTS = 200


def of_source(problem: Any, result: xr.DataTree) -> dict[str, xr.Dataset]:
    """A `SourceHistory`, and its plume unless the model has another transport."""
    found = {Stated.group: as_fitted(problem, result, "concentration")}
    if "predicted_concentration" not in changed(result):
        along = downstream(problem)
        found["plume"] = xr.Dataset(
            {"forward": (("x", "time"), problem.forward(along))}, {"x": along}
        )
    return found


def downstream(problem: Any) -> np.ndarray:
    """Distances that span the plume and the samples."""
    reach = max(1.1 * problem.velocity * problem.elapsed, problem.distance.max())
    return np.linspace(0, reach, PLUME_POINTS + 1)[1:]


def of_density(problem: Any, result: xr.DataTree) -> dict[str, xr.Dataset]:
    """A `DensityAnomaly`, and where its stations are."""
    geometry = xr.Dataset({"x": ("station", problem.x), "y": ("station", problem.y)})
    return {"geometry": geometry, Stated.group: as_fitted(problem, result, "anomaly")}
