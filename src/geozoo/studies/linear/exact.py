"""What the two exactly solved studies share: their draws, and their scenarios."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from geozoo._progress import Progress
from geozoo.errors import require
from geozoo.formats.table import labels
from geozoo.studies import design
from geozoo.studies.base import Study, WithProblem
from geozoo.studies.design import DesignKeys
from geozoo.studies.inputs import Source
from geozoo.studies.keys import ColumnKey, TableFile

DRAWS = 500
MAX_SCENARIOS = 12


class ScenariosKeys(TableFile):
    scenario: str | int | None = None
    reading: ColumnKey | None = None
    cost: ColumnKey | None = None


@dataclass(frozen=True, eq=False)
class Prospects:
    """Measurements not yet made. `readings` is what they then read, if known."""

    places: dict[str, np.ndarray]
    cost: np.ndarray
    readings: np.ndarray | None = None

    def __getitem__(self, rows: np.ndarray) -> "Prospects":
        readings = None if self.readings is None else self.readings[rows]
        return Prospects({k: v[rows] for k, v in self.places.items()}, self.cost[rows], readings)


@dataclass(frozen=True, eq=False)
class Prepared(WithProblem[Any]):
    candidates: Prospects
    scenarios: dict[str, Prospects]
    groups: dict[str, xr.Dataset] = field(default_factory=dict)  # for the figures


def read_scenarios(
    source: Source, keys: ScenariosKeys, places: dict[str, np.ndarray], unit: str, price: Any
) -> dict[str, Prospects]:
    """`price` gives the cost of places, where the file does not."""
    column = source.column("scenario", keys.scenario, ("scenario", "name", "line", "option"))
    require(column, f"{source.table.path}: no column names the scenarios; {source.table.listing()}")
    assert column is not None
    cost, readings = (
        design.read_costs(source, keys.cost),
        source.optional("reading", keys.reading, unit, ["reading"]),
    )
    rows, names = source.complete_rows(*places.values(), cost), labels(column.cells)
    require(names[rows].all(), f"{source.table.path}: every row needs its scenario's name.")
    require(len(set(names[rows])) <= MAX_SCENARIOS, f"The limit is {MAX_SCENARIOS} scenarios.")
    known = Prospects(places, np.zeros(rows.size) if cost is None else cost, readings)[rows]
    known = replace(known, cost=price(*known.places.values())) if cost is None else known
    return {str(name): known[names[rows] == name] for name in dict.fromkeys(names[rows])}


class ExactStudy(Study):
    default_method: ClassVar[str] = "exact"
    targets: ClassVar[str]

    design: DesignKeys = DesignKeys()

    def fit(self, problem: Prepared, progress: bool) -> xr.DataTree:
        from geozoo.workflows._flat import FlatModel
        from geozoo.workflows.sampling import complete

        if self.method != "exact":
            return super().fit(problem, progress)
        model, rng = problem.model(), np.random.default_rng(self.seed)
        chains, draws = self.sampler.chains, self.sampler.draws or DRAWS
        white = problem.problem._linear.draw(chains * draws, rng)
        result = FlatModel(model).result(white.reshape(chains, draws, -1))
        with Progress(progress) as bars:
            complete(result, model, rng, bars)
        result["posterior"].attrs.update(method="exact", seed=self.seed)
        return result

    def extend(self, result: xr.DataTree, problem: Prepared, progress: bool) -> None:
        from geozoo import workflows

        linear, forward = problem.problem._linear, problem.problem.forward
        noise = float(np.median(linear.noise))

        def pool(one: Prospects) -> Any:
            return workflows.Candidates(forward(*one.places.values()), noise, cost=one.cost)

        pools = {name: pool(one) for name, one in problem.scenarios.items()}
        plan = self.design.build(
            workflows.Linearised(linear.forward, linear.root @ linear.root.T, linear.noise)
        )
        groups = design.groups(
            plan,
            self.design,
            self.targets,
            pool(problem.candidates),
            problem.candidates.places,
            pools,
        )
        cases = [
            _moments(
                replace(linear, forward=linear.forward[:0], data=np.zeros(0), noise=np.zeros(0))
            ),
            _moments(linear),
        ]
        for name, one in problem.scenarios.items():
            readings = np.full(one.cost.size, np.nan) if one.readings is None else one.readings
            more = {
                "data": np.r_[linear.data, readings],
                "noise": np.r_[linear.noise, np.full(one.cost.size, noise)],
            }
            cases.append(
                _moments(
                    replace(linear, forward=np.vstack([linear.forward, pools[name].rows]), **more)
                )
            )
        groups["cases"] = xr.concat(cases, "case").assign_coords(
            label=("case", ["prior", "data so far", *pools])
        )
        points = [
            (i, *place)
            for i, one in enumerate(problem.scenarios.values(), 2)
            for place in zip(*one.places.values(), strict=True)
        ]
        columns = np.reshape(points, (-1, 1 + len(problem.candidates.places))).T
        groups["proposed"] = xr.Dataset(
            {
                k: ("point", v)
                for k, v in zip(["case", *problem.candidates.places], columns, strict=True)
            }
        )
        for name, group in (groups | problem.groups).items():
            result[name] = group

    def export_names(self) -> list[str]:
        return [design.FILE]

    def export(self, result: xr.DataTree, folder: Path) -> None:
        design.export(result, folder)


def _moments(linear: Any) -> xr.Dataset:
    mean, covariance = linear.posterior()
    variables = {"mean": ("parameter", mean), "sd": ("parameter", np.sqrt(covariance.diagonal()))}
    return xr.Dataset(
        variables | {"A": covariance.diagonal().mean(), "D": np.linalg.slogdet(covariance)[1]}
    )
