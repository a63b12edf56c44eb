"""Figures of an iterated prior, after those of "Bayesian inversion whispers"."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy import special

from geozoo.plots.iterations import label_of
from geozoo.plots.style import with_unit
from geozoo.reports.names import model_of, plain
from geozoo.reports.page import Block
from geozoo.reports.selection import MOST_QUANTITIES, quantity_rows
from geozoo.reports.style import ACCENT, DATA, POSTERIOR, PRIOR, SERIES, panels, quantiles
from geozoo.results.groups import PriorHistory

PRIORS = {
    "prior_stated": "As stated",
    "prior_iterated": "Iterated",
    "prior_flat_topped": "Flat-topped",
}
CLIPPED = " The model takes a negative thickness as 0, and holds a sand fraction between 0 and 1."
COLOURS = dict(zip(PRIORS, SERIES, strict=False))
MOST_PARAMETERS = 4
SMALL_SHIFT = 0.3  # of the stated answer's sd


def blocks(result: xr.DataTree) -> list[Block]:
    if "prior_history" not in result:
        return []
    history = result["prior_history"]
    how = PriorHistory.of(result)
    shown = {
        label: result[g]["quantities"][..., :MOST_QUANTITIES]
        for g, label in PRIORS.items()
        if g in result
    }
    statistics = [[draws.mean(["chain", "draw"]), *quantiles(draws)] for draws in shown.values()]
    count, names = history.sizes["inversion"], history.get("fed_back", history["parameter"]).values
    model = model_of(result)
    listed = "; ".join(plain(name, model) for name in names[:MOST_PARAMETERS])
    listed += "; and others" * (names.size > MOST_PARAMETERS)
    table = quantity_rows(shown["As stated"], list(shown), statistics, model)
    return [
        Block(
            "Does the prior bias the answer?",
            f"{_bias(shown, how.status)} To find this, the posterior {how.statistic} "
            f"was fed back as the prior's mean ({listed}). Status: {how.status}, after {count} "
            f"inversion{'s' * (count > 1)}. A plain inversion keeps "
            f"{float(history['rates'][0]):.0%} of the error in the prior's mean. The iterated "
            "prior is as narrow as the stated one, so its interval is a little overconfident. The "
            "flat-topped prior has no favourite value, and its interval depends on its width.",
            table=table,
        ),
        Block(
            "The answer under each prior",
            "Mean, standard deviation and 90% interval. The low and high starts move every "
            "prior mean one standard deviation from the last iterate.",
            estimates(result),
        ),
        Block(
            "Priors and posteriors",
            "Lines are priors, and shaded areas their posteriors. Under the flat top, the "
            "posterior has the likelihood's own shape." + CLIPPED * (model == "layered"),
            priors(result),
        ),
        Block(
            "The update to each prior mean",
            "From reweighted draws, with one posterior standard deviation. The fixed point "
            "is where the update is zero.",
            updates(result),
        ),
    ]


def _bias(shown: dict[str, xr.DataArray], status: str) -> str:
    """How far the first quantity moves once the prior's mean no longer pulls."""
    stated, iterated = (shown[prior][..., 0] for prior in ("As stated", "Iterated"))
    if status != "settled" or not (sd := float(stated.std())):
        return "It cannot be told."
    before, after = float(stated.median()), float(iterated.median())
    shift = abs(after - before) / sd
    return (
        f"{'Little' if shift < SMALL_SHIFT else 'Yes'}: without its pull, the median of the "
        f"first quantity below moves by {shift:.1f} standard deviations."
    )


def _reweighted(result: xr.DataTree, shift: np.ndarray) -> np.ndarray:
    """Weights that move the iterated prior's means by `shift` sds, taking them as independent."""
    values = result["prior_iterated"]["parameters"].values
    return special.softmax((values / result["prior_history"]["prior_sd"].values @ shift).ravel())


def estimates(result: xr.DataTree) -> Figure:
    count, iterated = (
        result["prior_history"].sizes["parameter"],
        result["prior_iterated"]["quantities"][..., 0],
    )
    cases: dict[str, tuple] = {
        label: (result[g]["quantities"].values[..., 0].ravel(), None, COLOURS[g])
        for g, label in PRIORS.items()
        if g in result
    }
    for label, side in (("Low start", -1), ("High start", 1)) if count <= 2 else ():
        cases[label] = iterated.values.ravel(), _reweighted(result, np.full(count, side)), PRIOR
    figure, ax = panels(height=2.6)
    for row, (values, weights, colour) in enumerate(cases.values()):
        mean = np.average(values, weights=weights)
        sd = np.sqrt(np.average((values - mean) ** 2, weights=weights))
        ax.plot(
            np.quantile(values, [0.05, 0.95], weights=weights, method="inverted_cdf"),
            [row, row],
            color=colour,
            lw=1,
        )
        ax.errorbar(mean, row, xerr=sd, fmt="o", color=colour, lw=3)
    ax.set_yticks(range(len(cases)), list(cases))
    name = plain(iterated["quantity"].item(), model_of(result))
    ax.set(
        xlabel=with_unit(name, iterated["unit"].item()),
        ylim=(len(cases) - 0.5, -0.5),
    )
    return figure


