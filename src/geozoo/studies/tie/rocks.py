"""Which log samples are sand, and the trends of a study's rocks."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import ndimage

from geozoo.errors import InputError, require
from geozoo.models.layered import BRINE
from geozoo.models.tie import Logs, WellTie, fit_sand, fit_shale
from geozoo.models.tie.trends import density_porosity
from geozoo.results.codes import Code
from geozoo.studies.inputs import Inputs
from geozoo.studies.tie.keys import TrendsKeys
from geozoo.studies.tie.reading import Well

SMOOTHING = 1.5  # m
USUAL_POROSITY = 0.15
NET_SAND = "net_sand"


@dataclass(frozen=True, eq=False)
class Sands:
    """Sand as 1, 0 or NaN, and its definition in words. NET_SAND's is the study's own."""

    marks: dict[str, np.ndarray]
    words: dict[str, str]
    shale: np.ndarray | None = None


def mark_sand(keys: TrendsKeys | None, well: Well, tie: WellTie) -> Sands:
    """By the study's cut-offs. Beside them, by the same shaliness with or without porosity."""
    logs, shaliness = tie.logs, cache(well.shaliness)  # a column is claimed only once
    keys = keys or _usual_cut_offs(shaliness, tie, well.inputs)
    if keys is None:
        return Sands({}, {})
    hidden, other = logs.within(tie.leave_out), logs.within(list(keys.other_rocks_m.values()))
    used = logs.within([keys.depths_m or logs.depth[[0, -1]]]) & ~hidden
    least = keys.sand_above_porosity or USUAL_POROSITY
    porosity = _smoothed(logs, density_porosity(logs.density, keys.grain_density_kg_m3, BRINE))

    def marked(is_sand: np.ndarray, curve: np.ndarray) -> np.ndarray:
        return np.where(used & np.isfinite(curve), is_sand & ~other, np.nan)

    porous, by_gamma = f"porosity over {least:.0%}", keys.sand_below_api is not None
    cuts = [cut for cut in (keys.sand_below_api, keys.sand_below_vsh) if cut is not None]
    require(
        len(cuts) == 1 or (not cuts and keys.sand_above_porosity),
        "[trends] needs sand_below_api or sand_below_vsh, or sand_above_porosity with either or "
        "alone.",
    )
    _warn_of_idle_cut_offs(keys, well.inputs)
    if not cuts:
        mark = marked(porosity > least, porosity)
        return Sands({NET_SAND: mark}, {NET_SAND: porous}, (mark == 0) & ~other)
    shale_cut = (keys.shale_above_api if by_gamma else keys.shale_above_vsh) or cuts[0]
    require(shale_cut >= cuts[0], "In [trends], the shale cut-off must not be below the sand's.")
    curve = shaliness("gamma_ray" if by_gamma else "vsh")
    curve = _smoothed(logs, np.where(hidden, np.nan, curve))
    clean = f"gamma ray under {cuts[0]:g} API" if by_gamma else f"shale volume under {cuts[0]:g}"
    both, alone = (
        (NET_SAND, "clean_sand") if keys.sand_above_porosity else ("porous_sand", NET_SAND)
    )
    marks = {
        both: marked((curve < cuts[0]) & (porosity > least), curve + porosity),
        alone: marked(curve < cuts[0], curve),
    }
    words = {both: f"{clean} and {porous}", alone: clean}
    return Sands(marks, words, used & ~other & (curve >= shale_cut))


def fit_trends(keys: TrendsKeys, sands: Sands, logs: Logs) -> tuple[dict, dict]:
    """Each rock's trends, and its samples."""
    members = {name: logs.within([span]) for name, span in keys.other_rocks_m.items()}
    require(
        not {"sand", "shale"} & members.keys(), "trends.other_rocks_m cannot name sand or shale."
    )
    assert sands.shale is not None
    members = {"sand": sands.marks[NET_SAND] == 1, "shale": sands.shale} | members
    rocks: dict = {
        name: fit_shale(logs, where) for name, where in members.items() if name != "sand"
    }
    return {"sand": fit_sand(logs, members["sand"], keys.grain_density_kg_m3)} | rocks, members


def _warn_of_idle_cut_offs(keys: TrendsKeys, inputs: Inputs) -> None:
    """Shale is picked on the log that picks sand."""
    for log in ("api", "vsh"):
        shale = f"shale_above_{log}"
        sand = f"sand_below_{log}"
        if getattr(keys, shale) is not None and getattr(keys, sand) is None:
            inputs.warn(
                Code.INPUT_LEFT_OUT,
                f"trends.{shale} is not used: it needs {sand}, a cut-off on the same log.",
            )


def _usual_cut_offs(shaliness: Callable, tie: WellTie, inputs: Inputs) -> TrendsKeys | None:
    """Porous rock on the clean side of the tie's window, if the logs say how shaly it is."""
    time = tie.setup.log_time
    inside = (time >= tie.window[0]) & (time <= tie.window[1]) & ~tie.logs.within(tie.leave_out)
    for role, key, digits in (("gamma_ray", "sand_below_api", 0), ("vsh", "sand_below_vsh", 2)):
        try:
            curve = shaliness(role)[inside]
        except InputError:
            continue
        if np.isfinite(curve).any() and (cut := np.nanquantile(curve, [0.1, 0.9]).mean()) > 0.01:
            usual = {key: round(float(cut), digits), "sand_above_porosity": USUAL_POROSITY}
            inputs.defaults.append(
                f"With no [trends], sand is scored as if {key} = {usual[key]:g} (midway between "
                f"the log's 10th and 90th percentiles) and sand_above_porosity = {USUAL_POROSITY}."
            )
            return TrendsKeys().model_copy(update=usual)
    return None


def _smoothed(logs: Logs, curve: np.ndarray) -> np.ndarray:
    width = max(1, round(SMOOTHING / np.median(np.diff(logs.depth))))
    return ndimage.convolve1d(curve, np.ones(width) / width)
