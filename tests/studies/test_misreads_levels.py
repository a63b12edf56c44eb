"""Heights, depths and positions are read as their files state them."""

import numpy as np
import openpyxl
import pyproj
import pytest

from geozoo import InputError, formats, studies
from geozoo.formats import georeference
from geozoo.formats.files import read_any
from geozoo.studies.runner import prepare

U, V = (one.ravel() for one in np.meshgrid(1000.0 * np.arange(7), 1000.0 * np.arange(6)))
X, Y, Z = 5e5 + U, 4e6 + V, 200 + U / 100
LOW = -9 * np.exp(-((U - 3000) ** 2 + (V - 2500) ** 2) / 4e6)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "files").mkdir()
    return tmp_path / "files"


def write(path, header, *columns):
    rows = np.column_stack(np.broadcast_arrays(*columns))
    np.savetxt(path, rows, "%.6f", "," if header else " ", header=header, comments="")
    return path


def write_grid(path, value):
    header = "ncols 9\nnrows 8\nxllcenter 499000\nyllcenter 3999000\ncellsize 1000"
    np.savetxt(path, np.full((8, 9), value), "%g", header=header, comments="")


def drafted(folder):
    return studies.new("basin", [folder], folder.parent / "new")


def checked(study, *changes):
    """The problem, and its warnings as one text."""
    text = study.read_text()
    for old, new in [('contrast_kg_m3 = "?"', "contrast_kg_m3 = -400"), *changes]:
        assert old in text
        text = text.replace(old, new)
    study.write_text(text)
    _, inputs, cases = prepare(study)[:3]
    return cases[0].problem.problem, " ".join(inputs.warnings)


@pytest.mark.parametrize("place", ["header", "prj"])
@pytest.mark.parametrize(
    ("code", "factor"), [(5715, -1), (6360, 1200 / 3937), (6358, -1200 / 3937)]
)
@pytest.mark.parametrize("name", ["stations", "dem"])
def test_a_tables_vertical_system(folder, place, code, factor, name):
    system = f"EPSG:32611+{code}"
    header = f"# {system}\n" * (place == "header")
    if place == "prj":
        (folder / f"{name}.prj").write_text(pyproj.CRS(system).to_wkt())
    if name == "stations":
        write(folder / "stations.csv", header + "x,y,z,CBA", X, Y, Z, LOW)
    else:
        write(folder / "stations.csv", "# EPSG:32611\nx,y,CBA", X, Y, LOW)
        write(folder / "dem.csv", header + "x,y,z", X, Y, Z)
    problem, _ = checked(drafted(folder))
    heights = problem.stations.elevation if name == "stations" else problem.ground[:, 2]
    assert np.sort(heights) == pytest.approx(np.sort(factor * Z))


def test_a_heading_outranks_the_vertical_system(folder):
    write(folder / "g.csv", "# EPSG:32611+6358\nx,y,elevation (m),CBA", X, Y, Z, LOW)
    problem, warnings = checked(drafted(folder))
    assert problem.stations.elevation.max() == 260
    assert "counts depths downward" in warnings


def test_a_key_outranks_the_vertical_system(folder):
    table = read_any(write(folder / "a.csv", "# EPSG:32611+6358\nx,y,z", X, Y, Z))
    assert table.in_system("EPSG:32611").find("z").is_down
    upward = table.in_system("EPSG:32611+5703")
    assert (upward.find("z").is_down, upward.vertical.unit) == (False, "")


@pytest.mark.parametrize("name", ["water_depth.asc", "water_depth.xyz", "WaterDepth.csv"])
def test_water_depth_is_a_sea_floor_under_ship_stations(folder, name):
    write(folder / "ship.csv", "x,y,faa", X, Y, LOW)
    if name.endswith("asc"):
        write_grid(folder / name, 1200)
    else:
        write(folder / name, "x,y,z" * name.endswith("csv"), X, Y, 1200)
    problem, _ = checked(drafted(folder))
    assert problem.ground[:, 2] == pytest.approx(-1200)
    assert [layer.name for layer in problem.layers] == ["sea"]
    assert not problem.stations.elevation.any()


@pytest.mark.parametrize(
    ("name", "ground", "stations", "warning"),
    [
        ("bathymetry", -60, 0, "put at sea level"),
        ("dem", -1250, 0, "put at sea level"),
        ("dem", -60, -60, "put on it, as on dry land"),
        ("bathymetry", 300, 300, "read as heights"),
    ],
)
def test_stations_with_no_heights(folder, name, ground, stations, warning):
    write(folder / "g.csv", "x,y,CBA", X, Y, LOW)
    write_grid(folder / f"{name}.asc", ground)
    problem, warnings = checked(drafted(folder))
    assert problem.stations.elevation == pytest.approx(stations)
    assert warning in warnings


