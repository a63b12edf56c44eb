import ast
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import geozoo
from geozoo.formats import results
from geozoo.results import groups, model_groups
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.results.verdict import judge

SOURCE = Path(geozoo.__file__).parent
FIXTURES = Path(__file__).parent.parent / "fixtures"
# These attributes are not a result's: CF NetCDF's, a survey's scratch store's, or a read file's.
OTHER_FORMATS = {
    "netcdf.py",
    "volume_writer.py",
    "placement.py",
    "store.py",
    "cubes.py",
    "frames.py",
    "readers.py",
}


def is_attrs(node):
    return getattr(node, "attr", getattr(node, "id", None)) == "attrs"


def is_text(node):
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def has_literal_keys(node):
    return isinstance(node, ast.Dict) and any(map(is_text, node.keys))


def names_a_key(node):
    match node:
        case ast.Subscript(value=holder, slice=key):
            return is_attrs(holder) and is_text(key)
        case ast.Compare(left=key, comparators=[holder]):
            return is_attrs(holder) and is_text(key)
        case ast.Assign(targets=[holder], value=value) | ast.AugAssign(target=holder, value=value):
            return is_attrs(holder) and has_literal_keys(value)
        case ast.keyword(arg="attrs", value=value):
            return has_literal_keys(value)
        case ast.Call(func=ast.Attribute(value=holder, attr=method)):
            is_literal = any(is_text(one) or has_literal_keys(one) for one in node.args[:1])
            is_keyword = any(one.arg for one in node.keywords)
            return (is_attrs(holder) or method == "assign_attrs") and (is_literal or is_keyword)
    return False


def lines_with_keys(source):
    return [node.lineno for node in ast.walk(ast.parse(source)) if names_a_key(node)]


@pytest.mark.parametrize(
    "line",
    [
        "x.attrs['a']",
        "attrs.get('a', 1)",
        "'a' in x.attrs",
        "x.attrs.update(a=1)",
        "x.assign_attrs(a=1)",
        "x.attrs = {'a': 1}",
        "Dataset(attrs={'a': 1})",
    ],
)
def test_the_search_finds_each_way_to_name_a_key(line):
    assert lines_with_keys(line) == [1]


def test_only_the_schema_names_an_attribute():
    found = [
        f"{path.relative_to(SOURCE)}:{line}"
        for path in SOURCE.rglob("*.py")
        if path.parent.name != "results"
        and not (path.parent.name == "formats" and path.name in OTHER_FORMATS)
        for line in lines_with_keys(path.read_text("utf-8"))
    ]
    assert not found, "Declare the attribute in geozoo.results, and use it from there."


def test_the_schema_imports_nothing_heavy():
    code = (
        "import sys, geozoo.results.groups, geozoo.results.model_groups, geozoo.results.verdict; "
        "sys.exit(bool({'pymc', 'pytensor', 'xarray', 'scipy'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("fixture", "kind"),
    [
        ("basin", model_groups.BasinGeometry),
        ("basin", model_groups.BasinHoles),
        ("basin-swarm-design", groups.DesignWorth),
        ("basin-swarm-design", groups.Equivalence),
        ("impedance", model_groups.ImpedanceMaps),
        ("impedance", model_groups.ImpedanceSection),
        ("impedance", model_groups.ImpedanceTrace),
        ("layered", groups.ComparisonTable),
        ("layered", groups.PriorHistory),
        ("layered", model_groups.LayeredTraces),
        ("saturation", model_groups.Landscape),
        ("survey", model_groups.SurveyMaps),
        ("survey", model_groups.SurveyTotals),
        ("tie", model_groups.TieRocks),
        ("wellpath", model_groups.WellPathLogs),
    ],
)
def test_released_attributes_are_written_again_as_they_were(fixture, kind):
    path = FIXTURES / f"format-1-{fixture}.nc"
    with xr.open_dataset(path, group=kind.group, engine="h5netcdf") as group:
        written = kind.read(group).stored()
        for key, released in group.attrs.items():
            np.testing.assert_array_equal(written[key], released)
            assert np.asarray(written[key]).dtype.kind == np.asarray(released).dtype.kind


def test_findings_keep_their_codes_in_a_file(tmp_path):
    first = Finding(Code.MISSED_MODE, "A mode of 'two\nlines' was missed.")
    second = Finding(Code.POINT_MASS, "A point mass.")
    result = xr.DataTree.from_dict({"posterior": xr.Dataset()})
    groups.SamplerFindings.add(result, [first])
    groups.SamplerFindings.add(result, [second])
    results.write_netcdf(result, tmp_path / "saved.nc")
    saved = xr.load_datatree(tmp_path / "saved.nc", engine="h5netcdf")
    assert groups.SamplerFindings.of(saved).findings == [first, second]
    assert saved["posterior"].attrs["doubts"] == f"{first.text}\n{second.text}"


@pytest.mark.parametrize(
    ("kind", "attrs", "trusted"),
    [
        (groups.SamplerFindings, {"doubts": "a\nb"}, False),
        (groups.ScoreFindings, {"unconverged": "a\nb"}, False),
        (groups.ComparisonTable, {"warnings": "a\nb", "reliable": 0}, False),
        (groups.ComparisonTable, {"warnings": "a\nb", "reliable": 1}, True),
        (groups.Iteration, {"warnings": "a\nb", "status": "runaway", "statistic": "mean"}, False),
    ],
)
def test_released_lines_read_back_as_findings(kind, attrs, trusted):
    findings = kind.read(xr.Dataset(attrs=attrs)).findings
    assert [finding.text for finding in findings] == ["a", "b"]
    assert judge(findings).trusted is trusted


def test_a_later_releases_code_is_not_lost():
    stored = json.dumps([{"code": "not_yet_known", "severity": "unconverged", "text": "a"}])
    findings = groups.SamplerFindings.read(xr.Dataset(attrs={"findings": stored})).findings
    assert findings == [Finding(Code.SAMPLER_FAILED, "a")]
