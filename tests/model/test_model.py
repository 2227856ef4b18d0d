import cvxpy as cp
import numpy as np
import pytest

import cvxcontact as cc
from cvxcontact._model.solving import by_newton
from tests.helpers import OBJECTIVES, SOLVERS, assert_meaningful, close, refused

SHARES = [[0.5, 0.5], [0.2, 0.8]]
WHO, WHOM = {"age": "old", "vaccinated": False}, {"age": "young"}


@pytest.fixture
def model(base, vaccinated):
    return cc.Model(base, vaccinated)


def test_the_conditions_work_in_a_users_own_problem(model, base):
    assert list(model.conditions) == ["reciprocity", "totals", "pattern", "homophily"]
    constraints = [c for named in model.conditions.values() for c in named]
    cp.Problem(cp.Minimize(cp.sum_squares(model.contacts)), constraints).solve("CLARABEL")
    theirs = model.contacts.value
    close(model.solve("least-squares").matrix, theirs, 1e-4)


def test_between_is_a_mean_over_people(model):
    everyone, old = model.between({}, {}), model.between({"age": "old"}, {"age": ["young"]})
    model.solve()
    close([everyone.value, old.value], [19.5, 4])


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_own_constraints_bind_alike_on_both_solvers(model, base, objective):
    cap = model.between(WHO, WHOM) <= 3
    results = [model.solve(objective, constraints=[cap], solver=s).matrix for s in SOLVERS]
    assert results[0].to_numpy()[2, :2].sum() == pytest.approx(3, abs=1e-6)
    assert_meaningful(results[0], base, SHARES, 0.5)
    close(results[1], results[0], 1e-5)


@pytest.mark.filterwarnings("ignore:'specific-homophily' drove")
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_an_own_constraint_can_force_a_zero(model, base, objective, solver):
    result = model.solve(objective, constraints=[model.contacts[0, 1] == 0], solver=solver).matrix
    assert result.to_numpy()[0, 1] < 1e-7
    assert_meaningful(result, base, SHARES, 0.5)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_own_constraints_can_be_conic_and_have_variables(model, objective):
    slack = cp.Variable()
    own = [cp.norm(model.contacts[0] - 5.25) <= slack, slack <= 1]
    row = model.solve(objective, constraints=own).matrix.to_numpy()[0]
    assert np.linalg.norm(row - 5.25) <= 1 + 1e-6


