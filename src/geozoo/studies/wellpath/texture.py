"""The seismic's strength, continuity and wavelength, against those that the study implies."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from geozoo.models.wellpath.setup import Setup
from geozoo.results.codes import Code
from geozoo.results.findings import Finding

MOST_SAMPLES = 1_000_000
LEAST_COHERENT = 0.2  # of the expected correlation between neighbouring traces
# Ratios at which a measure is odd, and at which it is wrong.
AMPLITUDES = (1.5, 2.0)
WAVELENGTHS = (1.25, 1.5)


@dataclass(frozen=True)
class Texture:
    """Mean products of a sample with itself, the next trace's, and that trace's next sample."""

    power: float
    sideways: float
    diagonal: float

    @classmethod
    def observed(cls, setup: Setup) -> "Texture":
        volume = setup.grid.volume
        stride = 1 + volume.size // MOST_SAMPLES
        here = volume[:-1:stride].astype(float)
        beside = volume[1::stride].astype(float)
        beside[np.isnan(here)] = np.nan
        here[np.isnan(beside)] = np.nan
        down = np.nanmean(here[..., :-1] * beside[..., 1:])
        up = np.nanmean(here[..., 1:] * beside[..., :-1])
        power = np.nanmean(here**2 + beside**2) / 2
        return cls(float(power), float(np.nanmean(here * beside)), float(down + up) / 2)

    @classmethod
    def expected(cls, setup: Setup) -> "Texture":
        field = setup.field
        along, _, down = np.ix_(*field.wavenumbers)
        spectrum = field.noise_spectrum * (1 + field.signal_to_noise)
        variance = field.scale_and_noise[1] ** 2
        power = field.average(spectrum)
        spectrum *= np.cos(along)
        sideways = field.average(spectrum)
        spectrum *= np.cos(down)
        return cls(variance * power, variance * sideways, variance * field.average(spectrum))

    @property
    def coherence(self) -> float:
        return self.sideways / self.power

    @property
    def unshared(self) -> float:
        """The RMS of what a trace does not share with the next."""
        return float(np.sqrt(max(self.power - self.sideways, 0)))

    @property
    def wavelength(self) -> float:
        """In samples, of what neighbouring traces share, so that white noise does not count."""
        return float(2 * np.pi / np.arccos(np.clip(self.diagonal / self.sideways, -1, 0.9999)))


def findings(setup: Setup) -> Iterator[Finding]:
    """The model is conditioned on the seismic, so its fit to the logs cannot show these."""
    seen = Texture.observed(setup)
    expected = Texture.expected(setup)
    if seen.coherence < LEAST_COHERENT * expected.coherence:
        yield Finding(
            Code.NO_SIGNAL,
            f"Neighbouring traces correlate {seen.coherence:.2f}, where the study expects "
            f"{expected.coherence:.2f}, so the seismic shows no continuous beds. Check the "
            "window, and the bytes of the line numbers.",
        )
        return
    stronger = np.sqrt(seen.power / expected.power)
    if code := _graded(stronger, AMPLITUDES):
        yield Finding(
            code,
            f"The seismic is {stronger:.2g} times as strong as its scale, its noise and the "
            "impedance's spread imply. Check seismic.scale, seismic.noise_rms and "
            "impedance.sd_percent, or leave the first two out.",
        )
    elif (noisier := seen.unshared / expected.unshared) > AMPLITUDES[0]:
        is_wrong = setup.seismic.noise and noisier > AMPLITUDES[1]
        yield Finding(
            Code.STATED_VALUE_CONTRADICTED if is_wrong else Code.NOISE_NOT_AS_STATED,
            f"Neighbouring traces differ by {noisier:.1f} times what the study expects, so its "
            "intervals are too narrow. Raise the noise, or shorten impedance.lateral_length_m.",
        )
    if code := _graded(seen.wavelength / expected.wavelength, WAVELENGTHS):
        step = setup.grid.sample_interval
        yield Finding(
            code,
            f"The seismic's reflections repeat every {step * seen.wavelength:.0f} "
            f"{setup.grid.unit}, where the study implies {step * expected.wavelength:.0f}. Check "
            "the wavelet's frequency, any seismic.velocity_m_s, and the sample interval.",
        )


def _graded(ratio: float, limits: tuple[float, float]) -> Code | None:
    """By how far a ratio is from 1, either way."""
    odd, wrong = limits
    size = max(ratio, 1 / ratio)
    if size > wrong:
        return Code.STATED_VALUE_CONTRADICTED
    return Code.PRIOR_CONFLICT if size > odd else None
