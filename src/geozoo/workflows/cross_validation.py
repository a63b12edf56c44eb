"""Hide a model's data in turn, and score how well the rest predict them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import xarray as xr
from numpy.typing import ArrayLike
from pytensor.graph import ancestors
from scipy import special

from geozoo import _display, _mistakes
from geozoo._progress import Progress
from geozoo.errors import InputError, did_you_mean, require
from geozoo.inference import importance, reweighting, scoring
from geozoo.inference.fingerprints import require_same_model
from geozoo.inference.samplers import checked_posterior
from geozoo.inference.settings import Method, Settings
from geozoo.inference.targets import Target
from geozoo.results.codes import Code
from geozoo.results.findings import Finding, texts
from geozoo.results.groups import Score, ScoreFindings
from geozoo.results.verdict import judge
from geozoo.workflows.diagnostics import diagnose
from geozoo.workflows.sampling import predictive, require_own_prior

KEPT_DRAWS = 2000
LEAST_GROUPS = 3
REFIT = "Refit {number}"

Baseline = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """How well a model predicts data that it has not seen, from `cross_validate`.

    Print it to read it.

    Attributes
    ----------
    table : xarray.Dataset
        For each `case`: its `truth`, the prediction's `q05`, `q50` and `q95`, and its `crps` and
        `baseline_crps`, all in the data's units; the `pareto_k` of its weights; and whether it was
        `refitted`. For each nominal `level`, the actual `coverage`, as a fraction.
    converged : bool
        Whether the full fit and every refit did.
    warnings : list of str
        What failed.

    Examples
    --------
    >>> import pymc as pm
    >>> from geozoo import workflows
    >>> with pm.Model() as model:
    ...     mu = pm.Normal("mu")
    ...     y = pm.Normal("y", mu, 1, observed=[0.8, 1.4, 1.1])
    >>> workflows.cross_validate(model, seed=1, progress=False).table["truth"].values
    array([0.8, 1.4, 1.1])
    """

    table: xr.Dataset
    converged: bool
    warnings: list[str]

    @property
    def score(self) -> dict[str, Any]:
        """The totals over all hidden values.

        The continuous ranked probability score of a prediction X of a value y is::

            CRPS = E|X - y| - E|X - X'| / 2

        where X' is an independent copy of X. It is in the data's units, and lower is better.

        Returns
        -------
        dict
            `cases`; `coverage_90`, the fraction inside their 90% intervals; `rms`, of the medians'
            errors; the mean `crps`; the `baseline`'s name and `baseline_crps`; and `skill`, which
            is 1 - crps / baseline_crps, with `skill_q05` and `skill_q95`. A positive skill beats
            the baseline.

        Examples
        --------
        >>> import pymc as pm
        >>> from geozoo import workflows
        >>> with pm.Model() as model:
        ...     mu = pm.Normal("mu")
        ...     y = pm.Normal("y", mu, 1, observed=[0.8, 1.4, 1.1])
        >>> score = workflows.cross_validate(model, seed=1, progress=False).score
        >>> score["cases"], score["coverage_90"], score["baseline"]
        (3, 1.0, 'the other values')
        """
        return Score.read(self.table).totals()

    @property
    def contradicted(self) -> bool:
        """Whether the hidden values miss their intervals beyond chance.

        That is so if under 75% lie in their 90% intervals and chance would give that under 2% of
        the time, or if a tenth lie beyond every draw and over 4 standard deviations out.

        Examples
        --------
        >>> import pymc as pm
        >>> from geozoo import workflows
        >>> with pm.Model() as model:
        ...     mu = pm.Normal("mu")
        ...     y = pm.Normal("y", mu, 1, observed=[0.8, 1.4, 1.1])
        >>> workflows.cross_validate(model, seed=1, progress=False).contradicted
        False
        """
        return Score.read(self.table).contradicted

    def __str__(self) -> str:
        text = (
            "{cases} hidden values, {coverage_90:.0%} inside their 90% intervals; RMS {rms:.3g}, "
            "CRPS {crps:.3g}. Skill against {baseline}: {skill:.2f} ({skill_q05:.2f} to "
            "{skill_q95:.2f})."
        ).format(**self.score)
        flags = "NOT CONVERGED: " * (not self.converged) + "CONTRADICTED: " * self.contradicted
        return "\n".join([flags + text, *(f"- {warning}" for warning in self.warnings)])

    def _repr_html_(self) -> str:
        colour = _display.CAREFUL if self.warnings else _display.GOOD
        colour = _display.BAD if self.contradicted or not self.converged else colour
        heading = str(self).splitlines()[0]
        return _display.card(heading, _display.bullets(self.warnings), colour=colour)


def cross_validate(
    model: pm.Model,
    var_name: str | None = None,
    *,
    idata: xr.DataTree | None = None,
    groups: ArrayLike | Mapping[str, ArrayLike] | None = None,
    baseline: Baseline | None = None,
    limits: tuple[float, float] = (-np.inf, np.inf),
    max_refits: int = 10,
    seed: int | None = None,
    method: Method = "nuts",
    draws: int | None = None,
    chains: int = 4,
    target_accept: float = 0.85,
    progress: bool = True,
) -> CrossValidation:
    """Hide each value of an observed variable in turn, and score its prediction from the rest.

    The prediction of a value y is p(y | rest). The full posterior gives it, with each draw m
    weighted by 1 / p(y | m), where Pareto-smoothed importance sampling holds: 200 effective draws
    remain, and k is under 0.5 by its standard error, or under 0.7 if the weights are nearly even.
    The model is fitted again where it does not, and where a value rules out models that the rest
    allow, as the largest does under a uniform likelihood.

    Parameters
    ----------
    model : pymc.Model
        With at least three observed values, or groups of them, that nothing else depends on.
    var_name : str, optional
        The observed variable to score. It may be left out if there is only one.
    idata : xarray.DataTree, optional
        A result from `sample` for this model, to save fitting it again.
    groups : array_like or mapping, optional
        A label for each value. Values that share one are hidden together, as close neighbours
        should be. A mapping from names to labels hides other variables' values along with them.
    baseline : callable, optional
        What to beat: a function from a mask of the hidden values to draws of them, shaped
        (draw, hidden value). By default, the values that were not hidden.
    limits : (float, float)
        Predictions are clipped to these, in the data's units, as a depth is to zero or more.
    max_refits : int
        If more groups than this need a refit, several are hidden in each.
    seed, method, draws, chains, target_accept, progress
        As for `sample`.

    Returns
    -------
    CrossValidation

    Examples
    --------
    >>> import pymc as pm
    >>> from geozoo import workflows
    >>> with pm.Model() as model:
    ...     mu = pm.Normal("mu")
    ...     y = pm.Normal("y", mu, 1, observed=[0.8, 1.4, 1.1])
    >>> print(workflows.cross_validate(model, seed=1, progress=False))
    3 hidden values, 100% inside their 90% intervals; RMS ...
    """
    _mistakes.require_model(model, "cross_validate")
    _mistakes.require_result(idata, "cross_validate's idata")
    settings, rng = Settings(method, draws, chains, target_accept), np.random.default_rng(seed)
    require(max_refits >= 1, "max_refits must be 1 or more.")
    require_own_prior(idata)
    name = _scored_name(model, var_name)
    labels = _labels(model, name, groups if isinstance(groups, Mapping) else {name: groups})
    truth = _observed(model, name)
    # A multivariate term, such as one row of counts, holds several of the values scored.
    cases = np.repeat(labels[name].ravel(), truth.size // labels[name].size)
    with Progress(progress) as bars:
        folds = _Folds(model, name, labels, settings, rng, bars)
        reweighted, pareto_k = folds.reweight(idata)
        failed = [group for group in np.unique(cases) if group not in reweighted]
        batches = [[group] for group in reweighted]
        batches += [failed[first::max_refits] for first in range(min(max_refits, len(failed)))]
        ours, theirs = np.empty((2, KEPT_DRAWS, truth.size))
        for number, batch in enumerate(batches, 1 - len(reweighted)):
            hidden = np.isin(cases, batch)
            if batch[0] in reweighted:
                ours[:, hidden] = reweighted[batch[0]]
            else:
                bars.prefix = f"{REFIT.format(number=number)} of {len(batches) - len(reweighted)}: "
                ours[:, hidden] = folds.refit(batch, number)[:, hidden]
            theirs[:, hidden] = _baseline_draws(baseline, truth, hidden)
    about = getattr(baseline, "__name__", "the baseline") if baseline else "the other values"
    table = scoring.table(ours.clip(*limits), truth, theirs, about, cases, rng)
    table["pareto_k"] = ("case", [pareto_k[group] for group in cases])
    table["refitted"] = ("case", np.isin(cases, failed))
    ScoreFindings(findings=folds.findings).write(table)
    return CrossValidation(table, judge(folds.findings).converged, texts(folds.findings))


class _Folds:
    """Predictions of one variable with some groups hidden. All refits share one compilation."""

    def __init__(
        self,
        model: pm.Model,
        name: str,
        labels: dict[str, np.ndarray],
        settings: Settings,
        rng: np.random.Generator,
        bars: Progress,
    ) -> None:
        self.model, self.name, self.labels = model, name, labels
        self.settings, self.rng, self.bars = settings, rng, bars
        self.masks = {
            key: pytensor.shared(np.ones(one.shape), shape=one.shape) for key, one in labels.items()
        }
        self.target = Target(model, self.masks)
        self.findings: list[Finding] = []

    def reweight(self, idata: xr.DataTree | None) -> tuple[dict[int, np.ndarray], dict[int, float]]:
        """Draws for each group whose weights hold, and every group's Pareto k."""
        if idata is None:
            idata = checked_posterior(self.target, self.settings, self.rng, self.bars)
        else:
            require_same_model(Target(self.model), idata)
            require("log_likelihood" in idata, "idata has no log likelihood. Leave it out.")
        self._check(idata, Code.FIT_UNCONVERGED, "The full fit")
        predicted, own = self._predict(idata), self.labels[self.name].ravel()
        cases = np.repeat(own, predicted.shape[1] // own.size)
        terms = np.hstack([_rows(idata["log_likelihood"][key]) for key in self.labels])
        owners = np.concatenate([one.ravel() for one in self.labels.values()])
        unseen = reweighting.ruling_out(Target(self.model), idata, self.labels)
        draws, pareto_k = {}, {}
        for group in np.unique(own):
            smoothed, pareto_k[group] = importance.smooth(-terms[:, owners == group].sum(axis=1))
            weights = special.softmax(smoothed)
            if group not in unseen and reweighting.weights_hold(weights, pareto_k[group]):
                picks = importance.systematic(weights, KEPT_DRAWS, self.rng.random())
                draws[group] = predicted[:, cases == group][picks]
        return draws, pareto_k

    def refit(self, groups: list[int], number: int) -> np.ndarray:
        """Draws of every value, with these groups hidden."""
        for key, mask in self.masks.items():
            mask.set_value(1.0 - np.isin(self.labels[key], groups))
        fit = checked_posterior(self.target, self.settings, self.rng, self.bars)
        self._check(fit, Code.REFIT_UNCONVERGED, REFIT.format(number=number))
        return _evenly(self._predict(fit))

    def _predict(self, fit: xr.DataTree) -> np.ndarray:
        """Predictive draws of the scored variable, shaped (draw, value)."""
        try:
            drawn = predictive(fit, self.model, self.rng, [self.name])
        except NotImplementedError:
            raise InputError(f"'{self.name}' has no random method to predict it by.") from None
        return _rows(drawn["posterior_predictive"][self.name])

    def _check(self, fit: xr.DataTree, code: Code, what: str) -> None:
        """Record a finding if this fit has not converged."""
        groups = ("posterior", "sample_stats", "log_prior")
        sampled = {key: fit[key].to_dataset() for key in groups if key in fit}
        if not (found := diagnose(xr.DataTree.from_dict(sampled))).converged:
            self.findings.append(Finding(code, f"{what} did not converge. {found.warnings[0]}"))


def _scored_name(model: pm.Model, name: str | None) -> str:
    """The name given, or else that of the model's only observed variable."""
    known = [rv.name for rv in model.observed_RVs]
    require(known, "The model has no observed variable to hide.")
    require(model.free_RVs, "The model has nothing to infer.")
    require(name or len(known) == 1, f"Say which variable to score: one of {', '.join(known)}.")
    return name or known[0]


def _labels(model: pm.Model, name: str, groups: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """For each variable, a group number for each term of its log likelihood."""
    known, found = [rv.name for rv in model.observed_RVs], {}
    for key, given in ({name: None} | dict(groups)).items():
        require(key in known, f"The model observes no '{key}'.{did_you_mean(key, known)}")
        rv = model[key]
        others = [other for other in model.basic_RVs if other is not rv] + model.potentials
        require(
            rv not in ancestors(others),
            f"Other variables depend on the values of '{key}', so hiding them would hide nothing.",
        )
        value = model.rvs_to_values[rv].eval(mode="FAST_COMPILE")
        shape = value.shape[: model.logp(rv, sum=False)[0].ndim]
        # An imputed part of a multivariate value comes from the same node.
        is_joint = rv.owner.op.ndim_supp and any(one.owner is rv.owner for one in others)
        require(
            not is_joint and (shape or key != name),
            f"'{key}' is one joint value, so no part of it can be hidden. Write it as independent "
            "values given a latent variable.",
        )
        found[key] = np.arange(np.prod(shape, dtype=int)) if given is None else np.asarray(given)
        require(
            found[key].size == np.prod(shape),
            f"groups has {found[key].size} labels for '{key}', which needs {np.prod(shape):.0f}.",
        )
        found[key] = found[key].reshape(shape)
    count = np.unique(found[name]).size
    require(count >= LEAST_GROUPS, f"Cross-validation needs {LEAST_GROUPS} groups, not {count}.")
    every = np.unique(np.concatenate([one.ravel() for one in found.values()]))
    return {key: np.searchsorted(every, one) for key, one in found.items()}


def _observed(model: pm.Model, name: str) -> np.ndarray:
    """An observed variable's data, flattened."""
    return np.ravel(model.rvs_to_values[model[name]].eval(mode="FAST_COMPILE")).astype(float)


def _baseline_draws(baseline: Baseline | None, truth: np.ndarray, hidden: np.ndarray) -> np.ndarray:
    """The baseline's draws of the hidden values, checked. With none, the values not hidden."""
    if baseline is None:
        require(not hidden.all(), "One refit would hide every value. Raise max_refits.")
        return _evenly(np.sort(truth[~hidden])[:, None])
    draws = np.asarray(baseline(hidden.copy()), dtype=float)
    require(
        draws.ndim == 2 and draws.shape[1] == hidden.sum() and np.isfinite(draws).all(),
        f"The baseline must return finite draws shaped (draw, {hidden.sum()}), not {draws.shape}.",
    )
    return _evenly(draws)


def _rows(draws: xr.DataArray) -> np.ndarray:
    """The draws of all chains, shaped (draw, value)."""
    return draws.values.reshape(draws.sizes["chain"] * draws.sizes["draw"], -1).astype(float)


def _evenly(rows: np.ndarray) -> np.ndarray:
    """Exactly KEPT_DRAWS evenly spaced rows, repeated if there are fewer."""
    return rows[((np.arange(KEPT_DRAWS) + 0.5) * len(rows) / KEPT_DRAWS).astype(int)]
