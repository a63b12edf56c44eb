"""The layered problem: layers with priors, under one or more stacks."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from geozoo._display import Outlined
from geozoo._fields import finite_vector, set_fields
from geozoo.errors import require
from geozoo.models.layered.layers import Layer, check_sequence, has_sand
from geozoo.models.layered.setup import Setup
from geozoo.physics.traces import Stack, check_amplitudes, check_window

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
        One stack or several, with independent noise.
    window
        The times to fit, in ms. By default the boundaries' prior range, and half a period more.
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
        stacks = (self.stacks,) if isinstance(self.stacks, Stack) else tuple(self.stacks)
        set_fields(self, layers=tuple(self.layers), stacks=stacks)
        check_sequence(self.layers)
        require(1 <= len(stacks) <= MAX_STACKS, f"There must be 1 to {MAX_STACKS} stacks.")
        require(
            len({stack.name for stack in stacks}) == len(stacks), "Each stack needs its own name."
        )
        if self.window is not None:
            set_fields(self, window=tuple(finite_vector("window", self.window, 2).tolist()))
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
            check_amplitudes(stack, band.resample @ np.nan_to_num(stack.amplitude[band.samples]))

    @cached_property
    def setup(self) -> Setup:
        """What is derived from the input. It is for geozoo's own use, and may change."""
        return Setup.of(self.layers, self.stacks, self.window, self.depth)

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
        from geozoo.models.layered.model import build
        from geozoo.ops.nesting import nested

        equations = partial(build, self.setup)
        return nested(equations, name, "layered", partial(saved.groups, self.setup))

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
