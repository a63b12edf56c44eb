"""A result's tests against the ground, and what they find."""

from typing import Any

import xarray as xr

from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.results.groups import Score, ScoreFindings, ScoreLabels


def attach(result: xr.DataTree, kind: str, target: str, unit: str, table: xr.Dataset) -> None:
    """Keep a table from `inference.scoring`. `kind` is "withheld" or "cross_validation"."""
    labels = ScoreLabels(kind=kind, target=target, unit=unit)
    result[f"{kind}_{target}"] = table.assign_attrs(labels.stored())


def summary(result: xr.DataTree) -> dict[str, Any]:
    """The `withheld` and `cross_validation` entries of summary.json, if there are such scores."""
    from geozoo.reports import scores

    found: dict[str, Any] = {}
    for table in scores.tables(result):
        labels = ScoreLabels.read(table)
        found.setdefault(str(labels.kind), {})[labels.target] = Score.read(table).totals()
    return found


def findings(result: xr.DataTree) -> list[Finding]:
    """Of each score that did not converge, contradicts the result, or loses to its baseline."""
    from geozoo.reports import scores

    found = []
    for table in scores.tables(result):
        score = Score.read(table)
        found += ScoreFindings.read(table).findings
        if score.contradicted:
            found.append(Finding(Code.SCORE_CONTRADICTS, scores.contradiction(table)))
        elif score.skill_q95 < 0:
            text = (
                f"The model predicts {scores.subject(table)} worse than {score.baseline} does, "
                "so the geophysics is not helping here."
            )
            found.append(Finding(Code.BELOW_BASELINE, text))
        elif (score.slab_skill_q95 or 0) < 0:
            text = (
                f"The model predicts {scores.subject(table)} worse than a Bouguer slab does, with "
                "its misses kriged. Check the contrast and the regional, or use that simpler map."
            )
            found.append(Finding(Code.BELOW_SLAB, text))
    return found
