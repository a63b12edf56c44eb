"""Things to do with any PyMC model, from the zoo or your own."""

from geozoo.workflows.diagnostics import Diagnosis, diagnose
from geozoo.workflows.iteration import flat_top, iterate
from geozoo.workflows.marginal import Evidence, evidence
from geozoo.workflows.sampling import sample
from geozoo.workflows.selection import Comparison, compare

__all__ = [
    "Comparison",
    "Diagnosis",
    "Evidence",
    "compare",
    "diagnose",
    "evidence",
    "flat_top",
    "iterate",
    "sample",
]
