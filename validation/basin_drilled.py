"""The basin model against known depths at Bern, Utah FORGE and Thwaites."""

import time

import numpy as np
import pandas as pd
import xarray as xr
from scipy import spatial

from geozoo import studies
from geozoo.inference import scoring
from geozoo.models.basin.kriging import krige
from geozoo.physics.gravity import G_MGAL
from geozoo.studies.runner import prepare
from validation.common import DATA, OUT, copy_field_study, met, need_data, publish, table

SURFACE = "../../../shared/data/gravity/utah_forge/prepared/surface.csv"
SOUNDINGS = "../../../shared/data/gravity/thwaites_dotson/xr_2000.nc"
FIVE_WELLS = '"../../../shared/data/gravity/utah_forge/prepared/five_wells.csv"'
TRUTH = f'[truth]\nfile = "{SURFACE}"\n'
QUARTER = {"-1660000": "-1620000", "-510000": "-455000"}
HEADING = ("Run", "Hidden", "Inside", "RMS", "CRPS", "Baseline", "Skill", "Verdict", "Time")


def run(name, label, replacements, seed=1, command=studies.run):
    """The summary of one command, with its seconds."""
    edits = replacements | {"seed = 1": f"seed = {seed}"}
    study, start = copy_field_study(f"basin/{name}", f"-{label}-{seed}", edits), time.perf_counter()
    result = command(study, study.with_suffix(""), overwrite=True, progress=False)
    summary = result.attrs["summary"] | {"seconds": time.perf_counter() - start}
    print(name, label, seed, summary["headline"], summary["verdict"], flush=True)
    return summary | {"study": str(study)}


def row(label, summary, kind="withheld"):
    score = summary[kind]["depth"]
    verdict = "trusted" if summary["trusted"] else "**contradicted**"
    return (
        label,
        score["cases"],
        f"{score['coverage_90']:.0%}",
        *(f"{score[key]:.0f} m" for key in ("rms", "crps")),
        f"{score['baseline_crps']:.0f} m, {score['baseline']}",
        f"{score['skill']:.2f} ({score['skill_q05']:.2f} to {score['skill_q95']:.2f})",
        verdict if summary["converged"] else "**not converged**",
        f"{summary['seconds']:.0f} s",
    )


def mean_of(summaries, key):
    return np.mean([summary["withheld"]["depth"][key] for summary in summaries])


def draws_table(summaries):
    return table(HEADING, *(row(f"draw {i}", one) for i, one in enumerate(summaries, 1)))


def forge_wells(keys):
    """Edits that make a borehole of each node of the surface that has fill over it."""
    return {FIVE_WELLS: f'"{SURFACE}"\nwhere = {{ depth = [1, 10000] }}\n{keys}', TRUTH: ""}


def five_wells(title, name, edits, count):
    summaries = [run(name, "five", edits, seed) for seed in range(1, count + 1)]
    inside, ours, kriged = (mean_of(summaries, k) for k in ("coverage_90", "crps", "baseline_crps"))
    slowest = max(summary["seconds"] for summary in summaries)
    return [
        f"## {title}: five wells given",
        f"Over {count} random draws of the five, {inside:.0%} of the rest lie inside (target 80 to "
        f"98%, {met(0.8 <= inside <= 0.98)}). CRPS is {ours:.1f} m against kriging's "
        f"{kriged:.1f} m, "
        f"{1 - ours / kriged:.0%} less (target 25%, {met(ours <= 0.75 * kriged)}). The slowest run "
        f"took {slowest:.0f} s (target 180, {met(slowest <= 180)}).",
        draws_table(summaries),
    ]


def flown_soundings():
    """A table in out/ of the sounded cells that also have gravity."""
    folder = DATA / "gravity" / "thwaites_dotson"
    cells = xr.load_dataset(folder / "xr_2000.nc").to_dataframe().reset_index()
    flown = pd.read_csv(folder / "grav_leveled_2000.csv")[["x", "y"]].merge(cells)
    path = OUT / "basin" / "thwaites-soundings.csv"
    path.parent.mkdir(parents=True, exist_ok=True)
    flown[["x", "y", "bed", "dataid", "mask"]].to_csv(path, index=False)
    return path.as_posix()


