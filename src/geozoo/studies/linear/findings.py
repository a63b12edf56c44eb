"""What the data of an exactly solved study say about themselves, and about its prior."""

import numpy as np
import xarray as xr
from scipy import stats

from geozoo.inference.wild_data import WILD, LinearPredictor, screen
from geozoo.models.linear.gaussian import LinearGaussian
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.studies.inputs import Places
from geozoo.studies.wild_data import Observed, about_wild_data, is_only_noise

CONTRADICTED = 1.6  # times the stated sds, at which 90% intervals miss 30%, as in a poor fit


def about_data(
    linear: LinearGaussian, observed: Observed, places: Places, result: xr.DataTree, keys: str
) -> list[Finding]:
    """`keys` names what the study states that could make the data as a whole unlikely."""
    predict = LinearPredictor(linear.design, linear.data, linear.noise)
    screening = screen(predict, linear.data.size)
    findings = about_wild_data(result, observed, screening, places.of)
    kept = screening.kept
    misfit = predict.chi_squared(kept)
    factor = np.sqrt(misfit / kept.sum())
    if stats.chi2.sf(misfit, kept.sum()) < WILD:
        code = Code.STATED_VALUE_CONTRADICTED if factor > CONTRADICTED else Code.PRIOR_CONFLICT
        text = (
            f"The readings vary {factor:.3g} times as much as the prior and the noise allow, so "
            f"the intervals are too narrow. Check their unit and positions, and {keys}."
        )
        findings.append(Finding(code, text))
    if is_only_noise(linear.data[kept], linear.noise[kept]):
        text = (
            "The readings do not differ from zero by more than their noise. If you expected "
            "something, check their column and unit, and the stated noise."
        )
        findings.append(Finding(Code.NOTHING_FOUND, text))
    return findings


def negative_source(source: xr.DataArray, total: xr.DataArray) -> list[Finding]:
    """The prior allows a negative release, but sound data never insist on one."""
    mean = source.mean(["chain", "draw"])
    sds = mean / source.std(["chain", "draw"])
    worst = int(sds.values.argmin())
    if float(total.mean() / total.std()) < stats.norm.ppf(WILD):
        what = f"a total release of {float(total.mean()):.3g}"
    elif sds.values[worst] < stats.norm.ppf(WILD / sds.size):
        what = f"a source of {mean.values[worst]:.3g} on day {source['time'].values[worst]:.0f}"
    else:
        return []
    text = (
        f"The readings demand {what}, but no concentration is negative. Check their sign and "
        "positions, any background taken from them, the noise, and the keys of [aquifer]."
    )
    return [Finding(Code.UNPHYSICAL_VALUE, text)]
