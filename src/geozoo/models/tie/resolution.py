"""The limits that a wavelet, its noise and the rocks set on what a trace can tell."""

import numpy as np
from scipy import special

from geozoo.models.impedance import facies as chain
from geozoo.models.impedance.facies import Facies
from geozoo.models.impedance.logs import CELL
from geozoo.models.impedance.sand import moments_of_cells
from geozoo.models.impedance.setup import RELATIVE_WINDOW, Setup
from geozoo.models.tie.calibration import Calibration
from geozoo.physics import reflection
from geozoo.physics.traces import Stack, Trace
from geozoo.physics.wavelets import Wavelet

PLACES = 7  # down the tie


def tuning(wavelet: Wavelet, vp: float) -> dict[str, float]:
    """The thickness at which a bed's top and base reflections add most."""
    time, apart = np.linspace(wavelet.time[0], wavelet.time[-1], 600), np.arange(1, 60, 0.25)
    peaks = np.abs(wavelet(time) - wavelet(time - apart[:, None])).max(axis=1)
    best = float(apart[peaks.argmax()])
    return {"tuning_ms": best, "tuning_m": float(reflection.thickness(best, vp))}


def of_sand(tie: Calibration, trace: Trace, facies: Facies) -> dict[str, float]:
    """The sand's contrast, and the sd of net sand in 20 ms: means down the tie, weighted by sand.

    The sds are those of the best linear estimate: from the prior; with the trace; and with the
    trace if the rocks and the layers round the bed were known.
    """
    stack = Stack(trace.time, trace.amplitude, wavelet=tie.wavelet, noise=1.0, **tie.uncertainty())
    tops = CELL * np.round(np.quantile(tie.draws.times[0], np.linspace(0.05, 0.9, PLACES)) / CELL)
    rows = [
        _at(Setup(stack, facies.scatter, tie.noise, (t, t + RELATIVE_WINDOW)), facies) for t in tops
    ]
    contrast, separation, vp, *sds = np.average(rows, 0, chain.mean_share(facies, tops))
    names = ("net_sand_prior_sd_m", "net_sand_sd_m", "net_sand_best_sd_m")
    return {
        "sand_contrast": float(np.expm1(contrast)),
        "separation": float(separation),
        "told_apart": float(special.ndtr(separation / 2)),
        "sand_vp_m_s": float(vp),
    } | dict(zip(names, map(float, sds), strict=True))


def _at(setup: Setup, facies: Facies) -> list[float]:
    cells = np.flatnonzero((setup.time > setup.window[0]) & (setup.time < setup.window[1]))
    middle = cells[cells.size // 2]
    contrast, vp = (
        float(chain.at(facies, name, setup.time[middle])) for name in ("contrast", "vp")
    )
    metres = reflection.thickness(CELL, vp)
    sand = moments_of_cells(setup, facies, cells)
    before = sand.prior_covariance
    after = sand.covariance
    one_cell = setup.whitening @ setup.operators[0][:, middle] * contrast
    best = (1 / before.sum() + one_cell @ one_cell) ** -0.5
    separation = abs(contrast) / np.sqrt(setup.prior_covariance[middle, middle])
    sds = metres * np.array([np.sqrt(before.sum()), np.sqrt(after.sum()), best])
    return [contrast, separation, vp, *sds[:2], sds[1:].min()]
