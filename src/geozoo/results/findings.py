"""Something that a result's user should know."""

from collections.abc import Iterable
from dataclasses import dataclass

from geozoo.results.codes import Code, Effect, Severity


@dataclass(frozen=True)
class Finding:
    """The code is for programs, and the text for people. Nothing may branch on the text."""

    code: Code
    text: str

    @property
    def severity(self) -> Severity:
        return self.code.effect.severity

    def under(self, heading: str) -> "Finding":
        """The same finding, with a few words on where it arose."""
        return Finding(self.code, f"{heading}: {self.text}")

    def as_json(self) -> dict[str, str]:
        return {"code": str(self.code), "severity": self.severity, "text": self.text}


def texts(findings: Iterable[Finding]) -> list[str]:
    """As the released fields named `warnings` hold them."""
    return [finding.text for finding in findings]


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    """Findings of one effect keep their order."""
    order = list(Effect)
    return sorted(findings, key=lambda finding: order.index(finding.code.effect))
