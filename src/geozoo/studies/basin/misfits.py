"""Stations that a basin's result should not rest on."""

import numpy as np
import xarray as xr

from geozoo.inference import neighbours
from geozoo.inference.wild_data import Screening, screen
from geozoo.models.basin import Basin
from geozoo.models.basin.priors import trend_design
from geozoo.models.basin.survey import known_noise, positions
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.studies.basin.repeats import Readings
from geozoo.studies.wild_data import Observed, about_wild_data

ANOMALY = Observed("anomaly", "gravity", ("max_depth", "area", "volume", "site_depth"))
FEWEST_FOR_SIGNAL = 15  # fewer stations may each stand over ground of their own
LEAST_SKILL = 0.1  # the share of the anomaly's variance that neighbours predict
MOST_UNFITTED = 0.5  # of the anomaly's RMS


def screen_stations(problem: Basin) -> Screening | None:
    """Each station against its neighbours, unless there are too few to tell."""
    stations = problem.setup.stations
    if len(stations) < neighbours.FEWEST_POINTS:
        return None
    priors = problem.setup.priors
    stated = known_noise(stations)
    # A smooth grid has no scatter, but the model itself resolves no better than this.
    least = np.hypot(0.1 * priors.noise if stated is None else stated, priors.unresolved)
    predict = neighbours.NeighbourPredictor(positions(stations), stations.anomaly, least)
    return screen(predict, len(stations))


def about_stations(problem: Basin, readings: Readings, result: xr.DataTree) -> list[Finding]:
    """Wild stations, an anomaly that is only noise, and one that the fit leaves as noise."""
    screening = screen_stations(problem)
    if screening is None:
        return []
    findings = about_wild_data(
        result,
        ANOMALY,
        screening,
        readings.place,
        infers_scales=True,
        is_robust=bool(problem.student_nu),
    )
    kept = screening.kept
    anomaly = problem.setup.stations.anomaly[kept]
    terms = trend_design(problem.setup.inputs, positions(problem.setup.stations))[kept]
    signal = _rms(anomaly - terms @ np.linalg.lstsq(terms, anomaly)[0])
    scatter = _rms(screening.residuals.excess[kept])
    fitted = result["posterior"]["gravity"].mean(["chain", "draw"]).values
    unfitted = _rms(anomaly - fitted[kept])
    if kept.sum() >= FEWEST_FOR_SIGNAL and scatter**2 > (1 - LEAST_SKILL) * signal**2:
        text = (
            f"The anomaly is {signal:.2g} mGal RMS, and stations differ from their neighbours by "
            f"{scatter:.2g} mGal, so it is only noise. Check the anomaly's column and unit, and "
            "that each row's position belongs with its reading."
        )
        findings.append(Finding(Code.NO_SIGNAL, text))
    elif unfitted > max(MOST_UNFITTED * signal, 2 * scatter) and not screening.wild:
        text = (
            f"The fit leaves {unfitted:.2g} mGal RMS of an anomaly of {signal:.2g} as noise, "
            f"though neighbouring stations agree to {scatter:.2g}. Check the signs, the regional, "
            "the outline and any known depths."
        )
        findings.append(Finding(Code.SIGNAL_CANCELLED, text))
    return findings


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))
