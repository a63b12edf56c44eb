import numpy as np
import pytest
import xarray as xr
from scipy import stats

from geozoo.inference.stated_values import left_their_priors
from geozoo.results.codes import Code


def result(prior, posterior, dims=(), coords=None):
    groups = {"prior": prior, "posterior": posterior}
    return xr.DataTree.from_dict(
        {
            name: xr.Dataset({"value": (("chain", "draw", *dims), draws[None])}, coords)
            for name, draws in groups.items()
        }
    )


@pytest.mark.parametrize(
    ("prior", "centre", "codes"),
    [
        (stats.norm(2500, 100), 2700, []),
        (stats.norm(2500, 100), 2000, [Code.STATED_VALUE_CONTRADICTED]),
        (stats.lognorm(0.5), np.exp(0.5 * 2), []),
        (stats.lognorm(0.5), np.exp(0.5 * -4.5), [Code.STATED_VALUE_CONTRADICTED]),
        (stats.uniform(1, 1), 1.9, []),
        (stats.uniform(1, 1), 1.9999, [Code.PRIOR_CONFLICT]),
        (stats.cauchy(), 15, []),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_value_is_judged_by_its_own_priors_tail(prior, centre, codes, sign):
    draws = prior.rvs(500, random_state=1)
    idata = result(sign * draws, sign * np.full(100, centre))
    assert [one.code for one in left_their_priors(idata, ["value", "absent"])] == codes


def test_the_furthest_entry_is_named_and_a_fixed_one_is_passed_over():
    prior = np.random.default_rng(1).normal(10, [1, 1, 0], (500, 3))
    posterior = np.tile([10.0, 16.0, 10.0], (100, 1))
    idata = result(prior, posterior, ["layer"], {"layer": ["cap", "sand", "base"]})
    (finding,) = left_their_priors(idata, ["value"])
    assert "value[sand] at 16" in finding.text


def test_values_drawn_from_their_priors_are_seldom_contradicted():
    rng = np.random.default_rng(1)
    alarms = 0
    for _ in range(200):
        draws = rng.lognormal(0, 0.3, (501, 5))
        findings = left_their_priors(result(draws[1:], draws[:1], ["layer"]), ["value"])
        alarms += any(one.severity == "unusable" for one in findings)
    assert alarms <= stats.binom.ppf(0.999, 200, 0.002)
