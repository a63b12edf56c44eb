"""The basin model against known depths at seven sites, beside what would be done by hand."""

import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
import xarray as xr
from scipy import spatial

from geozoo import studies
from validation.common import DATA, OUT, copy_field_study, met, need_data, publish, table

SURFACE = "../../../shared/data/gravity/utah_forge/prepared/surface.csv"
SOUNDINGS = "../../../shared/data/gravity/thwaites_dotson/xr_2000.nc"
FIVE_WELLS = '"../../../shared/data/gravity/utah_forge/prepared/five_wells.csv"'
TRUTH = f'[truth]\nfile = "{SURFACE}"\n'
SEEDS = (11, 12, 13, 14)  # the defaults were chosen on the draws of seeds 1 to 6
SITES = ("Abbot", "Totten", "Bonin", "Pelotas", "Bern", "FORGE", "Thwaites")
WITH_LAYERS = {"Totten-free-air": "Totten", "Pelotas-disturbance": "Pelotas"}
STATED = {"Abbot": -1640, "Totten": -1753, "Bonin": -1640, "Totten-free-air": -1753}


def forge_wells(keys):
    """Edits that make a borehole of each node of the surface that has fill over it."""
    return {FIVE_WELLS: f'"{SURFACE}"\nwhere = {{ depth = [1, 10000] }}\n{keys}', TRUTH: ""}


def flown_soundings():
    """A table in out/ of the sounded cells that also have gravity."""
    folder = DATA / "gravity" / "thwaites_dotson"
    cells = xr.load_dataset(folder / "xr_2000.nc").to_dataframe().reset_index()
    flown = pd.read_csv(folder / "grav_leveled_2000.csv")[["x", "y"]].merge(cells)
    path = OUT / "basin" / "thwaites-soundings.csv"
    path.parent.mkdir(parents=True, exist_ok=True)
    flown[["x", "y", "bed", "dataid", "mask"]].to_csv(path, index=False)
    return path.as_posix()


def forge_outcrop():
    """A table in out/ of the bare nodes that cannot share a cell with a hidden, filled one."""
    nodes = pd.read_csv(DATA / "gravity" / "utah_forge" / "prepared" / "surface.csv", comment="#")
    places, is_bare = nodes.iloc[:, :2].to_numpy(), nodes.iloc[:, 2].to_numpy() == 0
    clear = spatial.KDTree(places[~is_bare]).query(places)[0] > 750
    nodes[is_bare & clear].iloc[:, :2].to_csv(path := OUT / "basin" / "outcrop.csv", index=False)
    return path.as_posix()


def study_of(site, seed):
    """With a few known depths given, which the seed chooses, and the rest withheld."""
    edits = {"seed = 1": f"seed = {seed}"}
    if site == "Bern":
        edits["withhold = true"] = "given = 5"
    elif site == "FORGE":
        edits |= forge_wells("given = 5")
    elif site == "Thwaites":
        edits[SOUNDINGS] = flown_soundings()
    return copy_field_study(f"basin/{site.lower()}", f"-drawn-{seed}", edits)


def run(study):
    """Its scores by the quick method, or by NUTS where that fails its check."""
    start = time.perf_counter()
    for quick in (True, False):
        options = {"overwrite": True, "progress": False, "quick": quick}
        summary = studies.run(study, study.with_suffix(""), **options).attrs["summary"]
        if summary["converged"]:
            break
    print(study.stem, summary["headline"], summary["verdict"], flush=True)
    contrast = summary["quantities"].get("density_contrast", {})
    verdict = summary["verdict"].partition(":")[0].lower()
    return summary["withheld"]["depth"] | {
        "verdict": "trusted" if summary["trusted"] else f"**{verdict}**",
        "method": "quick" if quick else "NUTS",
        "seconds": time.perf_counter() - start,
        **{f"contrast_{key}": contrast.get(key, np.nan) for key in ("q05", "q50", "q95")},
    }


