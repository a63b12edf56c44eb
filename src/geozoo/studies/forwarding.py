"""`geozoo forward`: a basin study's gravity for a surface that the user gives."""

from os import PathLike
from pathlib import Path

import xarray as xr

from geozoo import _interrupts
from geozoo.errors import require
from geozoo.formats import atomic
from geozoo.results.model_groups import BasinForward
from geozoo.studies import saving
from geozoo.studies.runner import prepare

TABLE = "forward-gravity.csv"
PICTURE = "forward-gravity.png"


@_interrupts.remembered()
def forward(
    study: str | PathLike,
    surface: str | PathLike | None,
    out: str | PathLike,
    *,
    overwrite: bool = False,
) -> xr.Dataset:
    """Write the gravity of your own basement surface, as `forward-gravity.csv` and `.png`.

    The surface is read at the centres of the study's cells, under its density law and layers. Any
    regional is fitted by least squares. Nothing is sampled.

    Parameters
    ----------
    study : str or path
        A basin study's TOML file.
    surface : str or path, optional
        A grid or a table of the basement's depth or elevation, whose columns are guessed. With
        None it is the study's `[prior_depth]`, where they can be named.
    out : str or path
        The folder to write to.
    overwrite : bool
        Whether to replace the two files.

    Returns
    -------
    xarray.Dataset
        In mGal along `station`: `observed`; `known`, of any layers and known regional; `fill`;
        `regional`; `calculated`, which is the sum of those three; and `misfit`. Its attribute
        `warnings` lists any doubts about the files.

    Examples
    --------
    >>> from geozoo import studies
    >>> study = studies.example("basin-valley", "valley")
    >>> found = studies.forward(study, "valley/true_depth.csv", "valley")
    >>> round(float(found["misfit"].std()), 1)  # the noise is 0.1 mGal
    0.1
    """
    from geozoo.reports.basin_forward import misfit_figure
    from geozoo.studies.basin import exports, known
    from geozoo.studies.basin.forward import gravity_of
    from geozoo.studies.basin.keys import DepthsKeys
    from geozoo.studies.basin.study import BasinAndHoles

    folder = Path(out)
    atomic.check_writable(folder, [TABLE, PICTURE], overwrite)
    _, inputs, cases = prepare(Path(study), is_run_whole=False)
    prepared = cases[0].problem
    require(isinstance(prepared, BasinAndHoles), f"{study}: forward is for a basin study.")
    problem = prepared.problem
    if surface is None:
        rows = problem.prior_depth
        require(rows is not None, f"{study}: give a surface's file, or a [prior_depth] section.")
    else:
        keys = DepthsKeys(file=str(Path(surface).resolve()))
        rows = known.depths(prepared.reader, "surface", keys, problem)
    own = saving.own_files(Path(study), inputs)
    for path in (folder / TABLE, folder / PICTURE):
        require(path.resolve() not in own, f"{path} is an input. Choose another folder.")
    found = gravity_of(problem, rows)
    found = found.assign_attrs(BasinForward(warnings=inputs.warnings).stored())
    with atomic.staged(folder, overwrite) as scratch:
        exports.write_table(scratch / TABLE, "The gravity of a given surface", found)
        misfit_figure(found).savefig(scratch / PICTURE, dpi=130)
    return found
