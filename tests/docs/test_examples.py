"""Runs the manual. The blocks of a page run in order, in one folder and one namespace.

python    is run. What it prints must match the `text` block after it, if there is one.
console   holds `$ commands`, each followed by its output if that is to be compared.
csv NAME  is written to the file NAME, or compared with it if an example has written it.
r         is run after the other blocks, in one session that can load the R package. One that
          loads another package is run only where that is installed.
sh        holds set-up and benchmark commands, which .ci/run covers.
"""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w*) ?([^\n]*)\n(.*?)^```$(?:\n+```text\n(.*?)^```$)?", re.M | re.S)
SET_UP = r"make [a-z-]+|pip install .*|python (-m benchmarks|scripts/).*|bash \.ci/run"
SET_UP += "|cvxcontact example|pytest -n auto|R CMD INSTALL r"


def assert_shows(printed, shown):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.OutputChecker().check_output(shown, printed, flags), f"{shown}\nbut:\n{printed}"


def output_of(command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    run = subprocess.run(
        command,
        env={**os.environ, "PATH": path},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert bool(run.returncode) == run.stdout.startswith("error: "), run.stdout
    return run.stdout


def run_in_r(blocks):
    if not (shutil.which("Rscript") or os.environ.get("CI")):
        pytest.skip("the examples in R need Rscript; all others passed")
    Path("library").mkdir()
    output_of(["R", "CMD", "INSTALL", "--no-docs", "--library=library", ROOT / "r"])
    installed = output_of(["Rscript", "-e", "cat('cvxcontact', .packages(all.available = TRUE))"])
    loaded = re.compile(r"^library\((\w+)\)", re.M)
    blocks = [each for each in blocks if set(loaded.findall(each[0])) <= set(installed.split())]
    script = 'cat("\\f")\n'.join(code for code, _ in blocks)
    Path("example.R").write_text(f'.libPaths("library")\n{script}', encoding="utf-8")
    outputs = output_of(["Rscript", "example.R"]).split("\f")
    for printed, (_, shown) in zip(outputs, blocks, strict=True):
        assert_shows(printed, shown)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_example_runs_and_prints_what_the_page_shows(page, capsys):
    namespace, r_blocks = {"__name__": "__main__"}, []
    for kind, name, code, shown in BLOCK.findall(page.read_text(encoding="utf-8")):
        if kind == "python":
            exec(compile(code, page.name, "exec"), namespace)
            assert_shows(capsys.readouterr().out, shown)
        elif kind == "console":
            for command, output in re.findall(
                r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", code, re.M
            ):
                assert_shows(output_of(["bash", "-c", command]), output or "...")
        elif kind == "csv" and Path(name).exists():
            assert_shows(Path(name).read_text(encoding="utf-8-sig"), code)
        elif kind == "csv":
            Path(name).write_text(code, encoding="utf-8")
        elif kind == "r":
            r_blocks.append((code, shown))
        elif kind == "sh":
            for line in code.splitlines():
                assert re.fullmatch(SET_UP, line.split("#")[0].strip()), f"nothing runs {line!r}"
        else:
            assert kind == "", f"nothing runs a block of {kind}"
    if r_blocks:
        run_in_r(r_blocks)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_code_fits_the_sites_column():
    lines = []
    for page in PAGES:
        for kind, _, code, _ in BLOCK.findall(page.read_text("utf-8")):
            if kind in ("python", "r", "sh"):
                lines += code.splitlines()
            elif kind == "console":
                lines += "".join(re.findall(r"^\$ (?:.*\\\n)*.*\n", code, re.M)).splitlines()
    for source in ROOT.glob("cvxcontact/**/*.py"):
        lines += re.findall(r"^ *((?:>>>|\.\.\.) .*)", source.read_text("utf-8"), re.M)
    assert len(lines) > 300
    assert [line for line in lines if len(line) > 79] == []
