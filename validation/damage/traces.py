"""Damage that the layered study and the survey share: to their seismic, and to what they state."""

import re

import numpy as np
import segyio
from scipy import signal

SEISMIC = "cube.sgy"


def to_seismic(change):
    """A damage from `change(traces, time, rng)`, which returns the new traces."""

    def damage(folder, rng):
        with segyio.open(folder / SEISMIC, "r+", ignore_geometry=True) as file:
            file.trace = np.ascontiguousarray(change(file.trace.raw[:], file.samples, rng), "f4")

    return damage


def restate(folder, pattern, change):
    """Change the number that follows `pattern` in the study file."""
    study = folder / "study.toml"
    text, count = re.subn(
        rf"({pattern})([\d.]+)",
        lambda found: f"{found[1]}{change(float(found[2])):.6g}",
        study.read_text(),
        count=1,
    )
    assert count
    study.write_text(text)


def either_sign(rng, least, most):
    return rng.choice([-1, 1]) * rng.uniform(least, most)


def _from_target(time, rng):
    """Each sample's distance from a time near the sand."""
    return np.abs(time - rng.uniform(2000, 2025))


def _mute(traces, time, rng):
    return traces * (_from_target(time, rng) > rng.uniform(10, 35))


def _tapered_mute(traces, time, rng):
    ramp = (_from_target(time, rng) - rng.uniform(16, 30)) / rng.uniform(8, 24)
    return traces * (np.sin(np.pi / 2 * ramp.clip(0, 1)) ** 2).clip(0.001)


def _top_mute(traces, time, rng):
    return traces * ((time - rng.uniform(1995, 2020)) / rng.uniform(10, 40)).clip(0, 1)


def _nulls(traces, time, rng):
    null = rng.choice([-999.25, -9999, 1e30])
    return np.where(np.abs(time - rng.uniform(1950, 2070)) < rng.uniform(3, 12), null, traces)


def _spike(traces, time, rng):
    traces[:, _from_target(time, rng).argmin()] += either_sign(rng, 0.1, 0.5)
    return traces


def _clipped(traces, time, rng):
    limit = rng.uniform(0.25, 0.5) * np.abs(traces).max()
    return traces.clip(-limit, limit)


def _rotated(traces, time, rng):
    return (signal.hilbert(traces) * np.exp(1j * np.radians(either_sign(rng, 60, 120)))).real


def _delayed(traces, time, rng):
    return np.roll(traces, round(either_sign(rng, 20, 70) / (time[1] - time[0])), axis=1)


def _only_noise(traces, time, rng):
    """The samples above the sand, which hold only noise, are mirrored over the rest."""
    noise = traces[:, time < 1965]
    return np.pad(noise, [(0, 0), (0, time.size - noise.shape[1])], mode="reflect")


def _understate_noise(folder, rng):
    restate(folder, "noise_rms = ", lambda noise: noise / rng.uniform(3, 10))


def _wrong_frequency(folder, rng):
    restate(folder, "ricker_hz = ", lambda peak: peak * rng.choice([0.5, 0.6, 1.6, 2]))


def _wrong_shale(folder, rng):
    restate(folder, r"vp_m_s = \{ mean = ", lambda vp: vp + either_sign(rng, 600, 900))


DAMAGES = {
    "reversed polarity": to_seismic(lambda traces, time, rng: -traces),
    "phase rotated": to_seismic(_rotated),
    "gain too high": to_seismic(lambda traces, time, rng: traces * rng.uniform(2.5, 8)),
    "gain too low": to_seismic(lambda traces, time, rng: traces / rng.uniform(2.5, 8)),
    "mute in the window": to_seismic(_mute),
    "tapered mute": to_seismic(_tapered_mute),
    "top mute": to_seismic(_top_mute),
    "null values": to_seismic(_nulls),
    "spike": to_seismic(_spike),
    "clipped peaks": to_seismic(_clipped),
    "wrong datum": to_seismic(_delayed),
    "pure noise": to_seismic(_only_noise),
    "noise stated too small": _understate_noise,
    "wrong wavelet frequency": _wrong_frequency,
    "wrong shale velocity": _wrong_shale,
}
