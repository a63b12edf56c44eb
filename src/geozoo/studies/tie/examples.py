"""A synthetic well and trace."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import ndimage

from geozoo.formats.export import write_csv
from geozoo.formats.las import write_las
from geozoo.formats.segy_writer import write_segy
from geozoo.formats.units import FOOT
from geozoo.models.layered import Wavelet
from geozoo.physics import reflection
from geozoo.physics.band import band_limited_noise
from geozoo.studies.base import Example

TIME = np.arange(1200, 2500, 4.0)


@dataclass(frozen=True, eq=False)
class Earth:
    """Noise-free logs, and the wavelet, shift and noise of the seismic over them."""

    vp: np.ndarray
    density: np.ndarray
    is_sand: np.ndarray
    time: np.ndarray  # on the seismic
    wavelet: Wavelet
    truth: dict[str, float]


def write_well(folder: Path, rng: np.random.Generator) -> dict[str, float]:
    return write_earth(folder, rng).truth


def write_earth(folder: Path, rng: np.random.Generator) -> Earth:
    depth = np.arange(1500, 2600, 0.25)
    bed = np.searchsorted(1500 + np.cumsum(2 + rng.exponential(9, 400)), depth)
    is_sand, scatter = (rng.random(400) < 0.3)[bed], rng.normal(size=(3, 400))[:, bed]
    vp = np.where(is_sand, 2750 + 80 * scatter[0], 2950 + 90 * scatter[0]) + 0.5 * (depth - 2000)
    density = np.where(is_sand, 2200, 2400) + 0.12 * (vp - 2850) + 25 * scatter[1]
    gamma = ndimage.uniform_filter1d(np.where(is_sand, 35, 105) + 8 * scatter[2], 3)
    log_time = 1450 + np.cumsum(2000 * 0.25 / vp)

    shift, drift, phase, frequency, noise = (
        rng.normal(6, 2),
        rng.normal(0, 2),
        rng.normal(20, 10),
        30.0,
        150.0,
    )
    window = 1490, 2170
    true_time = log_time + shift + drift * (log_time - np.mean(window)) / np.ptp(window)
    wavelet = Wavelet.ricker(frequency).rotated(phase)
    trace = synthetic(wavelet, true_time, vp * density)
    trace += noise * band_limited_noise(wavelet.power, TIME, rng)
    write_segy(folder / "trace.sgy", trace[None], TIME, "Synthetic trace at a synthetic well")

    curves = [
        ("DEPT", depth, "M"),
        ("DT", 1e6 * FOOT / vp + rng.normal(0, 0.3, depth.size), "US/F"),
        ("RHOB", density / 1000 + rng.normal(0, 0.005, depth.size), "G/C3"),
        ("GR", gamma + rng.normal(0, 4, depth.size), "GAPI"),
    ]
    write_las(folder / "well.las", "SYNTHETIC 1", curves)
    shots = {"depth (m)": depth[::800], "twt (ms)": log_time[::800].round(1)}
    write_csv(folder / "checkshots.csv", "Synthetic checkshots", shots)
    truth = {"time_shift": shift, "drift": drift, "phase": phase, "noise": noise}
    return Earth(vp, density, is_sand, true_time, wavelet, truth)


def synthetic(wavelet: Wavelet, time: np.ndarray, impedance: np.ndarray) -> np.ndarray:
    """At TIME, with a column for each column of impedance at these times."""
    upper, lower = (impedance[:-1], 1, 1, 1), (impedance[1:], 1, 1, 1)
    return 10_000 * wavelet(TIME[:, None] - time[:-1]) @ reflection.fatti(upper, lower, 0, 0)


EXAMPLES = {
    "well-tie": Example(
        "a wavelet, shift and rock trends from LAS logs and SEG-Y",
        Path(__file__).with_name("well.toml"),
        write_well,
    ),
}
