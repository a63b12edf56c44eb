"""The one route from a result, of any kind, to its report."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from geozoo import _interrupts, _mistakes
from geozoo.errors import InputError, SaveError, cause_of, did_you_mean, require
from geozoo.formats import atomic
from geozoo.reports import entries
from geozoo.reports.page import Page
from geozoo.studies import opening, tidying

if TYPE_CHECKING:
    from geozoo.workflows import Comparison, CrossValidation

SUFFIXES = (".html", ".htm")
TAKES = "geozoo.write_report takes a sampled result, a Comparison or a CrossValidation."
WITHOUT_REPORT = {
    "Calibration": "A Calibration has no report. Print it, and draw its ranks with "
    "arviz.plot_ecdf_pit(calibration.ranks).",
    "Swarm": "A Swarm is no posterior, so it has no report. Read swarm.region(tolerance), or call "
    "geozoo.workflows.sample(model, starts=swarm.modes()) and report that.",
    "Evidence": "An Evidence means something only beside another. Call "
    "geozoo.workflows.compare(models) and report that.",
    "Diagnosis": "Pass the result that was diagnosed. Its report holds the diagnosis.",
    "Dataset": "This is one group or table. Pass the whole result that it came from.",
}


@_interrupts.remembered()
def write_report(
    result: "xr.DataTree | Comparison | CrossValidation | str | PathLike",
    path: str | PathLike,
    *,
    title: str = "",
    var_names: str | Sequence[str] | None = None,
    model: Any = None,
    overwrite: bool = False,
) -> Path:
    """Write a result's report, as one HTML file that works offline. The result is not changed.

    It opens with the answer, and the verdict on whether to trust it. A zoo model gets its usual
    figures, even if it was changed, extended or joined to others. Any other variable gets a table
    and ArviZ's plots. The report says what it leaves out, and how to get it.

    Parameters
    ----------
    result : xarray.DataTree, workflows.Comparison, workflows.CrossValidation, str or path
        What `workflows.sample`, `iterate`, `compare` or `cross_validate` returns, or a study, or
        one of PyMC's own samplers. It may also be a saved NetCDF file, or a study's output folder.
    path : str or path
        The file to write, which ends in .html. Its folder is made if need be.
    title : str
        Shown above the answer.
    var_names : str or sequence of str, optional
        The variables to tabulate and draw, in order. One may be a single entry, such as
        "depth[north]". By default they are the first few that no zoo model's figures cover. The
        verdict covers every variable in any case.
    model : pymc.Model or problem, optional
        What was sampled, for a result of PyMC's own samplers. The report then has its priors, its
        prior and predictive plots, and any zoo model's figures. A problem prints its priors in
        plainer words than a model. For a `Comparison`, give a dict of them by name.
    overwrite : bool
        Whether a file of that name may be replaced.

    Returns
    -------
    pathlib.Path
        The report.

    Raises
    ------
    InputError
        If there is no result to report, the file exists, or `model` is not the result's.
    OSError
        If the file cannot be written. Any earlier one is left as it was.

    Examples
    --------
    >>> import arviz as az
    >>> import numpy as np
    >>> import geozoo
    >>> draws = np.random.default_rng(0).normal(310, 10, (4, 1000))
    >>> path = geozoo.write_report(az.from_dict({"posterior": {"depth": draws}}), "report.html")
    >>> "depth is 310, 90% interval 294-326." in path.read_text()
    True
    """
    file = _report_file(result, path)
    require(isinstance(title, str), 'title must be text, as in title="North basin".')
    _require_free(file, overwrite)
    text = render(result, title, _names(var_names), model)
    _require_free(file, overwrite)  # drawing takes a while
    try:
        atomic.write_file(file, text.encode("utf-8", "replace"))
    except OSError as error:
        raise SaveError(f"{file} could not be written. {cause_of(error)}", error) from None
    return file


def render(
    result: Any, title: str = "", var_names: list[str] | None = None, model: Any = None
) -> str:
    """The whole report, as HTML."""
    from geozoo.reports import html

    page = _page(opening.opened(result), var_names, model)
    return html.render(replace(page, title=title or page.title))


def _page(result: Any, var_names: list[str] | None, model: Any) -> Page:
    from geozoo.studies import pages

    if not isinstance(result, xr.DataTree):
        return _page_of_workflow(result, var_names, model)
    _require_posterior(result)
    _require_known(var_names, [result])
    if opening.is_study(result):
        require(model is None, "A study's result records its own model. Leave model out.")
        return pages.of_study(result, var_names)
    return pages.of_result(tidying.tidied(result, model), var_names)


def _page_of_workflow(result: Any, var_names: list[str] | None, model: Any) -> Page:
    from geozoo import workflows
    from geozoo.studies import pages

    if isinstance(result, workflows.CrossValidation):
        require(not var_names, "A CrossValidation scores one variable. Leave var_names out.")
        return pages.of_cross_validation(
            result, None if model is None else tidying.priors_of(model)
        )
    if not isinstance(result, workflows.Comparison):
        mend = WITHOUT_REPORT.get(type(result).__name__) or _mistakes.advice(result)
        raise InputError(f"{TAKES} {mend}")
    require(
        model is None or (isinstance(model, Mapping) and model.keys() == result.results.keys()),
        "For a Comparison, model must be the dict of models that was given to workflows.compare.",
    )
    _require_known(var_names, list(result.results.values()))
    results = {
        name: tidying.tidied(one, model[name] if model else None)
        for name, one in result.results.items()
    }
    return pages.of_comparison(replace(result, results=results), var_names)


def _report_file(result: object, path: Any) -> Path:
    """Where to write, or a refusal that says what to give instead."""
    is_swapped = _mistakes.is_path(result) and (
        not _mistakes.is_path(path) or Path(result).suffix.lower() in SUFFIXES  # type: ignore[arg-type]
    )
    require(not is_swapped, f"The result comes first, and then the path. Call {_mistakes.REPORT}.")
    require(
        _mistakes.is_path(path),
        f"path must name the file to write, as in {_mistakes.REPORT}, and not be a value of type "
        f"{type(path).__name__}.",
    )
    file = Path(path).expanduser()
    require(
        not file.is_dir() and file.suffix,
        f"'{path}' is a folder, or has no suffix. Name the file, as in '{file / 'report.html'}'.",
    )
    mend = {
        ".pdf": " For a PDF, print that from a browser.",
        ".nc": " To save the draws, call result.to_netcdf(path).",
    }
    require(
        file.suffix.lower() in SUFFIXES,
        f"{file}: a report is an HTML file, so name it '{file.with_suffix('.html')}'."
        + mend.get(file.suffix.lower(), ""),
    )
    return file


def _require_free(file: Path, overwrite: bool) -> None:
    atomic.check_writable(file.parent, [], overwrite)
    require(
        overwrite or not (file.exists() or file.is_symlink()),
        f"{file} already exists. Choose another name, or pass overwrite=True.",
    )


def _require_posterior(result: xr.DataTree) -> None:
    if "posterior" in result.children:
        return
    require(result.children, f"{TAKES} {WITHOUT_REPORT['Dataset']}")
    raise InputError(
        f"This result has no posterior, but only {entries.listed(result.children)}. Call "
        "geozoo.workflows.sample(model) and report that."
    )


def _names(var_names: Any) -> list[str] | None:
    if var_names is None:
        return None
    names = [var_names] if isinstance(var_names, str) else var_names
    require(
        isinstance(names, Sequence) and names and all(isinstance(one, str) for one in names),
        'var_names must name one variable or more, as in var_names=["depth"].',
    )
    return list(names)


def _require_known(var_names: list[str] | None, results: list[xr.DataTree]) -> None:
    """Each name must be a variable, an entry or an observed variable of one of the results."""
    if not var_names:
        return
    posteriors = [one["posterior"].to_dataset() for one in results]
    known = [name for one in posteriors for name in entries.sizes(one)]
    known += [str(name) for one in results for name in one.get("observed_data", ())]
    for name in var_names:
        if name not in known and all(entries.find(one, name) is None for one in posteriors):
            raise InputError(
                f"There is no variable or entry '{name}'.{did_you_mean(name, known)} The result "
                f"has {entries.listed(dict.fromkeys(known), 30)}."
            )
