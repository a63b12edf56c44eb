"""Models from other packages: the example package, and small ones that are made here."""

import json
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pymc as pm
import pytest
from scipy import integrate, stats

from geozoo import InputError, load, load_example, studies
from geozoo.studies import registry

ROOT = Path(__file__).parents[2]
DYKE = ROOT / "examples" / "dyke"
LEVEL = """
import pymc as pm
from geozoo.studies import Prior, Section, Study, Table

class Gauge(Section):
    noise_m: float = 0.5

class Level(Study):
    readings: Table
    level_m: Prior
    gauge: Gauge = Gauge()
    method: str = "a key that is named as one of the zoo's hooks"

    def problem(self, files):
        heights = files.table(self.readings, height="m")["height"]
        with pm.Model() as model:
            level = self.level_m.variable("level", units="m")
            pm.Normal("height", level, self.gauge.noise_m, observed=heights)
        return model
"""
STUDY = """model = "level"
level_m = { mean = 1, sd = 2 }
[readings]
file = "gauge.csv"
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay a package out as pip would, and forget its module afterwards."""
    site = tmp_path / "site"
    site.mkdir()
    modules = []

    def install(package, model, source, target="Level"):
        (site / f"{package}.py").write_text(source)
        record = site / f"{package}-1.0.dist-info"
        record.mkdir()
        (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
        (record / "entry_points.txt").write_text(f"[geozoo.models]\n{model} = {package}:{target}\n")
        monkeypatch.syspath_prepend(site)
        modules.append(package)
        return record

    yield install
    for module in modules:
        sys.modules.pop(module, None)


@pytest.fixture
def study(tmp_path):
    (tmp_path / "gauge.csv").write_text("day,height (cm)\n1,210\n2,290\n3,250\n4,330\n")
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


def test_keys_and_a_problem_are_enough(install, study, geozoo):
    install("tides", "level", LEVEL)
    assert re.search(r"level +\(from tides 1.0\)", geozoo("list")[1])
    assert "level" not in registry.MODELS
    status, printed, _ = geozoo("check", study)
    assert status == 0
    assert "2.1 to 3.3 m (from cm)" in printed
    assert "level ~ normal(mean 1, sd 2) m" in printed
    assert geozoo("check", study, "--draw", study.with_name("inputs.png"))[0] == 0
    assert isinstance(load(study).problem, pm.Model)
    assert "has no example" in geozoo("example", "level", study.parent / "more")[2]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("level_m", "levle_m", "unknown key levle_m. Did you mean 'level_m'"),
        ("level_m", "sed = 1\nlevel_m", "unknown key sed. Did you mean 'seed'"),
        ("sd = 2", "sdd = 2", "level_m: unknown key sdd. Did you mean 'sd'"),
        ("{ mean = 1, sd = 2 }", '"high"', "level_m: give a number, or a prior"),
        ("{ mean = 1, sd = 2 }", "3", "nothing to infer"),
        ("[readings]", "[gauge]\nnoise = 1\n[readings]", "unknown key gauge.noise"),
        ("file =", 'hieght = "day"\nfile =', "readings.hieght. Did you mean 'height'"),
        ("file =", 'height = "tide"\nfile =', "there is no column 'tide'"),
        ("gauge.csv", "guage.csv", "Did you mean 'gauge.csv'"),
        ('"level"', '"levl"', "Did you mean 'level'"),
    ],
)
def test_a_wrong_key_gets_the_zoos_own_message(install, study, edit, old, new, message):
    install("tides", "level", LEVEL)
    edit(study, old, new)
    with pytest.raises(InputError, match=message):
        studies.check(study)


def test_a_column_comes_in_the_unit_that_is_asked_for(install, study, edit):
    install("tides", "level", LEVEL.replace('height="m"', 'height="km"'))
    edit(study, "file =", 'height = { column = 1, unit = "ft" }\nfile =')
    model = load(study).problem
    observed = model.rvs_to_values[model["height"]].data
    np.testing.assert_allclose(observed, 0.0003048 * np.arange(1, 5))


def test_a_run_never_replaces_an_input(install, study, edit):
    install("tides", "level", LEVEL)
    study.with_name("gauge.csv").rename(study.with_name("summary.json"))
    edit(study, "gauge.csv", "summary.json")
    with pytest.raises(InputError, match="is an input"):
        studies.run(study, study.parent, overwrite=True)


