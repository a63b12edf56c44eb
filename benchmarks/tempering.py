"""Our SMC against PyMC's as the unknowns multiply, on evidence that has a closed form."""

import time

import numpy as np
import pymc as pm
from scipy import special, stats

from benchmarks._peers import CHAINS, STOCK
from geozoo._progress import Progress
from geozoo.inference.samplers import posterior_of
from geozoo.inference.settings import Settings
from geozoo.inference.targets import Target
from geozoo.ops.pymc_internals import quietly
from validation.common import publish, table

SIZES, PARTICLES, NOISE = (4, 15, 40, 80), 1000, 0.1


def blurred(size):
    """A synthetic profile seen through a Gaussian blur, and its exact log evidence."""
    rng, at = np.random.default_rng(size), np.arange(size)
    blur = np.exp(-0.5 * (at[:, None] - at) ** 2)
    data = rng.normal(blur @ rng.standard_normal(size), NOISE)
    with pm.Model() as model:
        pm.Normal("data", blur @ pm.Normal("profile", shape=size), NOISE, observed=data)
    covariance = blur @ blur.T + NOISE**2 * np.eye(size)
    return model, stats.multivariate_normal(cov=covariance).logpdf(data)


def by_geozoo(model):
    target, rng = Target(model), np.random.default_rng(1)
    return lambda count: posterior_of(
        target, Settings("smc", count, CHAINS, 0.85), rng, Progress(False)
    )


def by_pymc(model):
    return lambda count: pm.sample_smc(count, chains=CHAINS, model=model, **STOCK)


def cells(sample, exact):
    with quietly():
        sample(200)  # compiles
        start = time.process_time()
        stages = sample(PARTICLES)["sample_stats"]["log_marginal_likelihood"].values
    seconds = time.process_time() - start
    runs = np.array([np.hstack(list(run))[-1] for run in stages.reshape(CHAINS, -1)], float)
    error = special.logsumexp(runs) - np.log(CHAINS) - exact
    return f"{error:+.2f} +- {runs.std(ddof=1) / np.sqrt(CHAINS):.2f}", f"{seconds:.1f}"


def row(size):
    model, exact = blurred(size)
    found = size, *cells(by_geozoo(model), exact), *cells(by_pymc(model), exact)
    print(*found, sep=" | ", flush=True)
    return found


if __name__ == "__main__":
    publish(
        __file__,
        "SMC: ours against PyMC's, by size",
        "A synthetic profile is recovered from a blurred copy, so the evidence has a closed form. "
        f"Each sampler makes {CHAINS} runs of {PARTICLES:,} particles. The error is in the log "
        "evidence, with the standard error of the runs. Times are processor seconds, once the "
        "compiled code is cached.",
        table(
            ("Unknowns", "Our error", "Our time", "PyMC's error", "PyMC's time"), *map(row, SIZES)
        ),
    )
