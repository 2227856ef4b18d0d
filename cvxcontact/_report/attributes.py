"""What a solve took for each attribute: in sentences: those of the methods, and the assumptions."""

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
    "mixing": "contacts between the levels of {name}",
    "reported": "the contacts of each level of {name} with each {group}",
}
_MOST_SOURCES, _MOST_LEVELS = 4, 8


class AttributeWords:
    """One attribute of one solve.

    `among_draws` says that the solve stands for all the draws of an ensemble.
    """

    def __init__(
        self, attribute: AttributeUsed, step: Step, solve: events.Stratified, *, among_draws: bool
    ) -> None:
        self._attribute, self._step, self._dropped = attribute, step, solve.method.dropped
        self._is_draw, self._among_draws = solve.method.objective == "draw", among_draws
        self._name, self._label = name_of(attribute), quoted(attribute.name)
        self._group = group_of(solve)
        self._uses_prior = solve.method.objective in ("entropy", "draw")
        # Attributes that go together in the population share in each other's effects.
        is_linked = attribute.given or attribute.name in (x.given for x in solve.attributes)
        self._others_equal = ", other attributes being equal" if is_linked else ""

    def statements(self) -> Iterator[Statement]:
        """Its prevalence, evidence, homophily and activity, with their origins and assumptions."""
        attribute, name, label = self._attribute, self._name, self._label
        given = quoted(attribute.given) if attribute.given else ""
        prevalence = f"the prevalence of {name}{given and f' within each level of {given}'}"
        if self._has_origin("prevalence"):
            yield self._from("prevalence", f"{prevalence} was ")
        elif given:
            yield self._say("prevalence", f"we specified {prevalence}")
        if attribute.same_in_all_groups:
            text = f"the prevalence of {label}{given and f', given {given},'} is the same"
            yield self._say("assumed prevalence", f"{text} in every group")
        for kind in self._tables():
            yield from self._table(kind)
        if "like" in attribute.evidence and self._uses_prior:
            yield self._from("like", f"the pattern of who meets whom by {name} was ")
            yield self._say("assumed like", f"the pattern of {label} in its source holds here too")
        if "estimate" in attribute.evidence:
            what = "who meets whom" if attribute.estimate_has_pattern else f"the {self._group}s met"
            yield self._from("estimate", f"the numbers of contacts by {name}, and {what}, were ")
            text = f"{attribute.estimate} speaks for this population on {label}"
            yield self._say("assumed estimate", text)
        yield from self._homophily_and_equal_activity()
        if attribute.activity is not None:
            yield from self._activity(attribute.activity)

    def _say(self, topic: str, before: str, value: str = "", after: str = "") -> Statement:
        return Statement(f"{topic} of {self._name}", before, value, after)

    def _sources(self, role: str) -> list[Record]:
        owner = self._attribute.name
        return [x.record for x in self._step.inputs if (x.role, x.owner) == (role, owner)]

    def _has_origin(self, role: str) -> bool:
        """Whether there is more to say of a table than that the user passed it."""
        return not all(map(is_by_hand, self._sources(role)))

    def _from(self, role: str, before: str) -> Statement:
        """A statement that ends with where the table of this role comes from."""
        sources = self._sources(role)
        if len(sources) == 1 and len(sources[0].steps) == 1:
            event = sources[0].steps[0].event
            if isinstance(event, events.BuiltIn) and event.setting is not None:
                before += f"{source_of(event, sources[0])}, for "
                return self._say(role, before, setting_words(event.setting))
        return self._say(role, before + _pooled(sources))

    def _tables(self) -> list[str]:
        used = set(self._attribute.evidence) - set(self._dropped)
        return [kind for kind in _TABLES if kind in used]

    def _table(self, kind: str) -> Iterator[Statement]:
        attribute = self._attribute
        what = _TABLES[kind].format(name=self._name, group=self._group)
        table = "a table"
        if attribute.tables > 1 and self._tables() == [kind] and not self._has_origin(kind):
            table = f"a table pooled from {attribute.tables} sources"
        opening = f"{what} followed {table}{self._sample_size()}"
        if self._has_origin(kind):
            yield self._from(kind, f"{opening} that was ")
        else:
            yield self._say(kind, opening)
        assumed = "describes this population, and has no error"
        if attribute.participants is not None and self._is_draw:
            assumed = "describes this population, up to its sampling error"
        if attribute.borrowed:
            assumed = "carries over from another place or time"
            how = "carried over only its odds ratios and each level's relative number of contacts"
            if kind == "reported":
                how = "applied it to the head counts of this population"
            elif attribute.from_flows:
                how = "carried over only its odds ratios"
            text = f"because that table describes another place or time, we {how}"
            yield self._say(f"borrowing of {kind}", text)
        yield self._say(f"assumed {kind}", f"the {kind} table of {self._label} {assumed}")
        for adjusted, factor, moved in attribute.adjustments:
            changes = [f"scaled it by {number(factor)}"] if number(factor) != "1" else []
            changes += [f"moved {percent(moved)} of its contacts"] if moved > 1e-9 else []
            if adjusted == kind and changes and math.isfinite(factor):
                before = "to make that table agree with the base matrix, we "
                yield self._say(f"adjustment of {kind}", before, listed(changes))

    def _sample_size(self) -> str:
        size = self._attribute.participants
        return "" if size is None else f" (based on {counted(size, 'participant')})"

    def _homophily_and_equal_activity(self) -> Iterator[Statement]:
        """One sentence for both, if there is something to say of both, and what each assumes."""
        attribute, name, label = self._attribute, self._name, self._label
        homophily, evidence, dropped = attribute.homophily, attribute.evidence, self._dropped
        equal = ""
        if self._has_equal_activity():
            noise = ", apart from any random variation between draws" if self._is_draw else ""
            equal = f"have equally many contacts within each {self._group}{noise}"
            equal += self._others_equal
        assumed = ""
        if homophily is not None and self._is_used(homophily):
            before, value, after = self._homophily(homophily)
            after += equal and f", and assumed that its levels {equal}"
            yield self._say("odds" if homophily.form == "Odds" else "h", before, value, after)
            what = f"the {'odds' if homophily.form == 'Odds' else 'homophily'} stated for {label}"
            if homophily.basis == "stated" and attribute.borrowed:
                assumed = f"{what} can be carried over from elsewhere"
            elif homophily.basis == "stated":
                assumed = f"this population has {what}, whose source is not recorded"
        elif homophily is None and not evidence and "proportionality" not in dropped:
            end = f", and that its levels {equal}" if equal else self._others_equal
            text = f"we assumed that {name} does not affect whom a person meets{end}"
            yield self._say("neutral", text)
            assumed = f"{label} has no bearing on whom a person meets{self._others_equal}"
        elif equal:
            yield self._say("neutral", f"we assumed that the levels of {name} {equal}")
        says_who_meets = {"mixing", "like"} & set(evidence) or attribute.estimate_has_pattern
        if homophily is None and evidence and not says_who_meets:
            assumed = f"people have no preference for their own level of {label}"
        if assumed:
            yield self._say("assumed homophily", assumed)
        if equal:
            yield self._say("assumed activity", f"the levels of {label} {equal}")

    def _homophily(self, homophily: HomophilyUsed) -> tuple[str, str, str]:
        """The words before its value, the value, and the words after it."""
        is_odds, value = homophily.form == "Odds", _values_words(homophily)
        what = f"the homophily of {self._name}"
        if is_odds:
            what = f"the odds of a contact between people of the same level of {self._name}"
        if homophily.basis == "drawn":
            what = f"a factor on {what}" if is_odds else f"the homophily h of {self._name}"
            drawn = f"we drew {what} from a given distribution"
            return (drawn, "", "") if self._among_draws else (f"{drawn}, which gave ", value, "")
        notes = self._sample_size()
        if self._attribute.borrowed:
            notes += ", as found in another place or time"
        if homophily.basis == "like":
            notes = ", as in that source"
            if not self._uses_prior:
                notes = f", as in a matrix that was {_pooled(self._sources('like'))}"
        if self._is_draw and notes:
            return f"we centred {what} on {'a factor of ' if is_odds else ''}", value, notes
        return (f"we multiplied {what} by " if is_odds else f"we set {what} to "), value, notes

    def _activity(self, activity: Sequence[float]) -> Iterator[Statement]:
        attribute = self._attribute
        what = f"the relative numbers of contacts of the levels of {self._name}"
        if "estimate" in attribute.evidence:
            what = f"further factors on the numbers of contacts by {self._name}"
        elif "mixing" in attribute.evidence and not attribute.from_flows:
            what = f"before the table rescaled them, {what}"
        words = {"True": "people with it", "False": "people without it"}
        levels = map(words.get, attribute.levels) if _is_yes_or_no(attribute) else attribute.levels
        pairs = zip(levels, activity, strict=False)
        values = listed((f"{number(x)} for {level}" for level, x in pairs), attribute.level_count)
        if not activity:
            values = f"specified for each {self._group}"
        yield self._say("activity", f"{what} were ", values)
        if self._has_origin("activity"):
            yield self._from("activity", "these were ")._replace(topic=f"origin of {what}")
        first_events = [record.steps[0].event for record in self._sources("activity")]
        if any(isinstance(event, events.ActivityFitted) for event in first_events):
            text = "such a fit measures exposure, of which contacts are only a part"
            yield self._say("fit", text)

    def _is_used(self, homophily: HomophilyUsed) -> bool:
        """Odds act through the prior, and any other homophily is a condition."""
        if homophily.form == "Odds":
            return self._uses_prior
        return "homophily" not in self._dropped

    def _has_equal_activity(self) -> bool:
        attribute, evidence = self._attribute, self._attribute.evidence
        if attribute.activity is not None or "reported" in evidence or "estimate" in evidence:
            return False
        from_table = "mixing" in evidence and not attribute.from_flows
        return not from_table and "totals" not in self._dropped


