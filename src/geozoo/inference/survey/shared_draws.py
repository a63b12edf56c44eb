"""A bank of draws and their synthetics, made once and weighed against every trace.

A draw's log weight is a constant of its own, less half its squared distance from the trace. That
distance has a part in the data, and a part along the directions in which a trace's own prior is
shifted. The draws lie in the leaves of a k-d tree, so that far ones are never touched.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from geozoo.inference.student_mixture import Mixture
from geozoo.inference.survey import single_trace
from geozoo.ops.jit import inner, njit

TILE = 32  # a leaf is read in whole tiles
TILES = 8
LEAF = TILE * TILES
BATCH = 16_384
FLAT = 0.002  # noise sds: synthetics that spread less along an axis are taken to lie at its centre
FIRST_LEAVES = 6
GOLDEN = (5**0.5 - 1) / 2
SPARE = 1.3
DEEPEST = 2 * TILES  # times the first reading; past it, there is little more to gain


@dataclass(frozen=True, eq=False)
class Bank:
    """Arrays of draws run leaf by leaf, in a random order within each."""

    centre: np.ndarray  # of the synthetics
    axes: np.ndarray  # (datum, axis): their principal axes
    movable: np.ndarray  # (parameter, direction): orthonormal
    leaves: np.ndarray  # (leaf, tile, row, draw): the axes, the directions, then the constant
    points: np.ndarray
    outputs: np.ndarray
    status: int

    @classmethod
    def draw(
        cls,
        model: single_trace.Whitened,
        count: int,
        movable: np.ndarray,
        widths: np.ndarray,
        rng: np.random.Generator,
        mixture: Mixture | None = None,
    ) -> "Bank":
        """`count` draws, a power of two, of the prior made `widths` times wider along `movable`.

        A `mixture`, in the scores of that wider prior, draws them in its place.
        """
        stretch = widening(movable, widths)
        points = []
        outputs = []
        rows = []
        for start in range(0, count, BATCH):
            size = min(BATCH, count)
            scores = rng.standard_normal((size, model.size))
            ratios = np.zeros(size)
            if mixture:
                scores, ratios, _ = mixture.draw(size, rng)
            own = scores @ stretch
            synthetics, found = model.evaluate(own)
            along = own @ movable
            synthetics[np.isnan(synthetics)] = 1e6
            if not start:
                centre, axes = _principal_axes(synthetics)
            ratios += np.vecdot(scores @ movable, scores @ movable) / 2 + np.log(widths).sum()
            rows.append(np.vstack([((synthetics - centre) @ axes).T, along.T, ratios], dtype="f"))
            points.append(own.astype("f"))
            outputs.append(found.T.astype("f"))
        table = np.hstack(rows)
        del rows
        order = rng.permuted(_split(table[:-1]), axis=1)
        leaves = np.empty((len(order), TILES, len(table), TILE), "f")
        for i, row in enumerate(table):
            leaves[:, :, i] = row[order].reshape(-1, TILES, TILE)
        own, found = (np.vstack(parts)[order.ravel()] for parts in (points, outputs))
        status = single_trace.REFINED if mixture else single_trace.BANK
        return cls(centre, axes, movable, leaves, own, found, status)

    @cached_property
    def boxes(self) -> np.ndarray:
        """Each leaf's least and greatest of each row, shaped (2, row, leaf)."""
        ends = self.leaves.min(axis=1).min(axis=2).T, self.leaves.max(axis=1).max(axis=2).T
        return np.array(ends, order="C")

    def answers(
        self, data: np.ndarray, shift: np.ndarray, wanted: float, least: float = 0
    ) -> Iterator[single_trace.Answer]:
        """The posterior of a trace whose prior's mean is at `shift`, from more and more draws.

        The first has about `wanted` effective draws, if the bank holds so many. If it plainly does
        not, the only one has about `least`, or all that there are.
        """
        offset = data - self.centre
        along = offset @ self.axes
        target = np.concatenate([along, shift @ self.movable], dtype="f")
        apart = offset @ offset - along @ along  # the misfit that no draw can lessen
        constant = -apart / 2 - data.size * np.log(2 * np.pi) / 2 - np.log(len(self.points))
        reach, top = _reach(self.leaves, self.boxes, target)
        depth = 1.0
        while True:
            weights, misfits, tiles = _weigh(self.leaves, reach, depth, target, along.size, top)
            np.exp(weights, out=weights)
            total = float(weights.sum())
            effective = total**2 / float(np.einsum("i,i", weights, weights))
            is_short = DEEPEST * effective < depth * wanted
            aim = least if is_short else wanted
            if depth >= DEEPEST or effective >= aim:
                # Thinned, light draws cost a little precision and save most of the summing.
                lightest = total / min(3 * effective, 2 * wanted)
                draws, kept, outputs, misfit = _thin(
                    weights, misfits, tiles, lightest, self.outputs
                )
                points = partial(self._points, draws, shift)
                evidence = constant + float(top) + np.log(total)
                yield single_trace.Answer(
                    points, outputs, kept, evidence, 1 / (kept @ kept), apart + misfit, self.status
                )
                if effective < wanted or (depth >= DEEPEST and effective < 1.5 * wanted):
                    return
                aim = wanted = 2.5 * wanted
            depth = min(max(SPARE * depth * aim / effective, depth), DEEPEST)

    def _points(self, draws: np.ndarray, shift: np.ndarray) -> np.ndarray:
        return self.points[draws] - shift


