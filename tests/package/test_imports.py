import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name

from tests.helpers import ROOT

LAYERS = [
    {"_lazy", "_progress", "_repairs", "_version"},
    {"_errors"},
    {"_arrays", "_display"},
    {"_labels", "_solvers"},
    {"_ingest"},
    {"_matrices"},
    {"_model", "examples"},
    {"_io"},
    {"_epidemics"},
    {"_surveys", "_uncertainty"},
    {"_decisions"},
    {"_report"},
    {"plot"},
    {"__init__"},
    {"_cli"},
    {"__main__"},
]
HEIGHT = {name: height for height, layer in enumerate(LAYERS) for name in layer}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for path in ROOT.glob("cvxcontact/**/*.py")
}


def imports_of(module):
    """The package's own modules that a module imports, wherever in it the import stands."""
    for node in ast.walk(ast.parse(MODULES[module].read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            for alias in node.names:
                options = f"{source}.{alias.name}", source, f"{source}.__init__"
                yield next(option for option in options if option in MODULES)


GRAPH = {module: set(imports_of(module)) for module in MODULES}


def test_a_folder_imports_only_from_below():
    pairs = {(a.split(".")[1], b.split(".")[1]) for a in GRAPH for b in GRAPH[a]}
    assert ("_model", "_solvers") in pairs
    assert {(a, b) for a, b in pairs if a != b and HEIGHT[a] <= HEIGHT[b]} == set()


def test_no_modules_import_each_other():
    assert set(TopologicalSorter(GRAPH).static_order()) == set(MODULES)  # raises on a cycle


def test_plots_are_listed_but_load_matplotlib_only_on_first_use():
    script = """
import sys, cvxcontact as cc
cc.report(cc.stratify(*cc.examples.running_example())).to_markdown()
assert "plot" in dir(cc) and not hasattr(cc, "plots") and "matplotlib" not in sys.modules
from cvxcontact import *
assert plot is cc.plot and callable(plot.matrix)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_default_solve_and_the_help_load_neither_cvxpy_nor_matplotlib():
    code = """
import sys, cvxcontact as cc
from cvxcontact._cli.main import build_parser
build_parser().format_help()
cc.stratify(*cc.examples.running_example())
print(sorted({"cvxpy", "matplotlib", "jax", "pandas"} & set(sys.modules)))
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT)
    assert run.stdout == "['pandas']\n", run.stderr
