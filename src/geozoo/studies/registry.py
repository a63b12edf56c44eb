"""The models that a study file can name."""

from importlib import import_module

from geozoo.errors import InputError, did_you_mean, require
from geozoo.studies.base import Example, Study

MODELS = {
    "basin": "geozoo.studies.basin.study:BasinStudy",
    "layered": "geozoo.studies.layered.study:LayeredStudy",
    "survey": "geozoo.studies.survey.study:SurveyStudy",
    "tie": "geozoo.studies.tie.study:TieStudy",
    "impedance": "geozoo.studies.impedance.study:ImpedanceStudy",
    "wellpath": "geozoo.studies.wellpath.study:WellPathStudy",
    "saturation": "geozoo.studies.saturation.study:SaturationStudy",
    "source": "geozoo.studies.linear.source:SourceStudy",
    "density": "geozoo.studies.linear.density:DensityStudy",
    "jacobian": "geozoo.studies.linear.simulator:SimulatorStudy",
}


def study_class(model: object) -> type[Study]:
    """The study of the model with this name. Only that model is imported."""
    require(
        isinstance(model, str) and model in MODELS,
        f'model must be one of {", ".join(MODELS)}, as in model = "basin" on the first line.'
        + did_you_mean(str(model), MODELS),
    )
    module, name = MODELS[str(model)].split(":")
    return getattr(import_module(module), name)


def example(name: str) -> Example:
    """The example with this name. The models after its own are not imported."""
    for model in MODELS:
        if found := study_class(model).examples.get(name):
            return found
    raise InputError(
        f"There is no example '{name}'.{did_you_mean(name, examples())} "
        "`geozoo list` shows them all."
    )


def examples() -> dict[str, Example]:
    """Every model's examples, by name."""
    return {name: e for model in MODELS for name, e in study_class(model).examples.items()}
