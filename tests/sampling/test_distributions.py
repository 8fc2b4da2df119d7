import hashlib
import math

import numpy as np
import pytest
from scipy import stats

import psa
from psa.sampling.distributions import Beta, Gamma
from psa.sampling.inputs import read_inputs
from psa.sampling.inverse import draw
from psa.sampling.streams import uniforms
from tests.studies import error, tree, warnings

WIDTH = 3.919928


def streams(seed, draws):
    return lambda name: uniforms(seed, name, draws)


def inputs(parameters, **more):
    return read_inputs(psa.load(tree(1, parameters=parameters, **more)))


def beta(mean, se):
    size = mean * (1 - mean) / se**2 - 1
    return stats.beta(mean * size, (1 - mean) * size)


def gamma(mean, se):
    return stats.gamma((mean / se) ** 2, scale=se**2 / mean)


WAYS = [
    ({"dist": "beta", "alpha": 2, "beta": 5}, stats.beta(2, 5)),
    ({"dist": "beta", "alpha": 0.05, "beta": 0.3}, stats.beta(0.05, 0.3)),
    ({"dist": "beta", "events": 3, "n": 40000}, stats.beta(3, 39997)),
    ({"dist": "beta", "mean": 0.3, "sd": 0.05}, beta(0.3, 0.05)),
    ({"dist": "beta", "mean": "30%", "ci": [0.2, 0.45]}, beta(0.3, 0.25 / WIDTH)),
    ({"dist": "gamma", "shape": 3, "scale": 2}, stats.gamma(3, scale=2)),
    ({"dist": "gamma", "shape": 0.04, "rate": 2}, stats.gamma(0.04, scale=0.5)),
    ({"dist": "gamma", "mean": 100, "se": 30}, gamma(100, 30)),
    ({"dist": "gamma", "mean": 100, "ci": [60, 150]}, gamma(100, 90 / WIDTH)),
    ({"dist": "lognormal", "meanlog": "log(2)", "sdlog": 0.4}, stats.lognorm(0.4, scale=2)),
    ({"dist": "lognormal", "mean": 5, "se": 5}, stats.lognorm(math.log(2) ** 0.5, scale=5 / 2**0.5)),
    ({"dist": "lognormal", "median": 0.7, "ci": [0.5, 1]}, stats.lognorm(math.log(2) / WIDTH, scale=0.7)),
    ({"dist": "normal", "mean": -1, "se": 2}, stats.norm(-1, 2)),
    ({"dist": "normal", "mean": 1, "ci": [0, 2]}, stats.norm(1, 2 / WIDTH)),
    ({"dist": "logitnormal", "median": 0.5, "ci": [0.2, 0.8]}, stats.johnsonsb(0, WIDTH / math.log(16))),
    ({"dist": "exponential", "rate": 4}, stats.expon(scale=0.25)),
    ({"dist": "exponential", "mean": 4}, stats.expon(scale=4)),
    ({"dist": "beta", "events": 0, "n": 40, "prior": 0.5}, stats.beta(0.5, 40.5)),
    ({"dist": "uniform", "low": 2, "high": 5}, stats.uniform(2, 3)),
    ({"dist": "triangular", "low": 1, "mode": 2, "high": 5}, stats.triang(0.25, 1, 4)),
    ({"dist": "pert", "low": 1, "mode": 2, "high": 5}, stats.beta(2, 4, 1, 4)),
]


@pytest.mark.parametrize(("entry", "reference"), WAYS)
def test_each_way_of_giving_a_distribution(entry, reference):
    found = inputs({"p": entry})
    u = uniforms(1, "p", range(2000))
    np.testing.assert_allclose(found.sample(streams(1, range(2000)))["p"], reference.ppf(u), rtol=1e-8)
    assert found.columns["p"].range == pytest.approx(reference.ppf([0.025, 0.975]))
    assert found.columns["p"].base == pytest.approx(entry.get("median", reference.mean()))


@pytest.mark.parametrize(("entry", "reference"), WAYS)
def test_truncation(entry, reference):
    low, high = reference.ppf([0.1, 0.97])
    drawn = inputs({"p": entry | {"bounds": [low, high]}}).sample(streams(1, range(500)))["p"]
    np.testing.assert_allclose(drawn, reference.ppf(0.1 + 0.87 * uniforms(1, "p", range(500))), rtol=1e-7)


