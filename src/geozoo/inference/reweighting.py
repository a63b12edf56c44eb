"""Whether a posterior can be reweighted to forget some of its data, in place of a refit."""

from contextlib import suppress

import numpy as np
import xarray as xr

from geozoo.inference.convergence import PARETO_LIMIT
from geozoo.inference.targets import Target

LEAST_EFFECTIVE = 200
FINITE_VARIANCE = 0.5  # the Pareto k under which weights have a variance
NEARLY_EVEN = 0.9  # an effective share of the draws
PROBES = 300
WIDER = 1.5, 3.0
UNSEEN_NATS = 20


def weights_hold(weights: np.ndarray, pareto_k: float) -> bool:
    """Whether these weights, which sum to 1, can give the ends of an interval.

    A k under 0.7 serves for a mean. But hiding a datum widens its prediction, so the heavy weights
    lie in the tails, and unless they have a variance the interval comes out too narrow. A run that
    misses those tails also underestimates k, so its standard error is added. Nearly even weights
    are spared that, since their k is mostly noise.
    """
    effective = 1 / (weights**2).sum()
    if not (pareto_k < PARETO_LIMIT and effective > LEAST_EFFECTIVE):
        return False
    error = (1 + pareto_k) / np.sqrt(3 * np.sqrt(weights.size))  # k is fitted to 3 sqrt(n) weights
    return bool(pareto_k + error < FINITE_VARIANCE or effective > NEARLY_EVEN * weights.size)


def ruling_out(target: Target, idata: xr.DataTree, labels: dict[str, np.ndarray]) -> set[int]:
    """The groups of data that rule out models which the other data allow.

    The posterior has no draws there, so its weights cannot show what they lack. This looks beyond
    it: for a wall just outside its draws, and for a draw of the prior that only one group rejects.
    """
    rows = target.vectors(idata["posterior"].to_dataset()).reshape(-1, target.size)
    rows = rows[np.linspace(0, len(rows) - 1, PROBES).astype(int)]
    owners = np.concatenate([one.ravel() for one in labels.values()])
    groups = np.unique(owners)

    def densities(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Shaped (vector, group): each group's log likelihood, and the log density without it."""
        found = target.result(vectors[None])
        terms = {
            name: np.nan_to_num(one.values.reshape(len(vectors), -1), nan=-np.inf, neginf=-np.inf)
            for group in ("log_prior", "log_likelihood", "sample_stats")
            if group in found
            for name, one in found[group].data_vars.items()
        }
        hidden = np.hstack([terms.pop(name) for name in labels])
        kept = np.hstack(list(terms.values())).sum(axis=1, keepdims=True)
        own = np.column_stack([hidden[:, owners == group].sum(axis=1) for group in groups])
        bounded = own.clip(min=-1e9)  # so that one group can be taken from the total
        return own, kept + bounded.sum(axis=1, keepdims=True) - bounded

    own, rest = densities(rows)
    least = own.min(axis=0) - UNSEEN_NATS
    typical = np.quantile(rest, 0.05, axis=0)
    found = np.zeros(groups.size, bool)
    centre = rows.mean(axis=0)
    # A simulator may fail where the posterior never asked it, and a flat prior has no draws.
    with suppress(Exception):
        own, rest = densities(np.vstack([centre + k * (rows - centre) for k in WIDER]))
        found |= (np.isinf(own) & np.isfinite(rest)).any(axis=0)
        own, rest = densities(target.prior_vectors(PROBES, np.random.default_rng(0)))
        found |= ((own < least) & (rest > typical)).any(axis=0)
    return set(groups[found].tolist())
