import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.spatial import ConvexHull
from scipy.stats import rankdata, spearmanr

import evsim
from evsim.estimators.registry import BUILT_IN
from tests.helpers import dataset, random_points, reference, z_limit

CORRECTED = ["pd", "ht", "cfg", "ols", "power"]
tied_tables = arrays(
    int, st.tuples(st.integers(2, 25), st.just(3)), elements=st.integers(0, 6), fill=st.nothing()
)
X = evsim.AsymmetricLogistic.cyclic(0.5, 0.6, 0.3).sample(40, rng=0)
W = np.random.default_rng(0).dirichlet(np.ones(3), 9)
U = rankdata(X, axis=0) / 41


def xi(u, w=W):
    return (-np.log(u)[:, None] / w).min(axis=2)


@pytest.mark.parametrize("method", ["pickands", "pd", "ht", "cfg"])
def test_against_evd(method):
    rows = [row for row in reference("estimates") if row[f"{method}_clipped"]]
    assert rows
    for row in rows:
        value = evsim.estimate(dataset(row["data"]), method, clip=True).pickands(row["w"])
        assert value == pytest.approx(float(row[f"{method}_clipped"]), abs=1e-10), row


@given(tied_tables, st.sampled_from(["average", "max"]))
def test_ranks_against_scipy(x, ties):
    assume(np.ptp(x, axis=0).all())
    expected = rankdata(x, ties, axis=0) / (len(x) + 1)
    np.testing.assert_array_equal(evsim.pseudo_observations(x, ties=ties), expected)


def test_random_ties_are_broken_independently_in_each_column():
    x = np.repeat([[0, 0], [1, 1]], 200, axis=0)
    u = evsim.pseudo_observations(x, ties="random", rng=0)
    np.testing.assert_allclose(np.sort(u, axis=0).T, [np.arange(1, 401) / 401] * 2)
    assert u[:200].max() < u[200:].min()
    assert abs(np.corrcoef(u[:200].T)[0, 1]) < z_limit(1) / np.sqrt(199)


def test_empirical_copula_counts_rows():
    points = np.vstack([U[:5], [1, 1, 1], [0, 1, 1]])
    expected = (U[:, None] <= points).all(axis=2).mean(axis=0)
    np.testing.assert_array_equal(evsim.empirical_copula(X, points), expected)


@given(tied_tables, st.sampled_from(CORRECTED), st.sampled_from(["average", "max", "random"]))
def test_vertices_row_order_and_increasing_transformations(x, method, ties):
    assume(np.ptp(x, axis=0).all())
    w = random_points(3, 8)
    values = evsim.estimate(x, method, ties=ties, rng=1).pickands(w)
    np.testing.assert_allclose(values[-3:], 1, atol=1e-9)
    changed = np.exp(np.random.default_rng(0).permutation(x)) * [1, 5, 1e-3]
    again = evsim.estimate(changed, method, ties=ties, rng=1).pickands(w)
    np.testing.assert_array_equal(again, values)


def by_formula(method, u):
    e = -np.log(u)
    if method == "ols":
        design = np.column_stack([np.ones(len(u)), -np.log(e) - np.euler_gamma])
        return np.exp(np.linalg.lstsq(design, -np.log(xi(u)) - np.euler_gamma)[0][0])
    if method == "madogram":
        powers = u[:, None] ** (1 / W)
        level = (powers.max(axis=2) - powers.mean(axis=2)).mean(axis=0) + (W / (1 + W)).mean(axis=1)
        return level / (1 - level)
    return {
        "pickands": 1 / xi(u).mean(axis=0),
        "pd": 1 / (xi(u).mean(axis=0) - W @ (e.mean(axis=0) - 1)),
        "ht": 1 / xi(np.exp(-e / e.mean(axis=0))).mean(axis=0),
        "cfg-raw": np.exp(-np.log(xi(u)).mean(axis=0) - np.euler_gamma),
        "cfg": np.exp(W @ np.log(e).mean(axis=0) - np.log(xi(u)).mean(axis=0)),
    }[method]


