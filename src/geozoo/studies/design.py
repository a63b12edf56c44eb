"""A study's [design] section: where to measure next."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import xarray as xr
from pydantic import Field, NonNegativeFloat, PositiveFloat

from geozoo.errors import InputError, require
from geozoo.formats.export import write_csv
from geozoo.results.groups import DesignWorth
from geozoo.studies.inputs import Source
from geozoo.studies.keys import ColumnKey, Section

if TYPE_CHECKING:
    from geozoo.workflows import Candidates, Design, Linearised

FILE = "design.csv"
DEFAULT_COUNT = 10
COST = ("cost", "price", "penalty")


class DesignKeys(Section):
    criterion: Literal["A", "D", "E"] = Field(
        "A",
        description='What the measurements should reduce. `"A"` is the mean variance, `"D"` the '
        'log determinant of the covariance, and `"E"` the variance in the worst direction.',
    )
    count: int | None = Field(
        None,
        ge=1,
        le=500,
        description="How many measurements to choose together. By default it is 10, or as many "
        "as the budget buys.",
    )
    budget: PositiveFloat | None = Field(
        None, description="The greatest total cost of the chosen measurements."
    )
    cost_weight: NonNegativeFloat = Field(
        0.0, description="The fall in the criterion that a unit of cost must buy."
    )

    def check(self, cost: np.ndarray) -> None:
        """Refuse a count or a budget that candidates of these costs cannot meet."""
        require(
            (self.count or 0) <= cost.size,
            f"design.count is {self.count}, but there are only {cost.size} candidates.",
        )
        require(
            self.budget is None or not cost.size or self.budget >= cost.min(),
            f"design.budget buys nothing: the cheapest candidate costs "
            f"{cost.min(initial=np.inf):g}.",
        )

    def build(self, problem: "Linearised", targets: Any = None) -> "Design":
        """The design that these keys ask for."""
        from geozoo import workflows

        return workflows.Design(
            problem, self.criterion, targets=targets, cost_weight=self.cost_weight
        )


def read_costs(source: Source, key: ColumnKey | None) -> np.ndarray | None:
    """The table's column of costs, if it has one. None may be negative."""
    cost = source.optional("cost", key, "", COST)
    for row in np.flatnonzero([] if cost is None else cost < 0)[:1]:
        raise InputError(
            f"{source.table.path}, line {source.table.lines[row]}: a cost cannot be negative."
        )
    return cost


def read_cost_map(
    source: Source, key: ColumnKey | None, nodes: np.ndarray, stations: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The nodes of a map of costs, and their costs, less any incomplete rows."""
    costs = read_costs(source, key)
    costs = source.required("cost", None, "") if costs is None else costs
    rows = source.complete_rows(*nodes.T, costs)
    require_nearby(source, nodes[rows], stations)
    return nodes[rows], costs[rows]


def require_nearby(source: Source, points: np.ndarray, stations: np.ndarray) -> None:
    """Refuse points that lie further from the stations than the survey is wide."""
    reach = np.ptp(stations, axis=0).max()
    overlap = (points.min(0) <= stations.max(0) + reach) & (
        points.max(0) >= stations.min(0) - reach
    )
    require(
        overlap.all(), f"{source.table.path}: it lies far from the stations. Check its coordinates."
    )


def groups(
    design: "Design",
    keys: DesignKeys,
    about: str,
    candidates: "Candidates | None",
    locations: dict[str, np.ndarray],
    scenarios: dict[str, "Candidates"] | None = None,
) -> dict[str, xr.Dataset]:
    """The result's design groups: the worth of the data, and any ranking, choice and scenarios.

    `about` names the targets, and `locations` holds the candidates' coordinates in metres.
    """
    worth = DesignWorth(
        criterion=design.criterion, value=design.value, about=about, cost_weight=design.cost_weight
    )
    found = {"design_worth": design.worth().to_dataset()}
    if scenarios:
        ranked = design.scenarios(scenarios)
        found["design_scenarios"] = ranked.assign(
            affordable=ranked["cost"] <= (keys.budget or np.inf)
        )
    if candidates is not None:
        ranking = design.rank(candidates)
        count = keys.count or (
            None if keys.budget else min(DEFAULT_COUNT, ranking.sizes["candidate"])
        )
        choice = design.choose(candidates, count, budget=keys.budget)
        for name, table in {"design_ranking": ranking, "design_choice": choice}.items():
            found[name] = table.assign(
                {k: ("candidate", v[table["index"].values]) for k, v in locations.items()}
            )
    return {name: group.assign_attrs(worth.stored()) for name, group in found.items()}


def export(result: xr.DataTree, folder: Path) -> None:
    """Write the candidates by their own score, with each one's rank in the chosen set, if any."""
    if "design_ranking" not in result:
        return
    ranking, chosen = result["design_ranking"], result["design_choice"]["index"].values.tolist()
    columns: dict[str, Any] = {
        "rank": range(1, ranking.sizes["candidate"] + 1),
        "candidate": ranking["candidate"].values.tolist(),
    }
    columns |= {f"{axis} (m)": ranking[axis].values for axis in "xy" if axis in ranking}
    columns |= {name: ranking[name].values for name in ("benefit", "cost", "score")}
    ranks = {index: rank for rank, index in enumerate(chosen, 1)}
    columns["chosen"] = [ranks.get(index, "") for index in ranking["index"].values.tolist()]
    write_csv(folder / FILE, "", columns)


def summary(result: xr.DataTree) -> dict[str, Any]:
    """The `design` entry of summary.json."""
    worth = DesignWorth.of(result)
    found: dict[str, Any] = {
        "criterion": worth.criterion,
        "targets": worth.about,
        "value": worth.value,
    }
    for key, group in (("chosen", "design_choice"), ("scenarios", "design_scenarios")):
        if group in result:
            rows = result[group].to_dataset().drop_vars("index").to_dataframe().rename_axis("name")
            found[key] = rows.reset_index().to_dict("records")
    return found
