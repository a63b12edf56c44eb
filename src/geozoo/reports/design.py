"""Where to measure next, for any study with a design."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

from geozoo import plots
from geozoo.plots.labels import note
from geozoo.reports.names import stem_and_label
from geozoo.reports.page import Block, rounded
from geozoo.reports.style import ACCENT, POSTERIOR, PRIOR, literal, panels
from geozoo.results.groups import DesignWorth

CRITERIA = {"A": "mean variance", "D": "log determinant", "E": "largest eigenvalue"}
MOST_ROWS = 20
MOST_OFF = 1.3  # the factor by which the linearised benefits may be off without remark


def advice(result: xr.DataTree) -> str:
    """What to measure next and what it would gain, in a sentence or two."""
    worth = DesignWorth.of(result)
    said = []
    if "design_scenarios" in result:
        table = result["design_scenarios"]
        sound = table["scenario"].values[table["affordable"].values & (table["score"].values > 0)]
        said.append(
            f"The best scenario is '{sound[0]}'."
            if sound.size
            else "No scenario is both affordable and worth its cost."
        )
    if "design_choice" not in result:
        return (
            " ".join(said)
            or f"The {CRITERIA[worth.criterion]} of {worth.about} is {worth.value:.3g}."
        )
    choice = result["design_choice"]
    if not (count := choice.sizes["candidate"]):
        return " ".join([*said, "No new measurement is worth its cost."])
    fall, what = (
        float(choice["benefit"].sum()),
        "new measurement" if count == 1 else f"{count} new measurements",
    )
    effect = f"gain {fall / 2 / np.log(2):.1f} bits"
    if worth.criterion != "D":
        effect = f"narrow the spread by {1 - np.sqrt(1 - fall / worth.value):.0%}"
    return " ".join([*said, f"The best {what} would {effect}."])


def blocks(result: xr.DataTree) -> list[Block]:
    """Scenarios, the chosen candidates, and the worth of the data so far, if there is a design."""
    if "design_worth" not in result:
        return []
    worth = DesignWorth.of(result)
    found = []
    now = (
        f"Benefit is the fall in the {CRITERIA[worth.criterion]} of {worth.about}, now "
        f"{rounded(worth.value, digits=4)}{' when linearised' * ('design_check' in result)}."
    )
    if "design_scenarios" in result:
        caption = f"{now} The score is the benefit less {worth.cost_weight:g} times the cost."
        caption = caption if worth.cost_weight else now
        found.append(
            Block("Scenarios", caption, table=_table(result["design_scenarios"], "scenario"))
        )
    if "design_ranking" in result:
        picture = worth_map(result) if "x" in result["design_ranking"] else None
        caption = (
            f"{now} The chosen set allows for overlap, so each benefit is what it adds to those "
            f"above."
        )
        found += [
            Block(
                "Where to measure next",
                caption,
                picture,
                _table(result["design_choice"], "candidate"),
            ),
            Block(
                "Benefit against cost",
                "The chosen set as it grows, and each candidate alone if their costs differ.",
                benefit_and_cost(result),
            ),
        ]
    if "design_check" in result and np.isfinite(result["design_check"]["by_draws"]).all():
        found.append(_check(result["design_check"]))
    if result["design_worth"].sizes["measurement"]:
        caption = "How far the criterion would rise without each one."
        found.append(Block("Worth of the data so far", caption, existing(result)))
    return found


def worth_map(result: xr.DataTree) -> Figure:
    """Each candidate's benefit on a map or a profile, with the chosen ones numbered."""
    ranking = result["design_ranking"]
    if "y" in ranking:
        width, height = (np.ptp(ranking[axis].values) for axis in "xy")
        figure, ax = panels(height=float(np.clip(8 * height / max(width, 1e-9), 3, 6)))
        figure.set_layout_engine("compressed")
    else:
        figure, ax = panels(height=3)
    plots.design_map(result, ax=ax)
    if "geometry" in result:  # as a basin's other maps are
        for axis in (ax.xaxis, ax.yaxis)[: 1 + ("y" in ranking)]:
            axis.set_major_formatter(lambda metres, _: f"{metres / 1000:.7g}")
            axis.set_label_text(axis.get_label_text().replace("(m)", "(km)"))
    return figure