def test_new_asks_for_what_the_keys_need(install, study, edit):
    install("tides", "level", LEVEL)
    written = studies.new("level", [study.with_name("gauge.csv")], study.parent / "new")
    with pytest.raises(InputError, match="level_m: a number, or a prior"):
        studies.check(written)
    edit(written, 'level_m = "?"', "level_m = { p90 = 1, p50 = 2, p10 = 5 }")
    assert studies.check(written).endswith("The study is valid.")


@pytest.mark.parametrize(
    ("name", "source", "cause"),
    [
        ("bad", "import absent_library", "ModuleNotFoundError"),
        ("bad", "def (", "SyntaxError"),
        ("bad", "raise SystemExit(0)", "SystemExit"),
        ("bad", "", "AttributeError"),
        ("bad", "Level = 3", "not a subclass"),
        ("bad", "from geozoo.studies import Study as Level", "no method `problem`"),
        ("bad", LEVEL.replace("method: str", "seed: str"), "key `seed`"),
        ("b/d", LEVEL, "only letters"),
        ("basin", LEVEL, "the zoo has"),
        ("wedge", LEVEL, "the zoo has"),
    ],
    ids=lambda value: value[:12],
)
def test_a_broken_package_gives_one_warning(install, study, geozoo, name, source, cause):
    install("tides", "level", LEVEL)
    install("broken", name, source)
    status, listed, warned = geozoo("list")
    assert status == 0
    assert "from tides" in listed
    assert "broken" not in listed
    (warning,) = warned.splitlines()
    assert "package broken 1.0 is left out" in warning
    assert cause in warning
    assert geozoo("check", study)[::2] == (0, "")
    assert registry.study_class("basin").__name__ == "BasinStudy"


def test_two_packages_of_one_name_are_both_left_out(install, study, geozoo):
    install("tides", "level", LEVEL)
    install("lakes", "level", LEVEL)
    (warning,) = geozoo("list")[2].splitlines()
    assert "lakes 1.0 and tides 1.0" in warning
    assert geozoo("check", study)[0] == 2


def test_damaged_metadata_harm_no_other_model(install, study, geozoo):
    install("tides", "level", LEVEL)
    (install("broken", "bad", "") / "entry_points.txt").write_text("[geozoo.models]\nnonsense\n")
    status, listed, warned = geozoo("list")
    assert status == 0
    assert "from tides" in listed
    (warning,) = warned.splitlines()
    assert "broken" in warning


def test_only_the_named_package_is_imported(install, study, geozoo, tmp_path):
    install("tides", "level", LEVEL)
    install("idle", "idle", LEVEL)
    assert geozoo("--help")[0] == 0
    curve = studies.example("saturation-curve", tmp_path / "curve")
    assert geozoo("check", curve)[0] == 0
    assert "tides" not in sys.modules
    assert geozoo("check", study)[0] == 0
    assert "idle" not in sys.modules


@pytest.mark.parametrize("name", ["tides:Level", "tides", "site/tides.py"])
def test_a_study_file_imports_nothing_itself(install, study, edit, name):
    install("tides", "level", LEVEL)
    edit(study, '"level"', f'"{name}"')
    with pytest.raises(InputError, match="model must be one of"):
        studies.check(study)
    assert "tides" not in sys.modules


@pytest.mark.parametrize(
    ("ending", "cause"),
    [
        ("return 1 / 0", r"ZeroDivisionError: division by zero \(.*tides.py, line 19\)"),
        ("raise SystemExit", "SystemExit"),
        ("return None", "must return a pymc.Model"),
    ],
)
def test_a_fault_in_a_package_says_whose_it_is(install, study, ending, cause):
    install("tides", "level", LEVEL.replace("return model", ending))
    with pytest.raises(InputError, match=f"'level' of the package tides 1.0 raised .*{cause}"):
        studies.check(study)


def test_a_model_that_fits_no_data_is_refused(install, study):
    install("tides", "level", LEVEL.replace(", observed=heights", ""))
    with pytest.raises(InputError, match="fits no data"):
        studies.check(study)


def test_the_manuals_model_is_valid(install, tmp_path):
    page = (ROOT / "docs" / "adding-a-model.md").read_text("utf-8")
    source = re.search(r"(?s)```python\n(.*?)```", page)[1]
    install("waves", "direct-wave", source, "DirectWave")
    (tmp_path / "study.toml").write_text(re.search(r"(?s)```text\n(model.*?)```", page)[1])
    (tmp_path / "picks.csv").write_text("offset (m),First break (s)\n10,0.012\n20,0.026\n")
    assert "12 to 26 ms" in studies.check(tmp_path / "study.toml")


