"""Net sand by both seismic models, on synthetic seismic from the real logs of seven wells."""

from concurrent.futures import ProcessPoolExecutor

import lasio
import numpy as np
from scipy import integrate, optimize, stats
from threadpoolctl import threadpool_limits

from geozoo.errors import InputError
from geozoo.inference.survey import single_trace
from geozoo.models.impedance.logs import interval_means
from geozoo.models.layered import Layer, Layered, Stack, Trace, Wavelet
from geozoo.models.layered.whitened import WhitenedLayers
from geozoo.models.tie import Logs, WellTie, blind, fit_sand, fit_shale, laplace
from geozoo.models.tie.blind import DRAWS, RELATIVE, WINDOW, Prediction
from geozoo.models.tie.calibration import Calibration, clutter
from geozoo.models.tie.logs import bridged
from geozoo.physics.band import band_limited_noise
from geozoo.studies.tie.blind import table as score
from validation.common import DATA, met, need_data, publish, table

FILES = sorted((DATA / "wells" / "force2020").glob("*.las"))
SANDSTONE, NOISE, NEARBY = 30000, 0.3, 250
WAVELET = Wavelet.ricker(30).rotated(20)
ROWS = {
    RELATIVE: "`impedance`: relative impedance",
    "net_sand": "`impedance`: net sand",
    "neighbours": "`layered`: net sand, with uncertain sand above and below",
    "alone": "`layered`: net sand, in one bed between pure shales",
}