def priors(result: xr.DataTree) -> Figure:
    history = result["prior_history"]
    figure, axes = panels(1, min(history.sizes["parameter"], MOST_PARAMETERS), 3.2, squeeze=False)
    for i, ax in enumerate(axes[0]):
        stated, moved, sd = (
            float(v)
            for v in (
                history["prior_mean"][0, i],
                history["fixed_point"][i],
                history["prior_sd"][i],
            )
        )
        x = np.linspace(min(stated, moved) - 3.2 * sd, max(stated, moved) + 3.2 * sd, 300)
        how = PriorHistory.read(history)
        excess = (np.abs(x - stated) / sd - how.flat_top_sds).clip(0) / how.shoulder
        for (group, label), z in zip(
            PRIORS.items(), ((x - stated) / sd, (x - moved) / sd, excess), strict=True
        ):
            if group in result:
                shape = np.exp(-0.5 * z**2)
                ax.plot(
                    x,
                    shape / np.trapezoid(shape, x),
                    color=COLOURS[group],
                    label=None if i else label,
                )
                ax.hist(
                    result[group]["parameters"].values[..., i].ravel(),
                    x[::5],
                    density=True,
                    color=COLOURS[group],
                    alpha=0.3,
                    histtype="stepfilled",
                )
        ax.set(xlabel=_iterated_label(result, i), yticks=[])
    figure.legend(frameon=False, loc="outside upper center", ncols=3)
    return figure


def updates(result: xr.DataTree) -> Figure:
    history = result["prior_history"]
    count, draws = history.sizes["parameter"], result["prior_iterated"]
    fed_back = draws["fed_back" if "fed_back" in draws else "parameters"]
    figure, axes = panels(1, min(count, MOST_PARAMETERS), 3, squeeze=False)
    for i, ax in enumerate(axes[0]):
        values, shifts = fed_back.values[..., i].ravel(), np.linspace(-1.2, 1.2, 7)
        means = float(history["fixed_point"][i]) + shifts * float(history["prior_sd"][i])
        weights = np.array([_reweighted(result, shift * np.eye(count)[i]) for shift in shifts])
        centre = weights @ values
        ax.errorbar(
            means,
            centre - means,
            np.sqrt((weights @ values**2 - centre**2).clip(0)),
            fmt="o-",
            color=POSTERIOR,
        )
        ax.axhline(0, color=DATA, lw=0.7)
        ax.axvline(means[3], color=ACCENT, label=None if i else "last iterate")
        ax.set(xlabel=f"{_iterated_label(result, i)}:\nprior mean")
    axes[0, 0].set_ylabel("Posterior less prior mean")
    axes[0, 0].legend(frameon=False)
    return figure


def wedge(result: xr.DataTree) -> Figure:
    found = result["wedge_iteration"].to_dataset()
    truth = found["true_thickness"].values
    figure, axes = panels(1, 2, 4.4, sharex=True, sharey=True)
    floor = min(truth.min() - np.abs(found["start"].values).max(), 0) - 1
    for ax, statistic in zip(axes, found["statistic"].values, strict=True):
        ax.plot([0, truth[-1]], [0, truth[-1]], color=DATA, lw=0.8, label="truth")
        for start, colour, marker in zip(
            found["start"].values, (SERIES[2], ACCENT), "o+", strict=True
        ):
            one = found.sel(statistic=statistic, start=start)
            settled = one["status"].values == "settled"
            ax.plot(truth, truth + start, ":", color=colour, label=f"start, {start:+g} m")
            ax.plot(truth, one["first"], "--", color=colour, lw=0.9, label="one inversion")
            ax.errorbar(
                truth[settled],
                one["fixed_point"][settled],
                one["spread"][settled] if start > 0 else None,
                fmt=marker,
                color=colour,
                ms=7,
                elinewidth=0.6,
                mfc="none",
                label="fixed point",
            )
            ax.plot(
                truth[~settled],
                np.full((~settled).sum(), floor + (start > 0)),
                "v",
                color=colour,
                label="no fixed point",
            )
        ax.set(title=f"Iterating the {statistic}", xlabel="True thickness (m)")
    axes[0].set_ylabel("Estimated thickness (m)")
    figure.legend(
        *axes[0].get_legend_handles_labels(),
        frameon=False,
        loc="outside lower center",
        ncols=5,
        fontsize=9,
    )
    return figure


def _iterated_label(result: xr.DataTree, number: int) -> str:
    path = result["prior_history"].to_dataset().isel(parameter=number)
    name = plain(path["parameter"].item(), model_of(result))
    return label_of(path.assign_coords(parameter=name), path["unit"].item())