def test_a_slack_constraint_changes_nothing(model, matrix):
    close(model.solve(constraints=[model.between(WHO, WHOM) <= 50]).matrix, matrix, 1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_own_objective_is_minimised_and_its_ties_are_broken(model, solver):
    goal = cp.square(model.between(WHO, WHOM) - 5)
    solution = model.solve(goal, solver=solver)
    assert solution.matrix.to_numpy()[2, :2].sum() == pytest.approx(5, abs=1e-5)
    close(solution.matrix, model.solve(cp.abs(model.between(WHO, WHOM) - 5)).matrix, 1e-4)


def test_an_own_objective_can_be_maximised(model):
    expression = model.between(WHO, WHOM)
    highest = model.bounds(expression)[1]
    assert model.solve(cp.Maximize(expression)).objective_value == pytest.approx(highest)


def test_bounds_tell_what_the_inputs_determine(model):
    close(model.bounds(model.between({"age": "old"}, WHOM)), [4, 4], 1e-8)
    close(model.bounds(model.between(WHO, WHOM)), [0, 19], 1e-7)
    cap = model.between(WHO, WHOM) <= 6
    close(model.bounds(model.between(WHO, WHOM), constraints=[cap]), [0, 6], 1e-7)
    assert model.bounds(model.contacts[0, 0], without=["totals", "pattern"])[1] == np.inf


@pytest.mark.parametrize("solver", [None, *SOLVERS])
def test_without_homophily_mixing_is_proportionate(model, solver):
    solution = model.solve(without=["homophily"], solver=solver)
    assert solution.matrix.homophily("vaccinated") == pytest.approx(0, abs=1e-7)
    assert "homophily" not in solution.residuals


@pytest.mark.filterwarnings("ignore:.*but the result measures")
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("dropped", ["reciprocity", "totals", "pattern"])
def test_dropping_a_condition_can_only_lower_the_objective(model, dropped, objective, solver):
    solution = model.solve(objective, without=[dropped], solver=solver)
    assert solution.objective_value <= model.solve(objective).objective_value + 1e-7
    assert dropped not in solution.residuals
    if dropped != "totals":
        close(solution.matrix.totals, [21, 21, 19, 19], 1e-6)
    if dropped != "pattern":
        close(solution.matrix.collapse("vaccinated"), [[9, 12], [4, 15]], 1e-6)


def test_the_solution_reports_balancing_and_checks():
    solution = cc.Model(*cc.examples.united_states()).solve()
    base = cc.examples.united_states()[0]
    close(solution.balancing, base.balanced().totals / base.totals)
    assert "changed totals by up to 37.8%, in '75+'" in repr(solution)
    assert solution.iterations == len(solution.history) - 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.solve("entrpy"), "unknown objective"),
        (lambda m: m.solve(solver="GUESS"), "solver 'GUESS'"),
        (lambda m: m.solve("balance", solver="newton"), "only plain"),
        (lambda m: m.solve(without=["symmetry"]), "unknown condition"),
        (lambda m: m.solve(-cp.sum_squares(m.contacts)), "not convex"),
        (lambda m: m.solve(m.contacts), "scalar"),
        (lambda m: m.solve(constraints=[True]), "not a CVXPY constraint"),
        (lambda m: m.solve(constraints=[cp.sum_squares(m.contacts) >= 1]), "not convex"),
        (lambda m: m.solve(cp.Variable()), "no least value"),
        (lambda m: m.solve(cp.sum(cc.Model(*cc.examples.running_example()).contacts)), "another"),
        (lambda m: m.bounds(cp.sum_squares(m.contacts)), "linear"),
        (lambda m: m.between({"sex": "f"}, {}), "unknown axis 'sex'"),
        (lambda m: m.between({}, {"age": "adult"}), "unknown age in whom 'adult'"),
    ],
)
def test_bad_input_names_its_cause(model, call, message):
    with refused(message):
        call(model)


@pytest.mark.parametrize(
    "arguments",
    [
        {"max_iterations": 1},
        {"objective": "specific-homophily", "max_iterations": 1},
        {"objective": "least-squares", "solver": "OSQP", "solver_options": {"max_iter": 1}},
    ],
)
def test_a_stalled_solver_is_not_called_infeasible(model, arguments):
    contacts = model.contacts
    with pytest.raises(cc.SolveError):
        model.solve(**arguments)
    assert contacts.value is None


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ([[0, 1e-6], [0, 0]], "reciprocity"),
        ([[1e-2, 0], [0, -1e-2]], "totals"),
        ([[1e-2, 0], [0, 1e-2]], "pattern"),
        ([[1e-2, -1e-2], [-1e-2, 1e-2]], "homophily"),
        ([[-1e4, 1e4], [1e4, -1e4]], "negative"),
        ([[np.nan, 0], [0, 0]], "not finite"),
    ],
)
def test_a_wrong_answer_from_a_solver_is_never_returned(model, monkeypatch, change, fault):
    honest = by_newton._solve

    def spoilt(*arguments):
        found = honest(*arguments)
        found[0][:2, :2] += change
        return found

    monkeypatch.setattr(by_newton, "_solve", spoilt)
    with pytest.raises(cc.SolveError, match=fault):
        model.solve()


def test_too_many_strata_are_refused_at_once(base):
    many = [cc.Attribute(f"x{i}", 0.5, 0.1) for i in range(40)]
    with refused("more than the 4,096.*regroup"):
        cc.stratify(base, *many)
    with refused("more than the 512"):
        cc.stratify(base, *many[:9], objective="balance")
    with refused("more than the 4,096"):
        cc.homophily_range(base, *many[:12])


def test_an_age_band_stands_for_the_groups_within_it():
    base = cc.ContactMatrix([[3, 2, 1], [2, 5, 4], [1, 4, 6]], [1, 1, 1], ["0-19", "20-64", "65+"])
    model = cc.Model(base, cc.Attribute("x", 0.5, 0.3))
    contacts = model.between({"age": "20+"}, {"age": "0-64"})
    model.solve()
    close(contacts.value, (2 + 5 + 1 + 4) / 2, 1e-6)
