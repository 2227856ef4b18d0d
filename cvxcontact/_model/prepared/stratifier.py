"""`prepare`: join and check once, and then solve many times."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._arrays import Array, divide
from ..._errors import InputError, held_warnings, require
from ..._matrices.attribute import Attribute, tables_of
from ..._matrices.evidence.forms import Form, Homophily, Odds
from ..._matrices.evidence.knowledge import Activity, Prevalence
from ..._matrices.matrix import ContactMatrix, parts_of
from ..._solvers.entropy import small_newton
from .. import guarantee
from ..inputs import Inputs
from ..problem import Problem
from ..solving import by_newton
from . import formulas
from .arguments import Arguments
from .formulas import Base, Equations, Parameters

if TYPE_CHECKING:
    import jax

_MOST_WORK = 400_000  # cells times values of homophily: past this, the general solver is faster


def prepare(base: ContactMatrix, attribute: Attribute) -> Stratifier:
    """Join a base and an attribute once, for a model that needs the matrix again and again.

    Parameters
    ----------
    base : ContactMatrix
        It is first made reciprocal, as by `ContactMatrix.balanced`. It may have several axes.
    attribute : Attribute
        With homophily in any form, activity, `like`, or a survey's fit. `mixing` and `reported`
        count contacts at one prevalence, and are refused.

    Examples
    --------
    >>> mix = cc.prepare(*cc.examples.running_example())
    >>> mix()[0].round(2)
    array([8.58, 2.06, 5.6 , 4.76])
    >>> mix(prevalence=[0, 0])[0].round(2)
    array([ 9.,  0., 12.,  0.])
    """
    return Stratifier(base, attribute)


class Stratifier:
    """The default solve of `stratify`, as a function of arrays. Made by `prepare`."""

    def __init__(self, base: ContactMatrix, attribute: Attribute) -> None:
        _refuse_counted_evidence(one_attribute(attribute))
        inputs = Inputs(base, [attribute])
        (attribute,) = inputs.attributes
        self._strata, self._levels = inputs.strata.index, tables_of(attribute).levels
        self._arguments = Arguments(inputs)
        self._inputs = inputs.without_correction_of([attribute.name])
        self._last_base: dict[str, Base] = {}
        self._last_offset: Array | None = None
        self._base = self._base_at(attribute.homophily)

    def _base_at(self, homophily: Homophily) -> Base:
        if base := self._last_base.get(repr(homophily)):
            return base
        inputs, cells = self._inputs, None
        if inputs.pattern is not None:
            pattern = inputs.pattern * inputs.correction(self._levels.name, homophily)
            cells = np.ascontiguousarray(inputs.cube(pattern).transpose(1, 3, 0, 2))
        means = divide(inputs.between, parts_of(inputs.base).people[:, None])
        base = Base(inputs.between, means, cells)
        self._last_base = {repr(homophily): base}
        return base

    @property
    def strata(self) -> pd.Index:
        """The labels of a result's rows, and so of its columns. Base groups vary slowest."""
        return self._strata.copy()

    def __call__(
        self,
        prevalence: Prevalence | None = None,
        homophily: ArrayLike | Form | Odds | None = None,
        activity: Activity | None = None,
        odds: ArrayLike | Odds | None = None,
    ) -> Array:
        """The mean contacts, strata x strata. What is left out stays as in the attribute.

        Parameters
        ----------
        prevalence : number or array, optional
            For two levels, the share in the second: one number, or one per group. For any number
            of levels, groups x levels. Labelled values join by label, which takes longer.
        homophily : number or array, optional
            An array has a value for each key of the attribute's `ByGroup`, `ByLevel` or `ByPair`.
        activity : array, optional
            One number per level, or groups x levels.
        odds : number, optional
            The `k` of `Odds`, in place of any homophily.

        Raises
        ------
        InfeasibleError
            If the homophily is out of reach. Its details are worked out only on first use.

        Examples
        --------
        >>> cc.prepare(*cc.examples.running_example())(odds=4)[0].round(4)
        array([9.0844, 1.7527, 6.0591, 4.1038])
        """
        equations, parameters = self._arguments.read(np, prevalence, homophily, activity, odds)
        is_valid = bool(self._arguments.are_valid(parameters))
        base = self._base
        if is_valid and self._arguments.needs_correction:  # a survey's pattern follows homophily
            base = self._base_at(self._arguments.as_homophily(equations, parameters))
        if is_valid and (found := self._by_small_newton(base, equations, parameters)) is not None:
            return found
        return self._by_general_solver(base, equations, parameters)

    def to_jax(self) -> Callable[..., jax.Array]:
        """The same function for JAX, with exact derivatives in all four arguments.

        It needs double precision. It cannot raise on a value, so it returns a matrix of NaN
        where an argument is not valid, or the homophily is out of reach. A derivative that cannot
        be found is NaN too, as at an end of `homophily_range`.

        Examples
        --------
        >>> import jax
        >>> jax.config.update("jax_enable_x64", True)
        >>> mix = cc.prepare(*cc.examples.running_example()).to_jax()
        >>> round(float(jax.grad(lambda h: mix(homophily=h)[0, 0])(0.5)), 3)
        7.348
        """
        require("jax", "jax")
        from . import in_jax  # imports JAX, which is optional

        return in_jax.function_of(self._base, self._arguments)

    def _by_small_newton(
        self, base: Base, equations: Equations, parameters: Parameters
    ) -> Array | None:
        """Reciprocity and the pattern hold by construction, and the solver checks the rest."""
        homophily = parameters.homophily
        if max(len(homophily), 1) * len(self._strata) ** 2 > _MOST_WORK:
            return None
        if len(homophily) and abs(homophily).max() == 1:
            return None  # only the general solver leaves cells exactly empty
        strata = formulas.strata_of(np, parameters)
        dual = formulas.dual_of(np, base, equations, parameters, strata)
        point = small_newton.solve(dual, self._last_offset)
        if point is None:
            return None
        self._last_offset = point.multipliers - dual.start
        return formulas.mean_contacts(base, strata, dual, point)

    def _by_general_solver(self, base: Base, equations: Equations, parameters: Parameters) -> Array:
        """As `stratify` would, which also says what is wrong with an argument."""
        prevalence, activity = parameters.prevalence.T, parameters.activity.T
        is_one_share = np.array_equal(prevalence[:, :1], 1 - prevalence[:, 1:], equal_nan=True)
        if is_one_share and not self._arguments.are_valid(parameters):
            prevalence = prevalence[:, 1]  # so that an error quotes the number that was given
        levels, homophily = self._levels, self._arguments.as_homophily(equations, parameters)
        attribute = Attribute(levels.name, prevalence, homophily, levels=levels, activity=activity)
        with held_warnings():  # `prepare` gave them
            inputs = Inputs(self._inputs.base, [attribute])
        if base.pattern is not None:
            pattern = base.pattern.transpose(2, 0, 3, 1).reshape(inputs.size, inputs.size)
            odds = 1.0 if inputs.pattern is None else inputs.pattern
            inputs = inputs.changed(pattern=pattern * odds)
        # With a pattern but no homophily, the attribute above only looks neutral.
        problem = Problem.of(inputs).without(["proportionality"])
        total = by_newton.entropy_contacts(problem, explains=False)
        contacts = divide(total, inputs.people[:, None])
        guarantee.checked(contacts, problem, "newton")
        return contacts

    def __repr__(self) -> str:
        return f"Stratifier: {len(self._strata)} strata ({' x '.join(self._strata.names)})"


def one_attribute(attribute: Attribute) -> Attribute:
    """The argument of a call that takes a single attribute, checked."""
    if not isinstance(attribute, Attribute):
        raise InputError(
            f"attribute must be one Attribute, not {type(attribute).__name__}: if there are "
            "several, stratify by the others first, and pass that result as the base"
        )
    return attribute


def _refuse_counted_evidence(attribute: Attribute) -> None:
    tables, name = tables_of(attribute), attribute.name
    for kind, evidence in (("mixing", tables.mixing), ("reported", tables.reported)):
        if evidence is not None:
            raise InputError(
                f"prepare cannot take the {kind} of {name!r}, borrowed or not: it fixes counts of "
                "contacts, and so the activity and who meets whom, which a call would change. "
                "Solve once with stratify, and prepare an attribute with the result's measured "
                f"homophily({name!r}) and activity({name!r})"
            )
