"""The layered problem: layers with priors, under one or more stacks."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from geozoo.errors import require
from geozoo.models._common import finite_vector, set_fields
from geozoo.models.layered import kernels, physics
from geozoo.models.layered.band import Band, top_frequency
from geozoo.models.layered.layers import Layer, check_sequence
from geozoo.models.layered.seismic import Stack
from geozoo.models.layered.slots import SlotMap, map_slots
from geozoo.models.layered.wavelet import FREQUENCIES

if TYPE_CHECKING:
    import pymc as pm

MAX_STACKS = 12
KNOTS_PER_SPACING = 5


@dataclass(frozen=True, eq=False, repr=False)
class Layered:
    """Layer times, thicknesses, net-to-gross and rock properties at one seismic location.

    Parameters
    ----------
    layers
        From the top down. The first and last are half-spaces.
    stacks
        One stack or several, with independent noise.
    window
        The times to fit, in ms. By default the boundaries' prior range, and half a period more.
    depth
        Of the first boundary, in metres, for the rocks' trends. By default each rock is as it is
        at its own reference depth.
    """

    layers: Sequence[Layer]
    stacks: Any
    _: KW_ONLY
    window: Any = None
    depth: float | None = None

    def __post_init__(self) -> None:
        stacks = (self.stacks,) if isinstance(self.stacks, Stack) else tuple(self.stacks)
        set_fields(self, layers=tuple(self.layers), stacks=stacks)
        check_sequence(self.layers)
        require(1 <= len(stacks) <= MAX_STACKS, f"There must be 1 to {MAX_STACKS} stacks.")
        require(
            len({stack.name for stack in stacks}) == len(stacks), "Each stack needs its own name."
        )
        require(
            self._slots.variables, "Nothing is uncertain. Give some prior a standard deviation."
        )
        window = self._default_window() if self.window is None else self.window
        set_fields(self, window=tuple(finite_vector("window", window, 2).tolist()))
        for stack in stacks:
            stack._check_window(*self.window)
        tops = self._describe(self._prior[0])["top"][1:]
        require(
            tops.max() > self.window[0] and tops.min() < self.window[1],
            f"The layers lie at {tops.min():.0f} to {tops.max():.0f} ms, outside the window of "
            f"{self.window[0]:g} to {self.window[1]:g} ms.",
        )
        for stack, band in zip(stacks, self._bands, strict=True):
            _check_amplitudes(stack, band)

    def model(self) -> "pm.Model":
        """A new PyMC model of this problem."""
        from geozoo.models.layered.model import build

        return build(self)

    def synthetic(self, draws: xr.Dataset, time: Any) -> xr.DataArray:
        """Noise-free traces at these times, for each stack and each prior or posterior draw."""
        time = finite_vector("time", time)
        vectors = np.concatenate([draws[name].values for name in self._slots.variables], axis=-1)
        traces = [self._traces(vector, time) for vector in vectors.reshape(-1, vectors.shape[-1])]
        dims = (*draws[next(iter(self._slots.variables))].dims[:-1], "stack", "time")
        coords = {"stack": [stack.name for stack in self.stacks], "time": time}
        return xr.DataArray(np.reshape(traces, (*vectors.shape[:-1], -1, time.size)), coords, dims)

    def __repr__(self) -> str:
        lines = [
            f"Layered: {len(self.layers)} layers, fitted from {self.window[0]:g} to "
            f"{self.window[1]:g} ms"
        ]
        lines += [f"  {item}" for item in (*self.layers, *self.stacks)]
        for kind in ("shale", "sand"):
            users = [layer for layer in self.layers if kind == "shale" or layer._has_sand]
            for rock in dict.fromkeys(getattr(layer, kind) for layer in users):
                names = ", ".join(layer.name for layer in users if getattr(layer, kind) == rock)
                lines.append(f"  {kind} in {names}: {rock}")
        return "\n".join(lines)

    @cached_property
    def _slots(self) -> SlotMap:
        scales = {stack.name: stack.scale_uncertainty for stack in self.stacks}
        angled = any(stack.angles.any() for stack in self.stacks)
        slots = map_slots(self.layers, [self.depth] * len(self.layers), scales, angled)
        if self.depth is None or not slots.variables:
            return slots
        gross = slots.mean_earth("gross")
        return map_slots(self.layers, list(self.depth + gross.cumsum() - gross / 2), scales, angled)

    @cached_property
    def _prior(self) -> np.ndarray:
        """The mean and sd of the sampled vector."""
        return self._slots.moments

    @cached_property
    def _earth(self) -> tuple[np.ndarray, ...]:
        return self._slots.offset, self._slots.matrix, self._slots.constants

    def _describe(self, vector: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(kernels.OUTPUTS, kernels.describe(vector, self._earth), strict=True))

    def _traces(self, vector: np.ndarray, time: np.ndarray) -> np.ndarray:
        earth = self._describe(vector)
        elastic = np.array([earth["vp"], earth["vs"], earth["density"]])
        gains = np.exp(vector @ self._earth[1][:, -len(self.stacks) :])
        return np.array(
            [
                gain
                * stack._response(time, earth["top"][1:])
                @ physics.reflectivity(
                    tuple(elastic[:, :-1]), tuple(elastic[:, 1:]), *stack._angle_terms
                )
                for stack, gain in zip(self.stacks, gains, strict=True)
            ]
        )

    @property
    def _metres_a_ms(self) -> float:
        """In the rock above the layers."""
        return float(self._describe(self._prior[0])["vp"][0] / 2000)

    @property
    def _plot_times(self) -> np.ndarray:
        return np.linspace(self.window[0], self.window[1], 300)

    def _default_window(self) -> tuple[float, float]:
        mean, sd = self._prior
        steps = np.array([self._describe(mean + step)["top"] for step in [0 * sd, *np.diag(sd)]])
        tops, spread = steps[0], np.linalg.norm(steps[1:] - steps[0], axis=0)
        margin = max(500 / max(FREQUENCIES[s.wavelet._power.argmax()], 10) for s in self.stacks)
        first, last = (
            np.floor(tops[1] - 2 * spread[1] - margin),
            np.ceil(tops[-1] + 2 * spread[-1] + margin),
        )
        start, end = max(s.time[0] for s in self.stacks), min(s.time[-1] for s in self.stacks)
        on_trace = start <= tops[1] and tops[-1] <= end
        return (max(first, start), min(last, end)) if on_trace else (first, last)

    @cached_property
    def _bands(self) -> list[Band]:
        return [Band.over(s.time, s.wavelet._power, [self.window]) for s in self.stacks]

    def _whitened(self, amplitudes: Sequence[np.ndarray]) -> np.ndarray:
        """A trace for each stack, as data with standard normal noise."""
        return np.concatenate(
            [
                band.operator @ np.nan_to_num(amplitude[band.samples]) / stack.noise
                for amplitude, stack, band in zip(amplitudes, self.stacks, self._bands, strict=True)
            ]
        )

    @cached_property
    def _fixed(self) -> tuple[np.ndarray, ...]:
        """What the kernels need, with a unit reflector's data tabulated against its time."""
        step = min(500 / top_frequency(s.wavelet._power) for s in self.stacks) / KNOTS_PER_SPACING
        reach = max(
            np.abs(s.wavelet.time).max() + 4 * b.spacing
            for s, b in zip(self.stacks, self._bands, strict=True)
        )
        knots = np.arange(self.window[0] - reach, self.window[1] + reach + step, step)
        columns = []
        for stack, band in zip(self.stacks, self._bands, strict=True):
            time, operator = stack.time[band.samples], band.operator / stack.noise
            value, slope = (operator @ stack._response(time, knots, order) for order in (0, 1))
            columns.append(np.stack([value.T, -step * slope.T], axis=1))
        table = np.ascontiguousarray(np.concatenate(columns, axis=-1))
        table[[0, -1]] = 0
        ends = np.cumsum([0, *(band.time.size for band in self._bands)])
        stacks = np.column_stack([ends[:-1], ends[1:], [s._angle_terms for s in self.stacks]])
        return *self._earth, stacks, np.array([knots[0], step]), table


def _check_amplitudes(stack: Stack, band: Band) -> None:
    peak = np.abs(band.resample @ np.nan_to_num(stack.amplitude[band.samples])).max()
    reflection = peak / (stack.scale * np.abs(stack.wavelet.amplitude).max())
    require(
        1e-5 < reflection < 1.5,
        f"Trace '{stack.name}' peaks at {peak:.3g}, which with this wavelet and scale is a "
        f"reflection coefficient of {reflection:.2g}. Set the scale, or take it from a well tie.",
    )
