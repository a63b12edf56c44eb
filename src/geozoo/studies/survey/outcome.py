"""What a survey's result says in words: its headline and its findings."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from geozoo.models.layered.whitened import OUTPUTS
from geozoo.plots.style import readable_unit
from geozoo.reports.page import rounded
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.results.model_groups import SurveyField, SurveyMaps, SurveyTotals
from geozoo.results.seismic_findings import SurveyFindings
from geozoo.results.units import in_units, units_of
from geozoo.studies.layered.checks import NOTHING_FOUND
from geozoo.studies.survey.reading import MUCH_MISSING
from geozoo.studies.survey.wells import SUBJECTS
from geozoo.studies.tops import listed

if TYPE_CHECKING:
    from geozoo.inference.checks import Checks

MOST_FAILED, MOST_POOR = 0.02, 0.2  # shares of the traces inverted
ANSWERED = ["bank", "refined bank", "fast engine", "SMC"]
ODD_NOISE = 1.3
BARE = 0.05  # the mean net sand of a field with next to none, in the prior's sds
SURE_SAND = 0.25  # a trace's P90, in the same
SMALL_BODY = 0.01  # of the traces
MOST_REPEATED = 0.5  # of the variance that was added to the noise
SUSPECTS = "Check the wavelet's polarity, the horizons' times, and whether layers are missing."
FAR_OUTSIDE = 0.2  # of the width of the seismic's 99.8% interval: 4.3 sd in all, if it is normal


def own_figures(result: xr.DataTree, checks: "Checks") -> "Checks":
    """The totals are drawn exactly, so the sampling that counts is each trace's."""
    answered, tried = _counts(result)
    least = float(result["maps"]["effective_draws"].where(result["maps"]["status"] < 2).min())
    success = (
        f"Converged on {answered:,} of {tried:,} traces, "
        f"each with at least {least:.0f} effective draws."
    )
    return replace(checks, ess_bulk=least, ess_tail=least, success=success)


def findings(result: xr.DataTree) -> list[Finding]:
    found = SurveyFindings.of(result).findings
    found += _hidden_misfit(result) + _of_the_traces(result) + _of_the_maps(result)
    found += _of_the_field(result)
    if "wells" in result:
        found += _ruled_out(result["wells"]) + _of_the_wells(result["wells"])
    return found


def _counts(result: xr.DataTree) -> tuple[int, int]:
    """How many traces were answered, and how many were tried."""
    tally = result["tally"]["traces"].to_series()
    answered = int(tally.reindex(ANSWERED).sum())  # the first release had no banks
    return answered, answered + tally["failed"] + tally["unexplained"]


def _of_the_traces(result: xr.DataTree) -> list[Finding]:
    """Traces that did not converge, and those that the layers do not explain."""
    tally = result["tally"]["traces"].to_series()
    tried = _counts(result)[1]
    poor = tally["poor fit"] + tally["unexplained"]
    found = []
    if tally["failed"]:
        are_many = tally["failed"] > MOST_FAILED * tried
        text = (
            f"{tally['failed']:,} of {tried:,} traces did not converge, even by SMC, and are "
            "gaps in the maps. Raise survey.effective_draws, or check the noise."
        )
        found.append(Finding(Code.MANY_TRACES_FAILED if are_many else Code.TRACES_FAILED, text))
    if tally["poor fit"] > 0.01 * tried or tally["unexplained"]:
        are_many = poor > MOST_POOR * tried
        text = (
            f"The layers do not explain {poor:,} of {tried:,} traces, where the "
            f"intervals are too narrow. {SUSPECTS} If those are right, raise noise_rms."
        )
        code = Code.MANY_TRACES_UNEXPLAINED if are_many else Code.TRACES_UNEXPLAINED
        found.append(Finding(code, text))
    return found


def _hidden_misfit(result: xr.DataTree) -> list[Finding]:
    """A fitted noise can swallow the very signal that a wrong model leaves unexplained."""
    from geozoo.inference.survey.pilots import NOISE_LIMITS

    field = SurveyField.of(result)
    noise = field.noise_factor
    needs = f"The fit needs {noise:.2f} times the stated noise"
    if noise > ODD_NOISE and field.repeated_noise > MOST_REPEATED * (1 - noise**-2):
        return [
            Finding(
                Code.NOISE_HIDES_MISFIT,
                f"{needs}, and most of the excess repeats at every trace, so it is signal. "
                f"{SUSPECTS}",
            )
        ]
    if noise > 0.99 * NOISE_LIMITS[1]:
        return [
            Finding(
                Code.NOISE_HIDES_MISFIT,
                f"{needs}, which is the limit. {SUSPECTS} If those are right, raise noise_rms.",
            )
        ]
    return []


def quantities(result: xr.DataTree) -> dict[str, xr.DataArray]:
    """The totals. On a line, the mean thickness comes first."""
    found = {str(name): draws for name, draws in result["posterior"].data_vars.items()}
    if "net_rock_area" not in found:
        return found
    length = SurveyTotals.of(result).trace_size * max(_counts(result)[0], 1)
    mean = (found["net_rock_area"] / length).assign_attrs(in_units("m"))
    return {"mean_net_sand": mean} | found


