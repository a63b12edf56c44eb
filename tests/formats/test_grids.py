"""Grids are written here by other libraries and read by ours, and the other way round."""

import struct
import sys

import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from zmapio import ZMAPGrid

from geozoo import InputError
from geozoo.formats import grid_writers
from geozoo.formats.grid import Grid
from geozoo.formats.grids import read_grid
from geozoo.formats.inspection import inspect
from validation._samples import EASTWARD, GRIDS, SOUTH_WEST, UTM, by_gdal, by_surfio, heights


def nodes_of(values):
    return Grid(values, SOUTH_WEST, EASTWARD).nodes().reshape(-1, 2)


@pytest.mark.parametrize("name", GRIDS)
@settings(max_examples=4)
@given(st.integers(0, 999), st.tuples(st.integers(2, 9), st.integers(2, 9)))
def test_each_value_is_read_in_its_place(tmp_path_factory, name, seed, shape):
    path, values = tmp_path_factory.mktemp("grid") / name, heights(seed, shape)
    GRIDS[name](path, values)
    grid = read_grid(path)
    assert grid.at(nodes_of(values)) == pytest.approx(values.ravel(), abs=1e-3, nan_ok=True)
    assert sorted(grid.values.shape) == sorted(shape)
    assert grid.crs == (UTM if name in list(GRIDS)[:3] else None)


def test_a_turned_irap_surface(tmp_path):
    by_surfio("ascii", 30)(tmp_path / "a.irap", heights())
    along_x = SOUTH_WEST + 300 * np.array([[np.cos(np.pi / 6), 0.5]])
    assert read_grid(tmp_path / "a.irap").at(along_x) == pytest.approx(heights()[0, 6], abs=1e-3)


@pytest.mark.parametrize("name", ["a.asc", "text.grd", "a.irap", "a.cps3"])
def test_a_text_grid_saved_on_windows(tmp_path, name):
    GRIDS[name](path := tmp_path / name, heights())
    text = path.read_text().replace(".", ",").replace("\n", "\r\n\r\n").swapcase()
    path.write_bytes(text.encode("utf-16"))
    found = read_grid(path).at(nodes_of(heights()))
    assert found == pytest.approx(heights().ravel(), abs=1e-3, nan_ok=True)


def test_esri_centres_and_zmap_fields_that_run_together(tmp_path):
    (path := tmp_path / "a").write_text(
        "ncols 2\nnrows 1\nxllcenter 10\nyllcenter 5\ncellsize 4\n1 2"
    )
    assert read_grid(path).nodes().tolist() == [[[10, 5], [14, 5]]]
    path.write_text(
        "@a, GRID, 2\n6, , 9999., 1, 1\n2, 2, 0, 1, 0, 1\n0,0,0\n@\n1001.51002.5\n1003.5 9999."
    )
    assert read_grid(path).values == pytest.approx(
        np.array([[1002.5, np.nan], [1001.5, 1003.5]]), nan_ok=True
    )


def test_a_plain_tiff_needs_its_world_file_and_bands_are_chosen(tmp_path):
    tifffile.imwrite(
        path := tmp_path / "a.tif", np.stack([heights(), heights(1)], -1), planarconfig="contig"
    )
    with pytest.raises(InputError, match='sheet = "1"'):
        read_grid(path)
    with pytest.raises(InputError, match=r"\.tfw"):
        read_grid(path, "2")
    (tmp_path / "a.tfw").write_text("50\n0\n0\n50\n500000\n6000000\n")
    assert read_grid(path, "2").at(nodes_of(heights())) == pytest.approx(
        heights(1).ravel(), nan_ok=True
    )


