"""What a result keeps of its problem, so that its figures can be drawn from it alone."""

import xarray as xr

from geozoo.models.impedance.setup import Setup


def groups(setup: Setup, result: xr.DataTree) -> dict[str, xr.Dataset]:
    return {}
