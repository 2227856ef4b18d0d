import pickle
import shlex
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import cvxcontact as cc
from cvxcontact._cli.main import main
from tests.helpers import close, contacts_between, refused, warned, written

LEVELS = ["a", "b"]
MIXING = pd.DataFrame([[12, 7], [2.7, 17]], LEVELS, LEVELS)
REPORTED = np.array([[[8, 10], [10, 14]], [[2, 11], [4.5, 16]]])
TABLES = [{"mixing": MIXING}, {"reported": REPORTED, "homophily": 0.3}]


def attribute(**evidence):
    return cc.Attribute("x", [0.5, 0.8], levels=LEVELS, **evidence)


def activity_spread(base, draws=100, **evidence):
    """The standard deviation of the logarithm of one level's contacts over the other's."""
    ensemble = cc.sample(base, attribute(**evidence), draws=draws, seed=0)
    made = np.array([contacts_between(matrix).sum(axis=(0, 2, 3)) for matrix in ensemble])
    return np.log(made[:, 0] / made[:, 1]).std()


@pytest.mark.parametrize("doubt", [{"borrowed": True}, {"participants": 200}])
@pytest.mark.parametrize("evidence", [*TABLES, {"homophily": 0.4}, {"homophily": cc.Odds(3)}])
def test_draws_of_uncertain_evidence_are_reciprocal_and_sum_to_the_base(base, evidence, doubt):
    ensemble = cc.sample(base, attribute(**evidence, **doubt), draws=20, seed=0)
    for total in map(contacts_between, ensemble):
        assert total.min() >= 0
        close(total, total.transpose(2, 3, 0, 1))
        close(total.sum(axis=(1, 3)), [[900, 1200], [1200, 4500]], 1e-4)
    assert np.ptp([matrix.homophily("x") for matrix in ensemble]) > 0.03


@pytest.mark.parametrize("evidence", TABLES)
def test_sampling_error_falls_with_the_root_of_the_participants(base, evidence):
    few, many = (activity_spread(base, 50, participants=n, **evidence) for n in (400, 40_000))
    assert few / many == pytest.approx(10, rel=0.25)


@pytest.mark.parametrize("evidence", [*TABLES, {"homophily": 0.4}])
def test_the_evidence_of_a_census_is_met_by_every_draw(base, evidence):
    census = attribute(participants=1e12, **evidence)
    given = cc.stratify(base, census)
    for draw in cc.sample(base, census, draws=5, seed=0):
        if "mixing" in evidence:
            close(draw.collapse("age"), given.collapse("age"), 1e-3)
        else:
            assert draw.homophily("x") == pytest.approx(evidence["homophily"], abs=1e-4)
        if "reported" in evidence:
            close(contacts_between(draw).sum(axis=3), contacts_between(given).sum(axis=3), 0.1)


def test_sampling_error_is_about_that_of_simulated_surveys():
    # One group, two equal levels that never meet, and 200 participants of each. A person's rate is
    # gamma with a variance of 0.65 + 0.3, so a level's mean has a variance of (0.95 + 0.1) / 200.
    base = cc.ContactMatrix([[10]], [1000])
    apart = cc.Attribute("x", 0.5, mixing=[[10, 0], [0, 10]], participants=400)
    totals = np.array([matrix.totals for matrix in cc.sample(base, apart, draws=600, seed=0)])
    assert np.log(totals[:, 0] / totals[:, 1]).std() == pytest.approx(np.sqrt(2.1 / 200), rel=0.1)


def test_participants_mean_the_same_in_all_by_level_and_by_stratum(base):
    by_stratum = pd.DataFrame({"b": [240, 50], "a": [60, 50]}, ["old", "young"])
    first, *others = (
        cc.sample(base, attribute(participants=n, **TABLES[1]), draws=3, seed=0).mean()
        for n in (400, {"b": 290, "a": 110}, by_stratum, by_stratum.stack(), [[50, 50], [60, 240]])
    )
    for other in others:
        close(other, first, 1e-6)


