"""Files that are far larger unpacked than on disk are refused by what their headers state."""

import gzip
import tracemalloc

import pytest

from geozoo import InputError
from geozoo.formats import netcdf, shapes, worksheets
from geozoo.formats.files import read_any
from geozoo.formats.inspection import inspect
from validation._samples import unfilled_netcdf, zipped_zeros


@pytest.mark.parametrize(
    ("sizes", "count", "message"),
    [
        ({"y": 43_200, "x": 86_400}, 1, "over the limit of 150,000,000"),
        ({"t": 1000, "y": 1000, "x": 1000}, 1, r"limit is 2,000,000\. Crop it\.$"),
        ({"station": 50_000_000}, 1, r"limit is 2,000,000\. Crop it\.$"),
        ({"y": 1400, "x": 1400}, 50, "over the limit of 100,000,000 values"),
    ],
)
def test_netcdf_is_refused_before_its_values_are_loaded(tmp_path, sizes, count, message):
    unfilled_netcdf(tmp_path / "a.nc", sizes, [f"v{i}" for i in range(count)])
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            inspect(tmp_path / "a.nc")
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


def test_the_grid_that_a_refusal_offers_can_be_read(tmp_path, monkeypatch):
    monkeypatch.setattr(netcdf, "MAX_NODES", 5)
    unfilled_netcdf(tmp_path / "a.nc", {"y": 2, "x": 3}, ["ground", "bed"])
    with pytest.raises(InputError, match='sheet = "ground"'):
        read_any(tmp_path / "a.nc")
    table = read_any(tmp_path / "a.nc", sheet="ground")
    assert table.numbers(table.find("x")).tolist() == [0, 1, 2, 0, 1, 2]


@pytest.mark.parametrize(
    ("name", "member", "message"),
    [
        ("a.zip", "a.shp", "unpacked, it is over the limit of 1 MB"),
        ("a.xlsx", "xl/worksheets/sheet1.xml", "workbook is over the limit of 1 MB"),
        ("a.zip", "a.csv", "holds no shapefile. Unpack it"),
    ],
)
def test_an_archive_is_judged_by_its_listing(tmp_path, monkeypatch, name, member, message):
    monkeypatch.setattr(shapes, "MAX_BYTES", 10**6)
    monkeypatch.setattr(worksheets, "MAX_UNPACKED", 10**6)
    zipped_zeros(tmp_path / name, member, 2)
    with pytest.raises(InputError, match=message):
        inspect(tmp_path / name)


def test_gzip_is_named(tmp_path):
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"x,g\n1,2\n"))
    with pytest.raises(InputError, match="compressed by gzip"):
        inspect(tmp_path / "a.csv.gz")
