import json
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import cvxcontact as cc
from cvxcontact._model.solving import by_factors
from tests import reference
from tests.helpers import assert_meaningful, close, random_problem, refused, warned, written

STORED = Path(__file__).parent.parent / "io" / "version_1" / "factored.npz"


def ring(levels, people):
    """Mixing from flows to the next region and no other."""
    flows = sparse.csr_array((0.2 * people, (np.arange(levels), np.roll(np.arange(levels), 1))))
    return cc.mixing_from_flows(flows, people)


def problem(seed, kind, levels=30):
    base, _ = random_problem(seed)
    shares = np.random.default_rng(seed).dirichlet([20] * levels, len(base.strata))
    mixing = ring(levels, base.population.to_numpy() @ shares)
    inputs = {
        "neutral": {},
        "h": {"homophily": 0.6, "activity": np.arange(levels) + 20},
        "zero": {"homophily": 0},
        "negative": {"homophily": -1},
        "sparse": {"mixing": mixing},
        "dense": {"mixing": mixing.toarray() + 0.001 * base.population.to_numpy() @ shares / 100},
    }
    return base, cc.Attribute("region", shares, **inputs[kind])


def test_the_running_example_gives_the_reference(base, vaccinated):
    matrix = cc.stratify_factored(base, vaccinated).to_matrix()
    close(matrix, reference.SOLVES["running_example", 0.5, "entropy"][1], 1e-6)
    assert_meaningful(matrix, base, [[0.5, 0.5], [0.2, 0.8]], 0.5)


@pytest.mark.parametrize("kind", ["neutral", "zero", "h", "negative", "sparse", "dense"])
@pytest.mark.parametrize("seed", range(3))
def test_every_view_agrees_with_the_full_matrix(seed, kind):
    factored, full = (solve(*problem(seed, kind)) for solve in (cc.stratify_factored, cc.stratify))
    close(factored.to_matrix(), full.to_numpy(), 1e-7)
    assert factored.strata.equals(full.strata)
    close(factored.totals, full.totals, 1e-7)
    for axis in full.axes:
        close(factored.collapse(axis), full.collapse(axis).to_numpy(), 1e-7)
    close(factored.block(2, 1), full.to_numpy()[2::30, 1::30], 1e-7)
    values = np.random.default_rng(seed).random(len(full.strata))
    close(factored.to_operator() @ values, full.to_numpy() @ values, 1e-7)
    close(factored.to_operator().T @ values, values @ full.to_numpy(), 1e-7)
    cc.write_factored(factored, "m.npz")
    assert cc.read_factored("m.npz").to_matrix() == factored.to_matrix()


@pytest.mark.parametrize("levels", [5, 250])
def test_epidemics_take_both_kinds(levels):
    factored = cc.stratify_factored(*problem(0, "sparse", levels))
    full, how = (
        factored.to_matrix(),
        {"immune": {"region": {0: 0.9}}, "susceptibility": {"group 1": 0.5}},
    )
    rows = np.where(full.strata.get_level_values("age") == "group 1", 0.5, 1)
    at_risk = np.where(full.strata.get_level_values("region") == 0, 0.1, 1)
    rates = (rows * at_risk)[:, None] * full.to_numpy()
    for matrix in (factored, full):
        close(cc.reproduction_number(matrix, 1, 1, **how), np.linalg.eigvals(rates).real.max())
        size = cc.final_size(matrix, 1, 1, **how).to_numpy()
        close(size, at_risk * -np.expm1(-rows * (full.to_numpy() @ size)))
        assert size.min() > 0
    close(cc.simulate_sir(factored, 1, 1, **how).summary()["attack_rate"], size, 1e-3)


def test_a_large_matrix_that_is_not_reciprocal_has_its_eigenvalue():
    contacts = np.random.default_rng(0).dirichlet(np.ones(700), 700) * 7
    with warned("far from reciprocal"):
        close(cc.reproduction_number(cc.ContactMatrix(contacts, np.ones(700)), 1, 1), 7, 1e-6)


def test_the_refusal_points_to_the_factors_which_are_never_formed():
    base, attribute = problem(0, "sparse", 3000)
    with refused("use stratify_factored"):
        cc.stratify(base, attribute)
    matrix = cc.stratify_factored(base, attribute)
    close(matrix.collapse("region"), base.to_numpy(), 1e-7)
    with refused("use block, collapse or to_operator"):
        matrix.to_matrix()
    titles = [ax.get_title() for ax in cc.plot.matrix(matrix).figure.axes]
    assert {"By age, over every region", "By region, in runs of 20, over every age"} <= set(titles)


def test_a_stall_is_no_proof_of_infeasibility(base):
    with pytest.raises(cc.SolveError, match="stalled"):
        cc.stratify_factored(base, cc.Attribute("v", [0.9, 0.05], 0.9))


@pytest.mark.parametrize("kind", ["h", "zero", "sparse", "dense"])
def test_the_check_catches_a_wrong_factor(monkeypatch, kind):
    scale = by_factors.scaling.scale

    def spoilt(*arguments):
        found = scale(*arguments)
        found[1][0, 0] *= 1.001
        return found

    monkeypatch.setattr(by_factors.scaling, "scale", spoilt)
    with pytest.raises(
        cc.SolveError, match=r"totals is off.*pattern is off.*(homophily|mixing) is"
    ):
        cc.stratify_factored(*problem(0, kind))


def test_other_evidence_is_refused(base, matrix):
    with refused("use stratify"):
        cc.stratify_factored(base, cc.Attribute("vaccinated", 0.5, like=matrix))


def test_the_stored_file_opens():
    close(cc.read_factored(STORED).to_matrix(), [[7.5, 2.5], [2.5, 7.5]])


def test_a_damaged_or_later_file_is_refused():
    arrays = dict(np.load(STORED))
    header = json.loads(arrays["header"].tobytes()) | {"version": 2}
    np.savez(
        "later.npz", **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)}
    )
    np.savez("pickled.npz", **arrays | {"people": arrays["people"].astype(object)})
    np.savez("short.npz", **arrays | {"people": arrays["people"][:, :1]})
    for name, message in {
        "later.npz": "upgrade",
        "pickled.npz": "not a readable",
        "short.npz": "do not fit",
        written("1,2"): "no .npz archive",
    }.items():
        with refused(message):
            cc.read_factored(name)