@pytest.mark.parametrize("name", GRIDS)
def test_a_grid_that_is_cut_short(tmp_path, name):
    GRIDS[name](path := tmp_path / name, heights(shape=(30, 30)))
    whole = path.read_bytes()
    for size in (30, 90, len(whole) // 2):
        path.write_bytes(whole[:size])
        with pytest.raises(InputError, match=name):
            inspect(path)


def test_a_damaged_number_and_a_huge_header_are_refused(tmp_path):
    header = "ncols 2\nnrows {}\nxllcorner 0\nyllcorner 0\ncellsize 1\n"
    for content, message in (
        (header.format(1).encode() + b"1 2x5", "'2x5' is not a number"),
        (header.format(10**9).encode(), "over the limit"),
        (
            struct.pack(">3i36xi", 32, -996, 10**5, 10**5).replace(b"\0" * 36, bytes(32))
            + bytes(60),
            "over the limit",
        ),
    ):
        (tmp_path / "a").write_bytes(content)
        with pytest.raises(InputError, match=message):
            read_grid(tmp_path / "a")


def test_a_file_cannot_lead_gdal_to_another(tmp_path):
    by_gdal("GTiff", UTM)(tmp_path / "other.tif", heights())
    rasterio.shutil.copy(tmp_path / "other.tif", tmp_path / "a.tif", driver="VRT")
    with pytest.raises(InputError, match="virtual raster"):
        read_grid(tmp_path / "a.tif")
    by_gdal("GTiff", UTM)(tmp_path / "b.tif", heights(1))
    (tmp_path / "b.tif.msk").write_text((tmp_path / "a.tif").read_text())
    assert np.array_equal(read_grid(tmp_path / "b.tif").values[::-1], heights(1), equal_nan=True)


def test_a_missing_extra_gives_the_install_command(tmp_path, monkeypatch):
    GRIDS["a.tif"](tmp_path / "a.tif", heights())
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(InputError, match=r'pip install "\.\[gis\]"'):
        read_grid(tmp_path / "a.tif")


@settings(max_examples=6)
@given(st.integers(0, 999), st.sampled_from([0, 15, 90, 200]), st.sampled_from([UTM, "EPSG:2263"]))
def test_other_libraries_place_what_is_written(tmp_path_factory, seed, angle, system):
    folder, values = tmp_path_factory.mktemp("out"), heights(seed)
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    steps = np.array([[0, 25], [50, 0]]) @ [[cos, sin], [-sin, cos]]
    grid = Grid(values, SOUTH_WEST, steps, "", system, "m", "depth")
    upright = grid_writers.north_up(grid)
    grid_writers.write_geotiff(folder / "a.tif", upright)
    grid_writers.write_zmap(folder / "a.zmap", upright)
    grid_writers.write_grids(folder / "a.nc", [upright])
    places = grid.nodes().reshape(-1, 2) / (1 if system == UTM else 1200 / 3937)
    expected = pytest.approx(values.ravel(), nan_ok=True)

    with tifffile.TiffFile(folder / "a.tif") as file:
        tags, pixels = file.geotiff_metadata, file.asarray()
    column, row = ((places - tags["ModelTiepoint"][3:5]) / tags["ModelPixelScale"][:2]).T
    assert pixels[(-row).astype(int), column.astype(int)] == expected
    assert f"EPSG:{int(tags['ProjectedCSTypeGeoKey'])}" == system

    with rasterio.open(folder / "a.nc") as file:
        assert np.ravel(list(file.sample(places))) == expected
        assert pyproj.CRS(file.crs.to_wkt()) == pyproj.CRS(system)

    zmap = ZMAPGrid(str(folder / "a.zmap"))
    nodes = np.column_stack([zmap.x_values.ravel(), zmap.y_values.ravel()])
    nearest = np.linalg.norm(nodes - places[:, None], axis=-1).argmin(axis=1)
    assert zmap.z_values.T.ravel()[nearest] == expected

    for name in ("a.tif", "a.zmap", "a.nc"):
        ours = read_grid(folder / name)
        assert (ours.crs, ours.values[*ours.index(places).round().astype(int).T]) == (
            system,
            expected,
        )


@pytest.mark.parametrize(("east", "warnings"), [(1025, 0), (1500, 1)])
def test_an_irap_header_is_checked_against_itself(tmp_path, east, warnings):
    path = tmp_path / "a.irap"
    path.write_text(f"-996 2 25 25\n1000 {east} 0 25\n2 0 1000 0\n0 0 0 0 0 0 0\n1 2 3 4\n")
    found = inspect(path)
    assert found["columns"]["x"]["max"] == 1025
    assert ["its spacing ends it at 1025, 25" in n for n in found["notes"]] == [True] * warnings
