"""An impedance study's keys, tie and seismic as a problem."""

from dataclasses import dataclass, replace

import numpy as np
from pydantic import Field, PositiveFloat

from geozoo.errors import InputError, require
from geozoo.models.impedance import Facies, Impedance, TimeLogs, fit_facies, fit_impedance
from geozoo.models.impedance.beds import at_traces
from geozoo.models.impedance.process import NEARBY
from geozoo.models.layered import Stack, Trace
from geozoo.results.codes import Code
from geozoo.studies.base import WithProblem
from geozoo.studies.impedance import agreement, bedding, continuity, structure
from geozoo.studies.impedance.bedding import Bedding
from geozoo.studies.impedance.structure import BedHorizonKeys, Structure
from geozoo.studies.impedance.tied import Tied, read_tie
from geozoo.studies.impedance.volume import SEARCHED, SeismicKeys, Volume, read_seismic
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
        "long, and within 250 ms of the logs. By default it is the tie's. With horizons, these "
        "are times at the tie's well, and follow the beds away from it.",
    )
    net_sand_ms: Pair[float] | None = Field(
        None,
        description="The top and base, in seismic time, between which net sand is summed. By "
        "default they are the window's. With horizons they too follow the beds.",
    )
    correlation_length_m: PositiveFloat | None = Field(
        None,
        description="With horizons, the distance over which a bed's impedance stays alike. By "
        "default it is estimated from the seismic along them.",
    )
    realisations: int = Field(
        0,
        ge=0,
        le=50,
        description="With horizons, how many possible volumes of impedance to write.",
    )


@dataclass(frozen=True, eq=False)
class TiedVolume(WithProblem[Impedance]):
    tied: Tied
    volume: Volume
    bedding: Bedding | None = None


def prepare(
    seismic: SeismicKeys,
    keys: InversionKeys,
    horizons: list[BedHorizonKeys],
    inputs: Inputs,
    seed: int,
) -> TiedVolume:
    for key in ("correlation_length_m", "realisations"):
        require(horizons or not getattr(keys, key), f"inversion.{key} needs [[horizons]].")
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
    times = tie.draws.times[0] if horizons else np.concatenate(tie.draws.times)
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
    trace, volume = read_seismic(inputs, seismic, None if horizons else window)
    if horizons:
        require(volume.file, "[[horizons]] need a line or a cube, and [seismic] gives one trace.")
        beds = structure.read(inputs, horizons, volume, tied)
        return _along_beds(inputs, keys, window, tied, volume, beds, seed)
    problem = _problem(inputs, keys, tied, tied.logs, trace, window)
    require(
        np.isfinite(problem.solve()["power"]),
        f"The seismic at {trace.name} has a spike or an offset in the window, or is on quite "
        f"another scale than the tie's. {RETIE}",
    )
    inputs.findings += agreement.findings(problem, volume, tie.draws)
    inputs.findings += continuity.findings(volume, problem.window, None)
    _warn_of_extrapolation(inputs, problem)
    return TiedVolume(problem, tied, volume)


def _along_beds(
    inputs: Inputs,
    keys: InversionKeys,
    window: list[float],
    tied: Tied,
    volume: Volume,
    beds: Structure,
    seed: int,
) -> TiedVolume:
    assert volume.file is not None
    record = volume.file.times(0)
    logs = bedding.flattened(tied.logs, beds)
    layout = Trace(bedding.about(window, record))
    at_well = _problem(inputs, keys, tied, list(logs.values()), layout, window)
    _warn_of_extrapolation(inputs, at_well)
    nodes = volume.nodes_by_preference()
    nodes = nodes[np.isfinite(beds.picks[*nodes.T, 0])]
    if not nodes.size:  # the picks cover only a small part
        nodes = np.argwhere(np.isfinite(beds.picks[..., 0]))[: 2 * SEARCHED]
    volume = replace(volume, shown=tuple(nodes[0].tolist()))
    length = keys.correlation_length_m or continuity.correlation_length(
        volume, at_well.window, beds
    )
    require(np.isfinite(length), "The traces are too few. Give inversion.correlation_length_m.")
    if keys.correlation_length_m is None:
        inputs.defaults.append(
            f"inversion.correlation_length_m is {length:g}, from the seismic along the horizons."
        )
    solver = bedding.solver_of(at_well, record, logs, beds, length, keys.realisations, seed)
    tried = beds.placed(volume, tuple(nodes.T))
    first, last = solver.live_spans(tried.traces)
    top, base = at_traces(solver.window, solver.at_well, tried.picks).T
    power = np.where((first <= top) & (base <= last), solver(tried)["power"], np.nan)
    require(
        np.isfinite(power).any(),
        "Along the horizons, every trace is dead, muted or off its record in the window, or on "
        f"quite another scale than the tie's. Move inversion.window_ms. {RETIE}",
    )
    shown = tuple(nodes[(np.abs(np.log(power / np.nanmedian(power))) < 1).argmax()].tolist())
    volume = replace(volume, shown=shown)
    bedded = Bedding(at_well, beds, solver)
    problem = bedding.problem_at(bedded, beds.placed(volume, shown), volume.name(shown))
    inputs.findings += agreement.findings(problem, volume, tied.tie.draws, may_dip=True)
    inputs.findings += continuity.findings(volume, at_well.window, beds)
    return TiedVolume(problem, tied, volume, bedded)


def _problem(
    inputs: Inputs,
    keys: InversionKeys,
    tied: Tied,
    logs: list[TimeLogs],
    trace: Trace,
    window: list[float],
) -> Impedance:
    tie = tied.tie
    stack = Stack(
        trace.time,
        trace.amplitude,
        polarity=tied.polarity,
        name=trace.name,
        wavelet=tie.wavelet,
        noise=float(np.sqrt(tie.noise.power.sum(axis=1).mean())),
        **tie.uncertainty(),
    )
    facies: Facies | None = None
    if marked := [one for one in logs if one.sand is not None]:
        try:
            facies = fit_facies(*marked)
        except InputError as error:
            inputs.warn(Code.SAND_NOT_PREDICTED, f"Sand is not predicted. {error}")
    require(
        facies or not keys.net_sand_ms,
        "inversion.net_sand_ms needs sand in the tie's logs: set the cut-offs in its [trends].",
    )
    return Impedance(
        stack,
        fit_impedance(*logs),
        window=window,
        noise=tie.noise,
        facies=facies,
        sand_window=keys.net_sand_ms,
    )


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
