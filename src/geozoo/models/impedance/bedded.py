"""The solution for many traces whose beds follow horizons, under the kriged wells.

Each trace is moved by whole samples, so that its window lies where one solver expects it. The
prior's mean follows the horizons exactly. Its covariance is the logs', times the share v of the
variance that kriging leaves. Along the singular vectors of the whitened problem, a component of
gain s then has the posterior variance v / (1 + v s^2), so no trace needs a matrix of its own.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from geozoo.models.impedance import beds
from geozoo.models.impedance.beds import KrigedLogs, RandomFields
from geozoo.models.impedance.logs import CELL
from geozoo.models.impedance.setup import MUTE_CLEARANCE, Setup
from geozoo.models.impedance.solver import Solver

SURE = 0.002  # a kriged chance of sand stays this far from 0 and 1
LEAST_LEFT = 1e-4
LEAST_LIVE = 0.5  # of a window, whose ends may be muted or off the record


@dataclass(frozen=True, eq=False)
class Placed:
    """A row for each trace: its samples, its horizons' times, and its x and y."""

    traces: np.ndarray
    picks: np.ndarray
    points: np.ndarray


@dataclass(frozen=True, eq=False)
class Modes:
    """The prior's independent components, as the data see them. Matrices multiply rows."""

    gains: np.ndarray
    from_data: np.ndarray  # (datum, seen component)
    from_cells: np.ndarray  # the same, of the data that a log impedance makes
    shapes: np.ndarray  # (component, sample), with those that the data see first
    at_samples: np.ndarray  # (cell, sample)

    @classmethod
    def of(cls, setup: Setup) -> "Modes":
        forward = setup.whitening @ setup.operators[0]
        left, gains, right = np.linalg.svd(forward @ setup.root)
        left = left[:, : gains.size]
        shapes = right @ (setup.at_samples @ setup.root).T
        parts = gains, setup.whitening.T @ left, forward.T @ left, shapes, setup.at_samples.T
        return cls(*(np.ascontiguousarray(part, np.float32) for part in parts))

    def update(self, misfit: np.ndarray, left: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The change of the mean at each sample, and the variance over `left`, a column."""
        seen, unseen = np.split(self.shapes, [self.gains.size])
        kept = 1 / (1 + left * self.gains**2)
        return (left * self.gains * kept * misfit) @ seen, kept @ seen**2 + (unseen**2).sum(axis=0)

    def share_seen(self, left: np.ndarray) -> np.ndarray:
        """Of a component of the usual strength."""
        strength = left * np.quantile(self.gains, 0.75).astype(np.float32) ** 2
        return strength / (1 + strength)


@dataclass(frozen=True, eq=False)
class BeddedSolver:
    """It takes whole traces at the times `record`, and answers at the samples `answered`."""

    flat: Solver
    modes: Modes
    cells: np.ndarray  # the times of the flat solver's cells, samples and columns
    samples: np.ndarray
    columns: np.ndarray
    record: np.ndarray
    answered: slice
    at_well: np.ndarray  # the horizons' times
    window: np.ndarray  # at the well, as is the next
    sand_window: np.ndarray
    impedance: KrigedLogs
    sand: KrigedLogs | None
    realisations: tuple[RandomFields, ...]

    @property
    def step(self) -> float:
        return float(self.record[1] - self.record[0])

    def __call__(self, placed: Placed) -> dict[str, np.ndarray]:
        """As `Solver`, with NaN outside each trace's window, and with each `realisation_N`."""
        is_picked = np.isfinite(placed.picks).all(axis=1)
        picks = np.where(is_picked[:, None], placed.picks, self.at_well)
        moves = moves_of(picks, self.at_well, self.window, self.step)
        placed = replace(placed, picks=picks - self.step * moves[:, None])
        whole = beds.at_traces(self.window, self.at_well, placed.picks)
        window = whole.clip(*(self.live_spans(placed.traces) - self.step * moves)[..., None])
        data, power, live = self.flat.data(self._moved(placed.traces, moves, window))
        found = self._impedance(data, placed) | {"power": power}
        if self.sand:
            found |= self._sand(data, placed, self.sand)
            summed = beds.at_traces(self.sand_window, self.at_well, placed.picks)
            is_cut = (summed[:, 0] < window[:, 0] - 1e-6) | (summed[:, 1] > window[:, 1] + 1e-6)
            found["net_sand"][is_cut] = found["net_sand_sd"][is_cut] = np.nan
        live &= is_picked & (np.ptp(window, axis=1) >= LEAST_LIVE * np.ptp(whole, axis=1))
        for name, values in found.items():
            values[~live] = np.nan
            if values.ndim == 2:
                found[name] = self._put_back(values, moves, window)
        return found

    def live_spans(self, traces: np.ndarray) -> np.ndarray:
        """As two rows, each trace's first and last times that are clear of a mute at its ends."""
        is_live = np.isfinite(traces)
        above = is_live.argmax(axis=1)
        below = is_live[:, ::-1].argmax(axis=1)
        first = self.record[above] + MUTE_CLEARANCE * (above > 0)
        last = self.record[-1 - below] - MUTE_CLEARANCE * (below > 0)
        return np.array([first, np.maximum(first, last)])

    def prior(self, logs: KrigedLogs, placed: Placed, time: np.ndarray) -> list[np.ndarray]:
        """The kriged value at these times of each trace, and the share of its variance left."""
        tables = logs.at(placed.points)
        first = float(logs.time[0])
        return [beds.along_beds(one, first, time, placed.picks, self.at_well) for one in tables]

    def _impedance(self, data: np.ndarray, placed: Placed) -> dict[str, np.ndarray]:
        modes = self.modes
        mean, left = self.prior(self.impedance, placed, self.cells)
        left = (left @ modes.at_samples).clip(LEAST_LEFT)
        misfit = data @ modes.from_data - mean @ modes.from_cells
        least = left.min(axis=1, keepdims=True)
        most = left.max(axis=1, keepdims=True)
        change, variance = modes.update(misfit, most)
        shape_sd = np.sqrt(variance) if self.realisations else None
        if (most > 1.02 * least).any():
            # Some beds are logged in fewer wells. Each sample lies between the two extremes.
            low, here, high = map(modes.share_seen, (least, left, most))
            towards = (high - here) / (high - low).clip(1e-6)
            other_change, other_variance = modes.update(misfit, least)
            change += towards * (other_change - change)
            variance += towards * (other_variance - variance)
        mean = mean @ modes.at_samples + change
        sd = np.sqrt(left * variance)
        found = {"log_impedance": mean, "log_impedance_sd": sd}
        for number, fields in enumerate(self.realisations, 1):
            amounts = fields.at(placed.points)
            amounts[:, : modes.gains.size] /= np.sqrt(1 + most * modes.gains**2)
            found[f"realisation_{number}"] = np.exp(mean + sd / shape_sd * (amounts @ modes.shapes))
        return found

    def _sand(self, data: np.ndarray, placed: Placed, logs: KrigedLogs) -> dict[str, np.ndarray]:
        """The kriged wells take the prior's place in the seismic's odds of sand."""
        flat = self.flat
        assert flat.sand and flat.net_sand
        found = flat.sands(data)
        kriged, left = (one @ self.modes.at_samples for one in self.prior(logs, placed, self.cells))
        usual = flat.sand.probability(None) @ flat.sand_to_samples
        chances = found["sand_probability"], kriged, usual.astype(np.float32)
        seismic, wells, before = (special.logit(one.clip(SURE, 1 - SURE)) for one in chances)
        chance = special.expit(wells + np.sqrt(left.clip(0)) * (seismic - before))
        top, base = beds.at_traces(self.sand_window, self.at_well, placed.picks).T[..., None]
        half = self.step / 2
        inside = np.minimum(self.samples + half, base) - np.maximum(self.samples - half, top)
        inside = inside.clip(0).astype(np.float32)
        middles = [block.time.mean() for block in flat.sand.blocks]
        metres = np.interp(self.samples, middles, [block.metres for block in flat.sand.blocks])
        net = (chance * inside) @ (metres / CELL).astype(np.float32)
        thickness = inside.sum(axis=1).clip(1e-6)
        open_share = (left * inside).sum(axis=1).clip(0) / thickness
        variance = (
            open_share * thickness / (CELL * flat.net_sand.time.size) * found["net_sand_sd"] ** 2
        )
        sd = np.sqrt(np.maximum(variance, (flat.net_sand.vp_spread * net) ** 2))
        return {"sand_probability": chance, "net_sand": net, "net_sand_sd": sd}

    def _moved(self, traces: np.ndarray, moves: np.ndarray, window: np.ndarray) -> np.ndarray:
        """The flat solver's columns. Dead samples that are clear of a trace's window are zero."""
        found = np.full((len(traces), self.columns.size), np.nan, np.float32)
        first = round((self.columns[0] - self.record[0]) / self.step)
        for move in np.unique(moves):
            target, source = _overlap(first + move, self.columns.size, self.record.size)
            found[moves == move, target] = traces[moves == move, source]
        is_dead = np.isnan(found)
        if is_dead.any():
            top, base = window.T[..., None]
            reach = self.step * moves[:, None] + self.columns - self.record.mean()
            is_clear = np.abs(reach) > np.ptp(self.record) / 2 + 1e-6
            is_clear |= (self.columns < top - MUTE_CLEARANCE) | (
                self.columns > base + MUTE_CLEARANCE
            )
            found[is_dead & is_clear] = 0
        return found

    def _put_back(self, values: np.ndarray, moves: np.ndarray, window: np.ndarray) -> np.ndarray:
        values[(self.samples < window[:, :1] - 1e-6) | (self.samples > window[:, 1:] + 1e-6)] = (
            np.nan
        )
        size = self.answered.stop - self.answered.start
        found = np.full((len(values), size), np.nan, np.float32)
        first = round((self.samples[0] - self.record[self.answered.start]) / self.step)
        for move in np.unique(moves):
            source, target = _overlap(first + move, self.samples.size, size)
            found[moves == move, target] = values[moves == move, source]
        return found


def moves_of(picks: np.ndarray, at_well: np.ndarray, window: np.ndarray, step: float) -> np.ndarray:
    """By how many samples the middle of each trace's window is later than at the well."""
    middle = beds.at_traces(window, at_well, picks).mean(axis=1)
    return np.round((middle - window.mean()) / step).astype(int)


def _overlap(first: int, size: int, whole: int) -> tuple[slice, slice]:
    """Of a part that starts at `first` within a whole: where they overlap, in each."""
    start, stop = np.clip([first, first + size], 0, whole).tolist()
    return slice(max(start - first, 0), max(stop - first, 0)), slice(start, stop)
