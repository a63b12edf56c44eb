"""Gaussian noise that is correlated from sample to sample, as band-limited seismic noise is."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import rv_size_is_none
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.utils import normalize_size_param


class ColouredNormalRV(SymbolicRandomVariable):
    name = "coloured_normal"
    extended_signature = "[rng],[size],(n),(),(n,n),(n,n)->[rng],(n)"
    _print_name = ("ColouredNormal", "\\operatorname{ColouredNormal}")

    @classmethod
    def rv_op(
        cls, mean: Any, sigma: Any, whiten: Any, colour: Any, *, size: Any = None, rng: Any = None
    ) -> Any:
        rng = normalize_rng_param(rng)
        size = normalize_size_param(size)
        shape = None if rv_size_is_none(size) else (*size, mean.shape[-1])
        after, white = pt.random.normal(
            mean, sigma[..., None], size=shape, rng=rng, return_next_rng=True
        )
        inputs = [rng, size, mean, sigma, whiten, colour]
        return cls(inputs=inputs, outputs=[after, pt.matvec(colour, white)])(*inputs)


class ColouredNormal(pm.Continuous):
    """Data y for which `whiten @ y ~ Normal(whitened_mean, sigma)`, independently at each sample.

    Draws are in the data's own units. The log density has a term for each whitened sample, so that
    leave-one-out works, and is a density of the whitened data: it leaves out the constant
    log det(whiten). Evidence can therefore be compared only between models that share `whiten`.
    """

    rv_type = ColouredNormalRV
    rv_op = ColouredNormalRV.rv_op

    @classmethod
    def dist(cls, whitened_mean: Any, sigma: Any, whiten: np.ndarray, **kwargs: Any) -> Any:
        parameters = whitened_mean, sigma, whiten, np.linalg.inv(whiten)
        return super().dist([pt.as_tensor(one, dtype="float64") for one in parameters], **kwargs)

    def support_point(rv: Any, size: Any, mean: Any, sigma: Any, whiten: Any, colour: Any) -> Any:
        return pt.broadcast_to(pt.matvec(colour, mean), rv.shape)

    def logp(value: Any, mean: Any, sigma: Any, whiten: Any, colour: Any) -> Any:
        return pm.logp(pm.Normal.dist(mean, sigma[..., None]), pt.matvec(whiten, value))


def whitening(rv: Any) -> Any:
    """The matrix that whitens a `ColouredNormal` variable, or None for any other."""
    op = rv.owner.op
    return op.dist_params(rv.owner)[2] if isinstance(op, ColouredNormalRV) else None
