"""The basin model on public data with no drilled answer."""

import numpy as np

from geozoo.reports.page import interval
from validation.common import DATA, convergence, met, need_data, publish, run_field_study, table

QUICK = '[sampler]\nmethod = "quick"\n'


def classic_row(name, suffix):
    result = run_field_study(f"basin/{name}")
    x, published = (
        np.loadtxt(DATA / "gravity" / "classic_profiles" / f"{part}_{suffix}.dat")
        for part in ("x_obs", "depth")
    )
    median = result["posterior"]["depth"].median(["chain", "draw"])
    rms = np.sqrt(np.mean((np.interp(x, median["x"], median) - published) ** 2))
    share = rms / published.max()
    return (
        result.attrs["title"],
        interval(result["posterior"]["max_depth"]),
        f"{published.max():.0f} m",
        f"{rms:.0f} m, {share:.1%} ({met(share < 0.12)})",
        convergence(result.attrs["summary"]),
    )


def lost_river():
    result = run_field_study("basin/lost-river-valley")
    posterior = result["posterior"]
    keys = {"[basin]": "[basin]\nresidual_field = false", "[density]": QUICK + "[density]"}
    plain = run_field_study("basin/lost-river-valley", "-plain", keys)["posterior"]
    thesis = {"west low": 1400, "high": 450, "east low": 1640}
    rows = [
        (
            site,
            *(interval(run["site_depth"].sel(site=site)) for run in (posterior, plain)),
            f"{depth} m",
        )
        for site, depth in thesis.items()
    ]
    return [
        "## Lost River Valley",
        f"{posterior.sizes['station']} stations and {posterior['depth'][0, 0].size} cells; "
        f"{convergence(result.attrs['summary'])}. "
        f"Deepest point {interval(posterior['max_depth'])}. "
        f"Noise {interval(posterior['noise'])}. The thesis's depths are read by eye from a figure, "
        "and are an inversion of the same stations with another regional. Like the thesis, the "
        "run with no residual field takes all that the regional leaves to be fill. It is by the "
        "quick method.",
        table(("Site on profile 4", "Defaults", "No residual field", "Thesis"), *rows),
    ]


if __name__ == "__main__":
    need_data()
    publish(
        __file__,
        "Basin: field data",
        "The study files, with their sources, are in `models/basin/`. Sites with known depths "
        "have [a table of their own](basin_drilled.md).",
        "## Classic profiles",
        "The published depths are gravity inversions too. The target is an RMS difference of the "
        "median depth under 12% of their maximum.",
        table(
            ("Profile", "Deepest point", "Published", "RMS difference", "Sampler"),
            classic_row("san-jacinto", "Chai1988_2a"),
            classic_row("godavari", "Zhou2012_3a"),
        ),
        *lost_river(),
    )
