"""The rules of the source, density, saturation and Jacobian studies, on synthetic data."""

import numpy as np
import pytest
import xarray as xr

from geozoo import InputError, studies
from geozoo.models.linear.gaussian import LinearGaussian
from geozoo.models.saturation import Saturation
from geozoo.models.saturation.problem import curve, slopes
from geozoo.results.codes import Code
from geozoo.studies import solving
from geozoo.studies.base import Run
from geozoo.studies.inputs import Places
from geozoo.studies.linear import findings, sensitivities
from geozoo.studies.runner import prepare
from geozoo.studies.saturation import findings as of_curve
from geozoo.studies.summary import summarise
from geozoo.studies.wild_data import Observed

X = np.arange(1, 41) / 2
PLACES = Places("data.csv", "line", range(2, 42))
WHITE = np.random.default_rng(1).standard_normal(X.size)


def codes(found):
    return [one.code for one in found]


def result(parameters, fitted, data, noise):
    """From draws, as rows."""
    rows = ("chain", "draw", "x")
    posterior = {name: (rows[:2], draws[None]) for name, draws in parameters.items()}
    predicted = np.random.default_rng(2).normal(fitted, noise)
    groups = {
        "posterior": xr.Dataset(posterior | {"curve": (rows, fitted[None])}),
        "posterior_predictive": xr.Dataset({"y": (rows, predicted[None])}),
        "observed_data": xr.Dataset({"y": ("x", data)}),
    }
    return xr.DataTree.from_dict(groups)


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (3 + WHITE, []),
        (3 + WHITE + 30 * (X == 5), [Code.DATUM_DECIDES]),  # moves the mean by 4.7 sds
        (3 + WHITE / 2 + 5.8 * (X == 5) - WHITE / 2 * (X == 5), [Code.OUTLIERS]),  # by 0.9
        (3 + 1.5 * WHITE / WHITE.std(), [Code.PRIOR_CONFLICT]),
        (3000 + WHITE, [Code.STATED_VALUE_CONTRADICTED]),
        (WHITE, [Code.NOTHING_FOUND]),
    ],
)
def test_readings_of_one_level(data, expected):
    linear = LinearGaussian(np.ones((X.size, 1)), np.array([[5.0]]), data, np.ones(X.size))
    draws = linear.draw(4000, np.random.default_rng(1))
    idata = result({"level": draws[:, 0]}, draws @ linear.design.T, data, 1)
    found = findings.about_data(linear, Observed("y", "curve", ("level",)), PLACES, idata, "keys")
    assert codes(found) == expected


@pytest.mark.parametrize(
    ("means", "is_negative"), [([5, -2, 5], False), ([5, -5, 5], True), ([-2.5] * 3, True)]
)
def test_a_release_cannot_be_negative(means, is_negative):
    draws = np.random.default_rng(1).normal(means, 1, (1, 1000, 3))
    source = xr.DataArray(draws, {"time": [1, 2, 3]}, ("chain", "draw", "time"))
    found = findings.negative_source(source, source.sum("time"))
    assert codes(found) == [Code.UNPHYSICAL_VALUE] * is_negative


@pytest.mark.parametrize(
    ("y", "alpha", "expected"),
    [
        (curve(X, 20, 0.2), (5, 60), []),
        (curve(X, 20, 0.2) + 15 * (X == 19), (5, 60), [Code.DATUM_DECIDES]),
        (curve(X, 20, 0.2), (5, 17), [Code.STATED_VALUE_CONTRADICTED]),
        (curve(X, 20, 0.2) + 5, (5, 60), [Code.OUTLIERS, Code.POOR_FIT]),
        (0 * X, (0, 60), [Code.NO_SIGNAL]),
    ],
)
def test_a_saturation_curve(y, alpha, expected):
    problem = Saturation(X, y + WHITE / 2, noise=0.5, alpha=alpha, beta=(0.01, 1))
    design = slopes(X, 20, 0.2) / 0.5
    spread = np.linalg.inv(design.T @ design)
    draws = np.random.default_rng(1).multivariate_normal([20, 0.2], spread, 2000)
    draws[:, 0] = draws[:, 0].clip(*alpha)
    parameters = {"alpha": draws[:, 0], "beta": draws[:, 1]}
    idata = result(parameters, curve(X, draws[:, :1], draws[:, 1:]), problem.y, 0.5)
    assert codes(of_curve.about_data(problem, PLACES, idata)) == expected


def test_a_reading_that_leaves_the_swarm_no_fit_is_named(tmp_path):
    study = studies.example("saturation-curve", tmp_path)
    with (tmp_path / "curve.csv").open("a") as file:
        file.write("10,126,0.6\n")
    _, _, (case,) = prepare(study)
    with pytest.raises(InputError, match=r"curve\.csv, line 43: the reading is 126,"):
        case.study.prelude(case.problem, False)


def test_a_repeat_that_disagrees_reaches_the_verdict(tmp_path):
    study = studies.example("source-history", tmp_path)
    with (tmp_path / "samples.csv").open("a") as file:
        file.write("160,9\n")
    _, inputs, (case,) = prepare(study)
    idata = solving.solve([case], Run(tmp_path / "out", overwrite=False, progress=False))
    summary = summarise(case.study, idata, inputs.findings)
    assert not summary["trusted"]
    assert summary["warnings"][0].startswith("samples.csv, line 11: the reading is 9,")


@pytest.mark.parametrize(
    ("factor", "expected"), [(1, []), (500, [Code.OUTLIERS]), (1e6, [Code.DATUM_DECIDES])]
)
def test_a_wild_sensitivity_stands_out_whatever_the_units(factor, expected):
    rng = np.random.default_rng(1)
    values = rng.uniform(0.5, 1, (12, 10))
    values[:, 7] *= 1e6
    values[5] *= 1e6
    values[3, 7] *= factor
    rows = np.arange(12)
    found = sensitivities.wild_entries(values, rows, rows.astype(str), None, "j.csv")
    assert codes(found) == expected
    assert all("row '3', column '8'" in one.text for one in found)


@pytest.mark.parametrize(
    ("prior_sd", "expected"),
    [
        ([1, 1, 1], []),
        ([1, 1, 0], [Code.INPUT_UNLIKELY]),
        ([0, 1, 1], [Code.INPUT_UNLIKELY]),
        ([1e4, 1, 1], [Code.INPUT_UNLIKELY]),
        ([1e-3, 1e-3, 1], [Code.INPUT_UNLIKELY]),
    ],
)
def test_outputs_must_move_in_proportion_to_their_noise(prior_sd, expected):
    names = np.array(["head", "flow", "time"])
    noise = np.array([1, 1, np.nan])
    found = sensitivities.about_rows(names, np.array(prior_sd), noise, names == "time")
    assert codes(found) == expected


def test_a_covariance_without_names_is_said_to_be_taken_in_order(tmp_path):
    study = studies.example("data-worth", tmp_path)
    assert not prepare(study)[1].findings
    np.savetxt(tmp_path / "prior.csv", np.eye(30), delimiter=",")
    assert codes(prepare(study)[1].findings) == [Code.INPUT_ASSUMED]


def test_a_parameter_that_moves_nothing_is_named():
    assert not sensitivities.dead_columns(np.eye(2), ["a", "b"])
    assert "'b'" in sensitivities.dead_columns(np.diag([1, 0]), ["a", "b"])[0].text
