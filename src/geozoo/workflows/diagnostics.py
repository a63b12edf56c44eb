"""Whether to trust a result, in plain words."""

from dataclasses import dataclass, field

import numpy as np
import xarray as xr
from scipy import stats

from geozoo import _display
from geozoo.inference import convergence
from geozoo.inference.convergence import ESS_WANTED, PARETO_LIMIT, RHAT_LIMIT

OUTLIER_SPREADS = 5
MISFIT_SHARE = 0.3
SHORT_CHAIN = 200  # draws, under which chains may differ widely within one mode


@dataclass(frozen=True)
class Diagnosis:
    """The verdict on a result, from `diagnose`. Print it to read it.

    Attributes
    ----------
    converged : bool
        Whether the sampler can be relied on: R-hat under 1.01, over 400 effective draws, no
        divergences, two or more chains, no free variable frozen, and no missed mode found.
    trusted : bool
        Whether it converged and the model also fits the data.
    rhat : float
        The largest rank-normalised split R-hat of any value. It is 1 if the chains agree.
    ess_bulk, ess_tail : float
        The least effective sample sizes of any value, for its centre and its 5% and 95% points.
    divergences : int
        The number of draws that diverged.
    misfit : dict of str to float
        Each observed variable's RMS residual, in predictive standard deviations. Near or below 1
        is a good fit.
    warnings : list of str
        What is wrong, and what to do about it.

    Examples
    --------
    >>> import arviz as az
    >>> import numpy as np
    >>> from geozoo import workflows
    >>> draws = np.random.default_rng(0).standard_normal((4, 1000))
    >>> diagnosis = workflows.diagnose(az.from_dict({"posterior": {"mu": draws}}))
    >>> diagnosis.converged, diagnosis.divergences, diagnosis.warnings
    (True, 0, [])
    """

    converged: bool
    trusted: bool
    rhat: float
    ess_bulk: float
    ess_tail: float
    divergences: int
    misfit: dict[str, float]
    warnings: list[str]
    _success: str = field(default="", repr=False)  # the verdict, where there were no chains

    @property
    def verdict(self) -> str:
        """One sentence, which starts with NOT CONVERGED or POOR FIT if the result is not trusted.

        Examples
        --------
        >>> import arviz as az
        >>> import numpy as np
        >>> from geozoo import workflows
        >>> draws = np.random.default_rng(0).standard_normal((4, 1000))
        >>> draws[0] += 5  # one chain is in a mode of its own
        >>> workflows.diagnose(az.from_dict({"posterior": {"mu": draws}})).verdict
        'NOT CONVERGED: do not use these numbers.'
        """
        if not self.converged:
            return "NOT CONVERGED: do not use these numbers."
        if not self.trusted:
            return "POOR FIT: the sampler converged, but the model does not explain the data."
        return self._success or (
            f"Converged: R-hat at most {self.rhat:.3f}, at least "
            f"{min(self.ess_bulk, self.ess_tail):.0f} effective draws, and no divergences."
        )

    def __str__(self) -> str:
        return "\n".join([self.verdict, *(f"- {warning}" for warning in self.warnings)])

    def _repr_html_(self) -> str:
        chains = [
            ["Largest R-hat", f"{self.rhat:.3f}", f"under {RHAT_LIMIT}"],
            ["Least effective draws, for a centre", f"{self.ess_bulk:.0f}", f"over {ESS_WANTED}"],
            ["Least effective draws, for a tail", f"{self.ess_tail:.0f}", f"over {ESS_WANTED}"],
            ["Divergences", str(self.divergences), "none"],
        ]
        rows = [] if self._success else chains
        rows += [
            [f"Misfit of {name}, in standard deviations", f"{misfit:.2f}", "about 1 or less"]
            for name, misfit in self.misfit.items()
        ]
        table = _display.table(rows, ["Check", "Found", "Wanted"]) if rows else ""
        colour = _display.CAREFUL if self.warnings else _display.GOOD
        colour = colour if self.trusted else _display.BAD
        return _display.card(self.verdict, _display.bullets(self.warnings), table, colour=colour)


