import numpy as np
import pytest

from geozoo.models.layered import OIL, Layer, Layered, Sand, Shale, Stack, Wavelet

SHALE = Shale((3070, 100), vs=(1500, 70, 0.7), density=(2410, 35, 0.1), correlation=0.5)
SAND = Sand((2970, 87), vs=(1600, 100, 0.8), porosity=(0.274, 0.017, -1e-4))


@pytest.fixture
def three_layers():
    """A problem, with its trace sampled `step` ms apart."""

    def build(step=4.0, amplitude=None, window=(1960, 2050), **sand):
        time, wavelet = np.arange(1700, 2300, step), Wavelet.ricker(35)
        clean = 0.06 * (wavelet(time - 2011) - wavelet(time - 2003))
        stack = Stack(time, clean if amplitude is None else amplitude, wavelet=wavelet, noise=0.01)
        priors = {"top": (2000, 6), "thickness": (12, 8), "net_to_gross": (0.6, 0.3)} | sand
        layers = [
            Layer("cap", SHALE),
            Layer("sand", SHALE, sand=SAND, fluid=OIL, **priors),
            Layer("floor", SHALE),
        ]
        return Layered(layers, stack, window=window)

    return build


@pytest.fixture
def rocks():
    return SHALE, SAND
