"""What a saved tie hands on to an inversion."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from geozoo.errors import InputError, require
from geozoo.formats import results
from geozoo.models.impedance import TimeLogs
from geozoo.models.layered import Fluid, Sand, Shale, Wavelet
from geozoo.models.tie import WellTie
from geozoo.models.tie.calibration import Calibration, clutter
from geozoo.models.tie.laplace import TieDraws
from geozoo.models.tie.sharing import numbered
from geozoo.results.codes import Code
from geozoo.results.groups import Root
from geozoo.results.model_groups import TieRocks, TieWell
from geozoo.results.verdict import judge
from geozoo.studies.inputs import Inputs
from geozoo.studies.tie import quality
from geozoo.studies.tie.rocks import NET_SAND, Sands

MOST_DRAWS = 1000


def attach_rocks(
    result: xr.DataTree, tie: WellTie, rocks: dict[str, Any], members: dict[str, np.ndarray]
) -> None:
    """The first well's rocks, the samples of each, and the seismic that its shale makes."""
    wavelets = result["well"]["wavelet"]
    mean = Wavelet(wavelets["lag"].values, wavelets.mean(["chain", "draw"]).values)
    kind = np.full(tie.logs.depth.size, -1)
    for number, where in enumerate(members.values()):
        kind[where] = number
    result["well"]["rock"] = xr.Variable("depth", kind)
    replace(
        TieRocks.of(result),
        rocks={name: asdict(rock) for name, rock in rocks.items()},
        clutter=clutter(tie.setup, members["shale"], mean) if members else 0.0,
    ).write(result["well"])


def attach_sand(result: xr.DataTree, names: list[str], sands: list[Sands]) -> None:
    """Each well's name, and which of its samples are sand."""
    from geozoo.reports.tie import wells

    for well, name, sand in zip(wells(result), names, sands, strict=True):
        TieWell(name=name).write(well)
        if NET_SAND in sand.marks:
            well["sand"] = xr.Variable("depth", sand.marks[NET_SAND].astype("float32"))
            TieWell(sand=sand.words[NET_SAND]).write(well)


def calibration(result: xr.DataTree) -> Calibration:
    """From a tie's posterior draws."""
    from geozoo.reports.style import some
    from geozoo.reports.tie import wells

    posterior, groups = result["posterior"], wells(result)
    count = min(MOST_DRAWS, posterior["time_shift"].size)
    delay = some(posterior["time_shift"] - posterior["time_shift"].mean(), count)[:, None]
    shifts, synthetics = (
        [some(posterior[numbered(name, number)], count) for number in range(len(groups))]
        for name in ("shift", "synthetic")
    )
    draws = TieDraws(
        posterior["lag"].values,
        some(groups[0]["wavelet"], count),
        float(np.diff(posterior["tap"].values).mean()),
        [well["time"].values for well in groups],
        [well["trace"].values for well in groups],
        [shift - delay for shift in shifts],
        synthetics,
    )
    return Calibration.of(draws)


def time_logs(result: xr.DataTree) -> list[TimeLogs]:
    """Each well's logs in the seismic's times, with its sand where that was marked."""
    from geozoo.reports.tie import wells

    found = []
    for well in wells(result):
        sand = well["sand"].values if "sand" in well else None
        if sand is None and "rock" in well and (well["rock"] == 0).any():  # as format 1 has it
            sand = np.where(well["rock"] < 0, np.nan, well["rock"] == 0)
        time, vp = np.maximum.accumulate(well["log_time"].values), well["vp"].values
        found.append(TimeLogs(time, vp * well["density"].values, sand=sand, vp=vp))
    return found


@dataclass(frozen=True)
class SavedTie:
    calibration: Calibration
    noise: float
    polarity: str
    angles: np.ndarray
    rocks: dict[str, Sand | Shale]
    well: xr.Dataset
    result: xr.DataTree
    trend_depths_m: dict[str, tuple[float, float]]  # vertical, as the reference depths are
    is_trusted: bool

    def time_at(self, depth: float) -> float:
        first, last = self.well["depth"].values[[0, -1]]
        require(
            first <= depth <= last,
            f"{depth:g} m is outside the tie's logs, {first:.0f} to {last:.0f} m.",
        )
        return float(np.interp(depth, self.well["depth"], self.well["log_time"]))

    def time_spread(self, depth: float, sd: float) -> float:
        """In ms, of a measured depth that is known to `sd` metres."""
        return (self.time_at(depth + sd) - self.time_at(depth - sd)) / 2

    def vertical_depth_at(self, time: float) -> float:
        return float(np.interp(time, self.well["log_time"], self.well["vertical_depth"]))


def load(inputs: Inputs, folder: str) -> SavedTie:
    """The tie in an output folder. If it is not trusted, neither is the study that takes it."""
    from geozoo.reports.tie import correlations, wells

    try:
        path = inputs.path(f"{folder}/posterior.nc")
    except InputError:
        raise InputError(
            f'tie = "{folder}" must name the output folder of a well tie. Run that first.'
        ) from None
    result = results.load(path)
    root = Root.read(result)
    require(root.model == "tie", f"{path}: this is a {root.model} result, not a tie.")
    posterior = result["posterior"]
    well = result["well"].to_dataset()
    fitted = TieRocks.of(result)
    calibrated = calibration(result)
    # An earlier release trusted ties of no use, so the match is judged afresh.
    match = judge(quality.of_match(calibrated, list(correlations(result))))
    is_trusted = root.summary["trusted"] and match.trusted
    for text in root.summary["warnings"]:
        inputs.warn(Code.FROM_TIE, f"From the tie in {folder}: {text}")
    if not is_trusted:
        reason = root.summary["verdict"] if match.trusted else "It matches its seismic too poorly."
        inputs.warn(
            Code.TIE_UNSOUND,
            f"The tie in {folder} is not trusted, so neither are the wavelet, the noise and the "
            f"times that this study takes from it. {reason} Mend the tie, and run it again.",
        )
    noise = np.mean([posterior[numbered("noise", i)].mean() for i in range(len(wells(result)))])
    tie = SavedTie(
        calibrated,
        noise=float(np.hypot(noise, fitted.clutter)),
        polarity=fitted.polarity,
        angles=np.array(fitted.angles),
        rocks={name: _rock(fields) for name, fields in fitted.rocks.items()},
        well=well,
        result=result,
        trend_depths_m={name: _trend_depths(well, i) for i, name in enumerate(fitted.rocks)},
        is_trusted=is_trusted,
    )
    inputs.read.append(
        f"[tie] {folder}: noise {noise:.3g} at the well and "
        f"{fitted.clutter:.3g} from layering in the shale; rocks: "
        f"{', '.join(tie.rocks) or 'none'}"
    )
    return tie


def _trend_depths(well: xr.Dataset, rock: int) -> tuple[float, float]:
    """Of the shallowest and the deepest log sample that this rock was fitted to."""
    is_logged = np.isfinite(well["vp"] + well["density"]).values
    is_own = is_logged & (well["rock"].values == rock)
    depths = well["vertical_depth"].values[is_own if is_own.any() else is_logged]
    return float(depths.min()), float(depths.max())


def _rock(fields: dict[str, Any]) -> Sand | Shale:
    if "porosity" not in fields:
        return Shale(**fields)
    return Sand(brine=Fluid(**fields.pop("brine")), **fields)
