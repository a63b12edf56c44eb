"""What joining two data sets gains: gravity with seismic times, and rocks shared by locations."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from scipy import special, stats

from geozoo import workflows
from geozoo._progress import Progress
from geozoo.inference.samplers import posterior_of
from geozoo.inference.settings import Settings
from geozoo.inference.targets import Target
from geozoo.models import basin
from geozoo.models.layered import Layer, Layered, Sand, Shale, Stack, Wavelet
from geozoo.ops.sharing import draws_of
from validation.common import met, publish, table

BASINS = 12
PROSPECTS = 6
STATIONS = np.linspace(0, 4000, 17)
SITES = {"west": 1100, "middle": 2000, "east": 2900}
GRAVITY_NOISE = 0.1
TIME_NOISE = 8.0
VELOCITY = stats.lognorm(0.15, scale=2100)
PRIOR_DRAWS = 500_000
LAYOUT = basin.Basin(
    basin.Stations(STATIONS, noise=GRAVITY_NOISE),
    density=basin.Constant(pm.Uniform.dist(-600, -300)),
    cell_size=250,
    sites=SITES,
)
FINE = replace(LAYOUT, density=basin.Constant(-450), cell_size=25, depth_scale=300)
QUANTITIES = {
    "Depth at every cell, m": "valley::depth",
    "Depth at the three sites, m": "valley::site_depth",
    "Greatest depth, m": "valley::max_depth",
    "Velocity, m/s": "velocity",
    "Contrast, kg/m3": "valley::density_contrast",
}
BLANK = Stack(np.arange(1900, 2140, 4.0), wavelet=Wavelet.ricker(35), noise=0.005)
LOCATIONS = {
    "well": {"thickness": (40, 1), "net_to_gross": (0.9, 0.02)},
    "prospect": {"thickness": (14, 5), "net_to_gross": (0.6, 0.2)},
}


class Refits:
    """One model, compiled once and fitted to one data set after another."""

    def __init__(self, model, settings):
        self.settings = settings
        self.data = {}
        for rv in model.observed_RVs:
            values = model.rvs_to_values[rv].data
            self.data[rv.name] = pytensor.shared(values, shape=values.shape)
            model.rvs_to_values[rv] = self.data[rv.name]
        self.target = Target(model)

    def fit(self, data, rng):
        for name, shared in self.data.items():
            shared.set_value(data[name])
        with Progress(False) as bars:
            return posterior_of(self.target, self.settings, rng, bars)


def true_basin(rng):
    """A half graben, with a steep fault and a straight ramp. The prior makes no such corners."""
    fault = rng.uniform(500, 900)
    knots = [fault, fault + rng.uniform(200, 500), rng.uniform(1800, 2300), rng.uniform(3200, 3700)]
    deepest = rng.uniform(300, 500)
    corners = [0, deepest, deepest * rng.uniform(0.6, 1), 0]
    side = rng.choice([-1, 1])

    def depth(x):
        return np.interp(2000 + side * (np.asarray(x) - 2000), knots, corners)

    contrast = rng.uniform(-560, -340)
    velocity = rng.uniform(1700, 2600)
    fine = depth(FINE.coords["x"])
    at_sites = depth(list(SITES.values()))
    data = {
        "valley::anomaly": rng.normal(FINE.forward(fine) * contrast / -450, GRAVITY_NOISE),
        "two_way_time": rng.normal(2000 * at_sites / velocity, TIME_NOISE),
    }
    truth = {
        "valley::depth": depth(LAYOUT.coords["x"]),
        "valley::site_depth": at_sites,
        "valley::max_depth": deepest,
        "velocity": velocity,
        "valley::density_contrast": contrast,
    }
    return data, truth


def basin_model(data, has_times):
    stations = basin.Stations(STATIONS, data["valley::anomaly"], noise=GRAVITY_NOISE)
    with pm.Model() as model:
        valley = replace(LAYOUT, stations=stations).model(name="valley")
        velocity = pm.LogNormal("velocity", np.log(2100), 0.15)
        if has_times:
            predicted = 2000 * valley["site_depth"] / velocity
            pm.Normal("two_way_time", predicted, TIME_NOISE, observed=data["two_way_time"])
    return model


def times_alone(model, cases):
    """Scores from weighted draws of the model's prior, and the least effective number of them.

    With no gravity the depths and the velocity lie on a thin ridge, along which NUTS does not mix.
    """
    names = [name for name in QUANTITIES.values() if name != "velocity"]
    joined = pt.concatenate([pt.atleast_1d(model[name]) for name in names])
    ends = np.cumsum([LAYOUT.coords["x"].size, len(SITES), 1])
    prior = dict(zip(names, np.split(draws_of(joined, PRIOR_DRAWS), ends, axis=1), strict=True))
    depth = prior["valley::site_depth"]
    size = np.linalg.norm(depth, axis=1).clip(1e-6)
    found = []
    effective = []
    for seed, (data, truth) in enumerate(cases):
        rng = np.random.default_rng(seed)
        times = data["two_way_time"]
        # The times are linear in the slowness, so that is proposed from its own likelihood.
        best = depth @ times / size**2
        velocity = 2000 / rng.normal(best, TIME_NOISE / size)
        misfit = ((times - best[:, None] * depth) ** 2).sum(axis=1) / TIME_NOISE**2
        of_slowness = VELOCITY.logpdf(velocity) + np.log(velocity**2)
        weights = special.softmax(of_slowness - misfit / 2 - np.log(size))
        effective.append(1 / (weights**2).sum())
        picks = rng.choice(weights.size, (1, 20_000), p=weights)
        draws = {name: values[picks] for name, values in (prior | {"velocity": velocity}).items()}
        found.append(scores(draws, truth))
    return found, min(effective)


def scores(draws, truth):
    """For each quantity, its 90% intervals' mean width, and the share that hold the truth."""
    found = {}
    for name, value in truth.items():
        low, high = np.quantile(draws[name], [0.05, 0.95], axis=(0, 1))
        # Depth is bent to stay above zero, so no interval can hold bare basement.
        counted = np.atleast_1d(value) != 0
        inside = np.atleast_1d((low <= value) & (value <= high))
        found[name] = np.atleast_1d(high - low)[counted].mean(), inside[counted].mean()
    return found


