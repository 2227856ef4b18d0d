"""The result of a solve."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import TypeAlias

import pandas as pd

from .._arrays import Array
from .._matrices.matrix import ContactMatrix, from_parts
from .._solvers.system import Iteration
from .guarantee import TOLERANCES, checked
from .problem import Problem

Prices: TypeAlias = dict[str, float | dict[Hashable, float]]


@dataclass(frozen=True, repr=False, eq=False)
class Solution:
    """A checked matrix, and how it was found. Made by `Model.solve`.

    Attributes
    ----------
    matrix : ContactMatrix
    objective : str
        The objective's name, or 'custom'.
    objective_value : float
    residuals : dict
        How far the matrix is from each of the `Model.conditions` that was kept.
    iterations : int
        The steps taken for 'entropy' or 'specific-homophily', or else the solver's own count.
    solver : str
        What did the work: a CVXPY solver, 'newton' for Newton's method, or 'blocks' for our own
        solver of the steps of 'specific-homophily'. If that needed help, 'blocks and CLARABEL'.
    balancing : Series
        Each group's total contacts once the base was made reciprocal, over those before.
    """

    matrix: ContactMatrix
    objective: str
    objective_value: float
    residuals: dict[str, float]
    iterations: int
    solver: str
    balancing: pd.Series
    _steps: list[Iteration] = field(default_factory=list)
    _prices: Callable[[], Prices] = dict
    _adjustments: dict[tuple[str, str], tuple[float, float]] = field(default_factory=dict)

    @property
    def adjustments(self) -> pd.DataFrame:
        """How far each `mixing` and `reported` had to be changed to fit the base.

        `factor` scaled its total, and `moved` is the share of its contacts that also had to move.
        """
        rows = [(*key, *values) for key, values in self._adjustments.items()]
        table = pd.DataFrame(rows, columns=["condition", "attribute", "factor", "moved"])
        return table.set_index(["condition", "attribute"])

    @property
    def homophily_prices(self) -> Prices:
        """By attribute, how fast `objective_value` grows with its homophily.

        A form such as `ByPair` has a dict, with a price for each key. At 1 and -1 a price is
        infinite or NaN. Where values determine each other, only their joint price is defined.
        """
        return self._prices()

    @property
    def history(self) -> pd.DataFrame:
        """A row per step: the `objective` after it, the largest `change` it made, its `status`."""
        return pd.DataFrame(self._steps, columns=Iteration._fields).rename_axis("step")

    def __repr__(self) -> str:
        matrix, change = self.matrix, (self.balancing - 1).abs()
        balancing = "the base was reciprocal already"
        if change.max() > 1e-9:
            group = change.index.tolist()[int(change.argmax())]
            balancing = f"changed totals by up to {change.max():.1%}, in {group!r}"
        rows = {
            "objective": f"{self.objective} = {self.objective_value:.7g}",
            "solver": f"{self.solver}, {self.iterations} iterations",
            "balancing": balancing,
        }
        for name, value in self.residuals.items():
            rows[name] = f"ok: off by {value:.0e}, limit {TOLERANCES[name]:.0e}"
        for (name, attribute), (factor, moved) in self._adjustments.items():
            rows[name] += f"\n{'':18}{attribute!r}: scaled by {factor:.4g}, and {moved:.1%} moved"
        title = f"Solution: {len(matrix.strata)} strata ({' x '.join(matrix.axes)})"
        return "\n".join([title, *(f"  {name:<16}{text}" for name, text in rows.items())])


def checked_solution(
    problem: Problem,
    contacts: Array,
    *,
    objective: str,
    value: float,
    solver: str,
    iterations: int,
    history: list[Iteration],
    prices: Callable[[], Prices],
    violation: float | None = None,
) -> Solution:
    """Mean contacts as a solution, if they pass the check. Its matrix has no record yet."""
    inputs, residuals = problem.inputs, checked(contacts, problem, solver, violation)
    tables = [table for table in inputs.mixing + inputs.reported if table.kind in problem.names]
    return Solution(
        matrix=from_parts(contacts, inputs.people, inputs.strata),
        objective=objective,
        objective_value=value,
        residuals=residuals,
        iterations=iterations,
        solver=solver,
        balancing=pd.Series(inputs.balancing, inputs.base.strata, name="after / before", copy=True),
        _steps=history,
        _prices=prices,
        _adjustments={(table.kind, table.attribute): table.adjustment() for table in tables},
    )
