"""SEG-Y's rarer header fields, and written files read back by segyio on top of their inputs."""

import numpy as np
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st

from geozoo import formats
from geozoo.formats import seismic_files
from geozoo.formats.segy_writer import write_segy
from geozoo.formats.seismic_files import Overrides

US_FOOT = 1200 / 3937
VALUES = np.arange(120).reshape(6, 20) - 30
ROW, COLUMN = np.indices((2, 3)).reshape(2, -1)


def by_segyio(path, header=None, code=5, text="", feet=False, endian="big"):
    """Six traces on a turned grid, with CDP and shotpoint numbers."""
    spec = segyio.spec()
    spec.format, spec.endian, spec.samples, spec.tracecount = code, endian, 4.0 * np.arange(20), 6
    with segyio.create(path, spec) as file:
        file.text[0] = segyio.tools.create_text_header({1: text})
        file.bin.update({3255: 2 if feet else 1})
        for i, (row, column) in enumerate(zip(ROW, COLUMN, strict=True)):
            file.trace[i] = VALUES[i].astype({3: "i2", 5: "f4"}[code])
            fields = {189: 10 + row, 193: 20 + column, 21: 700 + i, 17: 90 + i, 197: 50 + i}
            fields |= {181: 30_000_000 + 800 * row + 600 * column, 71: -10, 115: 20, 117: 4000}
            fields |= {185: 100_000_000 - 600 * row + 800 * column}
            file.header[i] = fields | (header(i) if header else {})
    return path


@pytest.mark.parametrize(("lag", "delay", "start"), [(-100, 0, 100), (100, 0, 0)])
def test_a_start_in_the_lag_alone_is_reported(tmp_path, lag, delay, start):
    path = by_segyio(tmp_path / "a.sgy", lambda i: {105: lag, 109: delay})
    with pytest.warns(UserWarning, match=f"lag at byte 105 is {lag}.*start at {start}"):
        assert formats.read_segy(path)["time"][0] == start


def test_a_delay_outranks_the_lag(tmp_path):
    seismic = formats.read_segy(by_segyio(tmp_path / "a.sgy", lambda i: {105: -100, 109: 100}))
    assert (seismic["time"][0], seismic.attrs["warnings"]) == (100, [])


def test_integers_are_weighted_and_floats_are_not(tmp_path):
    path = by_segyio(tmp_path / "a.sgy", lambda i: {169: 10 + i}, code=3)
    expected = VALUES / 2.0 ** (10 + np.arange(6))[:, None]
    assert (formats.read_segy(path).values.reshape(6, -1) == expected).all()
    with pytest.warns(UserWarning, match="weights at byte 169"):
        floats = formats.read_segy(by_segyio(tmp_path / "b.sgy", lambda i: {169: 10 + i}))
    assert (floats.values.reshape(6, -1) == VALUES).all()


def test_a_datums_code_does_not_override_the_feet(tmp_path):
    seismic = formats.read_segy(
        by_segyio(tmp_path / "a", text="DATUM NAD27 (EPSG 6267)", feet=True)
    )
    assert "crs" not in seismic.attrs
    assert seismic["x"][0, 0] == pytest.approx(3e6 * 0.3048)


def test_feet_are_the_systems_and_a_wrong_system_is_reported(tmp_path):
    path = by_segyio(tmp_path / "a.sgy")
    seismic = formats.read_segy(path, crs="EPSG:2277", xy_unit="ft")
    assert seismic["y"][0, 0] == pytest.approx(1e7 * US_FOOT, abs=0.01)
    with pytest.warns(UserWarning, match="outside the area"):
        formats.read_segy(path, crs="EPSG:32631")


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize(
    ("text", "feet"),
    [("", False), ("", True), ("EPSG:2277", True), ("DEPTH DOMAIN. EPSG 2277", True)],
)
def test_an_output_keeps_its_inputs_headers_units_and_system(tmp_path, text, feet, endian):
    source = by_segyio(tmp_path / "in.sgy", lambda i: {109: 3000}, 5, text, feet, endian)
    given_keys = Overrides(frozenset())
    file = seismic_files.open_file(source, given_keys)[0]
    like = seismic_files.template(file, given_keys, np.arange(6))
    write_segy(tmp_path / "out.sgy", 2.0 * VALUES, file.times(0), "a", (), file.is_depth, like)
    with segyio.open(source, endian=endian) as before, segyio.open(tmp_path / "out.sgy") as after:
        assert [dict(one) for one in after.header] == [dict(one) for one in before.header]
        assert after.samples == pytest.approx(before.samples)
        assert (after.trace.raw[:] == 2 * VALUES).all()
        assert after.bin[3255] == before.bin[3255]
        assert after.text[0][-160:].split() == b"C39 SEG Y REV1 C40 END TEXTUAL HEADER".split()
    assert (tmp_path / "out.sgy").read_bytes()[3500:3506] == b"\1\0\0\1\0\0"
    ours, theirs = formats.read_segy(tmp_path / "out.sgy"), formats.read_segy(source)
    assert ours.attrs == theirs.attrs
    assert ours.coords.to_dataset().equals(theirs.coords.to_dataset())


def test_lines_at_unusual_bytes_are_copied_to_the_standard_ones(tmp_path):
    source = by_segyio(tmp_path / "in.sgy", lambda i: {189: 0, 193: 0, 9: ROW[i], 21: COLUMN[i]})
    given_keys = Overrides(frozenset(), inline_byte=9, crossline_byte=21)
    file = seismic_files.open_file(source, given_keys)[0]
    like = seismic_files.template(file, given_keys, np.arange(6))
    write_segy(tmp_path / "out.sgy", VALUES, file.times(0), "a", like=like)
    for bytes_ in ((189, 193), (9, 21)):
        with segyio.open(tmp_path / "out.sgy", "r", *bytes_) as after:
            assert (after.ilines.tolist(), after.xlines.tolist()) == ([0, 1], [0, 1, 2])


@given(
    st.sampled_from([0, -12.25, 1000.5, 3276.5, 3310.5, 5000.25, 32000]),
    st.sampled_from([0.25, 0.5, 2, 4]),
)
def test_every_sample_keeps_its_time(tmp_path_factory, start, interval):
    path, times = tmp_path_factory.mktemp("segy") / "a.sgy", start + interval * np.arange(20)
    write_segy(path, VALUES + 100.0, times, "a")
    with segyio.open(path, ignore_geometry=True) as file:
        assert file.samples[-20:] == pytest.approx(times, abs=1e-3)
        assert (file.trace.raw[:][:, -20:] == VALUES + 100).all()
        assert not file.trace.raw[:][:, :-20].any()
