"""Edits to a study's text and to its CSV tables, from which the damages are made."""

import pandas as pd


def reword(folder, old, new):
    """Replace text in the study file, which must hold it."""
    path = folder / "study.toml"
    text = path.read_text()
    assert old in text, old
    path.write_text(text.replace(old, new, 1))


def rewrite(name, change):
    """The damage that passes a table through `change(table, rng)`."""

    def damage(folder, rng):
        table = pd.read_csv(folder / name, comment="#")
        change(table, rng).to_csv(folder / name, index=False)

    return damage


def recolumn(name, column, change):
    """The damage that passes one column's values through `change(values, rng)`."""

    def in_table(table, rng):
        return table.assign(**{column: change(table[column].to_numpy(float, copy=True), rng)})

    return rewrite(name, in_table)


def restate(key, value, factors):
    """The damage that multiplies a key's value by one of these factors."""

    def damage(folder, rng):
        reword(folder, f"{key} = {value}", f"{key} = {value * rng.choice(factors):g}")

    return damage


def times(*factors):
    return lambda values, rng: values * rng.choice(factors)


def wild(count):
    """Moves some values by a half to twice the range of them all."""

    def change(values, rng):
        rows = rng.choice(values.size, count, replace=False)
        span = values.max() - values.min()
        values[rows] += span * rng.uniform(0.5, 2, count) * rng.choice([-1, 1], count)
        return values

    return change


def slipped_point(values, rng):
    """One of the larger values has its decimal point in the wrong place."""
    values[rng.choice(abs(values).argsort()[-values.size // 3 :])] *= rng.choice([0.1, 10])
    return values


def null(values, rng):
    values[rng.integers(values.size)] = rng.choice([-999, -99, 9999])
    return values


def shuffled(values, rng):
    return rng.permutation(values)


def only_noise(sd):
    return lambda values, rng: rng.normal(0, sd, values.size)


def noisier(sd):
    """Adds 5 to 15 times the stated noise."""
    return lambda values, rng: rng.normal(values, sd * rng.uniform(5, 15))


def bad_repeat(name, column):
    """The damage that reads one place again, and gets another value."""

    def change(table, rng):
        again = table.iloc[[rng.integers(len(table))]].copy()
        span = table[column].max() - table[column].min()
        again[column] += span * rng.uniform(0.5, 2) * rng.choice([-1, 1])
        return pd.concat([table, again])

    return rewrite(name, change)


def stretch_lost(name):
    """The damage that loses a run of about half the rows."""

    def change(table, rng):
        count = round(len(table) * rng.uniform(0.4, 0.6))
        first = rng.integers(1, len(table) - count)
        return table.drop(table.index[first : first + count])

    return rewrite(name, change)
