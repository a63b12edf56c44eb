import html
import re
import shutil
from pathlib import Path

import pytest

from geozoo import InputError, studies, write_report
from geozoo.formats import atomic, results
from geozoo.studies import registry

FIXTURES = Path(__file__).parent.parent / "fixtures"


@pytest.mark.parametrize(
    "fixture", sorted(FIXTURES.glob("format-*.nc")), ids=lambda path: path.stem
)
def test_results_of_every_format_still_open_and_redraw(fixture, tmp_path):
    shutil.copy(fixture, tmp_path / "posterior.nc")
    words = re.sub("<[^>]*>", " ", studies.report(tmp_path).read_text("utf-8")).split()
    page = html.unescape(" ".join(words))
    assert results.load(fixture).attrs["summary"]["headline"] in page


def test_a_joint_result_saved_from_python_still_opens_part_by_part(tmp_path):
    page = write_report(FIXTURES / "joint-format-1.nc", tmp_path / "report.html").read_text("utf-8")
    assert "<td>Smooth depth at west</td>" in page
    assert "<h3>Fit to two_way_time</h3>" in page
    assert "could not be drawn" not in page


@pytest.mark.parametrize("model", registry.MODELS)
def test_the_current_format_has_a_fixture(model):
    assert (FIXTURES / f"format-{results.FORMAT_VERSION}-{model}.nc").is_file()


def test_newer_and_damaged_results_are_refused(tmp_path):
    result, path = results.load(FIXTURES / "format-1-basin.nc"), tmp_path / "posterior.nc"
    result.attrs["format_version"] = 99
    results.save(result, path)
    with pytest.raises(InputError, match="Upgrade"):
        results.load(path)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match="damaged"):
        results.load(path)


@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError])
def test_a_failed_write_leaves_the_old_files(tmp_path, failure):
    (tmp_path / "a").write_text("old")
    with pytest.raises(failure), atomic.staged(tmp_path, overwrite=True) as scratch:
        (scratch / "a").write_text("new")
        raise failure
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]
