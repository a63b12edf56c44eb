"""What a survey's traces and wells say of its inputs. These findings need more than the result."""

import numpy as np
import xarray as xr
from scipy import special

from geozoo.inference.survey import support
from geozoo.inference.survey.pilots import NOISE_LIMITS
from geozoo.inference.survey.traces import Job
from geozoo.physics.spikes import clipped_samples
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.studies.layered import rivals
from geozoo.studies.layered.samples import is_noise_free
from geozoo.studies.survey.area import SurveyArea, spread_evenly
from geozoo.studies.survey.drilling import GROSS, NET
from geozoo.studies.survey.errors import Errors
from geozoo.studies.survey.maps import CODES, STATUS

WEIGHED = 64  # traces
THICKEST = 8  # more, from the hundredth of the map that has the most sand
PRIOR_DRAWS = 128  # at each, for each parameter
MANY_BLANK = 0.05  # of the traces
MANY_CLIPPED = 0.1
TOO_QUIET = 0.95  # the median trace's p-value, when its noise is under about 0.3 of that stated
WELL_CHANCE = 0.01  # that any of a survey's sound wells is called wild
LEAST_WILD = 3  # sds
DECIDING = 1  # sds of the total


def findings(job: Job, errors: Errors, maps: xr.Dataset) -> list[Finding]:
    """`maps` are those of the seismic alone."""
    survey = errors.survey
    status = maps["status"].values[*survey.cells.T]
    is_dead = status == CODES[STATUS.index("dead or missing")]
    inverted = np.flatnonzero(status < CODES[STATUS.index("dead or missing")])
    rows = np.sort(spread_evenly(inverted)[:WEIGHED])
    return [
        *_of_rivals(job, errors, maps, rows),
        *_of_amplitudes(errors, maps, rows),
        *_of_blanks(survey, is_dead),
        *_of_deciding_well(errors),
        *_of_kriging(errors),
    ]


def _of_kriging(errors: Errors) -> list[Finding]:
    if not (errors.sound.size and (kriged := errors.drilling.kriged)):
        return []
    what = " and ".join({NET: "net sand", GROSS: "gross thickness"}[output] for output in kriged)
    text = (
        f"The wells' {what} is predicted better by kriging them than by the seismic's own "
        f"posterior. So the maps are kriged, and keep {kriged[min(kriged)].slope:.0%} of the "
        "seismic's pattern."
    )
    return [Finding(Code.WELLS_KRIGED, text + " N/G is still the seismic's." * (NET not in kriged))]


