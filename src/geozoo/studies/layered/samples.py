"""Are the samples that a layered study fits data at all?"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from geozoo.models.layered import Layered, Stack, Trace
from geozoo.physics.band import Band
from geozoo.physics.dead_samples import dead_samples
from geozoo.physics.spikes import clipped_samples, spike_sizes
from geozoo.results.codes import Code
from geozoo.results.findings import Finding

TELLING_SPIKE = 3  # sds of the noise, once filtered
NOISE_FREE = 0.003  # of a trace's peak: a quarter of its samples are smaller
SHOWN = 3  # stretches of time


def without_nulls(trace: Trace) -> Trace:
    """With NaN for null values, which the band's filter would carry far into the window."""
    size = np.abs(trace.amplitude)
    is_null = size > size[~dead_samples(trace.amplitude)].max(initial=0)
    return replace(trace, amplitude=np.where(is_null, np.nan, trace.amplitude))


def is_noise_free(amplitude: np.ndarray) -> np.ndarray:
    """For each trace: whether it is a synthetic, whose stated noise cannot be checked."""
    size = np.nan_to_num(np.abs(amplitude))
    is_silent = (size < NOISE_FREE * size.max(axis=-1, keepdims=True)) & ~np.isnan(amplitude)
    return is_silent.sum(axis=-1) > np.isfinite(amplitude).sum(axis=-1) / 4


def near_window(time: np.ndarray, window: tuple[float, float], reach: float = 0) -> np.ndarray:
    return (time >= window[0] - reach) & (time <= window[1] + reach)


def telling_spikes(values: np.ndarray, stack: Stack, band: Band) -> np.ndarray:
    """Among the band's samples of any traces, the spikes that move the data beyond the noise."""
    effects = spike_sizes(values) * np.linalg.norm(band.operator, axis=0)
    return effects > TELLING_SPIKE * stack.noise


def findings(problem: Layered, files: list[str]) -> list[Finding]:
    """Of each stack, which was read from the file of the same place in `files`."""
    return [
        finding.under(file)
        for stack, band, file in zip(problem.stacks, problem.setup.bands, files, strict=True)
        for finding in _of_stack(stack, band, problem.window)
    ]


def _of_stack(stack: Stack, band: Band, window: tuple[float, float]) -> Iterator[Finding]:
    time = stack.time
    is_dead = dead_samples(stack.amplitude)
    live = np.where(is_dead, np.nan, stack.amplitude)
    inside = near_window(time, window)
    fitted = f"the window, {window[0]:g} to {window[1]:g} ms"
    if (is_dead & inside).any():
        yield Finding(
            Code.NOT_DATA,
            f"the trace is muted, tapered or null at {_stretches(time, is_dead & inside)}, inside "
            f"{fitted}, and is fitted there as if it were data. Move inversion.window_ms off "
            "those samples, or use another trace.",
        )
    elif (is_beside := is_dead & near_window(time, window, band.spacing)).any():
        yield Finding(
            Code.SAMPLES_LEFT_OUT,
            f"the trace is muted or null at {_stretches(time, is_beside)}, so near {fitted}, that "
            f"the filter dims its edge. Keep inversion.window_ms {band.spacing:.0f} ms clear.",
        )
    if (is_clipped := clipped_samples(live) & inside).any():
        yield Finding(
            Code.NOT_DATA,
            f"the trace is clipped at {np.nanmax(np.abs(live)):.4g}, at "
            f"{_stretches(time, is_clipped)}, so its reflections are too weak. Export it again "
            "without clipping.",
        )
    elif (is_spike := telling_spikes(live[band.samples], stack, band)).any():
        yield Finding(
            Code.DATUM_DECIDES,
            f"the trace has a spike at {_stretches(time[band.samples], is_spike)}, which is too "
            "sharp for the wavelet, and is fitted as if it were a reflection. Remove it, or use "
            "another trace.",
        )


def _stretches(time: np.ndarray, mask: np.ndarray) -> str:
    """As in "1988 to 2056 and 2080 ms"."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    spans = [
        f"{time[start]:g}" + f" to {time[stop - 1]:g}" * int(stop > start + 1)
        for start, stop in edges[:SHOWN]
    ]
    return " and ".join(spans) + " ms" + " and more" * (len(edges) > SHOWN)
