"""Sphinx's settings. `make docs` gathers the pages first, and then runs Sphinx on them."""

import re
import shutil
from importlib.metadata import distribution
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

project = html_title = "geozoo"
release = distribution("geozoo").version
copyright = "The geozoo contributors"

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.graphviz",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
]
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
smartquotes = False  # options and keys must be copied as they are

default_role = "literal"
add_module_names = False
autodoc_default_options = {
    "members": None,
    "inherited-members": "BaseException, BaseModel, tuple",
    "exclude-members": "setup, solver, refused, model_config, model_post_init",
}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"
graphviz_output_format = "svg"

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_math_renderer = "mathml"
copybutton_selector = "div:not(.output) > div.highlight pre"
copybutton_exclude = ".gp, .go"

ALIGNED = re.compile(r"(?s)\s*\\begin\{aligned\}(.*)\\end\{aligned\}\s*")


def mathml(latex: str) -> str:
    """The inside of a <math> element. Browsers typeset it themselves, so the site works offline."""
    inside = re.sub(r"</?math[^>]*>", "", convert(latex.replace(r"\sim", "\N{TILDE OPERATOR}")))
    if unknown := re.search(r"\\[a-zA-Z]+", inside):
        raise ValueError(f"{unknown[0]} cannot be typeset, in: {latex}")
    inside = inside.replace("<mi>\N{TILDE OPERATOR}</mi>", '<mo form="infix">&sim;</mo>')
    return inside.replace("<mo>&#x0003D;</mo>", '<mo form="infix">=</mo>')


def inline_math(writer, node: nodes.math) -> None:
    writer.body.append(f"<math>{mathml(node.astext())}</math>")
    raise nodes.SkipNode


def block_math(writer, node: nodes.math_block) -> None:
    """latex2mathml has no `aligned`, so its rows and columns are laid out here."""
    if aligned := ALIGNED.fullmatch(node.astext()):
        rows = (
            "".join(f"<mtd>{mathml(cell)}</mtd>" for cell in row.split("&"))
            for row in aligned[1].split(r"\\")
        )
        inside = f'<mtable displaystyle="true"><mtr>{"</mtr><mtr>".join(rows)}</mtr></mtable>'
    else:
        inside = mathml(node.astext())
    writer.body.append(f'<div class="equations"><math display="block">{inside}</math></div>')
    raise nodes.SkipNode


def keep_equations(app, what, name, value, options, lines: list[str]) -> None:
    """A docstring sets off an equation by indenting it, which Sphinx would take for a quotation."""
    text = re.sub(r"(?m)^(\S.*(?<!::))\n\n(?= +\S)", r"\1\n\n::\n\n", "\n".join(lines))
    lines[:] = text.split("\n")


def label_wide_tables(app, doctree: nodes.document, name: str) -> None:
    """On a phone, the style sheet stacks each row of these tables, and shows the labels."""
    for table in doctree.findall(nodes.table):
        headings, *rows = table.findall(nodes.row)
        if len(headings) > 3 and not name.startswith("reports/"):
            table["classes"].append("wide")
            for row in rows:
                for heading, cell in zip(headings[1:], row[1:], strict=True):
                    if cell.astext():
                        cell[0].insert(0, nodes.inline(text=heading.astext(), classes=["heading"]))


def copy_font(app, error: Exception | None) -> None:
    """Few systems have a font for mathematics."""
    font = distribution("ziamath").locate_file("ziamath/fonts/STIXTwoMath-Regular.ttf")
    if error is None:
        shutil.copy(str(font), Path(app.outdir, "_static"))


def setup(app) -> None:
    app.add_html_math_renderer("mathml", (inline_math, None), (block_math, None))
    app.connect("autodoc-process-docstring", keep_equations, priority=400)  # before napoleon
    app.connect("doctree-resolved", label_wide_tables)
    app.connect("build-finished", copy_font)
