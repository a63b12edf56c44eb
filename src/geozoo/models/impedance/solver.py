"""The exact solution for many traces at once: a few matrix products, with nothing else to load."""

from dataclasses import dataclass

import numpy as np

from geozoo.models.impedance.facies import Facies
from geozoo.models.impedance.logs import CELL
from geozoo.models.impedance.sand import SandInterval
from geozoo.models.impedance.setup import Setup

SAND_ROWS = 256  # traces at once, so that their 1,024 sequences stay in the processor's cache
SPIKE = 12.0  # times the expected RMS
OFFSET = 0.6  # of a trace's own RMS
FAINT = 0.1  # of the noise's power


@dataclass(frozen=True, eq=False)
class Solver:
    """Traces are rows over the stack's `columns`. Matrices are transposed, to multiply them."""

    columns: slice
    inside: slice  # the window, within the columns
    fitted: slice  # the window and its margins, likewise
    resample: np.ndarray
    gain: np.ndarray
    offset: np.ndarray
    sd: np.ndarray
    expected_power: float
    noise_power: float
    sand: SandInterval | None
    sand_to_samples: np.ndarray | None
    net_sand: SandInterval | None

    @classmethod
    def of(
        cls, setup: Setup, facies: Facies | None, sand_window: tuple[float, float] | None
    ) -> "Solver":
        exact, band = setup.exact(setup.at_samples), setup.band
        sand = net_sand = to_samples = None
        if facies:
            cells = setup.at_samples.any(axis=0)
            first, last = setup.time[cells][[0, -1]]
            sand = SandInterval.of(setup, facies, first - CELL / 2, last + CELL / 2)
            net_sand = SandInterval.of(setup, facies, *(sand_window or setup.window))
            to_samples = setup.at_samples[:, cells].T.astype(np.float32)
        forward = setup.operators[0]
        power = (forward @ setup.prior_covariance * forward).sum(1) + np.diag(
            setup.noise_covariance
        )
        first, last = np.searchsorted(setup.stack.time, band.time[[0, -1]]) - band.samples.start
        inside = slice(*(setup.samples[[0, -1]] + [0, 1] - band.samples.start))
        return cls(
            band.samples,
            inside,
            slice(first, max(last, inside.stop)),
            band.resample.T.astype(np.float32),
            exact.gain.T.astype(np.float32),
            exact.mean(0 * exact.expected).astype(np.float32),
            exact.sd.astype(np.float32),
            float(power.mean()),
            float(np.diag(setup.noise_covariance).mean()),
            sand,
            to_samples,
            net_sand,
        )

    def __call__(self, traces: np.ndarray) -> dict[str, np.ndarray]:
        """Each output for each trace, or NaN where it has gaps or cannot be seismic."""
        data, power, live = self.data(traces)
        mean = data @ self.gain
        mean += self.offset
        found = {
            "log_impedance": mean,
            "log_impedance_sd": np.tile(self.sd, (len(traces), 1)),
            "power": power,
        } | self.sands(data)
        for values in found.values():
            values[~live] = np.nan
        return found

    def data(self, traces: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each trace's data, its power over that expected, and whether it can be seismic."""
        traces = np.asarray(traces, np.float32)
        known = np.isfinite(traces)
        data = (traces if known.all() else np.where(known, traces, 0)) @ self.resample
        power = np.einsum("ij,ij->i", data, data) / data.shape[1]
        live = (
            known[:, self.fitted].all(axis=1)
            & traces[:, self.inside].any(axis=1)
            & (np.abs(data).max(axis=1) < SPIKE * np.sqrt(self.expected_power))
            & (np.abs(data.mean(axis=1)) < OFFSET * np.sqrt(power))
            & (power > FAINT * self.noise_power)
        )
        data[~live] = 0
        return data, power / self.expected_power, live

    def sands(self, data: np.ndarray) -> dict[str, np.ndarray]:
        """The chance of sand and the net sand, if there are facies."""
        if not (self.sand and self.net_sand):
            return {}
        parts = [data[i : i + SAND_ROWS] for i in range(0, len(data), SAND_ROWS)]
        chance = np.vstack([self.sand.probability(part) for part in parts])
        mean, sd = np.hstack([self.net_sand.moments(part) for part in parts], dtype=np.float32)
        chance = (chance @ self.sand_to_samples).clip(0, 1)
        return {"sand_probability": chance, "net_sand": mean, "net_sand_sd": sd}
