"""Figures of a model comparison."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from geozoo import plots
from geozoo.inference.convergence import PARETO_LIMIT
from geozoo.plots.style import readable_unit
from geozoo.reports import by_arviz
from geozoo.reports.names import model_of, plain
from geozoo.reports.page import Block, rounded
from geozoo.reports.style import panels, tidy
from geozoo.results.groups import shown_model

MOST_QUANTITIES = 4
TELLING_FACTOR = 3  # the least Bayes factor that counts as evidence


def blocks(result: xr.DataTree) -> list[Block]:
    """The evidence, probabilities and model averages, if there is a comparison."""
    if "comparison" not in result:
        return []
    table = result["comparison"].to_dataset()
    rows = [["Model", "Prior", "Log evidence", "Bayes factor", "Probability", "LOO elpd"]]
    for i, name in enumerate(table["model"].values):
        row = {
            key: table[key].values[i] for key in table.data_vars if table[key].dims == ("model",)
        }
        mark = " *" if row["loo_pareto_k"] > PARETO_LIMIT else ""
        rows.append(
            [
                str(name),
                f"{row['prior_probability']:.0%}",
                f"{row['log_evidence']:.2f} ± {row['evidence_error']:.2f} "
                f"({row['evidence_method']})",
                f"{row['bayes_factor']:.2g}",
                f"{row['probability']:.1%} ± {row['probability_error']:.1%}",
                f"{rounded(row['elpd_loo'], 1)} ± {rounded(row['loo_error'], 1)}{mark}"
                if np.isfinite(row["elpd_loo"])
                else "-",
            ]
        )
    return [
        Block(
            "Model comparison",
            "Evidence asks how well a model predicted all the data from its prior, so it "
            "charges for wide priors. Leave-one-out (LOO) asks how well each datum is predicted "
            "from the rest, so the two can differ; * marks a LOO that is unreliable (Pareto k over "
            f"{PARETO_LIMIT}). A model that is not listed gets no probability.",
            table=rows,
        ),
        Block(
            "Each model's probability",
            "The first chart takes the models as equally likely beforehand.",
            wheels(result),
        ),
        Block(
            "If your prior were different",
            "Each model's probability as its own prior varies, the others keeping their "
            "proportions. Dots mark your prior.",
            sensitivity(result),
        ),
        *_leave_one_out(table),
        _averaged(table, model_of(result)),
    ]


def left_to_the_prior(summary: Mapping[str, Any]) -> str:
    """A sentence if the data hardly choose between the two likeliest models, or else nothing."""
    models = summary.get("comparison", {}).get("models", {})
    ranked = sorted(models, key=lambda name: -(models[name]["probability"] or 0))[:2]
    evidence = [models[name]["log_evidence"] for name in ranked]
    if len(ranked) < 2 or None in evidence or np.ptp(evidence) >= np.log(TELLING_FACTOR):
        return ""
    first = models[ranked[0]]
    return (
        f"The data can hardly tell {ranked[0]} from {ranked[1]}, so the choice rests on your "
        f"prior. It gave {ranked[0]} {first['prior_probability']:.0%}, and the data make that "
        f"{first['probability']:.0%}."
    )


def _averaged(table: xr.Dataset, model: str | None) -> Block:
    rest = f"The rest of this report is for {shown_model(table)} alone."
    if "averaged" not in table:
        caption = (
            "The models have no quantity in common, so none is averaged. Give each a "
            f"pm.Deterministic of the same name for what you want to know. {rest}"
        )
        return Block("Averaged over the models", caption)
    caption = (
        "Median and 90% interval, or a probability. A quantity that any of the models lacks, "
        f"however unlikely that model is, is left out. {rest}"
    )
    return Block("Averaged over the models", caption, table=_averages(table, model))


def wheels(result: xr.DataTree) -> Figure:
    """Pie charts of the models' probabilities: from the data, from the prior, and from both."""
    figure, axes = panels(1, 3, 3.3)
    plots.comparison(result, "data_probability", ax=axes[0])
    plots.comparison(result, "prior_probability", ax=axes[1])
    plots.comparison(result, ax=axes[2])
    tidy(axes, legend=2)
    return figure


def sensitivity(result: xr.DataTree) -> Figure:
    """Each model's posterior probability against its prior probability."""
    figure, ax = panels(height=3.2)
    plots.comparison(result, "sensitivity", ax=ax)
    return figure


def _leave_one_out(table: xr.Dataset) -> list[Block]:
    """ArviZ's comparison plot, if every model's LOO is reliable."""
    if not (np.isfinite(table["elpd_loo"]) & (table["loo_pareto_k"] <= PARETO_LIMIT)).all():
        return []
    caption = (
        "Further right is better, and a gap of under 4 is small. Bars are each model's own "
        "standard error. The models share their data, so a gap is surer than the bars suggest."
    )
    return [Block("Which model predicts best?", caption, by_arviz.leave_one_out(table))]


def _averages(table: xr.Dataset, model: str | None) -> list[list[str]]:
    """A table of the first quantities under each model, and averaged over them."""
    shown = table.isel(quantity=slice(MOST_QUANTITIES))
    mixed = shown["averaged"].values
    statistics = [
        *shown["each"].values,
        [mixed.mean(axis=0), *np.quantile(mixed, [0.05, 0.5, 0.95], axis=0)],
    ]
    labels = [*shown["model"].values, "Averaged"]
    return quantity_rows(shown["averaged"], labels, statistics, model)


def quantity_rows(
    quantities: xr.DataArray, labels: list[str], statistics: list, model: str | None = None
) -> list[list[str]]:
    """A row for each label, from its (mean, q05, q50, q95) by quantity."""
    pairs = zip(quantities["unit"].values, statistics[-1][2], strict=True)
    units = [readable_unit(str(unit), median) for unit, median in pairs]
    rows = [[""]]
    for name, (unit, _) in zip(quantities["quantity"].values, units, strict=True):
        rows[0].append(plain(str(name), model) + f" ({unit})" * (unit not in ("", "probability")))
    for label, figures in zip(labels, statistics, strict=True):
        rows.append([str(label)])
        for (unit, size), (mean, *spread) in zip(units, np.transpose(figures), strict=True):
            low, middle, high = (rounded(v / size, np.ptp(spread) / size / 5) for v in spread)
            rows[-1].append(
                f"{mean:.1%}" if unit == "probability" else f"{middle} ({low} to {high})"
            )
    return rows
