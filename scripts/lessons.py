"""Write each lesson, and its solutions, as pages with their output and figures, or as notebooks."""

import argparse
import io
import os
import re
import time
import warnings
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import jupytext
from matplotlib import pyplot
from matplotlib.figure import Figure
from PIL import Image

ROOT = Path(__file__).resolve().parent.parent
FOLDER = ROOT / "workflows"
SOLUTIONS = "## Solutions"
WIDEST = 1000  # pixels
COLOURS = 128
# A block of code on a page, and then whatever it printed and drew.
STEP = re.compile(
    r"(?ms)^```python\n(?P<code>.*?)\n```"
    r"(?P<output>(?:\n\n```text output\n.*?\n```)?(?:\n\n!\[[^\n]*)*)"
)


@dataclass(frozen=True)
class Lesson:
    """A script in the percent format. Its solutions come last, and use its variables."""

    script: Path

    @property
    def name(self) -> str:
        return self.script.stem

    @property
    def number(self) -> int:
        return int(self.name.partition("_")[0])

    @cached_property
    def cells(self) -> list:
        return jupytext.read(self.script).cells

    @property
    def code(self) -> list[str]:
        return [cell.source for cell in self.cells if cell.cell_type == "code"]

    @property
    def solutions_start(self) -> int:
        return [cell.source.startswith(SOLUTIONS) for cell in self.cells].index(True)

    @property
    def page(self) -> Path:
        return FOLDER / f"{self.name}.md"

    @property
    def solutions_page(self) -> Path:
        return FOLDER / "solutions" / f"{self.name}.md"

    def pages(self, outputs: list[str]) -> dict[Path, str]:
        """The text of its two pages, given the output of each code cell."""
        left = iter(outputs)
        parts = [
            f"```python\n{cell.source}\n```{next(left)}"
            if cell.cell_type == "code"
            else cell.source
            for cell in self.cells
        ]
        note = f"<!-- Made by `make lessons` from {self.script.name}. Edit that file. -->"
        links = (
            f"Read the [worked solutions](solutions/{self.name}.md), or run "
            f"[this lesson's script]({self.script.name}).\n"
        )
        lesson = "\n\n".join([note, *parts[: self.solutions_start], links])
        opening = (
            f"# Solutions to lesson {self.number}\n\n"
            f"The code carries on from [the lesson](../{self.name}.md), whose data are synthetic."
        )
        solutions = "\n\n".join([note, *parts[self.solutions_start :]])
        solutions = solutions.replace(SOLUTIONS, opening, 1).replace("\n### ", "\n## ")
        solutions = solutions.replace("](figures/", "](../figures/")
        return {self.page: lesson, self.solutions_page: solutions + "\n"}

    def kept_outputs(self) -> list[str] | None:
        """The outputs on its pages, or None if they came from other code."""
        paths = [self.page, self.solutions_page]
        text = "".join(path.read_text("utf-8") for path in paths if path.is_file())
        steps = list(STEP.finditer(text.replace("](../figures/", "](figures/")))
        if [step["code"] for step in steps] != self.code:
            return None
        return [step["output"] for step in steps]


def lessons() -> list[Lesson]:
    return sorted(map(Lesson, FOLDER.glob("*.py")), key=lambda lesson: lesson.number)


def small_png(figure: Figure) -> bytes:
    """With a palette, which takes about a quarter of the room of full colour."""
    drawn = io.BytesIO()
    figure.savefig(drawn, dpi=min(100, WIDEST / figure.get_figwidth()), bbox_inches="tight")
    image = Image.open(drawn).convert("RGB")
    # Median cut would give the few pixels of a thin line another line's colour.
    palette = image.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=1)
    small = io.BytesIO()
    palette.save(small, "png", optimize=True)
    return small.getvalue()


def run(lesson: Lesson) -> list[str]:
    """Run it, save its figures, and return each code cell's output as Markdown."""
    variables = {"__name__": "__main__"}
    outputs = []
    images = {}
    for code in lesson.code:
        with redirect_stdout(io.StringIO()) as printed:
            exec(compile(code, lesson.script.name, "exec"), variables)
        text = "\n".join(map(str.rstrip, printed.getvalue().splitlines())).strip("\n")
        output = f"\n\n```text output\n{text}\n```" if text else ""
        for number in pyplot.get_fignums():
            count = len(images) + 1
            path = f"figures/{lesson.number}-{count}.png"
            images[path] = small_png(pyplot.figure(number))
            output += f"\n\n![Figure {count} of lesson {lesson.number}]({path})"
        pyplot.close("all")
        outputs.append(output)
    for earlier in FOLDER.glob(f"figures/{lesson.number}-*.png"):
        earlier.unlink()
    for path, image in images.items():
        (FOLDER / path).write_bytes(image)
    return outputs


def write_pages(lesson: Lesson, may_keep: bool) -> None:
    outputs = lesson.kept_outputs() if may_keep else None
    if outputs is None:
        start = time.perf_counter()
        with pyplot.rc_context(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
            outputs = run(lesson)
        print(f"{lesson.name}: ran in {time.perf_counter() - start:.0f} s", flush=True)
    for path, text in lesson.pages(outputs).items():
        path.write_text(text, "utf-8")


def write_notebooks(lesson: Lesson, folder: Path) -> None:
    """One to hand out, and one with the solutions."""
    notebook = jupytext.read(lesson.script)
    (folder / "solutions").mkdir(parents=True, exist_ok=True)
    jupytext.write(notebook, folder / "solutions" / f"{lesson.name}.ipynb")
    del notebook.cells[lesson.solutions_start :]
    jupytext.write(notebook, folder / f"{lesson.name}.ipynb")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", type=int, help="the lessons' numbers; by default, all")
    parser.add_argument("--changed", action="store_true", help="run one only if its code changed")
    parser.add_argument("--notebooks", type=Path, help="write notebooks here, and no pages")
    asked = parser.parse_args()
    os.environ.pop("GEOZOO_QUICK", None)  # the pages show converged runs
    pyplot.switch_backend("agg")
    for lesson in lessons():
        if asked.only and lesson.number not in asked.only:
            continue
        if asked.notebooks:
            write_notebooks(lesson, asked.notebooks)
        else:
            write_pages(lesson, may_keep=asked.changed)