def test_the_base_case_of_a_truncated_distribution():
    column = inputs({"p": {"dist": "gamma", "shape": 1, "rate": 2, "bounds": [3, None]}}).columns["p"]
    assert column.base == pytest.approx(3.5, rel=1e-8)
    assert inputs({"p": {"dist": "normal", "mean": 1, "se": 1, "bounds": [0, "inf"]}}).columns["p"].base == 1


def test_the_uniform_numbers_are_pcg64_seeded_by_the_seed_and_the_name():
    """They may never change, so they are computed here from the generator's definition."""
    words = np.random.SeedSequence(int(hashlib.sha256(b"7:cost").hexdigest(), 16)).generate_state(4, np.uint64).tolist()
    multiplier, modulus = 0x2360ED051FC65DA44385DF649FCCF645, 2**128
    increment = ((words[2] << 64 | words[3]) << 1 | 1) % modulus
    state = ((increment + (words[0] << 64 | words[1])) * multiplier + increment) % modulus
    expected = []
    for _ in range(6):
        state = (state * multiplier + increment) % modulus
        folded, turn = (state >> 64 ^ state) % 2**64, state >> 122
        expected.append((((folded >> turn | folded << 64 - turn) % 2**64 >> 12) + 0.5) / 2**52)
    assert uniforms(7, "cost", range(2, 6)).tolist() == expected[2:]


NORMAL = {"dist": "normal", "mean": 0, "se": 1}
JOINT = {
    "d": {"dist": "dirichlet", "counts": {"A": 12, "B": 5, "C": 0, "D": 3}},
    "m": {"dist": "mvnormal", "mean": {"a": 1, "b": -2}, "cov": [[4, -1.2], [-1.2, 1]]},
}


def test_a_draw_depends_on_neither_the_block_nor_the_other_parameters_nor_their_order():
    whole = inputs({"p": NORMAL, **JOINT}).sample(streams(3, range(100)))
    reordered = {
        "m": {"dist": "mvnormal", "mean": {"b": -2, "a": 1}, "cov": [[1, -1.2], [-1.2, 4]]},
        "d": {"dist": "dirichlet", "counts": {"D": 3, "C": 0, "B": 5, "A": 12}},
        "new": NORMAL,
        "p": NORMAL,
    }
    part = inputs(reordered).sample(streams(3, range(37, 60)))
    for name in whole:
        assert part[name].tolist() == whole[name][37:60].tolist()
    assert not np.array_equal(part["new"], part["p"])


def test_dirichlet():
    drawn = inputs(JOINT).sample(streams(1, range(20_000)))
    assert (drawn["d.C"] == 0).all()
    np.testing.assert_allclose(drawn["d.A"] + drawn["d.B"] + drawn["d.D"], 1, atol=1e-15)
    assert stats.kstest(drawn["d.B"], stats.beta(5, 15).cdf).pvalue > 0.01


def test_a_dirichlet_with_tiny_counts_gives_no_nan():
    drawn = inputs({"d": {"dist": "dirichlet", "counts": {"A": 0.001, "B": 0.003}}}).sample(streams(1, range(20_000)))
    assert drawn["d.A"].mean() == pytest.approx(0.25, abs=0.01)


def test_a_dirichlet_s_component_moves_with_the_others_rescaled():
    moved = inputs(JOINT).moved({"d.A": np.array([0.2])})
    assert {name: values[0] for name, values in moved.items()} == pytest.approx(
        {"d.A": 0.2, "d.B": 0.5, "d.C": 0, "d.D": 0.3}
    )


@pytest.mark.parametrize("matrix", [{"cov": [[4, -1.2], [-1.2, 1]]}, {"cholesky": [[2], [-0.6, 0.8]]}])
def test_multivariate_normal(matrix):
    drawn = inputs({"m": {"dist": "mvnormal", "mean": {"a": 1, "b": -2}, **matrix}}).sample(streams(1, range(100_000)))
    np.testing.assert_allclose(np.cov(drawn["m.a"], drawn["m.b"]), [[4, -1.2], [-1.2, 1]], rtol=0.02)
    assert (drawn["m.a"].mean(), drawn["m.b"].mean()) == pytest.approx((1, -2), abs=0.02)


