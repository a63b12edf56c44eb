"""What follows from a layered problem: its parameters, its window, and its tabulated wavelets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from geozoo.errors import require
from geozoo.models.layered import kernels
from geozoo.models.layered.layers import Layer
from geozoo.models.layered.parameters import ParameterMap, map_parameters
from geozoo.physics import reflection
from geozoo.physics.band import Band, top_frequency
from geozoo.physics.traces import Stack, angle_terms, unit_response
from geozoo.physics.trends import Gaussian
from geozoo.physics.wavelets import FREQUENCIES

KNOTS_PER_SPACING = 5


@dataclass(frozen=True, eq=False)
class Setup:
    """A `vector` holds the free variables end to end, in the order of `parameters.keys`."""

    layers: Sequence[Layer]
    stacks: Sequence[Stack]
    parameters: ParameterMap
    window: tuple[float, float] = (np.nan, np.nan)

    @classmethod
    def of(
        cls,
        layers: Sequence[Layer],
        stacks: Sequence[Stack],
        window: tuple[float, float] | None,
        depth: float | None,
    ) -> "Setup":
        """With each layer's rocks at its own mean depth, and by default a window about them all."""
        timing = max(stack.timing_uncertainty for stack in stacks)
        layers = [_mistimed(layer, timing) for layer in layers]
        scales = {stack.name: stack.scale_uncertainty for stack in stacks}
        angled = any(stack.angles.any() for stack in stacks)
        parameters = map_parameters(layers, [depth] * len(layers), scales, angled)
        require(parameters.variables, "Nothing is uncertain. Give some prior a standard deviation.")
        if depth is not None:
            gross = parameters.mean_earth("gross")
            middles = list(depth + gross.cumsum() - gross / 2)
            parameters = map_parameters(layers, middles, scales, angled)
        setup = cls(layers, stacks, parameters)
        return replace(setup, window=window or setup._default_window())

    @cached_property
    def moments(self) -> np.ndarray:
        """The vector's prior mean and sd, as two rows."""
        return self.parameters.moments

    @cached_property
    def _linear_map(self) -> tuple[np.ndarray, ...]:
        return self.parameters.linear_map

    def describe(self, vector: np.ndarray) -> dict[str, np.ndarray]:
        """Each layer's top, gross, net-to-gross, porosity, Vp, Vs and density."""
        outputs = kernels.describe(vector, self._linear_map)
        return dict(zip(kernels.OUTPUTS, outputs, strict=True))

    def traces(self, vector: np.ndarray, time: np.ndarray) -> np.ndarray:
        """A noise-free trace for each stack, at any times, from the wavelet and not its table."""
        earth = self.describe(vector)
        elastic = np.array([earth["vp"], earth["vs"], earth["density"]])
        upper, lower = tuple(elastic[:, :-1]), tuple(elastic[:, 1:])
        gains = np.exp(vector @ self.parameters.matrix[:, -len(self.stacks) :])
        return np.array(
            [
                gain
                * unit_response(stack, time, earth["top"][1:])
                @ reflection.reflectivity(upper, lower, *angle_terms(stack))
                for stack, gain in zip(self.stacks, gains, strict=True)
            ]
        )

    @property
    def metres_per_ms(self) -> float:
        """In the rock above the layers."""
        return float(reflection.thickness(1, self.describe(self.moments[0])["vp"][0]))

    @property
    def plot_times(self) -> np.ndarray:
        """Across the window, finely enough for a smooth wiggle."""
        return np.linspace(*self.window, 300)

    @cached_property
    def bands(self) -> list[Band]:
        """How each stack is filtered, resampled and whitened."""
        return [Band.over(s.time, s.wavelet.power, [self.window]) for s in self.stacks]

    def resampled(self, amplitudes: Sequence[np.ndarray] | None = None) -> np.ndarray:
        """The stacks' own traces, or one like each, at the bands' times and end to end."""
        traces = [stack.amplitude for stack in self.stacks] if amplitudes is None else amplitudes
        pairs = zip(self.bands, traces, strict=True)
        return np.concatenate([b.resample @ np.nan_to_num(one[b.samples]) for b, one in pairs])

    @cached_property
    def whitening(self) -> np.ndarray:
        """The matrix that turns the noise in `resampled` data into standard normals."""
        return linalg.block_diag(*self._whiteners)

    @cached_property
    def _whiteners(self) -> list[np.ndarray]:
        return [_whitener(*pair) for pair in zip(self.stacks, self.bands, strict=True)]

    def whitened(self, amplitudes: Sequence[np.ndarray] | None = None) -> np.ndarray:
        """The same traces as `resampled`, as data with standard normal noise."""
        return self.whitening @ self.resampled(amplitudes)

    @cached_property
    def wavelet_table(self) -> tuple[np.ndarray, ...]:
        """What `convolution` needs for `resampled` data."""
        return self._tabulate([band.resample for band in self.bands])

    @cached_property
    def fused(self) -> tuple[np.ndarray, ...]:
        """What `kernels.forward` needs. Its table is whitened beforehand."""
        pairs = zip(self._whiteners, self.bands, strict=True)
        table = self._tabulate([whiten @ band.resample for whiten, band in pairs])
        return *self._linear_map, *table

    def _tabulate(self, operators: list[np.ndarray]) -> tuple[np.ndarray, ...]:
        """Each stack's span and angle terms; the knots; and a unit reflector's data at each."""
        pairs = list(zip(self.stacks, self.bands, strict=True))
        step = min(500 / top_frequency(s.wavelet.power) for s in self.stacks) / KNOTS_PER_SPACING
        reach = max(np.abs(s.wavelet.time).max() + 4 * band.spacing for s, band in pairs)
        knots = np.arange(self.window[0] - reach, self.window[1] + reach + step, step)
        columns = []
        for (stack, band), operator in zip(pairs, operators, strict=True):
            time = stack.time[band.samples]
            value, slope = (operator @ unit_response(stack, time, knots, n) for n in (0, 1))
            columns.append(np.stack([value.T, -step * slope.T], axis=1))
        table = np.ascontiguousarray(np.concatenate(columns, axis=-1))
        table[[0, -1]] = 0
        ends = np.cumsum([0, *(band.time.size for band in self.bands)])
        stacks = np.column_stack([ends[:-1], ends[1:], [angle_terms(s) for s in self.stacks]])
        return stacks, np.array([knots[0], step]), table

    def _default_window(self) -> tuple[float, float]:
        """Two standard deviations beyond the first and last boundaries, and half a period more."""
        mean, sd = self.moments
        steps = np.array([self.describe(mean + step)["top"] for step in [0 * sd, *np.diag(sd)]])
        tops, spread = steps[0], np.linalg.norm(steps[1:] - steps[0], axis=0)
        margin = max(500 / max(FREQUENCIES[s.wavelet.power.argmax()], 10) for s in self.stacks)
        first = np.floor(tops[1] - 2 * spread[1] - margin)
        last = np.ceil(tops[-1] + 2 * spread[-1] + margin)
        start, end = max(s.time[0] for s in self.stacks), min(s.time[-1] for s in self.stacks)
        if start <= tops[1] and tops[-1] <= end:
            first, last = max(first, start), min(last, end)
        return float(first), float(last)


