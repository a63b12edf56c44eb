"""A user's distributions as the basin's priors."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytest
from pytensor.graph import ancestors
from scipy import stats

from geozoo import InputError
from geozoo.inference.marginalisation import marginalised
from geozoo.inference.targets import Target
from geozoo.models import basin
from geozoo.ops.graphs import UNCOMPILED
from geozoo.ops.hints import hint_of

X = np.linspace(0, 4000, 15)
ANOMALY = -6 * np.exp(-(((X - 2000) / 900) ** 2))
DEPTH = np.linspace(50, 400, 10)
CONTRAST = pm.Uniform.dist(-600, -300)
EXPECTED = {
    "density_contrast": stats.uniform(-600, 300),
    "noise": stats.gamma(4, scale=1 / 20),
    "correlation_length": stats.triang(0.2, 500, 2500),
    "relief": stats.lognorm(0.3, scale=np.exp(5.5)),
    "residual_length": stats.norm(1500, 100),
}


def profile(noise=None, **options):
    options = {"density": basin.Constant(-500), "cell_size": 400} | options
    return basin.Basin(basin.Stations(X, ANOMALY, noise=noise), **options)


@pytest.fixture(scope="module")
def problem():
    return profile(
        noise=pm.Gamma.dist(4, 20),
        density=basin.Constant(CONTRAST),
        correlation_length=pm.Triangular.dist(lower=500, c=1000, upper=3000),
        depth_scale=pm.LogNormal.dist(5.5, 0.3),
        residual_length=pm.Normal.dist(1500, 100),
        regional="linear",
    )


@pytest.fixture(scope="module")
def model(problem):
    return problem.model()


@pytest.mark.parametrize("name", EXPECTED)
def test_each_prior_has_scipys_density_and_reaches_the_data(model, name):
    values = EXPECTED[name].ppf([0.1, 0.5, 0.95])
    logp = pm.logp(model[name], values).eval(mode=UNCOMPILED)
    assert logp == pytest.approx(EXPECTED[name].logpdf(values))
    assert model[name] in ancestors([model["anomaly"]])


def test_the_residual_is_still_integrated_out(model):
    target = Target(model)
    assert target.shapes.keys() - marginalised(target).shapes.keys() == {
        "trend",
        "residual_weights",
    }


def test_chains_start_well_inside_a_bounded_prior(model):
    logits = np.array(hint_of(model["correlation_length"]).starts)
    short, long = EXPECTED["correlation_length"].cdf(500 + 2500 / (1 + np.exp(-logits)))
    assert 0.01 < short < 0.2
    assert 0.7 < long < 0.99


def test_printing_shows_them_and_replacing_keeps_them(problem):
    text = str(replace(problem, cell_size=500))
    for words in ("contrast=Uniform", "noise: Gamma", "length: Triangular", "length Normal"):
        assert words in text
    assert "relief is LogNormal with P90" in text


@pytest.mark.parametrize(
    ("law", "uncertainty", "at_300"),
    [
        (lambda: basin.Constant(-450), 0.1, basin.Constant(-300)),
        (lambda: basin.Exponential(CONTRAST, 2, -150), 0, basin.Exponential(-300, 2, -100)),
        (lambda: basin.Hyperbolic(CONTRAST, 2), 0, basin.Hyperbolic(-300, 2)),
        (lambda: basin.Parabolic(CONTRAST, 150), 0, basin.Parabolic(-300, 100)),
    ],
)
def test_the_contrast_scales_the_whole_law(law, uncertainty, at_300):
    options = {"residual_field": False, "open_edge": False, "correlation_length": 900}
    model = profile(density=law(), density_uncertainty=uncertainty, **options).model()
    model = pm.do(model, {"density_contrast": -300.0, "depth": DEPTH})
    fill = model["fill_gravity"].eval(mode=UNCOMPILED)
    assert fill == pytest.approx(profile(density=at_300, **options).forward(DEPTH), abs=1e-4)


def test_the_tables_reach_as_deep_as_a_wide_prior_does():
    problem = profile(density=basin.Constant(pm.Uniform.dist(-900, -100)))
    assert problem.setup.priors.depth_limit > 4.9 * profile().setup.priors.depth_limit


def test_a_slab_prior_can_infer_its_relief():
    model = profile(depth_prior="slab", depth_scale=pm.Uniform.dist(100, 300)).model()
    assert ("relief" in model, "mean_level" in model) == (True, False)


def test_a_fixed_residual_length_changes_that_field_alone():
    holes = basin.Boreholes([1000], [80], offset=500)
    fixed, free = (profile(boreholes=holes, residual_length=one) for one in (300, None))
    assert "residual_length" not in fixed.model()
    assert fixed.setup.borehole_error(holes, 80) == free.setup.borehole_error(holes, 80)
    rows = fixed.setup.residual.spread(300)[:, None] * fixed.setup.residual.patterns
    lag = np.sqrt(3) * np.abs(X - X[:, None]) / 300
    assert rows.T @ rows == pytest.approx((1 + lag) * np.exp(-lag), abs=1e-6)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: basin.Constant(pm.Normal.dist(-300, 200)), "must keep one sign"),
        (lambda: basin.Constant(pm.Uniform.dist(-0.6, -0.3)), "not plausible"),
        (lambda: basin.Polynomial([CONTRAST, 100]), "coefficients cannot be a distribution"),
        (lambda: basin.Hyperbolic(-500, pm.Gamma.dist(2, 1)), "scale_km cannot be"),
        (lambda: profile(density=basin.Constant(CONTRAST), density_uncertainty=0.1), "both"),
        (lambda: profile(noise=pm.Normal.dist(0.1, 0.1)), "noise must be positive"),
        (lambda: profile(depth_scale=CONTRAST), "depth_scale must be positive"),
        (lambda: profile(student_nu=pm.Gamma.dist(2, 1)), "must be a number"),
        (lambda: profile(residual_length=0), "residual_length must be positive"),
        (lambda: profile(residual_length=1e9), "could not be told from a regional"),
        (lambda: profile(residual_length=900, residual_field=False), "residual_field is off"),
    ],
)
def test_bad_priors_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
