"""Figures of a survey study."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy import spatial

from geozoo import plots
from geozoo.physics import reflection
from geozoo.plots.colours import about_zero
from geozoo.plots.labels import note
from geozoo.plots.lattices import distance, richest_line
from geozoo.plots.style import TIME, downwards, readable_unit
from geozoo.reports.names import plain
from geozoo.reports.page import Block, rounded
from geozoo.reports.style import (
    ACCENT,
    POSTERIOR,
    PRIOR,
    literal,
    panels,
    tidy,
)
from geozoo.reports.survey_maps import is_line, on_one_scale, sand_levels, status, thickest
from geozoo.results.model_groups import SurveyField, SurveyMaps, SurveyTotals
from geozoo.results.units import units_of

MOST_WELLS = 60
SECTION = {"net_sand": "Net sand (m)", "gross": "Gross (m)", "top_time": "Top (ms)"}
ALONG_A_LINE = {"net_rock_area": "Mean net sand (m)", "pore_area": "Mean pore thickness (m)"}
ORIGINS = {
    "given": "Local errors are alike over {length:g} m, as the study says.",
    "assumed": "Local errors are assumed to be alike over {length:g} m.",
    "estimated": "From the maps, errors of geology are alike over {length:g} m, and "
    "those of noise {noise}.",
}


def blocks(result: xr.DataTree) -> list[Block]:
    """Maps of net sand and probabilities, totals, a section, and each trace's status."""
    maps = result["maps"].to_dataset()
    errors = SurveyTotals.of(result)
    wells = result["wells"].to_dataset() if "wells" in result else None
    noise = f"over {n:g} m" if (n := errors.noise_length) else "differ from trace to trace"
    what = f"Net {SurveyMaps.read(maps).fluid} sand".replace("  ", " ")
    averaged = " It is averaged over the alternatives, by their probability at each trace." * (
        maps.sizes["model"] > 1
    )
    found = [
        Block(
            "Totals",
            "The headline is the correlated case. "
            + ORIGINS[errors.length_origin].format(length=errors.correlation_length, noise=noise)
            + " Independent errors would cancel, and give false certainty. Fully correlated ones "
            "put every trace at the same quantile.",
            totals(result),
            _totals_table(result),
        ),
    ]
    found[:0] = _sections(result, maps, wells, averaged)
    if not is_line(maps):
        found.insert(
            0,
            Block(
                what,
                "P90 is exceeded with 90% probability. Grey marks gaps."
                + " Circles are wells, coloured by their net sand." * (wells is not None)
                + averaged,
                sand_levels(maps, "net_sand", wells),
            ),
        )
    if "field" in result and result["field"].sizes["unknown"]:
        found.append(_field(result["field"]))
    if wells is not None:
        found.append(_wells(wells, maps.sizes["model"] > 1))
    if "realisations" in result:
        drawn = result["realisations"]["net_sand"][:3]
        layers = {f"Realisation {int(one['realisation'])}": one for one in drawn}
        caption = (
            "Each is one possible map, with errors that are alike between neighbours. It meets any "
            "fitted well to within that well's error. They are in realisations.nc."
        )
        figure = on_one_scale(maps, layers, "Net sand (m)", thickest(maps))
        found.append(Block("Possible maps", caption, figure))
    chances = {"N/G, P50": maps["net_to_gross_p50"]}
    if "p_enough_sand" in maps:
        chances[f"P(net sand ≥ {SurveyMaps.read(maps).threshold:g} m)"] = maps["p_enough_sand"]
    if maps.sizes["model"] > 1:
        chances |= {
            f"P({literal(name)})": maps["probability"].sel(model=name)
            for name in maps["model"].values
        }
    found.append(
        Block(
            "Net-to-gross and probabilities",
            _about_chances(maps),
            on_one_scale(maps, chances, "", 1),
        )
    )
    if "iterated_net_sand_p50" in maps:
        unsettled = int((maps["iterated_net_sand_p50"].isnull() & (maps["status"] < 2)).sum())
        caption = (
            f"The first alternative, with its prior's mean at its fixed point. On {unsettled:,} "
            f"traces it has none, as at a pinch-out."
        )
        found.append(
            Block(f"{what}, iterated prior", caption, sand_levels(maps, "iterated_net_sand"))
        )
    tally = result["tally"]["traces"].to_series()
    table = [list(tally.index), [f"{count:,}" for count in tally]]
    return [
        *found,
        Block(
            "What became of each trace",
            f"{int(maps['net_sand_p50'].count()):,} traces have an answer. "
            + "The first four columns count them by method. " * ("bank" in tally.index)
            + "A poor fit has a p-value under 0.001. An unexplained trace fits so badly that it is "
            "a gap.",
            status(maps, list(tally.index[:-1])),
            table,
        ),
    ]


