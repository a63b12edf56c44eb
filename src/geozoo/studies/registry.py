"""The models that a study file can name."""

from importlib import import_module
from typing import TYPE_CHECKING

from geozoo.errors import did_you_mean, require

if TYPE_CHECKING:
    from geozoo.studies.base import Example, Study

MODELS = {
    "basin": "geozoo.studies.basin:BasinStudy",
    "layered": "geozoo.studies.layered:LayeredStudy",
    "survey": "geozoo.studies.survey:SurveyStudy",
    "tie": "geozoo.studies.tie:TieStudy",
    "wellpath": "geozoo.studies.wellpath:WellPathStudy",
    "saturation": "geozoo.studies.saturation:SaturationStudy",
    "source": "geozoo.studies.linear:SourceStudy",
    "density": "geozoo.studies.linear:DensityStudy",
    "jacobian": "geozoo.studies.linear:SimulatorStudy",
}


def study_class(model: object) -> type["Study"]:
    require(
        isinstance(model, str) and model in MODELS,
        f'model must be one of {", ".join(MODELS)}, as in model = "basin" on the first line.'
        + did_you_mean(str(model), MODELS),
    )
    module, name = MODELS[str(model)].split(":")
    return getattr(import_module(module), name)


def examples() -> dict[str, "Example"]:
    return {name: e for model in MODELS for name, e in study_class(model).examples.items()}
