"""Other ways to solve the same problems, each written to be as fast as its method allows."""

from __future__ import annotations

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray
from scipy.linalg import null_space
from scipy.optimize import minimize

import cvxcontact as cc


def paper_method(base: cc.ContactMatrix, shares: NDArray, homophily: float) -> float:
    """Kadelka's method for `g_h`: a dense system, its null space, and SLSQP with a gradient.

    It is given a good start, the entropy solution, and one bound for each reciprocal pair.
    """
    groups, size = len(shares), shares.size
    people = (base.population.to_numpy()[:, None] * shares).ravel()
    people /= people.mean()
    start = cc.stratify(base, cc.Attribute("kind", shares, homophily)).to_numpy().ravel()
    row, column = np.divmod(np.arange(size**2), size)
    upper = np.flatnonzero(row < column)
    reciprocity = np.zeros((len(upper), size**2))
    reciprocity[np.arange(len(upper)), upper] = people[row[upper]]
    reciprocity[np.arange(len(upper)), column[upper] * size + row[upper]] = -people[column[upper]]
    totals = row == np.arange(size)[:, None]
    block = row // 2 * groups + column // 2
    pattern = (block == np.flatnonzero(np.tri(groups))[:, None]) * people[row]
    is_cross = row % 2 != column % 2
    basis = null_space(np.vstack([reciprocity, totals, pattern, is_cross * people[row]]))
    cross = np.flatnonzero(is_cross)
    same, share = cross ^ 1, shares.ravel()[column[cross]]

    def objective(x: NDArray) -> tuple[float, NDArray]:
        cells = start + basis @ x
        both = cells[cross] + cells[same]
        gaps = 1 - cells[cross] / (share * both) - homophily
        slope, factor = np.zeros(size**2), 2 * gaps / (share * both**2)
        slope[cross], slope[same] = -factor * cells[same], factor * cells[cross]
        return float(gaps @ gaps), basis.T @ slope

    lowest, directions = start[row <= column], basis[row <= column]
    bounds = {"type": "ineq", "fun": lambda x: lowest + directions @ x, "jac": lambda x: directions}
    zero = np.zeros(basis.shape[1])
    return float(minimize(objective, zero, jac=True, method="SLSQP", constraints=bounds).fun)


def with_dccp(base: cc.ContactMatrix, shares: NDArray, homophily: float) -> float:
    """`g_h` by the dccp package, with each ratio as a difference of squares."""
    import dccp

    model = cc.Model(base, cc.Attribute("kind", shares, homophily))
    contacts = model.contacts
    model.solve()  # leaves the variable at the entropy solution, as a start
    row, column = np.nonzero(np.add.outer(np.arange(shares.size), np.arange(shares.size)) % 2)
    block = base.balanced().to_numpy()[row // 2, column // 2]
    cross = contacts[row, column] / (block * shares.ravel()[column])
    both = (contacts[row, column] + contacts[row, column ^ 1]) / block
    ratio = cp.Variable(len(row), value=cross.value / both.value)
    product = cp.square(ratio + both) == cp.square(ratio - both) + 4 * cross
    conditions = [c for constraints in model.conditions.values() for c in constraints]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(1 - ratio - homophily)), [*conditions, product])
    dccp.dccp(problem, solver="CLARABEL", seed=0)
    if problem.status != cp.OPTIMAL:
        raise cc.SolveError(f"dccp ended with status {problem.status}")
    return float(((1 - cross.value / both.value - homophily) ** 2).sum())


def exponential_cone(base: cc.ContactMatrix, shares: NDArray, homophily: float) -> NDArray:
    """The entropy solution as one conic problem on Clarabel, from the model's own conditions."""
    model = cc.Model(base, cc.Attribute("kind", shares, homophily))
    (ratio,) = model.contacts.variables()
    between = base.population.to_numpy()[:, None] * base.balanced().to_numpy()
    expected = np.einsum("ij,il,jm->iljm", between, shares, shares).reshape(ratio.shape)
    upper = np.triu_indices(shares.size)
    weights = (expected * (2 - np.eye(shares.size)))[upper]
    goal = cp.Maximize(weights / np.median(weights) @ cp.entr(ratio[upper]))
    problem = cp.Problem(goal, [c for named in model.conditions.values() for c in named])
    problem.solve(solver="CLARABEL")
    if problem.status != cp.OPTIMAL:
        raise cc.SolveError(f"Clarabel ended with status {problem.status}")
    return model.contacts.value


def highest_homophily(between: NDArray, prevalence: NDArray) -> float:
    """`h_max` of one draw, as one small CVXPY problem."""
    shares = np.column_stack([1 - prevalence, prevalence]).ravel()
    members = np.repeat(np.eye(len(between)), 2, axis=0)
    expected = members @ between @ members.T * np.outer(shares, shares)
    cross = np.add.outer(np.arange(len(shares)), np.arange(len(shares))) % 2
    total = cp.Variable(expected.shape, nonneg=True)
    conditions = [
        total == total.T,
        cp.sum(total, axis=1) == expected.sum(axis=1),
        members.T @ total @ members == between,
    ]
    problem = cp.Problem(cp.Minimize(cp.sum(cp.multiply(cross, total))), conditions)
    return 1 - problem.solve(solver="CLARABEL") / (cross * expected).sum()
