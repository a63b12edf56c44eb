"""Faults that a Jacobian shows by itself, since its study has no readings to test it by."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from geozoo.results.codes import Code
from geozoo.results.findings import Finding

FEWEST_ENTRIES = 5  # that are not zero, in a row and a column, for one to stand out among them
STANDS_OUT = 30
FAILED_RUN = 1000
# A measurement's prior sd, over its noise.
SHARPEST = 1000
BLUNTEST = 0.01
BLOCK = 1_000_000  # values


def wild_entries(
    values: np.ndarray, used: np.ndarray, rows: np.ndarray, columns: list[str] | None, file: str
) -> list[Finding]:
    """An entry that dwarfs both its row and its column, as a failed run or a null leaves.

    Rows and columns have units of their own. So each row is divided by its second largest entry,
    and its largest is then compared with the rest of its column. `rows` names those `used`.
    """
    if values.shape[1] < FEWEST_ENTRIES:
        return []
    fifth, second, first = np.hstack([_largest(block) for block in _blocks(values, used)])
    scale = np.where(fifth > 0, second, np.inf)
    suspects = np.argsort(-first / scale)[:FEWEST_ENTRIES]
    for row in suspects:
        column = int(np.abs(values[used[row]]).argmax())
        scaled = np.abs(values[used, column]) / scale
        others = np.delete(scaled, row)
        if np.count_nonzero(others) < FEWEST_ENTRIES:
            continue
        # A failed run may spoil a few entries of its column.
        ratio = scaled[row] / max(np.quantile(others[others > 0], 0.75), 1)
        if ratio > STANDS_OUT:
            name = columns[column] if columns else column + 1
            text = (
                f"{file}, row '{rows[row]}', column '{name}': {values[used[row], column]:.4g} is "
                f"{ratio:.3g} times what the rest of its row and column suggest. If it is a null "
                "or comes from a failed run, compute it again."
            )
            return [Finding(Code.DATUM_DECIDES if ratio > FAILED_RUN else Code.OUTLIERS, text)]
    return []


def prior_sds(
    values: np.ndarray, used: np.ndarray, covariance: np.ndarray | sparse.sparray
) -> np.ndarray:
    """Of the outputs in the rows that are `used`."""
    variances = [np.vecdot(block @ covariance, block) for block in _blocks(values, used)]
    return np.sqrt(np.concatenate(variances).clip(0))


def _blocks(values: np.ndarray, used: np.ndarray) -> Iterator[np.ndarray]:
    """A few rows at a time, since a Jacobian may fill the memory."""
    for rows in np.array_split(used, 1 + used.size * values.shape[1] // BLOCK):
        yield values[rows]


def _largest(rows: np.ndarray) -> np.ndarray:
    """The sizes of each row's fifth, second and first largest entries."""
    ranks = [-FEWEST_ENTRIES, -2, -1]
    return np.partition(np.abs(rows), ranks, axis=1)[:, ranks].T


def about_rows(
    names: np.ndarray, prior_sd: np.ndarray, noise: np.ndarray, is_forecast: np.ndarray
) -> list[Finding]:
    """Outputs that nothing moves, and noise out of all proportion to what the prior allows."""
    findings = []
    is_dead = prior_sd == 0
    if (dead := names[is_dead & is_forecast]).size:
        text = (
            f"No parameter moves the forecast {_some(dead)}, so it seems certain and no "
            "measurement seems worth making for it. Check its row of the Jacobian, or remove it."
        )
        findings.append(Finding(Code.INPUT_UNLIKELY, text))
    if (dead := names[is_dead & ~is_forecast]).size:
        text = f"No parameter moves {_some(dead)}, which is worth nothing. Check the Jacobian."
        findings.append(Finding(Code.INPUT_UNLIKELY, text))
    live = ~is_dead & ~is_forecast
    ratio = prior_sd[live] / noise[live]
    mend = "Check that the Jacobian, the prior and the noise have the same units."
    if (sharp := names[live][ratio > SHARPEST]).size:
        text = f"The noise of {_some(sharp)} is under 1/{SHARPEST} of its prior sd. {mend}"
        findings.append(Finding(Code.INPUT_UNLIKELY, text))
    if ratio.size and np.median(ratio) < BLUNTEST:
        text = f"Most measurements have over {1 / BLUNTEST:g} times more noise than signal. {mend}"
        findings.append(Finding(Code.INPUT_UNLIKELY, text))
    return findings


def dead_columns(values: np.ndarray, columns: list[str] | None) -> list[Finding]:
    """Parameters that move nothing, as when their runs failed or their steps were too small."""
    names = np.array(columns or np.arange(1, values.shape[1] + 1))
    dead = names[~values.any(axis=0)]
    if not dead.size:
        return []
    text = (
        f"The Jacobian is all zero for parameter {_some(dead)}, which then adds no uncertainty. If "
        "that is wrong, compute it again with a larger step."
    )
    return [Finding(Code.INPUT_UNLIKELY, text)]


def _some(names: np.ndarray) -> str:
    listed = ", ".join(f"'{name}'" for name in names[:3])
    return listed + (f" and {names.size - 3} more" if names.size > 3 else "")
