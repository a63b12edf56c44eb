"""Where the next measurement would be worth most."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from geozoo.errors import InputError, require
from geozoo.plots import reading
from geozoo.plots.labels import note
from geozoo.plots.style import ACCENT, DATA, POSTERIOR, canvas, legend_below, literal

MOST_NAMED = 20
BENEFIT = "Benefit of one measurement"


def design_map(
    result: Any,
    *,
    positions: ArrayLike | None = None,
    chosen: xr.Dataset | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each candidate measurement's benefit at its position, and number the chosen ones.

    The benefit is how far that measurement alone would lower the design's criterion, in the
    criterion's own units. Candidates along a line give a curve, and those over an area give a
    map. Candidates with no positions give bars, for the best 20 and the first 20 chosen.

    Parameters
    ----------
    result : xarray.Dataset or xarray.DataTree
        From `Design.rank`, or from a study with a design, which has its own positions and choice.
    positions : array_like, optional
        In metres, in the order of the `Candidates`: one x for each, or rows of x and y.
    chosen : xarray.Dataset, optional
        From `Design.choose`, for the same candidates.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the result ranks no candidates, or the positions or the choice do not match them.

    Examples
    --------
    >>> from geozoo import plots, workflows
    >>> design = workflows.Design(workflows.Linearised([[1, 0]], prior=1, noise=1))
    >>> wells = workflows.Candidates([[1, 0], [1, 1], [0, 1]], noise=1)
    >>> ranking, best = design.rank(wells), design.choose(wells, 1)
    >>> plots.design_map(ranking, positions=[0, 100, 200], chosen=best).get_xlabel()
    'x (m)'
    """
    groups = reading.groups_of(result)
    ranking = reading.holding(groups, "score", "design_ranking")
    if ranking is None or "candidate" not in ranking.dims:
        wanted = "what Design.rank returns, or a study whose design has candidates"
        raise reading.wrong_kind("design_map", wanted, result)
    ranking = ranking.sortby("index")
    if positions is not None:
        ranking = ranking.drop_vars(["x", "y"], errors="ignore").assign(_placed(positions, ranking))
    picks = _picks(groups.get("design_choice") if chosen is None else chosen, ranking)
    along = [axis for axis in "xy" if axis in ranking and np.ptp(ranking[axis].values)] or ["x"]
    with canvas(ax) as ax:
        if "x" not in ranking:
            _bars(ax, ranking, picks)
            return ax
        if len(along) == 2:
            _over_area(ax, ranking, groups.get("design_worth", xr.Dataset()))
        else:
            ordered = ranking.sortby(along[0])
            ax.plot(ordered[along[0]], ordered["benefit"], ".-", ms=3, color=POSTERIOR)
            ax.set(xlabel=f"{along[0]} (m)", ylabel=BENEFIT, ylim=(0, None))
        ax.ticklabel_format(useOffset=False, scilimits=(-5, 9))
        x, y = (ranking[key].values[picks] for key in [*along, "benefit"][:2])
        if picks.size:
            ax.plot(x, y, "o", ms=9, mfc="none", mec=ACCENT, mew=1.8, label="chosen")
        for i in range(min(picks.size, MOST_NAMED)):
            note(ax, i + 1, (x[i], y[i]))
        if ax.get_legend_handles_labels()[0]:
            legend_below(ax, 2)
    return ax


def _placed(positions: ArrayLike, ranking: xr.Dataset) -> dict[str, tuple]:
    """The positions, checked, as variables of the ranking."""
    count = ranking.sizes["candidate"]
    wanted = f"positions must be {count} finite numbers, or as many rows of x and y."
    try:
        points = np.asarray(positions, float)
    except (TypeError, ValueError):
        raise InputError(wanted) from None
    require(
        points.shape in ((count,), (count, 1), (count, 2)) and np.isfinite(points).all(), wanted
    )
    columns = points.reshape(count, -1).T
    return {axis: ("candidate", values) for axis, values in zip("xy", columns, strict=False)}


def _picks(chosen: Any, ranking: xr.Dataset) -> np.ndarray:
    """The chosen candidates' rows in the ranking, best first."""
    if chosen is None:
        return np.zeros(0, int)
    wanted = "chosen must be what Design.choose returns for the candidates that were ranked."
    require(
        isinstance(chosen, xr.Dataset | xr.DataTree)
        and "index" in chosen
        and "benefit" in chosen
        and np.isin(chosen["index"], ranking["index"]).all(),
        wanted,
    )
    picks = np.searchsorted(ranking["index"].values, chosen["index"].values)
    # The first choice adds to no other, so its benefit is the one that it was ranked by.
    own, ranked = chosen["benefit"].values[:1], ranking["benefit"].values[picks[:1]]
    require(np.allclose(own, ranked, rtol=1e-3, atol=0), wanted)
    return picks


def _over_area(ax: Axes, ranking: xr.Dataset, measured: xr.Dataset) -> None:
    """As cells if the candidates roughly fill a grid, and otherwise as dots."""
    x, y = ranking["x"].values, ranking["y"].values
    drawn: Any
    if np.unique(x).size * np.unique(y).size <= 4 * x.size and min(np.ptp(x), np.ptp(y)) > 0:
        grid = ranking[["x", "y", "benefit"]].to_dataframe().pivot_table("benefit", "y", "x")
        drawn = ax.pcolormesh(grid.columns, grid.index, grid, cmap="viridis")
    else:
        drawn = ax.scatter(x, y, 40, ranking["benefit"].values, cmap="viridis")
    ax.figure.colorbar(drawn, ax=ax, label=BENEFIT, shrink=0.8)
    if "y" in measured:
        ax.scatter(measured["x"], measured["y"], 7, DATA, ec="white", lw=0.3, label="measured")
    ax.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    ax.locator_params(nbins=4)
    if np.abs(x).max() >= 1e5:  # map coordinates are wide
        ax.locator_params(axis="x", nbins=2)


def _bars(ax: Axes, ranking: xr.Dataset, picks: np.ndarray) -> None:
    """The best few, and the chosen ones, which may rank lower since they overlap least."""
    order = np.argsort(-ranking["benefit"].values, kind="stable")
    best = order[np.isin(order, np.r_[order[:MOST_NAMED], picks[:MOST_NAMED]])]
    taken, benefit = np.isin(best, picks), ranking["benefit"].values[best]
    for own, colour, label in ((taken, ACCENT, "chosen"), (~taken, POSTERIOR, None)):
        ax.barh(np.flatnonzero(own), benefit[own], color=colour, label=label)
    for row in np.flatnonzero(taken):
        note(ax, picks.tolist().index(best[row]) + 1, (benefit[row], row), 0, va="center")
    names = list(map(literal, ranking["candidate"].values[best]))
    ax.set_yticks(range(best.size), names, fontsize=8)
    ax.set(xlabel=BENEFIT, ylim=(best.size - 0.4, -0.6))
    if taken.any():
        legend_below(ax, 1)
