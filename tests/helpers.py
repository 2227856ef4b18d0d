"""Small things that many tests need."""

import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import cvxcontact as cc
from benchmarks import independent
from cvxcontact._repairs import Repair, message_of, pieces_of

ROOT = Path(__file__).parent.parent
OBJECTIVES = ["entropy", "specific-homophily", "balance", "least-squares"]
SOLVERS = ["CLARABEL", "OSQP"]


def close(actual, expected, tolerance=1e-9):
    np.testing.assert_allclose(np.asarray(actual, float), expected, rtol=0, atol=tolerance)


def repairs_of(message):
    return [piece for piece in pieces_of(message) if isinstance(piece, Repair)]


def advises(said, repairs):
    """Whether an error or a warning has each of these repairs. `...` stands for any value."""
    found = repairs_of(message_of(said))
    return all(
        any(each.argument == name and (value is ... or each.value == value) for each in found)
        for name, value in repairs.items()
    )


@contextmanager
def refused(cause, **repairs):
    """An `InputError` that names the cause, and advises each keyword with its value."""
    with pytest.raises(cc.InputError, match=cause) as caught:
        yield
    assert advises(caught.value, repairs), repairs_of(message_of(caught.value))


@contextmanager
def warned(cause, **repairs):
    """The same for a `ContactWarning`."""
    with pytest.warns(cc.ContactWarning, match=cause) as caught:
        yield caught
    assert any(advises(each.message, repairs) for each in caught)


def written(text, name="file.csv", encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    return name


def random_problem(seed, groups=None, levels=None):
    """A reciprocal base, and groups x levels shares."""
    rng = np.random.default_rng(seed)
    groups, levels = groups or rng.integers(2, 6), levels or rng.integers(2, 5)
    people, rates = rng.uniform(50, 500, groups), rng.lognormal(0, 1, (groups, groups))
    contacts = (rates + rates.T) * people / people.sum()
    labels = [f"group {i}" for i in range(groups)]
    return cc.ContactMatrix(contacts, people, labels), rng.dirichlet([2] * levels, groups)


def assert_meaningful(result, base, shares, homophily):
    found = independent.residuals(result, base.to_numpy(), base.population, shares, homophily)
    assert not independent.faults(found), found


def contacts_between(matrix):
    """All contacts, with an array axis for each axis of the participant, then of the contact."""
    shape = [len(matrix.strata.unique(axis)) for axis in matrix.axes]
    return (matrix.population.to_numpy()[:, None] * matrix.to_numpy()).reshape(shape * 2)


def run_r(code):
    """What R prints. Without R the test is skipped, except in CI."""
    if not shutil.which("Rscript") and not os.environ.get("CI"):
        pytest.skip("R is not installed")
    done = subprocess.run(["Rscript", written(code, "code.R")], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout
