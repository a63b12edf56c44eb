"""The sections of a basin's draft for its other files: the ground, boreholes, picks and so on."""

import tomllib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from geozoo.errors import InputError
from geozoo.formats import headings
from geozoo.formats.table import EAST, NORTH, Column, Table, labels
from geozoo.models.basin.surfaces import read_at
from geozoo.models.basin.survey import positions
from geozoo.studies.basin import known, levels
from geozoo.studies.basin.keys import DepthsKeys, GroundKeys, PositionsFile, StationsKeys
from geozoo.studies.basin.reading import NAME, OTHER_REACHED, REACHED, Reader
from geozoo.studies.drafts.draft import Draft, column_key, reason, source_of
from geozoo.studies.drafts.places import in_order, is_bare, position_keys, third, write_positions
from geozoo.studies.drafts.recognise import Found
from geozoo.studies.inputs import Inputs, Source
from geozoo.studies.keys import validate

GROUND = "dem|dtm|dsm|ground|topo|terrain|elev|srtm|bathy|land|sea ?(floor|bed)|surface|gebco|etopo"
OUTCROP = "outcrop|expos"
BASEMENT = "basement|bedrock|granit|top\\b|truth|true"
MANTLE = "moho|mantle"
REGIONAL = "regional|trend"
PICKS = "pick|seismic|horizon"
SOUNDINGS = "sounding|depth|control|ship|track|multibeam|radar|bore|well|drill"
TABLES = ("points", "a table", "a surface in depth", "boreholes", "a horizon")
MOST_HOLES = 1000  # past which soundings are picks, which are averaged in cells
LEAST_COVER = 0.5  # of the stations' width, for a table with no telling name to be the ground
SEA_WATER, ROCK, MANTLE_CONTRAST = -1640, 2670, 400  # kg/m3


def write(draft: Draft, stations: Found, is_free_air: bool) -> None:
    """Take each file that has a place in the study. A known basement is only offered."""
    reader = _reader(draft, stations)
    if reader:
        draft.unused = [in_order(found, reader.frame) for found in draft.unused]
    regional = draft.take("a grid", "gravity", *TABLES, named=REGIONAL)
    mantle = draft.take("a grid", *TABLES, named=MANTLE)
    ground = _take(draft, _is_named_ground)
    _picks(draft)
    if found := draft.take("boreholes") or _placed_tops(draft):
        _boreholes(draft, found)
    elif found := _take(draft, lambda found: _is_soundings(found, is_free_air and not ground)):
        _soundings(draft, found, reader)
    if found := draft.take("a polygon", "points", named=OUTCROP):
        draft.file("[outcrop]", found, "where the basement is at the surface")
    if found := draft.take("a polygon"):
        draft.file("[outline]", found, "sediment lies only inside it")
    _truth(draft)
    ground = ground or draft.take("a grid") or _take(draft, lambda found: _covers(found, reader))
    heights = _ground(draft, ground, reader) if ground else None
    if not ground:
        _without_ground(draft, reader, is_free_air)
    _layers(draft, heights, is_free_air)
    if mantle:
        draft.section("[[layers]]", "the Moho's relief, if it is not in the regional", is_on=False)
        draft.key("name", "mantle", is_on=False)
        draft.key("top", {"file": draft.path(mantle)} | _surface_keys(mantle), is_on=False)
        draft.key("contrast_kg_m3", MANTLE_CONTRAST, "the mantle's density less the crust's", False)
    _regional(draft, regional)


def _take(draft: Draft, is_wanted: Callable[[Found], bool]) -> Found | None:
    found = next(filter(is_wanted, draft.unused), None)
    draft.unused = [one for one in draft.unused if one is not found]
    return found


def _reader(draft: Draft, stations: Found) -> Reader | None:
    """The stations as the study will read them, unless the draft has had to ask about them."""
    stated = tomllib.loads("\n".join(draft.lines))["stations"]
    with suppress(InputError):
        keys = validate(StationsKeys, stated | {"file": stations.path.name})
        return Reader(Inputs(stations.path.parent), keys)
    return None


def _points(found: Found, reader: Reader | None) -> np.ndarray | None:
    """A table's rows in the stations' frame, as shares of their extent from its low corner."""
    if reader is None:
        return None
    with suppress(InputError):
        keys = PositionsFile.model_validate({"file": ""} | position_keys(found))
        points = reader.points(reader.inputs.source("", found.content), keys)
        stations = positions(reader.stations)[:, : points.shape[1]]
        shares = (points - stations.min(axis=0)) / np.ptp(stations, axis=0).clip(1e-9)
        return shares[np.isfinite(shares).all(axis=1)]
    return None


