"""Turn the repository's Markdown and lessons into the pages that Sphinx reads.

The site keeps the repository's layout, so that one relative link serves in both.
"""

import os
import re
import shutil
from collections.abc import Iterator
from fnmatch import fnmatch
from importlib import import_module
from pathlib import Path

from geozoo.studies import registry
from scripts import surface
from scripts.manual.blocks import FENCE
from scripts.manual.running import Output, Page
from validation.common import ROOT

SOURCES = ("*.md", "docs/**/*.md", "models/**/*.md", "reports/**/*.md", "workflows/**/*.md")
LINK = re.compile(r"(?<=\]\()(?!\w+:|#)[^)#\s]+")
SCRIPT_LINK = re.compile(r"\[([^]]+)\]\((\d+_\w+\.py)\)")
TUTORIALS = ("start", "gravity", "seismic", "well-path", "next-measurement", "python")
MODELS = ("basin", "tie", "impedance", "layered", "survey", "wellpath")
GUIDES = (
    *("studies", "formats", "findings", "saving", "loading", "simulating", "workflows"),
    *("combining", "physics", "pymc", "reports", "plots", "adding-a-model"),
)
# The pages below each page, by caption. A page goes under the first pattern that it matches.
CONTENTS: dict[str, dict[str, list[str]]] = {
    "workflows/index": {
        "": [f"workflows/{part}{n}_*" for part in ("", "solutions/") for n in ("?", "??")],
    },
    "docs/keys/index": {
        "": [f"docs/keys/{name}" for name in ("shared", *registry.MODELS)],
    },
    "docs/api": {"": ["docs/api/*"]},
    "reports/index": {"": ["reports/validation/*", "reports/benchmarks/*"]},
    "index": {
        "Learn": [*(f"docs/tutorials/{n}" for n in (*TUTORIALS, "*")), "workflows/index"],
        "Models": [f"models/{name}/index" for name in (*MODELS, "*")],
        "Reference": [
            *(f"docs/{name}" for name in ("keys/index", "api", "conventions", "glossary")),
            "docs/references",
        ],
        "Project": ["reports/*", "CONTRIBUTING", "docs/developing"],
        "Guides": [*(f"docs/{name}" for name in GUIDES), "*"],
    },
}
CAPTIONS = ("", "Learn", "Models", "Guides", "Reference", "Project")


def in_site(path: str) -> str:
    """A folder's README is its index, and a link to a lesson's script leads to its page."""
    path = re.sub(r"(^|/)README\.md$", r"\1index.md", path)
    return re.sub(r"(^|/)(\d+_\w+)\.py$", r"\1\2.md", path)


def read() -> list[Page]:
    """Every page that is written by hand or by a script."""
    texts = {path: path.read_text("utf-8") for one in SOURCES for path in sorted(ROOT.glob(one))}
    return [Page(in_site(path.relative_to(ROOT).as_posix()), text) for path, text in texts.items()]


def api() -> Iterator[Page]:
    """A page for each public package, from its docstrings. A name in two is described once."""
    homes = {}
    for package in surface.PACKAGES:
        module = import_module(package)
        lines = []
        repeated = []
        for name in module.__all__:
            value = getattr(module, name)
            if not callable(value):  # automodule passes over constants
                lines.append(f".. py:data:: {name}\n   :value: {value!r}")
            elif (home := homes.setdefault(value, package)) != package:
                repeated.append(name)
                lines.append(f":py:obj:`{home}.{name}` can be imported from here too.")
        options = f"\n   :exclude-members: +{', '.join(repeated)}" if repeated else ""
        lines.insert(0, f".. automodule:: {package}{options}")
        body = "```{eval-rst}\n" + "\n\n".join(lines) + "\n```"
        yield Page(f"docs/api/{package}.md", f"# {package}\n\n{body}\n")


def contents(names: list[str]) -> dict[str, str]:
    """The hidden tables of contents that each parent page gains."""
    left, trees = [name for name in names if name != "index"], {}
    for parent, groups in CONTENTS.items():
        found = {}
        for caption, patterns in groups.items():
            matches = (n for one in patterns for n in left if fnmatch(n, one) and n != parent)
            found[caption] = list(dict.fromkeys(matches))
            left = [name for name in left if name not in found[caption]]
        trees[parent] = "".join(
            "\n```{toctree}\n:hidden:\n"
            + (f":caption: {caption}\n" if caption else "")
            + "".join(f"\n/{name}" for name in found[caption])
            + "\n```\n"
            for caption in sorted(found, key=CAPTIONS.index)
        )
    return trees


