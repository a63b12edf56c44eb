"""Draw the README's figure: Bern with five wells given."""

import numpy as np
from matplotlib.figure import Figure

from geozoo import plots, studies
from validation.common import ROOT, copy_field_study, need_data


def draw(result):
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    ax = plots.section(result.drop_nodes("boreholes"), ax=figure.subplots())
    holes, geometry = result["boreholes"], result["geometry"]
    x, fitted = holes["position"].values[:, 0], holes["fitted"].values.astype(bool)
    bedrock = np.interp(x, geometry["x"], geometry["ground"]) - holes["depth"].values
    for chosen, label, face in ((~fitted, "hidden", "white"), (fitted, "given", "C3")):
        label = f"{chosen.sum()} drillings {label}"
        ax.plot(x[chosen] / 1000, bedrock[chosen], "o", ms=6, mec="k", mfc=face, label=label)
    ax.set(xlabel="Distance along the profile (km)", xlim=geometry["x"][[0, -1]] / 1000)
    ax.legend(frameon=False, loc="lower right")
    return figure


if __name__ == "__main__":
    need_data()
    study = copy_field_study("basin/bern", "-figure", {"withhold = true": "given = 5"})
    result = studies.run(study, study.with_suffix(""), overwrite=True)
    print(result.attrs["summary"]["headline"], result.attrs["summary"]["verdict"])
    draw(result).savefig(ROOT / "docs" / "bern.png", dpi=130)
