import json
import sqlite3

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from geozoo import InputError
from geozoo.formats import rings
from geozoo.formats.files import read_any
from geozoo.models.basin.grid import in_polygon
from validation._samples import CENTRE, SHAPES, UTM, by_pyogrio, by_pyshp, lake


@pytest.mark.parametrize("name", SHAPES)
@settings(max_examples=3)
@given(st.integers(0, 999))
def test_a_polygon_keeps_its_inside(tmp_path_factory, name, seed):
    SHAPES[name](path := tmp_path_factory.mktemp("shape") / name, lake(seed))
    table = read_any(path)
    corners = np.column_stack([table.values(table.find(axis), "m") for axis in "xy"])
    joined = rings.join(rings.split(corners, table.find("polygon").cells))
    points = (CENTRE + np.random.default_rng(seed).uniform(-1000, 1300, (400, 2))).T
    assert (in_polygon(*points, joined) == shapely.contains_xy(lake(seed), *points)).all()
    assert table.crs == (None if name == "a.bln" else UTM)


def test_points_keep_their_attributes_and_geojson_is_in_degrees(tmp_path):
    features = [
        {"type": "Feature", "geometry": place, "properties": {"x": 1, "depth_ft": depth}}
        for place, depth in (({"type": "Point", "coordinates": [3.5, 54, 12]}, 100), (None, 5))
    ]
    (path := tmp_path / "a.json").write_text(json.dumps({"features": features}))
    table = read_any(path)
    found = [
        table.values(table.find(n), u)[0] for n, u in (("x", "degree"), ("z", "m"), ("depth", "m"))
    ]
    assert (found, table.crs) == (pytest.approx([3.5, 12, 30.48]), "EPSG:4326")
    assert "1 of its features have no position" in table.findings[0].text


def test_a_layer_is_chosen_by_name(tmp_path):
    by_pyogrio(path := tmp_path / "a.gpkg", lake(0), layer="lake")
    by_pyogrio(path, shapely.Point(1, 2), layer="well")
    with pytest.raises(InputError, match='sheet = "lake"'):
        read_any(path)
    assert list(read_any(path, sheet="well").find("y").cells) == ["2"]


@pytest.mark.parametrize("name", SHAPES)
def test_a_file_that_is_cut_short(tmp_path, name):
    SHAPES[name](path := tmp_path / name, lake(0))
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 5])
    with pytest.raises(InputError, match=name):
        read_any(path)


def test_what_points_to_other_files_is_refused(tmp_path):
    link = {"type": "link", "properties": {"href": "other.prj"}}
    (path := tmp_path / "a.json").write_text(
        json.dumps({"type": "Point", "coordinates": [1, 2], "crs": link})
    )
    with pytest.raises(InputError, match="its crs is a link"):
        read_any(path)
    by_pyshp(path := tmp_path / "a.shp", lake(0))
    path.with_suffix(".prj").write_text("+proj=utm +zone=31 +nadgrids=other.gsb")
    with pytest.raises(InputError, match="is not known"):
        read_any(path)
    by_pyogrio(path := tmp_path / "a.gpkg", lake(0), layer="lake")
    with sqlite3.connect(path) as database:
        database.executescript(
            "ALTER TABLE lake RENAME TO old; CREATE VIEW lake AS SELECT * FROM old"
        )
    database.close()
    with pytest.raises(InputError, match="no layer"):
        read_any(path)


def test_crossed_sides_are_found_and_touching_ones_are_not():
    square = np.array([[0, 0], [4, 0], [4, 4], [0, 4.0]])
    assert rings.crossing([square, square + np.array([4, 1])]) is None
    assert rings.crossing([square[[0, 1, 3, 2]]]) is not None
