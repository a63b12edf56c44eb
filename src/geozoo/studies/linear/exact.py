"""What the two exactly solved studies share: their draws, and their scenarios."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from pydantic import Field

from geozoo.errors import require
from geozoo.formats.table import labels
from geozoo.models.linear.gaussian import LinearGaussian
from geozoo.results.codes import Code
from geozoo.results.data_findings import DataFindings
from geozoo.results.findings import Finding
from geozoo.results.groups import DesignWorth
from geozoo.studies import design, stated
from geozoo.studies.base import Study, WithProblem
from geozoo.studies.design import DesignKeys
from geozoo.studies.exact import exact_result
from geozoo.studies.inputs import Places, Source
from geozoo.studies.keys import ColumnKey, TableFile
from geozoo.studies.linear.findings import about_data
from geozoo.studies.wild_data import Observed

DRAWS = 500
MAX_SCENARIOS = 12


class ScenariosKeys(TableFile):
    scenario: str | int | None = Field(
        None, description="The column that names the scenario to which each row belongs."
    )
    reading: ColumnKey | None = Field(
        None,
        description="What each measurement would read. It is optional, and lets the report draw "
        "the estimate after the scenario.",
    )
    cost: ColumnKey | None = Field(
        None, description="The cost of each measurement, which is optional."
    )


@dataclass(frozen=True, eq=False)
class CandidateSet:
    """Measurements not yet made, with their coordinates by axis, and their readings if known."""

    positions: dict[str, np.ndarray]
    cost: np.ndarray
    readings: np.ndarray | None = None

    def __getitem__(self, rows: np.ndarray) -> "CandidateSet":
        readings = None if self.readings is None else self.readings[rows]
        return CandidateSet(
            {k: v[rows] for k, v in self.positions.items()}, self.cost[rows], readings
        )


@dataclass(frozen=True, eq=False)
class ProblemAndCandidates(WithProblem[Any]):
    """A problem, the candidates to choose freely among, and the named scenarios to rank."""

    places: Places  # of its data
    candidates: CandidateSet
    scenarios: dict[str, CandidateSet]
    groups: dict[str, xr.Dataset] = field(default_factory=dict)  # for the figures


def read_scenarios(
    source: Source, keys: ScenariosKeys, positions: dict[str, np.ndarray], unit: str, price: Any
) -> dict[str, CandidateSet]:
    """The table's rows, by scenario. `price` gives the cost of positions if the file does not."""
    column = source.column("scenario", keys.scenario, ("scenario", "name", "line", "option"))
    require(column, f"{source.table.path}: no column names the scenarios; {source.table.listing()}")
    assert column is not None
    cost, readings = (
        design.read_costs(source, keys.cost),
        source.optional("reading", keys.reading, unit, ["reading"]),
    )
    rows, names = source.complete_rows(*positions.values(), cost), labels(column.cells)
    require(names[rows].all(), f"{source.table.path}: every row needs its scenario's name.")
    require(len(set(names[rows])) <= MAX_SCENARIOS, f"The limit is {MAX_SCENARIOS} scenarios.")
    known = CandidateSet(positions, np.zeros(rows.size) if cost is None else cost, readings)[rows]
    known = replace(known, cost=price(*known.positions.values())) if cost is None else known
    return {str(name): known[names[rows] == name] for name in dict.fromkeys(names[rows])}


