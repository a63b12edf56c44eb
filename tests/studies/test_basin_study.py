import numpy as np
import pymc as pm
import pyproj
import pytest
from scipy import stats

from geozoo import InputError, studies
from geozoo.ops.graphs import UNCOMPILED
from geozoo.studies.runner import prepare

DESIGN_STUDY = """
model = "basin"
seed = 1
[stations]
file = "stations.csv"
x = "distance"
anomaly = "gravity"
noise_mgal = 0.5
[basin]
cell_size_m = 150
regional = "none"
[density]
law = "polynomial"
coefficients = [-600, 200, -20]
"""


@pytest.fixture
def study(tmp_path):
    return studies.example("basin-profile", tmp_path)


def problem_from(folder, table, keys="", more=""):
    (folder / "s.csv").write_text(table)
    text = 'model = "basin"\n[density]\ncontrast_kg_m3 = -400\n[stations]\nfile = "s.csv"\n'
    (folder / "s.toml").write_text(f"{text}{keys}\n{more}")
    _, inputs, (case,) = prepare(folder / "s.toml")
    return case.problem.problem, inputs


def test_the_documented_study_is_valid(study):
    study.write_text(DESIGN_STUDY)
    assert "80 cells of 150 m" in studies.check(study)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (
            "study.toml",
            "cell_size_m",
            "cellsize_m",
            "basin.cellsize_m. Did you mean 'cell_size_m'?",
        ),
        ("study.toml", "error_m = 5", "seed = 5", "It belongs in the top of the file"),
        ("study.toml", '"basin"', '"basn"', "Did you mean 'basin'?"),
        ("study.toml", 'regional = "none"', 'regional = "liner"', "Did you mean 'linear'?"),
        ("study.toml", "= 150", "= -150", "basin.cell_size_m is '-150': should be greater than 0"),
        ("study.toml", "= 150", "= 150,5", "decimals with a point"),
        ("study.toml", 'file = "stations.csv"', "", "stations.file is missing"),
        ("study.toml", '"stations.csv"', '"station.csv"', "Did you mean 'stations.csv'?"),
        ("study.toml", '"gravity"', '"gravty"', "no column 'gravty'"),
        ("study.toml", '"gravity"', '"distance"', "both x and anomaly"),
        ("study.toml", '"polynomial"', '"constant"', "the constant law takes contrast_kg_m3"),
        ("study.toml", "[-600, 200, -20]", "[600]", "opposite sign"),
        ("stations.csv", "\n0,", "\nzero,", "line 3, column 'distance': 'zero' is not a number"),
        ("stations.csv", "(m)", "(mm)", "Cells of 150 m leave only 1"),
        ("boreholes.csv", "3500", "35000", "Borehole 'West 1' at (35000) is outside"),
        ("boreholes.csv", "yes", "maybe", "Write yes or no"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(
    study, geozoo, edit, file, old, new, message
):
    edit(study.parent / file, old, new)
    status, _, error = geozoo("run", study, "--out", study.parent / "out")
    assert status == 2
    assert message in error
    assert error.count("\n") == 1
    assert not (study.parent / "out").exists()


def test_priors_by_name_reach_the_model_and_are_printed(study):
    lengths = """
    correlation_length_m = { p90 = 1000, p50 = 2000, p10 = 4000 }
    depth_scale_m = { mean = 300, sd = 300 }
    residual_length_m = { distribution = "triangular", low = 500, mode = 1000, high = 3000 }
    [density]
    contrast_kg_m3 = { distribution = "lognormal", median = -500, log_sd = 0.2 }
    """
    start = DESIGN_STUDY.split("[density]")[0]
    noise = '{ distribution = "uniform", low = 0.1, high = 0.4 }'
    study.write_text(start.replace("0.5", noise) + lengths)
    problem = prepare(study)[2][0].problem
    model = problem.model()
    for name, sign, expected in [
        ("noise", 1, stats.uniform(0.1, 0.3)),
        ("correlation_length", 1, stats.lognorm(np.log(2) / stats.norm.ppf(0.9), scale=2000)),
        ("relief", 1, stats.truncnorm(-1, np.inf, 300, 300)),
        ("residual_length", 1, stats.triang(0.2, 500, 2500)),
        ("density_contrast", -1, stats.lognorm(0.2, scale=500)),
    ]:
        values = expected.ppf([0.1, 0.5, 0.9])
        logp = pm.logp(model[name], sign * values).eval(mode=UNCOMPILED)
        assert logp == pytest.approx(expected.logpdf(values))
    assert "noise: uniform(low 0.1, high 0.4) mGal" in str(problem)
    assert "contrast=lognormal(median -500, log_sd 0.2)" in str(problem)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.5", "{ mean = 0.5 }", "stations.noise_mgal: a prior takes mean, sd"),
        ("0.5", '{ colum = "sd" }', "Did you mean 'column'"),
        ("[basin]", "[basin]\ndepth_scale_m = { mean = 9, sdd = 1 }", "depth_scale_m.*mean 'sd'"),
        ("[basin]", "[basin]\ndepth_scale_m = -5", "depth_scale_m is '-5': should be greater"),
        ("-500", "{ mean = -300, sd = 200 }", "density: .* must keep one sign"),
        ("-500", "{ mean = -500, sd = 50 }\nuncertainty_percent = 5", "not both"),
    ],
)
def test_a_bad_prior_names_its_key(tmp_path, old, new, message):
    text = DESIGN_STUDY.split("law =")[0] + "contrast_kg_m3 = -500"
    (tmp_path / "study.toml").write_text(text.replace(old, new))
    with pytest.raises(InputError, match=message):
        prepare(tmp_path / "study.toml")


