"""What a result keeps of its problem, so that its figures can be drawn from it alone."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from geozoo.models.impedance.setup import RELATIVE_WINDOW, Setup
from geozoo.results.changes import changed, has_data, observed
from geozoo.results.model_groups import ImpedanceTrace
from geozoo.results.stated import seed_of
from geozoo.results.units import in_units


def of_problem(problem: Any, result: xr.DataTree) -> dict[str, xr.Dataset]:
    """The `groups` and the `further_draws`, with any sand that the `Impedance` problem has."""
    found = groups(problem.setup, result) | further_draws(problem, result)
    if "net_sand" in found["posterior"]:
        trace = found[ImpedanceTrace.group]
        trace["sand_probability"] = problem.solve()["sand_probability"]
        add_prior_sand(trace, problem)
    return found


def groups(setup: Setup, result: xr.DataTree) -> dict[str, xr.Dataset]:
    """The trace's moments. They are of the draws, and so follow any change to the model."""
    after = np.log(result["posterior"]["impedance"].values).reshape(-1, setup.time.size)
    relative = setup.relative(contrast_times(setup))
    trace = xr.Dataset(coords={"time": setup.stack.time[setup.samples]})
    trace["log_impedance"], trace["log_impedance_sd"] = _moments(after @ setup.at_samples.T)
    prior_sd = np.nan
    if "prior" in result:
        before = np.log(result["prior"]["impedance"].values[0])
        trace["prior_mean"], trace["prior_sd"] = _moments(before @ setup.at_samples.T)
        prior_sd = (before @ relative.T).std(axis=0).mean()
    if "prior_predictive" in result and (data := observed(result, "seismic")) is not None:
        expected = result["prior_predictive"]["seismic"].values
        trace["power"] = np.mean(data**2) / np.mean(expected**2)
    ImpedanceTrace(
        name=setup.stack.name,
        relative_sd=(after @ relative.T).std(axis=0).mean(),
        relative_prior_sd=prior_sd,
        scores={},
        tie_is_trusted=True,
    ).write(trace)
    return {ImpedanceTrace.group: trace}


def contrast_times(setup: Setup) -> np.ndarray:
    """The middles of the layers whose contrast the headline quotes."""
    return np.arange(setup.window[0] + 5, setup.window[1], RELATIVE_WINDOW)


def further_draws(problem: Any, result: xr.DataTree) -> dict[str, xr.Dataset]:
    """Of the trace's net sand, and of its mean impedance over the same times.

    Sand has a solver of its own, which knows only the stated problem.
    """
    rng = np.random.default_rng(seed_of(result))
    top, base = problem.sand_window or problem.window
    is_as_stated = has_data(result, "seismic", problem.setup.observed) and not changed(result)
    found = {}
    for group, data in (("posterior", problem.setup.observed), ("prior", None)):
        if group not in result:
            continue
        mean = result[group]["impedance"].sel(cell=slice(top, base)).mean("cell")
        found[group] = xr.Dataset({"mean_impedance": mean.assign_attrs(in_units("kg/m2/s"))})
        if is_as_stated and problem.facies:
            draws = problem.solver.net_sand.draws(data, mean.size, rng).reshape(mean.shape)
            found[group]["net_sand"] = mean.copy(data=draws).assign_attrs(in_units("m"))
    return found


def add_prior_sand(trace: xr.Dataset, problem: Any) -> None:
    """What the logs alone say of the sand down the trace, and of its total."""
    solver = problem.solver
    trace["prior_sand"] = "time", solver.sand.probability(None)[0] @ solver.sand_to_samples
    replace(
        ImpedanceTrace.read(trace),
        net_sand_prior_sd=solver.net_sand.moments(None)[1].item(),
        sand_window=list(problem.sand_window or problem.window),
    ).write(trace)


def _moments(draws: np.ndarray) -> tuple[xr.Variable, xr.Variable]:
    return xr.Variable("time", draws.mean(axis=0)), xr.Variable("time", draws.std(axis=0))
