"""What a saved basin's report needs that the run held fixed."""

import xarray as xr

from geozoo.results.model_groups import BasinGeometry


def with_residual_length(result: xr.DataTree) -> xr.DataTree:
    """The result with a fixed residual length among its draws, where the report looks for it."""
    posterior = result["posterior"].to_dataset()
    if "residual" not in posterior or "residual_length" in posterior:
        return result
    length = xr.full_like(posterior["max_depth"], BasinGeometry.of(result).residual_length)
    filled = result.copy()
    filled["posterior"] = posterior.assign(residual_length=length)
    return filled
