"""The smooth part of the fill's pull, one Gaussian of Newton's law at a time.

Each Gaussian is a product over x, y and elevation, so it is applied along one axis after another.
A wide one is smooth, and needs few patterns along each. All of them add up on a lattice of spline
coefficients, which is then read at the stations.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse

from geozoo.physics.density_laws import DensityLaw
from geozoo.physics.gravity import gaussian_share, gaussian_sheet, pull_of_sheets

LOG_STEP = 0.53  # between widths, at which their sum is Newton's law to about 0.1%
NEGLIGIBLE = 3e-4  # of a Gaussian's strongest pattern
SAMPLES = 4  # in each interval of the lattice
SHORTER_THAN = (0.001, 0.07, 0.35)  # in intervals: a range that suits each degree under 3
WIDENING = 4  # in intervals: beyond the grid they grow in step with the distance over this


@dataclass(frozen=True, eq=False)
class Axis:
    """B-splines over the stations' range of one coordinate."""

    at_stations: sparse.csr_array  # (station, spline), with as many entries in each row
    samples: np.ndarray
    fit: np.ndarray  # from a function's values at the samples to its coefficients

    @classmethod
    def over(cls, values: np.ndarray, step: float, low: float, high: float) -> "Axis":
        """With intervals of `step` from `low` to `high`, but none where there is no station."""
        from scipy.interpolate import BSpline

        degree = int(np.searchsorted(SHORTER_THAN, np.ptp(values) / step))
        inside = values.clip(low, high)
        beyond = (values - inside) / (WIDENING * step)
        eased = inside / step + WIDENING * np.sign(beyond) * np.log1p(np.abs(beyond))
        eased -= eased.min()
        count = max(1, int(np.ceil(eased.max())))
        order = np.argsort(values)
        marks = np.linspace(0, eased.max(), count + 1)
        edges = np.interp(marks, eased[order], values[order])
        edges[[0, -1]] = values.min() - 1e-4 * step, values.max() + 1e-4 * step
        held = np.unique(np.searchsorted(edges, values, "right") - 1)
        knots = np.pad(np.union1d(edges[held], edges[held + 1]), degree, mode="edge")
        within = (np.arange(SAMPLES) + 0.5) / SAMPLES
        samples = (edges[held, None] + np.diff(edges)[held, None] * within).ravel()
        design = BSpline.design_matrix(samples, knots, degree).toarray()
        fit = linalg.solve(design.T @ design, design.T, assume_a="pos")
        return cls(BSpline.design_matrix(values, knots, degree), samples, fit)

    def patterns(self, edges: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
        """The Gaussian's share in each cell as `up @ down`, shaped (spline, cell)."""
        offsets = edges - self.samples[:, None]
        # A cell on an open edge is far wider than the rest, and must not drown them.
        size = np.diff(edges).clip(max=width)
        shares = self.fit @ gaussian_share(offsets[:, :-1], offsets[:, 1:], width) / size
        up = _strongest(shares)
        return up, up.T @ shares * size

    def by_depth(
        self, tops: np.ndarray, width: float, knots: np.ndarray, density: DensityLaw
    ) -> tuple[np.ndarray, np.ndarray]:
        """Patterns in elevation, and a table of their strength under a column with each top.

        The table is shaped (top, knot, pull or slope, pattern).
        """
        reach = self.samples[::SAMPLES, None] + width * np.linspace(-4, 4, 17)
        up = _strongest(self.fit @ gaussian_sheet(self.samples[:, None] - reach.ravel(), width, 1))

        def angle(depth: np.ndarray) -> np.ndarray:
            below = self.samples - tops[:, None] + depth
            return gaussian_sheet(below, width, LOG_STEP) @ (self.fit.T @ up)

        both = pull_of_sheets(angle, knots[:, None, None], density)
        return up, np.stack(both, axis=2).swapaxes(0, 1)


def _strongest(matrix: np.ndarray) -> np.ndarray:
    """Orthonormal columns that span all of it but a negligible part."""
    power, vectors = linalg.eigh(matrix @ matrix.T)
    return vectors[:, power >= NEGLIGIBLE**2 * power[-1]]


def lattice_reader(z: Axis, y: Axis, x: Axis) -> sparse.csr_array:
    """The matrix from the lattice, in that order of axes, to the stations."""
    count = z.at_stations.shape[0]
    weights = np.ones((count, 1))
    nodes = np.zeros((count, 1), np.int32)
    for axis in (z.at_stations, y.at_stations, x.at_stations):
        weights = (weights[:, :, None] * axis.data.reshape(count, 1, -1)).reshape(count, -1)
        along = axis.indices.reshape(count, 1, -1).astype(np.int32)
        nodes = (nodes[:, :, None] * axis.shape[1] + along).reshape(count, -1)
    starts = np.arange(count + 1, dtype=np.int32) * weights.shape[1]
    size = len(z.fit) * len(y.fit) * len(x.fit)
    return sparse.csr_array((weights.ravel(), nodes.ravel(), starts), (count, size))


@dataclass(frozen=True, eq=False)
class Scale:
    """One Gaussian, as patterns along each axis. Each pattern in elevation is a channel."""

    down_x: np.ndarray  # (pattern, cell)
    down_y: np.ndarray
    up_x: np.ndarray  # (spline, pattern)
    up_y: np.ndarray
    up_z: np.ndarray

    def astype(self, dtype: np.dtype) -> "Scale":
        return Scale(*(np.ascontiguousarray(one, dtype) for one in vars(self).values()))


@dataclass(frozen=True, eq=False)
class SmoothPull:
    """The sum of the scales. Arrays on the grid are shaped (y, x, column)."""

    scales: list[Scale]
    reader: sparse.csr_array

    def astype(self, dtype: np.dtype) -> "SmoothPull":
        scales = [scale.astype(dtype) for scale in self.scales]
        return replace(self, scales=scales, reader=self.reader.astype(dtype))

    def forward(self, strengths: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        """Gravity as (station, column), from amounts of cells with these (channel, y, x) pulls."""
        rows, across, count = amounts.shape
        up_x = np.hstack([scale.up_x for scale in self.scales])
        levels, lines = len(self.scales[0].up_z), len(self.scales[0].up_y)
        gathered = np.empty((levels, lines, up_x.shape[1], count), amounts.dtype)
        for scale, channels, patterns in self._parts():
            small = []
            for strength in strengths[channels]:
                sources = (strength[..., None] * amounts).reshape(rows, -1)
                small.append(scale.down_x @ (scale.down_y @ sources).reshape(-1, across, count))
            raised = scale.up_y @ np.reshape(small, (len(small), len(scale.down_y), -1))
            mixed = scale.up_z @ raised.reshape(len(small), -1)
            gathered[:, :, patterns] = mixed.reshape(levels, lines, -1, count)
        return self.reader @ (up_x @ gathered).reshape(-1, count)

    def transposed(self, strengths: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The transpose of `forward`, from (station, column) to the grid."""
        count = weights.shape[1]
        up_x = np.hstack([scale.up_x for scale in self.scales])
        levels, lines = len(self.scales[0].up_z), len(self.scales[0].up_y)
        gathered = up_x.T @ (self.reader.T @ weights).reshape(levels, lines, -1, count)
        total = np.zeros((*strengths.shape[1:], count), weights.dtype)
        for scale, channels, patterns in self._parts():
            mixed = scale.up_z.T @ gathered[:, :, patterns].reshape(levels, -1)
            small = scale.up_y.T @ mixed.reshape(len(mixed), lines, -1)
            for strength, one in zip(strengths[channels], small, strict=True):
                widened = scale.down_x.T @ one.reshape(len(one), -1, count)
                felt = (scale.down_y.T @ widened.reshape(len(one), -1)).reshape(total.shape)
                felt *= strength[..., None]
                total += felt
        return total

    def _parts(self) -> list[tuple[Scale, slice, slice]]:
        """Each scale, with its places among all the channels and all the patterns in x."""
        sizes = [(scale.up_z.shape[1], scale.up_x.shape[1]) for scale in self.scales]
        ends = np.cumsum([(0, 0), *sizes], axis=0)
        return [
            (scale, slice(start[0], end[0]), slice(start[1], end[1]))
            for scale, start, end in zip(self.scales, ends, ends[1:], strict=False)
        ]
