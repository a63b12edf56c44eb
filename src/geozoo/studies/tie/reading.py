"""A well's logs, deviation survey and time-depth table."""

import numpy as np
from pydantic import Field
from scipy.interpolate import make_interp_spline

from geozoo.errors import InputError, require
from geozoo.formats import units
from geozoo.formats.table import fold
from geozoo.models.tie import Logs
from geozoo.models.wellpath.geometry import minimum_curvature
from geozoo.studies.inputs import Inputs, Source
from geozoo.studies.keys import ColumnKey, ColumnSpec, Pair, TableFile
from geozoo.studies.seismic import TIME

DEPTH = ("depth", "dept", "md", "measured depth")
CURVES = {
    "vp": ("dt", "dtc", "dtco", "dtp", "ac", "sonic", "vp"),
    "vs": ("dts", "dtsm", "dtsh", "acs", "vs"),
    "density": ("rhob", "rhoz", "rho", "den", "dens", "density"),
    "gamma_ray": ("gr", "gamma", "gamma ray", "sgr", "grd"),
    "vsh": ("vsh", "vshale", "vcl", "vclay"),
}


class LogsKeys(TableFile):
    depth: ColumnKey | None = None
    vp: ColumnKey | None = None
    vs: ColumnKey | None = None
    density: ColumnKey | None = None
    gamma_ray: ColumnKey | None = None
    vsh: ColumnKey | None = None
    leave_out_m: list[Pair[float]] = Field(default_factory=list)


class DeviationKeys(TableFile):
    depth: ColumnKey | None = None
    inclination: ColumnKey | None = None
    azimuth: ColumnKey | None = None


class CheckshotsKeys(TableFile):
    vertical_depth: ColumnKey | None = None
    measured_depth: ColumnKey | None = None
    time: ColumnKey | None = None
    datum_m: float = 0.0
    one_way: bool = False


class Well:
    """Logs in order of depth, whichever way the file runs."""

    def __init__(self, inputs: Inputs, keys: LogsKeys, deviation: DeviationKeys | None) -> None:
        self.inputs, self.keys = inputs, keys
        self.source = source = inputs.table("logs", keys)
        index = (
            1
            if keys.depth is None and source.table.guess(DEPTH)[:1] == source.table.columns[:1]
            else keys.depth
        )
        depth = source.required("depth", index, "m", DEPTH)
        known = np.flatnonzero(np.isfinite(depth))
        self.rows = known[np.unique(depth[known], return_index=True)[1]]
        if repeats := known.size - self.rows.size:
            inputs.warnings.append(
                f"{source.table.path.name}: {repeats} depths repeat; the first of each is used."
            )
        self.survey = self._survey(deviation) if deviation else None
        vp = self._velocity("vp", keys.vp)
        if vp is None:
            source.required("vp", None, "m/s")
        self.logs = Logs(
            depth[self.rows],
            vp=vp,
            vs=self._velocity("vs", keys.vs),
            density=source.required("density", keys.density, "kg/m3", CURVES["density"])[self.rows],
            vertical_depth=self.vertical(depth[self.rows]),
        )

    def _velocity(self, role: str, key: ColumnKey | None) -> np.ndarray | None:
        """From a velocity or a slowness, as its unit says."""
        spec = key if isinstance(key, ColumnSpec) else None
        column = self.source.column(
            role, key.column if isinstance(key, ColumnSpec) else key, CURVES[role]
        )
        if column is None or (key is None and not any(column.cells)):
            return None
        written = (spec and spec.unit) or column.unit
        if not written and fold(column.name) != role:
            raise InputError(
                f"{self.source.table.path}: '{column.name}' has no unit, and us/ft and us/m look "
                f'alike. Write {role} = {{ column = "{column.name}", unit = "us/ft" }} in [logs].'
            )
        is_slowness = (units.lookup(written) or [""])[0] == "us/m"
        values = self.source.required(role, key, "us/m" if is_slowness else "m/s", CURVES[role])
        with np.errstate(divide="ignore"):
            return (1e6 / values if is_slowness else values)[self.rows]

    def shaliness(self, role: str) -> np.ndarray:
        unit = "API" if role == "gamma_ray" else "fraction"
        return self.source.required(role, getattr(self.keys, role), unit, CURVES[role])[self.rows]

    def _survey(self, keys: DeviationKeys) -> tuple[np.ndarray, np.ndarray]:
        source = self.inputs.table("deviation", keys)
        columns = [
            source.required("depth", keys.depth, "m", DEPTH),
            source.required(
                "inclination", keys.inclination, "degree", ("inclination", "inc", "incl")
            ),
            source.required("azimuth", keys.azimuth, "degree", ("azimuth", "azi", "azim", "az")),
        ]
        stations = np.array(columns)[:, source.complete_rows(*columns)]
        return stations[0], minimum_curvature(*stations)[:, 2]

    def vertical(self, measured: np.ndarray) -> np.ndarray:
        """Past its survey, the hole goes straight on."""
        if self.survey is None:
            return measured
        return make_interp_spline(*self.survey, k=1)(measured)

    def checkshots(self, keys: CheckshotsKeys) -> np.ndarray:
        source = self.inputs.table("checkshots", keys)
        time = source.required("time", keys.time, "ms", TIME) * (2 if keys.one_way else 1)
        if keys.measured_depth is not None:
            depth = self.vertical(
                source.required("measured_depth", keys.measured_depth, "m") + keys.datum_m
            )
        else:
            guesses = ("tvd", "vertical depth") + (DEPTH if self.survey is None else ())
            depth = (
                source.required("vertical_depth", keys.vertical_depth, "m", guesses) + keys.datum_m
            )
        rows = np.column_stack([depth, time])[source.complete_rows(depth, time)]
        _check_speed(source, *rows[rows[:, 1].argmax()])
        return rows


def _check_speed(source: Source, depth: float, time: float) -> None:
    require(
        time > 0 and 1000 < 2000 * depth / time < 8000,
        f"{source.table.path}: {depth:g} m at {time:g} ms is not a possible speed. Depth is "
        "positive "
        'down; if times are seconds, write time = { column = ..., unit = "s" }.',
    )
