"""Gravity, outlines, ground and boreholes as people have them, against the same in a clean file."""

import json
import re
import tomllib

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import rasterio
import shapely

from geozoo import InputError, studies
from geozoo.formats.grid import Grid
from geozoo.formats.grid_writers import north_up, write_geotiff, write_zmap
from geozoo.studies.basin.frame import read_coordinates
from geozoo.studies.basin.keys import StationsKeys
from geozoo.studies.inputs import Inputs
from geozoo.studies.runner import prepare

UTM = "EPSG:32712"
X, Y = (axis.ravel() for axis in np.meshgrid(4e5 + 500 * np.arange(6), 7e6 + 500 * np.arange(5)))
G = (-2 - 9 * np.exp(-((X - X.mean()) ** 2 + (Y - Y.mean()) ** 2) / 1e6)).round(3)
TO_DEGREES = pyproj.Transformer.from_crs(UTM, "EPSG:4326", always_xy=True)
LON, LAT = TO_DEGREES.transform(X, Y)  # west and south


def table(heading, *columns, gap=","):
    return "\n".join([heading, *(gap.join(map(str, row)) for row in zip(*columns, strict=True))])


CLEAN = table("x,y,anomaly", X, Y, G)


@pytest.fixture
def read(tmp_path):
    def prepared(stations=CLEAN, keys="", **files):
        for name, text in {"s": stations, **files}.items():
            (tmp_path / f"{name}.csv").write_text(text)
        (tmp_path / "study.toml").write_text(
            'model = "basin"\n[density]\ncontrast_kg_m3 = -500\n[basin]\ncell_size_m = 250\n'
            f'regional = "constant"\n[stations]\nfile = "s.csv"\n{keys}'
        )
        _, inputs, cases = prepare(tmp_path / "study.toml")
        return cases[0].problem.problem, " ".join(inputs.warnings)

    return prepared