class ExactStudy(Study):
    """A study of a linear Gaussian problem. `targets` says in words what a design reduces."""

    default_method: ClassVar[str] = "exact"
    targets: ClassVar[str]
    public_class: ClassVar[type]
    observed: ClassVar[Observed]
    assumptions: ClassVar[str]  # the keys that the data could contradict, in words

    design: DesignKeys = Field(
        DesignKeys(), description="How the next measurements are ranked and chosen."
    )

    def fit(self, problem: ProblemAndCandidates, progress: bool) -> xr.DataTree:
        linear = problem.problem.setup
        if self.method == "exact":
            shape = (self.sampler.chains, self.sampler.draws or DRAWS)
            result = exact_result(problem.model(), linear.draw, shape, self.seed, progress)
        else:
            result = super().fit(problem, progress)
        stated.as_checked(result)
        found = about_data(linear, self.observed, problem.places, result, self.assumptions)
        DataFindings(findings=found, screened=self.observed.data).write(result[DataFindings.group])
        return result

    def extend(self, result: xr.DataTree, problem: ProblemAndCandidates, progress: bool) -> None:
        from geozoo import workflows

        linear, forward = problem.problem.setup, problem.problem.forward
        noise = float(np.median(linear.noise))

        def pool(one: CandidateSet) -> Any:
            return workflows.Candidates(forward(*one.positions.values()), noise, cost=one.cost)

        pools = {name: pool(one) for name, one in problem.scenarios.items()}
        plan = self.design.build(
            workflows.Linearised(linear.forward, linear.root @ linear.root.T, linear.noise)
        )
        groups = design.groups(
            plan,
            self.design,
            self.targets,
            pool(problem.candidates),
            problem.candidates.positions,
            pools,
        )
        groups["cases"] = _cases(linear, problem.scenarios, pools, noise)
        groups["proposed"] = _proposed(problem)
        for name, group in (groups | problem.groups).items():
            result[name] = group

    def export_names(self) -> list[str]:
        return [design.FILE]

    def export(self, result: xr.DataTree, folder: Path) -> None:
        design.export(result, folder)

    @classmethod
    def data_findings(cls, result: xr.DataTree) -> DataFindings:
        def check(problem: Any, places: Places) -> list[Finding]:
            return about_data(problem.setup, cls.observed, places, result, cls.assumptions)

        return stated.data_findings(result, cls.public_class, cls.observed.data, check)

    @classmethod
    def found_afterwards(cls, result: xr.DataTree) -> list[Finding]:
        """Those of a result from Python. A study's own are among its diagnostics."""
        return cls.data_findings(result).findings if stated.is_from_python(result) else []

    @classmethod
    def with_advice(cls, result: xr.DataTree, answer: str) -> str:
        """A headline: what must be said first, the answer, and what any design would measure."""
        from geozoo.reports.design import advice

        is_empty = cls.data_findings(result).has(Code.NOTHING_FOUND)
        opening = "Nothing was found above the noise. " if is_empty else ""
        return opening + answer + (f" {advice(result)}" if DesignWorth.group in result else "")


def _cases(
    linear: LinearGaussian, scenarios: dict[str, CandidateSet], pools: dict[str, Any], noise: float
) -> xr.Dataset:
    """The estimate from the prior, from the data so far, and with each scenario's data added."""
    cases = [
        replace(linear, forward=linear.forward[:0], data=np.zeros(0), noise=np.zeros(0)),
        linear,
    ]
    for name, one in scenarios.items():
        readings = np.full(one.cost.size, np.nan) if one.readings is None else one.readings
        forward = np.vstack([linear.forward, pools[name].rows])
        errors = np.r_[linear.noise, np.full(one.cost.size, noise)]
        cases.append(LinearGaussian(forward, linear.root, np.r_[linear.data, readings], errors))
    names = ["prior", "data so far", *scenarios]
    return xr.concat(list(map(_moments, cases)), "case").assign_coords(label=("case", names))


def _proposed(problem: ProblemAndCandidates) -> xr.Dataset:
    """Every scenario's positions, each with its scenario's number among the cases."""
    names = ["case", *problem.candidates.positions]
    points = [
        (number, *position)
        for number, one in enumerate(problem.scenarios.values(), 2)
        for position in zip(*one.positions.values(), strict=True)
    ]
    columns = np.reshape(points, (-1, len(names))).T
    return xr.Dataset({name: ("point", v) for name, v in zip(names, columns, strict=True)})


def _moments(linear: LinearGaussian) -> xr.Dataset:
    """Each parameter's posterior mean and sd, and the A and D criteria of their covariance."""
    mean, covariance = linear.posterior()
    variables = {"mean": ("parameter", mean), "sd": ("parameter", np.sqrt(covariance.diagonal()))}
    return xr.Dataset(
        variables | {"A": covariance.diagonal().mean(), "D": np.linalg.slogdet(covariance)[1]}
    )
