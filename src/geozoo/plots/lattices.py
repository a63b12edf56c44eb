"""Values at each trace of a seismic line or cube, from a result's `maps`."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from geozoo.errors import require
from geozoo.plots import reading
from geozoo.plots.colours import Colours
from geozoo.plots.reading import Coords
from geozoo.plots.style import (
    ACCENT,
    DATA,
    POSTERIOR,
    PRIOR,
    SERIES,
    downwards,
    in_words,
    literal,
    shown,
    title,
    with_unit,
)
from geozoo.results.flags import flags
from geozoo.results.units import in_units, units_of

LEVELS = ("p90", "p50", "p10")
MOST_CELLS = 400  # drawn along each side of a map
FLAG_COLOURS = (  # by code, so that negative ones count from the end
    *("#dbe9f4", POSTERIOR, ACCENT, SERIES[3], DATA, SERIES[4], SERIES[2], SERIES[5]),
    *("#5e3c99", "#8c510a", "#f0e442", PRIOR),
)
OUTSIDE = "outside"


def distance(line: xr.Dataset | xr.DataArray) -> np.ndarray:
    """Each trace's distance along a line, in km."""
    steps = np.hypot(*(np.diff(line[axis].values.ravel()) for axis in "xy"))
    if "line" in line.coords:  # several lines lie end to end
        steps *= line["line"].values[1:] == line["line"].values[:-1]
    return np.r_[0, steps.cumsum()] / 1000


def richest_line(maps: xr.Dataset) -> dict[str, int]:
    """Of the lines that run the longer way, the index of that with the most sand."""
    fixed, along = sorted(("inline", "crossline"), key=lambda dim: maps.sizes[dim])
    return {fixed: int(maps["net_sand_p10"].sum(along).values.argmax())}


def section(ax: Axes, maps: xr.Dataset, name: str | None, coords: Coords | None) -> None:
    """A quantity's P50, and its band from P90 to P10, along one inline or crossline."""
    banded = [str(key)[:-4] for key in maps.data_vars if str(key).endswith("_p50")]
    banded = [key for key in banded if all(f"{key}_{level}" in maps for level in LEVELS)]
    name = reading.one_of("variable", name or "net_sand", banded)
    cut = reading.indices(maps, reading.checked(coords, "inline", "crossline"))
    require(len(cut) < 2, "A section is cut at an inline or at a crossline, and not at both.")
    cut = cut or richest_line(maps)
    (fixed,), line = cut, maps.isel(cut)
    low, middle, high = (line[f"{name}_{level}"] for level in LEVELS)
    band = {"color": POSTERIOR, "alpha": 0.25, "lw": 0}
    ax.fill_between(distance(line), low, high, label="P90 to P10", **band)  # type: ignore[arg-type]
    ax.plot(distance(line), middle, color=POSTERIOR, label="P50")
    ax.set(xlabel="Distance (km)", ylabel=with_unit(in_words(name), units_of(middle)))
    title(ax, f"{fixed.capitalize()} {int(line[fixed])}")
    ax.legend(frameon=False, fontsize=8, ncols=2)
    if name == "top_time":
        downwards(ax)


def draw(
    ax: Axes, maps: xr.Dataset, name: str | None, coords: Coords | None, colours: Colours
) -> None:
    """Any variable that has a value at each trace: a map of a cube, or a curve along a line."""
    names = [str(key) for key, values in maps.data_vars.items() if values.ndim >= 2]
    usual = [key for key in ("net_sand_p50", "net_sand") if key in names] + names
    values = maps[reading.one_of("variable", name or "".join(usual[:1]), names)]
    lateral = ("inline", "crossline") if "inline" in values.dims else values.dims[-2:]
    others = [str(dim) for dim in values.dims if dim not in lateral]
    values = values.isel(reading.indices(values, reading.checked(coords, *others)))
    for dim in set(values.dims) - set(lateral):
        first = values[dim].values.tolist()[0]
        require(False, f"Choose a {dim} of '{values.name}', as in coords={{{dim!r}: {first!r}}}.")
    values, meanings = values.transpose(*lateral), flags(values)
    if str(values.name).startswith("net_sand"):  # an impedance study's maps state no unit
        values = values.assign_attrs(in_units("m"))
    values, label = shown(values, in_words(values.name))
    if meanings := {code: word for code, word in meanings.items() if word != OUTSIDE}:
        ranks = np.select([values.values == code for code in meanings], range(len(meanings)), -1)
        values = values.copy(data=np.where(ranks < 0, np.nan, ranks))
    words = {code: literal(word) for code, word in meanings.items()}
    if 1 in values.shape:
        _along_line(ax, values, label, words, colours)
    else:
        _over_area(ax, values, _inside(maps, values), label, words, colours)


def _inside(maps: xr.Dataset, values: xr.DataArray) -> np.ndarray | None:
    """Which cells belong to the survey, if its traces have a status."""
    if "status" not in maps or set(maps["status"].dims) != set(values.dims):
        return None
    outside = [code for code, word in flags(maps["status"]).items() if word == OUTSIDE]
    return ~np.isin(maps["status"].transpose(*values.dims).values, outside)


def _along_line(
    ax: Axes, values: xr.DataArray, label: str, words: dict[int, str], colours: Colours
) -> None:
    if "x" in values.coords and values["x"].ndim == 2:
        along = distance(values)
        ax.set_xlabel("Distance (km)")
    else:
        along = values[dim := values.dims[int(np.argmax(values.shape))]].values
        ax.set_xlabel(literal(in_words(dim)))
    if words:
        ax.plot(along, values.values.ravel(), "|", color=POSTERIOR)
        ax.set_yticks(range(len(words)), words.values())
    else:
        ax.plot(along, values.values.ravel(), lw=1, label=label)
        ax.set_ylabel(label)
        if colours.limits is not None:
            ax.set_ylim(*colours.limits)


def _over_area(
    ax: Axes,
    values: xr.DataArray,
    inside: np.ndarray | None,
    label: str,
    words: dict[int, str],
    colours: Colours,
) -> None:
    """Thinned to at most MOST_CELLS a side, with gaps in grey."""
    every = tuple(slice(None, None, -(-size // MOST_CELLS)) for size in values.shape)
    values = values[every]
    if {"x", "y"} <= values.coords.keys():
        x, y = (values[a].broadcast_like(values).transpose(*values.dims).values for a in "xy")
        x, y = x / 1000, y / 1000
        ax.set(xlabel="x (km)", ylabel="y (km)", aspect="equal")
        ax.locator_params(nbins=3)
    else:
        y, x = (values[dim].values for dim in values.dims)
        ax.set(xlabel=literal(in_words(values.dims[1])), ylabel=literal(in_words(values.dims[0])))
        ax.locator_params(integer=True)
    ax.ticklabel_format(useOffset=False)
    if inside is not None:
        ax.pcolormesh(x, y, np.where(inside[every], 0, np.nan), cmap=ListedColormap([PRIOR]))
        values = values.where(inside[every])
    if not words:
        colours.mesh(ax, x, y, values, label, "magma" if "SD" in label.split() else "viridis")
        return
    palette = ListedColormap([FLAG_COLOURS[code % len(FLAG_COLOURS)] for code in words])
    mesh = colours.mesh(ax, x, y, values, "", palette, (-0.5, len(words) - 0.5))
    if mesh.colorbar:
        mesh.colorbar.set_ticks(range(len(words)), labels=words.values())
