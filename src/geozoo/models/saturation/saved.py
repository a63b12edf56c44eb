"""What a result keeps of its problem, so that it can be checked from it alone."""

from typing import Any

import xarray as xr

from geozoo.results.stated import Stated, as_fitted


def of_problem(problem: Any, result: xr.DataTree) -> dict[str, xr.Dataset]:
    """The `Saturation` problem. Its figures need only the draws and the data."""
    return {Stated.group: as_fitted(problem, result, "y")}