@pytest.mark.parametrize("method", ["pickands", "pd", "ht", "cfg-raw", "cfg", "ols", "madogram"])
def test_against_the_formulas(method):
    np.testing.assert_allclose(evsim.estimate(X, method.upper()).pickands(W), by_formula(method, U))
    np.testing.assert_allclose(
        evsim.estimate(X, f"{method}-known").pickands(W), by_formula(method, X)
    )


def test_power_against_its_documented_formula():
    rho = spearmanr(X).statistic[np.triu_indices(3, 1)].mean()
    scores = (-np.log((rankdata(X, axis=0) - 0.4) / (40 + 0.6 - (1 - rho) ** 2 / 2))) ** 0.2
    expected = (scores[:, None] / scores.mean(axis=0) / W**0.2).min(axis=2).mean(axis=0) ** -5
    np.testing.assert_allclose(evsim.estimate(X, "power").pickands(W), expected)


@pytest.mark.parametrize(
    "method", [key for key, b in BUILT_IN.items() if not (b.takes_k or b.family)]
)
def test_consistency(method):
    """No pilot has an asymptotic deviation above 1, that of Pickands's with known margins."""
    model, n, w = evsim.Dirichlet([0.5, 3]), 40_000, evsim.lattice(2, 4)
    errors = evsim.estimate(model.sample(n, rng=0), method).pickands(w) - model.pickands(w)
    assert np.abs(errors).max() < z_limit(len(w)) / np.sqrt(n)


def test_convex_minorant_against_qhull():
    x, w = X[:, :2], evsim.lattice(2, 2000)
    graph = np.column_stack([w[:, 0], evsim.estimate(x, "pd", clip=True).pickands(w)])
    corners = graph[np.sort(ConvexHull(np.vstack([graph, [0.5, 2]])).vertices)[:-1]]
    np.testing.assert_allclose(evsim.estimate(x, "gcm").pickands(w), np.interp(w[:, 0], *corners.T))


def test_own_weight_functions():
    squares = [lambda w, j=j: w[:, j] ** 2 for j in range(3)]
    expected = 1 / (xi(U).mean(axis=0) - W**2 @ (-np.log(U).mean(axis=0) - 1))
    for weights in (np.square, squares):
        np.testing.assert_allclose(evsim.estimate(X, "pd", weights=weights).pickands(W), expected)


def test_pilots_are_not_clipped_unless_asked():
    x = np.column_stack([np.arange(20), -np.arange(20)])
    assert evsim.estimate(x, "cfg").pickands([0.5, 0.5]) > 1.1
    assert evsim.estimate(x, "cfg", clip=True).pickands([0.5, 0.5]) == 1


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([[1, 2], [np.nan, 3], [2, 1]], {}, "NaN in row 1, column 0"),
        (pd.DataFrame({"a": [1, 2, 3], "b": pd.array([1, None, 2])}), {}, "row 1, column 'b'"),
        (np.ma.masked_equal([[1, 2], [9, 3], [2, 1]], 9), {}, "NaN in row 1"),
        (pd.DataFrame({"a": [1, 2, 3], "b": [7, 7, 7]}), {}, "'b' is constant"),
        (pd.DataFrame({"a": [1, 2], "b": ["x", "y"]}), {}, "Column 'b'"),
        ([[1, 2]], {}, "n >= 2"),
        ([1, 2, 3], {}, "p >= 2"),
        (X, {"method": "cgf-pr"}, "Did you mean 'cfg-pr'"),
        (X, {"ties": "mean"}, "Unknown ties"),
        (X, {"method": "gcm"}, "two variables"),
        (10 * X, {"method": "cfg-known"}, "between 0 and 1"),
        (X, {"method": "pd", "weights": np.cos}, "at the vertices"),
        (X, {"method": "ht", "weights": np.square}, "no endpoint correction"),
        (X, {"m": 5000}, "12,507,501 atoms.*m = 445 or less"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(evsim.InputError, match=message):
        evsim.estimate(data, **options)
