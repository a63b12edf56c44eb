"""Grids from ICGEM's calculation service: a header of settings, then a node a line."""

import re
from pathlib import Path

import numpy as np

from geozoo.errors import require
from geozoo.formats import crs, text, text_grids, units
from geozoo.formats.grid import Grid, require_size

_END = re.compile(r"(?m)^[ \t]*end_of_head.*\n")


def is_icgem(head: str) -> bool:
    """Whether a file starts as such a grid does."""
    return bool(_END.search(head) and re.search(r"(?m)^\s*latitude_parallels\s", head))


def read(path: Path, encoding: str | None) -> Grid:
    """The last column as a grid in degrees. A gravity field keeps the height of its nodes."""
    content = text.plain(text.read_text(path, encoding, text_grids.MAX_BYTES))
    header, *body = _END.split(content, maxsplit=1)
    lines = [line.split() for line in header.split("\n") if line.strip()]
    stated = {line[0].lower(): line[1] for line in lines if len(line) > 1}
    counts = [stated.get(key, "") for key in ("latitude_parallels", "longitude_parallels")]
    shape = require_size(path, *text_grids.header_numbers(path, "ICGEM", counts, 2))
    width = 4 if "height" in stated.get("grid_format", "") else 3
    gap = [stated["gapvalue"]] if "gapvalue" in stated else []
    nodes = text_grids.values_of(path, "".join(body), shape[0] * shape[1] * width, gap)
    nodes = nodes.reshape(*shape, width)
    origin = nodes[0, 0, :2]
    spans = np.array([[0, nodes[-1, 0, 1] - origin[1]], [nodes[0, -1, 0] - origin[0], 0]])
    steps = spans / np.maximum(np.array(shape) - 1, 1)[:, None]
    unit = stated.get("unit", "")
    heights = None
    if (units.lookup(unit) or [""])[0] == "mGal" and width == 4:
        heights = nodes[..., 2]
    elif (units.lookup(unit) or [""])[0] == "mGal" and "height_over_ell" in stated:
        level = text_grids.header_numbers(path, "ICGEM", [stated["height_over_ell"]], 1)
        heights = np.broadcast_to(level, shape)
    name = stated.get("functional", "value")
    grid = Grid(nodes[..., -1], origin, steps, "ICGEM", crs.DEGREES, unit, name, heights=heights)
    require(
        np.abs(grid.nodes() - nodes[..., :2]).max() <= 0.05 * np.abs(steps).max() + 1e-4,
        f"{path}: its longitudes and latitudes are not an even grid, row by row. Export it again.",
    )
    return grid
