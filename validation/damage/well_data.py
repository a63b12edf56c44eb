"""Damage to the SEG-Y and LAS files that the studies of a well have in common."""

import lasio
import numpy as np
import segyio

NULLS = (-999.25, 1e30, np.nan)


def either_way(rng, low, high):
    """A size in this range, of either sign."""
    return rng.choice([-1, 1]) * rng.uniform(low, high)


def factor(rng, low, high):
    """A factor in this range, or its inverse."""
    return rng.uniform(low, high) ** rng.choice([-1, 1])


def change_traces(path, change):
    """`change` takes the traces and their times or depths, and returns new traces."""
    with segyio.open(path, "r+", ignore_geometry=True) as file:
        traces = change(file.trace.raw[:].astype(float), file.samples)
        file.trace[:] = np.ascontiguousarray(traces, np.float32)


def change_log(path, name, change):
    """`change` takes the curve and its depths, and returns a new curve."""
    las = lasio.read(path)
    las[name] = change(las[name].copy(), las.index)
    las.write(str(path), fmt="%.4f")


def muted(traces, axis, top, base, gain=0.0, taper=1e-9):
    """With this gain from top to base, and a straight taper outside each."""
    outside = np.maximum(top - axis, axis - base)
    return traces * (gain + (1 - gain) * (outside / taper).clip(0, 1))


def with_nulls(traces, axis, top, base, rng):
    return np.where((axis >= top) & (axis <= base), rng.choice(NULLS), traces)


def moved(traces, axis, by):
    """Later or deeper, with what leaves one end brought in at the other."""
    turn = np.exp(-2j * np.pi * np.fft.rfftfreq(axis.size, axis[1] - axis[0]) * by)
    return np.fft.irfft(np.fft.rfft(traces) * turn, axis.size)


def rotated(traces, degrees):
    return np.fft.irfft(np.fft.rfft(traces) * np.exp(1j * np.radians(degrees)), traces.shape[-1])


def noise_like(traces, rng):
    """Of their strength and spectrum, and independent from trace to trace."""
    size = np.sqrt(np.mean(np.abs(np.fft.rfft(traces)) ** 2, axis=0))
    white = np.fft.rfft(rng.standard_normal(traces.shape)) / np.sqrt(traces.shape[-1])
    return np.fft.irfft(white * size, traces.shape[-1])
