"""A study key that no test or example names could stop working unnoticed."""

import re
from pathlib import Path

from geozoo.studies import registry
from scripts import surface

ROOT = Path(__file__).resolve().parents[2]


def study_keys():
    """Each key with its section. A key's listed choices are left out."""
    roots = {*registry.MODELS, *(kind.__name__ for kind in surface.SHARED)}
    return {
        (section, key)
        for section, key in surface.current()
        if section.partition(".")[0] in roots and key.isidentifier()
    }


def test_every_study_key_appears_in_a_test_or_an_example():
    files = [*ROOT.glob("tests/**/*.py"), *ROOT.glob("src/geozoo/studies/**/*.toml")]
    text = "\n".join(path.read_text("utf-8") for path in files)
    words = set(re.findall(r"\w+", text.replace(r"\n", " ")))  # a key may follow a written \n
    keys = study_keys()
    assert ("basin.basin", "cell_size_m") in keys
    missing = sorted(f"{section}.{key}" for section, key in keys if key not in words)
    assert not missing, f"Test each of these keys by its effect: {', '.join(missing)}"
