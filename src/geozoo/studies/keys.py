"""The building blocks of study files, and one clear message when a file does not fit them."""

import re
import tomllib
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field, PositiveInt, ValidationError

from geozoo.errors import InputError, did_you_mean
from geozoo.formats import crs
from geozoo.formats.text import read_text

type Pair[T] = Annotated[list[T], Field(min_length=2, max_length=2)]

# Text pasted from a page has no-break spaces, which TOML takes only within quotes.
_NO_BREAK = re.compile(r"(?m)^[^\"'\n]*\u00a0[^\"'\n]*|\u00a0+(?=#|$)")
# In "data\new.csv" TOML would read a newline. No file name holds one.
_PATH = re.compile(r'(?m)(?:^|(?<=[\s{,.]))\w*file\s*=\s*"[^"\n]*"')
_BACKSLASH = re.compile(r"\\\\|\\(?!u[0-9a-fA-F]{4})")
UNDECIDED = "?"


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    # Inherited keys that it does not take, by their dotted names, each with the reason.
    refused: ClassVar[dict[str, str]] = {}


class ColumnSpec(Section):
    """A column whose unit the file does not give, or that stands in a file of its own."""

    column: str | int = Field(
        1, description="The column's heading, or its position counted from 1."
    )
    unit: str | None = Field(None, description="The column's unit, if the file does not state it.")
    file: str | None = Field(
        None, description="Another file that holds the column, and has the same rows."
    )


ColumnKey = str | int | ColumnSpec


def column_of(key: ColumnKey | None) -> str | int | None:
    """The name or position in a column's key."""
    return key.column if isinstance(key, ColumnSpec) else key


class FileKeys(Section):
    """A file, and the keys that settle what it leaves in doubt."""

    file: str = Field(
        description="The file's path, relative to the study file, with `/` or a backslash "
        "between folders."
    )
    sheet: str | None = Field(
        None,
        description="The worksheet, GeoPackage layer, GeoTIFF band, NetCDF variable or LAS "
        "section to read, if there are several.",
    )
    lines: Pair[PositiveInt] | None = Field(
        None,
        description="The first and last lines of the table, headings included, if the file "
        "holds more.",
    )
    decimal: Literal[".", ","] | None = Field(
        None, description="The decimal mark, if the reader cannot tell it from the numbers."
    )
    encoding: str | None = Field(
        None, description='A code page such as `"cp1251"`, for headings in other alphabets.'
    )


class TableFile(FileKeys):
    wanted: ClassVar[tuple[str, ...]] = ()  # the curves that choose among a LAS file's sections

    @property
    def options(self) -> dict[str, Any]:
        """For `read_table`."""
        lines = tuple(self.lines) if self.lines else None
        return self.model_dump(include={"sheet", "decimal", "encoding"}) | {"lines": lines}

    def stated_crs(self, own: str | None) -> str | None:
        """The system that a `crs` key gives the file's positions, in place of its `own`."""
        stated = getattr(self, "crs", None)
        return stated if stated and crs.parse(stated) else None


def read_toml(path: Path) -> tuple[str, dict[str, Any]]:
    text = read_text(path)
    try:
        tidy = _NO_BREAK.sub(lambda gap: gap[0].replace("\u00a0", " "), text)
        content = tomllib.loads(_PATH.sub(lambda named: _BACKSLASH.sub("/", named[0]), tidy))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else ""
        raise InputError(f"{path}: this is not valid TOML: {error}. {_toml_hint(line)}") from None
    if open_keys := list(_undecided(content)):
        # Each "?" in turn has its hint in the comment on its line.
        hints = re.findall(r'(?m)^[^#\n]*"\?"[^#\n]*#\s*(.*)', text)
        hints = hints if len(hints) == len(open_keys) else ["a value"] * len(open_keys)
        asked = (f"\n  {key}: {hint}" for key, hint in zip(open_keys, hints, strict=True))
        raise InputError(f'{path}: only you can give these. Replace each "?":{"".join(asked)}')
    return text, content


def _undecided(content: Any, place: str = "") -> Iterator[str]:
    """The keys that `geozoo new` left for the user, by their dotted names."""
    if isinstance(content, dict):
        for key, value in content.items():
            if key not in ("title", "name"):
                yield from _undecided(value, f"{place}.{key}".lstrip("."))
    elif isinstance(content, list):
        for number, value in enumerate(content, 1):
            yield from _undecided(value, f"{place}[{number}]")
    elif content == UNDECIDED:
        yield place


