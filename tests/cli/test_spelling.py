"""The repairs in messages, as the shell and R spell them."""

import ast
import re
import shlex
from functools import cache

import pytest

from cvxcontact._cli import flags
from cvxcontact._cli.main import build_parser
from cvxcontact._repairs import Repair
from tests.helpers import ROOT

# Repairs for which the shell has no flag, and so says "(in Python)".
LEFT_TO_PYTHON = {"max_iterations", "stratify_factored", "mixing.units", "mixing.nearest"}
LEFT_TO_PYTHON |= {"balanced", "without"}  # of epidemics and constraints, which it lacks
LEFT_TO_PYTHON |= {"separate"}  # the shell sets it by --given, and is also told to pick a column
COMMANDS = build_parser()._subparsers._group_actions[0].choices


@cache
def repairs_in_the_source():
    """The function and the argument of each repair that names them by constants."""
    keys = set()
    for path in ROOT.glob("cvxcontact/**/*.py"):
        text = path.read_text("utf-8")
        for node in ast.walk(ast.parse(text)) if "_repairs" in text or "passing" in text else ():
            called = getattr(node.func, "id", "") if isinstance(node, ast.Call) else ""
            if called == "passing":
                keys |= {("", each.arg) for each in node.keywords if each.arg}
            elif called == "repair" and isinstance(node.args[0], ast.Constant):
                named = {each.arg: getattr(each.value, "value", "") for each in node.keywords}
                keys.add((named.get("function", ""), node.args[0].value))
    return keys - {("", "position")}


def spelt(argument, value=..., function="", command="stratify", prefix=""):
    repair = Repair(argument, value, function, argument)
    return flags.as_flags(repair, COMMANDS[command], prefix)


def is_real(advice, command):
    words = advice.strip("`").split()
    if words[0] == "cvxcontact":
        command, words = words[1], words[2:]
    elif not words[0].startswith("--"):
        return False
    return {x for x in words if x.startswith("--")} <= set(COMMANDS[command]._option_string_actions)


def test_every_repair_is_a_real_flag_or_is_left_to_python():
    lacking = {
        f"{function}.{argument}".lstrip(".")
        for function, argument in repairs_in_the_source()
        if not any(is_real(spelt(argument, ..., function, name), name) for name in COMMANDS)
    }
    assert len(repairs_in_the_source()) > 30
    assert lacking <= LEFT_TO_PYTHON


def test_neither_speller_knows_a_repair_that_no_message_has():
    table = (ROOT / "r/R/conditions.R").read_text("utf-8").partition("R_NAMES <- c(")[2]
    of_r = re.findall(r"^  ([\w.]+) =", table.partition("\n)\n")[0], re.M)
    used = {argument.rpartition(".")[2] for _, argument in repairs_in_the_source()}
    known = {*of_r, *flags._COMMANDS, *flags._OTHER_NAMES}
    assert of_r
    assert {key for key in known if key.rpartition(".")[2] not in used} == set()


@pytest.mark.parametrize(
    ("argument", "value", "prefix", "words"),
    [
        ("sheet", "New Zealand", "mixing-", ["--mixing-sheet", "New Zealand"]),
        ("where", {"it's": ["a b", 2]}, "", ["--where", "it's=a b", "--where", "it's=2"]),
        ("columns", {"day": []}, "survey-", ["--survey-columns", "day="]),
        ("columns", {"contact": ...}, "", ["--columns", "contact=NAME"]),
        ("missing", "-x", "population-", ["--population-missing=-x"]),
        ("groups", ["[0,5)", "5+"], "", ["--groups", "[0,5),5+"]),
        ("percent", False, "prevalence-", ["--shares"]),
        ("encoding", ..., "population-", ["--encoding", "NAME"]),
    ],
)
def test_a_value_survives_the_shell(argument, value, prefix, words):
    assert shlex.split(spelt(argument, value, prefix=prefix)) == words
    COMMANDS["stratify"].parse_args(words)


def test_a_flag_of_the_base_is_not_advised_for_another_file():
    assert spelt("sheet", prefix="activity-") == "sheet (in Python)"
    assert spelt("units", function="mixing") == "units (in Python)"
