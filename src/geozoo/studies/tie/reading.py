"""A well's logs, deviation survey and time-depth table."""

import numpy as np
from pydantic import Field

from geozoo.errors import InputError, require
from geozoo.formats import headings, units
from geozoo.models.tie import Logs
from geozoo.models.tie.logs import is_edited
from geozoo.results.codes import Code
from geozoo.studies import checkshots
from geozoo.studies.inputs import Inputs, Source
from geozoo.studies.keys import ColumnKey, ColumnSpec, Pair
from geozoo.studies.well_tables import DATUMS, RIG_FLOOR, datum_height, stated_datum
from geozoo.studies.wells import CheckshotsKeys, Curves, DeviationKeys, LogTable, read_survey

CALIPER = ("cali", "cal", "caliper", "cald", "hcal", "calx", "cal1", "c1", "lcal", "dcal")
CORRECTION = ("drho", "hdra", "dcor", "zcor", "denc", "drh", "density correction")
MUCH_MENDED = 0.15
NO_DENSITY = (
    "A tie needs a density log. If none was run, add a curve from Gardner's relation, 310 vp^0.25 "
    "in kg/m3 and m/s, and do not define sand by porosity."
)


class LogsKeys(LogTable):
    depth: ColumnKey | None = Field(None, description="The measured depths, from the logs' datum.")
    vp: ColumnKey | None = Field(
        None, description="The P-wave velocity. It may be a slowness, which then needs a unit."
    )
    vs: ColumnKey | None = Field(
        None, description="The S-wave velocity. It may be a slowness, which then needs a unit."
    )
    density: ColumnKey | None = Field(None, description="The bulk density.")
    gamma_ray: ColumnKey | None = Field(None, description="The gamma ray.")
    vsh: ColumnKey | None = Field(None, description="The shale volume.")
    caliper: ColumnKey | None = Field(None, description="The hole's diameter, to find washouts.")
    density_correction: ColumnKey | None = Field(
        None, description="The density tool's correction, often DRHO, for the same purpose."
    )
    mend: bool = Field(
        True, description="Whether to find cycle skips, spikes and washouts, and mend them."
    )
    leave_out_m: list[Pair[float]] = Field(
        default_factory=list,
        description="Ranges of measured depth, each `[top, base]`, that are left out of the "
        "logs, the sonic's times and the trends alike.",
    )


class TieCheckshotsKeys(CheckshotsKeys):
    measured_depth: ColumnKey | None = Field(
        None, description="The measured depths, in place of `vertical_depth`."
    )


