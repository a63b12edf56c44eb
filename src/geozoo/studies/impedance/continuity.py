"""What neighbouring traces show of the beds: how far they dip, and how far they stay alike."""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from geozoo.models.impedance import beds
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.studies.impedance.structure import Structure
from geozoo.studies.impedance.volume import Volume

MOST_TRACES = 3000  # of a line, about the trace that is shown
SHORTEST = 200.0  # ms of each trace that are compared
STEEPEST = 12.0  # ms from one trace to the next
FINER = 8  # lags in a sample
COHERENT = 0.5  # a correlation
NOTICEABLE = 30.0  # ms of relief
DECIDING = 125.0  # as far as the prior's trend reaches
FEWEST_TRACES = 8
LONGEST = 3.0  # times a line's length


def lines(
    volume: Volume, window: tuple[float, float], structure: Structure | None
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Along each axis: live traces of unit size, flattened on any horizons, and their places."""
    assert volume.file is not None
    record = volume.file.times(0)
    reach = max(np.ptp(window), SHORTEST) / 2
    time = np.arange(np.mean(window) - reach, np.mean(window) + reach, record[1] - record[0])
    for axis, middle in enumerate(volume.shown):
        box = list[int | slice](volume.shown)
        box[axis] = slice(max(middle - MOST_TRACES // 2, 0), middle + MOST_TRACES // 2)
        traces = np.nan_to_num(volume.read(tuple(box)))
        times = np.broadcast_to(time, (len(traces), time.size))
        points = np.column_stack([volume.lattice.east[*box], volume.lattice.north[*box]])
        if structure:
            times = beds.at_traces(time, structure.at_wells[0], structure.picks[*box])
            points = structure.points[*box]
        pairs = zip(np.nan_to_num(times, nan=np.inf), traces, strict=True)
        flat = np.array([np.interp(own, record, trace, 0, 0) for own, trace in pairs])
        size = np.linalg.norm(flat, axis=1)
        if (size > 0).sum() >= FEWEST_TRACES:
            yield flat[size > 0] / size[size > 0, None], points[size > 0]


def relief(traces: np.ndarray, step: float) -> float:
    """The range in ms of a bed that is followed from trace to trace, where they are alike."""
    size = 2 * traces.shape[1]
    spectra = fft.rfft(traces, size)
    matches = FINER * fft.irfft(spectra[1:] * spectra[:-1].conj(), FINER * size)
    lags = np.arange(-round(FINER * STEEPEST / step), round(FINER * STEEPEST / step) + 1)
    matches = matches[:, lags]
    best = matches.argmax(axis=1).clip(1, lags.size - 2)
    before, peak, after = (matches[np.arange(len(best)), best + side] for side in (-1, 0, 1))
    between = ((before - after) / (2 * (before - 2 * peak + after)).clip(max=-1e-9)).clip(-1, 1)
    dips = (lags[best] + between) * step / FINER * (peak > COHERENT)
    return float(np.ptp(np.r_[0, dips.cumsum()]))


def findings(
    volume: Volume, window: tuple[float, float], structure: Structure | None
) -> list[Finding]:
    """Of beds that leave the window's own level, or that of the horizons."""
    if volume.file is None:
        return []
    along = lines(volume, window, structure)
    found = max((relief(traces, volume.file.interval) for traces, _ in along), default=0)
    # One horizon cannot hold a long window's beds as closely as it holds its own.
    if found < NOTICEABLE + bool(structure) * np.ptp(window) / 10:
        return []
    text = (
        f"The beds cut across the horizons by about {found:.0f} ms. Check that each is in two-way "
        "time and of this seismic, or add one nearer the window."
        if structure
        else f"The beds dip by about {found:.0f} ms across this seismic, but the windows and the "
        "wells' trend are level, so the same beds come out differently up and down dip. Give "
        "[[horizons]]."
    )
    return [Finding(Code.BEDS_NOT_FOLLOWED if found > DECIDING else Code.DIPPING_BEDS, text)]


def correlation_length(volume: Volume, window: tuple[float, float], structure: Structure) -> float:
    """That of exp(-distance / length), fitted to the flattened traces. It is NaN if they are few.

    Noise lowers the correlation at every distance alike, so only the rate of its fall counts.
    """
    lengths = []
    for traces, points in lines(volume, window, structure):
        lags = np.unique(np.linspace(1, len(traces) // 2, 20).astype(int))
        alike = np.array([np.mean(np.sum(traces[lag:] * traces[:-lag], axis=1)) for lag in lags])
        apart = np.array([np.hypot(*(points[lag:] - points[:-lag]).T).mean() for lag in lags])
        tried = np.geomspace(apart[0], 2 * LONGEST * apart[-1], 80)
        curves = np.exp(-apart / tried[:, None])
        lengths.append(tried[(curves @ alike / np.linalg.norm(curves, axis=1)).argmax()])
    return float(f"{np.exp(np.log(lengths).mean()):.2g}") if lengths else np.nan
