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
from ..._matrices.tally import Overall
from ..._solvers.entropy import newton, scaling
from ..._solvers.entropy.scaling import (
    ByPairOfLevels,
    LevelTable,
    LikeAndUnlike,
    others,
    pair_sums,
)
from .. import guarantee, limits, recording
from ..conditions import Homophily, Mixing, Pattern, Reciprocity, Totals
from ..homophily import HomophilyEquations, warn_if_idle
from ..inputs import Inputs
from ..problem import Problem

_GOAL, _GOOD_ENOUGH, _MOST_SWEEPS = 1e-11, 1e-9, 3000


def solve(base: ContactMatrix, attribute: Attribute) -> FactoredMatrix:
    """The checked matrix. Scaling proves nothing when it stalls, so that is a `SolveError`."""
    if isinstance(attribute, Attribute):
        _refuse_other_evidence(attribute)
    with noted_warnings() as warned:
        inputs = Inputs(base, [attribute], limits.FACTORED)
        (attribute,) = inputs.attributes
        if isinstance(attribute.homophily, float):
            warn_if_idle([_equation(inputs, attribute.homophily)])
    factors, solver = _solve(inputs)
    gaps = residuals(factors, inputs)
    guarantee.enforce(_extremes(factors), gaps, solver)
    method = recording.checked_by(solver, "entropy", gaps)
    return FactoredMatrix(factors, recording.stratified(inputs, method, warned))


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


def _solve(inputs: Inputs) -> tuple[Factors, str]:
    """The factors, and the solver that found them."""
    levels = _level_factor(inputs)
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


def _level_factor(inputs: Inputs) -> ByPairOfLevels | LikeAndUnlike:
    homophily = inputs.attributes[0].homophily
    if inputs.mixing:
        return ByPairOfLevels(inputs.mixing[0].contacts)
    if isinstance(homophily, Odds):
        return LikeAndUnlike(inputs.shares.shape[1], odds=homophily.k)
    equation = _equation(inputs, homophily if isinstance(homophily, float) else 0.0)
    same, cross = equation.same - equation.extra, equation.cross + equation.extra
    return LikeAndUnlike(inputs.shares.shape[1], wanted=np.concatenate([same, cross]))


def _equation(inputs: Inputs, homophily: float) -> HomophilyEquations:
    """The equation of one number, without an array over all pairs of levels."""
    shares, reach = inputs.shares, inputs.between @ inputs.shares
    return HomophilyEquations(
        attribute=inputs.attributes[0],
        codes=inputs.codes[0],
        groups=len(shares),
        tallies=Overall.of(shares.shape[1]),
        values=np.array([homophily]),
        cross=np.array([(others(shares) * reach).sum()]),
        same=np.array([(shares * reach).sum()]),
    )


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
    table = (
        factors.of_levels if isinstance(factors.of_levels, np.ndarray) else factors.of_levels.data
    )
    parts = factors.of_groups, factors.of_strata, table, np.array(factors.unlike)
    return np.array([(part.min(initial=0), part.max(initial=0)) for part in parts])


def residuals(factors: Factors, inputs: Inputs) -> dict[str, float]:
    """Each condition's residual, from the sums that the factors give."""
    u, table = factors.of_strata, factors.of_levels
    reach, homophily = factors.of_groups @ u, inputs.attributes[0].homophily
    gaps = {
        # `T` is symmetric if `A` and `B` are.
        Reciprocity.name: float(max(abs(x - x.T).max() for x in (factors.of_groups, table))),
        Totals.name: Totals(inputs).gap(factors.contacts_with(np.ones(u.shape))),
        Pattern.name: Pattern(inputs).gap(factors.between_groups()),
    }
    if inputs.mixing:
        gaps[Mixing.name] = Mixing(inputs).gap([_between_levels(table, u, reach)])
    if isinstance(homophily, float):
        equation = _equation(inputs, homophily)
        same = (table.diagonal() * u * reach).sum()
        cross = factors.unlike * (others(u) * reach).sum()
        measured = equation.values_at(np.where(equation.counts_same, same, cross))
        gaps[Homophily.name] = Homophily(inputs, (equation,)).gap(measured)
    return gaps


def _between_levels(table: LevelTable, u: Array, reach: Array) -> LevelTable:
    """`T` summed over the groups. It is sparse if `B` is."""
    if isinstance(table, np.ndarray):
        return table * (u.T @ reach)
    contacts = table.copy()
    contacts.data = table.data * pair_sums(table, u, reach)
    return contacts
