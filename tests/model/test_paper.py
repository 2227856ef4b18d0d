"""The paper's own figures, and results that were computed without this package."""

import numpy as np
import pytest

import cvxcontact as cc
from tests import reference
from tests.helpers import SOLVERS, close, contacts_between


@pytest.mark.parametrize("solver", [None, *SOLVERS])
@pytest.mark.parametrize(("example", "homophily", "objective"), reference.SOLVES)
def test_reference_solves_are_reproduced(example, homophily, objective, solver):
    value, expected = reference.SOLVES[example, homophily, objective]
    solution = cc.Model(*getattr(cc.examples, example)(homophily)).solve(objective, solver=solver)
    close(solution.matrix, expected, 1e-4)
    assert value is None or solution.objective_value == pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize("method", ["lp", "bisection"])
@pytest.mark.parametrize(("example", "prevalence", "expected"), reference.RANGES)
def test_reference_ranges_are_reproduced(example, prevalence, expected, method):
    base, attribute = getattr(cc.examples, example)()
    attribute = cc.Attribute("x", prevalence) if prevalence else attribute
    close(cc.homophily_range(base, attribute, method=method), expected, 2e-7)


@pytest.mark.parametrize("solver", SOLVERS)
def test_differential_connectivity_is_reproduced(solver):
    base, ethnicity = cc.examples.united_states(0.8)
    share = [[0, 0], [0.45, 0.15], [0, 0], [0, 0]]
    job = cc.Attribute("job", share, activity=[1, 3], given="ethnicity")
    solution = cc.Model(base, ethnicity, job).solve("specific-homophily", solver=solver)
    close(solution.matrix.drop_empty(), reference.CONNECTIVITY[1], 1e-4)
    assert solution.objective_value == pytest.approx(reference.CONNECTIVITY[0], rel=1e-5)


def test_b1_holds_and_b3_holds_only_over_the_whole_group():
    base, ethnicity = cc.examples.united_states()
    job = cc.Attribute("job", [[0.45, 0.15]] * 4, activity=[1, 3], given="ethnicity")
    matrix = cc.stratify(base, ethnicity, job)
    close(matrix.totals["15-64", False], matrix.totals["15-64", True])
    by_ethnicity = matrix.collapse("job").totals["15-64"]
    assert by_ethnicity.iloc[0] / by_ethnicity.iloc[1] == pytest.approx(1.9 / 1.3)
    close(matrix.collapse("job").collapse("ethnicity"), base.balanced())


@pytest.mark.parametrize("homophily", [0, 0.5, 0.9])
def test_there_are_1545_cross_contacts_without_homophily(homophily):
    total = contacts_between(cc.stratify(*cc.examples.running_example(homophily)))
    assert total[:, 0, :, 1].sum() == pytest.approx(1545 * (1 - homophily))


@pytest.mark.parametrize(("homophily", "cells", "dimension"), [(0.5, 16, 4), (1, 8, 1)])
def test_the_null_spaces_have_the_papers_dimensions(homophily, cells, dimension):
    model = cc.Model(*cc.examples.running_example(homophily))
    (variable,) = model.contacts.variables()
    model.solve()
    free = variable.value.ravel("F") > 0
    slopes = [c.expr.grad[variable].toarray() for named in model.conditions.values() for c in named]
    assert free.sum() == cells
    assert cells - np.linalg.matrix_rank(np.hstack(slopes)[free]) == dimension


@pytest.mark.parametrize(("sign", "diagonal"), [(1, [18, 0]), (-1, [0, 18])])
def test_the_extreme_matrices_hold_18_and_0(sign, diagonal):
    model = cc.Model(*cc.examples.running_example(1))
    close(model.solve(sign * model.contacts[1, 1]).matrix.to_numpy().diagonal()[:2], diagonal, 1e-6)


def test_half_homophily_puts_seven_ninths_of_contacts_within_levels():
    matrix = cc.stratify(cc.ContactMatrix([[10]], [90]), cc.Attribute("x", 2 / 3, 0.5))
    assert np.trace(contacts_between(matrix)[0, :, 0]) / 900 == pytest.approx(7 / 9)


def test_the_papers_simple_formula_is_the_answer_at_constant_prevalence(base):
    mixing = 0.4 * np.eye(2) + 0.6 * np.array([0.7, 0.3])
    for objective in ("entropy", "specific-homophily", "balance"):
        result = cc.stratify(base, cc.Attribute("x", 0.3, 0.4), objective=objective)
        close(result, np.kron(base.to_numpy(), mixing), 1e-6)


def test_what_the_authors_script_gets_wrong_is_refused(base):
    for prevalence, homophily in ([0.5, 0.8], -0.3), ([0.9, 0.05], 1):
        with pytest.raises(cc.InfeasibleError):
            cc.stratify(base, cc.Attribute("x", prevalence, homophily))
