"""Figures of a layered earth."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geozoo import plots
from geozoo.plots.style import GROUPS
from geozoo.reports import by_arviz, iteration
from geozoo.reports.page import Block, rounded
from geozoo.reports.style import ACCENT, DATA, POSTERIOR, literal, panels, quantiles, tidy
from geozoo.results.changes import vary
from geozoo.results.groups import shown_model
from geozoo.results.model_groups import LayeredTraces


def blocks(result: xr.DataTree) -> list[Block]:
    # A client may look at one of these alone.
    case = f", if {shown_model(result['comparison'])}" if "comparison" in result else ""
    found = [_layer_table(result, f"Layers{case}")]
    if net_sand(result, _groups(result)[0]).any():
        caption = (
            "On the right, the chance of at least each thickness. P90 is where the curve crosses "
            "90%."
        )
        found.append(Block(f"Net sand{case}", caption, net_sand_distribution(result)))
    if _can_trade_off(result):
        caption = (
            "Each dot is one draw. Below tuning the seismic fixes only the product of the two. "
            "If the posterior follows the curve of equal net sand, then a thin, clean bed and "
            "a thick, shaly one fit alike, and the prior chooses between them."
        )
        found.append(Block("Gross against net-to-gross", caption, trade_off(result)))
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


def _groups(result: xr.DataTree) -> list[str]:
    """The prior, if it could be drawn from, and the posterior."""
    return [group for group in GROUPS if group in result]


def _can_trade_off(result: xr.DataTree) -> bool:
    """Whether the target is a sand whose thickness and net-to-gross are both uncertain."""
    posterior = result["posterior"].to_dataset()
    target = LayeredTraces.of(result).target
    if "net_to_gross" not in posterior or target not in posterior["sand"]:
        return False
    return vary(posterior.sel(bed=target, sand=target), "gross", "net_to_gross")


def net_sand(result: xr.DataTree, group: str) -> xr.DataArray:
    """In the target layer, which is zero if that holds no sand."""
    draws = result[group]
    target = LayeredTraces.of(result).target
    if "net_sand" in draws and target in draws["sand"]:
        return draws["net_sand"].sel(sand=target, drop=True)
    return xr.zeros_like(draws["gross"].sel(bed=target, drop=True))


def net_sand_distribution(result: xr.DataTree) -> Figure:
    asked = LayeredTraces.of(result)
    figure, (left, right) = panels(1, 2, 3.3, sharex=True)
    draws = {group: np.sort(net_sand(result, group).values.ravel()) for group in _groups(result)}
    bins = np.linspace(0, max(np.quantile(values, 0.99) for values in draws.values()) + 0.1, 45)
    for group, values in draws.items():
        share = np.full(values.size, 100 / values.size)
        label = f"{group}: {np.mean(values == 0):.1%} no sand"
        left.hist(values, bins, weights=share, color=GROUPS[group], alpha=0.6, label=label)
        right.plot(values, 100 - share.cumsum(), color=GROUPS[group])
    if asked.threshold is not None and asked.confidence is not None:
        left.axvline(asked.threshold, color=ACCENT)
        right.plot(
            [0, asked.threshold, asked.threshold],
            [100 * asked.confidence] * 2 + [0],
            color=ACCENT,
            lw=1,
            label="required",
        )
        right.legend(frameon=False)
    label = f"Net sand in {literal(asked.target)} (m)"
    left.set(xlabel=label, ylabel="Share of draws (%)", xlim=(0, bins[-1]))
    right.set(xlabel=label, ylabel="Chance of more (%)", ylim=(0, 101))
    left.legend(frameon=False)
    return figure


def trade_off(result: xr.DataTree) -> Figure:
    """ArviZ's pair plot of the target, with the curve of its median net sand."""
    target = LayeredTraces.of(result).target
    names = {"gross": f"Gross thickness of {target}", "net_to_gross": "Net-to-gross"}
    figure = by_arviz.pair(result, names, with_prior="prior" in result, bed=target, sand=target)
    _, corner, dots, _ = figure.axes
    if (net := float(net_sand(result, "posterior").median())) > 0:
        dots.autoscale_view()
        dots.autoscale(False)
        gross = np.linspace(net, dots.get_xlim()[1], 200)
        dots.plot(gross, net / gross, color=ACCENT, label=f"net sand {net:.1f} m")
    corner.legend(*dots.get_legend_handles_labels(), loc="center", frameon=False)
    return figure


def ensembles(result: xr.DataTree) -> Figure:
    groups: list = _groups(result)
    figure, (axes,) = panels(1, len(groups), 4.2, sharey=True, squeeze=False)
    for ax, group in zip(axes, groups, strict=True):
        plots.section(result, "net_to_gross", group=group, colorbar=group == "posterior", ax=ax)
    tidy(axes)
    return figure


def synthetics(result: xr.DataTree) -> Figure:
    traces = result["traces"].to_dataset()
    count = traces.sizes["stack"]
    groups: list = _groups(result)
    rows = (count + 1) // 2
    figure, axes = panels(rows, len(groups) * min(count, 2), 4.2 * rows, sharey=True, squeeze=False)
    pairs = axes.reshape(-1, len(groups))
    for stack, pair in zip(traces["stack"].values, pairs, strict=False):
        for ax, group in zip(pair, groups, strict=True):
            plots.wiggles(result, group=group, coords={"stack": stack}, ax=ax)
            ax.get_legend().remove()
            ax.set_title(f"{literal(stack)}: {group}", fontsize=10)
            ax.set_ylabel("")
        for ax in pair[1:]:
            ax.sharex(pair[0])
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


def _layer_table(result: xr.DataTree, title: str) -> Block:
    posterior = result["posterior"]

    def cell(name: str, layer: str, scale: float = 1) -> str:
        if name not in posterior or layer not in posterior[name][posterior[name].dims[-1]]:
            return ""
        draws = posterior[name].sel({posterior[name].dims[-1]: layer}) * scale
        if draws.min() == draws.max():
            return rounded(float(draws.min()), digits=4)
        sd = float(draws.std())
        return f"{rounded(quantiles(draws)[1], sd)}\u00a0±\u00a0{rounded(sd, sd)}"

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
    caption = "Every layer's median and standard deviation. Porosity is the sand's own."
    return Block(title, caption, table=rows)
