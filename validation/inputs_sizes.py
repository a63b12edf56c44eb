"""Each grid, shape and program's table at ten times its usual size, and past its limit."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import shapely

from validation import _field_samples, _samples
from validation._samples import CENTRE, SHAPES, unfilled_netcdf, zipped_zeros
from validation.common import publish, table

SIDE, RASTER_SIDE, CORNERS, ROWS, PARAMETERS = 1600, 11_400, 100_000, 200_000, 1600
GRIDS = _samples.GRIDS | _field_samples.GRIDS
TABLES = {
    "Petrel": ("BEGIN HEADER\nX\nY\nZ\nEND HEADER", "%.2f %.2f %.2f"),
    "OpenWorks": ("@File_Version: 4\n#End_of_Horizon_ASCII_Header_", "1 2 %.2f %.2f %.2f"),
    "Geosoft XYZ": ("/ X Y Bouguer\nLine 1", "%.2f %.2f %.2f"),
    "UBC": (str(ROWS), "%.2f %.2f %.2f 1 1"),
    "LAS 3.0": (
        "~V\nVERS. 3.0 :\nDLM. COMMA :\n~Log_Definition\nD.M :\nA. :\nZ. :\n~Log_Data",
        "%.2f,%.2f,%.2f",
    ),
}
# Small files that are past a limit once unpacked: the suffix, then the writer's arguments.
PACKED = {
    "NetCDF, a grid of 43,200 by 86,400": (".nc", {"y": 43_200, "x": 86_400}),
    "NetCDF, a cube of 1,000 each way": (".nc", dict.fromkeys("tyx", 1000)),
    "NetCDF, 200 million stations": (".nc", {"station": 200_000_000}),
    "NetCDF, 100 grids of 1,400 square": (
        ".nc",
        dict.fromkeys("yx", 1400),
        [f"v{i}" for i in range(100)],
    ),
    "A zipped shapefile of 510 MB": (".zip", "a.shp", 510),
    "A workbook of 310 MB": (".xlsx", "xl/worksheets/sheet1.xml", 310),
}


def inspected(path):
    """What `geozoo inspect` prints, and its CPU seconds and peak memory in GB."""
    line = [sys.executable, "-m", "geozoo", "inspect", str(path), "--json"]
    process = subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    printed, usage = process.stdout.read(), os.wait4(process.pid, 0)[2]
    return printed, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e6


def row(name, size, path, is_right):
    """The file as it is, and then padded to 1.7 GB, which is past every limit on bytes."""
    printed, seconds, memory = inspected(path)
    found = json.loads(printed)
    assert is_right(found), printed
    megabytes = path.stat().st_size / 1e6
    os.truncate(path, 1_700_000_000)
    refusal, quick, _ = inspected(path)
    past = f"{quick:.1f}" if "limit" in refusal else "-"
    assert "limit" in refusal or path.suffix in (".nc", ".zip"), refusal
    path.unlink()
    return (
        found.get("format") or name,
        name,
        size,
        f"{megabytes:.0f}",
        f"{seconds:.1f}",
        f"{memory:.1f}",
        past,
    )


def largest(column, value):
    return lambda found: np.isclose(list(found["columns"].values())[column]["max"], value)


def write(name, folder):
    """In a process of its own, so that the readers' memory is not counted from the writer's."""
    rng, path = np.random.default_rng(0), folder / name
    if name in GRIDS:
        side = RASTER_SIDE if name == "a.tif" else SIDE
        values = rng.integers(0, 2000, (side, side), np.int16).astype("f4")
        values[-1, -1] = 2500
        GRIDS[name](path, values)
    elif name in SHAPES:
        ring = CENTRE + 5000 * np.exp(1j * np.linspace(0, 6.28, CORNERS)).view(float).reshape(-1, 2)
        SHAPES[name](path, shapely.MultiPolygon([shapely.Polygon(ring.round(2))]))
    elif name in _field_samples.TABLES:
        values = np.vstack([rng.uniform(1, 200, (ROWS - 1, 3)), [1, 1, 250]])
        _field_samples.TABLES[name][0](path, values)
    elif name == "dense.bin":
        _field_samples.by_pyemu(path, np.eye(PARAMETERS))
    elif name == "a.cov":
        names = "\n".join(["* row and column names", *(f"k{i}" for i in range(PARAMETERS))])
        header = f"{PARAMETERS} {PARAMETERS} 1"
        np.savetxt(path, np.eye(PARAMETERS), "%.7E", header=header, footer=names, comments="")
    else:
        values = np.vstack([rng.uniform(1, 2000, (ROWS - 1, 3)), [1, 1, 2500]])
        np.savetxt(path, values, TABLES[name][1], header=TABLES[name][0], comments="")


def rows(folder):
    for name in [*GRIDS, *SHAPES, *TABLES, *_field_samples.TABLES, "a.cov", "dense.bin"]:
        subprocess.run([sys.executable, "-m", __spec__.name, name, folder], check=True)
        if name in GRIDS:
            size, test = (
                f"{RASTER_SIDE if name == 'a.tif' else SIDE:,} nodes square",
                largest(2, 2500),
            )
        elif name in SHAPES:
            size, test = f"{CORNERS:,} corners", largest(0, CENTRE[0] + 5000)
        elif name in TABLES:
            size, test = f"{ROWS:,} rows", largest(4 if name == "OpenWorks" else 2, 2500)
        elif name in _field_samples.TABLES:
            size, test = f"{ROWS:,} rows", largest(-1, 250)
        else:
            size, test = f"{PARAMETERS:,} square", lambda found: found["rows"] == PARAMETERS
        form, _, *figures = row(name, size, folder / name, test)
        suffix = Path(name).suffix if name not in TABLES else ""
        form = "PEST" if name in ("a.cov", "dense.bin") else form
        yield f"{form} {suffix and f'`{name}`'}".strip(), *figures
        for left in folder.iterdir():
            left.unlink()


def packed_rows(folder):
    for about, (suffix, *arguments) in PACKED.items():
        path = folder / f"packed{suffix}"
        (unfilled_netcdf if suffix == ".nc" else zipped_zeros)(path, *arguments)
        refusal, seconds, memory = inspected(path)
        assert "limit" in refusal, refusal
        yield about, f"{path.stat().st_size / 1e6:.1f}", f"{seconds:.1f}", f"{memory:.1f}"


if __name__ == "__main__" and sys.argv[1:]:
    write(sys.argv[1], Path(sys.argv[2]))
elif __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        found, packed = list(rows(Path(scratch))), list(packed_rows(Path(scratch)))
    publish(
        __file__,
        "Large files",
        "Synthetic files, at ten times what is taken to be usual: an elevation tile of 3,601 nodes "
        "square, a surface of 500 square, an outline of 10,000 corners, a table of 20,000 rows and "
        "a covariance of 500 parameters. Each is read by `geozoo inspect`, start-up included, and "
        "its largest value or its size is checked. It is then padded past the limit on bytes. "
        "Padding does not apply to NetCDF and zip files, which have a table of their own.",
        table(("Format", "Size", "MB", "CPU s", "Peak GB", "CPU s to refuse"), *found),
        "These files are small on disk, and their headers state sizes that are past a limit. Each "
        "is refused with a message that gives the limit.",
        table(("File", "MB on disk", "CPU s to refuse", "Peak GB"), *packed),
    )
