"""What a run on synthetic seismic writes lies on that seismic, as other libraries read both."""

import numpy as np
import pyproj
import pytest
import segyio
import xarray as xr

from geozoo import studies

US_FOOT = 1200 / 3937
GRIDS = {
    "metres": ("EPSG:32614", 1.0, 0, (600_000, 3_350_000)),
    "feet": ("EPSG:2277", US_FOOT, 0, (3_100_000, 10_070_000)),
    "rotated": ("EPSG:32614", 1.0, 35, (600_000, 3_350_000)),
}
pytestmark = pytest.mark.parametrize("grid", GRIDS)


def regrid(path, grid):
    """Moves the traces, and returns each one's x and y by its inline and crossline."""
    _, unit, degrees, origin = GRIDS[grid]
    with segyio.open(path, "r+", ignore_geometry=True) as file:
        lines = np.column_stack([file.attributes(byte)[:] for byte in (189, 193)])
        offsets = (
            25 / unit * (lines - lines.min(axis=0)) @ [1, 1j] * np.exp(1j * np.radians(degrees))
        )
        places = np.round(origin + np.column_stack([offsets.real, offsets.imag]), 1)
        file.bin[3255] = 1 if unit == 1 else 2
        for number, (x, y) in enumerate(np.round(10 * places).astype(int)):
            file.header[number].update({71: -10, 73: x, 77: y, 181: x, 185: y, 233: number + 7})
    return dict(zip(map(tuple, lines.tolist()), places, strict=True))


def assert_overlays(path, name, places, grid):
    system, unit, _, _ = GRIDS[grid]
    found = xr.load_dataset(path)
    mapping = found[found[name].attrs["grid_mapping"]]
    assert pyproj.CRS.from_cf(mapping.attrs) == pyproj.CRS(system)
    assert found["x"].attrs["units"] == ("m" if unit == 1 else "US_survey_foot")
    nodes = found[["x", "y"]].to_dataframe().reset_index()
    for node in nodes.itertuples():
        assert [node.x, node.y] == pytest.approx(places[node.inline, node.crossline], abs=0.1)


def test_impedance_keeps_its_inputs_headers_unit_and_system(tmp_path, edit, grid):
    study = studies.example("impedance-line", tmp_path)
    places = regrid(tmp_path / "line.sgy", grid)
    edit(study, "[inversion]", f'crs = "{GRIDS[grid][0]}"\n[inversion]')
    studies.run(study, tmp_path / "out", progress=False)
    paths = tmp_path / "line.sgy", tmp_path / "out" / "impedance.sgy"
    theirs, ours = (segyio.open(path, ignore_geometry=True) for path in paths)
    with theirs, ours:
        assert ours.bin[3255] == theirs.bin[3255]
        assert ours.bin[segyio.BinField.SEGYRevision] == 1
        for byte in (71, 73, 77, 181, 185, 189, 193, 233):
            assert (ours.attributes(byte)[:] == theirs.attributes(byte)[:]).all()
    assert_overlays(tmp_path / "out" / "impedance.nc", "impedance", places, grid)


def test_a_surveys_maps_keep_its_unit_and_system(tmp_path, edit, grid):
    study = studies.example("sand-map", tmp_path)
    places = regrid(tmp_path / "cube.sgy", grid)
    study.write_text(study.read_text().partition("[decision]")[0])
    crop = "inlines = [100, 105]\ncrosslines = [400, 404]"
    edit(study, "[survey]", f"[survey]\n{crop}")
    edit(study, "[[stacks]]", f'[[stacks]]\ncrs = "{GRIDS[grid][0]}"')
    studies.run(study, tmp_path / "out", progress=False)
    assert_overlays(tmp_path / "out" / "maps.nc", "net_sand_p50", places, grid)
    for x, y, inline, crossline in np.loadtxt(tmp_path / "out" / "maps.xyz")[:, :4]:
        assert [x, y] == pytest.approx(places[inline, crossline], abs=0.1)
