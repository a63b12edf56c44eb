import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geozoo import InputError
from geozoo.formats.las import read_las
from geozoo.studies.inputs import Inputs
from geozoo.studies.tie.reading import LogsKeys, Well

HEADER = """~Version
VERS. 2.0 :
WRAP. NO :
~Well
STRT.FT 5000 :
NULL. -1 :
LOC . 44\u00b0 N :
~Curve
DEPT.FT :
DT  .US/F :
RHOB.G/C3 :
~ASCII
"""
ROWS = [f"{5000 + i}.0 {100 + i}.0 {'-1.000' if i == 3 else '2.300'}" for i in range(12)]
CLEAN = HEADER + "\n".join(ROWS) + "\n"


def read(tmp_path, content, encoding="utf-8", name="a.las", **keys):
    (tmp_path / name).write_bytes(content.encode(encoding))
    return Well(Inputs(tmp_path), LogsKeys(file=name, **keys), None).logs


@pytest.mark.parametrize(
    ("content", "options"),
    [
        *((CLEAN, {"encoding": encoding}) for encoding in ("utf-8-sig", "cp1252", "utf-16")),
        (CLEAN.lower(), {}),
        (
            HEADER.replace("2.0 :", "3.0 :\nDLM . COMMA :")
            .replace("~Curve", "~Core_Definition\nTOP.M :\n~Log_Definition")
            .replace("~ASCII", "~Log_Data | Log_Definition")
            + "\n".join(ROWS).replace(" ", ","),
            {},
        ),
        (CLEAN.replace("\n", "\r\n\r\n"), {}),
        (CLEAN.replace(" -1.000", "-1.000"), {}),
        (HEADER + "\n".join(ROWS[::-1]), {}),
        (HEADER + "\n".join(ROWS).replace(".", ","), {}),
        (HEADER.replace("NO", "YES") + "\n".join(row.replace(" ", "\n", 1) for row in ROWS), {}),
        (
            HEADER.replace("~A", "DT.US/M :\n~A") + "\n".join(row + " 500" for row in ROWS),
            {"vp": "DT:1"},
        ),
        (
            "DEPTH DT RHOB\nft us/ft g/cm3\n" + "\n".join(ROWS).replace("-1.000", "-999.25"),
            {"name": "a.txt"},
        ),
    ],
)
def test_logs_as_people_have_them(tmp_path, content, options):
    logs = read(tmp_path, content, **options)
    assert logs.depth == pytest.approx(0.3048 * np.arange(5000, 5012))
    assert logs.vp == pytest.approx(304800 / np.arange(100, 112))
    assert logs.density == pytest.approx(np.where(np.arange(12) == 3, np.nan, 2300), nan_ok=True)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace(" 105.0", ""), "line 18: it has 2 values"),
        (CLEAN.replace("105.0", "oops"), "line 18, column 'DT'"),
        (CLEAN.replace("US/F", ""), "has no unit"),
        (CLEAN.replace("G/C3", "KG/M3"), "not physical"),
        (HEADER, "no data"),
        (
            HEADER.replace("~A", "DT.US/M :\n~A") + "\n".join(row + " 500" for row in ROWS),
            "'DT:1' or 'DT:2'",
        ),
    ],
)
def test_faults_are_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


CURVES = "DEPT.FT :\nDT.US/F :\nRHOB.G/C3 :\n"
LAS_3 = HEADER.replace("2.0 :", "3.0 :\nDLM . TAB :").partition("~Curve")[0]
TABBED = [row.replace(" ", "\t") + "\n" for row in ROWS]
IN_METRES = [f"{0.3048 * (5000 + i)}\t2300\t{(100 + i) / 0.3048}\n" for i in range(6, 12)]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("NULL. -1", "NULL. ****").replace("-1.000", "****"),
        CLEAN.replace("-1.000", "-9999.25"),
        HEADER.replace("~A", "DATE. :\nZONE. :\n~A")
        + "\n".join(row + ' 2019-03-04 "upper sand"' for row in ROWS),
        HEADER.replace("~A", "WHEN. :\n~A")
        + "".join(row + " 02/28/2021 08:22:54\n" for row in ROWS)
        + "~Annotations\nLogged twice\n",
        HEADER.replace("DEPT.FT", "DEPT..1IN")
        + "\n".join(f"{120 * (5000 + i)} {row[7:]}" for i, row in enumerate(ROWS)),
        f"{LAS_3}~Log_Definition\n{CURVES}~Log_Data[1] | Log_Definition\n{''.join(TABBED[:6])}"
        "~Log_Definition[2]\nDEPT.M :\nRHOB.K/M3 :\nDT.US/M :\n~Log_Data[2] | Log_Definition[2]\n"
        + "".join(IN_METRES),
        f"{LAS_3}~Curve\nMD.FT :\nINC.DEG :\n~Ascii\n0\t0\n~Parameter\nSET. logs :\n"
        f"~Curve\n{CURVES}~Ascii\n{''.join(TABBED)}",
        f"{LAS_3}~Phase_Definition_A\n{CURVES}NOTE. : {{S}}\n~Phase_data_A | Phase_Definition_A\n"
        + "".join(TABBED).replace("\n", "\t02/28/2021 08:22\n"),
    ],
    ids=["stars", "other null", "text", "dates", "tenth inch", "two runs", "two sets", "own names"],
)
def test_las_in_full(tmp_path, content):
    test_logs_as_people_have_them(tmp_path, content, {})


