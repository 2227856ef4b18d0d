import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import cvxcontact as cc
from cvxcontact._model.infeasibility import diagnosis
from cvxcontact._model.prepared import stratifier
from tests import reference
from tests.helpers import assert_meaningful, close, random_problem, refused, warned
from tests.model.prepared.cases import KINDS, case, surveyed


@pytest.fixture
def mix(base, vaccinated):
    return cc.prepare(base, vaccinated)


@pytest.fixture(params=["small", "general"])
def either_solver(request, monkeypatch):
    """Each call goes to one solver only, so that the other cannot cover for it."""
    if request.param == "general":
        monkeypatch.setattr(stratifier, "_MOST_WORK", 0)
    else:
        monkeypatch.delattr(cc.Stratifier, "_by_general_solver")


def test_the_running_example_gives_the_reference(mix, matrix):
    close(mix(), reference.SOLVES["running_example", 0.5, "entropy"][1], 1e-6)
    close(mix(odds=4)[0], [9.0844, 1.7527, 6.0591, 4.1038], 5e-5)
    assert mix.strata.equals(matrix.strata)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.usefixtures("either_solver")
def test_a_call_agrees_with_stratify_whatever_came_before(kind):
    for seed in range(4):
        base, attribute, (first, second) = case(seed, kind)
        mix = cc.prepare(base, attribute(*first))
        for shares, activity in (second, first, second):
            expected = cc.stratify(base, attribute(shares, activity))
            close(mix(shares, activity=activity), expected, 1e-8)
        close(mix(), cc.stratify(base, attribute(*first)), 1e-8)


@pytest.mark.parametrize("seed", range(6))
def test_calls_meet_the_conditions_over_the_whole_range_and_at_its_ends(seed):
    base, shares = random_problem(seed)
    shares[0, 0] = [0, 1e-9, 1e-200][seed % 3]
    shares /= shares.sum(axis=1, keepdims=True)
    attribute = cc.Attribute("x", shares)
    mix, (low, high) = cc.prepare(base, attribute), cc.homophily_range(base, attribute)
    for h in (0.9 * high, low, 0, high, 0.9 * low, 0.999 * high, 1e-12):
        assert_meaningful(mix(homophily=h), base, shares, h)


@pytest.mark.parametrize("prevalence", [0, 1, [0, 1], [0, 0.4], [1, 0.4]], ids=str)
@pytest.mark.filterwarnings("ignore:.*has no effect")
@pytest.mark.usefixtures("either_solver")
def test_prevalences_of_zero_and_one_leave_empty_strata(base, mix, prevalence):
    for homophily in (0, cc.Odds(5)):
        expected = cc.stratify(base, cc.Attribute("vaccinated", prevalence, homophily))
        result = mix(prevalence, homophily)
        close(result, expected, 1e-8)
        assert not result[expected.population == 0].any()
        assert not result[:, expected.population == 0].any()


@pytest.mark.usefixtures("either_solver")
def test_a_level_with_no_activity_meets_nobody(mix):
    close(mix(activity=[0, 1], odds=3)[1::2, 1::2], [[18, 24], [5, 18.75]])
    assert not mix(activity=[0, 1], odds=3)[::2].any()


def test_a_base_may_have_several_axes(matrix):
    mix = cc.prepare(matrix, cc.Attribute("masked", 0.3, 0.2))
    by_age = pd.Series({"old": 0.6, "young": 0.2})
    expected = cc.stratify(matrix, cc.Attribute("masked", by_age, 0.2))
    for prevalence in (by_age, [0.2, 0.6], [0.2, 0.2, 0.6, 0.6]):
        close(mix(prevalence), expected, 1e-8)
    assert mix.strata.names == ["age", "vaccinated", "masked"]


def test_an_array_of_homophily_follows_the_keys_of_the_form(base):
    mix = cc.prepare(base, cc.Attribute("x", [0.5, 0.8], cc.ByGroup({"old": 0, "young": 0})))
    asked = cc.ByGroup({"young": 0.2, "old": 0.3})
    expected = cc.stratify(base, cc.Attribute("x", [0.5, 0.8], asked))
    close(mix(homophily=[0.3, 0.2]), expected, 1e-8)
    close(mix(homophily=asked), expected, 1e-8)


def test_it_pickles_and_threads_may_share_it(mix):
    values = np.linspace(-0.2, 0.95, 40)
    expected = [mix(homophily=h) for h in values]
    copy = pickle.loads(pickle.dumps(mix))
    with ThreadPoolExecutor(4) as pool:
        close(list(pool.map(lambda h: copy(homophily=h), values)), expected, 1e-8)


