"""Sections of impedance, seismic and density."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from geozoo.errors import require
from geozoo.plots import holes, reading
from geozoo.plots.colours import Colours, about_zero
from geozoo.plots.reading import Coords, Groups
from geozoo.plots.style import (
    IMPEDANCE,
    POSTERIOR,
    PRIOR,
    TIME,
    downwards,
    in_words,
    literal,
    of_group,
    quantiles,
    shown,
    some,
    title,
)
from geozoo.results.interval import Z90
from geozoo.results.model_groups import ImpedanceSection

MARGIN = 50  # m above and below the logged hole
MEMBERS = 150
SPREAD = "Impedance SD (km/s g/cm³)"


def of_traces(ax: Axes, section: xr.Dataset, name: str | None, colours: Colours) -> None:
    """An impedance study's `section`, or what `Impedance.solve` gives for several traces."""
    if "impedance" not in section:  # the lognormal's moments
        mean, sd = section["log_impedance"], section["log_impedance_sd"]
        section = section.assign(impedance=np.exp(mean + sd**2 / 2))
        section["impedance_sd"] = section["impedance"] * np.sqrt(np.expm1(sd**2))
    names = [key for key, one in section.data_vars.items() if set(one.dims) == {"trace", "time"}]
    name = reading.one_of("variable", name or "impedance", names)
    values = section[name].transpose("time", "trace").values
    looks: dict[str, tuple] = {
        "impedance": (values / 1e6, IMPEDANCE),
        "impedance_sd": (values / 1e6, SPREAD, "magma", (0, None)),
        "sand_probability": (values, "Chance of sand", "cividis", (0, 1)),
    }
    if name.startswith("realisation"):
        looks[name] = values / 1e6, f"{in_words(name)} (km/s g/cm³)"
    if name == "seismic":
        looks[name] = values, "Amplitude", "Greys", about_zero(values)
    colours.mesh(ax, section["trace"], section["time"], *looks.get(name, (values, in_words(name))))
    ax.set(xlabel=ImpedanceSection.read(section).along.capitalize(), ylabel=TIME)
    downwards(ax)


def of_one_trace(ax: Axes, groups: Groups, group: str) -> None:
    """Impedance down one trace, with its 90% interval. A solved `trace` adds the prior's."""
    solved = reading.holding(groups, "log_impedance_sd", "trace")
    if solved is None or group != "posterior":
        draws = reading.draws_of(groups, group)["impedance"]
        time, bands = draws["cell"], {group: quantiles(draws)}
    else:
        pairs = {"prior": "prior_mean prior_sd", "posterior": "log_impedance log_impedance_sd"}
        time, bands = solved["time"], {}
        for label, (mean, sd) in ((label, pair.split()) for label, pair in pairs.items()):
            if mean in solved:
                bands[label] = np.exp([solved[mean] + z * solved[sd] for z in (-Z90, 0, Z90)])
    for label, (low, middle, high) in bands.items():
        colour = PRIOR if label == "prior" else POSTERIOR
        ax.fill_betweenx(time, low / 1e6, high / 1e6, color=colour, alpha=0.3, lw=0)
        ax.plot(middle / 1e6, time, color=colour, lw=1, label=label)
    ax.set(xlabel=IMPEDANCE, ylabel=TIME)
    downwards(ax)


def of_layers(ax: Axes, groups: Groups, name: str | None, group: str, colours: Colours) -> None:
    """A layered earth's draws side by side, each a column of its layers."""
    draws = reading.draws_of(groups, group)
    names = [key for key, values in draws.data_vars.items() if values.dims[2:] == ("layer",)]
    name = reading.one_of("variable", name or "impedance", [*names, "net_to_gross"])
    count = min(MEMBERS, draws.sizes["chain"] * draws.sizes["draw"])
    if name == "net_to_gross":
        rows, look = _net_to_gross(groups, draws, count), ("Net-to-gross", "cividis", (0, 1))
    else:
        values, label = shown(draws[name], in_words(name))
        rows, look = some(values, count), (label, "viridis", (None, None))  # type: ignore[assignment]
    fitted = groups["traces" if "traces" in groups else "observed_data"]["time"].values
    time = np.linspace(fitted.min(), fitted.max(), 300)
    tops = some(draws["top_time"], count)
    columns = [row[np.searchsorted(top, time)] for row, top in zip(rows, tops, strict=True)]
    colours.mesh(ax, np.arange(count), time, np.transpose(columns), *look)
    ax.set(xlabel=f"{group.capitalize()} draw", ylabel=TIME)
    downwards(ax)


def _net_to_gross(groups: Groups, draws: xr.Dataset, count: int) -> np.ndarray:
    """In every layer. Only the `traces` group records it above and below the beds."""
    names = list(draws["layer"].values)
    fixed = np.r_[np.nan, np.zeros(len(names) - 2), np.nan]
    if "traces" in groups:
        fixed = groups["traces"]["mean_net_to_gross"].values
    share = np.tile(fixed, (count, 1))
    if "net_to_gross" in draws:
        sands = [names.index(name) for name in draws["sand"].values]
        share[:, sands] = some(draws["net_to_gross"], count)
    return share


