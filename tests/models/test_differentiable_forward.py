"""Each problem's `forward` gives tensors what it gives arrays, and has the right gradient."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest

from geozoo import InputError
from geozoo.models.layered import Wavelet


def uniform(low, high, *shape):
    return np.random.default_rng(1).uniform(low, high, shape)


@pytest.mark.parametrize("beyond_edge", [False, True])
def test_a_profile(layouts, assert_differentiable, beyond_edge):
    layout = layouts.profile()
    depth = uniform(50, 400, 10)
    assert_differentiable(lambda one: layout.forward(one, beyond_edge=beyond_edge), depth, 0.01)
    assert_differentiable(lambda one: layout.forward(depth, density_contrast=one), -450, 1)


def test_a_map_with_an_outline(layouts, assert_differentiable):
    layout = layouts.map(outline=[[0, 0], [2000, 0], [0, 2000]])
    depth = uniform(50, 400, 4, 5)
    assert_differentiable(layout.forward, depth, 0.01)
    blank = np.where(layout.setup.grid.inside, depth, np.nan)
    assert (layout.forward(blank) == layout.forward(depth)).all()
    with pytest.raises(InputError, match=r"shape \(4, 5\), not \(5, 4\)"):
        layout.forward(pt.tensor(shape=(5, 4)))


def test_a_basin_inside_a_users_model(layouts):
    layout = layouts.profile()
    shape = np.hanning(10)
    data = layout.forward(300 * shape)
    with pm.Model() as model:
        deepest = pm.Normal("deepest", 300, 100)
        pm.Normal("anomaly", layout.forward(deepest * shape), 0.1, observed=data)
    slope = model.compile_dlogp(mode="FAST_COMPILE")
    assert slope({"deepest": 300}) == pytest.approx(0, abs=1e-9)
    assert slope({"deepest": 290}) > 0 > slope({"deepest": 310})


def test_layers(layouts, assert_differentiable):
    layout = layouts.layered(layouts.stack(angles=20))
    vs = [1500, 1700, 1450]
    density = [2400, 2200, 2450]
    point = [2001.3, 2013.9, 3000, 2700, 3100]
    assert_differentiable(lambda one: layout.forward(one[:2], one[2:], vs, density), point, 1e-3)
    with pytest.raises(InputError, match="Did you mean 'stack'"):
        layout.forward(point[:2], point[2:], vs, density, stack="stak")


def test_impedance(layouts, assert_differentiable):
    layout = layouts.impedance()
    assert_differentiable(layout.forward, uniform(15.4, 15.7, layout.coords["cell"].size), 1e-3)


def test_a_tie(layouts, assert_differentiable):
    layout = layouts.tie()
    wavelet = Wavelet.ricker(30)
    lag = np.arange(-48, 49, 4.0)
    assert_differentiable(lambda shift: layout.forward(wavelet, shift), 3.33, 1e-5)
    assert_differentiable(lambda taps: layout.forward(taps, 3, lag=lag), wavelet(lag), 1e-3)
    expected = layout.forward(wavelet, 3)
    found = layout.forward(wavelet(lag), 3, lag=lag)
    assert found == pytest.approx(expected, abs=0.03 * expected.std())
    with pytest.raises(InputError, match="lag="):
        layout.forward(wavelet(lag))


def test_a_well_path(layouts, assert_differentiable):
    assert_differentiable(layouts.wellpath((14, 4)).forward, uniform(15.4, 15.7, 14, 4, 40), 1e-3)


def test_the_linear_problems_still_give_their_matrices(layouts, assert_differentiable):
    source = layouts.source()
    history = uniform(0, 1, 12)
    assert_differentiable(lambda one: source.forward(source=one), history, 1e-3)
    assert source.forward([20, 30], source=history) == pytest.approx(
        source.forward([20, 30]) @ history
    )
    box = layouts.density()
    body = uniform(0, 100, 2, 3, 3)
    assert_differentiable(lambda one: box.forward(density=one), body, 1e-3)
    assert box.forward(density=body) == pytest.approx(box.forward(box.x, box.y) @ body.ravel())
    with pytest.raises(InputError, match="source=tensor"):
        source.forward(pt.vector())
    with pytest.raises(InputError, match="density="):
        box.forward(body)


def test_saturation(layouts, assert_differentiable):
    layout = layouts.saturation()
    assert_differentiable(lambda one: layout.forward(one[0], one[1]), [20, 0.1], 1e-6)
