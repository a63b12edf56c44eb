"""Predictions against values that the model was not given."""

from typing import Any, Literal

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from geozoo.plots import reading
from geozoo.plots.style import (
    ACCENT,
    DATA,
    POSTERIOR,
    PRIOR,
    SERIES,
    canvas,
    legend_once,
    literal,
    stamp,
    with_unit,
)
from geozoo.results.groups import Score, ScoreLabels

MOST_BARS = 150


def cross_validation(
    result: Any,
    view: Literal["predictions", "coverage"] = "predictions",
    *,
    target: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw how well a model predicted values that were hidden from it.

    A score that the hidden values contradict, or a workflow's that did not converge, is marked so.

    Parameters
    ----------
    result : workflows.CrossValidation or xarray.DataTree
        From `workflows.cross_validate` or `studies.cross_validate`, or from a study that was
        given withheld values to compare with.
    view : {"predictions", "coverage"}
        "predictions" sets each median and 90% interval against the known value, so nine bars in
        ten should cross the diagonal. "coverage" sets the share of known values inside each
        interval against its stated probability. A curve under the diagonal means that the
        intervals are too narrow.
    target : str, optional
        Which of a study's scores, such as "depth" or "net_sand". By default it is the first. If a
        target was scored in two ways, give its group's name, such as "withheld_depth".
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the result has no score, or none for that target.

    Examples
    --------
    >>> import pymc as pm
    >>> from geozoo import plots, workflows
    >>> with pm.Model() as model:
    ...     mu = pm.Normal("mu")
    ...     y = pm.Normal("y", mu, 1, observed=[0.8, 1.4, 1.1])
    >>> scored = workflows.cross_validate(model, seed=1, progress=False)
    >>> plots.cross_validation(scored, "coverage").get_xlabel()
    'Stated interval (%)'
    """
    groups = reading.groups_of(result)
    tables = {name: table for name, table in groups.items() if "baseline_coverage" in table}
    if not tables:
        wanted = "what cross_validate returns, or a study with withheld values"
        raise reading.wrong_kind("cross_validation", wanted, result)
    table = next(iter(tables.values()))
    if target is not None:
        named = {
            name: one for one in reversed(tables.values()) if (name := ScoreLabels.read(one).target)
        }
        named |= {group: one for group, one in tables.items() if group != reading.ALONE}
        table = named[reading.one_of("target", target, named)]
    reading.one_of("view", view, ["predictions", "coverage"])
    with canvas(ax, 5, 4.5) as ax:
        (_predictions if view == "predictions" else _coverage)(ax, table)
        marks = ["NOT CONVERGED"] * (not getattr(result, "converged", True))
        marks += ["CONTRADICTED"] * Score.read(table).contradicted
        if marks:
            stamp(ax, ", ".join(marks))
    return ax


def _predictions(ax: Axes, table: xr.Dataset) -> None:
    truth, low, middle, high = (table[key].values for key in ("truth", "q05", "q50", "q95"))
    barred = np.arange(truth.size) % -(-truth.size // MOST_BARS) == 0
    inside, size = table["inside"].values >= 0.5, 4 if barred.all() else 2
    for chosen, colour, label in ((inside, POSTERIOR, "inside"), (~inside, ACCENT, "outside")):
        bars = chosen & barred
        ax.vlines(truth[bars], low[bars], high[bars], colour, lw=0.9, alpha=0.6)
        ax.plot(truth[chosen], middle[chosen], "o", color=colour, ms=size, label=label)
    ax.axline((truth.min(), truth.min()), slope=1, color=DATA, lw=0.8)
    labels = ScoreLabels.read(table)
    name = labels.quantity or labels.target or "value"
    what = with_unit(name.replace("_", " "), labels.unit)
    ax.set(xlabel=f"Known {what}", ylabel=f"Predicted {what}")
    ax.legend(title="90% interval", loc="best", edgecolor="none")


def _coverage(ax: Axes, table: xr.Dataset) -> None:
    level = 100 * table["level"].values
    baseline = literal(Score.read(table).baseline)
    ax.plot([0, 100], [0, 100], color=DATA, lw=0.8)
    ax.plot(level, 100 * table["baseline_coverage"], "s--", color=PRIOR, ms=4, label=baseline)
    earlier = sum(line.get_marker() == "o" for line in ax.lines)
    label = f"model {earlier + 1}" if earlier else "this model"
    colour = SERIES[earlier % len(SERIES)]
    ax.plot(level, 100 * table["coverage"], "o-", color=colour, ms=4, label=label)
    ax.set(xlabel="Stated interval (%)", ylabel="Known values inside (%)")
    legend_once(ax, loc="best", edgecolor="none")
