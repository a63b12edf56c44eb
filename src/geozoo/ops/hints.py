"""What a model tells the workflows about a variable, beyond its distribution."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr
    from pytensor.tensor import TensorVariable

    from geozoo.ops.separable import Surface

# A user's own model may set these on a variable's `tag`, as the manual says.
_RELEASED_TAGS = ("units", "held", "starts")

type Describe = Callable[["xr.DataTree"], Mapping[str, "xr.Dataset"]]


@dataclass(frozen=True, eq=False)
class Part:
    """A zoo model, alone or inside a joint one.

    Attributes
    ----------
    name
        The prefix of its variables, or "" if they have none.
    kind
        Its name in `geozoo list`.
    describe
        Given the part's share of a result, the further groups that its figures need. Any
        `posterior` or `prior` among them holds more variables for that group.
    units
        Of each of its variables but the data, by name.
    """

    name: str
    kind: str
    describe: Describe | None = None
    units: dict[str, str | None] = field(default_factory=dict)


@dataclass(frozen=True)
class Hint:
    """It rides on a variable, and never changes the model's density.

    Attributes
    ----------
    units
        Copied into the result.
    held
        Whether `linearise` leaves the variable at its typical value.
    starts
        Values for the chains to start from in turn, on the sampler's unconstrained scale.
    label
        Another name by which `iterate` finds it, such as "thickness[upper sand]".
    is_few
        For Gaussian weights: that they are too few to be worth integrating out.
    part
        The zoo model to which it belongs.
    surface
        For the weights of a Gaussian surface: how the data see it, which the quick method needs.
    """

    units: str | None = None
    held: bool = False
    starts: tuple[float, ...] = ()
    label: str = ""
    is_few: bool = False
    part: Part | None = None
    surface: "Surface | None" = None


def hint_of(variable: "TensorVariable") -> Hint:
    """The variable's hint, which is empty if it was given none."""
    tags = vars(variable.tag)
    by_user = {name: tags[name] for name in _RELEASED_TAGS if name in tags}
    return replace(tags.get("hint", Hint()), **by_user)


def add_hint(variable: "TensorVariable", **fields: Any) -> "TensorVariable":
    """Set these fields of the variable's `Hint`, and return the variable."""
    variable.tag.hint = replace(hint_of(variable), **fields)
    if fields.get("units") is not None:
        variable.tag.units = fields["units"]  # where released programs read it
    if (part := fields.get("part")) and not hasattr(variable.tag, "observations"):
        _remember(part, variable)
    return variable


def is_as_built(variable: "TensorVariable", part: Part, name: str) -> bool:
    """Whether this is still what the part computed under this name, and no replacement."""
    return (part.name, name) in getattr(_value_of(variable).tag, "built_as", ())


def _remember(part: Part, variable: "TensorVariable") -> None:
    """A copy of a model, as `pm.do` makes, keeps a Deterministic's value but not its hint."""
    name = str(variable.name)
    part.units[name] = hint_of(variable).units
    tag = _value_of(variable).tag
    tag.built_as = {*getattr(tag, "built_as", ()), (part.name, name)}


def _value_of(variable: "TensorVariable") -> "TensorVariable":
    from geozoo.ops.graphs import is_identity  # late, since it imports PyMC

    while variable.owner and is_identity(variable.owner.op):
        variable = variable.owner.inputs[0]
    return variable


def add_units(model: "pm.Model", units: Mapping[str, str]) -> None:
    """Give units to whichever of these variables the model has."""
    for name, unit in units.items():
        if name in model.named_vars:
            add_hint(model[name], units=unit)
