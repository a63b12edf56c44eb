"""How uncertain the targets are, as one number, and how a measurement changes it.

A measurement with noise-whitened row g takes the targets' covariance S to S - u u' / s, where
u = T C g' and s = 1 + g C g'. A negative s puts back a measurement that is taken away.
"""

import numpy as np
from scipy import linalg

BISECTIONS = 52


class Criterion:
    """A function of the targets' covariance S that needs its eigenvalues."""

    def __init__(self, covariance: np.ndarray) -> None:
        self.covariance = covariance
        self.values, self.vectors = linalg.eigh(covariance)

    @property
    def value(self) -> float:
        """The criterion at S."""
        raise NotImplementedError

    def benefit(self, u: np.ndarray, s: np.ndarray) -> np.ndarray:
        """The fall in value from each row alone."""
        raise NotImplementedError

    def slope(self, rows: np.ndarray) -> np.ndarray:
        """The product rows @ d(value)/dS."""
        raise NotImplementedError


class Determinant(Criterion):
    """D: log det S, over the directions that vary at all."""

    def __init__(self, covariance: np.ndarray) -> None:
        # Scaled, so that targets in very different units do not pass for dependent ones.
        sd = np.sqrt(covariance.diagonal().clip(1e-300))
        super().__init__(covariance / np.outer(sd, sd))
        kept = self.values > 1e-13 * self.values[-1]
        self.whiten = self.vectors[:, kept] / np.sqrt(self.values[kept]) / sd[:, None]
        self.is_singular = not kept.all()
        self.covariance = covariance
        self._value = np.log(self.values[kept]).sum() + 2 * np.log(sd).sum()

    @property
    def value(self) -> float:
        return float(self._value)

    def benefit(self, u: np.ndarray, s: np.ndarray) -> np.ndarray:
        return -np.log((1 - ((u @ self.whiten) ** 2).sum(axis=1) / s).clip(1e-300))

    def slope(self, rows: np.ndarray) -> np.ndarray:
        return rows @ self.whiten @ self.whiten.T


class Eigenvalue(Criterion):
    """E: the largest eigenvalue of S."""

    @property
    def value(self) -> float:
        return float(self.values[-1])

    def benefit(self, u: np.ndarray, s: np.ndarray) -> np.ndarray:
        """By bisection: the new largest eigenvalue is the root of sum z^2 / (old - root) = s.

        The sum is over the old eigenvalues, and z holds u's components along their vectors.
        """
        weights = (u @ self.vectors) ** 2 / s[:, None]
        gaps = self.values - self.values[-1]
        reach = weights.sum(axis=1)
        reach = np.minimum(reach, -gaps[-2]) if gaps.size > 1 else reach
        near = np.zeros(len(u))
        far = reach
        with np.errstate(all="ignore"):
            for _ in range(BISECTIONS):
                fall = (near + far) / 2
                further = (weights / (gaps + fall[:, None])).sum(axis=1) > 1
                near = np.where(further, fall, near)
                far = np.where(further, far, fall)
        return near

    def slope(self, rows: np.ndarray) -> np.ndarray:
        return np.outer(rows @ self.vectors[:, -1], self.vectors[:, -1])
