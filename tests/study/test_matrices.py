"""Covariances and Cholesky factors from files."""

import numpy as np
import pytest

import psa
from tests.studies import error, model, tree, value, warnings

MEANS = {"age": 1, "log_scale": 2, "intercept": 3}
# L L', for L = [[2, 0, 0], [1, 3, 0], [-1, 0.5, 1]], in the order of MEANS.
COVARIANCES = [[4, 2, -2], [2, 10, 0.5], [-2, 0.5, 2.25]]
HEAD = ",age,log(scale),(Intercept)\n"
UPPER = HEAD + "age,2,1,-1\nlog(scale),0,3,0.5\n(Intercept),0,0,1\n"
LOWER = HEAD + "age,2,0,0\nlog(scale),1,3,0\n(Intercept),-1,0.5,1\n"
FULL = HEAD + "age,4,2,-2\nlog(scale),2,10,0.5\n(Intercept),-2,0.5,2.25\n"


@pytest.fixture
def study(tmp_path):
    def study(key, text, means=MEANS, **keys):
        (tmp_path / "m.csv").write_text(text)
        entry = {"dist": "mvnormal", "mean": means, key: {"file": str(tmp_path / "m.csv"), **keys}}
        return tree(" + ".join(f"b.{name}" for name in means), parameters={"b": entry})

    return study


def covariances(study):
    return np.array(psa.load(study).spec.parameters["b"].cov)


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("cov", FULL),
        ("cov", HEAD + "age,4,,\nlog(scale),2,10,\n(Intercept),-2,0.5,2.25\n"),
        ("cov", HEAD + "age,4,2,-2\nlog(scale),,10,0.5\n(Intercept),,,2.25\n"),
        ("cov", "x,Coef,intercept,age,log_scale\nlog_scale,2,0.5,2,10\nage,1,-2,4,2\nintercept,3,2.25,-2,0.5\n"),
        ("cov", "intercept,age,log_scale\n2.25,-2,0.5\n-2,4,2\n0.5,2,10\n"),
        ("cov", '"","V1","V2","V3"\n"1",4,2,-2\n"2",2,10,0.5\n"3",-2,0.5,2.25\n'),
        ("cov", "4,2,-2\n2,10,0.5\n-2,0.5,2.25\n"),
        ("cov", "4\n2;10\n-2;0,5;2,25\n"),
        ("cov", "age,4,,\nlog_scale,2,10,\nintercept,-2,0.5,2.25\n"),
        ("cov", "Covariances\n\n,0,1,2\n0,4,2,-2\n1,2,10,0.5\n2,-2,0.5,2.25\n"),
        ("cov", '"age" "log(scale)" "(Intercept)"\n' + FULL.removeprefix(HEAD).replace(",", " ")),
        ("cholesky", LOWER),
        ("cholesky", "log_scale,term,age,intercept\n0,age,2,0\n3,log_scale,1,0\n0.5,intercept,-1,1\n"),
        ("cholesky", "2,,\n1,3,\n-1,0.5,1\n"),
    ],
)
def test_every_form_gives_the_same_matrix(study, key, text):
    assert covariances(study(key, text)).tolist() == COVARIANCES
    assert not warnings(study(key, text))


def test_a_factor_is_multiplied_out_before_it_is_put_in_order(study):
    assert covariances(study("cholesky", LOWER, {"intercept": 0, "age": 0})).tolist() == [[2.25, -2], [-2, 4]]


def test_an_upper_factor_must_be_called_one(study):
    assert "'triangle: upper'" in error(study("cholesky", UPPER))
    assert covariances(study("cholesky", UPPER, triangle="upper")).tolist() == COVARIANCES
    assert "is lower-triangular" in error(study("cholesky", LOWER, triangle="upper"))


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("cov", LOWER, "write 'cholesky' for 'cov'"),
        ("cov", HEAD + "age,NA,,\nlog(scale),2,10,\n(Intercept),-2,0.5,2.25\n", "column 'age'\n  The cell is empty"),
        ("cholesky", ",intercept,log_scale,age\nage,0,0,2\nlog_scale,0,3,1\nintercept,1,1,1\n", "different orders"),
        ("cholesky", FULL, "write 'cov' for 'cholesky'"),
        ("cov", FULL.replace("10,0.5", "10,0.7"), "is not symmetric"),
        ("cov", FULL.replace("age", "sex"), "has no row 'age'"),
        ("cov", FULL.replace("10", ""), "column 'log(scale)'\n  The cell is empty"),
        ("cov", FULL.replace("10", "#N/A"), "holds the error"),
        ("cov", FULL.replace("10", "0.1"), "not positive semi-definite"),
        ("cov", "1,0\n0,1\n", "2 rows and no names, and there are 3 means"),
    ],
)
def test_what_is_no_such_matrix(study, key, text, message):
    assert message in error(study(key, text))


def test_draws_are_those_of_the_matrix_written_out(study, tmp_path):
    lower = [row[: i + 1] for i, row in enumerate(COVARIANCES)]
    written = study("cov", FULL) | {"parameters": {"b": {"dist": "mvnormal", "mean": MEANS, "cov": lower}}}

    def drawn(each):
        return psa.run(each, draws=5, only="simulate", out=tmp_path / "out").outcomes["x"].tolist()

    assert drawn(study("cov", FULL)) == drawn(written) != drawn(study("cov", FULL.replace("10", "20")))


def test_patients_may_have_one(study):
    patients = study("cov", FULL)["parameters"]
    people = model({"A": {"reward": {"x": "(b.age - 1) * (b.log_scale - 2)"}}}, horizon=1, patients=patients)
    assert value(people, patients=20000) == pytest.approx(2, abs=0.2)
