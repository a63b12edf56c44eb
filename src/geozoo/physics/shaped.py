"""The arguments of a problem's `forward`, whose shapes the problem fixes."""

from typing import Any

from geozoo.errors import require
from geozoo.physics.operands import is_tensor, library_of, operand, shape_of


def of_shape(name: str, value: Any, shape: tuple[int, ...]) -> Any:
    """An array or a tensor that has this shape, as far as its shape is known."""
    checked = operand(name, value)
    known = shape_of(checked)
    require(
        len(known) == len(shape)
        and all(size in (None, wanted) for size, wanted in zip(known, shape, strict=True)),
        f"{name} must have shape {shape}, not {known}.",
    )
    if is_tensor(checked) and None in known:
        return library_of(checked).specify_shape(checked, shape)
    return checked
