"""A model from another package, as the zoo's own kind of study.

The package's class is held and not inherited from, so that its keys cannot clash with the hooks.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import xarray as xr
from pydantic import model_validator

from geozoo.errors import InputError, require
from geozoo.formats.notices import announce
from geozoo.reports.page import Block
from geozoo.studies import outside
from geozoo.studies.base import Example, SharedKeys, Study, WithProblem
from geozoo.studies.inputs import Inputs
from geozoo.studies.keys import validate
from geozoo.studies.plugins import Plugin

if TYPE_CHECKING:
    import pymc as pm


class GeneralStudy(Study):
    """What can be said of any model's result."""

    @staticmethod
    def quantities(result: xr.DataTree) -> dict[str, xr.DataArray]:
        from geozoo.reports import general

        return general.quantities(result)

    @staticmethod
    def headline(result: xr.DataTree) -> str:
        return outside.Study.headline(result)

    @staticmethod
    def blocks(result: xr.DataTree) -> list[Block]:
        from geozoo.reports import general

        return general.blocks(result)


@dataclass(frozen=True, eq=False)
class HostedProblem(WithProblem[Any]):
    """Whatever the package's `problem` returned, with its model and its priors in words."""

    built: "pm.Model"
    outline: str

    def model(self) -> "pm.Model":
        return self.built

    def __str__(self) -> str:
        return self.outline


class HostedStudy(GeneralStudy):
    """`host` makes a subclass of this for each plug-in."""

    plugin: ClassVar[Plugin]
    guest_class: ClassVar[type[outside.Study]]

    guest: outside.Study

    @model_validator(mode="before")
    @classmethod
    def _validate_guest(cls, content: dict[str, Any]) -> dict[str, Any]:
        with cls.plugin.answerable():
            guest = validate(cls.guest_class, content)
        return {key: getattr(guest, key) for key in SharedKeys.model_fields} | {"guest": guest}

    def problem(self, inputs: Inputs) -> HostedProblem:
        with self.plugin.answerable():
            problem = self.guest.problem(outside.Files(self.guest, inputs))
            model = _model_of(problem)
            outline = _outline(problem, model)
        require(model.free_RVs, "Every value is fixed, so there is nothing to infer. Give a prior.")
        require(
            model.observed_RVs or model.potentials,
            f"The {self.plugin} fits no data, so its answer would be its prior. Give its "
            "likelihood `observed=`.",
        )
        inputs.read.append(f"It uses the {self.plugin}.")
        return HostedProblem(problem, model, outline)

    def sample(self, model: Any, progress: bool) -> xr.DataTree:
        try:
            return super().sample(model, progress)
        except Exception as error:  # the fault could be in the model or in the sampler
            error.add_note(f"This arose in sampling the {self.plugin}.")
            raise

    @classmethod
    def headline(cls, result: xr.DataTree) -> str:  # type: ignore[override]
        """A fault in the package's sentence must not cost the sampling."""
        try:
            with cls.plugin.answerable():
                sentence = cls.guest_class.headline(result)
                if not isinstance(sentence, str):
                    raise TypeError("headline must return text")
        except InputError as error:
            announce([f"The general headline is used. {error}"])
            return GeneralStudy.headline(result)
        return sentence


def host(source: Plugin) -> type[HostedStudy]:
    """Import the plug-in, and give it the hooks that the runner calls."""
    guest = source.load()
    line = f"{' '.join(guest.about.split())} (from {source.package})".lstrip()

    class Hosted(HostedStudy):
        plugin = source
        guest_class = guest
        about = line
        examples = _examples(source, guest, line)

    return Hosted


@dataclass(frozen=True)
class _Text:
    text: str

    def read_text(self, encoding: str) -> str:
        return self.text


def _examples(plugin: Plugin, guest: type[outside.Study], about: str) -> dict[str, Example]:
    """The one example, which has its model's name, or none."""
    if not guest.example_study:
        return {}

    def write(folder: Path, rng: np.random.Generator) -> dict[str, float]:
        with plugin.answerable():
            return {str(key): float(x) for key, x in guest.example_data(folder, rng).items()}

    name = plugin.entry.name
    text = f'# Its data are synthetic.\nmodel = "{name}"\nseed = 1\n{guest.example_study}'
    return {name: Example(about, _Text(text), write)}


def _model_of(problem: Any) -> "pm.Model":
    import pymc as pm

    is_builder = not isinstance(problem, pm.Model) and hasattr(problem, "model")
    model = problem.model() if is_builder else problem
    if not isinstance(model, pm.Model):
        raise TypeError(
            "problem must return a pymc.Model, or an object whose model() does, and not "
            f"{type(model).__name__}"
        )
    return model


def _outline(problem: Any, model: "pm.Model") -> str:
    """The problem's own words if it has any, or else a line for each random variable."""
    if problem is not model and type(problem).__str__ is not object.__str__:
        return str(problem)
    from pymc.printing import str_for_dist

    lines = ["Model:"]
    for variable in model.basic_RVs:
        stated = getattr(variable.tag, "stated", None)
        lines.append(f"  {variable.name} ~ {stated}" if stated else f"  {str_for_dist(variable)}")
    return "\n".join(lines)
