"""Data worth for a user's own simulator, from its Jacobian."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from pydantic import Field, PositiveFloat

from geozoo.errors import InputError, did_you_mean, require
from geozoo.formats.matrices import Matrix, read_matrix
from geozoo.formats.table import fold, labels
from geozoo.reports import sketches
from geozoo.reports.page import Block
from geozoo.results.codes import Code
from geozoo.results.groups import Posterior
from geozoo.studies import design
from geozoo.studies.base import Example, Study, labelled
from geozoo.studies.inputs import Inputs, Source
from geozoo.studies.keys import ColumnKey, ColumnSpec, Section, TableFile
from geozoo.studies.linear import sensitivities as faults
from geozoo.studies.linear.examples import write_aquifer
from geozoo.studies.linear.matching import match, name_column, places_in_prior, text_column

ROLES = ("measured", "candidate", "forecast")
DRAWS = 1000
MAX_FORECASTS = 200


class PriorKeys(Section):
    sd: PositiveFloat | None = Field(
        None, description="One standard deviation for all the parameters."
    )
    sds: TableFile | None = Field(None, description="A table with the columns `name` and `sd`.")
    covariance: TableFile | None = Field(None, description="A covariance matrix.")


class RowsKeys(TableFile):
    name: str | int | None = Field(None, description="The column that names each row.")
    role: str | int | None = Field(
        None,
        description="The column that says whether each row is `measured`, a `candidate` or a "
        "`forecast`.",
    )
    scenario: str | int | None = Field(
        None, description="An optional column that groups the candidates into scenarios."
    )
    noise: PositiveFloat | str | ColumnSpec = Field(
        "noise",
        description="The standard deviation of a measurement's noise, as a number or a column.",
    )
    cost: ColumnKey | None = Field(
        None, description="The cost of each candidate, which is optional."
    )
    value: ColumnKey | None = Field(
        None, description="The present value of each forecast, which is optional."
    )


class TargetKeys(design.DesignKeys):
    targets: list[str] | None = Field(
        None,
        description="The names of the forecasts or parameters whose uncertainty should fall. By "
        "default they are all the forecasts.",
    )


@dataclass(frozen=True, eq=False)
class ForecastDesign:
    """The design, what its targets are in words, the forecasts, and what could be measured."""

    plan: Any
    about: str
    forecasts: xr.Dataset
    covariance: np.ndarray  # of the forecasts
    candidates: Any
    scenarios: dict[str, Any]

    def __str__(self) -> str:
        return f"{self.plan.problem}\n  {self.plan}"


class SimulatorStudy(Study):
    about: ClassVar[str] = "forecast uncertainty and data worth, from your own simulator's Jacobian"
    examples: ClassVar[dict[str, Example]] = {
        "data-worth": Example(
            "wells or a flow gauge, from a Jacobian file",
            Path(__file__).with_name("simulator.toml"),
            write_aquifer,
        )
    }
    refused: ClassVar[dict[str, str]] = dict.fromkeys(
        ("sampler", "alternatives", "iterate"), "A Jacobian is solved exactly."
    )

    jacobian: TableFile = Field(
        description="The matrix of your simulator's sensitivities, with a row for each output "
        "and a column for each parameter."
    )
    prior: PriorKeys = Field(
        description="The prior uncertainty of the parameters. Give exactly one of its keys."
    )
    rows: RowsKeys = Field(description="A table that says what each row of the Jacobian is.")
    design: TargetKeys = Field(
        TargetKeys(), description="How the next measurements are ranked and chosen."
    )

    def problem(self, inputs: Inputs) -> ForecastDesign:
        from geozoo import workflows

        matrix = _matrix(inputs, "jacobian", self.jacobian)
        source, keys, size = inputs.table("rows", self.rows), self.rows, matrix.values.shape[1]
        names = name_column(source, keys.name, matrix.rows)
        order = match(
            names, matrix.rows, len(matrix.values), source.table.path, "rows", every=False
        )
        names = names if names.any() else np.array(matrix.rows or [f"row {i + 1}" for i in order])
        roles = np.array(
            [
                fold(role)
                for role in text_column(source, "role", keys.role, ("role", "type", "kind"))
            ]
        )
        noise, cost = (
            source.number_or_column("noise", keys.noise, ""),
            design.read_costs(source, keys.cost),
        )
        cost = np.ones(noise.size) if cost is None else cost
        _check_rows(source, roles, noise, cost)
        if left := len(matrix.values) - len(order):
            inputs.warn(
                Code.INPUT_LEFT_OUT,
                f"{left} of the Jacobian's rows are not in [rows], so are unused.",
            )
        measured, offered, forecast = (roles == role for role in ROLES)
        linear = workflows.Linearised(
            matrix.values[order[measured]],
            self._prior(inputs, matrix),
            noise[measured],
            names=names[measured].tolist(),
        )

        prior_sd = faults.prior_sds(matrix.values, order, linear.setup.prior.matrix)
        inputs.findings += faults.about_rows(names, prior_sd, noise, forecast)
        inputs.findings += faults.dead_columns(matrix.values, matrix.columns)
        inputs.findings += faults.wild_entries(
            matrix.values, order, names, matrix.columns, Path(self.jacobian.file).name
        )

        def pool(rows: np.ndarray) -> Any:
            return workflows.Candidates(
                matrix.values[order[rows]], noise[rows], cost=cost[rows], names=names[rows].tolist()
            )

        self.design.check(cost[offered])
        groups, sensitivities = (
            labels(text_column(source, "scenario", keys.scenario, ["scenario"]).tolist()),
            matrix.values[order[forecast]],
        )
        scenarios = {
            str(name): pool(offered & (groups == name))
            for name in dict.fromkeys(groups[offered])
            if name
        }
        value = source.optional("value", keys.value, "", ["value"]) if forecast.any() else None
        if value is not None and (blank := np.flatnonzero(forecast & np.isnan(value))).size:
            text = (
                f"the forecast '{names[blank[0]]}' on line {source.table.lines[blank[0]]} has no "
                "value, so its interval is centred on 0."
            )
            source.warn(Code.INPUT_ASSUMED, text)
        variables = {
            "value": np.zeros(len(sensitivities))
            if value is None
            else np.nan_to_num(value[forecast]),
            "prior_sd": prior_sd[forecast],
        }
        forecasts = xr.Dataset(
            {k: ("name", v) for k, v in variables.items()}, {"name": names[forecast]}
        )
        targets, about = self._targets(
            dict(zip(names[forecast], sensitivities, strict=True)), matrix.columns or [], size
        )
        plan = self.design.build(linear, targets)
        return ForecastDesign(
            plan,
            about,
            forecasts,
            linear.covariance(sensitivities),
            pool(offered) if offered.any() else None,
            scenarios,
        )

    def _targets(
        self, forecasts: dict[str, np.ndarray], parameters: list[str], size: int
    ) -> tuple[Any, str]:
        """The targets' sensitivities to the parameters (None for all of those), and their name."""
        wanted = list(forecasts) if self.design.targets is None else self.design.targets
        if not wanted:
            return None, "the parameters"
        known = [*forecasts, *parameters]
        for name in wanted:
            require(
                name in known,
                f"design.targets: '{name}' is no forecast or parameter.{did_you_mean(name, known)}",
            )
        rows = [
            forecasts[name] if name in forecasts else np.eye(1, size, parameters.index(name))[0]
            for name in wanted
        ]
        return np.array(rows), ", ".join(wanted) if len(wanted) < 4 else f"{len(wanted)} targets"

    def _prior(self, inputs: Inputs, jacobian: Matrix) -> Any:
        """One sd, an sd for each parameter, or a covariance, in the Jacobian's column order."""
        keys, size = self.prior, jacobian.values.shape[1]
        require(len(keys.model_fields_set) == 1, "[prior] needs one of sd, sds and covariance.")
        if keys.sds:
            source = inputs.table("prior.sds", keys.sds)
            values, path = (
                source.required("sd", None, "", ("sd", "std", "stdev", "sigma")),
                source.table.path,
            )
            names = name_column(source, None, jacobian.columns)
            return values[places_in_prior(inputs, names, jacobian.columns, size, path)]
        if not keys.covariance:
            return keys.sd
        matrix, path = (
            _matrix(inputs, "prior.covariance", keys.covariance),
            inputs.path(keys.covariance.file),
        )
        if jacobian.columns and not (matrix.rows or matrix.columns):
            text = f"{path.name} has no names, so it is taken in the Jacobian's order."
            inputs.warn(Code.INPUT_ASSUMED, text)
        orders = [
            places_in_prior(inputs, np.array(names or [""] * count), jacobian.columns, size, path)
            for names, count in zip(
                (matrix.rows or matrix.columns, matrix.columns or matrix.rows),
                matrix.values.shape,
                strict=True,
            )
        ]
        return matrix.values[np.ix_(*orders)]

    def fit(self, problem: ForecastDesign, progress: bool) -> xr.DataTree:
        forecasts, rng = problem.forecasts, np.random.default_rng(self.seed)
        values, vectors = np.linalg.eigh(problem.covariance)
        draws = (
            forecasts["value"].values
            + rng.standard_normal((4, DRAWS, values.size)) @ (vectors * np.sqrt(values.clip(0))).T
        )
        coords = {"chain": range(4), "draw": range(DRAWS), "name": forecasts["name"].values}
        groups = design.groups(
            problem.plan, self.design, problem.about, problem.candidates, {}, problem.scenarios
        )
        groups["posterior"] = xr.Dataset(
            {"forecast": (("chain", "draw", "name"), draws)},
            coords,
            Posterior(method="exact").stored(),
        )
        groups["forecasts"] = forecasts.assign(sd=("name", np.sqrt(problem.covariance.diagonal())))
        return xr.DataTree.from_dict(groups)

    def export_names(self) -> list[str]:
        return [design.FILE]

    def export(self, result: xr.DataTree, folder: Path) -> None:
        design.export(result, folder)

    @staticmethod
    def quantities(result: xr.DataTree) -> dict[str, xr.DataArray]:
        return labelled(result["posterior"]["forecast"])

    @staticmethod
    def headline(result: xr.DataTree) -> str:
        from geozoo.reports.design import advice

        return advice(result)

    @staticmethod
    def blocks(result: xr.DataTree) -> list[Block]:
        from geozoo.reports import linear as figures

        return figures.forecast_blocks(result)


