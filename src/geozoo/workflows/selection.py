"""Which of several models made the data?"""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import arviz as az
import numpy as np
import pymc as pm
import xarray as xr
from pymc.backends.arviz import find_observations
from scipy import special

from geozoo import _display, _mistakes
from geozoo.errors import InputError, require
from geozoo.inference.convergence import PARETO_LIMIT
from geozoo.inference.prior_audit import audit
from geozoo.inference.targets import Target
from geozoo.ops.coloured_normal import whitening
from geozoo.ops.graphs import UNCOMPILED, quoted
from geozoo.results.codes import Code
from geozoo.results.findings import Finding, texts
from geozoo.results.groups import ComparisonTable
from geozoo.results.verdict import judge
from geozoo.workflows.marginal import SMC_PARAMETERS, Estimate, estimate
from geozoo.workflows.sampling import sample

ERROR_DRAWS = 4000


@dataclass(frozen=True, eq=False)
class Comparison:
    """What `compare` found. Print it to read it.

    Attributes
    ----------
    table
        It runs over `model`. `probability` is the posterior's, `data_probability` is that under
        equal priors, and `bayes_factor` is against the data's favourite. `log_evidence` is in
        natural logarithms. `sensitivity` is each model's probability as its own prior varies, the
        others keeping their proportions.
    results
        Each model's posterior, by name.
    reliable
        Whether every evidence passed its checks.
    warnings
        A sentence for each finding.

    Examples
    --------
    >>> table = xr.Dataset({"probability": ("model", [0.75, 0.25])})
    >>> results = {
    ...     name: az.from_dict({"posterior": {"net": np.full((2, 50), net)}})
    ...     for name, net in [("sand", 8.0), ("shale", 0.0)]
    ... }
    >>> float(Comparison(table, results, True, []).average("net").mean())
    6.0
    """

    table: xr.Dataset
    results: dict[str, xr.DataTree]
    reliable: bool
    warnings: list[str]

    def average(
        self, quantity: str | Callable[[xr.DataTree], Any], draws: int = 4000
    ) -> xr.DataArray:
        """Draws over all the models, from each in proportion to its probability.

        The class has an example.

        Parameters
        ----------
        quantity
            A variable that every model has, or a function from a result to its draws.
        draws
            How many to return, along the dimension `sample`.
        """
        edges = np.round(draws * np.cumsum([0, *self.table["probability"].values])).astype(int)
        parts = []
        for (name, result), count in zip(self.results.items(), np.diff(edges), strict=True):
            if isinstance(quantity, str):
                require(quantity in result["posterior"], f"Model '{name}' has no '{quantity}'.")
            values = (
                result["posterior"][quantity] if isinstance(quantity, str) else quantity(result)
            )
            values = values.stack(sample=("chain", "draw"), create_index=False).drop_vars(
                ["chain", "draw"], errors="ignore"
            )
            parts.append(
                values.isel(sample=np.linspace(0, values.sizes["sample"] - 1, count).astype(int))
            )
        return xr.concat(parts, "sample", join="outer").transpose("sample", ...)

    def __str__(self) -> str:
        shown = [
            "prior_probability",
            "log_evidence",
            "evidence_error",
            "bayes_factor",
            "probability",
            "probability_error",
            "elpd_loo",
        ]
        text = self.table[shown].to_dataframe().to_string(float_format="{:.3f}".format)
        return "\n".join(
            [*([] if self.reliable else ["NOT RELIABLE"]), text, *(f"- {w}" for w in self.warnings)]
        )

    def _repr_html_(self) -> str:
        headings = ["Model", "Prior", "Log evidence", "Bayes factor", "Probability", "LOO elpd"]
        frame = self.table.drop_dims("own_prior").to_dataframe()
        rows = [
            [
                row.Index,
                f"{row.prior_probability:.0%}",
                f"{row.log_evidence:.2f} ± {row.evidence_error:.2f}",
                f"{row.bayes_factor:.2g}",
                f"{row.probability:.1%} ± {row.probability_error:.1%}",
                f"{row.elpd_loo:.1f}" + " (unreliable)" * (row.loo_pareto_k > PARETO_LIMIT)
                if np.isfinite(row.elpd_loo)
                else "-",
            ]
            for row in frame.itertuples()
        ]
        best = frame["probability"]
        heading = f"The most probable model is '{best.idxmax()}', at {best.max():.1%}."
        colour = _display.CAREFUL if self.warnings else _display.GOOD
        return _display.card(
            heading if self.reliable else "NOT RELIABLE: do not use these probabilities.",
            _display.bullets(self.warnings),
            _display.table(rows, headings),
            colour=colour if self.reliable else _display.BAD,
        )


