"""What a tie says that its seismic can tell, and what it cannot."""

import json
from typing import Any

import numpy as np
import xarray as xr

from geozoo.errors import InputError
from geozoo.models.impedance import fit_facies
from geozoo.models.layered import Trace
from geozoo.models.tie import resolution
from geozoo.models.tie.blind import RELATIVE
from geozoo.studies.tie import saved

DOWN_THE_WELL = ["truth", "q05", "q50", "q95", "prior_q05", "prior_q95", "log_time", "well"]
DESCRIPTION = ["subject", "sand", "contradicted"]


def attach(
    result: xr.DataTree, trace: Trace, tables: dict[str, xr.Dataset], untested: str = ""
) -> None:
    """Keep the findings, and each hidden window's prediction. `untested` says why none was made."""
    from geozoo.inference import scoring

    tie, logs = saved.calibration(result), saved.time_logs(result)
    window = tie.draws.times[0][[0, -1]]
    inside = (logs[0].time >= window[0]) & (logs[0].time <= window[1])
    findings: dict[str, Any] = {"untested": untested, "sand": result["well"].attrs.get("sand", "")}
    vp = float(np.nanmedian(logs[0].vp[inside]))
    try:
        facies = fit_facies(*(one for one in logs if one.sand is not None))
    except InputError as error:
        findings["no_sand"] = str(error) if findings["sand"] else ""
    else:
        findings |= resolution.of_sand(tie, trace, facies)
        vp = findings["sand_vp_m_s"]
    findings |= resolution.tuning(tie.wavelet, vp)
    findings["scores"] = {
        target: scoring.score(table) | {key: table.attrs[key] for key in DESCRIPTION}
        for target, table in tables.items()
    }
    result["feasibility"] = xr.Dataset(attrs={"findings": json.dumps(findings)})
    for target, table in tables.items():
        if not table.attrs["aside"] and target in (RELATIVE, "net_sand"):
            kept = table[DOWN_THE_WELL].drop_attrs()
            result[f"feasibility_{target}"] = kept.assign_attrs(unit=table.attrs["unit"])


def cautions(result: xr.DataTree) -> list[str]:
    """Where the seismic did not beat the logs' prior, or could not be tested."""
    if "feasibility" not in result:
        return []
    findings = json.loads(result["feasibility"].attrs["findings"])
    scores = findings["scores"]
    if "cross_validation_relative_impedance" not in result and any(
        score["contradicted"]
        for target, score in scores.items()
        if target.startswith((RELATIVE, "net_sand"))
    ):
        return ["Hidden logs fall outside their intervals too often. See `geozoo crossvalidate`."]
    if RELATIVE in scores and scores[RELATIVE]["skill_q05"] <= 0:
        return [
            "The trace predicts hidden logs no better than their prior does, within chance, so "
            f"expect little of an inversion with this tie. {saved.HOW_TO_MEND}"
        ]
    if scores and "net_sand" not in scores:
        reason = findings.get("no_sand") or (
            "Too few windows have sand marked, or too little sand is left once one is hidden."
            if findings["sand"]
            else "Name a gamma-ray or vsh log, or give trends.sand_above_porosity."
        )
        return [f"Net sand is not scored. {reason}"]
    return []
