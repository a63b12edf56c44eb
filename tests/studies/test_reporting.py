"""write_report: its files, its refusals, and each kind of result that it takes."""

import html
import re
from dataclasses import replace
from pathlib import Path

import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

import geozoo as zoo
from geozoo import InputError, studies, workflows, write_report
from geozoo.formats import results
from geozoo.inference import scoring
from geozoo.models.saturation import Saturation
from geozoo.reports import html as page
from geozoo.results.groups import Posterior, ScoreFindings
from geozoo.studies import registry

FIXTURES = Path(__file__).parents[1] / "fixtures"
SAVED = FIXTURES / "format-1-saturation.nc"
DATA = [0.8, 1.4, 1.1]
FAILED = "could not be"


@pytest.fixture
def unpainted(monkeypatch):
    """Figures are made but not rasterised, which is most of a report's time."""
    monkeypatch.setattr(page, "_png", lambda figure: "")


@pytest.fixture
def report(tmp_path, unpainted):
    def write(result, **options):
        path = write_report(result, tmp_path / "report.html", overwrite=True, **options)
        return html.unescape(path.read_text())

    return write


def constant():
    return az.from_dict({"posterior": {"mu": np.ones((2, 10))}})


def gaussian(mean=0.0, name="mu"):
    with pm.Model() as model:
        pm.Normal("y", pm.Normal(name, mean), 1, observed=DATA)
    return model


def curve():
    x = np.linspace(1, 40, 20)
    return Saturation(x, np.random.default_rng(1).normal(20 * (1 - np.exp(-0.1 * x))), noise=1)


def headings(text):
    return re.findall("<h2[^>]*>(.*)</h2>", text)


def test_a_report_never_replaces_a_file_unasked(tmp_path):
    path = tmp_path / "report.html"
    path.write_text("mine")
    with pytest.raises(InputError, match="overwrite=True"):
        write_report(constant(), path)
    assert path.read_text() == "mine"
    assert write_report(constant(), str(path), overwrite=True) == path
    assert "NOT CONVERGED" in path.read_text()
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("make", "call"),
    [
        (curve, r"workflows.sample\(problem.model\(\)\)"),
        (gaussian, r"workflows.sample\(model\)"),
        (lambda: zoo.load_example("saturation-curve"), r"sample\(study.problem.model\(\)"),
        (lambda: {"a": constant()}, r"compare\(models, results=results\)"),
        (lambda: {"a": gaussian()}, r"compare\(models\)"),
        (lambda: constant()["posterior"], "the whole result"),
        (lambda: az.from_dict({"prior": {"mu": np.ones((1, 5))}}), "no posterior, but only prior"),
        (lambda: "study.toml", "studies.run"),
        (lambda: "absent.nc", "no such file"),
        (lambda: __file__, "not NetCDF"),
        (lambda: workflows.diagnose(constant()), "the result that was diagnosed"),
        (lambda: None, "type NoneType"),
    ],
)
def test_what_is_no_result_is_refused_with_the_call_to_use(tmp_path, make, call):
    with pytest.raises(InputError, match=call):
        write_report(make(), tmp_path / "new" / "report.html")
    assert not list(tmp_path.iterdir())


def test_a_wrong_path_or_option_is_refused(tmp_path):
    path = tmp_path / "report.html"
    cases = [
        ((path, constant()), {}, "The result comes first"),
        ((path, SAVED), {}, "The result comes first"),
        ((constant(), tmp_path), {}, "is a folder"),
        ((constant(), tmp_path / "report.pdf"), {}, r"report\.html"),
        ((constant(), None), {}, "path must name the file"),
        ((constant(), path), {"var_names": "muu"}, "Did you mean 'mu'"),
        ((constant(), path), {"var_names": []}, "one variable or more"),
        ((constant(), path), {"model": "basin"}, "must be the pm.Model"),
        ((SAVED, path), {"model": gaussian()}, "records its own model"),
    ]
    for arguments, options, message in cases:
        with pytest.raises(InputError, match=message):
            write_report(*arguments, **options)
    assert not list(tmp_path.iterdir())


def test_a_study_command_names_the_call_for_a_python_value(tmp_path):
    with pytest.raises(InputError, match=r"studies.run takes the path.*sample\(problem.model"):
        studies.run(curve(), tmp_path)
    with pytest.raises(InputError, match=r"workflows.cross_validate\(problem.model"):
        studies.cross_validate(curve(), tmp_path)
    with pytest.raises(InputError, match=r"workflows.sample\(model\)"):
        studies.check(gaussian())
    for given in (constant(), SAVED):
        with pytest.raises(InputError, match="write_report"):
            studies.report(given)


def test_a_studys_result_gives_the_studys_report_however_it_is_opened(tmp_path, report):
    (tmp_path / "posterior.nc").write_bytes(SAVED.read_bytes())
    expected = html.unescape(studies.report(tmp_path).read_text())
    opened = xr.load_datatree(SAVED)
    assert report(opened) == expected
    assert report(tmp_path) == expected
    assert isinstance(opened.attrs["summary"], str)
    assert "<h3>Study file</h3>" in expected


def test_a_result_whose_model_is_not_installed_gets_the_general_figures(report):
    result = results.load(SAVED)
    result.attrs["model"] = "gone"
    text = report(result)
    assert result.attrs["summary"]["headline"] in text
    assert "Trade-offs" in text
    assert FAILED not in text