def compare(
    models: Mapping[str, pm.Model],
    probabilities: Mapping[str, float] | None = None,
    *,
    seed: int | None = None,
    method: Literal["nuts", "smc"] = "smc",
    results: Mapping[str, xr.DataTree] | None = None,
    progress: bool = True,
) -> Comparison:
    """Posterior probabilities of named models of the same data, by marginal likelihood.

        P(model | data) is proportional to P(model) p(data | model)

    The evidence, p(data | model), is the likelihood averaged over that model's prior.

    Parameters
    ----------
    models
        Two or more, by name.
    probabilities
        Prior probabilities by name, which are scaled to sum to one. By default, equal.
    method
        How to sample models that are not in `results`. SMC gives the evidence as it goes; after
        NUTS it comes from bridge sampling. A model that SMC cannot temper gets NUTS.
    results
        Results already sampled from these models' own priors. Another model's is refused.
    seed
        For every random choice.
    progress
        Whether to show progress bars.

    Examples
    --------
    >>> with pm.Model() as near:
    ...     y = pm.Normal("y", pm.Normal("mu"), 1, observed=[0.8, 1.4, 1.1])
    >>> with pm.Model() as far:
    ...     y = pm.Normal("y", pm.Normal("mu", 5.1), 1, observed=[0.8, 1.4, 1.1])
    >>> found = compare({"near": near, "far": far}, seed=1, progress=False)
    >>> found.table["probability"].values.round(1)
    array([1., 0.])
    """
    _require_by_name(models, probabilities)
    return compare_results(models, probabilities, dict(results or {}), seed, progress, method)


def _require_by_name(models: object, probabilities: object) -> None:
    if not isinstance(models, Mapping):
        raise InputError('compare takes models by name, as in {"sand": sand, "shale": shale}.')
    for name, model in models.items():
        _mistakes.require_model(model, f"For '{name}', compare")
    require(
        probabilities is None or hasattr(probabilities, "keys"),
        f"Give the probabilities by name, as in {dict.fromkeys(models, 1)}.",
    )


def compare_results(
    models: Mapping[str, pm.Model],
    probabilities: Mapping[str, float] | None,
    fitted: dict[str, xr.DataTree],
    seed: int | None,
    progress: bool,
    method: Literal["nuts", "smc"] = "smc",
    are_own: bool = False,
) -> Comparison:
    """The work of `compare`. `are_own` says that the caller has just sampled `fitted` itself."""
    prior = check_comparable(models, probabilities)
    rng, found = np.random.default_rng(seed), []
    for name, model in models.items():
        is_own = are_own or name not in fitted
        if name not in fitted:
            require(
                model.free_RVs,
                f"Model '{name}' has nothing to infer. Give a fixed value a narrow prior instead.",
            )
            own = "nuts" if method == "smc" and audit(Target(model)).against_tempering else method
            fitted[name] = sample(
                model, seed=int(rng.integers(2**31)), method=own, progress=progress
            )
        try:
            found.append(_evidence(model, fitted[name], is_own, rng, progress))
        except InputError as error:
            raise InputError(f"Model '{name}': {error}") from None
    fitted = {name: fitted[name] for name in models}
    table = _table(list(models), prior, found, rng)
    loo = np.array([_loo(result) for result in fitted.values()])
    for name, values in zip(("elpd_loo", "loo_error", "loo_pareto_k"), loo.T, strict=True):
        table[name] = ("model", values)
    findings = [
        finding.under(name)
        for name, one in zip(models, found, strict=True)
        for finding in one.findings
    ]
    findings += _of_loo(table) + _of_measures(models)
    reliable = judge(findings).trusted
    ComparisonTable(reliable=reliable, findings=findings).write(table)
    return Comparison(table, fitted, reliable, texts(findings))


def check_comparable(
    models: Mapping[str, pm.Model], probabilities: Mapping[str, float] | None
) -> np.ndarray:
    """Refuse models of different data. Returns the prior probabilities."""
    require(len(models) >= 2, "A comparison needs two or more models.")
    weights = dict.fromkeys(models, 1.0) if probabilities is None else probabilities
    require(
        weights.keys() == models.keys(), "Give a prior probability for every model, or for none."
    )
    prior = np.array([weights[name] for name in models], dtype=float)
    require(np.isfinite(prior).all() and (prior > 0).all(), "Prior probabilities must be positive.")
    data = {name: _data(model) for name, model in models.items()}
    first, reference = next(iter(data.items()))
    for name, values in data.items():
        require(
            values.size, f"Model '{name}' has no observed variable, so its data cannot be checked."
        )
        require(
            values.shape == reference.shape and np.allclose(values, reference, rtol=1e-9, atol=0),
            f"'{first}' and '{name}' are fitted to different data, so their evidence cannot be "
            "compared. They must share their files, window and, for seismic, wavelet band "
            "and noise.",
        )
    return prior / prior.sum()


