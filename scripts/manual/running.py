"""Run a page's code blocks in an empty folder, and keep what they print, draw and write."""

import ast
import base64
import hashlib
import io
import json
import re
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import chdir, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any
from unittest.mock import patch

from matplotlib import pyplot

from geozoo import cli
from scripts.manual.blocks import Block, blocks_of
from validation.common import DATA, OUT, ROOT

RUNS = OUT / "docs" / "runs"
# <!-- data: folder = a/one.csv a/two.csv --> copies field files into the page's own folder.
FIELD_FILES = re.compile(r"<!-- data: (\S+) = (.*?) -->", re.DOTALL)
WHOLE_IN_CI = "<!-- runs whole in CI -->"
# Values that a notebook would show only as an address in memory, or as a figure.
UNSHOWN = re.compile(r"\[?<|array\(\[+<|Text\(")

# "text", "html", "image" or "report"; then the text itself, or the name of a file.
type Output = tuple[str, str]


@cache
def source_digest() -> str:
    files = sorted(p for p in (ROOT / "src").rglob("*") if p.suffix in (".py", ".toml", ".html"))
    files.append(ROOT / "requirements.txt")
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


@dataclass(frozen=True)
class Page:
    """A page's Markdown, under its path in the site."""

    name: str
    text: str

    @property
    def is_tutorial(self) -> bool:
        return self.name.startswith("docs/tutorials/")

    @cached_property
    def steps(self) -> list[Block]:
        """The blocks that run. Commands and edits do so only in a tutorial, which has the files."""
        if self.name.startswith("workflows/"):  # a lesson's page already holds its outputs
            return []
        return [
            block
            for block in blocks_of(self.text)
            if block.language == "python" or (self.is_tutorial and (block.commands or block.file))
        ]

    @property
    def quick_steps(self) -> list[Block]:
        """Those before the first that samples."""
        if WHOLE_IN_CI in self.text:
            return self.steps
        slow = [number for number, step in enumerate(self.steps) if step.samples]
        return self.steps[: min(slow, default=None)]

    @property
    def field_files(self) -> dict[Path, Path]:
        """Where each field file is wanted, and where it is."""
        return {
            Path(folder, Path(file).name): DATA / file
            for folder, files in FIELD_FILES.findall(self.text)
            for file in files.split()
        }

    @property
    def has_data(self) -> bool:
        return all(path.is_file() for path in self.field_files.values())

    @property
    def folder(self) -> Path:
        """Where its outputs are kept. Any change to its code gives another folder."""
        code = json.dumps([(step.file, step.code) for step in self.steps])
        digest = hashlib.sha256(code.encode()).hexdigest()[:8]
        return RUNS / f"{self.name.removesuffix('.md').replace('/', '-')}-{digest}"

    @property
    def kept(self) -> dict[str, Any]:
        """The `outputs` of each step of its last whole run, and the `source` that made them."""
        path = self.folder / "outputs.json"
        return json.loads(path.read_text("utf-8")) if path.is_file() else {}

    @property
    def is_current(self) -> bool:
        return self.kept.get("source") == source_digest()


def run(page: Page, steps: list[Block]) -> None:
    """Run these steps of a page. If they are all of them, keep their outputs."""
    pyplot.switch_backend("agg")
    with tempfile.TemporaryDirectory() as work, tempfile.TemporaryDirectory() as made:
        for wanted, source in page.field_files.items():
            (work / wanted).parent.mkdir(exist_ok=True)
            shutil.copyfile(source, work / wanted)
        session, outputs = Session(Path(made)), []
        with chdir(work), pyplot.rc_context(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
            for step in steps:
                try:
                    outputs.append(list(session.run(step)))
                except Exception as error:
                    error.add_note(f"In {page.name}, in the block:\n{step.code}")
                    raise
        if steps == page.steps:
            for earlier in RUNS.glob(page.folder.name.rpartition("-")[0] + "-" + "?" * 8):
                shutil.rmtree(earlier)
            shutil.copytree(made, page.folder)
            record = {"source": source_digest(), "outputs": outputs}
            (page.folder / "outputs.json").write_text(json.dumps(record), "utf-8")


class Session:
    """The variables of one page, and a folder for its figures and reports."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.names = folder, {"__name__": "__main__"}

    def run(self, step: Block) -> Iterator[Output]:
        if step.language == "python":
            yield from self.python(step.code)
        elif step.file:
            path = Path(step.file)
            path.touch()
            path.write_text(edited(path.read_text("utf-8"), step.code), "utf-8")
        for arguments in step.commands:
            yield from self.command(arguments)

    def keep(self, content: bytes, suffix: str) -> str:
        name = f"{len(list(self.folder.iterdir())) + 1}{suffix}"
        (self.folder / name).write_bytes(content)
        return name

    def python(self, code: str) -> Iterator[Output]:
        """As a notebook's cell: what it prints, its last value, and its figures."""
        tree, value, printed = ast.parse(code), None, io.StringIO()
        last = tree.body.pop() if tree.body and isinstance(tree.body[-1], ast.Expr) else None
        with redirect_stdout(printed):
            exec(compile(tree, "<block>", "exec"), self.names)
            if isinstance(last, ast.Expr):
                value = eval(compile(ast.Expression(last.value), "<block>", "eval"), self.names)
        if printed.getvalue().strip():
            yield "text", printed.getvalue()
        if html := getattr(value, "_repr_html_", lambda: None)():
            yield "html", html
        elif value is not None and not UNSHOWN.match(repr(value)):
            yield "text", repr(value)
        for number in pyplot.get_fignums():
            figure, image = pyplot.figure(number), io.BytesIO()
            figure.savefig(image, dpi=min(110, 1400 / figure.get_figwidth()), bbox_inches="tight")
            yield "image", self.keep(image.getvalue(), ".png")
        pyplot.close("all")

    def command(self, arguments: list[str]) -> Iterator[Output]:
        """Any exit status but 0 fails, so a tutorial never ends in a result that is not trusted."""
        printed, status = io.StringIO(), None
        with (
            redirect_stdout(printed),
            redirect_stderr(printed),
            patch.object(sys, "argv", ["geozoo", *arguments]),
        ):
            try:
                cli.main()
            except SystemExit as stop:
                status = stop.code
        if status:
            raise RuntimeError(f"The exit status was {status}:\n{printed.getvalue()}")
        yield "text", printed.getvalue()
        if "--draw" in arguments:
            drawing = Path(arguments[arguments.index("--draw") + 1])
            yield "image", self.keep(drawing.read_bytes(), drawing.suffix)
        if report := re.search(r"(?m)^Report: (.*)", printed.getvalue()):
            content = Path(report[1]).read_bytes()
            if first := re.search(rb"data:image/png;base64,([^\"]*)", content):
                yield "image", self.keep(base64.b64decode(first[1]), ".png")
            yield "report", self.keep(content, ".html")


def edited(text: str, diff: str) -> str:
    """Apply a diff as a reader would. A line is found by its start, below the line before it.

    New lines with nothing to place them go at the end.
    """
    lines, place = text.splitlines(), None
    for mark, line in ((one[:1], one[1:]) for one in diff.splitlines()):
        if mark == "+":
            place = len(lines) if place is None else place
            lines.insert(place, line)
            place += 1
        elif line:
            found = [i for i in range(place or 0, len(lines)) if lines[i].startswith(line)]
            if not found:
                raise ValueError(f"No line starts with {line!r} in:\n{text}")
            place = found[0] + (mark != "-")
            if mark == "-":
                del lines[place]
    return "\n".join(lines) + "\n"
