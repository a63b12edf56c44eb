"""How a group's typed attributes are read from a result, and written to one."""

import json
from collections.abc import Callable, Mapping
from dataclasses import Field, dataclass, field, fields
from types import UnionType
from typing import Any, ClassVar, Protocol, Self, get_args

import numpy as np

from geozoo.results.codes import Code
from geozoo.results.findings import Finding, texts

type Json = dict[str, Any]  # stored as text, since NetCDF's attributes do not nest


class HasAttrs(Protocol):
    """A DataTree, a Dataset or a DataArray."""

    @property
    def attrs(self) -> dict[Any, Any]: ...


def _floats(stored: Any) -> list[float]:
    """NetCDF gives a list of one back as a scalar."""
    return np.atleast_1d(stored).tolist()


def _plain(stored: Any) -> Any:
    return stored.item() if isinstance(stored, np.generic) else stored


_READERS: dict[Any, Callable[[Any], Any]] = {bool: bool, Json: json.loads, list[float]: _floats}
_WRITERS: dict[Any, Callable[[Any], Any]] = {bool: int, Json: json.dumps}


def _kind(one: Field) -> Any:
    """A field's type, apart from None."""
    return get_args(one.type)[0] if isinstance(one.type, UnionType) else one.type


def _key(one: Field) -> str:
    return one.metadata.get("key", one.name)


@dataclass(frozen=True, kw_only=True)
class Attributes:
    """A subclass declares one group: its name, and a field for each attribute.

    A field that an earlier release did not write needs a default. None is never written, so a
    group whose fields default to None can be written a part at a time.
    """

    group: ClassVar[str]

    @classmethod
    def of(cls, result: Any) -> Self:
        """From this class's own group of a result."""
        return cls.read(result[cls.group])

    @classmethod
    def read(cls, holder: HasAttrs) -> Self:
        """From the group itself."""
        return cls(**cls._values(holder.attrs))

    @classmethod
    def _values(cls, attrs: Mapping[str, Any]) -> dict[str, Any]:
        return {
            one.name: _READERS.get(_kind(one), _plain)(attrs[_key(one)])
            for one in fields(cls)
            if _key(one) in attrs
        }

    def stored(self) -> dict[str, Any]:
        """The attributes, as NetCDF can hold them."""
        return {
            _key(one): _WRITERS.get(_kind(one), _plain)(value)
            for one in fields(self)
            if (value := getattr(self, one.name)) is not None
        }

    def write(self, holder: HasAttrs) -> None:
        """Add them to a group of a result, in place."""
        holder.attrs.update(self.stored())


@dataclass(frozen=True, kw_only=True)
class WithFindings(Attributes):
    """Findings are stored with their codes, and again as the lines of text that were released."""

    lines_key: ClassVar[str] = "warnings"

    findings: list[Finding] = field(default_factory=list)

    @classmethod
    def released_code(cls, values: Mapping[str, Any]) -> Code:
        """For a line with no code that we know, given the group's other attributes."""
        return Code.UNCODED

    @classmethod
    def _values(cls, attrs: Mapping[str, Any]) -> dict[str, Any]:
        values = super()._values(attrs)
        if "findings" in values:
            rows = json.loads(values["findings"])
        else:
            rows = [{"text": line} for line in attrs.get(cls.lines_key, "").splitlines()]
        known = {str(code): code for code in Code}
        otherwise = cls.released_code(values)
        findings = [Finding(known.get(row.get("code"), otherwise), row["text"]) for row in rows]
        return values | {"findings": findings}

    def stored(self) -> dict[str, Any]:
        return super().stored() | {
            "findings": json.dumps([finding.as_json() for finding in self.findings]),
            self.lines_key: "\n".join(texts(self.findings)),
        }
