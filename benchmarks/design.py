"""Ranking candidates: against pyEMU, against the bare matrix product, and with no room for C."""

import resource
import subprocess
import sys
import time

import numpy as np

from geozoo.workflows import Candidates, Design, Linearised
from validation.common import met, publish, seconds, table


def pyemu_variances(measured, offered, forecast, prior_sd, noise):
    """The forecast's variance with each candidate added, by Schur's complement."""
    import pyemu

    parameters = [f"p{i}" for i in range(measured.shape[1])]
    old, new = (
        [f"{kind}{i}" for i in range(len(rows))] for kind, rows in (("m", measured), ("c", offered))
    )
    pst = pyemu.pst_utils.generic_pst(parameters, old + new)
    pst.observation_data["weight"] = 0.0
    pst.observation_data.loc[old, "weight"] = 1 / noise
    schur = pyemu.Schur(
        jco=pyemu.Jco(np.vstack([measured, offered]), old + new, parameters),
        pst=pst,
        parcov=pyemu.Cov(prior_sd[:, None] ** 2, parameters, isdiagonal=True),
        forecasts=pyemu.Matrix(forecast.T, parameters, ["f"]),
        verbose=False,
    )
    found = schur.get_added_obs_importance(
        {name: [name] for name in new}, old, reset_zero_weight=1 / noise
    )
    return found["f"][new].to_numpy(float)


def against_pyemu(rng):
    measured, offered, forecast = (rng.normal(size=(count, 300)) for count in (100, 500, 1))
    prior_sd = rng.uniform(0.5, 2, 300)

    def ours():
        return Design(Linearised(measured, prior_sd, 0.5), targets=forecast).rank(
            Candidates(offered, 0.5)
        )

    start = time.perf_counter()
    expected = pyemu_variances(measured, offered, forecast, prior_sd, 0.5)
    theirs, mine = time.perf_counter() - start, seconds(ours, 3)
    error = np.abs(ours().sortby("index")["value"].values / expected - 1).max()
    return (
        f"{mine * 1000:.0f} ms",
        f"{theirs:.1f} s",
        f"{theirs / mine:.0f} ({met(theirs / mine >= 100)})",
        f"{error:.0e}",
    )


def against_the_product(rng):
    measured, offered = rng.normal(size=(200, 1000)), rng.normal(size=(100_000, 1000))
    covariance = Linearised(measured, 1, 1).covariance()
    product = seconds(lambda: offered @ covariance, 1)
    ours = seconds(lambda: Design(Linearised(measured, 1, 1)).rank(Candidates(offered, 1)), 1)
    return f"{ours:.2f} s", f"{product:.2f} s", f"{ours / product:.2f} ({met(ours <= 2 * product)})"


def many_parameters():
    rng, start = np.random.default_rng(1), time.perf_counter()
    problem = Linearised(rng.normal(size=(300, 50_000)), rng.uniform(0.5, 2, 50_000), 1)
    plan, pool = Design(problem), Candidates(rng.normal(size=(1000, 50_000)), 1)
    plan.rank(pool), plan.choose(pool, 5), plan.worth()
    print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)


if __name__ == "__main__":
    code = "from benchmarks.design import many_parameters; many_parameters()"
    elapsed, memory = map(float, subprocess.check_output([sys.executable, "-c", code]).split())
    rng = np.random.default_rng(1)
    publish(
        __file__,
        "Optimal design: speed",
        "Ranking 500 candidates for one forecast, with 300 parameters and 100 measurements. "
        "All problems here are random matrices, and setting them up is counted.",
        table(
            ("geozoo", "pyEMU", "Ratio (target 100)", "Largest relative difference"),
            against_pyemu(rng),
        ),
        "Ranking 100,000 candidates for 1,000 parameters, by criterion A:",
        table(("geozoo", "The one matrix product", "Ratio (target 2)"), against_the_product(rng)),
        "With 50,000 parameters and 300 measurements: ranking 1,000 candidates, choosing 5, and "
        "the worth of each measurement.",
        table(
            ("Time", "Peak memory (target 2 GB)"),
            (f"{elapsed:.0f} s", f"{memory:.2f} GB ({met(memory < 2)})"),
        ),
    )
