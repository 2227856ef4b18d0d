"""What a solve took for each attribute: in the methods, and as a list of assumptions."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from .._matrices.record import events
from .._matrices.record.events import AttributeUsed, HomophilyUsed
from .._matrices.record.steps import Record, Step
from .clauses import history, source_of
from .wording import Statement, counted, listed, number, percent, quoted, setting_words, stated

_FORMS = {"ByGroup": "by group", "ByLevel": "by level", "ByPair": "by pair of levels"}
_TABLES = {
    "mixing": "a table of contacts between the levels of {}",
    "reported": "a table of the contacts that each level of {} reported with each group",
}
_MOST_SOURCES = 4


class AttributeWords:
    """One attribute of one solve.

    `among_draws` says that the solve stands for all the draws of an ensemble.
    """

    def __init__(
        self, attribute: AttributeUsed, step: Step, solve: events.Stratified, *, among_draws: bool
    ) -> None:
        self._attribute, self._step, self._method = attribute, step, solve.method
        self._among_draws = among_draws
        self._name = quoted(attribute.name)
        self._uses_prior = solve.method.objective in ("entropy", "draw")
        self._given = f", given {quoted(attribute.given)}," if attribute.given else ""
        # Attributes that go together in the population share in each other's effects.
        is_linked = attribute.given or attribute.name in (x.given for x in solve.attributes)
        self._others_equal = ", other attributes being equal" if is_linked else ""

    def methods(self) -> Iterator[Statement]:
        """Its prevalence, its evidence, its homophily and its activity, each with its origin."""
        attribute, name = self._attribute, self._name
        yield self._from("prevalence", f"the prevalence of {name}{self._given} was ")
        for kind in self._tables():
            yield from self._table(kind)
        if "like" in attribute.evidence:
            yield from self._borrowed_pattern()
        if "estimate" in attribute.evidence:
            what = f"the activity of each level of {name} was "
            if attribute.estimate_has_pattern:
                what = f"the activity of each level of {name}, and who meets whom, were "
            yield self._from("estimate", what)
            yield self._say("size of the survey", "that fit rests on ", str(attribute.estimate))
        yield from self._homophily()
        if attribute.participants is not None:
            people = counted(attribute.participants, "participant")
            yield self._say("participants", f"the evidence on {name} rests on ", people)
        if attribute.activity is not None:
            yield from self._activity(attribute.activity)
        yield from self._equal_activity("were given")
        first_events = [record.steps[0].event for record in self._sources("activity")]
        if any(isinstance(event, events.ActivityFitted) for event in first_events):
            text = (
                "such a fit measures exposure, of which contacts are only a part, and not homophily"
            )
            yield self._say("fit", text)

    def adjustments(self) -> Iterator[Statement]:
        """How far each of its tables had to change."""
        for kind, factor, moved in self._attribute.adjustments:
            if kind not in self._method.dropped and math.isfinite(factor):
                change = f"scaled by {number(factor)}"
                if moved > 1e-9:
                    change += f" with {percent(moved)} of its contacts moved between cells"
                before = f"to agree with the base, the {kind} table of {self._name} was "
                yield self._say(f"adjustment of {kind}", before, change)

    def assumptions(self) -> Iterator[Statement]:
        """What the result takes for granted about it."""
        attribute, name = self._attribute, self._name
        if attribute.same_in_all_groups:
            text = f"the prevalence of {name}{self._given} is the same in every group"
            yield self._say("prevalence", text)
        homophily = attribute.homophily
        if self._is_neutral():
            text = f"{name} has no bearing on whom a person meets"
            yield self._say("neutral", text + self._others_equal)
        elif homophily is None and attribute.evidence and not self._knows_who_meets_whom():
            yield self._say("neutral", f"people have no preference for their own level of {name}")
        elif homophily and homophily.basis == "stated" and "homophily" not in self._method.dropped:
            yield self._say("homophily", self._stated_homophily_assumption(homophily))
        yield from self._equal_activity("have")
        if "like" in attribute.evidence and self._uses_prior:
            yield self._say("like", f"the pattern of {name} in its source holds here too")
        if "estimate" in attribute.evidence:
            yield self._say(
                "estimate", f"{attribute.estimate} speaks for this population on {name}"
            )
        for kind in self._tables():
            if kind not in self._method.dropped:
                yield self._say(kind, self._table_assumption(kind))

    def _say(self, topic: str, before: str, value: str = "", after: str = "") -> Statement:
        return Statement(f"{topic} of {self._name}", before, value, after)

    def _equal_activity(self, verb: str) -> Iterator[Statement]:
        if self._has_activity() or "totals" in self._method.dropped:
            return
        text = f"within a group, all levels of {self._name} {verb} equally many contacts"
        noise = ", but for any noise in the draws" if self._method.objective == "draw" else ""
        yield self._say("activity", text + self._others_equal + noise)

    def _sources(self, role: str) -> list[Record]:
        owner = self._attribute.name
        return [x.record for x in self._step.inputs if (x.role, x.owner) == (role, owner)]

    def _from(self, role: str, before: str) -> Statement:
        """A statement that ends with where the table of this role comes from."""
        sources = self._sources(role)
        if len(sources) == 1 and len(sources[0].steps) == 1:
            event = sources[0].steps[0].event
            if isinstance(event, events.BuiltIn) and event.setting is not None:
                before += f"{source_of(event, sources[0])}, for "
                return self._say(role, before, setting_words(event.setting))
        count = len(sources)
        if count == 1 and self._tables() == [role]:
            count = self._attribute.tables  # a list of arrays has one origin
        return self._say(role, before + _pooled(sources, count))

    def _tables(self) -> list[str]:
        return [kind for kind in _TABLES if kind in self._attribute.evidence]

    def _table(self, kind: str) -> Iterator[Statement]:
        yield self._from(kind, f"{_TABLES[kind].format(self._name)} (the {kind} table) was ")
        if kind in self._method.dropped:
            return
        if self._attribute.borrowed:
            text = f"as the {kind} table of {self._name} is from another place or time, "
            if kind == "reported":
                text += "it was applied to the head counts of this population"
            elif self._attribute.from_flows:
                text += "only its odds ratios were carried over"
            else:
                text += "only its odds ratios and each level's relative activity were carried over"
            yield self._say(f"borrowing of {kind}", text)

    def _table_assumption(self, kind: str) -> str:
        text = f"the {kind} table of {self._name} "
        if self._attribute.borrowed:
            return text + "carries over from another place or time"
        if self._attribute.participants is not None and self._method.objective == "draw":
            return text + "describes this population, up to its sampling error"
        return text + "describes this population, and has no error"

    def _borrowed_pattern(self) -> Iterator[Statement]:
        yield self._from("like", f"the pattern of who meets whom by {self._name} was ")
        if not self._uses_prior:
            yield self._say("unused pattern", "that pattern does not enter the objective")

    def _homophily(self) -> Iterator[Statement]:
        attribute, name = self._attribute, self._name
        homophily = attribute.homophily
        if homophily is None:
            if self._is_neutral():
                text = f"{name} was taken not to affect whom a person meets"
                yield self._say("homophily", text + self._others_equal)
            return
        if "homophily" in self._method.dropped and homophily.form != "Odds":
            return
        is_odds = homophily.form == "Odds"
        what = f"the homophily of {name} was"
        if is_odds:
            what = f"the odds of a contact between like people by {name} were"
        if self._method.objective == "draw" and self._is_uncertain(homophily):
            what = f"before any noise, {what}"
        values = _values_words(homophily)
        if homophily.basis == "drawn" and self._among_draws:
            yield self._say("homophily", f"{what} drawn from a stated distribution")
        elif homophily.basis == "drawn":
            before = f"{what} drawn from a stated distribution, which here gave "
            yield self._say("homophily", before, values)
        elif homophily.basis == "like":
            yield self._say("homophily", f"{what} that of the pattern's source, ", values)
        else:
            verb = "multiplied by" if is_odds else "set to"
            after = ", as found in another place or time" if attribute.borrowed else ""
            yield self._say("homophily", f"{what} {verb} ", values, after)
        if is_odds and not self._uses_prior:
            yield self._say("unused odds", "those odds do not enter the objective")

    def _is_uncertain(self, homophily: HomophilyUsed) -> bool:
        if homophily.basis == "stated":
            return self._attribute.borrowed or self._attribute.participants is not None
        return homophily.basis == "like"

    def _stated_homophily_assumption(self, homophily: HomophilyUsed) -> str:
        what = "odds" if homophily.form == "Odds" else "homophily"
        if self._attribute.borrowed:
            return f"the {what} stated for {self._name} can be carried over from elsewhere"
        return (
            f"this population has the {what} stated for {self._name}, whose source is not recorded"
        )

    def _activity(self, activity: Sequence[float]) -> Iterator[Statement]:
        attribute = self._attribute
        before = f"the relative activity of the levels of {self._name} was "
        if "estimate" in attribute.evidence:
            before = f"a further factor on the activity of the levels of {self._name} was "
        elif "mixing" in attribute.evidence and not attribute.from_flows:
            before = f"before the mixing table rescaled it, {before}"
        origin = self._from("activity", before).before
        if not activity:
            yield self._say("activity", f"{origin}, by group and level")
            return
        pairs = zip(attribute.levels, activity, strict=True)
        values = (f"{number(value)} for {quoted(level)}" for level, value in pairs)
        yield self._say("activity", f"{origin}: ", listed(values, attribute.level_count))

    def _is_neutral(self) -> bool:
        if self._attribute.homophily is not None or self._attribute.evidence:
            return False
        return "proportionality" not in self._method.dropped

    def _knows_who_meets_whom(self) -> bool:
        evidence = self._attribute.evidence
        return "mixing" in evidence or "like" in evidence or self._attribute.estimate_has_pattern

    def _has_activity(self) -> bool:
        attribute, evidence = self._attribute, self._attribute.evidence
        if attribute.activity is not None or "reported" in evidence or "estimate" in evidence:
            return True
        return "mixing" in evidence and not attribute.from_flows


def levels_words(attribute: AttributeUsed) -> str:
    """An attribute's name, with each level and its share of the people."""
    pairs = zip(attribute.levels, attribute.shares, strict=True)
    levels = [f"{quoted(level)} {percent(share)}" for level, share in pairs]
    return f"{quoted(attribute.name)} ({listed(levels, attribute.level_count)})"


def _values_words(homophily: HomophilyUsed) -> str:
    if homophily.form in _FORMS:
        values = (f"{stated(value)} for {quoted(key)}" for key, value in homophily.values)
        return f"values of h {_FORMS[homophily.form]} ({listed(values, homophily.size)})"
    value = homophily.values[0][1]
    digits = stated(value) if homophily.basis == "stated" else number(value)
    return digits if homophily.form == "Odds" else f"h = {digits}"


def _pooled(sources: Sequence[Record], count: int) -> str:
    histories = list(dict.fromkeys(map(history, sources)))
    if not histories:
        return "of an origin that the record no longer holds"
    if count == 1:
        return histories[0]
    if len(histories) > _MOST_SOURCES:
        return f"pooled from {count} sources, of which the first was {histories[0]}"
    return f"pooled from {count} sources ({'; '.join(histories)})"