def test_sources_that_agree_give_narrower_intervals_than_one(base):
    agreeing = [MIXING.mul([1, factor], axis=0) for factor in (0.97, 1, 1.02, 1.04, 0.99)]
    differing = [MIXING.mul([1, factor], axis=0) for factor in (0.5, 1, 2, 1.5, 0.7)]
    one = activity_spread(base, mixing=MIXING, borrowed=True)
    assert (
        4 * activity_spread(base, mixing=agreeing) < one < activity_spread(base, mixing=differing)
    )


def test_the_spread_belongs_to_the_pattern_and_not_to_the_name():
    base = cc.ContactMatrix([[9, 12], [4, 15]], [100, 300], groups=["0-19", "20+"])
    known = cc.known_pattern("sex")
    copy = cc.ContactMatrix(known.to_numpy(), known.population, known.strata)

    def width(like):
        sex = cc.Attribute("sex", 0.5, levels=["female", "male"], like=like)
        low, high = cc.sample(base, sex, seed=0).interval(lambda m: m.collapse("age").totals)
        return (high - low).mean()

    assert width(known.regroup([0, 20])) < 0.6 * width(copy)


@pytest.mark.parametrize("evidence", TABLES)
def test_a_table_with_neither_keyword_is_said_to_be_exact(base, evidence):
    with warned("taken as exact", participants=..., borrowed=True):
        ensemble = cc.sample(base, attribute(**evidence), draws=2)
    assert f"the {next(iter(evidence))} table of 'x'" in ensemble.fixed


def test_keywords_with_nothing_to_vary_are_warned_of(base):
    with warned("change nothing"):
        cc.sample(base, attribute(borrowed=True), draws=2)


def test_an_ensemble_says_what_varied(base):
    job = cc.Attribute("job", 0.3, 0.2, activity=[1, 2])
    ensemble = cc.sample([base, 2 * base], attribute(mixing=MIXING, participants=500), job, draws=4)
    assert ensemble.varied == (
        "the base, among 2 matrices",
        "the mixing table of 'x' (as samples of 500 people do)",
        "the activity of 'x' within each level",
        "who meets whom, as far as the inputs leave it open",
    )
    assert ensemble.fixed[2:] == ("the homophily of 'job'", "the activity of 'job'")
    assert "Held fixed: the prevalence of 'x'" in repr(ensemble[:2])
    close([matrix.homophily("job") for matrix in ensemble], [0.2] * 4, 1e-7)
    cc.write_ensemble(ensemble, "draws.csv")
    for again in (cc.read_ensemble("draws.csv"), pickle.loads(pickle.dumps(ensemble))):
        assert (again.varied, again.fixed, again.damped) == (ensemble.varied, ensemble.fixed, 0)


def test_without_spread_uncertain_evidence_is_held_fixed(base):
    uncertain = attribute(borrowed=True, participants=50, **TABLES[1])
    ensemble = cc.sample(base, uncertain, draws=2, spread=0)
    close(ensemble[1], cc.stratify(base, uncertain), 1e-6)
    assert ensemble.varied == () and "the reported table of 'x'" in ensemble.fixed


def test_activity_that_was_halved_is_counted(base):
    # The range ends at 0.4686, and any activity that makes the groups less alike lowers that.
    ensemble = cc.sample(base, cc.Attribute("v", [0.9, 0.05], 0.468), draws=60, seed=0)
    assert 0.25 < ensemble.damped < 0.75
    assert f"halved or dropped in {ensemble.damped:.1%}" in repr(ensemble)


@pytest.mark.parametrize("bases", [1, 2])
def test_drawn_homophily_stays_within_the_range(base, bases):
    open_activity = cc.Attribute("v", [0.9, 0.05])
    with warned("out of reach"):
        ensemble = cc.sample(
            [base] * bases, open_activity, homophily=stats.uniform(0.4, 0.1), draws=50, seed=0
        )
    assert 0.46 < max(matrix.homophily("v") for matrix in ensemble) < 0.46863


