"""How a basin fits its seismic picks."""

import xarray as xr
from matplotlib.figure import Figure

from geozoo.reports.page import Block
from geozoo.reports.style import ACCENT, POSTERIOR, intervals_by_number, panels


def blocks(result: xr.DataTree) -> list[Block]:
    """The picks beside what the model predicts of them, if there are any."""
    if "picked_depth" not in result.get("posterior_predictive", ()):
        return []
    caption = (
        "The picks of a line in one cell are averaged. They should lie inside the intervals, which "
        "allow for the errors of picking."
    )
    if "velocity" in result["posterior"]:
        caption += " Times are shown as depths at the velocity that was given, not the fitted one."
    return [Block("Seismic picks", caption, fit(result))]


def fit(result: xr.DataTree) -> Figure:
    """Each mean pick and its 90% predictive interval."""
    figure, ax = panels(height=3)
    predicted = result["posterior_predictive"]["picked_depth"]
    number = intervals_by_number(ax, predicted, POSTERIOR, "90% interval")
    picked = result["observed_data"]["picked_depth"].values
    ax.plot(number, picked, "s", color=ACCENT, ms=3, label="picked")
    ax.set(xlabel="Pick", ylabel="Depth (m)")
    ax.invert_yaxis()
    ax.legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 1))
    return figure
