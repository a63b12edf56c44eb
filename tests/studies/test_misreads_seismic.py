"""SEG-Y whose headers are wrong or unusual, text traces, and horizons in any form."""

import numpy as np
import pyproj
import pytest
import segyio
import xarray as xr

from geozoo import InputError
from geozoo.formats.grid import Grid
from geozoo.formats.grid_writers import north_up, write_geotiff, write_zmap
from geozoo.studies.horizons import read_picks
from geozoo.studies.inputs import Inputs
from geozoo.studies.seismic import TraceKeys, read_trace
from geozoo.studies.survey.keys import HorizonKeys
from geozoo.studies.volumes import open_volume

AMPLITUDES = np.random.default_rng(0).normal(0, 0.02, (72, 65)).astype("f4")
LINES = np.argwhere(np.ones((8, 9))) + np.array([100, 400])
XY = np.array([6e5, 61e5]) + (LINES - LINES[0]) @ np.array([[20, 15], [-15, 20]])


def write(folder, text="", binary=(), trace=(), xy=XY, places=(189, 193, 181, 185), code=5):
    """A cube by segyio, with these two-byte values put in its headers afterwards."""
    spec = segyio.spec()
    spec.format, spec.samples, spec.tracecount = code, 4.0 * np.arange(65), 72
    with segyio.create(path := folder / "a.sgy", spec) as file:
        file.text[0] = segyio.tools.create_text_header({1: text})
        for i, values in enumerate(np.c_[LINES, 100 * xy].round().astype(int).tolist()):
            file.trace[i] = AMPLITUDES[i].copy()
            standard = {71: -100, 109: 1900, 115: 65, 117: 4000}
            file.header[i] = standard | dict(zip(places, values, strict=True)) | dict(trace)
    raw = bytearray(path.read_bytes())
    for byte, value in dict(binary).items():
        raw[byte - 1 : byte + 1] = value.to_bytes(2)
    path.write_bytes(raw)


def check(folder, **keys):
    """Assert that the cube is read rightly, and return the warnings."""
    inputs, options = Inputs(folder), TraceKeys(file="a.sgy", **keys)
    file, lattice = open_volume(inputs, "a.sgy", options, None)
    assert (lattice.inline[0], lattice.crossline[-1], file.is_depth) == (100, 408, False)
    assert np.c_[lattice.east.ravel(), lattice.north.ravel()] == pytest.approx(XY, abs=0.01)
    trace = read_trace(
        inputs, "stacks", options.model_copy(update={"inline": 101, "crossline": 402})
    )
    assert trace.time[[0, -1]].tolist() == [1900, 2156]
    assert trace.amplitude == pytest.approx(AMPLITUDES[11], rel=1e-5)
    return " ".join(inputs.warnings)


@pytest.mark.parametrize(
    "options",
    [
        {"places": (9, 21, 181, 185)},
        {"places": (181, 185, 73, 77)},
        {"places": (25, 41, 181, 185), "text": "INLINE: BYTES 25-28, XLINE: BYTES 41-44"},
        {"text": "INLINE: BYTES 9-12, XLINE: BYTES 21-24"},
        {"text": "BYTE 189 INLINE BYTE 193 CROSSLINE BYTE 181 CDP X BYTE 185 CDP Y"},
        {"places": (189, 193, 185, 181), "text": "CDP X AT BYTE 185, CDP Y AT BYTE 181"},
        {"places": (189, 193, 81, 85), "text": "X COORDINATE: BYTES 81-84, Y: BYTES 85-88"},
        {"xy": XY / 0.3048, "text": "COORDINATE UNITS: FEET"},
        {"binary": {3255: 2}, "text": "XY IN METRES, UTM; ELEVATIONS IN FEET"},
        {"binary": {3221: 190}},
        {"binary": {3501: 0x4040, 3503: 0x4040, 3505: 0x4040, 3507: 0x4040}},
        {"text": "PSDM STRETCHED TO TIME. WATER DEPTH RANGE 90-120 M"},
        {"code": 1},
    ],
    ids=str,
)
def test_headers_that_settle_it(tmp_path, options):
    write(tmp_path, **options)
    assert check(tmp_path) == ""