def sexagesimal(degrees):
    minutes, seconds = np.divmod(np.abs(degrees) * 3600, 60)
    return (minutes // 60).astype(int), (minutes % 60).astype(int), seconds.round(4)


def spelled(degrees, letter):
    return [f"{d}\u00b0{m}'{s}{letter}" for d, m, s in zip(*sexagesimal(degrees), strict=True)]


@pytest.mark.parametrize(
    "stations",
    [
        table("x,y,gravity,BA", X, Y, 980_100 + G, G),
        table("x,y,Bouguer_ums2", X, Y, 10 * G),
        table("x,y,BouguerUgal", X, Y, 1000 * G),
        table("EASTINGFT,Northing_ft_NAD83,anomaly", X / 0.3048, Y / 0.3048, G),
        table("Coordinates in km; gravity in microgal\nx,y,anomaly", X / 1000, Y / 1000, 1000 * G),
        table("x;y;anomaly", X.astype(int), Y.astype(int), [f"{g:.3f}" for g in G], gap=";"),
        *(
            f"{CLEAN}\n400100,7000100,{null}"
            for null in (9999.99, 999.9, -99.99, -9999.25, -32768, 5432)
        ),
        f"{CLEAN}\n0,0,-5",
        table(
            "lon_deg,lon_min,lat_deg,lat_min,anomaly",
            np.trunc(LON),
            -LON % 1 * 60,
            np.trunc(LAT),
            -LAT % 1 * 60,
            G,
        ),
        table(
            "lon deg,lon min,lon sec,EW,lat deg,lat min,lat sec,NS,anomaly",
            *sexagesimal(LON),
            "W" * 30,
            *sexagesimal(LAT),
            "S" * 30,
            G,
        ),
        table(
            "anomaly,lat_m,lat_deg,lon_m,lon_deg",
            G,
            -LAT % 1 * 60,
            np.trunc(LAT),
            -LON % 1 * 60,
            np.trunc(LON),
        ),
        table("longitude,latitude,anomaly", spelled(LON, "W"), spelled(LAT, "S"), G),
        table("Longitude (deg W),Latitude (\u00b0S),anomaly", -LON, -LAT, G),
    ],
    ids=lambda text: text.split("\n")[0][:24] + text[-7:],
)
def test_stations_as_people_have_them(read, stations):
    found = read(stations, f'crs = "{UTM}"')[0].stations
    assert np.c_[found.x, found.y, found.anomaly] == pytest.approx(np.c_[X, Y, G], abs=0.01)


@pytest.mark.parametrize(
    ("stations", "advice"),
    [
        (
            table("x,y,anomaly", X, Y, 1000 * (G - 30)),
            'anomaly = { column = "anomaly", unit = "uGal" }',
        ),
        (table("x,y,anomaly", LON, LAT, G), 'crs = "EPSG:4326"'),
        (
            table(
                "x;y;anomaly",
                *(
                    [f"{v:,.0f}".replace(",", ".") for v in axis - axis.min() + 1000]
                    for axis in (X, Y)
                ),
                G.round().astype(int),
                gap=";",
            ),
            'decimal = ","',
        ),
    ],
    ids=["microgal", "degrees", "thousands"],
)
def test_advice_gives_the_right_stations(read, stations, advice):
    with pytest.raises(InputError) as refusal:
        read(stations)
    assert advice in str(refusal.value)
    found = read(stations, advice)[0].stations
    assert np.hypot(np.ptp(found.x), np.ptp(found.y)) == pytest.approx(
        np.hypot(2500, 2000), rel=0.01
    )
    assert np.ptp(found.anomaly) == pytest.approx(np.ptp(G), abs=1)


def test_observed_gravity_is_refused(read):
    with pytest.raises(InputError, match="observed gravity"):
        read(table("x,y,gravity", X, Y, 980_100 + G))
    assert "If it is observed" in read(table("x,y,g_obs", X, Y, 100 + G), 'anomaly = "g_obs"')[1]


SHORE = np.array([[0, 0], [2500, 0], [2500, 2000], [0, 2000]]) + np.array([4e5, 7e6])
ISLAND = np.array([[500, 500], [1000, 500], [1000, 1250], [500, 1250]]) + np.array([4e5, 7e6])


def geojson(*rings):
    corners = [np.column_stack(TO_DEGREES.transform(*ring.T)) for ring in rings]
    return json.dumps(shapely.geometry.mapping(shapely.Polygon(corners[0], corners[1:])))


@pytest.mark.parametrize(
    "outline",
    [
        table("polygon,x,y", "11112222", *np.vstack([SHORE, ISLAND]).T),
        table("x,y", *np.vstack([SHORE, SHORE[0], ISLAND]).T),
        table("", *np.vstack([SHORE, [999, 999], ISLAND, [999, 999]]).T, gap=" "),
        table("> shore", *SHORE.T) + table("\n> island", *ISLAND.T),
        table("x,y", *ISLAND.T) + table("\n", *SHORE[[2, 3, 0, 1]].T),
        geojson(SHORE, ISLAND),
    ],
    ids=["numbered", "closed", "999", "GMT", "blank line", "GeoJSON"],
)
def test_an_island_is_left_out(read, outline):
    problem, warnings = read(keys=f'crs = "{UTM}"\n[outline]\nfile = "o.csv"', o=outline)
    assert (problem.setup.grid.inside.sum(), "o.csv" in warnings) == (10 * 8 - 2 * 3, False)


def test_systems_are_never_mixed(read):
    with pytest.raises(InputError, match='crs = "EPSG'):
        read(keys='[outline]\nfile = "o.csv"', o=geojson(SHORE))
    other = np.array(pyproj.Transformer.from_crs(UTM, "EPSG:32713").transform(*SHORE.T))
    keys = '[outline]\nfile = "o.csv"\ncrs = "EPSG:32713"'
    problem, _ = read(keys=f'crs = "{UTM}"\n{keys}', o=table("x,y", *other))
    assert problem.outline == pytest.approx(SHORE, abs=0.01)
    _, warnings = read(keys=keys.replace("32713", "32712"), o=table("x,y", *SHORE.T))
    assert "files that name no system are taken to be too" in warnings


def test_web_mercator_is_warned_of(read):
    x, y = pyproj.Transformer.from_crs(UTM, "EPSG:3857").transform(X, Y)
    assert "1.13 times their size" in read(table("x,y,g", x, y, G), 'crs = "EPSG:3857"')[1]


def slope(x, y):
    return 800 + 0.1 * (x - 4e5) - 0.05 * (y - 7e6)


@pytest.mark.parametrize("line", ["", "profile_m = [[400000, 7000200], [402500, 7001700]]"])
def test_ground_from_a_geotiff_in_degrees_with_a_void(read, tmp_path, line):
    place = rasterio.Affine(0.001, 0, LON.min() - 0.05, 0, -0.001, LAT.max() + 0.05)
    degrees = place @ tuple(np.indices((130, 130))[::-1] + 0.5)
    heights = slope(*TO_DEGREES.transform(*degrees, direction="INVERSE"))
    heights[60, 60] = -32768
    with rasterio.open(
        tmp_path / "g.tif", "w", "GTiff", 130, 130, 1, "EPSG:4326", place, "float64"
    ) as file:
        file.write(heights, 1)
    problem, _ = read(keys=f'crs = "{UTM}"\n{line}\n[ground]\nfile = "g.tif"')
    x, y = problem.setup.grid.centres.T
    if line:
        x, y = (np.array([4e5, 7_000_200]) + x[:, None] * np.array([5, 3]) / np.sqrt(34)).T
    miss = np.sort(np.abs(problem.setup.columns[:, 4] - slope(x, y)))
    assert (miss[-2] < 0.1, miss[-1] < 5) == (True, True)  # one cell may lie beside the void
    assert np.ptp(problem.stations.elevation) > 100


def test_stations_from_a_grid_are_all_read_unless_thinned(tmp_path, read):
    grid = Grid(np.full((161, 201), -3.0), np.array([4e5, 7e6]), np.array([[0, 12.5], [12.5, 0]]))
    grid.values[::40, ::40] = G.reshape(5, 6)
    write_zmap(tmp_path / "g", north_up(grid))
    assert len(read((tmp_path / "g").read_text())[0].stations) == 161 * 201
    found = read((tmp_path / "g").read_text(), "every = 40")[0].stations
    order = np.lexsort([found.x, found.y])
    assert np.c_[found.x, found.y, found.anomaly][order] == pytest.approx(np.c_[X, Y, G], abs=1e-4)


def test_ground_that_lies_elsewhere(read, tmp_path):
    grid = Grid(np.ones((3, 3)), np.zeros(2), np.array([[0, 10], [10, 0]]))
    write_geotiff(tmp_path / "g.tif", north_up(grid))
    with pytest.raises(InputError, match="no values where they are needed"):
        read(keys='[ground]\nfile = "g.tif"')


TOPS = (
    "# Petrel well tops\n# Unit in depth: ft\nBEGIN HEADER\nX\nY\nZ\nSurface\nWell\nEND HEADER\n"
    '401000 7001000 500 "Clay" "A"\n401000 7001000 -1000 "Granite" "A"\n'
)


@pytest.mark.parametrize(
    ("holes", "keys"),
    [
        ("x,y,Depth (m TVDSS)\n401000,7001000,304.8", ""),
        ("x,y,depth_ft_asl\n401000,7001000,-1000", ""),
        (TOPS, 'where = { "Surface" = "Granite" }'),
    ],
    ids=["subsea", "height", "Petrel"],
)
def test_boreholes_counted_from_sea_level(read, holes, keys):
    stations, section = table("x,y,z,g", X, Y, [200] * 30, G), '[boreholes]\nfile = "b.csv"\n'
    if keys:
        with pytest.raises(InputError, match=keys):
            read(stations, section, b=holes)
    assert read(stations, section + keys, b=holes)[0].boreholes.depth == pytest.approx([504.8])


def test_backslashes_in_a_path(read, tmp_path):
    (tmp_path / "data").mkdir()
    holes = {"data/new": "x,y,depth\n401000,7001000,300"}
    assert read(keys='[boreholes]\nfile = "data\\new.csv"', **holes)[0].boreholes.depth == [300]


def test_the_inputs_are_drawn_and_not_overwritten(read, tmp_path):
    read(keys='[[sites]]\nname = "$a^$ <b>"\nx_m = 401000\ny_m = 7001000')
    assert "anomaly: 'anomaly' (guessed), -10.4" in studies.check(
        tmp_path / "study.toml", draw=tmp_path / "a.svg"
    )
    assert "Anomaly (mGal)" in (tmp_path / "a.svg").read_text()
    with pytest.raises(InputError, match=r"already holds a\.svg"):
        studies.check(tmp_path / "study.toml", draw=tmp_path / "a.svg")


@pytest.mark.parametrize(
    ("heading", "signs"),
    [
        ("# Longitude is positive west\nlon,lat", (-1, 1)),
        ("# West longitudes and south latitudes are positive\nlon,lat", (-1, -1)),
        ("# Longitude in degrees west, latitude in degrees north\nlon,lat", (-1, 1)),
        ("# Latitude: positive to the south; longitude: positive east\nlon,lat", (1, -1)),
        ("# West is positive\nlon,lat", (-1, 1)),
        ("# Longitude: east positive, west negative\nlon,lat", (1, 1)),
        ("# Longitude positive east negative west\nlon,lat", (1, 1)),
        ("# Longitude east positive west negative\nlon,lat", (1, 1)),
        ("# Declination is positive west\nlon,lat", (1, 1)),
        ("# Base at longitude 112 degrees west\nlon,lat", (1, 1)),
        ("Longitude (W),Latitude (N)", (-1, 1)),
        ("Longitude (E),Latitude (S)", (1, -1)),
        ("LONG_W,LAT_N", (-1, 1)),
        ("LONG_E,LAT_S", (1, -1)),
        ("West Longitude,North Latitude", (-1, 1)),
    ],
    ids=str,
)
def test_which_way_degrees_are_counted(tmp_path, heading, signs):
    (tmp_path / "g.csv").write_text(table(f"{heading},g", signs[0] * LON, signs[1] * LAT, G))
    drafted = tomllib.loads(studies.new("basin", [tmp_path], tmp_path).read_text())["stations"]
    for keys in (StationsKeys(file="g.csv"), StationsKeys(**drafted)):
        found = read_coordinates(Inputs(tmp_path).table("stations", keys), keys)
        assert found.values == pytest.approx(np.c_[LON, LAT])


ARCINFO = "Projection UTM\nZone 12\nDatum WGS84\nZunits {}\nUnits METERS\nYshift 10000000\n"


@pytest.mark.parametrize(
    ("prj", "height"),
    [
        (ARCINFO.format("FEET"), 304.8),
        (ARCINFO.format("3.28084"), 304.8),
        (ARCINFO.format("METERS"), 1000),
        (ARCINFO.format("NO"), 1000),
        (pyproj.CRS(f"{UTM}+8228").to_wkt("WKT1_ESRI"), 304.8),
    ],
    ids=["feet", "to the metre", "metres", "none", "WKT"],
)
def test_a_prj_gives_the_unit_of_heights(read, tmp_path, prj, height):
    (tmp_path / "g.prj").write_text(prj)
    grid = "ncols 4\nnrows 4\nxllcorner 398000\nyllcorner 6998000\ncellsize 2000\n" + "1000 " * 16
    problem, _ = read(keys=f'crs = "{UTM}"\n[ground]\nfile = "g.csv"', g=grid)
    assert problem.stations.elevation == pytest.approx(np.full(30, height))


def test_a_points_geometry_outranks_its_attributes(tmp_path):
    names = ["g", "n", "E", "offset", "lon"]
    shapes = shapely.to_wkb(shapely.points(X, Y))
    values = [G, *np.ones((4, 30))]
    pyogrio.raw.write(tmp_path / "p.shp", shapes, values, names, geometry_type="Point", crs=UTM)
    keys = StationsKeys(file="p.shp")
    found = read_coordinates(Inputs(tmp_path).table("stations", keys), keys)
    assert found.values == pytest.approx(np.c_[X, Y])


HIGH, HOLES = table("x,y,z,g", X, Y, [800] * 30, G), '[boreholes]\nfile = "b.csv"\n'


def hole(headings, values):
    title, _, headings = headings.rpartition("\n")
    return f"{title}\nname,x,y,{headings}\nB1,401000,7001000,{values}"


def drafted_depths(folder, holes, **answers):
    """By `new`, with its questions answered."""
    (folder / "s.csv").write_text(HIGH)
    (folder / "b.csv").write_text(holes)
    study = studies.new("basin", [folder / "s.csv", folder / "b.csv"], folder / "new")
    answers["contrast_kg_m3"] = -500
    study.write_text(
        re.sub(r'(?m)^(\w+) = "\?"', lambda m: f"{m[1]} = {answers.pop(m[1])}", study.read_text())
    )
    assert not answers
    return prepare(study)[2][0].problem.problem.boreholes.depth


@pytest.mark.parametrize(
    ("headings", "values"),
    [
        ("Total depth,Depth to bedrock", "1200,1000"),
        ("TD (m),bedrock elevation", "1200,-200"),
        ("Total depth,Top of bedrock (m a.s.l.)", "1200,-200"),
        ("Depth,DEPTH_TO_ROCK_FT", f"1200,{1000 / 0.3048}"),
        ("Basement MD,Basement TVDSS (ft)", f"1200,{200 / 0.3048}"),
        ("depth (m bsl)", 200),
        ("depth (m b.s.l.)", 200),
        ("depth_bsl", 200),
        ("Top bedrock (m MSL)", -200),
        ("Bedrock elevation (m below sea level)", 200),
        ("Depth (m above MSL)", -200),
        ("# Depths are in metres below sea level\ndepth", 200),
        ("# Water depth below sea level: 30 m\ndepth", 1000),
        ("# SRD = 100 m\nTVDSRD", 300),
    ],
    ids=str,
)
def test_the_basements_column_and_datum(read, tmp_path, headings, values):
    holes = hole(headings, values)
    assert read(HIGH, HOLES, b=holes)[0].boreholes.depth == pytest.approx([1000])
    assert drafted_depths(tmp_path, holes) == pytest.approx([1000])


@pytest.mark.parametrize("heading", ["TVDSS", "depth (m bsl)"])
def test_negative_depths_below_sea_level(read, tmp_path, heading):
    holes = hole(heading, -300)
    with pytest.raises(InputError, match=r'positive = "down" if above.*"up" if below'):
        read(HIGH, HOLES, b=holes)
    assert read(HIGH, HOLES + 'positive = "down"', b=holes)[0].boreholes.depth == pytest.approx(500)
    assert "depths below the ground: 500 to 500 m" in studies.check(tmp_path / "study.toml")
    assert drafted_depths(tmp_path, holes, positive='"up"') == pytest.approx([1100])
    # Above sea level, this one would be above the ground too.
    assert read(HIGH, HOLES, b=hole(heading, -900))[0].boreholes.depth == pytest.approx([1700])


def test_a_basement_column_in_doubt(read, tmp_path):
    holes = hole("Total depth,Bedrock (m)", "1200,300")
    with pytest.raises(InputError, match="could be a depth or a height") as refusal:
        read(HIGH, HOLES, b=holes)
    advice = re.search(r'basement_elevation = ".*?"', str(refusal.value))[0]
    assert read(HIGH, HOLES + advice, b=holes)[0].boreholes.depth == pytest.approx([500])
    holes = hole("depth,bedrock elevation", "1200,300")
    assert "'bedrock elevation' is not" in read(HIGH, HOLES, b=holes)[1]
    assert drafted_depths(tmp_path, holes) == pytest.approx([500])


def test_advice_for_a_hole_that_stopped_short(tmp_path):
    with pytest.raises(InputError, match="write 400, and add a column 'reached' with no"):
        drafted_depths(tmp_path, hole("depth", ">400"))
    (tmp_path / "b.csv").write_text(hole("depth,reached", "400,no"))
    holes = prepare(tmp_path / "new/study.toml")[2][0].problem.problem.boreholes
    assert (holes.depth.tolist(), holes.reached.tolist()) == ([400], [False])


def test_new_lists_the_columns_that_it_leaves(tmp_path):
    (tmp_path / "g.csv").write_text(table("x,y,H\u00f6he [m],g", X, Y, [800] * 30, G), "utf-8")
    text = studies.new("basin", [tmp_path], tmp_path).read_text("utf-8")
    assert "# Columns not used: H\u00f6he [m]\n" in text
