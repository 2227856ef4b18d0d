"""A record as the sentences of a paper's methods section, and as a list of assumptions."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from .._matrices.record import events
from .._matrices.record.steps import Record, Step, all_steps, events_in, setting_of
from .._model.guarantee import TOLERANCES
from .._uncertainty.ensemble import Ensemble
from .attributes import AttributeWords, group_of, is_by_hand, levels_words, name_of
from .clauses import chained, clause, history, source_of
from .wording import Statement, counted, listed, merged, percent, quoted, setting_words, with_and

_OBJECTIVES = {
    "specific-homophily": "one at a local minimum of the squared gaps between h and each "
    "stratum's homophily towards each group",
    "balance": "one with the least squared differences between the strata of a group in their "
    "contacts with each group",
    "least-squares": "the one with the least sum of squared mean contacts",
    "custom": "one that optimises an objective of our own",
    "least R": "one with the least reproduction number",
    "greatest R": "the one with the greatest reproduction number that a local search found",
}
_CONDITIONS = {
    "reciprocity": "reciprocity",
    "totals": "the total contacts of each stratum",
    "pattern": "the base matrix's contacts between groups",
    "homophily": "the homophily",
    "mixing": "the table of contacts between levels",
    "reported": "the table of contacts by level and group",
    "proportionality": "proportionate mixing by attributes without homophily",
}
_INPUTS = {"population": "population sizes were ", "subtracted": "the matrix subtracted was "}
_BASE_ERROR = "Mossong et al. 2008; Grijalva et al. 2015; Leung et al. 2017; Aguolu et al. 2024"
_MOST_SOLVES = 4
_DEEPEST_SUM = 2  # the terms of sums within more sums are left to the list of steps


def paragraph(statements: Sequence[Statement], records: Sequence[Record]) -> str:
    """The sentences together. It explains h once, and names each built-in source in full once."""
    sentences = [statement.text for statement in statements]
    with_h = [place for place, x in enumerate(statements) if x.topic.startswith("h of ")]
    if with_h:
        sentences.insert(with_h[0] + 1, _meaning_of_h(records))
    text = " ".join(sentences)
    steps = [step for record in records for step in all_steps(record.steps)]
    for record in [*records, *(used.record for step in steps for used in step.inputs)]:
        if isinstance(event := record.steps[0].event, events.BuiltIn) and event.setting is None:
            source = source_of(event, record)
            citation = re.sub(r".*\((.*) (\d+)\)$", r"\1 (\2)", source)
            first, _, rest = text.partition(source)
            if rest:
                text = first + source + rest.replace(source, f"also taken from {citation}")
    return text


def _meaning_of_h(records: Sequence[Record]) -> str:
    solves = [solve for record in records for solve in events_in(record, events.Stratified)]
    used = [x.homophily for solve in solves for x in solve.attributes if x.homophily]
    is_negative = any(h < 0 for homophily in used for _, h in homophily.values)
    negative = " (or, if it is negative, of the same level)" if is_negative else ""
    return (
        f"Here h is the fraction by which contacts between people of different levels{negative} "
        "fall short of those under proportionate mixing."
    )


def methods(record: Record, *, is_ensemble: bool = False, depth: int = 0) -> list[Statement]:
    """How a matrix was made, and what that takes for granted.

    With `is_ensemble`, its last solve stands for all the draws. `depth` counts the sums that the
    matrix is a term of.
    """
    statements: list[Statement] = []
    minor: list[Step] = []  # a run of these shares one sentence
    for place, step in enumerate(record.steps):
        if step.event == events.ALREADY_BALANCED:
            continue
        own: Iterable[Statement] = ()
        match step.event:
            case events.Stratified() as event:
                own = _solve(step, event, among_draws=_stands_for_draws(record, place, is_ensemble))
            case events.Balanced() as event:
                own = _balancing(event)
            case events.BaseDrawn():
                own = _base_error(record, place, is_ensemble)
            case events.Summed():
                own = _sum(step, depth)
            case events.Averaged() as event:
                mean = Statement("mean", "we took the mean of the draws")
                own = [*of_the_draws(event, event.draws, event.bases_differ), mean]
            case events.BuiltIn() as event:
                own = _built_in(step, event, record)
            case event if not isinstance(event, events.InSetting):
                minor.append(step)
                continue
        statements += [*_minor_steps(minor, record), *own]
        minor = []
    statements += _minor_steps(minor, record)
    solves = [place for place, x in enumerate(statements) if x.topic == "stratified"]
    if len(solves) > _MOST_SOLVES:
        cut = solves[_MOST_SOLVES]
        assumed = [x for x in statements[cut:] if x.is_assumption]
        statements[cut:] = [Statement("more", "further steps followed"), *assumed]
    return statements


def terms_of(step: Step) -> dict[str, Record]:
    """The terms of a sum, by their settings if those tell them apart, or else by number."""
    records = [used.record for used in step.inputs]
    names = settings_of_terms(step) or [f"term {k}" for k in range(1, len(records) + 1)]
    return dict(zip(names, records, strict=True))


def settings_of_terms(step: Step) -> list[str]:
    """The setting of each term of a sum. Empty unless each has one of its own."""
    settings = [setting_of(used.record) for used in step.inputs]
    distinct = [name for name in dict.fromkeys(settings) if name is not None]
    return distinct if len(distinct) == len(settings) else []


def of_the_draws(
    draws: Ensemble | events.Averaged, count: int, bases_differ: bool
) -> Iterator[Statement]:
    """What differs between the draws, and what went wrong in drawing them."""
    among = f"across the {counted(count, 'draw')}"
    if not draws.fixed:
        yield Statement("varied", f"what varied {among} was not recorded")
    else:
        yield Statement("varied", f"{among}, we varied {_in_turn(draws.varied) or 'nothing'}")
        yield Statement("fixed", f"we held fixed {_in_turn(draws.fixed)}")
    if bases_differ:
        yield Statement("bases", "the base matrix described here is that of the first draw")
    if draws.out_of_reach > 0:
        text = f"we replaced the {percent(draws.out_of_reach)} of drawn inputs that no matrix met"
        yield Statement("reach", text)
    if draws.damped > 0:
        text = "we reduced the variation in numbers of contacts, so that the evidence could be met"
        yield Statement("damped", f"in {percent(draws.damped)} of the draws {text}")


def _in_turn(phrases: Sequence[str]) -> str:
    """A list whose items may have commas of their own."""
    if any("," in phrase for phrase in phrases[:-1]):
        return f"{'; '.join(phrases[:-1])}; and {phrases[-1]}"
    return with_and(phrases)


def _stands_for_draws(record: Record, place: int, is_ensemble: bool) -> bool:
    later = [step.event for step in record.steps[place + 1 :]]
    later = [event for event in later if not isinstance(event, events.InSetting)]
    return isinstance(later[0], events.Averaged) if later else is_ensemble


def _base_error(record: Record, place: int, is_ensemble: bool) -> Iterator[Statement]:
    """How a draw varied its base, unless `of_the_draws` will say so, and by whose surveys."""
    step = record.steps[place]
    if not any(_stands_for_draws(record, k, is_ensemble) for k in (place, place + 1)):
        yield Statement("base drawn", f"for this draw, the matrix was {clause(step, record)}")
    if step.event != events.BaseDrawn("survey"):
        text = "to allow for error in this matrix, we used the differences between synthetic "
        yield Statement("base error", f"{text}matrices and 14 contact surveys ({_BASE_ERROR})")


def _built_in(step: Step, event: events.BuiltIn, record: Record) -> Iterator[Statement]:
    before = source_of(event, record).replace("taken from", "we started from", 1)
    if event.setting is None:
        yield Statement("origin", before)
    else:
        yield Statement("origin", f"{before}, for ", setting_words(event.setting))
    yield from _inputs([step])


def _minor_steps(steps: Sequence[Step], record: Record) -> Iterator[Statement]:
    if not steps:
        return
    if steps[0] is not record.steps[0]:
        yield Statement("changes", "the matrix was then ", chained(steps, record))
    elif not isinstance(steps[0].event, events.Given):
        yield Statement("origin", f"the contact matrix was {chained(steps, record)}")
    else:
        changes = f", which was {chained(steps[1:], record)}" if steps[1:] else ""
        yield Statement("origin", f"we started from a given contact matrix{changes}")
    yield from _inputs(steps)
    if any(isinstance(step.event, events.Reweighted) for step in steps):
        text = "in another population, contacts with a group change as its share of it does"
        yield Statement("assumed reweighting", text)


def _inputs(steps: Sequence[Step]) -> Iterator[Statement]:
    """Where the population comes from, and any table that a matrix was built from."""
    latest = {used.role: (step, used.record) for step in steps for used in step.inputs}
    for role, (step, record) in latest.items():
        what = _INPUTS.get(role, "the table behind it was ")
        if isinstance(step.event, events.Reweighted):
            what = "the new population sizes were "
        if not is_by_hand(record):
            yield Statement(role, what, history(record))


def _sum(step: Step, depth: int) -> list[Statement]:
    terms = {name: methods(term, depth=depth + 1) for name, term in terms_of(step).items()}
    if depth >= _DEEPEST_SUM:
        assumed = dict.fromkeys(x for x in chain(*terms.values()) if x.is_assumption)
        return [Statement("terms", f"each was itself a sum of {len(terms)} matrices"), *assumed]
    opening = f"{'this in turn combined' if depth else 'we combined'} {len(terms)} contact matrices"
    if settings_of_terms(step):
        opening += f", one for each setting ({listed(terms)})"
    summed = Statement("sum", "we summed these matrices")
    return [Statement("terms", opening), *merged(terms), summed]


def _balancing(event: events.Balanced | None) -> Iterator[Statement]:
    if event is not None and event.imbalance:
        moved = percent(event.imbalance / 2)  # each side goes halfway
        text = "we made the matrix reciprocal by averaging the two counts of each pair of groups"
        yield Statement("balancing", f"{text}, which moved ", moved, " of all contacts")
        text = "where two groups report unequal totals with each other, the mean is right"
        yield Statement("assumed balancing", text)


def _solve(step: Step, event: events.Stratified, *, among_draws: bool) -> Iterator[Statement]:
    yield from _balancing(event.balancing)
    groups = counted(event.groups, group_of(event)) if event.groups > 1 else "population"
    attributes = listed(map(levels_words, event.attributes))
    yield Statement(
        "stratified",
        f"using cvxcontact {step.version}, which extends the method of Kadelka (2023), we "
        f"stratified the {groups} of this base matrix by {attributes}",
    )
    for place, attribute in enumerate(event.attributes):
        if earlier := [x.name for x in event.attributes[:place] if x.name != attribute.given]:
            among = f" and a level of {quoted(attribute.given)}" if attribute.given else ""
            yield Statement(
                f"assumed independence of {attribute.name}",
                f"within a group{among}, a person's level of {quoted(attribute.name)} is "
                f"independent of {listed(map(quoted, earlier))}",
            )
        yield from AttributeWords(attribute, step, event, among_draws=among_draws).statements()
    method = event.method
    if method.dropped:
        dropped = listed(_CONDITIONS.get(name, name) for name in method.dropped)
        yield Statement("dropped", f"we did not impose {dropped}")
    chosen = _OBJECTIVES.get(method.objective) or f"the one nearest {_prior_words(event)}"
    if method.objective != "draw":
        yield Statement("objective", f"among {_candidates(event)}, we chose ", chosen)
        text = "the objective settles what the inputs leave open: other matrices may meet them too"
        yield Statement("assumed objective", text)
        return
    draw = "each draw" if among_draws else "this draw"
    nearest = f"the one nearest in relative entropy to {_perturbed(method)}"
    yield Statement("objective", f"among {_candidates(event)}, {draw} was {nearest}")
    yield Statement("estimate", "of the matrices that meet the evidence, that estimate is ", chosen)


def _candidates(event: events.Stratified) -> str:
    """The matrices that meet the conditions which were checked."""
    names = [name for name, _ in event.method.residuals]
    if not names:
        return "all non-negative matrices"
    kept = [_CONDITIONS.get(name, name) for name in names if name != "constraints"]
    kept = [words.replace("groups", f"{group_of(event)}s") for words in kept]
    text = f"all non-negative matrices that preserve {listed(kept) or 'nothing'}"
    if event.method.constraints:
        text += f", and meet {counted(event.method.constraints, 'further constraint')}"
    tolerance = f"{max(TOLERANCES[name] for name in names):.0e}".replace("e-0", "e-")
    return f"{text} (checked to within {tolerance})"


def _perturbed(method: events.Method) -> str:
    target = "a randomly perturbed copy of the point estimate"
    notes = [] if method.seed is None else [f"random seed {method.seed}"]
    if method.spread == 0:
        target = "the point estimate, with no noise"
    elif method.spread not in (None, 1):
        notes.insert(0, f"with {method.spread:g} times the default noise")
    return target + (f" ({'; '.join(notes)})" if notes else "")


def _prior_words(event: events.Stratified) -> str:
    """What entropy is measured from: see `Inputs.pattern`."""
    factors = []
    for attribute in event.attributes:
        if "like" in attribute.evidence:
            factors.append(f"the borrowed pattern of {name_of(attribute)}")
        if "estimate" in attribute.evidence:
            factors.append(f"the survey's pattern of {name_of(attribute)}")
        if attribute.homophily is not None and attribute.homophily.form == "Odds":
            factors.append(f"the odds for {name_of(attribute)}")
    weighted = f" weighted by {listed(factors)}" if factors else ""
    return f"in relative entropy to proportionate mixing{weighted}"
