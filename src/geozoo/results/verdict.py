"""Whether to trust a result. Every model and workflow asks here."""

from collections.abc import Iterable
from dataclasses import dataclass

from geozoo.results.findings import Finding, gravest_first

NOTHING_AGAINST = "This result can be used: no check found anything against it."


@dataclass(frozen=True)
class Verdict:
    converged: bool
    trusted: bool
    sentence: str


def judge(findings: Iterable[Finding]) -> Verdict:
    """The gravest finding decides."""
    ranked = gravest_first(findings)
    if not ranked:
        return Verdict(converged=True, trusted=True, sentence=NOTHING_AGAINST)
    effect = ranked[0].code.effect
    return Verdict(
        converged=effect.severity != "unconverged",
        trusted=effect.severity == "caution",
        sentence=effect.sentence,
    )