def _matrix(inputs: Inputs, section: str, keys: TableFile) -> Matrix:
    path = inputs.path(keys.file)
    matrix = read_matrix(path, **keys.options)
    inputs.read.append(f"[{section}] {path.name}: {' by '.join(map(str, matrix.values.shape))}")
    some = matrix.values[:: 1 + len(matrix.values) // 500, :: 1 + matrix.values.shape[1] // 500]
    rows, columns = (
        np.linspace(1, n, m) for n, m in zip(matrix.values.shape, some.shape, strict=True)
    )
    inputs.sketches.append(sketches.Section(path.name, some.T, columns, rows, "Column", "Row"))
    return matrix


def _check_rows(source: Source, roles: np.ndarray, noise: np.ndarray, cost: np.ndarray) -> None:
    """Refuse the first row with an unknown role, or without the noise or cost that it needs."""
    faults = {
        f"its role must be one of {', '.join(ROLES)}": ~np.isin(roles, ROLES),
        "its noise must be positive": (roles != "forecast") & ~(noise > 0),
        "it has no cost": (roles == "candidate") & np.isnan(cost),
    }
    for fault, rows in faults.items():
        for row in np.flatnonzero(rows)[:1]:
            raise InputError(f"{source.table.path}, line {source.table.lines[row]}: {fault}.")
    require(
        (roles == "forecast").sum() <= MAX_FORECASTS, f"The limit is {MAX_FORECASTS} forecasts."
    )