class Well:
    """`head` is the wellhead's x and y, if the well's path on the map matters."""

    def __init__(
        self,
        inputs: Inputs,
        keys: LogsKeys,
        deviation: DeviationKeys | None,
        head: tuple | None = None,
    ) -> None:
        self.inputs, self.keys = inputs, keys
        self.shot_places: list[str] = []  # each checkshot's file and line, in order of depth
        self.curves = curves = Curves(inputs, "logs", keys, keys.depth)
        self.tables, self.survey = [curves.source.table], None
        if deviation:
            source = inputs.table("deviation", deviation)
            self.tables.append(source.table)
            self.survey = read_survey(source, deviation, head, lateral=head is not None)
            curves.require_measured(self.survey)
            self._stop_where_it_climbs()
        self.logs = Logs(
            curves.depth,
            vp=curves.velocity("vp", keys.vp, needed=True),
            vs=curves.velocity("vs", keys.vs),
            density=self._density(),
            vertical_depth=self.vertical(curves.depth),
        )

    def mended_logs(self) -> Logs:
        """What is left out has no say in the mends."""
        logs = self.logs.without(self.logs.within(self.keys.leave_out_m))
        if not self.keys.mend:
            return logs
        logs = logs.mended(caliper=self._caliper(), density_correction=self._correction())
        for cause in dict.fromkeys(edit.cause for edit in logs.edits):
            own = [edit.base - edit.top for edit in logs.edits if edit.cause == cause]
            self.curves.source.record(
                f"mended: {cause} at {len(own)} places, {sum(own):.0f} m in all"
            )
        if (
            share := is_edited(logs).sum() / np.isfinite(logs.vp + logs.density).sum()
        ) > MUCH_MENDED:
            self.curves.source.warn(
                Code.SAMPLES_LEFT_OUT,
                f"{share:.0%} of the logs were mended. See the report's edits, and if they are "
                "real beds, write mend = false in [logs].",
            )
        return logs

    def _hole_log(self, role: str, names: tuple[str, ...]) -> tuple[np.ndarray, float] | None:
        """As it is written, and the size of its unit, or NaN if it names none that is known."""
        key = getattr(self.keys, role)
        source = self.curves.source
        named = [one for one in source.table.guess(names) if any(one.cells)]
        if key is None and not named:
            return None
        try:
            values = source.required(role, key, "", (), next(iter(named), None))
        except InputError:
            if key is not None:
                raise
            return None
        written = (isinstance(key, ColumnSpec) and key.unit) or source.taken[role].unit
        return values[self.curves.rows], (units.lookup(written) or ("", np.nan))[1]

    def _caliper(self) -> np.ndarray | None:
        """In metres. A hole is 0.07 to 0.7 m across, which tells inches from millimetres."""
        if (found := self._hole_log("caliper", CALIPER)) is None:
            return None
        values, size = found
        usual = np.nanmedian(values)
        fitting = [one for one in (size, 0.0254, 0.001, 1) if 0.07 < usual * one < 0.7]
        return np.where(values > 0, values, np.nan) * fitting[0] if fitting else None

    def _correction(self) -> np.ndarray | None:
        """In kg/m3, whatever its heading says, since it is never as much as 1 g/cm3."""
        if (found := self._hole_log("density_correction", CORRECTION)) is None:
            return None
        values = found[0]
        return values * (1000 if np.nanquantile(np.abs(values), 0.9) < 1 else 1)

    def _density(self) -> np.ndarray:
        try:
            return self.curves.curve("density", self.keys.density, "kg/m3")
        except InputError as error:
            if error.code != "no_column":
                raise
            raise InputError(f"{error} {NO_DENSITY}", code=error.code) from None

    def _stop_where_it_climbs(self) -> None:
        """Past its deepest point a hole meets the same times again, which no trace can match."""
        for turn in np.flatnonzero(np.diff(self.vertical(self.curves.depth)) <= 0)[:1]:
            self.curves.source.warn(
                Code.INPUT_LEFT_OUT,
                f"the well stops going down at {self.curves.depth[turn]:.0f} m, so the logs beyond "
                "that are left out.",
            )
            self.curves.stop_at(turn + 1)

    def shaliness(self, role: str) -> np.ndarray:
        unit = "API" if role == "gamma_ray" else "fraction"
        return self.curves.curve(role, getattr(self.keys, role), unit)

    def vertical(self, measured: np.ndarray) -> np.ndarray:
        return measured if self.survey is None else self.survey.position(measured)[..., 2]

    def checkshots(self, keys: TieCheckshotsKeys) -> np.ndarray:
        """Rows of vertical depth below the logs' datum in metres, and two-way time in ms."""
        source = self.inputs.table("checkshots", keys)
        time = keys.times(source)
        role, key, chosen = "vertical_depth", keys.vertical_depth, None
        if keys.measured_depth is not None:
            role, key = "measured_depth", keys.measured_depth
        elif key is None:
            # Along a deviated hole a plain "depth" could be either, so the study must say.
            plain = [None] if self.survey is None else []
            own = [self.curves.kind] if self.curves.kind in DATUMS else []
            chosen = checkshots.guess_depth(source, [*own, "tvd", *plain, "md", "tvdss", "tvdsrd"])
            role = "measured_depth" if chosen and chosen.depth_kind == "md" else role
        depth, kind = checkshots.read_depths(source, role, key, chosen)
        depth = depth + (keys.datum_m if keys.has_datum else self._datum(source, role, kind))
        if kind and (kind == "md") != (role == "measured_depth"):
            right = "measured_depth" if kind == "md" else "vertical_depth"
            require(
                np.nanmax(depth - self.vertical(np.nan_to_num(depth))) < 1,
                f"{source.table.path}: '{source.taken[role].heading}' is "
                f"{headings.DEPTH_KINDS[kind]}, and the well is deviated. Name it as {right}.",
            )
        if role == "measured_depth":
            depth = np.where(np.isnan(depth), np.nan, self.vertical(np.nan_to_num(depth)))
        rows = checkshots.rows_of(source, depth, time)
        self._require_two_way(source, rows)
        lines = checkshots.lines_of(source, depth, time)
        self.shot_places = [f"{source.table.path.name}, line {line}" for line in lines]
        for fall in np.flatnonzero(np.diff(rows[rows[:, 0].argsort(kind="stable"), 1]) < 0)[:1]:
            raise InputError(
                f"{source.table.path}: checkshot times must increase with depth, but they fall "
                f"from line {lines[fall]} to line {lines[fall + 1]}. Correct or remove one."
            )
        return rows

    def _datum(self, source: Source, role: str, kind: headings.DepthKind | None) -> float:
        """What to add to the table's depths, where it and the logs name different datums."""
        theirs, ours = (DATUMS.get(one, RIG_FLOOR) for one in (kind, self.curves.kind))
        if kind is None and ours == RIG_FLOOR:
            self._warn_if_subsea(source, role)
        if kind is None or theirs == ours:
            return 0.0
        tables = [*self.tables, source.table]
        low, high = datum_height(kind, tables), datum_height(self.curves.kind, tables)
        if low is None or high is None:
            raise InputError(
                f"{source.table.path}: '{source.taken[role].heading}' is counted from {theirs}, "
                f"and the logs from {ours}. Give datum_m in [checkshots]: the height of "
                f"{ours} above {theirs}, in metres."
            )
        self.inputs.defaults.append(
            f"checkshots.datum_m is {high - low:g}, the height of {ours} above {theirs} by the "
            "files' headers."
        )
        return high - low

    def _warn_if_subsea(self, source: Source, role: str) -> None:
        """Time zero is seldom at the rig floor, so depth 0 at time 0 suggests another datum."""
        height = next(filter(None, map(stated_datum, self.tables)), 0)
        first = (source.taken[name].cells[0] for name in (role, "time"))
        if height > 5 and not any(cell.strip("0.,-") for cell in first):
            source.warn(
                Code.INPUT_ASSUMED,
                f"it starts at depth 0 and time 0, though the rig floor is {height:g} m up. If its "
                f"depths are from sea level, give datum_m = {height:g}; if not, datum_m = 0.",
            )

    def _require_two_way(self, source: Source, rows: np.ndarray) -> None:
        """Refuse times that are half of the sonic's."""
        known = np.isfinite(self.logs.vp)
        depth, rows = self.logs.vertical_depth[known], rows[np.argsort(rows[:, 0])]
        shared = (depth >= rows[0, 0]) & (depth <= rows[-1, 0])
        if shared.any() and np.ptp(depth[shared]) > 100:
            sonic = np.trapezoid(2000 / self.logs.vp[known][shared], depth[shared])
            ratio = np.ptp(np.interp(depth[shared], *rows.T)) / sonic
            require(
                not 0.42 < ratio < 0.58,
                f"{source.table.path}: its intervals are {ratio:.2g} times the sonic's, so its "
                "times seem to be one-way. If so, write one_way = true in [checkshots].",
            )
