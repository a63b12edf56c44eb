"""Is the density contrast one that the ground can have, at the depths where it is used?"""

import numpy as np
import xarray as xr

from geozoo.models.basin import Tabulated
from geozoo.physics.density_laws import DensityLaw
from geozoo.physics.gravity import slab_curve
from geozoo.results.codes import Code
from geozoo.results.findings import Finding

# In kg/m3.
ICE = 917
USUAL_CRUST = 2670
DENSE_CRUST = 3000
MANTLE = 3300
# The deepest point, over the depth of a table's last row.
BEYOND = 1.25
FAR_BEYOND = 3
STEP = 2  # metres: two rows so close are a step, and no trend


def sign_change(law: DensityLaw) -> float:
    """How deep the density law keeps its sign."""
    return float(slab_curve(law)[0][-1])


def about_density(law: DensityLaw, result: xr.DataTree) -> list[Finding]:
    """Of a contrast that no fill has, and of a law used where it does not hold."""
    posterior = result["posterior"]
    deepest = posterior["max_depth"].values
    stated = float(law(0.0))
    found = float(np.median(posterior.get("density_contrast", stated)))
    return _unphysical(stated, found) + _past_sign_change(law, deepest) + _past_table(law, deepest)


def _unphysical(stated: float, found: float) -> list[Finding]:
    """A study may state air as its fill, but none should drift there."""
    lightest = ICE - DENSE_CRUST
    if found >= (lightest if stated >= lightest else -MANTLE):
        return []
    text = (
        f"The density contrast comes out at {found:.0f} kg/m3, where {stated:.0f} was stated. "
        f"Against basement of {USUAL_CRUST} kg/m3, that is fill of {USUAL_CRUST + found:.0f} "
        "kg/m3. Check the anomaly's unit and reduction, and any known depths, or fix the contrast."
    )
    return [Finding(Code.UNPHYSICAL_VALUE, text)]


def _past_sign_change(law: DensityLaw, deepest: np.ndarray) -> list[Finding]:
    limit = sign_change(law)
    share = float((deepest > limit).mean())
    if share <= 0.01:
        return []
    text = (
        f"In {share:.0%} of draws the basin passes {limit:.0f} m, where the density law changes "
        "sign. Use a law that holds at that depth."
    )
    return [Finding(Code.FAR_EXTRAPOLATED if share > 0.5 else Code.EXTRAPOLATED, text)]


def _past_table(law: DensityLaw, deepest: np.ndarray) -> list[Finding]:
    """A table that ends level, or in a step, says what lies below it. One on a trend does not."""
    if not isinstance(law, Tabulated) or len(law.depths) < 2:
        return []
    end = law.depths[-1]
    depth = float(np.median(deepest))
    is_trend = end - law.depths[-2] > STEP and law.contrasts[-1] != law.contrasts[-2]
    if not is_trend or depth <= BEYOND * end:
        return []
    text = (
        f"The density table ends at {end:g} m, while the contrast is still changing, and the basin "
        f"is about {depth:.0f} m deep. Below the table it is held at {law.contrasts[-1]:g} kg/m3. "
        "Add rows down to the basement."
    )
    return [Finding(Code.FAR_EXTRAPOLATED if depth > FAR_BEYOND * end else Code.EXTRAPOLATED, text)]
