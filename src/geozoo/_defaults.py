"""Defaults that a problem writes into its own fields, and that `dataclasses.replace` derives anew.

`replace` passes every field on, so a default that had been filled in would come back as a choice.
"""

from dataclasses import KW_ONLY, InitVar, dataclass
from itertools import dropwhile
from typing import Any, Self

from geozoo._fields import set_fields

_RECORD = "_filled"
_INHERITED = "_inherited"


@dataclass(frozen=True, eq=False, repr=False)
class FillsDefaults:
    """Its `__post_init__` starts with `forget_defaults`, and stores each default by `fill_in`."""

    _: KW_ONLY
    # By name, what was given before it was filled in. It is no field, but `replace` passes it on.
    _filled: InitVar[Any] = None

    def __new__(cls, *positional: Any, **named: Any) -> Self:
        # `replace` passes its caller's changes first, and then the other fields, from this one on.
        instance = super().__new__(cls)
        vars(instance)[_INHERITED] = set(dropwhile(lambda name: name != _RECORD, named))
        return instance


def forget_defaults(problem: FillsDefaults, record: Any) -> None:
    """Put back what was first given, in each field that `replace` merely passed on."""
    inherited = vars(problem).pop(_INHERITED)
    for name, given in (record or {}).items():
        if name in inherited:
            set_fields(problem, **{name: given})
    vars(problem)[_RECORD] = {}


def fill_in(problem: FillsDefaults, **derived: Any) -> None:
    """Store values that follow from other fields, in place of those that were given."""
    for name in derived:
        vars(problem)[_RECORD][name] = getattr(problem, name)
    set_fields(problem, **derived)
