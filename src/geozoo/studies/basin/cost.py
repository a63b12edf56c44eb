"""About how long a basin's run will take, and how much memory, from its size alone.

The constants are rough, and for two cores. `validation/basin_quick.py` tests them.
"""

from dataclasses import dataclass

import numpy as np

from geozoo._progress import duration
from geozoo.inference.settings import DRAWS, Settings
from geozoo.models.basin import Basin
from geozoo.models.basin.field import PADDING
from geozoo.physics.density_laws import contrast_prior

LONGEST_EXACT = 600  # seconds, past which the quick method is advised


@dataclass(frozen=True)
class Size:
    """What the cost depends on."""

    stations: int  # that are fitted
    cells: int  # of the whole grid
    is_profile: bool
    is_contrast_inferred: bool
    has_blanket: bool  # a regional that trades against an even fill, with no outline to stop it

    @classmethod
    def of(cls, problem: Basin) -> "Size":
        setup = problem.setup
        return cls(
            len(setup.stations),
            setup.grid.inside.size,
            setup.is_profile,
            bool(problem.density_uncertainty or contrast_prior(problem.density)),
            problem.regional != "none" and setup.is_open,
        )

    @property
    def waves(self) -> int:
        return round(self.cells * (1 + 2 * PADDING) ** (1 if self.is_profile else 2))

    @property
    def values(self) -> int:
        """In each draw of a result."""
        return self.waves + self.cells + 6 * self.stations


@dataclass(frozen=True)
class Cost:
    seconds: float
    gigabytes: float

    def __str__(self) -> str:
        return f"about {duration(self.seconds)} and {self.gigabytes:.1f} GB"


def of_quick(size: Size, draws: int | None = None, chains: int = 4) -> Cost:
    """`draws` are those of a chain, or None for the default."""
    count = chains * Settings("quick", draws, chains, 0.5).draws_of(size.waves)
    fits = 2.0 if size.is_contrast_inferred else 1.0
    seconds = 8 + (size.cells + size.stations) * (3.5e-3 * fits + 3e-6 * count)
    return Cost(seconds, 0.6 + 2e-8 * count * size.values + 1e-5 * size.stations)


def of_nuts(size: Size, draws: int | None = None, chains: int = 4) -> Cost:
    """The same for an exact run. By default that goes on until its chains mix."""
    count = chains * (draws or DRAWS)
    gradient = 1e-4 + 4e-7 * size.waves + 1e-9 * min(size.stations * size.cells, 4e6)
    lengthening = 1 if draws else 4 if size.has_blanket else 1.5
    steps = 15 * np.sqrt(1 + size.waves / 5000)
    seconds = of_quick(size, 64).seconds + 5 + count * lengthening * steps * gradient / 2
    return Cost(float(seconds), 0.8 + 3e-8 * count * size.values)


def sentences(problem: Basin, method: str, draws: int | None, chains: int) -> list[str]:
    """For `check`. The study's `draws` belong to its own method."""
    size = Size.of(problem)
    is_quick = method == "quick"
    quick = of_quick(size, draws if is_quick else None, chains)
    exact = of_nuts(size, None if is_quick else draws, chains)
    lines = [
        f'Cost on two cores: method "quick" takes {quick} of memory, and "nuts" takes {exact}.'
    ]
    if not is_quick and exact.seconds > LONGEST_EXACT:
        lines.append("For an approximate answer first, run it with --quick.")
    return lines
