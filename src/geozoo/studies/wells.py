"""Logs and deviation surveys, for any study that has a well."""

import numpy as np

from geozoo.errors import InputError
from geozoo.formats import deviation, units
from geozoo.formats.deviation import DEPTH
from geozoo.formats.table import fold
from geozoo.models.wellpath import Survey
from geozoo.studies.inputs import Inputs, Source
from geozoo.studies.keys import ColumnKey, ColumnSpec, TableFile
from geozoo.studies.seismic import TIME

CURVES = {
    "vp": ("dt", "dtc", "dtco", "dtp", "ac", "sonic", "vp"),
    "vs": ("dts", "dtsm", "dtsh", "acs", "vs"),
    "density": ("rhob", "rhoz", "rho", "den", "dens", "density"),
    "gamma_ray": ("gr", "gamma", "gamma ray", "sgr", "grd"),
    "vsh": ("vsh", "vshale", "vcl", "vclay"),
    "impedance": ("ai", "ip", "zp", "imp", "impedance", "acoustic impedance"),
}


class DeviationKeys(TableFile):
    depth: ColumnKey | None = None
    inclination: ColumnKey | None = None
    azimuth: ColumnKey | None = None
    convergence_deg: float | None = None


class CheckshotsKeys(TableFile):
    vertical_depth: ColumnKey | None = None
    time: ColumnKey | None = None
    datum_m: float = 0.0
    one_way: bool = False

    def times(self, source: Source) -> np.ndarray:
        return source.required("time", self.time, "ms", TIME) * (2 if self.one_way else 1)


def read_survey(source: Source, keys: DeviationKeys) -> Survey:
    table, warnings = source.table, source.inputs.warnings
    bearings = deviation.GRID_AZIMUTH if table.guess(deviation.GRID_AZIMUTH) else deviation.AZIMUTH
    stated, depth_key = deviation.depth_unit(table), keys.depth
    if (
        stated
        and not isinstance(depth_key, ColumnSpec)
        and (found := source.column("depth", depth_key, DEPTH))
    ):
        depth_key = ColumnSpec(column=table.columns.index(found) + 1, unit=found.unit or stated)
    columns = [
        source.required("depth", depth_key, "m", DEPTH),
        source.required("inclination", keys.inclination, "degree", deviation.INCLINATION),
        source.required("azimuth", keys.azimuth, "degree", bearings),
    ]
    columns[2] = np.where((columns[1] == 0) & np.isnan(columns[2]), 0, columns[2])
    rows = np.flatnonzero(source.complete_rows(*columns))
    rows = rows[np.diff(np.array(columns)[:, rows], prepend=np.nan).any(axis=0)]  # repeated rows
    depth, inclination, azimuth = (column[rows] for column in columns)
    try:
        survey = Survey(
            depth,
            inclination,
            azimuth if not keys.convergence_deg else (azimuth - keys.convergence_deg) % 360,
        )
    except InputError as error:
        raise InputError(f"{table.path}: {error}") from None
    if depth[0] > 0 and inclination[0] > 5:
        warnings.append(
            f"{table.path.name} starts at {depth[0]:g} m, already inclined {inclination[0]:g} "
            "degrees. The hole above is guessed as one arc; add the stations from the surface."
        )
    if 0 < inclination.max() < np.pi and np.abs(azimuth).max() < 2 * np.pi:
        warnings.append(f"The angles in {table.path.name} are read as degrees, but may be radians.")
    for column in table.guess(deviation.VERTICAL_DEPTH)[:1]:
        miss = table.values(column, "m", column.unit or stated)[rows] - survey.position(depth)[:, 2]
        if np.isfinite(miss).any() and (spread := np.nanmax(miss) - np.nanmin(miss)) > 2:
            warnings.append(
                f"The angles in {table.path.name} give vertical depths up to {spread:.0f} m from "
                f"its column '{column.name}'. Check the columns and their units."
            )
    return survey


class Curves:
    """Logs in order of depth, whichever way the file runs."""

    def __init__(
        self, inputs: Inputs, section: str, keys: TableFile, depth: ColumnKey | None
    ) -> None:
        self.source = source = inputs.table(section, keys)
        is_index = depth is None and source.table.guess(DEPTH)[:1] == source.table.columns[:1]
        values = source.required("depth", 1 if is_index else depth, "m", DEPTH)
        known = np.flatnonzero(np.isfinite(values))
        self.rows = known[np.unique(values[known], return_index=True)[1]]
        self.depth = values[self.rows]
        if repeats := known.size - self.rows.size:
            inputs.warnings.append(
                f"{source.table.path.name}: {repeats} depths repeat; the first of each is used."
            )

    def curve(self, role: str, key: ColumnKey | None, unit: str) -> np.ndarray:
        return self.source.required(role, key, unit, CURVES[role])[self.rows]

    def velocity(self, role: str, key: ColumnKey | None, needed: bool = False) -> np.ndarray | None:
        """From a velocity or a slowness, as its unit says."""
        spec = key if isinstance(key, ColumnSpec) else None
        column = self.source.column(
            role, key.column if isinstance(key, ColumnSpec) else key, CURVES[role]
        )
        if column is None or (key is None and not any(column.cells)):
            return self.curve(role, None, "m/s") if needed else None
        written = (spec and spec.unit) or column.unit
        if not written and fold(column.name) != role:
            raise InputError(
                f"{self.source.table.path}: '{column.name}' has no unit, and us/ft and us/m look "
                f'alike. Write {role} = {{ column = "{column.name}", unit = "us/ft" }} in '
                f"[{self.source.section}]."
            )
        is_slowness = (units.lookup(written) or [""])[0] == "us/m"
        values = self.curve(role, key, "us/m" if is_slowness else "m/s")
        with np.errstate(divide="ignore"):
            return 1e6 / values if is_slowness else values
