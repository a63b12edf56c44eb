"""Findings that needed the seismic itself, and so were made during the run."""

from dataclasses import dataclass

from geozoo.results.attributes import WithFindings


@dataclass(frozen=True, kw_only=True)
class LayeredFindings(WithFindings):
    group = "traces"


@dataclass(frozen=True, kw_only=True)
class SurveyFindings(WithFindings):
    group = "field"
