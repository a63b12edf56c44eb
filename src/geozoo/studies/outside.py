"""What another package subclasses to add a model. All of it is public."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import ConfigDict, PrivateAttr, model_validator

from geozoo.errors import did_you_mean, require
from geozoo.formats import units as spellings
from geozoo.ops.hints import add_hint
from geozoo.studies import keys, priors
from geozoo.studies.base import SharedKeys
from geozoo.studies.inputs import Inputs, Source

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable


class Section(keys.Section):
    """A [section] of a `Study`. Its keys are pydantic fields, and any other key is an error.

    Examples
    --------
    >>> class Field(Section):
    ...     strength_nt: float
    ...     inclination_deg: float = 60
    >>> Field(strength_nt=48_000).inclination_deg
    60.0
    """

    model_config = ConfigDict(validate_default=True)


class Table(keys.FileKeys):
    """A [section] of a `Study` that names a table, which `problem` reads with `files.table`.

    It takes `file`, `sheet`, `lines`, `decimal` and `encoding`, as the zoo's tables do. It also
    takes a key for each column that is read. That gives the column's heading, its position, or
    `{ column = "...", unit = "..." }`.

    Examples
    --------
    >>> Table(file="line.csv", distance="Chainage").file
    'line.csv'
    """

    model_config = ConfigDict(extra="allow")

    __pydantic_extra__: dict[str, keys.ColumnKey]


class Prior(Section):
    """A key of a `Study` that holds a prior, in any of the forms that the zoo's studies take.

    Those are `{ mean = 30, sd = 10 }`, `{ p90 = 10, p50 = 30, p10 = 80 }`, a `distribution` with
    its parameters, or a plain number for a value that is known.

    Examples
    --------
    >>> import pymc as pm
    >>> with pm.Model() as model:
    ...     depth = Prior(distribution="uniform", low=5, high=80).variable("depth", units="m")
    >>> model.free_RVs
    [depth]
    """

    _stated: priors.Prior = PrivateAttr()

    @model_validator(mode="wrap")
    @classmethod
    def _read(cls, value: Any, build: Callable[[Any], Self]) -> Self:
        if isinstance(value, cls):
            return value
        if isinstance(value, int | float):
            value = {"mean": value, "sd": 0}
        require(
            isinstance(value, dict), "give a number, or a prior such as { mean = 30, sd = 10 }."
        )
        prior: Prior = build({})
        prior._stated = keys.validate(priors.Prior, value)
        return prior  # type: ignore[return-value]

    def variable(self, name: str, *, units: str = "", positive: bool = False) -> "TensorVariable":
        """A new variable with this prior, in the model that is being built.

        A known value gives a constant, which is no variable of the model.

        Parameters
        ----------
        name : str
            The variable's name.
        units : str, optional
            Its unit, for the result and the report. Nothing is converted.
        positive : bool
            Whether it must be above zero. A Gaussian is then cut off at zero, and any other prior
            that reaches below zero is refused.
        """
        import pytensor.tensor as pt

        from geozoo.ops.distributions import as_positive

        stated = self._stated
        if stated.sd == 0:
            require(not positive or stated.given["mean"] > 0, f"{name} must be positive.")
            return pt.constant(stated.mean, dtype="float64")
        distribution = stated.build(name, positive)
        if positive:
            as_positive(name, distribution)
        variable = distribution.named(name)
        variable.tag.stated = f"{distribution} {units}".rstrip()  # PyMC cannot print them all
        return add_hint(variable, units=units or None)

    def __repr_args__(self) -> list[tuple[str, Any]]:
        return list(self._stated.model_dump().items())


class Study(SharedKeys):
    """The study file of a model from another package. Subclass it, and write `problem`.

    Its own keys are pydantic fields: plain values, or a `Section`, `Table` or `Prior`. It already
    has `model`, `title`, `seed`, `sampler`, `alternatives` and `iterate`. Name the subclass in the
    entry-point group `geozoo.models`, and every command takes the model by that name.

    Attributes
    ----------
    about : str, optional
        A line for `geozoo list`.
    example_study : str, optional
        An example's study file, without `model` and `seed`. With `example_data`, it gives an
        example that has the model's name.

    Examples
    --------
    >>> import pymc as pm
    >>> class Level(Study):
    ...     readings: Table
    ...     level_m: Prior
    ...
    ...     def problem(self, files):
    ...         heights = files.table(self.readings, height="m")["height"]
    ...         with pm.Model() as model:
    ...             level = self.level_m.variable("level", units="m")
    ...             pm.Normal("height", level, 0.1, observed=heights)
    ...         return model
    >>> Level(model="level", readings={"file": "gauge.csv"}, level_m=3).level_m
    Prior(mean=3.0, sd=0.0)
    """

    model_config = ConfigDict(validate_default=True)

    about: ClassVar[str] = ""
    example_study: ClassVar[str] = ""

    def problem(self, files: "Files") -> Any:
        """Read the files, and return a `pymc.Model`, or an object whose `model()` builds one.

        Raise `geozoo.InputError` for input that cannot be used.

        Parameters
        ----------
        files
            Read every file through this, so that it is found beside the study, recorded in the
            result, and never overwritten by a run. `files.table(self.profile, distance="m")`
            reads a `Table` as a DataFrame of the columns that you name, each in the unit that you
            give. Rows that lack a value are left out, with a warning. `files.path(name)` gives
            the path of any other file.
        """
        raise NotImplementedError

    @staticmethod
    def example_data(folder: Path, rng: np.random.Generator) -> dict[str, float]:
        """Write the synthetic files that `example_study` names, and return their true values."""
        return {}

    @staticmethod
    def headline(result: xr.DataTree) -> str:
        """The answer in a sentence, to open the report. By default it is the general report's."""
        from geozoo.reports import general

        return general.headline(result)


