"""`mixing`, `reported` and `like`."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import cvxcontact as cc
from benchmarks.problems import base_matrix, own_ages
from tests.helpers import close, contacts_between, random_problem, refused, warned

PEOPLE, MIXING = np.array([[50, 50], [60, 240]]), [[12, 6], [3, 18]]
BETWEEN = np.array([[900, 1200], [1200, 4500]])
REPORTED = np.array([[[8, 10], [10, 14]], [[2, 11], [4.5, 16]]])
SEEDS = range(12)


def of(homophily=None, counts=PEOPLE, **evidence):
    return cc.Attribute.from_counts("x", counts, homophily, **evidence)


def reported_of(matrix):
    cube = contacts_between(matrix).sum(axis=3)
    return cube / np.maximum(matrix.population.to_numpy().reshape(*cube.shape[:2], 1), 1e-300)


def test_mixing_is_balanced_scaled_and_met(base):
    solution = cc.Model(base, of(mixing=MIXING)).solve()
    balanced = np.array([[1320, 765], [765, 5220]])
    close(contacts_between(solution.matrix).sum(axis=(0, 2)), balanced * 7800 / 8070, 1e-6)
    close(solution.matrix.collapse("x"), base.to_numpy())
    close(solution.matrix.to_numpy()[0], [8.003168, 2.064109, 5.026226, 4.599706], 1e-6)
    close(solution.adjustments.loc["mixing", "x"], [7800 / 8070, 105 / 8070])
    assert "'x': scaled by 0.9665, and 1.3% moved" in repr(solution)


def test_reported_alone_has_a_closed_form(base):
    made = PEOPLE[..., None] * REPORTED
    shares = made / made.sum(axis=1, keepdims=True)
    expected = np.einsum("ij,ivj,jwi->ivjw", BETWEEN, shares, shares)
    close(contacts_between(cc.stratify(base, of(reported=1.7 * REPORTED))), expected, 1e-7)


def test_reported_narrows_the_range():
    base = cc.ContactMatrix([[9, 1], [1, 9]], [100, 100])
    apart = of(counts=[[50, 50], [50, 50]], reported=[[[1, 1], [1, 0]], [[0, 1], [1, 1]]])
    low, high = cc.homophily_range(base, apart)
    close([low, high], cc.homophily_range(base, apart, method="bisection"), 1e-7)
    # The tenth of contacts between the groups must all join unlike people.
    close(high, 1 - 0.1 / (0.9 * 2 * 0.55 * 0.45 + 0.1 * (0.55**2 + 0.45**2)), 1e-8)
    with pytest.raises(cc.InfeasibleError, match="with this evidence it must lie between"):
        cc.stratify(base, apart.with_homophily(0.9))
    assert cc.stratify(base, apart.with_homophily(high)).homophily("x") == pytest.approx(high)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_results_own_evidence_reproduces_it(seed):
    base, shares = random_problem(seed)
    rng = np.random.default_rng(seed)
    size, width = shares.shape
    mixing = rng.uniform(1, 1.3, (width, width)) * (1 + np.eye(width)) * (base.population @ shares)
    first = cc.stratify(base, cc.Attribute("x", shares, mixing=mixing))
    close(cc.stratify(base, cc.Attribute("x", shares, mixing=first.collapse("age"))), first, 1e-7)
    table = rng.uniform(1, 2, (size, width, size))
    first = cc.stratify(base, cc.Attribute("x", shares, 0.3, reported=table))
    assert first.homophily("x") == pytest.approx(0.3)
    again = cc.Attribute("x", shares, first.homophily("x"), reported=reported_of(first))
    close(cc.stratify(base, again), first, 1e-7)


@pytest.mark.filterwarnings("ignore:.*(may be transposed|far from reciprocal)")
@pytest.mark.parametrize("seed", SEEDS)
def test_order_and_scale_change_nothing(seed):
    base, shares = random_problem(seed, levels=3)
    rng, levels = np.random.default_rng(seed), ["a", "b", "c"]
    mixing = pd.DataFrame(rng.uniform(1, 2, (3, 3)), levels, levels)
    rows = pd.MultiIndex.from_product([base.strata, levels])
    reported = pd.DataFrame(rng.uniform(1, 2, (len(rows), len(shares))), rows, base.strata)
    like = cc.stratify(base, cc.Attribute("x", shares, 0.2, levels=levels), objective="balance")

    def shuffled(table):
        return table.sample(frac=1, random_state=rng).sample(frac=1, axis=1, random_state=rng)

    def solve(base, **evidence):
        return cc.stratify(base, cc.Attribute("x", shares, levels=levels, **evidence)).to_numpy()

    larger = cc.ContactMatrix(base.to_numpy(), 1e4 * base.population)
    reordered = cc.ContactMatrix(shuffled(like.to_frame()), like.population)
    for name, one, other in (
        ("mixing", mixing, 37 * shuffled(mixing)),
        ("reported", reported, 0.01 * shuffled(reported)),
        ("like", like, [reordered]),
    ):
        close(solve(larger, **{name: other}), solve(base, **{name: one}), 1e-7)


@pytest.fixture
def source(base):
    rates = np.random.default_rng(1).lognormal(0, 0.4, (4, 4)) * (
        1 + np.kron(np.ones((2, 2)), np.eye(2))
    )
    strata = pd.MultiIndex.from_product([base.strata, [False, True]], names=["age", "x"])
    return cc.ContactMatrix(rates + rates.T, [1e9] * 4, strata)


@pytest.fixture
def evidence(request, source):
    return {
        "mixing": {"mixing": MIXING},
        "reported": {"reported": REPORTED, "homophily": 0.3},
        "both": {"mixing": MIXING, "reported": REPORTED},
        "like": {"like": source},
        "like and mixing": {"like": source, "mixing": MIXING},
    }[request.param]


EVERY_KIND = pytest.mark.parametrize(
    "evidence", ["mixing", "reported", "both", "like", "like and mixing"], indirect=True
)


@EVERY_KIND
@pytest.mark.parametrize("solver", ["CLARABEL", "OSQP"])
def test_the_fast_path_agrees_with_cvxpy_beside_further_attributes(base, evidence, solver):
    job = cc.Attribute("job", [[0.1, 0.2], [0.3, 0.5]], activity=[1, 2], given="x")
    model = cc.Model(base, of(**evidence), cc.Attribute("sex", [0.4, 0.5], 0.2), job)
    fast = model.solve()
    assert fast.solver == "newton"
    assert {"mixing", "reported"} & set(evidence) <= set(fast.residuals) & set(model.conditions)
    close(model.solve(solver=solver).matrix, fast.matrix, 1e-5)


@EVERY_KIND
@pytest.mark.parametrize("objective", ["entropy", "balance", "least-squares"])
def test_other_objectives_and_own_constraints_take_evidence(base, evidence, objective):
    model = cc.Model(base, of(**evidence))
    cell = model.contacts[0, 0]
    low, high = model.bounds(cell)
    found = model.solve(objective, constraints=[cell == 0.3 * low + 0.7 * high])
    assert found.matrix.to_numpy()[0, 0] == pytest.approx(0.3 * low + 0.7 * high)
    with refused("use the objective 'entropy'"):
        model.solve("specific-homophily")


def test_mixing_gives_way_to_reported_on_the_totals(base):
    both = cc.stratify(base, of(mixing=MIXING, reported=REPORTED))
    close(reported_of(both), REPORTED, 1e-7)
    (a, b), (c, d) = contacts_between(both).sum(axis=(0, 2))
    assert a * d / (b * c) == pytest.approx(1320 * 5220 / 765**2)


def test_entropy_is_measured_from_the_borrowed_pattern(base, source):
    model = cc.Model(base, of(like=source))
    seen = contacts_between(source)
    shares = seen.sum(axis=(2, 3)) / seen.sum(axis=(1, 2, 3))[:, None]
    ratio = seen / np.einsum("ij,iv,jw->ivjw", seen.sum(axis=(1, 3)), shares, shares)
    prior = cc.stratify(base, of()).to_numpy() * ratio.reshape(4, 4)
    goal = cp.sum(PEOPLE.ravel() @ cp.kl_div(model.contacts, prior))
    cp.Problem(cp.Minimize(goal), [c for cs in model.conditions.values() for c in cs]).solve(
        "CLARABEL"
    )
    expected = model.contacts.value
    close(model.solve().matrix, expected, 1e-3)
    assert model.solve().matrix.homophily("x") == pytest.approx(source.homophily("x"))


def test_a_small_source_lends_little_but_its_homophily(base, source):
    with pytest.warns(cc.ContactWarning, match="only 1.3e-05 contacts a day"):
        tiny = cc.ContactMatrix(1e-6 * source.to_numpy(), [1] * 4, source.strata)
    close(cc.stratify(base, of(like=tiny)), cc.stratify(base, of(source.homophily("x"))), 1e-4)


def test_a_pattern_carries_across_age_bands_and_spellings(source):
    strata = pd.MultiIndex.from_product([["0-19", "20+"], ["F", "M"]], names=["age", "gender"])
    source = cc.ContactMatrix(source.to_numpy(), source.population.to_numpy(), strata)
    sex = cc.Attribute("sex", 0.5, levels=["female", "male"], like=source)
    fine = cc.ContactMatrix(np.ones((3, 3)), [1, 1, 1], ["0-9", "10-19", "20+"])
    close(cc.stratify(fine, sex).regroup([0, 20]), cc.stratify(fine.regroup([0, 20]), sex), 1e-8)
    adults = cc.ContactMatrix(
        source.to_numpy(), [1e3] * 4, strata.set_levels(["10-39", "40+"], level=0)
    )
    with warned("nobody in '0-9'"):
        cc.stratify(fine, cc.Attribute("sex", 0.5, levels=["F", "M"], like=[adults]))


@pytest.mark.filterwarnings("ignore:contacts may be transposed")
@pytest.mark.filterwarnings("ignore:.*(sums to 1|far from reciprocal)")
def test_zero_cells_empty_strata_and_rounding_all_solve():
    base = cc.ContactMatrix([[9, 12], [4, 15]], [100, 300], groups=["young", "old"])
    counts = pd.DataFrame({"a": [50, 100], "b": [50, 140], "c": [0, 60], "d": [0, 0]}, base.strata)
    mixing = pd.DataFrame(np.diag([2.1, 2.0, 1.9]), [*"abc"], [*"abc"])
    pairs = contacts_between(cc.stratify(base, of(counts=counts, mixing=mixing))).sum(axis=(0, 2))
    assert np.count_nonzero(pairs) == 3
    rows = {("young", "a"): [8.33, 0], ("young", "b"): [4.17, 0]}
    rows |= {("old", "a"): [0, 14.29], ("old", "b"): [4.44, 10], ("old", "c"): [1.11, 20]}
    table = pd.DataFrame(rows, base.strata).T
    found = reported_of(cc.stratify(base, of(0.1, counts, reported=table)))
    close(found[0, :2, 1], [12 * 2 * 8.33 / 12.5, 12 * 2 * 4.17 / 12.5], 1e-7)
    assert found[1, 0, 0] == 0
    close(cc.ContactMatrix.from_reported(table, counts).to_numpy()[0], [6.25, 0])


def test_a_mixing_that_cannot_hold_names_its_levels_and_the_nearest():
    base = cc.ContactMatrix([[5, 10], [10, 5]], [100, 100], groups=["young", "old"])
    counts = pd.DataFrame({"pupil": [60, 0], "a": [20, 50], "b": [20, 50]}, base.strata)
    mixing = pd.DataFrame(
        [[9, 3, 3], [18 / 7, 6, 45 / 7], [18 / 7, 45 / 7, 6]], counts.columns, counts.columns
    )
    with pytest.raises(
        cc.InfeasibleError, match=r"mixing for 'x' at 'pupil'.*replaced by prop"
    ) as caught:
        cc.stratify(base, of(counts=counts, mixing=mixing), cc.Attribute("sex", 0.5, 0.1))
    result = cc.stratify(base, of(counts=counts, mixing=caught.value.nearest["x"]))
    # The pupils can have no more contacts with each other than the young have: 500.
    assert result.collapse("age").to_numpy()[0, 0] == pytest.approx(500 / 60, rel=2e-3)


def test_a_level_cannot_make_more_contacts_than_its_groups(base):
    attribute = of(counts=[[50, 50], [0, 300]], mixing=[[100, 7], [1, 10]])
    with pytest.raises(cc.InfeasibleError, match="mixing for 'x' at False cannot") as caught:
        cc.stratify(base, attribute, objective="balance")
    cc.stratify(base, of(counts=[[50, 50], [0, 300]], mixing=caught.value.nearest["x"]))


@pytest.mark.filterwarnings("ignore:.*may be transposed")
@pytest.mark.filterwarnings("ignore:.*(sums to 1|far from reciprocal)")
def test_many_levels_agree_with_cvxpy():
    mixing = np.random.default_rng(0).uniform(1, 2, (9, 9)) + np.eye(9)
    model = cc.Model(
        base_matrix(4),
        cc.Attribute("x", own_ages(4, 9) * 0.5 + 0.5 / 9, mixing=sparse.csr_array(mixing)),
    )
    close(model.solve().matrix, model.solve(solver="CLARABEL").matrix, 1e-6)


def test_each_setting_takes_its_own_evidence(base, source):
    settings = dict.fromkeys(("home", "work", "school", "other"), base)
    given = {"mixing": {"home": MIXING}, "reported": {"work": REPORTED}, "like": {"school": source}}
    found = cc.stratify_settings(settings, of(0.2), **given)
    expected = of(mixing=MIXING), of(0.2, reported=REPORTED), of(0.2, like=source), of(0.2)
    assert list(found.values()) == cc.stratify_many([(base, a) for a in expected], progress=False)


def test_flows_become_mixing_where_people_spend_the_day():
    flows = pd.DataFrame([[0, 20], [0, 0]], [1, 2], ["01", "02"])
    mixing = cc.mixing_from_flows(flows, {"02": 60, "01": 100}, day_share=0.5)
    close(mixing, [[0.925, 0.075], [0.125, 0.875]])
    thin = cc.mixing_from_flows(sparse.csr_array(flows.to_numpy()), [100, 60], day_share=0.5)
    close(thin.toarray(), mixing.to_numpy())
    with refused("more people from '01' than live there"):
        cc.mixing_from_flows(flows, [10, 60])


def test_a_transposed_mixing_is_warned_of(base):
    with warned("mixing of 'x' may be transposed"):
        cc.stratify(base, of(mixing=np.transpose(MIXING)))


def frame(values, rows, columns):
    return pd.DataFrame(values, pd.Index(rows), columns)


YOUNG_OLD = [("young", False), ("young", True), ("old", False), ("old", True)]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: of(0.2, mixing=MIXING), "both mixing and homophily"),
        (lambda: of(mixing=MIXING).with_homophily(0.1), "both mixing and homophily"),
        (lambda: of(reported=REPORTED, activity=[1, 2]), "both reported and activity"),
        (lambda: of(mixing=np.ones((3, 3))), "each of the 2 levels"),
        (lambda: of(mixing=[[1, -1], [1, 1]]), "from False to True is -1"),
        (lambda: of(mixing=frame(MIXING, ["no", True], ["no", True])), "unknown level.*'no'"),
        (lambda: of(mixing=frame([[1]], [True], [True])), "lacks contacts for the level False"),
        (lambda: of(counts=[[0, 5], [0, 5]], mixing=MIXING), "level False, which has no people"),
        (
            lambda: of(counts=[[0, 5], [0, 5]], reported=REPORTED),
            "level False, which has no people",
        ),
        (lambda: of(mixing=np.zeros((2, 2))), "has no contacts"),
        (lambda: of(reported=np.ones((3, 2, 3))), "3 groups, but the matrix has 2"),
        (
            lambda: of(reported=frame(np.ones((3, 2)), YOUNG_OLD[:3], ["young", "old"])),
            r"\('old', True\)",
        ),
        (lambda: of(reported=frame(np.ones((4, 2)), YOUNG_OLD, ["young", "aged"])), "'old'"),
        (lambda: of(like=cc.examples.running_example()[0]), "needs one called 'x'"),
        (lambda: of(like=[[1, 2], [3, 4]]), "must be a ContactMatrix"),
    ],
)
def test_bad_evidence_names_its_cause(base, make, message):
    with refused(message):
        cc.stratify(base, make())


def test_a_mixing_has_no_range(base):
    with refused("has a mixing, which fixes its homophily"):
        cc.homophily_range(base, of(mixing=MIXING))
    assert cc.homophily_range(base, of(mixing=MIXING), cc.Attribute("sex", 0.5), of="sex") == (
        -1,
        1,
    )


def test_flows_may_be_shares_of_each_regions_people():
    shares, people = np.array([[0.8, 0.2], [0.2, 0.8]]), [1e6, 1e6]
    close(cc.mixing_from_flows(shares, people), [[0.68, 0.32], [0.32, 0.68]])
    for unclear in (100 * shares, np.triu(shares, 1), 1 - np.eye(2)):
        with warned("flows is taken as head counts"):
            cc.mixing_from_flows(unclear, people)
    with warned("flows is taken as head counts"):
        cc.mixing_from_flows(shares)


@pytest.mark.filterwarnings("ignore:.*left out")
def test_totals_in_flows_and_participants_are_no_people():
    regions = ["a", "b", "Total"]
    flows = pd.DataFrame([[0, 20, 20], [10, 0, 10], [10, 20, 30]], regions, regions)
    people = pd.DataFrame([[60, 40], [40, 20], [100, 60]], ["0-19", "20+", "Total"], ["a", "b"])
    plain = cc.mixing_from_flows([[0, 20], [10, 0]], [100, 60])
    close(cc.mixing_from_flows(flows, people), plain.to_numpy())
    with warned("add up to 'Nation'"):
        cc.mixing_from_flows(flows.rename(index={"Total": "Nation"}, columns={"Total": "Nation"}))
    assert cc.Attribute("x", 0.5, 0.2, levels=["a", "b"], participants=people).participants == 160
