from dataclasses import replace

import numpy as np
import pymc as pm
import pytest
from scipy import stats

from geozoo import InputError
from geozoo.models import basin
from geozoo.models.basin import known

BOWL = 300 * np.sin(np.linspace(0, np.pi, 10)) ** 2


def test_gravity_and_boreholes_follow_the_truth(layouts, assert_standard):
    holes = basin.Boreholes([900, 2100, 3000], error=2, relative_error=0.05)
    options = {"depth_scale": 300, "regional": "linear", "density_uncertainty": 0.1}
    layout = layouts.profile(boreholes=holes, **options)
    noise = np.hypot(0.2, layout.setup.priors.unresolved)
    of_gravity = []
    of_holes = []
    for seed in range(15):
        synthetic, truth = layout.simulate(seed)
        contrast = truth["density_contrast"]
        fill = layout.forward(truth["depth"], beyond_edge=True, density_contrast=contrast)
        others = truth["regional"] + truth["residual"]
        of_gravity.append((synthetic.stations.anomaly - fill - others) / noise)
        depth = truth["depth"].interp(x=holes.x).values
        error = np.hypot(np.hypot(2, 0.05 * depth), truth["scatter"])
        misfit = (synthetic.boreholes.depth - depth) / error
        of_holes.append(misfit[depth > 3 * error])  # since none reads less than zero
        assert truth["max_depth"] == truth["depth"].max()
    assert_standard(of_gravity)
    assert_standard(of_holes)


@pytest.mark.parametrize("options", [{"regional": "linear"}, {"depth_prior": "slab"}])
def test_the_synthetic_problem_keeps_the_priors_whatever_its_anomaly(layouts, options):
    holes = basin.Boreholes([2000], [600])
    stations = basin.Stations(np.linspace(0, 4000, 15), -np.hanning(15) * 6)
    problem = replace(layouts.profile(boreholes=holes, **options), stations=stations)
    synthetic = problem.simulate(seed=1, gravity=3)[0]  # of the wrong sign, and flat
    for name in ("depth_scale", "amplitude", "noise", "regional_mean", "regional_sd"):
        assert getattr(synthetic.setup.priors, name) == pytest.approx(
            getattr(problem.setup.priors, name)
        )
    again = replace(synthetic.stations, anomaly=2 * stations.anomaly)
    amplitude = replace(synthetic, stations=again).setup.priors.amplitude
    assert amplitude == pytest.approx(2 * problem.setup.priors.amplitude)


def test_a_set_surface_and_contrast_scale_a_bare_layout(layouts):
    layout = layouts.profile(noise=1e-3, residual_field=False)
    synthetic, truth = layout.simulate(seed=1, depth=BOWL, density_contrast=-450)
    assert set(truth) == {
        *("depth", "density_contrast", "fill_gravity", "gravity", "max_depth", "area")
    }
    lighter = replace(layout, density=basin.Constant(-450))
    expected = lighter.forward(BOWL, beyond_edge=True)
    assert synthetic.stations.anomaly == pytest.approx(expected, abs=5e-3)
    assert 0.5 * BOWL.max() < synthetic.setup.priors.depth_scale < BOWL.max()
    assert synthetic.density == layout.density


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({}, "depth_scale=300"),
        ({"depth": 0}, "depth_scale=300"),
        ({"dept": BOWL}, "Did you mean 'depth'"),
        ({"depth": BOWL[1:]}, r"shape \(10,\), along x"),
        ({"depth": -BOWL}, "Depths must lie in 0"),
        ({"depth": BOWL, "density_contrast": 450}, "must have the sign"),
        ({"depth": BOWL, "relief": 100}, "'relief' would have no effect"),
        ({"depth": BOWL, "noise": -1}, "Check their signs"),
    ],
)
def test_a_truth_that_cannot_be_simulated_is_refused(layouts, values, message):
    with pytest.raises(InputError, match=message):
        layouts.profile(noise=None, residual_field=False).simulate(seed=1, **values)


def test_a_hole_that_stopped_short_is_drilled_as_far_again(layouts):
    options = {"reached": False, "error": 1, "relative_error": 0}
    holes = basin.Boreholes([1800, 2200], [100, 500], **options)
    drilled = layouts.profile(boreholes=holes, scatter=0).simulate(seed=1, depth=200)[0].boreholes
    assert drilled.reached.tolist() == [False, True]
    assert drilled.depth[0] == 100
    assert drilled.depth[1] == pytest.approx(200, abs=4)


def test_a_map_has_no_fill_beyond_its_outline(layouts):
    layout = layouts.map(outline=[[0, 0], [2000, 0], [0, 2000]], sites={"farm": (400, 500)})
    truth = layout.simulate(seed=1, depth=100)[1]
    inside = layout.setup.grid.inside
    assert (truth["depth"].values == 100 * inside).all()
    assert truth["volume"] == pytest.approx(100 * 400 * 500 * inside.sum())
    assert truth["site_depth[farm]"] == pytest.approx(100)


def test_the_truth_leaves_the_outcrop_bare(layouts):
    outcrop = basin.Outcrop(polygons=[(0, 800), (3600, 4000)])
    layout = layouts.profile(depth_scale=300, outcrop=outcrop)
    error = known.outcrop_error(layout.setup.grid, layout.setup.priors.slope)
    assert layout.simulate(seed=1)[1]["depth"][[0, 1, -1]].max() < 4 * error
    with pytest.raises(InputError, match="holds outcrop"):
        layout.simulate(depth=200)


@pytest.mark.slow
def test_draws_given_outcrop_match_rejection_sampling(layouts):
    options = {"depth_scale": 300, "residual_field": False}
    layout = layouts.profile(outcrop=basin.Outcrop([100, 3900]), **options)
    truths = [layout.simulate(seed)[1] for seed in range(25)]
    model = layouts.profile(**options).simulate(seed=0)[0].model()
    names = ["mean_level", "max_depth", "depth"]
    *plain, depth = pm.draw([model[name] for name in names], 20_000, random_seed=1)
    error = known.outcrop_error(layout.setup.grid, layout.setup.priors.slope)
    chance = np.exp(-0.5 * (depth[:, [0, -1]] ** 2).sum(axis=1) / error**2)
    kept = np.random.default_rng(0).random(chance.size) < chance
    for name, values in zip(names, plain, strict=False):
        ours = [truth[name] for truth in truths]
        assert stats.ks_2samp(ours, values[kept]).pvalue > 0.005
        assert stats.ks_2samp(ours, values).pvalue < 0.005


def test_a_shared_contrast_is_drawn_printed_and_used_by_forward(layouts):
    with pm.Model():
        contrast = pm.Uniform("contrast", -700, -300)
        shared = {"correlation_length": pm.LogNormal("length", 7, 0.3), "depth_scale": 300}
        layout = layouts.profile(pm.HalfNormal("sd"), density=basin.Constant(contrast), **shared)
        depth = pm.Uniform("depth", 0, 500, shape=10)
        gravity = layout.forward(depth)
    assert str(layout).count("the shared") == 3
    assert -700 < layout.simulate(seed=1)[1]["density_contrast"] < -300
    found = gravity.eval({depth: BOWL, contrast: -350}, mode="FAST_COMPILE")
    assert found == pytest.approx(layouts.profile(density=basin.Constant(-350)).forward(BOWL), 1e-4)