def test_empirical_draws_are_whole_rows(tmp_path):
    (tmp_path / "draws.csv").write_text('"",a,b\n1,1,10\n2,2,20\n3,6,60\n')
    found = inputs({"e": {"dist": "empirical", "file": tmp_path / "draws.csv"}})
    drawn = found.sample(streams(1, range(9000)))
    assert list(drawn) == ["e.a", "e.b"]
    assert (drawn["e.b"] == 10 * drawn["e.a"]).all()
    assert np.unique(drawn["e.a"], return_counts=True)[1] == pytest.approx([3000] * 3, abs=150)
    assert found.columns["e.a"].base == 3


def test_rank_correlations_are_met_and_the_marginals_kept():
    parameters = {"a": WAYS[0][0], "b": WAYS[5][0], "c": NORMAL}
    drawn = inputs(parameters, correlations=[["a", "b", 0.6], ["c", "b", -0.3]]).sample(streams(1, range(60_000)))
    ranks = stats.spearmanr(np.column_stack([drawn[name] for name in "abc"])).statistic
    np.testing.assert_allclose(ranks, [[1, 0.6, 0], [0.6, 1, -0.3], [0, -0.3, 1]], atol=0.01)
    assert stats.kstest(drawn["b"], WAYS[5][1].cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"dist": "beta", "mean": 0.5, "se": 0.6}, "must be below 0.5"),
        ({"dist": "beta", "mean": 65, "se": 4}, "such as 0.65 or 65%"),
        ({"dist": "beta", "events": 11, "n": 10}, "from 0 to 'n'"),
        ({"dist": "gamma", "mean": 1}, "shape and scale, or shape and rate"),
        ({"dist": "gamma", "mean": 1, "se": 1, "shape": 2}, "cannot be given by mean, se, shape"),
        ({"dist": "gama", "mean": 1, "se": 1}, "Did you mean 'gamma'?"),
        ({"dist": "normal", "mean": 1, "se": 0}, "above 0"),
        ({"dist": "normal", "mean": 5, "ci": [1, 2]}, "does not contain 5"),
        (NORMAL | {"bounds": [1, 2]}, "base case, 0, is outside the bounds"),
        (NORMAL | {"range": [2, 1]}, "lower number first"),
        ({"mean": 1, "se": 1}, "Add 'dist'"),
        ("2 * other", "belongs under 'define'"),
        ({"dist": "mvnormal", "mean": {"a": 0, "b": 0}, "cov": [[1, 2], [2, 1]]}, "not positive semi-definite"),
        ({"dist": "mvnormal", "mean": {"a": 0, "b": 0}, "cholesky": [[1, 2], [0, 1]]}, "Transpose it"),
        (JOINT["d"] | {"value": {"A": 0.9}}, "do not sum to 1"),
    ],
)
def test_mistake(entry, message):
    assert message in error(tree(1, parameters={"p": entry}))


def test_correlations_that_cannot_all_hold():
    pairs = [["a", "b", 0.9], ["b", "c", 0.9], ["a", "c", -0.9]]
    assert "contradict" in error(tree(1, parameters=dict.fromkeys("abc", NORMAL), correlations=pairs))
    assert "cannot be correlated" in error(tree(1, parameters={"a": NORMAL, "b": 1}, correlations=pairs[:1]))


@pytest.mark.parametrize("a", [0.002, 0.05, 0.7, 1, 30, 1e7])
def test_tabulated_quantiles_are_scipy_s_on_hard_shapes_and_far_in_the_tails(a):
    u = np.concatenate([uniforms(1, "u", range(3000)), 2.0 ** -np.arange(1, 50), 1 - 2.0 ** -np.arange(1, 50)])
    pairs = [(Gamma(a, 3), stats.gamma(a, scale=3)), (Beta(a, 4), stats.beta(a, 4)), (Beta(0.3, a), stats.beta(0.3, a))]
    for ours, reference in pairs:
        found = draw(ours, u)
        np.testing.assert_allclose(found, reference.ppf(u), rtol=1e-8, atol=1e-290)
        assert reference.support()[0] <= found.min() <= found.max() <= reference.support()[1]


def test_bounds_that_cut_off_most_of_a_distribution_are_a_warning():
    def bounded(low):
        return tree("a", parameters={"a": {"dist": "uniform", "low": 0, "high": 10, "bounds": [low, 10]}})

    assert "The bounds cut off 60%" in warnings(bounded(6))
    assert "cut off" not in warnings(bounded(4))
