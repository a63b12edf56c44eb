"""From layers to a seismic trace: reflectivity by angle, and a wavelet at each reflector."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from geozoo.errors import require
from geozoo.physics import reflection
from geozoo.physics.operands import (
    common_shape,
    elastic,
    is_tensor,
    library_of,
    operand,
    shape_of,
    within,
)
from geozoo.physics.wavelets import ricker

LEAST_VS = 1e-9  # m/s, so that two fluids have a shear contrast of 0 and not 0 / 0
LONGEST_IN_SECONDS = 0.009  # seismic is sampled every 0.008 s or less, and never so finely in ms


def reflectivity(vp: Any, vs: Any, density: Any, angle: Any = 0.0) -> Any:
    """The P-wave reflection coefficient at each boundary between layers, by Fatti's three terms.

    With a for the angle, and k for the square of the two layers' mean Vs over their mean Vp::

        R = (1 + tan^2 a) Rp - 8 k sin^2 a Rs - (tan^2 a - 4 k sin^2 a) Rd

    Rp, Rs and Rd are (lower - upper) / (lower + upper) of P impedance, S impedance and density.
    A rise in impedance is positive. It is exact at normal incidence. At other angles it needs
    small contrasts, and it fails towards the critical angle. Arrays that pass it get a warning.

    Parameters
    ----------
    vp, vs : array_like or tensor
        In m/s, with the layers from the top down along the last axis.
    density : array_like or tensor
        In kg/m3. Any of the three may be one number for all the layers.
    angle : array_like or tensor
        Of incidence, in degrees: one number, or a list.

    Returns
    -------
    numpy.ndarray or tensor
        With the boundaries along the last axis. A list of angles adds an axis before that.

    Examples
    --------
    >>> reflectivity([3000, 2600], [1400, 1600], [2400, 2100], angle=[0, 30]).round(3)
    array([[-0.137],
           [-0.18 ]])
    """
    vp, vs, density = elastic(vp, vs, density, may_be_fluid=True)
    angle = within("angle", angle, 0, 89, "degrees")
    require(angle.ndim <= 1, f"angle must be one number or a list, not shaped {shape_of(angle)}.")
    shape = common_shape(vp=vp, vs=vs, density=density)
    require(
        shape and shape[-1] != 1,
        f"A boundary needs two layers along the last axis, but the rocks are shaped {shape}.",
    )
    rocks = library_of(vp, vs, density).broadcast_arrays(vp, vs + LEAST_VS, density)
    if angle.ndim:
        rocks = [one[..., None, :] for one in rocks]
        angle = angle[:, None]
    upper = tuple(one[..., :-1] for one in rocks)
    lower = tuple(one[..., 1:] for one in rocks)
    if not is_tensor([vp, angle]):
        _warn_if_past_critical(vp, angle)
    xp = library_of(angle)
    radians = xp.deg2rad(angle)
    return reflection.reflectivity(upper, lower, xp.sin(radians) ** 2, xp.tan(radians) ** 2)


def _warn_if_past_critical(vp: np.ndarray, angle: np.ndarray) -> None:
    vp = np.atleast_1d(vp)
    ratio = (vp[..., :-1] / vp[..., 1:]).min(initial=1)
    critical = np.degrees(np.arcsin(ratio))
    if angle.max(initial=0) >= critical:
        warnings.warn(
            f"An angle of {angle.max():g} degrees is past a boundary's critical angle, "
            f"{critical:.0f}. Fatti's reflectivity is wrong there.",
            stacklevel=3,
        )


def convolve(reflectivity: Any, reflector_time: Any, time: Any, wavelet: Callable) -> Any:
    """The seismic trace of reflectors at exact times, which need not fall on its samples.

    It is s(t) = sum over reflectors of R w(t - T), for reflectivity R at two-way time T. So it
    changes smoothly as a reflector moves, and has the sign of R where the wavelet is positive.

    Parameters
    ----------
    reflectivity : array_like or tensor
        R, with the reflectors along the last axis. The result keeps any axes before that.
    reflector_time : array_like or tensor
        T, in ms. For a series with a reflector at every sample, pass `time`.
    time : array_like or tensor
        t, the trace's sample times in ms.
    wavelet : Wavelet or function
        w, which is called with lags in ms. For a Ricker of unknown frequency, pass
        ``lambda lag: ricker(lag, frequency)``.

    Returns
    -------
    numpy.ndarray or tensor
        With the samples along the last axis.

    Examples
    --------
    >>> from geozoo.physics import Wavelet
    >>> convolve([0.1, -0.1], [1000, 1013], [1000, 1013], Wavelet.ricker(30)).round(3)
    array([ 0.145, -0.145])
    """
    require(
        callable(wavelet),
        "wavelet must be a Wavelet, such as Wavelet.ricker(30) or Wavelet(time, amplitude), or a "
        "function of the lag in ms, such as `lambda lag: physics.ricker(lag, frequency)`.",
    )
    size = operand("reflectivity", reflectivity)
    arrival = operand("reflector_time", reflector_time)
    time = _sample_times(time)
    size = library_of(size).atleast_1d(size)
    arrival = library_of(arrival).atleast_1d(arrival)
    common_shape(reflectivity=size, reflector_time=arrival)
    counts = shape_of(size)[-1], shape_of(arrival)[-1]
    require(
        None in counts or counts[0] == counts[1],
        f"There are {counts[0]} reflectivities along the last axis, but {counts[1]} times.",
    )
    lag = time[:, None] - arrival[..., None, :]
    require(
        wavelet is not ricker,
        "ricker needs its frequency. Pass Wavelet.ricker(30), or `lambda lag: ricker(lag, 30)`.",
    )
    response = operand("The wavelet", wavelet(lag))
    require(response.ndim == lag.ndim, "The wavelet must give one amplitude for each lag.")
    return (response @ size[..., None])[..., 0]


def _sample_times(time: Any) -> Any:
    time = operand("time", time)
    require(time.ndim == 1, f"time must be a list of sample times, not shaped {shape_of(time)}.")
    if not is_tensor(time) and time.size > 1:
        step = np.abs(np.diff(time)).max()
        require(
            step > LONGEST_IN_SECONDS,
            f"time runs from {time[0]:g} to {time[-1]:g} in steps of {step:g}. Give it in ms, not "
            "seconds.",
        )
    return time
