"""What a user gives a well path problem, and the checks that need nothing derived."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from geozoo._fields import finite_vector, set_fields
from geozoo.errors import require
from geozoo.models.wellpath.seismic import Seismic
from geozoo.models.wellpath.spectra import Estimated, Matern
from geozoo.models.wellpath.well import PLAUSIBLE_IMPEDANCE

MAX_WELLS = 12


@dataclass(frozen=True, eq=False, repr=False)
class Inputs:
    """The fields of `WellPath`, which documents them."""

    seismic: Seismic
    wells: Any
    _: KW_ONLY
    field: Matern | Estimated
    trend: Any = None

    def __post_init__(self) -> None:
        wells = tuple(self.wells) if isinstance(self.wells, Sequence) else (self.wells,)
        require(
            1 <= len({well.name for well in wells}) == len(wells) <= MAX_WELLS,
            f"Give 1 to {MAX_WELLS} wells, each with its own name.",
        )
        require(isinstance(self.field, Matern | Estimated), "field must be Matern or Estimated.")
        set_fields(self, wells=wells)
        if self.trend is not None:
            rows = finite_vector("The trend", np.ravel(self.trend)).reshape(np.shape(self.trend))
            require(
                rows.shape[1:] == (2,)
                and (np.diff(rows[:, 0]) > 0).all()
                and rows[:, 1].min() > PLAUSIBLE_IMPEDANCE[0],
                "The trend needs rows of increasing depth, and impedance in kg/m3 x m/s.",
            )
            set_fields(self, trend=rows)
