"""Drafts of the studies that start from a well: a tie, and a well's path."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import SequenceMatcher

import numpy as np

from geozoo.errors import InputError
from geozoo.formats import deviation, headings, segy_text, units
from geozoo.formats.table import fold, labels
from geozoo.studies import checkshots
from geozoo.studies.drafts import headers, seismic
from geozoo.studies.drafts.draft import Draft, column_key, reason, source_of
from geozoo.studies.drafts.recognise import Found, survey_within, time_unit
from geozoo.studies.inputs import Source
from geozoo.studies.seismic import ONE_WAY, TIME
from geozoo.studies.tops import WELL
from geozoo.studies.well_tables import DATUMS, RIG_FLOOR, datum_height, stated_srd
from geozoo.studies.wells import CURVES, DeviationKeys, depth_column, read_survey

WATER, SHALLOW_ROCK = 1480, 1600  # m/s, for a first guess at the time of the top of the sonic
COMPANIONS = (
    ["a deviation survey", "measured and vertical depths"],
    ["checkshots", "checkshots out of order"],
    ["a well track"],
)


@dataclass(frozen=True)
class WellFiles:
    """One well's files."""

    name: str
    logs: Found
    survey: Found | None
    shots: Found | None
    track: Found | None
    listed: tuple[float, float] | None = None  # its x and y in a table of headers

    @property
    def kind(self) -> headings.DepthKind | None:
        """The kind of depth that the logs are in."""
        column = depth_column(self.logs.content)
        return checkshots.kind_of(column) if column else None

    @property
    def head(self) -> list[float | None]:
        """Easting, northing and the rig floor's height, from whichever file gives each."""
        facts = self.logs.content.facts
        stated = [deviation.wellhead(self.survey.content)] if self.survey else []
        stated.append([facts.get("x"), facts.get("y"), facts.get("datum")])
        if self.listed:
            stated.insert(0, [*self.listed, None])
        if self.track:
            table = self.track.content
            x, y, subsea, measured = (float(table.numbers(column)[0]) for column in table.columns)
            stated.append([x, y, measured - subsea])
        return [
            next((v for v in some if v is not None), None) for some in zip(*stated, strict=True)
        ]


def _wells(draft: Draft) -> list[WellFiles]:
    """Each set of logs, with the files whose names are most like its own."""
    logs = [draft.need("well logs with a sonic or an impedance", "logs")]
    while more := draft.take("logs"):
        logs.append(more)

    def likeness(one: Found, other: Found) -> int:
        name, well = fold(other.path.stem), fold(one.content.facts.get("well", ""))
        shared = SequenceMatcher(a=fold(one.path.stem), b=name).find_longest_match().size
        return 100 * bool(well and well in name) + shared

    wells = []
    for own in logs:
        mine = [f for f in draft.unused if likeness(own, f) == max(likeness(o, f) for o in logs)]
        files = [
            next((f for k in kinds for f in mine if f.kind == k), None) for kinds in COMPANIONS
        ]
        draft.unused = [found for found in draft.unused if found not in files]
        if not files[0] or files[0].kind != "a deviation survey":
            inside = survey_within(own.path, own.content)
            draft.unused += [files[0]] if inside and files[0] else []
            files[0] = inside or files[0]
        name = own.content.facts.get("well", own.path.stem)
        wells.append(WellFiles(name, own, survey=files[0], shots=files[1], track=files[2]))
    return wells


