import sys
from functools import partial

import jax
import numpy as np
import pytest

import cvxcontact as cc
from tests.helpers import assert_meaningful, close, random_problem, refused
from tests.model.prepared.cases import case


@pytest.fixture(scope="module", autouse=True)
def double_precision_and_quick_compiling():
    jax.config.update("jax_enable_x64", True)
    jax.config.update("jax_disable_most_optimizations", True)
    yield
    jax.config.update("jax_disable_most_optimizations", False)


@pytest.fixture(scope="module")
def jit():
    """`jax.jit`, with the code generator that compiles fastest, in versions that offer it."""
    quick = partial(jax.jit, compiler_options={"xla_cpu_use_fusion_emitters": False})
    try:
        quick(abs)(1.0)
    except (TypeError, RuntimeError):
        return jax.jit
    return quick


@pytest.fixture(scope="module")
def mix():
    return cc.prepare(*cc.examples.running_example())


@pytest.fixture(scope="module")
def in_jax(mix):
    return mix.to_jax()


@pytest.fixture(scope="module")
def slopes(jit, in_jax):
    """The derivatives of every cell by prevalence, homophily and activity, in reverse mode."""
    compiled = jit(jax.jacrev(in_jax, argnums=(0, 1, 2)))
    return lambda *arguments: compiled(*(np.array(value, float) for value in arguments))


def difference(function, step=1e-5):
    """The derivative at 0, to second order, from one side only."""
    return (4 * function(step) - function(2 * step) - 3 * function(0)) / (2 * step)


@pytest.mark.parametrize("kind", ["group", "pair", "like"])
def test_it_agrees_with_stratify(jit, kind):
    base, attribute, (first, second) = case(1, kind)
    in_jax = jit(cc.prepare(base, attribute(*first)).to_jax())
    for shares, activity in (first, second):
        expected = cc.stratify(base, attribute(shares, activity))
        close(in_jax(shares, activity=activity), expected, 1e-8)


def test_it_meets_the_conditions_at_random_prevalences_over_the_whole_range(jit):
    base, shares = random_problem(0, 4, 3)
    in_jax = jit(cc.prepare(base, cc.Attribute("x", shares)).to_jax())
    for seed in range(8):
        shares = np.random.default_rng(seed).dirichlet([0.3] * 3, 4)
        low, high = cc.homophily_range(base, cc.Attribute("x", shares))
        for h in (0.99 * low, 0.0, high / 2, 0.99 * high):
            result = in_jax(shares, h)
            assert_meaningful(result, base, shares, h)
            close(result, cc.stratify(base, cc.Attribute("x", shares, h)), 1e-7)


def test_at_a_homophily_of_one_unlike_people_keep_only_a_trace(in_jax):
    result, proportionate = (np.array(in_jax([0.5, 0.8], h, [1.0, 1.0])) for h in (1.0, 0.0))
    assert result[::2, 1::2].sum() < 1e-12 * proportionate[::2, 1::2].sum()


def test_it_runs_under_jit_vmap_and_scan(jit, base, mix, in_jax):
    coverage = np.array([[0, 0], [0.1, 0.3], [0, 0.2], [1, 1]])
    expected = [mix(day, odds=3) for day in coverage]
    close(expected[1], cc.stratify(base, cc.Attribute("x", coverage[1], cc.Odds(3))), 1e-8)

    def roll_out(odds):
        return jax.lax.scan(lambda k, day: (k, in_jax(day, odds=k)), odds, coverage)[1]

    with_odds, without = np.array(jit(jax.vmap(roll_out))(np.array([3.0, 1.0])))
    close(with_odds, expected, 1e-8)
    close(without, [mix(day, homophily=0) for day in coverage], 1e-8)


@pytest.mark.parametrize("h", [-0.2, 0.0, 0.5])
def test_derivatives_agree_with_finite_differences(mix, slopes, h):
    """At h = 0 the definition has a corner, and the derivative is that from above."""
    shares, activity, first = np.array([0.5, 0.7]), np.array([1, 1.1]), np.array([1, 0])
    by_shares, by_h, by_activity = slopes(shares, h, activity)
    close(by_h, difference(lambda x: mix(shares, h + x, activity)), 1e-4)
    close(by_shares[..., 0], difference(lambda x: mix(shares + x * first, h, activity)), 1e-4)
    close(by_activity[..., 0], difference(lambda x: mix(shares, h, activity + x * first)), 1e-4)


@pytest.mark.parametrize("h", [0, 0.4])
def test_the_derivative_in_h_is_that_of_the_definition(slopes, h):
    """Unlike contacts are `1 - h` times their proportionate number."""
    shares = np.array([0.5, 0.8])
    unlike = ((1 - shares) * [100, 300]) @ np.array(slopes(shares, h, [1, 1])[1])[::2, 1::2]
    close(unlike.sum(), -(1 - shares) @ [[900, 1200], [1200, 4500]] @ shares, 1e-6)