def fit_all(models, cases, settings):
    """Each model's scores by case, and its diagnoses."""
    found = {}
    diagnoses = {}
    for label, model in models.items():
        refits = Refits(model, settings)
        found[label] = []
        diagnoses[label] = []
        for seed, (data, truth) in enumerate(cases):
            result = refits.fit(data, np.random.default_rng(seed))
            found[label].append(scores(result["posterior"], truth))
            diagnoses[label].append(workflows.diagnose(result))
            print(label, seed, diagnoses[label][-1].verdict, flush=True)
    return found, diagnoses


def widths_and_hits(cases, name):
    return np.transpose([case[name] for case in cases])


def width_table(found, quantities):
    *others, joint = found
    rows = [["Mean width of the 90% interval", *found, "Cases with the joint narrowest"]]
    for label, name in quantities.items():
        widths = {model: widths_and_hits(cases, name)[0] for model, cases in found.items()}
        rivals = np.min([widths[model] for model in others], axis=0)
        is_narrower = all(widths[joint].mean() < widths[model].mean() for model in others)
        count = f"{(widths[joint] < rivals).sum()} of {rivals.size} ({met(is_narrower)})"
        rows.append(
            [
                label,
                *(f"{one.mean():.{1 if one.mean() < 20 else 0}f}" for one in widths.values()),
                count,
            ]
        )
    return table(*rows)


def coverage_table(found, quantities):
    rows = [["Truths inside the 90% interval", *found]]
    for label, name in quantities.items():
        cells = []
        for cases in found.values():
            hits = widths_and_hits(cases, name)[1]
            is_single = np.isin(hits, (0, 1)).all()
            error = (0.3 if is_single else hits.std(ddof=1)) / np.sqrt(hits.size)
            cells.append(
                f"{hits.mean():.0%} +- {error:.0%} ({met(hits.mean() >= 0.9 - 2 * error)})"
            )
        rows.append([label.rpartition(",")[0], *cells])
    return table(*rows)


def mixing_table(diagnoses):
    rows = [["Fits", "Converged", "Largest R-hat", "Least effective draws", "Divergences"]]
    for label, found in diagnoses.items():
        rows.append(
            [
                label,
                f"{sum(one.converged for one in found)} of {len(found)}",
                f"{max(one.rhat for one in found):.3f}",
                f"{min(min(one.ess_bulk, one.ess_tail) for one in found):.0f}",
                sum(one.divergences for one in found),
            ]
        )
    return table(*rows)