def _toml_hint(line: str) -> str:
    if "\\" in line:
        return "Write paths with / in place of \\."
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        return 'Use straight quotes (") in place of curly ones.'
    if re.search(r"=\s*-?\d+,\d", line):
        return "Write decimals with a point, and no thousands separator."
    return 'Each line is key = value, with text in "quotes".'


def validate[T: Section](section: type[T], content: dict[str, Any]) -> T:
    _refuse_untaken(section, content)
    try:
        return section.model_validate(content)
    except ValidationError as failure:
        # A misspelt key is also a missing one, and the misspelling says more.
        errors = sorted(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise InputError(_explain(section, errors)) from None


def offered(root: type[Section], holder: type[Section], place: str = "") -> list[str]:
    """The keys that a study takes in one of its sections, whose dotted name is `place`."""
    return [key for key in holder.model_fields if f"{place}.{key}".lstrip(".") not in root.refused]


def _refuse_untaken(root: type[Section], content: dict[str, Any]) -> None:
    for dotted, reason in root.refused.items():
        name, _, key = dotted.rpartition(".")
        table = content.get(name) if name else content
        if isinstance(table, dict) and table.get(key, []) != []:
            brackets = f"[[{key}]]" if isinstance(table[key], list) else f"[{key}]"
            raise InputError(f"This model takes no {dotted if name else brackets}. {reason}")


def _explain(root: type[Section], errors: list[Any]) -> str:
    error = errors[0]
    place, holder = _locate(root, error["loc"])
    if error["type"] == "extra_forbidden":
        key = str(error["loc"][-1])
        homes = [
            f"[{name}]"
            for name in offered(root, root)
            for inner in _sections(root.model_fields[name].annotation)
            if key in offered(root, inner, name)
        ]
        homes = list(dict.fromkeys(homes))
        homes += ["the top of the file, above any [section]"] if key in offered(root, root) else []
        known = offered(root, holder, place.removesuffix(key).rstrip("."))
        is_named = (
            len(error["loc"]) > 2
            and typing.get_origin(root.model_fields[error["loc"][0]].annotation) is dict
        )
        hint = f" It belongs in {' or '.join(homes)}." if homes and not is_named else ""
        hint = hint or did_you_mean(key, known)
        return f"unknown key {place}.{hint or ' Known keys: ' + ', '.join(known)}"
    if error["type"] == "missing":
        return f"{place} is missing. Add it."
    if error["type"] == "value_error":
        return f"{place}{': ' if place else ''}{error['ctx']['error']}"
    same_key = [e for e in errors if _locate(root, e["loc"])[0] == place]
    wanted = dict.fromkeys(
        re.sub(r"dictionary or instance of \w+", "table", e["msg"]).removeprefix("Input ")
        for e in same_key
    )
    hint = ""
    if error["type"] == "literal_error":
        hint = did_you_mean(str(error["input"]), re.findall("'(.*?)'", error["msg"]))
    return f"{place} is {str(error['input'])[:60]!r}: {', or '.join(wanted)}.{hint}"


def _locate(root: type[Section], location: tuple) -> tuple[str, type[Section]]:
    """The key's dotted name without pydantic's union tags, and the section that holds it."""
    names: list[str] = []
    holder: type[Section] = root
    inner: type[Section] | None = root
    named = False
    for position, step in enumerate(location):
        if isinstance(step, int):
            names[-1] += f"[{step + 1}]"
        elif inner and step in inner.model_fields and not named:
            holder, inner = inner, next(_sections(inner.model_fields[step].annotation), None)
            names.append(step)
            named = typing.get_origin(holder.model_fields[step].annotation) is dict
        elif named:  # a name of the user's own, as in [rocks.shale]
            names.append(step)
            named = False
        elif inner and position == len(location) - 1 and not _is_tag(step, inner):
            holder = inner
            names.append(step)
    return ".".join(names), holder


_TAGS = {"str", "int", "float", "bool", "constrained-float", "constrained-int"}


def _is_tag(step: str, section: type[Section]) -> bool:
    """Whether this is pydantic's name for a member of a union, and not the user's key."""
    return step in _TAGS | {section.__name__} or step.startswith("function-")


def _sections(annotation: Any) -> Iterator[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
    for part in typing.get_args(annotation):
        yield from _sections(part)
