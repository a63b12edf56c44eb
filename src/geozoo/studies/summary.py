"""What goes in summary.json."""

from typing import Any

import numpy as np
import xarray as xr

from geozoo.formats.results import FORMAT_VERSION
from geozoo.studies.base import Study

QUANTILES = {"q05": 0.05, "q10": 0.1, "q50": 0.5, "q90": 0.9, "q95": 0.95}


def summarise(study: Study, result: xr.DataTree, input_warnings: list[str]) -> dict[str, Any]:
    from geozoo import workflows

    diagnosis = workflows.diagnose(result)
    return {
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


def _describe(draws: xr.DataArray) -> dict[str, Any]:
    values = draws.values.astype(float)
    figures = {"mean": values.mean(), "sd": values.std(ddof=1)}
    figures |= {name: np.quantile(values, level) for name, level in QUANTILES.items()}
    return {"unit": draws.attrs.get("units", "")} | {k: _finite(v) for k, v in figures.items()}


def _finite(value: float) -> float | None:
    """JSON has no NaN."""
    return float(value) if np.isfinite(value) else None
