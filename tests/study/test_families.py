"""A family gives what the same study gives when it is written out by hand."""

import itertools
import json
import math

import jsonschema
import numpy as np
import pytest
from ruamel.yaml import YAML

import psa
from psa.study.load import read_study
from tests.studies import CONFIGS, ROOT, error, model, tree, value, warnings

LISTS = {"arm": {"old": "Old drug", "new": "New drug"}, "event": ["Rash", "Low count"], "stage": "1 to 3"}
COSTS = {"c_<event>": [10, 200], "p_<event>_<arm>": {"Rash": {"old": 0.1, "new": 0.2}, "Low count": [0.3, 0.05]}}
BY_ARM = {"outcomes": {"x": {}}, "lists": LISTS, "parameters": COSTS}


def listed(amount, **more):
    return tree(amount, lists=LISTS, **more)


def by_arm(amount, **more):
    return BY_ARM | {"strategies": {"<arm>": {"end": {"x": amount}}}} | more


def means(study, **options):
    return psa.evaluate(study, **options).means["x"].to_dict()


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("sum(stage for stage)", 6),
        ("product(stage + 1 for stage)", 24),
        ("SUM(k^2 for k in 1 to 10)", 385),
        ("sum(k for k in 3 to 2)", 0),
        ("product(k for k in 3 to 2)", 1),
        ("max(k * (5 - k) for k in 0 to 5)", 6),
        ("sum(stage * other for stage for other in stage if other > stage)", 2 + 3 + 6),
        ("sum(sum(k for k in 1 to stage) for stage)", 1 + 3 + 6),
        ("sum(<stage + 1> for stage if stage < 3)", 5),
        ("sum(c_<event> for event)", 210),
        ('sum(c_<event> for event if event != "Low count")', 10),
        ("sum(c_<event> * (2 if event == Rash else 1) for event)", 220),
        ("sum(p_<event>_<arm> for event for arm if arm > old)", 0.25),
        ("sum(c_<e> for e in event)", 210),
        ("sum(IF(stage = 3, 0, stage) for stage)", 3),
        ("sum(1 for a in stage for b in stage for c in stage if different(a, b, c))", 6),
    ],
)
def test_sums_and_products(formula, expected):
    assert value(listed(formula, parameters=COSTS)) == pytest.approx(expected)


def test_a_range_needs_no_lists():
    assert value(tree("sum(c_<k> * k for k in 1 to 2)", parameters={"c_1": 5, "c_2": 7})) == 19


def test_without_lists_the_new_words_and_signs_mean_what_they_did():
    names = {"a": 1, "b": 3, "c": 2, "for": 4, "in": 5, "to": 6, "only": 7, "different": 8}
    assert value(tree("(a<b>c) + sum(for, in, to) + only + different", parameters=names)) == 31


def test_a_strategy_for_each_member_is_named_by_its_label():
    found = means(by_arm("sum(p_<event>_<arm> * c_<event> for event)"))
    assert found == pytest.approx({"Old drug": 61, "New drug": 12})


def test_a_strategy_chooses_by_name_or_by_label():
    strategies = {name: {"set": {"arm": name}, "end": {"x": "risk"}} for name in ("old", "New drug")}
    assert means(BY_ARM | {"strategies": strategies, "define": {"risk": "p_Rash_<arm>"}}) == {
        "old": 0.1,
        "New drug": 0.2,
    }


def test_a_sum_reaches_through_definitions_and_leaves_the_outer_member_alone():
    define = {"each": "p_Rash_<arm>", "own_<arm>": "each"}
    found = means(by_arm("sum(each for arm) + 10 * each + 100 * own_new", define=define))
    assert found == pytest.approx({"Old drug": 0.3 + 1 + 20, "New drug": 0.3 + 2 + 20})


def test_a_definition_is_shared_only_between_members_that_it_does_not_read():
    define = {"a": "stage", "b": "a + 0", "all": "sum(b for stage)", "c": "all * stage + sum(b for stage if stage < 3)"}
    assert value(listed("sum(100 * b + all + c for arm for stage)", define=define)) == 2 * (600 + 18 + 36 + 9)


