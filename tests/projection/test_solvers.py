import warnings
from itertools import permutations

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import evsim
from evsim.projection.lattice.active_set import ActiveSet
from evsim.projection.lattice.pivoting import Pivoting
from evsim.projection.lattice.projector import Dense, projector
from evsim.projection.lattice.working_set import WorkingSet
from tests.helpers import dataset, random_points, reference

pytestmark = pytest.mark.filterwarnings("ignore::evsim.CoarseLatticeWarning")
RAMP = np.arange(30.0)
DATA = {
    "ordinary": evsim.Logistic(0.5, 3).sample(100, rng=0),
    "independent": evsim.Logistic(1, 3).sample(50, rng=0),
    "tied": np.round(3 * evsim.Logistic(0.4, 3).sample(40, rng=0)),
    "tiny": [[1, 2, 1], [2, 1, 2]],
    "comonotone": np.column_stack([RAMP] * 3),
    "countermonotone": np.column_stack([RAMP, -RAMP]),
    "both": np.column_stack([RAMP, RAMP, -RAMP]),
    "comonotone pair": np.column_stack([RAMP] * 2),
}


def assert_valid(fit):
    assert (fit.masses >= 0).all()
    np.testing.assert_allclose(fit.masses @ fit.atoms, 1, rtol=0, atol=1e-10)


@pytest.mark.parametrize("solver", ["active-set", "quadprog"])
@pytest.mark.parametrize("method", ["pd", "cfg"])
@pytest.mark.parametrize("name", ["synthetic", "fox"])
def test_against_r_quadprog(name, method, solver):
    rows = [row for row in reference("estimates") if row["data"] == name and row[f"{method}_pr"]]
    assert rows
    fit = evsim.estimate(dataset(name), f"{method}-pr", m=20, integration="paper", solver=solver)
    expected = [float(row[f"{method}_pr"]) for row in rows]
    np.testing.assert_allclose(
        fit.pickands([row["w"] for row in rows]), expected, rtol=0, atol=1e-7
    )


@pytest.mark.slow
@pytest.mark.parametrize("m", [1, 6, 20])
@pytest.mark.parametrize("integration", ["paper", "accurate"])
@pytest.mark.parametrize("name", DATA)
def test_the_solvers_agree(name, integration, m):
    for method in ("pd-pr", "cfg-pr", "pickands-pr"):
        ours, theirs = (
            evsim.estimate(DATA[name], method, m=m, integration=integration, solver=solver)
            for solver in ("active-set", "quadprog")
        )
        assert_valid(ours)
        assert_valid(theirs)
        w = random_points(ours.dim, 200)
        np.testing.assert_allclose(ours.pickands(w), theirs.pickands(w), rtol=0, atol=1e-7)


@given(
    arrays(
        int,
        st.tuples(st.integers(2, 12), st.integers(2, 4)),
        elements=st.integers(0, 3),
        fill=st.nothing(),
    ),
    st.sampled_from(["pd", "cfg", "ht", "power"]),
)
def test_the_residual_makes_an_obtuse_angle_with_every_valid_function(x, method):
    """That characterises the projection onto a convex set."""
    assume(np.ptp(x, axis=0).all())
    pilot = evsim.estimate(x, method)
    fit, w = evsim.project(pilot, m=6), evsim.Integration().rule(pilot.dim, 6).points
    assert_valid(fit)
    residual = pilot.pickands(w) - fit.pickands(w)
    for alpha in (0.05, 0.5, 1):
        other = evsim.project(evsim.Logistic(alpha, pilot.dim), m=6)
        assert np.mean(residual * (other.pickands(w) - fit.pickands(w))) < 1e-11


@pytest.mark.slow
@pytest.mark.parametrize(("dim", "m"), [(2, 60), (3, 24), (4, 8)])
def test_the_working_set_finds_the_dense_solution(dim, m):
    atoms, rule = evsim.lattice(dim, m), evsim.Integration().rule(dim, m)
    samples = [evsim.Logistic(0.4, dim).sample(80, rng=0), np.column_stack([RAMP] * dim)]
    values = np.array([evsim.estimate(x, "ht").pickands(rule.points) for x in samples])
    values = np.vstack([values, np.full(len(rule.points), np.nan)])
    dense, working = Dense(atoms, rule, ActiveSet), WorkingSet(atoms, rule)
    expected = dense.fitted(dense.masses(values))
    np.testing.assert_allclose(working.fitted(working.masses(values)), expected, atol=1e-7)
    assert np.isnan(expected[-1]).all() and np.isfinite(expected[:-1]).all()
    masses = dense.masses(values[:-1])
    exact = masses @ (atoms[:, None] * rule.with_centre).max(axis=2)
    for program in (dense, working):
        np.testing.assert_allclose(program.with_centre(masses), exact, atol=1e-14)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dim", "m", "integration"), [(3, 100, "accurate"), (6, 7, "paper"), (3, 60, "paper")]
)
def test_large_lattices_and_singular_programs(dim, m, integration):
    pilot = evsim.estimate(evsim.Logistic(0.7, dim).sample(100, rng=0), "cfg")
    fine, coarse = evsim.project(pilot, m, integration), evsim.project(pilot, 1, integration)
    assert_valid(fine)
    w = random_points(dim, 500)
    errors = [np.mean((fit.pickands(w) - pilot.pickands(w)) ** 2) for fit in (fine, coarse)]
    assert errors[0] < errors[1] / 100


