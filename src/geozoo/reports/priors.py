"""Checks of the prior, for any model."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geozoo.reports import by_arviz
from geozoo.reports.names import data_label, model_of, of_data, plain, without_part
from geozoo.reports.page import Block
from geozoo.reports.style import DATA, PRIOR, intervals_by_number, literal, panels, quantiles, some
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.results.groups import summary_of
from geozoo.results.units import units_of

MUCH_NARROWED = 0.25  # of the prior's sd
MOST_OBSERVED = 6


def mostly_prior(subject: str, sd_ratio: float) -> str:
    """For a headline, if the prior gives over half of the posterior's precision."""
    from geozoo.inference.prior_checks import HALF_THE_PRECISION

    if not sd_ratio > HALF_THE_PRECISION:
        return ""
    effect = f"narrows it by {1 - sd_ratio:.0%}" if sd_ratio < 0.99 else "does not narrow it"
    return f"{subject} is mostly the prior: the seismic {effect}."


def findings(name: str, row: dict) -> list[Finding]:
    """Whether a quantity rests on the prior, from its row of sensitivities.

    Where the data set the range and the prior only moves the answer within it, the table says so.
    """
    if not row["rests_on_prior"] or _is_much_narrowed(row):
        return []
    return [
        Finding(
            Code.RESTS_ON_PRIOR,
            f"{name} rests on the prior more than on the data. Try other priors that you could "
            "defend, for it and for what it trades off against, and see if the decision holds.",
        )
    ]


def _is_much_narrowed(row: dict) -> bool:
    return row["sd_ratio"] < MUCH_NARROWED


def blocks(result: xr.DataTree) -> list[Block]:
    """Prior against posterior, and the summary's predictive check and sensitivities, if any."""
    checks = summary_of(result).get("prior", {})
    model = model_of(result)
    found = by_arviz.prior_and_posterior(result)
    if every := checks.get("predictive_p_value"):
        least_typical = sorted(every, key=every.get)[:MOST_OBSERVED]
        p_values = {name: p for name, p in every.items() if name in least_typical}
        shares = ", ".join(f"{p:.0%} for {of_data(name, model)}" for name, p in p_values.items())
        caption = (
            "The real data should look like data simulated from the prior alone. The share of "
            f"simulations that are less typical is {shares}. Only a share near zero is bad."
        )
        if len(every) > MOST_OBSERVED:
            caption += f" These are the least typical of {len(every):,} observed variables."
        found.append(
            Block(
                "Could the prior have made these data?", caption, predictive(result, list(p_values))
            )
        )
    if sensitivity := checks.get("sensitivity"):
        found.append(_sensitivity(sensitivity, model))
    return found


def _sensitivity(sensitivity: dict[str, dict], model: str | None) -> Block:
    """What each quantity rests on, beside the one test that decided it."""
    from geozoo.inference.prior_checks import HALF_THE_PRECISION, is_clear

    rows = [["Quantity", "Rests more on", "Why"]]
    for name, row in sensitivity.items():
        leaning = "the prior" if row["rests_on_prior"] else "the data"
        why = f"Its spread is {row['sd_ratio']:.0%} of the prior's."
        if is_clear(row["prior"], row["noise"]):
            moves = f"It moves by {row['prior']:.2f} with the prior, and {row['likelihood']:.2f}"
            why = f"{moves} with the data. {why}"
        if row["rests_on_prior"] and _is_much_narrowed(row):
            leaning = "the data for its range, and the prior within that"
        rows.append([plain(name, model), leaning, why])
    caption = (
        "The prior and the data are each given a little more weight, to see which moves the answer "
        "further (ArviZ's power scaling). Where the prior moves it too little to measure, the "
        f"spread decides: under {HALF_THE_PRECISION:.0%} of the prior's, the data count for more."
    )
    return Block("Sensitivity", caption, table=rows, is_prose=True)


def predictive(result: xr.DataTree, names: list[str]) -> Figure:
    """Each named variable's data, over simulations from the prior."""
    model = model_of(result)
    figure, axes = panels(len(names), 1, 0.6 + 2 * len(names), squeeze=False)
    for ax, name in zip(axes[:, 0], names, strict=True):
        draws, observed = result["prior_predictive"][name], result["observed_data"][name]
        draw = _by_time if _is_trace(observed) else _by_number
        draw(ax, draws.astype(float), observed)
        unit = units_of(observed)
        label = data_label(name, model)
        ax.set_ylabel(literal(f"{label} ({unit})" if unit else label))
        ax.use_sticky_edges = False
    axes[0, 0].legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 1))
    return figure


def _is_trace(observed: xr.DataArray) -> bool:
    """Whether it runs along two-way time. A user's own `time` may be anything."""
    is_seismic = without_part(str(observed.name)) == "seismic"
    return is_seismic and [without_part(str(dim)) for dim in observed.dims] == ["time"]


def _by_number(ax: Axes, draws: xr.DataArray, observed: xr.DataArray) -> None:
    number = intervals_by_number(ax, draws, PRIOR, "90% of the prior's")
    ax.plot(number, some(draws, 5).reshape(5, -1).T, color=PRIOR, lw=0.5)
    ax.plot(number, observed.values.ravel(), ".", color=DATA, ms=4, label="observed")
    ax.set_xlabel("Datum")


def _by_time(ax: Axes, draws: xr.DataArray, observed: xr.DataArray) -> None:
    """As traces. A line breaks at a gap in time, and where the next stack starts."""
    steps = np.diff(observed[observed.dims[0]].values)
    breaks = 1 + np.flatnonzero((steps <= 0) | (steps > 3 * np.median(steps)))
    time, data, (low, _, high), shown = (
        np.insert(np.asarray(values, float), breaks, np.nan, axis=-1)
        for values in (observed[observed.dims[0]], observed, quantiles(draws), some(draws, 5))
    )
    ax.fill_between(time, low, high, color=PRIOR, alpha=0.3, lw=0, label="90% of the prior's")
    ax.plot(time, shown.T, color=PRIOR, lw=0.5)
    ax.plot(time, data, ".-", color=DATA, ms=4, lw=1, label="observed")
    ax.set_xlabel("Two-way time (ms)")
