"""Sand down a trace, by weighing every sequence of facies in each 20 ms.

A sequence's likelihood takes the rock outside its block as Gaussian, with the chain's own mean and
covariance. It is then the ratio of a Gaussian posterior to its prior, and is linear in the trace.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np
from scipy import linalg, special

from geozoo.models.impedance import facies as chain
from geozoo.models.impedance.facies import Facies
from geozoo.models.impedance.logs import CELL
from geozoo.models.impedance.setup import Linear, Setup
from geozoo.physics import reflection

BLOCK = 10  # cells


@cache
def sequences(cells: int) -> np.ndarray:
    """Every row of this many 0s and 1s."""
    return np.array(list(product((0.0, 1.0), repeat=cells)))


@dataclass(frozen=True, eq=False)
class Block:
    """A sequence s has log chance `log_prior + s @ (gain @ data) + offset`, but for a constant."""

    time: np.ndarray
    log_prior: np.ndarray
    gain: np.ndarray
    offset: np.ndarray
    metres: float  # of sand in one cell

    def chances(self, data: np.ndarray | None) -> np.ndarray:
        """Of each sequence, for each row of data. With none, the prior's."""
        if data is None:
            return np.exp(self.log_prior)[None]
        options = sequences(self.time.size).T.astype(data.dtype)
        chances = (data @ self.gain.T.astype(data.dtype)) @ options
        chances += (self.log_prior + self.offset).astype(data.dtype)
        chances -= chances.max(axis=1, keepdims=True)
        np.exp(np.maximum(chances, -60, out=chances), out=chances)
        return np.divide(chances, chances.sum(axis=1, keepdims=True), out=chances)


@dataclass(frozen=True, eq=False)
class SandInterval:
    """The blocks of one interval, and the correlation of their sand before and after the data."""

    blocks: list[Block]
    prior_correlation: np.ndarray
    correlation: np.ndarray
    vp_spread: float

    @classmethod
    def of(cls, setup: Setup, facies: Facies, top: float, base: float) -> "SandInterval":
        time, count = setup.time, max(round((base - top) / CELL), 1)
        cells = np.abs(time - top - CELL / 2).argmin() + np.arange(count)
        sand = moments_of_cells(setup, facies, cells)
        before = sand.prior_covariance
        after = sand.covariance
        parts = np.array_split(np.arange(count), -(-count // BLOCK))
        blocks = []
        for part in parts:
            own = np.ix_(part, part)
            middle = float(time[cells[part]].mean())
            apart = sequences(part.size) - sand.prior_mean[part]
            precision = linalg.inv(after[own])
            curvature = precision - linalg.inv(before[own])
            pull = precision @ sand.gain[part]
            offset = -apart @ pull @ sand.expected - 0.5 * (apart @ curvature * apart).sum(axis=1)
            prior = chain.log_prior(facies, middle, sequences(part.size))
            metres = float(reflection.thickness(CELL, chain.at(facies, "vp", middle)))
            blocks.append(Block(time[cells[part]], prior, pull, offset, metres))
        sums = linalg.block_diag(*(np.ones(part.size) for part in parts))
        totals = (_correlation(sums @ matrix @ sums.T) for matrix in (before, after))
        return cls(blocks, *totals, facies.vp_spread)  # type: ignore[call-arg, arg-type]

    @property
    def time(self) -> np.ndarray:
        return np.concatenate([block.time for block in self.blocks])

    def probability(self, data: np.ndarray | None) -> np.ndarray:
        """Of sand in each cell, for each row of data."""
        chances = ((block.chances(data), sequences(block.time.size)) for block in self.blocks)
        return np.hstack([chance @ options.astype(chance.dtype) for chance, options in chances])

    def moments(self, data: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """The mean and sd of net sand in metres, for each row of data."""
        means, sds = [], []
        for block in self.blocks:
            metres = block.metres * sequences(block.time.size).sum(axis=1)
            mean, square = (block.chances(data) @ np.column_stack([metres, metres**2])).T
            means.append(mean)
            sds.append(np.sqrt((square - mean**2).clip(0)))
        mean, sd = np.sum(means, axis=0), np.transpose(sds)
        variance = (sd @ self._joined(data) * sd).sum(axis=1)
        return mean, np.sqrt(variance + self.vp_spread**2 * (variance + mean**2))

    def draws(self, data: np.ndarray | None, count: int, rng: np.random.Generator) -> np.ndarray:
        """Of net sand in metres at one trace. A Gaussian copula joins the blocks."""
        joined = self._joined(data)
        ranks = special.ndtr(rng.multivariate_normal(np.zeros(len(joined)), joined, count))
        total = np.zeros(count)
        for block, rank in zip(self.blocks, ranks.T, strict=True):
            size, chances = block.time.size, block.chances(None if data is None else data[None])[0]
            by_count = np.bincount(sequences(size).sum(axis=1).astype(int), chances)
            cells = np.searchsorted(by_count.cumsum(), rank).clip(0, size)
            # Real beds do not end on the cells' edges.
            total += block.metres * (cells + (cells % size > 0) * rng.uniform(-0.5, 0.5, count))
        return total * rng.lognormal(-(self.vp_spread**2) / 2, self.vp_spread, count)

    def _joined(self, data: np.ndarray | None) -> np.ndarray:
        return self.prior_correlation if data is None else self.correlation


def moments_of_cells(setup: Setup, facies: Facies, cells: np.ndarray) -> Linear:
    """The posterior of sand in these cells, as if it were Gaussian."""
    time = setup.time
    contrast = chain.at(facies, "contrast", time)
    share = chain.mean_share(facies, time)
    between = chain.covariance(facies, time)
    return setup.condition(
        facies.scatter.mean(time) + contrast * share,
        facies.scatter.covariance(time) + np.outer(contrast, contrast) * between,
        values_mean=share[cells],
        values_covariance=between[np.ix_(cells, cells)],
        cross=between[cells] * contrast,
    )


def _correlation(covariance: np.ndarray) -> np.ndarray:
    sd = np.sqrt(covariance.diagonal())
    return covariance / np.outer(sd, sd)
