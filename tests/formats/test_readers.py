"""The public readers, against lasio, segyio and values known by construction."""

import lasio
import numpy as np
import pytest
import segyio
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from geozoo import InputError, formats
from geozoo.formats.files import read_any
from geozoo.formats.segy_writer import write_segy
from geozoo.studies.inputs import Inputs
from geozoo.studies.seismic import HeaderKeys
from geozoo.studies.volumes import open_volume

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LAS = """~V
VERS. 2.0 :
WRAP. NO :
~W
STRT.F 1004 :
STOP.F 1000 :
STEP.F -1 :
NULL. -999.25 :
WELL. North 1 : well
EKB.F 100 :
~C
DEPT.F :
DT.US/F :
RHOB.G/CC :
TEMP.F :
~A
1004 100 2.30 150
1003 90 -999.25 149
1002 80 2.40 148
1001 85 2.45 147
1000 95 2.50 146
"""


@pytest.fixture
def write(tmp_path):
    def write(text, name="a.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


def cube(path, spacing=25.0, title="A cube", kept=slice(None)):
    inline, crossline = np.indices((3, 4)).reshape(2, -1)[:, kept]
    traces = np.random.default_rng(0).normal(size=(12, 20))[kept]
    geometry = [10 + inline, 100 + 2 * crossline, 5e5 + spacing * crossline, 6e6 + spacing * inline]
    write_segy(path, traces, 1000 + 4.0 * np.arange(20), title, geometry)
    return path


def test_a_table_is_converted_and_named_without_its_units(write):
    path = write("Station,DepthFt,x [km],field (nT),count\nA1,100,1.5,30,7\nB2,200,2.5,-999.25,8\n")
    table = formats.read_table(path)
    assert table.to_dict("list") == {
        "Station": ["A1", "B2"],
        "Depth": pytest.approx([30.48, 60.96]),
        "x": [1500, 2500],
        "field": pytest.approx([30, np.nan], nan_ok=True),
        "count": [7, 8],
    }
    assert list(table.attrs["units"].values()) == [None, "m", "m", "nT", None]
    assert table.attrs["headings"]["x"] == "x [km]"


def test_units_come_from_the_header_or_the_caller(write):
    path = write("# Depths in feet\ndepth,gap\n100,1\n200,2\n")
    assert formats.read_table(path)["depth"].tolist() == pytest.approx([30.48, 60.96])
    table = formats.read_table(path, units={"depth": "", 2: "km"})
    assert table.to_numpy().tolist() == [[100, 1000], [200, 2000]]


def test_angles_become_signed_degrees(write):
    path = write("lat,lon,g\n43d30'00N,110d15'00W,1\n10d00'00S,5d30'00E,2\n")
    table = formats.read_table(path, columns=["lat", "lon"])
    assert table.to_numpy().tolist() == [[43.5, -110.25], [-10, 5.5]]


def test_an_ambiguous_mark_is_refused_until_it_is_settled(write):
    path = write("x;count\n1;3.500\n2;4.250\n")
    with pytest.raises(InputError, match="decimals or thousands"):
        formats.read_table(path)
    assert formats.read_table(path, decimal=",")["count"].tolist() == [3500, 4250]


def test_a_bad_cell_is_named_and_its_column_can_be_left_out(write):
    path = write("x,g\n1,2.5\n2,3.5\n3,oops\n4,1.5\n")
    with pytest.raises(InputError, match="line 4"):
        formats.read_table(path)
    assert list(formats.read_table(path, columns=["x"])) == ["x"]


def test_a_measurement_is_never_passed_on_as_text(write):
    path = write("x,gravity (mGal)\n1,1.25-\n2,3.75-\n3,0.5-\n")
    with pytest.raises(InputError, match="line 2, column 'gravity'"):
        formats.read_table(path)


def test_a_marker_gets_the_warning_that_a_study_gives(write):
    path = write("x (m),gravity (mGal)\n1,-2\n2,-3\n3,9999.99\n4,-1\n5,-2\n")
    inputs = Inputs(path.parent)
    inputs.source("stations", read_any(path)).required("anomaly", 2, "mGal")
    with pytest.warns(UserWarning, match="mark no value"):
        table = formats.read_table(path)
    assert table.attrs["warnings"] == inputs.warnings
    assert table["gravity"].isna().tolist() == [False, False, True, False, False]


@given(values=st.lists(st.floats(-90, 90), min_size=2, max_size=8), mark=st.sampled_from(".,"))
def test_written_numbers_come_back(tmp_path_factory, values, mark):
    path = tmp_path_factory.mktemp("table") / "a.csv"
    rows = [f"{row};{value:.5f}".replace(".", mark) for row, value in enumerate(values)]
    path.write_text("\n".join(["row;gap (km)", *rows]))
    np.testing.assert_allclose(formats.read_table(path)["gap"], 1000 * np.array(values), atol=0.006)


def test_logs_match_lasio_in_order_of_depth(write):
    path = write(LAS, "a.las")
    logs = formats.read_las(path)
    peer = lasio.read(path).df().sort_index()
    np.testing.assert_allclose(logs.index, 0.3048 * peer.index)
    np.testing.assert_allclose(logs, peer * [1 / 0.3048, 1000, 1])
    assert logs.attrs["units"] == {"DEPT": "m", "DT": "us/m", "RHOB": "kg/m3", "TEMP": "F"}
    assert (logs.attrs["well"], logs.attrs["datum"]) == ("North 1", pytest.approx(30.48))
    assert list(formats.read_las(path, columns=["rhob", "dept"])) == ["RHOB"]


def test_logs_warn_of_an_impossible_value_and_a_wrong_unit(write):
    with pytest.warns(UserWarning, match="cannot be a density"):
        logs = formats.read_las(write(LAS.replace("2.40", "24.0"), "a.las"))
    assert logs["RHOB"].count() == 3
    path = write(LAS.replace("G/CC", "K/M3"), "b.las")
    with pytest.warns(UserWarning, match="unlikely for a density"):
        formats.read_las(path)
    assert formats.read_las(path, units={"RHOB": "g/cm3"})["RHOB"].max() == 2500


def test_a_cube_matches_segyio(tmp_path):
    path = cube(tmp_path / "a.sgy")
    seismic = formats.read_segy(path)
    with segyio.open(path) as peer:
        np.testing.assert_array_equal(seismic, segyio.tools.cube(peer))
        np.testing.assert_array_equal(seismic["inline"], peer.ilines)
        np.testing.assert_array_equal(seismic["crossline"], peer.xlines)
        np.testing.assert_array_equal(seismic["time"], peer.samples)
    trace = seismic.sel(inline=11, crossline=104)
    assert (trace["x"], trace["y"]) == (500_050, 6_000_025)
    part = formats.read_segy(path, inlines=(11, 12), polarity="reverse")
    xr.testing.assert_equal(part, -seismic.sel(inline=[11, 12]))


def test_headers_can_be_overridden(tmp_path):
    path = cube(tmp_path / "a.sgy")
    seismic = formats.read_segy(path, first_sample_ms=0, sample_interval_ms=2, xy_unit="ft")
    assert seismic["time"][-1] == 38
    assert seismic["x"].min() == pytest.approx(5e5 * 0.3048)
    assert formats.read_segy(path, domain="depth", depth_unit="ft")["depth"][0] == 304.8
    assert formats.read_segy(path, inline_byte=193, crossline_byte=189).shape == (4, 3, 20)


def test_a_missing_trace_is_nan(tmp_path):
    seismic = formats.read_segy(cube(tmp_path / "a.sgy", kept=np.arange(12) != 5))
    assert np.argwhere(seismic.isnull().all("time").values).tolist() == [[1, 1]]


def test_gathers_are_read_in_order(tmp_path):
    path = cube(tmp_path / "a.sgy", kept=np.repeat(np.arange(12), 2))
    with pytest.raises(InputError, match="gather=True"):
        formats.read_segy(path)
    seismic = formats.read_segy(path, gather=True, inlines=(11, 11), crosslines=(100, 100))
    assert seismic["trace"].values.tolist() == [9, 10]
    with segyio.open(path, ignore_geometry=True) as peer:
        np.testing.assert_array_equal(seismic, peer.trace.raw[8:10])


def test_seismic_gets_the_warnings_that_a_study_gives(tmp_path):
    path = cube(tmp_path / "a.sgy", spacing=82.5)
    inputs = Inputs(tmp_path)
    open_volume(inputs, "a.sgy", HeaderKeys(), None)
    with pytest.warns(UserWarning, match='xy_unit = "ft"'):
        assert formats.read_segy(path).attrs["warnings"] == inputs.warnings


def test_a_grid_runs_east_and_north_in_metres(write):
    header = "ncols 3\nnrows 2\nxllcenter 100\nyllcenter 500\ncellsize 50\nNODATA_value -9999\n"
    path = write(header + "1 2 3\n4 -9999 6\n", "a.asc")
    grid = formats.read_grid(path, unit="km")
    np.testing.assert_array_equal(grid, [[4000, np.nan, 6000], [1000, 2000, 3000]])
    assert grid["x"].values.tolist() == [100, 150, 200]
    assert grid["y"].values.tolist() == [500, 550]
    in_feet = formats.read_grid(path, crs="EPSG:2263")
    assert in_feet["x"][0] == pytest.approx(100 * 1200 / 3937)
    assert formats.read_grid(path, crs="EPSG:4326").dims == ("latitude", "longitude")


def test_a_rotated_grid_has_each_nodes_place(write):
    header = "-996 2 10 20\n0 20 0 20\n3 30 0 0\n0 0 0 0 0 0 0\n"
    grid = formats.read_grid(write(header + "1 2 3 4 5 6\n", "a.irap"))
    node = grid.isel(row=0, column=2)
    assert (node, node["x"], node["y"]) == (3, pytest.approx(10 * 3**0.5), pytest.approx(10))


def test_a_wrong_file_or_option_says_what_to_give(write, tmp_path):
    table = write("x,y\n1,2\n3,4\n")
    logs = write(LAS, "a.las")
    seismic = cube(tmp_path / "a.sgy")
    for reader, path, options, advice in [
        (formats.read_table, seismic, {}, "read_segy"),
        (formats.read_segy, logs, {}, "read_las"),
        (formats.read_las, table, {}, "read_table"),
        (formats.read_grid, table, {}, "read_table"),
        (formats.read_grid, np.zeros(3), {}, "takes the path"),
        (formats.read_table, table, {"units": "m"}, "units takes"),
        (formats.read_table, table, {"columns": ["z"]}, "no column 'z'"),
        (formats.read_table, table, {"lines": 3}, "first and the last"),
        (formats.read_las, logs, {"units": {"DT": "furlongs"}}, "not known"),
        (formats.read_segy, seismic, {"polarity": "upside"}, "polarity must be"),
        (formats.read_segy, seismic, {"x_byte": 300}, "1 to 237"),
        (formats.read_segy, seismic, {"sample_interval_ms": -4}, "positive"),
        (formats.read_segy, seismic, {"inlines": (1, 2)}, "inlines are 10 to 12"),
    ]:
        with pytest.raises(InputError, match=advice):
            reader(path, **options)


def test_numbered_rows_from_r_keep_their_headings(tmp_path):
    path = tmp_path / "gravity.txt"
    path.write_text('"x" "g"\n"1" 0 -1.5\n"2" 50 -1.7\n"3" 100 -2\n')
    table = formats.read_table(path)
    assert table["x"].tolist() == [0, 50, 100]
    assert table["g"].tolist() == [-1.5, -1.7, -2]
