"""The well tie problem."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from geozoo._display import Outlined
from geozoo._fields import finite_vector, set_fields
from geozoo.errors import require
from geozoo.models.tie import prediction, sharing
from geozoo.models.tie.logs import Logs
from geozoo.models.tie.setup import Setup
from geozoo.ops.distributions import require_known
from geozoo.ops.prediction import generator, require_data
from geozoo.physics.traces import Trace
from geozoo.physics.wavelets import Wavelet

if TYPE_CHECKING:
    import pymc as pm

MAX_WELLS = 12
LONGEST_SHIFT = 200.0  # ms


@dataclass(frozen=True, eq=False, repr=False)
class WellTie(Outlined):
    """The wavelet, time shift, drift and noise that relate a well's logs to a trace.

        shift(t)     = time_shift + drift(t)
        synthetic(t) = sum over log samples of r wavelet(t - shift(t) - log time)
        seismic      = synthetic + band-limited Gaussian noise

    Here r is the logs' reflectivity, which is positive for a rise in impedance. Times are two-way,
    in ms. A positive shift means that the seismic is later than the logs' times.

    Parameters
    ----------
    logs, trace
        The well's logs, and the seismic beside it. Samples that are NaN are left out. With no
        amplitudes the problem is a layout, for `simulate` and `forward`.
    checkshots
        Rows of vertical depth (m, from the logs' datum) and two-way time (ms). One row is enough.
    window
        The times to fit, in ms. By default, all that the logs and the trace share.
    leave_out
        (top, base) measured depths whose logs and seismic are hidden, for a blind test.
    wavelet_length
        In ms. By default four dominant periods.
    max_shift
        The furthest the seismic is sought from the logs' times, in ms.
    drift
        The prior's wander of that shift, in ms over 100 ms.
    others
        Ties of other wells to the same survey, which then share this wavelet and its length. Each
        keeps its own shift and noise, named `shift_2`, `noise_2` and so on.

    Examples
    --------
    >>> rng, depth = np.random.default_rng(0), np.arange(1500.0, 2100)
    >>> logs = Logs(depth, vp=rng.normal(3000, 200, 600), density=rng.normal(2400, 50, 600))
    >>> time = np.arange(1400, 2000, 4.0)
    >>> trace = Trace(time, np.convolve(rng.normal(size=150), [-1, 0, 2, 0, -1], "same"))
    >>> tie = WellTie(logs, trace, checkshots=[1500, 1500], max_shift=4)
    >>> tie.model().free_RVs
    [wavelet_weights, drift_steps, noise]
    """

    logs: Logs
    trace: Trace
    _: KW_ONLY
    checkshots: Any
    window: Any = None
    leave_out: Sequence[Sequence[float]] = ()
    wavelet_length: float | None = None
    max_shift: float = 30.0
    drift: float = 1.5
    others: Sequence["WellTie"] = ()

    def __post_init__(self) -> None:
        require_known(self)
        shots = np.atleast_2d(np.asarray(self.checkshots, dtype=float))
        require(
            shots.shape[1:] == (2,) and np.isfinite(shots).all(),
            "Checkshots are rows of depth and time.",
        )
        shots = shots[np.argsort(shots[:, 0], kind="stable")]
        require((np.diff(shots[:, 1]) >= 0).all(), "Checkshot times must increase with depth.")
        require(
            0 <= self.max_shift <= LONGEST_SHIFT and 0 < self.drift <= 20,
            f"max_shift is 0 to {LONGEST_SHIFT:g} ms, and drift 0 to 20.",
        )
        require(
            self.logs.vs is not None or not self.trace.angles.any(),
            "A tie at an angle needs a shear log.",
        )
        self._check_others()
        set_fields(self, checkshots=shots, logs=self.logs.without(self.logs.within(self.leave_out)))
        if self.window is not None:
            set_fields(self, window=tuple(finite_vector("window", self.window, 2).tolist()))
        set_fields(self, window=self.setup.window)
        if self._has_data:
            set_fields(self, wavelet_length=self.setup.wavelet_length)

    @property
    def _wells(self) -> list["WellTie"]:
        return [self, *self.others]

    @property
    def _has_data(self) -> bool:
        return all(one.trace.amplitude is not None for one in self._wells)

    def _check_others(self) -> None:
        require(
            all(isinstance(one, WellTie) and not one.others for one in self.others),
            "others must each be the WellTie of one well.",
        )
        require(len(self.others) < MAX_WELLS, f"A wavelet is shared by at most {MAX_WELLS} wells.")
        step, angle = np.diff(self.trace.time).mean(), self.trace.angles.mean()
        for other in self.others:
            require(
                np.isclose(np.diff(other.trace.time).mean(), step)
                and abs(other.trace.angles.mean() - angle) <= 5,
                "Wells that share a wavelet need traces of one sample interval and angle.",
            )

    @cached_property
    def setup(self) -> Setup:
        """What is derived from the input. It is for geozoo's own use, and may change."""
        given = self.logs, self.trace, self.checkshots, self.leave_out, self.max_shift, self.drift
        own = Setup(*given)
        if not self._has_data:  # all else follows from the traces
            return replace(own, window=own.checked_window(self.window))
        own = own.fitted(self.window, self.wavelet_length)
        return sharing.joined([own, *(one.setup for one in self.others)]) if self.others else own

    def model(self, name: str = "") -> "pm.Model":
        """A new PyMC model of this problem.

        `wavelet`, `time_shift`, `shift` and `synthetic` can each be observed, and `pm.do` on one
        changes all that follows it. The class has an example.

        Parameters
        ----------
        name : str, optional
            In another model, a prefix for its variables and dimensions, as in `north::wavelet`.
        """
        from geozoo.models.tie import saved
        from geozoo.models.tie.model import build
        from geozoo.ops.nesting import nested

        require_data(self._has_data, "each trace's amplitude")
        equations = partial(build, self.setup)
        return nested(equations, name, "tie", partial(saved.groups, self.setup))

    def forward(self, wavelet: Any, shift: Any = 0.0, *, lag: Any = None) -> Any:
        """This well's noise-free trace, at the trace's own times::

            trace(t) = sum over log samples of r wavelet(t - shift(t) - log time)

        Under reverse polarity it changes sign.

        Parameters
        ----------
        wavelet : Wavelet, array_like or tensor
            The trace of a unit reflector. A draw of the model's `wavelet` brings its own lags.
        shift : float, array_like or tensor
            How much later the seismic is than the logs, in ms: one for all, or one for each sample.
        lag : array_like, optional
            For a wavelet given as plain amplitudes, their evenly spaced times in ms.

        Returns
        -------
        numpy.ndarray or tensor
            In the wavelet's units. It is a tensor, with a gradient, if any argument is one.

        Examples
        --------
        >>> depth = np.arange(1500.0, 2100)
        >>> logs = Logs(depth, vp=3000 + 0 * depth, density=np.where(depth < 1800, 2000, 2400))
        >>> layout = WellTie(logs, Trace(np.arange(1400, 2000, 4.0)), checkshots=[1500, 1500])
        >>> float(layout.trace.time[layout.forward(Wavelet.ricker(30), shift=8).argmax()])
        1708.0
        """
        return prediction.trace_of(self.setup, wavelet, shift, lag)

    def simulate(self, seed: int | None = None, **values: Any) -> tuple["WellTie", dict]:
        """A synthetic trace at each well, with the model's own noise, and their truth.

        The logs are not fitted, so they stay as they are. The truth is drawn from the priors, which
        follow the trace. The synthetic problem keeps the window, the spectrum and the wavelet's
        length, but takes the priors' sizes and the scanned shift from its own trace.

        Parameters
        ----------
        seed
            Makes the result repeatable.
        **values
            True values of the variables of `model`, such as `wavelet`, `time_shift` in ms and
            `noise`. The wavelet may be a `Wavelet`, which a layout needs. The priors then follow
            the trace that it gives.

        Returns
        -------
        synthetic : WellTie
            This problem, with the synthetic data in place of any of its own.
        truth : dict
            The variables that bear on the data and what follows from them, such as `phase`, as
            floats and labelled arrays. Their times need not be the synthetic problem's.

        Examples
        --------
        >>> rng, depth = np.random.default_rng(0), np.arange(1500.0, 2100)
        >>> logs = Logs(depth, vp=rng.normal(3000, 200, 600), density=rng.normal(2400, 50, 600))
        >>> layout = WellTie(logs, Trace(np.arange(1400, 2000, 4.0)), checkshots=[1500, 1500])
        >>> wavelet = Wavelet.ricker(30).rotated(40)
        >>> synthetic, truth = layout.simulate(seed=1, wavelet=wavelet, time_shift=6, noise=0.01)
        >>> round(truth["phase"]), truth["time_shift"]
        (40, 6.0)
        """
        from geozoo.models.tie import simulation

        rng = generator(seed)
        require(
            self._has_data or isinstance(values.get("wavelet"), Wavelet),
            "With no amplitudes, nothing gives the wavelet a spectrum or a size. Give one, as in "
            "simulate(wavelet=Wavelet.ricker(30)).",
        )
        source = self
        if isinstance(values.get("wavelet"), Wavelet):
            setups = [one.setup for one in self._wells]
            source = self._with_traces(simulation.stand_ins(setups, values))
        changed = partial(self._with_traces, wavelet_length=source.wavelet_length)
        return simulation.simulate(source.setup, changed, values, rng)

    def _with_traces(self, traces: Sequence[Trace], **changes: Any) -> "WellTie":
        """With a new trace at each well."""
        pairs = zip(self.others, traces[1:], strict=True)
        others = [replace(one, trace=trace) for one, trace in pairs]
        return replace(self, trace=traces[0], others=others, **changes)

    def __repr__(self) -> str:
        if not self._has_data:
            return (
                f"WellTie: {self.logs} against {self.trace}\n"
                f"  window: {self.window[0]:.0f} to {self.window[1]:.0f} ms\n"
                "  wavelet and noise: their priors follow the trace, so they await its data\n"
                f"  drift: a random walk of {self.drift:g} ms over 100 ms"
            )
        shift = self.setup.coarse_shift
        lines = [
            f"WellTie: {self.logs} against {self.trace}",
            f"  data: {self.setup.band.time.size} independent samples from "
            f"{self.setup.band.time[0]:.0f} to {self.setup.band.time[-1]:.0f} ms",
            f"  wavelet: {self.wavelet_length:g} ms long, of any phase; Gaussian with the "
            f"seismic's spectrum, tapered about a shift of {shift.mean():+.0f} ms "
            "(a first scan's, from which the fit moves on)",
            f"  drift: a random walk of {self.drift:g} ms over 100 ms, about the scan's "
            f"{shift[-1] - shift[0]:+.0f} ms down the window",
            "  noise: LogNormal about half the trace's RMS, log sd 1, with the seismic's spectrum",
        ]
        lines += [
            f"  well {number}: {one.logs}, {one.band.time[0]:.0f} to {one.band.time[-1]:.0f} ms, "
            f"about a shift of {one.coarse_shift.mean():+.0f} ms"
            for number, one in enumerate(self.setup.others, 2)
        ]
        return "\n".join(
            lines + [f"  left out: {top:g} to {base:g} m" for top, base in self.leave_out]
        )
