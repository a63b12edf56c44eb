"""Every position goes one way: with its system, axis order, unit and vertical direction."""

import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr

from geozoo import InputError, formats
from geozoo.formats import georeference
from geozoo.studies.runner import prepare

US_FOOT = 1200 / 3937
EAST, NORTH = (one.ravel() for one in np.meshgrid(500.0 * np.arange(6), 500.0 * np.arange(5)))
ANOMALY = -2 - 9 * np.exp(-((EAST - 1250) ** 2 + (NORTH - 1000) ** 2) / 1e6)
POLAR = {
    "grid_mapping_name": "polar_stereographic",
    "standard_parallel": -71.0,
    "straight_vertical_longitude_from_pole": 0.0,
    "latitude_of_projection_origin": -90.0,
    "false_easting": 0.0,
    "false_northing": 0.0,
}


def converted(x, y, source, target="EPSG:4326"):
    return pyproj.Transformer.from_crs(source, target, always_xy=True).transform(x, y)


@pytest.fixture
def read(tmp_path):
    def prepared(heading, x, y, keys=""):
        rows = np.column_stack([x, y, ANOMALY])
        np.savetxt(tmp_path / "s.csv", rows, "%.8f", ",", header=f"{heading},bouguer", comments="")
        (tmp_path / "study.toml").write_text(
            'model = "basin"\n[density]\ncontrast_kg_m3 = -500\n[basin]\nregional = "constant"\n'
            f'[stations]\nfile = "s.csv"\nnoise_mgal = 0.2\n{keys}'
        )
        _, inputs, cases = prepare(tmp_path / "study.toml")
        return cases[0].problem.problem, " ".join(inputs.warnings)

    return prepared


def assert_at(stations, x, y, tolerance=0.01):
    assert np.sort(stations.x) == pytest.approx(np.sort(x), abs=tolerance)
    assert np.sort(stations.y) == pytest.approx(np.sort(y), abs=tolerance)


@pytest.mark.parametrize(
    "heading",
    [
        "# Positions: NAD27 (EPSG:4267)\nlongitude,latitude",
        "# Positions: NAD27 (EPSG:4267)\nx,y",
        "# Datum: EPSG 6267\nlon,lat",
        "# Datum NAD 27\n# Normal gravity: WGS84\nlon,lat",
        "lon_NAD27,lat_NAD27",
    ],
)
def test_degrees_are_on_the_datum_that_their_file_states(read, heading):
    x, y = 5e5 + EAST, 41e5 + NORTH
    degrees = converted(x, y, "EPSG:26911", "EPSG:4267")
    site = f'name = "A"\nlongitude_deg = {degrees[0][8]}\nlatitude_deg = {degrees[1][8]}'
    problem = read(heading, *degrees, f'crs = "EPSG:26911"\n[[sites]]\n{site}')[0]
    assert_at(problem.stations, x, y, 0.1)
    assert problem.sites["A"] == pytest.approx([x[8], y[8]], abs=0.1)


@pytest.mark.parametrize(
    ("header", "system"),
    [
        ("datum nad27 (epsg 6267)", None),
        ("Datum: NAD27 (EPSG 6267), projection EPSG 32054", "EPSG:32054"),
        ("Datum and projection: EPSG:32631", "EPSG:32631"),
        ("MAGNA-SIRGAS / Riohacha urban grid, EPSG:6267", "EPSG:6267"),
        ("Ellipsoid: EPSG 7022\nCRS: EPSG 23031 on EPSG 4230", "EPSG:23031"),
    ],
)
def test_a_datums_code_is_no_projection(header, system):
    assert georeference.in_text(header) == system


