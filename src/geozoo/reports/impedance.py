"""Figures of an impedance inversion."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from geozoo import plots
from geozoo.reports import feasibility
from geozoo.reports.page import Block
from geozoo.reports.style import ACCENT, POSTERIOR, PRIOR, panels, tidy
from geozoo.results.changes import observed
from geozoo.results.model_groups import ImpedanceSection, ImpedanceTrace

SECTIONS = ("seismic", "impedance", "impedance_sd", "realisation_1", "sand_probability")
MOST_NODES = 800  # along a line


def blocks(result: xr.DataTree) -> list[Block]:
    found = []
    shown = ImpedanceTrace.of(result)
    if "section" in result:
        length = ImpedanceSection.of(result).correlation_length
        caption = "The dashed line is the trace shown below. " + (
            f"The wells' logs are carried along the horizons, and fade over {length:g} m. So the "
            "uncertainty grows away from them."
            if length
            else "Each trace is inverted alone. The seismic holds no low frequencies, so the trend "
            "with time is that of the wells at every trace."
        )
        found.append(Block("Sections", caption, sections(result)))
        if "net_sand" in result["maps"] and shown.sand_window:
            span = "From {:.0f} to {:.0f} ms".format(*shown.sand_window)
            span += f" at {shown.name}, and along the same beds elsewhere" * bool(length)
            caption = f"{span}. Neighbouring traces share most of their error."
            found.append(Block("Net sand", caption, net_sand(result["maps"])))
    caption = "Bands are 90% intervals: grey from the logs' prior, and blue with the seismic."
    found.append(Block(f"At {shown.name}" if found else "The trace", caption, trace(result)))
    if scores := shown.scores:
        rows = [["Question", "Answer"], *map(feasibility.skill_row, scores.values())]
        found.append(
            Block(
                "Skill at the wells",
                feasibility.skill_in_words({"scores": scores}),
                table=rows,
                is_prose=True,
            )
        )
    return found


def sections(result: xr.DataTree) -> Figure:
    """The seismic, the impedance's mean and sd, and the chance of sand."""
    names = [name for name in SECTIONS if name in result["section"]]
    figure, axes = panels(len(names), 1, 2.7 * len(names), sharex=True, sharey=True)
    for ax, name in zip(axes, names, strict=True):
        plots.section(result, name, ax=ax)
        ax.axvline(ImpedanceSection.of(result).shown, color=ACCENT, ls="--", lw=0.8)
    section = result["section"]
    if "horizons" in section:
        axes[0].plot(section["trace"], section["horizons"], color="gold", lw=1, scaley=False)
    if "sand_window" in section and "sand_probability" in section:
        axes[-1].plot(section["trace"], section["sand_window"], color="white", lw=0.6)
    else:
        for time in ImpedanceTrace.of(result).sand_window or ():
            axes[-1].axhline(time, color="white", lw=0.6)
    tidy(axes)
    return figure


def net_sand(maps: xr.DataTree) -> Figure:
    """Along a line with one sd to each side, or as maps of the mean and the sd."""
    every = {
        str(dim): slice(None, None, -(-size // MOST_NODES)) for dim, size in maps.sizes.items()
    }
    mean, sd = (maps[name].isel(every) for name in ("net_sand", "net_sand_sd"))
    if 1 in mean.shape:
        figure, ax = panels(1, 1, 3)
        along = mean[mean.dims[int(np.argmax(mean.shape))]]
        mean, sd = mean.values.ravel(), sd.values.ravel()
        ax.fill_between(along, (mean - sd).clip(0), mean + sd, color=POSTERIOR, alpha=0.25, lw=0)
        ax.plot(along, mean, color=POSTERIOR)
        ax.set(
            xlabel="Along the line, as above", ylabel="Net sand, mean and sd (m)", ylim=(0, None)
        )
        return figure
    figure, axes = panels(1, 2, 4, sharey=True)
    for ax, name in zip(axes, ("net_sand", "net_sand_sd"), strict=True):
        plots.map_view(maps, name, ax=ax)
    tidy(axes)
    return figure


def trace(result: xr.DataTree) -> Figure:
    """The fit, the impedance and the chance of sand, down one trace."""
    own = result["trace"]
    time, has_sand = own["time"].values, "sand_probability" in own
    figure, axes = panels(1, 2 + has_sand, 6.5, sharey=True)
    if observed(result, "seismic") is not None:
        plots.wiggles(result, ax=axes[0])
    plots.section(own, ax=axes[1]).set(ylabel="", ylim=(time[-1], time[0]))
    if has_sand:
        axes[2].plot(own["prior_sand"], time, color=PRIOR)
        axes[2].plot(own["sand_probability"], time, color=POSTERIOR)
        axes[2].set(xlabel="Chance of sand", xlim=(0, 1))
    return figure
