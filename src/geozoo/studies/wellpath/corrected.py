"""The inferred path as a deviation table, which a well program can load."""

from pathlib import Path

import numpy as np
import xarray as xr

from geozoo.formats.export import MapUnits, write_csv

FILE = "corrected-survey.csv"
STEP = 10.0  # m between stations


def export(result: xr.DataTree, path: Path, on_map: MapUnits) -> None:
    """Each well's mean path. `md` is the length along it, and `surveyed md` the driller's."""
    survey, mean = result["survey"], result["posterior"]["path"].mean(["chain", "draw"]).values
    owners, tables = survey["node_well"].values, []
    for name in dict.fromkeys(owners.tolist()):
        found = stations(survey["measured_depth"].values[owners == name], mean[owners == name])
        tables.append({"well": np.full(len(found["md (m)"]), name, object)} | found)
    columns = {key: np.concatenate([one[key] for one in tables]) for key in tables[0]}
    write_csv(path, on_map.title(""), on_map.converted(columns, "easting", "northing"))


def stations(measured: np.ndarray, nodes: np.ndarray) -> dict[str, np.ndarray]:
    """Stations whose minimum-curvature path runs through the nodes: rows of x, y and depth."""
    from scipy import interpolate

    kept = np.diff(measured, append=np.inf) > 1  # nodes that nearly coincide give no direction
    kept[0] = True
    curve = interpolate.CubicSpline(measured[kept], nodes[kept])
    along = np.r_[np.arange(measured[0], measured[-1] - 1, STEP), measured[-1]]
    points, heading = curve(along), curve(along, 1)
    heading /= np.linalg.norm(heading, axis=1)[:, None]
    half_turn = np.arcsin(np.linalg.norm(np.diff(heading, axis=0), axis=1) / 2)
    arcs = np.linalg.norm(np.diff(points, axis=0), axis=1) / np.sinc(half_turn / np.pi)
    east, north, down = heading.T
    columns = {
        "md (m)": measured[0] + np.r_[0, arcs.cumsum()],
        "inclination (deg)": np.degrees(np.arccos(down.clip(-1, 1))),
        "azimuth grid (deg)": np.degrees(np.arctan2(east, north)) % 360,
        "tvd (m)": points[:, 2] - points[0, 2],
        "easting (m)": points[:, 0],
        "northing (m)": points[:, 1],
        "tvdss (m)": points[:, 2],
        "surveyed md (m)": along,
    }
    return {name: values.round(3) for name, values in columns.items()}
