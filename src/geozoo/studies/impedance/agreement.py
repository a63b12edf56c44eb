"""Whether a line or a cube is the seismic that the tie describes, from a sample of its traces."""

from collections.abc import Iterator

import numpy as np

from geozoo.models.impedance import Impedance
from geozoo.models.tie.laplace import TieDraws
from geozoo.physics.band import low_pass
from geozoo.physics.traces import polarity_sign
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.studies.impedance.volume import Volume

SAMPLED = 300  # traces
FEWEST_PAIRS = 10
DIP = 2  # samples from one trace to the next
LEAST_COHERENT = 0.4  # of the power. At its best dip, noise seems to share up to 0.3.
NOISIER = 2.0  # times the tie's noise
NOISY = 0.25  # of the power. Changes of geology between traces give less.
LAGS = np.arange(-100.0, 101)  # ms
ALIKE = 0.8  # a correlation
MOST_GAIN = 1.5
BETTER_TURNED = 1.5  # the ratio of the unexplained powers
BETTER_OPPOSED = 1.1  # than the best match at any lag, which a fault would give
MOST_TURN = 45.0  # degrees
MOST_LAG = 6.0  # ms


def findings(
    problem: Impedance, volume: Volume, tie: TieDraws, may_dip: bool = False
) -> list[Finding]:
    """Of neighbouring traces against the tie's noise, and of the one most like the well's.

    With `may_dip`, that one need not lie at the well's times.
    """
    if volume.file is None:
        return list(_of_the_wells_trace(problem, problem.stack.amplitude[None], tie))
    shape = volume.lattice.trace.shape
    nodes = np.argwhere(volume.lattice.trace >= 0)
    nodes = nodes[:: -(-len(nodes) // SAMPLED)]
    traces = volume.read(tuple(nodes.T))
    beside = nodes + np.eye(2, dtype=int)[np.argmax(shape)]
    is_paired = (beside < shape).all(axis=1)
    found = list(_of_the_wells_trace(problem, traces, tie))
    found = [one for one in found if not (may_dip and one.code is Code.INPUT_INCONSISTENT)]
    if is_paired.sum() >= FEWEST_PAIRS:
        found += _of_neighbours(problem, traces[is_paired], volume.read(tuple(beside[is_paired].T)))
    for axis in range(2):
        found += _of_seams(problem, volume, axis)
    return found


def _of_seams(problem: Impedance, volume: Volume, axis: int) -> Iterator[Finding]:
    """Along one whole line: neighbours that are each other's negative, as no fault makes them."""
    from scipy import signal

    box = list[int | slice](volume.shown)
    box[axis] = slice(None)
    traces = volume.read(tuple(box))[:, problem.setup.samples]
    live = np.flatnonzero(np.isfinite(traces).all(axis=1) & (np.ptp(traces, axis=1) > 0))
    if live.size < 2:
        return
    traces = traces[live] / np.linalg.norm(traces[live], axis=1, keepdims=True)
    by_lag = signal.fftconvolve(traces[1:], traces[:-1, ::-1], axes=1)
    zero = traces.shape[1] - 1
    opposed = -by_lag[:, zero - DIP : zero + DIP + 1].min(axis=1)
    is_seam = (opposed > ALIKE) & (opposed > BETTER_OPPOSED * by_lag.max(axis=1))
    if is_seam.any():
        name = ("inline", "crossline")[axis]
        first = getattr(volume.lattice, name)[live[1:][is_seam][0]]
        yield Finding(
            Code.POLARITY_MISMATCH,
            f"The seismic changes polarity at {name} {first}, as where two vintages are spliced, "
            "so on one side hard rock comes out soft. Give all the traces the tie's polarity.",
        )


def _of_neighbours(problem: Impedance, traces: np.ndarray, beside: np.ndarray) -> Iterator[Finding]:
    """What neighbours do not share is the least that the noise can be."""
    band = problem.setup.band
    is_live = np.isfinite((traces + beside)[:, problem.setup.samples]).all(axis=1)
    if is_live.sum() < FEWEST_PAIRS:
        return

    def as_data(rows: np.ndarray, lag: int = 0) -> np.ndarray:
        return np.roll(np.nan_to_num(rows[is_live]), lag, axis=1)[:, band.samples] @ band.resample.T

    data = as_data(traces)
    halves = [np.mean((data - as_data(beside, lag)) ** 2, 1) / 2 for lag in range(-DIP, DIP + 1)]
    unshared = np.median(np.min(halves, axis=0))
    share = unshared / np.median(np.mean(data**2, axis=1))
    assert problem.noise is not None
    noisier = np.sqrt(unshared / problem.noise.covariance(band.time).diagonal().mean())
    is_noise = share > 1 - LEAST_COHERENT and noisier > 1
    if is_noise or (noisier > NOISIER and share > NOISY):
        yield Finding(
            Code.NO_SIGNAL if is_noise else Code.POOR_FIT,
            f"Neighbouring traces share only {max(1 - share, 0):.0%} of their power, and the rest "
            f"is {noisier:.1f} times the tie's noise, so it is inverted as rock. Check the "
            "traces' order, and tie the wells to this same volume.",
        )


def _of_the_wells_trace(problem: Impedance, traces: np.ndarray, tie: TieDraws) -> Iterator[Finding]:
    """A trace that matches the first well's beyond chance should match it as it stands."""
    from scipy import signal

    time = problem.stack.time
    well = polarity_sign(problem.stack) * tie.observed[0]
    # Row by row: what a trace is multiplied by, to correlate it with the well's at that lag.
    fine = np.arange(time[0] + LAGS[0], time[-1] + LAGS[-1] + 1)
    smooth = low_pass(fine[:, None] - tie.times[0], tie.spacing) @ well
    probes = (time[1] - time[0]) * np.interp(time - LAGS[:, None], fine, signal.hilbert(smooth))
    traces = np.nan_to_num(traces)
    covered = np.interp(time - LAGS[:, None], fine, _coverage(fine, tie))
    energy = (traces.astype(float) ** 2 @ covered.T) * (time[1] - time[0]) / tie.spacing
    matches = traces @ probes.conj().T / np.sqrt(energy * (well @ well)).clip(1e-300)
    row, column = np.unravel_index(np.abs(matches).argmax(), matches.shape)
    best = min(abs(matches[row, column]), 0.999)
    # The best of so many tries passes this one time in a hundred, if half the data are independent.
    chance = np.sqrt(-np.expm1(-4 * np.log(100 * matches.size) / well.size))
    if best < max(ALIKE, chance):
        return
    found = f"The trace that is most like the well's (a correlation of {best:.2f})"
    gain = np.sqrt(energy[row, column] / (well @ well))
    if not 1 / MOST_GAIN < gain < MOST_GAIN:
        yield Finding(
            Code.AMPLITUDE_MISMATCH,
            f"{found} is {gain:.2g} times as strong. Tie the wells to this same volume.",
        )
    turn = np.angle(matches[row, column], deg=True)
    if abs(turn) > MOST_TURN and 1 - matches.real.max() ** 2 > BETTER_TURNED * (1 - best**2):
        yield Finding(
            Code.POLARITY_MISMATCH,
            f"{found} differs from it by {abs(turn):.0f} degrees of phase, so the tie's wavelet is "
            "not this seismic's. Tie the wells to this same volume.",
        )
    elif abs(LAGS[column]) > MOST_LAG:
        yield Finding(
            Code.INPUT_INCONSISTENT,
            f"{found} lies {LAGS[column]:+.0f} ms from it. Unless the beds dip by that much from "
            "the well, this seismic has another datum, and the windows miss their beds.",
        )


def _coverage(time: np.ndarray, tie: TieDraws) -> np.ndarray:
    """1 at the times that the first well's data stand for, and 0 beyond them and in their gaps."""
    return (np.abs(time[:, None] - tie.times[0]).min(axis=1) <= tie.spacing / 2).astype(float)