def test_all_sequences_of_three_out_of_four():
    lists = {"drug": list("ABCD"), "first": "drug", "second": "drug", "third": "drug"}
    strategy = {
        "only": "different(first, second, third)",
        "end": {"x": "100 * n_<first> + 10 * n_<second> + n_<third>"},
    }
    study = tree(0, lists=lists, parameters={"n_<drug>": [1, 2, 3, 4]})
    expected = {
        "-".join("ABCD"[i] for i in each): int("".join(str(i + 1) for i in each))
        for each in itertools.permutations(range(4), 3)
    }
    assert list(means(study | {"strategies": {"<first>-<second>-<third>": strategy}}).items()) == list(expected.items())


MATRIX = np.array([[0.7, 0.2, 0.1], [0.1, 0.6, 0.3], [0.0, 0.25, 0.75]])


def matrix_study(tmp_path, parameter, ways, rows=MATRIX):
    lines = [f"{i + 1}," + ",".join(map(str, row)) for i, row in enumerate(rows)]
    (tmp_path / "m.csv").write_text("\n".join([",1,2,3", *lines]))
    parameters = {name: entry | {"grid": str(tmp_path / "m.csv")} for name, entry in parameter.items()}
    states = {"Stage <stage>": {"reward": {"x": "stage"}, **ways}}
    study = {"lists": {"stage": "1 to 3", "to": "stage"}, "parameters": parameters}
    return model(states, "markov", study, horizon=5, counting="start", start="Stage 1")


def stepped(matrix):
    return sum(np.linalg.matrix_power(matrix, k)[0] @ [1, 2, 3] for k in range(5))


@pytest.mark.parametrize("evaluator", ["cohort", "matrix", "rollback"])
def test_a_matrix_of_probabilities(tmp_path, evaluator):
    study = matrix_study(tmp_path, {"p_<stage>_<to>": {"value": "<to>"}}, {"next": {"Stage <to>": "p_<stage>_<to>"}})
    assert value(study, evaluator=evaluator) == pytest.approx(stepped(MATRIX))
    assert not warnings(study)


def test_a_matrix_of_counts_with_an_effect_on_part_of_each_row(tmp_path):
    ways = {"Stage <to>": "p_<stage>.<to> * (0.5 if to > stage else 1)", "Stage <stage>": "rest"}
    parameter = {"p_<stage>.<to>": {"dist": "dirichlet", "counts": "<to>"}}
    study = matrix_study(tmp_path, parameter, {"next": ways}, rows=(MATRIX * 200).round())
    slowed = np.tril(MATRIX, -1) + np.triu(MATRIX, 1) / 2
    assert value(study) == pytest.approx(stepped(slowed + np.diag(1 - slowed.sum(axis=1))))
    draws = psa.run(study, draws=4000, only="simulate").parameters
    assert draws["p_1.2"].std() == pytest.approx(math.sqrt(0.2 * 0.8 / 201), rel=0.05)
    assert (draws["p_3.1"] == 0).all()


def test_a_matrix_of_rates_needs_no_diagonal(tmp_path):
    ways = {"rates": {"Stage <to>": {"rate": "r_<stage>_<to>", "only": "to != stage"}}}
    study = matrix_study(tmp_path, {"r_<stage>_<to>": {"value": "<to>"}}, ways)
    rates = MATRIX - np.diag(np.diag(MATRIX))
    leaving = rates.sum(axis=1, keepdims=True)
    assert value(study) == pytest.approx(stepped(rates / leaving * -np.expm1(-leaving) + np.diagflat(np.exp(-leaving))))
    assert psa.check(study).warnings == []


def chain(**more):
    ways = {"Stage <stage + 1>": {"p": 1, "only": "stage < 3"}, "Dead": {"p": 1, "only": "stage == 3"}}
    states = {"Stage <stage>": {"reward": {"x": "stage"}, "next": ways}, "Dead": {}, **more}
    return model(states, "markov", {"lists": LISTS}, counting="start", start="Stage 1")