def tie(draft: Draft) -> None:
    wells = _wells(draft)
    files = [found for found in draft.unused if found.kind == "SEG-Y"]
    listed = headers.take_headers(draft, files)
    wells = [_located(well, listed) for well in wells]
    if files[1:]:
        draft.unused.sort(key=lambda found: _distance(found, wells))
    traces = draft.need("a seismic trace, line or cube", *seismic.KINDS)
    tops = [found for found in draft.unused if found.kind == "well tops"]
    places = [seismic.nearest(traces, _middle(well)) for well in wells]
    order = np.argsort([np.inf if place is None else place[1] for place in places], kind="stable")
    for rank, number in enumerate(order):
        well, place, prefix = wells[number], places[number], "other_wells." * bool(rank)
        if rank and not (place and place[1] <= seismic.FURTHEST and well.shots):
            draft.lines.append("")
            draft.note(f"Not used: {well.name}, which lacks checkshots or a place on the seismic.")
            continue
        if rank:
            draft.section("[[other_wells]]", f"{well.name}, tied with the same wavelet")
        source = _logs(draft, f"[{prefix}logs]", well.logs, ("vp", "vs", "density"))
        if well.survey and well.kind in ("md", None):
            _survey(draft, f"[{prefix}deviation]", well.survey, lateral=False)
        elif well.survey:
            draft.note(f"Not used: the survey in {well.survey.path.name}, as the logs are in TVD.")
        elif deviation.has_angles(source.table) or deviation.has_depths_only(source.table):
            hint = "if the well is deviated, the logs' own angles or TVD can serve"
            draft.file(f"[{prefix}deviation]", well.logs, hint, is_on=False)
        if well.shots:
            _checkshots(draft, f"[{prefix}checkshots]", well, is_tie=True)
        draft.file(f"[{prefix}seismic]", traces)
        if (
            well.survey
            and _leaves_its_trace(traces, well)
            and place
            and place[1] <= seismic.FURTHEST
        ):
            draft.key("x_m", well.head[0], "the wellhead")
            draft.key("y_m", well.head[1])
            draft.key("follow_well", True, "takes the seismic along the well's path")
            draft.key("max_offset_m", seismic.FURTHEST, "how far from it the traces may lie")
            seismic.polarity(draft)
        else:
            seismic.one_trace(draft, traces, place)
        if own := _tops_of(well, tops, len(wells)):
            draft.unused = [found for found in draft.unused if found is not own]
            headers.one_wells_tops(draft, f"[{prefix}tops]", own, well.name, listed)
        if not rank:
            _tie(draft, well, source)


def _located(well: WellFiles, listed: headers.Headers | None) -> WellFiles:
    if not listed or None not in well.head[:2] or (row := listed.row_of(well.name)) is None:
        return well
    x, y = listed.places()[row].tolist()
    return replace(well, listed=(x, y)) if np.isfinite(x + y) else well


def _distance(found: Found, wells: list[WellFiles]) -> float:
    """From a seismic file to the nearest well."""
    places = (seismic.nearest(found, _middle(well)) for well in wells)
    return min((place[1] for place in places if place), default=np.inf)


def _tops_of(well: WellFiles, tops: list[Found], wells: int) -> Found | None:
    """A file that is named after the well, or one of many wells, or the only one."""
    name = fold(well.name.removesuffix("_logs"))
    named = [found for found in tops if name in fold(found.path.stem)]
    shared = [found for found in tops if found.content.guess(WELL)]
    return next(iter(named + shared + tops * (wells == len(tops) == 1)), None)


def _path(well: WellFiles) -> np.ndarray | None:
    """The easting and northing of the top, middle and base of the logs, if the files give them."""
    x, y, _ = well.head
    if x is None or y is None:
        return None
    offsets = np.zeros((3, 2))
    with suppress(InputError):  # `check` reports it
        if well.survey:
            logs = well.logs.content
            survey = read_survey(source_of(well.survey), DeviationKeys(file=""), (x, y), False)
            depths = np.nanquantile(logs.values(logs.columns[0], "m"), [0, 0.5, 1])
            offsets = survey.position(depths)[:, :2]
    return np.array([x, y]) + offsets


def _middle(well: WellFiles) -> np.ndarray | None:
    return None if (path := _path(well)) is None else path[1]


def _leaves_its_trace(traces: Found, well: WellFiles) -> bool:
    """Whether the logs pass several traces, and stay near the seismic."""
    path = _path(well)
    places = [] if path is None else [seismic.nearest(traces, point) for point in path]
    near = {place[0] for place in places if place and place[1] <= seismic.FURTHEST}
    return len(near) == 3 and well.kind in ("md", None)


def _logs(draft: Draft, heading: str, found: Found, roles: tuple[str, ...]) -> Source:
    draft.file(heading, found)
    source = source_of(found)
    _one_well(draft, found)
    for role in roles:
        named = found.content.guess(CURVES[role])
        filled = [column for column in named if any(column.cells)]
        unit = {"density": "kg/m3", "impedance": "kg/m2/s"}.get(role, "m/s")
        if filled and (units.lookup(filled[0].unit) or [""])[0] == "us/m":
            unit = "us/m"
        if (
            unit == "m/s"
            and len(filled) == 1
            and not filled[0].unit
            and fold(filled[0].name) != role
        ):
            key = {"column": column_key(found.content, filled[0]), "unit": "?"}
            draft.key(role, key, 'the sonic\'s unit, "us/ft" or "us/m"')
        elif filled or role != "vs":
            draft.column(source, role, unit, CURVES[role])
    return source