def test_a_part_that_cannot_be_drawn_or_checked_says_so(report, monkeypatch):
    def fail(result):
        raise KeyError("geometry")

    for hook in ("blocks", "findings", "headline"):
        monkeypatch.setattr(registry.study_class("saturation"), hook, fail)
    draws = np.random.default_rng(1).standard_normal((2, 4, 500))
    result = az.from_dict({"posterior": {"a::alpha": draws[0], "shared": draws[1]}})
    Posterior(parts={"a": "saturation"}).write(result["posterior"])
    text = report(result)
    assert headings(text)[:2] == ["Shared by the parts", "a (saturation)"]
    assert "a::alpha is" in text
    assert "could not be drawn from this result (KeyError: 'geometry')" in text
    assert "once you have read its cautions" in text
    assert "a: The saturation model's own checks could not be made" in text


@pytest.mark.parametrize(("bias", "banner"), [(0, "can be used"), (6, "CONTRADICTED")])
def test_a_cross_validation_is_judged_by_its_score(report, bias, banner):
    rng = np.random.default_rng(1)
    truth = rng.normal(0, 10, 40)
    draws = truth + rng.normal(size=40) + rng.normal(bias, 1, (500, 40))
    baseline = rng.normal(0, 10, (500, 40))
    table = scoring.table(draws, truth, baseline, "a guess", np.arange(40), rng)
    ScoreFindings().write(table)
    scored = workflows.CrossValidation(table, True, [])
    text = report(scored, model=gaussian())
    assert f"hold {scored.score['coverage_90']:.0%} of 40 cross-validated values" in text
    assert banner in text
    assert "mu ~ Normal(0, 1)" in text


@pytest.mark.slow
def test_a_comparison_reports_the_exact_probabilities_and_the_likeliest_model(report):
    means = {"far": 4.0, "<b>near</b>": 1.0, "zero": 0.0}
    prior = {"far": 0.5, "<b>near</b>": 0.3, "zero": 0.2}
    models = {name: gaussian(mean) for name, mean in means.items()}
    found = workflows.compare(models, prior, seed=1, progress=False)
    covariance = np.eye(3) + 1
    exact = [
        prior[n] * stats.multivariate_normal.pdf(DATA, [m] * 3, covariance)
        for n, m in means.items()
    ]
    exact = np.array(exact) / sum(exact)
    text = report(found, model=models, var_names="mu")
    shown = [float(share) / 100 for share in re.findall(r"<td>([\d.]+)% ± ", text)]
    np.testing.assert_allclose(shown, exact, atol=4 * found.table["probability_error"].max() + 1e-3)
    median = float(re.search(r"Over all the models, mu is ([\d.]+),", text)[1])
    centres = (np.array(list(means.values())) + sum(DATA)) / 4
    assert exact @ stats.norm.cdf(median, centres, 0.5) == pytest.approx(0.5, abs=0.04)
    assert "<h1>The likeliest model is <b>near</b>" in text
    assert "Results, under <b>near</b>" in headings(text)
    assert "mu ~ Normal(4, 1)" in text
    assert FAILED not in text
    assert "averaged" not in found.table

    stuck = found.results["far"].map_over_datasets(
        lambda one: one.rename_vars({"mu": "other"} if "mu" in one else {})
    )
    stuck["posterior"]["other"].values = stuck["posterior"]["other"].values + np.arange(4)[:, None]
    del stuck["log_likelihood"]
    text = report(replace(found, results=found.results | {"far": stuck}))
    assert "COMPARISON NOT RELIABLE" in text
    assert "no quantity in common" in text
    assert "Its result has no log likelihood" in text


@pytest.mark.slow
def test_an_iteration_reports_its_fixed_point(report):
    result = workflows.iterate(gaussian(), "mu", seed=1, method="smc", progress=False)
    text = report(result)
    assert "The iterated prior mean of mu settled" in text
    fixed_point = float(re.search(r"<td>mu</td><td>0.00</td><td>([\d.]+)</td>", text)[1])
    assert fixed_point == pytest.approx(np.mean(DATA), abs=0.05)
    assert FAILED not in text


@pytest.mark.slow
def test_plain_pymc_with_its_model_gets_the_zoos_figures_and_what_was_added(tmp_path, report):
    with curve().model() as model:
        gain = pm.Normal("gain", 1, 0.2)
        pm.Normal("gauge", gain * model["alpha"], 1, observed=[21.0, 22.0])
        sampled = pm.sample_smc(300, chains=2, cores=1, random_seed=1, progressbar=False)
    before = sampled.copy(deep=True)
    assert "The fit to the data was not checked." in report(sampled)
    text = report(sampled, model=model)
    assert sampled.identical(before)
    assert headings(text)[:2] == ["Results", "Added to the model"]
    own, added = text.split("Added to the model")
    assert "<h1>alpha is" in own
    assert "<td>gain</td>" not in own
    assert "Fit to gauge" in added
    assert "Fit to y" not in added
    assert "gain ~ Normal(1, 0.2)" in added
    assert FAILED not in text
    with pytest.raises(InputError, match="not a result of this model"):
        report(sampled, model=gaussian())


@pytest.mark.slow
def test_a_joint_model_is_reported_part_by_part_after_it_is_reloaded(tmp_path, report):
    with pm.Model() as joint:
        level = pm.Normal("level", 20, 5)
        for name in ("north", "south"):
            replace(curve(), alpha=pm.Deterministic(f"{name}_level", abs(level))).model(name=name)
    result = workflows.sample(joint, seed=1, method="smc", draws=300, progress=False)
    result.to_netcdf(tmp_path / "joint.nc", engine="h5netcdf")
    text = report(tmp_path / "joint.nc")
    assert headings(text)[:3] == ["Shared by the parts", "north (saturation)", "south (saturation)"]
    assert re.search("<h1>level is .* north: alpha is .* south: alpha is", text)
    assert "Seed 1." in text
    assert FAILED not in text
