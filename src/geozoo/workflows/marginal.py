"""The marginal likelihood of a model, three ways, each with an error and a check on itself."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pymc as pm
import xarray as xr
from scipy import special

from geozoo import _mistakes
from geozoo._progress import Progress
from geozoo.errors import require
from geozoo.inference import (
    bridge,
    convergence,
    gaussians,
    importance,
    missed_modes,
    pymc_samplers,
    smc,
)
from geozoo.inference.convergence import PARETO_LIMIT
from geozoo.inference.fingerprints import FLAT_TOP, require_same_model
from geozoo.inference.marginalisation import Summed, marginalised
from geozoo.inference.prior_audit import audit, log_prior_mass
from geozoo.inference.samplers import least_gaussian
from geozoo.inference.settings import LEAST_BRIDGE_DRAWS
from geozoo.inference.targets import Target
from geozoo.ops.graphs import quoted
from geozoo.results.codes import Code
from geozoo.results.findings import Finding, gravest_first, texts
from geozoo.results.groups import Posterior, SamplerFindings
from geozoo.results.verdict import judge
from geozoo.workflows.sampling import require_own_prior, sample

SMC_RUNS = 16
PEAK_STARTS = 12
SMC_PARAMETERS = 100
LARGEST_ERROR = 0.5


@dataclass(frozen=True)
class Evidence:
    """A log marginal likelihood, from `evidence`. Print it to read it, and heed `reliable`.

    The difference between two models' `log_value` for the same data is the log Bayes factor.

    Attributes
    ----------
    log_value : float
        The natural logarithm of p(data | model), in nats. Higher is better. It is a density, so it
        depends on the data's units.
    error : float
        Its Monte Carlo standard error, in nats.
    method : str
        "smc", "laplace" or "bridge"; or "sum", if every variable is discrete and was summed out.
    reliable : bool
        Whether the method's own checks passed, and the error is under 0.5 nat.
    warnings : list of str
        Which checks failed, and any `Potential` that was counted as likelihood.

    Examples
    --------
    >>> import pymc as pm
    >>> from geozoo import workflows
    >>> with pm.Model() as model:
    ...     mu = pm.Normal("mu")
    ...     y = pm.Normal("y", mu, 1, observed=[0.8, 1.4, 1.1])
    >>> found = workflows.evidence(model, seed=1, method="laplace", progress=False)
    >>> round(found.log_value, 1), found.error < 0.05, found.reliable
    (-4.0, True, True)
    """

    log_value: float
    error: float
    method: str
    reliable: bool
    warnings: list[str]

    def __str__(self) -> str:
        text = f"log evidence {self.log_value:.2f} +- {self.error:.2f} by {self.method}"
        return "\n".join(
            [text + ("" if self.reliable else ": NOT RELIABLE"), *(f"- {w}" for w in self.warnings)]
        )


def evidence(
    model: pm.Model,
    idata: xr.DataTree | None = None,
    *,
    seed: int | None = None,
    method: Literal["smc", "laplace", "bridge"] | None = None,
    draws: int | None = None,
    progress: bool = True,
) -> Evidence:
    """The log marginal likelihood under the model's own, proper, priors.

    For parameters m and data d, it is the logarithm of::

        p(d) = integral of p(d | m) p(m) dm

    Parameters
    ----------
    model : pymc.Model
        Any `Potential` in it counts as likelihood. A prior that a transform narrows, as an
        ordering does, is normalised.
    idata : xarray.DataTree, optional
        A result from `sample` for this model. Its draws, or its SMC estimate, are used again.
        Another model's is refused.
    seed : int, optional
        For repeatable draws.
    method : {"smc", "laplace", "bridge"}, optional
        "smc" is the safest up to about 100 parameters. "laplace" corrects a Gaussian at each mode
        by importance sampling, and is the quickest. "bridge" starts from posterior draws, and
        suits hundreds of parameters. By default, whichever suits `idata` or the model's size.
    draws : int, optional
        Particles in each SMC run, or proposals for the other two.
    progress : bool
        Whether to show progress.

    Returns
    -------
    Evidence
        The value in nats, its standard error, and whether to rely on it.

    Examples
    --------
    The exact value is -3.99.

    >>> import pymc as pm
    >>> from geozoo import workflows
    >>> with pm.Model() as model:
    ...     mu = pm.Normal("mu")
    ...     y = pm.Normal("y", mu, 1, observed=[0.8, 1.4, 1.1])
    >>> round(workflows.evidence(model, seed=1, progress=False).log_value, 1)
    -4.0
    """
    _mistakes.require_model(model, "evidence")
    _mistakes.require_result(idata, "evidence's idata")
    require(
        method in (None, "smc", "laplace", "bridge"), "method must be 'smc', 'laplace' or 'bridge'."
    )
    require(draws is None or draws >= 50, "draws must be 50 or more.")
    found = estimate(model, idata, seed, progress, method, draws)
    return Evidence(
        found.log_value, found.error, found.method, found.reliable, texts(found.findings)
    )


@dataclass(frozen=True)
class Estimate:
    """An `Evidence`, with the codes of its findings."""

    log_value: float
    error: float
    method: str
    findings: list[Finding]

    @property
    def reliable(self) -> bool:
        return judge(self.findings).trusted


def estimate(
    model: pm.Model,
    idata: xr.DataTree | None,
    seed: int | None,
    progress: bool,
    method: str | None = None,
    draws: int | None = None,
    is_own: bool = False,
) -> Estimate:
    """The work of `evidence`. `is_own` says that the caller has just sampled `idata` itself."""
    require_own_prior(idata)
    require(
        FLAT_TOP not in model.named_vars,
        "A flat-topped model is not normalised. Pass the original.",
    )
    target, rng = marginalised(Target(model)), np.random.default_rng(seed)
    target.prior_vectors(2, rng)  # refuses an improper prior
    is_vouched = idata is not None and (is_own or require_same_model(target, idata))
    stats = idata["sample_stats"] if idata is not None and "sample_stats" in idata else {}
    tempered = "log_marginal_likelihood" in stats
    findings: list[Finding]
    if isinstance(target, Summed) and not target.size:
        chosen = "sum"
        error = 0.0
        findings = []
        value = special.logsumexp(target.log_joint(np.zeros((1, 0))))
    elif (chosen := _suitable(target, method, tempered, idata is not None)) == "smc":
        # With no fingerprint, nothing shows that the stored runs began at this model's prior.
        if not (tempered and is_vouched) or (draws and target.has_gradient):
            stats = _temper(target, draws, rng, progress)
        value, error, findings = _from_runs(stats)
    else:
        if chosen == "bridge" and idata is None:
            idata = sample(model, seed=int(rng.integers(2**31)), progress=progress)
        with Progress(progress) as bars:
            bars.task(f"Marginal likelihood by {chosen}")
            if chosen == "laplace":
                value, error, findings = _by_importance(target, draws or 20_000, rng)
            else:
                value, error, findings = _by_bridge(target, idata, draws, rng)
        mass, mass_error, of_prior = log_prior_mass(target)
        value = value - mass
        error = np.hypot(error, mass_error)
        findings += of_prior
    if not error < LARGEST_ERROR:
        findings.append(
            Finding(
                Code.EVIDENCE_IMPRECISE,
                f"The error of {error:.2g} nat is too large to be known itself. Take more draws.",
            )
        )
    findings += [
        Finding(
            Code.POTENTIAL_AS_LIKELIHOOD,
            f"The Potential '{potential.name}' counts as likelihood. If it is a prior, the "
            "evidence is off by its normalising constant.",
        )
        for potential in model.potentials
    ]
    return Estimate(float(value), float(error), chosen, gravest_first(findings))


def _suitable(target: Target, method: str | None, tempered: bool, has_draws: bool) -> str:
    """The method asked for, unless the prior rules it out, or by default one that suits."""
    found = audit(target)
    if method is None:
        small = tempered or (not has_draws and target.size <= SMC_PARAMETERS)
        can_bridge = target.has_gradient and not found.against_integrating
        method = "bridge" if can_bridge and (found.against_tempering or not small) else "smc"
    if method == "smc":
        found.require_tempering()
    else:
        target.require_gradient(f"The method '{method}'", "Use method='smc'.")
        require(not found.against_integrating, " ".join(found.against_integrating))
    return method


def _temper(
    target: Target, draws: int | None, rng: np.random.Generator, progress: bool
) -> xr.Dataset:
    """The statistics of fresh SMC runs."""
    with Progress(progress) as bars:
        report = bars.task("Marginal likelihood by smc")
        if target.has_gradient:
            return smc.sample(target, draws or 1000, SMC_RUNS, rng, report)[1]
        return pymc_samplers.tempered(target, draws or 2000, SMC_RUNS, rng, False)["sample_stats"]


def _from_runs(stats: xr.Dataset) -> tuple[float, float, list[Finding]]:
    """The log of the mean of independent SMC estimates, its error, and any findings."""
    runs = stats["log_marginal_likelihood"].values.astype(float)
    if runs.size < 2:
        return (
            runs[0],
            np.inf,
            [Finding(Code.EVIDENCE_IMPRECISE, "One SMC run cannot show its own error.")],
        )
    spread = runs.std(ddof=1)
    # A few runs can agree by luck, so the error is never taken below what the weights imply.
    variance = float(stats["weight_variance"].mean()) if "weight_variance" in stats else 0
    least = np.sqrt(max(variance, 0))
    findings = []
    if spread > max(0.7, 5 * least):
        findings.append(
            Finding(
                Code.EVIDENCE_IMPRECISE,
                f"Independent SMC runs differ by {np.ptp(runs):.1f} nats. Use more particles.",
            )
        )
    return (
        special.logsumexp(runs) - np.log(runs.size),
        max(spread, least) / np.sqrt(runs.size),
        findings,
    )


def _by_importance(
    target: Target, draws: int, rng: np.random.Generator
) -> tuple[float, float, list[Finding]]:
    """The log of the mean importance weight, its error, and any findings."""
    starts = np.vstack([target.start, target.prior_vectors(PEAK_STARTS, rng), target.leads])
    rows, log_weights = importance.weighted_draws(target.density, starts, draws, rng)
    weights = special.softmax(log_weights)
    findings = []
    if not (k := importance.pareto_k(log_weights)) <= PARETO_LIMIT:
        findings.append(
            Finding(
                Code.EVIDENCE_NOT_GAUSSIAN,
                "The posterior is too unlike a Gaussian for importance sampling (Pareto k "
                f"{k:.2f}). "
                "Use SMC or bridge sampling." + least_gaussian(target, rows, log_weights),
            )
        )
    error = np.sqrt(max((weights**2).sum() - 1 / draws, 0))
    return special.logsumexp(log_weights) - np.log(draws), error, findings


def _by_bridge(
    target: Target, idata: xr.DataTree, draws: int | None, rng: np.random.Generator
) -> tuple[float, float, list[Finding]]:
    """A bridge from the posterior's draws to a Gaussian: its value, its error, and any findings."""
    posterior = idata["posterior"].to_dataset()
    names = [variable.name for variable in target.model.free_RVs]
    require(
        Posterior.of(idata).method not in ("laplace", "quick"),
        "Bridge sampling needs draws from NUTS or SMC.",
    )
    require(
        posterior.sizes["draw"] >= LEAST_BRIDGE_DRAWS,
        f"Bridge sampling needs {LEAST_BRIDGE_DRAWS} or more draws a chain.",
    )
    unsound = SamplerFindings.of(idata).findings or missed_modes.missed_mode(target, idata)
    findings = [Finding(Code.EVIDENCE_DRAWS_UNSOUND, one.text) for one in unsound]
    vectors = target.vectors(posterior)
    table = convergence.by_variable(posterior[names])
    if unmixed := [rv for rv in target.variables if not table.get(rv.name, [np.inf])[0] < 1.05]:
        findings.append(
            Finding(
                Code.EVIDENCE_DRAWS_UNSOUND,
                f"The draws of {quoted(unmixed)} have not converged, and bridge sampling rests on "
                "them.",
            )
        )
    # The Gaussian is fitted to draws that the estimate does not use, or it would be biased.
    fitting, kept = (half.reshape(-1, target.size) for half in np.array_split(vectors, 2, axis=1))
    gradients = target.density.batch(fitting)[1]
    # At true posterior draws of a smooth density, the gradient averages to zero.
    is_off = np.abs(gradients.mean(axis=0)) > gradients.std(axis=0)
    parts = zip(target.variables, target.slices.values(), strict=True)
    if astray := [rv for rv, part in parts if is_off[part].any()]:
        findings.append(
            Finding(
                Code.EVIDENCE_DRAWS_UNSOUND,
                f"The draws of {quoted(astray)} do not come from this model's posterior, or its "
                "density has a step. Use SMC.",
            )
        )
    gaussian = gaussians.best_from_draws(target.density, fitting, gradients)

    def log_ratio(points: np.ndarray) -> np.ndarray:
        # Averaging with the mirror image takes out the posterior's skew.
        both = [
            np.nan_to_num(target.density.batch(x)[0], nan=-np.inf)
            for x in (points, 2 * gaussian.mean - points)
        ]
        return np.logaddexp(*both) - np.log(2) - gaussian.logpdf(points)

    at_posterior = log_ratio(kept).reshape(len(vectors), -1)
    at_proposal = log_ratio(gaussian.draw(draws or 4 * len(kept), rng))
    value, error, overlap = bridge.log_mass(at_posterior, at_proposal)
    if overlap < 10:
        findings.append(
            Finding(
                Code.EVIDENCE_NOT_GAUSSIAN,
                "The posterior barely overlaps its Gaussian fit. Take more draws, or use SMC.",
            )
        )
    return value, error, findings
