"""Each compared model's answer, and their average, as a result keeps them."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.results.groups import ComparisonTable
from geozoo.results.interval import QUANTILES
from geozoo.results.units import units_of
from geozoo.results.verdict import judge
from geozoo.studies.base import as_rows

if TYPE_CHECKING:
    from geozoo.workflows import Comparison

type Quantities = Mapping[str, xr.DataArray]


def with_answers(
    comparison: "Comparison", each: Mapping[str, Quantities], shown: str
) -> xr.Dataset:
    """A result's `comparison` group, from each model's quantities.

    The rest of that result is of the model that is `shown`, so its own verdict is not repeated.
    """
    findings = ComparisonTable.read(comparison.table).findings + _unconverged(comparison, shown)
    is_reliable = comparison.reliable and judge(findings).trusted
    checked = ComparisonTable(reliable=is_reliable, findings=findings, shown=shown)
    table = comparison.table.assign_attrs(checked.stored())
    if not (shared := _shared(each, shown)):
        return table
    rows = {name: as_rows({one: each[name][one] for one in shared}) for name in comparison.results}
    by_result = {id(comparison.results[name]): draws for name, draws in rows.items()}
    table["averaged"] = comparison.average(lambda result: by_result[id(result)])
    summaries = [
        [draws.mean(["chain", "draw"]), *draws.quantile(QUANTILES, ["chain", "draw"])]
        for draws in rows.values()
    ]
    table["each"] = (("model", "statistic", "quantity"), np.array(summaries))
    return table.assign_coords(statistic=["mean", "q05", "q50", "q95"])


def _shared(each: Mapping[str, Quantities], shown: str) -> list[str]:
    """The quantities that every model has, in one unit."""
    return [
        name
        for name, draws in each[shown].items()
        if all(name in own and units_of(own[name]) == units_of(draws) for own in each.values())
    ]


def _unconverged(comparison: "Comparison", shown: str) -> list[Finding]:
    from geozoo import workflows

    findings = []
    for name, result in comparison.results.items():
        if name != shown and not (diagnosis := workflows.diagnose(result)).converged:
            text = f"{name} did not converge. {diagnosis.warnings[0]}"
            findings.append(Finding(Code.ALTERNATIVE_UNCONVERGED, text))
    return findings
