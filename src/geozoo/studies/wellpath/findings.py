"""What a well path result says against its own inputs."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from geozoo.inference.conditioning import Conditioning
from geozoo.models.wellpath import kernels
from geozoo.models.wellpath.setup import Setup
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.results.model_groups import WellPathLogs
from geozoo.results.wellpath_checks import WellPathChecks
from geozoo.studies.wellpath import rivals, texture

POOR_MISFIT = 1.5
# If the study is right, a rival's evidence is k times its own in under one run in k.
DECISIVE = np.log(1000)
# No real earth is quite the model's, and the small loss that follows adds up over the log points.
HARMFUL = np.log(4 / 3)  # a point
FAR = 4.0  # sds of the survey
WILD = 6.0  # sds of a log point, given the others
SCORED_DRAWS = 20


def attach(result: xr.DataTree, setup: Setup, seed: int) -> None:
    """Keep the findings that need the seismic, which a result does not hold."""
    rng = np.random.default_rng(seed)
    errors = result["posterior"]["survey_error"].values
    found = rivals.evidences(setup, errors.reshape(-1, errors.shape[-1]), rng)
    positions = result["posterior"]["position"].values.reshape(-1, setup.points.position.size)
    WellPathChecks(
        findings=[
            *texture.findings(setup),
            *_of_points(setup, rng.choice(positions, SCORED_DRAWS)),
        ],
        blank_share=float(np.isnan(setup.seismic.amplitude).mean()),
        against_reversed=found.as_stated - found.reversed,
        against_no_seismic=found.as_stated - found.no_seismic,
    ).write(result[WellPathChecks.group])


def of(result: xr.DataTree) -> list[Finding]:
    """Those that were kept, and those that the draws give."""
    checks = WellPathChecks.of(result)
    count = result["logs"].sizes["point"]
    return [
        *_of_rivals(checks, count),
        *checks.findings,
        *_of_survey(result),
        *_of_misfit(WellPathLogs.of(result).misfit, count),
        *_of_coverage(result),
    ]


def _of_rivals(checks: WellPathChecks, count: int) -> Iterator[Finding]:
    turned = checks.against_reversed or 0
    blind = checks.against_no_seismic or 0
    if turned < min(-DECISIVE, blind):
        yield Finding(
            Code.WRONG_SIGN,
            "The logs fit the seismic far better with the opposite polarity, by a factor of "
            f"10^{-turned / np.log(10):.0f}. Check seismic.polarity, the wavelet's phase and the "
            "datum, or compare both polarities as [[alternatives]].",
        )
    elif blind < -DECISIVE:
        yield Finding(
            Code.WELL_CONTRADICTS if blind < -HARMFUL * count else Code.NO_SKILL,
            "The seismic does not help to predict the logs on any path that the survey allows: "
            f"they are 10^{-blind / np.log(10):.0f} times likelier without it. Check that the logs "
            "are this well's, and check the wellhead, its elevation and the wavelet.",
        )


def _of_points(setup: Setup, positions: np.ndarray) -> Iterator[Finding]:
    """One log point that the seismic and all the others fail to predict, on the paths found."""
    points = setup.points
    misses = []
    for position in positions:
        mean, covariance, _ = kernels.moments(position, setup.arrays)
        whitening = Conditioning.on(covariance).whitening
        precision = whitening.T @ whitening
        misses.append(precision @ (points.logs - mean) / np.sqrt(precision.diagonal()))
    miss = np.abs(np.mean(misses, axis=0))
    worst = miss.argmax()
    # In units of the others' scatter, if they all miss by more than they should.
    if miss[worst] > WILD * max(1, 1.48 * np.median(miss)):
        yield Finding(
            Code.DATUM_DECIDES,
            f"At {points.depth[worst]:.0f} m in '{setup.wells[points.well[worst]].name}', the log "
            f"is {miss[worst]:.0f} standard deviations from what the seismic and the rest of it "
            "give, and the path bends to meet it. Edit the log there, or raise its noise_percent.",
        )


def _of_survey(result: xr.DataTree) -> Iterator[Finding]:
    """Where the path is furthest from its survey, in sds of the survey's own error."""
    survey = result["survey"]
    moved = result["posterior"]["path"].mean(["chain", "draw"]).values - survey["surveyed"].values
    sds = np.abs(moved) / survey["survey_sd"].values.clip(1e-3)
    node, axis = np.unravel_index(sds.argmax(), sds.shape)
    if sds[node, axis] > FAR:
        place = survey.isel(node=node, axis=axis)
        yield Finding(
            Code.STATED_VALUE_CONTRADICTED,
            f"At {place['measured_depth'].item():.0f} m, '{place['node_well'].item()}' is moved by "
            f"{moved[node, axis]:+.0f} m in {place['axis'].item()}, which is "
            f"{sds[node, axis]:.1f} standard deviations of its survey. Check the wellhead, its "
            "elevation and the survey's errors, or give seismic.depth_error_m.",
        )


def _of_misfit(misfit: float, count: int) -> Iterator[Finding]:
    """The logs are correlated, so their fit is also judged as a whole."""
    from scipy import stats

    if misfit >= POOR_MISFIT and stats.chi2.sf(count * misfit**2, count) <= 1e-3:
        yield Finding(
            Code.POOR_FIT,
            f"On the best paths the logs still miss the seismic's impedance by {misfit:.1f} "
            "standard deviations, so the path's intervals are too narrow. Check the polarity, the "
            "wavelet and the datum, or raise the logs' noise_percent.",
        )


def _of_coverage(result: xr.DataTree) -> Iterator[Finding]:
    """What the seismic cannot say of these wells."""
    logs = result["logs"]
    if (share := float(logs["near_edge"].mean())) > 0.2:
        yield Finding(
            Code.EDGE_EFFECT,
            f"{share:.0%} of the log points lie near an edge or a gap of the seismic, "
            "where the intervals are too narrow. Give more seismic around the wells.",
        )
    if (correlation := float(logs["section_correlation"].median())) < 0.95:
        yield Finding(
            Code.OFF_THE_LINE,
            f"The logs lie about {float(logs['section_distance'].median()):.0f} m off the "
            f"line, where the prior correlates {correlation:.2f} with it. The line says "
            "nothing of position across it, and any dip across it passes for depth error.",
        )
    if result["impedance"]["mean"].dims[-1] == "time" and not WellPathLogs.of(result).depth_error:
        yield Finding(
            Code.TIME_DEPTH_EXACT,
            "The time-depth table is taken as exact, so any error in it moves the well. "
            "Give its uncertainty as seismic.depth_error_m.",
        )
