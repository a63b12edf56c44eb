"""Drafts of the studies that start from seismic, and the keys that choose a trace."""

from collections import Counter
from contextlib import suppress
from functools import partial

import numpy as np
from scipy import spatial

from geozoo.errors import InputError
from geozoo.formats import lattice, results
from geozoo.formats.segy import SegyFile
from geozoo.formats.table import EAST, NORTH, Table
from geozoo.results.model_groups import TieWell
from geozoo.studies import tops
from geozoo.studies.drafts import headers
from geozoo.studies.drafts.draft import Draft
from geozoo.studies.drafts.recognise import Found

KINDS = ("SEG-Y", "traces in text", "a trace")
HORIZONS = ("a horizon", "a grid", "points", "a table")
FURTHEST = 250  # m from a well to the trace that it is tied to


def nearest(found: Found, place: np.ndarray | None) -> tuple[int, float] | None:
    """The number of the SEG-Y trace nearest to a place, and its distance."""
    if place is None or found.kind != "SEG-Y":
        return None
    distance = np.linalg.norm(headers.trace_places(found) - place, axis=1)
    return int(distance.argmin()) + 1, float(distance.min())


def one_trace(draft: Draft, found: Found, place: tuple[int, float] | None = None) -> None:
    """The keys that pick the trace out of its file, and give its times if the file does not."""
    file = found.content
    if found.kind == "a trace":
        if not any(column.heading for column in file.columns):
            draft.key("time", 1, "it has no headings, so this is a guess, and in ms")
            draft.key("amplitude", 2)
        return
    if found.kind == "SEG-Y":
        lines = tuple(map(file.header, lattice.find_bytes(file)[0]))
        is_timed, angles = bool(file.interval), file.header(37)
    else:
        lines, is_timed, angles = file.pair(False), bool(file.sampling), np.zeros(1)
    varied = [(n, v) for n, v in zip(("inline", "crossline"), lines, strict=True) if np.ptp(v)]
    if (
        not varied
        and len(set(angles)) == angles.size > 1
        and 0 <= angles.min() < angles.max() <= 90
    ):
        draft.key("gather", True, "its traces are angles at one place")
        draft.ask("angle_deg", f"[first, last] to stack, from {angles.min()} to {angles.max()}")
    elif place and place[1] <= FURTHEST and lines[0].size > 1:
        draft.key("trace", place[0], f"the nearest, {place[1]:.0f} m from the well")
    elif varied and len(set(zip(*lines, strict=True))) == lines[0].size:
        for name, numbers in varied:
            draft.ask(
                name, f"that of the trace to use, from {numbers.min():.0f} to {numbers.max():.0f}"
            )
    elif lines[0].size > 1:
        draft.ask("trace", f"the trace to use, from 1 to {lines[0].size}")
    if not is_timed:
        draft.ask("first_sample_ms", "the two-way time of the first sample; the file does not say")
        draft.ask("sample_interval_ms", "the time between samples, such as 4")
    polarity(draft)


def polarity(draft: Draft) -> None:
    draft.key("polarity", "reverse", "if a rise in impedance is a trough", is_on=False)


