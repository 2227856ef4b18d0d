"""What each command does and prints."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress

from .. import examples
from .._errors import InputError, SolveError, each_warning_once
from .._matrices.attribute import Attribute
from .._matrices.matrix import ContactMatrix
from .._model.homophily_range import homophily_range
from .._model.infeasibility.conflict import range_text
from .._model.model import Model
from .._uncertainty.sampling import sample
from .flag_values import numbers_in
from .inputs import read_inputs
from .outputs import check_targets, write_outputs, written_lines

_QUICK_RANGE = 256  # strata: past this the range would take far longer than the solve


def example(options: Namespace) -> None:
    """Solve the paper's US example."""
    check_targets(options)
    print("The United States in four age groups, by ethnicity (Kadelka 2023)\n")
    base, ethnicity = examples.united_states(options.homophily)
    _solve(base, [ethnicity], options)


def stratify(options: Namespace) -> None:
    """Solve the user's problem."""
    check_targets(options)
    drawn = any("homophily_between" in flags for flags in options.attributes or [])
    if options.draws is None and (drawn or (options.seed, options.spread) != (None, None)):
        raise InputError("--seed, --spread and --homophily-between need --draws: add it")
    with each_warning_once():
        (_solve if options.draws is None else _draw)(*read_inputs(options), options)


def find_range(options: Namespace) -> None:
    """Print the two ends of the range."""
    base, attributes = read_inputs(options)
    ends = homophily_range(base, *attributes, of=options.of, method=options.method)
    print(_range_line(options.of or attributes[0].name, ends))


def _solve(base: ContactMatrix, attributes: Sequence[Attribute], options: Namespace) -> None:
    solution = Model(base, *attributes).solve(options.objective, solver=options.solver)
    report = [str(solution)] if options.output else [str(solution.matrix), "", str(solution)]
    for attribute in attributes:
        if isinstance(attribute.homophily, float) and len(solution.matrix.strata) <= _QUICK_RANGE:
            with suppress(SolveError):  # the matrix is checked, and does not depend on the range
                ends = homophily_range(base, *attributes, of=attribute.name)
                report.append(_range_line(attribute.name, ends))
    write_outputs(solution.matrix, options)
    print("\n".join(report + written_lines(options)))


def _draw(base: ContactMatrix, attributes: Sequence[Attribute], options: Namespace) -> None:
    if options.objective != "entropy" or options.solver or options.layout == "wide":
        raise InputError("--draws takes no other --objective, --solver or --layout: leave it out")
    homophily = {}
    for attribute, flags in zip(attributes, options.attributes or [{}], strict=True):
        if "homophily_between" in flags:
            from scipy.stats import uniform  # slow to import

            ends = numbers_in(flags["homophily_between"]) or []
            if len(ends) != 2 or not ends[0] < ends[1] or {"homophily", "odds"} & set(flags):
                raise InputError(
                    "--homophily-between takes LOW,HIGH in place of --homophily or --odds"
                )
            homophily[attribute.name] = uniform(ends[0], ends[1] - ends[0])
    how = {"draws": options.draws, "seed": options.seed, "spread": options.spread}
    ensemble = sample(base, *attributes, homophily=homophily, **how)
    write_outputs(ensemble, options)
    print(ensemble, *written_lines(options), sep="\n")


def _range_line(name: str, ends: tuple[float, float]) -> str:
    return f"Feasible homophily of {name!r}: {range_text(*ends).replace('and', 'to')}"