def _is_named_ground(found: Found) -> bool:
    is_surface = found.kind == "a grid" or is_bare(found)
    if found.kind in TABLES and not is_surface:
        is_surface = bool(found.content.guess((*headings.ELEVATION, "depth", "water depth")))
        is_surface = is_surface and not found.content.guess(headings.WELL)
    is_other = found.is_named(f"{BASEMENT}|{PICKS}|sounding")
    return is_surface and found.is_named(f"{GROUND}|{headings.WATER_DEPTH}") and not is_other


def _covers(found: Found, reader: Reader | None) -> bool:
    """Whether it is a table of elevations that spreads over the stations."""
    if found.kind not in ("points", "a table") or found.is_named(SOUNDINGS):
        return False
    if not found.content.guess(headings.ELEVATION) or found.content.guess(headings.WELL):
        return False
    points = _points(found, reader)
    if points is None or not len(points):
        return False
    return bool((np.ptp(points.clip(0, 1), axis=0) > LEAST_COVER).all())


def _surface_keys(found: Found) -> dict[str, Any]:
    """The keys that a surface's file needs, as it has no column of elevations by that name."""
    if is_bare(found):
        return position_keys(found) | {"elevation": 3}
    table = found.content
    if not isinstance(table, Table) or table.guess(headings.ELEVATION):
        return {}
    depths = table.guess(("depth", "water depth"))
    return {"elevation": column_key(table, depths[0])} if depths else {}


def _ground(draft: Draft, found: Found, reader: Reader | None) -> np.ndarray | None:
    """Write [ground]. Returns its elevation at each station, where that can be found."""
    is_depth = found.is_named(headings.WATER_DEPTH)
    about = "the sea floor" if is_depth else "the ground's elevation"
    draft.file("[ground]", found, f"taken to be {about}")
    stated = _surface_keys(found)
    if reader and isinstance(found.content, Table) and found.content.guess(headings.ALONG):
        along = found.content.guess(headings.ALONG)[0]  # it may have map positions too
        stated |= (
            {"x": column_key(found.content, along)} if reader.like.values.shape[1] == 1 else {}
        )
    for key, value in stated.items():
        draft.key(key, value, "positive up" * (value == 3 and not is_depth))
    if reader is None:
        return None
    with suppress(InputError):
        keys = GroundKeys.model_validate({"file": str(found.path.resolve())} | stated)
        return read_at(reader.ground(keys, None), positions(reader.stations))
    return None


def _without_ground(draft: Draft, reader: Reader | None, is_free_air: bool) -> None:
    """Stations at one height were flown, and are not the ground. A file of grids may hold that."""
    heights = reader.stations.elevation if reader else np.zeros(1)
    if np.ptp(heights) < 1 < heights[0]:
        hint = f"the stations are all at {heights[0]:g} m: if flown, set this or give [ground]"
        draft.key_in("[basin]", "ground_elevation_m", 0, hint, is_on=is_free_air)
    if found := _take(draft, lambda one: one.kind == "points" and one.content.form == "NetCDF"):
        names = [column.name for column in found.content.columns if column.name not in ("x", "y")]
        draft.file("[ground]", found, "if one of its grids is the ground", is_on=False)
        draft.key("elevation", "its name", f"one of {', '.join(names[:12])}", is_on=False)


def _layers(draft: Draft, ground: np.ndarray | None, is_free_air: bool) -> None:
    """The sea and the terrain, whose pull is still in a free-air anomaly."""
    is_on = is_free_air and ground is not None
    has_sea = ground is not None and ground.min() < 0
    has_land = ground is None or ground.max() > 0
    hint = "its pull is in a free-air anomaly" if is_on else "for a free-air anomaly, with [ground]"
    for is_present, name, top, bottom, contrast, meaning in (
        (has_sea, "sea", 0, "ground", SEA_WATER, "sea water's density less the basement's"),
        (has_land, "terrain", "ground", 0, ROCK, "its density"),
    ):
        if is_present:
            draft.section("[[layers]]", hint, is_on)
            draft.key("name", name, is_on=is_on)
            draft.key("top", top, is_on=is_on)
            draft.key("bottom", bottom, is_on=is_on)
            draft.key("contrast_kg_m3", contrast, meaning, is_on)


def _regional(draft: Draft, found: Found | None) -> None:
    about = "a regional field, which is taken from the anomaly"
    if found is None:
        draft.section("[known_regional]", about, is_on=False)
        draft.key("file", "regional.grd", "a grid or points", is_on=False)
        return
    draft.file("[known_regional]", found, about)
    for key, value in (position_keys(found) | {"anomaly": 3} if is_bare(found) else {}).items():
        draft.key(key, value)


def _is_picks(found: Found) -> bool:
    if found.kind not in TABLES:
        return False
    table = found.content
    is_placed = bool(table.guess(EAST + headings.ALONG + headings.LONGITUDE))
    has_level = bool(levels.candidates(table))
    is_named = found.is_named(PICKS) and not table.guess(headings.WELL)
    is_timed = bool(table.guess([name for name in known.TIME if is_named or name != "time"]))
    return is_placed and (is_timed or (is_named and has_level))


