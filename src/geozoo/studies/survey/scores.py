"""Test a survey's maps against wells that they were not given."""

import numpy as np
import xarray as xr
from scipy.cluster import hierarchy

from geozoo.inference.survey.copula import Conditioned, values_at
from geozoo.models.basin.kriging import krige
from geozoo.models.layered.whitened import OUTPUTS
from geozoo.results.groups import ScoreLabels
from geozoo.results.units import in_units
from geozoo.studies.scores import attach
from geozoo.studies.survey.errors import LEAST, Errors
from geozoo.studies.survey.reading import SurveyArea
from geozoo.studies.survey.wells import SUBJECTS

DRAWS, LEAST_GROUPS = 2000, 3
CLOSE = 2.5  # trace spacings: wells any closer, as sidetracks are, are hidden together
MOST_FOLDS = 50


def groups(survey: SurveyArea, rows: np.ndarray) -> np.ndarray:
    """A label for the well at each of these cells, shared by close neighbours."""
    if rows.size < 2:
        return np.zeros(rows.size, int)
    return hierarchy.fclusterdata(survey.cells[rows], CLOSE, "distance", method="complete")


def attach_scores(
    result: xr.DataTree, errors: Errors, prior: np.ndarray, rng: np.random.Generator
) -> None:
    """Score any withheld wells, and hide the others in turn if there are enough.

    `prior` holds draws of each output, as the baseline where no well is fitted.
    """
    wells = errors.survey.wells
    assert wells is not None
    table = xr.Dataset({"withheld": ("well", wells.withheld.astype("i1"))}, {"well": wells.names})
    table["source"] = "well", wells.sources
    for axis, values in zip("xy", errors.survey.points[wells.rows].T, strict=True):
        table[axis] = "well", values, in_units("m")
    for name, (values, _) in wells.readings.items():
        test = _Test(errors, name, prior[list(OUTPUTS).index(name)], rng)
        is_withheld, labels = wells.withheld[test.kept], groups(errors.survey, test.rows)
        table[name] = "well", values, in_units(OUTPUTS[name])
        table[f"seismic_{name}"] = ("well", "level"), test.seismic_alone(wells.names.size)
        if is_withheld.any():
            scored = test.score([is_withheld], ~is_withheld, labels)
            attach(result, "withheld", name, OUTPUTS[name], _named(scored, "withheld", name))
        if (places := np.unique(labels[~is_withheld])).size >= LEAST_GROUPS:
            folds = np.searchsorted(places, labels) % MOST_FOLDS
            hidden = [(folds == fold) & ~is_withheld for fold in range(places.size)[:MOST_FOLDS]]
            scored = _named(test.score(hidden, ~is_withheld, labels), "cross-validated", name)
            attach(result, "cross_validation", name, OUTPUTS[name], scored)
    result["wells"] = table.assign_coords(level=list(_Test.LEVELS))


def _named(table: xr.Dataset, how: str, name: str) -> xr.Dataset:
    one = table.sizes["case"] == 1
    subject = f"{how} " + ("well's " if one else "wells' ") + SUBJECTS[name]
    return table.assign_attrs(ScoreLabels(subject=subject).stored())


class _Test:
    """The wells that read one output."""

    LEVELS = (0.001, 0.1, 0.5, 0.9, 0.999)

    def __init__(
        self, errors: Errors, name: str, prior: np.ndarray, rng: np.random.Generator
    ) -> None:
        wells = errors.survey.wells
        assert wells is not None
        self.kept, self.curves, self.readings = errors.at_wells(name)
        self.rows, self.names = wells.rows[self.kept], wells.names[self.kept]
        self.truth, self.error = wells.readings[name][0][self.kept], wells.readings[name][1]
        self.copula, self.least, self.rng = errors.copula(name), LEAST[name], rng
        survey = errors.survey
        self.points, self.length = survey.points[self.rows], np.ptp(survey.points, axis=0).max() / 4
        # A top's baseline is the horizon, bent to the other wells.
        picks = (survey.times[self.rows] - survey.tops)[:, :1].sum(axis=1)
        self.offsets, self.prior = picks * (name == "top_time"), prior

    def _read(self, values: np.ndarray) -> np.ndarray:
        """What wells would find, if these were the truth."""
        return self.rng.normal(values.clip(self.least), self.error).clip(self.least)

    def seismic_alone(self, count: int) -> np.ndarray:
        """The LEVELS of each well's reading, given no well."""
        scores = self.rng.standard_normal((self.kept.size, DRAWS))
        found = np.full((count, len(self.LEVELS)), np.nan)
        if self.kept.size:
            draws = self._read(values_at(self.curves, scores))
            found[self.kept] = np.quantile(draws, self.LEVELS, axis=1).T
        return found

    def score(self, folds: list[np.ndarray], fitted: np.ndarray, labels: np.ndarray) -> xr.Dataset:
        """Of each fold's wells, predicted from the fitted wells outside it."""
        from geozoo.inference import scoring

        ours, theirs = np.zeros((2, DRAWS, self.kept.size))
        for hidden in folds:
            given, count = fitted & ~hidden, hidden.sum()
            field = Conditioned(self.copula, self.readings[given])
            mean, sd = field.moments(self.readings.traces[hidden])
            scores = self.rng.normal(mean, sd, (DRAWS, count))
            ours[:, hidden] = values_at(self.curves[hidden], scores.T).T
            theirs[:, hidden] = self.offsets[hidden] + self._baseline(given, hidden)
        cases = np.any(folds, axis=0)
        ours, theirs = (self._read(draws[:, cases]) for draws in (ours, theirs))
        baseline = "kriging" if fitted.any() else "the prior"
        return scoring.table(
            ours, self.truth[cases], theirs, baseline, labels[cases], self.rng, self.names[cases]
        )

    def _baseline(self, given: np.ndarray, hidden: np.ndarray) -> np.ndarray:
        if not given.any():
            return self.rng.choice(self.prior, (DRAWS, hidden.sum()))
        values, errors = (self.truth - self.offsets)[given], np.full(given.sum(), self.error)
        level = values.mean() * (self.least < 0)  # a time's size says nothing of its spread
        known, targets = self.points[given], self.points[hidden]
        return level + krige(known, values - level, errors, targets, self.length, DRAWS, self.rng)