def test_one_member_of_a_family_can_be_changed_key_by_key():
    assert value(chain()) == 6
    assert value(chain(**{"Stage 2": {"reward": {"x": "10 * stage"}}})) == 24
    assert value(chain(**{"Stage 2": {"next": {"Stage <stage + 1>": None, "Dead": {"p": 1, "only": "1"}}}})) == 3


def test_a_scenario_changes_a_member_or_a_whole_family_with_its_exceptions():
    study = listed("sum(c_<event> for event)", parameters={"c_<event>": 1, "c_Rash": 50})
    study["analysis"] = {
        "scenarios": {
            "one": {"parameters": {"c_Low_count": 2}},
            "all": {"parameters": {"c_<event>": 7}},
            "fewer": {"lists": {"event": ["Rash"]}},
        }
    }
    assert value(study) == 51
    assert value(study, set={"c_Low_count": 9}) == 59
    assert {name: value(each) for name, each in psa.load(study).scenarios.items()} == {
        "one": 52,
        "all": 14,
        "fewer": 50,
    }


def test_a_scenario_that_changes_a_family_of_states_keeps_the_exceptions_in_other_keys():
    study = chain(**{"Stage 2": {"reward": {"x": 100}}})
    patch = {"models": {"M": {"states": {"Stage <stage>": {"entry": {"x": 1000}}}}}}
    assert value(psa.load(study | {"analysis": {"scenarios": {"S": patch}}}).scenarios["S"]) == 3104


def test_words_are_in_the_order_of_their_own_list():
    lists = {"line": "1 to 4", "treated": ["severe", "moderate"], "grade": ["mild", "moderate", "severe"]}
    lists["stage"] = [1, 2, "3a", "3b", 4]
    assert value(tree("sum(1 for stage if stage >= 4) + 10 * sum(1 for grade if grade >= moderate)", lists=lists)) == 21
    assert "do not settle" in error(tree("sum(1 for grade for treated if grade > treated)", lists=lists))


def test_signs_tell_members_apart(sheet):
    sheet.write_text("Group,Cost\nHER2+,1\nHER2-,20\n")
    study = {"lists": {"g": ["HER2+", "HER2-"]}, "parameters": {"c_<g>": {"grid": sheet.name, "value": "Cost"}}}
    assert value(tree('sum(c_<g> for g if g == "HER2-") + 100 * c_HER2_plus', **study)) == 120


def test_values_in_order_are_refused_where_the_order_can_change(sheet):
    scenario = {"scenarios": {"S": {"lists": {"event": ["Low count", "Rash"]}}}}
    assert "go by the order of 'event'" in error(listed(1, parameters=COSTS, analysis=scenario))
    assert "go by the order" in error(tree(1, lists={"e": {"file": sheet.name}}, parameters={"c_<e>": [1, 2]}))
    assert value(listed("c_Rash_3", parameters={"c_<event>_<stage>": [4, 5, 6]})) == 6


@pytest.mark.parametrize(
    "patch", [{"lists": {"arm": {"new": None}}}, {"strategies": {"<arm>": {"only": "arm != new"}}}]
)
def test_an_entry_for_one_member_goes_with_it(patch):
    strategies = {"<arm>": {"end": {"x": 1}}, "New drug": {"toll": {"x": 5}}}
    study = tree(0, lists=LISTS, strategies=strategies, analysis={"scenarios": {"S": patch}})
    assert means(study) == {"Old drug": 1, "New drug": 6}
    assert means(psa.load(study).scenarios["S"]) == {"Old drug": 1}
    study["analysis"]["scenarios"]["S"] = {"lists": {"arm": {"new": "Brand"}}}
    assert "which is now 'Brand'" in error(study)
    assert "Write 'New drug'" in error(tree(0, lists=LISTS, strategies={"<arm>": {"end": {}}, "new": {"end": {}}}))


