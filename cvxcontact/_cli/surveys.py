"""The commands `survey` and `known`."""

from __future__ import annotations

import sys
import textwrap
from argparse import Namespace
from typing import Any

import pandas as pd

from .._common.errors import InputError, each_warning_once
from .._data.known import known_homophily
from .._files.cells.source import checked_path
from .._files.output.text import text_suffix, write_text
from .._parsing.labels import find_all
from .._surveys.folders import read_survey
from .flag_values import items_in, numbers_in, pair_in, where_in
from .inputs import population_in
from .outputs import check_targets, write_outputs, written_lines


def survey(options: Namespace) -> None:
    """Print what a survey holds, and any table that is asked for."""
    check_targets(options)
    columns = dict(pair_in(item, "--columns") for item in options.columns or [])
    named: dict[str, Any] = {role: _one_or_list(name) for role, name in columns.items()}
    if "days" in named:
        named["days"] = (numbers_in(columns["days"]) or [named["days"]])[0]
    sheets = {"sheet": options.sheet, "contacts_sheet": options.contacts_sheet}
    found = read_survey(
        options.path, options.contacts, columns=named, encoding=options.encoding, **sheets
    )
    found = found.where(**where_in(options.where, "--where"))
    if not options.ages:
        for flag in ("by", "setting", "reported", "output", "plot", "weights", "population"):
            if vars(options)[flag]:
                raise InputError(f"--{flag} needs age groups: give their lower bounds with --ages")
        print(found)
        return
    ages, by = (
        numbers_in(options.ages) or items_in(options.ages),
        options.by and _one_or_list(options.by),
    )
    how = {
        "setting": options.setting,
        "population": population_in(options),
        "weights": options.weights,
    }
    parts = [str(found)]
    with each_warning_once():
        if options.reported:
            parts += _reported(found.reported(ages, by, **how), options)
        else:
            matrix = found.matrix(ages, by, **how)
            parts += [] if options.output else [str(matrix)]
            if by:
                table = found.homophily(ages, by, **how, draws=options.draws, seed=options.seed)
                parts.append(
                    f"Homophily of {matrix.axes[1]!r}, with a 95% interval\n{table.round(3)}"
                )
            write_outputs(matrix, options)
    print("\n\n".join(parts + written_lines(options)))


def _one_or_list(text: str) -> Any:
    return items_in(text) if "," in text else text


def _reported(table: pd.DataFrame, options: Namespace) -> list[str]:
    if options.plot:
        raise InputError("--plot draws matrices, and --reported makes none: leave one out")
    if not options.output:
        return [table.round(3).to_string()]
    if text_suffix(target := checked_path(options.output))[0] not in (".csv", ".tsv"):
        raise InputError(f"cannot write a reported table to {target}: end the name in .csv")
    flat = table.reset_index().astype(object).fillna("NA")
    write_text([list(flat.columns), *flat.to_numpy().tolist()], target, False, "use fewer levels")
    return []


def known(options: Namespace) -> None:
    """Print the measured values of homophily."""
    table = known_homophily()
    for name in ("attribute", "setting", "place"):
        if wanted := vars(options)[name]:
            labels = pd.Index(table[name].unique())
            table = table[table[name] == labels[find_all([wanted], labels, name)[0]]]
    if options.csv:
        table.to_csv(sys.stdout, index=False, lineterminator="\n")
        return
    for (source, note), rows in table.groupby(["source", "note"], sort=False):
        shown = rows.drop(columns=["source", "note"]).dropna(axis=1, how="all")
        print(textwrap.fill(f"{source}: {note}", 100), shown.to_string(index=False), "", sep="\n")
