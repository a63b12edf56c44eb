"""Figures of a basin."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from geozoo import plots
from geozoo.plots import basins
from geozoo.plots.basins import MOST_HOLES, crowding
from geozoo.reports import basin_maps, basin_picks, by_arviz
from geozoo.reports.page import Block, interval
from geozoo.reports.style import (
    ACCENT,
    DATA,
    POSTERIOR,
    distribution,
    heading,
    panels,
    quantiles,
    spread_out,
)
from geozoo.results.changes import observed, vary
from geozoo.results.model_groups import BasinGeometry

DEEPEST = {"sediment": "Deepest point", "water": "Deepest water", "ice": "Thickest ice"}
HEADINGS = {
    "sediment": "Depth to basement",
    "water": "Depth of the water",
    "ice": "Thickness of the ice",
}


def blocks(result: xr.DataTree) -> list[Block]:
    """Depth maps and sections, totals, the data fit and any boreholes."""
    name = HEADINGS[BasinGeometry.of(result).fill]
    if is_map(result):
        deepest = basins.deepest(result["posterior"]["depth"])
        found = [
            Block(
                name,
                _key(result),
                basin_maps.depth_and_elevation(result, deepest),
            ),
            *_uncertainty(result),
            Block(
                "Sections through the deepest point",
                "Thin lines are single draws, each of which fits the data.",
                sections(result, deepest),
            ),
        ]
    else:
        found = [
            Block(
                name,
                "Thin lines are single draws, each of which fits the data.",
                profile(result),
            )
        ]
    found += [
        Block(
            "Deepest point and size of the fill",
            "Each draw has its own deepest point, so this lies deeper than the median surface.",
            totals(result),
        ),
        *_trade_off(result),
    ]
    if observed(result, "anomaly") is not None:
        caption = "Misfits should scatter about zero with no pattern."
        if "known_gravity" in result["geometry"]:
            known = result["geometry"]["known_gravity"].values
            caption += (
                f" The known layers and regional, which pull by {known.min():.3g} to "
                f"{known.max():.3g} mGal, have been taken from the anomaly."
            )
        if is_map(result):
            about = "The contours run straight from station to station."
            found.append(Block("The gravity", about, basin_maps.anomaly_and_regional(result)))
        found += [
            Block("Data fit", caption, data_fit(result)),
            *by_arviz.loo_pit(result, "anomaly"),
        ]
    if "boreholes" in result:
        found.append(_borehole_table(result["boreholes"]))
    return found + basin_picks.blocks(result)


def deepest_point(result: xr.DataTree) -> str:
    """Its depth, and where the median surface is deepest, as a clause."""
    posterior = result["posterior"]
    geometry = BasinGeometry.of(result)
    decimals = int(np.clip(np.ceil(-np.log10(geometry.cell_size[0] / 1000)), 0, 4))
    place = basins.deepest(posterior["depth"])
    km = {axis: f"{round(place[axis] / 1000, decimals) + 0.0:.{decimals}f} km" for axis in place}
    where = f"x {km['x']}, y {km['y']}" if is_map(result) else f"{km['x']} along the profile"
    return f"{DEEPEST[geometry.fill]} {interval(posterior['max_depth'])}, near {where}"


def _key(result: xr.DataTree) -> str:
    """To the marks that the map has."""
    geometry = result["geometry"]
    reached = result["boreholes"]["reached"].values if "boreholes" in result else np.ones(0, bool)
    marks = {
        "dots are stations": geometry.sizes["station"] <= basin_maps.DOTS,
        "orange circles are boreholes": reached.any(),
        "triangles that point down are boreholes that stopped short": not reached.all(),
        "triangles that point up are sites": geometry["site_position"].size,
        "plus signs are outcrop": "outcrop" in geometry,
        "squares are seismic picks": "pick_position" in geometry,
    }
    listed = "".join(f"; {words}" for words, is_there in marks.items() if is_there)
    return f"The cross is the deepest cell of the median{listed}."


def _uncertainty(result: xr.DataTree) -> list[Block]:
    if not basin_maps.has_elevation(result):
        return []
    caption = "A borehole would tell most where the interval is wide."
    return [Block("How well it is known", caption, basin_maps.uncertainty(result))]


def sections(result: xr.DataTree, deepest: dict[str, float]) -> Figure:
    """The basement along x and along y, through a map's deepest point."""
    figure, axes = panels(2, 1, 5.6)
    for ax, fixed in zip(axes, "yx", strict=True):
        plots.section(result, coords={fixed: deepest[fixed]}, ax=ax)
    axes[1].get_legend().remove()
    return figure


def profile(result: xr.DataTree) -> Figure:
    """The basement along a profile."""
    figure, ax = panels(height=4.2)
    plots.section(result, ax=ax)
    return figure


