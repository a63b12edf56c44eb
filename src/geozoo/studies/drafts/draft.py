"""A study file as it is being written."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from geozoo.errors import InputError
from geozoo.formats.table import Column, Table
from geozoo.studies.drafts.recognise import Found
from geozoo.studies.inputs import Inputs, Source
from geozoo.studies.keys import UNDECIDED

COMMENTS_AT = 34


@dataclass
class Draft:
    """The lines so far, and the files that they have not used."""

    folder: Path
    unused: list[Found]
    lines: list[str] = field(default_factory=list)

    def take(self, *kinds: str, named: str = "") -> Found | None:
        """The first unused file of the earliest of these kinds, with a name like this if given."""
        for kind in kinds:
            for found in self.unused:
                if found.kind == kind and found.is_named(named):
                    self.unused.remove(found)
                    return found
        return None

    def need(self, what: str, *kinds: str) -> Found:
        """As `take`, but the study cannot do without it."""
        if found := self.take(*kinds):
            return found
        listing = "".join(f"\n  {one.path.name}: {describe(one)}" for one in self.unused)
        raise InputError(f"This study needs {what}, and none of the files is that.{listing}")

    def note(self, text: str) -> None:
        self.lines.append(f"# {_printable(text)}")

    def section(self, heading: str, comment: str = "", is_on: bool = True) -> None:
        self.lines.append("")
        self._line(heading, comment, is_on)

    def key(self, name: str, value: Any, comment: str = "", is_on: bool = True) -> None:
        """A key and its value. One that is not on is offered, as a comment."""
        self._line(f"{name} = {_toml(value)}", comment, is_on)

    def key_in(self, heading: str, name: str, value: Any, comment: str, is_on: bool) -> None:
        """As `key`, at the top of a section that is written already."""
        self.key(name, value, comment, is_on)
        self.lines.insert(self.lines.index(heading) + 1, self.lines.pop())

    def ask(self, name: str, hint: str) -> None:
        """A key that only the user can give. `check` repeats the hint."""
        self.key(name, UNDECIDED, hint)

    def path(self, found: Found) -> str:
        """As the study names it."""
        try:
            return Path(os.path.relpath(found.path.resolve(), self.folder.resolve())).as_posix()
        except ValueError:  # on another drive
            return found.path.resolve().as_posix()

    def file(self, heading: str, found: Found, comment: str = "", is_on: bool = True) -> None:
        """Open a section for a file."""
        self.section(heading, comment, is_on)
        self.key("file", self.path(found), describe(found), is_on)

    def column(
        self, source: Source, role: str, unit: str, names: Sequence[str], needed: bool = True
    ) -> None:
        """Name the column that the reader would take, with its range and unit; or ask for it."""
        try:
            found = source.optional(role, None, unit, names)
        except InputError as error:
            self.ask(role, reason(error, source.table))
            return
        if found is not None:
            self.taken(source, role)
        elif needed:
            self.ask(role, f"its column; {source.table.listing()}")

    def taken(self, source: Source, role: str) -> None:
        """Name a column that a reader has taken, with what it made of it."""
        self.key(role, column_key(source.table, source.taken[role]), source.read_as[role])

    def unused_columns(
        self, source: Source, guessed: Sequence[Sequence[str]] = (), *used: Column | None
    ) -> None:
        """List the columns that are not taken, used, or found later by these groups of names."""
        table = source.table
        known = [
            *source.taken.values(),
            *used,
            *(c for names in guessed for c in table.guess(names)),
        ]
        said = " ".join(source.inputs.read)  # such as a longitude's minutes
        left = [c for c in table.columns if c not in known and f"'{c.heading}'" not in said]
        if names := [column.heading for column in left if column.heading]:
            self.note(f"Columns not used: {', '.join(names[:30])}{', ...' * (len(names) > 30)}")

    def _line(self, text: str, comment: str, is_on: bool) -> None:
        text = text if is_on else f"# {text}"
        self.lines.append(f"{text:{COMMENTS_AT}}  # {_printable(comment)}" if comment else text)


def source_of(found: Found, section: str = "") -> Source:
    """The file's table, ready for a reader, with a record that is thrown away."""
    return Inputs(found.path.parent).source(section, found.content)


def column_key(table: Table, column: Column) -> str | int:
    """Its heading, or its position if the heading does not single it out."""
    is_unique = column.heading and sum(c.heading == column.heading for c in table.columns) == 1
    return column.heading if is_unique else table.columns.index(column) + 1


def reason(error: InputError, table: Table) -> str:
    """A reader's refusal, without the file's name."""
    return str(error).removeprefix(str(table.path)).lstrip(":, ").replace(" in []", "")


def describe(found: Found) -> str:
    """A few words on what the file is."""
    if found.kind == "unreadable":
        return f"not read: {found.content}"
    if isinstance(found.content, Table):
        return f"{found.kind}, {len(found.content.lines):,} rows"
    return found.kind


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (
            f"{k if k.isascii() and k.isidentifier() else _toml(k)} = {_toml(v)}"
            for k, v in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=not value.isprintable()).replace("\x7f", "\\u007f")
    return json.dumps(value)
