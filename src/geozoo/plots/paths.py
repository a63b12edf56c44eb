"""Where a well runs, beside where its survey says that it does."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes

from geozoo.errors import require
from geozoo.plots import holes, reading
from geozoo.plots.holes import Hole
from geozoo.plots.labels import note
from geozoo.plots.style import (
    ACCENT,
    DATA,
    POSTERIOR,
    PRIOR,
    canvas,
    downwards,
    legend_once,
    literal,
    quantiles,
    some,
    title,
)
from geozoo.results.interval import Z90

AXES = {"east": "East", "north": "North", "depth": "Down"}


def well_path(
    result: Any,
    view: Literal["section", "plan", "east", "north", "depth"] = "section",
    *,
    coords: Mapping[str, Any] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a well's inferred path beside its surveyed one.

    A result of plain `pm.sample`, or of a model whose `position` was replaced, holds only the log
    points. They are drawn as points.

    Parameters
    ----------
    result : xarray.DataTree or xarray.Dataset
        From `workflows.sample`, `WellPath.paths`, `studies.run` or a saved `posterior.nc`. Of a
        joint model with several well paths, pass `geozoo.part(result, name)`.
    view : {"section", "plan", "east", "north", "depth"}
        "section" is from the side, along the line from the hole's first point to its last, and
        "plan" is from above. The others show the correction in that direction down the hole: the
        inferred position less the surveyed one, in metres, with the 90% intervals of the survey
        alone and of the posterior. A positive depth correction means that the well is deeper.
    coords : mapping, optional
        Which well, as in `{"well": "S-1"}`. By default a plan shows them all, and the other views
        show the first.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the result has no well path, or lacks the well.

    Examples
    --------
    These made-up draws stand in for a well path's result.

    >>> import arviz as az
    >>> import numpy as np
    >>> from geozoo import plots
    >>> points = [[0, 0, 1000], [200, 0, 1100], [500, 0, 1120]]
    >>> draws = np.random.default_rng(1).normal(points, 3, (4, 100, 3, 3))
    >>> idata = az.from_dict(
    ...     {"posterior": {"position": draws}}, dims={"position": ["point", "axis"]}
    ... )
    >>> plots.well_path(idata).get_ylabel()
    'Depth (m)'
    """
    groups, _ = reading.drawable("well_path", result, holes.every)
    if not (found := holes.every(groups)):
        wanted = "a well path's result, or what WellPath.paths returns"
        raise reading.wrong_kind("well_path", wanted, result)
    reading.one_of("view", view, ["section", "plan", *AXES])
    if asked := reading.checked(coords, *["well"] * (found[0].measured_depth is not None)):
        name = reading.one_of("well", asked["well"], [hole.name for hole in found])
        found = [hole for hole in found if hole.name == name]
    with canvas(ax) as ax:
        if view == "plan":
            _plan(ax, found)
        elif view == "section":
            _from_the_side(ax, found[0])
        else:
            _correction(ax, found[0], view)
    return ax


def _plan(ax: Axes, found: list[Hole]) -> None:
    for hole in found:
        is_whole = hole.measured_depth is not None
        drawn, surveyed = ("-", "--") if is_whole else (".", "+")
        east, north = some(hole.draws, 30).T[:2] / 1000
        ax.plot(east, north, drawn, color=ACCENT, lw=0.4, ms=2, alpha=0.5)[0].set_label("inferred")
        if hole.surveyed is not None:
            ax.plot(*hole.surveyed.T[:2] / 1000, surveyed, color=DATA, lw=1, label="surveyed")
            note(ax, hole.name, hole.surveyed[0, :2] / 1000, -12)
    ax.set(xlabel="Easting (km)", ylabel="Northing (km)")
    ax.set_aspect("equal", "box" if ax.collections else "datalim")  # a map keeps its own extent
    ax.ticklabel_format(useOffset=False)
    ax.locator_params(nbins=4)
    legend_once(ax, fontsize=8)


def _from_the_side(ax: Axes, hole: Hole) -> None:
    low, middle, high = quantiles(hole.draws)
    start, end = (middle if hole.surveyed is None else hole.surveyed)[[0, -1], :2]
    length = np.linalg.norm(end - start)
    direction = (end - start) / length if length > 1 else np.array([1.0, 0.0])
    if hole.measured_depth is not None and hole.surveyed is not None:
        holes.in_plane(ax, hole.draws, hole.surveyed, {"start": start, "direction": direction})
        title(ax, literal(hole.name))
    else:
        along = (middle[:, :2] - start) @ direction
        near, _, far = quantiles(((hole.draws[..., :2] - start) * direction).sum("axis"))
        ax.vlines(along, low[:, 2], high[:, 2], ACCENT, lw=1)
        ax.hlines(middle[:, 2], near, far, ACCENT, lw=1)
        ax.plot(along, middle[:, 2], ".", color=ACCENT, label="inferred, with 90% intervals")
        if hole.surveyed is not None:
            along = (hole.surveyed[:, :2] - start) @ direction
            ax.plot(along, hole.surveyed[:, 2], "+", color=DATA, label="surveyed")
    ax.set(xlabel="Distance from the first point (m)", ylabel="Depth (m)")
    downwards(ax)
    ax.legend()


def _correction(ax: Axes, hole: Hole, axis: str) -> None:
    require(
        hole.surveyed is not None,
        "This result has no prior draws to stand for the survey. Pass problem.paths(idata).",
    )
    assert hole.surveyed is not None and hole.survey_sd is not None
    i, along = list(AXES).index(axis), hole.measured_depth
    if along is None:
        along = np.arange(1, len(hole.surveyed) + 1)
        ax.set_xlabel("Log point")
        ax.locator_params(axis="x", integer=True)
    else:
        first = max(int(hole.survey_sd.any(axis=1).argmax()) - 2, 0)  # where the errors start
        ax.set(xlabel="Measured depth (m)", xlim=(along[first], along[-1]))
    low, middle, high = quantiles(hole.draws[..., i]) - hole.surveyed[:, i]
    reach = Z90 * hole.survey_sd[:, i]
    ax.fill_between(along, -reach, reach, color=PRIOR, alpha=0.3, lw=0, label="survey alone")
    ax.fill_between(along, low, high, color=POSTERIOR, alpha=0.4, lw=0, label="with seismic")
    ax.plot(along, middle, color=POSTERIOR)
    ax.set_ylabel(f"{AXES[axis]} (m)")
    if axis == "depth":
        downwards(ax)
    ax.legend(loc="upper left", edgecolor="none")
