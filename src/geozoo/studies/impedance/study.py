"""An impedance study, of a trace, a line or a cube."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from pydantic import Field, PrivateAttr

from geozoo.errors import InputError
from geozoo.models.impedance import Impedance, saved
from geozoo.reports.page import Block, interval
from geozoo.results.changes import as_changed
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.results.model_groups import ImpedanceMaps, ImpedanceTrace
from geozoo.results.parts import attach
from geozoo.studies.base import Case, Example, Run, Study
from geozoo.studies.exact import exact_result
from geozoo.studies.impedance import reading, running
from geozoo.studies.impedance.examples import EXAMPLES
from geozoo.studies.impedance.structure import BedHorizonKeys
from geozoo.studies.impedance.tied import Tied
from geozoo.studies.impedance.volume import SeismicKeys
from geozoo.studies.inputs import Inputs

DRAWS = 250
REVERSED = -0.9  # a correlation with the well's trace
STRONG, WEAK = 4.0, 1 / 6  # of a trace's power over that which the model expects
MUCH_BLANK = 0.1  # of the traces
NO_SAND = 0.1  # of the net sand that the logs lead one to expect


class ImpedanceStudy(Study):
    about: ClassVar[str] = "impedance and sand with their uncertainty, on a trace, line or cube"
    examples: ClassVar[dict[str, Example]] = EXAMPLES
    takes_cluster: ClassVar[bool] = True
    default_method: ClassVar[str] = "exact"
    refused: ClassVar[dict[str, str]] = dict.fromkeys(
        ("alternatives", "iterate"), "Compare ties or priors by `geozoo crossvalidate` on the tie."
    )

    seismic: SeismicKeys = Field(
        description="A SEG-Y line or cube, or one trace in a table. The keys that place a trace "
        "choose that trace alone."
    )
    inversion: reading.InversionKeys = Field(
        description="The well tie to use, and the times to invert."
    )
    horizons: list[BedHorizonKeys] = Field(
        default_factory=list,
        max_length=20,
        description="Picked horizons. The windows follow them, and the wells' logs are kriged "
        "along them.",
    )
    _written: Any = PrivateAttr(None)  # the folder that holds the volumes until they are exported

    def problem(self, inputs: Inputs) -> reading.TiedVolume:
        return reading.prepare(self.seismic, self.inversion, self.horizons, inputs, self.seed)

    def cross_validate(self, problem: reading.TiedVolume, progress: bool) -> xr.DataTree:
        raise InputError("The logs are the tie's, so cross-validate the tie's own study file.")

    def solve(self, cases: list[Case], run: Run) -> xr.DataTree:
        prepared = cases[0].problem
        problem, volume = prepared.problem, prepared.volume
        result = self.fit(prepared, run.progress)
        result[ImpedanceTrace.group] = _trace(problem, prepared.tied)
        attach(result, "", saved.further_draws(problem, result))
        if prepared.bedding and problem.facies:
            _under_wells(result, running.at_shown_trace(prepared))
        run.out.mkdir(parents=True, exist_ok=True)
        self._written = TemporaryDirectory(dir=run.out, prefix=".writing-")
        try:
            result["maps"] = running.write_volume(prepared, Path(self._written.name), run)
            if volume.file:
                result["section"] = running.section(prepared)
        except BaseException:
            self._written.cleanup()
            raise
        return result

    def fit(self, problem: reading.TiedVolume, progress: bool) -> xr.DataTree:
        if self.method != "exact":
            return super().fit(problem, progress)
        shape = self.sampler.chains, self.sampler.draws or DRAWS
        return exact_result(problem.model(), problem.problem.setup.draw, shape, self.seed, progress)

    def export_names(self) -> list[str]:
        return running.file_names(self.inversion.realisations)

    def export(self, result: xr.DataTree, folder: Path) -> None:
        with self._written as written:
            for path in Path(written).iterdir():
                path.replace(folder / path.name)

    @staticmethod
    def quantities(result: xr.DataTree) -> dict[str, xr.DataArray]:
        posterior = result["posterior"]
        return {
            name: posterior[name] for name in ("net_sand", "mean_impedance") if name in posterior
        }

    @staticmethod
    def headline(result: xr.DataTree) -> str:
        from geozoo.reports.priors import mostly_prior

        trace = ImpedanceTrace.of(result)
        found = ImpedanceStudy.quantities(result)
        where = (
            f"{int(result['maps']['power'].count()):,} traces"
            if "section" in result
            else "one trace"
        )
        is_study = ImpedanceMaps.group in result
        words = [f"Impedance on {where}:"]
        if trace.relative_prior_sd > 0:
            words += [
                f"the {'seismic narrows' if is_study else 'data narrow'} a 20 ms layer's contrast "
                f"from an sd of {trace.relative_prior_sd:.1%} to {trace.relative_sd:.1%}.",
                mostly_prior("That", trace.relative_sd / trace.relative_prior_sd),
            ]
        else:
            words.append(f"a 20 ms layer's contrast has an sd of {trace.relative_sd:.1%}.")
        if is_study and (blank := _blank(result) / ImpedanceMaps.of(result).traces) >= MUCH_BLANK:
            words.append(f"{blank:.0%} of the traces have no usable data, and are left blank.")
        if trace.sand_window and trace.net_sand_prior_sd is not None:
            top, base = np.round(trace.sand_window, 1)
            at = f" at {trace.name}" * ("section" in result)
            at += "" if is_study else ", from the seismic alone"  # whatever else the model holds
            words += [
                f"Net sand from {top:g} to {base:g} ms{at}: {interval(found['net_sand'])}.",
                mostly_prior("Net sand", float(found["net_sand"].std()) / trace.net_sand_prior_sd),
            ]
        if _has_no_sand(result):
            words.append("Almost no sand was found.")
        return " ".join(filter(None, words))

    @staticmethod
    def findings(result: xr.DataTree) -> list[Finding]:
        trace = ImpedanceTrace.of(result)
        maps = ImpedanceMaps.of(result) if ImpedanceMaps.group in result else None
        power = result["maps" if maps else "trace"].get("power", xr.DataArray(1.0))
        findings = []
        if not WEAK <= (usual := float(np.nanmedian(power))) <= STRONG:
            findings.append(
                Finding(
                    Code.AMPLITUDE_MISMATCH,
                    f"The seismic's amplitude is {np.sqrt(usual):.2g} times that which the tie and "
                    "the logs lead one to expect. Tie the wells to this same volume, over this "
                    "window.",
                )
            )
        if maps and maps.likeness < REVERSED:
            findings.append(
                Finding(
                    Code.POLARITY_MISMATCH,
                    "Some of this seismic is the well's trace upside down, so there its polarity "
                    "is not the tie's, and hard rock has come out soft. Give all the traces the "
                    "tie's polarity.",
                )
            )
        if not trace.tie_is_trusted:
            findings.append(
                Finding(
                    Code.TIE_UNSOUND,
                    "The tie is not trusted, or its hidden logs contradict it. Mend that.",
                )
            )
        if not trace.scores:
            findings.append(
                Finding(
                    Code.UNTESTED,
                    "No blind test stands behind this. Run the tie's study and name its output "
                    "folder as inversion.tie, to have the skill that it measures reported here.",
                )
            )
        if maps and (dead := _blank(result)):
            findings.append(
                Finding(
                    Code.GAPS,
                    f"{dead:,} of {maps.traces:,} traces are dead, muted, not picked, spiked, "
                    "offset or far weaker than the noise, and are left blank. "
                    f"{_where_blank(result)}",
                )
            )
        if maps and (strong := int((power > STRONG).sum())) > 0.01 * maps.traces:
            findings.append(
                Finding(
                    Code.OUTLIERS,
                    f"{strong:,} traces are over twice as strong as the logs lead one to expect; "
                    f"see the map `power` in {running.NETCDF}. If they are sound, they hold rock "
                    "or fluid that the wells did not meet, which is underestimated.",
                )
            )
        if _has_no_sand(result):
            findings.append(
                Finding(
                    Code.NOTHING_FOUND,
                    f"No trace has over {_most_sand(result):.1f} m of sand, "
                    f"where the logs give {float(result['prior']['net_sand'].mean()):.0f} m. If "
                    "you expect some, check inversion.net_sand_ms and the seismic's polarity.",
                )
            )
        return findings

    @staticmethod
    def blocks(result: xr.DataTree) -> list[Block]:
        from geozoo.reports import impedance as figures

        return figures.blocks(as_changed(result))


def _blank(result: xr.DataTree) -> int:
    """How many of the file's traces have no answer."""
    return ImpedanceMaps.of(result).traces - int(result["maps"]["power"].count())


