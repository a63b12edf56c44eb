"""Check, run and redraw studies."""

import json
from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import replace
from io import BytesIO
from os import PathLike
from pathlib import Path

import numpy as np
import xarray as xr

from geozoo import _interrupts, _mistakes
from geozoo.errors import InputError, SaveError, cause_of, import_extra, require
from geozoo.formats import atomic, results
from geozoo.formats.text import require_file
from geozoo.inference import checkpoints
from geozoo.results.groups import Root
from geozoo.studies import (
    alternatives,
    limits,
    registry,
    reporting,
    saving,
    sizes,
    solving,
)
from geozoo.studies.base import Case, Run, Study
from geozoo.studies.inputs import Inputs
from geozoo.studies.keys import read_toml, validate
from geozoo.studies.saving import REPORT, RESULT
from geozoo.studies.summary import summarise

CHECKPOINTS = ".geozoo-resume"
PICTURES = (".png", ".pdf", ".svg")


@_interrupts.remembered()
def example(name: str, folder: str | PathLike, *, seed: int = 1, overwrite: bool = False) -> Path:
    """Write an example's commented study file, its synthetic inputs and `truth.json`.

    Parameters
    ----------
    name : str
        An example that `geozoo list` shows.
    folder : str or path
        Where to write. It is made if need be.
    seed : int
        Changes the noise and any random truth, and becomes the study's seed.
    overwrite : bool
        Whether files of the same names may be replaced.

    Returns
    -------
    pathlib.Path
        The study file.

    Examples
    --------
    >>> from geozoo import studies
    >>> study = studies.example("saturation-curve", "curve")
    >>> sorted(path.name for path in study.parent.iterdir())
    ['curve.csv', 'study.toml', 'truth.json']
    """
    chosen = registry.example(name)
    with atomic.staged(Path(folder), overwrite) as scratch:
        atomic.check_writable(Path(folder), ["study.toml", "truth.json"], overwrite)
        truth = chosen.write(scratch, np.random.default_rng(seed))
        text = chosen.study.read_text("utf-8").replace("seed = 1\n", f"seed = {seed}\n", 1)
        (scratch / "study.toml").write_text(text, "utf-8")
        (scratch / "truth.json").write_text(json.dumps(truth, indent=2) + "\n", "utf-8")
    return Path(folder) / "study.toml"


@_interrupts.remembered()
def new(model: str, files: Iterable[str | PathLike], out: str | PathLike) -> Path:
    """Write a commented study file for your own files. It never overwrites one.

    Each file is recognised by its format, headings and numbers. What only you can know is written
    as `"?"`, and `check` asks for it by name.

    Parameters
    ----------
    model : str
        A model that `geozoo list` shows.
    files : iterable of str or path
        Data files, or folders of them. They stay where they are.
    out : str or path
        The folder for `study.toml`. It is made if need be.

    Returns
    -------
    pathlib.Path
        The study file.

    Examples
    --------
    >>> from geozoo import studies
    >>> _ = studies.example("basin-profile", "mine")
    >>> study = studies.new("basin", ["mine/stations.csv"], "basin")
    >>> [line.split()[0] for line in study.read_text().splitlines() if '= "?"' in line]
    ['contrast_kg_m3']
    """
    from geozoo.studies.drafts import writing

    return writing.write(model, [files] if isinstance(files, str) else files, Path(out))


@_interrupts.remembered()
def check(
    study: str | PathLike, *, draw: str | PathLike | None = None, overwrite: bool = False
) -> str:
    """Validate a study and read its files, without sampling.

    It refuses any study that `run` would refuse before it samples.

    Parameters
    ----------
    study : str or path
        A study file. The paths in it are relative to its folder.
    draw : str or path, optional
        A .png, .pdf or .svg file, in which to draw the inputs on one page.
    overwrite : bool
        Whether that file may be replaced.

    Returns
    -------
    str
        The columns read, with their meanings, ranges and units; the priors; the defaults; a basin's
        cost in time and memory; and any warnings.

    Raises
    ------
    InputError
        If the study or one of its files cannot be used.

    Examples
    --------
    >>> from geozoo import studies
    >>> print(studies.check(studies.example("saturation-curve", "curve")))
    [data] curve.csv: 40 rows
    ...
    The study is valid.
    """
    _mistakes.require_path(study, "studies.check", "a study file")
    if draw:
        require(Path(draw).suffix in PICTURES, f"{draw}: end its name in {', '.join(PICTURES)}.")
        atomic.check_writable(Path(draw).parent, [Path(draw).name], overwrite)
    _, inputs, cases = prepare(Path(study))
    if draw:
        from geozoo.reports.inputs import page

        figure = page(cases[0].study.title or Path(study).name, inputs.sketches)
        picture = BytesIO()
        figure.savefig(picture, format=Path(draw).suffix[1:], dpi=110)
        atomic.write_file(Path(draw), picture.getvalue())
    defaults = [f"Default: {line}" for line in inputs.defaults]
    warnings = [f"Warning: {line}" for line in inputs.warnings]
    cost = cases[0].study.cost(cases[0].problem)
    lines = [*inputs.read, _priors(cases), *defaults, *cost, *warnings, "The study is valid."]
    return "\n".join(lines)