def _about_chances(maps: xr.Dataset) -> str:
    """How much of the survey has enough sand, and where the figures are only the prior's."""
    said = []
    if "p_enough_sand" in maps:
        chance = maps["p_enough_sand"]
        answered = max(int(chance.count()), 1)
        sure, likely = (int((chance >= level).sum()) / answered for level in (0.9, 0.5))
        said.append(
            f"The chance of at least {SurveyMaps.read(maps).threshold:g} m of net sand is 90% or "
            f"more on {sure:.0%} of the traces, and even or better on {likely:.0%}."
        )
    said.append("Where the layer is absent, net-to-gross is only the prior's.")
    if maps.sizes["model"] > 1:
        said.append("There the seismic cannot tell the alternatives apart.")
    return " ".join(said)


def _misties(misties: xr.DataTree) -> Block:
    rows = [["Line", "Later by (ms)", "Gain", "Phase (degrees)", "Match where it crosses"]]
    columns = (misties[name].values for name in ("line", "shift", "gain", "phase", "match"))
    rows += [
        [str(name), f"{shift:.1f}", f"{gain:.2f}", f"{phase:.0f}", rounded(match, 0.05)]
        for name, shift, gain, phase, match in zip(*columns, strict=True)
    ]
    caption = "These were taken out of each line and its horizons. All times are the first line's."
    return Block("Misties", caption, None, rows)


def _field(field: xr.DataTree) -> Block:
    """The table of unknowns that all the traces share."""
    rows = [["Unknown", "Stated", "P90", "P50", "P10"]]
    for name, stated, levels in zip(
        field["unknown"].values, field["stated"].values, field["estimate"].values, strict=True
    ):
        figures = (rounded(value, np.ptp(levels) / 2.5) for value in (stated, *levels))
        rows.append([name[0].upper() + name[1:], *figures])
    shared = SurveyField.read(field)
    caption = (
        "These are inferred from all the traces together. As neighbours share their geology, they "
        f"count as only {shared.independent_traces:.0f} independent traces. Before any "
        f"wells, these unknowns leave the total uncertain by {shared.shared_sd:.0%}, "
        "which no number of traces averages away."
    )
    return Block("What the field shares", caption, None, rows)


def _wells(wells: xr.Dataset, has_alternatives: bool) -> Block:
    """Each well beside the seismic's own prediction."""
    columns = [["Well", *wells["well"].values]]
    columns.append(["Use", *np.where(wells["withheld"], "withheld", "fitted")])
    if is_beside := "offset" in wells and bool(wells["offset"].any()):
        columns.append(["Off the line (m)", *(f"{v:.0f}" for v in wells["offset"].values)])
    for name, label in SECTION.items():
        if name in wells:
            ranges = wells[f"seismic_{name}"].sel(level=[0.1, 0.9]).values
            columns.append([label, *(f"{v:.1f}".replace("nan", "") for v in wells[name].values)])
            columns.append(["Seismic alone"])
            columns[-1] += [f"{a:.1f} to {b:.1f}" if np.isfinite(a) else "" for a, b in ranges]
    caption = (
        "The ranges run from P90 to P10, and include the well's own error"
        + ", which grows with its distance from the line" * is_beside
        + ". Fitted wells change the maps and the totals"
        + ", but not the alternatives' probabilities" * has_alternatives
        + "."
    )
    return Block(
        "Wells", caption, None, list(map(list, zip(*columns, strict=True)))[: MOST_WELLS + 1]
    )


def line_names(result: xr.DataTree) -> list[str]:
    """Of a survey of 2D lines."""
    if "line" in result["maps"].coords:
        return list(dict.fromkeys(result["maps"]["line"].values.tolist()))
    return [SurveyMaps.of(result).line or "the line"]


def _sections(
    result: xr.DataTree, maps: xr.Dataset, wells: xr.Dataset | None, averaged: str
) -> list[Block]:
    """Of each line, or of the line of a cube that has the most sand."""
    caption = "Bands run from P90 to P10."
    if wells is not None:
        caption += " Orange marks the wells on it or beside it."
    if seismic := result.get("section"):
        caption = f"The layer's P50 top and base are drawn on the seismic. {caption}"
    cut = richest_line(maps)
    ((fixed, index),) = cut.items()
    line = maps.isel({fixed: [index]})
    every = np.arange(line["x"].size)
    if not is_line(maps):
        title = f"Section along {fixed} {line[fixed].item()}"
        caption = f"This line has the most sand. {caption}{averaged}"
        return [Block(title, caption, section(line, every, seismic, wells))]
    found = []
    for name in line_names(result):
        rows = np.flatnonzero(maps["line"].values == name) if "line" in maps.coords else every
        own = line.isel(inline=rows) if "line" in maps.coords else line
        figure = section(own, rows, seismic, wells)
        found.append(Block(f"Section along {name}", caption + averaged, figure))
    return found + ([_misties(result["misties"])] if "misties" in result else [])


