"""One self-contained HTML file."""

import base64
import io
import re
import warnings

import jinja2
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from geozoo.reports.page import Page, quantity_table
from geozoo.reports.selection import left_to_the_prior


def render(page: Page) -> str:
    """The report. All its text is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("geozoo", "reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters.update(png=_png, sentences=_sentences, quantity_table=quantity_table)
    template = environment.get_template("report.html")
    return template.render(vars(page), close_call=left_to_the_prior(page.summary))


def _sentences(headline: str) -> list[str]:
    """The first sentence, and the rest."""
    return [*re.split(r"(?<=[^A-Z]\.) (?=[A-Z\d])", headline, maxsplit=1), ""][:2]


def _png(figure: Figure) -> str:
    """The figure as a PNG in base 64."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables still show the name
        figure.set_dpi(120)
        FigureCanvasAgg(figure).print_png(buffer)  # `savefig` would draw it twice
    return base64.b64encode(buffer.getvalue()).decode("ascii")
