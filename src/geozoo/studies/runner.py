"""Check, run and redraw studies."""

import json
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import numpy as np
import xarray as xr

from geozoo.errors import InputError, require
from geozoo.formats import atomic, results
from geozoo.reports.page import Block
from geozoo.results.groups import Root
from geozoo.studies import alternatives, iteration, registry, solving
from geozoo.studies.base import Case, Run
from geozoo.studies.inputs import Inputs
from geozoo.studies.keys import read_toml, validate
from geozoo.studies.summary import summarise

RESULT, SUMMARY, REPORT = "posterior.nc", "summary.json", "report.html"
PICTURES = (".png", ".pdf", ".svg")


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
    atomic.check_writable(Path(folder), ["study.toml", "truth.json"], overwrite)
    with atomic.staged(Path(folder), overwrite) as scratch:
        truth = chosen.write(scratch, np.random.default_rng(seed))
        text = chosen.study.read_text("utf-8").replace("seed = 1\n", f"seed = {seed}\n", 1)
        (scratch / "study.toml").write_text(text, "utf-8")
        (scratch / "truth.json").write_text(json.dumps(truth, indent=2) + "\n", "utf-8")
    return Path(folder) / "study.toml"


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


def check(
    study: str | PathLike, *, draw: str | PathLike | None = None, overwrite: bool = False
) -> str:
    """Validate a study and read its files, without sampling.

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
        The columns read, with their meanings, ranges and units; the priors; the defaults; and any
        warnings.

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
    if draw:
        require(Path(draw).suffix in PICTURES, f"{draw}: end its name in {', '.join(PICTURES)}.")
        atomic.check_writable(Path(draw).parent, [Path(draw).name], overwrite)
    _, inputs, cases = prepare(Path(study))
    if draw:
        from geozoo.reports.inputs import page

        with atomic.staged(Path(draw).parent, overwrite) as scratch:
            title = cases[0].study.title or Path(study).name
            page(title, inputs.sketches).savefig(scratch / Path(draw).name, dpi=110)
    defaults = [f"Default: {line}" for line in inputs.defaults]
    warnings = [f"Warning: {line}" for line in inputs.warnings]
    return "\n".join([*inputs.read, _priors(cases), *defaults, *warnings, "The study is valid."])


def run(
    study: str | PathLike,
    out: str | PathLike,
    *,
    overwrite: bool = False,
    progress: bool = True,
    scheduler: str | None = None,
    workers: int | None = None,
) -> xr.DataTree:
    """Run a study, and save `posterior.nc`, `summary.json` and `report.html`.

    The files appear together once all are complete. A result that is not to be trusted is saved
    all the same, so read the summary's `trusted`.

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

    Returns
    -------
    xarray.DataTree
        The result as saved. `attrs["summary"]` holds what `summary.json` does.

    Examples
    --------
    >>> from geozoo import studies
    >>> study = studies.example("data-worth", "aquifer")
    >>> result = studies.run(study, "aquifer", progress=False)
    >>> result.attrs["summary"]["trusted"]
    True
    """
    check_folder(Path(out), overwrite)
    text, inputs, cases = prepare(Path(study))
    settings = cases[0].study
    require(
        settings.takes_cluster or (scheduler, workers) == (None, None),
        "Only a survey or an impedance study takes a scheduler or workers.",
    )
    require(
        workers is None or (workers >= 1 and not scheduler),
        "Give a scheduler, or at least one worker, and not both.",
    )
    _check_exports(Path(out), overwrite, inputs, settings.export_names())
    result = solving.solve(cases, Run(Path(out), overwrite, progress, scheduler, workers))
    return _save(result, Path(out), overwrite, text, inputs, cases)


def cross_validate(
    study: str | PathLike, out: str | PathLike, *, overwrite: bool = False, progress: bool = True
) -> xr.DataTree:
    """Hide a study's own wells in turn, and save the full fit and its score.

    With alternatives, it is the first that is scored, and no design, swarm or iteration is run.
    A survey is the exception, and is scored as `run` would map it.

    Parameters
    ----------
    study : str or path
        A study file with something to hide, which is a basin's boreholes, a tie's logs or a
        survey's wells.
    out, overwrite, progress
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
    check_folder(Path(out), overwrite)
    text, inputs, cases = prepare(Path(study))
    _check_exports(Path(out), overwrite, inputs, cases[0].study.export_names())
    try:
        if isinstance(settings := cases[0].study, solving.OwnCrossValidation):
            result = settings.hide_wells(cases, Run(Path(out), overwrite, progress))
        else:
            result, cases = settings.cross_validate(cases[0].problem, progress), cases[:1]
    except InputError as error:
        raise InputError(f"{study}: {error}") from None
    return _save(result, Path(out), overwrite, text, inputs, cases)


