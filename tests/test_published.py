"""The published pages describe today's product, and it is known which of them are out of date."""

import re

import pytest

from validation import _running
from validation.common import LATEST_RELEASE, RELEASE, ROOT, without_targets

DIARY = re.compile(
    rf"\*\*missed\*\*|[(,:] ?met\)|\(target |first release|{RELEASE}|{LATEST_RELEASE}"
)


def test_no_page_keeps_a_diary():
    pages = [ROOT / "README.md"]
    pages += [
        page for name in ("docs", "models", "reports") for page in (ROOT / name).rglob("*.md")
    ]
    assert len(pages) > 50
    assert not [page for page in pages if DIARY.search(page.read_text("utf-8"))]


@pytest.mark.parametrize(
    ("printed", "published"),
    [
        ("It is 0.8 (target 0.7, **missed**) of it.", "It is 0.8 of it."),
        ("| 0.1 (met) | 2 (in metres) |", "| 0.1 | 2 (in metres) |"),
        ("One thread. The target is 0.5 of it. Next.\n", "One thread. Next.\n"),
    ],
)
def test_targets_are_printed_and_not_published(printed, published):
    assert without_targets(printed) == published


def test_a_page_is_outdated_by_code_that_ran_and_by_nothing_else(tmp_path, monkeypatch):
    for folder in ("src", "reports", "validation/tracing"):
        (tmp_path / folder).mkdir(parents=True)
    tracer = "validation/tracing/sitecustomize.py"
    (tmp_path / tracer).write_text((ROOT / tracer).read_text())
    for name in ("used", "idle"):
        (tmp_path / "src" / f"{name}.py").write_text("def value():\n    return 1\n")
    script = [
        "import os",
        "from src import idle, used",
        "used.value()",
        "open(os.environ['GEOZOO_TRACE'], 'a').write('published\\n')",
    ]
    (tmp_path / "validation" / "trial.py").write_text("\n".join(script))
    (tmp_path / "validation" / "__init__.py").touch()
    monkeypatch.setattr(_running, "ROOT", tmp_path)
    monkeypatch.setattr(_running, "RECORDS", tmp_path / "reports" / "sources")

    def after(name, text):
        (tmp_path / "src" / name).write_text(text)
        _running.digest.cache_clear()
        return _running.outdated("validation.trial")

    assert "not recorded" in _running.outdated("validation.trial")
    assert _running.run("validation.trial") == 0
    assert not after("idle.py", "def value():\n    return 2\n")
    assert not after("used.py", "def value():\n    return 1  # a remark\n")
    assert after("used.py", "def value():\n    return 2\n") == "src/used.py"
