"""The models that a study file can name: the zoo's, and those of installed packages."""

from importlib import import_module

from geozoo.errors import InputError, did_you_mean, require
from geozoo.studies import hosting, plugins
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
    """The study of the model with this name. Only that model is imported, if it is the zoo's."""
    if isinstance(model, str) and model in MODELS:
        module, name = MODELS[model].split(":")
        return getattr(import_module(module), name)
    installed = plugins.installed()
    known = list(MODELS | installed)
    require(
        isinstance(model, str) and model in installed,
        f'model must be one of {", ".join(known)}, as in model = "basin" on the first line.'
        + did_you_mean(str(model), known),
    )
    return _outside(installed[str(model)])


def study_of_result(model: str) -> type[Study]:
    """What draws a saved result of this model. It needs no plug-in, so none is imported."""
    return study_class(model) if model in MODELS else hosting.GeneralStudy


def outside_models() -> tuple[dict[str, type[Study]], list[str]]:
    """Import every plug-in. Returns those that work, and a sentence on each of the others."""
    working = {}
    faults = plugins.unreadable()
    for name, offers in plugins.installed().items():
        try:
            working[name] = _outside(offers)
        except InputError as error:
            faults.append(str(error))
    return working, faults


def _outside(offers: list[plugins.Plugin]) -> type[Study]:
    """The study of the plug-ins of one name. Any clash is found before they are imported."""
    plugin = offers[0]
    name = plugin.entry.name
    require(
        len(offers) == 1,
        f"The model '{name}' is left out, as it is offered by "
        f"{' and '.join(sorted(one.package for one in offers))}. Uninstall all but one.",
    )
    require(
        name not in MODELS and name not in examples(),
        f"The {plugin} is left out, as the zoo has a model or an example of that name.",
    )
    return hosting.host(plugin)


def example(name: str) -> Example:
    """The example with this name. The models after its own are not imported."""
    for model in MODELS:
        if found := study_class(model).examples.get(name):
            return found
    if name not in MODELS and name in plugins.installed():
        own = study_class(name).examples
        require(own, f"The model '{name}' has no example. Start a study with `geozoo new`.")
        return own[name]
    raise InputError(
        f"There is no example '{name}'.{did_you_mean(name, example_names())} "
        "`geozoo list` shows them all."
    )


def examples() -> dict[str, Example]:
    """The zoo's examples, by name."""
    return {name: e for model in MODELS for name, e in study_class(model).examples.items()}


def example_names() -> list[str]:
    """With the names that plug-ins' examples would have. No plug-in is imported."""
    return [*examples(), *(name for name in plugins.installed() if name not in MODELS)]
