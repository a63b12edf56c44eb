"""Study files: from a user's files to a saved result and a report."""

from geozoo.studies.forwarding import forward
from geozoo.studies.outside import Prior, Section, Study, Table
from geozoo.studies.runner import check, cross_validate, example, new, report, run

__all__ = [
    "Prior",
    "Section",
    "Study",
    "Table",
    "check",
    "cross_validate",
    "example",
    "forward",
    "new",
    "report",
    "run",
]
