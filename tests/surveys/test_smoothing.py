"""The survey's fit beside the problem of docs/surveys.md, stated cell by cell in CVXPY."""

import itertools
from collections import defaultdict

import cvxpy as cp
import numpy as np
import pytest

from cvxcontact._surveys.fit import regression
from cvxcontact._surveys.fit.smoothing import BothLevels, OwnLevel, RawTable

GROUPS, LEVELS = 2, 3
STRATA = list(itertools.product(range(GROUPS), range(LEVELS)))


def raw_table(seed, paired=True):
    """Poisson counts with some zeros. The last stratum has no participants."""
    rng, shape = np.random.default_rng(seed), (GROUPS, LEVELS)
    days = rng.integers(3, 30, shape).astype(float)
    rates = rng.lognormal(-1, 1, (*shape, *shape) if paired else (*shape, GROUPS))
    per_day = days.reshape(shape + (1,) * (rates.ndim - 2))
    means = rng.poisson(rates * per_day) / per_day
    means[-1, -1], days[-1, -1] = 0, 0
    activity_sd = np.sqrt(0.5 / np.where(days > 0, days, np.inf))
    return RawTable(means, days, activity_sd, rng.dirichlet([5] * len(STRATA)).reshape(shape))


def solved(cells, sds):
    """A cell is (block, proportionate, observed, exposure, effects, effects of who took part).

    An effect is (its kind, which one of that kind, its coefficient).
    """
    seen, expected = defaultdict(float), defaultdict(float)
    for block, proportionate, observed, exposure, *_ in cells:
        seen[block] += exposure * observed
        expected[block] += exposure * proportionate
    overall = sum(seen.values()) / sum(expected.values())
    variables, logs, loss = defaultdict(cp.Variable), [], 0
    for k, (block, proportionate, observed, exposure, effects, noise) in enumerate(cells):
        rate = (seen[block] + 1) / (expected[block] + 1 / overall)
        effects = [("block", block, 1), *effects, ("cell", k, 1)]
        logs.append(np.log(proportionate * rate) + sum(c * variables[x, y] for x, y, c in effects))
        in_sample = logs[-1] + sum(c * variables["who", stratum] for stratum, c in noise)
        loss += exposure * (cp.exp(in_sample) - observed * in_sample)
    penalty = cp.sum_squares(cp.hstack([x / sds[kind] for (kind, _), x in variables.items()])) / 2
    cp.Problem(cp.Minimize(loss + penalty)).solve("CLARABEL", tol_gap_rel=1e-11, tol_gap_abs=1e-11)
    return np.exp([log.value for log in logs])


def tuned_sds(smoothed, kinds):
    problem = smoothed.fit.problem
    sds = [term.sd for term in problem.terms]
    return dict(zip([*kinds.split(), "cell"], sds, strict=True))


@pytest.mark.parametrize("seed", range(2))
def test_the_fit_with_both_levels_is_the_minimum_that_cvxpy_finds(seed):
    raw, cells = raw_table(seed), []
    pairs = list(itertools.combinations_with_replacement(STRATA, 2))
    for a, b in pairs:
        ends = [(one, other) for one, other in ((a, b), (b, a)) if raw.days[one] > 0]
        shares = [raw.days[one] / raw.people[one] for one, _ in ends]
        observed = np.mean([raw.people[one] * raw.means[one + other] for one, other in ends] or 0)
        if len(ends) == 2 and a != b:
            exposure = 4 / (1 / shares[0] + 1 / shares[1])
        else:
            exposure = shares[0] if ends else 0
        block, alike = (a[0], b[0]), int(a[1] == b[1])
        effects = [("like_in_block", block, alike), ("like", 0, alike)]
        effects += [("level", a[1], 1), ("level", b[1], 1), ("stratum", a, 1), ("stratum", b, 1)]
        effects += [("pair", frozenset([a[1], b[1]]), 1)]
        noise = [(one, raw.activity_sd[one] / len(ends)) for one, _ in ends]
        cells.append((block, raw.people[a] * raw.people[b], observed, exposure, effects, noise))
    smoothed = BothLevels(raw)
    expected = solved(cells, tuned_sds(smoothed, "block like_in_block like level stratum pair who"))
    contacts = smoothed.contacts(None)
    np.testing.assert_allclose([contacts[a + b] for a, b in pairs], expected, rtol=1e-4)


def test_the_fit_with_one_level_is_the_minimum_that_cvxpy_finds():
    raw, cells = raw_table(0, paired=False), []
    for a, met in itertools.product(STRATA, range(GROUPS)):
        heads = raw.people[a]
        proportionate, observed = heads * raw.people[met].sum(), heads * raw.means[(*a, met)]
        effects, noise = [("level", a[1], 1), ("stratum", a, 1)], [(a, raw.activity_sd[a])]
        cells.append(((a[0], met), proportionate, observed, raw.days[a] / heads, effects, noise))
    smoothed = OwnLevel(raw)
    expected = solved(cells, tuned_sds(smoothed, "block level stratum who"))
    np.testing.assert_allclose(smoothed.fit.cells(None), expected, rtol=1e-4)


def test_draws_and_tuning_use_the_inverse_of_the_plain_hessian():
    fit = BothLevels(raw_table(0)).fit
    problem, cells = fit.problem, len(fit.problem.offset)
    design, sd = problem.design.toarray(), problem.sd
    expected = problem.exposure * np.exp(problem.offset + design @ fit.effects)
    covariance = np.linalg.inv(design.T @ (expected[:, None] * design) + np.diag(sd**-2))
    determined = 1 - np.diag(covariance) / sd**2
    found = fit.curvature.determined()
    np.testing.assert_allclose(found[:-cells], determined[:-cells], atol=1e-4)
    assert found[-cells:].sum() == pytest.approx(determined[-cells:].sum(), rel=1e-4)

    design[:, np.flatnonzero(problem.term_of_effect == len(problem.terms) - 2)] = 0  # who took part
    rng = np.random.default_rng(0)
    spread = np.log([fit.cells(rng) for _ in range(1000)]).std(axis=0)
    laplace = np.sqrt(np.diag(design @ covariance @ design.T))
    np.testing.assert_allclose(spread, regression._WIDENING * laplace, rtol=0.08)