def test_longitude_and_latitude_keep_their_distances(tmp_path):
    longitude, latitude = np.array(
        [[179.98, -179.98, 179.99, -179.99], [-45, -45.01, -45.03, -44.98]]
    )
    rows = "".join(f"{a},{b},-3\n" for a, b in zip(longitude, latitude, strict=True))
    stations = problem_from(tmp_path, "Lon,Lat,Bouguer\n" + rows)[0].stations
    geodesic = pyproj.Geod(ellps="WGS84").line_lengths(longitude, latitude)
    assert np.hypot(np.diff(stations.x), np.diff(stations.y)) == pytest.approx(geodesic, rel=1e-5)


def test_window_repeats_and_gaps(tmp_path):
    table = "x,g\n0,-1\n1000,-2\n1000,-4\n1500,\n2000,-1\n9000,-1\n"
    problem, inputs = problem_from(tmp_path, table, "window_m = [0, 5000]")
    assert problem.stations.x.tolist() == [0, 1000, 2000]
    assert problem.stations.anomaly.tolist() == [-1, -3, -1]
    assert "left out (line 5)" in inputs.warnings[0]


def test_a_profile_line_and_boreholes_by_elevation(tmp_path):
    (tmp_path / "b.csv").write_text("x,y,bedrock\n680,740,40\n")
    table = "x,y,z,g\n0,0,100,-1\n520,860,100,-3\n1200,1600,100,-1\n"
    holes = '[boreholes]\nfile = "b.csv"\nbasement_elevation = "bedrock"'
    problem, _ = problem_from(tmp_path, table, "profile_m = [[0, 0], [3, 4]]", holes)
    assert problem.stations.x == pytest.approx([0, 1000, 2000])
    assert [*problem.boreholes.x, *problem.boreholes.depth] == pytest.approx([1000, 60])
    assert problem.boreholes.offset == pytest.approx([100])


def test_a_high_under_a_regional_is_warned_of(tmp_path):
    x = np.linspace(0, 9000, 30)
    for sign, warnings in ((1, 1), (-1, 0)):
        anomaly = x / 500 + sign * 5 * np.exp(-(((x - 4500) / 1000) ** 2))
        table = "x,g\n" + "".join(f"{a},{b}\n" for a, b in zip(x, anomaly, strict=True))
        _, inputs = problem_from(tmp_path, table, more='[basin]\nregional = "linear"')
        assert sum("opposite sign" in warning for warning in inputs.warnings) == warnings


def test_the_valley_has_the_papers_size(tmp_path):
    text = studies.check(studies.example("basin-valley", tmp_path))
    assert "117 stations" in text
    assert "300 cells of 225 x 255 m" in text