@pytest.mark.slow
def test_an_iterated_run_matches_the_closed_form_and_outlives_its_package(install, study):
    faulty = "\n    @staticmethod\n    def headline(result):\n        return result['absent']\n"
    record = install("tides", "level", LEVEL + faulty)
    study.write_text(STUDY + '[iterate]\nvariables = ["level"]\nflat_top_sds = 0\n')
    with pytest.warns(UserWarning, match="general headline.*tides 1.0 raised KeyError"):
        result = studies.run(study, study.parent, progress=False)
    summary = result.attrs["summary"]
    precision = 1 / 2**2 + 4 / 0.5**2
    mean = (1 / 2**2 + 10.8 / 0.5**2) / precision
    error = (precision * summary["diagnostics"]["ess_bulk"]) ** -0.5
    assert summary["quantities"]["level"]["mean"] == pytest.approx(mean, abs=4 * error)
    assert summary["iteration"]["fixed_point"]["level"] == pytest.approx(2.7, abs=6 * error)
    assert list(result.attrs["record"]["files"]) == ["gauge.csv"]
    shutil.rmtree(record)
    study.with_name("report.html").unlink()
    assert "<img" in studies.report(study.parent).read_text("utf-8")


def test_the_example_is_short_and_uses_public_names():
    sources = [(DYKE / name).read_text() for name in ("pyproject.toml", "geozoo_dyke.py")]
    assert sum(len(source.splitlines()) for source in sources) <= 80
    (imported,) = re.findall(r"(?m)^(?:from|import) geozoo(.*)", sources[1])
    assert set(imported.removeprefix(".studies import ").split(", ")) <= set(studies.__all__)


def test_the_example_is_written_with_its_seed(install):
    install("geozoo_dyke", "dyke", (DYKE / "geozoo_dyke.py").read_text(), "Dyke")
    case = load_example("dyke", seed=4)
    assert case.sampling["seed"] == 4
    assert case.truth.keys() == {variable.name for variable in case.problem.free_RVs}


@pytest.mark.parametrize("distance", [-70.0, 5.0, 40.0])
def test_the_dykes_field_is_the_sum_of_its_dipoles(distance):
    moment = 1.2 * np.array([np.sin(np.radians(25)), np.cos(np.radians(25))])

    def line_of_dipoles(depth, x):
        towards = np.array([distance - x, -depth])
        square = towards @ towards
        return 200 * (2 * (moment @ towards) * towards[1] / square - moment[1]) / square

    expected = integrate.dblquad(line_of_dipoles, -7.5, 37.5, 20, np.inf, epsabs=1e-5)[0]
    anomaly = runpy.run_path(DYKE / "geozoo_dyke.py")["anomaly"]
    assert anomaly(distance, 15, 20, 45, 1.2, 25) == pytest.approx(expected, abs=1e-3)


@pytest.mark.slow
def test_the_example_package_installs_and_recovers_its_truth(tmp_path):
    def call(*arguments, path=tmp_path / "site"):
        done = subprocess.run(
            arguments,
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(path)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    shutil.copytree(DYKE, tmp_path / "source")
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    call(sys.executable, "-m", "pip", "install", *offline, "--target", "site", "./source")
    command = Path(sys.executable).with_name("geozoo")
    assert "from geozoo-dyke 1.0" in call(command, "list")
    call(command, "example", "dyke", ".")
    with (tmp_path / "study.toml").open("a") as file:
        file.write('[[alternatives]]\nname = "tilted"\n')
        file.write('[[alternatives]]\nname = "upright"\ntilt_deg = 0\n')
    assert "The study is valid." in call(command, "check", "study.toml")
    assert "tilted (100%)" in call(command, "run", "study.toml", "--out", ".")
    summary = json.loads((tmp_path / "summary.json").read_text())
    truth = json.loads((tmp_path / "truth.json").read_text())
    reach = stats.norm.isf(0.005 / len(truth))  # all five lie within it 99% of the time
    for name, value in truth.items():
        found = summary["quantities"][name]
        assert abs(found["mean"] - value) < reach * found["sd"] < 0.3 * value
    (tmp_path / "report.html").unlink()
    call(command, "report", ".", path="")
    assert "upright" in (tmp_path / "report.html").read_text("utf-8")
