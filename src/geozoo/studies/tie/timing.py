"""How well each depth's time on the seismic is known."""

import numpy as np
import xarray as xr

from geozoo.models.tie.setup import Setup

SD = "log_time_sd"


def spread(setup: Setup, shift: xr.DataArray) -> np.ndarray:
    """In ms, at each log sample. Beyond the data, the drift walks on as its prior does."""
    time = setup.seismic_time
    fitted = setup.band.time
    variance = np.interp(time, fitted, shift.var(["chain", "draw"]).values)
    walked = setup.drift_variance(time)
    beyond = np.abs(walked - setup.drift_variance(time.clip(fitted[0], fitted[-1])))
    return np.sqrt(variance + beyond)