def of_well(
    ax: Axes, groups: Groups, name: str | None, coords: Coords | None, colours: Colours
) -> None:
    """The vertical plane along one well of a study."""
    number = reading.indices(groups["sections"], reading.checked(coords, "well")).get("well", 0)
    plane = near_the_hole(groups, number)
    names = [key for key, values in plane.data_vars.items() if values.ndim == 2]
    values = plane[name := reading.one_of("variable", name or "mean", names)]
    if name == "seismic":
        look: tuple = values, "Amplitude", "Greys", about_zero(values)
    elif name.endswith("sd"):
        look = values / 1e6, SPREAD, "magma", (0, None)
    else:
        limits = np.nanquantile(plane["mean"], [0.005, 0.995]) / 1e6
        look = values / 1e6, IMPEDANCE, "viridis", limits
    on_plane(ax, plane, colours, *look)
    title(ax, in_words(name))
    if not name.startswith("realisation"):  # each of those has a path of its own
        mark_hole(ax, groups, number, plane)
        ax.legend(fontsize=8, loc="upper right")


def near_the_hole(groups: Groups, number: int) -> xr.Dataset:
    """A well's plane, cropped in depth to within MARGIN of its logged part."""
    plane, own = groups["sections"].isel(well=number), groups["logs"]["well_number"] == number
    depth = groups["posterior"]["position"].values[:, :, own.values, 2]
    levels = plane["level_depth"].values
    return plane.isel(level=(levels > depth.min() - MARGIN) & (levels < depth.max() + MARGIN))


def on_plane(ax: Axes, plane: xr.Dataset, colours: Colours, values: Any, *look: Any) -> None:
    """Draw values over a plane's distance and depth."""
    x, depth = plane["distance"].values, plane["level_depth"].values
    mesh = colours.mesh(ax, x, depth, values.T, *look, shading="gouraud")
    if mesh.colorbar:
        mesh.colorbar.set_label(look[0], fontsize=8)
    ax.set(xlabel="Distance (m)", ylabel="Depth (m)", xlim=x[[0, -1]], ylim=depth[[-1, 0]])


def mark_hole(ax: Axes, groups: Groups, number: int, plane: xr.Dataset) -> None:
    """Draw a well's surveyed and inferred paths over its plane."""
    hole = holes.every(groups)[number]
    path = hole.draws
    if "seismic_shift" in groups["posterior"]:  # the images are in the seismic's depth
        path = path + groups["posterior"]["seismic_shift"] * (path["axis"] == "depth")
    holes.in_plane(ax, path, np.asarray(hole.surveyed), plane)


def volume_values(volume: xr.Dataset, name: str | None) -> tuple[xr.DataArray, str, str]:
    """One of `WellPath.impedance`'s volumes, its label and its colour map."""
    names = [key for key in ("mean", "sd", "realisations") if key in volume]
    values = volume[name := reading.one_of("variable", name or "mean", names)] / 1e6
    return (values, SPREAD, "magma") if name == "sd" else (values, IMPEDANCE, "viridis")


def of_volume(
    ax: Axes, volume: xr.Dataset, name: str | None, coords: Coords | None, colours: Colours
) -> None:
    """A line of `WellPath.impedance`, or an inline or crossline of its cube."""
    values, *look = volume_values(volume, name)
    lines = [str(dim) for dim in values.dims if dim in ("inline", "crossline", "realisation")]
    cut = reading.indices(values, reading.checked(coords, *lines))
    require(
        not {"inline", "crossline"} <= cut.keys(),
        "A section is cut at an inline or at a crossline, and not at both.",
    )
    if "inline" in lines and "crossline" not in cut:
        cut.setdefault("inline", values.sizes["inline"] // 2)
    for dim in cut.keys() & {"inline", "crossline"}:
        title(ax, f"{dim.capitalize()} {int(values[dim][cut[dim]])}")
    values = values.isel({"realisation": 0} | cut, missing_dims="ignore")
    east, north, level = values["east"].values, values["north"].values, values.dims[-1]
    colours.mesh(ax, np.hypot(east - east[0], north - north[0]), values[level], values.T, *look)
    ax.set(xlabel="Distance (m)", ylabel="Depth (m)" if level == "depth" else TIME)
    downwards(ax)


def of_cells(ax: Axes, groups: Groups, group: str, coords: Coords | None, colours: Colours) -> None:
    """The mean density along x or y, by default through its largest value."""
    density = reading.draws_of(groups, group)["density"].mean(["chain", "draw"], keep_attrs=True)
    cut = reading.indices(density, reading.checked(coords, "x", "y"))
    require(len(cut) < 2, "A section is cut at x or at y, and not at both.")
    cut = cut or {"y": int(abs(density).argmax(...)["y"])}
    (fixed,) = cut
    values, label = shown(density.isel(cut), of_group(group, "mean density").capitalize())
    along = "x" if fixed == "y" else "y"
    colours.mesh(ax, values[along], values["z"], values.transpose("z", along), label)
    ax.set(xlabel=f"{along} (m)", ylabel="Depth (m)")
    title(ax, literal(f"at {fixed} = {float(values[fixed]):.0f} m"))
    downwards(ax)