def section(line: xr.Dataset, rows: np.ndarray, seismic: Any, wells: xr.Dataset | None) -> Figure:
    """The seismic, net sand and gross thickness. `rows` number the line's traces in `seismic`."""
    shown = ["net_sand", "gross"] if seismic else list(SECTION)
    figure, axes = panels(3, 1, 7, sharex=True, height_ratios=[2 if seismic else 1, 1, 1])
    along = distance(line)
    for ax, name in zip(axes[-len(shown) :], shown, strict=True):
        plots.section(line, name, ax=ax).set(ylabel=SECTION[name], title="")
    if seismic:
        _layer_on_seismic(axes[0], line, seismic.isel(along=np.isin(seismic["along"], rows)), rows)
    if wells is not None:
        traces = np.column_stack([line[axis].values.ravel() for axis in "xy"])
        apart, nearest = spatial.KDTree(traces).query(np.column_stack([wells["x"], wells["y"]]))
        reach = 500 * np.diff(along).max() + wells.get("offset", xr.DataArray(0)).values
        own = wells.isel(well=apart <= reach)
        places = along[nearest[apart <= reach]]
        for ax, name in zip(axes[-len(shown) :], shown, strict=True):
            if name in own:
                ax.plot(places, own[name], "o", color=ACCENT, ms=4)
        for place, name in zip(places, own["well"].values, strict=True):
            axes[0].axvline(place, color=ACCENT, lw=0.6)
            note(axes[0], name, (place, 1), -10, xycoords=axes[0].get_xaxis_transform())
    tidy(axes, legend=None)
    return figure


def _layer_on_seismic(ax: Any, line: xr.Dataset, seismic: Any, rows: np.ndarray) -> None:
    along = distance(line)
    top = line["top_time_p50"].values.ravel()
    base = top + reflection.two_way_time(line["gross_p50"].values.ravel(), seismic["vp"].item())
    if seismic.sizes["along"] > 1:
        values = seismic["seismic"].values.T
        low, high = about_zero(values)
        places = along[np.searchsorted(rows, seismic["along"].values)]
        look = {"cmap": "Greys", "vmin": low, "vmax": high, "rasterized": True}
        ax.pcolormesh(places, seismic["time"], values, **look)
    ax.fill_between(along, top, base, fc="#ffd70055", ec="gold", lw=0.8)
    ax.set_ylabel(TIME)
    downwards(ax)


def _totals(result: xr.DataTree) -> dict[str, xr.DataArray]:
    """By their labels. A line's areas are spread over its length, as thicknesses."""
    length = SurveyTotals.of(result).trace_size * int(result["maps"]["net_sand_p50"].count())
    found = {}
    for name, draws in result["totals"].data_vars.items():
        unit, size = readable_unit(units_of(draws), float(draws.median()))
        label = f"{plain(str(name), 'survey')} ({unit})"
        if name in ALONG_A_LINE:
            label, size = ALONG_A_LINE[name], max(length, 1)
        found[label] = draws / size
    return found


def totals(result: xr.DataTree) -> Figure:
    """The chance of exceeding each total, under each correlation of the errors."""
    figure, axes = panels(1, 2, 3, sharey=True)
    for ax, (label, draws) in zip(axes, _totals(result).items(), strict=True):
        for errors, colour in zip(draws["errors"].values, (PRIOR, POSTERIOR, ACCENT), strict=True):
            values = np.sort(draws.sel(errors=errors), axis=None)
            ax.plot(values, np.linspace(100, 0, values.size), color=colour, label=errors)
        ax.set(xlabel=label, yticks=[10, 50, 90])
        ax.grid(axis="y", lw=0.4)
    axes[0].set_ylabel("Chance of exceeding (%)")
    axes[0].legend(frameon=False)
    return figure


def _totals_table(result: xr.DataTree) -> list[list[str]]:
    """Each total's P90, P50 and P10, under each correlation of the errors."""
    rows = [["Total", "Errors", "P90", "P50", "P10"]]
    for label, draws in _totals(result).items():
        for one in draws:
            figures = (rounded(q, float(draws.std())) for q in np.quantile(one, [0.1, 0.5, 0.9]))
            rows.append([label, one["errors"].item(), *figures])
    return rows