@pytest.mark.parametrize(
    ("heading", "system", "corner", "is_swapped"),
    [
        ("# X is northing, Y is easting\nX,Y", "EPSG:2180", (56e4, 43e4), True),
        ("# Easting (X), northing (Y)\nX,Y", "EPSG:2180", (56e4, 43e4), False),
        ("X (northing),Y (easting)", "EPSG:2180", (56e4, 43e4), True),
        ("X,Y", "EPSG:31467", (35e5, 55e5), True),
        ("X,Y", "EPSG:31467", (35e5, 55e5), False),
        ("easting,northing", "EPSG:2180", (56e4, 43e4), False),
    ],
)
def test_x_may_be_the_northing(read, heading, system, corner, is_swapped):
    places = corner[0] + EAST, corner[1] + NORTH
    problem, warnings = read(heading, *places[:: -1 if is_swapped else 1], f'crs = "{system}"')
    assert_at(problem.stations, *places)
    assert not warnings


def test_an_order_that_cannot_be_told_is_questioned_and_the_advice_works(read):
    places = 43e4 + NORTH, 56e4 + EAST
    assert 'write x = "Y" and y = "X"' in read("X,Y", *places, 'crs = "EPSG:2180"')[1]
    problem, warnings = read("X,Y", *places, 'crs = "EPSG:2180"\nx = "Y"\ny = "X"')
    assert_at(problem.stations, *places[::-1])
    assert not warnings


def test_positions_outside_their_systems_area(read):
    warnings = read("x,y", 41e5 + NORTH, 5e5 + EAST, 'crs = "EPSG:32611"')[1]
    assert "outside the area of WGS 84 / UTM zone 11N" in warnings
    assert "x and y swapped" in warnings
    degrees = converted(5e5 + EAST, 41e5 + NORTH, "EPSG:32611")
    assert "outside the area" in read("lon,lat", *degrees, 'crs = "EPSG:32613"')[1]
    assert not read("lon,lat", *degrees, 'crs = "EPSG:32612"')[1]


def test_feet_are_those_of_the_system_in_every_file_that_shares_it(read, tmp_path):
    x, y = 3e6 + EAST / US_FOOT, 1e7 + NORTH / US_FOOT
    (tmp_path / "b.csv").write_text(f"name,x,y,depth\nA,{x[14]},{y[14]},300\n")
    keys = 'crs = "EPSG:2277"\n[boreholes]\nfile = "b.csv"'
    problem = read("x (ft),y (ft)", x, y, keys)[0]
    assert_at(problem.stations, x * US_FOOT, y * US_FOOT)
    assert problem.boreholes.y == pytest.approx([y[14] * US_FOOT], abs=0.01)


@pytest.mark.parametrize(
    ("middle", "longitudes"),
    [
        (-117, np.arange(242.5, 243.5, 0.01)),
        (243, np.arange(-117.5, -116.5, 0.01)),
        (0, np.arange(3600) / 10),
        (0, np.arange(3601) / 10),
        (180, np.arange(3600) / 10 - 179.95),
    ],
)
def test_longitudes_wrap(read, tmp_path, middle, longitudes):
    def ground(longitude):
        return 500 + 2000 * np.clip((longitude - middle + 180) % 360 - 180, -0.2, 0.2)

    axes = {"lat": 14.9 + np.arange(4) / 10, "lon": longitudes}
    heights = np.tile(ground(longitudes), (4, 1))
    xr.Dataset({"z": (("lat", "lon"), heights)}, axes).to_netcdf(tmp_path / "g.nc")
    longitude = middle + (EAST - 1250) / 1e5
    window = f"window_deg = [{(middle - 1) % 360}, {(middle + 1) % 360}, 0, 90]"
    written = (longitude + 180) % 360 - 180 if middle == 180 else longitude
    problem, warnings = read(
        "lon,lat", written, 15 + NORTH / 1e5, f'{window}\n[ground]\nfile = "g.nc"'
    )
    assert np.sort(problem.stations.elevation) == pytest.approx(np.sort(ground(longitude)), abs=0.5)
    assert not warnings