def test_derivatives_are_right_where_a_stratum_is_empty(mix, slopes):
    """The empty stratum's own row jumps from 0 with its first member, so it is left out."""
    by_shares, *others = slopes([0, 0.6], 0.3, [1, 1])
    expected = difference(lambda x: mix([x, 0.6], 0.3))
    close(by_shares[[0, 2, 3], :, 0], expected[[0, 2, 3]], 1e-4)
    assert all(np.isfinite(slope).all() for slope in (by_shares, *others))


def test_where_a_level_makes_no_contacts_only_the_derivative_that_would_miss_h_is_nan(slopes):
    by_shares, by_h, by_activity = slopes([0, 0], 0.3, [1, 1])
    assert np.isnan(by_shares).all()
    close(by_h, 0)
    close(by_activity, 0)
    by_shares, _, by_activity = slopes([0.5, 0.5], 0.3, [0, 1])
    assert np.isfinite(by_shares).all() and np.isnan(by_activity[..., 0]).all()


def test_derivatives_are_nan_at_an_end_of_the_range_and_right_beside_it(base, mix, slopes):
    shares = [0.9, 0.05]
    for end in cc.homophily_range(base, cc.Attribute("x", shares)):
        assert np.isnan(slopes(shares, end, [1, 1])[1]).all()
        h = end * (1 - 1e-4)
        expected = difference(lambda x, h=h: mix(shares, h + x), 1e-6)
        close(slopes(shares, h, [1, 1])[1], expected, 1e-2)
    close(slopes([0.5, 0.8], 1, [1, 1])[1], difference(lambda x: mix(None, 1 + x), -1e-5), 1e-4)


def test_a_second_derivative_is_right_or_nan(jit, mix, in_jax):
    def cell(solve, p, h, x):
        return solve([p + x, 0.8], h - x)[2, 2]

    curvature = jit(jax.jacfwd(jax.jacfwd(partial(cell, in_jax), 2), 2))
    below, at, above = (cell(mix, 0.01, 0.2, x) for x in (-1e-3, 0, 1e-3))
    close(curvature(0.01, 0.2, 0.0), (below - 2 * at + above) / 1e-6, 2e-3)
    for p, h in [(0.0, 0.2), (0.5, 1.0), (0.5, -0.273884)]:  # the range ends at -0.273885
        assert np.isnan(curvature(p, h, 0.0))


def test_derivatives_under_odds_are_right_from_the_first_day_of_a_roll_out(jit, mix, in_jax):
    slopes = jit(jax.jacfwd(lambda p, k: in_jax(p, odds=k), argnums=(0, 1)))
    close(slopes(0.4, 3.0)[1], difference(lambda x: mix(0.4, odds=3 + x)), 1e-4)
    close(slopes(0.0, 3.0)[0][::2], difference(lambda x: mix(x, odds=3))[::2], 1e-4)


def test_what_would_raise_gives_nan_in_every_cell_and_derivative(in_jax, slopes):
    good = {"prevalence": [0.5, 0.8], "homophily": 0.5, "activity": [1.0, 1.0]}
    for bad in [
        {"homophily": -0.5},
        {"homophily": -0.2739},  # the range ends at -0.273885
        {"homophily": 1.01},
        {"homophily": np.nan},
        {"prevalence": [0.5, 1.1]},
        {"activity": [0.0, 0.0]},
        {"activity": [-1.0, -1.0]},
    ]:
        assert np.isnan(in_jax(**good | bad)).all(), bad
        assert np.isnan(slopes(*(good | bad).values())[1]).all(), bad
    assert np.isfinite(in_jax(**good | {"homophily": -0.2738})).all()


def test_a_wrong_shape_still_raises(jit, in_jax):
    with refused("3 rows"):
        jit(in_jax)(np.ones(3) / 2)


def test_a_traced_value_is_refused_where_its_derivative_would_be_lost(base, mix, in_jax):
    for call in [
        lambda x: in_jax(homophily=cc.Odds(x)),
        lambda x: in_jax(homophily=cc.ByGroup({"young": x})),
        lambda x: mix(homophily=x),
        lambda x: cc.stratify(base, cc.Attribute("x", 0.5, x)).to_numpy(),
    ]:
        with refused("JAX is tracing.*odds=k"):
            jax.jacfwd(call)(0.3)


def test_single_precision_is_refused(mix, in_jax):
    jax.config.update("jax_enable_x64", False)
    try:
        for call in (mix.to_jax, in_jax):
            with refused("jax_enable_x64"):
                call()
    finally:
        jax.config.update("jax_enable_x64", True)


def test_without_jax_the_error_names_the_extra(mix, monkeypatch):
    monkeypatch.setitem(sys.modules, "jax", None)
    with pytest.raises(ImportError, match="extra 'jax'"):
        mix.to_jax()
