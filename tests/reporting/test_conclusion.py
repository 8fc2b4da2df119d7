"""The conclusion's sentences, against arithmetic done by hand."""

import pytest

from psa.execution.base_case import prepare
from psa.reporting import choice
from psa.study.load import read_study
from tests.reporting.reports import choices


def told(study):
    job = prepare(read_study(study))
    return " ".join(
        [choice.headline(job.comparison, job.incremental()), *choice.reasons(job.comparison, job.incremental())]
    )


@pytest.mark.parametrize(
    ("strategies", "said", "unsaid"),
    [
        (
            {"Old": (10, 1), "New": (110, 3)},
            ["“New” is the best strategy at £100 per QALY.", "£100 more and gives 2.00 more QALYs: an ICER of £50"],
            ["dominan", "south-west"],
        ),
        (
            {"Old": (10, 1), "New": (410, 3)},
            ["“Old” is the best", "ICER of £200 per QALY, which is above the threshold"],
            [],
        ),
        ({"Old": (50, 1), "New": (10, 3)}, ["“New” is the best", "so it is dominant", "“Old” is dominated"], ["ICER"]),
        ({"Old": (50, 1), "New": (10, 1)}, ["£40 less and gives the same QALYs, so it is dominant"], ["ICER"]),
        (
            {"Old": (500, 3), "New": (100, 1)},
            ["“New” is the best", "2.00 fewer QALYs: it saves £200 for each QALY forgone", "south-west"],
            ["an ICER", "dominant"],
        ),
        ({"Old": (10, 1), "New": (210, 3)}, ["“Old” and “New” tie as the best", "an ICER of £100"], ["is the best"]),
        ({"Old": (0.3, 1), "New": ("0.1 * 3", 1)}, ["tie as the best", "costs the same and gives the same"], ["domin"]),
        (
            {"Old": (0, 0), "Mid": (90, 1), "New": (100, 2)},
            ["“New” is the best", "ICER of £50", "“Mid” is extendedly dominated"],
            [],
        ),
        ({"Only": (5, 1)}, ["one strategy, “Only”, so nothing is compared"], ["best", "Against"]),
    ],
)
def test_it_says_what_holds(strategies, said, unsaid):
    text = told(choices(**strategies))
    assert [each for each in said if each not in text] == [], text
    assert [each for each in unsaid if each in text] == [], text


def test_a_study_without_costs_is_ranked_by_its_effect():
    ends = {"Wait": {"end": {"deaths": 0.3}}, "Act": {"end": {"deaths": 0.1}}}
    text = told({"outcomes": {"deaths": {"better": "lower"}}, "strategies": ends})
    assert text.startswith("“Act” is the best strategy. ")
    assert "0.200 fewer deaths" in text
    assert not [each for each in ("ICER", "threshold", "costs", "domin") if each in text]


def test_harm_averted_is_a_gain():
    study = choices(Old=(0, 5), New=(100, 3))
    study["outcomes"]["qaly"] = {"better": "lower", "label": "DALYs", "unit": "DALY"}
    assert "costs £100 more and gives 2.00 fewer DALYs: an ICER of £50 per DALY averted" in told(study)


def test_the_compass_is_not_used_for_a_harm_whose_plane_is_mirrored():
    study = choices(Old=(500, 1), New=(100, 3))
    study["outcomes"]["qaly"] = {"better": "lower", "label": "DALYs", "unit": "DALY"}
    assert "saves £200 for each DALY added. Such a saving is worth making only if" in told(study)