@pytest.mark.parametrize(("code", "label", "name"), [(5, 1, "ieee"), (1, 5, "ibm")])
def test_floats_under_the_wrong_label(tmp_path, code, label, name):
    write(tmp_path, binary={3225: label}, code=code)
    assert f"read as {name.upper()}" in check(tmp_path)
    assert check(tmp_path, sample_format=name) == ""


@pytest.mark.parametrize(
    ("options", "message", "keys"),
    [
        ({"trace": {71: 0}}, "xy_scalar = -100", {"xy_scalar": -100}),
        ({"trace": {71: -10}}, "unlikely bin.*xy_scalar = -100", {"xy_scalar": -100}),
        ({"binary": {3255: 2}}, 'xy_unit = "m"', {"xy_unit": "m"}),
        ({"xy": XY / 0.3048}, 'xy_unit = "ft"', {"xy_unit": "ft"}),
        ({"binary": {3217: 2000}}, "sample_interval_ms", {"sample_interval_ms": 4}),
        ({"text": "PSDM FULL STACK IN DEPTH"}, "sample_interval_ms", {"sample_interval_ms": 4}),
        ({"text": "KIRCHHOFF PSDM"}, "sample_interval_ms", {"sample_interval_ms": 4}),
        (
            {"trace": {109: 0}, "text": "FIRST SAMPLE: 1900 MS"},
            "first_sample_ms = 1900",
            {"first_sample_ms": 1900},
        ),
        (
            {"places": (25, 41, 181, 185)},
            "cover an area.*inline_byte",
            {"inline_byte": 25, "crossline_byte": 41},
        ),
        ({"text": "SEG REVERSE POLARITY"}, "Give polarity", {"polarity": "reverse"}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_advice_gives_the_right_cube(tmp_path, options, message, keys):
    write(tmp_path, **options)
    inputs, plain = Inputs(tmp_path), TraceKeys(file="a.sgy", trace=1)
    with pytest.raises(InputError, match=message):
        open_volume(inputs, "a.sgy", plain, None)
        read_trace(inputs, "stacks", plain)
        raise InputError(" ".join(inputs.warnings))
    assert check(tmp_path, **keys) == ""


def test_a_depth_cube_in_feet_on_a_map_in_metres(tmp_path):
    write(tmp_path, "SAMPLE INTERVAL: 4 FT. X,Y IN METERS")
    file, lattice = open_volume(Inputs(tmp_path), "a.sgy", TraceKeys(file="a.sgy"), None)
    assert (file.is_depth, file.times(0)[1], lattice.east[0, 0]) == (
        True,
        pytest.approx(0.3048 * 1904),
        6e5,
    )


@pytest.mark.parametrize("scale", [1, 1e6])
@pytest.mark.parametrize("lead", [[], [LINES], [XY], [LINES, XY], [XY, LINES]], ids=len)
def test_text_traces_with_any_columns_of_position(tmp_path, lead, scale):
    values = (scale * AMPLITUDES.astype(float)).round(6 if scale == 1 else 0)
    np.savetxt(tmp_path / "a.txt", np.hstack([*lead, values]), "%.10g")
    keys = {"file": "a.txt", "first_sample_ms": 0, "sample_interval_ms": 4}
    keys |= {"inline": 101, "crossline": 402} if len(lead) == 2 else {"trace": 12}
    if scale > 1 and not lead:  # whole numbers throughout
        with pytest.raises(InputError, match="position_columns"):
            read_trace(Inputs(tmp_path), "stacks", TraceKeys(**keys))
        keys["position_columns"] = 0
    assert read_trace(Inputs(tmp_path), "stacks", TraceKeys(**keys)).amplitude == pytest.approx(
        values[11]
    )


def plane(xy):
    return 2000 + 0.1 * (xy[..., 0] - 6e5) + 0.05 * (xy[..., 1] - 61e5)


def picks(folder, name, system=None, **keys):
    options = HorizonKeys(file=name, sd_ms=4, **keys)
    return read_picks(Inputs(folder, crs=system), options, LINES, XY, np.array([1900, 2156]))[0]


def test_a_horizon_from_a_grid_in_either_system(tmp_path):
    middle = pyproj.Transformer.from_crs("EPSG:23031", "EPSG:32631")
    grid = Grid(np.zeros((60, 60)), XY[0] - 600, np.array([[0, 20], [20, 0]]))
    write_zmap(tmp_path / "a.dat", north_up(Grid(-plane(grid.nodes()), grid.origin, grid.steps)))
    assert picks(tmp_path, "a.dat") == pytest.approx(plane(XY), abs=0.01)
    old = np.stack(middle.transform(*grid.nodes().T, direction="INVERSE")).T
    write_geotiff(
        tmp_path / "a.tif", north_up(Grid(plane(old), grid.origin, grid.steps, crs="EPSG:32631"))
    )
    assert picks(tmp_path, "a.tif", "EPSG:23031") == pytest.approx(plane(XY), abs=0.01)


OPENWORKS = "@File_Version: 4\n#Horizon_data_domain__-> {}\n#End_of_Horizon_ASCII_Header_"


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("il xl x y owt", 0.5),
        (OPENWORKS.format("TIME"), 1),
        (OPENWORKS.format("DEPTH"), None),
        ("# Unit in depth: m\nil xl x y z", None),
        ("il xl x y tvdss", None),
    ],
)
def test_a_horizon_says_what_its_z_is(tmp_path, header, factor):
    rows = np.c_[LINES, XY, plane(XY) * (factor or 1)]
    np.savetxt(tmp_path / "a.txt", rows, "%.10g", header=header, comments="")
    if factor:
        assert picks(tmp_path, "a.txt") == pytest.approx(plane(XY))
        return
    with pytest.raises(InputError, match="is a depth") as refusal:
        picks(tmp_path, "a.txt")
    key = {"column": str(refusal.value).split('"')[-4], "unit": "ms"}
    assert picks(tmp_path, "a.txt", time=key) == pytest.approx(plane(XY))


@pytest.mark.parametrize(
    ("attributes", "factor"),
    [
        ({"long_name": "one-way time", "units": "ms"}, 0.5),
        ({"standard_name": "one_way_travel_time"}, 0.5),
        ({"long_name": "two-way time, from depth"}, 1),
        ({"long_name": "depth to top sand"}, None),
    ],
    ids=str,
)
@pytest.mark.parametrize("is_alone", [True, False])
def test_a_netcdf_horizon_says_what_its_z_is(tmp_path, attributes, factor, is_alone):
    grid = Grid(np.zeros((30, 30)), XY[0] - 300, np.array([[0, 20], [20, 0]]))
    x, y = grid.nodes()[0, :, 0], grid.nodes()[:, 0, 1]
    variables = {"z": (("y", "x"), (factor or 1) * plane(grid.nodes()), attributes)}
    variables |= {} if is_alone else {"quality": (("y", "x"), grid.values)}
    xr.Dataset(variables, {"x": x, "y": y}).to_netcdf(tmp_path / "a.nc", engine="scipy")
    if factor:
        assert picks(tmp_path, "a.nc") == pytest.approx(plane(XY), abs=1)
    else:
        with pytest.raises(InputError, match="is a depth"):
            picks(tmp_path, "a.nc")


@pytest.mark.parametrize(
    "text",
    [
        "INLINE AT BYTE 193, CROSSLINE AT BYTE 189",
        "BYTES 189-192: XLINE NUMBER, BYTES 193-196: INLINE NUMBER",
        "HEADER BYTES: IL = 193, XL = 189",
        "IN-LINE BYTE LOCATION 193; CROSS-LINE BYTE LOCATION 189",
    ],
)
def test_line_numbers_that_the_text_header_swaps(tmp_path, text):
    write(tmp_path, text, places=(193, 189, 181, 185))
    assert "inline_byte = 189 and crossline_byte = 193" in check(tmp_path)
    write(tmp_path, text)  # the text is stale
    assert check(tmp_path, inline_byte=189, crossline_byte=193) == ""
