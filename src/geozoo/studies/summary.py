"""What goes in summary.json."""

import json
from typing import Any

import numpy as np
import xarray as xr

from geozoo.formats.results import FORMAT_VERSION
from geozoo.studies import design, scores, swarm
from geozoo.studies.base import Study

CHECKED_QUANTITIES = 8
SURPRISING = 0.01
QUANTILES = {"q05": 0.05, "q10": 0.1, "q50": 0.5, "q90": 0.9, "q95": 0.95}


def summarise(study: Study, result: xr.DataTree, input_warnings: list[str]) -> dict[str, Any]:
    """The answer, the verdict and the figures behind them, as JSON can hold them."""
    diagnosis = study.diagnose(result)
    summary = {
        "format_version": FORMAT_VERSION,
        "model": study.model,
        "headline": study.headline(result),
        "verdict": diagnosis.verdict,
        "converged": diagnosis.converged,
        "trusted": diagnosis.trusted,
        "warnings": diagnosis.warnings + study.cautions(result) + input_warnings,
        "quantities": {name: _describe(d) for name, d in study.quantities(result).items()},
        "diagnostics": {
            "rhat": _finite(diagnosis.rhat),
            "ess_bulk": _finite(diagnosis.ess_bulk),
            "ess_tail": _finite(diagnosis.ess_tail),
            "divergences": diagnosis.divergences,
            "misfit": {name: _finite(value) for name, value in diagnosis.misfit.items()},
        },
    }
    if {"prior", "log_prior", "log_likelihood"} <= result.children.keys():
        _add_prior_checks(summary, study, result)
    if "comparison" in result:
        _add_comparison(summary, study, result)
    if "prior_history" in result:
        _add_iteration(summary, result)
    if "side_by_side" in result:
        summary["swarm"] = swarm.summary(result)
    if "design_worth" in result:
        summary["design"] = design.summary(result)
    if "feasibility" in result:
        summary["feasibility"] = json.loads(result["feasibility"].attrs["findings"])
    scores.add_to(summary, result)
    for reason in study.contradictions(result):
        scores.contradict(summary, reason)
    return summary


def _add_prior_checks(summary: dict[str, Any], study: Study, result: xr.DataTree) -> None:
    """Add predictive checks and sensitivities. Only the first quantity's can raise a warning."""
    from geozoo.inference import prior_checks
    from geozoo.reports import priors

    before = result.copy()
    before["posterior"] = result["prior"].to_dataset()
    scalars = [
        item
        for item in study.quantities(result).items()
        if item[1].attrs.get("units") != "probability"
    ]
    sensitivity = prior_checks.sensitivity(
        result, dict(scalars[:CHECKED_QUANTITIES]), study.quantities(before)
    )
    p_values = prior_checks.predictive_p_values(result)
    summary["prior"] = {"predictive_p_value": p_values, "sensitivity": sensitivity}
    summary["warnings"] += [
        f"The prior makes data as unusual as '{name}' under {SURPRISING:.0%} of the time. Check "
        f"the units, and widen the priors."
        for name, p_value in p_values.items()
        if p_value < SURPRISING
    ]
    if scalars and (first := scalars[0][0]) in sensitivity:
        summary["warnings"] += priors.warnings(first, sensitivity[first])


def _add_comparison(summary: dict[str, Any], study: Study, result: xr.DataTree) -> None:
    """Add the model probabilities, and put the likeliest model in the headline."""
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
    summary["comparison"] = {
        "reliable": bool(table.attrs["reliable"]),
        "models": {
            name: {key: _finite(table[key].values[i]) for key in columns}
            for i, name in enumerate(names)
        },
        "averaged": _describe_rows(table["averaged"]),
    }
    best = int(table["probability"].values.argmax())
    answer = study.averaged_headline(result) or f"Under {names[0]}: {summary['headline']}"
    summary["headline"] = (
        f"The likeliest model is {names[best]} ({table['probability'].values[best]:.0%}). {answer}"
    )
    summary["warnings"] += table.attrs["warnings"].splitlines()
    if summary["trusted"] and not table.attrs["reliable"]:
        summary["verdict"] = "COMPARISON NOT RELIABLE: do not use the model probabilities."
        summary["converged"] = summary["trusted"] = False


def _add_iteration(summary: dict[str, Any], result: xr.DataTree) -> None:
    """Add the iterated prior's fixed point, and the quantities under it."""
    history = result["prior_history"].to_dataset()
    summary["iteration"] = {
        "status": history.attrs["status"],
        "inversions": history.sizes["inversion"],
        "rate": _finite(history["rates"].values[0]),
        "fixed_point": {
            str(n): _finite(v)
            for n, v in zip(history["parameter"].values, history["fixed_point"].values, strict=True)
        },
    }
    for name in ("iterated", "flat_topped"):
        if f"prior_{name}" in result:
            summary["iteration"][name] = _describe_rows(result[f"prior_{name}"]["quantities"])
    summary["warnings"] += history.attrs["warnings"].splitlines()


def _describe_rows(rows: xr.DataArray) -> dict[str, Any]:
    """The description of each quantity along the last axis."""
    labels = zip(rows["quantity"].values, rows["unit"].values, strict=True)
    return {
        str(name): _describe(rows[..., i].assign_attrs(units=str(unit)))
        for i, (name, unit) in enumerate(labels)
    }


def _describe(draws: xr.DataArray) -> dict[str, Any]:
    """One quantity's unit, mean, standard deviation and quantiles."""
    values = draws.values.astype(float)
    figures = {"mean": values.mean(), "sd": values.std(ddof=1)}
    figures |= {name: np.quantile(values, level) for name, level in QUANTILES.items()}
    return {"unit": draws.attrs.get("units", "")} | {k: _finite(v) for k, v in figures.items()}


def _finite(value: float) -> float | None:
    """The value, or None if it is not finite, since JSON has no NaN."""
    return float(value) if np.isfinite(value) else None