def basins():
    cases = [true_basin(np.random.default_rng(seed)) for seed in range(1, BASINS + 1)]
    other, _ = true_basin(np.random.default_rng(0))  # it sets the priors' scales for all
    models = {
        "Gravity alone": basin_model(other, has_times=False),
        "Joint": basin_model(other, has_times=True),
    }
    by_times, effective = times_alone(models["Gravity alone"], cases)
    print("Times alone:", effective, "effective draws", flush=True)
    found, diagnoses = fit_all(models, cases, Settings("nuts", None, 4, 0.85))
    found = {"Times alone": by_times, **found}
    return (
        "## One basement, by gravity and by seismic times",
        f"{BASINS} synthetic half grabens, 300 to 500 m deep, with a contrast of -560 to -340 "
        "kg/m3 and a velocity of 1,700 to 2,600 m/s. Their gravity comes from cells ten times "
        f"finer than the model's, at {STATIONS.size} stations with {GRAVITY_NOISE} mGal of noise. "
        f"Three sites have two-way times with {TIME_NOISE:g} ms of noise. The priors are those of "
        "[Combining models](../../docs/combining.md), and take their scales from one more such "
        "basin, which is not scored. Gravity alone leaves the velocity at its prior. Cells with no "
        "fill are not scored.",
        width_table(found, QUANTITIES),
        "The error of a coverage is its standard error over the basins, or the binomial one where "
        "each basin is wholly in or out. The target is no more than two errors under 90%.",
        coverage_table(found, QUANTITIES),
        "The fits are by NUTS with `sample`'s defaults, and are scored whether or not they "
        "converged. NUTS does not mix on the times alone, so that posterior is from "
        f"{PRIOR_DRAWS:,} weighted draws of the same prior, of which at least {effective:.0f} are "
        "effective.",
        mixing_table(diagnoses),
    )


def location(sand_vp, stacks, priors):
    shale = Shale(3070, density=2410)
    bed = Layer("bed", shale, sand=Sand(sand_vp, porosity=0.27), top=(2000, 3), **priors)
    return Layered([Layer("cap", shale), bed, Layer("floor", shale)], stacks, window=(1960, 2070))


def true_field(rng):
    """Both locations' problems, over one sand."""
    sand_vp = rng.uniform(2600, 3100)
    bed = {"gross": rng.uniform(8, 20), "net_to_gross": rng.uniform(0.35, 0.85)}
    problems = {}
    for name, values in {"well": {}, "prospect": bed}.items():
        layout = location(sand_vp, BLANK, LOCATIONS[name])
        problems[name], _ = layout.simulate(int(rng.integers(2**31)), **values)
    truth = {"sand_vp": sand_vp, "prospect::net_sand": bed["gross"] * bed["net_to_gross"]}
    return problems, truth


def field_model(problems, names):
    with pm.Model() as model:
        sand_vp = pm.Normal("sand_vp", 2900, 200)
        for name in names:
            location(sand_vp, problems[name].stacks, LOCATIONS[name]).model(name=name)
    return model


def prospects():
    fields = [true_field(np.random.default_rng(seed)) for seed in range(1, PROSPECTS + 1)]
    cases = [
        ({f"{name}::seismic": one.setup.resampled() for name, one in problems.items()}, truth)
        for problems, truth in fields
    ]
    first, _ = fields[0]
    models = {
        "Prospect alone": field_model(first, ["prospect"]),
        "Joint": field_model(first, LOCATIONS),
    }
    found, diagnoses = fit_all(models, cases, Settings("smc", 1000, 4, 0.9))
    quantities = {"Net sand at the prospect, m": "prospect::net_sand", "Sand's Vp, m/s": "sand_vp"}
    return (
        "## Two locations that share their rocks",
        f"{PROSPECTS} synthetic fields, each with one sand of 2,600 to 3,100 m/s. At the well its "
        "thickness and net-to-gross are logged. At the prospect the bed is 8 to 20 m thick, with a "
        "net-to-gross of 0.35 to 0.85. The model's own physics makes these traces, and so few "
        "fields can show only a gross failure of coverage.",
        width_table(found, quantities),
        coverage_table(found, quantities),
        mixing_table(diagnoses),
    )


if __name__ == "__main__":
    publish(__file__, "Joint models", *basins(), *prospects())
