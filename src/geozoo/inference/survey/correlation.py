"""How far the geology and the noise stay alike, from the maps themselves."""

import numpy as np
from scipy import special
from scipy.spatial.distance import pdist

LEAST_PAIRS = 30
STRUCTURED = 0.3  # the least correlation of neighbours that shows any geology


def independent(points: np.ndarray, values: np.ndarray) -> float:
    """How many independent values these are worth, if their correlation is exponential."""
    if values.size < 4 or not values.std():
        return 1.0
    apart = pdist(points)
    order = np.argsort(apart, kind="stable")
    halves = pdist(values[:, None], "sqeuclidean")[order] / 2 / values.var()
    edges = np.unique(np.geomspace(values.size, apart.size, 20).astype(int))
    lags, alike = (
        np.add.reduceat(part, np.r_[0, edges[:-1]]) / np.diff(np.r_[0, edges])
        for part in (apart[order], 1 - halves)
    )
    # Noise lowers the correlation of neighbours, and makes their geology no more independent.
    level = (alike[0] if alike[0] > STRUCTURED / 2 else 1) * np.exp(-1)
    length = _falls_to(np.r_[0, lags], np.r_[1, alike], level) or apart.max()
    return values.size**2 / (values.size + 2 * np.exp(-apart / length).sum())


def geology_length(net: np.ndarray, spacings: np.ndarray) -> float | None:
    """The distance at which a map's correlation falls to 1/e of its neighbours', if it does.

    Along the two axes it is their geometric mean.
    """
    lengths = []
    for lags, alike in _correlograms(net, spacings):
        if alike[0] > STRUCTURED:
            found = _falls_to(lags, alike, alike[0] * np.exp(-1))
            lengths.append((found or lags[-1], bool(found)))
    if not any(is_found for _, is_found in lengths):
        return None
    return float(np.exp(np.log([length for length, _ in lengths]).mean()))


def noise_length(p_values: np.ndarray, spacings: np.ndarray) -> float:
    """From the map of the fit. Misfits are squares, so their correlation dies twice as fast."""
    scores = special.ndtri(p_values.clip(1e-4, 1 - 1e-4))
    least = max(0.15, 3 / np.sqrt(max(np.isfinite(scores).sum(), 1)))
    lengths = []
    for lags, alike in _correlograms(scores, spacings):
        is_clear = np.minimum.accumulate(alike) > least
        lengths.append((-2 * lags / np.log(alike.clip(least, 0.99)))[is_clear].max(initial=0))
    return float(np.mean(lengths or [0]))


def _correlograms(grid: np.ndarray, spacings: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Lags in metres and correlations, out to half of each axis that is long enough."""
    known = grid[np.isfinite(grid)]
    if known.size < LEAST_PAIRS or not known.std():
        return []
    found = []
    for values, spacing in zip((grid, grid.T), spacings, strict=True):
        rows = []
        for lag in np.unique(np.geomspace(1, max(len(values) // 2, 1), 30).astype(int)):
            steps = (values[lag:] - values[:-lag]).ravel()
            if (steps := steps[np.isfinite(steps)]).size >= LEAST_PAIRS:
                rows.append((lag * spacing, 1 - np.mean(steps**2, dtype=float) / 2 / known.var()))
        if len(rows) > 2:
            found.append(tuple(np.transpose(rows)))
    return found


def _falls_to(lags: np.ndarray, alike: np.ndarray, level: float) -> float | None:
    """The first lag at which the correlation is down to this level."""
    if not (below := np.flatnonzero(alike < level)).size:
        return None
    pair = [below[0], below[0] - 1]
    return float(np.interp(level, alike[pair], lags[pair]))
