"""Files in the formats of gravity and well work, written by each format's own description."""

import struct
import zlib

import numpy as np
import pyemu

from validation._samples import SOUTH_WEST

# For each of GXF's senses: the stored rows, from values whose rows run from the south.
SENSES = {
    1: lambda v: v,
    -1: lambda v: v.T,
    2: lambda v: v[::-1].T,
    -2: lambda v: v[::-1],
    3: lambda v: v[::-1, ::-1],
    -3: lambda v: v[::-1, ::-1].T,
    4: lambda v: v[:, ::-1].T,
    -4: lambda v: v[:, ::-1],
}
STEP = np.array([50.0, 20.0])  # east and north


def base_90(number):
    return "".join(chr(37 + number // 90**power % 90) for power in (2, 1, 0))


def _compressed_row(row):
    """Each run of four or more is a mark, a count and the value."""
    words = ["!!!" if np.isnan(value) else base_90(round((value + 400) * 100)) for value in row]
    starts = [i for i in range(len(words)) if not i or words[i] != words[i - 1]]
    packed = []
    for start, end in zip(starts, [*starts[1:], len(words)], strict=True):
        is_run = end - start > 3
        packed += ['"""', base_90(end - start), words[start]] if is_run else words[start:end]
    return "\n".join("".join(packed[i : i + 26]) for i in range(0, len(packed), 26))


def as_gxf(path, values, sense=1, compressed=False, angle=0, more=""):
    stored = SENSES[sense](values)
    along, between = STEP[:: -1 if sense in (-1, 2, -3, 4) else 1]
    header = {
        "POINTS": stored.shape[1],
        "ROWS": len(stored),
        "PTSEPARATION": along,
        "RWSEPARATION": between,
        "XORIGIN": SOUTH_WEST[0],
        "YORIGIN": SOUTH_WEST[1],
        "ROTATION": angle,
        "SENSE": sense,
    }
    header |= {"GTYPE": 3, "TRANSFORM": "0.01 -400"} if compressed else {"DUMMY": "-1e32"}
    with path.open("w") as file:
        file.write("".join(f"#{key}\n{value}\n" for key, value in header.items()) + more)
        file.write("#GRID\n")
        if compressed:
            file.write("\n".join(map(_compressed_row, stored.astype(float))) + "\n")
        else:
            np.savetxt(file, np.nan_to_num(stored.astype(float), nan=-1e32), "%.7g")


def as_geosoft(path, values, kind="f4", order=1, compressed=False, angle=0):
    """Integers hold hundredths above -400."""
    stored = (values if order == 1 else values.T).astype(float)
    base, factor = (0, 1) if kind[0] == "f" else (-400, 100)
    dummy = {"f": -1e32, "i": -2147483647, "u": 4294967295}[kind[0]]
    packed = (stored - base) * factor
    packed = np.nan_to_num(packed if kind[0] == "f" else packed.round(), nan=dummy).astype(kind)
    size = int(kind[1]) + 1024 * compressed
    counts = size, "uif".index(kind[0]), *stored.shape[::-1], order
    place = *STEP[::order], *SOUTH_WEST, angle, base, factor
    header = struct.pack("<5i7d", *counts, *place).ljust(512, b"\0")
    if not compressed:
        path.write_bytes(header + packed.tobytes())
        return
    blocks = [bytes(16) + zlib.compress(part.tobytes(), 1) for part in np.array_split(packed, 2)]
    first = 512 + 16 + 12 * 2
    table = struct.pack("<4i2q2i", 0, 2, 2, 0, first, first + len(blocks[0]), *map(len, blocks))
    path.write_bytes(header + table + b"".join(blocks))


def as_icgem(path, values, functional="gravity_anomaly", unit="mgal"):
    """From 200 E and 10 S, in steps of a fiftieth of a degree."""
    rows, columns = np.indices(values.shape)
    nodes = np.stack([200 + columns / 50, rows / 50 - 10, np.nan_to_num(values, nan=9999999)], -1)
    header = (
        f"functional {functional} (centrifugal term included)\nunit {unit}\n"
        f"height_over_ell 1100.0000 m\nlatitude_parallels {len(values)}\n"
        f"longitude_parallels {values.shape[1]}\ngapvalue 9999999.0000\n"
        "grid_format long_lat_value\n\n longitude latitude value\n [deg.] [deg.] [mgal]\n"
        "end_of_head ======"
    )
    np.savetxt(path, nodes[::-1].reshape(-1, 3), "%12.4f %10.4f \t%.2f", header=header, comments="")


def as_aseg(path, rows, gap=""):
    """Fields that are full run together. The third is in um/s2."""
    path.with_suffix(".dfn").write_text(
        "DEFN   ST=RECD,RT=COMM;RT:A4;COMMENTS:A76\n"
        "DEFN 1 ST=RECD,RT=;EAST:F7.2:UNIT=m\n"
        "DEFN 2 ST=RECD,RT=;NORTH:F7.2:UNIT=m\n"
        "DEFN 3 ST=RECD,RT=;BOUGUER:F9.1:NULL=-7777.0,UNIT=um/s^2,NAME=Bouguer anomaly\n"
        "DEFN 4 ST=RECD,RT=;END DEFN\n"
    )
    written = np.nan_to_num(rows * [1, 1, 10], nan=-7777)
    np.savetxt(path, written, gap.join(["%7.2f", "%7.2f", "%9.1f"]), header="COMM a", comments="")


def _cells(rows, null):
    return ([null if np.isnan(value) else f"{value:.2f}" for value in row] for row in rows)


def as_mgd77t(path, rows):
    """The three columns are the time of day, the depth and the free-air anomaly."""
    names = (
        "SURVEY_ID TIMEZONE DATE TIME LAT LON POS_TYPE NAV_QUALCO BAT_TTIME CORR_DEPTH BAT_CPCO "
        "BAT_TYPCO BAT_QUALCO MAG_TOT MAG_TOT2 MAG_RES MAG_RESSEN MAG_DICORR MAG_SDEPTH MAG_QUALCO "
        "GRA_OBS EOTVOS FREEAIR GRA_QUALCO LINEID POINTID"
    )
    lines = (
        f"A1\t0\t19820113\t{a}\t28.5\t135.1\t\t\t\t{b}{'\t' * 13}{c}".rstrip()
        for a, b, c in _cells(rows, "")
    )
    path.write_text("\n".join([names.replace(" ", "\t"), *lines]) + "\n")


def as_witsml(path, rows):
    data = "\n".join(f"<data>{','.join(row)}</data>" for row in _cells(rows, "-77.0"))
    path.write_text(
        '<?xml version="1.0"?>\n<logs xmlns="http://www.witsml.org/schemas/1series"><log>'
        "<nameWell>A-1</nameWell><name>Run 1</name><indexType>measured depth</indexType>"
        "<indexCurve>DEPT</indexCurve><nullValue>-77</nullValue><logData>"
        f"<mnemonicList>DEPT,DT,GR</mnemonicList><unitList>m,us/m,gAPI</unitList>\n{data}\n"
        "</logData></log></logs>\n"
    )


def as_rms_well(path, rows):
    header = "1.0\nOil\nA 1 500000.5 6000000.5 25.0\n2\nMDEPTH UNK lin\nGR UNK lin"
    np.savetxt(
        path, np.nan_to_num(rows, nan=-999), "5 6 %.2f %.2f %.2f", header=header, comments=""
    )


def by_pyemu(path, values):
    names = [[f"{kind}{i}" for i in range(n)] for kind, n in zip("op", values.shape, strict=True)]
    pyemu.Matrix(values, *names).to_dense(str(path))


GRIDS = {
    "plain.gxf": as_gxf,
    "packed.gxf": lambda path, values: as_gxf(path, values, compressed=True),
    "geosoft.grd": as_geosoft,
    "packed.grd": lambda path, values: as_geosoft(path, values, compressed=True),
    "a.gdf": as_icgem,
}
# Each writer of rows of three, and the names under which they are read back.
TABLES = {
    "aseg.dat": (as_aseg, ("EAST", "NORTH", "BOUGUER")),
    "a.m77t": (as_mgd77t, ("TIME", "CORR_DEPTH", "FREEAIR")),
    "witsml.xml": (as_witsml, ("DEPT", "DT", "GR")),
    "a.rmswell": (as_rms_well, ("TVDSS", "MDEPTH", "GR")),
}
