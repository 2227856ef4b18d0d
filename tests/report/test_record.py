"""Every public operation extends the record, and the record stays small."""

import copy
import inspect
import pickle
import re

import numpy as np
import pandas as pd
import pytest

import cvxcontact as cc
from tests.helpers import written

# The types whose public methods and functions must hand a record on.
WITH_RECORD = (
    r"ContactMatrix|FactoredMatrix|Settings|Ensemble|Solution|ReproductionRange|ActivityFit|Drawn"
)


def kinds(result):
    """The kinds of all steps, with those of their inputs first."""

    def walk(steps):
        for step in steps:
            for used in step["inputs"]:
                yield from walk(used["steps"])
            yield step["kind"]

    return [kind for part in cc.report(result).to_dict()["parts"] for kind in walk(part["steps"])]


def example():
    return cc.examples.running_example()


def base():
    return example()[0]


def stratified():
    return cc.stratify(*example())


def factored():
    return cc.stratify_factored(*example())


def settings():
    return cc.Settings({"home": base()})


def ensemble():
    return cc.sample(*example(), draws=3, seed=1)


def survey():
    people = pd.DataFrame({"part_id": range(40), "part_age": 30, "job": ["a", "b"] * 20})
    ids = np.repeat(range(40), [4, 2] * 20)
    met = pd.DataFrame({"part_id": ids, "cnt_age": 30, "cnt_job": list("aaabbb") * 20})
    return cc.Survey(people, met)


def read_back(write, read, result, name):
    write(result, name)
    return read(name)


def extremes():
    found = cc.Model(*example()).reproduction_range(0.01, 0.1)
    return {"least": found.least_matrix, "found": found.found_matrix}


SOLVED = ["built_in", "built_in", "stratified"]
REPORTED = [[[8, 10], [10, 14]], [[2, 11], [4.5, 16]]]
OPERATIONS = {
    "ContactMatrix.from_reported": (
        lambda: cc.ContactMatrix.from_reported(REPORTED, [[50, 50], [60, 240]]),
        ["given", "given", "pooled"],
    ),
    "ContactMatrix.balanced": (lambda: base().balanced(), ["built_in", "balanced"]),
    "ContactMatrix.collapse": (lambda: stratified().collapse("age"), [*SOLVED, "collapsed"]),
    "ContactMatrix.regroup": (
        lambda: stratified().regroup({"all": ["young", "old"]}),
        [*SOLVED, "regrouped"],
    ),
    "ContactMatrix.reweight": (
        lambda: base().reweight([1, 1]),
        ["built_in", "given", "reweighted"],
    ),
    "ContactMatrix.scaled": (lambda: base().scaled([1, 4]), ["built_in", "scaled"]),
    "ContactMatrix.drop_empty": (lambda: base().drop_empty(), ["built_in", "dropped_empty"]),
    "ContactMatrix.__add__": (lambda: stratified() + stratified(), [*SOLVED, *SOLVED, "summed"]),
    "ContactMatrix.__radd__": (lambda: sum([base()] * 3), ["built_in"] * 3 + ["summed"]),
    "ContactMatrix.__mul__": (lambda: base() * 2, ["built_in", "scaled"]),
    "ContactMatrix.__rmul__": (lambda: np.float64(2) * base(), ["built_in", "scaled"]),
    "ContactMatrix.__sub__": (lambda: base() - base(), ["built_in"] * 2 + ["subtracted"]),
    "ContactMatrix.scaled_between": (
        lambda: base().scaled_between({}, {}, 2),
        ["built_in", "scaled_between"],
    ),
    "Settings.total": (
        lambda: (settings() | {"work": base()}).total({"work": 0.5}),
        ["built_in", "in_setting", "built_in", "in_setting", "scaled", "summed"],
    ),
    "Settings.regroup": (
        lambda: settings().regroup({"all": ["young", "old"]}),
        ["built_in", "regrouped"],
    ),
    "Settings.balanced": (lambda: settings().balanced(), ["built_in", "balanced"]),
    "Settings.copy": (lambda: settings().copy(), ["built_in"]),
    "Settings.__or__": (lambda: settings() | {"work": base()}, ["built_in"] * 2),
    "FactoredMatrix.collapse": (lambda: factored().collapse("age"), [*SOLVED, "collapsed"]),
    "FactoredMatrix.to_matrix": (lambda: factored().to_matrix(), SOLVED),
    "Ensemble.__getitem__": (lambda: {"one": ensemble()[1], "of": ensemble()[1:][0]}, SOLVED * 2),
    "Ensemble.mean": (lambda: ensemble().mean(), [*SOLVED, "averaged"]),
    "Model.solve": (lambda: cc.Model(*example()).solve("balance"), SOLVED),
    "Model.reproduction_range": (extremes, SOLVED * 2),
    "Survey.matrix": (
        lambda: survey().where(job="a").resample(1).matrix([0]),
        ["surveyed", "narrowed", "resampled", "tabulated"],
    ),
    "stratify": (stratified, SOLVED),
    "stratify_factored": (factored, SOLVED),
    "stratify_many": (lambda: cc.stratify_many([example()], progress=False)[0], SOLVED),
    "stratify_settings": (
        lambda: cc.stratify_settings({"home": base()}, example()[1]),
        [*SOLVED, "in_setting"],
    ),
    "sample": (ensemble, SOLVED),
    "fit_activity": (
        lambda: cc.fit_activity(*example(), [0.3, 0.2]),
        ["built_in", "built_in", "given", "built_in", "activity_fitted", "stratified"],
    ),
    "read_matrix": (lambda: read_back(cc.write_matrix, cc.read_matrix, base(), "a.csv"), ["read"]),
    "read_factored": (
        lambda: read_back(cc.write_factored, cc.read_factored, factored(), "a.npz"),
        ["read"],
    ),
    "read_ensemble": (
        lambda: read_back(cc.write_ensemble, cc.read_ensemble, ensemble(), "a.csv"),
        ["read"],
    ),
    "country": (lambda: cc.country("Italy"), ["built_in"] * 2),
    "country_settings": (lambda: cc.country_settings("Italy"), ["built_in"] * 8),
    "country_by_sex": (lambda: cc.country_by_sex("Italy"), ["built_in"] * 4 + ["stratified"]),
    "known_pattern": (lambda: cc.known_pattern("sex"), ["built_in"]),
    "examples.running_example": (base, ["built_in"]),
    "examples.united_states": (lambda: cc.examples.united_states()[0], ["built_in"]),
}


