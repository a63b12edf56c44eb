"""The five members: ways to step a damped spring, and where each is stable.

With attractors g and l, phi = r1 ag + r2 al, F = r1 ag (g - x) + r2 al (l - x), c = (1 - w) dt,
p = dt^2 (ag + al) / 2 and k = (ag^2 + al^2) / (3 (ag + al)^2).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

NEAR_BORDER = 0.95
RATIOS = (0.5, 1.0, 2.0)  # of al to ag
TIME_STEPS = (0.8, 1.2)


@dataclass(frozen=True)
class Member:
    """One scheme: its step, its border of stability, and the range of inertia w to draw from.

    `border(c, k)` is the largest p with stable second moments.
    """

    step: Callable[..., tuple]
    border: Callable[[Any, Any], Any]
    inertia: tuple[float, float]


def _generalised(x: Any, v: Any, force: Any, last_force: Any, phi: Any, c: Any, dt: Any) -> tuple:
    """GPSO: the velocity is updated first, and then moves the particle."""
    v = (1 - c) * v + dt * force
    return x + dt * v, v


def _centred(x: Any, v: Any, force: Any, last_force: Any, phi: Any, c: Any, dt: Any) -> tuple:
    """CC: centred differences. The last velocity needs this force, so it is finished here."""
    v = ((2 - c) * v + dt * (last_force + force)) / (2 + c)
    return x + dt * ((1 - c / 2) * v + dt * force / 2), v


def _centred_progressive(
    x: Any, v: Any, force: Any, last_force: Any, phi: Any, c: Any, dt: Any
) -> tuple:
    """CP: the position and the velocity are updated together, with implicit damping."""
    return x + dt * v, ((1 - phi * dt**2) * v + dt * force) / (1 + c)


def _progressive(x: Any, v: Any, force: Any, last_force: Any, phi: Any, c: Any, dt: Any) -> tuple:
    """PP: the old velocity moves the particle, and is then updated."""
    return x + dt * v, (1 - c) * v + dt * force


def _regressive(x: Any, v: Any, force: Any, last_force: Any, phi: Any, c: Any, dt: Any) -> tuple:
    """RR: backward differences, so the step is implicit in both damping and force."""
    v = (v + dt * force) / (1 + c + phi * dt**2)
    return x + dt * v, v


def _progressive_border(c: Any, k: Any) -> Any:
    """The root of k p (2 - c + p) = (c - p)(4 - 2 c + p)."""
    linear = k * (2 - c) + 4 - 3 * c
    return (np.sqrt(linear**2 + 4 * (1 + k) * c * (4 - 2 * c)) - linear) / (2 * (1 + k))


MEMBERS = {
    "GPSO": Member(_generalised, lambda c, k: 2 * c * (2 - c) / (c + k * (2 - c)), (0.5, 0.85)),
    "CC": Member(_centred, lambda c, k: 4 * c / (c + 2 * k), (0.5, 0.9)),
    "CP": Member(
        _centred_progressive, lambda c, k: 2 * c * (2 + c) / (c + k * (2 + c)), (0.2, 0.8)
    ),
    "PP": Member(_progressive, _progressive_border, (-0.9, -0.3)),
    # Not a border: RR does best along the line p = 3 (w - 3/2).
    "RR": Member(_regressive, lambda c, k: 3 * (-c - 0.5) / NEAR_BORDER, (2.0, 3.0)),
}


@dataclass
class Cloud:
    """Each particle's own parameters, as columns."""

    member: Member
    inertia: np.ndarray
    to_global: np.ndarray
    to_local: np.ndarray
    time_step: np.ndarray

    @classmethod
    def draw(cls, member: Member, particles: int, rng: np.random.Generator) -> "Cloud":
        """Random parameters for each particle, just inside the member's border of stability."""
        shape = particles, 1
        inertia = rng.uniform(*member.inertia, shape)
        ratio = rng.choice(RATIOS, shape)
        mean_phi = NEAR_BORDER * member.border(1 - inertia, (1 + ratio**2) / (3 * (1 + ratio) ** 2))
        to_global = 2 * mean_phi / (1 + ratio)
        return cls(member, inertia, to_global, ratio * to_global, rng.uniform(*TIME_STEPS, shape))

    def move(
        self,
        state: tuple,
        global_best: np.ndarray,
        own_best: np.ndarray,
        rng: np.random.Generator,
        time_step: float | None = None,
    ) -> tuple:
        """From one position, velocity and force to the next. The first force is None."""
        x, v, last_force = state
        dt = time_step or self.time_step
        social = self.to_global * rng.random(x.shape)
        own = self.to_local * rng.random(x.shape)
        force = social * (global_best - x) + own * (own_best - x)
        last_force = -force if last_force is None else last_force
        damping = (1 - self.inertia) * dt
        return *self.member.step(x, v, force, last_force, social + own, damping, dt), force
