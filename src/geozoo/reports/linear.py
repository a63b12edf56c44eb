"""Figures of the linear models."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from geozoo.reports.page import Block, rounded
from geozoo.reports.style import (
    ACCENT,
    DATA,
    POSTERIOR,
    SERIES,
    literal,
    panels,
    quantiles,
    some,
    spread_out,
)
from geozoo.results.changes import observed
from geozoo.results.interval import Z90

OF_SCENARIOS = "A scenario's spread is known before measuring; its mean needs its readings."
MARKERS = "s^Dv<>PX*hp8"


def source_blocks(result: xr.DataTree) -> list[Block]:
    """The figures of a source history, with any scenarios."""
    measured = "What was measured, beside what the model predicts."
    spread = "Means, 90% intervals and a few draws."
    if "cases" in result:
        measured = "What was measured, and where each scenario would measure."
        spread += f" {OF_SCENARIOS}"
    return [
        Block("The plume today", measured, plume(result)),
        Block("The source", spread, histories(result)),
    ]


def plume(result: xr.DataTree) -> Figure:
    """Concentration against distance, with the wells measured and proposed."""
    figure, ax = panels(height=3.2)
    source = result["posterior"]["source"]
    if "plume" in result:
        forward = result["plume"]["forward"]
        x = forward["x"].values
        curves = xr.DataArray(source.values @ forward.values.T, dims=("chain", "draw", "x"))
        low, middle, high = quantiles(curves)
        ax.fill_between(x, low, high, color=POSTERIOR, alpha=0.2, lw=0, label="90% interval")
    else:  # the model's own transport is known only at the wells
        x = result["posterior"]["well"].values
        low, middle, high = quantiles(result["posterior"]["predicted_concentration"])
        ax.vlines(x, low, high, POSTERIOR, alpha=0.4, lw=10, label="90% interval")
    if "truth" in result:
        true = np.interp(source["time"], result["truth"]["day"], result["truth"]["source"])
        ax.plot(x, forward.values @ true, "--", color=DATA, lw=1, label="true")
    if (measured := observed(result, "concentration")) is not None:
        ax.plot(result["observed_data"]["well"], measured, "o", color=DATA, label="measured")
    for style, locations in _proposed(result):
        ax.plot(locations["x"], np.interp(locations["x"], x, middle), **style)
    ax.set(xlabel="Distance (m)", ylabel="Concentration")
    figure.legend(frameon=False, loc="outside right upper")
    return figure


def histories(result: xr.DataTree) -> Figure:
    """The source against time, under the prior, the posterior and each scenario."""
    cases = _cases(result, "source")
    time = result["posterior"]["time"].values
    groups = _drawn_groups(result)
    rows = -(-cases.sizes["case"] // 2)
    figure, axes = panels(rows, 2, 2.3 * rows + 0.3, sharex=True, sharey=True, squeeze=False)
    for number, ax in enumerate(axes.flat):
        if number >= cases.sizes["case"]:
            ax.remove()
            continue
        case = cases.isel(case=number)
        mean = case["mean"].fillna(cases["mean"][len(groups) - 1]).values
        ax.fill_between(
            time,
            mean - Z90 * case["sd"],
            mean + Z90 * case["sd"],
            color=POSTERIOR,
            alpha=0.25,
            lw=0,
        )
        ax.plot(time, mean, color=POSTERIOR, label="mean")
        if number < len(groups):
            ax.plot(
                time,
                some(result[groups[number]]["source"], 4).T,
                color=SERIES[2],
                lw=0.4,
            )
        if "truth" in result:
            ax.plot(
                result["truth"]["day"],
                result["truth"]["source"],
                "--",
                color=DATA,
                lw=1,
                label="true",
            )
        title = f"{literal(case['label'].item())}: mean variance {case['A']:.3f}"
        title += f", log det {case['D']:.1f}" if "D" in case else ""
        ax.set_title(title, loc="left", fontsize=9)
    axes[0, 0].legend(frameon=False, fontsize=8, ncols=2)
    figure.supxlabel("Time (days)", fontsize=10)
    figure.supylabel("Source concentration", fontsize=10)
    return figure


def density_blocks(result: xr.DataTree) -> list[Block]:
    """The figures of a density anomaly, with any scenarios."""
    found = []
    caption = "Through the densest point."
    if "design_ranking" in result:
        costs = "The anomaly so far, and the cost of a new station."
        found.append(Block("The survey", costs, survey(result)))
        caption += f" {OF_SCENARIOS}"
    elif "geometry" in result and observed(result, "anomaly") is not None:
        misfits = "Misfits should scatter about zero with no pattern."
        found.append(Block("Data fit", misfits, data_fit(result)))
    return [*found, Block("Density in section", caption, density_sections(result))]


def data_fit(result: xr.DataTree) -> Figure:
    """Maps of the measured anomaly, and of what the fit leaves of it."""
    figure, (left, right) = panels(1, 2, 4.2, sharex=True, sharey=True)
    x, y = (result["geometry"][axis] for axis in "xy")
    anomaly = result["observed_data"]["anomaly"].values
    misfit = anomaly - result["posterior"]["predicted_anomaly"].mean(["chain", "draw"]).values
    figure.colorbar(left.scatter(x, y, 90, anomaly), label="Anomaly (mGal)", shrink=0.7)
    dots = right.scatter(x, y, 90, misfit, cmap="RdBu_r", norm=CenteredNorm(), ec="grey", lw=0.3)
    figure.colorbar(dots, label="Observed less fitted (mGal)", shrink=0.7)
    _dress_maps(left, right)
    return figure


def survey(result: xr.DataTree) -> Figure:
    """Maps of the measured anomaly, and of cost with the proposed stations."""
    figure, (left, right) = panels(1, 2, 4.2, sharex=True, sharey=True)
    geometry, ranking = result["geometry"], result["design_ranking"].to_dataset()
    dots = left.scatter(geometry["x"], geometry["y"], 90, result["observed_data"]["anomaly"].values)
    figure.colorbar(dots, label="Anomaly (mGal)", shrink=0.7)
    for x, y, _, radius in geometry["spheres"].values:
        left.add_patch(Circle((x, y), radius, fill=False, ls=":", color=DATA))
    costs = ranking[["x", "y", "cost"]].to_dataframe().pivot_table("cost", "y", "x")
    figure.colorbar(
        right.pcolormesh(costs.columns, costs.index, costs, cmap="Greys"), label="Cost", shrink=0.7
    )
    right.plot(geometry["x"], geometry["y"], "o", color=DATA, mec="white", label="measured")
    for style, locations in _proposed(result):
        right.plot(locations["x"], locations["y"], **style)
    _dress_maps(left, right)
    figure.legend(frameon=False, loc="outside lower center", ncols=5)
    spread_out(figure)
    return figure


def density_sections(result: xr.DataTree) -> Figure:
    """Sections of the density's mean and standard deviation, now and under each scenario."""
    cases = _cases(result, "density").isel(case=slice(int("prior" in result), None))
    density = result["posterior"]["density"]
    mean, sd = (cases[name].values.reshape(-1, *density.shape[2:]) for name in ("mean", "sd"))
    row = np.unravel_index(np.abs(mean[0]).argmax(), mean[0].shape)[1]
    figure, axes = panels(
        len(mean), 2, 1.9 * len(mean) + 1.2, sharex=True, sharey=True, squeeze=False
    )
    for column, values, label, colours in ((0, mean, "Mean", "viridis"), (1, sd, "SD", "magma")):
        limits = {"vmin": np.nanmin(values[:, :, row]), "vmax": np.nanmax(values[:, :, row])}
        for number, ax in enumerate(axes[:, column]):
            mesh = ax.pcolormesh(
                density["x"],
                density["z"],
                values[number, :, row],
                cmap=colours,
                shading="gouraud",
                **limits,
            )
            for x, y, depth, radius in _spheres(result):
                cut = np.sqrt(max(radius**2 - (y - float(density["y"][row])) ** 2, 0))
                ax.add_patch(Circle((x, depth), cut, fill=False, ls=":", color="white"))
            note = f": mean variance {cases['A'].values[number]:.4g}" if column else ""
            ax.set_title(literal(cases["label"].values[number]) + note, loc="left", fontsize=9)
        figure.colorbar(
            mesh, ax=axes[:, column], location="bottom", label=f"{label} (kg/m³)", pad=0.01
        )
        axes[-1, column].set_xlabel(f"x (m), at y = {float(density['y'][row]):.0f} m")
    axes[0, 0].set_ylim(density["z"].values[[-1, 0]])
    figure.supylabel("Depth (m)", fontsize=10)
    return figure


