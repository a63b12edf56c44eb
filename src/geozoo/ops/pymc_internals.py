"""Every reliance on how PyMC works inside, or on the wording of its messages.

If a release changes one, sampling goes on: PyMC's own errors and remarks show through, or a warning
says what was lost.
"""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from geozoo.ops.graphs import UNCOMPILED
from geozoo.ops.internals import OBJECT_MODE


@contextmanager
def quietly() -> Iterator[None]:
    """Without PyMC's running commentary, which `diagnose` replaces."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            warnings.filterwarnings("ignore", ".*Potentials.*(posterior|prior) predictive")
            warnings.filterwarnings("ignore", f".*{OBJECT_MODE}")
            yield
    finally:
        logger.setLevel(level)


@contextmanager
def own_errors() -> Iterator[None]:
    """Raise what a chain's process raised, not PyMC's report of it."""
    try:
        yield
    except Exception as error:
        if type(error).__name__ == "ParallelSamplingError" and error.__cause__:
            raise error.__cause__ from error.__cause__.__cause__
        raise


def reject_nan(model: pm.Model) -> None:
    """Make NaN reject a point in this model. PyMC's slice sampler accepts it, and its SMC fails."""
    if fault := _rejection_fault():
        warnings.warn(f"{fault}, so a density that is NaN may spoil the draws.", stacklevel=2)
    else:
        model.__class__ = _Rejecting


class _Rejecting(pm.Model):
    def logp(self, *args: Any, **options: Any) -> Any:
        found = super().logp(*args, **options)
        return found if isinstance(found, list) else _without_nan(found)

    @property
    def potentiallogp(self) -> pt.TensorVariable:
        return _without_nan(super().potentiallogp)


def _without_nan(logp: pt.TensorVariable) -> pt.TensorVariable:
    return pt.switch(pt.isnan(logp), -np.inf, logp)


@cache
def _rejection_fault() -> str | None:
    """Why a model cannot be made to reject NaN, or None if both densities that PyMC uses do."""
    try:
        with pm.Model(model=None) as model:
            pm.Potential("root", pt.sqrt(pm.Normal("x")))
        model.__class__ = _Rejecting
        for logp in (model.logp(), model.datalogp):
            with np.errstate(invalid="ignore"):
                found = logp.eval({model.value_vars[0]: -1.0}, mode=UNCOMPILED)
            if found != -np.inf:
                raise ValueError(f"a density gave {found} for NaN")
    except Exception as error:  # a changed interface can fail in any way
        return f"This PyMC is not as geozoo expects ({type(error).__name__}: {error})"
    return None
