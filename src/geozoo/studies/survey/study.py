"""A layered study over a line or a cube."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import xarray as xr

from geozoo.errors import import_extra, require
from geozoo.models.layered.whitened import WhitenedLayers
from geozoo.reports.page import Block
from geozoo.results.findings import Finding
from geozoo.results.groups import Posterior
from geozoo.results.model_groups import MapSystem, SurveyMaps
from geozoo.results.seismic_findings import SurveyFindings
from geozoo.studies import gis
from geozoo.studies.base import Case, Example, Run
from geozoo.studies.inputs import Inputs
from geozoo.studies.survey import keys, outcome, reading
from geozoo.studies.survey.area import SurveyArea
from geozoo.studies.survey.examples import EXAMPLES

if TYPE_CHECKING:
    from geozoo.inference.checks import Checks
    from geozoo.inference.survey.traces import Job

LEAST_DRAWS, COARSEST = 1000, 0.06
MOST_REALISED = 50_000_000
GRIDS = ("net_sand_p90", "net_sand_p50", "net_sand_p10", "net_sand_sd", "p_enough_sand")
AFTERWARDS: dict[str, Any] = {
    "title": True,
    "survey": {"correlation_length_m", "realisations"},
    "wells": True,
    "iterate": {"feed_back"},
}


class SurveyStudy(keys.SurveySections):
    about: ClassVar[str] = "net sand maps and P90 volume, from a seismic line or cube"
    examples: ClassVar[dict[str, Example]] = EXAMPLES
    takes_cluster: ClassVar[bool] = True
    refused: ClassVar[dict[str, str]] = {
        "sampler": "Each trace has its own sampler, so set survey.effective_draws."
    } | dict.fromkeys(
        ("iterate.statistic", "iterate.accelerate", "iterate.flat_top_sds", "iterate.feed_back"),
        "A survey iterates the mean, so [iterate] takes only variables and max_inversions.",
    )

    def problem(self, inputs: Inputs) -> SurveyArea:
        for module in ("distributed", "zarr"):
            import_extra(module, "survey", "Inverting a survey")
        found = reading.prepare(self, inputs)
        self.check_decision(found.problem)
        cells = self.survey.realisations * found.lattice.trace.size
        require(
            cells <= MOST_REALISED,
            f"survey.realisations would hold {cells:,} values, which is over the limit of "
            f"{MOST_REALISED:,}. Ask for fewer.",
        )
        if self.survey.correlation_length_m is None:
            inputs.defaults.append("survey.correlation_length_m is estimated from the maps.")
        if self.survey.effective_draws < LEAST_DRAWS or self.survey.precision_sds > COARSEST:
            inputs.defaults.append(
                f"A trace takes at least {LEAST_DRAWS:,} effective draws and a precision of "
                f"{COARSEST} sd, since coarser settings give intervals that are too narrow."
            )
        if not found.lattice.is_line:
            gis.note_gaps(inputs)
        return found

    def shared_defaults(self, problem: SurveyArea) -> dict[str, Any]:
        window = np.array(problem.problem.window)
        shared = (
            {"survey": {"window_ms": (window - problem.tops[0]).tolist()}}
            if problem.picked
            else {"inversion": {"window_ms": window.tolist()}}
        )
        return shared | (
            {"decision": {"layer": self.target(problem.problem, self.decision)}}
            if self.decision
            else {}
        )

    def _models(self, cases: list[Case]) -> list[WhitenedLayers]:
        first, models = cases[0].problem, []
        target = self.target(first.problem, self.decision)
        for case in cases:
            own, study = case.problem, case.study
            assert isinstance(study, SurveyStudy)
            models.append(WhitenedLayers.of(own.problem, target, study.pays(target), own.picked))
        return models

    def _job(self, cases: list[Case], models: list[WhitenedLayers]) -> "Job":
        from geozoo.inference.iteration.gaussian_prior import read_prior
        from geozoo.inference.survey.priors import Adjusted
        from geozoo.inference.survey.traces import Job
        from geozoo.inference.targets import Target

        iterated: Any = (
            read_prior(Target(cases[0].problem.model()), self.iterate.variables).indices
            if self.iterate
            else []
        )
        given = self.iterate and "max_inversions" in self.iterate.model_fields_set
        return Job(
            [Adjusted.as_stated(model) for model in models],
            np.array([case.probability or 1 for case in cases]),
            self.seed,
            max(self.survey.effective_draws, LEAST_DRAWS),
            min(self.survey.precision_sds, COARSEST),
            self.decision.net_sand_m if self.decision else np.nan,
            tuple(map(int, iterated)),
            self.iterate.max_inversions if self.iterate and given else Job.max_inversions,
        )

    def solve(self, cases: list[Case], run: Run) -> xr.DataTree:
        from geozoo.studies.survey import checks, errors, maps, running, scores, unknowns

        survey, models, names = cases[0].problem, self._models(cases), [c.name for c in cases]
        job, target = self._job(cases, models), self.target(survey.problem, self.decision)
        priors = [
            array
            for case in cases
            for array in (case.problem.problem.setup.moments, *case.problem.problem.setup.fused)
        ]
        settings = running.digest(
            *(case.study.model_dump_json(exclude=AFTERWARDS) for case in cases), *priors
        )
        wanted = unknowns.chosen(models, target, self.survey.infer)
        store, field = running.invert(job, wanted, survey, settings, run)
        rng, seismic = np.random.default_rng(self.seed), maps.read_maps(store, survey, names, job)
        prior = [one.evaluate(rng.standard_normal((4000, one.size)))[1] for one in models]
        asked = SurveyMaps(
            target=target,
            threshold=job.threshold,
            fluid=(self.decision and self.decision.fluid) or "",
            prior_sd=max(outputs[0].std() for outputs in prior),
            line=self.stacks[0].name or survey.files[0].path.stem,
        )
        lengths = errors.Lengths.of(seismic, survey, self.survey.correlation_length_m)
        joined = errors.Errors(store, survey, field, lengths)
        totals = joined.totals(rng)
        groups = {
            "posterior": totals.sel(errors="correlated", drop=True).assign_attrs(
                Posterior(method="exact").stored()
            ),
            "totals": totals,
            "maps": seismic.assign_attrs(
                asked.stored()
                | MapSystem(crs=survey.crs or None, length_unit=survey.length_unit).stored()
            ),
            "field": unknowns.table(field, models, names, job.probabilities),
        }
        if joined.sound.size and survey.wells:
            groups["maps"] = joined.under_wells(groups["maps"], job.threshold)
        if joined.sound.size and self.survey.realisations:
            drawn = joined.realisations(self.survey.realisations, rng)
            groups["realisations"] = maps.realisations(groups["maps"], drawn)
        result = xr.DataTree.from_dict(groups)
        found = checks.findings(job, joined, seismic) + unknowns.contradicted(
            field, groups["field"]
        )
        SurveyFindings(findings=found).write(result["field"])
        result["section"] = maps.section(survey, groups["maps"])
        if survey.misties:
            result["misties"] = maps.misties(survey.misties)
        tally = maps.counts(result["maps"])
        result["tally"] = xr.Dataset(
            {"traces": ("outcome", list(tally.values()))}, {"outcome": list(tally)}
        )
        if joined.sound.size and survey.wells:
            counts = (4000 * job.probabilities / job.probabilities.sum()).astype(int)
            pooled = np.hstack([own[:, :count] for own, count in zip(prior, counts, strict=True)])
            scores.attach_scores(result, joined, pooled, rng)
        return result

    def hide_wells(self, cases: list[Case], run: Run) -> xr.DataTree:
        from geozoo.studies.survey import scores

        survey, wells = cases[0].problem, cases[0].problem.wells
        needs = f"Cross-validation needs wells at {scores.LEAST_GROUPS} or more places"
        require(wells, f"{needs}, and this study has no [wells].")
        labels = scores.groups(survey)
        places = max(np.unique(labels[np.isfinite(one)]).size for one, _ in wells.readings.values())
        require(
            places >= scores.LEAST_GROUPS,
            f"{needs}, and this study has them at {places}. With so few, set withhold = true and "
            "use `geozoo run`, which scores them all at once.",
        )
        drilled = replace(survey, wells=replace(wells, withheld=np.zeros_like(wells.withheld)))
        return self.solve([replace(cases[0], problem=drilled), *cases[1:]], run)

    def export_names(self) -> list[str]:
        return ["maps.nc", "maps.xyz", "realisations.nc", *gis.file_names(GRIDS)]

    def export(self, result: xr.DataTree, folder: Path) -> None:
        from geozoo.studies.survey import maps

        maps.export(result, folder, *self.export_names()[:3])
        if grids := maps.grids(result, GRIDS):
            gis.export(folder, grids)

    @staticmethod
    def own_figures(result: xr.DataTree, checks: "Checks") -> "Checks":
        return outcome.own_figures(result, checks)

    @staticmethod
    def quantities(result: xr.DataTree) -> dict[str, xr.DataArray]:
        return outcome.quantities(result)

    @staticmethod
    def headline(result: xr.DataTree) -> str:
        return outcome.headline(result)

    @staticmethod
    def findings(result: xr.DataTree) -> list[Finding]:
        return outcome.findings(result)

    @staticmethod
    def blocks(result: xr.DataTree) -> list[Block]:
        from geozoo.reports import survey as figures

        return figures.blocks(result)
