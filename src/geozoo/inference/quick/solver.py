"""Conditioning on data = A x + noise, for independent Gaussian x, without their covariance K.

It is solved by conjugate gradients, for many columns at once. Each may have variances of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse, spatial

from geozoo._cores import cores, in_threads
from geozoo._interrupts import raise_if_pressed
from geozoo.inference.conditioning import Conditioning
from geozoo.ops.separable import Matrix

TOLERANCE = 0.05  # the RMS of what is left of each group of data, in its noise
MOST_STEPS = 300
TINY = 1e-30
COLUMNS_AT_ONCE = 16
DENSE_COLUMNS = 128
NEIGHBOURS = 30
PRIOR_DRAWS = 256
ROWS_AT_ONCE = 256
FAINTEST = 0.2  # of a pattern, in the variance of all else along it
STRONGEST = 1e4  # beyond which single precision would lose what is left

type Inverse = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Solution:
    weights: np.ndarray  # K^-1 times the residuals
    slopes: np.ndarray  # A' times those. Times a variance, that is an unknown's change.
    steps: int


@dataclass(frozen=True, eq=False)
class System:
    """`inverse` is roughly K^-1. Each of the `groups` of data is solved to the `tolerance`."""

    design: Matrix
    inverse: Inverse
    groups: list[slice]
    tolerance: float

    def solve(
        self,
        variances: np.ndarray,
        noise: np.ndarray,
        residuals: np.ndarray,
        guess: np.ndarray | None,
    ) -> Solution:
        """`variances` and `noise` have one column, or one for each of the residuals'."""
        width = DENSE_COLUMNS if isinstance(self.design, np.ndarray) else COLUMNS_AT_ONCE

        def of_part(first: int) -> Solution:
            def own(values: np.ndarray) -> np.ndarray:
                part = values if values.shape[1] == 1 else values[:, first : first + width]
                return np.array(part, residuals.dtype, order="C")

            start = None if guess is None else own(guess)
            return self._descend(own(variances), own(noise), own(residuals), start)

        parts = in_threads(of_part, range(0, residuals.shape[1], width))
        return Solution(
            np.hstack([one.weights for one in parts]),
            np.hstack([one.slopes for one in parts]),
            max(one.steps for one in parts),
        )

    def _descend(
        self, variances: np.ndarray, noise: np.ndarray, left: np.ndarray, guess: np.ndarray | None
    ) -> Solution:
        """The slopes are summed along with the weights, or single precision would lose them."""
        design = self.design
        weights = np.zeros_like(left)
        slopes = np.zeros((len(variances), left.shape[1]), left.dtype)
        if guess is not None:
            weights = guess
            slopes = design.T @ guess
            left -= design @ (variances * slopes) + noise * guess
        direction = np.zeros_like(left)
        before = np.ones(left.shape[1], left.dtype)
        for step in range(MOST_STEPS):
            raise_if_pressed()
            misfit = left**2 / noise
            if not max(misfit[rows].mean() for rows in self.groups) > self.tolerance**2:
                return Solution(weights, slopes, step)
            eased = self.inverse(left)
            size = np.einsum("ij,ij->j", left, eased).clip(TINY)
            direction = eased + size / before * direction
            before = size
            felt = design.T @ direction
            effect = design @ (variances * felt) + noise * direction
            length = size / np.einsum("ij,ij->j", direction, effect).clip(TINY)
            weights += length * direction
            felt *= length
            slopes += felt
            left -= length * effect
        return Solution(weights, slopes, MOST_STEPS)


