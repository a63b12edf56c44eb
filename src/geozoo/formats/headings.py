"""What a heading, a unit or the text above a table says about a quantity."""

import re
from pathlib import Path
from typing import Literal

from geozoo.formats import units

ANOMALY = (
    *("anomaly", "gravity", "gravity anomaly", "grav", "g", "gz", "dg", "bouguer", "cba"),
    *("bouguer anomaly", "complete bouguer anomaly", "residual", "residual anomaly", "ba tc"),
)
# Tried only where no column goes by one of the names above.
OTHER_ANOMALY = (
    *("ba", "sba", "cbga", "boug", "bouguer gravity", "complete bouguer", "simple bouguer"),
    *("simple bouguer anomaly", "isostatic", "isostatic residual", "iso", "anom", "gcba"),
    *("ba simple", "scba", "cba267", "ba267", "gravity anomaly bg", "bouguer corrected"),
    *("gba267", "scba267", "cscba267"),
)
FREE_AIR = (
    *("faa", "fa", "free air", "free air anomaly", "disturbance", "gravity disturbance"),
    *("free air gravity", "free air gravity anomaly", "gfaa"),
)
ELEVATION = ("elevation", "elev", "height", "altitude", "alt", "z", "h", "ahd")
LONGITUDE = ("longitude", "lon", "long", "lng")
LATITUDE = ("latitude", "lat")
ALONG = ("distance", "dist", "offset", "chainage", "position")
WELL = ("well", "well name", "wellbore", "wellbore name", "well id", "uwi", "borehole", "hole id")
LABEL = (*WELL, "station", "stn", "name", "id", "number", "no", "nb", "site", "point", "line")

# In a file's name.
WATER_DEPTH = (
    r"(water|ocean|sea ?(floor|bed)?|bathy\w*) ?depth|depth (to|of) (the )?sea ?(floor|bed)"
)
SEA_FLOOR = rf"bathy|sea ?(floor|bed)|{WATER_DEPTH}"

DepthKind = Literal["md", "tvd", "tvdss", "tvdsrd", "elevation"]
DEPTH_KINDS: dict[DepthKind | None, str] = {
    "md": "measured depth",
    "tvd": "vertical depth below the well's datum",
    "tvdss": "vertical depth below sea level",
    "tvdsrd": "vertical depth below the seismic datum",
    "elevation": "height above sea level",
}

SRD = r"(?:srd\b|seismic (?:ref\w* )?datum)"

_DEPTHS: dict[DepthKind, str] = {
    "md": r"\b(m|ft)?md(r?kb|rt|df)?\b|\bmeas(ured)?\b|along hole",
    "tvdsrd": rf"tvd ?sr?d|\b(m|ft)?{SRD}",
    "elevation": r"\b(m|ft)? ?am?sl\b|above (mean )?(sea|msl)|\bm? ?aod\b"
    r"|\belev(ation)?\b(?!.*\b(m|ft)?(bm?sl|below)\b)",
    "tvdss": r"tvd ?(ss|msl)|ss ?tvd|sub ?sea|below (mean )?sea|\b(m|ft)?(ss|bm?sl|msl)\b",
    "tvd": r"tvd|\bvert(ical)?\b",
}
_NORTHS = {
    "grid": r"\b(grid|gn)\b",
    "magnetic": r"\b(mag|magn|magnetic|mn)\b",
    "true": r"\b(true|tn|geographic)\b",
}
_SUBJECTS = {
    "depth": r"depths?|md|tvd\w*|z",
    "elevation": r"elevations?|heights?|z",
    "thickness": r"thickness(?:es)?|net(?: ?(?:sand|pay))?|sand|lengths?",
    "position": r"x ?(?:and|[,/&])? ?y|coordinates?|eastings?|distances?",
    "time": r"times?|twt|owt",
    "gravity": r"gravity|anomal(?:y|ies)|bouguer",
}
_QUALIFIER = re.compile(
    r"\b(magnetic|mag|true|grid|west|south|w|kb|rkb|rt|[ab]?msl|[ab]sl|bgl|srd|picked|auto|"
    r"corr|corrected|(below|above) .*)\b"
)
_SYSTEM = re.compile(
    r"(?i)(wgs|nad|gda|agd|etrs|(?<![a-z])ed)[ _-]?(19)?(\d\d|2020)(?!\d)"
    r"|(utm|mga)[ _-]?(zone[ _-]?)?(\d{1,2}[ns]?(?![a-z\d]))?"
)
_COMPASS = re.compile(r"\b([nse]|north|east)\b")


def words(text: str) -> str:
    """The text in lower case, with one space for punctuation and between camel-case words."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()
    text = re.sub(
        r"\b[abm]\. ?(m\. ?)?[sg]\. ?l\b", lambda m: re.sub(r"\W", "", m[0]), text
    )  # b.s.l.
    return " ".join(re.findall(r"[^\W_]+", text))


def is_named(path: Path, pattern: str) -> bool:
    """Whether a word of the file's name starts like this."""
    return bool(re.search(rf"\b({pattern})", words(path.stem)))


def stem(name: str) -> str:
    """A column's name without its unit, datum or direction: "elev" for "ELEV_FT_MSL"."""
    bare = _QUALIFIER.sub("", words(units.split_within(name)[0])).strip()
    angle = _COMPASS.sub("", bare).strip()
    return angle if angle in LONGITUDE + LATITUDE else bare


def without_system(name: str) -> str:
    """Its `stem` without a coordinate system either: "x" for "xWGS84_UTM10N"."""
    return stem(_SYSTEM.sub(" ", name))


