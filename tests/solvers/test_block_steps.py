import numpy as np
import pytest

import cvxcontact as cc
from cvxcontact._solvers.convex import call
from tests.helpers import close, random_problem

pytestmark = pytest.mark.filterwarnings("ignore:.*nearly zero")


@pytest.mark.parametrize("levels", [[2], [7], [2, 2], [2, 3]])
def test_steps_by_blocks_end_where_a_named_solver_does(monkeypatch, levels):
    base, rng = random_problem(1, groups=4)[0], np.random.default_rng(0)
    attributes = [
        cc.Attribute(f"x{k}", rng.dirichlet([4] * n, 4), 0.4) for k, n in enumerate(levels)
    ]
    named = cc.Model(base, *attributes).solve("specific-homophily", solver="CLARABEL")
    monkeypatch.delattr(call.Solver, "run")  # so that no step can fall back on it
    by_blocks = cc.Model(base, *attributes).solve("specific-homophily")
    assert by_blocks.objective_value == pytest.approx(named.objective_value, rel=1e-7)
    close(by_blocks.matrix, named.matrix.to_numpy(), 1e-4)