def columns_at_once(room: int) -> int:
    """As many as there is room for, but enough to keep every core at work."""
    least = COLUMNS_AT_ONCE * cores()
    return max(1, room // least) * least


def times(design: Matrix, columns: np.ndarray) -> np.ndarray:
    """`design @ columns`, a few at a time on all the cores."""
    if isinstance(design, np.ndarray):
        return design @ columns

    def of_part(first: int) -> np.ndarray:
        return design @ np.ascontiguousarray(columns[:, first : first + COLUMNS_AT_ONCE])

    return np.hstack(in_threads(of_part, range(0, columns.shape[1], COLUMNS_AT_ONCE)))


def exact_inverse(scaled: np.ndarray, noise: np.ndarray) -> Inverse:
    """For few data. Each column of the design is `scaled` by its unknown's sd."""
    whitening = Conditioning.on(scaled @ scaled.T + np.diag(noise)).whitening
    return lambda columns: whitening.T @ (whitening @ columns)


def earlier_neighbours(points: np.ndarray, groups: list[slice]) -> np.ndarray:
    """For each datum, its nearest among those before it in a random order, and then itself.

    The first few have far neighbours, so every scale is linked. Short rows are filled with -1.
    """
    rng = np.random.default_rng(0)
    order = np.concatenate([rng.permutation(np.arange(len(points))[rows]) for rows in groups[::-1]])
    placed = points[order]
    found = np.full((len(points), NEIGHBOURS), -1)
    first = 1
    while first < len(points):
        last = min(len(points), first + max(1, first // 8))
        count = min(NEIGHBOURS, first)
        nearest = spatial.KDTree(placed[:last]).query(
            placed[first:last], min(last, 2 * NEIGHBOURS)
        )[1]
        is_later = nearest >= np.arange(first, last)[:, None]
        best = np.argsort(is_later, axis=1, kind="stable")[:, :count]
        chosen = np.take_along_axis(np.where(is_later, -1, order[nearest]), best, axis=1)
        found[order[first:last], :count] = chosen
        first = last
    return np.column_stack([found, np.arange(len(points))])


def sparse_whitening(
    drawn: Callable[[np.random.Generator, int], np.ndarray],
    noise: np.ndarray,
    neighbours: np.ndarray,
    rng: np.random.Generator,
) -> sparse.csr_array:
    """Vecchia's approximation: each datum less its regression on its neighbours, over its sd.

    The regression is over prior draws of the data without noise, which `drawn` gives as columns.
    """
    streams = rng.spawn(PRIOR_DRAWS // COLUMNS_AT_ONCE)
    draws = np.hstack(in_threads(lambda stream: drawn(stream, COLUMNS_AT_ONCE), streams))
    draws = np.vstack([draws, np.zeros(PRIOR_DRAWS, np.float32)])  # for the neighbour -1
    diagonal = np.arange(neighbours.shape[1])

    def regressed(first: int) -> np.ndarray:
        rows = neighbours[first : first + ROWS_AT_ONCE]
        local = draws[rows].astype(float)
        covariance = local @ local.mT / PRIOR_DRAWS
        covariance[:, diagonal, diagonal] += noise[rows]
        weights = np.linalg.solve(covariance, (diagonal == diagonal[-1]).astype(float))
        return weights / np.sqrt(weights[:, -1:])

    entries = np.vstack(in_threads(regressed, range(0, len(neighbours), ROWS_AT_ONCE)))
    starts = np.arange(len(neighbours) + 1, dtype=np.int32) * diagonal.size
    parts = entries.astype(np.float32).ravel(), neighbours.clip(0).astype(np.int32).ravel(), starts
    return sparse.csr_array(parts, (len(neighbours), len(neighbours)))


def with_patterns(whitening: sparse.csr_array, patterns: list[np.ndarray]) -> Inverse:
    """The inverse once these whitened columns are added to the covariance, by Woodbury's rule."""
    columns = np.hstack([np.zeros((whitening.shape[0], 0)), *patterns])
    power, turn = np.linalg.eigh(columns.T @ columns)
    is_felt = power > FAINTEST
    shrink = 1 / (1 + power[is_felt].clip(max=STRONGEST))
    taken = (columns @ (turn[:, is_felt] * np.sqrt((1 - shrink) / power[is_felt]))).astype("f4")

    def inverse(residuals: np.ndarray) -> np.ndarray:
        white = whitening @ residuals
        return whitening.T @ (white - taken @ (taken.T @ white))

    return inverse
