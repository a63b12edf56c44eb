"""What a caller may ask of a sampler. It imports no sampler, so a study is checked quickly."""

from dataclasses import dataclass
from typing import Literal, get_args

from geozoo.errors import require

Method = Literal["nuts", "smc", "jumps", "laplace", "quick", "pymc"]

DRAWS = 1000
QUICK_DRAWS = 1000  # in all, of a small model
FEWEST_QUICK_DRAWS = 200
QUICK_VALUES = 4_000_000  # parameters in all the draws, each of which costs a solve
LEAST_BRIDGE_DRAWS = 20  # a chain
MAX_STORED_VALUES = 250_000_000
MAX_SWARM_VALUES = 200_000_000


@dataclass(frozen=True)
class Settings:
    """The sampler's arguments to `sample`, checked."""

    method: Method
    draws: int | None
    chains: int
    target_accept: float
    thinning: int = 1  # for NUTS with a set number of draws: keep one in this many

    def __post_init__(self) -> None:
        require(
            self.method in get_args(Method), f"method must be one of {', '.join(get_args(Method))}."
        )
        require(
            self.chains >= 1 and (self.draws is None or self.draws >= 1),
            "chains and draws must be positive.",
        )
        require(0 < self.target_accept < 1, "target_accept must lie between 0 and 1.")

    def has_room(self, size: int) -> bool:
        """Whether the draws of this many parameters would fit in memory."""
        return self.chains * self.draws_of(size) * size <= MAX_STORED_VALUES

    def draws_of(self, size: int) -> int:
        """Those of a chain's first run. The quick method's are independent, so it needs fewer."""
        if self.draws or self.method != "quick":
            return self.draws or DRAWS
        total = min(max(QUICK_VALUES // size, FEWEST_QUICK_DRAWS), QUICK_DRAWS)
        return -(-total // (10 * self.chains)) * 10

    def require_room(self, size: int) -> None:
        """Refuse draws that would not."""
        require(
            self.has_room(size),
            f"{self.chains} chains of {self.draws_of(size):,} draws of {size:,} parameters is over "
            f"the limit of {MAX_STORED_VALUES:,} values. Take fewer draws.",
        )


def require_swarm_room(particles: int, iterations: int, size: int) -> None:
    """Refuse a swarm whose record would not fit in memory."""
    require(
        particles * iterations * size <= MAX_SWARM_VALUES,
        f"{particles} particles for {iterations} iterations of {size} parameters is over the limit "
        f"of {MAX_SWARM_VALUES:,} values. Use fewer, or a reduced basis.",
    )
