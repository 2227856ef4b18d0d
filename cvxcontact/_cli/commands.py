"""What each command does and prints, but for `check` and `call`."""

from __future__ import annotations

import sys
import textwrap
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import pandas as pd

from .. import examples
from .._errors import InputError, SolveError, each_warning_once
from .._ingest.cells.source import checked_path
from .._io.data.known import known_homophily
from .._io.writing import text_suffix, write_text
from .._labels.labels import find_all
from .._matrices.attribute import Attribute
from .._matrices.matrix import ContactMatrix
from .._model.homophily_range import homophily_range
from .._model.infeasibility.diagnosis import range_text
from .._model.model import Model
from .._uncertainty.sampling import sample
from .diaries import ages_in, one_or_list, survey_in
from .flag_values import Flags, numbers_in, refuse_any
from .inputs import population_in, read_inputs
from .outputs import write_outputs

_QUICK_RANGE = 256  # strata: past this the range would take far longer than the solve
_OF_SAMPLE = ("draws", "seed", "spread", "vary_base")
_NEED_AGES = ("by", "setting", "reported", "output", "plot", "report", "weights", "population")


def example(flags: Flags) -> None:
    """Solve the paper's US example."""
    print("The United States in four age groups, by ethnicity (Kadelka 2023)\n")
    base, ethnicity = examples.united_states(flags["homophily"])
    _solve(base, [ethnicity], flags)


@each_warning_once()
def stratify(flags: Flags) -> None:
    """Solve the user's problem."""
    if "draws" in flags:
        flags = {"attributes": [], **flags}  # the base alone can be drawn
        _draw(*read_inputs(flags), flags)
    else:
        given = set(flags).union(*flags.get("attributes", []))
        refuse_any(given, (*_OF_SAMPLE, "homophily_between"), "is for draws: add --draws N")
        _solve(*read_inputs(flags), flags)


def find_range(flags: Flags) -> None:
    """Print the two ends of the range."""
    base, attributes = read_inputs(flags)
    ends = homophily_range(base, *attributes, of=flags.get("of"), method=flags["method"])
    print(_range_line(flags.get("of", attributes[0].name), ends))


def _solve(base: ContactMatrix, attributes: Sequence[Attribute], flags: Flags) -> None:
    solution = Model(base, *attributes).solve(flags["objective"], solver=flags.get("solver"))
    report = [str(solution)] if "output" in flags else [str(solution.matrix), "", str(solution)]
    for attribute in attributes:
        if isinstance(attribute.homophily, float) and len(solution.matrix.strata) <= _QUICK_RANGE:
            with suppress(SolveError):  # the matrix is checked, and does not depend on the range
                ends = homophily_range(base, *attributes, of=attribute.name)
                report.append(_range_line(attribute.name, ends))
    print(*report, *write_outputs(solution.matrix, flags), sep="\n")


def _draw(base: ContactMatrix, attributes: Sequence[Attribute], flags: Flags) -> None:
    if flags["objective"] != "entropy" or "solver" in flags or flags.get("layout") == "wide":
        raise InputError("--draws takes no other --objective, --solver or --layout: leave it out")
    homophily = {}
    for attribute, own in zip(attributes, flags["attributes"], strict=True):
        if "homophily_between" in own:
            from scipy.stats import uniform  # slow to import

            ends = numbers_in(own["homophily_between"]) or []
            if len(ends) != 2 or not ends[0] < ends[1] or {"homophily", "odds"} & set(own):
                raise InputError(
                    "--homophily-between takes LOW,HIGH in place of --homophily or --odds"
                )
            homophily[attribute.name] = uniform(ends[0], ends[1] - ends[0])
    how = {name: flags[name] for name in _OF_SAMPLE if name in flags}
    ensemble = sample(base, *attributes, homophily=homophily or None, **how)
    print(ensemble, *write_outputs(ensemble, flags), sep="\n")


def _range_line(name: str, ends: tuple[float, float]) -> str:
    return f"Feasible homophily of {name!r}: {range_text(*ends).replace('and', 'to')}"


def survey(flags: Flags) -> None:
    """Print what a survey holds, and any table that is asked for."""
    diaries = survey_in(flags["path"], flags)
    if "ages" not in flags:
        refuse_any(flags, _NEED_AGES, "needs age groups: give their lower bounds with --ages")
        print(diaries)
        return
    ages = ages_in(flags["ages"])
    how: dict[str, Any] = {name: flags.get(name) for name in ("setting", "weights")}
    how["population"] = population_in(flags)
    how["by"] = one_or_list(flags["by"]) if "by" in flags else None
    if "reported" in flags:
        print(diaries, _reported(diaries.reported(ages, **how), flags), sep="\n\n")
        return
    matrix = diaries.matrix(ages, **how)
    parts = [str(diaries)] if "output" in flags else [str(diaries), str(matrix)]
    if "by" in flags:
        table = diaries.homophily(ages, **how, draws=flags["draws"], seed=flags["seed"])
        parts.append(f"Homophily of {matrix.axes[1]!r}, with a 95% interval\n{table.round(3)}")
    print(*parts, *write_outputs(matrix, flags), sep="\n\n")


def _reported(table: pd.DataFrame, flags: Flags) -> str:
    refuse_any(flags, ("plot", "report"), "is for matrices, and --reported makes none: drop one")
    if "output" not in flags:
        return str(table.round(3).to_string())
    if text_suffix(target := checked_path(flags["output"]))[0] not in (".csv", ".tsv"):
        raise InputError(f"cannot write a reported table to {target}: end the name in .csv")
    flat = table.reset_index().astype(object)
    flat[flat.isna()] = "NA"
    write_text([list(flat.columns), *flat.to_numpy().tolist()], target, False, "use fewer levels")
    return f"Wrote {flags['output']}"


def known(flags: Flags) -> None:
    """Print the measured values of homophily."""
    table = known_homophily()
    for name in ("attribute", "setting", "place"):
        if name in flags:
            labels = pd.Index(table[name].unique())
            table = table[table[name] == labels[find_all([flags[name]], labels, name)[0]]]
    if "csv" in flags:
        table.to_csv(sys.stdout, index=False, lineterminator="\n")
        return
    for (source, note), rows in table.groupby(["source", "note"], sort=False):
        shown = rows.drop(columns=["source", "note"]).dropna(axis=1, how="all")
        print(textwrap.fill(f"{source}: {note}", 100), shown.to_string(index=False), "", sep="\n")
