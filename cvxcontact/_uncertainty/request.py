"""The bases and attributes that `sample` was given: checked, and made ready to draw from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import TypeAlias, cast

import numpy as np

from .._errors import InfeasibleError, InputError, listing, located
from .._matrices.attribute import Attribute
from .._matrices.evidence.forms import Odds
from .._matrices.matrix import ContactMatrix, checked_matrix
from .._matrices.record.events import Method
from .._matrices.settings import Settings
from .._model.homophily import warn_if_idle
from .._model.inputs import Inputs
from .._model.problem import Problem
from .base_error import BaseError, as_varied, in_words, kind_of
from .drawn_homophily import Distribution, are_odds, checked_distributions, value_from
from .draws import BaseDraws, Unsplit
from .sampler import Base
from .uncertainty import Uncertainty, uncertainties_of

_MANY_DRAWS = 10  # of each of several bases, for which it pays to prepare

OneBase: TypeAlias = ContactMatrix | Mapping[str, ContactMatrix]
BySetting: TypeAlias = Attribute | Mapping[str, Attribute]


class Request:
    """One or more bases, each with the same settings. A plain matrix is one setting with no name.

    Attributes
    ----------
    names : list of str
        Of the settings.
    strata : int
        Their number in a draw's matrix.
    kinds : set of str
        Where the bases come from, as `kind_of` says.
    how_the_base_varies : list of str
        In words. Empty if it is held fixed.
    """

    def __init__(
        self,
        base: OneBase | Sequence[OneBase],
        attributes: Sequence[BySetting],
        homophily: Mapping[str, Distribution] | Distribution | None,
        *,
        vary_base: bool,
    ) -> None:
        first = base[0] if isinstance(base, Sequence) and base else None
        self._is_list = isinstance(first, ContactMatrix | Mapping)
        given = cast(Sequence[OneBase], base if self._is_list else [base])
        self.has_settings = isinstance(given[0], Mapping)
        bases = [self._settings(number, each) for number, each in enumerate(given)]
        self.names = list(bases[0])
        self.kinds = {kind_of(matrix) for settings in bases for matrix in settings.values()}
        self.how_the_base_varies = in_words(self.kinds) if vary_base else []
        if len(bases) > 1:
            self.how_the_base_varies.insert(0, f"the base, among {len(bases):,} matrices")

        own = {name: [self._in_setting(name, each) for each in attributes] for name in self.names}
        axes = [getattr(attribute, "name", "") for attribute in own[self.names[0]]]
        self.distributions = checked_distributions(homophily, axes)
        self._errors: list[BaseError | None] = []
        self._problems: list[dict[str, Problem | ContactMatrix]] = []
        for number, settings in enumerate(bases):
            with self._in_base(number):
                if not _are_alike(settings, bases[0]):
                    what = "settings or groups" if self.has_settings else "groups"
                    raise InputError(f"its {what} differ from the first's: give all the same")
                self._add(settings, own, vary_base=vary_base)
        self._uncertainties: dict[str, list[Uncertainty]] = {}
        self.strata = len(bases[0][self.names[0]].strata)
        for name, problem in self._problems[0].items():
            if isinstance(problem, Problem):
                self._take_first(name, problem)

    @property
    def uncertainties(self) -> list[Uncertainty]:
        """Those of each attribute, in each setting."""
        return [each for own in self._uncertainties.values() for each in own]

    def prepared(self, method: Method, draws: int) -> list[Base | None]:
        """None for a base on which the evidence is out of reach. Raises if it is on all."""
        rng, usual = np.random.default_rng(0), {}
        if len(self._problems) == 1 or draws >= _MANY_DRAWS * len(self._problems):
            for name, distribution in self.distributions.items():
                if not are_odds(distribution):
                    usual[name] = np.array([value_from(distribution, rng) for _ in range(49)])

        def ready(name: str, problem: Problem | ContactMatrix) -> BaseDraws | Unsplit:
            if isinstance(problem, ContactMatrix):
                return Unsplit(problem)
            with self._in_named_setting(name):
                return BaseDraws(problem, self._uncertainties[name], usual, method)

        bases: list[Base | None] = []
        failure = None
        for problems, error in zip(self._problems, self._errors, strict=True):
            try:
                bases.append(Base([ready(*pair) for pair in problems.items()], error))
            except InfeasibleError as refusal:
                bases.append(None)
                failure = refusal
        if failure is not None and not any(bases):
            raise failure
        return bases

    def _settings(self, number: int, base: OneBase) -> dict[str, ContactMatrix]:
        with self._in_base(number):
            if self.has_settings:
                return Settings(base).balanced()
            return {"": checked_matrix(base, "base")}

    def _add(
        self,
        settings: Mapping[str, ContactMatrix],
        attributes: Mapping[str, Sequence[Attribute]],
        *,
        vary_base: bool,
    ) -> None:
        """Take one base. With no attribute there is nothing to solve, and it stands for itself."""
        self._errors.append(BaseError([settings[x] for x in self.names]) if vary_base else None)
        problems: dict[str, Problem | ContactMatrix] = {}
        for name, own in attributes.items():
            base = settings[name] if own or self.has_settings else settings[name].balanced()
            problems[name] = base = as_varied(base) if vary_base else base
            if own:
                with self._in_named_setting(name):
                    inputs = Inputs(base, [self._without_drawn(each) for each in own])
                    problems[name] = Problem.of(inputs.without_correction_of([*self.distributions]))
        self._problems.append(problems)

    def _in_setting(self, name: str, attribute: BySetting) -> Attribute:
        if not (self.has_settings and isinstance(attribute, Mapping)):
            return cast(Attribute, attribute)  # `Inputs` refuses anything else
        if name not in attribute:
            raise InputError(
                f"the attributes by setting are for {listing(attribute)}: add {name!r}"
            )
        return attribute[name]

    def _without_drawn(self, attribute: Attribute) -> Attribute:
        """The attribute, with no homophily yet if that is to be drawn."""
        distribution = self.distributions.get(getattr(attribute, "name", ""))
        if distribution is None:
            return attribute
        return attribute.with_homophily(Odds(1) if are_odds(distribution) else 0)

    def _take_first(self, name: str, problem: Problem) -> None:
        """Learn what is uncertain from a setting of the first base."""
        inputs, model = problem.inputs, cast(Problem, self._problems[0][self.names[0]]).inputs
        with self._in_named_setting(name):
            same_strata = inputs.strata.index.equals(model.strata.index)
            if not (same_strata and np.allclose(inputs.people, model.people, 1e-9, 0)):
                raise InputError(
                    "its attributes split the people otherwise than the first setting's: give all "
                    "the same names, levels and prevalence"
                )
        self._uncertainties[name] = uncertainties_of(inputs.attributes, self.distributions)
        self.strata = inputs.size
        warn_if_idle(problem.homophily)

    def _in_base(self, number: int) -> AbstractContextManager[None]:
        return located(f"base {number}") if self._is_list else nullcontext()

    def _in_named_setting(self, name: str) -> AbstractContextManager[None]:
        return located(f"setting {name!r}") if self.has_settings else nullcontext()


def _are_alike(settings: Mapping[str, ContactMatrix], first: Mapping[str, ContactMatrix]) -> bool:
    return settings.keys() == first.keys() and all(
        matrix.strata.equals(first[name].strata) for name, matrix in settings.items()
    )
