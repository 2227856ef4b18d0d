"""What the draws vary of each attribute, and what they hold fixed."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

from .._errors import warn
from .._matrices.attribute import Attribute, is_neutral, stated_homophily, tables_of
from .._matrices.evidence.forms import Odds
from .._repairs import repair


class Uncertainty:
    """How sure the inputs are of one attribute.

    `is_drawn` is whether the user gave a distribution of its homophily.
    """

    def __init__(self, attribute: Attribute, *, is_drawn: bool) -> None:
        self.attribute, self.name, self.is_drawn = attribute, attribute.name, is_drawn
        self._given = given = tables_of(attribute)
        self.tables = [name for name in ("mixing", "reported") if getattr(given, name) is not None]
        self.evidence_varies = attribute.borrowed or attribute.participants is not None
        """Whether its tables and its stated homophily are borrowed, or from a sample."""
        has_homophily = attribute.homophily is not None
        self.homophily_is_lent = has_homophily and stated_homophily(attribute) is None
        """Whether its homophily is that of `like`, which is always borrowed."""
        is_uncertain = self.evidence_varies or self.homophily_is_lent
        self.homophily_varies = has_homophily and is_uncertain and not is_drawn
        """Whether its homophily varies without a distribution."""
        self.reported_is_borrowed = attribute.borrowed and given.reported is not None
        self.has_fitted_pattern = given.estimate is not None and given.estimate.has_pattern
        self.is_activity_open = all(
            x is None for x in (given.activity, given.reported, given.estimate)
        )
        """Whether nothing gives the activity of each stratum."""

    @property
    def noise_moves_homophily(self) -> bool:
        """An `h` of 1 or -1 does not move, because a cell of 0 stays 0."""
        return self.homophily_varies and self.attribute.homophily not in (1, -1)

    @property
    def is_resampled(self) -> bool:
        """Whether sampling is the only error of its evidence, which then is drawn as equations."""
        attribute = self.attribute
        if attribute.participants is None or isinstance(attribute.homophily, Odds):
            return False
        return not attribute.borrowed and not self.homophily_is_lent

    @property
    def odds_are_borrowed(self) -> bool:
        """Whether a `mixing` or a homophily from elsewhere says which levels meet."""
        if self.attribute.borrowed:
            return self.homophily_varies or "mixing" in self.tables
        return self.homophily_varies and self.homophily_is_lent

    @property
    def table_sets_activity(self) -> bool:
        """Whether `reported`, or a `mixing` that is not from flows, sets its levels' activity."""
        has_mixing = self._given.mixing is not None and not self._given.mixing_origin.from_flows
        return has_mixing or self._given.reported is not None

    @property
    def study_spread(self) -> float | None:
        """How much its sources differ, if they show that."""
        of_tables = [self._given.mixing_origin.spread, self._given.reported_origin.spread]
        if known := [spread for spread in of_tables if spread is not None]:
            return max(known)
        return self._given.like[0].spread if self._given.like else None

    @property
    def odds_spread(self) -> float:
        """How much its sources differ in their log odds. 0 if they do not show that."""
        if self._given.mixing is None and self._given.like:
            return self._given.like[0].odds_spread
        return self._given.mixing_origin.odds_spread

    @property
    def noise_moves_activity(self) -> bool:
        """Whether any stratum's number of contacts differs between noisy draws."""
        tables_vary = self.evidence_varies and self.table_sets_activity
        is_fitted = self._given.estimate is not None or bool(self._given.activity_errors)
        return self.is_activity_open or tables_vary or is_fitted

    @property
    def noise_moves_assortment(self) -> bool:
        """Whether an uncertain homophily, `mixing` or survey says how much like meets like."""
        is_fitted = self.has_fitted_pattern and self.attribute.homophily is None
        mixing_varies = self.evidence_varies and "mixing" in self.tables
        return self.noise_moves_homophily or mixing_varies or is_fitted

    def varied(self) -> list[str]:
        """What its noise varies, in words."""
        name = repr(self.name)
        phrases = []
        if self.noise_moves_homophily:
            phrases.append(f"{self._homophily_phrase()} ({self._reasons()})")
        if isinstance(self.attribute.homophily, Odds):
            phrases.append(f"the odds that result for {name}, with who meets whom")
        if self.evidence_varies:
            phrases += [f"the {kind} table of {name} ({self._reasons()})" for kind in self.tables]
        if self._given.estimate is not None:
            phrases.append(f"the fit of {name} to its survey")
        if self.is_activity_open:
            phrases.append(self._activity_phrase())
        elif self._given.activity_errors:
            phrases.append(f"{self._activity_phrase()} (by the error of its fit to attack rates)")
        return phrases

    def fixed(self, *, noisy: bool) -> list[str]:
        """What is the same in every draw, in words. Without noise, that is all but a drawn `h`."""
        name = repr(self.name)
        homophily = self.attribute.homophily
        phrases = [f"the prevalence of {name}"]
        if is_neutral(self.attribute):
            phrases.append(f"that {name} is neutral")
        homophily_moves = self.is_drawn or (noisy and self.noise_moves_homophily)
        if homophily is not None and not homophily_moves:
            phrases.append(self._homophily_phrase())
        if not (noisy and self.evidence_varies):
            phrases += [f"the {kind} table of {name}" for kind in self.tables]
        if not noisy:
            phrases.append(f"the activity of {name}")
        elif self._given.activity is not None and not self._given.activity_errors:
            phrases.append(self._activity_phrase())
        return phrases

    def _homophily_phrase(self) -> str:
        what = "odds in the prior" if isinstance(self.attribute.homophily, Odds) else "homophily"
        return f"the {what} of {self.name!r}"

    def _activity_phrase(self) -> str:
        """The part of its activity that no table sets."""
        within = " within each level" if self.table_sets_activity else ""
        return f"the activity of {self.name!r}{within}"

    def _reasons(self) -> str:
        reasons = []
        if self.attribute.borrowed or self.homophily_is_lent:
            known = self.study_spread is not None
            reasons.append("as its sources differ" if known else "as studies often differ")
        if self.attribute.participants is not None:
            reasons.append(f"as samples of {self.attribute.participants:,.0f} people do")
        return ", and ".join(reasons)