def _data(model: pm.Model) -> np.ndarray:
    """All the values of which the evidence is a density, in order of size."""
    found = find_observations(model)
    for rv in model.observed_RVs:
        if (whiten := whitening(rv)) is not None:
            found[rv.name] = whiten.eval(mode=UNCOMPILED) @ found[rv.name]
    return np.sort(np.concatenate([np.zeros(0), *map(np.ravel, found.values())]))


def _evidence(
    model: pm.Model, result: xr.DataTree, is_own: bool, rng: np.random.Generator, progress: bool
) -> Estimate:
    """From the result if that is reliable, and otherwise from a fresh SMC run."""
    found = estimate(model, result, int(rng.integers(2**31)), progress, is_own=is_own)
    size = sum(result["posterior"][rv.name][0, 0].size for rv in model.free_RVs)
    can_improve = not found.reliable and found.method == "bridge" and size <= 1.5 * SMC_PARAMETERS
    if can_improve and not audit(Target(model)).against_tempering:
        return estimate(model, None, int(rng.integers(2**31)), progress, "smc")
    return found


def _table(
    names: list[str], prior: np.ndarray, found: list[Estimate], rng: np.random.Generator
) -> xr.Dataset:
    value, error = np.array([[one.log_value, one.error] for one in found]).T
    noisy = value + np.minimum(error, 100) * rng.standard_normal((ERROR_DRAWS, value.size))
    joint, grid = value + np.log(prior), np.linspace(0.01, 0.99, 99)
    # Each model's Bayes factor against all the others together.
    against = value - [
        special.logsumexp(np.delete(joint, i)) - np.log1p(-prior[i]) for i in range(value.size)
    ]
    columns = {
        "prior_probability": prior,
        "log_evidence": value,
        "evidence_error": error,
        "evidence_method": [one.method for one in found],
        "bayes_factor": np.exp(value - value.max()),
        "data_probability": special.softmax(value),
        "probability": special.softmax(joint),
        "probability_error": special.softmax(noisy + np.log(prior), axis=1).std(axis=0),
    }
    table = xr.Dataset(
        {name: ("model", v) for name, v in columns.items()}, {"model": names, "own_prior": grid}
    )
    table["sensitivity"] = (
        ("model", "own_prior"),
        special.expit(against[:, None] + special.logit(grid)),
    )
    return table


def _loo(result: xr.DataTree) -> tuple[float, float, float]:
    """ArviZ's PSIS-LOO over all the observed variables together."""
    if "log_likelihood" not in result:
        return np.nan, np.nan, np.nan
    terms = [
        v.values.reshape(*v.shape[:2], -1) for v in result["log_likelihood"].data_vars.values()
    ]
    joined = np.concatenate(terms, axis=-1)
    joined = joined[..., np.ptp(joined, axis=(0, 1)) > 1e-9]
    constant = sum(term[0, 0].sum() for term in terms) - joined[0, 0].sum()
    if not joined.size:
        return constant, 0, 0
    if sum(term.shape[-1] for term in terms) == 1:  # one joint datum leaves nothing to predict from
        return np.nan, np.nan, np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            loo = az.loo(
                az.from_dict({"log_likelihood": {"data": joined}}), pointwise=True, reff=1.0
            )
        except ValueError:  # too few distinct draws to fit a tail
            return np.nan, np.nan, np.nan
    return loo.elpd + constant, loo.se, float(loo.pareto_k.max())


def _of_measures(models: Mapping[str, pm.Model]) -> list[Finding]:
    counts = {
        name: [rv for rv in model.observed_RVs if not rv.dtype.startswith("float")]
        for name, model in models.items()
    }
    if all(counts.values()) or not any(counts.values()):
        return []
    name = max(counts, key=lambda one: len(counts[one]))
    return [
        Finding(
            Code.MIXED_MEASURES,
            f"'{name}' gives {quoted(counts[name])} a probability, and another model gives it a "
            "density. They can be compared only if that density changes little between whole "
            "numbers.",
        )
    ]


def _of_loo(table: xr.Dataset) -> list[Finding]:
    elpd, names = table["elpd_loo"].values, table["model"].values
    if not np.isfinite(elpd).all() or table["loo_pareto_k"].max() > PARETO_LIMIT:
        return []
    by_loo, by_evidence = elpd.argmax(), table["log_evidence"].values.argmax()
    if elpd[by_loo] - elpd[by_evidence] < 4:
        return []
    return [
        Finding(
            Code.LOO_DISAGREES,
            f"Leave-one-out prefers '{names[by_loo]}', but the evidence '{names[by_evidence]}'. "
            "Evidence charges a model for wide priors and leave-one-out hardly does, so check "
            "those priors.",
        )
    ]
