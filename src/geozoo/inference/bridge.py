"""Meng and Wong's optimal bridge, with Fruhwirth-Schnatter's error."""

import numpy as np
from scipy import special

from geozoo.inference import convergence


def log_mass(at_draws: np.ndarray, at_proposals: np.ndarray) -> tuple[float, float, float]:
    """The log integral of a density, its error, and how many proposals overlap the density.

    The arguments are the log of the density over a proposal's: at the density's own draws, shaped
    (chain, draw), and at the proposal's.
    """
    offset = np.log(at_draws.size / at_proposals.size)
    value = float(np.median(at_draws))
    for _ in range(1000):
        over = special.expit(at_proposals - value + offset)
        under = special.expit(value - at_draws - offset)
        change = np.log(max(over.mean(), 1e-300) / max(under.mean(), 1e-300)) - offset
        value += change
        if abs(change) < 1e-9:
            break
    effective = convergence.ess(under[None])[0] if np.ptp(under) else under.size
    with np.errstate(invalid="ignore", divide="ignore"):
        variance = (
            over.var() / over.mean() ** 2 / over.size + under.var() / under.mean() ** 2 / effective
        )
    return float(value), float(np.sqrt(variance)), float(over.sum())
