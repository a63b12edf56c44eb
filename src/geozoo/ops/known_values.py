"""Refuse a prior in a field that only a known value will do for."""

from dataclasses import fields
from typing import Any

from geozoo.ops.distributions import require_number


def require_known(instance: Any) -> None:
    """For a dataclass, none of whose own fields takes a distribution or a model's variable."""
    for field in fields(instance):
        require_number(f"{type(instance).__name__}'s {field.name}", getattr(instance, field.name))
