"""Whether a tie is good enough to use, from its synthetics, traces and wavelet alone."""

from collections.abc import Sequence

import numpy as np

from geozoo.models.tie.calibration import Calibration
from geozoo.results.codes import Code
from geozoo.results.findings import Finding

POOR = 0.6  # a correlation: under it, the noise has about twice the synthetic's power
QUARTER_TURN = 90  # degrees
HOW_TO_MEND = (
    "Check the trace's position, the time-depth relation and its datum, the deviation, and the "
    "logs' quality. Leave bad hole out with logs.leave_out_m, or tie a longer or cleaner window."
)


def no_better_than_chance(tie: Calibration) -> str:
    """The reason why a tie is of no use, or nothing if it is of some."""
    explained, chance = tie.against_chance()
    if explained > chance:
        return ""
    return (
        f"The tie is too poor to use: the logs explain {max(explained, 0):.0%} of the trace's "
        f"power, and in so short a window unrelated logs can explain {chance:.0%}. "
        f"{HOW_TO_MEND}"
    )


def of_match(tie: Calibration, names: Sequence[str]) -> list[Finding]:
    """One well that ties is enough to give a wavelet."""
    if reason := no_better_than_chance(tie):
        return [Finding(Code.TIE_NO_BETTER_THAN_CHANCE, reason)]
    pairs = zip(names, tie.correlations, strict=True)
    poor = [f"{match:.2f} at {name}" for name, match in pairs if match < POOR]
    if not poor:
        return []
    text = f"The tie is poor, with a correlation of {', '.join(poor)}"
    if len(poor) < len(names):
        return [Finding(Code.POOR_TIE, f"{text}. {HOW_TO_MEND}")]
    text += f", so its wavelet is little better than a guess. {HOW_TO_MEND}"
    return [Finding(Code.USELESS_TIE, text)]


def of_phase(degrees: np.ndarray) -> list[Finding]:
    """A wavelet whose phase may lie a quarter turn either way cannot tell a rise from a fall."""
    turns = np.exp(1j * np.radians(degrees))
    reach = np.degrees(np.quantile(np.abs(np.angle(turns / turns.mean())), 0.9))
    if reach < QUARTER_TURN:
        return []
    text = (
        f"The wavelet's phase is known only to within {reach:.0f} degrees, so the tie cannot tell "
        f"a rise in impedance from a fall. {HOW_TO_MEND}"
    )
    return [Finding(Code.USELESS_TIE, text)]
