import ast
import importlib
import re
import runpy
import sys
import warnings

import jupytext
import pytest
from matplotlib import pyplot

from scripts import lessons

each_lesson = pytest.mark.parametrize("lesson", lessons.lessons(), ids=lambda one: one.name)


@pytest.mark.slow
@each_lesson
def test_a_lesson_and_its_solutions_run_and_draw_without_a_warning(lesson, monkeypatch):
    monkeypatch.setenv("GEOZOO_QUICK", "1")
    monkeypatch.setattr(sys, "path", list(sys.path))  # one lesson adds a package
    pyplot.close("all")
    with pyplot.rc_context(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for hidden in (DeprecationWarning, PendingDeprecationWarning, ResourceWarning):
            warnings.simplefilter("ignore", hidden)  # as Python does for a user
        warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
        runpy.run_path(str(lesson.script))
    assert not [f"{one.filename}: {one.message}" for one in caught]
    assert len(pyplot.get_fignums()) == len(list(lessons.FOLDER.glob(f"figures/{lesson.number}-*")))
    pyplot.close("all")


@each_lesson
def test_a_lesson_uses_only_public_names(lesson):
    for node in ast.walk(ast.parse(lesson.script.read_text())):
        assert not (isinstance(node, ast.Attribute) and node.attr.startswith("_"))
        if isinstance(node, ast.ImportFrom) and re.match(r"geozoo\.(?!models$)", node.module):
            assert {name.name for name in node.names} <= set(
                importlib.import_module(node.module).__all__
            )


@each_lesson
def test_every_exercise_has_a_solution_with_code_and_output(lesson):
    exercises = lesson.cells[lesson.solutions_start - 1].source.partition("## Exercises")[2]
    asked = re.findall(r"(?m)^(\d+)\. ", exercises)
    solved = re.split(r"(?m)^## (\d+)\. ", lesson.solutions_page.read_text("utf-8"))[1:]
    assert asked
    assert solved[::2] == asked
    for solution in solved[1::2]:
        assert any(step["output"] for step in lessons.STEP.finditer(solution))


@each_lesson
def test_a_lessons_pages_have_its_present_text_and_code(lesson):
    outputs = lesson.kept_outputs()
    assert outputs is not None, "Run make lessons-changed."
    for path, text in lesson.pages(outputs).items():
        assert path.read_text("utf-8") == text, "Run make lessons-changed."
    assert not re.search(r"(?<![\w.])/\w+/\w+", "".join(outputs)), "An output holds a path."


def test_the_figures_are_those_on_the_pages_and_are_small():
    text = "".join(page.read_text("utf-8") for page in lessons.FOLDER.rglob("*.md"))
    figures = list(lessons.FOLDER.glob("figures/*"))
    assert {figure.name for figure in figures} == set(re.findall(r"figures/([\w.-]+)\)", text))
    assert sum(figure.stat().st_size for figure in figures) < 2_000_000


def test_the_notebook_to_hand_out_stops_before_the_solutions(tmp_path):
    lesson = lessons.lessons()[0]
    lessons.write_notebooks(lesson, tmp_path)
    handout = jupytext.read(tmp_path / f"{lesson.name}.ipynb")
    whole = jupytext.read(tmp_path / "solutions" / f"{lesson.name}.ipynb")
    assert "## Exercises" in handout.cells[-1].source
    assert whole.cells[len(handout.cells)].source.startswith(lessons.SOLUTIONS)
