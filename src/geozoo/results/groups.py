"""The attributes of the groups that any model's result may have.

The names and forms here are released: add to them, and never change one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar

from geozoo.results.attributes import Attributes, HasAttrs, Json, WithFindings
from geozoo.results.codes import Code
from geozoo.results.findings import Finding


@dataclass(frozen=True, kw_only=True)
class Root(Attributes):
    """How a study's result was made. The nested attributes become JSON only in the file."""

    group = "/"
    nested: ClassVar[tuple[str, ...]] = ("versions", "summary", "record")

    model: str
    title: str
    seed: int
    study: str  # the study file's text
    versions: dict[str, str]
    record: dict[str, Any]  # what was read and assumed
    summary: dict[str, Any]  # as summary.json


@dataclass(frozen=True, kw_only=True)
class Summarised(Attributes):
    """All of `Root` that a report gives to its own copy of a result that was made in Python."""

    group = "/"

    summary: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Format(Attributes):
    group = "/"

    format_version: int | None = None


@dataclass(frozen=True, kw_only=True)
class Posterior(Attributes):
    """How the draws were made. Another program's result has only its library."""

    group = "posterior"

    method: str | None = None  # as it was asked for
    sampler: str | None = None  # the one that really ran
    seed: int | None = None
    fingerprint: str | None = None
    thinning: int | None = None
    summed: str | None = None  # the discrete variables that were summed out, one a line
    pareto_k: float | None = None  # of a Laplace approximation
    least_gaussian: str | None = None  # a sentence on where that is worst
    distance: float | None = None  # of the quick method's draws from the exact model, in sds
    flat_top: bool | None = None
    parts: Json | None = None  # the zoo model under each name, with "" for an unnamed one
    added: str | None = None  # beside those, the variables that no zoo model brought, one a line
    priors: str | None = None  # the model's printout
    inference_library: str | None = None  # PyMC and nutpie write these two themselves
    inference_library_version: str | None = None

    @property
    def is_independent(self) -> bool:
        """Whether each draw was made alone, so that there are no chains to check."""
        return self.method in ("exact", "quick")


@dataclass(frozen=True, kw_only=True)
class SamplerFindings(WithFindings):
    """What R-hat cannot see, found while the model was at hand."""

    group = "posterior"
    lines_key = "doubts"

    @classmethod
    def released_code(cls, values: Mapping[str, Any]) -> Code:
        return Code.SAMPLER_FAILED

    @classmethod
    def add(cls, result: Any, findings: list[Finding]) -> None:
        """Keep these in the result, after any that it has."""
        if findings:
            cls(findings=cls.of(result).findings + findings).write(result[cls.group])


@dataclass(frozen=True, kw_only=True)
class Iteration(WithFindings):
    """Of a posterior whose prior was iterated."""

    group = "iteration"

    status: str
    statistic: str

    @classmethod
    def released_code(cls, values: Mapping[str, Any]) -> Code:
        by_status = {
            "runaway": Code.PRIOR_RAN_AWAY,
            "undetermined": Code.PRIOR_UNDETERMINED,
            "unsettled": Code.PRIOR_UNSETTLED,
        }
        return by_status.get(values["status"], Code.UNCODED)


@dataclass(frozen=True, kw_only=True)
class PriorHistory(WithFindings):
    """Of the iteration that a study runs beside its own posterior."""

    group = "prior_history"

    status: str
    statistic: str
    flat_top_sds: float
    shoulder: float

    @classmethod
    def released_code(cls, values: Mapping[str, Any]) -> Code:
        return Code.ITERATION_UNSOUND


@dataclass(frozen=True, kw_only=True)
class ComparisonTable(WithFindings):
    group = "comparison"

    reliable: bool = True
    shown: str | None = None  # the model whose draws the result holds, if not the first

    @classmethod
    def released_code(cls, values: Mapping[str, Any]) -> Code:
        return Code.UNCODED if values.get("reliable", True) else Code.COMPARISON_FAILED


def shown_model(table: Any) -> str:
    """The compared model whose draws are beside this table."""
    return ComparisonTable.read(table).shown or str(table["model"].values[0])


@dataclass(frozen=True, kw_only=True)
class Score(Attributes):
    """The totals of a table of predictions against values that the model was not given."""

    cases: int
    coverage_90: float
    rms: float
    crps: float
    baseline: str
    baseline_crps: float
    skill: float
    skill_q05: float
    skill_q95: float
    contradicted: bool = False
    # A basin's second baseline: a Bouguer slab, with its misses at the known depths kriged.
    slab_crps: float | None = None
    slab_skill: float | None = None
    slab_skill_q05: float | None = None
    slab_skill_q95: float | None = None

    @property
    def hardest(self) -> tuple[float, str]:
        """The skill against the better baseline, and its name."""
        if self.slab_skill is not None and self.slab_skill < self.skill:
            return self.slab_skill, "a Bouguer slab with kriging"
        return self.skill, self.baseline

    def totals(self) -> dict[str, Any]:
        """As summary.json lists them."""
        names = [one.name for one in fields(self) if one.name != "contradicted"]
        return {name: value for name in names if (value := getattr(self, name)) is not None}


@dataclass(frozen=True, kw_only=True)
class ScoreLabels(Attributes):
    """What a study says of a score's table, which it keeps in the group `{kind}_{target}`."""

    kind: str | None = None  # "withheld" or "cross_validation"
    target: str | None = None
    unit: str | None = None
    quantity: str | None = None  # the target in words
    subject: str | None = None  # the cases in words
    sand: str | None = None  # how sand was defined
    aside: bool | None = None  # whether that is not the study's own definition


@dataclass(frozen=True, kw_only=True)
class ScoreFindings(WithFindings):
    """The fits behind a cross-validation's table that did not converge."""

    lines_key = "unconverged"

    @classmethod
    def released_code(cls, values: Mapping[str, Any]) -> Code:
        return Code.REFIT_UNCONVERGED


@dataclass(frozen=True, kw_only=True)
class Equivalence(Attributes):
    """Of a swarm's region of equivalence. Its statistics and its history have the same."""

    group = "equivalence"

    note: str
    member: str
    tolerance: float
    models: int
    tried: int


@dataclass(frozen=True, kw_only=True)
class DesignWorth(Attributes):
    """Of a design. Its scenarios, ranking, choice and check have the same."""

    group = "design_worth"

    criterion: str
    value: float
    about: str
    cost_weight: float
    measure: str | None = None  # what a basin's design would measure


def summary_of(result: HasAttrs) -> dict[str, Any]:
    """What a study's summary.json holds."""
    return result.attrs["summary"]