def test_a_program_with_far_more_atoms_than_points():
    for order in permutations(range(5)):
        x = np.column_stack([range(5), order])
        assert_valid(evsim.estimate(x, "madogram-pr", m=200, integration="paper"))


def test_a_member_of_the_class_is_its_own_projection():
    model = evsim.DiscreteSpectral([[0.5, 0.5, 0], [0, 0.5, 0.5], [0.5, 0, 0.5]], [1, 1, 1])
    w = random_points(3)
    np.testing.assert_allclose(evsim.project(model, 20).pickands(w), model.pickands(w), atol=1e-9)


def test_the_iteration_limit_gives_an_error_and_no_measure(monkeypatch):
    monkeypatch.setattr(Pivoting, "solve", lambda self, linear: np.full(linear.shape, np.nan))
    monkeypatch.setattr(projector(3, 20, evsim.Integration()).solver, "iteration_limit", 2)
    with pytest.raises(evsim.SolverError, match="optimality conditions"):
        evsim.estimate(DATA["ordinary"], m=20)


def test_quadprog_refuses_a_singular_program():
    with pytest.raises(evsim.SolverError, match="positive definite"):
        evsim.estimate(DATA["countermonotone"], m=100, integration="paper", solver="quadprog")


@pytest.mark.parametrize("dim", [2, 3, 4, 5, 8, 10])
def test_the_default_m(dim):
    steps = [evsim.default_m(dim, n) for n in (2, 30, 100, 1000, 10**6)]
    assert all(m % dim == 0 for m in steps) and steps == sorted(steps)
    assert steps[-1] == evsim.default_m(dim)
    assert evsim.default_m(2, 4000) / evsim.default_m(2, 40) > np.sqrt(100)


def test_the_default_represents_complete_dependence_without_a_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert evsim.estimate(DATA["comonotone"]).extremal_coefficient() == pytest.approx(1)
        assert evsim.estimate(DATA["ordinary"]).settings["method"] == "Power-pr"
        evsim.estimate(DATA["both"])


def test_a_lattice_that_hurts_gives_a_warning():
    with pytest.warns(evsim.CoarseLatticeWarning, match="larger m"):
        evsim.estimate(evsim.Logistic(0.3, 4).sample(200, rng=0), m=4)


def test_lemma_2_against_a_case_worked_by_hand():
    model = evsim.DiscreteSpectral([[0.25, 0.75], [0.75, 0.25]], [1, 1])
    coarse = evsim.discretise(model, 2)  # c = 1, so a0 = 1/3 and a1 = 2/3
    np.testing.assert_allclose(coarse.atoms, [[0, 1], [0.5, 0.5], [1, 0]])
    np.testing.assert_allclose(coarse.masses, 2 / 3)
    assert evsim.discretise(model, 4) == model


@pytest.mark.parametrize(("dim", "m"), [(2, 60), (3, 20), (4, 8)])
def test_pivoting_against_the_cholesky_route(dim, m):
    program = projector(dim, m, evsim.Integration())
    samples = (
        evsim.Logistic(alpha, dim).sample(n, rng=n)
        for alpha in (0.2, 0.6, 1)
        for n in (10, 50, 200)
    )
    values = np.array([evsim.estimate(x, "pd").pickands(program.rule.points) for x in samples])
    linear = values @ program.basis.T / values.shape[1]
    quick, safe = program.solver._pivoting.solve(linear), program.solver._run(linear)[0]
    is_solved = ~np.isnan(quick[:, 0])
    assert is_solved.mean() > 0.6
    np.testing.assert_allclose(
        program.fitted(quick[is_solved]), program.fitted(safe[is_solved]), atol=1e-8
    )
    np.testing.assert_allclose(
        program.fitted(program.masses(values)), program.fitted(safe), atol=1e-8
    )


def test_pivoting_does_not_circle_on_atoms_that_only_seem_to_help():
    """On a fine lattice, single precision misprices some. They must not enter and leave forever."""
    program, model = projector(3, 40, evsim.Integration()), evsim.Logistic(0.3, 3)
    pilots = [evsim.estimate(model.sample(100, rng), "cfg") for rng in range(10)]
    values = np.array([pilot.pickands(program.rule.points) for pilot in pilots])
    linear = values @ program.basis.T / values.shape[1]
    quick, safe = program.solver._pivoting.solve(linear), program.solver.by_cholesky(linear)
    assert not np.isnan(quick).any()
    np.testing.assert_allclose(program.fitted(quick), program.fitted(safe), atol=1e-8)
