"""Figures of the linear studies."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from geozoo.reports.page import Block, rounded
from geozoo.reports.style import ACCENT, DATA, POSTERIOR, SERIES, literal, panels, quantiles, some
from geozoo.results.interval import Z90

MARKERS = "s^Dv<>PX*hp8"


def source_blocks(result: xr.DataTree) -> list[Block]:
    """The figures of a source history study."""
    return [
        Block(
            "The plume today",
            "What was measured, and where each scenario would measure.",
            plume(result),
        ),
        Block(
            "The source",
            "Means, 90% intervals and a few draws. A scenario's spread is known before "
            "measuring; its mean needs its readings.",
            histories(result),
        ),
    ]


def plume(result: xr.DataTree) -> Figure:
    """Concentration against distance, with the wells measured and proposed."""
    figure, ax = panels(height=3.2)
    grid, source = result["plume"], result["posterior"]["source"]
    x, curves = grid["x"].values, source.values @ grid["forward"].values.T
    low, middle, high = quantiles(xr.DataArray(curves, dims=("chain", "draw", "x")))
    ax.fill_between(x, low, high, color=POSTERIOR, alpha=0.2, lw=0, label="90% interval")
    if "truth" in result:
        true = np.interp(source["time"], result["truth"]["day"], result["truth"]["source"])
        ax.plot(x, grid["forward"].values @ true, "--", color=DATA, lw=1, label="true")
    observed = result["observed_data"]["concentration"]
    ax.plot(observed["well"], observed, "o", color=DATA, label="measured")
    for style, locations in _proposed(result):
        ax.plot(locations["x"], np.interp(locations["x"], x, middle), **style)
    ax.set(xlabel="Distance (m)", ylabel="Concentration")
    figure.legend(frameon=False, loc="outside right upper")
    return figure


def histories(result: xr.DataTree) -> Figure:
    """The source against time, under the prior, the posterior and each scenario."""
    cases, time = result["cases"].to_dataset(), result["posterior"]["time"].values
    rows = -(-cases.sizes["case"] // 2)
    figure, axes = panels(rows, 2, 2.3 * rows + 0.3, sharex=True, sharey=True, squeeze=False)
    for number, ax in enumerate(axes.flat):
        if number >= cases.sizes["case"]:
            ax.remove()
            continue
        case = cases.isel(case=number)
        mean = case["mean"].fillna(cases["mean"][1]).values
        ax.fill_between(
            time,
            mean - Z90 * case["sd"],
            mean + Z90 * case["sd"],
            color=POSTERIOR,
            alpha=0.25,
            lw=0,
        )
        ax.plot(time, mean, color=POSTERIOR, label="mean")
        if number < 2:
            ax.plot(
                time,
                some(result[("prior", "posterior")[number]]["source"], 4).T,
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
        ax.set_title(
            f"{literal(case['label'].item())}: mean variance {case['A']:.3f}, log det "
            f"{case['D']:.1f}",
            loc="left",
            fontsize=9,
        )
    axes[0, 0].legend(frameon=False, fontsize=8, ncols=2)
    figure.supxlabel("Time (days)", fontsize=10)
    figure.supylabel("Source concentration", fontsize=10)
    return figure


def density_blocks(result: xr.DataTree) -> list[Block]:
    """The figures of a density anomaly study."""
    return [
        Block("The survey", "The anomaly so far, and the cost of a new station.", survey(result)),
        Block(
            "Density in section",
            "Through the densest point. A scenario's spread is known before measuring; its mean "
            "needs its readings.",
            density_sections(result),
        ),
    ]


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
    for ax in (left, right):
        ax.set(xlabel="x (m)", aspect="equal")
    left.set_ylabel("y (m)")
    figure.legend(frameon=False, loc="outside lower center", ncols=5)
    return figure


def density_sections(result: xr.DataTree) -> Figure:
    """Sections of the density's mean and standard deviation, now and under each scenario."""
    cases, density = (
        result["cases"].to_dataset().isel(case=slice(1, None)),
        result["posterior"]["density"],
    )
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
            for x, y, depth, radius in result["geometry"]["spheres"].values:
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


def _proposed(result: xr.DataTree) -> list[tuple[dict[str, Any], xr.Dataset]]:
    """Each scenario's plotting style, and the points that it would measure."""
    points, found = result["proposed"].to_dataset(), []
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
