"""What a result keeps of its problem, so that its figures can be drawn from it alone."""

from typing import Any

import numpy as np
import xarray as xr

from geozoo.models.layered.layers import has_sand
from geozoo.models.layered.setup import Setup
from geozoo.ops.distributions import Distribution
from geozoo.physics.band import Band
from geozoo.physics.traces import Stack, unit_response
from geozoo.physics.trends import DistributionTrend
from geozoo.results.changes import has_data, observed
from geozoo.results.model_groups import LayeredTraces
from geozoo.results.stated import Stated, arguments_of, packed

SHOWN_DRAWS = 40
MOST_MISMATCH = 0.01  # of the synthetics' peak. The wavelet's table errs by far less.


def of_problem(problem: Any, result: xr.DataTree) -> dict[str, xr.Dataset]:
    """The `groups`, and the `Layered` problem itself unless other seismic was fitted."""
    is_own = has_data(result, "seismic", problem.setup.resampled())
    stated = packed(arguments_of(problem), _as_gaussian) if is_own else xr.Dataset()
    return groups(problem.setup, result) | {Stated.group: stated}


def groups(setup: Setup, result: xr.DataTree) -> dict[str, xr.Dataset]:
    """The observed traces, and synthetics for a few draws, on one fine time axis."""
    fixed_share = [layer.net_to_gross.mean for layer in setup.layers]
    variables = {
        "observed": (("stack", "time"), _observed(setup, result)),
        "noise": ("stack", [stack.noise for stack in setup.stacks]),
        "mean_net_to_gross": ("layer", np.clip(fixed_share, 0, 1)),
    }
    for group in ("prior", "posterior"):
        if group in result:
            draws = result[group].to_dataset().isel(chain=0)
            chosen = np.linspace(0, draws.sizes["draw"] - 1, SHOWN_DRAWS).astype(int)
            traces = _synthetics(setup, draws.isel(draw=chosen))
            variables[group] = ("member", "stack", "time"), traces
    beds = setup.layers[1:-1]
    target = next(filter(has_sand, beds), beds[0]).name
    coords = {"time": setup.plot_times, "stack": [stack.name for stack in setup.stacks]}
    attrs = LayeredTraces(target=target).stored()
    return {LayeredTraces.group: xr.Dataset(variables, coords, attrs)}


def _observed(setup: Setup, result: xr.DataTree) -> list[np.ndarray]:
    """Each stack as it was recorded, or else whatever was fitted in its place."""
    data = observed(result, "seismic")
    if data is None or has_data(result, "seismic", setup.resampled()):
        return [_smooth(s.time, np.nan_to_num(s.amplitude), setup.plot_times) for s in setup.stacks]
    pairs = zip(setup.bands, _by_stack(setup, data), strict=True)
    return [_smooth(band.time, own, setup.plot_times) for band, own in pairs]


def _synthetics(setup: Setup, draws: xr.Dataset) -> np.ndarray:
    """From the model's own links, so that they follow any change to it."""
    tops = draws["top_time"].values
    reflectivity = draws["reflectivity"].values.swapaxes(0, 1)
    fitted = _by_stack(setup, draws["synthetic"].values)
    stacks = zip(setup.stacks, setup.bands, reflectivity, fitted, strict=True)
    return np.stack([_finely(*one, tops, setup.plot_times) for one in stacks], axis=1)


def _finely(
    stack: Stack,
    band: Band,
    reflectivity: np.ndarray,
    fitted: np.ndarray,
    tops: np.ndarray,
    time: np.ndarray,
) -> np.ndarray:
    """Rows of the `fitted` synthetics at these times: exactly, if they are scaled reflections."""

    def reflections(at: np.ndarray) -> np.ndarray:
        pairs = zip(tops, reflectivity, strict=True)
        return np.array([unit_response(stack, at, top) @ strength for top, strength in pairs])

    unscaled = reflections(stack.time[band.samples]) @ band.resample.T
    gain = (np.vecdot(unscaled, fitted) / np.vecdot(unscaled, unscaled).clip(1e-300))[:, None]
    if np.abs(gain * unscaled - fitted).max() <= MOST_MISMATCH * np.abs(fitted).max():
        return gain * reflections(time)
    return _smooth(band.time, fitted, time)


def _by_stack(setup: Setup, values: np.ndarray) -> list[np.ndarray]:
    """The stacks lie end to end along the last axis."""
    return np.split(values, np.cumsum([band.time.size for band in setup.bands])[:-1], axis=-1)


def _smooth(sampled: np.ndarray, values: np.ndarray, time: np.ndarray) -> np.ndarray:
    from scipy.interpolate import CubicSpline

    return CubicSpline(sampled, values, axis=-1)(time)


def _as_gaussian(value: Any) -> Any:
    """A prior of another family is checked as the Gaussian of its centre and spread."""
    if isinstance(value, DistributionTrend):
        return value.mean, value.sd, value.slope
    return (value.mean, value.sd) if isinstance(value, Distribution) else value
