"""The command line: its commands and flags, and errors and warnings as plain lines."""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial
from typing import get_args

import cvxcontact as cc

from .. import __version__
from .._errors import held_warnings
from .._io.data.countries import SETTINGS
from .._model.objectives import OBJECTIVES
from .._surveys.diaries.ages import AgeRanges
from . import commands
from .call import call
from .flags import Flags, advising_flags, flags_in

AddFlag = Callable[..., object]
Command = Callable[[Flags], None]
_YES_OR_NO = argparse.BooleanOptionalAction  # a flag, and the same with --no-

_EXAMPLES = """examples:
  cvxcontact stratify contacts.csv --population people.csv \\
      --attribute vaccinated --prevalence coverage.csv --homophily 0.5 -o out.csv
  cvxcontact stratify --country Kenya --attribute sex --homophily 0.15 \\
      --attribute job --prevalence 0.2 --activity 1,3 -o out.csv
"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line. Returns 0, or 1 after an error; bad usage exits with 2."""
    flags = flags_in(build_parser().parse_args(arguments))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console may not know every label
    failure, status = None, 0
    with held_warnings() as held:
        try:
            commands.check_targets(flags)
            # The reply of `call` is for other languages, which spell its repairs themselves.
            with nullcontext() if "folder" in flags else advising_flags(flags["parser"]):
                flags["run"](flags)
            sys.stdout.flush()
        except (cc.ContactError, ImportError) as error:
            failure, status = str(error), 1
        except MemoryError:
            failure, status = "out of memory: use fewer strata, or a smaller file", 1
        except KeyboardInterrupt:
            status = 130
        except BrokenPipeError:  # as under `| head`; Python would complain again at exit
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    for message in dict.fromkeys(held):
        print(f"warning: {message}", file=sys.stderr)
    if failure:
        print(f"error: {failure}", file=sys.stderr)
    return status


class _OfAttribute(argparse.Action):
    """A flag that belongs to the `--attribute` before it."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        value: object,
        flag: str | None = None,
    ) -> None:
        attributes = vars(namespace).setdefault("attributes", [{}])
        if self.dest == "attribute" and "attribute" in attributes[-1]:
            attributes.append({})
        if self.nargs == 1:  # may be repeated
            value = attributes[-1].get(self.dest, []) + value
        elif self.dest in attributes[-1]:
            parser.error(f"{flag} is given twice for one attribute: start another with --attribute")
        attributes[-1][self.dest] = value if self.nargs != 0 else flag == self.option_strings[0]


def _of_attribute(add: AddFlag, flag: str, action: object = "store", **options: object) -> None:
    """Add a flag with one of argparse's actions, but for the `--attribute` before it."""
    nargs = {"store": None, "store_true": 0, "append": 1, _YES_OR_NO: 0}[action]
    flags = [flag, f"--no-{flag[2:]}"] if action is _YES_OR_NO else [flag]
    add(*flags, action=_OfAttribute, nargs=nargs, **options)


def build_parser() -> argparse.ArgumentParser:
    """The parser of the whole command line."""
    parser = argparse.ArgumentParser(
        prog="cvxcontact",
        description="Stratify a contact matrix by attributes with homophily.",
        allow_abbrev=False,  # an abbreviation that works today would break with the next new flag
    )
    parser.add_argument("--version", action="version", version=f"cvxcontact {__version__}")
    choices = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, run: Command, text: str, epilog: str = "") -> argparse.ArgumentParser:
        each = choices.add_parser(
            name,
            help=text,
            description=text,
            epilog=epilog,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
            argument_default=argparse.SUPPRESS,
        )
        each.set_defaults(parser=each, run=run)
        return each

    example = command("example", commands.example, "solve the paper's US example")
    example.add_argument("--homophily", type=float, default=0.5, metavar="H", help="default: 0.5")
    _add_solving(example)
    stratify = command("stratify", commands.stratify, "split a matrix by attributes", _EXAMPLES)
    reach = command("range", commands.find_range, "find the range of feasible homophily")
    for each in (stratify, reach):
        _add_matrix(each)
        _add_attributes(each)
    _add_solving(stratify)
    add = stratify.add_argument_group("uncertainty").add_argument
    add("--draws", type=int, metavar="N", help="draw an ensemble of so many matrices")
    add("--seed", type=int, metavar="N", help="of the draws")
    add("--spread", type=float, metavar="S", help="of what the inputs leave open (default: 1)")
    text = "draw the base matrix too, or confirm that it is held fixed"
    add("--vary-base", action=_YES_OR_NO, help=text)
    text = "draw the homophily of the --attribute before it evenly"
    _of_attribute(add, "--homophily-between", metavar="LOW,HIGH", help=text)
    reach.add_argument("--of", metavar="NAME", help="the attribute (default: the first)")
    reach.add_argument("--method", choices=["lp", "bisection"], default="lp")
    check = command("check", commands.check, "show how a file is read, and what a matrix is like")
    _add_matrix(check)
    text = "the base axes, for homophily (default: the first)"
    check.add_argument("--given", metavar="A,B,...", help=text)
    add = check.add_argument_group("other files").add_argument
    kinds = ["matrix", "population", "prevalence", "reported"]
    add("--as", dest="kind", choices=kinds, help="what the file is (default: by its layout)")
    add("--total", type=float, metavar="N", help="the file's people in all, as a check")
    _add_by_group(add, "", "the file")
    add("--prevalence", metavar="FILE", help="a prevalence file to check as well")
    _add_prevalence(add)
    _add_plot(check.add_argument)
    _add_survey(command("survey", commands.survey, "measure a matrix and homophily from diaries"))
    add = command("known", commands.known, "list measured homophily, with sources").add_argument
    for name in ("attribute", "setting", "place"):
        add(f"--{name}", metavar="NAME", help=f"keep only this {name}")
    add("--csv", action="store_true", help="print the table as CSV")
    add = command("call", call, "answer a request from another language, such as R").add_argument
    add("folder", help="holds request.json, and gets reply.json and numbers.bin")
    return parser