def uncertainties_of(attributes: Sequence[Attribute], drawn: Collection[str]) -> list[Uncertainty]:
    """One for each attribute. Warns of tables that are taken as exact."""
    uncertainties = [Uncertainty(each, is_drawn=each.name in drawn) for each in attributes]
    for uncertainty in uncertainties:
        name = uncertainty.name
        if uncertainty.tables and not uncertainty.evidence_varies:
            warn(
                f"the {' and '.join(uncertainty.tables)} table of {name!r} is taken as exact, so "
                "the intervals leave out its error: give the attribute "
                + repair("participants", ..., function="Attribute")
                + " if it is from a survey, and "
                + repair("borrowed", True)
                + " if it is from another place or time"
            )
        elif uncertainty.evidence_varies and not (
            uncertainty.tables or uncertainty.homophily_varies
        ):
            warn(
                repair("borrowed", ...)
                + " and "
                + repair("participants", ..., function="Attribute")
                + f" of {name!r} change nothing here, as it has no table, and no homophily of its "
                "own, to vary"
            )
    return uncertainties


def assumptions(
    uncertainties: Sequence[Uncertainty], of_base: Sequence[str], *, noisy: bool
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """What varies between the draws, and what is held fixed. `of_base` says how the base varies."""
    varied, fixed = list(of_base), [] if of_base else ["the base"]
    for uncertainty in uncertainties:
        if uncertainty.is_drawn:
            varied.append(f"the homophily of {uncertainty.name!r} (as given)")
        if noisy:
            varied += uncertainty.varied()
        fixed += uncertainty.fixed(noisy=noisy)
    if noisy and uncertainties:
        varied.append("who meets whom, as far as the inputs leave it open")
    return tuple(dict.fromkeys(varied)), tuple(dict.fromkeys(fixed or ["the population"]))


class Varying(NamedTuple):
    """Which inputs vary, for `importance`.

    `attributes` are the axes that `sample` added to the base's. `homophily` and `activity` name
    those for which these vary, and `pattern` is whether who meets whom does.
    """

    attributes: Sequence[str]
    base: bool
    homophily: Sequence[str]
    activity: Sequence[str]
    pattern: bool


def varying(uncertainties: Sequence[Uncertainty], *, base: bool, noisy: bool) -> Varying:
    """What varies in any setting."""
    homophily = {
        u.name for u in uncertainties if u.is_drawn or (noisy and u.noise_moves_assortment)
    }
    activity = {u.name for u in uncertainties if noisy and u.noise_moves_activity}
    names = list(dict.fromkeys(u.name for u in uncertainties))
    return Varying(
        attributes=names,
        base=base,
        homophily=[name for name in names if name in homophily],
        activity=[name for name in names if name in activity],
        pattern=noisy and bool(names),
    )
