import bruges
import numpy as np
import pytest
from scipy import signal

from geozoo import InputError
from geozoo.physics.wavelets import Wavelet


def test_wavelets_agree_with_bruges_and_scipy():
    time = np.arange(-100, 101.0)
    ricker = bruges.filters.ricker(0, 0, 30, t=time / 1000)[0]
    assert Wavelet.ricker(30)(time) == pytest.approx(ricker, abs=1e-4)
    ormsby = bruges.filters.ormsby(0, 0, [5, 10, 40, 60], t=time / 1000)[0]
    assert Wavelet.ormsby(5, 10, 40, 60)(time) == pytest.approx(ormsby, abs=1e-4)
    quadrature = -signal.hilbert(Wavelet.ricker(30)(time)).imag
    assert Wavelet.ricker(30).rotated(90)(time) == pytest.approx(quadrature, abs=3e-3)


def test_a_wavelet_in_seconds_is_refused():
    with pytest.raises(InputError, match="seconds"):
        Wavelet(np.linspace(-0.1, 0.1, 51), np.hanning(51))
