"""What `simulate` does alike for every problem, and for the three small ones."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

from geozoo import InputError
from geozoo.models.layered import Wavelet

# What each layout needs to be told, and where its data lie.
CASES = {
    "profile": ({"depth": 100}, lambda one: one.stations.anomaly),
    "layered": ({}, lambda one: one.stacks[0].amplitude),
    "impedance": ({}, lambda one: one.stack.amplitude),
    "tie": ({"wavelet": Wavelet.ricker(30)}, lambda one: one.trace.amplitude),
    "wellpath": ({}, lambda one: np.append(one.seismic.amplitude, one.wells[0].impedance)),
    "source": ({}, lambda one: one.concentration),
    "density": ({}, lambda one: one.anomaly),
    "saturation": ({"alpha": 20}, lambda one: one.y),
}


@pytest.mark.parametrize("kind", CASES)
def test_a_layout_prints_and_simulates_repeatably_but_is_not_fitted(layouts, kind):
    values, data_of = CASES[kind]
    layout = getattr(layouts, kind)()
    assert "no data" in str(layout)
    assert "no data" in layout._repr_html_()
    with pytest.raises(InputError, match=r"problem\.simulate"):
        layout.model()

    first, truth = layout.simulate(seed=1, **values)
    again, same_truth = layout.simulate(seed=1, **values)
    other, _ = first.simulate(seed=2)
    assert type(first) is type(layout)
    assert "no data" not in str(first)
    assert (data_of(first) == data_of(again)).all()
    assert (data_of(first) != data_of(other)).all()
    for name, value in truth.items():
        assert type(value) in (float, xr.DataArray)
        assert np.array_equal(value, same_truth[name])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"net_to_gros": 0.5}, "Did you mean 'net_to_gross'"),
        ({"vp": [3000, 2900]}, r"shape \(3,\), along layer, but has shape \(2,\)"),
        ({"vp": "fast"}, "must be numbers"),
        ({"vp": np.nan}, "NaN"),
        ({"gross": {"bad": 3}}, "no entry 'bad'. Did you mean 'bed'"),
        ({"net_to_gross": 60}, "must be 0 to 1, as a fraction"),
        ({"net_sand": 5}, "only sums up the truth"),
        ({"seismic": 0}, "is the data"),
        ({"gross": 20, "thickness": 5}, "'thickness' would have no effect"),
        ({"seed": "one"}, "seed is a whole number"),
    ],
)
def test_a_wrong_value_is_refused(layouts, values, message):
    with pytest.raises(InputError, match=message):
        layouts.layered().simulate(**values)


def test_truth_holds_only_what_bears_on_the_data(layouts):
    layout = layouts.layered()
    drawn = layout.simulate(seed=1)[1]
    truth = layout.simulate(seed=1, gross=20)[1]
    assert drawn.keys() - truth.keys() == {"thickness", "thickness[bed]"}
    assert truth["net_sand[bed]"] == pytest.approx(20 * drawn["net_to_gross[bed]"])
    timed = layout.simulate(seed=1, top_time=[2000, 2010])[1]
    assert {"gross", "net_sand", "top_pick"}.isdisjoint(timed)
    assert (timed["vp"] == drawn["vp"]).all()


def test_entries_are_set_by_name(layouts):
    layout = layouts.layered()
    drawn = layout.simulate(seed=1)[1]["vp"].values
    for values in ({"vp": {"bed": 2500}}, {"vp[bed]": 2500}):
        assert layout.simulate(1, **values)[1]["vp"].values.tolist() == [drawn[0], 2500, drawn[2]]
    shuffled = xr.DataArray([2500, 3100, 3000], {"layer": ["bed", "floor", "cap"]})
    assert layout.simulate(1, vp=shuffled)[1]["vp"].values.tolist() == [3000, 2500, 3100]


@pytest.mark.parametrize(("kind", "unknown"), [("source", "source"), ("density", "density")])
def test_linear_data_follow_their_truth_and_the_exact_posterior_covers_it(
    layouts, assert_standard, kind, unknown
):
    layout = getattr(layouts, kind)()
    matrix = layout.forward()
    residuals = []
    errors = []
    for seed in range(12):
        synthetic, truth = layout.simulate(seed)
        true = truth[unknown].values.ravel()
        residuals.append((CASES[kind][1](synthetic) - matrix @ true) / layout.noise)
        mean, covariance = replace(layout.setup, data=CASES[kind][1](synthetic)).posterior()
        errors.append(np.linalg.solve(np.linalg.cholesky(covariance), true - mean))
    assert_standard(residuals)
    assert_standard(errors)
    with pytest.raises(InputError, match="layout"):
        layout.posterior()


def test_saturation_draws_its_prior_and_keeps_it(layouts, assert_standard):
    problem = layouts.saturation().simulate(seed=0, alpha=20, beta=0.1)[0]
    assert problem.alpha == (0, 80)
    drawn = [problem.simulate(seed) for seed in range(40)]
    assert {synthetic.alpha for synthetic, _ in drawn} == {(0, 80)}
    assert stats.kstest([truth["alpha"] for _, truth in drawn], "uniform", (0, 80)).pvalue > 1e-3
    assert_standard(
        (one.y - truth["alpha"] * -np.expm1(-truth["beta"] * one.x)) / 0.5 for one, truth in drawn
    )
    with pytest.raises(InputError, match=r"alpha=\(0, 50\)"):
        layouts.saturation().simulate(seed=0)


def test_data_that_the_problem_refuses_are_drawn_again(layouts):
    faint = replace(layouts.saturation(alpha=(0, 1e-6)), x=[1, 2, 3], noise=1)
    assert all(faint.simulate(seed)[0].y.max() > 0 for seed in range(30))
    with pytest.raises(InputError, match=r"All 25 simulations.*must be positive"):
        faint.simulate(seed=0, curve=-50)


def test_saturation_takes_distributions_and_shared_variables(layouts):
    with pm.Model() as joint:
        level = pm.Uniform("level", 15, 25)
        layout = layouts.saturation(alpha=level, beta=pm.LogNormal.dist(-2, 0.3))
        synthetic, truth = layout.simulate(seed=1)
        assert list(joint.named_vars) == ["level"]
        synthetic.model(name="north")
    assert [one.name for one in joint.free_RVs] == ["level", "north::beta"]
    assert 15 < truth["alpha"] < 25
    assert truth["alpha"] != layout.simulate(seed=2)[1]["alpha"]
    assert "shared" in str(layout)
    with pytest.raises(InputError, match="alpha must be positive"):
        layouts.saturation(alpha=pm.Normal.dist(1, 5))


def test_a_variable_is_refused_where_only_a_number_will_do(layouts):
    with pm.Model():
        shared = pm.Uniform("shared", 1, 2)
    places = {"stack": "noise", "layered": "depth", "tie": "drift", "source": "prior_sd"}
    for kind, name in places.items():
        with pytest.raises(InputError, match=f"{name} must be a number"):
            getattr(layouts, kind)(**{name: shared})
    with pytest.raises(InputError, match="Seismic's scale must be a number"):
        layouts.wellpath(seismic={"scale": shared})


def test_replace_keeps_a_default_until_it_is_set_to_none(layouts):
    curve = layouts.saturation(y=np.linspace(1, 10, 30))
    assert replace(curve, y=2 * curve.y).alpha == (0, 40)
    assert replace(curve, y=2 * curve.y, alpha=None).alpha == (0, 80)

    thin = layouts.layered()
    thick = layouts.layered(thickness=(25, 5))
    assert replace(thin, layers=thick.layers).window == thin.window != thick.window
    assert replace(thin, layers=thick.layers, window=None).window == thick.window


def test_one_boundary_cannot_be_moved_from_its_thickness(layouts):
    layout = layouts.layered()
    name = layout.layers[1].name
    with pytest.raises(InputError, match="top_pick"):
        layout.simulate(1, top_time={name: 1995}, gross=20)
    _, truth = layout.simulate(1, top_pick=1995, gross=20)
    top, base = truth["top_time"].values
    assert (top, base - top) == pytest.approx((1995, 2000 * 20 / truth[f"vp[{name}]"]))


def test_a_set_contrast_in_grams_is_refused(layouts):
    with pytest.raises(InputError, match="g/cm3"):
        layouts.profile().simulate(1, depth=100, density_contrast=-0.4)