class Files:
    """What `Study.problem` is given. That method describes it."""

    def __init__(self, study: Study, inputs: Inputs) -> None:
        self._study = study
        self._inputs = inputs

    def path(self, name: str | Path) -> Path:
        """The path of a file that the study names, which must exist."""
        path = self._inputs.path(str(name))
        self._inputs.read.append(f"{path.name}: {path.stat().st_size:,} bytes")
        return path

    def table(self, section: Table, /, **units: str) -> pd.DataFrame:
        """The named columns in these units, where "" leaves the numbers as they are written."""
        if not (isinstance(section, Table) and units):
            raise TypeError('files.table takes a Table and its columns, as in distance="m"')
        place = _place_of(section, self._study) or "its section"
        chosen = section.model_extra or {}
        known = [*units, *Table.model_fields]
        for key in chosen:
            hint = did_you_mean(key, known) or f" Known keys: {', '.join(known)}"
            require(key in units, f"unknown key {place}.{key}.{hint}")
        file = keys.TableFile(**section.model_dump(include=set(Table.model_fields)))
        source = self._inputs.table(place, file)
        columns = {
            name: _column(source, name, chosen.get(name), unit) for name, unit in units.items()
        }
        rows = source.complete_rows(*columns.values())
        return pd.DataFrame({name: values[rows] for name, values in columns.items()})


def _column(source: Source, name: str, key: keys.ColumnKey | None, unit: str) -> np.ndarray:
    """By way of the zoo's unit of the same kind, if it has one."""
    own, size = spellings.lookup(unit) or (unit, 1.0)
    return source.required(name, key, own, [name, f"{name} {unit}"]) / size


def _place_of(wanted: Table, holder: object, place: str = "") -> str | None:
    """The section's dotted name in the study file."""
    if holder is wanted:
        return place
    inner: list[tuple[str, object]] = []
    if isinstance(holder, list):
        inner = [(place, entry) for entry in holder]
    elif isinstance(holder, keys.Section | dict):
        inner = [(f"{place}.{key}".lstrip("."), value) for key, value in dict(holder).items()]
    return next(filter(None, (_place_of(wanted, value, name) for name, value in inner)), None)