def test_a_branch_of_one_member_can_be_named_outright():
    assert value(chain(**{"Stage 1": {"next": {"Stage 2": 0.5, "Dead": {"p": 0.5, "only": "1"}}}})) == 3.5


def test_a_share_that_is_left_out_is_warned_of_whatever_else_is_read(sheet):
    sheet.write_text("From,a,b,Dead,Cost\na,80,10,10,5\nb,1,1,1,6\n")
    parameters = {"p_<s>.<t>": {"dist": "dirichlet", "counts": "<t>"}, "c_<s>": {"value": "Cost"}}
    parameters = {name: each | {"grid": sheet.name} for name, each in parameters.items()}
    study = tree("p_a.a * c_a", lists={"s": ["a", "b"], "t": "s", "end": ["Dead"]}, parameters=parameters)
    assert warnings(study).count("is not read") == 1
    assert "'Dead'" in warnings(study)


@pytest.mark.parametrize("name", ["Total", "Grand Total", "Any event", "Overall"])
def test_a_row_of_totals_is_no_member(sheet, name):
    sheet.write_text(f"Event,Cost\nRash,1\nTotal hip replacement,2\n{name},3\n")
    assert f"row 4, column 'Event'\n  '{name}' would be" in error(tree(1, lists={"e": {"file": sheet.name}}))


def test_a_misspelt_member_is_warned_of():
    assert "Did you mean 'c_Rash'?" in warnings(listed("c_Rash", parameters={"c_<event>": 1, "c_Rasch": 2}))


def test_curves_tables_and_outcomes_in_families():
    study = by_arm(
        "s_<arm>(2)",
        curves={"s_<arm>": {"dist": "exponential", "rate": "p_Rash_<arm>", "background": "base_<arm>"}}
        | {"base_<arm>": {"dist": "exponential", "rate": "1 if arm == new else 0"}},
    )
    assert means(study) == pytest.approx({"Old drug": math.exp(-0.2), "New drug": math.exp(-2.4)})
    outcomes = {"x": {"sum": ["x_<event>"]}, "x_<event>": {"label": "<event>"}}
    study = listed(0, parameters=COSTS, outcomes=outcomes, strategies={"S": {"end": {"x_<event>": "c_<event>"}}})
    assert psa.evaluate(study | {"analysis": {"effect": "x"}}).means.iloc[0].to_dict() == {
        "x": 210, "x_Rash": 10, "x_Low_count": 200,
    }  # fmt: skip


def test_definitions_with_arguments():
    define = {"waned(hr, share)": "hr + (1 - hr) * share", "inner": "hr", "lost(curve, t)": "1 - curve(t) + inner"}
    study = {"parameters": {"hr": 100}, "define": define, "curves": {"c": {"dist": "exponential", "rate": 1}}}
    assert value(tree("waned(waned(0.5, 0.5), share=0.2)", **study)) == pytest.approx(0.8)
    assert value(tree("lost(c, 2)", **study)) == pytest.approx(101 - math.exp(-2))
    changed = tree("waned(0, 1)", analysis={"scenarios": {"S": {"define": {"waned(a, b)": "a + 5 * b"}}}}, **study)
    assert value(psa.load(changed).scenarios["S"]) == 5


