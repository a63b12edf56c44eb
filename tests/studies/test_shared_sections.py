import pytest

from geozoo import InputError
from geozoo.studies import registry
from geozoo.studies.keys import validate
from scripts.manual import keys as manual


def refusal(model, content):
    with pytest.raises(InputError) as caught:
        validate(registry.study_class(model), {"model": model} | content)
    return str(caught.value)


@pytest.mark.parametrize(
    ("model", "content", "words"),
    [
        ("jacobian", {"sampler": {}}, "takes no [sampler]. A Jacobian is solved exactly"),
        ("impedance", {"alternatives": [{"name": "a"}]}, "takes no [[alternatives]]. Compare"),
        ("survey", {"sampler": {"draws": 100}}, "survey.effective_draws"),
        ("survey", {"iterate": {"statistic": "mode"}}, "takes no iterate.statistic"),
    ],
)
def test_a_section_that_a_model_does_not_take_is_refused_with_the_reason(model, content, words):
    assert words in refusal(model, content)


def test_an_empty_list_of_alternatives_is_let_through():
    assert "seismic is missing" in refusal("impedance", {"alternatives": []})


@pytest.mark.parametrize("content", [{"sampelr": {}}, {"draws": 100}])
def test_only_sections_that_a_model_takes_are_suggested(content):
    assert "sampler" in refusal("basin", content)
    assert "sampler" not in refusal("jacobian", content)


def test_only_the_keys_that_a_survey_iterates_by_are_suggested():
    content = {"iterate": {"variables": ["a"], "statistc": "mode"}}
    assert "Did you mean 'statistic'" in refusal("layered", content)
    assert refusal("survey", content).endswith("Known keys: variables, max_inversions")


def test_the_manual_offers_only_the_sections_that_a_model_takes():
    pages = manual.pages()
    assert "[sampler]" in pages["impedance.md"]
    assert "[iterate]" not in pages["impedance.md"]
    assert "[sampler]" not in pages["jacobian.md"]
