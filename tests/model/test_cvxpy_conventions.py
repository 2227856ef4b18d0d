"""What solves in a user's own `cp.Problem` solves here, with the same values and duals."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import chain

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.transforms.partial_optimize import partial_optimize

import cvxcontact as cc
from tests.helpers import OBJECTIVES, advises, close, random_problem, refused, warned

WHO, WHOM = {"age": "old", "vaccinated": False}, {"age": "young"}
SCALES = [1e-9, 1e-4, 1e5, 1e9]


@pytest.fixture
def model(base, vaccinated):
    return cc.Model(base, vaccinated)


def plain(model, goal, own=()):
    problem = cp.Problem(cp.Minimize(goal), [*chain(*model.conditions.values()), *own])
    problem.solve("CLARABEL")
    return problem


def test_the_sign_of_the_contacts_is_known(model):
    assert model.solve(cp.square(cp.max(model.contacts))).objective_value == pytest.approx(170.5726)


@pytest.mark.parametrize(
    "cap",
    [lambda r: cp.NonNeg(5 - r), lambda r: cp.Zero(r - 5), lambda r: cp.SOC(5 + 0 * r, r[None])],
)
def test_constraints_of_every_class_bind(model, cap):
    r = model.between(WHO, WHOM)
    model.solve(constraints=[cap(r)])
    assert r.value == pytest.approx(5, abs=1e-6)


@pytest.mark.parametrize("solver", [None, "OSQP"])
@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_dual_value_is_the_objectives_slope_in_the_bound(model, objective, solver):
    r = model.between(WHO, WHOM)
    more, less = (
        model.solve(objective, constraints=[r <= x]).objective_value for x in (3.01, 2.99)
    )
    cap = 1000 * r <= 3000
    model.solve(objective, constraints=[cap], solver=solver)
    assert 1000 * cap.dual_value == pytest.approx((less - more) / 0.02, rel=2e-3)


def test_dual_values_are_those_of_the_plain_problem(model):
    goal = 7 * cp.sum_squares(model.contacts - 3)
    own = [model.contacts[0, :2] <= [7, 30], model.between(WHO, WHOM) == 3]
    plain(model, goal, own)
    theirs = [np.array(constraint.dual_value) for constraint in own]
    model.solve(goal, constraints=own)
    for constraint, expected in zip(own, theirs, strict=True):
        close(constraint.dual_value, expected, 1e-3)
    with pytest.raises(cc.InfeasibleError):
        model.solve(constraints=[*own, model.between({}, {}) <= 1])
    assert own[0].dual_value is None


@pytest.mark.parametrize("homophily", [0.7, -0.2])
@pytest.mark.parametrize("solver", [None, "CLARABEL"])
@pytest.mark.parametrize("objective", [*OBJECTIVES, "maximum"])
def test_the_price_of_homophily_is_the_objectives_slope(objective, solver, homophily):
    def solve(h):
        model = cc.Model(*cc.examples.running_example(h))
        goal = (
            cp.Maximize(-cp.sum_squares(model.contacts[1])) if objective == "maximum" else objective
        )
        return model.solve(goal, solver=solver)

    slope = (
        solve(homophily + 1e-3).objective_value - solve(homophily - 1e-3).objective_value
    ) / 2e-3
    price = solve(homophily).homophily_prices["vaccinated"]
    assert price == pytest.approx(slope, rel=5e-3, abs=1e-5)


def test_a_form_has_a_price_for_each_key(base, vaccinated):
    def solve(old):
        return cc.Model(
            base, vaccinated.with_homophily(cc.ByGroup({"young": 0.3, "old": old}))
        ).solve()

    slope = (solve(0.401).objective_value - solve(0.399).objective_value) / 0.002
    assert solve(0.4).homophily_prices["vaccinated"]["old"] == pytest.approx(slope, rel=1e-4)


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize(
    ("goal", "least_at"),
    [
        (lambda r, k: k * r, 0),
        (lambda r, k: k * cp.square(r - 3), 3),
        (lambda r, k: cp.square(k * (r - 3)), 3),
        (lambda r, k: cp.abs(k * r - k * 7), 7),
        (lambda r, k: k * cp.pos(r - 2), 2),
    ],
)
def test_the_scale_of_a_goal_changes_nothing(model, goal, least_at, scale):
    r = model.between(WHO, WHOM)
    expected = model.solve(goal(r, 1)).matrix.to_numpy()
    close(model.solve(goal(r, scale)).matrix, expected, 1e-4)
    assert r.value == pytest.approx(least_at, abs=1e-4)


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize(
    "cap",
    [
        lambda r, k: k * r <= k * 3,
        lambda r, k: k * (r - 3) == 0,
        lambda r, k: k * cp.square(r) <= k * 9,
        lambda r, k: cp.abs(k * r) <= 3 * k,
    ],
)
def test_the_scale_of_a_constraint_changes_nothing(model, cap, scale):
    r = model.between(WHO, WHOM)
    expected = model.solve(constraints=[r <= 3]).matrix.to_numpy()
    close(model.solve(constraints=[cap(r, scale)]).matrix, expected, 1e-4)
    assert model.bounds(scale * r, constraints=[cap(r, scale)])[1] == pytest.approx(
        3 * scale, rel=1e-5
    )


def test_steep_goals_and_constraints_are_resolved_where_they_bind(model):
    r = model.between(WHO, WHOM)
    assert model.solve(cp.exp(4 * r)).objective_value == pytest.approx(1, abs=1e-5)
    model.solve(constraints=[cp.exp(4 * r) <= np.exp(2)])
    assert r.value == pytest.approx(0.5, abs=1e-5)


@pytest.mark.parametrize(
    "goal",
    [
        lambda r: cp.maximum(cp.square(r - 5), 100),
        lambda r: cp.huber(r - 1) + cp.huber(r - 15),
        lambda r: cp.square(cp.pos(r - 9)),
    ],
)
def test_a_tie_goes_to_the_entropy_solution_if_that_is_a_minimiser(model, matrix, goal):
    close(model.solve(goal(model.between(WHO, WHOM))).matrix, matrix, 1e-5)


@pytest.mark.parametrize(
    "goal",
    [
        lambda r: cp.maximum(cp.square(r - 12), 16),
        lambda r: cp.huber(r - 7) + cp.huber(r - 17),
        lambda r: cp.square(cp.hstack([cp.pos(8 - r), r]))[0],
    ],
)
def test_a_tie_goes_to_the_edge_of_a_flat_part(model, matrix, goal):
    r = model.between(WHO, WHOM)  # each goal is least from 8 on, and the entropy solution has 5.8
    plain(model, cp.sum_squares(model.contacts - matrix.to_numpy()), [r >= 8])
    expected = model.contacts.value
    close(model.solve(goal(r)).matrix, expected, 2e-3)


@pytest.mark.parametrize(("seed", "one_by_one"), [(0, True), (1, False), (2, False), (3, False)])
def test_many_redundant_equalities_and_a_dense_linear_goal(seed, one_by_one):
    base, shares = random_problem(seed, groups=4, levels=4)
    shares[0] = [0.7, 0, 0.3, 0]
    model = cc.Model(base, cc.Attribute("x", shares, 0.3))
    matrix = model.solve().matrix
    in_group, filled = np.kron(np.eye(4), np.ones((4, 1))), matrix.population.to_numpy() > 0
    rows = (matrix.to_numpy() @ in_group).round(10)  # so they repeat the conditions only nearly
    sums = model.contacts @ in_group
    own = [sums[filled] == rows[filled]]
    if one_by_one:  # the same equations, which CVXPY is slow to compile
        own = [sums[a, j] == rows[a, j] for a in np.flatnonzero(filled) for j in range(4)]
    weights = np.random.default_rng(seed).uniform(size=16)
    goal = -weights @ model.contacts @ weights
    least = model.bounds(goal, constraints=own, without=["homophily"])[0]
    for solver in (None, "HIGHS"):
        found = model.solve(goal, constraints=own, without=["homophily"], solver=solver)
        assert found.objective_value == pytest.approx(least, rel=1e-6), solver


def test_a_homophily_that_no_longer_measures_as_asked_is_reported(model):
    with warned("0.5 for 'vaccinated' was asked for, but the result measures 0.445"):
        model.solve("least-squares", without=["totals"])


def random_convex(rng, contacts):
    """A convex function of a few random sums of contacts."""
    size = contacts.shape[0]
    x = rng.uniform(0, 1, (3, size)) @ contacts @ rng.uniform(0, 2 / size, size)
    shift = x - rng.uniform(0, 3, 3)
    atoms = [
        lambda: cp.sum(x),
        lambda: rng.normal(size=3) @ x,
        lambda: cp.sum_squares(shift),
        lambda: cp.norm(shift, [1, 2, "inf"][rng.integers(3)]),
        lambda: cp.sum(cp.huber(shift, 0.3)),
        lambda: cp.square(cp.max(contacts)),
        lambda: cp.maximum(cp.square(shift[0]), 1),
        lambda: cp.log_sum_exp(shift),
        lambda: cp.sum(cp.logistic(shift)),
        lambda: -cp.sum(cp.entr(x + 0.1)),
        lambda: -cp.sum(cp.sqrt(x + 0.1)),
        lambda: cp.sum(cp.inv_pos(x + 0.5)),
        lambda: cp.sum_largest(contacts, 3),
        lambda: cp.sum(cp.power(x, 3)) / 10,
        lambda: cp.quad_over_lin(shift, x[0] + 1),
        lambda: cp.sum(cp.square(cp.pos(shift))),
        lambda: cp.lambda_max(contacts + contacts.T),
        lambda: -cp.geo_mean(x + 0.1),
    ]
    return sum(atoms[k]() for k in rng.integers(len(atoms), size=rng.integers(1, 3)))


@pytest.mark.filterwarnings("ignore:(Solution may be inacc|geo_mean is being|Power atom)")
@pytest.mark.parametrize("seed", range(40))
def test_random_goals_and_constraints_reach_the_plain_problems_value(seed):
    rng = np.random.default_rng(seed)
    base, shares = random_problem(seed, groups=rng.integers(2, 4), levels=rng.integers(2, 4))
    model = cc.Model(base, cc.Attribute("x", shares, 0.2))
    goal = random_convex(rng, model.contacts)
    limits = [random_convex(rng, model.contacts) for _ in range(rng.integers(3))]
    model.solve()
    tops = [float(limit.value) + rng.uniform(0.01, 0.3) for limit in limits]
    expected = plain(
        model, goal, [limit <= top for limit, top in zip(limits, tops, strict=True)]
    ).value
    k, *factors = 10.0 ** rng.integers(-8, 9, len(limits) + 1)
    own = [f * limit <= f * top for f, limit, top in zip(factors, limits, tops, strict=True)]
    solution = model.solve(k * goal, constraints=own)
    assert solution.objective_value / k == pytest.approx(expected, rel=2e-5, abs=2e-5)
    assert all(
        limit.value <= top + 1e-5 * max(abs(top), 1)
        for limit, top in zip(limits, tops, strict=True)
    )


def test_equalities_that_contradict_the_conditions_are_named(model):
    own = [model.between(WHO, WHOM) == 3, model.between({"age": "old"}, WHOM) == 4.1]
    with pytest.raises(cc.InfeasibleError) as caught:
        model.solve(constraints=own)
    assert caught.value.conflicts == ("constraints[1]",)


@pytest.mark.parametrize(("power", "scale"), [(-1, 1e-3), (-3, 3e-3), (5, 30)])
def test_the_scale_inside_a_steep_power_changes_nothing(model, power, scale):
    least = plain(model, cp.sum(cp.power(model.contacts / 5, power))).value
    found = model.solve(cp.sum(cp.power(scale * model.contacts, power)))
    assert found.objective_value == pytest.approx(least * (5 * scale) ** power, rel=2e-5)


def test_a_tie_never_goes_to_a_matrix_outside_the_goals_domain(model):
    first = model.contacts[0, 0]  # 8.58 in the entropy solution, where 1 / (6 - x) is negative
    assert model.solve(cp.inv_pos(6 - first) - first).objective_value == pytest.approx(-4)
    close(first.value, 5, 1e-3)


def test_an_equation_for_which_cvxpy_adds_unknowns_is_met(model):
    matrix = model.solve(constraints=[cp.cumsum(model.contacts[0])[1] == 10]).matrix
    close(matrix.to_numpy()[0, :2].sum(), 10, 1e-6)


def test_what_cannot_be_solved_is_refused_by_name(model):
    first, y, s = model.contacts[0, 0], cp.Variable(), cp.Variable(nonneg=True)
    goals = {
        "indicator": cp.transforms.indicator([first <= 7]) - first,
        "PartialProblem": partial_optimize(cp.Problem(cp.Minimize(y), [y >= first]), [y]),
        "SuppFuncAtom": cp.suppfunc(y, [cp.abs(y) <= 1])(first),
        "perspective": cp.perspective(cp.square(first), s),
    }
    for name, goal in goals.items():
        with refused(f"objective.*{name}"):
            model.solve(goal)
        with refused(f"constraints.*{name}"):
            model.bounds(first, constraints=[goal <= 9])
    with refused("FiniteSet.*integer"):
        model.solve(-first, constraints=[cp.FiniteSet(first, [5, 7])])


def test_threads_that_share_a_model_each_get_their_own_answer(model):
    def first_cell(target):
        solution = model.solve("least-squares", constraints=[model.contacts[0, 0] == target])
        return solution.matrix.to_numpy()[0, 0]

    targets = np.linspace(3, 8, 12)
    with ThreadPoolExecutor(4) as pool:
        close(list(pool.map(first_cell, targets)), targets, 1e-6)
    close(pickle.loads(pickle.dumps(model)).solve().matrix, model.solve().matrix)


def test_highs_still_takes_the_users_number_of_threads(model, base, vaccinated):
    def users_solve_after_ours():
        cc.homophily_range(base, vaccinated)
        model.bounds(model.contacts[0, 0])
        x = cp.Variable()
        return cp.Problem(cp.Minimize(x), [x >= 1]).solve("HIGHS", threads=3)

    with ThreadPoolExecutor(1) as pool:  # HiGHS keeps that number for each thread
        assert pool.submit(users_solve_after_ours).result() == pytest.approx(1)


def test_the_advice_for_a_neutral_attribute_works():
    model = cc.Model(cc.ContactMatrix([[10]], [1000]), cc.Attribute("job", 0.2))
    own = [model.between({"job": True}, {"job": True}) == 5]
    with pytest.raises(cc.InfeasibleError, match="'job'") as caught:
        model.solve(constraints=own)
    assert advises(caught.value, {"without": ["proportionality"]})
    matrix = model.solve(constraints=own, without=["proportionality"]).matrix
    close(matrix.homophily("job"), (0.5 - 0.2) / (1 - 0.2), 1e-6)
