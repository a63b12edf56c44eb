"""`geozoo new basin` finds a place for each file, or says that it has none."""

import tomllib

import numpy as np
import pytest

from geozoo import studies
from geozoo.studies.runner import prepare
from validation import _field_samples as samples

X, Y = (one.ravel() for one in np.meshgrid(1000.0 * np.arange(7), 1000.0 * np.arange(6)))
LOW = -9 * np.exp(-((X - 3000) ** 2 + (Y - 2500) ** 2) / 4e6)


@pytest.fixture
def drafted(tmp_path):
    def draft(answers=(), **files):
        (folder := tmp_path / "files").mkdir(exist_ok=True)
        for name, (heading, *columns) in files.items():
            rows = np.column_stack(np.broadcast_arrays(*columns))
            path = folder / f"{name}.{'csv' if heading else 'xyz'}"
            np.savetxt(path, rows, "%.6f", "," if heading else " ", header=heading, comments="")
        study = studies.new("basin", [folder], tmp_path / "new")
        text = study.read_text()
        for key, value in {"contrast_kg_m3": -500, **dict(answers)}.items():
            text = text.replace(f'{key} = "?"', f"{key} = {value}")
        study.write_text(text)
        return text, prepare(study)[2][0].problem.problem

    return draft


@pytest.mark.parametrize(
    ("name", "heading", "sign"),
    [("sea_floor", "x,elevation", -1), ("a", "x,elevation", -1), ("bathymetry", "x,depth", 1)],
)
def test_a_profiles_sea_floor_is_its_ground_and_the_sea_a_layer(drafted, name, heading, sign):
    x = 1000.0 * np.arange(30)
    floor = heading, x, sign * (3000 + x / 50)
    _, problem = drafted(g=("x,elevation,faa", x, 150, -20 * np.sin(x / 1e4)), **{name: floor})
    assert problem.ground[:, 1] == pytest.approx(-3000 - x / 50)
    assert [(layer.name, layer.contrast) for layer in problem.layers] == [("sea", -1640)]


def test_terrain_is_a_layer_only_under_a_free_air_anomaly(drafted):
    text, problem = drafted(g=("x,y,CBA", X, Y, LOW), dem=("x,y,z", X, Y, 300 + X / 100))
    assert not problem.layers
    assert all(f"# {one}" in text for one in ("[[layers]]", "[picks]", "[known_regional]"))


def test_stations_that_were_flown_are_not_the_ground(drafted):
    assert drafted(g=("x,y,height,free_air", X, Y, 1500, LOW))[1].ground == 0


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("origin", [(5e5, 4e6, 1), (144, 25, 1e-5)])
def test_headerless_gravity_and_soundings(drafted, sign, origin):
    x, y = origin[0] + origin[2] * X, origin[1] + origin[2] * Y
    soundings = "", x[8:12], y[8:12], sign * np.array([400, 410, 420, 430])
    _, problem = drafted(control=soundings, free=("", x, y, LOW))
    assert np.sort(problem.stations.anomaly) == pytest.approx(np.sort(LOW), abs=1e-6)
    assert problem.boreholes.depth == pytest.approx([400, 410, 420, 430])


def test_soundings_beyond_the_stations_are_picks(drafted):
    soundings = "", np.linspace(-4000, 9000, 40), 2500, 400
    _, problem = drafted(soundings=soundings, g=("x,y,bouguer", X, Y, LOW))
    assert set(problem.picks.depth) == {400}


def test_picks_and_a_regional_are_taken(drafted):
    _, problem = drafted(
        {"velocity_m_s": 2000},
        a_regional=("x,y,anomaly", X, Y, X / 1000),
        g=("x,y,bouguer", X, Y, LOW + X / 1000),
        line7=("x,y,twt", X[14:21], Y[14:21], 300),
    )
    assert (problem.picks.velocity, set(problem.picks.time)) == (2000, {300})
    assert problem.known_regional[:, 2] == pytest.approx(X / 1000)


def test_every_file_is_accounted_for(drafted, tmp_path):
    (folder := tmp_path / "files").mkdir()
    samples.as_aseg(folder / "g.dat", np.column_stack([X, Y, LOW]))
    samples.as_witsml(folder / "log.xml", np.column_stack([X + Y / 10, 300 + 0 * X, 50 + 0 * X]))
    (folder / "raw.gdb").write_bytes(b"!CBD" + bytes(99))
    (folder / "notes.md").write_text("Notes")
    text, problem = drafted()
    assert tomllib.loads(text)["stations"]["file"] == "../files/g.dat"
    assert problem.stations.anomaly.min() == pytest.approx(LOW.min(), abs=0.01)
    for said in (
        "Part of g.dat: g.dfn",
        "log.xml (logs",
        "Geosoft database",
        "notes.md (not data)",
    ):
        assert said in text
