"""Findings on a study's data, which need its files or its problem as well as the draws."""

from dataclasses import dataclass

from geozoo.results.attributes import WithFindings
from geozoo.results.codes import Code


@dataclass(frozen=True, kw_only=True)
class DataFindings(WithFindings):
    """They are found when the study is fitted. A released result has none."""

    group = "observed_data"

    screened: str | None = None  # the observed variable whose outliers they name

    def has(self, *codes: Code) -> bool:
        return any(finding.code in codes for finding in self.findings)
