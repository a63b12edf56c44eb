"""The general report, on draws that are made here and so need no sampler."""

import html

import arviz as az
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from geozoo import workflows, write_report
from geozoo.reports import by_arviz, entries, general
from geozoo.reports.page import rounded

HOSTILE = "<img src=x onerror=alert(1)>$^$[a]"
FAILED = "could not be"


def tree(posterior, dims=None, coords=None, **groups):
    return az.from_dict({"posterior": posterior} | groups, dims=dims, coords=coords)


def normal(*shape, seed=1):
    return np.random.default_rng(seed).standard_normal(shape)


def text_of(result, folder, **options):
    return html.unescape(write_report(result, folder / "report.html", **options).read_text())


def test_the_headline_gives_a_gaussians_own_interval():
    result = tree({"depth": 300 + 20 * normal(4, 50_000), "sand": normal(4, 50_000) > -0.8416})
    result["posterior"]["depth"].attrs["units"] = "m"
    expected = "depth is 300 m, 90% interval 267-333 m; sand is most probably 1 (80%)."
    assert general.headline(result) == expected


def test_a_result_with_only_a_field_has_a_headline():
    field = np.linspace(100, 200, 50) + normal(2, 400, 50)
    assert general.headline(tree({"top": field})).startswith("top has 50 values, with medians from")


def test_quantities_are_scalars_then_short_vectors_without_unconstrained_copies():
    draws = {"v": normal(2, 9, 2), "long": normal(2, 9, 13), "s": normal(2, 9)}
    result = tree(draws | {"s_log__": normal(2, 9)}, {"v": ["bed"]}, {"bed": ["top", "a/b"]})
    assert list(general.quantities(result)) == ["s", "v[top]", "v[a/b]"]
    chosen = general.quantities(result, ["long[12]", "s"])
    assert list(chosen) == ["long[12]", "s"]
    np.testing.assert_array_equal(chosen["long[12]"], draws["long"][..., 12])


@given(st.text(min_size=1), st.lists(st.text(), min_size=1, max_size=3), st.integers(1, 2))
def test_every_entry_is_found_by_its_name(name, labels, columns):
    values = normal(1, 2, len(labels), columns)
    dims = ("chain", "draw", "first dim", "second dim")
    group = xr.Dataset({name: (dims, values)}, {"first dim": np.array(labels, dtype=object)})
    found = entries.of(group[name])
    assert len(found) == len(labels) * columns
    for label, draws in found.items():
        np.testing.assert_array_equal(entries.find(group, label), draws)


@given(st.floats(-18, 12), st.floats(0, 4))
def test_a_rounded_number_is_within_its_spread_at_any_scale(power, precision):
    value = 1.2345678 * 10**power
    spread = value / 10**precision
    assert abs(float(rounded(value, spread)) - value) <= max(5 * spread, 5e-7 * (value > 1e-3))


def test_an_awkward_result_is_drawn_whole_and_left_as_it_was(tmp_path):
    def unknowns(chains, seed):
        return {
            HOSTILE: normal(chains, 300, seed=seed),
            "flag": normal(chains, 300, seed=seed + 1) > 0,
            "permeability": 1e-15 * (9 + normal(chains, 300, seed=seed + 2)),
            "fixed": np.ones((chains, 300)),
            "beds": normal(chains, 300, 14, seed=seed + 3),
            "map": normal(chains, 300, 4, 5, seed=seed + 4),
            "cube": normal(chains, 300, 3, 3, 3, seed=seed + 5),
        }

    result = tree(
        unknowns(4, 1),
        {"beds": ["bed"]},
        {"bed": [f"{HOSTILE}/{number}" for number in range(14)]},
        prior=unknowns(1, 10),
        observed_data={"y": normal(30, seed=20)},
        posterior_predictive={"y": normal(4, 300, 30, seed=21)},
    )
    before = result.copy(deep=True)
    raw = write_report(result, tmp_path / "new" / "report.html", title=HOSTILE).read_text()
    text = html.unescape(raw)
    assert result.identical(before)
    assert HOSTILE in text
    assert "<img src=x" not in raw
    assert FAILED not in text
    for title in ("Trade-offs", "beds", "map", "Fit to y", "Chains", "What the data changed"):
        assert f'<img alt="{title}"' in text
    assert "no table or figure here of cube" in text
    assert "e-15 to 1.0" in text
    assert "This result can be used" in text


def test_the_banner_is_the_diagnosis_and_says_what_was_not_checked(tmp_path):
    result = tree({"mu": normal(2, 200)}, observed_data={"y": normal(5)}).isel(chain=[0])
    diagnosis = workflows.diagnose(result)
    text = text_of(result.isel(chain=0), tmp_path)
    assert not diagnosis.converged
    assert all(line in text for line in [diagnosis.verdict, *diagnosis.warnings])
    assert "The fit to the data was not checked." in text
    assert "pm.sample_posterior_predictive" in text
    assert "pm.sample_prior_predictive" in text


def test_a_variable_that_is_not_shown_still_decides_the_verdict(tmp_path):
    draws = {f"v{number}": normal(4, 500, seed=number) for number in range(70)}
    draws["v69"][0] += 5
    text = text_of(tree(draws), tmp_path, var_names="v3")
    assert "<h1>v3 is" in text
    assert "The chains disagree about 'v69'" in text


@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_draws_that_are_not_finite_are_not_to_be_used(tmp_path, value):
    draws = normal(2, 100)
    draws[0, 0] = value
    text = text_of(tree({"mu": draws}), tmp_path)
    assert "NOT CONVERGED" in text
    assert FAILED not in text


def test_predictions_at_other_places_are_not_taken_for_the_fit(tmp_path):
    result = tree(
        {"mu": np.ones((2, 20))},
        observed_data={"y": normal(5)},
        posterior_predictive={"y": 100 + normal(2, 20, 10)},
    )
    text = text_of(result, tmp_path)
    assert "The fit to y" in text
    assert "lie outside" not in text


@pytest.mark.slow
def test_hundreds_of_variables_give_a_page_of_bounded_size(tmp_path):
    draws = {f"v{number}": normal(2, 100, seed=number) for number in range(400)}
    text = text_of(tree(draws), tmp_path)
    assert text.count("<img") <= 3
    assert text.count("<tr>") < 100
    assert "and 332 more" in text


def test_a_few_named_data_keep_their_names():
    sites = {"site": ["west", "$east$"]}
    predicted = xr.Dataset({"time": (("chain", "draw", "site"), np.ones((2, 50, 2)))}, sites)
    observed = xr.Dataset({"time": ("site", [1.0, 2.0])}, sites)
    result = xr.DataTree.from_dict({"posterior_predictive": predicted, "observed_data": observed})
    (block,) = by_arviz.predictive(result, "time")
    labels = [label.get_text() for label in block.figure.axes[0].get_xticklabels()]
    assert labels == ["west", r"\$east\$"]
