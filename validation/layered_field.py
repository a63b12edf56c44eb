"""The layered model at two wells."""

import numpy as np

from geozoo.formats.las import read_logs
from geozoo.models.wellpath import Survey
from validation.common import DATA, convergence, need_data, publish, run_field_study, table

# Measured depths of model-labelled picks: gamma ray under 65 API, smoothed over 3 m.
PENOBSCOT = {1240: (1242.7, 1254.1), 1700: (1701.4, 1711.6), 1760: (1757.9, 1769.8)}
HUGIN = 3821.5, 3919.59


def tie_row(label, result):
    return label, result.attrs["summary"]["headline"], convergence(result.attrs["summary"])


def sand_row(label, result, layer, logged):
    prior, posterior = (
        np.quantile(result[g]["net_sand"].sel(sand=layer), [0.05, 0.5, 0.95])
        for g in ("prior", "posterior")
    )
    texts = [f"{middle:.1f} ({low:.1f} to {high:.1f})" for low, middle, high in (prior, posterior)]
    covered = "yes" if posterior[0] <= logged <= posterior[2] else "**no**"
    fit = "" if result.attrs["summary"]["trusted"] else "; not trusted"
    return label, *texts, f"{logged:.1f}", covered, convergence(result.attrs["summary"]) + fit


def hugin_net_sand():
    """The operator's sand flag, summed in vertical depth."""
    folder = DATA / "seismic" / "volve-15_9-19A"
    logs, survey = (
        read_logs(folder / "15_9-19_A_CPI.las"),
        np.loadtxt(folder / "volve_path_15_9-19_A.txt").T,
    )
    depth, flag = (logs.numbers(logs.find(name)) for name in ("DEPTH", "SAND_FLAG"))
    vertical = Survey(*survey).position(depth)[:, 2]
    return np.nansum((flag * np.gradient(vertical))[(depth >= HUGIN[0]) & (depth <= HUGIN[1])])


if __name__ == "__main__":
    need_data()
    ties = [
        tie_row("Penobscot L-30", run_field_study("tie/penobscot")),
        tie_row("Volve, 6-16 degrees", run_field_study("tie/volve")),
        tie_row(
            "Volve, 25-35 degrees",
            run_field_study("tie/volve", "-far", {"= [6, 16]": "= [25, 35]"}),
        ),
    ]
    sands = []
    for prognosis, (top, base) in PENOBSCOT.items():
        result = run_field_study(
            "layered/penobscot", f"-{prognosis}", {"mean = 1240": f"mean = {prognosis}"}
        )
        sands.append(sand_row(f"Penobscot, {top:.0f} m", result, "sand", base - top))
    sands.append(
        sand_row(
            "Volve, Hugin (not blind)", run_field_study("layered/volve"), "Hugin", hugin_net_sand()
        )
    )
    publish(
        __file__,
        "Layered: field data",
        "Penobscot is blind: the three sands' logs and seismic are left out of the tie and the "
        "trends. They share one prior, and each inversion is told the sand's top to the nearest "
        "20 m. At Volve the logs are too short for that, so the Hugin sand is in the ties, though "
        "not in the trends. The study files, with their sources, are in `models/tie/` and "
        "`models/layered/`.",
        table(("Tie", "Result", "Sampler"), *ties),
        "Net sand in metres: median and 90% interval. Penobscot's logged figures are "
        "model-labelled gamma-ray picks; Volve's is the sand flag of the published interpretation.",
        table(("Sand", "Prior", "Posterior", "Logged", "Covered", "Sampler"), *sands),
        "At Penobscot the seismic says little. The few clean sands left in the trends lie deep, "
        "and the gamma-ray cut-off admits hard streaks, so the fitted sand has almost the shale's "
        "impedance, while the three targets are soft. The intervals cover because they stay wide.",
    )
