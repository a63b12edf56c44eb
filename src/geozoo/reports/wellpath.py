"""Figures of a well path."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from geozoo import plots
from geozoo.plots import holes, images, reading
from geozoo.plots.colours import Colours
from geozoo.plots.style import IMPEDANCE
from geozoo.reports.page import Block
from geozoo.reports.style import (
    DATA,
    POSTERIOR,
    PRIOR,
    heading,
    panels,
    quantiles,
    some,
    spread_out,
    tidy,
)
from geozoo.results.changes import observed
from geozoo.results.interval import Z90
from geozoo.results.model_groups import WellPathLogs


def blocks(result: xr.DataTree) -> list[Block]:
    """Each well's sections, corrections and logs, and a plan of them all.

    A changed model may have no volumes, or not even the whole holes.
    """
    names = result["posterior"]["well"].values if "survey" in result else ["The log points"]
    found = [block for number, name in enumerate(names) for block in _of_well(result, number, name)]
    found.insert(
        2, Block("Plan", "The paths from above, and where the first well ends.", plan(result))
    )
    if "logs" not in result and observed(result, "log_impedance") is not None:
        caption = "What the model predicts at each log point, with its 90% interval."
        found.append(Block("Logs against the model", caption, predicted_logs(result)))
    return found


def _of_well(result: xr.DataTree, number: int, name: str) -> Iterator[Block]:
    if "sections" in result:
        caption = "A vertical plane along the logged hole. Each realisation has a path of its own."
        yield Block(f"{name} in section", caption, sections(result, number))
    else:
        figure, ax = panels()
        plots.well_path(result, coords=_well(result, number), ax=ax)
        yield Block(f"{name} in section", "From the side, beside the survey.", figure)
    caption = "Bands are 90% intervals. The seismic usually fixes depth, and not much else."
    yield Block(f"{name}: correction to the survey", caption, corrections(result, number))
    if "logs" in result:
        caption = (
            "The seismic's own estimate of impedance, read along each path. The RMS misfit is "
            f"{WellPathLogs.of(result).survey_misfit:.1f} standard deviations on the surveyed "
            f"paths and {WellPathLogs.of(result).misfit:.1f} on the inferred ones."
        )
        yield Block(f"{name}: logs against the seismic", caption, logs(result, number))
    if "sections" in result:
        caption = (
            "Logs in the wrong place paint false structure, and the spread claims to be sure of it."
        )
        yield Block(f"{name}: if the survey were trusted", caption, trusting(result, number))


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
    heading(axes[0], "Artefacts: trusted less uncertain")
    images.mark_hole(axes[0], groups, number, plane)
    limits = 0, 100 * np.nanquantile(plane["sd"] / plane["mean"], 0.99)
    for ax, prefix, title in zip(axes[1:], ("trusted_", ""), ("trusted", "uncertain"), strict=True):
        spread = 100 * plane[f"{prefix}sd"] / plane[f"{prefix}mean"]
        images.on_plane(ax, plane, Colours(), spread, "SD (%)", "magma", limits)
        heading(ax, f"Spread, path {title}")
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
    if "impedance" in result:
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
    spread_out(figure)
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


def predicted_logs(result: xr.DataTree) -> Figure:
    """Every log point beside the model's own `predicted_log_impedance`."""
    figure, ax = panels(height=3)
    low, middle, high = np.exp(quantiles(result["posterior"]["predicted_log_impedance"])) / 1e6
    number = np.arange(1, middle.size + 1)
    ax.fill_between(number, low, high, color=POSTERIOR, alpha=0.25, lw=0)
    ax.plot(number, middle, color=POSTERIOR, label="predicted")
    logged = np.exp(result["observed_data"]["log_impedance"]) / 1e6
    ax.plot(number, logged, ".", color=DATA, label="log")
    ax.set(xlabel="Log point", ylabel=IMPEDANCE)
    ax.legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure


def _well(result: xr.DataTree, number: int) -> dict[str, str]:
    """The `coords` that choose one well. Log points alone are drawn together."""
    if "survey" not in result:
        return {}
    return {"well": str(result["posterior"]["well"].values[number])}
