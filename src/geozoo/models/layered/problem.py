"""The layered problem: layers with priors, under one or more stacks."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from geozoo._display import Outlined
from geozoo._fields import finite_vector, set_fields
from geozoo.errors import did_you_mean, require
from geozoo.models.layered.layers import Layer, check_sequence, has_sand
from geozoo.models.layered.setup import Setup
from geozoo.ops.distributions import require_known
from geozoo.ops.prediction import generator, require_data
from geozoo.physics import reflection
from geozoo.physics.shaped import of_shape
from geozoo.physics.traces import (
    Stack,
    angle_terms,
    blank_if_layout,
    check_amplitudes,
    check_window,
    trace_of,
)

if TYPE_CHECKING:
    import pymc as pm

MAX_STACKS = 12


@dataclass(frozen=True, eq=False, repr=False)
class Layered(Outlined):
    """Layer times, thicknesses, net-to-gross and rock properties at one seismic location.

        vp, vs, density = Backus(sand, shale, net_to_gross)
        top_time        = first pick + the sum of 2000 gross / vp
        reflectivity    = Fatti(vp density, vs, density, angle)
        synthetic(t)    = scale sum over boundaries of reflectivity wavelet(t - top_time)
        seismic         = synthetic + band-limited Gaussian noise

    Times are two-way, in ms, and the rest is in metres, m/s and kg/m3. A rise in impedance is a
    positive reflectivity. Printing a problem shows its priors.

    Parameters
    ----------
    layers
        From the top down. The first and last are half-spaces.
    stacks
        One stack or several, with independent noise. With no amplitudes the problem is a layout,
        for `simulate` and `forward`.
    window
        The times to fit, in ms. By default the boundaries' prior range, and half a period more.
        `dataclasses.replace` keeps it, so rivals made that way fit the same data.
    depth
        Of the first boundary, in metres, for the rocks' trends. By default each rock is as it is
        at its own reference depth.

    Examples
    --------
    >>> from geozoo.models.layered import Sand, Shale, Wavelet
    >>> shale, sand = Shale(3070, density=2410), Sand(2970, porosity=0.27)
    >>> bed = Layer("bed", shale, sand=sand, top=2000, thickness=(12, 8), net_to_gross=(0.6, 0.3))
    >>> time, wavelet = np.arange(1900, 2100, 4.0), Wavelet.ricker(35)
    >>> trace = 0.04 * (wavelet(time - 2008) - wavelet(time - 2000))
    >>> stack = Stack(time, trace, wavelet=wavelet, noise=0.01)
    >>> problem = Layered([Layer("cap", shale), bed, Layer("floor", shale)], stack)
    >>> problem.model().free_RVs
    [thickness, sand_fraction]
    >>> draws = xr.Dataset({"thickness": ("sized", [30]), "sand_fraction": ("mixed", [1])})
    >>> problem.synthetic(draws, [2000, 2020]).values.round(2)
    array([[-0.06,  0.06]])
    """

    layers: Sequence[Layer]
    stacks: Any
    _: KW_ONLY
    window: Any = None
    depth: float | None = None

    def __post_init__(self) -> None:
        require_known(self)
        stacks = (self.stacks,) if isinstance(self.stacks, Stack) else tuple(self.stacks)
        set_fields(self, layers=tuple(self.layers), stacks=stacks)
        check_sequence(self.layers)
        require(1 <= len(stacks) <= MAX_STACKS, f"There must be 1 to {MAX_STACKS} stacks.")
        require(
            len({stack.name for stack in stacks}) == len(stacks), "Each stack needs its own name."
        )
        if self.window is not None:
            set_fields(self, window=tuple(finite_vector("window", self.window, 2).tolist()))
        else:
            set_fields(self, window=self.setup.window)
        for stack in stacks:
            check_window(stack, *self.window)
        tops = self.setup.parameters.mean_earth("top")[1:]
        require(
            tops.max() > self.window[0] and tops.min() < self.window[1],
            f"The layers lie at {tops.min():.0f} to {tops.max():.0f} ms, outside the window of "
            f"{self.window[0]:g} to {self.window[1]:g} ms.",
        )
        for stack, band in zip(stacks, self.setup.bands, strict=True):
            amplitude = np.nan_to_num(blank_if_layout(stack).amplitude)
            check_amplitudes(stack, band.resample @ amplitude[band.samples])

    @cached_property
    def setup(self) -> Setup:
        """What is derived from the input. It is for geozoo's own use, and may change."""
        stacks = tuple(map(blank_if_layout, self.stacks))
        return Setup.of(self.layers, stacks, self.window, self.depth)

    def model(self, name: str = "") -> "pm.Model":
        """A new PyMC model of this problem, to sample with `method="smc"`.

        Each name in the class's equations is a variable of the model, as are `impedance`,
        `porosity` and `net_sand`. Each can be observed, and `pm.do` on it changes all that follows.
        The class has an example.

        Parameters
        ----------
        name : str, optional
            In another model, a prefix for its variables and dimensions, as in `north::gross`.
        """
        from geozoo.models.layered import saved
        from geozoo.ops.nesting import nested

        has_data = all(stack.amplitude is not None for stack in self.stacks)
        require_data(has_data, "each stack's amplitude")
        return nested(self._equations, name, "layered", partial(saved.groups, self.setup))

    def _equations(self) -> "pm.Model":
        from geozoo.models.layered.model import build

        return build(self.setup)

    def forward(
        self, top_time: Any, vp: Any, vs: Any, density: Any, *, stack: str | None = None
    ) -> Any:
        """One stack's noise-free trace, at its own times and in its own units::

            trace(t) = scale sum over boundaries of Fatti(vp, vs, density) wavelet(t - top_time)

        Under reverse polarity it changes sign.

        Parameters
        ----------
        top_time : array_like or tensor
            Of each layer but the first, in ms.
        vp, vs, density : array_like or tensor
            Of each layer, in m/s and kg/m3.
        stack
            The stack's name. By default, the first.

        Returns
        -------
        numpy.ndarray or tensor
            A tensor, with a gradient, if any argument is one.

        Examples
        --------
        >>> from geozoo.models.layered import Shale, Wavelet
        >>> shale = Shale(3070, density=2410)
        >>> bed = Layer("bed", shale, top=2000, thickness=(60, 5))
        >>> stack = Stack(np.arange(1900, 2100, 4.0), wavelet=Wavelet.ricker(35), noise=0.01)
        >>> layout = Layered([Layer("cap", shale), bed, Layer("floor", shale)], stack)
        >>> trace = layout.forward([2000, 2060], [3000, 2000, 3000], [1200] * 3, [2400] * 3)
        >>> trace[[25, 40]].round(2)
        array([-0.2,  0.2])
        """
        stacks = {one.name: one for one in self.stacks}
        name = self.stacks[0].name if stack is None else stack
        require(name in stacks, f"There is no stack '{name}'.{did_you_mean(str(name), stacks)}")
        count = len(self.layers)
        given = {"vp": vp, "vs": vs, "density": density}
        rocks = [of_shape(label, values, (count,)) for label, values in given.items()]
        upper = tuple(one[:-1] for one in rocks)
        lower = tuple(one[1:] for one in rocks)
        reflectivity = reflection.reflectivity(upper, lower, *angle_terms(stacks[name]))
        return trace_of(stacks[name], reflectivity, of_shape("top_time", top_time, (count - 1,)))

    def simulate(self, seed: int | None = None, **values: Any) -> tuple["Layered", dict]:
        """Synthetic stacks, with the model's own band-limited noise, and their truth.

        The truth is drawn from the priors. The synthetic problem keeps them, and the window.

        Parameters
        ----------
        seed
            Makes the result repeatable.
        **values
            True values of the variables of `model`, as with `pm.do`. One number stands for all the
            entries, and a mapping sets some by name, as in `gross={"sand": 20}`.

        Returns
        -------
        synthetic : Layered
            This problem, with the synthetic data in place of any of its own.
        truth : dict
            The variables that bear on the data and what follows from them, as labelled arrays, and
            their entries as floats under names such as `net_sand[upper]`.

        Examples
        --------
        >>> from geozoo.models.layered import Sand, Shale, Wavelet
        >>> shale, sand = Shale(3070, density=2410), Sand(2970, porosity=0.27)
        >>> bed = Layer("bed", shale, sand=sand, top=2000, thickness=(12, 8), net_to_gross=0.5)
        >>> stack = Stack(np.arange(1900, 2100, 4.0), wavelet=Wavelet.ricker(35), noise=0.01)
        >>> layout = Layered([Layer("cap", shale), bed, Layer("floor", shale)], stack)
        >>> synthetic, truth = layout.simulate(seed=1, gross=20)
        >>> truth["net_sand[bed]"]
        10.0
        """
        from geozoo.models.layered.simulation import simulate

        changed = partial(replace, self)
        return simulate(self.setup, changed, values, generator(seed))

    def synthetic(self, draws: xr.Dataset, time: Any) -> xr.DataArray:
        """Noise-free traces at any times, in the stacks' own units. The class has an example.

        Parameters
        ----------
        draws
            Prior or posterior draws of the free variables. This takes no account of `pm.do`; the
            model's own `synthetic` does.
        time
            Two-way times, in ms.

        Returns
        -------
        A trace for each draw and each stack.
        """
        time, variables = finite_vector("time", time), self.setup.parameters.variables
        parts = [
            draws[one.name] if one.name == one.kind else draws[one.name].expand_dims("own", -1)
            for one in variables
        ]
        vectors = np.concatenate([part.values for part in parts], axis=-1, dtype=float)
        traces = [self.setup.traces(row, time) for row in vectors.reshape(-1, vectors.shape[-1])]
        coords = {"stack": [stack.name for stack in self.stacks], "time": time}
        shaped = np.reshape(traces, (*vectors.shape[:-1], -1, time.size))
        return xr.DataArray(shaped, coords, (*parts[0].dims[:-1], "stack", "time"))

    def __repr__(self) -> str:
        lines = [
            f"Layered: {len(self.layers)} layers, fitted from {self.window[0]:g} to "
            f"{self.window[1]:g} ms"
        ]
        lines += [f"  {item}" for item in (*self.layers, *self.stacks)]
        for kind in ("shale", "sand"):
            users = [layer for layer in self.layers if kind == "shale" or has_sand(layer)]
            for rock in dict.fromkeys(getattr(layer, kind) for layer in users):
                names = ", ".join(layer.name for layer in users if getattr(layer, kind) == rock)
                lines.append(f"  {kind} in {names}: {rock}")
        return "\n".join(lines)
