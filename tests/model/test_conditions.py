"""Each condition says the same to CVXPY, to Newton's method and to the check."""

import numpy as np
import pytest

import cvxcontact as cc
from cvxcontact._model.conditions import CONDITIONS
from cvxcontact._model.formulation import Formulation
from cvxcontact._model.inputs import Inputs
from cvxcontact._model.problem import Problem
from cvxcontact._solvers.system import System
from tests.helpers import close, random_problem


@pytest.fixture(scope="module")
def problem():
    base, shares = random_problem(0, groups=3, levels=3)
    attributes = [
        cc.Attribute("pair", shares, cc.ByPair({(0, 1): 0.2, (2, 1): -0.1})),
        cc.Attribute("group", 0.3, cc.ByGroup({"group 1": 0.4})),
        cc.Attribute("mixed", 0.5, mixing=[[3, 1], [1.2, 2]]),
        cc.Attribute("asked", 0.5, reported=np.random.default_rng(0).uniform(1, 2, (3, 2, 3))),
        cc.Attribute("neutral", 0.4, activity=[1, 2]),
    ]
    return Problem.of(Inputs(base, attributes))


@pytest.mark.parametrize("name", CONDITIONS)
def test_a_conditions_three_forms_agree(problem, name):
    condition = problem.conditions[name]
    inputs, form = problem.inputs, Formulation(problem)
    solved = cc.stratify(inputs.base, *inputs.attributes).to_numpy() / inputs.proportionate_means
    noise = np.random.default_rng(0).uniform(0.5, 1.5, solved.shape)
    for ratio, meets in ((solved, True), (solved * noise, False)):
        form.set_values(ratio, {})
        gaps = [constraint.expr.value for constraint in form.conditions[name]]
        assert (max(np.abs(gap).max() for gap in gaps) < 1e-9) == meets
        assert (condition.residual(inputs.proportionate * ratio) < 1e-9) == meets
    form.set_values(solved * noise * noise.T, {})
    cells = System(inputs.between, inputs.row_totals).as_cells(form.total.value)
    for sums, constraint in zip(condition.sums(), form.conditions[name], strict=False):
        gap = (sums.count(cells) - sums.targets) / sums.scales
        close(np.unique(gap.round(9)), np.unique(constraint.expr.value.round(9)), 1e-8)


def test_solvers_get_the_declared_constraints(base, vaccinated, monkeypatch):
    monkeypatch.setattr(
        CONDITIONS["homophily"], "constraints", lambda self, T, U: [U[0, 1] == U[0, 2] / 2]
    )
    with pytest.raises(cc.SolveError):
        cc.Model(base, vaccinated).solve("least-squares", without=["totals"])
