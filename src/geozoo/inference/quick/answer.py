"""The quick method from end to end: fit, draw and check."""

from dataclasses import dataclass

import numpy as np

from geozoo._cores import one_native_thread
from geozoo._progress import Progress
from geozoo.errors import InputError
from geozoo.inference.quick import check
from geozoo.inference.quick.form import Form
from geozoo.inference.quick.linear import Shared
from geozoo.inference.quick.mixture import Mixture
from geozoo.inference.quick.rounds import UNSETTLED
from geozoo.results.codes import Code
from geozoo.results.findings import Finding
from geozoo.results.interval import QUANTILES

MOST_DISTANCE = 0.3
MOST_START_DISTANCE = 1.0
MOST_REJECTED = 0.02
MEND = "Treat it as a sketch. NUTS gives the answer, on larger cells if the survey is large."


@dataclass(frozen=True, eq=False)
class Answer:
    """Independent draws, as rows of the target's vectors, and how far they can be relied on."""

    rows: np.ndarray
    sentence: str  # on the greatest cell
    distance: float  # as `check.distance`
    faults: list[str]

    @property
    def is_near(self) -> bool:
        """Whether it will do to start exact chains from, even if it is no answer."""
        return self.distance < MOST_START_DISTANCE

    @property
    def findings(self) -> list[Finding]:
        """That it is approximate, or why it is too poor to use."""
        if self.faults:
            text = f"The quick approximation failed its own check: {'; and '.join(self.faults)}."
            return [Finding(Code.POOR_APPROXIMATION, f"{text} {MEND}")]
        text = (
            "This is the quick method's approximate answer. Before a costly decision, confirm it "
            "with NUTS, on larger cells if the survey is large."
        )
        return [Finding(Code.APPROXIMATE, text)]


def approximate(form: Form, count: int, rng: np.random.Generator, bars: Progress) -> Answer:
    """That many draws. It refuses data to which no Gaussian could be fitted at all."""
    try:
        with one_native_thread(), np.errstate(all="ignore"):
            mixture = Mixture.fitted(Shared(form, rng), bars)
            rows, greatest = mixture.draw(count, bars.task("Drawing from it"))
            bars.task("Checking it against the exact model")
            distance = check.distance(mixture.main)
            probe_error = check.probe_error(mixture.main)
    except np.linalg.LinAlgError:
        raise _no_fit() from None
    # The model rejects a surface beyond its limit, so others are repeated in their place.
    is_kept = (greatest <= form.surface.limit) & np.isfinite(rows).all(axis=1)
    if is_kept.mean() < 0.5:
        raise _no_fit()
    rows[~is_kept] = rows[rng.choice(np.flatnonzero(is_kept), (~is_kept).sum())]

    faults = []
    change = float(mixture.shares @ [one.change for one in mixture.outcomes])
    if not change < UNSETTLED:
        faults.append(f"it did not settle, and was still moving by {change:.2g} sd")
    if not distance < MOST_DISTANCE:
        faults.append(
            f"its draws must move {distance:.2g} sd to fit the exact model, where under "
            f"{MOST_DISTANCE} is wanted"
        )
    if not probe_error < MOST_DISTANCE:
        faults.append(f"another seed would move it by about {probe_error:.2g} sd")
    if (rejected := 1 - is_kept.mean()) > MOST_REJECTED:
        faults.append(f"the exact model rules out {rejected:.0%} of its draws")
    low, middle, high = np.quantile(greatest[is_kept], QUANTILES)
    sentence = form.surface.sentence.format(low=low, middle=middle, high=high)
    return Answer(rows, sentence, distance, faults)


def _no_fit() -> InputError:
    return InputError(
        "The quick method could fit no Gaussian to these data. Check the anomaly's reduction, the "
        "regional and any known depths, or use NUTS.",
    )
