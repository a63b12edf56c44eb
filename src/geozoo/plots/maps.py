"""Any model's earth, seen from above."""

from collections.abc import Callable, Mapping
from typing import Any, Literal

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from geozoo.errors import require
from geozoo.plots import basins, images, lattices, reading
from geozoo.plots.colours import Colours
from geozoo.plots.reading import Coords, Groups
from geozoo.plots.style import canvas, in_words, quantiles, shown, title
from geozoo.results.units import units_of

Statistic = Literal["median", "mean", "sd", "q05", "q95", "width"]

STATISTICS: dict[str, tuple[str, Callable[[xr.DataArray], np.ndarray]]] = {
    "median": ("Median {}", lambda draws: np.median(draws.values, axis=(0, 1))),
    "mean": ("Mean {}", lambda draws: draws.values.mean(axis=(0, 1))),
    "sd": ("SD of {}", lambda draws: draws.values.std(axis=(0, 1))),
    "q05": ("5% point of {}", lambda draws: quantiles(draws)[0]),
    "q95": ("95% point of {}", lambda draws: quantiles(draws)[2]),
    "width": ("Width of the 90% interval", lambda draws: np.ptp(quantiles(draws), axis=0)),
}


def map_view(
    result: Any,
    var_name: str | None = None,
    *,
    statistic: Statistic | None = None,
    group: Literal["posterior", "prior"] = "posterior",
    coords: Mapping[str, Any] | None = None,
    cmap: Any = None,
    limits: tuple[float | None, float | None] | None = None,
    colorbar: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw a map of one variable, with x and y in km.

    - **basin**, **density** or your own model: a statistic of any variable whose draws run over
      `y` and `x`, which are in metres. A basin's map has its stations and outline, and its
      maps of depth have the boreholes, sites and outcrop. Density is drawn at a depth `z`, by
      default that of its largest value.
    - **survey** or **impedance** study: any variable of the result's `maps`, such as
      "net_sand_p50", "status", or "probability" for one `model`. Grey marks a survey's gaps. A
      seismic line gives a curve.
    - **wellpath**: the impedance's "mean" or "sd" in a cube, at one `depth` or `time`. By default
      it is the level of a study's logs, or else the middle one.

    Parameters
    ----------
    result : xarray.DataTree or xarray.Dataset
        From `workflows.sample`, `studies.run`, a saved `posterior.nc` or `maps.nc`, or
        `WellPath.impedance`.
    var_name : str, optional
        What to draw. By default it is the depth, density, net sand or mean impedance. In a joint
        model, a name such as "north::depth" chooses the part, which is needed only if several
        have a map.
    statistic : {"median", "mean", "sd", "q05", "q95", "width"}, optional
        What to show of a variable's draws, by default the median. "width" is q95 less q05.
    group : {"posterior", "prior"}
        Whose draws to show.
    coords : mapping, optional
        A value for each further dimension, such as `{"z": 200}` or `{"model": "shale"}`. The
        nearest number is taken.
    cmap : str or Colormap, optional
        The colour map.
    limits : (float, float), optional
        The ends of the colour scale, in the unit on the colour bar.
    colorbar : bool
        Whether to add a colour bar.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the result has no map, or lacks the variable, group or position.

    Examples
    --------
    These made-up draws stand in for a basin's result.

    >>> import arviz as az
    >>> import numpy as np
    >>> from geozoo import plots
    >>> depth = np.random.default_rng(1).normal(300, 10, (4, 100, 2, 3))
    >>> coords, dims = {"x": [0, 500, 1000], "y": [0, 500]}, {"depth": ["y", "x"]}
    >>> idata = az.from_dict({"posterior": {"depth": depth}}, coords=coords, dims=dims)
    >>> plots.map_view(idata, statistic="sd").get_xlabel()
    'x (km)'
    """
    groups, var_name = reading.drawable(
        "map_view", result, lambda own: _mapped(own["posterior"]), var_name
    )
    colours = Colours(cmap, limits, colorbar)
    maps, volume = groups.get("maps"), reading.holding(groups, "east", "impedance")
    if volume is None and {"inline", "crossline"} <= set(getattr(groups.get(""), "dims", ())):
        maps = groups[reading.ALONE]
    with canvas(ax, 6.5, 5) as ax:
        if _mapped(groups.get("posterior")):
            _of_draws(ax, groups, var_name, statistic or "median", group, coords, colours)
            return ax
        if maps is None and (volume is None or volume["east"].ndim != 2):
            wanted = (
                "draws over y and x, a survey or impedance study's maps, or a cube of impedance. "
                "For a profile or a single trace, use plots.section"
            )
            raise reading.wrong_kind("map_view", wanted, result)
        require(
            statistic is None and group == "posterior",
            "This result keeps maps and not their draws, so it takes no statistic or group. Name "
            "the map that you want with var_name.",
        )
        if maps is not None:
            lattices.draw(ax, maps, var_name, coords, colours)
        else:
            _of_volume(ax, groups, volume, var_name, coords, colours)
    return ax


def _mapped(draws: xr.Dataset | None) -> list[str]:
    """The variables that have draws over y and x."""
    variables = {} if draws is None else draws.data_vars
    return [str(k) for k, v in variables.items() if {"chain", "draw", "y", "x"} <= set(v.dims)]


def _of_draws(
    ax: Axes,
    groups: Groups,
    name: str | None,
    statistic: str,
    group: str,
    coords: Coords | None,
    colours: Colours,
) -> None:
    names = _mapped(dataset := reading.draws_of(groups, group))
    name = reading.one_of("variable", name or ("depth" if "depth" in names else names[0]), names)
    wording, summarise = STATISTICS[reading.one_of("statistic", statistic, STATISTICS)]
    draws = reading.in_order(dataset[name]).transpose("chain", "draw", ..., "y", "x")
    if others := list(map(str, draws.dims[2:-2])):
        largest = abs(draws.mean(["chain", "draw"])).argmax(...)
        cut = {dim: int(largest[dim]) for dim in others}
        draws = draws.isel(cut | reading.indices(draws, reading.checked(coords, *others)))
        where = ", ".join(f"{dim} = {_worded(draws[dim])}" for dim in others)
        title(ax, f"at {where}".replace("$", r"\$"))
    else:
        reading.checked(coords)
    draws, label = shown(draws, wording.format(name.replace("_", " ")))
    label += ", prior" * (group == "prior")
    values, is_spread = summarise(draws), statistic in ("sd", "width")
    is_depth, geometry = name == "depth", groups.get("geometry", xr.Dataset())
    if "ground" in geometry and geometry["ground"].shape == values.shape:
        values = np.where(np.isnan(geometry["ground"]), np.nan, values)
    elif is_depth:  # outside a basin's outline, every draw is exactly zero
        values = np.where(draws.values.any(axis=(0, 1)), values, np.nan)
    ax.set(xlabel="x (km)", ylabel="y (km)", aspect="equal")
    ax.ticklabel_format(useOffset=False)
    cmap = "magma" if is_spread else "viridis" + "_r" * is_depth
    limits = (0 if is_spread or is_depth else None, None)
    colours.mesh(ax, draws["x"] / 1000, draws["y"] / 1000, values, label, cmap, limits)
    if "station_position" in geometry:
        basins.mark_stations(ax, geometry)
        basins.mark_outline(ax, geometry)
        if not is_spread:
            basins.mark_ground_truth(ax, groups)


def _worded(label: xr.DataArray) -> str:
    """One value of a coordinate. A depth `z` is in metres, like x and y."""
    unit = units_of(label, "m" if label.name == "z" else "")
    return f"{label.item():g} {unit}".strip() if label.dtype.kind in "iuf" else str(label.item())


def _of_volume(
    ax: Axes,
    groups: Groups,
    volume: xr.Dataset,
    name: str | None,
    coords: Coords | None,
    colours: Colours,
) -> None:
    values, *look = images.volume_values(volume, name)
    level = str(values.dims[-1])
    index = values.sizes[level] // 2
    if "sections" in groups:
        logged = float(groups["posterior"]["position"][..., 2].median())
        index = int(np.abs(groups["sections"]["level_depth"].values - logged).argmin())
    free = [str(dim) for dim in values.dims if dim not in ("inline", "crossline")]
    cut = {"realisation": 0, level: index} | reading.indices(values, reading.checked(coords, *free))
    values = values.isel(cut, missing_dims="ignore")
    ax.set(xlabel="Easting (km)", ylabel="Northing (km)", aspect="equal")
    ax.ticklabel_format(useOffset=False)
    ax.locator_params(nbins=4)
    colours.mesh(ax, values["east"] / 1000, values["north"] / 1000, values, *look)
    where = f"{float(values[level]):.0f} {'m' if level == 'depth' else 'ms'}"
    title(ax, f"{in_words(name or 'mean')} at {where}")
