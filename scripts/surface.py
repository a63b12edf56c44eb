"""List the public surface, a promise a line. Run, it adds new lines to the released list."""

import inspect
import pkgutil
from dataclasses import fields, is_dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer
from pydantic import BaseModel

from geozoo import cli, models
from geozoo.studies import registry
from geozoo.studies.keys import ColumnSpec
from geozoo.studies.priors import Prior

RELEASED = Path(__file__).resolve().parent.parent / "tests" / "fixtures" / "surface.txt"
SHARED = (ColumnSpec, Prior)  # alike wherever they occur, so listed once
PACKAGES = [
    "geozoo",
    "geozoo.formats",
    "geozoo.physics",
    "geozoo.plots",
    "geozoo.studies",
    "geozoo.workflows",
    *(f"geozoo.models.{m.name}" for m in pkgutil.iter_modules(models.__path__) if m.ispkg),
]


def is_public(name):
    """A problem's `setup` and `solver`, and a section's `refused`, are private all the same."""
    return not name.startswith("_") and name not in ("setup", "solver", "refused")


def arguments(function):
    """Positional ones carry their position, since moving one breaks callers."""
    every = inspect.signature(function).parameters.values()
    named = [one for one in every if one.name != "self" and is_public(one.name)]
    return [
        one.name if one.kind == one.KEYWORD_ONLY else f"{index}:{one.name}"
        for index, one in enumerate(named)
    ]


def python_names():
    for package in PACKAGES:
        module = import_module(package)
        for name in module.__all__:
            value, path = getattr(module, name), f"{package}.{name}"
            is_plain = not callable(value) or name.endswith("Error")
            yield path, [] if is_plain else arguments(value)
            if inspect.isclass(value) and not is_plain:
                yield from members(path, value)


def is_inherited(name, kind):
    """What a tuple or a pydantic model has anyway is not ours to promise."""
    return hasattr(tuple, name) or (issubclass(kind, BaseModel) and name in dir(BaseModel))


def members(path, kind):
    for name in {*dir(kind), *(f.name for f in (fields(kind) if is_dataclass(kind) else ()))}:
        value = getattr(kind, name, None)
        if is_public(name) and not is_inherited(name, kind):
            if inspect.isroutine(value) and not isinstance(value, cached_property):
                yield f"{path}.{name}", arguments(value)
            else:
                yield path, [f".{name}"]


def commands():
    for name, command in typer.main.get_command(cli.app).commands.items():
        yield f"geozoo-{name}", [flag for one in command.params for flag in one.opts]
    yield "examples", list(registry.examples())


def study_keys(path, kind):
    if get_origin(kind) is Literal:
        section, _, key = path.rpartition(".")
        yield section, [f"{key}={value}".replace(" ", "_") for value in get_args(kind)]
    elif inspect.isclass(kind) and issubclass(kind, BaseModel):
        if kind not in SHARED or path == kind.__name__:
            yield path, list(kind.model_fields)
            for name, field in kind.model_fields.items():
                yield from study_keys(f"{path}.{name}", field.annotation)
    else:
        for part in get_args(getattr(kind, "__value__", kind)):
            yield from study_keys(path, part)


def current():
    roots = {model: registry.study_class(model) for model in registry.MODELS}
    roots |= {kind.__name__: kind for kind in SHARED}
    keys = [row for name, kind in roots.items() for row in study_keys(name, kind)]
    rows = [*python_names(), *commands(), *keys]
    return {(owner, part) for owner, parts in rows for part in ["", *parts]}


def released():
    rows = (line.split() for line in RELEASED.read_text().splitlines())
    return {(owner, part) for owner, *parts in rows for part in ["", *parts]}


if __name__ == "__main__":
    lines = {}
    for owner, part in sorted(current() - released()):
        lines.setdefault(owner, []).append(part)
    with RELEASED.open("a") as file:  # a released line is never rewritten
        file.writelines(
            " ".join(filter(None, [owner, *parts])) + "\n" for owner, parts in lines.items()
        )
