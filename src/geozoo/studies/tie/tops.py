"""A well's formation tops, read in depth and put in the seismic's time."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from pydantic import Field

from geozoo.errors import require
from geozoo.results.codes import Code
from geozoo.results.units import in_units
from geozoo.studies import tops
from geozoo.studies.inputs import Inputs
from geozoo.studies.tie import timing
from geozoo.studies.tie.reading import Well
from geozoo.studies.well_tables import DATUMS, WellTable

MOST_TOPS = 500


class TopsKeys(tops.TopsKeys, WellTable):
    sd_m: float = Field(0.5, ge=0, description="The standard error of each top's depth.")


@dataclass(frozen=True, eq=False)
class Tops:
    """In order of measured depth."""

    names: np.ndarray
    depth: np.ndarray
    error: float


def read_tops(inputs: Inputs, keys: TopsKeys, well: Well) -> Tops:
    source = inputs.table("tops", keys)
    path = source.table.path
    table = tops.read(source, keys)
    if table.wells is not None:
        wells = list(dict.fromkeys(table.wells.tolist()))
        column = source.taken["well"].name
        require(
            len(wells) == 1,
            f"{path}: it holds {len(wells)} wells ({', '.join(wells[:6])}). Choose one with where "
            f'= {{ "{column}" = "{wells[0]}" }} in [tops].',
        )
    require(table.depth.size <= MOST_TOPS, f"{path}: the limit is {MOST_TOPS} tops for a well.")
    require(
        DATUMS.get(table.kind) == DATUMS.get(well.curves.kind),
        f"{path}: its depths and the logs' are counted from different datums. Give the tops as "
        "measured depths, as the logs are.",
    )
    logged = well.logs.depth[np.isfinite(well.logs.vp)]
    depth = table.depth
    if table.kind == "tvd" and well.survey is not None:
        depth = np.interp(depth, well.logs.vertical_depth, well.logs.depth, np.nan, np.nan)
    is_logged = (depth >= logged[0]) & (depth <= logged[-1])
    require(
        is_logged.any(),
        f"{path}: its tops lie from {table.depth.min():.0f} to {table.depth.max():.0f} m, and the "
        f"sonic from {logged[0]:.0f} to {logged[-1]:.0f} m. Check the well and the depths' unit.",
    )
    if not is_logged.all():
        source.warn(
            Code.INPUT_LEFT_OUT,
            f"{tops.listed(table.names[~is_logged])} lie beyond the sonic, so have no time. If "
            "that is unexpected, check the depths' unit.",
        )
    rows = np.flatnonzero(is_logged)
    rows = rows[depth[rows].argsort(kind="stable")]
    return Tops(table.names[rows], depth[rows], keys.sd_m)


def in_time(own: Tops, well: xr.DataTree) -> xr.Dataset:
    """Each top's two-way time and its sd, from the well's group of a result."""
    depth = well["depth"].values
    time = well["log_time"].values
    picking = (
        np.interp(own.depth + own.error, depth, time)
        - np.interp(own.depth - own.error, depth, time)
    ) / 2
    sd = np.hypot(np.interp(own.depth, depth, well[timing.SD].values), picking)
    columns = {
        "depth": ("top", own.depth, in_units("m")),
        "time": ("top", np.interp(own.depth, depth, time), in_units("ms")),
        "time_sd": ("top", sd, in_units("ms")),
        "name": ("top", own.names),
    }
    return xr.Dataset(columns)
