"""The outcome of `workflows.iterate`, whose whole posterior is under the iterated prior."""

import xarray as xr
from matplotlib.figure import Figure

from geozoo import plots
from geozoo.reports import entries
from geozoo.reports.iteration import MOST_PARAMETERS
from geozoo.reports.page import Block, rounded
from geozoo.reports.style import panels
from geozoo.results.groups import Iteration

MOST_ROWS = 30
ENDINGS = {
    "settled": "settled in {count}",
    "runaway": "ran away, and has no fixed point",
    "undetermined": "has no fixed point that the data can pin down",
    "unsettled": "had not settled after {count}",
}


def sentence(result: xr.DataTree) -> str:
    """How the iteration ended, for a headline."""
    history = result[Iteration.group]
    count = history.sizes["inversion"]
    ending = ENDINGS[Iteration.of(result).status]
    names = entries.listed(map(str, history["parameter"].values), 3)
    inversions = f"{count} inversion{'s' * (count > 1)}"
    return f"The iterated prior mean of {names} {ending.format(count=inversions)}."


def blocks(result: xr.DataTree) -> list[Block]:
    """Where each prior mean started and ended, and its path."""
    history = result[Iteration.group].to_dataset()
    how = Iteration.of(result)
    ending = "Fixed point" if how.status == "settled" else "Last prior mean"
    rows = [["Value", "Stated prior mean", ending, "Its sampling error", "Prior SD"]]
    for number in range(min(history.sizes["parameter"], MOST_ROWS)):
        one = history.isel(parameter=number)
        name = one["parameter"].item()
        sd = float(one["prior_sd"])
        means = [rounded(float(v), sd / 20) for v in (one["prior_mean"][0], one["fixed_point"])]
        error = rounded(float(one["fixed_point_error"]), digits=2)
        label = f"natural log of {name}" if one.get("is_log", False) else name
        rows.append([label, *means, error, rounded(sd)])
    about = (
        f"The posterior {how.statistic} was fed back as the prior mean, and the prior's spread "
        f"was kept. Plain iteration would keep {float(history['rates'][0]):.0%} of its error each "
        "time. The intervals in this report are under the last prior, which has seen the data, "
        "so they are a little too narrow. workflows.flat_top gives a second opinion."
    )
    caption = (
        "The gap is how far the data pull the answer from the prior mean. There is none at a fixed "
        "point, which the last step may reach with no further inversion."
    )
    return [
        Block("Where the prior mean went", about, table=rows),
        Block("The path of the iteration", caption, _paths(result)),
    ]


def _paths(result: xr.DataTree) -> Figure:
    names = result[Iteration.group]["parameter"].values[:MOST_PARAMETERS]
    figure, axes = panels(1, names.size, 3, squeeze=False)
    for number, (ax, name) in enumerate(zip(axes[0], names, strict=True)):
        plots.iteration(result, str(name), ax=ax)
        if number:
            ax.get_legend().remove()
    return figure
