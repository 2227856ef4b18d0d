"""The objectives that the sequential loop minimises: their values and their local models."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.special import kl_div

from .._common.arrays import Array, divide
from .._common.errors import InputError, listing, warn
from .._solvers.sequential import Local
from .._values.forms import Form
from .demands import Demands


class Entropy:
    """`sum T log(T / T0) - T + T0`. The last two terms cancel while totals or pattern hold."""

    flat = 0.0

    def __init__(self, demands: Demands) -> None:
        self._expected = demands.proportionate
        # Cells below 1e-9 of anyone's contacts need not be resolved, and would upset the solver.
        typical = demands.proportionate_means.sum(axis=1).max()
        self._negligible = 1e-9 * typical * np.minimum.outer(demands.people, demands.people)

    def value(self, ratio: Array) -> float:
        return float((self._expected * kl_div(ratio, 1)).sum())

    def near(self, ratio: Array, caution: float) -> Local:
        root = np.sqrt(self._expected * ratio / 2).ravel()
        logarithm = np.log(np.where(ratio > 0, ratio, 1)).ravel()
        return Local(
            root**2 * logarithm,
            sparse.diags_array(root).tocsr(),
            self._negligible.ravel() * max(caution, 1),
        )


class SpecificHomophily:
    """The paper's `g_h`: the squared gaps between specific and overall homophily.

    There is a term for each row stratum, each class of columns (a base group and the other
    attributes' levels) and each level other than the row's own. Its specific homophily is
    `1 - U_w / sum_w' s_w' U_w'`, and its target `1 - X / X0`.
    """

    flat = 1e-10

    def __init__(self, demands: Demands) -> None:
        self._demands = demands
        forms = [a.name for a in demands.attributes if isinstance(a.homophily, Form)]
        if forms or not demands.equations:
            raise InputError(
                "the objective 'specific-homophily' needs homophily as a number"
                + (f", which {listing(forms)} does not have" if forms else ", but there is none")
                + ": use the objective 'entropy'"
            )
        names = [attribute.name for attribute in demands.attributes]
        shape = [len(demands.between), *(len(a.levels) for a in demands.attributes)]
        strata = np.arange(demands.size).reshape(shape)
        self._parts = []
        for equation in demands.equations:
            position = names.index(equation.attribute)
            columns = np.moveaxis(strata, position + 1, -1).reshape(-1, shape[position + 1])
            shares = demands.shares.ravel()[columns]
            own = np.tile(demands.codes[position], shape[0])
            counted = (own[:, None, None] != np.arange(columns.shape[1])) & (
                demands.proportionate[:, columns] > 0
            )
            aim = 1 + float(divide(equation.extra, equation.cross))
            self._parts.append((columns, divide(shares, shares.sum(axis=1)[:, None]), counted, aim))

    def _terms(self, ratio: Array) -> list[tuple[Array, Array, Array]]:
        """For each attribute, by (row, class, level): which terms count, `U_w / mean`, the gaps."""
        found = []
        for columns, shares, counted, aim in self._parts:
            cells = ratio[:, columns]
            mean = (cells * shares).sum(axis=2, keepdims=True)
            relative, defined = divide(cells, mean), counted & (mean > 0)
            found.append((defined, relative, relative[defined] - aim))
        return found

    def value(self, ratio: Array) -> float:
        return float(sum((gaps**2).sum() for _, _, gaps in self._terms(ratio)))

    def near(self, ratio: Array, caution: float) -> Local:
        """The ratios linearised, with the convex part of their curvature.

        Let `m` be the relative change in a class's mean and `d = z_w - m`. To second order a
        squared gap `r^2` grows by `2 r q d + (q d - r m)^2 - (r m)^2`, where `q` is the ratio.
        Leaving out only the last term beats plain Gauss-Newton while that term is small. It would
        brake a long slide in `m`, though, so a loop that has not ended soon goes on without it.
        """
        slope, blocks = np.zeros(ratio.size), []
        for (columns, shares, _, _), (defined, relative, gaps) in zip(
            self._parts, self._terms(ratio), strict=True
        ):
            row, column_class, level = np.nonzero(defined)
            width = columns.shape[1]
            parts = (relative * shares)[row, column_class]
            linear = relative[defined][:, None] * (np.eye(width)[level] - parts)
            cells = (row[:, None] * len(ratio) + columns[column_class]).ravel()
            slope += np.bincount(cells, (gaps[:, None] * linear).ravel(), ratio.size)
            small = gaps * (np.abs(gaps) < 0.3) * (caution > 1e-8)
            entries = (linear - small[:, None] * parts).ravel()
            layout = entries, cells, np.arange(len(row) + 1) * width
            blocks.append(sparse.csr_array(layout, (len(row), ratio.size)))
        # The floor keeps the flat directions still, so that ties stay at the entropy solution.
        damping = np.full(ratio.size, max(1e-3 * caution, 1e-6))
        return Local(slope, sparse.csr_array(sparse.vstack(blocks)), damping)

    def warn_if_starved(self, ratio: Array, start: Array) -> None:
        """Warn if the optimum was bought by emptying a stratum's contacts with a whole class."""
        for columns, shares, counted, _ in self._parts:
            now, before = ((cells[:, columns] * shares).sum(axis=2) for cells in (ratio, start))
            starved = np.argwhere(counted.any(axis=2) & (now < 1e-3 * before))
            if starved.size:
                row, column_class = starved[0]
                group = self._demands.group[columns[column_class, 0]]
                warn(
                    f"'specific-homophily' drove the contacts of "
                    f"{self._demands.strata.index.tolist()[row]!r} with the group "
                    f"{self._demands.base.strata.tolist()[group]!r} to nearly zero "
                    f"({len(starved)} such cases), since it scores only ratios: prefer 'entropy'"
                )
                return


def balance_weights(demands: Demands) -> tuple[Array, Array]:
    """Weights that turn the paper's `g` into a sum of squares about each group's mean.

    For a group of `k` non-empty strata, the squared differences over all pairs sum to `k` times
    the squared differences from their mean. Rows are divided by relative activity first.
    Returns each stratum's factor on its row, and on the mean.
    """
    filled = demands.people > 0
    root = filled * np.sqrt(np.bincount(demands.group, filled))[demands.group]
    return root / demands.activity, root
