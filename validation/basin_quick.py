"""The quick method against NUTS at every drilled site and on synthetic ground."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
import xarray as xr

from geozoo import studies
from geozoo.formats import results
from geozoo.formats.export import write_csv
from geozoo.inference.quick.answer import MOST_DISTANCE
from geozoo.results.groups import Posterior
from geozoo.studies.basin import cost
from geozoo.studies.runner import prepare
from validation import basin_synthetic as synthetic
from validation.basin_drilled import SITES, study_of
from validation.common import OUT, command, need_data, publish, table

FOLDER = OUT / "basin-quick"
MOST_GAP, MOST_SD, MOST_CRPS = 0.3, 0.15, 0.1
GROUNDS = synthetic.half_graben, synthetic.dense_body, synthetic.open_edge, synthetic.clean
SEED = 11
PROFILE = f"""model = "basin"
seed = 1
[stations]
file = "stations.csv"
noise_mgal = {synthetic.NOISE}
[basin]
cell_size_m = {synthetic.CELL}
[density]
contrast_kg_m3 = {synthetic.CONTRAST}
[truth]
file = "truth.csv"
"""


def profile(ground, seed):
    folder = FOLDER / f"{ground.__name__}-{seed}"
    folder.mkdir(parents=True, exist_ok=True)
    depth, anomaly = synthetic.surveyed(ground, seed)
    stations = {"distance (m)": synthetic.X, "anomaly (mGal)": anomaly}
    write_csv(folder / "stations.csv", "Synthetic stations", stations)
    truth = {"distance (m)": synthetic.CENTRES, "depth (m)": depth}
    write_csv(folder / "truth.csv", "Synthetic true depths", truth)
    (folder / "study.toml").write_text(PROFILE)
    return folder / "study.toml"


def valley():
    study = studies.example("basin-valley", FOLDER / "valley", seed=SEED, overwrite=True)
    study.write_text(study.read_text() + '[truth]\nfile = "true_depth.csv"\n')
    return study


def run(study, *flags):
    out = FOLDER / f"{study.parent.name}-{study.stem}{''.join(flags)}"
    seconds, gigabytes, _ = command("run", study, "--out", out, "--overwrite", *flags)
    result = results.load(out / "posterior.nc")
    depth = result["posterior"]["depth"]
    summary = result.attrs["summary"]
    return {
        "mean": depth.mean(["chain", "draw"]),
        "variance": depth.var(["chain", "draw"]),
        "crps": summary["withheld"]["depth"]["crps"],
        "converged": summary["converged"],
        "distance": Posterior.of(result).distance,
        "cost": cost.Cost(seconds, gigabytes),
    }


def rms_ratio(squares: xr.DataArray, exact):
    return float(np.sqrt(squares.mean() / exact["variance"].mean()))


def miss(foreseen, found):
    """The factor by which an estimate of cost is out, in time or in memory."""
    ratios = np.array([foreseen.seconds / found.seconds, foreseen.gigabytes / found.gigabytes])
    return np.exp(np.abs(np.log(ratios)).max())


def compare(label, study):
    quick, exact = run(study, "--quick"), run(study)
    size = cost.Size.of(prepare(study)[2][0].problem.problem)
    gap = rms_ratio((quick["mean"] - exact["mean"]) ** 2, exact)
    sd = rms_ratio(quick["variance"], exact)
    crps = quick["crps"] / exact["crps"]
    agrees = gap <= MOST_GAP and abs(sd - 1) <= MOST_SD and abs(crps - 1) <= MOST_CRPS
    is_flagged = not quick["converged"]
    outcome = "agrees" if agrees else "differs" if is_flagged else "**differs**"
    cells = (
        label,
        *(f"{value:.2f}" for value in (gap, sd, crps, quick["distance"])),
        outcome + (", flagged" if is_flagged else ""),
        f"{quick['cost'].seconds:.0f} s",
        f"{exact['cost'].seconds:.0f} s" + ("" if exact["converged"] else ", not converged"),
    )
    misses = miss(cost.of_quick(size), quick["cost"]), miss(cost.of_nuts(size), exact["cost"])
    print(cells, f"NUTS was foreseen to take {cost.of_nuts(size)}.", flush=True)
    return cells, agrees, is_flagged, misses


if __name__ == "__main__":
    need_data()
    cases = {site: study_of(site, SEED) for site in SITES[::-1]}
    cases["Synthetic valley"] = valley()
    cases |= {f"Synthetic {one.__name__.replace('_', ' ')}": profile(one, SEED) for one in GROUNDS}
    with ProcessPoolExecutor(2) as pool:
        found = list(pool.map(compare, cases, cases.values()))
    rows, *columns = zip(*found, strict=True)
    agrees, flagged, misses = map(np.array, columns)
    publish(
        __file__,
        "Basin: the quick method against NUTS",
        "Both run the same study. The gap is the RMS difference of the cells' mean depths, over "
        "the RMS of NUTS's standard deviations. The sd and the CRPS at hidden depths are ratios to "
        f"NUTS's. A run agrees if the gap is within {MOST_GAP}, the sd within {MOST_SD:.0%} and "
        f"the CRPS within {MOST_CRPS:.0%}. It is flagged, and not trusted, if its distance from "
        f"the exact model is over {MOST_DISTANCE}, or if it does not settle.",
        "The method and its threshold were developed on these sites and kinds of ground, with "
        "other seeds.",
        f"Of {len(rows)} runs, {agrees.sum()} agree and {flagged.sum()} are flagged. "
        f"{(flagged & agrees).sum()} of those flagged agree all the same, and "
        f"{(~flagged & ~agrees).sum()} differ without being flagged.",
        table(("Study", "Gap", "sd", "CRPS", "Distance", "Outcome", "Quick", "NUTS"), *rows),
        "The time and memory that `check` foresees are within a factor of three for "
        f"{(misses[:, 0] <= 3).sum()} of the quick runs and {(misses[:, 1] <= 3).sum()} of the "
        f"exact ones. The worst is out by a factor of {misses.max():.1f}. Two ran at a time, and "
        "the times of NUTS include any compiling.",
    )
