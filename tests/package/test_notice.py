"""NOTICE gives the source and the terms of each data file."""

import re
import tomllib

from tests.helpers import ROOT

NOTICE = (ROOT / "NOTICE").read_text("utf-8")
ENTRIES = dict(re.findall(r"^(cvxcontact/\S+)\n((?:    .*\n)+)", NOTICE, re.M))
CODE = (".py", ".pyc", ".typed", ".html")
SHIPPED = {
    path.relative_to(ROOT).as_posix(): path
    for path in ROOT.glob("cvxcontact/**/*")
    if path.is_file() and path.suffix not in CODE and path.name[0] != "."
}


def test_each_data_file_is_listed_with_every_licence_that_it_names():
    assert len(SHIPPED) >= 3
    assert set(ENTRIES) == {*SHIPPED, "cvxcontact/examples.py"}
    for name, path in SHIPPED.items():
        licences = re.findall(r"(?:CC BY[A-Z-]* |GPL-)\d\.\d", path.read_text("utf-8", "replace"))
        entry = " ".join(ENTRIES[name].split())
        assert "Sources:" in entry
        assert {licence for licence in licences if licence not in entry} == set()


def test_the_metadata_names_it():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert "NOTICE" in project["license-files"]  # which puts it into the wheel and the sdist
