"""A saturation curve study."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from pydantic import Field, NonNegativeFloat, PositiveFloat

from geozoo.errors import InputError
from geozoo.formats.export import write_csv
from geozoo.models.saturation import Saturation
from geozoo.models.saturation.problem import curve
from geozoo.reports.page import Block, interval
from geozoo.reports.sketches import Curve
from geozoo.results.changes import as_changed
from geozoo.results.codes import Code
from geozoo.results.data_findings import DataFindings
from geozoo.results.findings import Finding
from geozoo.results.model_groups import Landscape
from geozoo.studies import stated
from geozoo.studies.base import Example, Study, WithProblem
from geozoo.studies.inputs import Inputs, Places
from geozoo.studies.keys import ColumnKey, ColumnSpec, Pair, Section, TableFile
from geozoo.studies.saturation.findings import about_data, wild_readings
from geozoo.studies.swarm import SwarmKeys, attach_side_by_side, linear_draws, region_groups


class DataKeys(TableFile):
    x: ColumnKey | None = Field(None, description="The places along the curve.")
    y: ColumnKey | None = Field(None, description="The readings.")
    noise: PositiveFloat | str | ColumnSpec = Field(
        description="The standard deviation of the noise, as a number or a column."
    )


class PriorsKeys(Section):
    alpha: Pair[float] | None = Field(
        None,
        description="The least and greatest alpha. By default they are 0 and four times the "
        "largest reading.",
    )
    beta: Pair[float] | None = Field(
        None,
        description="The least and greatest beta. By default 1 / beta runs from a third of the "
        "first x, or less, to ten times the last.",
    )


class LandscapeKeys(Section):
    truth: Pair[PositiveFloat] | None = Field(
        None,
        description="The model, as `[alpha, beta]`, from which the maps' synthetic data are "
        "made. By default it is the posterior median.",
    )
    noise_percent: Pair[NonNegativeFloat] = Field(
        default_factory=lambda: [5.0, 7.5],
        description="The two levels of noise at which the maps are drawn.",
    )
    reference: Pair[PositiveFloat] | None = Field(
        None, description="The reference model of the Tikhonov regularisation, as `[alpha, beta]`."
    )
    damping: NonNegativeFloat = Field(0.1, description="The weight of the Tikhonov regularisation.")
    second_model: Pair[PositiveFloat] | None = Field(
        None, description="Another model about which the misfit is linearised, as `[alpha, beta]`."
    )


def write_curve(folder: Path, rng: np.random.Generator) -> dict[str, float]:
    x, truth = np.arange(1, 41) / 2, {"alpha": 20.0, "beta": 0.1}
    y = curve(x, **truth)
    noise = np.full(x.size, round(0.05 * np.sqrt(np.mean(y**2)), 3))
    write_csv(
        folder / "curve.csv",
        "Synthetic curve",
        {"x": x, "y": rng.normal(y, noise).round(3), "error": noise},
    )
    return truth


@dataclass(frozen=True, eq=False)
class CurveAndPlaces(WithProblem[Saturation]):
    places: Places


class SaturationStudy(Study):
    about: ClassVar[str] = (
        "a two-parameter curve, to set swarm, linearisation and posterior side by side"
    )
    examples: ClassVar[dict[str, Example]] = {
        "saturation-curve": Example(
            "true and linearised regions of equivalence",
            Path(__file__).with_name("curve.toml"),
            write_curve,
        )
    }

    data: DataKeys = Field(description="The readings of the curve.")
    priors: PriorsKeys = Field(
        PriorsKeys(),
        description="The ranges of the two uniform priors, which also bound the swarm.",
    )
    swarm: SwarmKeys = Field(
        SwarmKeys(),
        description="The particle swarm whose region of equivalence is set beside the posterior.",
    )
    landscape: LandscapeKeys = Field(
        LandscapeKeys(), description="The settings of the report's maps of misfit."
    )

    def problem(self, inputs: Inputs) -> CurveAndPlaces:
        source = inputs.table("data", self.data)
        x, y = (source.required(axis, getattr(self.data, axis), "", [axis]) for axis in "xy")
        noise = source.number_or_column("noise", self.data.noise, "")
        rows = source.complete_rows(x, y, noise)
        inputs.sketches.append(Curve("data", x[rows], y[rows], "x", "y", downward=False))
        problem = Saturation(x[rows], y[rows], noise=noise[rows], **dict(self.priors))
        return CurveAndPlaces(problem, source.places("y", rows))

    def fit(self, problem: CurveAndPlaces, progress: bool) -> xr.DataTree:
        result = stated.as_checked(super().fit(problem, progress))
        found = about_data(problem.problem, problem.places, result)
        DataFindings(findings=found, screened="y").write(result[DataFindings.group])
        return result

    def prelude(self, problem: CurveAndPlaces, progress: bool) -> dict[str, xr.Dataset]:
        bounds = {"alpha": problem.problem.alpha, "beta": problem.problem.beta}
        swarm = self.swarm.run(
            problem.model(), self.seed, progress, bounds=bounds, norm=self.swarm.norm
        )
        try:
            return region_groups(swarm, self.swarm, self)
        except InputError as error:  # no model fits, which one wild reading can cause
            if wild := wild_readings(problem.problem, problem.places):
                raise InputError(f"{wild} Correct or remove what is wrong. {error}") from None
            raise

    def extend(self, result: xr.DataTree, problem: CurveAndPlaces, progress: bool) -> None:
        import pytensor.tensor as pt

        from geozoo import workflows

        saturation = problem.problem
        model = problem.model()
        names = ["alpha", "beta"]
        keys = self.landscape
        pair = pt.stack([model[name] for name in names])
        draws = linear_draws(workflows.linearise(model, result), pair, self.seed)
        attach_side_by_side(
            result, self, xr.Dataset({n: ("draw", v) for n, v in zip(names, draws.T, strict=True)})
        )
        centre = np.array(
            keys.truth or [float(result["posterior"][name].median()) for name in names]
        )
        points: dict[str, Any] = {
            "centre": centre,
            "reference": keys.reference or centre * [0.75, 0.6],
            "second_model": keys.second_model or centre * [1.25, 0.8],
        }
        white = np.random.default_rng(self.seed).standard_normal(saturation.x.size)
        attrs = Landscape(
            noise_percent=keys.noise_percent,
            damping=keys.damping,
            alpha=np.array(saturation.alpha).tolist(),
            beta=np.array(saturation.beta).tolist(),
        ).stored()
        variables = {name: ("parameter", values) for name, values in points.items()}
        result["landscape"] = xr.Dataset(
            variables | {"white": ("x", white)}, {"x": saturation.x}, attrs
        )

    @staticmethod
    def headline(result: xr.DataTree) -> str:
        posterior = as_changed(result)["posterior"]
        answer = f"alpha is {interval(posterior['alpha'])}; beta is {interval(posterior['beta'])}."
        if _data_findings(result).has(Code.NO_SIGNAL):
            return f"No curve was found, since the readings are only noise. {answer}"
        return answer

    @staticmethod
    def findings(result: xr.DataTree) -> list[Finding]:
        # A study's own are among its diagnostics.
        return _data_findings(result).findings if stated.is_from_python(result) else []

    @staticmethod
    def blocks(result: xr.DataTree) -> list[Block]:
        from geozoo.reports import saturation as figures

        return figures.blocks(as_changed(result))


def _data_findings(result: xr.DataTree) -> DataFindings:
    return stated.data_findings(result, Saturation, "y", partial(about_data, result=result))
