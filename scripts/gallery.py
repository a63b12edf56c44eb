"""Rebuild reports/gallery from the synthetic examples, and the graph on each model's card."""

import io
import re
import tempfile
from pathlib import Path

import pymc as pm
from PIL import Image

from geozoo import studies
from geozoo.studies.pages import main_blocks
from geozoo.studies.runner import prepare

ROOT = Path(__file__).resolve().parent.parent
PICTURES = {
    "basin-valley": "Depth to basement",
    "basin-swarm": "Three kinds of uncertainty",
    "well-tie": "The tie",
    "impedance-line": "Sections",
    "wedge": None,
    "sand-map": "Net sand",
    "well-path": "S-1: if the survey were trusted",
    "saturation-curve": "The region of equivalence under noise",
    "density-anomaly": "Density in section",
}
GRAPHS = {
    "basin": [("basin-valley", ["anomaly", "max_depth"])],
    "layered": [("wedge", ["seismic", "net_sand"])],
    "tie": [("well-tie", ["seismic"])],
    "impedance": [("impedance-line", ["seismic", "impedance"])],
    "wellpath": [("well-path", ["log_impedance"])],
    "saturation": [("saturation-curve", ["y"])],
    "linear": [("source-history", None), ("density-anomaly", None)],
}


def picture(name, title, folder):
    """The block of that title, or else the first with a figure."""
    result = studies.run(studies.example(name, folder), folder)
    block = next(b for b in main_blocks(result) if b.figure and title in (None, b.title))
    buffer = io.BytesIO()
    block.figure.savefig(buffer, dpi=90, bbox_inches="tight")
    Image.open(buffer).convert("RGB").quantize(256).save(
        ROOT / "reports" / "gallery" / f"{name}.png", optimize=True
    )
    headline = result.attrs["summary"]["headline"]
    return f"## `{name}`\n\n{headline}\n\n![{block.title}]({name}.png)\n\n{block.caption}\n"


def graph(name, variables, folder):
    model = prepare(studies.example(name, folder))[2][0].problem.model()
    lines = pm.model_to_mermaid(model, var_names=variables).splitlines()
    kept = (
        line
        for line in lines
        if line.strip() and not re.match(r"\s*(%%|subgraph|end$|\w+@\{)|    \w+$", line)
    )
    return "```mermaid\n" + "\n".join(kept) + "\n```"


def redraw_graphs(scratch):
    for model, examples in GRAPHS.items():
        drawn = iter(
            [graph(name, variables, scratch / f"graph-{name}") for name, variables in examples]
        )
        card = ROOT / "models" / model / "README.md"
        card.write_text(
            re.sub(r"(?s)```mermaid.*?```", lambda _, drawn=drawn: next(drawn), card.read_text())
        )


if __name__ == "__main__":
    (ROOT / "reports" / "gallery").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        redraw_graphs(Path(scratch))
        parts = [picture(name, title, Path(scratch) / name) for name, title in PICTURES.items()]
    opening = (
        "# Gallery\n\nMade by `make gallery`: one figure from the report of each `geozoo demo "
        "NAME`. All are synthetic.\n"
    )
    (ROOT / "reports" / "gallery" / "README.md").write_text("\n".join([opening, *parts]))
