"""Geosoft, ICGEM, ASEG-GDF2, MGD77T, WITSML, RMS and dense PEST files, whole and damaged."""

import struct
import zlib
from contextlib import suppress

import harmonica
import numpy as np
import pytest
import rasterio
from hypothesis import given, settings
from hypothesis import strategies as st

from geozoo import InputError, formats
from geozoo.formats import deviation, headings
from geozoo.formats.files import read_any
from geozoo.formats.grids import read_grid
from geozoo.formats.inspection import inspect
from geozoo.formats.matrices import read_matrix
from validation import _field_samples as samples
from validation._samples import SOUTH_WEST, heights
from validation.inputs_damaged import damaged

SEEDS = st.integers(0, 999)
SHAPES = st.tuples(st.integers(2, 9), st.integers(2, 9))
ANGLES = st.sampled_from([0, 30, -100])
ROWS = np.array([[1000.5, 2000.25, -10.97], [1001.5, 2001.25, np.nan], [1002.5, 2002.25, 3.5]])


def assert_in_place(grid, values, angle):
    turn = np.exp(1j * np.radians(angle))
    rows, columns = np.indices(values.shape)
    nodes = (columns * samples.STEP[0] + 1j * rows * samples.STEP[1]).ravel() * turn
    found = grid.at(SOUTH_WEST + np.c_[nodes.real, nodes.imag])
    assert found == pytest.approx(values.ravel(), abs=1e-3, nan_ok=True)


@pytest.mark.parametrize("sense", samples.SENSES)
@settings(max_examples=6)
@given(SEEDS, SHAPES, st.booleans(), ANGLES)
def test_gxf_in_every_sense(tmp_path_factory, sense, seed, shape, compressed, angle):
    values = heights(seed, shape)
    values[0] = values[0, 0]  # a run, which is compressed
    samples.as_gxf(path := tmp_path_factory.mktemp("gxf") / "a", values, sense, compressed, angle)
    assert_in_place(read_grid(path), values, angle)


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("sense", [1, -2, 3, -4])
def test_gxf_agrees_with_gdal(tmp_path, sense, compressed):
    values = heights()
    values[0] = 12.5
    samples.as_gxf(tmp_path / "a.gxf", values, sense, compressed)
    with rasterio.open(tmp_path / "a.gxf") as file:
        theirs = file.read(1)[::-1]
    theirs[theirs < -1e11] = np.nan  # its dummies
    assert read_grid(tmp_path / "a.gxf").values == pytest.approx(theirs, abs=1e-3, nan_ok=True)


def test_gxf_gives_its_system_units_and_scale(tmp_path):
    more = (
        '#UNIT_LENGTH\nftUS,0.3048006096\n#MAP_PROJECTION\n"NAD83 / Texas Central (ftUS)"\n'
        'NAD83,6378137,0.0818,0\n#TRANSFORM\n2,5,"uGal"\n'
    )
    samples.as_gxf(path := tmp_path / "a.gxf", heights(), more=more)
    grid = formats.read_grid(path)
    assert (grid.attrs["crs"], grid.attrs["units"]) == ("EPSG:2277", "mGal")
    assert grid["x"][0] == pytest.approx(500_000 * 1200 / 3937)
    assert grid[0, 0] == pytest.approx((2 * heights()[0, 0] + 5) / 1000)
    path.write_text(path.read_text().replace("Texas Central (ftUS)", "*own"))
    assert "not one of EPSG's" in inspect(path)["notes"][0]


@pytest.mark.parametrize("kind", ["f4", "f8", "i4", "u4"])
@settings(max_examples=8)
@given(SEEDS, SHAPES, st.sampled_from([1, -1]), st.booleans(), ANGLES)
def test_geosoft_grids_agree_with_harmonica(
    tmp_path_factory, kind, seed, shape, order, compressed, angle
):
    path, values = tmp_path_factory.mktemp("grd") / "a.grd", heights(seed, shape)
    samples.as_geosoft(path, values, kind, order, compressed, angle)
    grid, theirs = read_grid(path), harmonica.load_oasis_montaj_grid(path)
    assert_in_place(grid, values, angle)
    places = [
        one.broadcast_like(theirs).values.ravel() for one in (theirs.easting, theirs.northing)
    ]
    assert grid.at(np.transpose(places)) == pytest.approx(
        theirs.values.ravel(), abs=1e-6, nan_ok=True
    )


def test_a_geosoft_grid_takes_its_system_from_beside_it_or_says_that_it_did_not(tmp_path):
    samples.as_geosoft(path := tmp_path / "a.grd", heights())
    (tmp_path / "a.grd.gi").write_bytes(b"\xd0\xcf")
    assert "a.grd.gi beside it" in inspect(path)["notes"][0]
    (tmp_path / "a.grd.xml").write_text(
        '<geosoft xmlns="http://www.geosoft.com/schema/geo"><dataset><georeference>'
        '<projection wellknown_epsg="32631"><units name="m"/></projection>'
        "</georeference></dataset></geosoft>"
    )
    grid = read_grid(path)
    assert (grid.crs, grid.findings) == ("EPSG:32631", ())


