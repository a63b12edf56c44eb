"""A swarm's region of equivalence, beside the linearised and the true posterior."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from geozoo.plots.style import readable_unit
from geozoo.reports.names import model_of, plain
from geozoo.reports.page import Block, rounded
from geozoo.reports.style import ACCENT, DATA, POSTERIOR, SERIES, literal, panels
from geozoo.results.groups import Equivalence

GROUPS = {"swarm": "equivalence", "linearised": "linearised", "posterior": "posterior"}
COLOURS = {"swarm": ACCENT, "linearised": SERIES[2], "posterior": POSTERIOR}


def blocks(result: xr.DataTree) -> list[Block]:
    """The three approaches side by side, and the swarm's history, if one was run."""
    if "side_by_side" not in result:
        return []
    region = Equivalence.of(result)
    best = float(result["swarm_history"]["best_misfit"].min())
    found = (
        f"{region.models:,} of the {region.member} swarm's {region.tried:,} models fit "
        f"within {region.tolerance:.0%}, and the best within {best:.1%}. {region.note}"
    )
    return [
        Block("Swarm, linearisation and posterior", found, distributions(result), _table(result)),
        Block("Swarm history", "Under 5% dispersion, the swarm has collapsed.", history(result)),
    ]


def distributions(result: xr.DataTree) -> Figure:
    """Histograms of the first three quantities under each approach."""
    table = result["side_by_side"]["quantities"]
    names = [name for name in table["quantity"].values if name in result["equivalence"]][:3]
    figure, axes = panels(1, len(names), 3, squeeze=False)
    for ax, name in zip(axes[0], names, strict=True):
        label, size = _label_and_size(result, name)
        draws = {
            method: result[group][name].values.ravel() / size for method, group in GROUPS.items()
        }
        ends = np.array([np.quantile(values, [0.002, 0.998]) for values in draws.values()])
        for method, values in draws.items():
            ax.hist(
                values,
                60,
                range=(ends.min(), ends.max()),
                density=True,
                histtype="step",
                lw=1.5,
                color=COLOURS[method],
                label=method,
            )
        ax.set(xlabel=literal(label), yticks=[])
    axes[0, 0].legend(frameon=False)
    return figure


def history(result: xr.DataTree) -> Figure:
    """The misfit and the dispersion by iteration."""
    run, (figure, (left, right)) = result["swarm_history"], panels(1, 2, 2.8)
    left.semilogy(100 * run["median_misfit"], color=POSTERIOR, label="median particle")
    left.semilogy(100 * run["best_misfit"], color=DATA, label="best so far")
    left.axhline(100 * Equivalence.read(run).tolerance, color=ACCENT, ls="--", label="tolerance")
    left.set(xlabel="Iteration", ylabel="Misfit (%)")
    left.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    left.yaxis.set_major_formatter("{x:g}")
    left.minorticks_off()
    left.legend(frameon=False)
    right.plot(100 * run["dispersion"], color=POSTERIOR)
    right.axhline(5, color=ACCENT, ls="--")
    right.set(xlabel="Iteration", ylabel="Dispersion (%)", ylim=(0, None))
    return figure


def _table(result: xr.DataTree) -> list[list[str]]:
    """Each quantity's range under each approach."""
    table = result["side_by_side"]["quantities"]
    rows = [
        [
            "Quantity",
            "Swarm, least to greatest",
            "Swarm, middle 90%",
            "Linearised, 90%",
            "Posterior, 90%",
        ]
    ]
    for name in table["quantity"].values:
        label, size = _label_and_size(result, str(name))
        values = table.sel(quantity=name).transpose("approach", "level").values / size
        spread = (values[2, 3] - values[2, 1]) / 3.3
        pairs = [values[0, [0, 4]], *values[:, [1, 3]]]
        rows.append([label, *(" to ".join(rounded(v, spread) for v in pair) for pair in pairs)])
    return rows


def _label_and_size(result: xr.DataTree, name: str) -> tuple[str, float]:
    """A quantity's plain name with a unit that suits it, and the size of that unit."""
    figures = result["side_by_side"]["quantities"].sel(quantity=name)
    unit, size = readable_unit(figures["unit"].item(), float(figures.median()))
    return plain(name, model_of(result)) + f" ({unit})" * bool(unit), size
