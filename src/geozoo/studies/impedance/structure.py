"""An impedance study's horizons, and where its wells lie among them."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field
from scipy import spatial

from geozoo.errors import InputError, require
from geozoo.formats.volume_writer import boxes
from geozoo.models.impedance.bedded import Placed
from geozoo.physics.band import low_pass
from geozoo.results.codes import Code
from geozoo.studies import horizons
from geozoo.studies.impedance.tied import Tied
from geozoo.studies.impedance.volume import Volume
from geozoo.studies.inputs import Inputs

ASSUMED_SPACING = 25.0  # m, for traces with no coordinates
TOUCHING = 4.0  # ms: horizons that cross by less than this meet, as at a pinch-out
MOST_CROSSED = 0.01  # of the traces
MOST_MISTIE = 20.0  # ms, between a horizon and the time that is stated for it at a well
SAME_TRACE = 0.98  # a correlation
MOST_SEARCHED = 200_000  # traces
TRACES_AT_ONCE = 5000


class BedHorizonKeys(horizons.HorizonKeys):
    at_well_ms: float | list[float] | None = Field(
        None,
        description="Its two-way time at the tie's well, or a list with one for each well. It may "
        "be left out for a well that lies on the data.",
    )

    def at_well(self, number: int) -> float:
        """NaN if it is not given."""
        given = np.atleast_1d(np.nan if self.at_well_ms is None else self.at_well_ms)
        return float(given[number]) if number < given.size else np.nan


@dataclass(frozen=True, eq=False)
class Structure:
    """Horizons run from the top down. A well's place or times are NaN if they are not known."""

    picks: np.ndarray  # (inline, crossline, horizon)
    points: np.ndarray  # (inline, crossline, 2)
    at_wells: np.ndarray  # (well, horizon)
    places: np.ndarray  # (well, 2)

    def placed(self, volume: Volume, box: tuple) -> Placed:
        """The traces at these nodes."""
        picks = self.picks[box].reshape(-1, self.picks.shape[-1])
        traces = volume.read(box).astype(np.float32)
        return Placed(traces, picks, self.points[box].reshape(-1, 2))


def read(inputs: Inputs, every: list[BedHorizonKeys], volume: Volume, tied: Tied) -> Structure:
    lattice = volume.lattice
    points = np.dstack([lattice.east, lattice.north])
    picks = np.column_stack([_picks(inputs, keys, volume, points) for keys in every])
    picks = _completed(inputs, picks, lattice.trace.shape)
    if not points.any():
        points = ASSUMED_SPACING * np.moveaxis(np.indices(lattice.trace.shape), 0, -1)
        inputs.defaults.append(
            f"The traces have no coordinates, so are {ASSUMED_SPACING:g} m apart."
        )
    flat = points.reshape(-1, 2)
    nodes = [_node_of(number, tied, volume, flat) for number in range(len(tied.logs))]
    places = [
        flat[node] if node is not None else place or [np.nan, np.nan]
        for node, place in zip(nodes, tied.places, strict=True)
    ]
    at_wells = np.array([_at_well(inputs, every, picks, tied, *one) for one in enumerate(nodes)])
    for name, place in zip(tied.names, places, strict=True):
        if np.isnan(place).any():
            inputs.warn(
                Code.INPUT_LEFT_OUT,
                f"The tie does not say where {name} is, so its logs give only the trend, and are "
                "not kriged. Tie it to a SEG-Y trace that has coordinates.",
            )
    order = np.argsort(np.nanmedian(picks, axis=0), kind="stable")
    names = [every[number].label for number in order]
    picks = _uncrossed(picks[:, order], names, volume)
    at_wells = at_wells[:, order]
    require(
        not (np.diff(at_wells) < 0).any(),
        f"At a well, the horizons are not in the order that they have on the seismic, which is "
        f"{', '.join(names)}. Check each at_well_ms.",
    )
    at_wells += 1e-3 * np.arange(len(names))  # so that no interval is empty
    return Structure(picks.reshape(*lattice.trace.shape, -1), points, at_wells, np.array(places))


def _picks(inputs: Inputs, keys: BedHorizonKeys, volume: Volume, points: np.ndarray) -> np.ndarray:
    assert volume.file is not None
    time = volume.file.times(0)
    lines = volume.lines.reshape(2, -1).T
    found = horizons.read_picks(inputs, keys, lines, points.reshape(-1, 2), time[[0, -1]])[0]
    found[volume.lattice.trace.ravel() < 0] = np.nan

    def traces(rows: np.ndarray) -> np.ndarray:
        return volume.read(np.unravel_index(rows, volume.lattice.trace.shape))

    return horizons.snapped(inputs, keys, found, traces, time)


