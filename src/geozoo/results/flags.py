"""What the codes in a map of statuses mean, in CF's attributes."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from geozoo.results.attributes import HasAttrs


def flag_attributes(codes: np.ndarray, meanings: Iterable[str]) -> dict[str, Any]:
    words = " ".join(meaning.replace(" ", "_") for meaning in meanings)
    return {"flag_values": codes, "flag_meanings": words}


def flags(values: HasAttrs) -> dict[int, str]:
    """Each code's meaning."""
    meanings = [word.replace("_", " ") for word in values.attrs.get("flag_meanings", "").split()]
    codes = np.atleast_1d(values.attrs.get("flag_values", range(len(meanings)))).tolist()
    return dict(zip(codes, meanings, strict=False))
