import json

import numpy as np
import pytest
from scipy import stats

from geozoo import InputError, studies
from geozoo.formats.export import write_csv
from geozoo.formats.matrices import read_matrix
from geozoo.formats.table import read_table
from geozoo.studies.runner import prepare


def run(study):
    studies.run(study, study.parent, overwrite=True, progress=False)
    return json.loads((study.parent / "summary.json").read_text())


def append(study, text):
    study.write_text(study.read_text() + text)


@pytest.mark.parametrize("name", ["source-history", "density-anomaly", "saturation-curve"])
def test_examples_cover_their_truth(tmp_path, name, edit):
    study = studies.example(name, tmp_path)
    if name == "density-anomaly":
        edit(study, "62.5", "100")
    summary = run(study)
    assert summary["trusted"]
    for quantity, truth in json.loads((tmp_path / "truth.json").read_text()).items():
        found = summary["quantities"][quantity]
        assert abs(found["mean"] - truth) < 3.5 * found["sd"]
    if name == "saturation-curve":
        region = summary["swarm"]["region"]["alpha"]
        assert region["min"] < summary["quantities"]["alpha"]["q05"] < 20 < region["max"]
    else:
        assert len(summary["design"]["scenarios"]) == 3
        best_scenario = summary["design"]["scenarios"][0]
        assert (
            summary["design"]["chosen"][-1]["value"]
            < summary["design"]["value"]
            > best_scenario["value"]
        )


@pytest.mark.slow
def test_a_basin_with_a_swarm_and_the_next_borehole(tmp_path):
    study = studies.example("basin-profile", tmp_path)
    (tmp_path / "costs.csv").write_text("distance,cost\n0,1\n12000,3\n")
    append(
        study,
        '[swarm]\nbasis = "pca"\nterms = 15\nparticles = 50\niterations = 60\n[design]\ncount = 1\n'
        'measure = "borehole"\ntarget = "site_depth"\ncost_map = { file = "costs.csv" }\n',
    )
    summary = run(study)
    (hole,) = summary["design"]["chosen"]
    assert abs(hole["x"] - 5500) < 150  # the site itself
    assert hole["cost"] == pytest.approx(1 + hole["x"] / 6000)
    # The posterior has a long tail, which a Gaussian leaves out and which makes its sd noisy.
    depth = summary["quantities"]["site_depth[town]"]
    spread = (depth["q90"] - depth["q10"]) / (2 * stats.norm.ppf(0.9))
    assert summary["design"]["value"] ** 0.5 == pytest.approx(spread, rel=0.3)
    ranked = read_table(tmp_path / "design.csv")
    assert (ranked.numbers(ranked.find("x"))[0], ranked.find("chosen").cells[0]) == (hole["x"], "1")
    assert 0 < summary["swarm"]["best_misfit"] < 0.15
    assert "not a posterior" in (tmp_path / "report.html").read_text()


def test_an_empty_region_is_refused_before_sampling(tmp_path, geozoo):
    study = studies.example("basin-profile", tmp_path)
    append(study, "[swarm]\ntolerance_percent = 0.1\niterations = 5\n")
    status, _, error = geozoo("run", study, "--out", tmp_path)
    assert (status, "No model fits" in error, "Sampling" in error) == (2, True, False)


@pytest.mark.parametrize("form", ["npy", "jco", "jcb", "mat"])
def test_a_jacobian_in_any_form_gives_the_same(tmp_path, edit, form):
    study = studies.example("data-worth", tmp_path)
    expected, matrix = run(study)["design"], read_matrix(tmp_path / "jacobian.csv")
    path = tmp_path / f"jacobian.{form}"
    if form == "npy":
        np.save(path, matrix.values)
    else:  # in another order and case, as PEST would write it
        names = ([name.upper() for name in names[::-1]] for names in (matrix.rows, matrix.columns))
        peer = pytest.importorskip("pyemu").Matrix(matrix.values[::-1, ::-1].copy(), *names)
        {"jco": peer.to_binary, "jcb": peer.to_coo, "mat": peer.to_ascii}[form](str(path))
    edit(study, '"jacobian.csv"', f'"{path.name}"')
    found = run(study)["design"]
    assert found["value"] == pytest.approx(expected["value"])
    assert [row["name"] for row in found["chosen"]] == [row["name"] for row in expected["chosen"]]
    whole = path.read_bytes()
    if form == "jco":  # PEST may add to it
        path.write_bytes(whole + bytes(range(40)))
        assert read_matrix(path).values[::-1, ::-1] == pytest.approx(matrix.values)
    path.write_bytes(whole[:-30])
    with pytest.raises(InputError, match="cut short"):
        studies.check(study)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (
            "rows.csv",
            "head 5,measured,0.05",
            "head 5,measured,0",
            "line 7: its noise must be positive",
        ),
        ("rows.csv", "head 7,", "haed 7,", "Did you mean 'head 7'"),
        ("prior.csv", "k1,0.1,", "k1,0.01,", "not positive definite"),
        ("study.toml", '{ file = "prior.csv" }', '{ file = "jacobian.csv" }', "31 entries"),
        ("study.toml", "budget = 12", "budget = 1", "buys nothing"),
    ],
)
def test_bad_input(tmp_path, edit, name, old, new, message):
    study = studies.example("data-worth", tmp_path)
    edit(tmp_path / name, old, new)
    with pytest.raises(InputError, match=message):
        studies.check(study)


def test_rows_match_by_name_under_any_heading_and_a_budget_binds_scenarios(tmp_path, edit):
    study = studies.example("data-worth", tmp_path)
    expected = run(study)["design"]["value"]
    _, heading, *rows = (tmp_path / "rows.csv").read_text().splitlines()
    (tmp_path / "rows.csv").write_text("\n".join([heading.replace("name", "what"), *rows[::-1]]))
    edit(study, "budget = 12", "budget = 4")
    summary = run(study)
    assert summary["design"]["value"] == pytest.approx(expected)
    assert summary["headline"].startswith("No scenario")


def test_a_prior_may_name_parameters_that_the_jacobian_holds_fixed(tmp_path):
    study = studies.example("data-worth", tmp_path)
    jacobian, prior = (read_matrix(tmp_path / f"{name}.csv") for name in ("jacobian", "prior"))
    kept = {name: jacobian.values[:, i] for i, name in enumerate(jacobian.columns) if i % 10}
    write_csv(tmp_path / "jacobian.csv", "", {"name": jacobian.rows} | kept)
    _, inputs, cases = prepare(study)
    rows = np.flatnonzero(np.arange(30) % 10)
    found = cases[0].problem.plan.problem.setup.prior.matrix
    assert found == pytest.approx(prior.values[np.ix_(rows, rows)])
    assert "3 of its parameters are not in the Jacobian" in inputs.warnings[0]


def test_numbers_may_name_a_matrixs_rows(tmp_path):
    (tmp_path / "j.csv").write_text("a,name,b,remark,\n1,101,2,fine,\n3,102,4,,\n")
    found = read_matrix(tmp_path / "j.csv")
    assert (found.rows, found.values.tolist()) == (["101", "102"], [[1, 2], [3, 4]])


def test_a_study_pasted_with_no_break_spaces(tmp_path, edit):
    study = studies.example("data-worth", tmp_path)
    expected = studies.check(study)
    study.write_text(study.read_text().replace(" = ", "\u00a0=\u00a0"), "utf-8")
    assert studies.check(study) == expected