def _completed(inputs: Inputs, picks: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A hole in one horizon keeps its distance from the others at the nearest trace with all."""
    is_known = np.isfinite(picks)
    whole = np.flatnonzero(is_known.all(axis=1))
    require(whole.size, "No trace has a pick on every horizon. They must overlap somewhere.")
    partial = np.flatnonzero(is_known.any(axis=1) & ~is_known.all(axis=1))
    if partial.size:
        nodes = [np.transpose(np.unravel_index(rows, shape)) for rows in (whole, partial)]
        nearest = picks[whole[spatial.KDTree(nodes[0]).query(nodes[1])[1]]]
        filled = nearest + np.nanmean(picks[partial] - nearest, axis=1, keepdims=True)
        picks[partial] = np.where(is_known[partial], picks[partial], filled)
        inputs.defaults.append(
            f"On {partial.size:,} traces a horizon has no pick, and runs parallel to the others."
        )
    return picks


def _uncrossed(picks: np.ndarray, names: list[str], volume: Volume) -> np.ndarray:
    crossed = np.diff(picks) < -TOUCHING
    picked = np.isfinite(picks[:, 0]).sum()
    for upper in np.flatnonzero(crossed.sum(axis=0) > MOST_CROSSED * picked)[:1]:
        worst = np.nanargmin(np.diff(picks)[:, upper])
        raise InputError(
            f"The horizons {names[upper]} and {names[upper + 1]} cross on "
            f"{crossed[:, upper].sum():,} traces, by up to {-np.diff(picks)[worst, upper]:.0f} ms "
            f"at {volume.name(np.unravel_index(worst, volume.lattice.trace.shape))}. Correct the "
            "picks, or leave one horizon out."
        )
    return np.maximum.accumulate(picks, axis=1)


def _node_of(number: int, tied: Tied, volume: Volume, points: np.ndarray) -> int | None:
    """The trace at a well: by its place, or else the one that the well was tied to."""
    lattice = volume.lattice
    if (place := tied.places[number]) and lattice.east.any():
        distance = np.where(lattice.trace.ravel() < 0, np.inf, np.hypot(*(points - place).T))
        steps = [lattice.spacing] if lattice.is_line else np.hypot(*lattice.frame()[1].T)
        if distance.min() <= 2 * max(steps):
            return int(distance.argmin())
    if lattice.trace.size > MOST_SEARCHED:
        return None
    assert volume.file is not None
    tie = tied.tie.draws
    resample = low_pass(tie.times[number] - volume.file.times(0)[:, None], tie.spacing)
    own = tie.observed[number] / np.linalg.norm(tie.observed[number])
    likeness = np.zeros(lattice.trace.shape)
    for box in boxes(lattice.trace.shape, TRACES_AT_ONCE):
        data = np.nan_to_num(volume.read(box)) @ resample
        found = np.abs(data @ own) / np.linalg.norm(data, axis=1).clip(1e-300)
        likeness[box] = found.reshape(likeness[box].shape)
    return int(likeness.argmax()) if likeness.max() > SAME_TRACE else None


def _at_well(
    inputs: Inputs,
    every: list[BedHorizonKeys],
    picks: np.ndarray,
    tied: Tied,
    number: int,
    node: int | None,
) -> np.ndarray:
    """The horizons' times at one well."""
    name = tied.names[number]
    stated = np.array([keys.at_well(number) for keys in every])
    picked = np.full(len(every), np.nan) if node is None else picks[node]
    for keys, theirs, ours in zip(every, stated, picked, strict=True):
        require(
            np.size(keys.at_well_ms or 0) <= len(tied.names),
            f"{keys.label}: at_well_ms has more times than the tie has wells.",
        )
        require(
            not abs(theirs - ours) > MOST_MISTIE,
            f"{keys.label}: at_well_ms is {theirs:g}, but at {name} the horizon lies at "
            f"{ours:.0f}. It must be in two-way time, and not in depth, from the seismic's datum.",
        )
    found = np.where(np.isnan(stated), picked, stated)
    for missing in np.flatnonzero(np.isnan(found))[:1]:
        text = (
            f"{name} does not lie on the picks of {every[missing].label}. Give that horizon's time "
            "there as at_well_ms"
        )
        require(number, f"{text}. The tie's report lists its tops in time.")
        inputs.warn(Code.INPUT_LEFT_OUT, f"{text}, in a list. Until then its logs are left out.")
    if np.isfinite(found).all():
        inputs.read.append(
            f"  at {name} the horizons lie at {', '.join(f'{t:.1f}' for t in found)} ms"
        )
    return found
