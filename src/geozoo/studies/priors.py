"""A prior in a study file: a mean and sd, a distribution by name, or three percentiles."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_serializer, model_validator
from scipy import special

from geozoo.ops.distributions import Distribution, as_distribution
from geozoo.studies.keys import Section

# The sets of keys that each distribution can be given by.
FORMS: dict[str | None, list[tuple[str, ...]]] = {
    None: [("mean", "sd"), ("p90", "p50", "p10")],
    "normal": [("mean", "sd")],
    "beta": [("alpha", "beta"), ("mean", "sd")],
    "lognormal": [("median", "log_sd"), ("mean", "sd")],
    "uniform": [("low", "high")],
    "triangular": [("low", "mode", "high")],
    "truncated normal": [
        ("mean", "sd", "low", "high"),
        ("mean", "sd", "low"),
        ("mean", "sd", "high"),
    ],
}
PARAMETERS = {key for forms in FORMS.values() for form in forms for key in form}
Z90 = float(special.ndtri(0.9))
SYMMETRIC = 1.01  # percentiles this evenly spaced are a normal's


class Prior(Section):
    mean: float | None = Field(
        None, description="The mean. With `sd` and no `distribution`, the prior is Gaussian."
    )
    sd: NonNegativeFloat | None = Field(None, description="The standard deviation.")
    distribution: (
        Literal["normal", "beta", "lognormal", "uniform", "triangular", "truncated normal"] | None
    ) = Field(
        None, description="The family of the prior, if it is not Gaussian or given by percentiles."
    )
    alpha: PositiveFloat | None = Field(
        None, description="The first shape parameter of a beta distribution."
    )
    beta: PositiveFloat | None = Field(
        None, description="The second shape parameter of a beta distribution."
    )
    median: float | None = Field(None, description="The median of a lognormal distribution.")
    log_sd: PositiveFloat | None = Field(
        None, description="The standard deviation of a lognormal quantity's natural logarithm."
    )
    low: float | None = Field(
        None,
        description="The lower limit of a uniform, triangular or truncated normal distribution.",
    )
    mode: float | None = Field(
        None, description="The most likely value of a triangular distribution."
    )
    high: float | None = Field(
        None,
        description="The upper limit of a uniform, triangular or truncated normal distribution.",
    )
    p90: float | None = Field(
        None, description="The low case, which is exceeded with 90% probability."
    )
    p50: float | None = Field(
        None, description="The median, in a prior that is given by percentiles."
    )
    p10: float | None = Field(
        None, description="The high case, which is exceeded with 10% probability."
    )

    @property
    def given(self) -> dict[str, float]:
        return {key: value for key, value in self if key in PARAMETERS and value is not None}

    @property
    def is_gaussian(self) -> bool:
        return self.distribution in (None, "normal") and self.p50 is None

    @model_validator(mode="after")
    def _check(self) -> Self:
        forms = FORMS[self.distribution]
        if set(self.given) not in map(set, forms):
            wanted = "; or ".join(", ".join(form) for form in forms)
            more = "" if self.distribution else '; or a name, as in distribution = "uniform"'
            kind = f"a {self.distribution}" if self.distribution else "a"
            raise ValueError(
                f"{kind} prior takes {wanted}{more}. This has {', '.join(self.given) or 'none'}."
            )
        if fault := _fault(self.distribution, self.given):
            raise ValueError(fault)
        return self

    @model_serializer(mode="wrap")
    def _without_unused_keys(self, dump: Any) -> dict[str, Any]:
        """A survey resumes only if its study dumps as it did when the store was made."""
        return {key: value for key, value in dump(self).items() if value is not None}

    def build(self, name: str, positive: bool = False) -> Distribution:
        """As a PyMC distribution. With `positive`, a Gaussian or percentiles stay above zero."""
        given, bounds = self.given, None
        kind = self.distribution or ("normal" if self.is_gaussian else "")
        if kind == "normal" and positive:
            kind, given = "truncated normal", given | {"low": 0}
        if kind:
            variable, bounds = _by_name(kind, given)
        else:
            variable, bounds = _through_percentiles(**given, positive=positive)
        text = ", ".join(f"{key.upper() if not kind else key} {x:g}" for key, x in given.items())
        return as_distribution(name, variable, f"{kind}({text})" if kind else text, bounds)


def _fault(kind: str | None, given: dict[str, float]) -> str:
    """What is impossible about these parameters, if anything."""
    mean, sd = given.get("mean", 1), given.get("sd", 1)
    if "p50" in given and not given["p90"] < given["p50"] < given["p10"]:
        return "P90 is the value exceeded with 90% probability, so give p90 < p50 < p10."
    if given.get("low", -np.inf) >= given.get("high", np.inf):
        return "low must be less than high."
    if "mode" in given and not given["low"] <= given["mode"] <= given["high"]:
        return "mode must lie between low and high."
    if kind not in (None, "normal") and sd == 0:
        return "sd must be positive. Give a known value as a plain number."
    if kind == "beta" and "mean" in given and not sd**2 < mean * (1 - mean):
        return "a beta prior needs a mean between 0 and 1, and an sd under sqrt(mean (1 - mean))."
    if kind == "lognormal" and 0 in (mean, given.get("median")):
        return "a lognormal prior cannot have a mean or a median of zero."
    return ""


def _by_name(kind: str, given: dict[str, float]) -> tuple[Any, Any]:
    """The distribution, and its bounds where PyMC does not know them."""
    import pymc as pm

    if kind == "lognormal":
        log_sd = given.get("log_sd") or np.sqrt(np.log1p((given["sd"] / given["mean"]) ** 2))
        return _lognormal(0, given.get("median") or given["mean"] / np.exp(log_sd**2 / 2), log_sd)
    family = {
        "normal": pm.Normal,
        "beta": pm.Beta,
        "uniform": pm.Uniform,
        "triangular": pm.Triangular,
        "truncated normal": pm.TruncatedNormal,
    }[kind]
    names = {"mean": "mu", "sd": "sigma", "low": "lower", "high": "upper", "mode": "c"}
    return family.dist(**{names.get(key, key): float(x) for key, x in given.items()}), None


def _through_percentiles(p90: float, p50: float, p10: float, positive: bool) -> tuple[Any, Any]:
    """The shifted lognormal with these three percentiles.

    Where it would reach below zero and must not, the logarithm is given that shape instead.
    """
    import pymc as pm

    in_logs = positive and p90 > 0 and p50**2 > p90 * p10
    low, middle, high = np.log([p90, p50, p10]) if in_logs else (p90, p50, p10)
    ratio = (high - middle) / (middle - low)
    if 1 / SYMMETRIC < ratio < SYMMETRIC:
        family = pm.LogNormal if in_logs else pm.Normal
        return family.dist(middle, (high - low) / (2 * Z90)), None
    reach, log_sd = (high - middle) / (ratio - 1), abs(np.log(ratio)) / Z90
    if not in_logs:
        return _lognormal(middle - reach, reach, log_sd)
    top = float(np.exp(middle - reach))

    def below_top(size: Any) -> Any:
        return top * pm.math.exp(-pm.LogNormal.dist(np.log(-reach), log_sd, size=size))

    return pm.CustomDist.dist(dist=below_top), (0.0, top)


def _lognormal(edge: float, reach: float, log_sd: float) -> tuple[Any, Any]:
    """Starting at `edge`, with its median `reach` from there, on either side."""
    import pymc as pm

    if reach > 0 and abs(edge) < 1e-9 * reach:
        return pm.LogNormal.dist(np.log(reach), log_sd), None

    def shifted(size: Any) -> Any:
        return edge + np.sign(reach) * pm.LogNormal.dist(np.log(abs(reach)), log_sd, size=size)

    return pm.CustomDist.dist(dist=shifted), (float(edge), None) if reach > 0 else (
        None,
        float(edge),
    )
