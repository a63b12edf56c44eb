"""The path of an iterated prior."""

from typing import Any

import xarray as xr
from matplotlib.axes import Axes

from geozoo.plots import reading
from geozoo.plots.labels import note
from geozoo.plots.style import ACCENT, POSTERIOR, PRIOR, canvas, legend_once, with_unit
from geozoo.results.groups import Iteration
from geozoo.results.units import units_of

MARKERS = "os^vD"


def iteration(result: Any, var_name: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw an iterated prior's mean at each inversion, and the answer that it gave.

    The gap between the two is how far the data pulled. It closes at the fixed point, which is
    drawn only if the iteration settled. A LogNormal is drawn in its logarithm.

    Parameters
    ----------
    result : xarray.DataTree
        From `workflows.iterate`, or from a study with an `[iterate]` section.
    var_name : str, optional
        Which iterated value, as in "thickness[upper sand]". By default it is the first.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new pyplot figure. Draw several results on one to see whether
        different starts meet. Each gets its own marker.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the result's prior was not iterated, or that value was not.

    Examples
    --------
    >>> import pymc as pm
    >>> from geozoo import plots, workflows
    >>> with pm.Model() as model:
    ...     mu = pm.Normal("mu")
    ...     y = pm.Normal("y", mu, 1, observed=[0.8, 1.4, 1.1])
    >>> result = workflows.iterate(model, "mu", seed=1, method="smc", draws=100, progress=False)
    >>> plots.iteration(result).get_ylabel()
    'mu'
    """
    groups = reading.groups_of(result)
    if (history := reading.holding(groups, "fixed_point", "iteration", "prior_history")) is None:
        wanted = "what workflows.iterate returns, or a study with an [iterate] section"
        raise reading.wrong_kind("iteration", wanted, result)
    names = list(map(str, history["parameter"].values))
    name = reading.one_of("iterated value", var_name or names[0], names)
    path = history.isel(parameter=names.index(name))
    status = Iteration.read(history).status
    drawn = groups.get("posterior", {}).get(name.partition("[")[0], xr.DataArray())
    unit = path["unit"].item() if "unit" in path else units_of(drawn)
    with canvas(ax, 6.5) as ax:
        steps, prior, answer = (path[k] for k in ("inversion", "prior_mean", "posterior_centre"))
        ax.vlines(steps, prior, answer, PRIOR, lw=0.8)
        earlier = sum(line.get_label() == "prior mean" for line in ax.lines)
        look = MARKERS[earlier % len(MARKERS)] + "-"
        ax.plot(steps, prior, look, color=PRIOR, label="prior mean")
        ax.plot(steps, answer, look, color=POSTERIOR, label=f"posterior {history.statistic}")
        if status == "settled":
            ax.axhline(float(path["fixed_point"]), color=ACCENT, lw=1, label="fixed point")
        else:
            note(ax, f"No fixed point: {status}", (steps[-1], answer[-1]), 8, ha="right")
        ax.set(xlabel="Inversion", ylabel=label_of(path, unit))
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)
        legend_once(ax, edgecolor="none")
    return ax


def label_of(path: xr.Dataset, unit: str | None) -> str:
    """The axis label for one iterated value's history."""
    label = with_unit(path["parameter"].item(), unit)
    return f"Natural log of {label}" if "is_log" in path.coords and path["is_log"] else label
