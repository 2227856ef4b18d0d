"""The feasible range of homophily."""

from __future__ import annotations

from .._errors import InputError, SolveError, located, unknown
from .._matrices.attribute import Attribute, tables_of
from .._matrices.matrix import ContactMatrix
from .._progress import working
from .._repairs import repair
from . import limits
from .bisection import bisected_range
from .inputs import Inputs
from .problem import Problem
from .range_programs import range_of, without_homophily_of
from .solving import by_newton


def homophily_range(
    base: ContactMatrix, *attributes: Attribute, of: str | None = None, method: str = "lp"
) -> tuple[float, float]:
    """The least and the greatest homophily that `stratify` can reach with these inputs.

    Parameters
    ----------
    base : ContactMatrix
    *attributes : Attribute
    of : str, optional
        The attribute whose range to find, by default the first. Its own `homophily` is ignored,
        and that of the others is held fixed. `Odds` fix no contacts, and so narrow no range.
    method : {'lp', 'bisection'}
        One linear program for each end, or a bisection over feasibility problems in CVXPY.

    Examples
    --------
    >>> low, high = cc.homophily_range(*cc.examples.running_example())
    >>> round(low, 4), high
    (-0.2739, 1.0)
    """
    if method not in ("lp", "bisection"):
        raise unknown("method", method, ["lp", "bisection"])
    names = [getattr(attribute, "name", None) for attribute in attributes]
    if of is not None and of not in names:
        raise unknown("attribute in of", of, names)
    position, freed = 0 if of is None else names.index(of), list(attributes)
    if freed and isinstance(chosen := freed[position], Attribute):  # or else `Inputs` says why not
        if tables_of(chosen).mixing is not None:
            raise InputError(
                f"{chosen.name!r} has a mixing, which fixes its homophily: leave the mixing out, "
                "or name another attribute with of="
            )
        freed[position] = chosen.with_homophily(0)
    problem = Problem.of(Inputs(base, freed, limits.NEWTON if method == "lp" else limits.CVXPY))
    name = attributes[position].name
    others, inside = without_homophily_of(problem, name), None
    with working(f"Finding the range of {name!r}"):
        if others.system.further:
            with located(f"{name!r} has no range"):
                inside = by_newton.entropy_contacts(others)
        if method == "bisection":
            return bisected_range(problem, name, inside)
        if ends := range_of(problem, name):
            return ends
    raise SolveError("HiGHS found no matrix, yet one exists: try " + repair("method", "bisection"))