def test_packed_grids_cannot_swell_past_their_headers(tmp_path):
    samples.as_geosoft(path := tmp_path / "a.grd", heights(), compressed=True)
    block = bytes(16) + zlib.compress(bytes(10**7))
    table = struct.pack("<4iqi", 0, 2, 1, 0, 540, len(block))
    path.write_bytes(path.read_bytes()[:512] + table + block)
    with pytest.raises(InputError, match="damaged"):
        read_grid(path)
    path.write_text("#POINTS\n90000\n#ROWS\n90000\n#GTYPE\n3\n#GRID\n%%%\n")
    with pytest.raises(InputError, match="limit"):
        read_grid(path)
    path.write_text('#POINTS\n2\n#ROWS\n2\n#GTYPE\n5\n#GRID\n"""""~~~~~%%%%%\n')
    with pytest.raises(InputError, match="damaged"):
        read_grid(path)


@settings(max_examples=8)
@given(SEEDS, SHAPES)
def test_icgem_agrees_with_its_own_rows(tmp_path_factory, seed, shape):
    path, values = tmp_path_factory.mktemp("icgem") / "a.gdf", heights(seed, shape).round() / 100
    samples.as_icgem(path, values)
    grid = formats.read_grid(path)
    assert grid.values == pytest.approx(values, abs=1e-3, nan_ok=True)
    assert (grid["longitude"][1], grid["latitude"][0]) == pytest.approx((200.02, -10))
    assert set(formats.read_table(path)["height"]) == {1100}
    samples.as_icgem(path, values, "topography_grd", "meter")
    assert "height" not in formats.read_table(path)


@pytest.mark.parametrize("name", samples.TABLES)
@settings(max_examples=8)
@given(SEEDS, st.integers(2, 30))
def test_a_table_gives_back_its_rows(tmp_path_factory, name, seed, count):
    rows = np.random.default_rng(seed).uniform([1, 1, -90], [9000, 9000, 90], (count, 3)).round(2)
    rows[1, 2] = np.nan
    write, names = samples.TABLES[name]
    write(path := tmp_path_factory.mktemp("table") / name, rows)
    table = read_any(path)
    found = np.column_stack([table.numbers(table.find(one)) for one in names])
    assert found / [1, 1, 10 if name == "aseg.dat" else 1] == pytest.approx(rows, nan_ok=True)


@pytest.mark.parametrize("gap", ["", " ", "\t"])
@pytest.mark.parametrize("named", ["a.dat", "a.dfn"])
def test_aseg_takes_units_nulls_and_system_from_beside_it(tmp_path, gap, named):
    samples.as_aseg(tmp_path / "a.dat", ROWS, gap)
    (tmp_path / "a.met").write_text(f"PROJ{'GDA94 / MGA zone 54':40}GRS 1980\n")
    frame = formats.read_table(tmp_path / named)
    assert frame.to_numpy() == pytest.approx(ROWS, nan_ok=True)
    assert (frame.attrs["units"]["BOUGUER"], frame.attrs["crs"]) == ("mGal", "EPSG:28354")


def test_aseg_arrays_text_with_spaces_and_a_cut_record(tmp_path):
    (tmp_path / "a.dfn").write_text(
        "DEFN 1 ST=RECD,RT=DATA;RT:A4;SITE:A8;G:2F6.1:UNITS=mGal;SCBA267GU:F6.1;END DEFN\n"
    )
    (path := tmp_path / "a.dat").write_text(
        "DATAOld mill   1.5        20.0\nDATAFord       2.5   3.5  30.0\n"
    )
    frame = formats.read_table(path)
    assert list(frame["SITE"]) == ["Old mill", "Ford"]
    expected = [[1.5, np.nan, 2], [2.5, 3.5, 3]]
    assert frame.iloc[:, 1:].to_numpy() == pytest.approx(np.array(expected), nan_ok=True)
    path.write_text(path.read_text()[:-4])
    with pytest.raises(InputError, match="line 2: it does not fit"):
        read_any(path)


def test_mgd77t_without_headings_and_with_the_surveys_header(tmp_path):
    samples.as_mgd77t(path := tmp_path / "a.m77t", ROWS)
    lines = path.read_text().split("\n")
    for start in ([], ["SURVEY_ID\tFORMAT_77\tCENTER_ID", "A1\tMGD77T\t123", lines[0]]):
        path.write_text("\n".join(start + lines[1:]))
        table = read_any(path)
        assert table.guess(headings.FREE_AIR)[0].cells == ("-10.97", "", "3.50")
        assert (table.guess(["depth"])[0].unit, table.crs) == ("m", "EPSG:4326")


