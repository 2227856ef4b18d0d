"""What the draws vary of each attribute, and what they hold fixed."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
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
        self.given = given = tables_of(attribute)
        self.tables = [name for name in ("mixing", "reported") if getattr(given, name) is not None]
        self.evidence_varies = attribute.borrowed or attribute.participants is not None
        """Whether its tables and its stated homophily are borrowed, or from a sample."""
        is_lent = attribute.homophily is not None and stated_homophily(attribute) is None
        self._is_borrowed = attribute.borrowed or is_lent  # that of `like` always is
        is_uncertain = attribute.homophily is not None and (self.evidence_varies or is_lent)
        self.homophily_varies = is_uncertain and not is_drawn
        """Whether its homophily varies without a distribution."""
        is_sampled = attribute.participants is not None and not self._is_borrowed
        self.is_resampled = is_sampled and not isinstance(attribute.homophily, Odds)
        """Whether sampling is the only error of its evidence, which then is drawn as equations."""
        self.odds_are_borrowed = self._is_borrowed and (
            self.homophily_varies or (attribute.borrowed and "mixing" in self.tables)
        )
        """Whether a `mixing` or a homophily from elsewhere says which levels meet."""
        self.reported_is_borrowed = attribute.borrowed and "reported" in self.tables
        has_totals = "mixing" in self.tables and not given.mixing_origin.from_flows
        self.table_sets_activity = has_totals or "reported" in self.tables
        self.has_fitted_pattern = given.estimate is not None and given.estimate.has_pattern
        self.is_activity_open = all(
            x is None for x in (given.activity, given.reported, given.estimate)
        )
        """Whether nothing gives the activity of each stratum."""

    @property
    def study_spread(self) -> float | None:
        """How much its sources differ, if they show that."""
        of_tables = [self.given.mixing_origin.spread, self.given.reported_origin.spread]
        if known := [spread for spread in of_tables if spread is not None]:
            return max(known)
        return self.given.like[0].spread if self.given.like else None

    @property
    def odds_spread(self) -> float:
        """How much its sources differ in their log odds. 0 if they do not show that."""
        if self.given.mixing is None and self.given.like:
            return self.given.like[0].odds_spread
        return self.given.mixing_origin.odds_spread

    def moves(self, *, noisy: bool) -> tuple[bool, bool]:
        """Whether the draws differ in how much like meets like, and in any stratum's activity."""
        is_fitted = self.has_fitted_pattern and self.attribute.homophily is None
        mixing_varies = self.evidence_varies and "mixing" in self.tables
        homophily = self._noise_moves_homophily() or mixing_varies or is_fitted
        has_errors = self.given.estimate is not None or bool(self.given.activity_errors)
        tables_vary = self.evidence_varies and self.table_sets_activity
        activity = self.is_activity_open or tables_vary or has_errors
        return self.is_drawn or (noisy and homophily), noisy and activity

    def phrases(self, *, noisy: bool) -> Iterator[tuple[str, str | None]]:
        """Each of its inputs in words, with a remark on how it varies, or None if it is fixed."""
        name, homophily = repr(self.name), self.attribute.homophily
        reasons = f" ({self._reasons()})" if noisy else None
        yield f"the prevalence of {name}", None
        if is_neutral(self.attribute):
            yield f"that {name} is neutral", None
        if self.is_drawn:
            yield f"the homophily of {name}", " (as given)"
        elif homophily is not None:
            what = "odds in the prior" if isinstance(homophily, Odds) else "homophily"
            yield f"the {what} of {name}", reasons if self._noise_moves_homophily() else None
        if noisy and isinstance(homophily, Odds):
            yield f"the odds that result for {name}", ", with who meets whom"
        for kind in self.tables:
            yield f"the {kind} table of {name}", reasons if self.evidence_varies else None
        if noisy and self.given.estimate is not None:
            yield f"the fit of {name} to its survey", ""
        within = " within each level" if noisy and self.table_sets_activity else ""
        activity = f"the activity of {name}{within}"
        if noisy and self.given.activity_errors:
            yield activity, " (by the error of its fit to attack rates)"
        elif not noisy or self.given.activity is not None:
            yield activity, None
        elif self.is_activity_open:
            yield activity, ""

    def _noise_moves_homophily(self) -> bool:
        """An `h` of 1 or -1 does not move, because a cell of 0 stays 0."""
        return self.homophily_varies and self.attribute.homophily not in (1, -1)

    def _reasons(self) -> str:
        reasons = []
        if self._is_borrowed:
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


def account(
    uncertainties: Sequence[Uncertainty], of_base: Sequence[str], *, noisy: bool
) -> tuple[tuple[str, ...], tuple[str, ...], Varying]:
    """What varies between the draws and what is held fixed, in words, and the first as names.

    `uncertainties` are those of all settings, and `of_base` says how the base varies.
    """
    phrases = dict.fromkeys(pair for each in uncertainties for pair in each.phrases(noisy=noisy))
    varied = [*of_base, *(what + how for what, how in phrases if how is not None)]
    fixed = ([] if of_base else ["the base"]) + [what for what, how in phrases if how is None]
    if has_pattern := noisy and bool(uncertainties):
        varied.append("who meets whom, as far as the inputs leave it open")
    moves = [(each.name, *each.moves(noisy=noisy)) for each in uncertainties]
    varying = Varying(
        attributes=list(dict.fromkeys(name for name, _, _ in moves)),
        base=bool(of_base),
        homophily=list(dict.fromkeys(name for name, homophily, _ in moves if homophily)),
        activity=list(dict.fromkeys(name for name, _, activity in moves if activity)),
        pattern=has_pattern,
    )
    return tuple(varied), tuple(fixed or ["the population"]), varying