def public_functions():
    for name in cc.__all__:
        value = getattr(cc, name)
        if inspect.isfunction(value):
            yield name, value
        elif inspect.ismodule(value):
            yield from ((f"{name}.{x}", getattr(value, x)) for x in value.__all__)
        else:
            for member, method in inspect.getmembers(value, inspect.isroutine):
                if not member.startswith("_") or member.endswith("__"):
                    yield f"{name}.{member}", method


def test_every_public_operation_that_returns_a_result_is_tried_below():
    returning = {
        name
        for name, function in public_functions()
        if re.search(WITH_RECORD, str(getattr(function, "__annotations__", {}).get("return")))
    }
    assert returning == set(OPERATIONS)


@pytest.mark.parametrize("name", OPERATIONS)
def test_an_operation_extends_the_record(name):
    operation, expected = OPERATIONS[name]
    assert kinds(operation()) == expected


def test_the_tables_of_an_attribute_keep_their_origin():
    written("age,prevalence\nyoung,0.5\nold,0.8\n", "shares.csv")
    shares = cc.read_prevalence("shares.csv")
    assert kinds(cc.stratify(base(), cc.Attribute("x", shares, 0.1)))[1] == "read"
    assert kinds(cc.stratify(base(), cc.Attribute("x", shares / 2, 0.1)))[1:3] == ["read", "edited"]
    job = survey().attribute([0], "job", {"0+": {"a": 5, "b": 5}})
    from_diaries = ["surveyed", "tabulated"]
    expected = [*from_diaries, "given", *from_diaries, "stratified"]
    assert kinds(cc.stratify(survey().matrix([0]), job)) == expected


@pytest.mark.parametrize("make", [stratified, factored, ensemble])
def test_the_record_survives_pickling_and_copying(make):
    result = make()
    for twin in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert cc.report(twin).to_dict() == cc.report(result).to_dict()


def test_the_record_survives_dask():
    from distributed import Client, LocalCluster  # slow to import

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with LocalCluster(n_workers=1, processes=False, **local) as cluster, Client(cluster) as client:
        (result,) = cc.stratify_many([example()], executor=client.get_executor(), progress=False)
    assert kinds(result) == SOLVED


def test_the_record_changes_neither_equality_nor_a_file():
    by_hand = cc.ContactMatrix([[9, 12], [4, 15]], [100, 300], ["young", "old"])
    assert by_hand == base()
    assert hash(by_hand) == hash(base())
    cc.write_matrix(by_hand, "a.csv")
    cc.write_matrix(base(), "b.csv")
    assert pd.read_csv("a.csv").equals(pd.read_csv("b.csv"))


def test_the_source_survives_stratifying_and_summing():
    parts = [cc.country_by_sex("Italy", setting) for setting in ("home", "other")]
    assert (parts[0] + parts[1]).collapse("sex").source.startswith("Prem et al. 2021; POLYMOD")


def test_ten_thousand_steps_leave_a_small_record_that_counts_them():
    matrix = cc.examples.united_states()[0]
    for _ in range(10_000):
        matrix = 1.0 * matrix
    assert len(pickle.dumps(matrix)) < 10_000
    content = cc.report(matrix).to_dict()
    steps = content["parts"][0]["steps"]
    assert steps[0]["kind"] == "built_in"
    assert sum(step["figures"].get("steps", 1) for step in steps) == 10_001
    assert "prem2017" in content["bibtex"]


@pytest.mark.parametrize(
    "step",
    [
        lambda matrix, other: 0.5 * (matrix + matrix),
        lambda matrix, other: matrix + other,
        lambda matrix, other: other + matrix,
    ],
)
def test_sums_in_a_loop_leave_a_small_record_and_a_short_paragraph(step):
    matrix = other = base()
    for _ in range(500):
        matrix = step(matrix, other)
    assert len(pickle.dumps(matrix)) < 10_000
    assert len(cc.report(matrix).methods) < 1500
