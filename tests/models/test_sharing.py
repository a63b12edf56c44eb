"""A variable of the enclosing model goes wherever a prior does."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor
import pytest
from pymc.model_graph import ModelGraph
from pytensor.graph import ancestors
from scipy import stats

from geozoo import InputError
from geozoo.inference import fast_paths
from geozoo.inference.targets import Target
from geozoo.models import basin
from geozoo.models.layered import Fluid, Layer, Layered, Sand, Shale, Stack, Trend, Wavelet, kernels
from geozoo.models.saturation import Saturation
from geozoo.ops.distributions import as_distribution
from geozoo.ops.graphs import UNCOMPILED
from geozoo.ops.hints import hint_of

X = np.linspace(0, 3000, 6)
STATIONS = basin.Stations(X, -1 - 4 * np.sin(np.pi * X / 3000), noise=0.2)
VALLEY = basin.Basin(STATIONS, density=basin.Constant(-500))
TIME = np.arange(1900, 2100, 4.0)
WAVELET = Wavelet.ricker(35)
TRACE = 0.04 * (WAVELET(TIME - 2008) - WAVELET(TIME - 2000))
STACK = Stack(TIME, TRACE, wavelet=WAVELET, noise=0.01)
SHALE = Shale(3070, density=2410)
SAND = Sand(2970, porosity=0.27)


def location(shale=SHALE, sand=SAND, stack=STACK, **priors):
    priors = {"top": (2000, 3), "thickness": (12, 4), "net_to_gross": 1} | priors
    layers = [Layer("cap", shale), Layer("bed", shale, sand=sand, **priors), Layer("floor", shale)]
    return Layered(layers, stack, window=(1960, 2050))


def draw(*variables):
    return pm.draw(list(variables), random_seed=1, mode=UNCOMPILED)


def logp(model, point):
    function = pytensor.function(model.value_vars, model.logp(), mode=UNCOMPILED)
    return function(*(point[value.name] for value in model.value_vars))


def test_two_basins_share_a_contrast_and_count_its_prior_once():
    with pm.Model() as joint:
        contrast = pm.Uniform("contrast", -700, -300)
        problem = replace(VALLEY, density=basin.Constant(contrast))
        north = problem.model(name="north")
        problem.model(name="south")
    assert "the shared 'contrast'" in str(problem)
    alone = replace(VALLEY, density=basin.Constant(pm.Uniform.dist(-700, -300))).model()
    own = Target(alone).point | {"density_contrast_interval__": np.array(0.7)}
    point = {f"{name}::{key}": own[key] for name in ("north", "south") for key in own}
    point["contrast_interval__"] = np.array(0.7)
    assert logp(north, point) == pytest.approx(logp(alone, own))
    assert logp(joint, point) == pytest.approx(2 * logp(alone, own) - stats.logistic.logpdf(0.7))

    assert ModelGraph(joint).make_compute_graph()["south::density_contrast"] == {"contrast"}
    fixed = pm.do(joint, {"contrast": -400.0})
    assert draw(fixed["north::density_contrast"], fixed["south::density_contrast"]) == [-400, -400]
    one = pm.do(joint, {"north::density_contrast": -400.0})
    assert one["contrast"] in ancestors([one["south::anomaly"]])
    assert one["contrast"] not in ancestors([one["north::anomaly"]])
    assert pm.observe(joint, {"contrast": -400.0}).observed_RVs[0].name == "contrast"


def test_a_basins_noise_and_lengths_are_shared_and_its_fields_still_integrated():
    with pm.Model() as joint:
        noise = pm.HalfNormal("noise", 0.3)
        lengths = pm.LogNormal("lengths", 7, 0.3, shape=2)
        problem = replace(
            VALLEY,
            stations=replace(STATIONS, noise=noise),
            correlation_length=lengths[0],
            residual_length=lengths[1],
            depth_scale=lengths.mean() / 4,
        )
        problem.model()
    assert "shared 'lengths[1]'" in str(problem)
    assert "shared expression of 'lengths'" in str(problem)
    copy = joint.copy()
    both, length, relief = draw(copy["lengths"], copy["residual_length"], copy["relief"])
    assert (length, relief) == pytest.approx((both[1], both.mean() / 4))
    assert copy["noise"] in copy.free_RVs
    assert [rv.name for rv in fast_paths.integrated(Target(joint))] == ["residual_weights"]


def test_a_distribution_with_parents_gives_each_part_its_own_value():
    with pm.Model() as joint:
        typical = pm.Normal("typical", -500, 40)
        longest = pm.Uniform("longest", 2000, 3000)
        problem = replace(
            VALLEY,
            density=basin.Constant(pm.Normal.dist(typical, 30)),
            correlation_length=pm.Uniform.dist(500, longest),
        )
        problem.model(name="north")
        problem.model(name="south")
    assert "Normal given 'typical'" in str(problem)
    assert problem.density.contrast.sd == pytest.approx(50, rel=0.03)
    contrasts = [joint["north::density_contrast"], joint["south::density_contrast"]]
    draws = pm.draw(contrasts, 1000, random_seed=1, mode=UNCOMPILED)
    assert np.corrcoef(draws)[0, 1] == pytest.approx(0.64, abs=4 * 0.6 / 1000**0.5)


def test_the_moments_of_an_element_of_a_hierarchy():
    with pm.Model(coords={"basin": ["north", "south"]}):
        region = pm.Normal("region", pm.Normal("world", 10, 2), 3)
        pair = pm.Normal("pair", region + np.array([0, 100]), 6, dims="basin")
        tied = pm.MvNormal("tied", pair, 576 * np.eye(2))
    for value, sd in [(pair[1], 7), (tied[1], 25)]:
        prior = as_distribution("It", value)
        assert (prior.mean, prior.sd) == pytest.approx((110, sd), abs=4 * sd / 20_000**0.5)


def test_the_moments_of_a_hierarchy_that_cannot_be_drawn_at_once():
    with pm.Model():
        centre = pm.Normal("centre", 10, 3, shape=600)
        prior = as_distribution("It", pm.Normal("value", centre[0], 4))
    assert (prior.mean, prior.sd) == pytest.approx((10, 5), abs=4 * 5 / 2000**0.5)


def test_two_locations_have_the_very_same_rocks():
    with pm.Model() as joint:
        vp = pm.Normal("shale_vp", 3070, 100)
        porosity = pm.Normal("sand_porosity", 0.27, 0.02)
        shale = Shale(vp, density=(2410, 30), correlation=0.5)
        problem = location(shale, Sand(2970, porosity=porosity))
        problem.model(name="north")
        problem.model(name="south")
    assert "the shared 'shale_vp'" in str(problem)
    for name in ("north", "south"):
        found = draw(vp, porosity, joint[f"{name}::vp"], joint[f"{name}::porosity"])
        assert found[2][[0, 2]] == pytest.approx(float(found[0]))
        assert found[3][0] == pytest.approx(found[1])
    function = pytensor.function(joint.value_vars, joint.logp(), mode=UNCOMPILED)
    ops = [node.op for node in function.maker.fgraph.apply_nodes]
    used = [op.forward for op in ops if hasattr(op, "forward")]
    assert used == [kernels.forward, kernels.forward]

    # The fused kernel reads its variables in the order of the written chain.
    written = joint["south::synthetic"]
    synthetic, fused = draw(written, joint["south::seismic"].owner.inputs[2])
    assert fused == pytest.approx(problem.setup.whitening @ synthetic)


def test_picks_thickness_and_net_to_gross_take_variables_and_hierarchies():
    with pm.Model() as joint:
        pick = pm.Normal("pick", 2000, 2)
        typical = pm.Normal("typical", 20, 3)
        spread = pm.HalfNormal("spread", 1)
        share = pm.Beta("share", 4, 2, shape=2)
        shale = Shale(Trend(pm.Normal("shale_vp", 3070, 100), 10), density=2410)
        priors = {"top": pick + 1, "thickness": (typical, spread), "net_to_gross": share[1]}
        north = location(shale, **priors).model(name="north")
    names = ["pick", "share", "top_time", "net_to_gross", "thickness_bed", "gross", "vp"]
    found = dict(zip(names, draw(*(north[name] for name in names)), strict=True))
    assert found["top_time"][0] == pytest.approx(found["pick"] + 1)
    assert found["net_to_gross"] == pytest.approx(found["share"][1])
    assert found["gross"][0] == pytest.approx(found["thickness_bed"])
    assert 0 < abs(found["vp"][0] - found["vp"][2]) < 60
    assert ModelGraph(joint).make_compute_graph()["north::thickness_bed"] == {"typical", "spread"}
    assert hint_of(north["thickness_bed"]).label == "north::thickness[bed]"


def test_do_gives_two_locations_one_scale():
    problem = location(stack=replace(STACK, scale_uncertainty=0.1))
    with pm.Model() as joint:
        problem.model(name="north")
        problem.model(name="south")
    tied = pm.do(joint, {"south::log_scale": joint["north::log_scale"]})
    assert tied["north::log_scale"] in ancestors([tied["south::seismic"]])
    assert "south::log_scale" not in [rv.name for rv in tied.free_RVs]
    assert not any("link by link" in one for one in fast_paths.lost(Target(tied)))


def test_two_saturation_curves_share_their_level():
    with pm.Model() as joint:
        level = pm.Uniform("level", 10, 30)
        problem = Saturation(X, X / 150, noise=0.5, alpha=level, beta=(1, 2))
        problem.model(name="north")
        problem.model(name="south")
    assert "the shared 'level'" in str(problem)
    shared, north, south = draw(level, joint["north::curve"], joint["south::curve"])
    assert north[-1] == south[-1] == shared


def test_a_variable_of_another_model_is_refused():
    with pm.Model():
        problem = replace(VALLEY, density=basin.Constant(pm.Uniform("contrast", -700, -300)))
    with pytest.raises(InputError, match=r"'contrast'.*no model encloses"):
        problem.model()
    with pm.Model() as other, pytest.raises(InputError, match="enclosing model is another"):
        pm.Uniform("contrast", -700, -300)
        problem.model(name="north")
    assert list(other.named_vars) == ["contrast"]


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: basin.Constant(pm.Normal("c", -500, 20, shape=2)), "one of its elements"),
        (lambda: basin.Constant(pm.Flat("c")), "proper prior"),
        (lambda: basin.Constant(pm.Normal("c", pm.Flat("parent"))), "proper prior"),
        (lambda: basin.Constant(pm.Normal("c", -100, 200)), "keep one sign"),
        (lambda: basin.Constant(pm.Data("c", -500.0)), "not random"),
        (lambda: basin.Constant(pm.Normal("c", -500) + pm.Normal.dist()), "not an expression"),
        (lambda: basin.Polynomial([pm.Normal("c", -500), 10]), "or a variable"),
        (lambda: replace(VALLEY, density=basin.Constant(pm.Normal("c", 500))), "opposite sign"),
        (lambda: replace(STATIONS, noise=pm.Normal("noise")), "must be positive"),
        (lambda: location(thickness=(12, pm.Normal("sd"))), "must be positive"),
        (lambda: location(thickness=(pm.Beta.dist(2, 2), 3)), "takes no sd"),
        (lambda: location(saturation=pm.Beta("s", 2, 2)), "must be a number"),
        (lambda: Shale(Trend(3000, 50, pm.Normal("slope")), density=2400), "must be a number"),
        (lambda: Fluid(pm.Normal("density", 800), 1), "must be a number"),
    ],
)
def test_what_cannot_be_shared_is_refused(attempt, message):
    with pm.Model(), pytest.raises(InputError, match=message):
        attempt()