def _check_exports(out: Path, overwrite: bool, inputs: Inputs, names: list[str]) -> None:
    """Even with `overwrite`, a result must not replace one of the study's own files."""
    atomic.check_writable(out, names, overwrite)
    own = {inputs.path(name).resolve() for name in inputs.files}
    for name in names:
        require(
            (out / name).resolve() not in own,
            f"{out / name} is an input, and would be replaced. Choose another folder.",
        )


def _save(
    result: xr.DataTree, out: Path, overwrite: bool, text: str, inputs: Inputs, cases: list[Case]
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
    earlier = settings.export_names() if (out / RESULT).exists() else []
    with atomic.staged(out, overwrite, earlier) as scratch:
        results.save(result, scratch / RESULT)
        settings.export(result, scratch)
        summary = json.dumps(root.summary, indent=2, allow_nan=False)
        (scratch / SUMMARY).write_text(summary + "\n", "utf-8")
        page = _page_or_failure(result)
        (scratch / REPORT).write_text(page if isinstance(page, str) else NO_REPORT, "utf-8")
    if isinstance(page, Exception):
        raise page
    return result


NO_REPORT = "<!doctype html><p>The result was saved, but its report could not be drawn.</p>\n"


def _page_or_failure(result: xr.DataTree) -> str | Exception:
    """The report, or the error in drawing it: a fault in a figure must not cost the sampling."""
    try:
        return _page(result)
    except Exception as error:
        return error


def report(folder: str | PathLike) -> Path:
    """Redraw `report.html` from the saved result alone, replacing any that is there.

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
    page = _page(results.load(Path(folder) / RESULT))
    with atomic.staged(Path(folder), overwrite=True) as scratch:
        (scratch / REPORT).write_text(page, "utf-8")
    return Path(folder) / REPORT


def check_folder(out: Path, overwrite: bool) -> None:
    """Fail before any work if a result could not, or should not, be written there."""
    atomic.check_writable(out, [RESULT, SUMMARY, REPORT], overwrite)


def prepare(path: Path) -> tuple[str, Inputs, list[Case]]:
    """The study's text, the record of its files, and its problem under each alternative."""
    text, content = read_toml(path)
    inputs = Inputs(path.parent)
    try:
        settings = validate(registry.study_class(content.get("model")), content)
        cases = alternatives.prepare(settings, content, inputs)
        if settings.iterate:
            iteration.read(settings, settings.iterate, cases[0].problem)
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


def main_blocks(result: xr.DataTree) -> list[Block]:
    """The report's pictures and tables, above its diagnostics."""
    from geozoo.reports import design, scores, selection, swarm
    from geozoo.reports import iteration as iterated

    study = registry.study_class(Root.read(result).model)
    return [
        block
        for part in (scores, selection, study, iterated, swarm, design)
        for block in part.blocks(result)
    ]


def _page(result: xr.DataTree) -> str:
    """The whole report, as HTML."""
    from geozoo.reports import html, priors, sampling

    return html.render(
        Root.read(result), main_blocks(result), sampling.blocks(result) + priors.blocks(result)
    )
