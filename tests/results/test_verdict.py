import re
from pathlib import Path

import pytest

import geozoo
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.results.verdict import judge


@pytest.mark.parametrize(
    ("codes", "converged", "trusted", "opening"),
    [
        ([], True, True, "This result can be used: no check"),
        ([Code.OUTLIERS], True, True, "This result can be used, once"),
        ([Code.OUTLIERS, Code.WELL_CONTRADICTS], True, False, "CONTRADICTED BY THE GROUND"),
        ([Code.SCORE_CONTRADICTS, Code.POOR_FIT], True, False, "POOR FIT"),
        ([Code.POOR_FIT, Code.REFIT_UNCONVERGED], False, False, "NOT CONVERGED: do not use the c"),
        ([Code.EVIDENCE_IMPRECISE], False, False, "COMPARISON NOT RELIABLE"),
        (
            [Code.EVIDENCE_IMPRECISE, Code.DIVERGENCES],
            False,
            False,
            "NOT CONVERGED: do not use thes",
        ),
    ],
)
def test_the_gravest_code_decides_whatever_the_words(codes, converged, trusted, opening):
    verdict = judge([Finding(code, "NOT CONVERGED") for code in codes])
    assert verdict.converged is converged
    assert verdict.trusted is trusted
    assert verdict.sentence.startswith(opening)


def test_a_finding_is_saved_as_code_severity_and_text():
    saved = Finding(Code.POOR_FIT, "Words.").as_json()
    assert saved == {"code": "poor_fit", "severity": "unusable", "text": "Words."}


def test_every_code_in_the_table_can_arise():
    source = "".join(path.read_text("utf-8") for path in Path(geozoo.__file__).parent.rglob("*.py"))
    assert set(re.findall(r"\bCode\.([A-Z_]+)\b", source)) == {code.name for code in Code}