def diagnose(idata: xr.DataTree) -> Diagnosis:
    """Check R-hat, bulk and tail ESS, divergences and the data fit of any ArviZ result.

    The fit is poor if over 30% of a variable's data lie outside their 90% predictive intervals,
    and chance would give that less than once in 1,000 times.

    Parameters
    ----------
    idata : xarray.DataTree
        A result with a `posterior`. Divergences are read from `sample_stats`, and the fit from
        `posterior_predictive` and `observed_data`, if it has them.

    Returns
    -------
    Diagnosis

    Examples
    --------
    >>> import pymc as pm
    >>> from geozoo import workflows
    >>> with pm.Model() as model:
    ...     mu = pm.Normal("mu")
    ...     y = pm.Normal("y", mu, 1, observed=[0.8, 1.4, 1.1])
    >>> print(workflows.diagnose(workflows.sample(model, seed=1, progress=False)))
    Converged: R-hat at most 1.00..., at least ... effective draws, and no divergences.
    """
    is_exact = idata["posterior"].attrs.get("method") == "exact"
    table = {} if is_exact else convergence.by_variable(idata["posterior"].to_dataset())
    figures = np.array(list(table.values()) or [(np.nan, np.nan, np.nan)])
    sampler = idata["sample_stats"] if "sample_stats" in idata else xr.Dataset()
    divergences = int(sampler["diverging"].sum()) if "diverging" in sampler else 0
    faults = []
    if not is_exact:
        faults += _mixing_faults(list(table), figures, idata["posterior"].sizes["draw"])
        faults += _sampler_faults(idata, divergences) + _frozen(idata)
    faults = _impossible(idata) + faults
    faults += idata["posterior"].attrs.get("doubts", "").splitlines()
    if "iteration" in idata and idata["iteration"].attrs["status"] != "settled":
        faults += idata["iteration"].attrs["warnings"].splitlines()
    misfit, poor_fits, remarks = _data_fit(idata)
    return Diagnosis(
        converged=not faults,
        trusted=not faults and not poor_fits,
        rhat=float(figures[:, 0].max()),
        ess_bulk=float(figures[:, 1].min()),
        ess_tail=float(figures[:, 2].min()),
        divergences=divergences,
        misfit=misfit,
        warnings=faults + poor_fits + remarks,
        _success="Solved exactly: the draws are independent." if is_exact else "",
    )


def _mixing_faults(names: list[str], figures: np.ndarray, draws: int) -> list[str]:
    """Warnings about R-hat and ESS. `figures` has a row of R-hat, bulk and tail ESS a name."""
    if np.isnan(figures).any():
        return ["The draws are too few, never moved, or hold NaN, so convergence cannot be shown."]
    faults, rhat, ess = [], figures[:, 0], figures[:, 1:].min(axis=1)
    if rhat.max() >= RHAT_LIMIT:
        mend = "Take more draws."
        if rhat.max() > 1.1 and draws >= SHORT_CHAIN:
            mend = "They may sit in separate modes: try the SMC sampler, or narrower priors."
        faults.append(
            f"The chains disagree about '{names[rhat.argmax()]}' (R-hat {rhat.max():#.4g}; it "
            f"should be under {RHAT_LIMIT}). {mend}"
        )
    if ess.min() <= ESS_WANTED:
        faults.append(
            f"'{names[ess.argmin()]}' has only {ess.min():.0f} effective draws, and its interval "
            f"needs over {ESS_WANTED}. Take about {np.ceil(1.5 * ESS_WANTED / ess.min()):.0f} "
            "times as many draws."
        )
    return faults


def _impossible(idata: xr.DataTree) -> list[str]:
    """A warning of draws at which the model has no density, which a sampler should not keep."""
    return [
        f"The density of '{name}' is NaN at some of the draws, so they are not from the posterior. "
        "Narrow the priors to where the model can be evaluated."
        for group in ("log_likelihood", "log_prior")
        if group in idata
        for name, terms in idata[group].data_vars.items()
        if np.isnan(terms.values).any()
    ]


def _frozen(idata: xr.DataTree) -> list[str]:
    """A warning of free variables that never moved, since a constant passes R-hat.

    SMC, and a sum over a variable's states, try other values, so there a constant is a finding.
    """
    posterior, names = idata["posterior"], []
    sampler = idata.get("sample_stats", ())
    if posterior.attrs.get("method") == "smc" or "log_marginal_likelihood" in sampler:
        return []
    if "iteration" in idata:  # it has no discrete free variable, and no log prior to say so
        return []
    free = idata["log_prior"].data_vars if "log_prior" in idata else None
    for name, variable in posterior.data_vars.items():
        is_discrete = variable.dtype.kind in "iu"
        is_free = is_discrete if free is None else name in free
        if is_free and variable.size and name not in posterior.attrs.get("summed", "").split("\n"):
            still = np.ptp(variable.transpose("chain", "draw", ...).values, axis=(0, 1)) == 0
            if still.any() if is_discrete else still.all():
                names.append(f"'{name}'")
    if not names:
        return []
    return [
        f"A value of {', '.join(names)} never changed in any chain. It may be certain or stuck, "
        "and the chains cannot show which. Use the SMC sampler."
    ]


