"""A tie's skill, measured by hiding each window of its logs, and each of several wells."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from geozoo._progress import Progress
from geozoo.errors import InputError, require
from geozoo.models.tie import WellTie, blind, sharing
from geozoo.models.tie.blind import MARGIN, RELATIVE, WINDOW, Prediction
from geozoo.results.groups import ScoreLabels
from geozoo.studies.tie.rocks import NET_SAND, Sands

FEWEST_WINDOWS = 8
BLOCK = 3 * WINDOW  # ms: windows this close share logs, so they are resampled together
WHOLE_WELL = "_whole_well"
LONGER = "Widen tie.window_ms, leave less out, or add a well with [[other_wells]]."


class Scores(NamedTuple):
    """A table for each target, and a sentence on each thing that could not be scored."""

    tables: dict[str, xr.Dataset]
    gaps: list[str]


def scores(
    tie: WellTie, names: Sequence[str], sands: Sequence[Sands], seed: int, progress: bool
) -> Scores:
    """Tables under another definition of sand are marked `aside`."""
    pairs = zip(sharing.apart(tie.setup), sands, strict=True)
    wells = [blind.Well(setup, sand.marks) for setup, sand in pairs]
    count = sum(len(well.tops()) for well in wells)
    require(
        count >= FEWEST_WINDOWS,
        f"The logs are too short to cross-validate: the tie holds {count} windows of "
        f"{WINDOW:g} ms with logs on each side, and a score needs {FEWEST_WINDOWS}. {LONGER}",
    )
    rng = np.random.default_rng(seed)
    with Progress(progress) as bars, threadpool_limits(1):
        report = bars.task(f"Hiding each of {count} windows of the logs")
        by_window, gaps = _by_window(wells, names, rng, report)
        by_well: list[Prediction] = []
        for number in range(len(wells) if wells[1:] else 0):
            bars.task(f"Hiding the whole of well {number + 1}")
            try:
                by_well += list(blind.hide_well(wells, number, rng))
            except InputError as error:
                gaps.append(f"{names[number]} is not hidden whole. Without it: {error}")
    words = {name: text for sand in reversed(sands) for name, text in sand.words.items()}
    found = {}
    for suffix, predictions in (("", by_window), (WHOLE_WELL, by_well))[: 1 + bool(wells[1:])]:
        for target in dict.fromkeys([RELATIVE, *words]):
            own = [one for one in predictions if one.target == target]
            if (scored := table(own, wells, names, rng)) is not None:
                found[target + suffix] = _described(scored, target, words.get(target, ""), suffix)
            elif target == RELATIVE or (target == NET_SAND and suffix and NET_SAND in found):
                how = "in wells hidden whole" if suffix else "by windows"
                what = target.replace("_", " ").capitalize()
                gaps.append(f"{what} is not scored {how}: under {FEWEST_WINDOWS} windows are left.")
    require(found, f"The logs are too short to cross-validate. {' '.join(gaps)} {LONGER}")
    return Scores(found, gaps)


def _by_window(
    wells: Sequence[blind.Well],
    names: Sequence[str],
    rng: np.random.Generator,
    report: Callable[[float], None],
) -> tuple[list[Prediction], list[str]]:
    """A window is passed over if its well could not be tied without it."""
    windows = [(number, top) for number, well in enumerate(wells) for top in well.tops()]
    predictions: list[Prediction] = []
    passed_over = Counter[int]()
    for done, (number, top) in enumerate(windows, 1):
        try:
            predictions += blind.hide_window(wells, number, top, rng)
        except InputError:
            passed_over[number] += 1
        report(done / len(windows))
    gaps = [
        f"{count} windows of {names[number]} are not scored: with {WINDOW + 2 * MARGIN:g} ms "
        "hidden, too little of it is left to tie."
        for number, count in passed_over.items()
    ]
    gaps += [
        f"{name} is not scored: it has no window of {WINDOW:g} ms with logs on each side."
        for name, well in zip(names, wells, strict=True)
        if not well.tops()
    ]
    return predictions, gaps


def table(
    predictions: Sequence[Prediction],
    wells: Sequence[blind.Well],
    names: Sequence[str],
    rng: np.random.Generator,
) -> xr.Dataset | None:
    """One target's score against the prior, or None if the logs give it in too few windows."""
    from geozoo.inference import scoring

    known = [(one, wells[one.well].truth(one.top).get(one.target)) for one in predictions]
    cases, truth = (
        [one for one, v in known if v is not None],
        [v for _, v in known if v is not None],
    )
    if len(cases) < FEWEST_WINDOWS:
        return None
    prior = np.transpose([one.prior for one in cases])
    found = scoring.table(
        np.transpose([one.draws for one in cases]),
        np.array(truth),
        prior,
        "the logs' prior",
        np.array([f"{one.well} {one.top // BLOCK}" for one in cases]),
        rng,
        [f"{names[one.well]}, {one.top:g} ms" for one in cases],
    )
    low, high = np.quantile(prior, [0.05, 0.95], axis=0)
    columns = {"prior_q05": low, "prior_q95": high, "well": [names[one.well] for one in cases]}
    columns["log_time"] = [one.top + WINDOW / 2 for one in cases]
    return found.assign({name: ("case", values) for name, values in columns.items()})


def _described(found: xr.Dataset, target: str, sand: str, suffix: str) -> xr.Dataset:
    quantity = "net sand" if sand else "relative impedance"
    labels = ScoreLabels(
        unit="m" if sand else "",
        quantity=quantity,
        sand=sand,
        subject=f"windows of {quantity} in hidden wells"
        if suffix
        else f"hidden windows of {quantity}",
        aside=target not in (RELATIVE, NET_SAND),
    )
    return found.assign_attrs(labels.stored())
