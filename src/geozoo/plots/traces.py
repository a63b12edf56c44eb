"""A seismic trace, and the synthetics that fit it."""

from collections.abc import Mapping
from itertools import chain, count, takewhile
from typing import Any, Literal

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from scipy import interpolate

from geozoo.plots import reading
from geozoo.plots.reading import Coords, Groups
from geozoo.plots.style import (
    ACCENT,
    GROUPS,
    TIME,
    canvas,
    downwards,
    legend_below,
    literal,
    of_group,
    quantiles,
)
from geozoo.results.model_groups import TieWell

SPLINE = 5  # a high degree comes near to sinc interpolation
FINER = 4


def wiggles(
    result: Any,
    *,
    group: Literal["posterior", "prior"] = "posterior",
    coords: Mapping[str, Any] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw an observed seismic trace over the model's noise-free synthetics, with time downwards.

    The synthetics are shown as their median and 90% interval, and a good fit leaves the trace
    within the noise of that band. Both are drawn as they were fitted: resampled to the fewest
    samples that hold the wavelet's band, which can look jagged. A layered result shows
    single synthetics on a fine time axis instead, and two standard deviations of noise about the
    trace.

    Parameters
    ----------
    result : xarray.DataTree
        A layered, tie or impedance result, from `workflows.sample`, `studies.run` or a saved
        `posterior.nc`. Of a joint model with several traces, pass `geozoo.part(result, name)`.
    group : {"posterior", "prior"}
        Whose synthetics to show.
    coords : mapping, optional
        Which trace, if there are several: `{"stack": "far"}`, or for a tie `{"well": "L-30"}`.
        Wells that have no names are numbered from 1. By default it is the first.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the result has no seismic trace, or lacks the group, stack or well.

    Examples
    --------
    These made-up draws stand in for a layered result.

    >>> import arviz as az
    >>> import numpy as np
    >>> from geozoo import plots
    >>> time = np.arange(2000, 2100, 4.0)
    >>> draws = np.random.default_rng(1).normal(np.sin(time / 8), 0.1, (4, 100, time.size))
    >>> idata = az.from_dict(
    ...     {"posterior": {"synthetic": draws}, "observed_data": {"seismic": draws[0, 0]}},
    ...     coords={"time": time},
    ...     dims={"synthetic": ["time"], "seismic": ["time"]},
    ... )
    >>> plots.wiggles(idata).get_ylabel()
    'Two-way time (ms)'
    """
    groups, _ = reading.drawable("wiggles", result, _has_trace)
    if not _has_trace(groups):
        raise reading.wrong_kind("wiggles", "a layered, tie or impedance result", result)
    draws = reading.draws_of(groups, group)
    with canvas(ax, 4.5, 6) as ax:
        if _has_fine_traces(groups):
            _single_synthetics(ax, groups["traces"], group, coords)
        else:
            _band(ax, *_chosen(groups, draws, coords), group)
        ax.set(xlabel="Amplitude", ylabel=TIME)
        ax.locator_params(axis="x", nbins=5)
        downwards(ax)
        legend_below(ax, 2)
    return ax


def gaps(time: np.ndarray) -> np.ndarray:
    """The index of the first sample after each gap in time."""
    steps = np.diff(time)
    return np.flatnonzero(steps > 1.5 * steps.min(initial=np.inf)) + 1


def _has_fine_traces(groups: Groups) -> bool:
    return "observed" in groups.get("traces", ())


def _has_trace(groups: Groups) -> bool:
    return _has_fine_traces(groups) or (
        "synthetic" in groups.get("posterior", ()) and "seismic" in groups.get("observed_data", ())
    )


def _single_synthetics(ax: Axes, traces: xr.Dataset, group: str, coords: Coords | None) -> None:
    stack = traces.isel({"stack": 0} | reading.indices(traces, reading.checked(coords, "stack")))
    time, observed, reach = stack["time"], stack["observed"], 2 * float(stack["noise"])
    lines = ax.plot(stack[group].T, time, color=GROUPS[group], lw=0.5, alpha=0.7)
    lines[0].set_label(f"{group} synthetics")
    ax.fill_betweenx(time, observed - reach, observed + reach, color=ACCENT, alpha=0.12, lw=0)
    ax.plot(observed, time, color=ACCENT, lw=2, label=literal(stack["stack"].item()))
    ax.set_ylim(time[-1], time[0])


def _chosen(
    groups: Groups, draws: xr.Dataset, coords: Coords | None
) -> tuple[xr.DataArray, xr.DataArray]:
    """One stack's or one well's observed trace, and its synthetics."""
    observed = groups["observed_data"]
    if "stack" in draws.dims:  # the stacks lie end to end
        number = reading.indices(draws, reading.checked(coords, "stack")).get("stack", 0)
        own = np.r_[0, np.cumsum(np.diff(observed["time"]) <= 0)] == number
        name = draws["stack"].values[number] if draws.sizes["stack"] > 1 else "seismic"
        return observed["seismic"][own].rename(name), draws["synthetic"][..., own]
    endings = chain([""], (f"_{i}" for i in count(2)))  # seismic, seismic_2, seismic_3
    wells = list(takewhile(lambda ending: f"seismic{ending}" in observed, endings))
    saved = [groups.get(f"well{ending}", xr.Dataset()) for ending in wells]
    names = [str(TieWell.read(well).name or i + 1) for i, well in enumerate(saved)]
    asked = reading.checked(coords, *["well"] * ("wavelet" in draws)).get("well", names[0])
    number = names.index(reading.one_of("well", str(asked), names))
    # An older result's `observed_data` is whitened, so a study's own copy comes first.
    trace = saved[number].get("trace", observed[f"seismic{wells[number]}"])
    return trace.rename("seismic"), draws[f"synthetic{wells[number]}"]


def _smoothed(time: np.ndarray, curves: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Curves through the samples, which may be as sparse as the band allows, and broken at gaps."""
    fine = []
    for run in np.split(np.vstack([time, *curves]), gaps(time), axis=1):
        run = run[:, np.isfinite(run).all(axis=0)]
        if (size := run.shape[1]) > SPLINE:
            curve = interpolate.make_interp_spline(np.arange(size), run, SPLINE, axis=1)
            run = curve(np.arange(FINER * (size - 1) + 1) / FINER)
        fine += [run, np.full((len(run), 1), np.nan)]
    joined = np.hstack(fine[:-1])
    return joined[0], joined[1:]


def _band(ax: Axes, observed: xr.DataArray, synthetic: xr.DataArray, group: str) -> None:
    sampled, colour = observed[observed.dims[0]].values, GROUPS[group]
    time, (low, middle, high, trace) = _smoothed(sampled, [*quantiles(synthetic), observed.values])
    name = literal(observed.name)
    ax.fill_betweenx(time, low, high, color=colour, alpha=0.3, lw=0)
    ax.plot(middle, time, color=colour, label=of_group(group, "synthetic, 90%"))
    ax.plot(trace, time, color=ACCENT, lw=1, label=name)
