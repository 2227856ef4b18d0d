import pickle

import pytest

import cvxcontact as cc
from cvxcontact._errors import held_warnings, located, warn
from cvxcontact._repairs import repair
from tests.helpers import advises, refused, warned

MESSAGE = "no labels: pass " + repair("groups", ["a", "b"]) + ", or " + repair("where", ...)


def test_a_message_reads_as_python():
    assert str(cc.InputError(MESSAGE)) == "no labels: pass groups=['a', 'b'], or where="


def test_an_error_keeps_its_repair_when_it_is_located_and_pickled():
    with refused("^x.csv: no labels", groups=["a", "b"]), located("x.csv"):
        raise pickle.loads(pickle.dumps(cc.InputError(MESSAGE)))


def test_a_warning_keeps_its_repair_while_it_is_held():
    with held_warnings() as held:
        warn(MESSAGE)
    with warned("no labels", groups=["a", "b"], where=...):
        warn(held[0])


@pytest.mark.parametrize("repairs", [{"groups": ["b", "a"]}, {"sheet": ...}])
def test_another_repair_is_told_apart(repairs):
    assert not advises(cc.InputError(MESSAGE), repairs)