def _drawn_groups(result: xr.DataTree) -> list[str]:
    return [group for group in ("prior", "posterior") if group in result]


def _cases(result: xr.DataTree, name: str) -> xr.Dataset:
    """A study's exact moments under each scenario, or else those of this variable's draws."""
    if "cases" in result:
        return result["cases"].to_dataset()
    groups = _drawn_groups(result)
    draws = [result[group][name].values for group in groups]
    mean = np.array([one.mean(axis=(0, 1)).ravel() for one in draws])
    sd = np.array([one.std(axis=(0, 1)).ravel() for one in draws])
    dims = ("case", "parameter")
    variables = {"mean": (dims, mean), "sd": (dims, sd), "A": ("case", (sd**2).mean(axis=1))}
    return xr.Dataset(variables, {"label": ("case", groups)})


def _spheres(result: xr.DataTree) -> np.ndarray:
    """A study's known bodies, as rows of x, y, depth and radius."""
    is_known = "spheres" in result.get("geometry", ())
    return result["geometry"]["spheres"].values if is_known else np.zeros((0, 4))


def _proposed(result: xr.DataTree) -> list[tuple[dict[str, Any], xr.Dataset]]:
    """Each scenario's plotting style, and the points that it would measure."""
    if "proposed" not in result:
        return []
    points = result["proposed"].to_dataset()
    found = []
    for i, label in enumerate(result["cases"]["label"].values[2:]):
        colour = (ACCENT, *SERIES[2:])[i % (len(SERIES) - 1)]
        style = {
            "marker": MARKERS[i],
            "ls": "",
            "color": colour,
            "mec": "white",
            "label": literal(label),
        }
        found.append((style, points.isel(point=points["case"].values == i + 2)))
    return found


def forecast_blocks(result: xr.DataTree) -> list[Block]:
    """A table of each forecast's prior and posterior standard deviation, if there are any."""
    table = result["forecasts"].to_dataset().to_dataframe()
    rows = [[str(row.Index), rounded(row.prior_sd), rounded(row.sd)] for row in table.itertuples()]
    caption = (
        "The simulator is taken as linear. Intervals are centred on each forecast's stated "
        "value, or on 0."
    )
    return [
        Block("Forecasts", caption, table=[["Forecast", "Prior SD", "SD given the data"], *rows])
    ] * bool(rows)


def _dress_maps(left: Axes, right: Axes) -> None:
    """They are drawn in metres, and read in km as every map does."""
    for ax in (left, right):
        ax.set(xlabel="x (km)", aspect="equal")
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_major_formatter(lambda metres, _: f"{metres / 1000:g}")
    left.set_ylabel("y (km)")