def _of_rivals(job: Job, errors: Errors, maps: xr.Dataset, rows: np.ndarray) -> list[Finding]:
    survey = errors.survey
    rng = np.random.default_rng(job.seed)
    models = [one.model for one in job.models]
    draws = PRIOR_DRAWS * max(one.size for one in models)
    counts = np.ceil(draws * job.probabilities / job.probabilities.sum()).astype(int).tolist()
    noise = float(np.median(errors.field.noise))
    data, moves, _ = survey.read_delayed(rows, rivals.delays_to_try(survey.problem))
    weighed = rivals.Rivals.weigh(survey.problem, models, counts, data, moves, noise, rng)
    picks = "the horizons" if survey.picked else "the layers' tops"
    independent = errors.field.independent
    if found := weighed.findings(independent, picks):
        return found
    if support.of_some_traces(weighed.stated) > rivals.SEEN:
        return []
    # A small body of sand can lie between the traces that were weighed.
    net = np.nan_to_num(maps["net_sand_mean"].values[*survey.cells.T])
    thickest = np.argsort(-net)[: 1 + net.size // 100]
    data, moves, _ = survey.read_delayed(np.sort(spread_evenly(thickest)[:THICKEST]), np.zeros(1))
    factors = support.log_bayes_factors(models, counts, data, moves, noise, rng)[0]
    if np.median(factors) > rivals.DECISIVE:
        return []
    text = (
        f"Noise alone explains the seismic as well as the layers do, both over the area and "
        f"where the map is thickest. {weighed.elsewhere(independent)}Check "
        f"{picks}, the seismic's datum and the wavelet's scale. If those are right, there is no "
        "sand, or it has the impedance of its shale and cannot be seen."
    )
    return [Finding(Code.NO_SIGNAL, text)]


def _of_amplitudes(errors: Errors, maps: xr.Dataset, rows: np.ndarray) -> list[Finding]:
    """Peaks that were clipped, and seismic that is far weaker than its noise is said to be."""
    survey = errors.survey
    found = []
    has_noise = True
    for number, file in enumerate(survey.files):
        traces = survey.live_traces(rows, number)
        has_noise &= is_noise_free(traces).mean() < 0.5
        is_clipped = (clipped_samples(traces) & survey.in_window(rows, number)).any(axis=1)
        if is_clipped.mean() > MANY_CLIPPED:
            text = (
                f"{file.path.name}: about {is_clipped.mean():.0%} of the traces are clipped in the "
                f"window, at {np.nanmax(np.abs(traces[is_clipped])):.4g}, so the brightest sand "
                "is too thin. Export the seismic again without clipping."
            )
            found.append(Finding(Code.NOT_DATA, text))
    is_at_limit = np.median(errors.field.noise) < 1.01 * NOISE_LIMITS[0]
    if has_noise and is_at_limit and maps["fit_p_value"].median() > TOO_QUIET:
        text = (
            "The seismic holds under a third of the stated noise. Either noise_rms is far too "
            "large, or the seismic is weaker than the wavelet's scale supposes, and then the sand "
            "is too thin. Check both against a well tie, and the horizons' times."
        )
        found.append(Finding(Code.STATED_VALUE_CONTRADICTED, text))
    return found


def _of_blanks(survey: SurveyArea, is_dead: np.ndarray) -> list[Finding]:
    """Traces that are in the files and have picks, but whose window could not be used."""
    is_present = (survey.traces >= 0).all(axis=1) & np.isfinite(survey.times).all(axis=1)
    blank = np.flatnonzero(is_dead & is_present)
    share = blank.size / is_present.sum()
    if share <= MANY_BLANK:
        return []
    inlines = survey.lattice.inline[survey.cells[blank, 0]]
    crosslines = survey.lattice.crossline[survey.cells[blank, 1]]
    text = (
        f"{blank.size:,} traces ({share:.0%}) are blank, since in the window they are dead, muted, "
        "null, spiked, off the record or far weaker than the rest. They lie in inlines "
        f"{inlines.min()} to {inlines.max()} and crosslines {crosslines.min()} to "
        f"{crosslines.max()}, and the totals count no sand there. Move the window off those "
        "samples, use another volume, or leave the area out with a polygon."
    )
    return [Finding(Code.MOSTLY_GAPS if share > 0.5 else Code.SAMPLES_LEFT_OUT, text)]


def _of_deciding_well(errors: Errors) -> list[Finding]:
    """The well that the seismic and the other wells least expect, of those that move the total."""
    wells = errors.survey.wells
    if wells is None or errors.drilling.kriged or NET not in errors.drilling.read:
        return []
    if not (fitted := errors.drilling.read[NET].wells).size:
        return []
    field = errors.drilling.scores(NET)[0]
    is_net = field.readings.outputs == NET
    surprise, pull = (one[is_net] for one in field.each_left_out(errors.moments[:, NET, 1]))
    surprise[np.abs(pull) <= DECIDING] = 0
    worst = np.abs(surprise).argmax()
    if abs(surprise[worst]) < max(LEAST_WILD, -special.ndtri(WELL_CHANCE / 2 / fitted.size)):
        return []
    well = fitted[worst]
    text = (
        f"The net sand at '{wells.names[well]}' ({wells.sources[well]}), "
        f"{wells.readings['net_sand'][0][well]:g} m, is {abs(surprise[worst]):.1f} standard "
        f"deviations {'above' if surprise[worst] > 0 else 'below'} what the seismic and the other "
        f"wells expect, and it alone moves the total by {abs(pull[worst]):.1f} of its own. Check "
        "its value, unit and position, or name it in wells.withhold."
    )
    return [Finding(Code.DATUM_DECIDES, text)]