def wavelet(draft: Draft, found: Found) -> None:
    """A wavelet's file if there is one, or else a question, with the data's own frequency."""
    if given := draft.take("a trace"):
        draft.key("wavelet_file", draft.path(given))
        return
    hint, file = "the wavelet's peak frequency", found.content
    if isinstance(file, SegyFile) and file.interval and not file.is_depth:
        traces = np.nan_to_num(file.read(slice(None, None, 1 + len(file) // 200)).clip(-1e20, 1e20))
        power = (np.abs(np.fft.rfft(traces)) ** 2).mean(axis=0)
        if power.any():
            centre = np.average(np.fft.rfftfreq(file.samples, file.interval / 1000), weights=power)
            hint += f"; the data's spectrum is centred on {centre:.0f} Hz"
    draft.ask("ricker_hz", hint)


def layered(draft: Draft) -> None:
    found = draft.need("a seismic trace, line or cube", *KINDS)
    draft.file("[[stacks]]", found)
    one_trace(draft, found)
    _layers(draft, found, None)


def survey(draft: Draft) -> None:
    lines = _lines(draft)
    listed = headers.take_headers(draft, lines)
    horizons = [found for kind in HORIZONS for found in draft.unused if found.kind == kind]
    own = [min(horizons, key=partial(_gap, line), default=None) for line in lines]
    draft.unused = [found for found in draft.unused if found not in own]
    draft.file("[[stacks]]", lines[0])
    _layers(draft, lines[0], own[0])
    for line, horizon in zip(lines[1:], own[1:], strict=True):
        draft.file("[[other_lines]]", line, "matched to the first line where they cross")
        if horizon and horizon is not own[0]:
            draft.key("horizons", [draft.path(horizon)], "the sand's top on this line")
    if listed:
        _wells(draft, listed)
    if polygon := draft.take("a polygon"):
        draft.file("[polygon]", polygon, "only the traces inside it are inverted")


def _lines(draft: Draft) -> list[Found]:
    """One cube, or every 2D line, with that of any tie first."""
    place = _tied_place(draft)
    draft.unused.sort(key=lambda found: (nearest(found, place) or (0, np.inf))[1])
    lines = [draft.need("a seismic line or cube in SEG-Y", "SEG-Y")]
    for found in [one for one in draft.unused if one.kind == "SEG-Y"] * _is_line(lines[0]):
        # Another stack of the same traces is no other line.
        places = headers.trace_places(found)
        is_new = not any(np.array_equal(places, headers.trace_places(one)) for one in lines)
        if _is_line(found) and is_new:
            draft.unused.remove(found)
            lines.append(found)
    return lines


def _tied_place(draft: Draft) -> np.ndarray | None:
    for tie in (found for found in draft.unused if found.kind == "a saved result"):
        with suppress(InputError):  # `check` reports it
            result = results.load(tie.path / "posterior.nc")
            if TieWell.group in result and (place := TieWell.of(result).place):
                return np.array(place)
    return None


def _is_line(found: Found) -> bool:
    try:
        grid = lattice.read_lattice(found.content, *lattice.find_bytes(found.content))
    except InputError:
        return False
    return grid.is_line and grid.trace.size > 1


def _gap(seismic: Found, horizon: Found) -> float:
    """Whether the usual trace is far from a horizon's picks, as 1 or 0."""
    table = horizon.content
    if not (isinstance(table, Table) and table.guess(EAST) and table.guess(NORTH)):
        return 0
    try:
        picks = np.column_stack([table.values(table.guess(axis)[0], "m") for axis in (EAST, NORTH)])
    except InputError:
        return 0
    traces = headers.trace_places(seismic)
    apart = spatial.KDTree(np.nan_to_num(picks)).query(traces[:: 1 + len(traces) // 200])[0]
    return float(np.median(apart) > FURTHEST / 5)


def _wells(draft: Draft, listed: headers.Headers) -> None:
    draft.file("[wells]", listed.found)
    for axis, column in zip("xy", listed.axes, strict=True):
        why = "it names no unit, and in feet the wells lie on the seismic" if listed.unit else ""
        draft.key(axis, headers.with_unit(listed.found.content, column, listed.unit), why)
    if found := draft.take("well tops"):
        table = headers.tops_section(draft, "[wells.tops]", found, listed)
        usual = [] if table is None else Counter(table.names.tolist()).most_common()
        names = tops.listed(np.array([name for name, _ in usual]))
        draft.ask("top", f"the top at which the sand starts, such as one of {names}")
        draft.ask("base", "the top at which it ends")


def _layers(draft: Draft, found: Found, horizon: Found | None) -> None:
    """The wavelet, noise and rocks, from a tie if one is given; then one sand between shales."""
    if tie := draft.take("a saved result"):
        draft.section("[inversion]")
        draft.key("tie", draft.path(tie), "gives the wavelet, the noise and the rocks")
        about = "the sand's depth, at which the rocks' trends are read"
        if horizon:
            draft.key("depth_m", 2000, f"{about}; left out, it is the tie's", is_on=False)
        else:
            draft.ask("depth_m", about)
    else:
        draft.note(
            "Given a tie's output folder, `geozoo new` takes all down to the layers from it."
        )
        wavelet(draft, found)
        draft.key("scale", 1, "the amplitude of a reflection coefficient of 1", is_on=False)
        draft.ask("noise_rms", "the noise, in the traces' own amplitudes")
        draft.section("[rocks.shale]")
        draft.ask("vp_m_s", "the P velocity, such as { mean = 3000, sd = 130 }")
        draft.ask("density_kg_m3", "the shale's density, such as { mean = 2400, sd = 35 }")
        draft.section("[rocks.sand]", "when full of brine")
        draft.ask("vp_m_s", "the P velocity, such as { mean = 3000, sd = 130 }")
        draft.ask("porosity", "the sand's porosity, such as { mean = 0.27, sd = 0.02 }")
    draft.section("[[layers]]")
    draft.key("name", "cap")
    draft.section("[[layers]]")
    draft.key("name", "sand")
    if horizon:
        picks = {"file": draft.path(horizon), "sd_ms": 4}
        draft.key("horizon", picks, "the sand's top, and the error of its picks")
    else:
        draft.ask("top_ms", "the sand's top, such as { mean = 2000, sd = 10 }")
    draft.ask("thickness_m", "what you expect of it, such as { mean = 15, sd = 10 }")
    draft.key("net_to_gross", {"mean": 0.6, "sd": 0.25}, "a vague prior")
    draft.key("fluid", "brine", 'or "oil" or "gas"')
    draft.section("[[layers]]")
    draft.key("name", "floor")


def impedance(draft: Draft) -> None:
    found = draft.need("a seismic trace, line or cube", *KINDS)
    draft.file("[seismic]", found)
    if found.kind != "SEG-Y":
        one_trace(draft, found)
    draft.section("[inversion]")
    if tie := draft.take("a saved result"):
        draft.key("tie", draft.path(tie), "gives the wavelet, the noise and the prior")
    else:
        draft.ask("tie", "the output folder of a tie study, which `geozoo new tie` starts")
    if found.kind != "SEG-Y":
        return
    horizons = [one for one in draft.unused if one.kind in HORIZONS[:2]]
    horizons = [one for one in horizons if not _gap(found, one)] or horizons
    if horizons:
        draft.key("realisations", 3, "possible volumes, which pass through the wells", is_on=False)
    for horizon in horizons:
        draft.unused.remove(horizon)
        draft.file("[[horizons]]", horizon, "the windows and the wells' logs follow it")
        draft.key(
            "at_well_ms", 1000, "its time at the well, if that is off this seismic", is_on=False
        )
