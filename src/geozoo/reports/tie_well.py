"""One well of a tie: its place in the seismic, its tops, and the edits to its logs."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geozoo.models.tie.sharing import numbered
from geozoo.physics.band import low_pass
from geozoo.reports.page import Block
from geozoo.reports.style import ACCENT, DATA, literal, panels
from geozoo.results.model_groups import TieRocks

INSERT = 5  # traces wide
LABEL_GAP = 0.022  # of the section's height
CURVES = {"vp": ("sonic", "Vp (m/s)"), "density": ("density", "Density (kg/m³)")}


def in_the_seismic(result: xr.DataTree, number: int, at: str) -> list[Block]:
    """`at` ends each title, and names the well if there are several."""
    found = []
    tops = result.get(numbered("tops", number))
    if numbered("well_section", number) in result:
        caption = "The strip in the middle is the synthetic, set in at the well."
        caption += " Bars are the tops' 90% intervals." * (tops is not None)
        found.append(Block(f"The synthetic in the section{at}", caption, section(result, number)))
    if tops is not None:
        rows = [["Top", "Measured depth (m)", "Two-way time (ms)", "SD (ms)"]]
        columns = (tops[name].values for name in ("name", "depth", "time", "time_sd"))
        rows += [
            [str(name), f"{depth:.1f}", f"{time:.1f}", f"{sd:.1f}"]
            for name, depth, time, sd in zip(*columns, strict=True)
        ]
        caption = (
            "These are times on the seismic. A top lies on a peak or a trough only if the wavelet "
            "is of zero phase and the bed is thick."
        )
        found.append(Block(f"Tops in time{at}", caption, None, rows))
    return found


def of_edits(result: xr.DataTree, number: int, at: str) -> list[Block]:
    if (edits := result.get(numbered("edits", number))) is None:
        return []
    rows = [["Log", "From (m)", "To (m)", "Cause", "Error of the mend"]]
    columns = (edits[name].values for name in ("curve", "top", "base", "cause", "error"))
    rows += [
        [CURVES[curve][0], f"{top:.1f}", f"{base:.1f}", str(cause), f"{error:.0%}"]
        for curve, top, base, cause, error in zip(*columns, strict=True)
    ]
    caption = (
        "Readings in orange were replaced by the usual value nearby. They were chosen from the "
        "logs alone, before the tie. Their errors count in the timing and in the fit."
    )
    figure = edited_logs(result.children[numbered("well", number)])
    return [Block(f"Edits to the logs{at}", caption, figure, rows)]


def edited_logs(well: xr.DataTree) -> Figure:
    figure, axes = panels(2, 1, 4.2, sharex=True)
    for ax, (name, (_, label)) in zip(axes, CURVES.items(), strict=True):
        ax.plot(well["depth"], well[f"raw_{name}"], color=ACCENT, lw=0.6)
        ax.plot(well["depth"], well[name], color=DATA, lw=0.7)
        ax.set_ylabel(label)
    axes[-1].set_xlabel("Measured depth (m)")
    return figure


def section(result: xr.DataTree, number: int) -> Figure:
    seismic = result[numbered("well_section", number)]["seismic"]
    time = seismic["time"].values
    offset = seismic["offset"].values
    synthetic = np.tile(_synthetic(result, number, time), (INSERT, 1))
    blank = np.full((1, time.size), np.nan)
    left = seismic.values[offset <= 0]
    image = np.vstack([left, blank, synthetic, blank, seismic.values[offset >= 0]])
    middle = len(left) + 1 + INSERT // 2
    figure, ax = panels(1, 1, 7.5)
    limit = np.nanquantile(np.abs(seismic.values), 0.99)
    across = np.arange(len(image)) - middle
    ax.pcolormesh(across, time, image.T, cmap="RdBu_r", vmin=-limit, vmax=limit, rasterized=True)
    ticks = offset[(offset % 10 == 0) & (offset != 0)]
    ax.set_xticks([*(ticks + np.sign(ticks) * (INSERT // 2 + 2)), 0], [*map(str, ticks), "well"])
    ax.set(xlabel="Traces from the well", ylabel="Two-way time (ms)", ylim=(time[-1], time[0]))
    if (tops := result.get(numbered("tops", number))) is not None:
        _mark_tops(ax, tops, across[-1])
    return figure


def _synthetic(result: xr.DataTree, number: int, time: np.ndarray) -> np.ndarray:
    """The mean, in the file's polarity and at its times. It is NaN where nothing was fitted."""
    fitted = result[numbered("well", number)]["time"].values
    values = result["posterior"][numbered("synthetic", number)].mean(["chain", "draw"]).values
    spacing = np.diff(fitted).min()
    lags = time[:, None] - fitted
    sign = -1 if TieRocks.of(result).polarity == "reverse" else 1
    found = sign * spacing * low_pass(lags, spacing) @ values
    return np.where(np.abs(lags).min(axis=1) <= spacing, found, np.nan)


def _mark_tops(ax: Axes, tops: xr.DataTree | xr.DataArray, edge: float) -> None:
    """Names stand at the right, each moved down if it would print over the last."""
    last, first = ax.get_ylim()
    level = -np.inf
    for name, time, sd in zip(
        *(tops[key].values for key in ("name", "time", "time_sd")), strict=True
    ):
        if not first <= time <= last:
            continue
        ax.plot([-INSERT, edge], [time, time], color=DATA, lw=0.5)
        ax.errorbar(0, time, 1.645 * sd, color=DATA, lw=1.5)
        level = max(time, level + LABEL_GAP * (last - first))
        leader = {"arrowstyle": "-", "lw": 0.5, "color": DATA, "relpos": (0, 0.5)}
        place = edge + 4, level
        ax.annotate(literal(name), (edge, time), place, va="center", fontsize=8, arrowprops=leader)
