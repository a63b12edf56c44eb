"""A result's tests against the ground, and what they do to its verdict."""

from typing import Any

import xarray as xr

CONTRADICTED = (
    "CONTRADICTED BY THE GROUND: the sampler converged, but values known from the ground fall "
    "outside its intervals. Do not rely on them."
)


def attach(result: xr.DataTree, kind: str, target: str, unit: str, table: xr.Dataset) -> None:
    """Keep a table from `workflows.scoring`. `kind` is "withheld" or "cross_validation"."""
    result[f"{kind}_{target}"] = table.assign_attrs(kind=kind, target=target, unit=unit)


def add_to(summary: dict[str, Any], result: xr.DataTree) -> None:
    """Each score, and a worse verdict if one contradicts the result or did not converge."""
    from geozoo.inference import scoring
    from geozoo.reports import scores

    for table in scores.tables(result):
        attrs = table.attrs
        summary.setdefault(attrs["kind"], {})[attrs["target"]] = scoring.score(table)
        summary["headline"] += f" {scores.sentence(table)}"
        if faults := attrs.get("unconverged", "").splitlines():
            summary["warnings"][:0] = faults
            if summary["converged"]:
                summary["verdict"] = "NOT CONVERGED: do not use the cross-validation's score."
            summary["converged"] = summary["trusted"] = False
        if attrs["contradicted"]:
            contradict(summary, scores.contradiction(table))
        elif attrs["skill_q95"] < 0:
            summary["warnings"].append(
                f"The model predicts {scores.subject(table)} worse than {attrs['baseline']} does, "
                "so the geophysics is not helping here."
            )


def contradict(summary: dict[str, Any], reason: str) -> None:
    summary["warnings"].insert(0, reason)
    if summary["trusted"]:
        summary["verdict"], summary["trusted"] = CONTRADICTED, False