def widening(movable: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """The symmetric matrix that stretches points by `widths` along the `movable` directions."""
    return np.eye(len(movable)) + movable * (widths - 1) @ movable.T


def _principal_axes(synthetics: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Their centre, and the axes along which they spread, widest first."""
    centre = synthetics.mean(axis=0)
    variances, axes = np.linalg.eigh((synthetics - centre).T @ (synthetics - centre))
    count = max(1, int((variances > FLAT**2 * len(synthetics)).sum()))
    return centre, axes[:, ::-1][:, :count].copy()


def _split(rows: np.ndarray) -> np.ndarray:
    """The draws of each leaf. Every node is halved across the row in which it spreads most."""
    order = np.arange(rows.shape[1], dtype=np.int32)[None]
    while (size := order.shape[1]) > LEAF:
        widest = rows[:, order[:, :: size // 32]].var(axis=2).argmax(axis=0)
        halves = np.argpartition(rows[widest[:, None], order], size // 2, axis=1)
        order = np.take_along_axis(order, halves, axis=1).reshape(-1, size // 2)
    return order


@njit
def _reach(leaves: np.ndarray, boxes: np.ndarray, target: np.ndarray) -> tuple:
    """How many tiles of each leaf are worth a first reading, and a heavy log weight.

    That rests on a bound of the leaf's weights, and not on its draws, so it adds no bias.
    """
    bounds = boxes[1, -1].copy()
    for row in range(target.size):
        value = target[row]
        low = boxes[0, row]
        high = boxes[1, row]
        for leaf in range(bounds.size):
            gap = max(low[leaf] - value, value - high[leaf], np.float32(0))
            bounds[leaf] -= np.float32(0.5) * gap * gap
    top = np.float32(-np.inf)
    left = bounds.copy()
    column = np.empty(TILE, np.float32)
    for _ in range(min(FIRST_LEAVES, bounds.size)):
        best = left.argmax()
        left[best] = -np.inf
        for tile in leaves[best]:
            column[:] = 0
            _add_squares(tile, target, 0, target.size, column)
            for n in range(TILE):
                top = max(top, tile[-1, n] - np.float32(0.5) * column[n])
    return np.exp(np.minimum(bounds - top + np.float32(1), np.float32(0))), top


@inner
def _add_squares(
    tile: np.ndarray, target: np.ndarray, first: int, last: int, sums: np.ndarray
) -> None:
    for row in range(first, last):
        value = target[row]
        for n in range(sums.size):
            sums[n] += (tile[row, n] - value) * (tile[row, n] - value)


@njit
def _weigh(
    leaves: np.ndarray, reach: np.ndarray, depth: float, target: np.ndarray, axes: int, top: float
) -> tuple:
    """The product: log weights less `top`, misfits, and how many tiles of each leaf were read.

    A leaf's share of tiles is rounded up or down as if by chance, and its weights make up for it.
    """
    shares = np.minimum(reach * depth, TILES)
    tiles = np.empty(reach.size, np.int64)
    for i in range(reach.size):
        tiles[i] = int(shares[i] + i * GOLDEN % 1)
    count = TILE * tiles.sum()
    weights = np.empty(count, np.float32)
    misfits = np.empty(count, np.float32)
    start = 0
    sums = np.empty(leaves.shape[3], np.float32)
    for leaf in np.flatnonzero(tiles):
        level = np.float32(np.log(TILES / shares[leaf]) - top)
        for j in range(tiles[leaf]):
            tile = leaves[leaf, j]
            sums[:] = 0
            _add_squares(tile, target, 0, axes, sums)
            for n in range(sums.size):
                misfits[np.uint64(start + n)] = sums[n]
            _add_squares(tile, target, axes, target.size, sums)
            for n in range(sums.size):
                weights[np.uint64(start + n)] = tile[-1, n] + level - np.float32(0.5) * sums[n]
            start += TILE
    for n in range(count):  # so that neither a weight nor its square leaves float32's range
        weights[n] = min(max(weights[n], np.float32(-40)), np.float32(35))
    return weights, misfits, tiles


@njit
def _thin(
    weights: np.ndarray, misfits: np.ndarray, tiles: np.ndarray, least: float, outputs: np.ndarray
) -> tuple:
    """Draws heavier than `least`, and a systematic sample of the rest at that weight.

    It returns their numbers, their weights, their outputs and the mean misfit.
    """
    draws = np.empty(weights.size + 1, np.int32)
    places = np.empty(weights.size + 1, np.int32)
    count = np.uint64(0)
    place = np.uint64(0)
    running = 0.5
    per_weight = 1 / least
    for i in np.flatnonzero(tiles):
        for n in range(TILE * tiles[i]):
            draws[count] = LEAF * i + n
            places[count] = place
            running += min(weights[place] * per_weight, 1.0)
            count = np.uint64(np.int64(running))
            place = place + np.uint64(1)
    kept = np.empty(count)
    found = np.empty((outputs.shape[1], np.int64(count)))
    misfit = 0.0
    for n in range(kept.size):
        kept[n] = max(weights[places[n]], least)
        misfit += kept[n] * misfits[places[n]]
        for row in range(len(found)):
            found[row, n] = outputs[draws[n], row]
    total = kept.sum()
    return draws[: kept.size], kept / total, found, misfit / total
