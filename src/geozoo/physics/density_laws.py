"""Density contrast of the fill against depth: sediment minus basement, in kg/m3.

A law is called with depth in metres below ground. Its own coefficients are per kilometre, as they
are published.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from geozoo._fields import finite_vector, set_fields
from geozoo.errors import require
from geozoo.ops.distributions import Distribution, as_distribution, is_distribution


@dataclass(frozen=True, repr=False)
class DensityLaw(ABC):
    """The contrast as a function of depth. A distribution in it is taken at its mean."""

    _surface_field: ClassVar[str] = ""  # the field that may be a distribution

    def __post_init__(self) -> None:
        for name, value in _parameters(self).items():
            if name == self._surface_field and is_distribution(value):
                set_fields(self, **{name: _one_signed(value)})
            else:
                parts = value if isinstance(value, list | tuple) else [value]
                require(
                    not any(map(is_distribution, parts)),
                    f"{type(self).__name__}'s {name} cannot be a distribution or a variable. Only "
                    "the surface contrast of a constant, exponential, hyperbolic or parabolic law "
                    "can; any law takes density_uncertainty.",
                )
                require(
                    name != self._surface_field or np.size(value) == 1,
                    f"{type(self).__name__}'s {name} is one number. For a prior, pass a "
                    "distribution, as in pm.Normal.dist(-300, 20).",
                )
        self._check()
        numbers = [float(x) if is_distribution(x) else x for x in _parameters(self).values()]
        finite_vector("The density law", np.hstack(numbers))
        surface = float(self(0.0))
        require(
            10 <= abs(surface) <= 5000,
            f"A density contrast of {surface:g} kg/m3 at the surface is not plausible. Give "
            "sediment minus basement in kg/m3 (-0.6 g/cm3 is -600).",
        )

    def __call__(self, depth: ArrayLike) -> np.ndarray:
        """The contrast in kg/m3, at depths in metres below ground."""
        return self._at_km(np.asarray(depth, dtype=float) / 1000)

    def __repr__(self) -> str:
        shown = (
            f"{name}={value if is_distribution(value) else repr(value)}"
            for name, value in _parameters(self).items()
        )
        return f"{type(self).__name__}({', '.join(shown)})"

    def _check(self) -> None:  # noqa: B027  (a constant has nothing more to check)
        """Refuse parameters that this particular law cannot take."""

    @abstractmethod
    def _at_km(self, z: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True, repr=False)
class Constant(DensityLaw):
    """The same density contrast at every depth::

        contrast(z) = contrast

    Parameters
    ----------
    contrast : float or distribution
        Sediment minus basement, in kg/m3, so light fill is negative. A PyMC distribution, which
        must keep to one side of zero, is the prior of the model's `density_contrast`. Calling the
        law then gives its mean. A variable of the enclosing model is one contrast for every basin
        that is given it.

    Examples
    --------
    Call a law with depths in metres below ground:

    >>> Constant(-600)([0, 1000])
    array([-600., -600.])
    >>> import pymc as pm
    >>> Constant(pm.Uniform.dist(-600, -300))([0, 1000])
    array([-450., -450.])
    """

    contrast: Any
    _surface_field = "contrast"

    def _at_km(self, z: np.ndarray) -> np.ndarray:
        return np.full_like(z, float(self.contrast))


@dataclass(frozen=True, repr=False)
class Polynomial(DensityLaw):
    """A density contrast that is a polynomial in the depth z, in km below ground::

        contrast(z) = c0 + c1 z + c2 z^2 + ...

    Parameters
    ----------
    coefficients : sequence of float
        c0, c1, ..., lowest power first, in kg/m3 per km to that power. The contrast is sediment
        minus basement, so c0 is negative for light fill.

    Examples
    --------
    Call a law with depths in metres:

    >>> Polynomial([-600, 200, -20])([0, 1000])
    array([-600., -420.])
    """

    coefficients: Sequence[float]

    def _check(self) -> None:
        set_fields(self, coefficients=tuple(self.coefficients))
        require(self.coefficients, "A polynomial density law needs at least one coefficient.")

    def _at_km(self, z: np.ndarray) -> np.ndarray:
        return np.polynomial.polynomial.polyval(z, self.coefficients)


@dataclass(frozen=True, repr=False)
class Exponential(DensityLaw):
    """A density contrast that decays exponentially with the depth z, in km below ground::

        contrast(z) = deep + (surface - deep) exp(-decay_per_km z)

    Parameters
    ----------
    surface : float or distribution
        Sediment minus basement at the ground, in kg/m3, so light fill is negative. With a PyMC
        distribution the law is the one at its mean, and the model scales all of it, `deep` too,
        so that `density_contrast` at the surface has that prior.
    decay_per_km : float
        The rate of decay, in 1/km. It is not negative.
    deep : float
        The contrast that is approached at great depth, in kg/m3.

    Examples
    --------
    Call a law with depths in metres:

    >>> Exponential(-600, 0.5, deep=-100)([0, 2000]).round()
    array([-600., -284.])
    """

    surface: Any
    decay_per_km: float
    deep: float = 0.0
    _surface_field = "surface"

    def _check(self) -> None:
        require(self.decay_per_km >= 0, "decay_per_km must not be negative: the law is exp(-k z).")

    def _at_km(self, z: np.ndarray) -> np.ndarray:
        return self.deep + (float(self.surface) - self.deep) * np.exp(-self.decay_per_km * z)


@dataclass(frozen=True, repr=False)
class Hyperbolic(DensityLaw):
    """A density contrast that falls off hyperbolically with the depth z, in km below ground::

        contrast(z) = surface (scale_km / (z + scale_km))^2

    Parameters
    ----------
    surface : float or distribution
        Sediment minus basement at the ground, in kg/m3, so light fill is negative. A PyMC
        distribution is the prior of the model's `density_contrast`, which scales the whole law.
    scale_km : float
        The depth at which the contrast has fallen to a quarter, in km. It is positive.

    Examples
    --------
    Call a law with depths in metres:

    >>> Hyperbolic(-600, 2)([0, 2000])
    array([-600., -150.])
    """

    surface: Any
    scale_km: float
    _surface_field = "surface"

    def _check(self) -> None:
        require(self.scale_km > 0, "scale_km must be positive.")

    def _at_km(self, z: np.ndarray) -> np.ndarray:
        return float(self.surface) * (self.scale_km / (z + self.scale_km)) ** 2


@dataclass(frozen=True, repr=False)
class Parabolic(DensityLaw):
    """The parabolic law of density contrast against the depth z, in km below ground::

        contrast(z) = surface^3 / (surface - alpha_per_km z)^2

    Parameters
    ----------
    surface : float or distribution
        Sediment minus basement at the ground, in kg/m3, so light fill is negative. With a PyMC
        distribution the law is the one at its mean, and the model scales all of it, alpha too, so
        that `density_contrast` at the surface has that prior.
    alpha_per_km : float
        Half the contrast's gradient at the ground, in kg/m3 per km. Its sign is opposite to that
        of `surface`.

    Examples
    --------
    Call a law with depths in metres:

    >>> Parabolic(-600, 100)([0, 2000])
    array([-600. , -337.5])
    """

    surface: Any
    alpha_per_km: float
    _surface_field = "surface"

    def _check(self) -> None:
        surface = float(self.surface)
        require(
            surface != 0 and surface * self.alpha_per_km <= 0,
            "The parabolic law's alpha must have the opposite sign to its surface contrast, or "
            "the contrast becomes infinite at depth.",
        )

    def _at_km(self, z: np.ndarray) -> np.ndarray:
        surface = float(self.surface)
        return surface**3 / (surface - self.alpha_per_km * z) ** 2


@dataclass(frozen=True, repr=False)
class Tabulated(DensityLaw):
    """A density contrast from a table, such as a blocked log, and level beyond the table's ends.

    Between the rows (z1, c1) and (z2, c2)::

        contrast(z) = c1 + (c2 - c1) (z - z1) / (z2 - z1)

    Parameters
    ----------
    depths : sequence of float
        1 to 100 increasing depths z, in metres below ground. For a step, give two a metre apart.
    contrasts : sequence of float
        Sediment minus basement at each, in kg/m3, so light fill is negative.

    Examples
    --------
    >>> Tabulated([0, 400], [-600, -400])([200, 1000])
    array([-500., -400.])
    """

    depths: Sequence[float]
    contrasts: Sequence[float]

    def _check(self) -> None:
        depths = finite_vector("The density table's depths", self.depths)
        contrasts = finite_vector("The density table's contrasts", self.contrasts, depths.size)
        require(1 <= depths.size <= 100, "A density table takes 1 to 100 rows. Block the log.")
        require(
            depths[0] >= 0 and (np.diff(depths) > 0).all(),
            "The density table's depths must increase from 0 or more. For a step, give two rows "
            "a metre apart.",
        )
        set_fields(self, depths=tuple(depths.tolist()), contrasts=tuple(contrasts.tolist()))

    def _at_km(self, z: np.ndarray) -> np.ndarray:
        return np.interp(1000 * z, self.depths, self.contrasts)


def contrast_prior(law: DensityLaw) -> Distribution | None:
    """The prior of the law's surface contrast, if it was given one."""
    return next(filter(is_distribution, _parameters(law).values()), None)


def breakpoints(law: DensityLaw) -> Sequence[float]:
    """Depths in metres at which the law is not smooth."""
    return law.depths if isinstance(law, Tabulated) else ()


def _parameters(law: DensityLaw) -> dict[str, Any]:
    return {field.name: getattr(law, field.name) for field in fields(law)}


def _one_signed(value: Any) -> Distribution:
    """A checked prior for the contrast. At zero contrast the basin would be infinitely deep."""
    prior = as_distribution("The density contrast", value)
    require(
        prior.low * prior.high > 0,
        f"The density contrast must keep one sign, but its prior ({prior}) runs from "
        f"{prior.low:.3g} to {prior.high:.3g} kg/m3. Use one that stays clear of zero, such as a "
        "uniform or a truncated normal.",
    )
    return prior