def benefit_and_cost(result: xr.DataTree) -> Figure:
    """Benefit against cost for the chosen set, and for each candidate if their costs differ."""
    ranking, choice = result["design_ranking"], result["design_choice"]
    cost, benefit = ranking["cost"].values, ranking["benefit"].values
    if np.ptp(cost):
        figure, (alone, together) = panels(1, 2, 3.2)
        taken = np.isin(ranking["index"], choice["index"])
        alone.scatter(cost, benefit, 8, PRIOR, lw=0, label="candidates", rasterized=True)
        alone.scatter(cost[taken], benefit[taken], 16, ACCENT, label="chosen")
        alone.set(xlabel="Cost", ylabel="Benefit")
    else:
        figure, together = panels(height=2.8)
    together.plot(
        *(np.r_[0, choice[key].values.cumsum()] for key in ("cost", "benefit")),
        "o-",
        ms=4,
        color=ACCENT,
        label="chosen set",
    )
    if "design_scenarios" in result:
        for row in result["design_scenarios"].to_dataset().to_dataframe().itertuples():
            together.plot(row.cost, row.benefit, "s", color=POSTERIOR, zorder=4)
            note(together, row.Index, (row.cost, row.benefit))
        together.margins(x=0.1)
    together.set(xlabel="Total cost", ylabel="Total benefit")
    for ax in figure.axes:
        ax.legend(frameon=False)
    return figure


def existing(result: xr.DataTree) -> Figure:
    """Bars of the worth of the most valuable measurements already made."""
    worth = result["design_worth"].to_dataset()
    best = worth.sortby("worth", ascending=False).isel(measurement=slice(MOST_ROWS))
    figure, ax = panels(height=1 + 0.17 * best.sizes["measurement"])
    labels = [literal(_named(result, str(name))) for name in best["measurement"].values]
    if "x" in best:
        locations = np.column_stack([best[axis] for axis in "xy" if axis in best])
        labels = [
            f"station at {', '.join(f'{v:.0f}' for v in p)}" if np.isfinite(p).all() else name
            for name, p in zip(labels, locations, strict=True)
        ]
    ax.barh(range(len(labels)), best["worth"], color=POSTERIOR, tick_label=labels)
    ax.tick_params(axis="y", labelsize=8)
    count = worth.sizes["measurement"]
    ax.set_xlabel("Worth" + (f", of the best {len(labels)} of {count}" * (len(labels) < count)))
    ax.set_ylabel("Measurement")
    ax.invert_yaxis()
    return figure


def _named(result: xr.DataTree, measurement: str) -> str:
    """A datum such as "basement_depth[2]" by its own name, if the data have names."""
    name, number = stem_and_label(measurement)
    if number.isdigit() and name in result.get("observed_data", ()):
        data = result["observed_data"][name]
        if data.ndim == 1 and (labels := data[data.dims[0]].values).dtype.kind in "UO":
            return f"{name.replace('_', ' ')} at {labels[int(number)]}"
    return measurement


def _check(check: xr.DataTree) -> Block:
    """The linearised benefits against those from posterior draws."""
    linear, drawn = check["benefit"].values, check["by_draws"].values
    figure, ax = panels(height=3.2)
    ax.plot(linear, drawn, "o", ms=4, color=POSTERIOR)
    ax.axline((0, 0), slope=1, color=PRIOR, lw=1)
    ax.set(xlabel="Benefit, linearised", ylabel="Benefit, from posterior draws")
    caption = "If the linearisation holds, the points follow the line."
    if min(np.ptp(linear), np.ptp(drawn)) > 0:
        caption += f" Their rank correlation is {stats.spearmanr(linear, drawn)[0]:.2f}."
    if linear.any():
        ratio = linear @ drawn / (linear @ linear)
        caption += f" The draws give {ratio:.1f} times the linearised benefits"
        is_off = not 1 / MOST_OFF < ratio < MOST_OFF
        caption += ", so take the sizes of those benefits as rough." if is_off else "."
    return Block("A check without linearising", caption, figure)


def _table(table: xr.DataTree, dim: str) -> list[list[str]]:
    """The first rows of a ranking along `dim`, under their headings."""
    axes = [axis for axis in "xy" if axis in table]
    columns = [name for name in ("benefit", "cost", "score", "value") if name in table]
    rows = [
        [
            dim.capitalize(),
            *(f"{axis} (m)" for axis in axes),
            *(name.capitalize().replace("Value", "Criterion after") for name in columns),
        ]
    ]
    for i, name in enumerate(table[dim].values[:MOST_ROWS]):
        label = str(name) if table[dim].dtype.kind in "UO" else f"{i + 1}"
        label += " (over budget)" * ("affordable" in table and not table["affordable"][i])
        rows.append(
            [
                label,
                *(rounded(table[a].values[i], 10) for a in axes),
                *(rounded(table[n].values[i], digits=4) for n in columns),
            ]
        )
    return rows
