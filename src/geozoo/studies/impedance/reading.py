"""An impedance study's keys, tie and seismic as a problem."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from geozoo.errors import InputError, require
from geozoo.models.impedance import Impedance, fit_facies, fit_impedance
from geozoo.models.impedance.process import NEARBY
from geozoo.models.layered import Stack
from geozoo.results.codes import Code
from geozoo.studies.base import WithProblem
from geozoo.studies.impedance import agreement
from geozoo.studies.impedance.tied import Tied, read_tie
from geozoo.studies.impedance.volume import SeismicKeys, Volume, read_seismic
from geozoo.studies.inputs import Inputs
from geozoo.studies.keys import Pair, Section
from geozoo.studies.tie import quality

RETIE = "If this seismic's polarity, phase or scale is not the tie's, tie the wells to it."


class InversionKeys(Section):
    tie: str = Field(
        description="The output folder of a tie, or its `.toml` study file. A study file is "
        "tied in a second, by a Gaussian approximation and with no blind test."
    )
    window_ms: Pair[float] | None = Field(
        None,
        description="The first and last times to invert. The window must be 10 to 4,000 ms "
        "long, and within 250 ms of the logs. By default it is the tie's.",
    )
    net_sand_ms: Pair[float] | None = Field(
        None,
        description="The top and base, in seismic time, between which net sand is summed. By "
        "default they are the window's.",
    )


@dataclass(frozen=True, eq=False)
class TiedVolume(WithProblem[Impedance]):
    tied: Tied
    volume: Volume


def prepare(seismic: SeismicKeys, keys: InversionKeys, inputs: Inputs, seed: int) -> TiedVolume:
    tied = read_tie(inputs, keys.tie, seed)
    tie = tied.tie
    require(not (reason := quality.no_better_than_chance(tie)), reason)
    require(
        "polarity" not in seismic.model_fields_set or seismic.polarity == tied.polarity,
        f"The tied wavelet already holds the polarity, so remove seismic.polarity. {RETIE}",
    )
    if (angle := max(tied.angle, np.mean(seismic.angle_deg))) > 15:
        inputs.warn(
            Code.ANGLE_MISMATCH,
            f"The seismic is at {angle:.0f} degrees, where shear contrasts add to the amplitude. "
            "This model reads them all as P impedance, so use a near or a full stack.",
        )
    times = np.concatenate(tie.draws.times)
    window = keys.window_ms or [np.ceil(times.min()), np.floor(times.max())]
    require(
        max(window) > 20, "inversion.window_ms is in milliseconds, and these look like seconds."
    )
    if keys.window_ms is None:
        inputs.defaults.append(f"inversion.window_ms is the tie's, {window[0]:g} to {window[1]:g}.")
    elif window[0] < times.min() - 100 or window[1] > times.max() + 100:
        inputs.warn(
            Code.EXTRAPOLATED,
            f"The window runs well past the tie's, {times.min():.0f} to {times.max():.0f} ms. The "
            "wavelet and the noise are untested there.",
        )
    trace, volume = read_seismic(inputs, seismic, window)
    stack = Stack(
        trace.time,
        trace.amplitude,
        polarity=tied.polarity,
        name=trace.name,
        wavelet=tie.wavelet,
        noise=float(np.sqrt(tie.noise.power.sum(axis=1).mean())),
        **tie.uncertainty(),
    )
    facies = None
    if marked := [logs for logs in tied.logs if logs.sand is not None]:
        try:
            facies = fit_facies(*marked)
        except InputError as error:
            inputs.warn(Code.SAND_NOT_PREDICTED, f"Sand is not predicted. {error}")
    require(
        facies or not keys.net_sand_ms,
        "inversion.net_sand_ms needs sand in the tie's logs: set the cut-offs in its [trends].",
    )
    problem = Impedance(
        stack,
        fit_impedance(*tied.logs),
        window=window,
        noise=tie.noise,
        facies=facies,
        sand_window=keys.net_sand_ms,
    )
    require(
        np.isfinite(problem.solve()["power"]),
        f"The seismic at {trace.name} has a spike or an offset in the window, or is on quite "
        f"another scale than the tie's. {RETIE}",
    )
    inputs.findings += agreement.findings(problem, volume, tie.draws)
    _warn_of_extrapolation(inputs, problem)
    return TiedVolume(problem, tied, volume)


def _warn_of_extrapolation(inputs: Inputs, problem: Impedance) -> None:
    """Past the logs the prior is level, and its error is forgotten over about NEARBY ms."""
    first, last = problem.prior.knots[[0, -1]]

    def beyond(window: tuple[float, float]) -> np.ndarray:
        time = np.linspace(*window)
        return np.maximum(first - time, time - last).clip(0)

    top, base = problem.sand_window or problem.window
    logged = f"the logs, which cover {first:.0f} to {last:.0f} ms"
    if (distance := beyond((top, base)).mean()) > NEARBY:
        inputs.warn(
            Code.FAR_EXTRAPOLATED,
            f"The answer, from {top:g} to {base:g} ms, lies on average {distance:.0f} ms beyond "
            f"{logged}. Its level of impedance and its share of sand are those of other rocks. "
            "Tie a well that is logged there, or move the window.",
        )
    elif (distance := beyond(problem.window).max()) > NEARBY / 2:
        inputs.warn(
            Code.EXTRAPOLATED,
            f"The window runs {distance:.0f} ms beyond {logged}. Their trend is held level there.",
        )