@pytest.mark.parametrize(
    ("lines", "system"),
    [
        ("GDAT. ED50 :\nUTM . 31N :", "EPSG:23031"),
        ("GDAT. WGS84 :\nUTM_ZONE. 56H :", "EPSG:32756"),
        ("GDAT. WGS84 :\nHZCS. UTM :\nZONE. 31 :", "EPSG:32631"),
        ("GDAT. WGS84 :\nUTM . 500361 6000831 :", None),
    ],
)
def test_a_las_files_zone(folder, lines, system):
    path = folder / "a.las"
    path.write_text(f"~V\nVERS. 2.0 :\n~W\n{lines}\n~C\nDEPT.M :\nGR.API :\n~A\n1 50\n2 60\n")
    assert read_any(path).crs == system
    assert georeference.zone_in_text("ED50-UTM31") == "EPSG:23031"


def formatted(path, heading, *forms):
    book = openpyxl.Workbook()
    book.active.append(["x", heading])
    for row, form in enumerate(forms, 2):
        book.active.append([row, 1000])
        book.active.cell(row, 2).number_format = form
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("form", "metres"),
    [('0 "ft"', 304.8), (r"#,##0.0\ \f\t;-0", 304.8), ('0.0,"km"', 1000), ('0 "approx"', 1000)],
)
def test_a_unit_in_a_number_format(folder, form, metres):
    table = formats.read_table(formatted(folder / "a.xlsx", "Elevation", form, form))
    assert table["Elevation"].tolist() == pytest.approx([metres] * 2)


@pytest.mark.parametrize(("heading", "other"), [("z (m)", '0 "ft"'), ("z", '0 "m"')])
def test_number_formats_that_disagree(folder, heading, other):
    table = read_any(formatted(folder / "a.xlsx", heading, '0 "ft"', other))
    with pytest.raises(InputError, match="'ft or m'"):
        table.values(table.find("z"), "m")


def test_a_cell_without_its_columns_format(folder):
    table = read_any(formatted(folder / "a.xlsx", "z", '0 "ft"', "General"))
    assert "row 3 shows no unit" in table.findings[0].text


def test_two_elevations_under_one_heading(folder):
    book = openpyxl.Workbook()
    book.active.append(["Position", None, "Elevation (ft)", None, "Anomaly"])
    book.active.append(["Easting", "Northing", "Ground", "Sensor", "Bouguer"])
    for row in np.column_stack([X, Y, Z, 0 * Z + 1000, LOW]).tolist():
        book.active.append(row)
    for span in ("A1:B1", "C1:D1"):
        book.active.merge_cells(span)
    book.save(folder / "g.xlsx")
    study = drafted(folder)
    text = study.read_text()
    problem, _ = checked(study, ('elevation = "?"', 'elevation = "Sensor"'))
    assert problem.stations.elevation == pytest.approx(304.8)
    study.write_text(text)
    _, warnings = checked(study, ('elevation = "?"', ""))
    assert "'Elevation (ft) Ground' or 'Elevation (ft) Sensor'" in warnings


def test_a_grid_that_runs_past_360_degrees(folder):
    header = "functional gravity_anomaly_bg\nunit mgal\nlatitude_parallels 6\n"
    header += "longitude_parallels 7\nend_of_head"
    rows = np.column_stack([359.97 + U / 1e5, 41 - V / 1e5, LOW])
    np.savetxt(folder / "g.gdf", rows, "%.4f", header=header, comments="")
    problem, _ = checked(drafted(folder))
    assert np.ptp(problem.stations.x) == pytest.approx(5050, abs=10)


@pytest.mark.parametrize("west", [10, -117, 179.97])
def test_soundings_with_latitude_first(folder, west):
    longitude, latitude = west + U / 1e5, 47 + V / 1e5
    write(folder / "g.csv", "lon,lat,elev,CBA", longitude, latitude, Z, LOW)
    write(folder / "soundings.txt", "", latitude[8:12], longitude[8:12], 300)
    study = drafted(folder)
    problem, _ = checked(study)
    assert problem.boreholes.depth == pytest.approx([300] * 4)
    assert np.ptp(problem.boreholes.x) == pytest.approx(2280, abs=10)


def test_swapped_columns_are_named_as_the_cause(folder):
    write(folder / "g.csv", "lon,lat,elev,CBA", 10 + U / 1e5, 47 + V / 1e5, Z, LOW)
    write(folder / "soundings.txt", "", 47 + V[8:12] / 1e5, 10 + U[8:12] / 1e5, 300)
    changes = ("longitude = 2", "longitude = 1"), ("latitude = 1", "latitude = 2")
    with pytest.raises(InputError, match="longitude and latitude swapped"):
        checked(drafted(folder), *changes)
