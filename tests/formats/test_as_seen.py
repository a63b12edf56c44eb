"""A table is what a person sees, and a file's companions are part of it."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import openpyxl
import pytest
import shapefile
import shapely

from geozoo import InputError, formats
from geozoo.formats import headings
from geozoo.formats.files import read_any
from geozoo.formats.grids import read_grid
from geozoo.formats.inspection import inspect
from validation._samples import GRIDS, by_pyogrio, heights

SHOTS = [[1475, 1250], [1535, 1290.5], [1595, 1330.2]]


def workbook(path, rows, *merged, change=lambda page: None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for span in merged:
        book.active.merge_cells(span)
    change(book.active)
    book.save(path)
    return read_any(path)


def written(path, text):
    path.write_text(text)
    return read_any(path)


@pytest.mark.parametrize(
    "top",
    [
        [["Subsea", "Two-way"], ["Depth", "Time"], ["(m)", "(ms)"]],
        [["Checkshots"], ["Subsea", "Two-way"], ["Depth (m)", "Time (ms)"]],
        [["Depth (m)", "Two-way time (ms)"], ["subsea", ""]],
        [["Subsea", ""], ["Depth (m)", "TWT (ms)"]],
        [["Depth", "Time"], ["below MSL", "two-way"], ["m", "ms"]],
    ],
)
@pytest.mark.parametrize("form", ["xlsx", "csv", "txt"])
def test_headings_on_several_rows(tmp_path, top, form):
    path = tmp_path / f"a.{form}"
    if form == "xlsx":
        table = workbook(path, top + SHOTS)
    else:
        join = ",".join if form == "csv" else lambda row: "".join(f"{c:>20}" for c in row)
        table = written(path, "\n".join(join(list(map(str, row))) for row in top + SHOTS))
    depth, time = table.columns
    assert (depth.depth_kind, headings.time_kind(time.said)) == ("tvdss", "two-way")
    assert (depth.unit, time.unit, table.numbers(depth)[0]) == ("m", "ms", 1475)


@pytest.mark.parametrize(
    "text",
    [
        "Gravity survey data\nx y g\n1 2 3\n4 5 6",
        "Gravity survey,,\nx,y,g\n1,2,3\n4,5,6",
        "Site:,Ford,\nx,y,g\n1,2,3\n4,5,6",
        "Well,SS-1,\nx,y,g\n1,2,3\n4,5,6",
        "Site,Ford,Kent\n\nx,y,g\n1,2,3\n4,5,6",
    ],
)
def test_a_title_is_no_heading(tmp_path, text):
    assert [c.heading for c in written(tmp_path / "a.txt", text).columns] == ["x", "y", "g"]


def test_merged_cells_cover_their_rows_and_columns(tmp_path):
    rows = [["Survey"], ["Well", "Depth (ft)", None], [None, "MD", "TVDSS"]]
    rows += [["A-1", 10, 5], [None, 20, 15], [None, 30, 25], ["B-2", 40, 35], [None, 50, 45]]
    table = workbook(tmp_path / "a.xlsx", rows, "A1:C1", "A2:A3", "B2:C2", "A4:A6", "A7:A8")
    own = table.where({"Well": "A-1"})
    assert own.values(own.guess(["tvdss"])[0], "m") == pytest.approx([1.524, 4.572, 7.62])
    assert own.find("MD").depth_kind == "md"
    assert [column.name for column in own.columns] == ["Well", "MD", "TVDSS"]


@pytest.mark.parametrize("heading", ["Vsh (%)", "Vsh", "Vsh (v/v)"])
def test_cells_shown_as_percentages(tmp_path, heading):
    def as_percent(page):
        page["B2"].number_format = "0.0%"
        page["B3"].number_format = '0.0"%"'

    workbook(tmp_path / "a.xlsx", [["md", heading], [1, 0.934], [2, 12.5]], change=as_percent)
    (tmp_path / "a.csv").write_text(f"md;{heading}\n1;93,4%\n2;12,5 %\n")
    for name in ("a.xlsx", "a.csv"):
        assert formats.read_table(tmp_path / name)["Vsh"].tolist() == pytest.approx([0.934, 0.125])
    with pytest.raises(InputError, match=r"line 3, column 2: 0\.5 stands among percentages"):
        written(tmp_path / "a.csv", "md,vsh\n1,40%\n2,0.5\n")


def test_hidden_rows_and_sheets_are_left_out(tmp_path):
    def hide(page):
        page.row_dimensions[3].hidden = True
        other = page.parent.create_sheet("old")
        other.append([1, 2])
        other.sheet_state = "hidden"

    table = workbook(tmp_path / "a.xlsx", [["depth", "time"], *SHOTS], change=hide)
    assert table.numbers(table.columns[0]).tolist() == [1475, 1595]
    assert "hidden or filtered out, and were left out (row 3)" in table.findings[0].text


def test_a_signed_offset_is_not_in_seconds(tmp_path):
    table = written(tmp_path / "a.txt", "MD  +N/-S  +E/-W\n(m)  (m)  (m)\n0 0 0\n30 -1 2\n")
    assert [(c.name, c.unit) for c in table.columns[1:]] == [("+N/-S", "m"), ("+E/-W", "m")]


def test_tabs_among_spaces_under_a_header_of_numbers(tmp_path):
    rows = "".join(f"   50004{i}.3    4100012.8  \t  600.5\t  -0.0{i}\n" for i in range(9))
    top = "gridstep  500\nmaxvalue  0.0 mgal\n\n x  y  height  anomaly\n [m]  [m]  [m]  [mgal]\n"
    table = written(tmp_path / "a.dat", f"{top}end_of_head ====\n{rows}")
    assert [column.name for column in table.columns] == ["x", "y", "height", "anomaly"]
    assert len(table.lines) == 9


def test_las_whose_curves_are_listed_in_another_order(tmp_path):
    text = (
        "~V\nVERS. 2.0 :\n~W\nSTRT.M 1500 :\nSTOP.M 1501 :\n~C\nDT.US/F :\nGR.GAPI :\nDEPT.M :\n"
        "~A Depth DT GR\n1500 110 99\n1501 107 80\n"
    )
    table = written(tmp_path / "a.las", text)
    assert table.numbers(table.find("DEPT")).tolist() == [1500, 1501]
    assert "different orders" in table.findings[0].text
    with pytest.raises(InputError, match="depths are in the first column"):
        written(tmp_path / "a.las", text.replace(" Depth DT GR", ""))


def test_a_word_for_no_value_may_start_an_esri_grid(tmp_path):
    header = "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 5\nNODATA_value null\n"
    (tmp_path / "a.asc").write_text(f"{header}null null\n-10.86 -0.03\n")
    assert formats.read_table(tmp_path / "a.asc")["value"].tolist() == [-10.86, -0.03]


@pytest.mark.parametrize("name", ["a.tif", "a.asc", "text.grd", "a.nc"])
def test_an_aux_xml_gives_the_null(tmp_path, name):
    values = heights()
    values[2, 3] = 0
    GRIDS[name](path := tmp_path / name, values)
    (tmp_path / f"{name}.aux.xml").write_text(
        '<PAMDataset><PAMRasterBand band="1"><NoDataValue>0</NoDataValue></PAMRasterBand>'
        "</PAMDataset>"
    )
    assert inspect(path)["rows"] == values.size - 2


def test_an_aux_xml_places_and_scales_a_tiff_and_a_mask_is_reported(tmp_path):
    GRIDS["a.tif"](path := tmp_path / "a.tif", heights())
    (tmp_path / "a.tif.aux.XML").write_text(
        "<PAMDataset><SRS>EPSG:2277</SRS><GeoTransform>100, 10, 0, 900, 0, -10</GeoTransform>"
        '<PAMRasterBand band="1"><Scale>2</Scale><Offset>1</Offset><UnitType>ft</UnitType>'
        "</PAMRasterBand></PAMDataset>"
    )
    (tmp_path / "a.tif.msk").write_bytes(b"II*\0")
    grid = read_grid(path)
    assert (grid.crs, grid.unit, grid.origin.tolist()) == ("EPSG:2277", "ft", [105, 895])
    assert grid.values[::-1] == pytest.approx(2 * heights() + 1, nan_ok=True)
    assert "a.tif.msk beside it" in grid.findings[0].text


def test_a_prj_beside_a_table(tmp_path):
    (tmp_path / "a.prj").write_text("EPSG:2277")
    assert written(tmp_path / "a.csv", "x,y\n3000000,10000000\n").crs == "EPSG:2277"
    (tmp_path / "a.prj").write_text("my grid")
    assert "a.prj beside it" in read_any(tmp_path / "a.csv").findings[0].text


def test_commits_that_are_still_in_a_geopackages_log(tmp_path):
    by_pyogrio(live := tmp_path / "live.gpkg", shapely.Point(5e5, 6e6), SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(live)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("UPDATE live SET name = 'pond'")
        database.commit()
        for ending in ("", "-wal"):
            shutil.copy(f"{live}{ending}", tmp_path / f"a.gpkg{ending}")
    before = (tmp_path / "a.gpkg").read_bytes()
    assert read_any(tmp_path / "a.gpkg").find("name").cells == ["pond"]
    assert (tmp_path / "a.gpkg").read_bytes() == before


def test_a_shapefiles_deleted_record_is_gone(tmp_path):
    with shapefile.Writer(tmp_path / "a.shp") as file:
        file.field("n", "N", 4)
        for number in range(3):
            file.point(number, 5)
            file.record(number)
    raw = bytearray((tmp_path / "a.dbf").read_bytes())
    raw[int.from_bytes(raw[8:10], "little") + 5] = ord("*")
    (tmp_path / "a.dbf").write_bytes(raw)
    table = read_any(tmp_path / "a.shp")
    np.testing.assert_array_equal(table.numbers(table.find("x")), [0, 2])
