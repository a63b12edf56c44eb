"""One self-contained HTML file."""

import base64
import io
import warnings

import jinja2
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from geozoo.reports.page import Block, rounded
from geozoo.results.groups import Root

MOST_ROWS = 12  # a model with more quantities tabulates them in its own way


def render(root: Root, answers: list[Block], diagnostics: list[Block]) -> str:
    """The report, from a result's root attributes and its blocks."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("geozoo", "reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    scalars = [n for n, q in root.summary["quantities"].items() if q["unit"] != "probability"]
    featured = scalars if len(scalars) <= MOST_ROWS else scalars[: MOST_ROWS // 2]
    environment.filters.update(png=_png, rounded=rounded)
    return environment.get_template("report.html").render(
        root.stored(), featured=featured, answers=answers, diagnostics=diagnostics
    )


def _png(figure: Figure) -> str:
    """The figure as a PNG in base 64."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables still show the name
        figure.set_dpi(120)
        FigureCanvasAgg(figure).print_png(buffer)  # `savefig` would draw it twice
    return base64.b64encode(buffer.getvalue()).decode("ascii")
