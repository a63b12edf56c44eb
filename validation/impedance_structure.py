"""Impedance along horizons: a synthetic line, its realisations, and hidden wells at F3."""

import shutil

import numpy as np
import xarray as xr

from geozoo import studies
from geozoo.formats import read_segy
from geozoo.formats.export import write_csv
from geozoo.inference import scoring
from geozoo.models.impedance.logs import interval_means
from geozoo.models.impedance.setup import RELATIVE_WINDOW
from geozoo.models.tie import blind
from geozoo.studies.impedance import bedding
from geozoo.studies.runner import prepare
from validation import _dipping
from validation.common import DATA, OUT, copy_field_study, need_data, publish, table

FOLDER = OUT / "impedance-structure"
SEEDS = 1, 2, 3, 4
LINE = DATA / "seismic" / "f3-line-and-wells" / "Seismic_Arbline.sgy"
WELLS = {"F02-1": 36, "F06-1": 228, "F03-4": 932}  # their traces, from 0
# Model-labelled, from a picture of the seismic alone: times in ms at these traces.
KNOTS = 0, 100, 310, 400, 500, 650, 730, 810, 900, 1000, 1168
F3_HORIZONS = (
    ("trough", (640, 597, 602, 577, 565, 542, 500, 475, 497, 487, 480)),
    ("trough", (828, 772, 812, 735, 688, 645, 590, 567, 590, 572, 555)),
    ("peak", (1085, 1065, 1074, 1056, 1045, 1015, 962, 948, 951, 912, 862)),
    ("trough", (1195, 1188, 1178, 1175, 1172, 1160, 1112, 1095, 1115, 1115, 1140)),
)
HIDDEN = 520, 1180  # ms
DRAWS = 2000


def fresh(name):
    shutil.rmtree(FOLDER / name, ignore_errors=True)
    (FOLDER / name).mkdir(parents=True)
    return FOLDER / name


def inverted(study):
    result = studies.run(study, study.with_suffix(""), progress=False)
    cube = xr.load_dataset(study.with_suffix("") / "impedance.nc").squeeze("inline")
    return result.attrs["summary"], cube


def log_moments(cube):
    variance = np.log1p((cube["impedance_sd"] / cube["impedance"]).values ** 2)
    return np.log(cube["impedance"].values) - variance / 2, np.sqrt(variance)


def synthetic():
    lines = [_dipping.Line(fresh(f"line-{seed}"), seed) for seed in SEEDS]
    rows = []
    for label, is_folded, has_horizons in (
        ("Flat, with horizons", False, True),
        ("Tilted and folded, with horizons", True, True),
        ("Flat, without", False, False),
        ("Tilted and folded, without", True, False),
    ):
        errors = []
        sds = []
        trusted = 0
        for line in lines:
            summary, cube = inverted(line.write(f"case-{len(rows)}", is_folded, has_horizons))
            mean, sd = log_moments(cube)
            error = mean - line.truth(cube["time"].values, is_folded)
            errors.append(error[np.isfinite(error)])
            sds.append(sd[np.isfinite(error)])
            trusted += summary["trusted"]
        error, sd = np.concatenate(errors), np.concatenate(sds)
        inside = np.mean(np.abs(error) < 1.645 * sd)
        rms = np.sqrt(np.mean(error**2))
        rows.append((label, f"{rms:.2%}", f"{inside:.0%}", f"{trusted} of {len(lines)}"))
    return [
        "## A synthetic line",
        f"Each of {len(SEEDS)} synthetic lines has a well at one end, and beds whose impedance "
        f"changes over {_dipping.LENGTH:g} m. The same beds and noise are laid flat, and then with "
        "200 ms of tilt, a fold of 45 ms and an interval that thickens by 12%. The correlation "
        "length is estimated. Errors are those of log impedance at each sample.",
        table(("Line", "RMS error", "Inside 90%", "Trusted"), *rows),
    ]


def realisations():
    line = _dipping.Line(fresh("realisations"), SEEDS[0])
    keys = f"realisations = 50\ncorrelation_length_m = {_dipping.LENGTH}\n"
    _, cube = inverted(line.write("flat", False, keys=keys))
    mean, sd = log_moments(cube)
    drawn = np.log([cube[f"realisation_{number}"].values for number in range(1, 51)])
    scores = (drawn - mean) / sd
    rows = []
    for lag in (1, 10, 30, 60):
        found = np.corrcoef(scores[:, 10 + lag :].ravel(), scores[:, 10:-lag].ravel())[0, 1]
        distance = lag * _dipping.SPACING
        rows.append(
            (f"{distance:g} m", f"{found:.2f}", f"{np.exp(-distance / _dipping.LENGTH):.2f}")
        )
    by_trace = scores.std(axis=(0, 2))
    return [
        "## Realisations",
        f"Of 50 on one such line, in the posterior's sds, each trace's mean lies within "
        f"{np.abs(scores.mean(axis=(0, 2))).max():.2f} of 0, and its sd from {by_trace.min():.2f} "
        f"to {by_trace.max():.2f}. At the well they differ from each other by "
        f"{drawn[:, 0].std(axis=0).mean():.1%}, and at the far end by "
        f"{drawn[:, -1].std(axis=0).mean():.1%}.",
        table(("Distance", "Their correlation", "Stated"), *rows),
    ]


