"""The entropy solution for one attribute as a product of factors, and its check."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..._arrays import Array, divide
from ..._errors import InputError, SolveError, held_warnings, noted_warnings
from ..._matrices.attribute import Attribute, tables_of
from ..._matrices.evidence.forms import Form, Odds, odds_table
from ..._matrices.factored import FactoredMatrix, Factors
from ..._matrices.matrix import ContactMatrix, parts_of
from ..._matrices.record.events import Method
from ..._progress import working
from ..._solvers.entropy import newton, scaling
from ..._solvers.entropy.scaling import ByPairOfLevels, LevelTable, LikeAndUnlike
from .. import guarantee, limits, recording
from ..condition import off_by, worst
from ..homophily import warn_if_idle
from ..inputs import Inputs
from ..problem import Problem

_GOAL, _GOOD_ENOUGH, _MOST_SWEEPS = 1e-11, 1e-9, 3000


def stratify_factored(base: ContactMatrix, attribute: Attribute) -> FactoredMatrix:
    """Split each group by one attribute with very many levels, without forming the matrix.

    The result is that of `stratify`, under the same checks. The attribute has homophily as one
    number or as `Odds`, or else `mixing`, which may be a SciPy sparse array in the order of the
    levels.

    Raises
    ------
    SolveError
        If the method stalls, as it does near an end of `homophily_range`, and beyond it.

    Examples
    --------
    >>> matrix = cc.stratify_factored(*cc.examples.running_example())
    >>> matrix.block(False, True).round(2).to_numpy()
    array([[2.06, 4.76],
           [1.12, 6.08]])
    """
    if isinstance(attribute, Attribute):
        _refuse_other_evidence(attribute)
    with noted_warnings() as warned:
        problem = Problem.of(Inputs(base, [attribute], limits.FACTORED))
        warn_if_idle(problem.homophily)
    with working("Scaling"):
        factors, solver = _solve(problem)
    gaps = _residuals(factors, problem)
    guarantee.enforce(_extremes(factors), gaps, solver)
    method = Method("entropy", solver, tuple(gaps.items()))
    return FactoredMatrix(factors, recording.stratified(problem.inputs, method, warned))


def _refuse_other_evidence(attribute: Attribute) -> None:
    tables = tables_of(attribute)
    if isinstance(attribute.homophily, Form):
        evidence = type(attribute.homophily).__name__
    elif tables.like or tables.estimate is not None:
        evidence = "a pattern by age, from like or from a survey"
    elif tables.reported is not None:
        evidence = "reported"
    else:
        return
    raise InputError(
        "stratify_factored takes homophily as one number or as Odds, or mixing, but "
        f"{attribute.name!r} has {evidence}: use stratify"
    )


def _solve(problem: Problem) -> tuple[Factors, str]:
    """The factors, and the solver that found them. Scaling proves nothing when it stalls."""
    inputs, levels = problem.inputs, _level_factor(problem)
    groups, u, end = scaling.scale(inputs.between, inputs.row_totals, levels, _GOAL, _MOST_SWEEPS)
    if not end.error <= _GOOD_ENOUGH and inputs.size <= limits.NEWTON.strata:
        with held_warnings():  # the inputs have given them already
            exact = _by_newton(Problem.of(Inputs(inputs.base, inputs.attributes)))
        if exact is not None:
            return exact, "newton"
    if not end.error <= guarantee.SLACK:
        raise SolveError(
            f"proportional scaling stalled after {end.sweeps} sweeps, with an error of "
            f"{end.error:.1e}. It does so near the edge of what is feasible, and beyond: ask "
            "for less homophily, or merge levels until stratify can say which"
        )
    return _factors(inputs, groups, u, *levels.result()), "scaling"


def _factors(inputs: Inputs, groups: Array, u: Array, table: LevelTable, unlike: float) -> Factors:
    strata, levels = parts_of(inputs.base).strata, tables_of(inputs.attributes[0]).levels
    people = inputs.people.reshape(u.shape)
    return Factors(strata, levels, people, (groups + groups.T) / 2, u, table, unlike)


def _level_factor(problem: Problem) -> ByPairOfLevels | LikeAndUnlike:
    inputs, homophily = problem.inputs, problem.inputs.attributes[0].homophily
    if inputs.mixing:
        return ByPairOfLevels(inputs.mixing[0].contacts)
    wanted = np.concatenate(problem.homophily[0].asked) if problem.homophily else None
    odds = homophily.k if isinstance(homophily, Odds) else 1.0
    return LikeAndUnlike(inputs.shares.shape[1], odds, wanted)


def _by_newton(problem: Problem) -> Factors | None:
    """The factors from Newton's multipliers. It copes with rare levels, but forms the matrix."""
    system, inputs = problem.system, problem.inputs
    result = newton.project(system, inputs.prior)
    if result.contacts is None:
        return None
    rows, *further = system.split(result.multipliers)
    width, homophily = inputs.shares.shape[1], inputs.attributes[0].homophily
    logs = np.zeros((width, width))
    if isinstance(homophily, Odds):
        logs += np.log(odds_table(homophily, width))
    for sums, values in zip(system.further, further, strict=True):
        logs += 2 * sums.spread(values)[..., 0, 0]
    table = np.where(system.structural_zeros()[..., 0, 0], 0, np.exp(logs - logs.max()))
    exponent = rows.reshape(width, -1).T
    u = inputs.shares * np.exp(exponent - exponent.max(axis=1, keepdims=True))
    groups = divide(system.between, u @ table @ u.T)
    if inputs.mixing:
        return _factors(inputs, groups, u, table, unlike=0.0)
    like = table[0, 0] * sparse.eye_array(width, format="csr")
    return _factors(inputs, groups, u, like, unlike=float(table[0, 1]))


def _extremes(factors: Factors) -> Array:
    """The least and the greatest entry of each factor."""
    levels = factors.of_levels
    table = levels if isinstance(levels, np.ndarray) else levels.data
    parts = factors.of_groups, factors.of_strata, table, np.array(factors.unlike)
    return np.array([(part.min(initial=0), part.max(initial=0)) for part in parts])


def _residuals(factors: Factors, problem: Problem) -> dict[str, float]:
    """Each condition's residual, from the sums that the factors give."""
    inputs, u, table = problem.inputs, factors.of_strata, factors.of_levels
    reach, totals = factors.of_groups @ u, inputs.row_totals.ravel()
    gaps = {
        # `T` is symmetric if `A` and `B` are.
        "reciprocity": float(max(abs(x - x.T).max() for x in (factors.of_groups, table))),
        "totals": worst(factors.contacts_with(np.ones(u.shape)).ravel() - totals, totals),
        "pattern": off_by(factors.between_groups(), inputs.between),
    }
    for M in inputs.mixing:
        gaps["mixing"] = off_by(table * scaling.pair_sums(table, u, reach), M.contacts)
    for equation in problem.homophily:
        same = (table.diagonal() * u * reach).sum()
        cross = factors.unlike * (scaling.others(u) * reach).sum()
        measured = equation.values_at(np.where(equation.counts_same, same, cross))
        gaps["homophily"] = equation.off_by(measured)
    return gaps