def _one_well(draft: Draft, found: Found) -> None:
    for column in found.content.guess(headings.WELL)[:1]:
        if len(names := list(dict.fromkeys(labels(column.cells).tolist()))) > 1:
            draft.key("where", {column.name: "?"}, f"the well, one of {', '.join(names[:12])}")


def _survey(draft: Draft, heading: str, found: Found, lateral: bool) -> None:
    draft.file(heading, found)
    _one_well(draft, found)
    source, roles = source_of(found), ("depth", "inclination", "azimuth")
    if not any(column.heading for column in found.content.columns):
        for position, role in enumerate(roles, 1):
            unit = "degrees" if position > 1 else "metres"
            draft.key(role, position, f"it has no headings, so this is a guess, and in {unit}")
        return
    is_unclear = False
    try:
        read_survey(source, DeviationKeys(file=""), lateral=False)
    except InputError as error:  # `check` reports any other, once the choices are made
        if is_unclear := error.code == "dip_unclear":
            source = source_of(found)
            with suppress(InputError):
                read_survey(source, DeviationKeys(file="", dip_from="vertical"), lateral=False)
    for role in roles:
        if role in source.read_as:
            draft.taken(source, role)
    if is_unclear:
        draft.ask("dip_from", '"horizontal" if a vertical hole has a dip of 90; else "vertical"')
    north = "azimuth" in source.taken and headings.north(
        source.taken["azimuth"].said, source.table.header
    )
    if lateral and north == "magnetic":
        draft.ask("declination_deg", "true less magnetic azimuth, at the date of the survey")
    if lateral and north in ("magnetic", "true"):
        draft.ask("convergence_deg", "true less grid azimuth, at the wellhead")


def _checkshots(draft: Draft, heading: str, well: WellFiles, is_tie: bool) -> None:
    assert well.shots
    draft.file(heading, well.shots)
    _one_well(draft, well.shots)
    source, table = source_of(well.shots), well.shots.content
    own = [well.kind] if well.kind in DATUMS else []
    order: Sequence = [*own, "tvd", "md", None, *DATUMS] if is_tie else checkshots.FROM_SEISMIC
    try:
        depths = checkshots.guess_depth(source, order) or table.columns[0]
        named = [c for c in table.guess(TIME) or table.guess(ONE_WAY) if any(c.cells)]
        times = (named or table.columns[1:])[0]
        depth, time = table.values(depths, "m"), table.numbers(times)
    except InputError as error:
        draft.note(reason(error, table))
        return
    kind = checkshots.stated_kind(table, depths)
    is_measured = is_tie and (
        kind == "md" or (kind is None and bool(well.survey) and well.kind in ("md", None))
    )
    about = headings.DEPTH_KINDS.get(kind, "it does not say which depth, so this is a guess")
    role = "measured_depth" if is_measured else "vertical_depth"
    draft.key(role, column_key(table, depths), f"{_span(depth)} m; {about}")
    unit, key = times.unit or time_unit(depth, time), column_key(table, times)
    way = (
        headings.time_kind(times.said) or headings.time_kind(table.header) or "taken to be two-way"
    )
    draft.key(
        "time",
        key if times.unit or not unit else {"column": key, "unit": unit},
        f"{_span(time)} {unit or ''}; {way}",
    )
    if is_tie:
        starts_at_zero = kind is None and ((depth == 0) & (time == 0)).any() and well.head[2]
        _datum(draft, well, "tvdss" if starts_at_zero else kind)
    draft.unused_columns(source, [headings.WELL], depths, times)


def _datum(draft: Draft, well: WellFiles, kind: headings.DepthKind | None) -> None:
    """The key that brings checkshots of this kind to the logs' datum, if theirs is another."""
    theirs, ours = (DATUMS.get(one, RIG_FLOOR) for one in (kind, well.kind))
    if kind is None or theirs == ours:
        return
    tables = [found.content for found in (well.logs, well.survey, well.shots) if found]
    low, high = (
        (one not in DATUMS and well.head[2]) or datum_height(one, tables)
        for one in (kind, well.kind)
    )
    if low is None or high is None:
        draft.ask("datum_m", f"the height of {ours} above {theirs}, in metres")
    else:
        about = f"its depths are from {theirs}; the height of {ours} above that"
        draft.key("datum_m", round(high - low, 3), about)