def test_with_stated_activity_draws_lie_in_the_range_of_r(base):
    stated = attribute(homophily=0.5, activity=[1, 1])
    risk = {"susceptibility": {"x": {"b": 0.2}}}
    least, _, ceiling = cc.Model(base, stated).reproduction_range(1, 1, **risk)
    ensemble = cc.sample(base, stated, draws=50, seed=0)
    low, high = ensemble.interval(lambda m: cc.reproduction_number(m, 1, 1, **risk), level=1)
    assert least <= low < high <= ceiling


def test_a_homophily_that_cannot_move_is_said_to_be_fixed(base):
    ensemble = cc.sample(base, attribute(homophily=1, borrowed=True), draws=3, seed=0)
    close([matrix.homophily("x") for matrix in ensemble], [1, 1, 1], 1e-7)
    assert "the homophily of 'x'" in ensemble.fixed
    assert not any("homophily" in phrase for phrase in ensemble.varied)


def test_activity_that_is_stated_beside_a_mixing_is_said_to_be_fixed(base):
    stated = attribute(mixing=MIXING, activity=[[1, 2], [1, 1]], borrowed=True)
    assert "the activity of 'x' within each level" in cc.sample(base, stated, draws=1).fixed


def test_odds_can_be_drawn(base):
    ensemble = cc.sample(base, attribute(), homophily=[cc.Odds(1), cc.Odds(4)], draws=2, spread=0)
    close([matrix.homophily("x") for matrix in ensemble], [0, 0.569146], 1e-6)


def test_uncertain_evidence_does_not_depend_on_the_executor(base):
    uncertain = attribute(borrowed=True, participants=300, **TABLES[1])
    with ProcessPoolExecutor(2) as pool:
        elsewhere = cc.sample(base, uncertain, draws=110, seed=1, executor=pool)
    assert elsewhere == cc.sample(base, uncertain, draws=110, seed=1)


@pytest.mark.parametrize(
    ("participants", "message"),
    [
        (0, "above 0"),
        (-5, "above 0"),
        (float("nan"), "above 0"),
        (True, "must be a number"),
        ("many", "must be a number"),
        ([100, 0], "for 'b' is 0"),
        ([0.4, 0.6], "not shares"),
        ([1, 2, 3], "for each of the levels"),
        ({"a": 10, "c": 10}, "'c'|'b'"),
        ([[5, -1], [5, 9]], "for 'b' is -1"),
    ],
)
def test_bad_participants_are_refused(participants, message):
    with refused(message):
        attribute(mixing=MIXING, participants=participants)


def test_both_stored_versions_open():
    old, new = (cc.read_ensemble(Path(__file__).with_name(f"version_{k}.csv")) for k in (1, 2))
    assert old == new and old.varied == () and "does not say what varied" in repr(old)
    assert (new.varied, new.fixed, new.damped) == (("the activity of 'x'",), ("the base",), 0.25)


def test_the_command_line_takes_both_keywords(base, capsys):
    written("9,12\n4,15", "m.csv")
    MIXING.to_csv("mixing.csv")
    flags = "m.csv --population 100,300 --attribute x --prevalence 0.5,0.8 --levels a,b"
    flags += " --mixing mixing.csv --borrowed --sample-size b=90,a=30 --draws 3 --seed 1 -o d.csv"
    assert main(shlex.split(f"stratify {flags}")) == 0
    uncertain = attribute(mixing=MIXING, borrowed=True, participants=[30, 90])
    close(cc.read_ensemble("d.csv")[2], cc.sample(base, uncertain, draws=3, seed=1)[2])
    assert "as samples of 120" in " ".join(capsys.readouterr().out.split())


def test_advice_on_the_command_line_names_its_flags(capsys):
    written("9,12\n4,15", "m.csv")
    MIXING.T.to_csv("mixing.csv")
    flags = "m.csv --population 100,300 --attribute x --prevalence 0.5,0.8 --levels a,b"
    assert main(shlex.split(f"stratify {flags} --mixing mixing.csv --draws 2")) == 0
    advice = capsys.readouterr().err
    assert "--mixing-participants columns" in advice and "--sample-size" in advice
    assert "--borrowed" in advice and "=" not in advice


