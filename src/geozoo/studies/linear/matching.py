"""Match a table's rows to a Jacobian's rows or columns, by name."""

from pathlib import Path
from typing import Any

import numpy as np

from geozoo.errors import InputError, did_you_mean, require
from geozoo.formats.matrices import NAMES
from geozoo.results.codes import Code
from geozoo.studies.inputs import Inputs, Source


def text_column(source: Source, role: str, key: str | int | None, guesses: Any) -> np.ndarray:
    column = source.column(role, key, guesses)
    return np.array(column.cells if column else [""] * len(source.table.lines))


def name_column(source: Source, key: str | int | None, known: list[str] | None) -> np.ndarray:
    """By its heading, or else the column that holds the Jacobian's names. If none, blanks."""
    names = text_column(source, "name", key, NAMES)
    if names.any() or not known:
        return names
    wanted = {name.lower() for name in known}
    for column in source.table.columns:
        if sum(cell.lower() in wanted for cell in column.cells) > len(column.cells) / 2:
            return np.array(column.cells)
    source.inputs.warn(
        Code.INPUT_ASSUMED,
        f"{source.table.path.name} has no column of names, so it is taken in the Jacobian's order.",
    )
    return names


def places_in_prior(
    inputs: Inputs, names: np.ndarray, known: list[str] | None, count: int, path: Path
) -> np.ndarray:
    """For each of the Jacobian's columns, its place among a prior's names.

    A prior may name more, since PEST leaves fixed and tied parameters out of a Jacobian.
    """
    if not (known and names.all() and names.size > count):
        return np.argsort(match(names, known, count, path, "columns"))
    used = np.isin(np.char.lower(names), np.char.lower(known))
    for name in np.array(known)[~np.isin(np.char.lower(known), np.char.lower(names))][:1]:
        raise InputError(
            f"{path}: its {names.size} entries lack the Jacobian's column '{name}'."
            + did_you_mean(name, names.tolist())
        )
    inputs.warn(
        Code.INPUT_LEFT_OUT,
        f"{path.name}: {(~used).sum()} of its parameters are not in the Jacobian and are left "
        f"out, such as {', '.join(names[~used][:3])}.",
    )
    return np.flatnonzero(used)[np.argsort(match(names[used], known, count, path, "columns"))]


def match(
    names: np.ndarray,
    known: list[str] | None,
    count: int,
    path: Path,
    axis: str,
    every: bool = True,
) -> np.ndarray:
    """Each name's place among the Jacobian's, in any letter case; or the same order, if unnamed."""
    by_name = bool(known) and bool(names.any())
    require(
        names.size == count or (by_name and not every),
        f"{path}: it has {names.size} entries, but the Jacobian has {count} {axis}.",
    )
    require(
        not names.any() or len(set(np.char.lower(names))) == names.size,
        f"{path}: a name is repeated.",
    )
    if not by_name:
        return np.arange(count)
    places = {name.lower(): place for place, name in enumerate(known or [])}
    require(len(places) == count, f"Two of the Jacobian's {axis} have the same name.")
    for name in names:
        if name.lower() not in places:
            raise InputError(
                f"{path}: '{name}' is not among the Jacobian's "
                f"{axis}.{did_you_mean(name, known or [])}"
            )
    return np.array([places[name.lower()] for name in names])