def test_changing_an_argument_or_a_result_changes_no_later_call(mix, matrix):
    shares = np.array([[0.5, 0.5], [0.2, 0.8]])
    mix(shares)[:] = 0
    shares[:] = 0
    close(mix(), matrix, 1e-8)


def test_out_of_reach_raises_before_the_range_is_worked_out(mix, matrix, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(diagnosis, "range_of", None)
        with pytest.raises(cc.InfeasibleError, match=r"-0.5 for 'vaccinated'.*Odds") as caught:
            mix(homophily=-0.5)
    close(caught.value.homophily_range, [-0.2739, 1], 1e-4)
    close(mix(), matrix, 1e-8)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"prevalence": 1.2}, "1.2"),
        ({"prevalence": [0.5, np.nan]}, "prevalence"),
        ({"prevalence": [0.1, 0.2, 0.3]}, "3 rows"),
        ({"prevalence": [[0.5, 0.6], [0.5, 0.5]]}, "sum"),
        ({"prevalence": "half"}, "prevalence"),
        ({"homophily": 1.5}, "1.5"),
        ({"homophily": np.nan}, "homophily"),
        ({"homophily": [0.1, 0.2]}, "ByGroup"),
        ({"homophily": 0.1, "odds": 2}, "give one"),
        ({"odds": 0}, "Odds"),
        ({"odds": True}, "odds must be a number"),
        ({"odds": [1, 2]}, "one number"),
        ({"activity": [1, -1]}, "activity"),
        ({"activity": [0, 0]}, "activity"),
        ({"activity": [1, 2, 3]}, "each of the levels"),
    ],
    ids=str,
)
def test_a_bad_argument_is_refused(mix, arguments, message):
    with refused(message):
        mix(**arguments)


@pytest.mark.parametrize("borrowed", [False, True])
def test_evidence_that_counts_contacts_is_refused_when_preparing(base, matrix, borrowed):
    reported = matrix.to_numpy().reshape(2, 2, 2, 2).sum(axis=3)
    for kind, table in ("mixing", matrix.collapse("age")), ("reported", reported):
        attribute = cc.Attribute("vaccinated", [0.5, 0.8], borrowed=borrowed, **{kind: table})
        with refused(f"cannot take the {kind} of 'vaccinated'.*Solve once"):
            cc.prepare(base, attribute)


def test_several_attributes_are_refused_with_the_way_round(base, vaccinated):
    with refused("one Attribute, not list.*stratify by the others first"):
        cc.prepare(base, [vaccinated, vaccinated])


def test_a_borrowed_homophily_is_taken(base, matrix):
    attribute = cc.Attribute("vaccinated", [0.5, 0.8], 0.5, borrowed=True, participants=100)
    close(cc.prepare(base, attribute)(), matrix, 1e-8)


@pytest.mark.parametrize("paired", [True, False])
@pytest.mark.usefixtures("either_solver")
def test_a_surveys_activity_and_pattern_are_taken(paired):
    base, job = surveyed(paired=paired)
    mix, expected = cc.prepare(base, job), cc.stratify(base, job)
    assert expected.totals["20+", "a"] > 1.4 * expected.totals["20+", "b"]
    close(mix(), expected, 1e-8)
    close(mix(homophily=0.6), cc.stratify(base, job.with_homophily(0.6)), 1e-8)
    close(mix(activity=[2, 2]), expected, 1e-8)


@pytest.mark.usefixtures("either_solver")
def test_odds_join_the_pattern_of_a_survey_that_does_not_know_the_contacts_level():
    base, job = surveyed(paired=False)
    with_odds = job.with_homophily(cc.Odds(3))
    close(cc.prepare(base, job)(odds=3), cc.stratify(base, with_odds), 1e-8)
    close(cc.prepare(base, with_odds)(), cc.stratify(base, with_odds), 1e-8)
    close(cc.prepare(base, with_odds)(homophily=0.3), cc.stratify(base, job), 1e-8)


def test_odds_are_refused_beside_a_pattern():
    with refused("has odds of its own"):
        cc.prepare(*surveyed(paired=True))(odds=2)


def test_a_warning_about_the_base_comes_when_preparing_and_only_then():
    base = cc.ContactMatrix([[1, 0], [12, 15]], [300, 300])
    with warned("more than twofold"):
        mix = cc.prepare(base, cc.Attribute("x", 0.5, 0.5))
    assert mix(homophily=1)[0, 1] == 0
