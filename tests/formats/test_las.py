import numpy as np
import pytest

from geozoo import InputError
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