def _span(values: np.ndarray) -> str:
    return f"{np.nanmin(values):.6g} to {np.nanmax(values):.6g}"


def _tie(draft: Draft, well: WellFiles, source: Source) -> None:
    draft.section("[tie]")
    table = source.table
    if not well.shots:
        hint = "the two-way time at that depth, as there are no checkshots"
        if "vp" in source.taken:
            depth = table.values(next(iter(table.guess(deviation.DEPTH)), table.columns[0]), "m")
            top = float(np.nanmin(depth[np.isfinite(table.numbers(source.taken["vp"]))]))
            draft.key("known_depth_m", round(top, 1), "the top of the sonic")
            if (water := -table.facts.get("ground", 0)) > 0 and (height := well.head[2]):
                above = 0 if well.kind in DATUMS else height
                guess = 2000 * (water / WATER + (top - above - water) / SHALLOW_ROCK)
                hint += f"; {guess:.0f} at {WATER} m/s in water and {SHALLOW_ROCK} m/s below it"
        else:
            draft.ask("known_depth_m", "a measured depth whose two-way time is known")
        draft.ask("known_time_ms", hint)
    draft.key("window_ms", [1000, 2000], "left out, all that the logs and trace share", is_on=False)
    if rays := table.guess((*CURVES["gamma_ray"], "grs")):
        names = " or ".join(column.heading for column in rays)
        draft.section("[trends]", "fits sand and shale, for a study of layers", is_on=False)
        draft.key("sand_below_api", 60, f"of {names}; gamma_ray in [logs] chooses", is_on=False)


def wellpath(draft: Draft) -> None:
    wells, found = _wells(draft), draft.need("a seismic line or cube in SEG-Y", "SEG-Y")
    draft.file("[seismic]", found)
    if segy_text.domain(found.content.text) == "unclear":
        draft.ask("domain", '"time" or "depth"; its text header leaves it unclear')
    else:
        draft.note(
            f"It is read as {'depth' if found.content.is_depth else 'time'}; domain says otherwise."
        )
    if found.content.is_depth:
        draft.ask("velocity_m_s", "the P velocity around the logs, which stretches the wavelet")
    seismic.wavelet(draft, found)
    if not found.content.is_depth:
        if shot := next((well for well in wells if well.shots), None):
            _checkshots(draft, "[checkshots]", shot, is_tie=False)
        else:
            draft.section("[checkshots]")
            draft.ask("file", "a table of depth and time, as the seismic is in time")
    if trend := draft.take("a trend"):
        draft.file("[trend]", trend, "impedance against depth below the datum")
    srd = next(filter(None, (stated_srd(w.shots.content) for w in wells if w.shots)), 0)
    for well in wells:
        draft.section("[[wells]]")
        draft.key("name", well.name)
        hints = (
            "the wellhead's easting",
            "the wellhead's northing",
            "the height of measured depth 0 above the seismic's datum",
        )
        x, y, height = well.head
        head = x, y, None if height is None else height - srd
        # The keys are in the seismic's system. Without them, a header's wellhead is converted.
        is_converted = not well.listed and any(
            deviation.system_of(one.content)
            and (deviation.wellhead(one.content)[0] or one.content.facts.get("x"))
            for one in (well.survey, well.logs)
            if one
        )
        for key, value, hint in zip(("x_m", "y_m", "elevation_m"), head, hints, strict=True):
            if value is None:
                draft.ask(key, hint)
            else:
                draft.key(key, value, "from its files", key == "elevation_m" or not is_converted)
        has_impedance = well.logs.content.guess(CURVES["impedance"])
        _logs(
            draft, "[wells.logs]", well.logs, ("impedance",) if has_impedance else ("vp", "density")
        )
        if well.survey:
            _survey(draft, "[wells.deviation]", well.survey, lateral=True)
        draft.section("[wells.errors]", 'or model = "mwd", for the ISCWSA model')
        draft.ask("lateral_m", "the survey's sideways error over each 30 m, such as 1")
        draft.ask("vertical_m", "its vertical error over each 30 m, such as 0.3")
