"""Chains of any length in bounded memory."""

import numpy as np
import xarray as xr


class ThinnedChains:
    """Evenly spaced draws, at most `most` a chain. A divergence in between marks the next one."""

    def __init__(self, most: int) -> None:
        self.most, self.stride, self.length = most, 1, 0
        self.vectors: np.ndarray = np.zeros(0)
        self.stats = xr.Dataset()

    def make_room(self, draws: int) -> int:
        """Thin further if that many more would not fit. Returns a count that thins evenly."""
        while self.length + draws > self.most * self.stride:
            self.stride *= 2
            self.vectors, self.stats = thin(self.vectors, self.stats, 2)
        return draws + -draws % self.stride

    def add(self, vectors: np.ndarray, stats: xr.Dataset) -> None:
        """Append a run's draws, shaped (chain, draw, size), at the current thinning."""
        count = vectors.shape[1]
        vectors, stats = thin(vectors, stats, self.stride)
        if self.length:
            vectors = np.concatenate([self.vectors, vectors], axis=1)
            stats = xr.concat([self.stats, stats], "draw")
        self.vectors, self.stats = vectors, stats.assign_coords(draw=np.arange(vectors.shape[1]))
        self.length += count


def thin(vectors: np.ndarray, stats: xr.Dataset, stride: int) -> tuple[np.ndarray, xr.Dataset]:
    """One draw in `stride`, ending with the last."""
    kept = np.arange(vectors.shape[1] - 1, -1, -stride)[::-1]
    diverged = np.diff(stats["diverging"].values.cumsum(axis=1)[:, kept], axis=1, prepend=0) > 0
    stats = stats.isel(draw=kept).assign(diverging=(("chain", "draw"), diverged))
    return vectors[:, kept], stats.assign_coords(draw=np.arange(kept.size))