@_interrupts.remembered()
def run(
    study: str | PathLike,
    out: str | PathLike,
    *,
    overwrite: bool = False,
    progress: bool = True,
    scheduler: str | None = None,
    workers: int | None = None,
    quick: bool = False,
) -> xr.DataTree:
    """Run a study, and save `posterior.nc`, `summary.json` and `report.html`.

    The files appear together once all are complete. A result that is not to be trusted is saved
    all the same, so read the summary's `trusted`. Only one run at a time may use a folder. If a
    long run of NUTS is stopped, the same call carries on from where it was.

    Parameters
    ----------
    study : str or path
        A study file.
    out : str or path
        The folder to write to. It is made if need be.
    overwrite : bool
        Whether an earlier result there may be replaced.
    progress : bool
        Whether to show progress.
    scheduler : str, optional
        For a survey or an impedance study, the address of a Dask scheduler to run on.
    workers : int, optional
        For a survey with no scheduler, the number of local processes. By default, one a core.
    quick : bool
        For a basin, whether to use the quick, approximate method, whatever the study's own is.

    Returns
    -------
    xarray.DataTree
        The result as saved. `attrs["summary"]` holds what `summary.json` does.

    Raises
    ------
    InputError
        If the study cannot be used, or the folder is in use or has too little room.
    OSError
        If the files cannot be written. The message says where the new result is kept.

    Examples
    --------
    >>> from geozoo import studies
    >>> study = studies.example("data-worth", "aquifer")
    >>> result = studies.run(study, "aquifer", progress=False)
    >>> result.attrs["summary"]["trusted"]
    True
    """
    _require_paths("studies.run", study, out)
    with saving.claimed(Path(out), overwrite):
        text, inputs, cases = prepare(Path(study), quick=quick)
        _check_cluster(cases[0].study, scheduler, workers)
        asked = Run(Path(out), overwrite, progress, scheduler, workers)
        planned = _plan(asked, Path(study), inputs, cases[0])
        with _resumable(planned, text, inputs):
            result = solving.solve(cases, planned)
            return _save(result, planned, Path(study), text, inputs, cases)


def _resumable(run: Run, text: str, inputs: Inputs) -> AbstractContextManager:
    """Only the same study, files and software take up a stopped run's checkpoints."""
    job = json.dumps([text, inputs.files, results.versions()])
    return checkpoints.kept_in(run.out / CHECKPOINTS, job)


def _require_paths(call: str, study: object, out: object, verb: str = "sample") -> None:
    _mistakes.require_path(study, call, "a study file", verb)
    _mistakes.require_path(out, call, "a folder after the study's", verb)


def _check_cluster(settings: Study, scheduler: str | None, workers: int | None) -> None:
    require(
        settings.takes_cluster or (scheduler, workers) == (None, None),
        "Only a survey or an impedance study takes a scheduler or workers.",
    )
    require(
        workers is None or (workers >= 1 and not scheduler),
        "Give a scheduler, or at least one worker, and not both.",
    )
    if scheduler or workers:
        import_extra("distributed", "survey", "A scheduler or workers")


@_interrupts.remembered()
def cross_validate(
    study: str | PathLike,
    out: str | PathLike,
    *,
    overwrite: bool = False,
    progress: bool = True,
    quick: bool = False,
) -> xr.DataTree:
    """Hide a study's own wells in turn, and save the full fit and its score.

    With alternatives, it is the first that is scored, and no design, swarm or iteration is run.
    A survey is the exception, and is scored as `run` would map it.

    Parameters
    ----------
    study : str or path
        A study file with something to hide, which is a basin's boreholes, a tie's logs or a
        survey's wells.
    out, overwrite, progress, quick
        As for `run`.

    Returns
    -------
    xarray.DataTree
        The result as saved. `attrs["summary"]["cross_validation"]` holds a score for each target,
        with the keys of `workflows.CrossValidation.score`.

    Examples
    --------
    It needs boreholes at three places or more, and says so before it samples.

    >>> from geozoo import studies
    >>> study = studies.example("basin-profile", "basin")
    >>> studies.cross_validate(study, "basin")
    Traceback (most recent call last):
    geozoo.errors.InputError: ...
    """
    _require_paths("studies.cross_validate", study, out, "cross_validate")
    with saving.claimed(Path(out), overwrite):
        text, inputs, cases = prepare(Path(study), is_run_whole=False, quick=quick)
        planned = _plan(Run(Path(out), overwrite, progress), Path(study), inputs, cases[0])
        with _resumable(planned, f"cross_validate {text}", inputs):
            try:
                if isinstance(settings := cases[0].study, solving.OwnCrossValidation):
                    result = settings.hide_wells(cases, planned)
                else:
                    result = settings.cross_validate(cases[0].problem, progress)
                    cases = cases[:1]
            except InputError as error:
                raise InputError(f"{study}: {error}") from None
            return _save(result, planned, Path(study), text, inputs, cases)


