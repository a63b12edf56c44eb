from dataclasses import replace

import arviz as az
import numpy as np
import pymc as pm
import pytest
from scipy import stats

from geozoo import InputError, workflows
from geozoo.inference.targets import Target
from geozoo.models.layered import Layer, Layered, Sand, Shale, Trend, Wavelet
from geozoo.models.layered.whitened import WhitenedLayers
from geozoo.workflows.selection import check_comparable


def prior_draws(problem, count=2000):
    target = Target(problem.model())
    return target.result(target.prior_vectors(count, np.random.default_rng(1))[None])["posterior"]


def test_each_link_has_the_distribution_that_it_was_given(three_layers, rocks):
    problem = three_layers(thickness=pm.LogNormal.dist(2, 0.5), net_to_gross=pm.Beta.dist(2, 6))
    sand = Sand(2970, porosity=pm.Uniform.dist(0.2, 0.3))
    shale = Shale(pm.Triangular.dist(2900, 3300, 3000), density=Trend(2400, slope=0.1))
    cap, bed, floor = problem.layers
    problem = replace(problem, layers=[replace(cap, shale=shale), replace(bed, sand=sand), floor])
    draws = prior_draws(problem)
    for values, peer in [
        (draws["gross"], stats.lognorm(0.5, scale=np.exp(2))),
        (draws["net_to_gross"], stats.beta(2, 6)),
        (draws["porosity"], stats.uniform(0.2, 0.1)),
        (draws["vp"].sel(layer="cap"), stats.triang(0.25, 2900, 400)),
    ]:
        assert stats.kstest(values.values.ravel(), peer.cdf).pvalue > 1e-3
    vp, density = (draws[name].sel(layer="cap").values for name in ("vp", "density"))
    assert density == pytest.approx(2400 + 0.1 * (vp - 9200 / 3))
    one = draws.to_dataset().isel(chain=0, draw=0)
    traces = problem.synthetic(one, problem.stacks[0].time).values
    assert problem.setup.resampled(traces) == pytest.approx(one["synthetic"].values, abs=1e-4)
    model = WhitenedLayers.of(problem, "sand")
    outputs = model.evaluate(np.random.default_rng(1).standard_normal((4000, model.size)))[1]
    assert stats.kstest(outputs[2], stats.beta(2, 6).cdf).pvalue > 1e-3
    assert stats.kstest(outputs[3], stats.lognorm(0.5, scale=np.exp(2)).cdf).pvalue > 1e-3


def test_a_normal_distribution_is_a_pair(three_layers):
    assert three_layers(thickness=pm.Normal.dist(12, 8)).layers[1].thickness == (12, 8)


def test_a_gaussian_pick_makes_way_for_a_thickness_of_another_family(three_layers):
    shale = Shale(3000, density=2400)
    bed = Layer("b", shale, top=2000, thickness=pm.Uniform.dist(20, 40))
    layers = [Layer("a", shale), bed, Layer("c", shale, top=(2022, 1))]
    gross = prior_draws(Layered(layers, three_layers().stacks))["gross"].values.ravel()
    assert stats.kstest(gross, stats.uniform(20, 20).cdf).pvalue > 1e-3
    with pytest.raises(InputError, match="needs a Gaussian prior"):
        Layered([*layers[:2], Layer("c", shale, top=2022)], three_layers().stacks)


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        (lambda: pm.Flat.dist(), "proper prior"),
        (lambda: pm.Poisson.dist(3), "continuous"),
        (lambda: pm.Normal.dist([1, 2]), "single number"),
        (lambda: 2 * pm.Beta.dist(2, 2), "not an expression"),
        (lambda: pm.Gamma.dist(-1, 1), "impossible"),
        (lambda: pm.Normal.dist(pm.Normal.dist()), "not random"),
    ],
)
def test_what_is_not_a_prior_is_refused(three_layers, prior, message):
    with pytest.raises(InputError, match=message):
        three_layers(thickness=prior())


def test_partly_shared_scatter_must_be_gaussian():
    with pytest.raises(InputError, match="correlation to 0 or 1"):
        Shale(pm.Uniform.dist(2900, 3200), density=2400, correlation=0.5)


def test_the_seismic_is_a_trace_against_time(three_layers):
    near = three_layers().stacks[0]
    far = replace(near, name="far", angles=25, wavelet=Wavelet.ricker(28))
    problem = replace(three_layers(), stacks=[near, far])
    model = problem.model()
    result = workflows.sample(model, method="smc", draws=100, seed=1, progress=False)
    observed, stack = result["observed_data"]["seismic"], result["constant_data"]["stack_index"]
    assert set(stack.values) == {0, 1}
    mine = observed[stack.values == 0]
    wavelet, time = near.wavelet, mine["time"].values
    assert mine.values == pytest.approx(
        0.06 * (wavelet(time - 2011) - wavelet(time - 2003)), abs=0.006
    )
    noise = result["posterior_predictive"]["seismic"] - result["posterior"]["synthetic"].values
    assert noise.std() == pytest.approx(0.01, rel=0.1)
    assert az.loo(result, pointwise=True).elpd_i.size == observed.size
    noisier = replace(problem, stacks=[replace(near, noise=0.02), far]).model()
    with pytest.raises(InputError, match="different data"):
        check_comparable({"a": model, "b": noisier}, None)