def test_an_rms_well_gives_its_head_and_both_depths(tmp_path):
    samples.as_rms_well(tmp_path / "a.w", ROWS)
    table = read_any(tmp_path / "a.w")
    assert table.facts == {"x": 500000.5, "y": 6000000.5, "datum": 25, "well": "A 1"}
    assert table.guess(deviation.DEPTH) == [table.find("MDEPTH")]
    assert table.find("TVDSS").depth_kind == "tvdss"


def test_witsml_1_3_and_a_trajectory_in_one_file(tmp_path):
    curves = "".join(
        f"<logCurveInfo><mnemonic>{name}</mnemonic><unit>{unit}</unit>"
        f"<columnIndex>{index}</columnIndex></logCurveInfo>"
        for name, unit, index in (("DT", "us/ft", 2), ("MD", "ft", 1))
    )
    stations = "".join(
        f'<trajectoryStation><md uom="ft">{md}</md><incl uom="rad">{md / 1000}</incl>'
        '<azi uom="dega">45</azi></trajectoryStation>'
        for md in (500, 100)
    )
    (path := tmp_path / "a.xml").write_text(
        f"<all><log><name>Sonic</name>{curves}<logData><data>1000,100</data></logData></log>"
        f"<trajectory><name>Plan</name><aziRef>true north</aziRef>{stations}</trajectory></all>"
    )
    with pytest.raises(InputError, match=r'Sonic, Plan\. Choose one with sheet = "Sonic"'):
        read_any(path)
    logs = formats.read_table(path, sheet="sonic")
    assert logs.iloc[0].to_dict() == pytest.approx({"MD": 304.8, "DT": 328.084})
    survey = formats.read_table(path, sheet="2")
    assert survey.iloc[0].tolist() == pytest.approx([30.48, 5.72958, 45])
    assert headings.north("Azimuth", read_any(path, sheet="2").header) == "true"


@pytest.mark.parametrize("name", ["a.xml", "a.asc.aux.xml"])
@pytest.mark.parametrize("entity", ['SYSTEM "other.txt"', '"1"'])
def test_xml_entities_are_never_expanded(tmp_path, name, entity):
    (tmp_path / "other.txt").write_text("1")
    (tmp_path / "a.asc").write_text("ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n5\n")
    (tmp_path / name).write_text(f"<!DOCTYPE logs [<!ENTITY a {entity}>]><logs>&a;</logs>")
    with pytest.raises(InputError, match="DOCTYPE"):
        inspect(tmp_path / name.removesuffix(".aux.xml"))


@settings(max_examples=6)
@given(SEEDS, SHAPES)
def test_a_dense_pest_matrix(tmp_path_factory, seed, shape):
    values = np.random.default_rng(seed).normal(size=shape)
    for name in ("a.jcb", "a.bin"):
        samples.by_pyemu(path := tmp_path_factory.mktemp("pest") / name, values)
        found = read_matrix(path)
        assert (found.values == values).all()
        assert (found.rows[1], found.columns[-1]) == ("o1", f"p{shape[1] - 1}")
    path.write_bytes(path.read_bytes()[:-3])
    with pytest.raises(InputError, match="cut short"):
        read_matrix(path)


@pytest.mark.parametrize("name", [*samples.GRIDS, *samples.TABLES, "a.bin"])
def test_damage_gives_a_message_and_a_cut_is_noticed_where_the_format_counts(tmp_path, name):
    path = tmp_path / name
    if name in samples.TABLES:
        samples.TABLES[name][0](path, ROWS)
    else:
        samples.GRIDS.get(name, samples.by_pyemu)(path, np.nan_to_num(heights()))
    for part in sorted(tmp_path.iterdir()):
        whole = part.read_bytes()
        for content in damaged(whole, 60, np.random.default_rng(0)):
            part.write_bytes(content)
            with suppress(InputError):
                assert inspect(path)["rows"] > 0
        part.write_bytes(whole)
    if name not in ("a.m77t", "a.rmswell"):
        path.write_bytes(path.read_bytes()[:-13])
        with pytest.raises(InputError):
            inspect(path)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.gdb", b"!CBD" + bytes(99), "Geosoft database.*Geosoft XYZ"),
        ("a.log", b"   1V1.00RECORD 8192Default" + bytes(99), "DLIS.*as LAS"),
        (
            "a.txt",
            b"/\tCG-5 SURVEY\n/\tSurvey name: a\n1 2 3456.789\n2 3 3456.9\n",
            "Scintrex.*drift",
        ),
        ("a.dat", b"/\t\tCG-6 Survey\n1 2 3456.789\n2 3 3456.9\n", "Scintrex"),
        ("a.sgy", b"VBS\0" + bytes(4000), "ZGY.*SEG-Y"),
        ("a.kml", b'<?xml version="1.0"?>\n<kml></kml>', "KML.*GeoPackage"),
        ("a.xml", b'<Log xmlns="a"></Log>', "WITSML 2"),
    ],
)
def test_a_known_format_is_named_with_how_to_export_it(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    for read in (inspect, read_any):
        with pytest.raises(InputError, match=message):
            read(tmp_path / name)