@pytest.fixture
def sheet(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = ["Event,Old drug,New drug,Cost,Low,High", 'Rash,3,6,"1,200",900,1600', "Low count,9,12,50,40,62.5"]
    (tmp_path / "events.csv").write_text("\n".join(["Table 4: adverse events", "", *rows]))
    return tmp_path / "events.csv"


def test_a_grid_gives_each_cell_a_parameter_of_its_own(sheet):
    parameters = {
        "p_<arm>_<event>": {"grid": sheet.name, "dist": "beta", "events": "<arm>", "n": {"old": 30, "new": 60}},
        "c_<event>": {
            "grid": sheet.name,
            "dist": "lognormal",
            "median": "Cost",
            "ci": ["Low", "High"],
            "label": "<event>",
        },
        "one": {"grid": {"file": sheet.name, "row": "Rash"}, "value": "Cost"},
    }
    study = by_arm("sum(p_<arm>_<event> * c_<event> for event) + one", parameters=parameters)
    study["lists"] = LISTS | {"event": {"file": sheet.name}}
    assert means(study) == pytest.approx({"Old drug": 120 + 15 + 1200, "New drug": 120 + 10 + 1200})
    by_hand = {"c_Low_count": {"dist": "lognormal", "median": 50, "ci": [40, 62.5]}}
    draws = [
        psa.run(each, draws=5, only="simulate").parameters for each in (study, tree("c_Low_count", parameters=by_hand))
    ]
    assert draws[0]["c_Low_count"].tolist() == draws[1]["c_Low_count"].tolist()
    assert psa.load(study).spec.parameters["c_Low_count"].label == "Low count"
    assert psa.check(study).warnings == []


def test_a_row_or_a_column_that_is_in_no_list_is_warned_of(sheet):
    study = tree("c_Rash", lists={"event": ["Rash"]}, parameters={"c_<event>": {"grid": sheet.name, "value": "Cost"}})
    assert "events.csv, row 5, column 'Event'\n  'Low count' is not in the list" in warnings(study)
    sheet.write_text("From,A,B,C\nA,1,2,3\nB,4,5,6\n")
    shares = {"p_<s>.<t>": {"grid": sheet.name, "dist": "dirichlet", "counts": "<t>"}}
    assert "'C' is not in the list, so its column" in warnings(
        tree("p_A.B", lists={"s": ["A", "B"], "t": "s"}, parameters=shares)
    )


@pytest.mark.parametrize(
    ("entry", "said"),
    [
        ({"value": "Price"}, "has no column 'Price'"),
        ({"value": 3}, "Nothing is read from the grid"),
        ({"value": "Event"}, "row 4, column 'Event'\n  'Rash' is not a number"),
        (
            {"value": "Cost", "grid": {"file": "events.csv", "row": "A <event>"}},
            "(for event = Rash)\n  'events.csv' has no row",
        ),
    ],
)
def test_mistakes_in_a_grid(sheet, entry, said):
    assert said in error(listed("c_Rash", parameters={"c_<event>": {"grid": sheet.name} | entry}))


def test_a_heading_that_is_a_number_is_not_guessed(sheet):
    sheet.write_text("Event,Mean,2.5%,97.5%\nRash,0.5,0.4,0.6\nLow count,0.5,0.4,0.6\n")
    entry = {"grid": sheet.name, "dist": "beta", "mean": "Mean", "ci": ["2.5%", "97.5%"]}
    assert 'write "#3"' in error(listed("p_Rash", parameters={"p_<event>": entry}))
    assert value(listed("p_Rash", parameters={"p_<event>": entry | {"ci": ["#3", "#4"]}})) == 0.5


@pytest.mark.parametrize(
    ("study", "said"),
    [
        (listed("c_<event>", parameters=COSTS), "No member of the list 'event' is chosen here"),
        (listed("c_<evnt>", parameters=COSTS), "Did you mean 'event'?"),
        (listed(1, parameters={"c_<evnt>": 1}), "Did you mean 'event'?"),
        (by_arm("q_<arm>"), "(for arm = old)\n  'q_old' is not defined"),
        (by_arm("2 * arm"), "'arm' stands for the word 'old', which is no number"),
        (by_arm("arm == nwe"), "'nwe' is not defined"),
        (by_arm("arm == Rash"), "'Rash' is compared with 'old', but is not in its list"),
        (by_arm("arm == 1"), "'1' is compared with 'old'"),
        (by_arm("p_Rash_<arm + 1>"), "<arm + 1> is past the end of the list, where arm is new"),
        (by_arm("sum(c_<event> for event if c_<event> > 1)"), "cannot depend on 'c_Rash'"),
        (by_arm("sum(1 for c_Rash in 1 to 2)"), "'c_Rash' has a meaning already"),
        (by_arm("sum(1 for k in 1 to 2.5)"), "whole numbers"),
        (by_arm("sum(1 for j in 1 to 999 for k in 1 to 999)"), "over 10,000 terms"),
        (by_arm("exp(1 for event)"), "'for' belongs in sum"),
        (by_arm(1, strategies={"S": {"set": {"arm": "neww"}, "end": {"x": 1}}}), "Did you mean 'new'?"),
        (by_arm(1, strategies={"<arm>": {"set": {"arm": "new"}, "end": {"x": 1}}}), "cannot choose another"),
        (by_arm(1, strategies={"<arm>": {"only": "0", "end": {"x": 1}}}), "holds for no member"),
        (listed(1, parameters={"c_<event>": [1, 2, 3]}), "There are 3 values, and the list 'event' has 2"),
        (listed(1, parameters={"c_<event>_<arm>": [1, 2]}), "not clear which of the lists"),
        (listed(1, parameters={"c_<event>": {"Rash": 1}}), "'Low_count' of the list 'event' has no value"),
        (listed(1, parameters={"c_<arm>": {"old": 1, "nev": 2}}), "'nev' is no member"),
        (listed(1, parameters={"c_<arm>": {"dist": "beta", "events": [1, 20], "n": 10}}), "(for arm = new)"),
        (listed(1, parameters={"arm": 1}), "'arm' is also under 'lists'"),
        (tree(1, lists={"a": [1, 11], "b": "a"}, parameters={"c<a><b>": 1}), "'c111' is given twice"),
        (tree(1, lists={"a": ["x y", "x-y"]}), "are both written 'x_y'"),
        (tree(1, lists={"a": "b"}), "'b' is not a list"),
        (tree(1, lists={"a": []}), "is empty"),
        (tree(1, lists={"time": [1]}), "cannot be named 'time'"),
        (tree("f(1)", define={"f(a, b)": "a + b"}), "Write f(a, b)."),
        (tree("f", define={"f(a)": "a"}), "needs its arguments"),
        (tree("f(1)", define={"f(a)": "f(a)"}), "in a loop"),
        (listed("d", define={"d": "sum(d for arm)"}), "in a loop"),
    ],
)
def test_mistakes_name_the_member(study, said):
    assert said in error(study)


def test_a_broken_rule_names_the_line_and_the_member(tmp_path):
    text = (CONFIGS / "submission" / "multiple_sclerosis.yaml").read_text(encoding="utf-8")
    line = next(i for i, each in enumerate(text.splitlines(), 1) if "{p: convert_<edss>," in each)
    said = error({"extends": CONFIGS / "submission" / "multiple_sclerosis.yaml", "parameters": {"convert_8": 1.5}})
    assert f"multiple_sclerosis.yaml, line {line}," in said
    assert "(for edss = 8)" in said


def test_check_tells_a_family_s_mistake_once():
    study = chain()
    study["models"]["M"]["states"]["Stage <stage>"]["reward"]["x"] = "stag + missing"
    assert len(psa.check(study).mistakes) == 2


@pytest.mark.parametrize("name", ["oncology", "multiple_sclerosis", "sequences"])
def test_the_short_submissions_are_the_long_ones(name):
    short, long = CONFIGS / "submission" / f"{name}.yaml", ROOT / "benchmarks" / "submissions" / f"{name}.yaml"
    lines = short.read_text(encoding="utf-8").splitlines()
    assert len(lines) <= (170 if name == "oncology" else 90)
    assert max(map(len, lines)) <= 120
    jsonschema.validate(json.loads(json.dumps(YAML(typ="safe").load(short))), psa.schema())
    studies = [[study, *study.scenarios.values()] for study in map(read_study, (short, long))]
    for pair in zip(*studies, strict=True):
        ours, theirs = (psa.evaluate(each).means for each in pair)
        assert (list(ours.index), list(ours.columns)) == (list(theirs.index), list(theirs.columns))
        np.testing.assert_allclose(ours, theirs, rtol=1e-9)
