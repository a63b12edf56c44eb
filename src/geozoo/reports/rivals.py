"""What a comparison made in Python adds to a study's: it has every model's draws."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from geozoo.inference.convergence import PARETO_LIMIT
from geozoo.plots.style import with_unit
from geozoo.reports.page import Block
from geozoo.reports.selection import MOST_QUANTITIES
from geozoo.reports.style import DATA, POSTERIOR, literal, panels
from geozoo.results.interval import QUANTILES


def verdicts(table: xr.Dataset, summaries: Mapping[str, Mapping[str, Any]]) -> Block:
    """Each model's own answer and verdict, from its summary."""
    rows = [["Model", "Its answer", "Its verdict"]]
    for (name, summary), share in zip(summaries.items(), table["probability"].values, strict=True):
        verdict = " ".join([summary["verdict"], *summary["warnings"]])
        rows.append([f"{name} ({share:.0%})", summary["headline"], verdict])
    caption = (
        "The probabilities only rank the models, and even the likeliest may fit badly. So each is "
        "also judged as if it were the only one."
    )
    return Block("Each model alone", caption, table=rows, is_prose=True)


def answers(table: xr.Dataset) -> list[Block]:
    """The first shared quantities under each model, and averaged over them."""
    if "averaged" not in table:
        return []
    names = table["quantity"].values[table["unit"].values != "probability"][:MOST_QUANTITIES]
    if not names.size:
        return []
    caption = (
        "Medians and 90% intervals. The average draws on each model in proportion to its "
        "probability. Quantities are matched by name, so it means something only where a name "
        "means the same in every model."
    )
    return [Block("Each model's answer", caption, _intervals(table.sel(quantity=names)))]


def _intervals(table: xr.Dataset) -> Figure:
    shares = zip(table["model"].values, table["probability"].values, strict=True)
    labels = [f"{literal(name)} ({share:.0%})" for name, share in shares] + ["Averaged"]
    colours = [POSTERIOR] * table.sizes["model"] + [DATA]
    rows = np.arange(len(labels))
    height = 1 + 0.35 * len(labels)
    figure, axes = panels(1, table.sizes["quantity"], height, sharey=True, squeeze=False)
    for number, ax in enumerate(axes[0]):
        one = table.isel(quantity=number)
        each = one["each"].sel(statistic=["q05", "q50", "q95"]).values
        low, middle, high = np.vstack([each, np.quantile(one["averaged"], QUANTILES)]).T
        ax.hlines(rows, low, high, colours, lw=2)
        ax.scatter(middle, rows, color=colours)
        ax.set_xlabel(with_unit(one["quantity"].item(), one["unit"].item()))
        ax.locator_params(axis="x", nbins=4)
    axes[0, 0].set_yticks(rows, labels)
    axes[0, 0].set_ylim(len(labels) - 0.5, -0.5)
    return figure


def holds_out_alike(results: Mapping[str, xr.DataTree]) -> bool:
    """Whether the models split the data into as many terms, which their LOO needs to compare."""
    return len({_terms(one) for one in results.values()} - {0}) <= 1


def why_no_loo(table: xr.Dataset, results: Mapping[str, xr.DataTree]) -> list[Block]:
    """For each model whose leave-one-out score cannot be used, the reason."""
    rows = []
    for name, result in results.items():
        own = table.sel(model=name)
        if not (terms := _terms(result)):
            reason = "Its result has no log likelihood. Add one with pm.compute_log_likelihood."
        elif terms == 1:
            reason = "Its data are one joint value, so no part of them can be left out."
        elif not holds_out_alike(results):
            reason = f"It leaves the data out in {terms:,} parts, and another model does not."
        elif not np.isfinite(own["elpd_loo"]):
            reason = "Its draws are too few, or too alike, to be reweighted. Take more."
        elif (k := float(own["loo_pareto_k"])) > PARETO_LIMIT:
            reason = (
                f"Leaving one datum out changes its fit too much to be estimated (Pareto k "
                f"{k:.2f}). workflows.cross_validate refits instead."
            )
        else:
            continue
        rows.append([str(name), reason])
    if not rows:
        return []
    caption = "The evidence and the probabilities do not depend on it."
    table_rows = [["Model", "Why not"], *rows]
    return [Block("Leave-one-out cannot rank these models", caption, None, table_rows, True)]


def _terms(result: xr.DataTree) -> int:
    if "log_likelihood" not in result:
        return 0
    return sum(int(np.prod(one.shape[2:])) for one in result["log_likelihood"].data_vars.values())
