"""Units as people write them, and their size in the zoo's own."""

import re
import unicodedata
from itertools import product

FOOT = 0.3048
US_FOOT = 1200 / 3937

_SPELLINGS: dict[str, dict[float, str]] = {
    "m": {
        1: "m meter meters metre metres masl mbgl mamsl",
        1000: "km kilometer kilometers kilometre kilometres",
        0.01: "cm",
        0.001: "mm",
        FOOT: "ft f feet foot",
        US_FOOT: "usft ftus ussurveyfoot ussurveyfeet footus us_survey_foot foot_us us-ft",
        0.0254: "in inch inches",
        0.00254: "0.1in",
        1609.344: "mi mile miles",
    },
    "mGal": {
        1: "mgal mgals milligal milligals 1e-5m/s2 1e-5ms-2 10-5m/s2 10-5ms-2",
        1e-3: "ugal microgal microgals",
        1000: "gal",
        0.1: "gu um/s2 ums2 ums-2 um/s/s micrometres_per_second_squared",
        1e-4: "nm/s2 nms2 nms-2",
        1e5: "m/s2 ms-2",
    },
    "kg/m3": {1: "kg/m3 k/m3 k/m kgm3 kgm-3", 1000: "g/cm3 g/cc g/c3 gm/cc gcc gcm3 gcm-3 t/m3"},
    "m/s": {1: "m/s m/sec mps ms-1", 1000: "km/s km/sec kms kms-1", FOOT: "ft/s f/s ft/sec fps"},
    "us/m": {1: "us/m usec/m uspm", 1 / FOOT: "us/ft us/f usec/ft usec/f uspf"},
    "ms": {1: "ms msec millisecond milliseconds", 1000: "s sec second seconds"},
    "degree": {1: "degree degrees deg dega dd \u00b0", 57.29577951308232: "rad radian radians"},
    "API": {1: "api gapi"},
    "fraction": {1: "fraction frac v/v dec m3/m3 v/v_decimal vol/vol", 0.01: "% percent pu"},
}
_UNITS = {
    spelling: (unit, factor)
    for unit, factors in _SPELLINGS.items()
    for factor, spellings in factors.items()
    for spelling in spellings.split()
}
# A datum or a direction may be joined on: mMD, ftTVDSS, degrees_east.
_UNITS |= {
    length + datum: _UNITS[length]
    for length in ("m", "ft")
    for datum in "md tvd tvdss ss kb rkb rt brt df asl amsl bsl msl bgl aod".split()  # noqa: SIM905
}
_UNITS |= {
    angle + joint + way: ("degree", 1)
    for angle in ("degree", "degrees", "deg", "\u00b0")
    for joint in ("", "_")
    for way in ("e", "w", "n", "s", "east", "west", "north", "south")
}
# Impedance is written as a product, in either order.
_UNITS |= dict.fromkeys(["kg/m2/s", "kg/m2s", "kg/sm2", "pas/m", "rayl"], ("kg/m2/s", 1))
_UNITS |= {
    joint.join(pair): ("kg/m2/s", density * speed)
    for density, densities in _SPELLINGS["kg/m3"].items()
    for speed, speeds in _SPELLINGS["m/s"].items()
    for one in product(densities.split(), speeds.split())
    for pair in (one, one[::-1])
    for joint in ("", "x", "_")
}
# Units of what no model reads. They show that a row is one of units.
_OTHERS = re.compile(
    r"(?i)[$\u00a3\u20ac]|min|ohm.?m?|m?mho(/m)?|m?s/m|mv|lb[sf]?|kn|psi|[km]?pa|bar|b/e|cps|"
    r"euc|ppm|nt|deg.?[cf]|(ft|m)/h"
)
# Words that stand where a unit would, but name a datum or a reduction.
_DATUM = re.compile(
    r"(?i)(utm|wgs|nad|navd|epsg|etrs|lv|a?msl|asl|bouguer|residual|complete|twt|md|tvd(ss)?"
    r"|owt|(one|two).way|true|magnetic|grid|subsea|easting|northing|r?kb$|west$|south$|w$)\d*"
)
# As a bare suffix these are as likely to be part of a name: v_s, azimuth_in.
_TOO_SHORT = {"f", "in", "dd", "dec", "frac", "fraction", "api"}
_JOINED = re.compile(
    r"(?i)(depth|dept|elev|elevation|height|md|tvd|tvdss|easting|northing|distance|dist|twt|owt|"
    r"time|bouguer|anomaly|gravity)(ft|feet|km|m|ms|sec|mgal|ugal)"
    r"|(\w*(?:\d|[abf]a))(gu|mgal|ugal|ums2)"  # as in SCBA267GU
)


