"""What each kind of result has on its page."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from geozoo.formats.results import versions
from geozoo.reports import (
    design,
    fixed_point,
    general,
    iteration,
    names,
    origins,
    priors,
    rivals,
    sampling,
    selection,
    swarm,
)
from geozoo.reports import scores as score_figures
from geozoo.reports.page import Block, Origin, Page, Section
from geozoo.results.groups import ComparisonTable, Iteration, Root, ScoreLabels, Summarised
from geozoo.studies import averaging, registry, scores
from geozoo.studies.composite import CHOSEN, RESULTS, Composite, Plain
from geozoo.studies.summary import banner, summarise

if TYPE_CHECKING:
    from geozoo.workflows import Comparison, CrossValidation


def of_study(result: xr.DataTree, var_names: list[str] | None = None) -> Page:
    """From the saved result alone, with the verdict that its run gave."""
    root = Root.read(result)
    sections = [
        Section(
            RESULTS, main_blocks(result), names.for_reader(root.summary["quantities"], root.model)
        )
    ]
    if var_names:
        sections.append(Plain(CHOSEN, var_names).section(result))
    sections.append(Section("Diagnostics", sampling.blocks(result) + priors.blocks(result)))
    return Page(
        title=root.title or f"geozoo {root.model} study",
        summary=root.summary,
        sections=sections,
        origin=origins.of_study(root),
    )


def main_blocks(result: xr.DataTree) -> list[Block]:
    """A study's pictures and tables, above its diagnostics."""
    before = score_figures.blocks(result) + selection.blocks(result)
    own = registry.study_of_result(Root.read(result).model).blocks(result)
    return before + own + iteration.blocks(result) + swarm.blocks(result) + design.blocks(result)


def of_result(result: xr.DataTree, var_names: list[str] | None) -> Page:
    """Of a tidied result that was made in Python."""
    composite = Composite.of(result, var_names)
    summary = _summarised(composite, result)
    sections = composite.sections(result)
    if Iteration.group in result:
        summary["headline"] = f"{summary['headline']} {fixed_point.sentence(result)}"
        sections.insert(0, Section("The iteration", fixed_point.blocks(result)))
    kind = "Joint" if composite.is_joint else composite.model or "PyMC"
    return Page(
        title=f"{kind[0].upper()}{kind[1:]} model",
        summary=summary,
        sections=[*sections, _diagnostics(result, "Diagnostics")],
        origin=origins.of_result(result, versions()),
    )


def of_comparison(comparison: "Comparison", var_names: list[str] | None) -> Page:
    """The comparison, then the likeliest model in full. Its results have been tidied."""
    results = comparison.results
    likeliest = list(results)[int(comparison.table["probability"].values.argmax())]
    composites = {name: Composite.of(result, var_names) for name, result in results.items()}
    alone = {name: _summarised(composites[name], result) for name, result in results.items()}
    each = {
        name: general.quantities(one, var_names) if var_names else composites[name].quantities(one)
        for name, one in results.items()
    }
    table = averaging.with_answers(comparison, each, likeliest)
    if not rivals.holds_out_alike(results):
        table["elpd_loo"] = xr.full_like(table["elpd_loo"], np.nan)
    result = results[likeliest].copy()
    result[ComparisonTable.group] = table
    summary = _summarised(composites[likeliest], result)
    own = set(alone[likeliest]["warnings"])
    summary["warnings"] = [f"{likeliest}: {w}" if w in own else w for w in summary["warnings"]]
    *compared, averaged = selection.blocks(result)
    compared += [*rivals.why_no_loo(table, results), rivals.verdicts(table, alone)]
    sections = [Section("Which model?", [*compared, *rivals.answers(table), averaged])]
    for section in composites[likeliest].sections(result):
        sections.append(replace(section, heading=f"{section.heading}, under {likeliest}"))
    return Page(
        title=f"Comparison of {len(results)} models",
        summary=summary,
        sections=[*sections, _diagnostics(result, f"Diagnostics of {likeliest}")],
        origin=origins.of_several(results, versions()),
    )


def of_cross_validation(scored: "CrossValidation", stated: str | None) -> Page:
    """`stated` is the model's printout, which the score does not record."""
    labels = ScoreLabels.read(scored.table)
    target = labels.target or "value"
    result = xr.DataTree()
    scores.attach(result, "cross_validation", target, labels.unit or "", scored.table)
    (table,) = score_figures.tables(result)
    success = "The full fit and every refit converged."
    return Page(
        title="Cross-validation",
        summary=banner(score_figures.sentence(table), scores.findings(result), success),
        sections=[Section(RESULTS, score_figures.blocks(result))],
        origin=Origin(priors=stated or origins.NO_PRIORS, software=origins.drawn_with(versions())),
    )


def _summarised(composite: Composite, result: xr.DataTree) -> dict[str, Any]:
    """The summary, which is also kept in the result for the diagnostics to read."""
    summary = summarise(composite, result, [])
    if origins.unpredicted(result) or "observed_data" not in result:
        summary["convergence"] += " The fit to the data was not checked."
    Summarised(summary=summary).write(result)
    return summary


def _diagnostics(result: xr.DataTree, heading: str) -> Section:
    blocks = general.attempted("Convergence", partial(sampling.blocks, result))
    blocks[1:1] = sampling.each_variable(result)
    blocks += general.attempted("Checks of the prior", partial(priors.blocks, result))
    return Section(heading, blocks + origins.left_out(result))
