"""From an example's bare files to a valid study, by answering what `check` asks for."""

import re
import tomllib

import numpy as np
import pytest

from geozoo import InputError, studies
from geozoo.studies import registry
from geozoo.studies.drafts.writing import DRAFTERS
from geozoo.studies.runner import prepare

ROCKS = {"vp_m_s": "{ mean = 3000, sd = 100 }", "density_kg_m3": 2400, "porosity": 0.27}
LAYERS = {"ricker_hz": 40, "noise_rms": 0.012, "thickness_m": "{ mean = 10, sd = 10 }"} | ROCKS
WELL = {"x_m": 500270, "y_m": 6000620, "elevation_m": 25, "lateral_m": 1, "vertical_m": 1}
AQUIFER = {"elapsed_days": 300, "velocity_m_day": 1, "diffusion_m2_day": 1, "noise": 0.02}


@pytest.mark.parametrize(
    ("example", "model", "answers", "sections"),
    [
        ("basin-valley", "basin", {"contrast_kg_m3": -600}, "stations outline"),
        ("basin-profile", "basin", {"contrast_kg_m3": -600}, "stations boreholes"),
        ("well-tie", "tie", {}, "logs checkshots seismic"),
        ("wedge", "layered", LAYERS | {"trace": 6, "top_ms": "{ mean = 2000, sd = 9 }"}, "stacks"),
        ("sand-map", "survey", LAYERS, "stacks layers"),
        ("well-path", "wellpath", WELL | {"velocity_m_s": 2500, "ricker_hz": 40}, "wells"),
        ("saturation-curve", "saturation", {}, "data"),
        ("source-history", "source", AQUIFER | {"prior_sd": 1, "correlation_days": 10}, "samples"),
        ("density-anomaly", "density", {"noise_mgal": 0.01, "prior_sd_kg_m3": 100}, "stations"),
        ("data-worth", "jacobian", {}, "jacobian prior rows"),
    ],
    ids=lambda value: value if isinstance(value, str) and "-" in value else "",
)
def test_check_asks_for_just_what_is_marked(tmp_path, example, model, answers, sections):
    studies.example(example, tmp_path / "files")
    study = studies.new(model, [tmp_path / "files"], tmp_path / "new")
    text = study.read_text()
    assert set(sections.split()) <= tomllib.loads(text).keys()
    if answers:
        with pytest.raises(InputError, match="only you can give") as refusal:
            studies.check(study)
        assert set(re.findall(r"\n  \S*?(\w+): ", str(refusal.value))) == set(answers)
    study.write_text(
        re.sub(r'(?m)^(\w+) = "\?"', lambda key: f"{key[1]} = {answers[key[1]]}", text)
    )
    assert studies.check(study).endswith("The study is valid.")


def test_every_model_has_a_draft():
    assert DRAFTERS.keys() == registry.MODELS.keys()


def test_odd_names_stay_text_and_nothing_is_overwritten(tmp_path, geozoo):
    heading = 'odd\\"]\x1b'
    path = tmp_path / "my #1 'gravity'.csv"
    path.write_text(f"x,{heading},x (m)\n1,2,3\n4,5,6\n")
    assert geozoo("new", "basin", path, "--out", tmp_path)[0] == 0
    written = (tmp_path / "study.toml").read_text()
    assert tomllib.loads(written)["stations"] == {
        "file": path.name,
        **dict.fromkeys(["x", "y", "anomaly"], "?"),
    }
    status, _, error = geozoo("new", "basin", path, "--out", tmp_path)
    assert (status, "already holds study.toml" in error) == (2, True)
    assert (tmp_path / "study.toml").read_text() == written


def test_files_that_do_not_suit_the_model_are_listed(tmp_path):
    studies.example("basin-profile", tmp_path)
    with pytest.raises(InputError, match=r"(?s)needs well logs.*stations.csv: gravity"):
        studies.new("tie", [tmp_path], tmp_path / "new")


def dense_survey(folder, heading="x,y", step=(400, 200), origin=(5e5, 4e6)):
    """A table of 41 by 41 stations over a low."""
    i, j = np.indices((41, 41)).reshape(2, -1)
    low = -9 * np.exp(-((i - 20) ** 2 + (j - 20) ** 2) / 90)
    rows = np.column_stack([origin[0] + step[0] * i, origin[1] + step[1] * j, low])
    np.savetxt(folder / "g.csv", rows, "%.6f", ",", header=f"{heading},bouguer", comments="")
    return folder / "g.csv"


