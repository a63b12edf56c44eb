"""What to call instead, for a value that was given in another's place."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

from geozoo.errors import InputError

REPORTED = ("DataTree", "Comparison", "CrossValidation")
REPORT = "geozoo.write_report(result, 'report.html')"


def is_path(given: object) -> bool:
    """Whether it could name a file."""
    return isinstance(given, str | PathLike)


def is_problem(given: object) -> bool:
    """Whether it builds a model, as the zoo's public classes do."""
    return not hasattr(given, "free_RVs") and callable(getattr(type(given), "model", None))


def require_path(given: object, call: str, wanted: str, verb: str = "sample") -> None:
    """Refuse anything but a path, and name the call that takes what was given."""
    if not is_path(given):
        raise InputError(f"{call} takes the path of {wanted}. {advice(given, verb)}")


def require_model(given: object, call: str) -> None:
    """Refuse anything but a PyMC model, and say where the model is to be had."""
    if hasattr(given, "free_RVs"):
        return
    kind = type(given).__name__
    if is_problem(given):
        mend = f"This is a problem ({kind}). Pass problem.model()."
    elif kind == "Loaded":
        mend = "This is a loaded study. Pass study.problem.model()."
    elif is_path(given):
        mend = "This is a path. For a study file, pass geozoo.load(path).problem.model()."
    elif kind == "DataTree":
        mend = "This is a result. Pass the model that it was sampled from."
    elif isinstance(given, tuple) and given and is_problem(given[0]):
        mend = "This is the pair that simulate returns. Pass its first item's model()."
    elif callable(given):
        mend = "This is a function. Call it, as in problem.model()."
    else:
        mend = advice(given)
    raise InputError(f"{call} takes a PyMC model. {mend}")


def require_result(given: Any, call: str) -> None:
    """Refuse anything but a result with a posterior. None stands for one that is left out."""
    if given is None or (hasattr(given, "children") and "posterior" in given.children):
        return
    if is_path(given):
        mend = "This is a path. Open the file with xarray.open_datatree(path)."
    elif hasattr(given, "free_RVs") or is_problem(given):
        argument = "problem.model()" if is_problem(given) else "model"
        mend = f"Make one with geozoo.workflows.sample({argument})."
    else:
        mend = f"This {type(given).__name__} has no posterior group."
    raise InputError(f"{call} takes a sampled result. {mend}")


def advice(given: object, verb: str = "sample") -> str:
    """What this is, and how to get from it to a report by that verb of `workflows`."""
    kind = type(given).__name__
    if kind in REPORTED:
        return f"This is a result. For its report, call {REPORT}."
    if kind == "Loaded":
        return _call(verb, "a loaded study", "study.problem.model(), **study.sampling")
    if isinstance(given, Mapping):
        return _of_mapping(given)
    if hasattr(given, "free_RVs"):
        return _call(verb, "a PyMC model", "model")
    if is_problem(given):
        return _call(verb, f"a problem ({kind})", "problem.model()")
    return f"It was given a value of type {kind}."


def _call(verb: str, what: str, arguments: str) -> str:
    return f"This is {what}. Call result = geozoo.workflows.{verb}({arguments}), then {REPORT}."


def _of_mapping(given: Mapping) -> str:
    values = list(given.values())
    if values and all(type(one).__name__ == "DataTree" for one in values):
        what = "results"
        arguments = "models, results=results"
    elif values and all(hasattr(one, "free_RVs") for one in values):
        what = "models"
        arguments = "models"
    elif values and all(map(is_problem, values)):
        what = "problems"
        arguments = "{name: one.model() for name, one in problems.items()}"
    else:
        return f"It was given a value of type {type(given).__name__}."
    return (
        f"These are several {what}. To compare them, call "
        f"result = geozoo.workflows.compare({arguments}), then {REPORT}."
    )
