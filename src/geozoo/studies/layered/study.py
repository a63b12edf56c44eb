"""A layered study."""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from pydantic import Field

from geozoo.errors import require
from geozoo.models import layered
from geozoo.models.layered import Layered
from geozoo.models.layered.wedge import wedge_traces
from geozoo.reports.page import Block, interval
from geozoo.results.changes import as_changed, changed
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.results.model_groups import LayeredTraces
from geozoo.results.seismic_findings import LayeredFindings
from geozoo.results.stated import seed_of
from geozoo.results.units import in_units
from geozoo.studies import stated
from geozoo.studies.base import Example, labelled
from geozoo.studies.inputs import Inputs
from geozoo.studies.layered import checks, keys, samples
from geozoo.studies.layered.drilled import Drilled
from geozoo.studies.layered.examples import EXAMPLES
from geozoo.studies.layered.reading import read_problem


class LayeredStudy(keys.LayersKeys):
    about: ClassVar[str] = "net sand in thin layers, from seismic at one location"
    examples: ClassVar[dict[str, Example]] = EXAMPLES
    default_method: ClassVar[str] = "smc"
    stated: ClassVar[tuple[str, ...]] = ("top_pick", "rock_scatter", "log_scale")

    wedge: keys.WedgeKeys | None = Field(
        None, description="Draws the seismic of one layer as it thins to nothing."
    )
    well: dict[str, keys.WellKeys] = Field(
        default_factory=dict,
        description="What a well at the trace found, under the name of each layer that it "
        "measured.",
    )

    def problem(self, inputs: Inputs) -> Layered:
        problem = read_problem(self, inputs, self.well)
        self.check_decision(problem)
        inputs.findings += samples.findings(problem, [stack.file for stack in self.stacks])
        if self.wedge:
            wedge_traces(problem.setup, self.target(problem, self.wedge), np.zeros(1))
            target = next(x for x in self.layers if x.name == self.target(problem, self.wedge))
            require(
                not self.wedge.bias_m or target.thickness_m.is_gaussian,  # type: ignore[union-attr]
                f"wedge.bias_m iterates a Gaussian prior, so give '{target.name}' a thickness_m "
                "with a mean and an sd, or remove bias_m.",
            )
        return problem

    def feed_back(self, problem: Layered) -> dict[str, str]:
        """As in the paper, the thickness and net-to-gross of each bed after clipping."""
        links = {"thickness": "gross", "sand_fraction": "net_to_gross"}
        beds = [layer.name for layer in problem.layers[1:-1]]
        return {f"{own}[{bed}]": f"{link}[{bed}]" for own, link in links.items() for bed in beds}

    def fit(self, problem: Layered, progress: bool) -> xr.DataTree:
        result = stated.as_checked(super().fit(problem, progress))
        asked = LayeredTraces(target=self.target(problem, self.decision))
        if decision := self.decision:
            asked = replace(
                asked,
                threshold=decision.net_sand_m,
                confidence=decision.confidence_percent / 100,
                of_what=f" of {decision.fluid} sand" if decision.fluid else " of sand",
                pays=self.pays(asked.target),
            )
        asked.write(result["traces"])
        return result

    def extend(self, result: xr.DataTree, problem: Layered, progress: bool) -> None:
        found = checks.findings(result, problem, self.seed)
        LayeredFindings(findings=found).write(result["traces"])
        if not (wedge := self.wedge):
            return
        layer = self.target(problem, wedge)
        result["wedge"] = wedge_traces(problem.setup, layer, np.linspace(0, wedge.thickest_m, 12))
        if wedge.bias_m:
            from geozoo.studies.layered.wedge import iterate_wedge

            thickness = wedge.thickness_m or wedge.thickest_m * np.array([1, 3, 5, 7, 9, 11]) / 11
            result["wedge_iteration"] = iterate_wedge(
                problem, layer, np.sort(thickness), wedge.bias_m, self.seed, progress
            )

    def shared_defaults(self, problem: Layered) -> dict[str, Any]:
        sections = {"decision": self.decision, "wedge": self.wedge}
        layers = {key: {"layer": self.target(problem, s)} for key, s in sections.items() if s}
        return {"inversion": {"window_ms": list(problem.window)}} | layers

    @staticmethod
    def quantities(result: xr.DataTree) -> dict[str, xr.DataArray]:
        from geozoo.reports import layered as figures

        result = as_changed(result)
        posterior = result["posterior"]
        asked = LayeredTraces.of(result)
        target = asked.target
        found = {}
        net = figures.net_sand(result, "posterior")
        found[f"net_sand[{target}]"] = net
        found[f"gross[{target}]"] = posterior["gross"].sel(bed=target)
        if asked.threshold is not None:
            found[f"p_enough_sand[{target}]"] = _enough(result).assign_attrs(
                in_units("probability")
            )
        if "net_sand" in posterior:
            no_sand = (
                (posterior["net_sand"] == 0)
                .rename("p_no_sand")
                .assign_attrs(in_units("probability"))
            )
            for draws in (
                posterior["net_sand"],
                no_sand,
                posterior["net_to_gross"],
                posterior["porosity"],
            ):
                found |= labelled(draws)
        for name in ("gross", "top_time", "impedance"):
            found |= labelled(posterior[name])
        return found

    @staticmethod
    def headline(result: xr.DataTree) -> str:
        from geozoo.reports import layered as figures

        result = as_changed(result)
        asked = LayeredTraces.of(result)
        net = figures.net_sand(result, "posterior")
        before = "prior" if "prior" in result else None
        if not net.any() and asked.threshold is None:
            gross = result["posterior"]["gross"].sel(bed=asked.target)
            prior = result[before]["gross"].sel(bed=asked.target) if before else None
            return _answer(f"Thickness of {asked.target}", gross, prior)
        prior = figures.net_sand(result, before) if before else None
        answer = _answer(f"Net sand in {asked.target}", net, prior)
        if before and checks.is_bare(result):
            answer = f"Next to no sand was found. {answer}"
        if asked.threshold is None:
            return answer
        decision = _decision(float(_enough(result).mean()), asked)
        return f"{answer} {decision[0].upper()}{decision[1:]}"

    @staticmethod
    def averaged_headline(result: xr.DataTree) -> str:
        asked = LayeredTraces.of(result)
        if asked.threshold is None:
            return ""
        averaged = result["comparison"]["averaged"].sel(quantity=f"p_enough_sand[{asked.target}]")
        return f"Over all the models, {_decision(float(averaged.mean()), asked)}"

    @staticmethod
    def findings(result: xr.DataTree) -> list[Finding]:
        result = as_changed(result)
        findings = LayeredFindings.of(result).findings
        if stated.is_from_python(result):
            findings += _checked_afterwards(result)
        if "prior" in result and checks.is_bare(result):
            findings.append(Finding(Code.NOTHING_FOUND, checks.NOTHING_FOUND))
        if (wanted := LayeredTraces.of(result).confidence) is not None:
            enough = _enough(result)
            error = np.sqrt(wanted * (1 - wanted) / (enough.size / 2))
            if abs(float(enough.mean()) - wanted) < 2 * error:
                text = "The decision is within sampling error of going the other way."
                findings.append(Finding(Code.CLOSE_DECISION, text))
        return findings

    @staticmethod
    def blocks(result: xr.DataTree) -> list[Block]:
        from geozoo.reports import layered as figures

        return figures.blocks(as_changed(result))


