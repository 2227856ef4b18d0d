"""What the releases have promised.

`public_api.txt` has a line for each name, signature and flag of a release. Add to it, but never
change or remove a line.
"""

import inspect
import re
from functools import cached_property, reduce
from pathlib import Path

import pytest

import cvxcontact as cc
from cvxcontact._cli.main import build_parser
from tests.helpers import ROOT


def signature(function):
    """The arguments and their defaults, without annotations or `self`."""
    kept = [
        parameter.replace(annotation=parameter.empty)
        for name, parameter in inspect.signature(function).parameters.items()
        if name != "self"
    ]
    return str(inspect.Signature(kept)).replace("'", '"')


def described(name, value):
    if inspect.ismodule(value):
        for member in value.__all__:
            yield from described(f"{name}.{member}", getattr(value, member))
    elif inspect.isclass(value):
        made_by_us = name in (
            "Solution",
            "Epidemic",
            "Reading",
            "Report",
            "Ensemble",
            "ReproductionRange",
            "FactoredMatrix",
            "Stratifier",
            "ActivityFit",
            "Plan",
            "RestrictionPlan",
        ) or issubclass(value, Exception)
        yield name if made_by_us else name + signature(value)
        ours = [base for base in value.__mro__ if base.__module__.startswith("cvxcontact")]
        members = {m for base in ours for m in [*vars(base), *inspect.get_annotations(base)]}
        for member in sorted(m for m in members if not m.startswith("_")):
            yield from described(f"{name}.{member}", getattr(value, member, None))
    else:
        yield name + signature(value) if callable(value) else name


def python_api():
    return [line for name in cc.__all__ for line in described(name, getattr(cc, name))]


def flags():
    commands = build_parser()._subparsers._group_actions[0].choices
    return [
        f"cvxcontact {name} {flag}"
        for name, parser in commands.items()
        for flag in sorted(parser._option_string_actions)
        if flag not in ("-h", "--help")
    ]


PROMISED = Path(__file__).with_name("public_api.txt").read_text().splitlines()


def breaks(old, new):
    """How a call that the old signature took could fail, or mean something else, under the new."""
    before, after = (list(each.parameters.values()) for each in (old, new))
    for position, was in enumerate(before):
        now = new.parameters.get(was.name)
        if now is None:
            yield f"{was.name} is gone"
        elif was.default is not was.empty and was.default != now.default:
            yield f"{was.name} has another default"
        elif was.kind is not was.KEYWORD_ONLY and (now.kind, after.index(now)) != (
            was.kind,
            position,
        ):
            yield f"{was.name} has moved"
    for now in after:
        optional = now.default is not now.empty or now.kind in (now.VAR_POSITIONAL, now.VAR_KEYWORD)
        if now.name not in old.parameters and not optional:
            yield f"{now.name} is needed"


def parsed(arguments):
    return inspect.signature(eval(f"lambda {arguments[1:-1]}: None"))


@pytest.mark.parametrize(
    ("new", "fault"),
    [
        ("(a, b=1, d=2, *, c=None, e=3)", None),
        ("(a, b=1, c=None)", None),
        ("(a, b=1)", "c is gone"),
        ("(a, b=2, *, c=None)", "b has another default"),
        ("(a, d=2, b=1, *, c=None)", "b has moved"),
        ("(a, b=1, *, c=None, e)", "e is needed"),
    ],
)
def test_a_break_is_told_from_an_addition(new, fault):
    assert next(breaks(parsed("(a, b=1, *, c=None)"), parsed(new)), None) == fault


def test_every_call_that_a_release_took_still_binds():
    names = {line.partition("(")[0] for line in python_api() + flags()}
    for name, bracket, rest in (line.partition("(") for line in PROMISED):
        assert name in names
        if bracket:
            now = signature(reduce(getattr, name.split("."), cc))
            assert not list(breaks(parsed(bracket + rest), parsed(now))), name


def test_nothing_is_public_by_accident():
    promised = {line.partition("(")[0] for line in PROMISED}
    assert {line.partition("(")[0] for line in python_api() + flags()} <= promised


def test_the_reference_has_every_name():
    page = (ROOT / "docs/api.md").read_text("utf-8")
    names = {line.partition("(")[0] for line in python_api()}
    wholes = {name for name in names if not re.match(r"[A-Z]\w*\.", name)}
    assert [name for name in wholes if f"`{name}`" not in page] == []


def test_every_member_is_explained_by_its_docstring_or_by_its_class():
    members = re.findall(r"^([A-Z]\w*)\.(\w+)", "\n".join(python_api()), re.M)
    unexplained = []
    for kind, name in members:
        member = getattr(getattr(cc, kind), name, None)
        has_its_own = callable(member) or isinstance(member, property | cached_property)
        if has_its_own and inspect.getdoc(member):
            continue
        if not re.search(rf"\b{name}\b", getattr(cc, kind).__doc__):
            unexplained.append(f"{kind}.{name}")
    assert unexplained == []


def test_the_manual_has_every_flag():
    page = (ROOT / "docs/command-line.md").read_text("utf-8")
    assert [line for line in flags() if not re.search(rf"`{line.split()[-1]}[` ]", page)] == []


def test_the_citation_has_this_version():
    assert f"\nversion: {cc.__version__}\n" in (ROOT / "CITATION.cff").read_text()