def _mistimed(layer: Layer, timing: float) -> Layer:
    """A delay of the wavelet is the same to the seismic as an error in the picks."""
    if not (timing and isinstance(layer.top, Gaussian)):
        return layer
    return replace(layer, top=(layer.top.mean, np.hypot(layer.top.sd, timing)))


def _whitener(stack: Stack, band: Band) -> np.ndarray:
    """Of the noise, and of the wavelet's errors at reflectors that may lie at any time.

    The reflectors' strength comes from the trace and not from the layers' priors, so that rival
    models of one trace keep the same noise.
    """
    whiten, time = band.whiten / stack.noise, stack.time[band.samples]
    if not stack.wavelet_errors:
        return whiten
    reach = np.abs(stack.wavelet.time).max()
    reflectors = np.arange(band.time[0] - reach, band.time[-1] + reach, band.spacing / 2)
    mean, *errors = (
        band.resample @ wavelet(time[:, None] - reflectors)
        for wavelet in (stack.wavelet, *stack.wavelet_errors)
    )
    data = band.resample @ np.nan_to_num(stack.amplitude[band.samples])
    misfit = whiten @ np.hstack(errors) * np.sqrt((data**2).sum() / (mean**2).sum())
    values, vectors = linalg.eigh(np.eye(data.size) + misfit @ misfit.T)
    return vectors / np.sqrt(values) @ vectors.T @ whiten
