"""The impedance problem."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from geozoo._display import Outlined
from geozoo._fields import finite_vector, set_fields
from geozoo.errors import require
from geozoo.models.impedance.facies import Facies
from geozoo.models.impedance.logs import CELL
from geozoo.models.impedance.process import NEARBY, Process
from geozoo.models.impedance.setup import Setup
from geozoo.models.impedance.solver import Solver
from geozoo.ops.prediction import generator, require_data
from geozoo.physics.shaped import of_shape
from geozoo.physics.traces import Stack, blank_if_layout, check_amplitudes, check_window, trace_of

if TYPE_CHECKING:
    import pymc as pm

SHORTEST_WINDOW, LONGEST_WINDOW = 10.0, 4000.0  # ms
UNITS = {"net_sand": "m", "net_sand_sd": "m"}


@dataclass(frozen=True, eq=False, repr=False)
class Impedance(Outlined):
    """Log impedance down a trace, in cells of 2 ms.

        log_impedance ~ Gaussian process
        reflectivity  = diff(log_impedance) / 2
        synthetic(t)  = sum over boundaries of reflectivity wavelet(t - boundary's time)
        seismic       = synthetic + coloured Gaussian noise

    Impedance is in kg/m2/s, and times are two-way, in ms. The stack's uncertain scale, timing and
    wavelet add their covariance to the noise's, so the posterior is Gaussian and `solve` is exact.

    Parameters
    ----------
    stack
        A trace, with its wavelet and noise. With no amplitudes the problem is a layout, for
        `simulate`, `forward`, and `solve` of other traces.
    prior
        Of log impedance, as from `fit_impedance`.
    window
        The times to invert, in ms. By default, all that the trace and the prior's knots share. The
        trace is fitted for 60 ms beyond each end, where it has values.
    noise
        As from `fit_noise`. It replaces the stack's noise, which has the wavelet's spectrum.
    facies
        As from `fit_facies`. With it, `solve` also gives sand.
    sand_window
        The top and base of the net sand, in ms, within the window. By default, the window's.

    Examples
    --------
    >>> from geozoo.models.layered import Wavelet
    >>> time, wavelet = np.arange(1900, 2100, 4.0), Wavelet.ricker(35)
    >>> trace = 0.1 * (wavelet(time - 2010) - wavelet(time - 1990))  # a soft bed
    >>> prior = Process.exponential([1950, 2050], [6e6, 6e6], spread=0.1, length=8)
    >>> problem = Impedance(Stack(time, trace, wavelet=wavelet, noise=0.01), prior)
    >>> problem.model().free_RVs
    [layering]
    >>> found = problem.solve()["log_impedance"]
    >>> bool(found.sel(time=2000) < found.sel(time=1980) - 0.1)
    True
    """

    stack: Stack
    prior: Process
    _: KW_ONLY
    window: Any = None
    noise: Process | None = None
    facies: Facies | None = None
    sand_window: Any = None

    def __post_init__(self) -> None:
        require(isinstance(self.stack, Stack), "This needs a Stack: a trace with its wavelet.")
        require(isinstance(self.prior, Process), "The prior must be a Process: see fit_impedance.")
        (first, last), time = self.prior.knots[[0, -1]], self.stack.time
        shared = np.ceil(max(first, time[0])), np.floor(min(last, time[-1]))
        top, base = finite_vector("window", shared if self.window is None else self.window, 2)
        require(
            first - 2 * NEARBY <= top and base <= last + 2 * NEARBY and shared[0] <= shared[1],
            f"The prior's logs cover {first:.0f} to {last:.0f} ms. The window must lie on the "
            f"trace ({time[0]:g} to {time[-1]:g} ms), and within {2 * NEARBY:g} ms of those logs.",
        )
        require(
            max(SHORTEST_WINDOW, 2 * (time[1] - time[0])) <= base - top <= LONGEST_WINDOW,
            f"The window, {top:g} to {base:g} ms, must run downwards for {SHORTEST_WINDOW:g} to "
            f"{LONGEST_WINDOW:g} ms, and hold two samples.",
        )
        set_fields(self, window=(float(top), float(base)))
        check_window(self.stack, *self.window)
        check_amplitudes(self.stack, self.setup.observed)
        if self.sand_window is not None:
            upper, lower = finite_vector("sand_window", self.sand_window, 2).tolist()
            require(self.facies, "Net sand needs a facies prior, from logs that mark the sand.")
            require(
                top <= upper <= lower - 2 and lower <= base,
                f"The net sand's window, {upper:g} to {lower:g} ms, must be 2 ms or more within "
                f"the inversion's, {top:g} to {base:g} ms.",
            )
            set_fields(self, sand_window=(upper, lower))

    @cached_property
    def setup(self) -> Setup:
        """What is derived from the input. It is for geozoo's own use, and may change."""
        return Setup(blank_if_layout(self.stack), self.prior, self.noise, self.window)

    @cached_property
    def solver(self) -> Solver:
        """The matrices behind `solve`. It is for geozoo's own use, and may change."""
        return Solver.of(self.setup, self.facies, self.sand_window)

    @property
    def coords(self) -> dict[str, np.ndarray]:
        """The two-way time in ms of each `cell` of `log_impedance`. `forward` has an example."""
        return {"cell": self.setup.time}

    def model(self, name: str = "") -> "pm.Model":
        """A new PyMC model of this problem, without the facies.

        Each name in the class's equations is a variable, as is `impedance`. Each can be observed,
        and `pm.do` on it changes all that follows. The class has an example.

        Parameters
        ----------
        name : str, optional
            In another model, a prefix for its variables and dimensions, as in `north::impedance`.
        """
        from geozoo.models.impedance import saved
        from geozoo.models.impedance.model import build
        from geozoo.ops.nesting import nested

        require_data(self.stack.amplitude is not None, "the stack's amplitude")
        equations = partial(build, self.setup)
        return nested(equations, name, "impedance", partial(saved.groups, self.setup))

    def forward(self, log_impedance: Any) -> Any:
        """The noise-free trace, at the stack's own times and in its own units::

            trace(t) = scale sum over boundaries of diff(log_impedance) / 2 wavelet(t - its time)

        Under reverse polarity it changes sign.

        Parameters
        ----------
        log_impedance : array_like or tensor
            The natural logarithm of impedance in kg/m2/s, in each cell of `coords`.

        Returns
        -------
        numpy.ndarray or tensor
            A tensor, with a gradient, if the argument is one.

        Examples
        --------
        >>> from geozoo.models.layered import Wavelet
        >>> stack = Stack(np.arange(1900, 2100, 4.0), wavelet=Wavelet.ricker(35), noise=0.01)
        >>> layout = Impedance(stack, Process.exponential([1950, 2050], [6e6, 6e6], 0.1, 8))
        >>> step = 15.6 + 0.2 * (layout.coords["cell"] > 2000)
        >>> round(float(layout.forward(step).max()), 2)
        0.1
        """
        cells = self.setup.time
        values = of_shape("log_impedance", log_impedance, cells.shape)
        return trace_of(self.stack, (values[1:] - values[:-1]) / 2, cells[1:] - CELL / 2)

    def simulate(self, seed: int | None = None, **values: Any) -> tuple["Impedance", dict]:
        """A synthetic trace, with the model's own coloured noise, and its truth.

        The truth is drawn from `prior`. With `facies`, and nothing set, it is drawn from that
        instead, so that it has sand. The synthetic problem keeps both, and the window.

        Parameters
        ----------
        seed
            Makes the result repeatable.
        **values
            True values of the variables of `model`, such as `log_impedance` on `coords`.

        Returns
        -------
        synthetic : Impedance
            This problem, with the synthetic data in place of any of its own.
        truth : dict
            The variables that bear on the data, as labelled arrays, and `mean_impedance` in the
            sand's window. From facies also each cell's `sand`, as 1 or 0, and `net_sand` in metres.

        Examples
        --------
        >>> from geozoo.models.layered import Wavelet
        >>> stack = Stack(np.arange(1900, 2100, 4.0), wavelet=Wavelet.ricker(35), noise=0.01)
        >>> layout = Impedance(stack, Process.exponential([1950, 2050], [6e6, 6e6], 0.1, 8))
        >>> synthetic, truth = layout.simulate(seed=1)
        >>> truth["impedance"].dims, synthetic.stack.amplitude.shape
        (('cell',), (50,))
        """
        from geozoo.models.impedance.simulation import simulate

        changed = partial(replace, self)
        interval = self.sand_window or self.window
        return simulate(self.setup, self.facies, interval, changed, values, generator(seed))

    def solve(self, traces: Any = None) -> xr.Dataset:
        """The exact posterior at each sample in the window. The class has an example.

        Parameters
        ----------
        traces
            Amplitudes at the stack's times, with a row for each trace. By default, the stack's own.

        Returns
        -------
        xarray.Dataset
            The mean `log_impedance` over each sample's interval, and `log_impedance_sd`. `power` is
            a trace's mean square over that which the model expects. With a facies prior, also
            `sand_probability`, and the mean `net_sand` and `net_sand_sd` in metres. A trace gives
            NaN if it has NaN in the window or its margins, a spike of 12 times the expected RMS, a
            large constant offset, or under a tenth of the noise's power.
        """
        require_data(traces is not None or self.stack.amplitude is not None, "some traces")
        rows = np.asarray(self.stack.amplitude if traces is None else traces)
        require(
            rows.ndim in (1, 2) and rows.shape[-1] == self.stack.time.size and rows.size,
            f"Traces must be rows of {self.stack.time.size} samples, as the stack has.",
        )
        found = self.solver(np.atleast_2d(rows)[:, self.solver.columns])
        variables = {
            name: (("trace", "time")[: values.ndim], values, {"units": UNITS.get(name, "")})
            for name, values in found.items()
        }
        solved = xr.Dataset(variables, {"time": self.stack.time[self.setup.samples]})
        return solved if rows.ndim == 2 else solved.isel(trace=0)

    def __repr__(self) -> str:
        trend = np.exp(self.prior.mean(np.array(self.window)))
        lines = [
            f"Impedance: {self.window[0]:g} to {self.window[1]:g} ms",
            f"  {self.stack}",
            f"  log impedance: {self.prior}, about a trend from {trend[0]:.3g} to {trend[1]:.3g} "
            "kg/m2/s",
        ]
        lines += [f"  coloured noise: {self.noise}"] if self.noise else []
        return "\n".join(lines + ([f"  facies: {self.facies}"] if self.facies else []))