def shown(output: Output, page: Page) -> str:
    """One output of a block, as Markdown."""
    kind, content = output
    up = "../" * page.name.count("/")
    match kind:
        case "text":
            style = "output wrapped" if page.is_tutorial else "output"
            return f"````{{code-block}} text\n:class: {style}\n\n{content.rstrip()}\n````"
        case "html":
            return f'````{{raw}} html\n<div class="output">{content}</div>\n````'
        case "image":
            return f"![The figure that this step draws]({up}runs/{page.folder.name}/{content})"
    address = f"{up}runs/{page.folder.name}/{content}"
    return f'<p><a href="{address}">Open the whole report that this step wrote.</a></p>'


def with_outputs(page: Page) -> str:
    text, outputs = page.text, page.kept.get("outputs")
    if page.steps and outputs is None:
        why = "`make docs` adds them" if page.has_data else "its field data were not found"
        note = f"```{{note}}\nThis page is shown without the outputs of its code: {why}.\n```\n\n"
        start = text.rindex("```", 0, text.rindex(page.steps[0].code, 0, page.steps[0].end))
        return text[:start] + note + text[start:]
    for step, made in reversed(list(zip(page.steps, outputs or [], strict=True))):
        added = "".join(f"\n\n{shown(output, page)}" for output in made)
        text = text[: step.end] + added + text[step.end :]
    return text


def graphviz(mermaid: str) -> str:
    """A card's graph. Graphviz draws it at build time, so the site needs no script for it."""
    observed = re.findall(r"(?m)^style (\w+)", mermaid)
    lines = [
        'bgcolor=white; ranksep=0.3; node [fontname="sans-serif" fontsize=11 height=0.3]',
        'edge [color="#777777" arrowsize=0.7]',
    ]
    for name, family in re.findall(r"(?m)^(\w+)\(\[\w+ ~ (\w+)", mermaid):
        style = "shape=box" if family == "Deterministic" else "shape=ellipse"
        style += ' style=filled fillcolor="#dddddd"' * (name in observed)
        lines.append(f'"{name}" [{style}]')
    lines += [f'"{a}" -> "{b}"' for a, b in re.findall(r"(?m)^(\w+) --> (\w+)", mermaid)]
    return (
        "```{graphviz}\n:alt: The model's variables, and which depend on which\n"
        ":caption: Ellipses are random variables, shaded if they are observed. Boxes are computed "
        "from them.\n\ndigraph model {\n" + "\n".join(lines) + "\n}\n```"
    )


def for_sphinx(fence: re.Match[str]) -> str:
    if fence["file"] == "output":  # what a lesson printed
        return f"```{{code-block}} text\n:class: output\n\n{fence['code']}```"
    if fence["language"] != "mermaid":
        return fence[0]
    if shutil.which("dot") or os.environ.get("CI"):
        return graphviz(fence["code"])
    return f"```text\n{fence['code']}```"


def write(pages: list[Page], folder: Path) -> None:
    """Write the pages, with their outputs and the files that they link to."""
    trees = contents([page.name.removesuffix(".md") for page in pages])
    for page in pages:
        path = folder / page.name
        path.parent.mkdir(parents=True, exist_ok=True)
        for target in LINK.findall(page.text):
            file = Path(os.path.normpath(Path(page.name).parent / target))
            if file.suffix != ".md" and file.parts[0] != ".." and (ROOT / file).is_file():
                (folder / file).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(ROOT / file, folder / file)
        if page.kept:
            shutil.copytree(page.folder, folder / "runs" / page.folder.name)
        text = FENCE.sub(for_sphinx, with_outputs(page))
        text = SCRIPT_LINK.sub(r"{download}`\1 <\2>`", text)
        text = LINK.sub(lambda link: in_site(link[0]), text)
        if page.name == "docs/api.md":  # on a code host these names have no page to link to
            text = re.sub(r"(?m)^\| `(geozoo[\w.]*)`", r"| [`\1`](api/\1.md)", text)
        path.write_text(text + trees.get(page.name.removesuffix(".md"), ""), "utf-8")
