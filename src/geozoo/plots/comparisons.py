"""The probabilities of competing models."""

from typing import Any, Literal

import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes

from geozoo.plots import reading
from geozoo.plots.style import SERIES, canvas, literal, stamp, title
from geozoo.results.groups import ComparisonTable

COLOURS = (*SERIES, *colormaps["Dark2"](range(8)))
WHEELS = {
    "data_probability": "From the data alone",
    "prior_probability": "Your prior",
    "probability": "Prior and data together",
}


def comparison(
    result: Any,
    view: Literal[
        "probability", "prior_probability", "data_probability", "sensitivity"
    ] = "probability",
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw the probabilities of competing models. One that is not reliable is marked so.

    Parameters
    ----------
    result : workflows.Comparison or xarray.DataTree
        From `workflows.compare`, or from a study with `[[alternatives]]`.
    view : {"probability", "prior_probability", "data_probability", "sensitivity"}
        The first three are wheels: of the posterior probabilities, of your prior ones, and of
        those that the data give if all models start equal. "sensitivity" is each model's
        posterior probability as its own prior varies, with a dot at your prior. A curve near the
        diagonal means that the data say little.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the result holds no comparison.

    Examples
    --------
    >>> import pymc as pm
    >>> from geozoo import plots, workflows
    >>> with pm.Model() as near:
    ...     y = pm.Normal("y", pm.Normal("mu"), 1, observed=[0.8, 1.4, 1.1])
    >>> with pm.Model() as far:
    ...     y = pm.Normal("y", pm.Normal("mu", 5.1), 1, observed=[0.8, 1.4, 1.1])
    >>> found = workflows.compare({"near": near, "far": far}, seed=1, progress=False)
    >>> plots.comparison(found, "sensitivity").get_xlabel()
    'Prior probability (%)'
    """
    table = reading.holding(reading.groups_of(result), "data_probability", "comparison")
    if table is None:
        wanted = "what workflows.compare returns, or a study with [[alternatives]]"
        raise reading.wrong_kind("comparison", wanted, result)
    reading.one_of("view", view, [*WHEELS, "sensitivity"])
    with canvas(ax, 8) as ax:
        handles = _sensitivity(ax, table) if view == "sensitivity" else _wheel(ax, table, view)
        names = list(map(literal, table["model"].values))
        ax.legend(handles, names, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
        is_reliable = getattr(result, "reliable", ComparisonTable.read(table).reliable)
        if not is_reliable and view != "prior_probability":
            stamp(ax, "NOT RELIABLE", 0.5)
    return ax


def _wheel(ax: Axes, table: xr.Dataset, name: str) -> list:
    shares = table[name].values
    ax.pie(
        shares,
        labels=[f"{share:.0%}" if share >= 0.03 else "" for share in shares],
        colors=COLOURS,
        startangle=90,
        counterclock=False,
        wedgeprops={"ec": "white"},
    )
    title(ax, WHEELS[name])
    return list(ax.patches[-shares.size :])


def _sensitivity(ax: Axes, table: xr.Dataset) -> list:
    curves = []
    for i in range(table.sizes["model"]):
        one, colour = table.isel(model=i), COLOURS[i % len(COLOURS)]
        curves += ax.plot(100 * one["own_prior"], 100 * one["sensitivity"], color=colour)
        ax.plot(100 * one["prior_probability"], 100 * one["probability"], "o", color=colour)
    ax.set(xlabel="Prior probability (%)", ylabel="Posterior probability (%)")
    ax.set(xlim=(0, 100), ylim=(-2, 102))
    return curves
