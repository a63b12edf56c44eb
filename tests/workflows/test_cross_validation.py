import numpy as np
import pymc as pm
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from geozoo import InputError, workflows
from geozoo.inference import importance, scoring
from geozoo.inference.reweighting import weights_hold

QUIET = {"seed": 1, "progress": False}
DATA = np.array([0.3, -0.5, 1.1, 0.2, -0.9, 0.6, 0.1, 1.4])


def level_model(data=DATA, noise=1.0):
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("level", 0, 3), noise, observed=data)
    return model


def exact(hidden, noise):
    """The Gaussian prediction of each hidden value from the rest."""
    weights = np.broadcast_to(noise, DATA.shape) ** -2.0
    precision = 1 / 9 + weights[~hidden].sum()
    mean = (weights * DATA)[~hidden].sum() / precision
    return stats.norm(mean, np.sqrt(1 / precision + 1 / weights[hidden]))


def gaussian_crps(truth, mean, sd):
    z = (truth - mean) / sd
    return sd * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)


def test_reweighting_and_refits_both_match_the_closed_form():
    # The last value is so precise that it decides the level, so no reweighting can remove it.
    noise, groups = np.r_[np.ones(7), 0.02], np.array(list("aabbccde"))
    found = workflows.cross_validate(level_model(noise=noise), groups=groups, **QUIET)
    assert found.converged
    assert found.table["refitted"].values.tolist() == [False] * 7 + [True]
    for label in set(groups):
        hidden = groups == label
        truth, cases = exact(hidden, noise), found.table.isel(case=hidden)
        # A 5% quantile of 1,000 effective draws errs by 0.07 sd.
        for name, level in (("q05", 0.05), ("q50", 0.5), ("q95", 0.95)):
            assert (np.abs(cases[name] - truth.ppf(level)) < 0.25 * truth.std()).all()
        expected = gaussian_crps(DATA[hidden], truth.mean(), truth.std())
        assert (np.abs(cases["crps"] - expected) < 0.1 * truth.std()).all()


@pytest.mark.parametrize(("leverage", "least", "most"), [(0.1, 0.98, 1), (0.6, 0, 0.1)])
def test_a_datum_of_high_leverage_is_refitted(leverage, least, most):
    # A Gaussian datum's weights have its leverage as their true k. At 0.6, the reweighted 5%
    # quantile has about 8% below it, though most estimates of k are under 0.7.
    residuals = np.random.default_rng(0).normal(0.3, leverage**0.5, (100, 2000))
    fits = map(importance.smooth, residuals**2 / 2)
    held = [weights_hold(special.softmax(smoothed), k) for smoothed, k in fits]
    assert least <= np.mean(held) <= most


def test_a_hidden_value_cannot_change_its_own_prediction():
    noise = np.r_[np.ones(7), 0.02]
    moved = workflows.cross_validate(level_model(np.r_[DATA[:7], 9], noise), **QUIET)
    truth = exact(np.arange(8) == 7, noise)
    assert moved.table["q50"][-1].item() == pytest.approx(
        truth.mean().item(), abs=0.15 * truth.std().item()
    )
    assert moved.contradicted
    assert str(moved).startswith("CONTRADICTED")


def test_rows_of_a_multivariate_variable_and_a_baseline_of_ones_own():
    rows = DATA.reshape(4, 2)
    with pm.Model() as model:
        pm.MvNormal("y", pm.Normal("level") * np.ones(2), np.eye(2), observed=rows)

    def zero(hidden):
        return np.zeros((1, hidden.sum()))

    found = workflows.cross_validate(model, baseline=zero, limits=(-1, 1), draws=300, **QUIET)
    assert (found.score["cases"], found.score["baseline"]) == (8, "zero")
    assert found.score["baseline_crps"] == pytest.approx(np.abs(DATA).mean())
    assert found.table["block"].values.tolist() == [0, 0, 1, 1, 2, 2, 3, 3]
    assert found.table["q95"].max() == 1


def test_what_cannot_be_hidden_is_refused():
    with pm.Model() as joint:
        pm.MvNormal("y", pm.Normal("level") * np.ones(8), np.eye(8), observed=DATA)
    with level_model() as chained:
        pm.Normal("z", chained["y"] + chained["level"], observed=DATA)
    other = workflows.sample(level_model(DATA + 1), draws=20, **QUIET)
    for model, options, message in (
        (joint, {}, "one joint value"),
        (chained, {}, "Say which"),
        (chained, {"var_name": "y"}, "depend on the values of 'y'"),
        (level_model(), {"var_name": "Y1"}, "observes no"),
        (level_model(), {"groups": [1, 2]}, "2 labels"),
        (level_model(), {"groups": [1, 2] * 4}, "needs 3 groups"),
        (level_model(), {"idata": other}, "not a result of this model"),
    ):
        with pytest.raises(InputError, match=message):
            workflows.cross_validate(model, **options, **QUIET)


@given(st.integers(0, 10**6), st.integers(1, 30))
def test_crps_is_its_definition(seed, count):
    rng = np.random.default_rng(seed)
    draws, truth = rng.normal(size=(count, 3)).clip(0), rng.normal(size=3)
    pairs = np.abs(draws[:, None] - draws).mean(axis=(0, 1))
    assert scoring.crps(draws, truth) == pytest.approx(np.abs(draws - truth).mean(0) - pairs / 2)


def test_honest_intervals_cover_at_their_rate_even_with_an_atom():
    rng = np.random.default_rng(0)
    values = rng.normal(rng.normal(size=3000), 1, (501, 3000)).clip(0)
    for level in (0.5, 0.9):
        inside = scoring.coverage(values[1:], values[0], level).mean()
        assert inside == pytest.approx(level, abs=4 * np.sqrt(level * (1 - level) / 3000))


@pytest.mark.parametrize(
    ("truth", "blocks", "contradicted"),
    [
        ([0, 0, 0, 2, 2], range(5), False),
        ([0, 0, 2, 2, 2], range(5), True),
        ([0, 0, 2, 2, 2], [0, 1, 2, 2, 2], False),
        ([2], [0], False),
        ([0, 0, 0, 0, 8], range(5), True),
        ([0] * 820 + [2] * 180, range(1000), False),
    ],
)
def test_only_misses_beyond_chance_contradict(truth, blocks, contradicted):
    draws = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)[:, None] * np.ones(len(truth))
    assert scoring.contradicts(draws, np.array(truth), np.array(blocks)) == contradicted
