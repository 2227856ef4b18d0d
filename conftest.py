"""Set-up for the tests and for the examples in docstrings."""

import atexit
import os
import runpy
import shutil
import tempfile
from pathlib import Path

import matplotlib
import pandas
import pytest
from hypothesis import HealthCheck, settings
from matplotlib import pyplot
from threadpoolctl import threadpool_limits

import cvxcontact

matplotlib.use("Agg")
# The tests run in several processes, so each gets one thread, as does any process that it starts.
threadpool_limits(1)
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

pytest_plugins = ["pytester"]
LISTENER = Path(__file__).parent / "tests" / "caught" / "sitecustomize.py"
CAUGHT = Path(tempfile.mkdtemp()) / "bugs.log"
os.environ["CAUGHT_BUGS"] = str(CAUGHT)
os.environ["PYTHONPATH"] = os.pathsep.join(
    filter(None, [str(LISTENER.parent), os.environ.get("PYTHONPATH")])
)
runpy.run_path(str(LISTENER))
atexit.register(shutil.rmtree, CAUGHT.parent)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """Fail a test in which a reader took a bug of its own for a bad file, whatever it asserts."""
    try:
        return (yield)
    finally:
        if CAUGHT.exists():
            bugs = CAUGHT.read_text("utf-8")
            CAUGHT.unlink()
            pytest.fail(f"a reader caught a bug while {bugs}", pytrace=False)


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch, doctest_namespace):
    monkeypatch.chdir(tmp_path)
    doctest_namespace.update(cc=cvxcontact, pd=pandas, Path=Path)
    yield
    pyplot.close("all")


@pytest.fixture
def base():
    return cvxcontact.ContactMatrix([[9, 12], [4, 15]], [100, 300], groups=["young", "old"])


@pytest.fixture
def vaccinated():
    return cvxcontact.Attribute("vaccinated", [0.5, 0.8], homophily=0.5)


@pytest.fixture
def matrix(base, vaccinated):
    return cvxcontact.stratify(base, vaccinated)