def _picks(draft: Draft) -> None:
    about = "the basement along seismic lines, in depth or in time"
    found = _take(draft, _is_picks)
    if found is None:
        draft.section("[picks]", about, is_on=False)
        draft.key("file", "picks.csv", "x, y and depth; or twt, with velocity_m_s", is_on=False)
        return
    draft.file("[picks]", found, about)
    source = source_of(found, "picks")
    write_positions(draft, found, source)
    if levels.candidates(found.content):
        _level(draft, source)
    else:
        draft.column(source, "time", "ms", known.TIME)
        draft.ask("velocity_m_s", "the average velocity down to the basement, such as 2200")
    draft.unused_columns(source, [known.LINE])


def _is_soundings(found: Found, is_sea: bool) -> bool:
    """Depths with no names. Under a free-air anomaly with no ground, they are the sea's."""
    if not (found.kind == "a surface in depth" or is_bare(found)) or found.is_named(BASEMENT):
        return False
    return is_sea or found.is_named(SOUNDINGS) or (is_bare(found) and third(found) < 0)


def _soundings(draft: Draft, found: Found, reader: Reader | None) -> None:
    points = _points(found, reader)
    # A borehole beyond the grid is refused, and a pick there is left out.
    is_beyond = points is not None and bool((np.abs(points - 0.5) > 0.5001).any())
    section = "picks" if is_beyond or len(found.content.lines) > MOST_HOLES else "boreholes"
    if section == "picks" and any(line.startswith("[picks]") for line in draft.lines):
        draft.unused.append(found)
        return
    draft.file(f"[{section}]", found, "soundings, taken to be of the fill's base")
    source = source_of(found, section)
    write_positions(draft, found, source)
    if is_bare(found):
        _bare_level(draft, found, is_on=True)
    else:
        _level(draft, source)


def _bare_level(draft: Draft, found: Found, is_on: bool) -> None:
    if third(found) < 0:
        draft.key("basement_elevation", 3, "negative, so taken to be heights", is_on)
    else:
        draft.key("depth", 3, "below the ground; if heights, basement_elevation = 3", is_on)


def _truth(draft: Draft) -> None:
    found = (
        draft.take("a surface in depth")
        or draft.take("a grid", "points", "a table", named=BASEMENT)
        or _take(draft, is_bare)
    )
    if found is None:
        return
    draft.file("[truth]", found, "a known basement, to score the result against", is_on=False)
    for key, value in position_keys(found).items():
        draft.key(key, value, is_on=False)
    if is_bare(found):
        _bare_level(draft, found, is_on=False)
    elif found.kind != "a surface in depth":
        draft.key("basement_elevation", 3, "its column; or depth = 3, below ground", False)


def _placed_tops(draft: Draft) -> Found | None:
    for found in draft.unused:
        if found.kind == "well tops" and all(map(found.content.guess, (EAST, NORTH))):
            draft.unused.remove(found)
            return found
    return None


def _boreholes(draft: Draft, found: Found) -> None:
    draft.file("[boreholes]", found)
    source, table = source_of(found, "boreholes"), found.content
    write_positions(draft, found, source)
    level = _level(draft, source)
    for column in table.guess(levels.SURFACE)[:1]:
        tops = ", ".join(list(dict.fromkeys(labels(column.cells).tolist()))[:12])
        draft.key("where", {column.name: "?"}, f"the basement's top, one of {tops}")
    if not [c for c in table.guess(REACHED + OTHER_REACHED) if c is not level]:
        hint = "or a column of yes and no, if some stop short of basement"
        if level in table.guess(levels.TOTAL_DEPTH):
            draft.ask("reached", f"true if each hole ends at the basement; {hint}")
        else:
            draft.key("reached", True, hint, is_on=False)
    draft.unused_columns(source, (NAME, REACHED + OTHER_REACHED, levels.SURFACE), level)


def _level(draft: Draft, source: Source) -> Column | None:
    """Name the column of the basement's depth or height, and ask which way up if in doubt."""
    table = source.table
    try:
        column = levels.choose(source)
    except InputError as error:
        draft.ask("depth", reason(error, table))
        return None
    if column is None:
        return None
    role, key = levels.role_of(table, column), column_key(table, column)
    try:
        keys = DepthsKeys.model_validate({"file": "", role: key})
        levels.read_levels(source, keys, lambda: np.array(np.inf))  # the ground is not known yet
    except InputError as error:
        is_asked = error.code in ("sign_unclear", "several_tops")
        draft.key(role, key, "" if is_asked else reason(error, table))
        if error.code == "sign_unclear":
            draft.ask("positive", '"up" if its negative values lie below its datum; else "down"')
    else:
        draft.taken(source, role)
    return column
