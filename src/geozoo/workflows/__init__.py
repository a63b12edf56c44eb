"""Things to do with any PyMC model, from the zoo or your own."""

from geozoo.workflows.diagnostics import Diagnosis, diagnose
from geozoo.workflows.sampling import sample

__all__ = ["Diagnosis", "diagnose", "sample"]
