"""Drafts of the studies that start from gravity stations."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from geozoo._progress import duration
from geozoo.errors import InputError
from geozoo.formats import grids, headings
from geozoo.models.basin.grid import MAX_CELLS, station_spacing
from geozoo.models.basin.inputs import MAX_STATIONS
from geozoo.models.basin.setup import LONGEST_SPLIT
from geozoo.studies.basin import cost, reading
from geozoo.studies.basin.frame import Frame, ends_of_line, read_coordinates
from geozoo.studies.basin.keys import StationsKeys
from geozoo.studies.drafts import surroundings
from geozoo.studies.drafts.draft import Draft, reason, source_of
from geozoo.studies.drafts.places import is_bare, position_keys, third, write_positions
from geozoo.studies.drafts.recognise import Found
from geozoo.studies.inputs import Source
from geozoo.studies.maps import Coordinates

DENSE_STATIONS = 500  # past which the cells are as fine as the stations, and not the default's
CELLS_A_STATION = 2  # at most, since stations crowd along lines
PROFILE_CELLS = 500
ERROR = ("error", "err", "sigma", "sd", "std", "stdev", "uncertainty", "noise")
GRAVITY = "grav|boug|anom|cba|resid|free|faa|disturb"


def basin(draft: Draft) -> None:
    found = _take_stations(draft)
    source, anomaly = _stations(draft, found, may_thin=True)
    draft.column(source, "elevation", "m", headings.ELEVATION, needed=False)
    if not source.table.guess(headings.ELEVATION) and not source.table.value:
        _offer_elevation(draft, source)
    if source.table.guess(ERROR):
        draft.column(source, "noise_mgal", "mGal", ERROR)
    else:
        draft.key("noise_mgal", 0.1, "left out, the noise is inferred", is_on=False)
    polygons = [found for found in draft.unused if found.kind == "a polygon"]
    places, metres = _on_map(found, source)
    if metres.shape[1] == 2 and (ends := ends_of_line(metres)):
        key = "profile_deg" if places.in_degrees else "profile_m"
        hint = "the stations lie on this line; without it they are a map"
        has_outline = any(not found.is_named(surroundings.OUTCROP) for found in polygons)
        draft.key(key, places.values[ends].tolist(), hint, is_on=not has_outline)
        if not has_outline:
            metres = np.linalg.norm(metres - metres[ends[0]], axis=1, keepdims=True)
    if anomaly is not None and np.isfinite(anomaly).sum() > DENSE_STATIONS:
        draft.key("average", True, "one mean station in each cell, which uses them all")
    draft.unused_columns(source)
    draft.section("[density]")
    draft.ask("contrast_kg_m3", "the fill's density less the basement's, such as -400")
    draft.key("uncertainty_percent", 20, "of that contrast; 0 if it is known exactly")
    draft.section("[basin]")
    is_local = anomaly is not None and abs(np.nanmax(anomaly)) < -0.1 * np.nanmin(anomaly)
    is_free_air = reading.is_free_air(source)
    is_local = is_local and not is_free_air  # its level changes once the terrain is taken out
    if is_local:
        draft.key(
            "regional", "none", 'the anomaly rises to zero; "linear" if a regional field remains'
        )
    else:
        draft.key("regional", "linear", 'fitted with the basin; "none" if it has been removed')
    if len(metres := np.unique(metres, axis=0)) > DENSE_STATIONS and np.ptp(metres, axis=0).all():
        _fine_cells(draft, metres, has_blanket=not (is_local or polygons))
    else:
        draft.key("cell_size_m", 250, "left out, it follows the stations' spacing", is_on=False)
    surroundings.write(draft, found, is_free_air)
    draft.section("[[sites]]", "a place where you want the depth; repeat for more", is_on=False)
    draft.key("name", "its name", is_on=False)
    axes = ("longitude_deg", "latitude_deg") if places.in_degrees else ("x_m", "y_m")
    for axis in axes[: places.values.shape[1]]:
        draft.key(axis, 0, is_on=False)


def _offer_elevation(draft: Draft, source: Source) -> None:
    """No column is plainly the elevation. If several could be, ask which."""
    heights = reading.unused_heights(source)
    if len(heights) > 1:
        draft.ask("elevation", f"the meter's own, which could be {' or '.join(map(repr, heights))}")
    else:
        hint = "left out, they stand on [ground], or at 0 over the sea or with no ground"
        draft.key("elevation", "its column", hint, is_on=False)


def _fine_cells(draft: Draft, points: np.ndarray, has_blanket: bool) -> None:
    """Cells as fine as the stations, and the quick method if NUTS would take long over them."""
    span = np.ptp(points, axis=0)
    is_profile = span.size == 1
    most = PROFILE_CELLS if is_profile else min(CELLS_A_STATION * len(points), 0.95 * MAX_CELLS)
    finest = max((span.prod() / most) ** (1 / span.size), span.max() / (LONGEST_SPLIT / 2))
    spacing = station_spacing(points)
    step = 10 ** (np.floor(np.log10(max(spacing, finest))) - 1)
    size = float(f"{step * max(np.round(spacing / step), np.ceil(finest / step)):.2g}")
    cells = int(np.ceil(span / size).prod())
    draft.key("cell_size_m", size, f"from the stations' spacing: about {cells:,} cells")
    means = len(np.unique(points // size, axis=0))
    exact = cost.of_nuts(cost.Size(means, cells, is_profile, True, has_blanket))
    if exact.seconds > cost.LONGEST_EXACT:
        draft.section("[sampler]")
        hint = f'approximate; "nuts" is exact, and takes about {duration(exact.seconds)}'
        draft.key("method", "quick", hint)


def _on_map(found: Found, source: Source) -> tuple[Coordinates, np.ndarray]:
    """The stations as the file has them, and in metres. There are none if it has no x."""
    keys = StationsKeys.model_validate({"file": ""} | position_keys(found))
    with suppress(InputError):
        places = read_coordinates(replace(source, taken={}), keys)
        places = places[np.isfinite(places.values).all(axis=1)]
        if len(places.values):
            return places, Frame(source.inputs, keys, places)(places, "[stations]")
    return Coordinates(np.zeros((0, 2))), np.zeros((0, 2))


def _take_stations(draft: Draft) -> Found:
    """By its headings, or else its name. Of bare files, that whose values are least like depths."""
    known = [found for found in draft.unused if found.is_named(surroundings.REGIONAL)]
    known = known if len(known) < len(draft.unused) else []
    draft.unused = [found for found in draft.unused if found not in known]
    bare = sorted(filter(is_bare, draft.unused), key=lambda found: abs(third(found)))
    bare.sort(key=lambda found: not found.is_named(GRAVITY))
    found = draft.take("gravity") or draft.take("a grid", "points", "a table", named=GRAVITY)
    if found is None and bare and not any(one.kind == "points" for one in draft.unused):
        found = bare[0]
        draft.unused.remove(found)
    draft.unused += known
    return found or draft.need(
        "gravity stations or a grid", "gravity", "points", "a table", "a grid"
    )


def _stations(draft: Draft, found: Found, may_thin: bool) -> tuple[Source, np.ndarray | None]:
    """Write [stations] as far as its anomaly. Returns that too. Only a vast grid is thinned."""
    draft.file("[stations]", found)
    stride = _stride(found) if may_thin and found.kind == "a grid" else 1
    if found.kind == "a grid":
        found = Found(
            found.path, found.kind, grids.as_table(found.path, found.content.every(stride))
        )
    if stride > 1:
        draft.key("every", stride, f"along each axis, as the limit is {MAX_STATIONS:,} stations")
    source = source_of(found)
    if is_bare(found) and not may_thin:  # a density study has no keys for degrees
        draft.key("x", 1)
        draft.key("y", 2)
    else:
        write_positions(draft, found, source)
    try:
        anomaly = reading.read_anomaly(source, 3 if is_bare(found) else None)
    except InputError as error:
        draft.ask("anomaly", reason(error, source.table))
        return source, None
    draft.taken(source, "anomaly")
    return source, anomaly


def _stride(found: Found) -> int:
    """The least step along each axis of a grid that leaves no more nodes than the limit."""
    stride = 1
    while np.isfinite(found.content.every(stride).values).sum() > MAX_STATIONS:
        stride += 1
    return stride


def density(draft: Draft) -> None:
    source = _stations(draft, _take_stations(draft), may_thin=False)[0]
    if source.table.guess(ERROR):
        draft.column(source, "noise_mgal", "mGal", ERROR)
    else:
        draft.ask("noise_mgal", "the readings' standard error, such as 0.01")
    draft.unused_columns(source)
    draft.section("[box]", "the ground whose density is sought")
    if not {"x", "y"} <= source.taken.keys():
        draft.ask("extent_m", "[west, east, south, north]")
        size = 1000.0
    else:
        x, y = (source.required(axis, None, "m", chosen=source.taken[axis]) for axis in "xy")
        size = float(max(np.nanmax(v) - np.nanmin(v) for v in (x, y)))
        ends = [
            end(v) + side * size / 4
            for v in (x, y)
            for end, side in ((np.nanmin, -1), (np.nanmax, 1))
        ]
        draft.key("extent_m", list(map(round, ends)), "west, east, south, north")
    draft.key("depth_m", float(f"{size / 2:.2g}"), "half the survey's width")
    draft.key("cell_size_m", float(f"{size / 10:.2g}"))
    draft.ask("prior_sd_kg_m3", "how far density may depart from its surroundings, such as 100")
