"""The Gaussian posterior of a linear, or linearised, problem."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from geozoo.errors import require
from geozoo.inference.design.covariance import Covariance, finite_rows, row_names
from geozoo.inference.design.linear_posterior import DENSE, Setup

MAX_DATA = 12_000  # with more than DENSE parameters


class Linearised:
    """The posterior covariance of a linear problem with a Gaussian prior and Gaussian noise.

    For data d = G m + noise, the covariance of the parameters m is::

        C = (G' N^-1 G + P^-1)^-1

    where G is the Jacobian, N the covariance of the noise and P that of the prior. C does not
    depend on the values of the data, so a survey can be judged before it is made. `linearise`
    builds one from a PyMC model.

    Parameters
    ----------
    jacobian : array_like or sparse matrix, shape (measurement, parameter)
        G for the measurements made so far, in data units per parameter unit. It may have no rows.
    prior : float, array_like or sparse matrix
        The prior's standard deviations in the parameters' units, one for all or one each, or P.
    noise : float or array_like
        The noise's standard deviations in the data's units, one for all or one each, or N.
    names : sequence of str, optional
        A name for each measurement. By default they are numbered from 1.

    Attributes
    ----------
    size : int
        The number of parameters.
    names : numpy.ndarray
        The measurements' names.

    Examples
    --------
    Three measurements of one parameter, with unit prior and noise, leave a variance of 1/4.

    >>> from geozoo import workflows
    >>> linear = workflows.Linearised([[1], [1], [1]], prior=1, noise=1)
    >>> linear.sd()
    array([0.5])
    """

    def __init__(
        self, jacobian: Any, prior: Any, noise: Any, *, names: Sequence[str] | None = None
    ) -> None:
        rows = finite_rows("The Jacobian", jacobian)
        self.size = rows.shape[1]
        require(self.size, "The Jacobian has no columns.")
        require(
            self.size <= DENSE or len(rows) <= MAX_DATA,
            f"With over {DENSE:,} parameters, the limit is {MAX_DATA:,} measurements.",
        )
        self.names = row_names(names, len(rows))
        prior = Covariance("The prior", prior, self.size)
        noise = Covariance("The noise", noise, len(rows))
        self.setup = Setup(prior, noise, noise.whiten(rows))

    def __repr__(self) -> str:
        return f"Linearised: {len(self.names):,} measurements of {self.size:,} parameters"

    def value(self, variable: Any) -> np.ndarray:
        """A model's variable at the point of linearisation. Only for a result of `linearise`.

        Parameters
        ----------
        variable : str or TensorVariable
            The name of a free or deterministic variable, or an expression of such variables.

        Returns
        -------
        numpy.ndarray
            Its value, in its own shape and units.

        Examples
        --------
        >>> import pymc as pm
        >>> from geozoo import workflows
        >>> with pm.Model() as model:
        ...     mu = pm.Normal("mu")
        ...     y = pm.Normal("y", mu, 1, observed=[0.8, 1.4, 1.1])
        >>> print(workflows.linearise(model).value("mu").round(3))
        0.825
        """
        return self.setup.expand(variable)[0]

    def jacobian(self, variable: Any) -> np.ndarray:
        """A model's variable's derivatives at the same point. Only for a result of `linearise`.

        Parameters
        ----------
        variable : str or TensorVariable
            As for `value`.

        Returns
        -------
        numpy.ndarray, shape (value, parameter)
            The derivative of each of its flattened values by each unconstrained parameter.

        Examples
        --------
        >>> import pymc as pm
        >>> from geozoo import workflows
        >>> with pm.Model() as model:
        ...     mu = pm.Normal("mu")
        ...     y = pm.Normal("y", mu, 1, observed=[0.8, 1.4, 1.1])
        >>> workflows.linearise(model).jacobian(3 * mu).round(3)
        array([[3.]])
        """
        return self.setup.expand(variable)[1]

    def covariance(self, targets: Any = None) -> np.ndarray:
        """The posterior covariance T C T' of targets t = T m.

        Parameters
        ----------
        targets : array_like, str or TensorVariable, optional
            T, shaped (target, parameter), or a variable of a linearised model. By default, the
            parameters themselves. At most 4,000.

        Returns
        -------
        numpy.ndarray, shape (target, target)
            In the targets' units, squared.

        Examples
        --------
        Measuring a sum makes its terms anticorrelated.

        >>> from geozoo import workflows
        >>> workflows.Linearised([[1, 1]], prior=1, noise=1).covariance().round(2)
        array([[ 0.67, -0.33],
               [-0.33,  0.67]])
        """
        setup = self.setup
        rows = setup.rows("The targets", targets)
        count = self.size if rows is None else len(rows)
        require(count <= DENSE, f"This needs the whole covariance, so at most {DENSE:,} targets.")
        return setup.dense if rows is None else setup.times_covariance(rows) @ rows.T

    def sd(self, targets: Any = None) -> np.ndarray:
        """The posterior standard deviations of targets t = T m: sqrt(diag(T C T')).

        Parameters
        ----------
        targets : array_like, str or TensorVariable, optional
            As for `covariance`, but in any number.

        Returns
        -------
        numpy.ndarray, shape (target,)
            In the targets' units.

        Examples
        --------
        Measuring a sum narrows the sum, and leaves the difference as it was.

        >>> from geozoo import workflows
        >>> workflows.Linearised([[1, 1]], prior=1, noise=1).sd([[1, 1], [1, -1]]).round(2)
        array([0.82, 1.41])
        """
        rows = self.setup.rows("The targets", targets)
        if rows is None:
            return np.sqrt(self.setup.variances)
        return np.sqrt(np.vecdot(self.setup.times_covariance(rows), rows).clip(0))