def _checked_afterwards(result: xr.DataTree) -> list[Finding]:
    """What a study finds as it runs, for a result that was sampled in Python."""

    def make(**arguments: Any) -> Layered:
        return Drilled(**arguments) if "readings" in arguments else Layered(**arguments)

    what = "the polarity, the picks and the noise"
    if (problem := stated.remade(result, make, layered)) is None:
        return stated.unchecked(result, what)
    found = samples.findings(problem, [stack.name for stack in problem.stacks])
    if changed(result) or "prior" not in result:  # the rivals are drawn from the stated prior
        return found + stated.unchecked(result, what)
    return found + checks.findings(result, problem, seed_of(result))


def _answer(subject: str, draws: xr.DataArray, prior: xr.DataArray | None) -> str:
    """The interval, and whether the data have hardly narrowed or moved it."""
    from geozoo.reports.priors import mostly_prior

    answer = f"{subject} {interval(draws)}."
    if prior is None or not np.ptp(prior.values):
        return answer
    sd = float(prior.std())
    if abs(float(draws.mean() - prior.mean())) > sd:
        return answer
    return f"{answer} {mostly_prior('This', float(draws.std()) / sd)}".strip()


def _decision(chance: float, asked: LayeredTraces) -> str:
    assert asked.confidence is not None
    outcome = "meets" if chance >= asked.confidence else "falls short of"
    return (
        f"the chance of at least {asked.threshold:g} m{asked.of_what} is {chance:.1%}, which "
        f"{outcome} the {asked.confidence:.0%} required."
    )


def _enough(result: xr.DataTree) -> xr.DataArray:
    """Whether each draw meets the decision's rule."""
    from geozoo.reports import layered as figures

    asked = LayeredTraces.of(result)
    return (figures.net_sand(result, "posterior") >= asked.threshold) & bool(asked.pays)
