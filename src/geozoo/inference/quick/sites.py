"""Gaussian stand-ins for terms of the density that are not Gaussian, by expectation propagation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from geozoo.inference.quick.line import HERMITE, NODES

REACH = np.linspace(-6, 6, 49)[:, None]  # in sds
WIDEST = 50  # a stand-in's variance, over that of all the other terms


@dataclass(frozen=True, eq=False)
class Sites:
    """Independent Gaussians."""

    mean: np.ndarray
    variance: np.ndarray

    def towards(self, other: "Sites", share: float) -> "Sites":
        """Part of the way, in precision and in precision times mean."""
        own, new = (1 - share) / self.variance, share / other.variance
        return Sites((own * self.mean + new * other.mean) / (own + new), 1 / (own + new))

    def __getitem__(self, rows: slice) -> "Sites":
        return Sites(self.mean[rows], self.variance[rows])


def averaged(log_term: Callable[[np.ndarray], np.ndarray], now: Sites, widest: float) -> Sites:
    """The Gaussians with the term's mean slope and curvature over `now`, but none too wide."""
    sd = np.sqrt(now.variance)
    _, slope, curvature = HERMITE @ log_term(now.mean + sd * NODES[:, None])
    variance = 1 / (-curvature / now.variance).clip(1 / widest)
    return Sites(now.mean + variance * slope / sd, variance)


def matched(log_term: Callable[[np.ndarray], np.ndarray], now: Sites, others: Sites) -> Sites:
    """The Gaussians that, with all the `others`, give the mean and variance that the term does.

    `now` is the present posterior, about which the term is looked at most closely.
    """
    nodes = np.vstack([one.mean + np.sqrt(one.variance) * REACH for one in (now, others)])
    nodes.sort(axis=0)
    log_density = log_term(nodes) - (nodes - others.mean) ** 2 / others.variance / 2
    log_density = np.nan_to_num(log_density, nan=-np.inf, neginf=-1e300)
    mass = np.exp(log_density - log_density.max(axis=0)) * np.gradient(nodes, axis=0)
    mass /= mass.sum(axis=0)
    mean = (mass * nodes).sum(axis=0)
    variance = (mass * (nodes - mean) ** 2).sum(axis=0).clip(now.variance / WIDEST)
    gained = (others.variance / variance - 1).clip(1 / WIDEST)
    return Sites(mean + (mean - others.mean) / gained, others.variance / gained)
