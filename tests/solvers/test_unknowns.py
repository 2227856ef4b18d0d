import cvxpy as cp
import numpy as np

from cvxcontact._solvers.convex.program import Unknowns
from tests.helpers import close

UNKNOWNS = Unknowns(np.array([[7, 3], [3, -1]]))
STEPS = cp.Variable(2, value=np.array([1.0, 4]))
MOVED = UNKNOWNS.moved(np.array([[1.0, 2], [2, 5]]), np.array([10, 0.5]), STEPS)


def test_equal_cells_move_together_and_fixed_ones_stay():
    close(MOVED.value, [[3, 12], [12, 5]])


def test_a_moved_matrix_keeps_the_sign_that_convexity_needs():
    assert cp.square(cp.max(MOVED)).is_convex()