def lookup(written: str) -> tuple[str, float] | None:
    """The zoo's unit of the same kind, and how many of it make one of `written`."""
    text = unicodedata.normalize("NFKC", written).lower().replace("\u03bc", "u").strip(" ()[]")
    if re.fullmatch(r"0?\.1 ?in", text):  # the index of many wireline logs
        return _UNITS["0.1in"]
    tidy = re.sub(r"[\s^*.()\u00b7\u00d7]", "", text)
    if found := _UNITS.get(tidy) or _UNITS.get(tidy.replace("_", "/")):
        return found
    words = [word for word in re.split(r"[\s,;]+", text.replace(".", "")) if word in _UNITS]
    scaled = re.search(
        r"^\W*\d|10\^|\de-?\d|[x\u00d7*/]\s*\d|thousand|hundred", text
    )  # "0.01 mGal" is not mGal
    words = [word for word in words if word != "in"]
    return _UNITS[words[0]] if len(words) == 1 and not scaled else None


def is_unit(written: str) -> bool:
    """Whether this is a unit of any kind."""
    return bool(lookup(written) or _OTHERS.fullmatch(written))


def split_heading(heading: str) -> tuple[str, str]:
    """The name and unit in "x (km)", "x [km]", "x_km", "x/km" or "x in km"."""
    heading = heading.replace("\uff08", "(").replace("\uff09", ")")
    for bracket in re.finditer(r"(?<=.)[\s_]*[(\[]([^()\[\]]*)[)\]]", heading):
        name, rest, unit = heading[: bracket.start()], heading[bracket.end() :], bracket[1].strip()
        if datum := _DATUM.match(unit):
            unit = unit if lookup(unit) else unit[datum.end() :].strip(" _-,")
            if not lookup(unit):
                return split_heading(name + rest)
        if lookup(unit) or (unit.strip("-") and not rest):
            return split_heading(name + rest)[0] if rest else name, unit
        if not rest:
            return name, ""
    if datum := re.search(r"(?i)[\s_](a?msl|asl|bgl|kb|md|tvd)$", heading):
        name, unit = split_heading(heading[: datum.start()])
        if unit:
            return name, unit
    for gap in re.finditer(r"\s+in\s+|[\s_/,.-]+", heading):
        name, unit = heading[: gap.start()], heading[gap.end() :]
        is_shear = unit.lower() == "s" and name.lower() in ("v", "vel", "velocity", "dt")
        is_south = unit.lower() == "s" and re.fullmatch(r"(?i)\W*n(orth)?\W*", name)  # +N/-S
        whole = " " not in unit and "," not in unit
        is_name = unit.lower() in _TOO_SHORT or is_shear or is_south
        if name and whole and lookup(unit) and not is_name:
            return name, unit
    return heading, ""


def split_within(name: str) -> tuple[str, str]:
    """The words before a unit that stands inside a name, and the unit: "DepthFt", "z_ft_ngvd"."""
    parts = re.split(r"[\s_,.-]+|(?<=[a-z]{2})(?=[A-Z])", name)
    for at, part in enumerate(parts):
        if joined := _JOINED.fullmatch(part):
            return " ".join([*parts[:at], joined[1] or joined[3]]), joined[2] or joined[4]
        is_short = part.lower() in _TOO_SHORT or (len(part) < 2 and part != "m")
        if at and not is_short and part.lower() in _UNITS:
            return " ".join(parts[:at]).removesuffix(" in"), part
    return name, ""