def _side(text: str) -> str:
    if text not in ("rows", "columns"):
        raise argparse.ArgumentTypeError(
            f"choose rows or columns, not {text!r}; for a number of participants, use --sample-size"
        )
    return text


def _add_survey(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("path", help="a folder or zip as on socialcontactdata.org, or the file of participants")
    add("contacts", nargs="?", help="the file of contacts")
    _add_diaries(add, "")
    add("--reported", action="store_true", help="tabulate by the participant's level alone")
    add("--population", metavar="FILE", help="people by age (default: the participants)")
    add("--draws", type=int, default=200, metavar="N", help="of the bootstrap (default: 200)")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add("--encoding", metavar="NAME", help="of text files, such as cp1252")
    _add_picking(add, "population-")
    _add_output(parser)


def _add_diaries(add: AddFlag, prefix: str) -> None:
    for name, value, text in (
        ("ages", "A,B,...", "lower bounds of the age groups, such as 0,18,65"),
        ("by", "NAME", "an attribute such as gender, or its two columns as A,B"),
        ("setting", "NAME", "home, work, school or other (default: all)"),
        ("sheet", "NAME", "the sheet or R object of the participants"),
        ("contacts-sheet", "NAME", "the sheet or R object of the contacts"),
    ):
        add(f"--{prefix}{name}", metavar=value, help=text)
    for name, value, text in (
        ("weights", "NAME", "a column, weekday or population"),
        ("where", "COLUMN=VALUE", "keep these participants, days or contacts"),
        ("columns", "ROLE=NAME", "name a column of the survey"),
        ("missing", "WORD", "the survey's word for unknown, or COLUMN=CODE"),
        ("places", "LABEL=SETTING", "sort a place into home, work, school or other"),
    ):
        add(f"--{prefix}{name}", action="append", metavar=value, help=text)
    text = "where a contact with a range of ages counts (default: midpoint)"
    add(f"--{prefix}age-ranges", choices=get_args(AgeRanges), help=text)


def _add_matrix(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the base matrix").add_argument
    add("matrix", nargs="?", help="a file of text, sheets, arrays or tables")
    add("--population", metavar="FILE", help="people by group, or by group and level")
    add("--country", metavar="NAME", help="a built-in matrix and population, in place of files")
    add("--setting", choices=list(SETTINGS), help="of --country (default: all)")
    add("--year", type=int, help="of the population of --country (default: 2020)")
    add("--participants", type=_side, metavar="{rows,columns}", help="who reported the contacts")
    add("--groups", metavar="A,B,...", help="labels, in place of the matrix's own if it has any")
    add("--axis", metavar="NAME", help="what the groups are (default: as in the file, or age)")
    add("--regroup", metavar="A,B,...", help="new age bands, such as 0,18,65")
    add("--units", choices=["mean", "per-capita", "total"], help="of a cell (default: mean)")
    add("--fill-missing", action="store_true", help="fill missing cells by reciprocity")
    add = parser.add_argument_group("reading files").add_argument
    for prefix in ("", "population-"):
        _add_picking(add, prefix)
    add("--encoding", metavar="NAME", help="of text files, such as cp1252")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")


def _add_picking(add: AddFlag, prefix: str) -> None:
    of, repeated = f"the {prefix[:-1] or 'matrix'} file", partial(add, action="append")
    add(f"--{prefix}sheet", metavar="NAME", help=f"the sheet or R object in {of}")
    repeated(f"--{prefix}where", metavar="COLUMN=VALUE", help=f"keep these rows of {of}")
    repeated(f"--{prefix}columns", metavar="ROLE=NAME", help=f"name a column of {of}")
    repeated(f"--{prefix}missing", metavar="WORD", help=f"what {of} writes for unknown")
    if prefix in ("population-", "prevalence-"):
        add(f"--{prefix}groups", metavar="A,B,...", help=f"labels for the groups of {of}")
        _add_by_group(add, prefix, of)
    if prefix == "population-":
        add("--population-total", type=float, metavar="N", help="the people in all, as a check")


def _add_by_group(add: AddFlag, prefix: str, of: str) -> None:
    add(f"--{prefix}sum-over", action="append", metavar="COLUMN", help=f"add up regions in {of}")
    text = f"whether a lone age in {of} runs on to the next, and the last has no end"
    add(f"--{prefix}open-ended", action=_YES_OR_NO, help=text)


def _add_prevalence(add: AddFlag) -> None:
    switch = partial(add, action="store_true")
    switch("--percent", help="the prevalence is in percent")
    switch("--shares", help="the prevalence is in shares, whatever its header says")
    switch("--cap", help="take a prevalence over 100%% as 100%%")
    add("--uncovered", metavar="P", help="the prevalence at ages that its file lacks")
    _add_picking(add, "prevalence-")


def _add_attributes(parser: argparse.ArgumentParser) -> None:
    def group(title: str) -> AddFlag:
        return partial(_of_attribute, parser.add_argument_group(title).add_argument)

    add = group("attributes (each flag belongs to the --attribute before it)")
    for flag, value, text in (
        ("attribute", "NAME", "start an attribute"),
        ("prevalence", "P", "a number, one for each group as P,P,..., or a file"),
        ("counts", "FILE", "head counts with a column per level, in place of --prevalence"),
        ("levels", "A,B,...", "labels of the levels (default: False,True), or some of a file's"),
        ("homophily", "H", "from -1 to 1, or 'neutral'"),
        ("odds", "K", "like people meet K times as often, in place of --homophily"),
        ("activity", "K", "relative contacts by level, as 1,3 or A=1,B=3, or a file"),
        ("given", "NAME", "an earlier attribute on which the prevalence depends"),
    ):
        add(f"--{flag}", metavar=value, help=text)
    for form, value in (("group", "GROUP=H"), ("level", "LEVEL=H"), ("pair", "A:B=H")):
        add(f"--homophily-by-{form}", "append", metavar=value, help=f"repeat for each {form}")
    _add_prevalence(add)

    add = group("evidence (also of the --attribute before it)")
    add("--mixing", metavar="FILE", help="mean contacts between the levels")
    add("--mixing-participants", choices=["rows", "columns"], help="in that file")
    add("--flows", metavar="FILE", help="commuters from each row's region to each column's")
    add("--day-share", metavar="S", help="of contacts, made where people commute to")
    add("--reported", metavar="FILE", help="contacts of each group and level with each group")
    add("--like", "append", metavar="SOURCE", help="a matrix to borrow from, polymod or globalmix")
    add("--borrowed", "store_true", help="the evidence is from another place or time")
    text = "the participants behind the evidence: in all, by level as A=300,B=80, or a file"
    add("--sample-size", metavar="N", help=text)
    for prefix in ("mixing-", "reported-"):
        _add_picking(add, prefix)

    add = group("diaries (also of the --attribute before it)")
    add("--survey", metavar="PATH", help="a folder, a zip, or the file of participants")
    add("--survey-contacts", metavar="FILE", help="the file of contacts")
    _add_diaries(add, "survey-")


def _add_solving(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("solving").add_argument
    add("--objective", choices=OBJECTIVES, default="entropy", help="default: entropy")
    add("--solver", metavar="NAME", help="a CVXPY solver, such as CLARABEL or OSQP")
    _add_output(parser)


def _add_output(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("writing").add_argument
    add("-o", "--output", metavar="FILE", help="a .csv or .xlsx file (default: print the matrix)")
    add("--layout", choices=["long", "wide"], help="default: long for .csv, wide for .xlsx")
    text = "how it was made: .md, .json, .html, .bib"
    add("--report", action="append", metavar="FILE", help=text)
    _add_plot(add)


def _add_plot(add: AddFlag) -> None:
    add("--plot", metavar="FILE", help="draw the matrix to a .png, .pdf or .svg file")
    add("--log", action="store_true", help="colour the plot on a log scale")
