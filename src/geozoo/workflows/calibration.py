"""Simulation-based calibration: do a model's intervals cover truths drawn from its prior?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pymc as pm
import pytensor
import xarray as xr
from scipy import stats

from geozoo import _mistakes
from geozoo._progress import Progress
from geozoo.errors import did_you_mean, require
from geozoo.inference import convergence, prior_draws
from geozoo.inference.fingerprints import FLAT_TOP
from geozoo.inference.marginalisation import marginalised
from geozoo.inference.samplers import posterior_of
from geozoo.inference.settings import Method, Settings
from geozoo.inference.targets import Target
from geozoo.ops.graphs import copied, quoted

LEVELS = (0.5, 0.8, 0.9, 0.95)
FALSE_ALARM = 0.01
MIXED_RHAT = 1.05
THINNING_STEP = 6
FIT = "log_likelihood"


@dataclass(frozen=True, eq=False)
class Calibration:
    """The outcome of `calibrate`. Print it to read it, and pass `ranks` to `az.plot_ecdf_pit`.

    Attributes
    ----------
    ranks : xarray.DataTree
        In the group `prior_sbc`, the share of each posterior that lies below its truth, from 0 to
        1. Ranks should be uniform. A pile at both ends means that the fits are overconfident.
    table : xarray.Dataset
        By `variable` and nominal `level`: the `coverage` as a fraction, and its standard `error`.
        By `variable`: the `p_value` of a Kolmogorov-Smirnov test of its ranks.
    calibrated : bool
        Whether the ranks pass as uniform, with a 1% chance of a false alarm.
    unmixed : int
        The number of fits with an R-hat over 1.05. They are included.
    thinned : int
        The number of fits that were run again with longer chains.

    Examples
    --------
    >>> import pymc as pm
    >>> from geozoo import workflows
    >>> with pm.Model() as model:
    ...     mu = pm.Normal("mu")
    ...     y = pm.Normal("y", mu, 1, observed=[0.8, 1.4, 1.1])
    >>> found = workflows.calibrate(model, seed=1, simulations=10, method="laplace", progress=False)
    >>> found.table["coverage"].sel(variable="mu")["level"].values.tolist()
    [0.5, 0.8, 0.9, 0.95]
    """

    ranks: xr.DataTree
    table: xr.Dataset
    calibrated: bool
    unmixed: int
    thinned: int = 0

    def __str__(self) -> str:
        rows = (
            self.table["coverage"].to_pandas().map("{:.0%}".format).rename(columns="{:.0%}".format)
        )
        rows["p-value"] = [f"{p:.2g}" for p in self.table["p_value"].values]
        count = self.ranks["prior_sbc"].sizes["draw"]
        verdict = "No miscalibration found" if self.calibrated else "NOT CALIBRATED"
        return f"{verdict} in {count} simulations, of which {self.unmixed} did not mix.\n{rows}"


def calibrate(
    model: pm.Model,
    var_names: str | Sequence[str] | None = None,
    *,
    seed: int | None = None,
    simulations: int = 100,
    generator: pm.Model | None = None,
    method: Method = "nuts",
    draws: int = 300,
    chains: int = 2,
    target_accept: float = 0.9,
    max_thinning: int = 36,
    progress: bool = True,
) -> Calibration:
    """Draw truths and data from the prior, fit each data set, and rank each truth in its posterior.

    This is simulation-based calibration. For a truth t from the prior and data d simulated from
    it, the rank P(m < t | d) is uniform if the posterior is right. The log likelihood is ranked
    too, which catches a sampler that ignores the data.

    Parameters
    ----------
    model : pymc.Model
        With proper priors, observed variables, and no `Potential`.
    var_names : str or sequence of str, optional
        The free or deterministic variables to rank. By default, the free ones.
    seed : int, optional
        For repeatable truths, data and fits.
    simulations : int
        The number of data sets, at least 10.
    generator : pymc.Model, optional
        A model with the same variables that makes the truths and data instead, to show what a
        wrong assumption costs.
    method, draws, chains, target_accept
        As for `sample`, for each fit.
    max_thinning : int
        Ranks need nearly independent draws. So a NUTS fit that has not mixed is run again with
        chains up to this many times as long, and thinned to `draws`.
    progress : bool
        Whether to show progress.

    Returns
    -------
    Calibration

    Examples
    --------
    The Laplace approximation is exact for this model.

    >>> import pymc as pm
    >>> from geozoo import workflows
    >>> with pm.Model() as model:
    ...     mu = pm.Normal("mu")
    ...     y = pm.Normal("y", mu, 1, observed=[0.8, 1.4, 1.1])
    >>> workflows.calibrate(
    ...     model, seed=1, simulations=10, method="laplace", progress=False
    ... ).calibrated
    True
    """
    _mistakes.require_model(model, "calibrate")
    require(simulations >= 10, "Calibration needs at least 10 simulations.")
    require(model.observed_RVs, "The model has no observed variable to simulate.")
    require(
        not model.potentials,
        f"The Potential {quoted(model.potentials)} cannot be simulated"
        + (", so calibrate before flat_top." if FLAT_TOP in model else "."),
    )
    names = (
        [var_names]
        if isinstance(var_names, str)
        else list(var_names or [rv.name for rv in model.free_RVs])
    )
    known = [variable.name for variable in model.free_RVs + model.deterministics]
    for name in names:
        require(name in known, f"The model infers no '{name}'.{did_you_mean(name, known)}")
    settings, rng = Settings(method, draws, chains, target_accept), np.random.default_rng(seed)
    copy, data = copied(model), {}
    for rv in copy.observed_RVs:
        values = np.asarray(copy.rvs_to_values[rv].eval())
        data[rv.name] = copy.rvs_to_values[rv] = pytensor.shared(values, shape=values.shape)
    free, target = [rv.name for rv in copy.free_RVs], Target(copy)
    truths = _simulate(generator or model, [*names, *data], free, simulations, rng)
    ranks: dict[str, list] = {name: [] for name in names + [FIT] * (set(free) <= truths.keys())}
    unmixed = thinned = 0
    with Progress(progress) as bars, Progress(False) as quiet:
        report = bars.task(f"Fitting {simulations} simulated data sets")
        for i in range(simulations):
            for name, shared in data.items():
                require(
                    truths[name][i].shape == shared.type.shape,
                    f"The generator's '{name}' has another shape.",
                )
                shared.set_value(truths[name][i].astype(shared.dtype))
            fit, thinning, mixed = _fit(target, settings, names, max_thinning, rng, quiet)
            posterior = fit["posterior"].to_dataset()[names]
            unmixed, thinned = unmixed + (not mixed), thinned + (thinning > 1)
            for name in names:
                ranks[name].append(_rank(posterior[name].values, truths[name][i], rng))
            if FIT in ranks:
                at_truth = target.result(
                    target.unconstrained([truths[name][i][None, None] for name in free])
                )
                ranks[FIT].append(_rank(_total(fit), _total(at_truth)[0, 0], rng))
            report((i + 1) / simulations)
    dims = {name: variable.dims for name, variable in posterior.data_vars.items()} | {
        FIT: ("chain", "draw")
    }
    group = xr.Dataset(
        {name: (dims[name], np.array(values)[None]) for name, values in ranks.items()}
    )
    group = group.assign_coords(posterior.drop_vars(["chain", "draw"]).coords)
    return replace(judge(group, unmixed), thinned=thinned)


def _fit(
    target: Target,
    settings: Settings,
    names: list[str],
    max_thinning: int,
    rng: np.random.Generator,
    bars: Progress,
) -> tuple[xr.DataTree, int, bool]:
    """A fit, its thinning, and whether the named variables mixed."""
    most = max_thinning if settings.method == "nuts" and marginalised(target).has_gradient else 1
    while True:
        fit = posterior_of(target, settings, rng, bars)
        table = convergence.by_variable(fit["posterior"].to_dataset()[names])
        mixed = all(rhat < MIXED_RHAT for rhat, *_ in table.values())
        if mixed or settings.thinning >= most:
            return fit, settings.thinning, mixed
        settings = replace(settings, thinning=min(THINNING_STEP * settings.thinning, most))


def judge(ranks: xr.Dataset, unmixed: int) -> Calibration:
    """The verdict on a set of ranks, with a Bonferroni correction for the number of variables."""
    table = _table(ranks)
    calibrated = bool(table["p_value"].min() > FALSE_ALARM / len(ranks))
    return Calibration(xr.DataTree.from_dict({"prior_sbc": ranks}), table, calibrated, unmixed)


def _simulate(
    model: pm.Model, needed: list[str], wanted: list[str], count: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Prior draws of all the `needed` variables, and of the `wanted` ones that the model has."""
    missing = [name for name in needed if name not in model.named_vars]
    require(not missing, f"The generator has no {', '.join(missing)}.")
    names = list(dict.fromkeys(needed + [name for name in wanted if name in model.named_vars]))
    variables = [model[name] for name in names]
    values = prior_draws.draw(model, variables, count, rng, simulate_data=True)
    return dict(zip(names, values, strict=True))


