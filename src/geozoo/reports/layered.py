"""Figures of a layered study."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geozoo.reports import iteration
from geozoo.reports.page import Block, rounded
from geozoo.reports.style import ACCENT, DATA, POSTERIOR, PRIOR, literal, panels, quantiles, some

GROUPS = {"prior": PRIOR, "posterior": POSTERIOR}
MEMBERS = 150


def blocks(result: xr.DataTree) -> list[Block]:
    found = [_layer_table(result)]
    if net_sand(result, "prior").any():
        found += [
            Block(
                "Net sand",
                "On the right, the chance of at least each thickness. P90 is where the curve "
                "crosses 90%.",
                net_sand_distribution(result),
            ),
            Block(
                "Gross against net-to-gross",
                "Below tuning the seismic fixes only their product, and draws then follow a curve "
                "of equal net sand.",
                trade_off(result),
            ),
        ]
    found += [
        Block("Earths before and after the seismic", "Each column is one draw.", ensembles(result)),
        Block(
            "Synthetics over the observed trace",
            "The band about the trace is two standard deviations of noise.",
            synthetics(result),
        ),
    ]
    if "wedge" in result:
        found.append(
            Block(
                "Wedge",
                "The prior's mean earth without noise, as the layer thickens. Amplitude "
                "peaks at tuning.",
                wedge(result),
            )
        )
    if "wedge_iteration" in result:
        caption = (
            "Noise-free traces, inverted from priors that are too thick and too thin. Bars are one "
            "posterior standard deviation. Triangles mark priors that ran away or did not settle."
        )
        found.append(Block("Iterating along the wedge", caption, iteration.wedge(result)))
    return found


def net_sand(result: xr.DataTree, group: str) -> xr.DataArray:
    """In the study's target layer, which is zero if that holds no sand."""
    draws, target = result[group], result["traces"].attrs["target"]
    if "net_sand" in draws and target in draws["sand"]:
        return draws["net_sand"].sel(sand=target, drop=True)
    return xr.zeros_like(draws["gross"].sel(bed=target, drop=True))


def net_sand_distribution(result: xr.DataTree) -> Figure:
    asked = result["traces"].attrs
    figure, (left, right) = panels(1, 2, 3.3, sharex=True)
    draws = {group: np.sort(net_sand(result, group).values.ravel()) for group in GROUPS}
    bins = np.linspace(0, max(np.quantile(values, 0.99) for values in draws.values()) + 0.1, 45)
    for group, values in draws.items():
        share = np.full(values.size, 100 / values.size)
        label = f"{group}: {np.mean(values == 0):.1%} no sand"
        left.hist(values, bins, weights=share, color=GROUPS[group], alpha=0.6, label=label)
        right.plot(values, 100 - share.cumsum(), color=GROUPS[group])
    if "threshold" in asked:
        left.axvline(asked["threshold"], color=ACCENT)
        right.plot(
            [0, asked["threshold"], asked["threshold"]],
            [100 * asked["confidence"]] * 2 + [0],
            color=ACCENT,
            lw=1,
            label="required",
        )
        right.legend(frameon=False)
    label = f"Net sand in {literal(asked['target'])} (m)"
    left.set(xlabel=label, ylabel="Share of draws (%)", xlim=(0, bins[-1]))
    right.set(xlabel=label, ylabel="Chance of more (%)", ylim=(0, 101))
    left.legend(frameon=False)
    return figure


def trade_off(result: xr.DataTree) -> Figure:
    target = result["traces"].attrs["target"]
    figure, ax = panels(height=3.3)
    for group, colour in GROUPS.items():
        gross, share = (
            result[group]["gross"].sel(bed=target),
            result[group]["net_to_gross"].sel(sand=target),
        )
        ax.plot(some(gross, 500), some(share, 500), ".", ms=4, color=colour, alpha=0.6, label=group)
    net = float(net_sand(result, "posterior").median())
    gross = np.linspace(max(net, 0.1), ax.get_xlim()[1], 200)
    ax.plot(gross, net / gross, color=ACCENT, label=f"net sand {net:.1f} m")
    ax.set(xlabel=f"Gross thickness of {literal(target)} (m)", ylabel="Net-to-gross")
    figure.legend(frameon=False, loc="outside right upper")
    return figure


