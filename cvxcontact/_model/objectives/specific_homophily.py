"""`specific-homophily`: the paper's `g_h`. It is not convex, so the sequential loop takes it."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..._arrays import Array, divide
from ..._errors import InputError, listing, warn
from ..._matrices.attribute import has_evidence
from ..._solvers.convex.program import Point
from ..homophily import HomophilyEquations
from ..problem import Problem
from ..sequential_loop import Local, descend
from ..solving.feasible_set import FeasibleSet
from . import entropy


def minimise(feasible: FeasibleSet) -> Point:
    """Descend from the entropy solution."""
    objective = SpecificHomophily(Problem.of(feasible.inputs))
    start = entropy.solution(feasible)
    optimum = descend(feasible, objective, start)
    objective.warn_if_emptied(optimum.ratio, start.ratio)
    return optimum


class _Classes:
    """One attribute's terms of `g_h`. A class is a base group and the other attributes' levels.

    `columns` has the stratum, and `shares` its share, by (class, level). `counted` says by
    (row, class, level) which terms there are. `aim` is what `U_w / mean` should be.
    """

    def __init__(self, equation: HomophilyEquations) -> None:
        inputs = equation.inputs
        shape = [len(inputs.between), *(len(a.levels) for a in inputs.attributes)]
        position = inputs.position(equation.attribute.name)
        levels = shape[position + 1]
        strata = np.arange(inputs.size).reshape(shape)
        self.columns = columns = np.moveaxis(strata, position + 1, -1).reshape(-1, levels)
        shares = inputs.shares.ravel()[columns]
        level_of_row = np.tile(equation.codes, len(inputs.between))
        is_unlike = level_of_row[:, None, None] != np.arange(levels)
        self.shares = divide(shares, shares.sum(axis=1)[:, None])
        self.counted = is_unlike & (inputs.proportionate[:, columns] > 0)
        self.aim = 1 + float(divide(equation.extra, equation.expected[0])[0])

    def means(self, ratio: Array) -> Array:
        """The mean of `U` by (row, class)."""
        return (ratio[:, self.columns] * self.shares).sum(axis=2)

    def terms(self, ratio: Array) -> tuple[Array, Array]:
        """By (row, class, level), which terms are defined, and `U_w / mean`."""
        mean = self.means(ratio)[..., None]
        return self.counted & (mean > 0), divide(ratio[:, self.columns], mean)

    def gaps(self, ratio: Array) -> Array:
        """How far each defined term is from its aim."""
        defined, relative = self.terms(ratio)
        return relative[defined] - self.aim


class SpecificHomophily:
    """The paper's `g_h`: the squared gaps between specific and overall homophily.

    There is a term for each row stratum, each class of columns and each level other than the
    row's own. Its specific homophily is `1 - U_w / sum_w' s_w' U_w'`, and its target `1 - X / X0`.
    """

    flat = 1e-10

    def __init__(self, problem: Problem) -> None:
        _refuse_other_evidence(problem)
        self._inputs, self._equations = problem.inputs, problem.homophily
        self._classes = [_Classes(equation) for equation in problem.homophily]

    def value(self, ratio: Array) -> float:
        return float(sum((classes.gaps(ratio) ** 2).sum() for classes in self._classes))

    def slopes(self, ratio: Array) -> Array:
        """The derivative by each attribute's `h`, through the target of its terms."""
        falls = [1.0 if e.values[0] >= 0 else divide(*e.expected[::-1])[0] for e in self._equations]
        return 2 * np.array([classes.gaps(ratio).sum() for classes in self._classes]) * falls

    def near(self, ratio: Array, damping: float) -> Local:
        """The ratios linearised, with the convex part of their curvature.

        Let `m` be the relative change in a class's mean and `d = z_w - m`. To second order a
        squared gap `r^2` grows by `2 r q d + (q d - r m)^2 - (r m)^2`, where `q` is the ratio.
        Leaving out only the last term beats plain Gauss-Newton while that term is small. It would
        brake a long slide in `m`, though, so a loop that has not ended soon goes on without it.
        """
        slope, blocks = np.zeros(ratio.size), []
        for classes in self._classes:
            defined, relative = classes.terms(ratio)
            gaps = relative[defined] - classes.aim
            row, column_class, level = np.nonzero(defined)
            width = classes.columns.shape[1]
            parts = (relative * classes.shares)[row, column_class]
            linear = relative[defined][:, None] * (np.eye(width)[level] - parts)
            cells = (row[:, None] * len(ratio) + classes.columns[column_class]).ravel()
            slope += np.bincount(cells, (gaps[:, None] * linear).ravel(), ratio.size)
            if damping > 1e-8:
                linear -= np.where(np.abs(gaps) < 0.3, gaps, 0)[:, None] * parts
            row_starts = np.arange(len(row) + 1) * width
            shape = len(row), ratio.size
            blocks.append(sparse.csr_array((linear.ravel(), cells, row_starts), shape))
        # The floor keeps the flat directions still, so that ties stay at the entropy solution.
        ridge = np.full(ratio.size, max(1e-3 * damping, 1e-6))
        return Local(slope, sparse.vstack(blocks, "csr") if len(blocks) > 1 else blocks[0], ridge)

    def warn_if_emptied(self, ratio: Array, start: Array) -> None:
        """Warn if the optimum was bought by emptying a stratum's contacts with a whole class."""
        for classes in self._classes:
            has_collapsed = classes.means(ratio) < 1e-3 * classes.means(start)
            emptied = np.argwhere(classes.counted.any(axis=2) & has_collapsed)
            if emptied.size:
                row, column_class = emptied[0]
                group = self._inputs.group[classes.columns[column_class, 0]]
                warn(
                    f"'specific-homophily' drove the contacts of "
                    f"{self._inputs.strata.index.tolist()[row]!r} with the group "
                    f"{self._inputs.base.strata.tolist()[group]!r} to nearly zero "
                    f"({len(emptied)} such cases), since it scores only ratios: prefer 'entropy'"
                )
                return


def _refuse_other_evidence(problem: Problem) -> None:
    objective, repair = "the objective 'specific-homophily'", "use the objective 'entropy'"
    if evidence := [a.name for a in problem.inputs.attributes if has_evidence(a)]:
        raise InputError(
            f"{objective} aims at one homophily for every stratum, which the evidence on "
            f"{listing(evidence)} contradicts: {repair}"
        )
    forms = [e.attribute.name for e in problem.homophily if not e.is_number]
    if forms or not problem.homophily:
        lack = f"which {listing(forms)} does not have" if forms else "but there is none"
        raise InputError(f"{objective} needs homophily as a number, {lack}: {repair}")
