"""The commands `survey` and `known`."""

from __future__ import annotations

import sys
import textwrap
from argparse import Namespace

import pandas as pd

from .._errors import InputError, each_warning_once
from .._ingest.cells.source import checked_path
from .._io.data.known import known_homophily
from .._io.write_text import text_suffix, write_text
from .._labels.labels import find_all
from .inputs import population_in
from .outputs import check_targets, write_outputs, written_lines
from .survey_flags import ages_in, one_or_list, survey_in

_NEED_AGES = ("by", "setting", "reported", "output", "plot", "report", "weights", "population")


def survey(options: Namespace) -> None:
    """Print what a survey holds, and any table that is asked for."""
    check_targets(options)
    diaries = survey_in(options.path, options, options.encoding)
    if not options.ages:
        for flag in _NEED_AGES:
            if vars(options)[flag]:
                raise InputError(f"--{flag} needs age groups: give their lower bounds with --ages")
        print(diaries)
        return
    ages, by = ages_in(options.ages), options.by and one_or_list(options.by)
    shared = {
        "setting": options.setting,
        "population": population_in(options),
        "weights": options.weights,
    }
    parts = [str(diaries)]
    with each_warning_once():
        if options.reported:
            parts += _reported(diaries.reported(ages, by, **shared), options)
        else:
            matrix = diaries.matrix(ages, by, **shared)
            if not options.output:
                parts.append(str(matrix))
            if by:
                table = diaries.homophily(
                    ages, by, **shared, draws=options.draws, seed=options.seed
                )
                parts.append(
                    f"Homophily of {matrix.axes[1]!r}, with a 95% interval\n{table.round(3)}"
                )
            write_outputs(matrix, options)
    print("\n\n".join(parts + written_lines(options)))


def _reported(table: pd.DataFrame, options: Namespace) -> list[str]:
    if options.plot:
        raise InputError("--plot draws matrices, and --reported makes none: leave one out")
    if options.report:
        raise InputError("--report is on matrices, and --reported makes none: leave one out")
    if not options.output:
        return [table.round(3).to_string()]
    if text_suffix(target := checked_path(options.output))[0] not in (".csv", ".tsv"):
        raise InputError(f"cannot write a reported table to {target}: end the name in .csv")
    flat = table.reset_index().astype(object)
    flat[flat.isna()] = "NA"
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
