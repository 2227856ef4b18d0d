"""A bug in a reader reaches users as an InputError, but no test passes over one."""

import os
import subprocess
import sys
from pathlib import Path

from tests.helpers import ROOT, written

PLANTED = '''
"""
>>> with suppress(cc.InputError):
...     read_with_a_bug()
"""
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import pytest

import cvxcontact as cc


def read():
    Path("wide.csv").write_text("9,12\\n4,15")
    return cc.read_matrix("wide.csv", [100, 300])


def read_with_a_bug():
    with patch("cvxcontact._ingest.matrices.wide.find_table", side_effect=IndexError("planted")):
        read()


def test_that_expects_the_error():
    with pytest.raises(cc.InputError, match="its layout was not understood"):
        read_with_a_bug()


def test_that_swallows_the_error():
    with suppress(cc.InputError):
        read_with_a_bug()


def test_with_no_bug():
    assert read().totals.tolist() == [21, 19]
'''


def test_a_planted_bug_fails_each_test_and_doctest_that_meets_it(pytester, pytestconfig):
    conftest = pytestconfig.pluginmanager.get_plugin(str(ROOT / "conftest.py"))
    options = ["--doctest-modules", "--assert=plain", "--tb=no"]
    run = pytester.inline_run(
        pytester.makepyfile(test_planted=PLANTED), *options, plugins=[conftest]
    )
    passed, _, failed = run.listoutcomes()
    assert [report.head_line for report in passed] == ["test_with_no_bug"]
    assert ["IndexError: planted" in str(report.longrepr) for report in failed] == [True] * 3


def test_a_process_that_a_test_starts_writes_its_bugs_down_too(monkeypatch):
    monkeypatch.setenv("CAUGHT_BUGS", os.fspath(Path("bugs.log").resolve()))
    code = "import logging; logging.getLogger('cvxcontact.caught').debug('planted')"
    subprocess.run([sys.executable, written(code, "code.py")], check=True)
    assert Path("bugs.log").read_text() == "planted\n"
