from dataclasses import replace

import bruges
import numpy as np
import pylops
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geozoo.models.layered import GAS, OIL, Layer, Layered, Sand, Shale, Stack, Wavelet, kernels
from geozoo.physics import reflection

TIME = np.arange(1800, 2200, 1.0)
STACK = Stack(TIME, 0.01 * np.sin(TIME / 5), wavelet=Wavelet.ricker(42), noise=0.01)
SHALE = Shale(3070, vs=1500, density=2410)


def middle_layer(sand, **options):
    layer = Layer("sand", SHALE, sand=sand, top=(2000, 5), thickness=10, **options)
    problem = Layered([Layer("cap", SHALE), layer, Layer("floor", SHALE)], STACK)
    earth = problem.setup.describe(problem.setup.moments[0])
    return [earth[name][1] for name in ("vp", "vs", "density")]


@given(st.floats(2950, 3800), st.floats(0.2, 0.3), st.floats(0.05, 1), st.sampled_from([OIL, GAS]))
def test_fluid_substitution_agrees_with_bruges(vp, porosity, saturation, fluid):
    sand = Sand(vp, vs=0.55 * vp, porosity=porosity)
    modulus = bruges.rockphysics.wood(fluid.modulus * 1e9, 2.6e9, saturation)
    density = saturation * fluid.density + (1 - saturation) * 1010
    brine_sand = 2650 - porosity * (2650 - 1010)
    expected = bruges.rockphysics.avseth_fluidsub(
        vp, 0.55 * vp, brine_sand, porosity, 1010, density, 37e9, 2.6e9, modulus
    )
    assert middle_layer(sand, net_to_gross=1, fluid=fluid, saturation=saturation) == pytest.approx(
        list(expected)
    )


@pytest.mark.parametrize("tenths", [1, 4, 9])
def test_laminae_agree_with_bruges_backus_average(tenths):
    is_sand = np.arange(1000) % 10 < tenths
    logs = [
        np.where(is_sand, a, b).astype(float) for a, b in ((2500, 3070), (1300, 1500), (2158, 2410))
    ]
    expected = [log[500] for log in bruges.rockphysics.backus(*logs, lb=100, dz=1)]
    assert middle_layer(
        Sand(2500, vs=1300, porosity=0.3), net_to_gross=tenths / 10
    ) == pytest.approx(expected)


def test_the_papers_wedge_has_its_reflection_and_tuning():
    sand = middle_layer(Sand(2970, vs=1550, porosity=0.274), net_to_gross=0.4)
    assert reflection.reflectivity((3070, 1500, 2410), tuple(sand), 0, 0) == pytest.approx(
        -0.025, abs=5e-4
    )
    lag = np.linspace(0, 20, 2001)
    assert lag[STACK.wavelet(lag).argmin()] * sand[0] / 2000 == pytest.approx(14, abs=0.1)


@pytest.mark.parametrize("angle", [0, 20])
def test_synthetics_agree_with_pylops(angle):
    rocks = [(3000, 1500, 2400), (2900, 1520, 2330), (3050, 1480, 2420), (2980, 1510, 2380)]
    tops = [None, 1980, 1991, 2030]
    layers = [
        Layer(str(top), Shale((vp, 1), vs=vs, density=rho), top=top)
        for (vp, vs, rho), top in zip(rocks, tops, strict=True)
    ]
    problem = Layered(layers, replace(STACK, angles=angle, polarity="reverse", scale=2))
    logs = np.log(rocks)[np.searchsorted(tops[1:], TIME)]
    wavelet = pylops.utils.wavelets.ricker(np.arange(50) / 1000, 42)[0]
    operator = pylops.avo.prestack.PrestackLinearModelling(
        wavelet, np.array([float(angle)]), vsvp=0.507, nt0=TIME.size, kind="forward"
    )
    expected = -2 * (operator @ logs.ravel()).ravel()
    assert problem.setup.traces(problem.setup.moments[0], TIME)[0] == pytest.approx(
        expected, abs=0.005 * np.abs(expected).max()
    )


def test_the_kernel_matches_exact_times_and_finite_differences(rocks):
    shale, sand = rocks
    layers = [
        Layer("cap", shale),
        Layer("hung", shale, sand=sand, thickness=(8, 8), net_to_gross=(0.5, 0.4)),
        Layer(
            "both",
            shale,
            sand=sand,
            top=(2000, 4),
            thickness=(12, 9),
            net_to_gross=(0.6, 0.3),
            fluid=GAS,
        ),
        Layer("picked", shale, top=(2009, 5)),
        Layer("sized", shale, top=(2015, 5), thickness=(5, 5)),
        Layer("floor", shale, sand=sand, net_to_gross=(0.5, 0.1)),
    ]
    far = replace(
        STACK,
        name="far",
        angles=[25, 30],
        wavelet=Wavelet.ormsby(5, 10, 40, 60),
        scale_uncertainty=0.2,
    )
    problem, rng = Layered(layers, [STACK, far]), np.random.default_rng(0)

    def forward(vector):
        return kernels.forward(vector, problem.setup.fused)

    for vector in rng.normal(*problem.setup.moments, (20, problem.setup.moments.shape[1])):
        assert forward(vector) == pytest.approx(
            problem.setup.whitened(problem.setup.traces(vector, TIME)), abs=5e-3
        )
        weights = rng.normal(size=forward(vector).size)
        slopes = [
            weights @ (forward(vector + s) - forward(vector - s)) / 2e-6
            for s in 1e-6 * np.eye(vector.size)
        ]
        assert kernels.adjoint(vector, weights, problem.setup.fused) == pytest.approx(
            slopes, abs=1e-4
        )
