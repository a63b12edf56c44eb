import numpy as np
import pytest

from geozoo.models.saturation import Saturation
from geozoo.models.saturation.problem import curve


def test_the_model_fits_the_curve_that_reports_draw():
    x = np.array([0, 1, 2, 3.0])
    model = Saturation(x, [0, 4, 6, 7], noise=0.5).model()
    halving = {model["alpha"]: 8.0, model["beta"]: np.log(2)}
    assert model["curve"].eval(halving, mode="FAST_COMPILE") == pytest.approx([0, 4, 6, 7])
    assert curve(x, 8, np.log(2)) == pytest.approx([0, 4, 6, 7])