def _total(result: xr.DataTree) -> np.ndarray:
    """The log likelihood of all the data, by chain and draw."""
    terms = [v.values.reshape(*v.shape[:2], -1) for v in result[FIT].data_vars.values()]
    return np.concatenate(terms, axis=-1).sum(axis=-1)


def _rank(draws: np.ndarray, truth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The share of draws below the truth. Ties, as at a clipped limit, are broken at random."""
    below, ties = (draws < truth).sum(axis=(0, 1)), (draws == truth).sum(axis=(0, 1))
    return (below + rng.random(np.shape(truth)) * (ties + 1)) / (
        draws.shape[0] * draws.shape[1] + 1
    )


def _table(ranks: xr.Dataset) -> xr.Dataset:
    """Each variable's coverage at each level, and the p-value that its ranks are uniform."""
    coverage, error, p_values = [], [], []
    for variable in ranks.data_vars.values():
        values = variable.values.reshape(variable.sizes["draw"], -1)
        folded = np.abs(2 * values - 1)
        inside = np.array([(folded < level).mean(axis=1) for level in LEVELS])
        coverage.append(inside.mean(axis=1))
        error.append(inside.std(axis=1, ddof=1) / np.sqrt(len(values)))
        # Plain ranks show a bias, and folded ones a wrong width. The least p is corrected for
        # choice.
        tests = stats.ks_1samp(np.hstack([values, folded]), stats.uniform.cdf, axis=0).pvalue
        p_values.append(min(1, tests.min() * tests.size))
    both = ("variable", "level")
    variables = {
        "coverage": (both, coverage),
        "error": (both, error),
        "p_value": ("variable", p_values),
    }
    return xr.Dataset(variables, {"variable": list(ranks.data_vars), "level": list(LEVELS)})
