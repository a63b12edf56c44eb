"""Our samplers and the stock ones, each as a function from a model to its draws and their cost.

The cost is processor time, with warm-up counted and compiling not.
"""

import time
import warnings
from dataclasses import dataclass

import numpy as np
import nutpie
import pymc as pm

from geozoo._progress import Progress
from geozoo.inference.convergence import figures
from geozoo.inference.marginalisation import marginalised
from geozoo.inference.samplers import posterior_of
from geozoo.inference.settings import Settings
from geozoo.inference.targets import Target
from geozoo.ops.graphs import copied
from geozoo.ops.pymc_internals import quietly

CHAINS = 4
STOCK = {"cores": 1, "progressbar": False, "compute_convergence_checks": False, "random_seed": 1}


@dataclass
class Run:
    """`draws` are shaped (value, chain, draw)."""

    draws: np.ndarray
    seconds: float
    divergences: int

    def __post_init__(self):
        self.draws = self.draws[np.ptp(self.draws, axis=(1, 2)) > 0]
        rhat, self.ess, _ = figures(self.draws)
        self.rhat, self.mean = rhat.max(), self.draws.mean(axis=(1, 2))
        self.error = self.draws.std(axis=(1, 2)) / np.sqrt(self.ess)

    def errors_from(self, other):
        """The largest gap between two runs' means, in Monte Carlo errors."""
        return (np.abs(self.mean - other.mean) / np.hypot(self.error, other.error)).max()


def timed(function, names, overhead=0.0):
    start = time.process_time()
    with quietly():
        warnings.simplefilter("ignore")
        idata = function()
    seconds = time.process_time() - start - overhead
    arrays = [idata["posterior"][name].values for name in names]
    draws = np.concatenate([one.reshape(*one.shape[:2], -1) for one in arrays], axis=-1)
    stats = idata.get("sample_stats", {})
    divergences = int(stats["diverging"].sum()) if "diverging" in stats else 0
    return Run(np.moveaxis(draws, -1, 0).astype(float), seconds, divergences)


def ours(model, names, method, draws=None):
    target = Target(model)
    marginalised(target).density(marginalised(target).start)
    marginalised(target).result(marginalised(target).start[None, None])
    settings, rng = Settings(method, draws, CHAINS, 0.85), np.random.default_rng(1)
    return timed(lambda: posterior_of(target, settings, rng, Progress(False)), names)


def by_nutpie(model, names, adaptations, draws=1000):
    """A run for each of nutpie's mass matrices, by name."""
    compiled = nutpie.compile_pymc_model(model, var_names=names)
    options = {"chains": CHAINS, "draws": draws, "seed": 1, "progress_bar": False}
    return {
        f"nutpie, {one.replace('_', ' ')}": timed(
            lambda one=one: nutpie.sample(compiled, adaptation=one, save_warmup=False, **options),
            names,
        )
        for one in adaptations
    }


def by_pymc(model, names, sampler, draws, **options):
    """PyMC compiles in every call, so the time of a tiny run from a warm cache is taken off."""
    if sampler is pm.sample_smc:  # it would start every particle at an initial value, and fail
        model = copied(model)
        model.rvs_to_initial_values.update(dict.fromkeys(model.free_RVs))
    tiny = {"tune": 0} if sampler is pm.sample else {"threshold": 0.0}
    with quietly():
        warnings.simplefilter("ignore")
        for _ in range(2):
            start = time.process_time()
            sampler(50, model=model, chains=1, **STOCK, **options, **tiny)
            overhead = time.process_time() - start
    return timed(
        lambda: sampler(draws, model=model, chains=CHAINS, **STOCK, **options), names, overhead
    )