@pytest.mark.parametrize("kind", ["mixing", "like"])
def test_intervals_span_sources_that_differ_only_in_homophily(kind):
    base = cc.ContactMatrix([[10]], [10_000], groups=["0+"])
    sources = [cc.stratify(base, cc.Attribute("x", 0.5, h)) for h in np.linspace(0, 0.8, 8)]
    if kind == "mixing":
        sources = [source.collapse("age") for source in sources]
    ensemble = cc.sample(base, cc.Attribute("x", 0.5, **{kind: sources}), draws=100, seed=0)
    low, high = ensemble.interval(lambda matrix: matrix.homophily("x"))
    assert low < 0.1 and high > 0.65


def test_sources_may_be_tables_of_any_kind(base):
    other = MIXING + np.eye(2)
    expected = cc.stratify(base, attribute(mixing=[MIXING, other]))
    for table in (other.to_numpy().tolist(), other.to_dict("index"), sparse.csr_array(other)):
        close(cc.stratify(base, attribute(mixing=[table, MIXING])), expected)


def test_reported_sources_join_by_label(base):
    rows = pd.MultiIndex.from_product([base.strata, LEVELS])
    table = pd.DataFrame(REPORTED.reshape(4, 2), rows, base.strata)
    pooled = attribute(reported=[table, table.iloc[::-1, ::-1]])
    close(cc.stratify(base, pooled), cc.stratify(base, attribute(reported=table)))


def test_pooled_flows_leave_each_stratum_its_groups_total():
    school = cc.ContactMatrix([[10, 1], [1 / 3, 1]], [100, 300])
    people = [[50, 50], [60, 240]]
    years = [cc.mixing_from_flows([[0, n], [10, 0]], people) for n in (20, 40)]
    close(cc.stratify(school, attribute(mixing=years)).totals, [11, 11, 4 / 3, 4 / 3], 1e-6)


def test_one_table_for_all_settings_says_nothing_of_their_weights(base):
    parts = {"home": 0.2 * base, "work": 0.8 * base}
    shared = cc.stratify_settings(parts, attribute(mixing=MIXING))
    as_dicts = dict.fromkeys(parts, MIXING.to_dict("index"))
    close(cc.stratify_settings(parts, attribute(), mixing=as_dicts)["work"], shared["work"])
    close(sum(shared.values()), cc.stratify(base, attribute(mixing=MIXING)), 1e-6)


def test_a_warning_names_the_setting_that_it_is_about(base):
    skewed = pd.DataFrame([[18, 1], [5, 14.7]], LEVELS, LEVELS)
    with warned("^setting 'work': mixing of 'x'.*borrowed=True"):
        cc.stratify_settings(
            {"home": base, "work": base}, attribute(), mixing={"home": MIXING, "work": skewed}
        )


def test_an_empty_slice_has_no_mean(base):
    with refused("no draws"):
        cc.sample(base, attribute(), draws=1)[:0].mean()


@pytest.mark.parametrize("value", [0.4, cc.Odds(3)])
def test_borrowed_evidence_is_met_at_each_drawn_homophily(base, value):
    table = [[[12, 6], [6, 18]], [[8, 11], [3, 16]]]
    job = cc.Attribute("job", [0.5, 0.8], 0, reported=table, borrowed=True)
    (draw,) = cc.sample(base, job, homophily=[value], draws=1, spread=0)
    close(draw, cc.stratify(base, job.with_homophily(value)).to_numpy(), 1e-6)


def test_a_seed_gives_the_draw_that_release_1_2_gave(base):
    borrowed = attribute(borrowed=True, **TABLES[1])
    (draw,) = cc.sample(base, borrowed, draws=1, seed=1)
    close(draw.to_numpy()[0], [2.3942426, 2.4398632, 3.5904249, 4.3473859], 1e-6)
