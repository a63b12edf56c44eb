"""Test a survey's maps against wells that they were not given."""

import numpy as np
import xarray as xr
from scipy.cluster import hierarchy

from geozoo.inference.survey.copula import values_at
from geozoo.models.basin.kriging import krige
from geozoo.models.layered.whitened import OUTPUTS
from geozoo.results.groups import ScoreLabels
from geozoo.results.units import in_units
from geozoo.studies.scores import attach
from geozoo.studies.survey.area import SurveyArea
from geozoo.studies.survey.drilling import LEAST, NAMES, TOP
from geozoo.studies.survey.errors import Errors
from geozoo.studies.survey.wells import SUBJECTS

DRAWS, LEAST_GROUPS = 2000, 3
CLOSE = 2.5  # trace spacings: wells any closer, as sidetracks are, are hidden together
MOST_FOLDS = 50


def groups(survey: SurveyArea) -> np.ndarray:
    """A label for each well, shared by close neighbours."""
    wells = survey.wells
    assert wells is not None
    if wells.rows.size < 2:
        return np.zeros(wells.rows.size, int)
    places = survey.cells[wells.rows]
    if survey.lattice.is_line:
        places = (survey.points[wells.rows] + wells.offsets) / survey.spacing
    return hierarchy.fclusterdata(places, CLOSE, "distance", method="complete")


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
    table["offset"] = "well", np.linalg.norm(wells.offsets, axis=1), in_units("m")
    for axis, values in zip(
        "xy", (errors.survey.points[wells.rows] + wells.offsets).T, strict=True
    ):
        table[axis] = "well", values, in_units("m")
    labels = groups(errors.survey)
    for name, (values, _) in wells.readings.items():
        test = _Test(errors, NAMES.index(name), prior[NAMES.index(name)], labels, rng)
        is_read = np.isin(np.arange(values.size), test.read.wells)
        table[name] = "well", values, in_units(OUTPUTS[name])
        table[f"seismic_{name}"] = ("well", "level"), test.seismic_alone(values.size)
        if (wells.withheld & is_read).any():
            scored = test.score([wells.withheld], ~wells.withheld)
            attach(result, "withheld", name, OUTPUTS[name], _named(scored, "withheld", name))
        if (places := np.unique(labels[is_read & ~wells.withheld])).size >= LEAST_GROUPS:
            folds = np.where(np.isin(labels, places), np.searchsorted(places, labels), -1)
            hidden = [
                (folds % MOST_FOLDS == fold) & (folds >= 0) & ~wells.withheld
                for fold in range(places.size)[:MOST_FOLDS]
            ]
            scored = _named(test.score(hidden, ~wells.withheld), "cross-validated", name)
            attach(result, "cross_validation", name, OUTPUTS[name], scored)
    result["wells"] = table.assign_coords(level=list(_Test.LEVELS))


def _named(table: xr.Dataset, how: str, name: str) -> xr.Dataset:
    one = table.sizes["case"] == 1
    subject = f"{how} " + ("well's " if one else "wells' ") + SUBJECTS[name]
    return table.assign_attrs(ScoreLabels(subject=subject).stored())


class _Test:
    """The wells that read one output. Masks that are passed in run over all the study's wells."""

    LEVELS = (0.001, 0.1, 0.5, 0.9, 0.999)

    def __init__(
        self,
        errors: Errors,
        output: int,
        prior: np.ndarray,
        labels: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        survey = errors.survey
        assert survey.wells is not None
        self.drilling = errors.every_well
        self.output = output
        self.read = self.drilling.read[output]
        self.names = survey.wells.names[self.read.wells]
        self.labels = labels[self.read.wells]
        self.prior = prior
        self.rng = rng
        rows = survey.wells.rows[self.read.wells]
        self.points = survey.points[rows] + self.read.drilled.offsets
        # A top's baseline is the horizon, bent to the other wells.
        self.trend = (survey.times[rows] - survey.tops)[:, :1].sum(axis=1) * (output == TOP)

    def _as_read(self, values: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """What wells would find, if these were the truth."""
        least = LEAST[self.output]
        return self.rng.normal(values.clip(least), errors).clip(least)

    def seismic_alone(self, count: int) -> np.ndarray:
        """The LEVELS of each well's reading, given no well."""
        read = self.read
        scores = self.rng.standard_normal((read.wells.size, DRAWS))
        found = np.full((count, len(self.LEVELS)), np.nan)
        if read.wells.size:
            draws = self._as_read(values_at(read.curves, scores), read.errors[:, None])
            found[read.wells] = np.quantile(draws, self.LEVELS, axis=1).T
        return found

    def score(self, folds: list[np.ndarray], fitted: np.ndarray) -> xr.Dataset:
        """Of each fold's wells, predicted from the fitted wells outside it."""
        from geozoo.inference import scoring

        read = self.read
        ours, theirs = np.zeros((2, DRAWS, read.wells.size))
        for fold in folds:
            given = fitted & ~fold
            hidden = fold[read.wells]
            drilling = self.drilling.given(given)
            ours[:, hidden] = drilling.predict(self.output, read[hidden], DRAWS, self.rng)
            baseline = self.trend[hidden] + self._baseline(given[read.wells], hidden)
            theirs[:, hidden] = self._as_read(baseline, read.drilled.errors[hidden])
        cases = np.any(folds, axis=0)[read.wells]
        return scoring.table(
            ours[:, cases],
            read.drilled.values[cases],
            theirs[:, cases],
            "kriging" if fitted[read.wells].any() else "the prior",
            self.labels[cases],
            self.rng,
            self.names[cases],
        )

    def _baseline(self, given: np.ndarray, hidden: np.ndarray) -> np.ndarray:
        if not given.any():
            return self.rng.choice(self.prior, (DRAWS, hidden.sum()))
        drilled = self.read.drilled[given]
        values = drilled.values - self.trend[given]
        level = values.mean() * (self.output == TOP)  # a time's size says nothing of its spread
        known = self.points[given], values - level, drilled.errors
        return level + krige(*known, self.points[hidden], self.drilling.length, DRAWS, self.rng)
