"""What a well path study measures of its inputs, while its problem is at hand."""

from dataclasses import dataclass

from geozoo.results.attributes import WithFindings


@dataclass(frozen=True, kw_only=True)
class WellPathChecks(WithFindings):
    """A released result has none of these."""

    group = "logs"

    blank_share: float = 0.0  # of the seismic's samples
    against_reversed: float | None = None  # the log evidence, less that of the other polarity
    against_no_seismic: float | None = None
