import json
import subprocess
import sys

import numpy as np
import pytest
import segyio

from geozoo import InputError
from geozoo.formats.inspection import inspect
from geozoo.formats.segy import open_segy
from geozoo.formats.segy_writer import write_segy
from geozoo.studies.inputs import Inputs
from geozoo.studies.seismic import TraceKeys, read_trace

VALUES = np.arange(120).reshape(6, 20) - 30
TYPES = {
    1: "f4",
    2: "i4",
    3: "i2",
    5: "f4",
    6: "f8",
    8: "i1",
    9: "i8",
    10: "u4",
    11: "u2",
    12: "u8",
    16: "u1",
}


def by_segyio(path, code=5, endian="big", values=VALUES):
    spec = segyio.spec()
    spec.format, spec.endian, spec.samples, spec.tracecount = code, endian, 2.0 * np.arange(20), 6
    with segyio.create(path, spec) as file:
        for i, trace in enumerate(values):
            file.trace[i] = trace.astype(TYPES[code])
            file.header[i] = {
                189: 10 + i // 3,
                193: 5,
                9: 70 + i,
                37: 10 * (i % 3),
                181: 5000 + 250 * (i // 3),
                185: 80,
                71: -10,
                109: 10005,
                215: -10,
                115: 20,
                117: 2000,
            }
    return path


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("code", TYPES)
def test_every_format_that_segyio_writes(tmp_path, code, endian):
    values = VALUES + 30 * (TYPES[code][0] == "u")
    file = open_segy(by_segyio(tmp_path / "a.sgy", code, endian, values))
    assert (file.read(slice(None)) == values).all()
    assert file.times(0)[:2] == pytest.approx([1000.5, 1002.5])
    assert file.coordinate(181)[[0, 5]].tolist() == [500, 525]


def rewritten(path, code, samples, extra_headers=0):
    raw = bytearray(by_segyio(path).read_bytes())
    raw[3225], raw[3500], raw[3507] = code, 2, extra_headers
    headers = [raw[3600 + 320 * i :][:240] + bytes(240 * extra_headers) for i in range(6)]
    body = [
        h + b"".join(samples(int(v)) for v in row) for h, row in zip(headers, VALUES, strict=True)
    ]
    path.write_bytes(raw[:3600] + b"".join(body))
    return open_segy(path).read(slice(None))


def test_three_byte_samples_fixed_point_and_revision_2(tmp_path):
    path = tmp_path / "a.sgy"
    assert (rewritten(path, 7, lambda v: v.to_bytes(3, signed=True)) == VALUES).all()
    assert (rewritten(path, 15, lambda v: (v + 2**23).to_bytes(3)) == VALUES + 2**23).all()
    assert (rewritten(path, 4, lambda v: b"\0\2" + v.to_bytes(2, signed=True)) == VALUES / 4).all()
    assert (
        rewritten(path, 3, lambda v: v.to_bytes(2, signed=True), extra_headers=1) == VALUES
    ).all()


@pytest.mark.parametrize("endian", ["big", "little"])
def test_su(tmp_path, endian):
    (tmp_path / "a.su").write_bytes(
        by_segyio(tmp_path / "a.sgy", endian=endian).read_bytes()[3600:]
    )
    found = inspect(tmp_path / "a.su")
    assert [found[key] for key in ("traces", "samples", "sample_interval", "min", "max")] == [
        6,
        20,
        2,
        -30,
        89,
    ]


def test_damaged_files_are_named(tmp_path):
    raw = by_segyio(tmp_path / "a.sgy").read_bytes()
    for content, message in (
        (raw[:-7], "cut short"),
        (raw[:3600], "ends before"),
        (b"x,y\n1,2\n", "not SEG-Y"),
        (raw[:3216] + (4000).to_bytes(2) + raw[3218:], "different sample intervals"),
    ):
        (tmp_path / "b.sgy").write_bytes(content)
        with pytest.raises(InputError, match=message):
            open_segy(tmp_path / "b.sgy")


def pick(folder, file="a.sgy", **keys):
    return read_trace(Inputs(folder), "stacks", TraceKeys(file=file, **keys))


def test_choosing_a_trace(tmp_path):
    by_segyio(tmp_path / "a.sgy")
    assert (pick(tmp_path, trace=2).amplitude == VALUES[1]).all()
    assert (pick(tmp_path, inline=74, inline_byte=9).amplitude == VALUES[4]).all()
    far = pick(tmp_path, x_m=520, y_m=8, gather=True, angle_deg=[5, 25])
    assert (far.amplitude == VALUES[4:].mean(axis=0)).all()
    assert far.angles.tolist() == [10, 20]
    for keys, message in (
        ({}, "6 traces match"),
        ({"inline": 3}, "run from 10 to 11"),
        ({"x_m": 0, "y_m": 0}, "500 m from"),
    ):
        with pytest.raises(InputError, match=message):
            pick(tmp_path, **keys)


def test_a_mute_does_not_dilute_a_stack(tmp_path):
    values = np.ones((6, 20))
    values[2, :8] = 0
    by_segyio(tmp_path / "a.sgy", values=values)
    stack = pick(tmp_path, inline=10, gather=True, angle_deg=[0, 20]).amplitude
    assert np.isnan(stack[:8]).all()
    assert (stack[8:] == 1).all()


def test_text_exports(tmp_path):
    time = 100 + 4.0 * np.arange(50)
    traces = np.sin([time, 2 * time]).round(4)
    write_segy(tmp_path / "a.sgy", traces, time, "Synthetic")
    np.savetxt(tmp_path / "rows.txt", np.column_stack([[7, 8], [3, 3], traces]), delimiter="\t")
    np.savetxt(
        tmp_path / "one.csv",
        np.column_stack([time / 1000, traces[1]]),
        delimiter=",",
        header="time (s),amplitude",
    )
    with pytest.raises(InputError, match="sample_interval_ms"):
        pick(tmp_path, "rows.txt", inline=8)
    for trace in (
        pick(tmp_path, trace=2),
        pick(tmp_path, "one.csv"),
        pick(tmp_path, "rows.txt", inline=8, first_sample_ms=100, sample_interval_ms=4),
    ):
        assert np.array([trace.time, trace.amplitude]) == pytest.approx(np.array([time, traces[1]]))


def test_ibm_floats_in_a_process_that_has_not_used_segyio(tmp_path):
    line = [sys.executable, "-m", "geozoo", "inspect", by_segyio(tmp_path / "a.sgy", 1), "--json"]
    assert json.loads(subprocess.run(line, capture_output=True, check=True).stdout)["max"] == 89