def read(path, rng):
    """A well with a synthetic trace. Its three sand targets are the same lithology."""
    las = lasio.read(path)
    rock = las["FORCE_2020_LITHOFACIES_LITHOLOGY"]
    kept = np.flatnonzero(np.isfinite(las["DTC"] + las["RHOB"] + rock))
    kept = slice(kept[0], kept[-1] + 1)
    logs = Logs(las.index[kept], vp=304_800 / las["DTC"][kept], density=1000 * las["RHOB"][kept])
    slowness = 2000 * bridged(logs, 1 / logs.vp)
    log_time = logs.depth[0] + integrate.cumulative_trapezoid(slowness, logs.depth, initial=0)
    impedance = bridged(logs, logs.vp * logs.density)
    time = 4 * np.arange(log_time[0] // 4 - 50, log_time[-1] // 4 + 50)
    spikes = np.diff(impedance) / (impedance[1:] + impedance[:-1])
    trace = WAVELET(time[:, None] - (log_time[1:] + log_time[:-1]) / 2) @ spikes
    trace += NOISE * trace[50:-50].std() * band_limited_noise(WAVELET.power, time, rng)
    tie = WellTie(logs, Trace(time, trace), checkshots=[logs.depth[0], log_time[0]], max_shift=10)
    sand = np.where(np.isfinite(rock), rock == SANDSTONE, np.nan)[kept]
    return blind.Well(tie.setup, dict.fromkeys(list(ROWS)[1:], sand))


def before_clipping(mean, sd):
    """The Gaussian that has this mean and sd once it is clipped to 0 and 1."""
    normal = stats.norm.ppf(np.arange(0.001, 1, 0.002))

    def miss(gaussian):
        clipped = (gaussian[0] + gaussian[1] * normal).clip(0, 1)
        return clipped.mean() - mean, clipped.std() - sd

    return tuple(optimize.least_squares(miss, [mean, sd], bounds=([-1, 0.01], [2, 2])).x)


def narrowed(predictions):
    """Those that the trace narrows by a tenth or more, which a user can see without the answer."""
    return [one for one in predictions if one.draws.std() < 0.9 * one.prior.std()]


def layered(well, number, top, rng):
    """As a study would set it up from a tie: the rocks and the prior are those of nearby logs."""
    seen = well.without(top)
    setup, sand = seen.setup, seen.sands["net_sand"]
    tie = Calibration.of(laplace.fit([setup], blind.TIE_DRAWS, rng))
    near = np.abs(setup.log_time - top) < NEARBY
    try:
        rocks = {"sand": fit_sand(setup.logs, near & (sand == 1))}
        shale = fit_shale(setup.logs, near & (sand == 0))
    except InputError:  # too few beds of one rock nearby
        return
    shares = interval_means(setup.log_time, sand, np.arange(top - NEARBY, top + NEARBY, WINDOW))
    rocks["net_to_gross"] = before_clipping(np.nanmean(shares), max(np.nanstd(shares), 0.1))
    residual = tie.draws.observed[0] - tie.draws.synthetics[0]
    noise = np.hypot(residual.std(), clutter(setup, near & (sand == 0), tie.wavelet))
    trace, start = setup.trace, top + tie.shift(0, top + WINDOW / 2)
    stack = Stack(
        trace.time, trace.amplitude, wavelet=tie.wavelet, noise=noise, **tie.uncertainty()
    )
    bed = Layer("bed", shale, top=start, **rocks)
    sequences = {
        "alone": [Layer("cap", shale), bed, Layer("floor", shale, top=start + WINDOW)],
        "neighbours": [
            Layer("cap", shale, **rocks),
            Layer("above", shale, top=start - WINDOW, **rocks),
            bed,
            Layer("below", shale, top=start + WINDOW, **rocks),
            Layer("floor", shale, top=start + 2 * WINDOW, **rocks),
        ],
    }
    depth = np.interp(top, setup.log_time, setup.logs.vertical_depth)
    for name, layers in sequences.items():
        problem = Layered(layers, stack, window=(start - 15, start + WINDOW + 15), depth=depth)
        model = WhitenedLayers.of(problem, "bed")
        answer = single_trace.invert(model, problem.setup.whitened(), rng, 500, 1)
        draws = rng.choice(answer.outputs[0], DRAWS, p=answer.weights)
        prior = model.evaluate(rng.standard_normal((DRAWS, model.size)))[1][0]
        yield Prediction(name, number, top, draws, prior)


def predict(number):
    rng, found = np.random.default_rng(number), []
    well = read(FILES[number], rng)
    plain = blind.Well(well.setup, {"net_sand": well.sands["net_sand"]})
    with threadpool_limits(1):
        for top in well.tops():
            found += [
                Prediction(one.target, number, top, one.draws, one.prior)
                for one in blind.hide_window([plain], 0, top, rng)
            ]
            found += layered(plain, number, top, rng)
    print(FILES[number].stem, len(well.tops()), "windows", flush=True)
    return well, found


def row(label, predictions, wells, target=False):
    found = score(predictions, wells, [path.stem for path in FILES], np.random.default_rng(0))
    if found is None:
        return label, "under 8", "", "", ""
    a = found.attrs
    verdict = f" ({met(0.8 <= a['coverage_90'] <= 0.95 and a['skill_q05'] > 0)})" * target
    skill = f"{a['skill']:.2f} ({a['skill_q05']:.2f} to {a['skill_q95']:.2f}){verdict}"
    prior = float(found["baseline_coverage"][-1])
    return label, a["cases"], f"{a['coverage_90']:.0%}", f"{prior:.0%}", skill


if __name__ == "__main__":
    need_data()
    with ProcessPoolExecutor(2) as pool:
        wells, found = zip(*pool.map(predict, range(len(FILES))), strict=True)
    by_target = {name: [p for own in found for p in own if p.target == name] for name in ROWS}
    heading = ("Windows", "Inside", "The prior's", "Skill (90% interval)")
    publish(
        __file__,
        "Net sand in real layering, on synthetic seismic",
        "The seven wells are from the FORCE 2020 competition (Bormann and others, "
        "doi:10.5281/zenodo.4351156), and sand is its interpreted sandstone. Each trace is "
        "**synthetic**: the well's unedited logs under a 30 Hz Ricker wavelet at 20 degrees, with "
        f"band-limited noise of {NOISE:.0%} of the signal's RMS. Each 20 ms window is hidden in "
        "turn, as by `geozoo crossvalidate`, and the wavelet is tied without it.",
        f"`layered` takes its rocks, its N/G prior and its noise from logs within {NEARBY} ms, and "
        "skips a window that has under three beds of either rock that near. Each model is scored "
        "against its own prior. The target for net sand is 80 to 95% inside, with a "
        "skill whose interval lies above zero.",
        table(
            ("Model", *heading),
            *(row(ROWS[n], own, wells, n != RELATIVE) for n, own in by_target.items()),
        ),
        "Only the windows in which the trace narrows the prior by a tenth or more:",
        table(
            ("Model", *heading),
            *(row(ROWS[n], narrowed(by_target[n]), wells) for n in list(ROWS)[1:]),
        ),
        "Net sand by `impedance`, in each well:",
        table(
            ("Well", *heading),
            *(
                row(path.stem, [p for p in by_target["net_sand"] if p.well == i], wells)
                for i, path in enumerate(FILES)
            ),
        ),
    )
