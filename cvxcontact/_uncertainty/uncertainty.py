"""What the draws vary of each attribute, and what they hold fixed."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from .._errors import warn
from .._matrices.attribute import Attribute, is_neutral, stated_homophily, tables_of
from .._matrices.evidence.forms import Odds
from .._repairs import repair


class Uncertainty:
    """How sure the inputs are of one attribute. Warns of tables that are taken as exact.

    `drawn` names the attributes for whose homophily the user gave a distribution.
    """

    def __init__(self, attribute: Attribute, drawn: Collection[str]) -> None:
        self.attribute, self.name = attribute, attribute.name
        self.is_drawn = attribute.name in drawn
        self.given = given = tables_of(attribute)
        self.tables = [name for name in ("mixing", "reported") if getattr(given, name) is not None]
        self.evidence_varies = attribute.borrowed or attribute.participants is not None
        """Whether its tables and its stated homophily are borrowed, or from a sample."""
        is_lent = attribute.homophily is not None and stated_homophily(attribute) is None
        self._is_borrowed = attribute.borrowed or is_lent  # that of `like` always is
        is_uncertain = attribute.homophily is not None and (self.evidence_varies or is_lent)
        self.homophily_varies = is_uncertain and not self.is_drawn
        """Whether its homophily varies without a distribution."""
        # An `h` of 1 or -1 does not move, because a cell of 0 stays 0.
        self._noise_moves_homophily = self.homophily_varies and attribute.homophily not in (1, -1)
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
        self.is_activity_open = given.activity is given.reported is given.estimate is None
        """Whether nothing gives the activity of each stratum."""
        self.study_spread, self.odds_spread = self._spreads()
        self._warn()

    def _spreads(self) -> tuple[float | None, float]:
        """How much its sources differ in activity and in log odds: None and 0 if not known."""
        given, like = self.given, self.given.like
        known = [x.spread for x in (given.mixing_origin, given.reported_origin)]
        spread = max((x for x in known if x is not None), default=like[0].spread if like else None)
        source = like[0] if like and given.mixing is None else given.mixing_origin
        return spread, source.odds_spread

    def _warn(self) -> None:
        participants = repair("participants", ..., function="Attribute")
        if self.tables and not self.evidence_varies:
            warn(
                f"the {' and '.join(self.tables)} table of {self.name!r} is taken as exact, so the "
                "intervals leave out its error: give the attribute "
                + participants
                + " if it is from a survey, and "
                + repair("borrowed", True)
                + " if it is from another place or time"
            )
        elif self.evidence_varies and not (self.tables or self.homophily_varies):
            idle = f" of {self.name!r} change nothing here: it has no table or homophily to vary"
            warn(repair("borrowed", ...) + " and " + participants + idle)

    def moves(self, *, noisy: bool) -> tuple[bool, bool]:
        """Whether the draws differ in how much like meets like, and in any stratum's activity."""
        is_fitted = self.has_fitted_pattern and self.attribute.homophily is None
        mixing_varies = self.evidence_varies and "mixing" in self.tables
        homophily = self._noise_moves_homophily or mixing_varies or is_fitted
        has_errors = self.given.estimate is not None or bool(self.given.activity_errors)
        tables_vary = self.evidence_varies and self.table_sets_activity
        activity = self.is_activity_open or tables_vary or has_errors
        return self.is_drawn or (noisy and homophily), noisy and activity

    def phrases(self, *, noisy: bool) -> Iterator[tuple[str, str | None]]:
        """Each of its inputs in words, with a remark on how it varies, or None if it is fixed."""
        name, homophily = repr(self.name), self.attribute.homophily
        reasons = self._reasons(noisy=noisy)
        yield f"the prevalence of {name}", None
        if is_neutral(self.attribute):
            yield f"that {name} is neutral", None
        if self.is_drawn:
            yield f"the homophily of {name}", " (as given)"
        elif homophily is not None:
            what = "odds in the prior" if isinstance(homophily, Odds) else "homophily"
            yield f"the {what} of {name}", reasons if self._noise_moves_homophily else None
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

    def _reasons(self, *, noisy: bool) -> str | None:
        reasons = []
        if self._is_borrowed:
            known = self.study_spread is not None
            reasons.append("as its sources differ" if known else "as studies often differ")
        if self.attribute.participants is not None:
            reasons.append(f"as samples of {self.attribute.participants:,.0f} people do")
        return f" ({', and '.join(reasons)})" if noisy else None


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
