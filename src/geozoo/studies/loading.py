"""A study, or an example, as the Python values that it describes."""

import json
import os
from dataclasses import dataclass, replace
from numbers import Integral
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, get_args

from geozoo import _interrupts, _mistakes
from geozoo.errors import InputError, require
from geozoo.formats.notices import announce
from geozoo.formats.text import printable, read_text, require_file
from geozoo.inference.settings import Method
from geozoo.studies import alternatives, registry, runner
from geozoo.studies.base import Case, Study, WithProblem

STUDY = "study.toml"
TRUTH = "truth.json"
# What `workflows.sample` should use for a model whose study has an engine of its own.
IN_PYTHON = {"survey": "smc", "wellpath": "jumps"}


@dataclass(frozen=True, eq=False, repr=False)
class Loaded:
    """What `load` and `load_example` return. They describe its attributes."""

    problem: Any
    alternatives: dict[str, Any]
    probabilities: dict[str, float] | None
    truth: dict[str, float] | None
    sampling: dict[str, Any]
    warnings: list[str]

    def __repr__(self) -> str:
        lines = [str(self.problem)]
        if self.alternatives:
            weights = self.probabilities or dict.fromkeys(self.alternatives, 1.0)
            total = sum(weights.values())
            listed = [f"{name} ({weight / total:.0%})" for name, weight in weights.items()]
            lines.append(f"Alternatives, of which that is the first: {', '.join(listed)}")
        if self.sampling:
            listed = [f"{key}={value!r}" for key, value in self.sampling.items()]
            lines.append(f"Sampling: {', '.join(listed)}")
        if self.truth:
            listed = [f"{name} = {value:.4g}" for name, value in self.truth.items()]
            lines.append(f"Truth: {', '.join(listed)}")
        lines += [f"Warning: {text}" for text in self.warnings]
        return printable("\n".join(lines))


@_interrupts.remembered()
def load(study: str | PathLike) -> Loaded:
    """Read a study and its files, and return its problem. Nothing is sampled or written.

    Parameters
    ----------
    study : str or path
        A study file, or a folder that holds a `study.toml`.

    Returns
    -------
    Loaded
        A frozen value with these attributes.

        - `problem` is the model's public class, such as `Basin`. With alternatives it is the
          first of them. A survey or an impedance study gives the problem at one typical trace,
          and a Jacobian study gives a `workflows.Linearised`.
        - `alternatives` holds each alternative's problem by its name, and is empty with none.
        - `probabilities` are their prior probabilities, as `workflows.compare` takes them. It is
          None if the study gives none, which makes them equal.
        - `truth` is what a `truth.json` beside the study file holds, or None if there is none.
        - `sampling` holds the study's seed and [sampler] keys, as arguments for
          `workflows.sample`.
        - `warnings` are those that `geozoo check` prints. Each is also issued as a `UserWarning`.

    Raises
    ------
    InputError
        If the study or one of its files cannot be used.

    Examples
    --------
    >>> import geozoo
    >>> from geozoo import studies
    >>> study = geozoo.load(studies.example("basin-profile", "basin"))
    >>> type(study.problem).__name__
    'Basin'
    >>> study.sampling["method"]
    'nuts'
    """
    loaded = _read(_study_file(study))
    announce(loaded.warnings)
    return loaded


@_interrupts.remembered()
def load_example(name: str, seed: int = 1) -> Loaded:
    """An example's problem, with its synthetic data and their truth. It leaves no file behind.

    Parameters
    ----------
    name : str
        An example that `geozoo list` shows.
    seed : int
        Changes the noise and any random truth, and becomes the seed in `sampling`.

    Returns
    -------
    Loaded
        As from `load`. Its `truth` holds the true value of each quantity, as `truth.json` does.

    Examples
    --------
    >>> import geozoo
    >>> case = geozoo.load_example("saturation-curve", seed=1)
    >>> sorted(case.truth)
    ['alpha', 'beta']
    >>> case.problem.model().free_RVs
    [alpha, beta]
    """
    _require_example_name(name)
    require(
        isinstance(seed, Integral) and not isinstance(seed, bool) and 0 <= seed < 2**63,
        f"seed must be a whole number from 0, as in geozoo.load_example({name!r}, seed=1).",
    )
    with TemporaryDirectory(prefix="geozoo-example-") as folder:
        loaded = _read(runner.example(name, folder, seed=int(seed)))
    found = [text.replace(folder + os.sep, "") for text in loaded.warnings]
    announce(found)
    return replace(loaded, warnings=found)


def _read(path: Path) -> Loaded:
    _, inputs, cases = runner.prepare(path, is_run_whole=False)
    problems = {case.name: _public(case) for case in cases}
    return Loaded(
        problem=problems[cases[0].name],
        alternatives=problems if len(cases) > 1 else {},
        probabilities=alternatives.probabilities(cases),
        truth=_truth(path.with_name(TRUTH)),
        sampling=_sampling(cases[0].study),
        warnings=inputs.warnings,
    )


def _public(case: Case) -> Any:
    """The problem, without what its study keeps beside it."""
    if case.study.model == "jacobian":
        return case.problem.plan.problem
    return case.problem.problem if isinstance(case.problem, WithProblem) else case.problem


def _sampling(study: Study) -> dict[str, Any]:
    if study.model == "jacobian":
        return {}
    settings = {"seed": study.seed} | study.sampling
    if "sampler" in study.refused or study.method not in get_args(Method):
        settings["method"] = IN_PYTHON.get(study.model, "nuts")
    return settings


def _truth(path: Path) -> dict[str, float] | None:
    """The file is no part of the study, so one that holds anything else is passed over."""
    try:
        truth = json.loads(read_text(path))
    except (ValueError, OSError, RecursionError):
        return None
    is_truth = isinstance(truth, dict) and all(isinstance(x, int | float) for x in truth.values())
    return truth if is_truth else None


def _study_file(study: str | PathLike) -> Path:
    """The file that `load` was given, or a refusal that names the call for what it was given."""
    _mistakes.require_path(study, "geozoo.load", "a study file")
    path = Path(study).expanduser()
    if path.is_dir() and (path / STUDY).exists():
        return path / STUDY
    if not path.is_file() and not path.suffix and str(study) in registry.example_names():
        raise InputError(f"'{study}' is an example's name. Call geozoo.load_example('{study}').")
    require(
        not path.is_dir(),
        f"{path}: this folder has no {STUDY}. Name the study file, or write one for your data "
        "with geozoo.studies.new.",
    )
    require_file(path)
    require(
        path.suffix.lower() == ".toml",
        f"{path}: geozoo.load takes a study file, which ends in .toml. Read data with "
        "geozoo.formats.read_table, read_las, read_segy or read_grid, and a saved result with "
        "xarray.open_datatree.",
    )
    return path


def _require_example_name(name: object) -> None:
    if not _mistakes.is_path(name):
        raise InputError(f"geozoo.load_example takes an example's name. {_mistakes.advice(name)}")
    require(
        isinstance(name, str) and not set(name) & set("/\\."),
        f"geozoo.load_example takes an example's name, and '{name}' is a path. For a study file, "
        "call geozoo.load.",
    )