def overview(runs):
    means = runs.groupby("site", sort=False).mean(numeric_only=True)
    best = means["crps"] / means[["baseline_crps", "slab_crps"]].min(axis=1)
    worst = runs.groupby("site")["coverage_90"].min()
    trusted = (runs["verdict"] == "trusted").groupby(runs["site"]).sum()
    own = means.loc[list(SITES)]
    slab, kriging = (
        np.exp(np.log(own["crps"] / own[key]).mean()) for key in ("slab_crps", "baseline_crps")
    )
    inside = own["coverage_90"]
    rows = [
        (
            site,
            f"{one['cases']:.0f}",
            f"{one['coverage_90']:.0%}; {worst[site]:.0%} at worst",
            *(f"{one[key]:.0f} m" for key in ("crps", "baseline_crps", "slab_crps")),
            f"{best[site]:.2f}",
            f"{trusted[site]} of {len(SEEDS)}",
        )
        for site, one in means.iterrows()
    ]
    heading = "Site", "Hidden", "Inside", "CRPS", "Kriging", "Slab", "Over the better", "Trusted"
    layered = "; ".join(
        f"{site} has {means['crps'][site] / means['crps'][plain]:.2f} of {plain}'s CRPS"
        for site, plain in WITH_LAYERS.items()
    )
    return [
        f"Over the seven sites, the geometric mean of CRPS is {slab:.2f} of the slab's (target "
        f"0.8, {met(slab <= 0.8)}) and {kriging:.2f} of kriging's (0.6, {met(kriging <= 0.6)}). "
        f"The worst site has {best[list(SITES)].max():.2f} of its better baseline's (1.15, "
        f"{met(best[list(SITES)].max() <= 1.15)}). From {inside.min():.0%} to {inside.max():.0%} "
        f"lie inside (80 to 97%, {met(inside.between(0.8, 0.97).all())}).",
        table(heading, *rows),
        "The last two rows start from gravity as it was published, and take out known layers. "
        f"{layered}. Their slab has the benefit of those layers too.",
    ]


def contrasts(runs):
    rows = []
    for site, stated in STATED.items():
        own = runs[runs["site"] == site]
        inside = (own["contrast_q05"] <= stated) & (stated <= own["contrast_q95"])
        ratios = ", ".join(f"{one / stated:.2f}" for one in own["contrast_q50"])
        rows.append((site, stated, ratios, f"{inside.sum()} of {inside.size}"))
    return [
        "## The contrast of water and ice",
        "Each has a prior of 10% about the stated contrast, which is known well for these fills.",
        table(("Site", "Stated, kg/m3", "Median over stated", "Stated is inside 90%"), *rows),
    ]


def each(labels, runs):
    heading = "Run", "Hidden", "Inside", "RMS", "CRPS", "Baseline", "Slab", "Verdict", "By", "Time"
    rows = [
        (
            label,
            one["cases"],
            f"{one['coverage_90']:.0%}",
            *(f"{one[key]:.0f} m" for key in ("rms", "crps", "baseline_crps")),
            f"{one['slab_crps']:.0f} m" if "slab_crps" in one else "",
            one["verdict"],
            one["method"],
            f"{one['seconds']:.0f} s",
        )
        for label, one in zip(labels, runs, strict=True)
    ]
    return table(heading, *rows)


def without_wells():
    hidden = forge_wells("withhold = true")
    outcrop = {TRUTH: f'[outcrop]\nfile = "{forge_outcrop()}"\n'}
    return {
        "FORGE, outcrop": copy_field_study("basin/forge", "-outcrop", hidden | outcrop),
        "FORGE, nothing": copy_field_study("basin/forge", "-nothing", hidden),
        "Bern, nothing": copy_field_study("basin/bern", "-nothing"),
    }


if __name__ == "__main__":
    need_data()
    keys = [(site, seed) for site in (*SITES, *WITH_LAYERS) for seed in SEEDS]
    drawn = [study_of(*key) for key in keys]
    blind = without_wells()
    with ProcessPoolExecutor(2) as pool:
        found = list(pool.map(run, [*blind.values(), *drawn]))
    of_blind, of_drawn = found[: len(blind)], found[len(blind) :]
    runs = pd.DataFrame(of_drawn).assign(site=[site for site, _ in keys])
    runs.to_csv(OUT / "basin" / "drilled.csv")
    publish(
        __file__,
        "Basin: against known depths",
        "All seven are **development sites**: the defaults were chosen while looking at their "
        "answers, for other draws of the given depths, so these figures flatter the model. Every "
        "run has the same defaults.",
        f"Each site has {len(SEEDS)} random draws of 5 to 10 given depths, and hides the rest. "
        "Inside is the share of those in their 90% intervals, which include a borehole's error and "
        "the model's scatter. The baselines are kriging of the given depths, and a Bouguer slab "
        "with its misses kriged. Runs are by the quick method, or by NUTS where that failed its "
        "check. [basin_quick](basin_quick.md) compares the two at each site.",
        "Bern's drilling elevations are read as the top of bedrock, which the source does not "
        "confirm, and lie up to several hundred metres off the profile. FORGE's wells are the "
        "nodes with fill of a 500 m grid on an interpreted surface, and its outcrop is the other "
        "nodes, apart from those beside fill. That surface, Pelotas' section and the Antarctic "
        "compilations may not be independent of what they are tested against.",
        *overview(runs),
        *contrasts(runs),
        "## No wells given",
        "The baseline is the prior.",
        each(blind, of_blind),
        "## Each draw",
        "Two run at a time, so the times are those of one core, from study file to report.",
        each([f"{site} {seed}" for site, seed in keys], of_drawn),
    )
