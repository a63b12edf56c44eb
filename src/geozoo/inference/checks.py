"""The figures and findings that any result's draws give: their mixing, and their fit."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import stats

from geozoo.inference import convergence
from geozoo.inference.convergence import ESS_WANTED, PARETO_LIMIT, RHAT_LIMIT
from geozoo.results.codes import Code
from geozoo.results.data_findings import DataFindings
from geozoo.results.findings import Finding, gravest_first
from geozoo.results.groups import Iteration, Posterior, SamplerFindings

OUTLIER_SPREADS = 5
MISFIT_SHARE = 0.3
FEWEST_INDEPENDENT = 100
SHORT_CHAIN = 200  # draws, under which chains may differ widely within one mode


@dataclass(frozen=True)
class Checks:
    """The figures are those that `workflows.Diagnosis` describes."""

    rhat: float
    ess_bulk: float
    ess_tail: float
    divergences: int
    misfit: dict[str, float]
    findings: list[Finding]
    is_exact: bool  # or else approximate, but with no chains either way
    success: str  # what to say of the sampling, if it converged


def examine(idata: xr.DataTree) -> Checks:
    """The work of `workflows.diagnose`."""
    made = Posterior.of(idata)
    is_exact = made.is_independent
    table = {} if is_exact else convergence.by_variable(idata["posterior"].to_dataset())
    figures = np.array(list(table.values()) or [(np.nan, np.nan, np.nan)])
    sampler = idata["sample_stats"] if "sample_stats" in idata else xr.Dataset()
    divergences = int(sampler["diverging"].sum()) if "diverging" in sampler else 0
    findings = _impossible(idata)
    if not is_exact:
        findings += _of_mixing(list(table), figures, idata["posterior"].sizes["draw"])
        findings += _of_sampler(idata, divergences) + _frozen(idata)
    elif made.distance is not None:
        findings += _of_count(idata["posterior"].sizes)
    findings += SamplerFindings.of(idata).findings
    if Iteration.group in idata:
        findings += Iteration.of(idata).findings
    misfit, of_fit = _data_fit(idata)
    rhat = float(figures[:, 0].max())
    mixed = mixed_well(rhat, figures[:, 1:].min())
    return Checks(
        rhat=rhat,
        ess_bulk=float(figures[:, 1].min()),
        ess_tail=float(figures[:, 2].min()),
        divergences=divergences,
        misfit=misfit,
        findings=gravest_first(findings + of_fit),
        is_exact=is_exact,
        success=_independent(made) if is_exact else mixed,
    )


def _independent(made: Posterior) -> str:
    if made.distance is None:
        return "Solved exactly: the draws are independent."
    return (
        f"Approximate: a check against the exact model puts the answer {made.distance:.2f} "
        "standard deviations off."
    )


def mixed_well(rhat: float, effective_draws: float) -> str:
    """The sentence for chains that converged."""
    return (
        f"Converged: R-hat at most {rhat:.3f}, at least {effective_draws:.0f} effective draws, "
        "and no divergences."
    )


def _of_count(sizes: Mapping[Hashable, int]) -> list[Finding]:
    """Of independent draws that are too few to give an interval."""
    if (count := sizes["chain"] * sizes["draw"]) >= FEWEST_INDEPENDENT:
        return []
    text = f"There are only {count} draws, and an interval needs {FEWEST_INDEPENDENT} or more."
    return [Finding(Code.TOO_FEW_DRAWS, text)]


def _of_mixing(names: list[str], figures: np.ndarray, draws: int) -> list[Finding]:
    """Findings on R-hat and ESS. `figures` has a row of R-hat, bulk and tail ESS a name."""
    if np.isnan(figures).any():
        return [
            Finding(
                Code.TOO_FEW_DRAWS,
                "The draws are too few, never moved, or hold NaN, so convergence cannot be shown.",
            )
        ]
    findings = []
    rhat = figures[:, 0]
    ess = figures[:, 1:].min(axis=1)
    if rhat.max() >= RHAT_LIMIT:
        mend = "Take more draws."
        if rhat.max() > 1.1 and draws >= SHORT_CHAIN:
            mend = "They may sit in separate modes: try the SMC sampler, or narrower priors."
        findings.append(
            Finding(
                Code.CHAINS_DISAGREE,
                f"The chains disagree about '{names[rhat.argmax()]}' (R-hat {rhat.max():#.4g}; it "
                f"should be under {RHAT_LIMIT}). {mend}",
            )
        )
    if ess.min() <= ESS_WANTED:
        findings.append(
            Finding(
                Code.FEW_EFFECTIVE_DRAWS,
                f"'{names[ess.argmin()]}' has only {ess.min():.0f} effective draws, and its "
                f"interval needs over {ESS_WANTED}. Take about "
                f"{np.ceil(1.5 * ESS_WANTED / ess.min()):.0f} times as many draws.",
            )
        )
    return findings


def _impossible(idata: xr.DataTree) -> list[Finding]:
    """Draws at which the model has no density, which a sampler should not keep."""
    return [
        Finding(
            Code.NAN_DENSITY,
            f"The density of '{name}' is NaN at some of the draws, so they are not from the "
            "posterior. Narrow the priors to where the model can be evaluated.",
        )
        for group in ("log_likelihood", "log_prior")
        if group in idata
        for name, terms in idata[group].data_vars.items()
        if np.isnan(terms.values).any()
    ]


def _frozen(idata: xr.DataTree) -> list[Finding]:
    """Free variables that never moved, since a constant passes R-hat.

    SMC, and a sum over a variable's states, try other values, so there a constant is an answer.
    """
    posterior = idata["posterior"]
    made = Posterior.of(idata)
    names = []
    sampler = idata.get("sample_stats", ())
    if made.method == "smc" or "log_marginal_likelihood" in sampler:
        return []
    if "iteration" in idata:  # it has no discrete free variable, and no log prior to say so
        return []
    free = idata["log_prior"].data_vars if "log_prior" in idata else None
    for name, variable in posterior.data_vars.items():
        is_discrete = variable.dtype.kind in "iu"
        is_free = is_discrete if free is None else name in free
        if is_free and variable.size and name not in (made.summed or "").split("\n"):
            still = np.ptp(variable.transpose("chain", "draw", ...).values, axis=(0, 1)) == 0
            if still.any() if is_discrete else still.all():
                names.append(f"'{name}'")
    if not names:
        return []
    return [
        Finding(
            Code.FROZEN_VARIABLE,
            f"A value of {', '.join(names)} never changed in any chain. It may be certain or "
            "stuck, and the chains cannot show which. Use the SMC sampler.",
        )
    ]


def _of_sampler(idata: xr.DataTree, divergences: int) -> list[Finding]:
    """Findings on divergences, a lone chain, or a poor Laplace approximation."""
    findings = []
    if divergences:
        findings.append(
            Finding(
                Code.DIVERGENCES,
                f"{divergences} of the draws diverged, so part of the posterior may be missed. "
                "Raise target_accept nearer 1, or narrow priors that allow implausible values."
                + _where_divergent(idata),
            )
        )
    if idata["posterior"].sizes["chain"] < 2:
        findings.append(Finding(Code.ONE_CHAIN, "One chain cannot show convergence. Run four."))
    made = Posterior.of(idata)
    if not (k := made.pareto_k or 0) <= PARETO_LIMIT:
        findings.append(
            Finding(
                Code.POOR_APPROXIMATION,
                f"The Laplace approximation is unlike the true posterior (Pareto k {k:.2f}; it "
                f"should be under {PARETO_LIMIT}). Treat it as a sketch, and use NUTS for the "
                "answer." + (made.least_gaussian or ""),
            )
        )
    return findings


def _where_divergent(idata: xr.DataTree) -> str:
    """A sentence naming the free variable that is most unusual in the draws that diverged."""
    posterior = idata["posterior"]
    shifts = {}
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


def _data_fit(idata: xr.DataTree) -> tuple[dict[str, float], list[Finding]]:
    """Each observed variable's misfit, any poor fit or outliers, and what a study found."""
    misfit: dict[str, float] = {}
    if "posterior_predictive" not in idata or "observed_data" not in idata:
        return misfit, []
    of_study = DataFindings.of(idata)
    findings = list(of_study.findings)
    is_named = of_study.has(Code.OUTLIERS, Code.DATUM_DECIDES)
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
            findings.append(
                Finding(
                    Code.POOR_FIT,
                    f"{missed} of {observed.size} values of '{name}' lie outside their 90% "
                    "predictive interval, where a tenth should. The stated noise is too small or "
                    "the model lacks something, so the intervals are too narrow. Let the noise be "
                    "inferred, and look for a pattern in the residuals.",
                )
            )
        elif is_named and name == of_study.screened:
            continue
        elif outliers := int((residual > OUTLIER_SPREADS).sum()):
            findings.append(
                Finding(
                    Code.OUTLIERS,
                    f"{outliers} of {observed.size} values of '{name}' are over {OUTLIER_SPREADS} "
                    "standard deviations from the fit (the worst is number "
                    f"{residual.argmax() + 1}). Check them; Student-t noise lessens their pull.",
                )
            )
    return misfit, findings
