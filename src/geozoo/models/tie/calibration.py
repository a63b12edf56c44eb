"""What a tie tells an inversion: the wavelet, all that is uncertain about it, and the noise."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from geozoo.models.impedance.process import Process, fit_noise
from geozoo.models.tie.laplace import TieDraws
from geozoo.models.tie.setup import Setup
from geozoo.physics.wavelets import Wavelet

KEPT_VARIANCE = 0.97
NOISE_DRAWS = 12
# The scan and the wavelet fit unrelated logs about this well: CHANCE + CHANCE_DATA / data.
CHANCE, CHANCE_DATA = 0.08, 12


@dataclass(frozen=True, eq=False)
class Calibration:
    """The fields are `Stack`'s, but for `delay`: the sd in ms of the wavelet's own timing."""

    wavelet: Wavelet
    scale_uncertainty: float
    delay: float
    wavelet_errors: tuple[Wavelet, ...]
    noise: Process
    draws: TieDraws

    @classmethod
    def of(cls, draws: TieDraws) -> "Calibration":
        """Each draw's departure from the mean wavelet is a scale, a delay and a change of shape."""
        mean = Wavelet(draws.lag, draws.wavelets.mean(axis=0), "tied")
        plain = np.array([mean.amplitude, mean(draws.lag, derivative=1)])
        apart = draws.wavelets - mean.amplitude
        sizes = np.linalg.lstsq(plain.T, apart.T)[0]
        _, values, shapes = np.linalg.svd(apart - sizes.T @ plain, full_matrices=False)
        count = np.searchsorted(np.cumsum(values**2), KEPT_VARIANCE * (values**2).sum()) + 1
        errors = (values[:, None] * shapes)[:count] / np.sqrt(len(apart))
        chosen = np.linspace(0, len(apart) - 1, NOISE_DRAWS).astype(int)
        residuals = [
            (time, observed - synthetic)
            for time, observed, rows in zip(
                draws.times, draws.observed, draws.synthetics, strict=True
            )
            for synthetic in rows[chosen]
        ]
        return cls(
            mean,
            min(float(sizes[0].std()), 1),
            min(float(sizes[1].std()), 20),
            tuple(Wavelet(draws.lag, error, "error") for error in errors if error.any()),
            fit_noise(residuals, draws.spacing),
            draws,
        )

    def shift(self, well: int, log_time: np.ndarray | float) -> Any:
        """The mean shift from a well's log times to the seismic's."""
        mean = self.draws.shifts[well].mean(axis=0)
        return np.interp(log_time, self.draws.times[well] - mean, mean)

    def timing_uncertainty(self, well: int = 0, time: float | None = None) -> float:
        """The sd in ms of where a depth lies on the seismic: at a time, or the RMS down a well."""
        variance = self.draws.shifts[well].var(axis=0)
        drift = (
            variance.mean() if time is None else np.interp(time, self.draws.times[well], variance)
        )
        return float(np.sqrt(self.delay**2 + drift))

    def uncertainty(self, timing: float | None = None) -> dict[str, Any]:
        """As the arguments of a `Stack`, by default with the first well's timing."""
        return {
            "scale_uncertainty": self.scale_uncertainty,
            "timing_uncertainty": min(timing or self.timing_uncertainty(), 30),
            "wavelet_errors": self.wavelet_errors,
        }

    def against_chance(self) -> tuple[float, float]:
        """The share of the traces' power that a draw explains, and that which chance can.

        They are those of the best well, or of all together if that is better.
        """
        pairs = zip(self.draws.observed, self.draws.synthetics, strict=True)
        shares = [1 - np.mean((trace - rows) ** 2) / np.mean(trace**2) for trace, rows in pairs]
        sizes = [trace.size for trace in self.draws.observed]
        shares, sizes = [*shares, np.average(shares, weights=sizes)], [*sizes, sum(sizes)]
        chance = np.minimum(CHANCE + CHANCE_DATA / np.array(sizes), 0.6)
        best = np.argmax(shares - chance)
        return float(shares[best]), float(chance[best])

    @property
    def correlations(self) -> list[float]:
        """Of each well's mean synthetic with its trace."""
        pairs = zip(self.draws.observed, self.draws.synthetics, strict=True)
        return [float(np.corrcoef(trace, rows.mean(axis=0))[0, 1]) for trace, rows in pairs]


def clutter(setup: Setup, shale: np.ndarray, wavelet: Wavelet) -> float:
    """The RMS seismic from layering inside the shale, which a few uniform layers cannot explain."""
    table, lag = setup.reflectivity_table(setup.logs.without(~shale)), wavelet.time
    design = setup.design(lag, setup.coarse_shift, table)
    synthetic = design @ wavelet.amplitude * (lag[1] - lag[0]) / setup.band.spacing
    in_shale = np.interp(setup.band.time, setup.seismic_time, shale) > 0.5
    return float(np.sqrt(np.mean(synthetic[in_shale] ** 2))) if in_shale.any() else 0.0
