"""Whether to trust a result, in plain words."""

from dataclasses import dataclass, field

import xarray as xr

from geozoo import _display, _mistakes
from geozoo.inference.checks import examine, mixed_well
from geozoo.inference.convergence import ESS_WANTED, RHAT_LIMIT
from geozoo.results.codes import Effect
from geozoo.results.findings import texts
from geozoo.results.verdict import judge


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
    _failure: str = field(default="", repr=False)  # the verdict, if it is not trusted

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
        if not (self.converged and self.trusted):
            # One that was made by hand has only its two flags to go by.
            effect = Effect.POOR_FIT if self.converged else Effect.UNCONVERGED
            return self._failure or effect.sentence
        return self._success or mixed_well(self.rhat, min(self.ess_bulk, self.ess_tail))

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
    _mistakes.require_result(idata, "diagnose")
    checks = examine(idata)
    verdict = judge(checks.findings)
    return Diagnosis(
        converged=verdict.converged,
        trusted=verdict.trusted,
        rhat=checks.rhat,
        ess_bulk=checks.ess_bulk,
        ess_tail=checks.ess_tail,
        divergences=checks.divergences,
        misfit=checks.misfit,
        warnings=texts(checks.findings),
        _success=checks.success if checks.is_exact else "",
        _failure=verdict.sentence,
    )