@pytest.mark.parametrize(
    "frame", [(), ("longitude,latitude", (400 / 111_320, 200 / 110_574), (10, 0))]
)
def test_a_dense_survey_is_drafted_whole_on_cells_as_fine_as_its_stations(tmp_path, frame):
    study = studies.new("basin", [dense_survey(tmp_path, *frame)], tmp_path)
    study.write_text(study.read_text().replace('= "?"', "= -400"))
    keys = tomllib.loads(study.read_text())
    assert "every" not in keys["stations"]
    assert keys["stations"]["average"]
    assert 200 <= keys["basin"]["cell_size_m"] <= 400
    assert len(prepare(study)[2][0].problem.problem.stations) == 41 * 41
    assert "along one line" not in studies.check(study)


@pytest.mark.parametrize(("side", "method"), [(23, None), (120, "quick")])
def test_the_quick_method_is_drafted_only_where_nuts_would_take_long(tmp_path, side, method):
    x, y = (one.ravel() for one in np.meshgrid(*[np.linspace(0, 9000, side)] * 2))
    low = -9 * np.exp(-((x - 4500) ** 2 + (y - 4500) ** 2) / 4e6)
    np.savetxt(tmp_path / "g.csv", np.c_[x, y, low], "%.4f", ",", header="x,y,cba", comments="")
    keys = tomllib.loads(studies.new("basin", [tmp_path / "g.csv"], tmp_path).read_text())
    assert keys.get("sampler", {}).get("method") == method


@pytest.mark.parametrize(
    ("heading", "frame", "expected"),
    [
        ("xWGS84_UTM10N,yWGS84_UTM10N", (), {"x": "xWGS84_UTM10N", "y": "yWGS84_UTM10N"}),
        ("Easting UTM 11,Northing UTM 11", (), {"x": "Easting UTM 11"}),
        ("lonWGS84,latWGS84", ((0.004, 0.002), (10, 0)), {"longitude": "lonWGS84"}),
    ],
)
def test_a_heading_may_name_its_coordinate_system(tmp_path, heading, frame, expected):
    study = studies.new("basin", [dense_survey(tmp_path, heading, *frame)], tmp_path)
    assert expected.items() <= tomllib.loads(study.read_text())["stations"].items()


@pytest.mark.parametrize(
    ("heading", "key", "first", "last"),
    [
        ("easting,northing", "profile_m", [500_000, 4_003_000], [504_000, 4_000_000]),
        ("longitude,latitude", "profile_deg", [10, 0], [10, 5000 / 110_574]),
    ],
)
def test_stations_on_a_line_are_drafted_as_a_profile(tmp_path, heading, key, first, last):
    low = -9 * np.exp(-(np.linspace(-3, 3, 21) ** 2))
    rows = np.random.default_rng(1).permutation(np.c_[np.linspace(first, last, 21), low])
    np.savetxt(tmp_path / "g.csv", rows, "%.8f", ",", header=f"{heading},bouguer", comments="")
    study = studies.new("basin", [tmp_path / "g.csv"], tmp_path)
    study.write_text(text := study.read_text().replace('= "?"', "= -400"))
    np.testing.assert_allclose(tomllib.loads(text)["stations"][key], [first, last], atol=1e-7)
    distance = prepare(study)[2][0].problem.problem.stations.x
    np.testing.assert_allclose(np.sort(distance), np.linspace(0, 5000, 21), atol=0.5)
    assert "along one line" not in studies.check(study)


def test_stations_on_a_line_that_are_left_as_a_map_get_a_warning(tmp_path):
    study = studies.new("basin", [dense_survey(tmp_path, step=(400, 10))], tmp_path)
    study.write_text(study.read_text().replace('= "?"', "= -400").replace("profile_m", "#"))
    assert "Warning: The stations lie along one line" in studies.check(study)


def test_a_density_draft_has_no_key_that_its_study_lacks(tmp_path):
    study = studies.new("density", [dense_survey(tmp_path)], tmp_path)
    assert "every" not in tomllib.loads(study.read_text())["stations"]