def _sampler_faults(idata: xr.DataTree, divergences: int) -> list[str]:
    """Warnings about divergences, a lone chain, or a poor Laplace approximation."""
    faults = []
    if divergences:
        faults.append(
            f"{divergences} of the draws diverged, so part of the posterior may be missed. Raise "
            "target_accept nearer 1, or narrow priors that allow implausible values."
            + _where_divergent(idata)
        )
    if idata["posterior"].sizes["chain"] < 2:
        faults.append("One chain cannot show convergence. Run four.")
    if not (k := idata["posterior"].attrs.get("pareto_k", 0)) <= PARETO_LIMIT:
        faults.append(
            f"The Laplace approximation is unlike the true posterior (Pareto k {k:.2f}; it should "
            f"be under {PARETO_LIMIT}). Treat it as a sketch, and use NUTS for the answer."
            + idata["posterior"].attrs.get("least_gaussian", "")
        )
    return faults


def _where_divergent(idata: xr.DataTree) -> str:
    """A sentence naming the free variable that is most unusual in the draws that diverged."""
    posterior, shifts = idata["posterior"], {}
    diverged = idata["sample_stats"]["diverging"].values
    diverged = diverged.reshape(*diverged.shape[:2], -1).any(axis=-1).ravel()
    for name in idata.get("log_prior", posterior).data_vars.keys() & posterior.data_vars.keys():
        draws = posterior[name].transpose("chain", "draw", ...).values.astype(float)
        if draws.size and draws.shape[0] * draws.shape[1] == diverged.size:
            draws = draws.reshape(diverged.size, -1)
            shift = np.abs(draws[diverged].mean(axis=0) - draws.mean(axis=0))
            # Less the largest that chance gives among this many values.
            chance = np.sqrt(2 * np.log(draws.shape[1]) / diverged.sum())
            shifts[str(name)] = (shift / (draws.std(axis=0) + 1e-300)).max() - chance
    return (
        f" They stand out most in '{max(sorted(shifts), key=shifts.__getitem__)}'."
        if shifts
        else ""
    )


def _data_fit(idata: xr.DataTree) -> tuple[dict[str, float], list[str], list[str]]:
    """Each observed variable's misfit, warnings of a poor fit, and remarks on outliers."""
    misfit: dict[str, float] = {}
    poor_fits, remarks = [], []
    if "posterior_predictive" not in idata or "observed_data" not in idata:
        return misfit, [], []
    for name in sorted(
        idata["observed_data"].data_vars.keys() & idata["posterior_predictive"].keys()
    ):
        observed = idata["observed_data"][name].values.ravel()
        draws = idata["posterior_predictive"][name].values.reshape(-1, observed.size).astype(float)
        low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95], axis=0)
        # From the interval, not the variance, which heavy tails leave undefined.
        spread = (high - low) / (2 * stats.norm.ppf(0.95))
        residual = np.abs(observed - middle) / np.where(spread > 0, spread, np.inf)
        misfit[str(name)] = float(np.sqrt(np.mean(residual**2)))
        missed = int(((observed < low) | (observed > high)).sum())
        chance = stats.binom.sf(missed - 1, observed.size, 0.1)
        if missed > MISFIT_SHARE * observed.size and chance < 1e-3:
            poor_fits.append(
                f"{missed} of {observed.size} values of '{name}' lie outside their 90% predictive "
                "interval, where a tenth should. The stated noise is too small or the model lacks "
                "something, so the intervals are too narrow. Let the noise be inferred, and look "
                "for a pattern in the residuals."
            )
        elif outliers := int((residual > OUTLIER_SPREADS).sum()):
            remarks.append(
                f"{outliers} of {observed.size} values of '{name}' are over {OUTLIER_SPREADS} "
                f"standard deviations from the fit (the worst is number {residual.argmax() + 1}). "
                "Check them; Student-t noise lessens their pull."
            )
    return misfit, poor_fits, remarks
