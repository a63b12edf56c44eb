"""What a result keeps of its problem, so that its figures can be drawn from it alone."""

from typing import Any

import numpy as np
import xarray as xr

from geozoo.models.tie.setup import Setup
from geozoo.models.tie.sharing import numbered
from geozoo.results.changes import has_data, observed
from geozoo.results.model_groups import TieRocks
from geozoo.results.stated import Stated, packed

ARGUMENTS = (
    *("logs", "trace", "checkshots", "leave_out"),
    *("max_shift", "drift", "window", "wavelet_length"),
)


def groups(setup: Setup, result: xr.DataTree) -> dict[str, xr.Dataset]:
    """A group for each well: `well`, `well_2` and so on. The first has the wavelet."""
    wells = list(enumerate([setup, *setup.others]))
    found = {numbered("well", number): _well(one, number, result) for number, one in wells}
    found["well"]["wavelet"] = _aligned_wavelets(result["posterior"])
    trace = setup.trace
    about = TieRocks(rocks={}, polarity=trace.polarity, angles=list(trace.angles), clutter=0.0)
    about.write(found["well"])
    found[Stated.group] = xr.Dataset()
    if all(has_data(result, numbered("seismic", number), one.observed) for number, one in wells):
        found[Stated.group] = packed({"wells": [_arguments(one) for _, one in wells]})
    return found


def _well(setup: Setup, number: int, result: xr.DataTree) -> xr.Dataset:
    """The logs at the seismic's times, and the trace as it was fitted."""
    shift = result["posterior"][numbered("shift", number)].mean(["chain", "draw"]).values
    curves = {
        "vertical_depth": setup.logs.vertical_depth,
        "log_time": setup.log_time + np.interp(setup.log_time, setup.band.time - shift, shift),
        "vp": setup.logs.vp,
        "density": setup.logs.density,
    }
    variables = {name: ("depth", values) for name, values in curves.items()}
    data = observed(result, numbered("seismic", number))
    variables["trace"] = "time", setup.observed if data is None else data
    return xr.Dataset(variables, {"depth": setup.logs.depth, "time": setup.band.time})


def _arguments(setup: Setup) -> dict[str, Any]:
    """Of this well's own `WellTie`."""
    return {name: getattr(setup, name) for name in ARGUMENTS}


def _aligned_wavelets(posterior: xr.DataTree) -> xr.DataArray:
    """Every draw at the mean time shift.

    Phase and shift trade off, so draws that are each centred on their own peak partly cancel.
    """
    draws, shift = posterior["wavelet"], posterior["time_shift"]
    size, step = draws.sizes["lag"], float(draws["lag"][1] - draws["lag"][0])
    turn = np.exp(
        -2j * np.pi * np.fft.rfftfreq(size, step) * (shift - shift.mean()).values[..., None]
    )
    return draws.copy(data=np.fft.irfft(np.fft.rfft(draws.values) * turn, size))
