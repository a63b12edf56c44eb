"""What a tie writes for other programs: its wavelet, its times, and its tops in time."""

from pathlib import Path

import numpy as np
import xarray as xr

from geozoo.formats.export import write_csv
from geozoo.models.tie.sharing import numbered
from geozoo.reports.tie import correlations, wells
from geozoo.results.model_groups import TieRocks
from geozoo.studies.tie import timing

WAVELET = "wavelet.csv"
TIME_DEPTH = "time-depth.csv"
TOPS = "tops-in-time.csv"
STEP = 1.0  # m between the rows of the time-depth table


def write(result: xr.DataTree, folder: Path) -> None:
    _write_wavelet(result, folder / WAVELET)
    names = list(correlations(result))
    tables = [_time_depth(well) for well in wells(result)]
    write_csv(folder / TIME_DEPTH, "", _joined(dict(zip(names, tables, strict=True))))
    groups = {name: result.get(numbered("tops", i)) for i, name in enumerate(names)}
    if tops := {name: _tops(group) for name, group in groups.items() if group is not None}:
        write_csv(folder / TOPS, "", _joined(tops))


def _write_wavelet(result: xr.DataTree, path: Path) -> None:
    """In the seismic's own polarity, so that it makes the trace as it is in its file."""
    sign = -1 if TieRocks.of(result).polarity == "reverse" else 1
    draws = sign * result["well"]["wavelet"]
    columns = {
        "time (ms)": draws["lag"].values,
        "amplitude": draws.mean(["chain", "draw"]).values,
        "sd": draws.std(["chain", "draw"]).values,
    }
    write_csv(path, "", columns)


def _time_depth(well: xr.DataTree) -> dict[str, np.ndarray]:
    depth = well["depth"].values
    first, last = depth[np.isfinite(well["vp"].values)][[0, -1]]
    rows = np.arange(np.ceil(first), last, STEP)
    curves = {"TVD (m)": "vertical_depth", "TWT (ms)": "log_time", "TWT sd (ms)": timing.SD}
    return {"MD (m)": rows} | {
        heading: np.interp(rows, depth, well[name].values).round(3)
        for heading, name in curves.items()
    }


def _tops(group: xr.DataTree | xr.DataArray) -> dict[str, np.ndarray]:
    curves = {"MD (m)": "depth", "TWT (ms)": "time", "TWT sd (ms)": "time_sd"}
    figures = {heading: group[name].values.round(3) for heading, name in curves.items()}
    return {"formation": group["name"].values} | figures


def _joined(tables: dict[str, dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """Each well's rows in turn, after a column of its name."""
    sizes = [len(table["MD (m)"]) for table in tables.values()]
    headings = next(iter(tables.values()))
    return {"well": np.repeat(list(tables), sizes)} | {
        heading: np.concatenate([table[heading] for table in tables.values()])
        for heading in headings
    }