def f3_studies(hidden):
    """The other two wells' inversion with horizons, and that of the hidden trace without."""
    folder = fresh(f"f3-{hidden}")
    first, *others = copy_field_study("tie/f3").read_text().split("[[other_wells]]")
    if hidden:
        del others[hidden - 1]
    else:  # the second well's keys take the first's place
        seismic = f'seismic.file = "{LINE}"\nseismic.polarity = "reverse"\n'
        first = f'model = "tie"\ntie.window_ms = [450, 1250]\n{seismic}{others.pop(0)}'
    (folder / "tie.toml").write_text("[[other_wells]]".join([first, *others]))
    text = f'model = "impedance"\ninversion.tie = "tie.toml"\nseismic.file = "{LINE}"\n'
    trace = list(WELLS.values())[hidden] + 1
    (folder / "flat.toml").write_text(f"{text}seismic.trace = {trace}\n")
    line = read_segy(LINE, gather=True)
    places = {"x (m)": line["x"].values, "y (m)": line["y"].values}
    for number, (event, times) in enumerate(F3_HORIZONS):
        columns = places | {"twt (ms)": np.interp(line["trace"] - 1, KNOTS, times)}
        write_csv(folder / f"{number}.csv", "Model-labelled picks", columns)
        text += f'[[horizons]]\nfile = "{number}.csv"\nsnap = "{event}"\nsnap_ms = 8\n'
    (folder / "beds.toml").write_text(text)
    return [prepare(folder / f"{name}.toml")[2][0].problem for name in ("beds", "flat")]


def f3_cases(hidden, setup):
    """For each target: the truth, and the means and sds by each method."""
    beds, flat = f3_studies(hidden)
    solver = beds.bedding.solver
    node = np.unravel_index(list(WELLS.values())[hidden], beds.volume.lattice.trace.shape)
    placed = beds.bedding.structure.placed(beds.volume, node)
    problems = bedding.problem_at(beds.bedding, placed, "hidden"), flat.problem
    # As in the tie's own test, the hidden well keeps its time-depth table and nothing else.
    shift = np.mean([beds.tied.tie.shift(well, setup.log_time) for well in range(2)], axis=0)
    logs = blind.Well(setup).in_time(shift)
    top = max(HIDDEN[0], *(one.window[0] for one in problems))
    base = min(HIDDEN[1], *(one.window[1] for one in problems))
    edges = np.arange(2 * np.ceil(top / 2), base, RELATIVE_WINDOW)
    means = interval_means(logs.time, np.log(logs.impedance), edges)
    truths = means[1:-1], means[1:-1] - (means[:-2] + means[2:]) / 2
    middles = edges[1:-2] + RELATIVE_WINDOW / 2
    found = []
    for is_relative, truth in enumerate(truths):
        moments = []
        for own in (one.setup for one in problems):
            rows = own.relative(middles) if is_relative else own.averages(edges[1:-2], edges[2:-1])
            exact = own.exact(rows)
            moments += [(exact.mean(own.observed), exact.sd), (exact.prior_mean, exact.prior_sd)]
        known = np.isfinite(truth)
        found.append((truth[known], np.array(moments)[..., known]))
    return found, solver.impedance.length


def f3():
    tie = prepare(copy_field_study("tie/f3"))[2][0].problem.problem.setup
    cases, lengths = zip(*map(f3_cases, range(3), [tie, *tie.others]), strict=True)
    rng = np.random.default_rng(1)
    rows = []
    for number, target in enumerate(("Absolute", "Relative")):
        parts = [one[number] for one in cases]
        every = np.concatenate([t for t, _ in parts]), np.concatenate([m for _, m in parts], -1)
        for name, (truth, moments) in zip([*WELLS, "All"], [*parts, every], strict=True):
            draws = [rng.normal(mean, sd, (DRAWS, truth.size)) for mean, sd in moments]
            beds, kriged, flat, _ = (scoring.crps(one, truth).mean() for one in draws)
            inside = [f"{scoring.coverage(draws[i], truth, 0.9).mean():.0%}" for i in (0, 2, 1)]
            skills = f"{1 - beds / kriged:.2f}", f"{1 - flat / kriged:.2f}"
            rows.append((target, name, truth.size, *skills, ", ".join(inside)))
    heading = "Impedance", "Hidden", "Windows", "Skill with horizons", "Without"
    return [
        "## F3, with each well hidden whole",
        "The other two wells are tied, and the hidden one's 20 ms windows are predicted. Skill is "
        "against those two wells kriged along the same horizons, with no seismic. The four "
        "horizons are model-labelled, from the seismic alone, and snapped to their events. The "
        f"correlation lengths were estimated as {', '.join(f'{one:g}' for one in lengths)} m. "
        "No default was tuned here. These ties are too poor to be trusted, so the seismic can add "
        "little.",
        table((*heading, "Inside 90%: with, without, kriged"), *rows),
    ]


if __name__ == "__main__":
    need_data()
    publish(__file__, "Impedance along horizons", *synthetic(), *realisations(), *f3())
