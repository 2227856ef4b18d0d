"""A record as the sentences of a methods section, and as a list of assumptions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from .._matrices.record import events
from .._matrices.record.steps import Record, Step, events_in
from .._model.guarantee import TOLERANCES
from .._uncertainty.ensemble import Ensemble
from .attributes import AttributeWords, levels_words
from .clauses import BALANCED, chained, greatest_change, history, source_of
from .wording import Statement, counted, listed, merged, percent, quoted, setting_words, with_and

_OBJECTIVES = {
    "specific-homophily": "one at a local minimum of the squared gaps between h and each "
    "stratum's homophily towards each group",
    "balance": "one with the least squared differences between the strata of a group in their "
    "contacts with each group",
    "least-squares": "the one with the least sum of squared mean contacts",
    "custom": "one that is best by a custom objective",
    "least R": "one with the least reproduction number",
    "greatest R": "the one with the greatest reproduction number that a local search found",
}
_CONDITIONS = {
    "reciprocity": "reciprocity",
    "totals": "each stratum's total contacts",
    "pattern": "the base's contacts between groups",
    "homophily": "the homophily",
    "mixing": "the mixing table",
    "reported": "the reported table",
    "proportionality": "proportionality across neutral attributes",
}
_MEANING_OF_H = (
    "a homophily h above 0 is the fraction by which contacts between unlike people fall short of "
    "proportionate mixing, and one below 0 the same for like people"
)
_MEAN_IS_RIGHT = Statement(
    "balancing", "where two groups report unequal totals with each other, the mean is right"
)
_CONTACTS_FOLLOW_SHARES = Statement(
    "reweighting", "in another population, contacts with a group change as its share of it does"
)
_WITH_OWN_SENTENCES = (
    events.Stratified | events.Summed | events.Averaged | events.InSetting | events.BuiltIn
)
_MOST_SOLVES = 4
_DEEPEST_SUM = 2  # the terms of sums within more sums are left to the list of steps


def methods(record: Record, *, is_ensemble: bool = False, depth: int = 0) -> list[Statement]:
    """How a matrix was made. With `is_ensemble`, its last step stands for all the draws.

    `depth` counts the sums that the matrix is a term of.
    """
    statements: list[Statement] = []
    minor: list[Step] = []  # a run of these shares one sentence
    solves = 0
    for place, step in enumerate(record.steps):
        if solves == _MOST_SOLVES:
            return [*statements, Statement("more", "further steps followed")]
        if not isinstance(step.event, _WITH_OWN_SENTENCES):
            minor.append(step)
            continue
        statements += _minor_steps(minor, record)
        minor = []
        match step.event:
            case events.Stratified() as event:
                solves += 1
                among_draws = _stands_for_draws(record, place, is_ensemble)
                statements += _solve(step, event, among_draws=among_draws)
            case events.Summed():
                statements += _sum(step, depth)
            case events.Averaged() as event:
                mean = Statement("mean", f"the mean of {counted(event.draws, 'draw')} was taken")
                statements += [mean, *of_the_draws(event, event.bases_differ)]
            case events.BuiltIn() as event:
                statements += _built_in(step, event, record)
    return [*statements, *_minor_steps(minor, record)]


def assumptions(record: Record, depth: int = 0) -> list[Statement]:
    """What the steps on the way to a matrix take for granted."""
    statements: list[Statement] = []
    for step in record.steps:
        if isinstance(step.event, events.Stratified):
            statements += _solve_assumptions(step, step.event)
        elif isinstance(step.event, events.Balanced) and step.event.imbalance:
            statements.append(_MEAN_IS_RIGHT)
        elif isinstance(step.event, events.Reweighted):
            statements.append(_CONTACTS_FOLLOW_SHARES)
        elif isinstance(step.event, events.Summed):
            terms = {name: assumptions(term, depth + 1) for name, term in terms_of(step).items()}
            statements += merged(terms) if depth < _DEEPEST_SUM else chain(*terms.values())
    return list(dict.fromkeys(statements))


def definitions(records: Iterable[Record]) -> list[Statement]:
    """What a reader must know of the terms in the methods."""
    for record in records:
        for solve in events_in(record, events.Stratified):
            if "homophily" in solve.method.dropped:
                continue
            if any(x.homophily and x.homophily.form != "Odds" for x in solve.attributes):
                return [Statement("meaning of h", _MEANING_OF_H)]
    return []


def terms_of(step: Step) -> dict[str, Record]:
    """The terms of a sum, by their settings if those tell them apart, or else by number."""
    records = [used.record for used in step.inputs]
    names = settings_of_terms(step) or [f"term {k}" for k in range(1, len(records) + 1)]
    return dict(zip(names, records, strict=True))


def settings_of_terms(step: Step) -> list[str]:
    """The setting of each term of a sum. Empty unless each has one of its own."""
    settings = [_setting_of(used.record) for used in step.inputs]
    distinct = [name for name in dict.fromkeys(settings) if name is not None]
    return distinct if len(distinct) == len(settings) else []


def of_the_draws(draws: Ensemble | events.Averaged, bases_differ: bool) -> Iterator[Statement]:
    """What differs between the draws, and what went wrong in drawing them."""
    if bases_differ:
        yield Statement("bases", "the base described here is that of the first draw")
    if not draws.fixed:
        yield Statement("varied", "what varied between the draws is not recorded")
    else:
        yield Statement("varied", f"the draws varied {_in_turn(draws.varied) or 'nothing'}")
        yield Statement("fixed", f"they held fixed {_in_turn(draws.fixed)}")
    if draws.out_of_reach > 0:
        share = percent(draws.out_of_reach)
        yield Statement("reach", f"of the drawn inputs, {share} had no matrix and were drawn again")
    if draws.damped > 0:
        text = "the drawn activity was halved or dropped to keep the evidence within reach"
        yield Statement("damped", f"in {percent(draws.damped)} of the draws {text}")


def _in_turn(phrases: Sequence[str]) -> str:
    """A list whose items may have commas of their own."""
    if len(phrases) > 1 and any("," in phrase for phrase in phrases):
        return f"{'; '.join(phrases[:-1])}; and {phrases[-1]}"
    return with_and(phrases)


def _stands_for_draws(record: Record, place: int, is_ensemble: bool) -> bool:
    if place == len(record.steps) - 1:
        return is_ensemble
    return isinstance(record.steps[place + 1].event, events.Averaged)


def _setting_of(record: Record) -> str | None:
    for step in reversed(record.steps):
        if isinstance(step.event, events.InSetting | events.BuiltIn):
            return step.event.setting
    return None


def _built_in(step: Step, event: events.BuiltIn, record: Record) -> Iterator[Statement]:
    before = f"the contact matrix was {source_of(event, record)}"
    if event.setting is None:
        yield Statement("origin", before)
    else:
        yield Statement("origin", f"{before}, for ", setting_words(event.setting))
    yield from _inputs([step])


def _minor_steps(steps: Sequence[Step], record: Record) -> Iterator[Statement]:
    if not steps:
        return
    if steps[0] is record.steps[0]:
        yield Statement("origin", f"the contact matrix was {chained(steps, record)}")
    else:
        yield Statement("changes", f"the matrix was then {chained(steps, record)}")
    yield from _inputs(steps)


def _inputs(steps: Sequence[Step]) -> Iterator[Statement]:
    """Where the population comes from, and any table that a matrix was built from."""
    latest = {used.role: (step, used.record) for step in steps for used in step.inputs}
    for role, (step, record) in latest.items():
        what = "the table behind it"
        if role == "population":
            is_new = isinstance(step.event, events.Reweighted)
            what = "the new population" if is_new else "the population"
        yield Statement(role, f"{what} was ", history(record))


def _sum(step: Step, depth: int) -> list[Statement]:
    terms = terms_of(step)
    if depth == _DEEPEST_SUM:
        text = f"the contact matrix was a still earlier sum of {len(terms)}, as its steps show"
        return [Statement("terms", text)]
    subject = "that matrix in turn" if depth else "the result"
    opening = f"{subject} rests on {len(terms)} matrices"
    if settings_of_terms(step):
        opening += f", for {listed(map(quoted, terms))}"
    statements = merged({name: methods(term, depth=depth + 1) for name, term in terms.items()})
    return [
        Statement("terms", opening),
        *statements,
        Statement("sum", "the matrices were then added"),
    ]


def _solve(step: Step, event: events.Stratified, *, among_draws: bool) -> Iterator[Statement]:
    if event.balancing is not None:
        before = f"the matrix was {BALANCED}; the greatest change in a group's total was "
        yield Statement("balancing", before, greatest_change(event.balancing))
    verb = "was" if event.groups == 1 else "were"
    yield Statement(
        "stratified",
        f"with cvxcontact {step.version}, which extends the method of Kadelka (2023), the "
        f"{counted(event.groups, 'group')} of this base matrix {verb} split by "
        f"{listed(map(levels_words, event.attributes))}",
    )
    for attribute in event.attributes:
        words = AttributeWords(attribute, step, event, among_draws=among_draws)
        yield from words.methods()
        yield from words.adjustments()
    yield from _choice(event, among_draws=among_draws)


def _choice(event: events.Stratified, *, among_draws: bool) -> Iterator[Statement]:
    method = event.method
    if method.dropped:
        dropped = listed(_CONDITIONS.get(name, name) for name in method.dropped)
        yield Statement("dropped", f"the conditions on {dropped} were left out")
    kept = [_CONDITIONS.get(name, name) for name, _ in method.residuals if name != "constraints"]
    if method.constraints:
        kept.append(counted(method.constraints, "further constraint"))
    subject = "each draw" if among_draws else "the result"
    if kept:
        yield Statement(
            "conditions", f"{subject} had to be non-negative, and to keep {listed(kept)}"
        )
    among = "of such matrices" if kept else "of all non-negative matrices"
    if method.objective == "draw":
        draw = "each draw" if among_draws else "this draw"
        yield Statement("objective", f"{among}, {draw} was {_draw_words(method)}")
    else:
        chosen = _OBJECTIVES.get(method.objective) or f"the one nearest {_prior_words(event)}"
        yield Statement("objective", f"{among}, the choice was ", chosen)
    if method.seed is not None:
        yield Statement("seed", "the random seed was ", str(method.seed))
    if method.residuals:
        tolerance = max(TOLERANCES[name] for name, _ in method.residuals)
        text = f"{subject} was checked to meet these conditions to within "
        yield Statement("checks", text, f"{tolerance:.0e}".replace("e-0", "e-"))


def _draw_words(method: events.Method) -> str:
    text = "the one nearest in relative entropy to the default solution for the stated evidence"
    if method.spread == 0:
        return f"{text}, with no noise on it"
    text += ", with random noise on it"
    return (
        text if method.spread in (None, 1) else f"{text} at {method.spread:g} times the usual size"
    )


def _prior_words(event: events.Stratified) -> str:
    factors = []
    for attribute in event.attributes:
        if "like" in attribute.evidence or attribute.estimate_has_pattern:
            factors.append(f"the pattern of {quoted(attribute.name)}")
        if attribute.homophily is not None and attribute.homophily.form == "Odds":
            factors.append(f"the odds of {quoted(attribute.name)}")
    times = f" times {listed(factors)}" if factors else ""
    return f"in relative entropy to proportionate mixing{times}"


def _solve_assumptions(step: Step, event: events.Stratified) -> Iterator[Statement]:
    if event.balancing is not None:
        yield _MEAN_IS_RIGHT
    for place, attribute in enumerate(event.attributes):
        earlier = [x.name for x in event.attributes[:place] if x.name != attribute.given]
        if earlier:
            among = f" and a level of {quoted(attribute.given)}" if attribute.given else ""
            yield Statement(
                f"independence of {attribute.name}",
                f"within a group{among}, a person's level of {quoted(attribute.name)} is "
                f"independent of {listed(map(quoted, earlier))}",
            )
        yield from AttributeWords(attribute, step, event, among_draws=False).assumptions()
    if event.method.objective != "draw":
        text = "the objective settles what the inputs leave open: other matrices may meet them too"
        yield Statement("objective", text)
