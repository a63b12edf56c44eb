"""An anomaly from observed gravity."""

import warnings

import numpy as np

from geozoo.errors import require
from geozoo.formats import crs, ranges
from geozoo.studies.basin.keys import StationsKeys
from geozoo.studies.inputs import Source
from geozoo.studies.maps import Coordinates


def disturbance(
    source: Source, keys: StationsKeys, coordinates: Coordinates, elevation: np.ndarray | None
) -> np.ndarray:
    """Observed gravity less WGS 84's normal gravity at each station's own height, in mGal."""
    import boule

    path = source.table.path
    require(keys.anomaly is None, "[stations] gives both anomaly and observed_gravity.")
    require(elevation is not None, f"{path}: observed gravity needs the stations' elevations.")
    system = coordinates.system or keys.crs
    require(
        system and coordinates.values.shape[1] == 2,
        f"{path}: observed gravity needs latitudes. Give longitude and latitude, or x, y and crs.",
    )
    observed = source.required("observed_gravity", keys.observed_gravity, "mGal")
    require(
        ranges.is_observed_gravity(observed),
        f"{path}: observed_gravity is about {np.nanmedian(observed):.6g} mGal, and the whole of "
        "gravity is about 980,000. Check its unit, or name the column as the anomaly.",
    )
    degrees = crs.convert(coordinates.values, str(system), crs.DEGREES, "[stations]")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of heights under the ellipsoid, where it holds closely
        found = observed - boule.WGS84.normal_gravity((*degrees.T, elevation))
    found[np.abs(found - np.nanmedian(found)) > ranges.ANOMALY_SPREAD] = np.nan
    source.means(f"less normal gravity, {np.nanmin(found):.4g} to {np.nanmax(found):.4g} mGal")
    return found
