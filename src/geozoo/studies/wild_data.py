"""Name the readings that the others contradict, and say whether they decide the answer."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import stats

from geozoo.inference.wild_data import WILD, Screening, pull
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.results.units import units_of

DECISIVE_SDS = 1.0  # of the posterior
MOST_NAMED = 5


@dataclass(frozen=True)
class Observed:
    """The names of a model's observed variable, its noise-free fit, and what a user acts on."""

    data: str
    fitted: str
    answers: tuple[str, ...]


def about_wild_data(
    result: xr.DataTree,
    observed: Observed,
    screening: Screening,
    place: Callable[[int], str],
    *,
    infers_scales: bool = False,
    is_robust: bool = False,
) -> list[Finding]:
    """`place` says where a datum is in its file.

    Where the model `infers_scales`, such as its noise or roughness, a datum that holds more misfit
    than all the rest sets them. Where its noise `is_robust`, a datum that the fit passes by is
    harmless.
    """
    if not screening.wild:
        return []
    posterior = result["posterior"]
    data = result["observed_data"][observed.data]
    fitted = _rows(posterior[observed.fitted])
    errors = _rows(result["posterior_predictive"][observed.data]) - fitted
    answers = np.hstack([_rows(posterior[name]) for name in observed.answers if name in posterior])
    residuals = screening.residuals

    def decides(datum: int) -> bool:
        excess = residuals.excess[datum]
        if is_robust and (data.values[datum] - fitted[:, datum].mean()) / excess > 0.5:
            return False
        if infers_scales and residuals.sds[datum] ** 2 > data.size:
            return True
        noise = stats.iqr(errors[:, datum], scale="normal")
        return pull(answers, fitted[:, datum], noise, excess) > DECISIVE_SDS

    decisive = [datum for datum in screening.wild if decides(datum)]
    harmless = [datum for datum in screening.wild if datum not in decisive]
    findings = []
    if decisive:
        named = listed(decisive, data, screening, place)
        text = f"{named} That is enough to change the answer. Correct or remove what is wrong."
        findings.append(Finding(Code.DATUM_DECIDES, text))
    if harmless:
        named = listed(harmless, data, screening, place)
        text = f"{named} That changes the answer little, but check it."
        findings.append(Finding(Code.OUTLIERS, text))
    return findings


def is_only_noise(data: np.ndarray, noise: np.ndarray) -> bool:
    """Whether neither the data's sizes nor their mean tell them from zero."""
    white = data / noise
    by_size = stats.chi2.sf(white @ white, white.size)
    by_mean = stats.chi2.sf(white.sum() ** 2 / white.size, 1)
    return bool(min(by_size, by_mean) > WILD)


def listed(
    chosen: list[int], data: xr.DataArray, screening: Screening, place: Callable[[int], str]
) -> str:
    """A sentence on each of the first few."""
    unit = f" {units_of(data)}".rstrip()
    residuals = screening.residuals
    sentences = []
    for datum in chosen[:MOST_NAMED]:
        value = data.values[datum]
        rival = screening.rivals.get(datum)
        sentences.append(
            f"{place(datum)}: the reading is {value:.5g}{unit}, where the others predict "
            f"{value - residuals.excess[datum]:.4g} +- {residuals.sd[datum]:.2g}{unit}"
            + ("." if rival is None else f" (or else the fault is in {place(rival)}).")
        )
    if len(chosen) > MOST_NAMED:
        sentences.append(f"{len(chosen) - MOST_NAMED} more are out of line too.")
    return " ".join(sentences)


def _rows(draws: xr.DataArray) -> np.ndarray:
    return draws.values.reshape(draws.shape[0] * draws.shape[1], -1)
