from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import signal, stats

from geozoo import InputError, workflows
from geozoo.inference import least_squares
from geozoo.inference.targets import Target
from geozoo.models.layered import OIL, Layer, Layered, Sand, Shale, kernels
from geozoo.ops.graphs import UNCOMPILED
from geozoo.physics.band import band_limited_noise

INPUTS = [pt.dscalar(), pt.dvector(), pt.dvector(), pt.fmatrix(), pt.dvector()]


def sample(problem, seed=1):
    return workflows.sample(problem.model(), method="smc", seed=seed, progress=False)


@pytest.mark.slow
def test_resampling_the_trace_changes_nothing(three_layers):
    coarse = three_layers().stacks[0]
    noisy = coarse.amplitude + 0.01 * band_limited_noise(
        coarse.wavelet.power, coarse.time, np.random.default_rng(0)
    )
    problems = three_layers(4, noisy), three_layers(1, signal.resample(noisy, 4 * noisy.size))
    results = [sample(problem, seed) for seed, problem in enumerate(problems)]
    error = np.sqrt(sum(1 / workflows.diagnose(result).ess_bulk for result in results))
    for name in ("net_sand", "gross", "net_to_gross"):
        a, b = (result["posterior"][name] for result in results)
        assert abs(a.mean() - b.mean()) < 4 * error * a.std()
        assert abs(a.std() / b.std() - 1) < 6 * error


def test_clipped_priors_put_probability_on_no_sand(three_layers):
    result = sample(three_layers(thickness=(6, 8), net_to_gross=(0.3, 0.3)))
    expected = 1 - stats.norm.cdf(6 / 8) * stats.norm.cdf(1)
    assert (result["prior"]["net_sand"] == 0).mean() == pytest.approx(
        expected, abs=4 * np.sqrt(0.25 / 500)
    )
    assert (result["posterior"]["net_sand"] == 0).mean() < expected / 2
    assert result["posterior"]["net_to_gross"].max() == 1


def test_picks_and_thicknesses_are_conditioned_jointly(three_layers):
    shale, rng = Shale(3000, density=2400), np.random.default_rng(0)
    bed = Layer("b", shale, top=(2000, 10), thickness=(30, 1.5))
    layers = [Layer("a", shale), bed, Layer("c", shale, top=(2026, 0.5))]
    problem = Layered(layers, three_layers().stacks)
    tops = np.array(
        [
            problem.setup.describe(v)["top"][1:]
            for v in rng.normal(*problem.setup.moments, (4000, 3))
        ]
    )
    design = np.array([[1 / 10, 0], [-1, 1], [0, 1 / 0.5]])  # 1.5 m is 1 ms
    covariance = np.linalg.inv(design.T @ design)
    mean = covariance @ design.T @ [2000 / 10, 20, 2026 / 0.5]
    assert tops.mean(axis=0) == pytest.approx(mean, abs=4 * 1.2 / np.sqrt(4000))
    assert np.cov(tops.T) == pytest.approx(covariance, rel=0.15)
    with pytest.raises(InputError, match="spreads do not allow"):
        Layered([*layers[:2], Layer("c", shale, top=(2090, 0.5))], problem.stacks)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": (2250, 2400)}, "off trace"),
        ({"window": (2025, 2050)}, "outside the window"),
        ({"amplitude": np.zeros(150)}, "is dead"),
        ({"amplitude": 5000 * np.sin(np.arange(150))}, "Set the scale"),
        ({"thickness": None}, "Nothing sets the thickness of 'sand'"),
        ({"top": None}, "needs a top time"),
        ({"net_to_gross": (60, 20)}, "not a percentage"),
        ({"thickness": (10, -1)}, "negative standard deviation"),
    ],
)
def test_bad_problems_are_refused(three_layers, options, message):
    with pytest.raises(InputError, match=message):
        three_layers(**options)


@pytest.mark.parametrize(
    "build",
    [
        lambda: Shale(3.07, density=2410),
        lambda: Shale(3070, density=2.41),
        lambda: Shale(3070, vs=2900, density=2410),
        lambda: Sand(2970, porosity=27),
        lambda: Layer(
            "a",
            Shale(3070, density=2410),
            sand=Sand(1700, porosity=0.05),
            net_to_gross=1,
            fluid=OIL,
        ),
    ],
)
def test_unphysical_rocks_are_refused(build):
    with pytest.raises(InputError, match="not physical"):
        build()


def test_the_links_and_the_fused_kernel_agree_with_sand_in_a_half_space(three_layers, rocks):
    shale, sand = rocks
    problem = three_layers()
    floor = Layer("floor", shale, sand=sand, top=(2010, 3), net_to_gross=(0.5, 0.1))
    far = replace(problem.stacks[0], name="far", angles=25, scale_uncertainty=0.2)
    problem = replace(problem, layers=[*problem.layers[:2], floor], stacks=[*problem.stacks, far])
    setup = problem.setup
    model = problem.model()
    rng = np.random.default_rng(0)
    weights = rng.normal(size=len(setup.whitening))
    whitened = setup.whitening @ model["synthetic"]
    slopes = pt.concatenate(pt.grad(whitened @ weights, model.free_RVs))
    by_links = pytensor.function(model.free_RVs, [whitened, slopes], mode=UNCOMPILED)
    ends = np.cumsum([len(one.priors) for one in setup.parameters.variables])
    for vector in rng.normal(*setup.moments, (5, ends[-1])):
        data, gradient = by_links(*np.split(vector, ends[:-1]))
        assert data == pytest.approx(kernels.forward(vector, setup.fused))
        assert gradient == pytest.approx(kernels.adjoint(vector, weights, setup.fused))


def test_the_compiled_shortcut_is_pymcs_density_and_an_extended_model_avoids_it(three_layers):
    model = three_layers().model()
    target = Target(model)
    vector = target.prior_vectors(1, np.random.default_rng(0))[0]
    point = {name: vector[place] for name, place in target.slices.items()}
    logp, gradient = target.density(vector)
    assert logp == pytest.approx(model.compile_logp(mode="FAST_COMPILE")(point))
    assert gradient == pytest.approx(model.compile_dlogp(mode="FAST_COMPILE")(point))
    assert least_squares.recognise(model, [target.vector, *INPUTS]) is not None
    with model:
        pm.Normal("drilled", model["thickness"], 1, observed=[9.0])
    assert least_squares.recognise(model, [target.vector, *INPUTS]) is None
