"""A well's logs, deviation survey and time-depth table."""

import numpy as np
from pydantic import Field

from geozoo.errors import require
from geozoo.formats.deviation import DEPTH
from geozoo.models.tie import Logs
from geozoo.studies.inputs import Inputs, Source
from geozoo.studies.keys import ColumnKey, Pair, TableFile
from geozoo.studies.wells import CheckshotsKeys, Curves, DeviationKeys, read_survey


class LogsKeys(TableFile):
    depth: ColumnKey | None = None
    vp: ColumnKey | None = None
    vs: ColumnKey | None = None
    density: ColumnKey | None = None
    gamma_ray: ColumnKey | None = None
    vsh: ColumnKey | None = None
    leave_out_m: list[Pair[float]] = Field(default_factory=list)


class TieCheckshotsKeys(CheckshotsKeys):
    measured_depth: ColumnKey | None = None


class Well:
    def __init__(self, inputs: Inputs, keys: LogsKeys, deviation: DeviationKeys | None) -> None:
        self.inputs, self.keys = inputs, keys
        self.curves = curves = Curves(inputs, "logs", keys, keys.depth)
        self.survey = (
            read_survey(inputs.table("deviation", deviation), deviation) if deviation else None
        )
        self.logs = Logs(
            curves.depth,
            vp=curves.velocity("vp", keys.vp, needed=True),
            vs=curves.velocity("vs", keys.vs),
            density=curves.curve("density", keys.density, "kg/m3"),
            vertical_depth=self.vertical(curves.depth),
        )

    def shaliness(self, role: str) -> np.ndarray:
        unit = "API" if role == "gamma_ray" else "fraction"
        return self.curves.curve(role, getattr(self.keys, role), unit)

    def vertical(self, measured: np.ndarray) -> np.ndarray:
        return measured if self.survey is None else self.survey.position(measured)[..., 2]

    def checkshots(self, keys: TieCheckshotsKeys) -> np.ndarray:
        source = self.inputs.table("checkshots", keys)
        time = keys.times(source)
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
