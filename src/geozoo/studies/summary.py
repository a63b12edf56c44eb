"""What goes in summary.json."""

from typing import Any

import xarray as xr

from geozoo.formats.results import FORMAT_VERSION
from geozoo.reports.page import described, finite
from geozoo.results.codes import Code
from geozoo.results.findings import Finding, gravest_first, texts
from geozoo.results.groups import ComparisonTable, DesignWorth, PriorHistory
from geozoo.results.model_groups import Feasibility
from geozoo.results.units import in_units, units_of
from geozoo.results.verdict import judge
from geozoo.studies import design, scores, swarm
from geozoo.studies.base import Study

CHECKED_QUANTITIES = 8
SURPRISING = 0.01


def summarise(study: Study, result: xr.DataTree, of_inputs: list[Finding]) -> dict[str, Any]:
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
    findings = gravest_first(findings + scores.findings(result))
    verdict = judge(findings)
    return {
        "format_version": FORMAT_VERSION,
        "model": study.model,
        "headline": _headline(study, result),
        "verdict": verdict.sentence,
        "convergence": checks.success if verdict.converged else "Not converged.",
        "converged": verdict.converged,
        "trusted": verdict.trusted,
        "warnings": texts(findings),
        "findings": [finding.as_json() for finding in findings],
    } | details


def _headline(study: Study, result: xr.DataTree) -> str:
    """The study's answer, after the likeliest of any alternatives and before any scores."""
    from geozoo.reports.scores import sentence, tables

    answer = study.headline(result)
    if ComparisonTable.group in result:
        table = result[ComparisonTable.group]
        names = table["model"].values
        probability = table["probability"].values
        best = probability.argmax()
        answer = study.averaged_headline(result) or f"Under {names[0]}: {answer}"
        answer = f"The likeliest model is {names[best]} ({probability[best]:.0%}). {answer}"
    return " ".join([answer, *map(sentence, tables(result))])


def _prior_checks(study: Study, result: xr.DataTree) -> tuple[dict[str, Any], list[Finding]]:
    """Predictive checks and sensitivities. Only the first quantity's can give a finding."""
    from geozoo.inference import prior_checks
    from geozoo.reports import priors

    before = result.copy()
    before["posterior"] = result["prior"].to_dataset()
    scalars = [
        item for item in study.quantities(result).items() if units_of(item[1]) != "probability"
    ]
    sensitivity = prior_checks.sensitivity(
        result, dict(scalars[:CHECKED_QUANTITIES]), study.quantities(before)
    )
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
        findings += priors.findings(first, sensitivity[first])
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
        "averaged": _describe_rows(table["averaged"]),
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
