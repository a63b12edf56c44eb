"""A variable's unit, in the attribute that CF and ArviZ read."""

from geozoo.results.attributes import HasAttrs


def units_of(variable: HasAttrs, default: str = "") -> str:
    return str(variable.attrs.get("units", default))


def in_units(units: str) -> dict[str, str]:
    """The attributes of a variable in these units."""
    return {"units": units}