def _where_blank(result: xr.DataTree) -> str:
    """A sentence on the span of the maps' blank nodes."""
    is_blank = result["maps"]["power"].isnull()
    spans = []
    for name, other in [("inline", "crossline"), ("crossline", "inline")]:
        if is_blank.sizes[name] > 1:
            numbers = is_blank[name].values[is_blank.any(other).values]
            spans.append(f"{name}s {numbers.min()} to {numbers.max()}")
    return f"They lie within {' and '.join(spans)}." if spans else ""


def _has_no_sand(result: xr.DataTree) -> bool:
    """On any trace."""
    if "net_sand" not in result.get("prior", ()):
        return False
    return _most_sand(result) < NO_SAND * float(result["prior"]["net_sand"].mean())


def _most_sand(result: xr.DataTree) -> float:
    """The greatest mean net sand of any trace."""
    if ImpedanceMaps.group in result:
        return float(result["maps"]["net_sand"].max())
    return float(result["posterior"]["net_sand"].mean())


def _under_wells(result: xr.DataTree, sand: dict[str, np.ndarray]) -> None:
    """The problem's sand knows no wells, so it is moved to the volume's mean and sd there."""
    trace = result[ImpedanceTrace.group]
    for name, values in sand.items():
        trace[name].values = values
    draws = result["posterior"]["net_sand"].values
    scores = (draws - draws.mean()) / max(draws.std(), 1e-9)
    draws[:] = (sand["net_sand"] + sand["net_sand_sd"] * scores).clip(0)


def _trace(problem: Impedance, tied: Tied) -> xr.Dataset:
    """The exact solution at the one trace that is shown, in place of its draws' moments."""
    setup, found = problem.setup, problem.solve()
    prior = setup.exact(setup.at_samples)
    found["prior_mean"], found["prior_sd"] = ("time", prior.prior_mean), ("time", prior.prior_sd)
    relative = setup.exact(setup.relative(saved.contrast_times(setup)))
    about = ImpedanceTrace(
        name=problem.stack.name,
        relative_sd=relative.sd.mean(),
        relative_prior_sd=relative.prior_sd.mean(),
        scores=tied.scores,
        tie_is_trusted=tied.is_trusted,
    )
    found.attrs = about.stored()
    if problem.facies:
        saved.add_prior_sand(found, problem)
    return found
