"""Every file of the field data: its values against another reader's, and against the release's."""

import json
import logging
import re
import sys
from collections import Counter
from pathlib import Path

import harmonica
import lasio
import numpy as np
import pandas as pd
import segyio
import xarray as xr

from geozoo import InputError
from geozoo.formats.inspection import inspect
from validation.common import DATA, in_both_versions, need_data, publish, table

NOT_DATA = re.compile(r"(?i)licen[sc]e|\.md$")
# The release opened these as plain tables, with wrong headings or none.
MISREAD = ("_1930.dat", "_1904.dat", ".gdf", ".rmswell", "62-TpX-11.xml", "62-TpX-11.csv")
MISREAD += ("lineA.sgy", "lineD.sgy")  # and gave these no positions


def files():
    return [p for p in sorted(DATA.rglob("*")) if p.is_file() and not NOT_DATA.search(p.name)]


def described():
    found = {}
    for path in files():
        try:
            found[str(path.relative_to(DATA))] = inspect(path)
        except InputError as error:
            found[str(path.relative_to(DATA))] = str(error).removeprefix(str(path)).lstrip(",: ")
    return found


def same(ours, theirs):
    """With the trade's nulls as NaN on both sides."""
    theirs = np.array(theirs, float)
    theirs[np.isin(theirs, (-999.25, -999)) & np.isnan(ours) | (np.abs(theirs) > 1e29)] = np.nan
    return np.shape(ours) == theirs.shape and np.allclose(ours, theirs, 1e-6, 0, equal_nan=True)


def by_split(path, table_):
    """The plainest reading: each of the table's lines, split at spaces."""
    lines = path.read_text("latin-1").split("\n")
    number = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
    bare = (re.sub('"[^"]*"', "", lines[n - 1]).removeprefix("EOD") for n in table_.lines)
    return [{float(cell) for cell in line.split() if number.fullmatch(cell)} for line in bare]


def by_harmonica(path):
    """Whether each of its nodes has our value, at its own place."""
    from geozoo.formats.grids import read_grid

    if path.suffix == ".gdf":
        theirs = harmonica.load_icgem_gdf(path)["sample_data"]
        axes = theirs.longitude, theirs.latitude
    else:
        theirs = harmonica.load_oasis_montaj_grid(path)
        axes = theirs.easting, theirs.northing
    places = np.column_stack([axis.broadcast_like(theirs).values.ravel() for axis in axes])
    return same(read_grid(path).at(places), theirs.values.ravel())


def compared(path, kind):
    """The other reader's name, and whether every value agrees with it."""
    from geozoo.formats import horizons, segy, traces

    if kind == "seismic" and not segy.is_segy(path):
        ours = traces.read_text_traces(path)
        return "NumPy", same(np.c_[ours.positions, ours.amplitudes], np.loadtxt(path, ndmin=2))
    if kind == "seismic":
        ours = segy.open_segy(path)
        opener = segyio.su.open if ours.kind == "su" else segyio.open
        try:
            with opener(
                path, ignore_geometry=True, endian={"<": "little", ">": "big"}[ours.order]
            ) as file:
                return "segyio", same(ours.read(slice(None)), file.trace.raw[:])
        except RuntimeError:
            return "none", None
    if kind == "grid":
        return "Harmonica", by_harmonica(path)
    ours = horizons.read_horizon(path)
    if ours.form == "WITSML":  # its curves are also in the table beside it
        theirs = pd.read_csv(path.with_suffix(".csv"), skiprows=[1])
        return "pandas", all(same(ours.numbers(c), theirs[c.name]) for c in ours.columns)
    if ours.form == "LAS" and len(ours.facts["sections"]) == 1:
        theirs = [curve.data for curve in lasio.read(path).curves]
        return "lasio", all(map(same, map(ours.numbers, ours.columns), theirs))
    if ours.form == "NetCDF":
        theirs = xr.load_dataset(path)
        named = [column for column in ours.columns if column.name in theirs.data_vars]
        return "xarray", all(same(ours.numbers(c), theirs[c.name].values.ravel()) for c in named)
    if path.suffix == ".csv":
        theirs = pd.read_csv(path, skiprows=range(1, ours.lines[0] - 1)).dropna(how="all")
        pairs = zip(ours.columns, theirs.items(), strict=True)
        return "pandas", all(
            same(ours.numbers(c), v) for c, (_, v) in pairs if v.dtype.kind in "if"
        )
    numeric = [c for c in ours.columns if c.name in inspect(path)["columns"]]
    rows = np.column_stack([ours.numbers(column) for column in numeric])
    if ours.form == "LAS":
        return "none", None
    written = by_split(path.with_suffix(".dat") if path.suffix == ".dfn" else path, ours)
    is_same = all(
        set(row[np.isfinite(row)]) <= line for row, line in zip(rows, written, strict=True)
    )
    return "splitting each line", is_same


def agrees(old, new):
    """Whether all that the release reported is reported still."""
    if isinstance(old, dict):
        kept = (key for key in old if key != "notes")
        return isinstance(new, dict) and all(agrees(old[key], new.get(key)) for key in kept)
    return np.isclose(old, new, rtol=1e-9) if isinstance(old, float) else old == new


def main():
    need_data()
    logging.getLogger("lasio").setLevel(logging.ERROR)
    old, new = in_both_versions("validation.inputs_field", "describe")
    tally = Counter()
    for name, found in new.items():
        if isinstance(found, dict):
            tally[result := compared(DATA / name, found["kind"])] += 1
            if result[1] is False:
                print("Differs:", name)
    readers = sorted({reader for reader, _ in tally})
    opened = [name for name, found in old.items() if isinstance(found, dict)]
    differing = [name for name in opened if not agrees(old[name], new[name])]
    mended = [name for name in differing if name.endswith(MISREAD) and isinstance(new[name], dict)]
    changed = [name for name in differing if name not in mended]
    refused = {name: found for name, found in new.items() if isinstance(found, str)}
    publish(
        __file__,
        "Field files",
        f"{len(new) - len(refused)} of {len(new)} files open. Each value is compared with another "
        "reader's, to one part in a million.",
        table(
            ("Other reader", "Files", "That differ"),
            *((r, sum(tally[r, v] for v in (True, False, None)), tally[r, False]) for r in readers),
        ),
        "The rest are JSON, or hold several tables, of which a study picks one with `lines`.",
        table(
            ("Refused", "Cause"), *((Path(n).name, m.split(". ")[0]) for n, m in refused.items())
        ),
    )
    print(f"The release opened {len(opened)}, and misread {len(mended)}. Also changed: {changed}")
    return bool(changed) or any(is_same is False for _, is_same in tally)


if __name__ == "__main__":
    if sys.argv[1:2] == ["describe"]:
        print(json.dumps(described()))
    else:
        sys.exit(main())