def totals(result: xr.DataTree) -> Figure:
    """Histograms of the greatest depth, and of the fill's volume or area."""
    posterior = result["posterior"]
    figure, (left, right) = panels(1, 2, 2.8)
    distribution(left, posterior["max_depth"], "Deepest point (m)")
    if "volume" in posterior:
        fill = BasinGeometry.of(result).fill.capitalize()
        distribution(right, posterior["volume"] / 1e9, f"{fill} volume (km³)")
    else:
        distribution(right, posterior["area"] / 1e6, "Area of the section (km²)")
    left.legend(frameon=False)
    spread_out(figure)
    return figure


def _trade_off(result: xr.DataTree) -> list[Block]:
    """Depth against density, if the density is uncertain."""
    if not vary(result["posterior"], "density_contrast", "max_depth"):
        return []
    caption = (
        "Each dot is one draw. Gravity measures missing mass, so a weaker contrast needs a deeper "
        "basin. The nearer the cloud is to a line, the more a density log would narrow the depth."
    )
    names = {"density_contrast": "Density contrast", "max_depth": "Deepest point"}
    return [Block("Depth against density", caption, by_arviz.pair(result, names))]


def data_fit(result: xr.DataTree) -> Figure:
    """The observed anomaly and its residuals, as maps or along the profile."""
    posterior = result["posterior"]
    anomaly = result["observed_data"]["anomaly"].values
    fitted = posterior["gravity"].mean(["chain", "draw"]).values
    regional = (
        posterior["regional"].mean(["chain", "draw"]).values
        if "regional" in posterior
        else 0 * fitted
    )
    x, y = result["geometry"]["station_position"].values.T / 1000
    residual = anomaly - fitted
    title = f"Observed less fitted: RMS {np.sqrt(np.mean(residual**2)):.2g} mGal"
    if is_map(result):
        figure, axes = panels(1, 2, basin_maps.height(result), sharex=True, sharey=True)
        scale = crowding(x.size, 2500)
        dots = axes[0].scatter(x, y, 22 * scale, anomaly - regional, cmap="viridis", lw=0)
        figure.colorbar(dots, shrink=0.8)
        heading(axes[0], "Observed less regional (mGal)")
        reach = np.quantile(np.abs(residual), 0.98)
        colours = {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach}
        rim = {"ec": "grey", "lw": 0.3 * (scale == 1)}
        dots = axes[1].scatter(x, y, 22 * scale, residual, **colours, **rim)
        figure.colorbar(dots, extend="both", shrink=0.8)
        for ax in axes:
            basin_maps.dress(ax, result)
    else:
        figure, axes = panels(2, 1, 4.8, sharex=True, height_ratios=[2, 1])
        order = np.argsort(x)
        for ax, less in zip(axes, (0 * fitted, fitted), strict=True):
            if "posterior_predictive" in result:
                low, _, high = (quantiles(result["posterior_predictive"]["anomaly"]) - less)[
                    :, order
                ]
                label = "90% predictive interval"
                ax.fill_between(x[order], low, high, color=POSTERIOR, alpha=0.2, lw=0, label=label)
            ax.plot(x[order], (fitted - less)[order], color=POSTERIOR, label="fitted")
            ax.plot(x, anomaly - less, ".", color=DATA, ms=4, label="observed")
        if "regional" in posterior:
            axes[0].plot(x[order], regional[order], "--", color=ACCENT, label="regional")
        axes[0].set_ylabel("Anomaly (mGal)")
        axes[0].legend(frameon=False)
        axes[1].set(xlabel="x (km)", ylabel="Misfit (mGal)")
    heading(axes[1], title)
    return figure


def _borehole_table(holes: xr.DataTree) -> Block:
    """Drilled against predicted depths, the withheld boreholes first."""
    low, middle, high = quantiles(holes["predicted"])
    fitted = basins.fitted(holes)
    names = basins.hole_names(holes)
    rows = [["Borehole", "Drilled (m)", "Posterior median (m)", "90% interval (m)", "Use"]]
    for i in np.argsort(~fitted, kind="stable")[:MOST_HOLES]:
        drilled = f"{'' if holes['reached'][i] else 'over '}{float(holes['depth'][i]):.0f}"
        span, use = f"{low[i]:.0f} to {high[i]:.0f}", "fitted" if fitted[i] else "withheld"
        rows.append([names[i], drilled, f"{middle[i]:.0f}", span, use])
    caption = "The interval is of the model's smooth surface, without a borehole's own error."
    if fitted.size > MOST_HOLES:
        caption += f" These are the first {MOST_HOLES} of {fitted.size}."
    if fitted.all():
        caption += " Fitted depths do not test the model; only withheld or cross-validated ones do."
    return Block("Boreholes", caption, table=rows)


def is_map(result: xr.DataTree) -> bool:
    """Whether the basin is 3D, and not a profile."""
    return "y" in result["posterior"]["depth"].dims
