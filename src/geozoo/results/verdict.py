"""Whether to trust a result. Every model and workflow asks here."""

from collections.abc import Iterable
from dataclasses import dataclass

from geozoo.results.findings import Finding, gravest_first


@dataclass(frozen=True)
class Verdict:
    converged: bool
    trusted: bool
    sentence: str


def judge(findings: Iterable[Finding], success: str = "") -> Verdict:
    """The gravest finding decides. `success` is the sentence for a result that is trusted."""
    ranked = gravest_first(findings)
    if not ranked or ranked[0].severity == "caution":
        return Verdict(converged=True, trusted=True, sentence=success)
    effect = ranked[0].code.effect
    return Verdict(
        converged=effect.severity != "unconverged", trusted=False, sentence=effect.sentence
    )
