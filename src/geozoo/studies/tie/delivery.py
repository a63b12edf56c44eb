"""What a tie study keeps of each well beyond its model: edits, tops, times and the section."""

from dataclasses import asdict, dataclass

import numpy as np
import xarray as xr

from geozoo.models.tie import Logs
from geozoo.models.tie.setup import Setup
from geozoo.models.tie.sharing import numbered
from geozoo.results.model_groups import TieWell
from geozoo.studies.tie import timing, tops
from geozoo.studies.tie.traces import AtWell

MARGIN = 60.0  # ms of the section, beyond the tie's window


@dataclass(frozen=True, eq=False)
class Extras:
    raw: Logs  # before any edit
    seismic: AtWell
    tops: tops.Tops | None


def attach(result: xr.DataTree, number: int, setup: Setup, extras: Extras) -> None:
    """For the well of this number, counted from 0."""
    well = result.children[numbered("well", number)]
    shift = result["posterior"][numbered("shift", number)]
    well[timing.SD] = xr.Variable("depth", timing.spread(setup, shift))
    TieWell(place=extras.seismic.place).write(well)
    if edits := setup.logs.edits:
        well["raw_vp"] = xr.Variable("depth", extras.raw.vp)
        well["raw_density"] = xr.Variable("depth", extras.raw.density)
        rows = [asdict(edit) for edit in edits]
        columns = {name: ("edit", np.array([row[name] for row in rows])) for name in rows[0]}
        result[numbered("edits", number)] = xr.Dataset(columns)
    if extras.tops:
        result[numbered("tops", number)] = tops.in_time(extras.tops, well)
    if extras.seismic.section is not None:
        shown = slice(setup.window[0] - MARGIN, setup.window[1] + MARGIN)
        section = extras.seismic.section.sel(time=shown)
        result[numbered("well_section", number)] = section.to_dataset(name="seismic")