def headline(result: xr.DataTree) -> str:
    from geozoo.reports.priors import mostly_prior
    from geozoo.reports.survey import line_names

    name, draws = next(iter(quantities(result).items()))
    unit, size = readable_unit(units_of(draws), float(draws.median()))
    values = draws.values / size
    low, middle, high = (rounded(q, values.std()) for q in np.quantile(values, [0.1, 0.5, 0.9]))
    target = SurveyMaps.of(result).target
    what = f"Net rock volume of {target}"
    if name == "mean_net_sand":
        *others, last = line_names(result)
        lines = f"{', '.join(others)} and {last}" if others else last
        what = f"Mean net sand{f' in {target}' * (target != 'sand')} along {lines}"
    answer = f"{what}: P90 {low}, P50 {middle} and P10 {high} {unit}."
    if _is_bare(result):
        answer = f"Next to no sand was found. {answer}"
    area = result["tally"]["traces"].to_series().drop("poor fit").sum()
    if (share := _counts(result)[0] / area) < 1 - MUCH_MISSING:
        answer += f" That is for the {share:.0%} of the area that has an answer."
    ratio = float(result["maps"]["net_sand_sd"].median()) / (
        SurveyMaps.of(result).prior_sd or np.inf
    )
    return f"{answer} {mostly_prior('Net sand at the median trace', ratio)}".strip()


def _of_the_maps(result: xr.DataTree) -> list[Finding]:
    from geozoo.inference.prior_checks import HALF_THE_PRECISION

    tally = result["tally"]["traces"].to_series().drop("poor fit")
    prior_sd = SurveyMaps.of(result).prior_sd
    found = []
    failed, dead, unpicked = (
        tally["failed"] + tally["unexplained"],
        tally["dead or missing"],
        tally["no pick"],
    )
    if gaps := failed + dead + unpicked:
        found.append(
            Finding(
                Code.GAPS,
                f"{gaps:,} of {tally.sum():,} traces are gaps ({dead:,} dead or missing, "
                f"{unpicked:,} with no pick, {failed:,} failed). The totals leave them out.",
            )
        )
    vague = int((result["maps"]["net_sand_sd"] > HALF_THE_PRECISION * prior_sd).sum())
    if vague > (tally.sum() - gaps) / 2:
        found.append(
            Finding(
                Code.RESTS_ON_PRIOR,
                f"On {vague:,} traces net sand rests on the prior more than on the data, and so "
                f"do the totals.",
            )
        )
    if _is_bare(result):
        found.append(Finding(Code.NOTHING_FOUND, NOTHING_FOUND))
    return found


def _is_bare(result: xr.DataTree) -> bool:
    """A small body of sand in bare ground is not nothing, however little it adds to the mean."""
    maps = result["maps"]
    prior_sd = SurveyMaps.of(result).prior_sd
    sure = (maps["net_sand_p90"] > SURE_SAND * prior_sd).sum() / maps["net_sand_p90"].count()
    return bool(maps["net_sand_mean"].mean() < BARE * prior_sd and not sure > SMALL_BODY)


def _of_the_field(result: xr.DataTree) -> list[Finding]:
    """Where the data overruled the study, or could not."""
    found = []
    totals = SurveyTotals.of(result)
    if totals.length_origin == "assumed":
        found.append(
            Finding(
                Code.LENGTH_ASSUMED,
                "The maps show no correlation length, so the totals assume "
                f"{totals.correlation_length:g} m, a quarter of the area's length. Set "
                "survey.correlation_length_m if you know better.",
            )
        )
    field = SurveyField.of(result)
    noise = field.noise_factor
    if not (1 / ODD_NOISE < noise < ODD_NOISE or _hidden_misfit(result)):
        found.append(
            Finding(
                Code.NOISE_NOT_AS_STATED,
                f"The fit needs {noise:.2f} times the stated noise, and the maps use that. "
                + "Check noise_rms"
                + ", the wavelet and the layers" * (noise > 1)
                + ".",
            )
        )
    return found


def _ruled_out(wells: xr.DataTree) -> list[Finding]:
    """Fitted wells that the seismic rules out. One such well can drag the whole field with it."""
    found = []
    for name, what in SUBJECTS.items():
        if name in wells:
            rows, unit = np.flatnonzero(_is_ruled_out(wells, name)), OUTPUTS[name]
            for row in rows[:1]:
                low, *_, high = wells[f"seismic_{name}"].values[row]
                source = f" ({wells['source'].values[row]})" if "source" in wells else ""
                found.append(
                    Finding(
                        Code.WELL_CONTRADICTS,
                        f"The {what} at {listed(wells['well'].values[rows])} contradicts the "
                        f"seismic: {wells[name].values[row]:g} {unit}{source}, where it allows "
                        f"{low:.1f} to {high:.1f} {unit}. The result is bent towards it. Check the "
                        "well's units and position, the wavelet and the rocks, or name the well in "
                        "wells.withhold.",
                    )
                )
    return found


def _outside(wells: xr.DataTree, name: str) -> np.ndarray:
    """How far each reading lies beyond what the seismic allows, as a share of that range."""
    values, (low, *_, high) = wells[name].values, wells[f"seismic_{name}"].values.T
    return np.maximum(low - values, values - high) / (high - low)


def _is_ruled_out(wells: xr.DataTree, name: str) -> np.ndarray:
    return (_outside(wells, name) > FAR_OUTSIDE) & (wells["withheld"].values == 0)


def _of_the_wells(wells: xr.DataTree) -> list[Finding]:
    """Wells that could not be used, and those that the seismic all but rules out."""
    found = []
    for name, what in SUBJECTS.items():
        if name in wells:
            outside = _outside(wells, name)
            for is_odd, code, words in (
                (
                    np.isfinite(wells[name].values) & np.isnan(outside),
                    Code.INPUT_LEFT_OUT,
                    "is at a gap, and was not used",
                ),
                (
                    (outside > 0) & ~_is_ruled_out(wells, name),
                    Code.WELL_OUTSIDE_RANGE,
                    "is outside all that the seismic allows, so the maps may not meet it. Check "
                    "the well, the wavelet and the rocks",
                ),
            ):
                if is_odd.any():
                    found.append(
                        Finding(
                            code, f"The {what} at {listed(wells['well'].values[is_odd])} {words}."
                        )
                    )
    return found
