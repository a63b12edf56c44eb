"""Importance sampling from a Laplace approximation at each mode, refitted to its own weights."""

import numpy as np
from scipy import special, stats

from geozoo.inference import gaussians, modes
from geozoo.inference.targets import Target

STARTS = 12
REFITS = 3


def weighted_draws(
    target: Target, draws: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Rows and their log weights. The mean weight estimates the evidence.

    The last draws are fresh, so refitting adds no bias.
    """
    peaks = modes.find(
        target.density, [target.start, *target.prior_vectors(STARTS, rng), *target.leads]
    )
    masses = 0.9 * special.softmax([mass for mass, _ in peaks]) + 0.1 / len(peaks)
    centres, shapes = [g.mean for _, g in peaks], [g.root @ g.root.T for _, g in peaks]
    nu = max(
        8, target.size
    )  # heavier tails than a Gaussian's, without wasting draws in many dimensions
    for round_ in range(REFITS + 1):
        counts = rng.multinomial(draws if round_ == REFITS else max(draws // 4, 50), masses)
        parts = [_Student(c, s, nu) for c, s in zip(centres, shapes, strict=True)]
        points = np.concatenate([part.draw(n, rng) for part, n in zip(parts, counts, strict=True)])
        joint = np.log(masses)[:, None] + [part.logpdf(points) for part in parts]
        proposal = special.logsumexp(joint, axis=0)
        found = np.nan_to_num(target.density.batch(points)[0] - proposal, nan=-np.inf)
        owned = special.softmax(found) * np.exp(joint - proposal) + 1e-300
        masses = 0.9 * owned.sum(axis=1) / owned.sum() + 0.1 / len(masses)
        for i, weights in enumerate(owned / owned.sum(axis=1, keepdims=True)):
            # A covariance takes many effective draws to improve on.
            effective = 1 / (weights**2).sum()
            trust = effective / (effective + target.size**2)
            centres[i] = centres[i] + trust * (weights @ points - centres[i])
            offsets = points - centres[i]
            shapes[i] = shapes[i] + trust * ((offsets.T * weights) @ offsets - shapes[i])
    return points, found


class _Student(gaussians.Gaussian):
    """A multivariate Student-t with `nu` degrees of freedom, and the scale matrix `shape`."""

    def __init__(self, centre: np.ndarray, shape: np.ndarray, nu: float) -> None:
        super().__init__(centre, np.linalg.cholesky(shape))
        self.nu = nu

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        stretch = np.sqrt(self.nu / rng.chisquare(self.nu, (count, 1)))
        return self.mean + (super().draw(count, rng) - self.mean) * stretch

    def logpdf(self, vectors: np.ndarray) -> np.ndarray:
        standard = stats.multivariate_t(np.zeros(self.mean.size), df=self.nu)
        return standard.logpdf(self.whiten(vectors)) - np.linalg.slogdet(self.root)[1]