def is_by_hand(record: Record) -> bool:
    """Whether all that a record says is that the user passed the numbers."""
    return all(isinstance(step.event, events.Given) for step in record.steps)


def name_of(attribute: AttributeUsed) -> str:
    """Its name in running text. That of a yes-or-no attribute is seldom a noun, so has quotes."""
    return quoted(attribute.name) if _is_yes_or_no(attribute) else attribute.name


def group_of(solve: events.Stratified) -> str:
    """What to call a group of the base."""
    return "age group" if solve.base_axes == ("age",) else "group"


def levels_words(attribute: AttributeUsed) -> str:
    """An attribute's name, with the share of the people at each level."""
    if _is_yes_or_no(attribute):
        share = percent(attribute.shares[attribute.levels.index("True")])
        return f"the binary attribute {name_of(attribute)} ({share} of the population)"
    pairs = zip(attribute.levels, attribute.shares, strict=True)
    shares = [f"{level} {percent(share)}" for level, share in pairs]
    if attribute.level_count > _MOST_LEVELS:
        shares = [counted(attribute.level_count, "level")]
    return f"{attribute.name} ({listed(shares)})"


def _is_yes_or_no(attribute: AttributeUsed) -> bool:
    return sorted(attribute.levels) == ["False", "True"]


def _values_words(homophily: HomophilyUsed) -> str:
    if homophily.form in _FORMS:
        values = (f"{stated(value)} for {key}" for key, value in homophily.values)
        return f"values of h {_FORMS[homophily.form]} ({listed(values, homophily.size)})"
    value = homophily.values[0][1]
    digits = stated(value) if homophily.basis == "stated" else number(value)
    return digits if homophily.form == "Odds" else f"h = {digits}"


def _pooled(sources: Sequence[Record]) -> str:
    histories = list(dict.fromkeys(map(history, sources)))
    if not histories:
        return "of an origin that the record no longer holds"
    if len(sources) == 1:
        return histories[0]
    shown = histories[:_MOST_SOURCES] + (["and others"] if histories[_MOST_SOURCES:] else [])
    return f"pooled from {len(sources)} sources ({'; '.join(shown)})"
