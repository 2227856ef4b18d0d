"""What a release has promised. Add to public_api.txt, but never change or remove a line of it."""

import inspect
import re
from pathlib import Path

import cvxcontact as cc
from cvxcontact._cli.parser import build_parser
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
        made_by_us = name in ("Solution", "Epidemic") or issubclass(value, Exception)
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


def test_names_signatures_and_flags_are_as_promised():
    promised = Path(__file__).with_name("public_api.txt").read_text().splitlines()
    assert sorted(python_api() + flags()) == sorted(promised)


def test_the_reference_has_every_signature():
    page = (ROOT / "docs/api.md").read_text("utf-8")
    endings = [re.sub(r"^[A-Z]\w*(?=\.)", "", line) for line in python_api()]
    assert [ending for ending in endings if f"`{ending}`" not in page] == []


def test_the_manual_has_every_flag():
    page = (ROOT / "docs/command-line.md").read_text("utf-8")
    assert [line for line in flags() if not re.search(rf"`{line.split()[-1]}[` ]", page)] == []


def test_the_citation_has_this_version():
    assert f"\nversion: {cc.__version__}\n" in (ROOT / "CITATION.cff").read_text()
