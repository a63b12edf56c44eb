"""Draw the README's strip: Bern with five wells given, Penobscot, and a synthetic comparison."""

import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from geozoo import plots, studies
from validation.common import ROOT, copy_field_study, need_data


def draw_basin(result, ax):
    plots.section(result.drop_nodes("boreholes"), ax=ax)
    holes, geometry = result["boreholes"], result["geometry"]
    x, fitted = holes["position"].values[:, 0], holes["fitted"].values.astype(bool)
    bedrock = np.interp(x, geometry["x"], geometry["ground"]) - holes["depth"].values
    for chosen, label, face in ((~fitted, "hidden", "white"), (fitted, "given", "C3")):
        label = f"{chosen.sum()} drillings {label}"
        ax.plot(x[chosen] / 1000, bedrock[chosen], "o", ms=6, mec="k", mfc=face, label=label)
    ax.set(xlabel="Distance along the profile (km)", xlim=geometry["x"][[0, -1]] / 1000)
    ax.legend(frameon=False, loc="lower right", fontsize="x-small")


def run(study):
    result = studies.run(study, study.with_suffix(""), overwrite=True)
    summary = result.attrs["summary"]
    print(summary["headline"], summary["verdict"])
    assert summary["trusted"], "The README must not show a result that is not to be used."
    return result


if __name__ == "__main__":
    need_data()
    figure = Figure(figsize=(13, 3.6), layout="constrained")
    basin, seismic, comparison = figure.subplots(1, 3, width_ratios=[5, 5, 2.2])
    bern = copy_field_study("basin/bern", "-figure", {"withhold = true": "given = 5"})
    draw_basin(run(bern), basin)
    copy_field_study("tie/penobscot-whole")
    plots.section(run(copy_field_study("impedance/penobscot")), ax=seismic)
    with tempfile.TemporaryDirectory() as scratch:
        plots.comparison(run(studies.example("thin-sand", Path(scratch))), ax=comparison)
    basin.set_title("How deep is the bedrock?")
    seismic.set_title("What lies between the wells?")
    comparison.set_title("Is it sand?")
    figure.savefig(ROOT / "docs" / "strip.png", dpi=110)
