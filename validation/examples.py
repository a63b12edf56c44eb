"""Variations on the synthetic examples: model comparisons, and narrow against broad band."""

from geozoo import studies
from validation.common import OUT, publish, table

BASIN = {
    "compacting (true)": "",
    "constant -600": "density.contrast_kg_m3 = -600",
    "constant -400": "density.contrast_kg_m3 = -400",
    "compacting, with a regional": 'basin.regional = "linear"',
}
TIE = {f"{length} ms": f"tie.wavelet_length_ms = {length}" for length in (240, 120, 70, 40)}
NARROW = {
    '"broad.sgy"': '"narrow.sgy"',
    "[4, 10, 65, 90]": "[8, 14, 35, 50]",
    "rms = 0.01": "rms = 0.02",
}


def run(example, label, change):
    study = studies.example(example, OUT / "examples" / label, overwrite=True)
    study.write_text(change(study.read_text()))
    return studies.run(study, study.parent, overwrite=True).attrs["summary"]


def comparison(example, alternatives):
    added = "".join(f'[[alternatives]]\nname = "{n}"\n{keys}\n' for n, keys in alternatives.items())
    found = run(example, example, lambda text: text + added)["comparison"]
    rows = [
        (name, f"{m['log_evidence']:.1f} +- {m['evidence_error']:.2f}", f"{m['probability']:.1%}")
        for name, m in found["models"].items()
    ]
    heading = f"`{example}`" + ("" if found["reliable"] else " (**not reliable**)")
    return table((heading, "Log evidence", "Probability"), *rows)


def bandwidth_row(label, replacements):
    def change(text):
        for old, new in replacements.items():
            text = text.replace(old, new, 1)
        return text.partition("\n[iterate]")[0]

    return label, run("thin-sand", label, change)["headline"]


if __name__ == "__main__":
    publish(
        __file__,
        "Variations on the examples",
        "All are synthetic, with seed 1. Density laws and regional trends, by bridge sampling:",
        comparison("basin-profile", BASIN),
        "Wavelet lengths, where the truth is a rotated 30 Hz Ricker:",
        comparison("well-tie", TIE),
        "`thin-sand` as an oil sand alone, where the truth is 7.7 m:",
        table(("Band", "Answer"), bandwidth_row("narrow", NARROW), bandwidth_row("broad", {})),
    )
