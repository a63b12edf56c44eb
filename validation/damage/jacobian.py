"""The synthetic aquifer of the example. It has no readings, so its answer is a spread."""

import json

import numpy as np

from geozoo import studies
from validation.damage.tables import recolumn, rewrite, times
from validation.damage.trial import Subject

JACOBIAN = "jacobian.csv"
PRIOR = "prior.csv"
ROWS = "rows.csv"
MEASURED = (4, 9)
FORECAST = -1


def write(folder, seed):
    studies.example("data-worth", folder, seed=seed)
    return json.loads((folder / "truth.json").read_text())


def in_matrix(name, change):
    """The damage that lets `change(values, rng)` alter a named matrix in place."""

    def in_table(table, rng):
        values = table.iloc[:, 1:].to_numpy(float, copy=True)
        change(values, rng)
        return table.assign(**dict(zip(table.columns[1:], values.T, strict=True)))

    return rewrite(name, in_table)


def entry(*choices):
    """Puts one of these in a row that the answer depends on."""

    def change(values, rng):
        row = rng.choice([*MEASURED, FORECAST])
        values[row, rng.integers(values.shape[1])] = rng.choice(choices)

    return in_matrix(JACOBIAN, change)


def failed_run(values, rng):
    """One parameter's run left zeros, so its differences are the outputs over the step."""
    values[:, rng.integers(values.shape[1])] = -1e5 * np.abs(values).max(axis=1)


def dead_forecast(values, rng):
    values[FORECAST] = 0


def dead_parameters(values, rng):
    values[:, rng.choice(values.shape[1], 10, replace=False)] = 0


def impossible_correlation(values, rng):
    first, second = rng.choice(len(values), 2, replace=False)
    values[[first, second], [second, first]] = 2 * values.max()


def half_filled(values, rng):
    values[np.triu_indices_from(values, 1)] = 0


def rows_shuffled(table, rng):
    return table.iloc[rng.permutation(len(table))]


def columns_shuffled(table, rng):
    return table[["name", *rng.permutation(table.columns[1:])]]


def transposed(table, rng):
    return table.set_index("name").T.reset_index(names="name")


def renamed(new):
    def change(table, rng):
        table.loc[rng.integers(1, len(table)), "name"] = new
        return table

    return change


def parameter_lost(table, rng):
    name = rng.choice(table["name"])
    return table[table["name"] != name].drop(columns=name)


def unnamed_and_sorted(table, rng):
    """Sorted as text, so that k10 comes before k2, and then saved without its names."""
    names = sorted(table["name"])
    return table.set_index("name").loc[names, names].set_axis(range(len(names)), axis=1)


def unnamed_prior(folder, rng):
    rewrite(PRIOR, unnamed_and_sorted)(folder, rng)
    _, *rows = (folder / PRIOR).read_text().splitlines()
    (folder / PRIOR).write_text("\n".join(rows))


SUBJECT = Subject(
    write,
    {
        "a NaN entry": entry(np.nan),
        "a null entry": entry(-999, -9999, 1e30),
        "a wild entry": entry(-1e5, 1e6),
        "a failed run": in_matrix(JACOBIAN, failed_run),
        "a forecast's row of zeros": in_matrix(JACOBIAN, dead_forecast),
        "columns of zeros": in_matrix(JACOBIAN, dead_parameters),
        "a transposed Jacobian": rewrite(JACOBIAN, transposed),
        "rows in another order": rewrite(JACOBIAN, rows_shuffled),
        "columns in another order": rewrite(JACOBIAN, columns_shuffled),
        "a misspelt name": rewrite(ROWS, renamed("haed 7")),
        "a repeated name": rewrite(JACOBIAN, renamed("head 1")),
        "a parameter missing from the prior": rewrite(PRIOR, parameter_lost),
        "a prior with no names, in another order": unnamed_prior,
        "a covariance that is not positive": in_matrix(PRIOR, impossible_correlation),
        "half a covariance": in_matrix(PRIOR, half_filled),
        "noise in the wrong unit": recolumn(ROWS, "noise", times(0.001, 1000)),
    },
    answers_with_a_spread=True,
)