def ensembles(result: xr.DataTree) -> Figure:
    time = result["traces"]["time"].values
    figure, axes = panels(1, 2, 4.2, sharey=True)
    for ax, group in zip(axes, GROUPS, strict=True):
        draws, names = result[group], list(result[group]["layer"].values)
        share = np.tile(result["traces"]["mean_net_to_gross"].values, (MEMBERS, 1))
        if "net_to_gross" in draws:
            share[:, [names.index(name) for name in draws["sand"].values]] = some(
                draws["net_to_gross"], MEMBERS
            )
        columns = [
            row[np.searchsorted(tops, time)]
            for row, tops in zip(share, some(draws["top_time"], MEMBERS), strict=True)
        ]
        image = ax.imshow(
            np.transpose(columns),
            "cividis",
            vmin=0,
            vmax=1,
            aspect="auto",
            interpolation="nearest",
            extent=(0, MEMBERS, time[-1], time[0]),
        )
        ax.set(title=group.capitalize(), xlabel="Draw")
    axes[0].set_ylabel("Two-way time (ms)")
    figure.colorbar(image, label="Net-to-gross")
    return figure


def synthetics(result: xr.DataTree) -> Figure:
    traces = result["traces"].to_dataset()
    count = traces.sizes["stack"]
    figure, axes = panels(
        (count + 1) // 2, 2 * min(count, 2), 4.2 * ((count + 1) // 2), sharey=True, squeeze=False
    )
    pairs = axes.reshape(-1, 2)
    for index, pair in enumerate(pairs[:count]):
        stack = traces.isel(stack=index)
        time, observed, noise = stack["time"], stack["observed"], float(stack["noise"])
        for ax, (group, colour) in zip(pair, GROUPS.items(), strict=True):
            ax.plot(stack[group].T, time, color=colour, lw=0.5, alpha=0.7)
            ax.fill_betweenx(
                time, observed - 2 * noise, observed + 2 * noise, color=ACCENT, alpha=0.12, lw=0
            )
            ax.plot(observed, time, color=ACCENT, lw=2)
            ax.set(xlabel="Amplitude", ylim=(time[-1], time[0]))
            ax.set_title(f"{literal(stack['stack'].item())}: {group}", fontsize=10)
        pair[1].sharex(pair[0])
    for ax in pairs[count:].ravel():
        ax.remove()
    figure.supylabel("Two-way time (ms)", fontsize=10)
    return figure


def wedge(result: xr.DataTree) -> Figure:
    earth = result["wedge"]
    thickness, time, traces = (
        earth["wedge_thickness"].values,
        earth["time"].values,
        earth["trace"].values,
    )
    figure, (upper, lower) = panels(2, 1, 5, sharex=True, height_ratios=[3, 1])
    upper.fill_between(thickness, earth["top"], earth["base"], color="#f3e3bd")
    gain = 0.9 * thickness[1] / max(np.abs(traces).max(), 1e-30)
    for place, trace in zip(thickness, traces, strict=True):
        wiggle(upper, place, gain * trace, time)
    upper.set(ylabel="Two-way time (ms)", ylim=(time[-1], time[0]))
    lower.plot(thickness, np.abs(traces).max(axis=1), "o-", color=POSTERIOR, label="peak")
    lower.axhline(float(result["traces"]["noise"][0]), color=ACCENT, label="noise")
    lower.set(xlabel="Gross thickness (m)", ylabel="Amplitude")
    lower.legend(frameon=False, ncols=2)
    return figure


def wiggle(ax: Axes, place: float, trace: np.ndarray, time: np.ndarray) -> None:
    ax.plot(place + trace, time, color=DATA, lw=0.7)
    ax.fill_betweenx(time, place, place + trace.clip(0), color=DATA, lw=0)


def _layer_table(result: xr.DataTree) -> Block:
    posterior = result["posterior"]

    def cell(name: str, layer: str, scale: float = 1) -> str:
        if name not in posterior or layer not in posterior[name][posterior[name].dims[-1]]:
            return ""
        draws = posterior[name].sel({posterior[name].dims[-1]: layer}) * scale
        sd = float(draws.std())
        return f"{rounded(quantiles(draws)[1], sd)}\u00a0±\u00a0{sd:.2g}"

    rows = [
        [
            "Layer",
            "Top (ms)",
            "Gross (m)",
            "N/G",
            "Porosity",
            "Impedance (km/s g/cm³)",
            "Net sand P90 / P50 / P10 (m)",
            "P(no sand)",
        ]
    ]
    for layer in posterior["layer"].values:
        row = [
            str(layer),
            *(cell(name, layer) for name in ("top_time", "gross", "net_to_gross", "porosity")),
            cell("impedance", layer, 1e-6),
            "",
            "",
        ]
        if cell("net_sand", layer):
            net = posterior["net_sand"].sel(sand=layer).values
            row[-2:] = (
                " / ".join(f"{q:.1f}" for q in np.quantile(net, [0.1, 0.5, 0.9])),
                f"{np.mean(net == 0):.1%}",
            )
        rows.append(row)
    return Block("Layers", "Median and standard deviation. Porosity is the sand's own.", table=rows)
