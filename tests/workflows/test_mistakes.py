"""A wrong argument gets a message that names the call to use."""

import pytest
import xarray as xr

import geozoo
from geozoo import InputError, workflows

STUDY = geozoo.load_example("saturation-curve")
PROBLEM = STUDY.problem
RESULT = xr.DataTree.from_dict({"posterior": xr.Dataset()})


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        (PROBLEM, "Pass problem.model()."),
        (STUDY, "Pass study.problem.model()."),
        ("study.toml", "geozoo.load(path).problem.model()"),
        (RESULT, "the model that it was sampled from"),
        ((PROBLEM, {}), "first item's model()"),
        (PROBLEM.model, "Call it"),
    ],
)
@pytest.mark.parametrize(
    "call",
    [
        workflows.sample,
        workflows.evidence,
        workflows.calibrate,
        workflows.cross_validate,
        workflows.linearise,
        lambda given: workflows.iterate(given, "alpha"),
        lambda given: workflows.flat_top(given, "alpha"),
        lambda given: workflows.compare({"one": given, "two": given}),
    ],
)
def test_what_is_not_a_model_is_told_where_its_model_is(call, given, advice):
    with pytest.raises(InputError) as refusal:
        call(given)
    assert advice in str(refusal.value)


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        (PROBLEM, "workflows.sample(problem.model())"),
        ("posterior.nc", "xarray.open_datatree"),
        (xr.DataTree(), "no posterior"),
    ],
)
def test_what_is_not_a_result_is_told_how_to_get_one(given, advice):
    with pytest.raises(InputError) as refusal:
        workflows.diagnose(given)
    assert advice in str(refusal.value)


def test_a_comparison_goes_by_name():
    models = {"one": PROBLEM.model(), "two": PROBLEM.model()}
    with pytest.raises(InputError, match="models by name"):
        workflows.compare(list(models.values()))
    with pytest.raises(InputError, match="probabilities by name"):
        workflows.compare(models, [0.3, 0.7])
