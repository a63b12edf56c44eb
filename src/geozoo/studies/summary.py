"""What goes in summary.json."""

from typing import TYPE_CHECKING, Any, Protocol

import xarray as xr

from geozoo.formats.results import FORMAT_VERSION
from geozoo.reports.page import described, finite
from geozoo.results.codes import Code
from geozoo.results.findings import Finding, gravest_first, texts
from geozoo.results.groups import ComparisonTable, DesignWorth, PriorHistory, shown_model
from geozoo.results.model_groups import Feasibility
from geozoo.results.units import in_units, units_of
from geozoo.results.verdict import judge
from geozoo.studies import design, scores, swarm

if TYPE_CHECKING:
    from geozoo.inference.checks import Checks

CHECKED_QUANTITIES = 8
SURPRISING = 0.01


class Reader(Protocol):
    """What reads a result: a `Study`, or for one that was made in Python, a `Composite`."""

    @property
    def model(self) -> str: ...
    @property
    def stated(self) -> tuple[str, ...]: ...
    def quantities(self, result: xr.DataTree) -> dict[str, xr.DataArray]: ...
    def headline(self, result: xr.DataTree) -> str: ...
    def averaged_headline(self, result: xr.DataTree) -> str: ...
    def findings(self, result: xr.DataTree) -> list[Finding]: ...
    def own_figures(self, result: xr.DataTree, checks: "Checks") -> "Checks": ...


def summarise(study: Reader, result: xr.DataTree, of_inputs: list[Finding]) -> dict[str, Any]:
    """The answer, the verdict and the figures behind them, as JSON can hold them."""
    from geozoo.inference.checks import examine
    from geozoo.inference.stated_values import left_their_priors

    checks = study.own_figures(result, examine(result))
    findings = study.findings(result) + checks.findings + of_inputs
    findings += left_their_priors(result, study.stated)
    details: dict[str, Any] = {
        "quantities": {name: described(d) for name, d in study.quantities(result).items()},
        "diagnostics": {
            "rhat": finite(checks.rhat),
            "ess_bulk": finite(checks.ess_bulk),
            "ess_tail": finite(checks.ess_tail),
            "divergences": checks.divergences,
            "misfit": {name: finite(value) for name, value in checks.misfit.items()},
        },
    }
    if {"prior", "log_prior", "log_likelihood"} <= result.children.keys():
        details["prior"], of_prior = _prior_checks(study, result)
        findings += of_prior
    if ComparisonTable.group in result:
        details["comparison"] = _comparison(result)
        findings += ComparisonTable.of(result).findings
    if PriorHistory.group in result:
        details["iteration"] = _iteration(result)
        findings += PriorHistory.of(result).findings
    if "side_by_side" in result:
        details["swarm"] = swarm.summary(result)
    if DesignWorth.group in result:
        details["design"] = design.summary(result)
    if Feasibility.group in result:
        details["feasibility"] = Feasibility.of(result).measured
    details |= scores.summary(result)
    findings += scores.findings(result)
    opening = banner(_headline(study, result), findings, checks.success)
    return {"format_version": FORMAT_VERSION, "model": study.model} | opening | details


def banner(headline: str, findings: list[Finding], success: str) -> dict[str, Any]:
    """What a report opens with. `success` is said of the sampling, if it converged."""
    findings = gravest_first(findings)
    verdict = judge(findings)
    return {
        "headline": headline,
        "verdict": verdict.sentence,
        "convergence": success if verdict.converged else "Not converged.",
        "converged": verdict.converged,
        "trusted": verdict.trusted,
        "warnings": texts(findings),
        "findings": [finding.as_json() for finding in findings],
    }


def _headline(study: Reader, result: xr.DataTree) -> str:
    """The study's answer, after the likeliest of any alternatives and before any scores."""
    from geozoo.reports.scores import sentence, tables

    answer = study.headline(result)
    if ComparisonTable.group in result:
        table = result[ComparisonTable.group]
        names = table["model"].values
        probability = table["probability"].values
        best = probability.argmax()
        answer = study.averaged_headline(result) or f"Under {shown_model(table)}: {answer}"
        answer = f"The likeliest model is {names[best]} ({probability[best]:.0%}). {answer}"
    return " ".join([answer, *map(sentence, tables(result))])


def _prior_checks(study: Reader, result: xr.DataTree) -> tuple[dict[str, Any], list[Finding]]:
    """Predictive checks and sensitivities. Only the first quantity's can give a finding."""
    from geozoo.inference import prior_checks
    from geozoo.reports import names, priors

    before = result.copy()
    before["posterior"] = result["prior"].to_dataset()
    of_prior = study.quantities(before)
    scalars = [
        (name, draws)
        for name, draws in study.quantities(result).items()
        if units_of(draws) != "probability" and name in of_prior
    ]
    sensitivity = prior_checks.sensitivity(result, dict(scalars[:CHECKED_QUANTITIES]), of_prior)
    p_values = prior_checks.predictive_p_values(result)
    findings = [
        Finding(
            Code.PRIOR_CONFLICT,
            f"The prior makes data as unusual as '{name}' under {SURPRISING:.0%} of the time. "
            "Check the units, and widen the priors.",
        )
        for name, p_value in p_values.items()
        if p_value < SURPRISING
    ]
    if scalars and (first := scalars[0][0]) in sensitivity:
        findings += priors.findings(names.plain(first, study.model), sensitivity[first])
    return {"predictive_p_value": p_values, "sensitivity": sensitivity}, findings


def _comparison(result: xr.DataTree) -> dict[str, Any]:
    """The model probabilities, and the quantities averaged by them."""
    table = result["comparison"].to_dataset()
    names = [str(name) for name in table["model"].values]
    columns = [
        "prior_probability",
        "probability",
        "probability_error",
        "log_evidence",
        "evidence_error",
        "bayes_factor",
        "elpd_loo",
    ]
    return {
        "reliable": ComparisonTable.of(result).reliable,
        "models": {
            name: {key: finite(table[key].values[i]) for key in columns}
            for i, name in enumerate(names)
        },
        "averaged": _describe_rows(table["averaged"]) if "averaged" in table else {},
    }


def _iteration(result: xr.DataTree) -> dict[str, Any]:
    """The iterated prior's fixed point, and the quantities under it."""
    history = result["prior_history"].to_dataset()
    found = {
        "status": PriorHistory.of(result).status,
        "inversions": history.sizes["inversion"],
        "rate": finite(history["rates"].values[0]),
        "fixed_point": {
            str(n): finite(v)
            for n, v in zip(history["parameter"].values, history["fixed_point"].values, strict=True)
        },
    }
    for name in ("iterated", "flat_topped"):
        if f"prior_{name}" in result:
            found[name] = _describe_rows(result[f"prior_{name}"]["quantities"])
    return found


def _describe_rows(rows: xr.DataArray) -> dict[str, Any]:
    """The description of each quantity along the last axis."""
    labels = zip(rows["quantity"].values, rows["unit"].values, strict=True)
    return {
        str(name): described(rows[..., i].assign_attrs(in_units(str(unit))))
        for i, (name, unit) in enumerate(labels)
    }