def slab_and_kriging(study):
    """The CRPS of a Bouguer slab under each sounding, with its misses at the given ones kriged."""
    prepared = prepare(OUT / study)[2][0].problem
    basin, rng = prepared.problem, np.random.default_rng(1)
    stations = pd.Series(basin.stations.anomaly, [basin.stations.x, basin.stations.y])
    given, hidden = basin.boreholes, prepared.withheld
    points = [np.column_stack([holes.x, holes.y]) for holes in (given, hidden)]
    slab = [
        stations[list(map(tuple, at))].to_numpy() / (2 * np.pi * G_MGAL * basin.density(0.0))
        for at in points
    ]
    miss, error = given.depth - slab[0], basin.setup.borehole_error(given, given.depth)
    shift = miss.mean()
    draws = krige(
        points[0], miss - shift, error, points[1], basin.setup.priors.quarter_width, 2000, rng
    )
    draws += slab[1] + shift
    return scoring.crps(
        rng.normal(draws, basin.setup.borehole_error(hidden, draws)), hidden.depth
    ).mean()


def thwaites(count):
    edits = {SOUNDINGS: flown_soundings()}
    summaries = [run("thwaites", "ten", edits, seed) for seed in range(1, count + 1)]
    inside, ours = mean_of(summaries, "coverage_90"), mean_of(summaries, "crps")
    slab = np.mean([slab_and_kriging(summary["study"]) for summary in summaries])
    return [
        "## Thwaites: ten soundings given",
        f"Of the 1,010 sounded cells that have gravity, over {count} random draws of the ten, "
        f"{inside:.1%} of the rest lie inside (target 80%, {met(inside >= 0.8)}). CRPS is "
        f"{ours:.1f} m (target 108 m, {met(ours <= 108)}). A Bouguer slab with a kriged residual "
        f"scores {slab:.1f} m on the same draws.",
        draws_table(summaries),
    ]


def forge_outcrop():
    """A table in out/ of the bare nodes that cannot share a cell with a hidden, filled one."""
    nodes = pd.read_csv(DATA / "gravity" / "utah_forge" / "prepared" / "surface.csv", comment="#")
    places, is_bare = nodes.iloc[:, :2].to_numpy(), nodes.iloc[:, 2].to_numpy() == 0
    clear = spatial.KDTree(places[~is_bare]).query(places)[0] > 750
    nodes[is_bare & clear].iloc[:, :2].to_csv(path := OUT / "basin" / "outcrop.csv", index=False)
    return path.as_posix()


def no_wells():
    outcrop = f'[outcrop]\nfile = "{forge_outcrop()}"\n'
    hidden = forge_wells("withhold = true")
    runs = {
        "FORGE, outcrop": run("forge", "outcrop", hidden | {TRUTH: outcrop}),
        "FORGE, nothing": run("forge", "nothing", hidden),
        "Bern, nothing": run("bern", "nothing", {}),
    }
    with_outcrop, *with_nothing = runs.values()
    covers = [mean_of([summary], "coverage_90") >= 0.75 for summary in runs.values()]
    honest = all(ok or not one["trusted"] for ok, one in zip(covers[1:], with_nothing, strict=True))
    return [
        "## No wells given",
        f"With outcrop the target is 75% inside ({met(covers[0] and with_outcrop['converged'])}). "
        f"With nothing it is 75% inside or not trusted ({met(honest)}).",
        table(HEADING, *(row(label, summary) for label, summary in runs.items())),
    ]


def catalogue():
    rows = []
    for name in ("bern", "forge", "thwaites"):
        edits = QUARTER | {SOUNDINGS: flown_soundings()} if name == "thwaites" else {}
        summary = run(name, "crossvalidate", edits, command=studies.cross_validate)
        rows.append(row(f"`{name}.toml`", summary, "cross_validation"))
        if "withheld" in summary:
            rows.append((*row("its full fit, on the withheld", summary)[:-1], ""))
    return [
        "## `geozoo crossvalidate` on the catalogue's study files",
        "Thwaites is cut to its north-east quarter here. Over the whole area each refit takes as "
        "long as a run above.",
        table(HEADING, *rows),
    ]


if __name__ == "__main__":
    need_data()
    publish(
        __file__,
        "Basin: against known depths",
        "All three are **development sites**: the defaults were chosen while looking at their "
        "answers, so these figures flatter the model. Every run has the same defaults.",
        "Inside is the share of hidden depths in their 90% intervals, which include a borehole's "
        "own error. Times are from study file to report, on two cores.",
        "Bern's drilling elevations are read as the top of bedrock, which the source does not "
        "confirm, and lie up to several hundred metres off the profile. FORGE's wells are the "
        "nodes with fill of a 500 m grid on an interpreted surface, which may itself draw on "
        "gravity; its outcrop is the other nodes, apart from those beside fill. "
        "Thwaites' soundings are 2 km medians.",
        *five_wells("Bern", "bern", {"withhold = true": "given = 5"}, 6),
        *five_wells("FORGE", "forge", forge_wells("given = 5"), 4),
        *thwaites(2),
        *no_wells(),
        *catalogue(),
    )
