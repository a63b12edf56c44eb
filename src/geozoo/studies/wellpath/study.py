"""A well path study."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import xarray as xr
from pydantic import Field

from geozoo.errors import InputError, require
from geozoo.formats import seismic_files
from geozoo.formats.lattice import Lattice
from geozoo.formats.segy_writer import Template
from geozoo.models import wellpath
from geozoo.models.wellpath import WellPath
from geozoo.models.wellpath.impedance import require_room
from geozoo.models.wellpath.seismic import vertical_unit
from geozoo.physics import wavelets
from geozoo.reports.page import Z90, Block, interval, rounded
from geozoo.results.changes import as_changed
from geozoo.results.findings import Finding
from geozoo.results.model_groups import WellPathLogs
from geozoo.results.stated import seed_of
from geozoo.results.wellpath_checks import WellPathChecks
from geozoo.studies import stated
from geozoo.studies.base import Example, Study, WithProblem, labelled
from geozoo.studies.inputs import Inputs
from geozoo.studies.seismic import overrides
from geozoo.studies.wellpath import findings, keys, reading, saved
from geozoo.studies.wellpath.examples import EXAMPLES
from geozoo.studies.wells import CheckshotsKeys

if TYPE_CHECKING:
    from geozoo.inference.checks import Checks

QUANTITIES = ("td_depth", "depth_correction", "td_east", "td_north")
REALISATIONS = 2  # as many as a report shows
MUCH_BLANK = 0.1  # of the seismic


@dataclass(frozen=True, eq=False)
class PathsOnLattice(WithProblem[WellPath]):
    lattice: Lattice
    like: Template  # of the lattice's traces, in their file's order


class WellPathStudy(Study):
    about: ClassVar[str] = "a well's true path, and the impedance around it, from logs and seismic"
    examples: ClassVar[dict[str, Example]] = EXAMPLES
    default_method: ClassVar[str] = "jumps"
    stated: ClassVar[tuple[str, ...]] = ("seismic_shift",)

    sampler: keys.PathSampler = Field(
        keys.PathSampler(), description="How the posterior is sampled."
    )
    seismic: keys.SeismicKeys = Field(
        description="The seismic around the wells, and its wavelet, which is one of "
        "`ricker_hz`, `ormsby_hz` and `wavelet_file`."
    )
    wells: list[keys.WellKeys] = Field(
        min_length=1, description="The wells whose paths are inferred."
    )
    impedance: keys.ImpedanceKeys = Field(
        keys.ImpedanceKeys(), description="The prior of the impedance field."
    )
    checkshots: CheckshotsKeys | None = Field(
        None, description="A table of time against depth, which seismic in time needs."
    )
    trend: keys.TrendKeys | None = Field(
        None,
        description="A table of the impedance's trend with depth. By default a line is fitted "
        "through the logs.",
    )

    def problem(self, inputs: Inputs) -> PathsOnLattice:
        require(
            self.method != "metropolis" or not (self.alternatives or self.iterate),
            "The Metropolis engine takes no alternatives and no [iterate].",
        )
        file, lattice = reading.open_cube(inputs, self.seismic)
        wells = [reading.read_well(inputs, well) for well in self.wells]
        seismic = reading.read_seismic(inputs, self.seismic, file, lattice, self.checkshots, wells)
        problem = WellPath(
            seismic,
            wells,
            field=reading.read_field(inputs, self.impedance, self.seismic, seismic, wells),
            trend=reading.read_trend(inputs, self.trend) if self.trend else None,
        )
        reading.note_what_is_missed(inputs, problem)
        require_room(problem.setup, self.impedance.realisations)
        notes = {
            "scale": "is the one at which the prior explains the seismic's RMS.",
            "noise_rms": "follows from the seismic's RMS.",
            "coherent_noise_percent": "is 50: half the noise looks like geology.",
            "depth_error_m": "is 0: the seismic's own depths are taken as exact.",
        }
        given = self.seismic.model_fields_set
        inputs.defaults += [
            f"seismic.{key} {note}" for key, note in notes.items() if key not in given
        ]
        traces = np.sort(lattice.trace[lattice.trace >= 0])
        like = seismic_files.template(file, overrides(self.seismic), traces)
        return PathsOnLattice(problem, lattice, replace(like, system=inputs.crs))

    def fit(self, problem: PathsOnLattice, progress: bool) -> xr.DataTree:
        if self.method == "metropolis":
            options = {"seed": self.seed, "chains": self.sampler.chains, "progress": progress}
            result = problem.problem.metropolis(self.sampler.iterations, **options)  # type: ignore[arg-type]
            saved.attach_paths(result, problem.problem, self.seed)
            return result
        return stated.as_checked(super().fit(problem, progress))

    def extend(self, result: xr.DataTree, problem: PathsOnLattice, progress: bool) -> None:
        findings.attach(result, problem.problem.setup, self.seed)
        count = self.impedance.realisations
        saved.attach_impedance(result, problem.problem, count, self.seed, progress)
        saved.number_lines(result, problem.lattice)
        saved.attach_headers(result, problem.lattice, problem.like)

    def export_names(self) -> list[str]:
        return saved.export_names(self.impedance.realisations)

    def export(self, result: xr.DataTree, folder: Path) -> None:
        saved.export(result, folder)

    @staticmethod
    def own_figures(result: xr.DataTree, checks: "Checks") -> "Checks":
        if WellPathLogs.group not in result:
            return checks
        return replace(checks, misfit={"log_impedance": WellPathLogs.of(result).misfit})

    @staticmethod
    def quantities(result: xr.DataTree) -> dict[str, xr.DataArray]:
        posterior = result["posterior"]
        if "survey" not in result:
            return {"last_point_depth": _last_point_depth(result)}
        found = {k: v for name in QUANTITIES for k, v in labelled(posterior[name]).items()}
        return found | {name: posterior[name] for name in ["seismic_shift"] if name in posterior}

    @staticmethod
    def headline(result: xr.DataTree) -> str:
        if "survey" not in result:
            return f"The last log point is at a depth of {interval(_last_point_depth(result))}."
        depth, survey = result["posterior"]["td_depth"][..., 0], result["survey"]
        name = depth["well"].item()
        last = np.flatnonzero(survey["node_well"].values == name)[-1]
        surveyed, sd = (survey[key].values[last, 2] for key in ("surveyed", "survey_sd"))
        low, high = (rounded(surveyed + side * Z90 * sd, sd) for side in (-1, 1))
        words = (
            f"{name} ends at a depth of {interval(depth)}. Its survey alone gives {low}-{high} m."
        )
        if "logs" in result and (blank := WellPathChecks.of(result).blank_share) >= MUCH_BLANK:
            words += f" {blank:.0%} of the seismic is missing or muted, and is left out."
        return words

    @staticmethod
    def findings(result: xr.DataTree) -> list[Finding]:
        if not stated.is_from_python(result):
            return findings.of(result)
        if (problem := _remade(result)) is None:
            return stated.unchecked(result, "the polarity, the logs and the survey")
        checked = as_changed(result).copy()
        findings.attach(checked, problem.setup, seed_of(result))
        # Of the volumes, which are dear, the findings read only the vertical axis.
        level = "time" if vertical_unit(problem.seismic) == "ms" else "depth"
        checked["impedance"] = xr.Dataset({"mean": (level, [])})
        return findings.of(checked)

    @staticmethod
    def blocks(result: xr.DataTree) -> list[Block]:
        from geozoo.reports import wellpath as figures

        result = as_changed(result).copy()
        if stated.is_from_python(result) and (problem := _remade(result)):
            with suppress(InputError):  # the volumes may not fit in memory
                saved.attach_impedance(result, problem, REALISATIONS, seed_of(result), False)
        return figures.blocks(result)


def _remade(result: xr.DataTree) -> WellPath | None:
    return stated.remade(result, WellPath, wellpath, wavelets)


def _last_point_depth(result: xr.DataTree) -> xr.DataArray:
    return as_changed(result)["posterior"]["position"][..., -1, 2]