def _plan(run: Run, study: Path, inputs: Inputs, case: Case) -> Run:
    """Refuse, before sampling, a result that could not be saved. Returns the run with its size."""
    saving.check_names(run, study, inputs, case.study.export_names())
    needed = sizes.result_bytes(case)
    atomic.require_space(run.out, needed)
    return replace(run, result_bytes=needed)


def _save(
    result: xr.DataTree, run: Run, study: Path, text: str, inputs: Inputs, cases: list[Case]
) -> xr.DataTree:
    """Record how the result was made, and write it with its summary, exports and report."""
    settings = cases[0].study
    root = Root(
        model=settings.model,
        title=settings.title,
        seed=settings.seed,
        study=text,
        versions=results.versions(),
        record=inputs.record | {"priors": _priors(cases)},
        summary=summarise(settings, result, inputs.findings),
    )
    result.attrs = root.stored()
    page = _page_or_failure(result)
    drawn = page if isinstance(page, str) else NO_REPORT
    saving.save(result, drawn, settings, run, saving.own_files(study, inputs))
    if isinstance(page, OSError):
        text = f"{cause_of(page)} The result was saved, but its report could not be drawn."
        raise SaveError(text, page)
    if isinstance(page, Exception):
        raise page
    return result


NO_REPORT = "<!doctype html><p>The result was saved, but its report could not be drawn.</p>\n"


def _page_or_failure(result: xr.DataTree) -> str | Exception:
    """The report, or the error in drawing it: a fault in a figure must not cost the sampling."""
    try:
        return reporting.render(result)
    except Exception as error:
        return error


@_interrupts.remembered()
def report(folder: str | PathLike) -> Path:
    """Redraw `report.html` from the saved result alone, replacing any that is there.

    If a run was killed as it saved there, its files are first moved into place.

    Parameters
    ----------
    folder : str or path
        A folder that holds a `posterior.nc`, from this release or an earlier one.

    Returns
    -------
    pathlib.Path
        The report.

    Examples
    --------
    >>> from geozoo import studies
    >>> study = studies.example("data-worth", "aquifer")
    >>> result = studies.run(study, "aquifer", progress=False)
    >>> studies.report("aquifer").name
    'report.html'
    """
    _mistakes.require_path(folder, "studies.report", "a study's output folder")
    require(
        not Path(folder).is_file(),
        f"{folder} is a file, and studies.report takes a study's output folder. For a saved "
        "result, call geozoo.write_report(file, 'report.html').",
    )
    if not Path(folder).is_dir():
        require_file(Path(folder) / RESULT)
    with atomic.staged(Path(folder), overwrite=True) as scratch:
        page = reporting.render(results.load(Path(folder) / RESULT))
        (scratch / REPORT).write_text(page, "utf-8")
    return Path(folder) / REPORT


def prepare(
    path: Path, is_run_whole: bool = True, quick: bool = False
) -> tuple[str, Inputs, list[Case]]:
    """The study's text, the record of its files, and its problem under each alternative.

    Every refusal of a study belongs here, so that `check` and `run` agree. Cross-validation does
    not run a study whole, so is spared the limits of what it leaves out.
    """
    text, content = read_toml(path)
    inputs = Inputs(path.parent)
    try:
        kind = registry.study_class(content.get("model"))
        if quick and isinstance(sampler := content.setdefault("sampler", {}), dict):
            sampler["method"] = "quick"
            inputs.defaults.append('sampler.method is "quick", as the command asked.')
        limits.check_quick(kind, content)
        settings = validate(kind, content)
        cases = alternatives.prepare(settings, content, inputs)
        limits.check_cases(cases)
        if is_run_whole:
            limits.check_further_work(cases)
        inputs.findings[:] = dict.fromkeys(inputs.findings)
        return text, inputs, cases
    except InputError as error:
        names_a_file = any(str(error).startswith(str(path.parent / name)) for name in inputs.files)
        raise InputError(str(error) if names_a_file else f"{path}: {error}") from None


def _priors(cases: list[Case]) -> str:
    """The first case in full, and only the lines in which the others differ."""
    lines = str(cases[0].problem).splitlines()
    first = set(lines)
    for case in cases[1:]:
        lines += [
            f"Alternative '{case.name}':",
            *(line for line in str(case.problem).splitlines() if line not in first),
        ]
    return "\n".join(lines)
