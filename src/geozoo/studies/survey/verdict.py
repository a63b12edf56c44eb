"""What a survey's result says in words, and whether to trust it."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from geozoo.models.layered.whitened import OUTPUTS
from geozoo.reports.page import rounded
from geozoo.studies.base import Study
from geozoo.studies.survey.wells import SUBJECTS, listed

if TYPE_CHECKING:
    from geozoo.workflows import Diagnosis

MOST_FAILED, MOST_POOR = 0.02, 0.2  # shares of the traces inverted
ANSWERED = ["bank", "refined bank", "fast engine", "SMC"]
ODD_NOISE, ODD_SDS = 1.3, 2.5
BARE = 0.05  # the mean net sand of a field with next to none, in the prior's sds
MOST_REPEATED = 0.5  # of the variance that was added to the noise
SUSPECTS = "Check the wavelet's polarity, the horizons' times, and whether layers are missing."
FAR_OUTSIDE = 0.2  # of the width of the seismic's 99.8% interval: 4.3 sd in all, if it is normal


def diagnose(result: xr.DataTree) -> "Diagnosis":
    tally = result["tally"]["traces"].to_series()
    answered = int(tally.reindex(ANSWERED).sum())  # the first release had no banks
    tried, warnings = answered + tally["failed"] + tally["unexplained"], []
    poor = tally["poor fit"] + tally["unexplained"]
    if tally["failed"]:
        warnings.append(
            f"{tally['failed']:,} of {tried:,} traces did not converge, even by SMC, and are "
            "gaps in the maps. Raise survey.effective_draws, or check the noise."
        )
    if tally["poor fit"] > 0.01 * tried or tally["unexplained"]:
        warnings.append(
            f"The layers do not explain {poor:,} of {tried:,} traces, where the "
            f"intervals are too narrow. {SUSPECTS} If those are right, raise noise_rms."
        )
    hidden = _hidden_misfit(result)
    converged = bool(tally["failed"] <= MOST_FAILED * tried)
    least = float(result["maps"]["effective_draws"].where(result["maps"]["status"] < 2).min())
    return replace(
        Study.diagnose(result),
        converged=converged,
        trusted=converged and bool(poor <= MOST_POOR * tried) and not hidden,
        ess_bulk=least,
        ess_tail=least,
        warnings=hidden + warnings,
        _success=f"Converged on {answered:,} of {tried:,} traces, "
        f"each with at least {least:.0f} effective draws.",
    )


def _hidden_misfit(result: xr.DataTree) -> list[str]:
    """A fitted noise can swallow the very signal that a wrong model leaves unexplained."""
    from geozoo.inference.survey.pilots import NOISE_LIMITS

    attrs = result["field"].attrs if "field" in result else {}
    noise, repeated = attrs.get("noise_factor", 1), attrs.get("repeated_noise", 0)
    needs = f"The fit needs {noise:.2f} times the stated noise"
    if noise > ODD_NOISE and repeated > MOST_REPEATED * (1 - noise**-2):
        return [
            f"{needs}, and most of the excess repeats at every trace, so it is signal. {SUSPECTS}"
        ]
    if noise > 0.99 * NOISE_LIMITS[1]:
        return [f"{needs}, which is the limit. {SUSPECTS} If those are right, raise noise_rms."]
    return []


def headline(result: xr.DataTree) -> str:
    from geozoo.reports.priors import mostly_prior

    name, draws = next(iter(result["posterior"].data_vars.items()))
    low, middle, high = (
        rounded(q, float(draws.std())) for q in np.quantile(draws, [0.1, 0.5, 0.9])
    )
    what = f"{str(name).replace('_', ' ').capitalize()} of {result['maps'].attrs['target']}"
    answer = f"{what}: P90 {low}, P50 {middle} and P10 {high} {draws.attrs['units']}."
    ratio = float(result["maps"]["net_sand_sd"].median()) / (
        result["maps"].attrs["prior_sd"] or np.inf
    )
    return f"{answer} {mostly_prior('Net sand at the median trace', ratio)}".strip()


def cautions(result: xr.DataTree) -> list[str]:
    from geozoo.inference.prior_checks import HALF_THE_PRECISION

    tally, cautions = result["tally"]["traces"].to_series().drop("poor fit"), []
    failed, dead, unpicked = (
        tally["failed"] + tally["unexplained"],
        tally["dead or missing"],
        tally["no pick"],
    )
    if gaps := failed + dead + unpicked:
        cautions.append(
            f"{gaps:,} of {tally.sum():,} traces are gaps ({dead:,} dead or missing, "
            f"{unpicked:,} with no pick, {failed:,} failed). The totals leave them out."
        )
    vague = int(
        (
            result["maps"]["net_sand_sd"] > HALF_THE_PRECISION * result["maps"].attrs["prior_sd"]
        ).sum()
    )
    if vague > (tally.sum() - gaps) / 2:
        cautions.append(
            f"On {vague:,} traces net sand rests on the prior more than on the data, and so "
            f"do the totals."
        )
    if result["maps"]["net_sand_mean"].mean() < BARE * result["maps"].attrs["prior_sd"]:
        cautions.append(
            "The seismic shows almost no sand. A sand with the impedance of its shale would look "
            "the same, so check the rocks' contrast at a well."
        )
    cautions += _of_the_field(result)
    return cautions + (_of_the_wells(result["wells"]) if "wells" in result else [])


def _of_the_field(result: xr.DataTree) -> list[str]:
    """Where the data overruled the study, or could not."""
    found, totals = [], result["totals"].attrs
    if totals.get("length_origin") == "assumed":
        found.append(
            "The maps show no correlation length, so the totals assume "
            f"{totals['correlation_length']:g} m, a quarter of the area's length. Set "
            "survey.correlation_length_m if you know better."
        )
    attrs = result["field"].attrs if "field" in result else {}
    noise = attrs.get("noise_factor", 1)
    if not (1 / ODD_NOISE < noise < ODD_NOISE or _hidden_misfit(result)):
        found.append(
            f"The fit needs {noise:.2f} times the stated noise, and the maps use that. "
            + "Check noise_rms"
            + ", the wavelet and the layers" * (noise > 1)
            + "."
        )
    if (sds := attrs.get("furthest_sds", 0)) > ODD_SDS:
        found.append(
            f"The field's rocks or scale lie {sds:.1f} standard deviations from those stated. "
            "Check the wavelet's scale and polarity, and the rocks."
        )
    return found


def contradictions(result: xr.DataTree) -> list[str]:
    """Fitted wells that the seismic rules out. One such well can drag the whole field with it."""
    found = []
    for name, what in SUBJECTS.items():
        if "wells" in result and name in (wells := result["wells"]):
            rows, unit = np.flatnonzero(_is_ruled_out(wells, name)), OUTPUTS[name]
            for row in rows[:1]:
                low, *_, high = wells[f"seismic_{name}"].values[row]
                found.append(
                    f"The {what} at {listed(wells['well'].values[rows])} contradicts the seismic: "
                    f"{wells[name].values[row]:g} {unit}, where it allows {low:.1f} to {high:.1f} "
                    f"{unit}. The result is bent towards it. Check the well's units and position, "
                    "the wavelet and the rocks, or name the well in wells.withhold."
                )
    return found


def _outside(wells: xr.DataTree, name: str) -> np.ndarray:
    """How far each reading lies beyond what the seismic allows, as a share of that range."""
    values, (low, *_, high) = wells[name].values, wells[f"seismic_{name}"].values.T
    return np.maximum(low - values, values - high) / (high - low)


def _is_ruled_out(wells: xr.DataTree, name: str) -> np.ndarray:
    return (_outside(wells, name) > FAR_OUTSIDE) & (wells["withheld"].values == 0)


def _of_the_wells(wells: xr.DataTree) -> list[str]:
    """Wells that could not be used, and those that the seismic all but rules out."""
    found = []
    for name, what in SUBJECTS.items():
        if name in wells:
            outside = _outside(wells, name)
            for is_odd, words in (
                (
                    np.isfinite(wells[name].values) & np.isnan(outside),
                    "is at a gap, and was not used",
                ),
                (
                    (outside > 0) & ~_is_ruled_out(wells, name),
                    "is outside all that the seismic allows, so the maps may not meet it. Check "
                    "the well, the wavelet and the rocks",
                ),
            ):
                if is_odd.any():
                    found.append(f"The {what} at {listed(wells['well'].values[is_odd])} {words}.")
    return found