@given(
    st.lists(st.tuples(st.floats(0, 900), st.floats(-900, 900)), min_size=1, max_size=6),
    st.sampled_from(
        [("SPACE", " ", "."), ("SPACE", " ", ","), ("COMMA", ", ", "."), ("TAB", "\t", ".")]
    ),
)
def test_any_numbers_survive(tmp_path_factory, rows, style):
    lines = [style[1].join(f"{v:.3f}" for v in row).replace(".", style[2]) for row in rows]
    path = tmp_path_factory.mktemp("las") / "a.las"
    path.write_text(f"~V\nVERS. 3.0 :\nDLM. {style[0]} :\n~C\nD.M :\nA. :\n~A\n" + "\n".join(lines))
    table = read_las(path)
    assert np.transpose([*map(table.numbers, table.columns)]) == pytest.approx(
        np.array(rows), abs=6e-4
    )


def test_data_that_end_above_stop_and_a_section_left_out(tmp_path):
    path = tmp_path / "a.las"
    path.write_text(CLEAN.replace("NULL.", "STOP.FT 5400 :\nNULL."))
    assert (
        "run from 5000 to 5011 FT, but STRT and STOP say 5000 to 5400"
        in read_las(path).findings[0].text
    )
    path.write_text(CLEAN + "~Curve\nDEPT.FT :\nGR.GAPI :\n~A\n5000 70\n5005 80\n")
    assert 'sheet = "ASCII[2]"' in read_las(path).findings[0].text
    assert read_las(path, section="ASCII[2]").find("GR").cells == ["70", "80"]


def las_3(tmp_path, well, sections, **options):
    path = tmp_path / "a.las"
    path.write_text(f"~V\nVERS. 3.0 :\n~Well\nSTRT.FT 268 :\nNULL. -9999 :\n{well}{sections}")
    return read_las(path, **options)


SURVEY = "~Curve\nDEPTH.FT :\nAZIMUTH.DEG :\nINCLINATION.'' :\n~Ascii\n268 0 0\n900 257 4\n"


@pytest.mark.parametrize("curve", ["REF. :", "TOP.FT :"])
def test_a_set_on_another_index_is_not_a_run(tmp_path, curve):
    table = las_3(tmp_path, "", f"{SURVEY}~Curve\n{curve}\n~Ascii\n0.0\n")
    assert table.find("DEPTH").cells == ["268", "900"]
    assert 'sheet = "ASCII[2]"' in table.findings[0].text
    assert table.values(table.find("INCLINATION"), "degree") == pytest.approx([0, 4])


@pytest.mark.parametrize(("first", "unit"), [("BAT_DEP_STATE", ""), ("MD", "FT"), ("DEPT", "FT")])
def test_only_a_depth_takes_the_unit_of_strt(tmp_path, first, unit):
    sections = f"~A_Definition\n{first}. :\nP.psi :\n~A_data | A_Definition\n2, 7667.77\n"
    table = las_3(tmp_path, "", sections)
    assert [(c.unit, *c.cells) for c in table.columns] == [(unit, "2"), ("psi", "7667.77")]


@pytest.mark.parametrize(
    ("lines", "feet"),
    [
        ("", 93),
        ("LMF. KB :\n", 93),
        ("LMF. D.F. :\n", 91),
        ("LMF. Drill Floor :\n", 91),
        ("DREF. GL :\n", 70),
    ],
)
def test_the_datum_is_that_which_the_logs_are_measured_from(tmp_path, lines, feet):
    table = las_3(tmp_path, f"EKB.FT 93 :\nEDF.FT 91 :\nEGL.FT 70 :\n{lines}", SURVEY)
    assert table.facts["datum"] == pytest.approx(0.3048 * feet)


def test_a_header_alone_is_named(tmp_path):
    with pytest.raises(InputError, match="lists curves, but lacks a ~ASCII section"):
        las_3(tmp_path, "", SURVEY.partition("~Ascii")[0])


@pytest.mark.parametrize("mark", [", ", "; "])
def test_a_delimiter_that_the_header_does_not_declare(tmp_path, mark):
    table = las_3(tmp_path, "", f"~Curve\nDEPT.M :\nGR.GAPI :\n~Ascii\n268.5{mark}70.25\n")
    assert [table.numbers(column)[0] for column in table.columns] == [268.5, 70.25]


def test_a_unit_after_a_space_outranks_that_of_strt(tmp_path):
    curves = "MD.  M  : Measured Depth {F}\nTVD. M : {F}\nGR.  45 310 01 00 :\n"
    sections = f"~Inclinometry_Definition\n{curves}~Inclinometry_Data\n100 99 70\n"
    assert [column.unit for column in las_3(tmp_path, "", sections).columns] == ["M", "M", ""]


@pytest.mark.parametrize(("last", "warnings"), [(400, 1), (900, 0)])
def test_a_lone_section_of_any_name_is_held_to_stop(tmp_path, last, warnings):
    rows = "".join(f"{depth} 70\n" for depth in range(268, last + 1))
    sections = f"~Drilling_Definition\nDepth.ft :\nROP.ft/h :\n~Drilling_Data\n{rows}"
    findings = las_3(tmp_path, "STOP.FT 900 :\n", sections).findings
    assert ["may be cut short" in one.text for one in findings] == [True] * warnings
