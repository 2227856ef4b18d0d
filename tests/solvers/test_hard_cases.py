"""One small case for each kind of fault that the soak can find."""

import numpy as np
import pytest
from scipy import sparse

import cvxcontact as cc
from benchmarks.soak import Case, is_known, judge, judge_evidence
from cvxcontact._solvers.convex.equations import Equations, RowSpace
from tests.helpers import close


def test_a_nearly_dependent_equation_is_replaced_by_what_it_adds():
    rows = [[1, 1, 0, 0], [0, 0, 1, 1], [1, 1, 1, 1], [1 + 1e-7, 1, 1, 1]]
    space = RowSpace(Equations(sparse.csr_array(np.array(rows)), np.zeros(4), disjoint=2))
    found = space.rows.toarray()
    close(found @ found.T, np.eye(3), 1e-6)
    close(space.remainder(np.array([1.0, 2, 3, 5])), [0, 0, -1, 1], 1e-6)


@pytest.mark.parametrize(
    ("case", "objective", "solver"),
    [
        # little room to move in
        (Case(country=18, setting="home", place="lowest"), "least-squares", "OSQP"),
        # a feasible set that is almost a point
        (Case(country=167, setting="other", place="highest"), "least-squares", "OSQP"),
        # steps smaller than the solver's tolerance
        (Case(country=94, setting="work", place="lowest"), "entropy", "CLARABEL"),
        # a plateau
        (Case(country=146, setting="home", place="inside"), "specific-homophily", "CLARABEL"),
        # drift from the conditions
        (Case(country=83, setting="work", place="highest"), "specific-homophily", "OSQP"),
        # a step that the solver cannot finish
        (Case(104, "other", "inside"), "specific-homophily", "OSQP"),
        # a slope that never ends
        (Case(94, "other", "inside"), "specific-homophily", "CLARABEL"),
    ],
)
def test_a_hard_case_solves(case, objective, solver):
    verdict = judge(case, objective, solver)
    assert verdict.outcome == "ok", verdict.detail


def test_sampled_evidence_at_the_edge_of_what_is_possible_is_drawn_again():
    verdict = judge_evidence(Case(88, "other", "inside"), "sampled draws")
    assert verdict.outcome == "ok", verdict.detail


@pytest.mark.filterwarnings("ignore::cvxcontact.ContactWarning")
def test_the_soak_excuses_only_a_stall_of_osqp_at_an_end_of_the_range():
    end, stall = Case(18, "home", "lowest"), cc.SolveError()
    assert is_known(stall, end, "OSQP")
    assert not is_known(stall, end, "CLARABEL")
    assert not is_known(stall, end._replace(place="inside"), "OSQP")
    assert not is_known(cc.InfeasibleError(""), end, "OSQP")