def depth_kind(text: str) -> DepthKind | None:
    """Which kind of depth the text speaks of, if it says."""
    said = words(text)
    return next((kind for kind, pattern in _DEPTHS.items() if re.search(pattern, said)), None)


def stated_depth_kind(header: str) -> DepthKind | None:
    """The datum that the text above a table gives its depths, as in "Depths are below MSL"."""
    link = r"(?: (?:are|is|given|measured|in|m|ft|feet|met(?:re|er)s))*"
    below = (
        r"(?:(?:below|from|relative to|referenced to) (?:the )?(?:mean )?(?:sea|msl|" + SRD + ")"
    )
    # A number after it makes it one figure, as in "Depth below MSL: 300".
    pattern = rf"(?<!water )\b(?:depths?|tvd){link} ({below}|m?bm?sl\b))(?!.*\d)"
    said = (re.search(pattern, words(line)) for line in header.split("\n"))
    if found := next(filter(None, said), None):
        return "tvdsrd" if re.search(SRD, found[1]) else "tvdss"
    return None


def is_free_air(text: str) -> bool:
    """Whether the text names an anomaly from which the terrain's pull has not been taken."""
    said = words(text)
    is_named = re.search(r"\b(free( ?air)?|g?faa?|disturbance)\b", said)
    return bool(is_named) and not re.search("boug|topo|terrain", said)


def is_from_rig(text: str) -> bool:
    """Whether the text names the rig floor as its datum."""
    return bool(re.search(r"(\b|tvd|md|\bm|\bft)b?(r?kb|rt|df)\b|kelly|rotary", words(text)))


def time_kind(text: str) -> Literal["one-way", "two-way"] | None:
    """Whether the text speaks of one-way or of two-way time, if of only one."""
    said = words(text)
    one, two = (re.search(p, said) for p in (r"\bowt|\b(one|1) ?way", r"\btwt|\b(two|2) ?way"))
    return None if bool(one) == bool(two) else "one-way" if one else "two-way"


def north(heading: str, header: str = "") -> str | None:
    """ "grid", "magnetic" or "true": by an azimuth's heading, or else by the file's header."""
    stated = re.search(
        r"(?im)(?:(?:north|azimuth|azi)[ _]*ref\w*|azimuths? (?:are |is )?(?:given |referenced |"
        r"relative |measured )?(?:in|to|from))\W+(grid|mag\w*|true)",
        header,
    )
    for said in (words(heading), words(stated[1]) if stated else ""):
        for kind, pattern in _NORTHS.items():
            if re.search(pattern, said):
                return kind
    return None


def is_reversed(heading: str) -> bool:
    """Whether a coordinate's heading counts it westward or southward: "Longitude (deg W)"."""
    said = set(words(heading.replace("\u00b0", " ")).split())
    backward, forward = {"w", "west", "westing", "s", "south", "southing"}, {"e", "east", "n"}
    is_signed = said & {"negative", "neg", "north"} or re.search(r"-\s*[WwSs]\b", heading)
    return bool(said & backward and not said & forward and not is_signed)


def stated_reversal(text: str, is_longitude: bool) -> Literal["signed", "unsigned"] | None:
    """Whether the text counts longitude westward, or latitude southward.

    "Positive west" is signed, as a minus then means east. "Degrees west" is not.
    """
    own, back, ahead = ("lon", "west", "east") if is_longitude else ("lat", "south", "north")
    subject = r"\b(lon|longs?|longitudes?)\b" if is_longitude else r"\b(lats?|latitudes?)\b"
    link = r"(?: (?:is|are|values?|to|towards?|the|for|in|as|of|counted|taken|greenwich|and|"
    link += r"(?:north |south |east |west )?(?:lon|lat)\w*))* "
    way, sign = rf"({back}|{ahead})(?:wards?|ern)?", "(posi|nega)tive"
    for line in map(words, text.split("\n")):
        pairs = list(re.finditer(rf"\b(?:{way}{link}{sign}|{sign}{link}{way})\b", line))
        is_about = re.search(rf"{subject}|\b(coordinates|positions)\b", line)
        if pairs and (is_about or pairs[0].start() == 0):
            return (
                "signed" if (back in pairs[0].groups()) == ("posi" in pairs[0].groups()) else None
            )
        if re.search(rf"\b{own}\w*{link}(decimal )?deg\w* ({back}|{back[0]})\b", line):
            return "unsigned"
    return None


def stated_unit(header: str, subject: str, unit: str) -> str:
    """The unit that the text above a table gives a subject, as in "Depths in feet"; or ""."""
    # A number after the unit makes it that of one figure, as in "Water depth (ft): 300".
    written = r"[\s:=(\[>_-]*([^\s,;:()\[\]\d][^\s,;:()\[\]]*)(?![^\s,;:()\[\]]|[ \t:=)\]]*-?\d)"
    about = rf"(?<![a-z])(?:{_SUBJECTS[subject]})(?![a-z])[a-z _)]{{0,24}}?(?:\bin\b|[:=(\[]|->)"
    for lead in (about, r"(?:^|[,;])\W*(?:length )?units?\b(?: are| in)*"):
        spelled = [m.removesuffix("-units").rstrip(".") for m in _all(lead + written, header)]
        found = {units.lookup(one): one for one in spelled if one != "in"}
        fitting = [one for known, one in found.items() if known and known[0] == unit]
        if fitting:
            return fitting[0] if len(fitting) == 1 else ""
    return ""


def _all(pattern: str, text: str) -> list[str]:
    """The pattern's one group at each place where it matches, even where matches overlap."""
    return re.findall(rf"(?m)(?={pattern})", text.lower())