def polar_grid(path, attrs, **others):
    """At Thwaites. The ground rises by 10 m in each km eastward, from 0 at the stations' west."""
    x, y = -15e5 + 500 * np.arange(-10, 20), -5e5 + 500 * np.arange(-10, 20)
    surface = ("row", "column"), np.tile((x + 15e5) / 100, (30, 1)), attrs
    axes = {
        "column": ("column", x / 1000, {"axis": "X", "units": "km"}),
        "row": ("row", y / 1000, {"standard_name": "projection_y_coordinate", "units": "km"}),
    }
    mappings = {name: ((), 0, stated) for name, stated in others.items()}
    xr.Dataset(mappings | {"z": surface}, axes).to_netcdf(path)


@pytest.mark.parametrize("named", ["own", "other: lat lon own: column row"])
@pytest.mark.parametrize(("positive", "sign"), [("up", 1), ("DOWN", -1)])
def test_a_cf_grid_mapping_and_direction(read, tmp_path, named, positive, sign):
    attrs = {"grid_mapping": named, "positive": positive}
    polar_grid(tmp_path / "g.nc", attrs, other=pyproj.CRS(3413).to_cf(), own=POLAR)
    degrees = converted(-15e5 + EAST, -5e5 + NORTH, "EPSG:3031")
    problem = read("lon,lat", *degrees, '[ground]\nfile = "g.nc"')[0]
    assert np.sort(problem.stations.elevation) == pytest.approx(np.sort(sign * EAST / 100), abs=0.1)


def test_metres_of_no_system_are_not_put_under_degrees(read, tmp_path):
    polar_grid(tmp_path / "g.nc", {})
    degrees = converted(-15e5 + EAST, -5e5 + NORTH, "EPSG:3031")
    with pytest.raises(InputError, match="names no coordinate system"):
        read("lon,lat", *degrees, '[ground]\nfile = "g.nc"')


@pytest.mark.parametrize(
    ("attrs", "encoding"),
    [
        ({"valid_range": [0.0, 30.0]}, {}),
        ({"valid_min": 0.0, "valid_max": 30.0}, {}),
        (
            {"valid_range": np.array([-20, 40], "i2")},
            {"dtype": "i2", "scale_factor": 0.5, "add_offset": 10.0, "_FillValue": -99},
        ),
    ],
)
def test_values_outside_their_valid_range_are_missing(tmp_path, attrs, encoding):
    values = ("y", "x"), [[-5.0, 0, 10], [20, 30, 35]], attrs
    data = xr.Dataset({"z": values}, {"x": [0, 1, 2], "y": [0, 1]})
    data.to_netcdf(tmp_path / "a.nc", encoding={"z": encoding})
    expected = pytest.approx([np.nan, 0, 10, 20, 30, np.nan], nan_ok=True)
    assert formats.read_grid(tmp_path / "a.nc").values.ravel() == expected
    assert formats.read_table(tmp_path / "a.nc")["z"].values == expected


@pytest.mark.parametrize(
    ("own", "key", "floor"),
    [
        ("EPSG:32631+5715", "", -300),
        ("EPSG:32631+6358", "", -300 * US_FOOT),
        ("EPSG:32631+5714", "", 300),
        ("EPSG:32631", 'crs = "EPSG:32631+5715"', -300),
    ],
)
def test_a_vertical_axis_of_depth(read, tmp_path, own, key, floor):
    place = {"transform": rasterio.Affine(500, 0, 499e3, 0, -500, 6004e3), "crs": own}
    with rasterio.open(
        tmp_path / "g.tif", "w", "GTiff", 12, 12, 1, dtype="float32", **place
    ) as file:
        file.write(np.full((12, 12), 300, "f4"), 1)
    keys = f'crs = "EPSG:32631"\n[ground]\nfile = "g.tif"\n{key}'
    problem = read("x,y", 5e5 + EAST, 6e6 + NORTH, keys)[0]
    assert problem.stations.elevation == pytest.approx(floor, abs=1e-3)
