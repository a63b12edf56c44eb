"""Alternatives: overrides of one base study, compared by marginal likelihood."""

import copy
from typing import Any

import numpy as np
import xarray as xr

from geozoo.errors import InputError, did_you_mean, require
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.results.groups import ComparisonTable
from geozoo.results.verdict import judge
from geozoo.studies.base import Case, Study, as_rows
from geozoo.studies.inputs import Inputs
from geozoo.studies.keys import validate
from geozoo.studies.priors import PARAMETERS

MAX_ALTERNATIVES = 12
_SHARED = ("model", "seed", "title", "alternatives", "iterate")


def prepare(base: Study, content: dict[str, Any], inputs: Inputs) -> list[Case]:
    """A case for each alternative, or just the base study. The first is reported in full."""
    if not base.alternatives:
        return [Case("", None, base, base.problem(inputs))]
    names = [alternative.name for alternative in base.alternatives]
    require(
        2 <= len(set(names)) == len(names) <= MAX_ALTERNATIVES,
        f"Give 2 to {MAX_ALTERNATIVES} [[alternatives]], each with its own name.",
    )
    cases: list[Case] = []
    for alternative in base.alternatives:
        overrides, own = (
            alternative.model_extra or {},
            Inputs(inputs.folder, inputs.files) if cases else inputs,
        )
        try:
            require(not overrides.keys() & set(_SHARED), f"it cannot change {', '.join(_SHARED)}.")
            merged = copy.deepcopy(content)
            if cases:
                _merge(merged, cases[0].study.shared_defaults(cases[0].problem))
            for key in [
                *alternative.remove,
                *(overrides.keys() & merged.keys() & base.replaced_whole),
            ]:
                _remove(merged, key)
            _merge(merged, overrides)
            study = validate(type(base), merged)
            cases.append(Case(alternative.name, alternative.probability, study, study.problem(own)))
        except InputError as error:
            raise InputError(f"alternative '{alternative.name}': {error}") from None
        inputs.findings += [
            one.under(alternative.name) for one in own.findings if one not in inputs.findings
        ]
    from geozoo.workflows.selection import check_comparable

    check_comparable({case.name: case.problem.model() for case in cases}, probabilities(cases))
    return cases


def probabilities(cases: list[Case]) -> dict[str, float] | None:
    """As `workflows.compare` takes them."""
    return {case.name: case.probability for case in cases if case.probability is not None} or None


def _child(holder: Any, key: str) -> Any:
    """A table's entry, or the entry of a list of tables that has this name."""
    entries = holder if isinstance(holder, dict) else {}
    if isinstance(holder, list):
        entries = {entry.get("name", ""): entry for entry in holder if isinstance(entry, dict)}
    require(key in entries, f"the base study has no '{key}'.{did_you_mean(key, entries)}")
    return entries[key]


def _merge(target: Any, overrides: dict[str, Any]) -> None:
    for key, value in overrides.items():
        if isinstance(target, list):
            require(isinstance(value, dict), f"'{key}' must be followed by the key to change.")
            _merge(_child(target, key), value)
        elif isinstance(value, dict) and _is_another_prior(value, target.get(key)):
            target[key] = {k: v for k, v in target[key].items() if k == "slope"} | value
        elif isinstance(value, dict) and isinstance(target.get(key), dict | list):
            _merge(target[key], value)
        else:
            target[key] = copy.deepcopy(value)


def _is_another_prior(override: dict[str, Any], base: Any) -> bool:
    """Whether both are priors, stated in ways whose keys would not make sense together."""
    if not (isinstance(base, dict) and base.keys() & PARAMETERS):
        return False
    stated, family = override.keys() & PARAMETERS, base.get("distribution")
    return override.get("distribution", family) != family or bool(stated - base.keys())


def _remove(content: dict[str, Any], dotted: str) -> None:
    *path, last = dotted.split(".")
    holder: Any = content
    for key in path:
        holder = _child(holder, key)
    entry = _child(holder, last)
    holder.remove(entry) if isinstance(holder, list) else holder.pop(last)


def attach(result: xr.DataTree, cases: list[Case], progress: bool) -> None:
    """Run the other cases, and add the comparison and the model-averaged quantities."""
    from geozoo import workflows
    from geozoo.workflows.selection import compare_results

    results = {cases[0].name: result} | {
        case.name: case.study.fit(case.problem, progress) for case in cases[1:]
    }
    models = {case.name: case.problem.model() for case in cases}
    comparison = compare_results(
        models, probabilities(cases), results, cases[0].study.seed, progress, are_own=True
    )
    findings = ComparisonTable.read(comparison.table).findings
    for case in cases[1:]:
        if not (diagnosis := workflows.diagnose(results[case.name])).converged:
            text = f"{case.name} did not converge. {diagnosis.warnings[0]}"
            findings.append(Finding(Code.ALTERNATIVE_UNCONVERGED, text))
    each = {name: cases[0].study.quantities(one) for name, one in results.items()}
    shared = [name for name in each[cases[0].name] if all(name in found for found in each.values())]
    checked = ComparisonTable(reliable=judge(findings).trusted, findings=findings)
    table = comparison.table.assign_attrs(checked.stored())
    rows = {
        id(results[name]): as_rows({q: found[q] for q in shared}) for name, found in each.items()
    }
    table["averaged"] = comparison.average(lambda one: rows[id(one)])
    summaries = [
        [draws.mean(["chain", "draw"]), *draws.quantile([0.05, 0.5, 0.95], ["chain", "draw"])]
        for draws in rows.values()
    ]
    table["each"] = (("model", "statistic", "quantity"), np.array(summaries))
    result["comparison"] = table.assign_coords(statistic=["mean", "q05", "q50", "q95"])
