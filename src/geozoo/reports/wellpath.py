"""Figures of a well path study."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from geozoo import plots
from geozoo.plots import holes, images, reading
from geozoo.plots.colours import Colours
from geozoo.plots.style import IMPEDANCE
from geozoo.reports.page import Block
from geozoo.reports.style import DATA, POSTERIOR, PRIOR, panels, some, tidy
from geozoo.results.interval import Z90
from geozoo.results.model_groups import WellPathLogs


def blocks(result: xr.DataTree) -> list[Block]:
    """Each well's sections, corrections and logs, and a plan of them all."""
    found = []
    for number, name in enumerate(result["posterior"]["well"].values):
        found += [
            Block(
                f"{name} in section",
                "A vertical plane along the logged hole. Each realisation has a path of its own.",
                sections(result, number),
            ),
            Block(
                f"{name}: correction to the survey",
                "Bands are 90% intervals. The seismic usually fixes depth, and not much else.",
                corrections(result, number),
            ),
            Block(
                f"{name}: logs against the seismic",
                "The seismic's own estimate of impedance, read along each path. The RMS misfit is "
                f"{WellPathLogs.of(result).survey_misfit:.1f} standard deviations on the surveyed "
                f"paths and {WellPathLogs.of(result).misfit:.1f} on the inferred ones.",
                logs(result, number),
            ),
            Block(
                f"{name}: if the survey were trusted",
                "Logs in the wrong place paint false structure, and the spread claims to be sure "
                "of it.",
                trusting(result, number),
            ),
        ]
    caption = "The paths from above, and where the first well ends."
    return [*found[:2], Block("Plan", caption, plan(result)), *found[2:]]


def sections(result: xr.DataTree, number: int) -> Figure:
    """The seismic, the mean impedance and its realisations, in one well's plane."""
    names = ["seismic", "mean"]
    names += [name for name in map(str, result["sections"]) if name.startswith("realisation")]
    figure, axes = panels(len(names), 1, 2.1 * len(names) + 0.3, sharex=True, sharey=True)
    for ax, name in zip(axes, names, strict=True):
        plots.section(result, name, coords=_well(result, number), ax=ax)
    tidy(axes)
    return figure


def trusting(result: xr.DataTree, number: int) -> Figure:
    """What taking the survey as exact does to the impedance's mean and spread."""
    groups = reading.groups_of(result)
    plane = images.near_the_hole(groups, number)
    figure, axes = panels(3, 1, 6.6, sharex=True, sharey=True)
    change = 100 * (plane["trusted_mean"] / plane["mean"] - 1)
    reach = max(np.nanmax(np.abs(change)), 0.1)
    images.on_plane(axes[0], plane, Colours(), change, "Impedance (%)", "RdBu_r", (-reach, reach))
    axes[0].set_title("Artefacts: trusted less uncertain", loc="left", fontsize=10)
    images.mark_hole(axes[0], groups, number, plane)
    limits = 0, 100 * np.nanquantile(plane["sd"] / plane["mean"], 0.99)
    for ax, prefix, title in zip(axes[1:], ("trusted_", ""), ("trusted", "uncertain"), strict=True):
        spread = 100 * plane[f"{prefix}sd"] / plane[f"{prefix}mean"]
        images.on_plane(ax, plane, Colours(), spread, "SD (%)", "magma", limits)
        ax.set_title(f"Spread, path {title}", loc="left", fontsize=10)
    tidy(axes)
    return figure


def corrections(result: xr.DataTree, number: int) -> Figure:
    """The inferred path less the surveyed one, east, north and down, against measured depth."""
    figure, axes = panels(3, 1, 5.6, sharex=True)
    well = _well(result, number)
    plots.well_path(result, "east", coords=well, ax=axes[0])
    plots.well_path(result, "north", coords=well, ax=axes[1])
    plots.well_path(result, "depth", coords=well, ax=axes[2])
    tidy(axes)
    return figure


def plan(result: xr.DataTree) -> Figure:
    """The paths from above, and the scatter of the first well's end."""
    figure, (ax, end) = panels(1, 2, 4.2, width_ratios=[3, 2])
    east, north = (result["impedance"][axis].values / 1000 for axis in ("east", "north"))
    if east.ndim == 1:
        ax.plot(east, north, color=PRIOR, lw=3, label="seismic line")
    else:
        plots.map_view(result, ax=ax)
    plots.well_path(result, "plan", ax=ax)
    hole = holes.every(reading.groups_of(result))[0]
    assert hole.surveyed is not None and hole.survey_sd is not None
    offsets = some(hole.draws, 600)[:, -1] - hole.surveyed[-1]
    reach = Z90 * hole.survey_sd[-1]
    end.scatter(offsets[:, 0], offsets[:, 1], 4, POSTERIOR, alpha=0.5, lw=0, label="with seismic")
    end.errorbar(0, 0, reach[1], reach[0], "o", color=DATA, lw=1, ms=3, label="survey, 90%")
    end.set(xlabel="East of the survey (m)", ylabel="North of the survey (m)")
    end.set_aspect("equal", "datalim")
    end.legend(frameon=False, fontsize=8)
    return figure


def logs(result: xr.DataTree, number: int) -> Figure:
    """One well's log beside the seismic's impedance, along the surveyed and inferred paths."""
    points = result["logs"].to_dataset()
    points = points.isel(point=points["well_number"].values == number)
    figure, ax = panels(height=3)
    depth = points["measured_depth"]
    ax.plot(depth, points["along_survey"] / 1e6, "--", color=PRIOR, label="along the survey")
    ax.plot(
        depth, points["along_posterior"] / 1e6, color=POSTERIOR, label="along the inferred path"
    )
    ax.plot(depth, points["observed"] / 1e6, ".", color=DATA, label="log")
    ax.set(xlabel="Measured depth (m)", ylabel=IMPEDANCE)
    ax.legend(frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure


def _well(result: xr.DataTree, number: int) -> dict[str, str]:
    """The `coords` that choose one well."""
    return {"well": str(result["posterior"]["well"].values[number])}
