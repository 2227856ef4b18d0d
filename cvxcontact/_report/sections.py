"""A report's content, laid out as sections for a person to read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from .blocks import Block, Code, Item, Items, Paragraph, Rows, Section
from .schema import AdjustmentData, Content, Draws, Fit, Homophily, Part, StepData
from .wording import counted, listed, number, percent, quoted

_MOST_ROWS = 200
_ROLES = {
    "like": "source of the pattern",
    "estimate": "survey",
    "contacts": "table of contacts",
    "attack_rates": "attack rates",
    "base": "base of the fit",
}


def sections_of(content: Content) -> list[Section]:
    """Those sections in which there is something to say."""
    sections = [
        Section("Methods", [Paragraph(content["methods"])]),
        Section("Warnings", _list(content["warnings"])),
        Section("Result", _result(content)),
        Section("Draws", list(_draws(content["ensemble"])) if content["ensemble"] else []),
        Section("Fit", list(_fit(content["fit"])) if content["fit"] else []),
        Section("Assumptions", _list(content["assumptions"])),
        Section("Adjustments", _adjustments(content["adjustments"])),
        Section("Checks", _checks(content)),
        Section("Inputs and steps", list(_steps(content))),
        Section("References", _references(content)),
    ]
    return [section for section in sections if section.blocks]


def _list(texts: Sequence[str]) -> list[Block]:
    return [Items([Item(text) for text in texts])] if texts else []


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[Block]:
    """A table without its empty columns. A very long one is cut."""
    kept = [place for place in range(len(header)) if any(row[place] for row in rows)]
    cells = [[row[place] for place in kept] for row in rows[:_MOST_ROWS]]
    blocks: list[Block] = [Rows([header[place] for place in kept], cells)]
    if len(rows) > _MOST_ROWS:
        blocks.append(Paragraph(f"The JSON file has all {len(rows):,} rows."))
    return blocks


def _figure(value: float | None) -> str:
    return "" if value is None else number(value)


def _result(content: Content) -> list[Block]:
    rows = [_result_row(part) for part in content["parts"]]
    header = ["Matrix", "Strata", "Population", "Mean daily contacts", "Imbalance", "Measured h"]
    text = "The mean of the draws. Where activity varied, its h can differ from that of each draw."
    opening: list[Block] = [Paragraph(text)] if content["ensemble"] else []
    return opening + _table(header, rows)


def _result_row(part: Part) -> list[str]:
    empty = f", of which {part['empty_strata']:,} empty" if part["empty_strata"] else ""
    return [
        part["name"] or "",
        f"{part['strata']:,} ({' x '.join(part['axes'])}){empty}",
        number(part["population"]),
        f"{part['mean_contacts']:,.2f}",
        "none" if part["imbalance"] < 1e-9 else percent(part["imbalance"]),
        "; ".join(map(_measured_words, part["homophily"])),
    ]


def _measured_words(homophily: Homophily) -> str:
    h = homophily["h"]
    value = "undefined" if h is None else f"{h:z.3f}"
    return f"{value} for {quoted(homophily['axis'])}, given {listed(homophily['given'])}"


def _draws(draws: Draws) -> Iterator[Block]:
    size = counted(draws["draws"], "draw")
    if not draws["fixed"]:
        yield Paragraph(f"The ensemble has {size}. Its file does not say what varied.")
        return
    yield Paragraph(f"The ensemble has {size}. Its intervals cover only what varied.")
    varied = [Item(text) for text in draws["varied"] or ["nothing"]]
    yield Items([Item("Varied", varied), Item("Held fixed", [Item(x) for x in draws["fixed"]])])
    if draws["drawn"]:
        rows = [
            [
                f"{x['quantity']} of {quoted(x['attribute'])}",
                *map(number, (x["least"], x["median"], x["greatest"])),
            ]
            for x in draws["drawn"]
        ]
        yield Rows(["Drawn", "Least", "Median", "Greatest"], rows)


def _fit(fit: Fit) -> Iterator[Block]:
    text = f"R0 is {number(fit['r0'])}"
    if fit["level"] is not None:
        ends = f"{_figure(fit['r0_low'])} to {_figure(fit['r0_high']) or 'infinity'}"
        text += f" ({100 * fit['level']:g}% interval {ends}, as are those below)"
    verdict = "explains" if fit["explained"] else "does not explain"
    yield Paragraph(
        f"{text}. The fit {verdict} the attack rates. What it fits is exposure, of which contacts "
        "are only a part. Attack rates cannot tell the homophily, so that was not fitted."
    )
    rows = [
        [x["label"], *map(_figure, (x["activity"], x["low"], x["high"]))] for x in fit["activity"]
    ]
    yield from _table([fit["attribute"], "Relative activity", "Low", "High"], rows)
    rows = [[x["label"], *map(_figure, (x["observed"], x["fitted"]))] for x in fit["rates"]]
    yield from _table([fit["attribute"], "Observed attack rate", "Fitted attack rate"], rows)


def _adjustments(adjustments: Sequence[AdjustmentData]) -> list[Block]:
    if not adjustments:
        return []
    rows = []
    for row in adjustments:
        factor = _figure(row["factor"]) or "undefined"
        moved = percent(row["moved"] if row["moved"] > 1e-9 else 0)
        if row["attribute"] is None:
            what = "the base, made reciprocal"
            factor += f" on the total of {quoted(row['group'])}, which changed most"
            if row["factor"] is None:
                factor = f"{quoted(row['group'])} had no contacts before"
        else:
            what = f"the {row['input']} table of {quoted(row['attribute'])}, fitted to the base"
            factor += " on its total"
        rows.append([row["part"] or "", what, factor, moved])
    return _table(["Part", "Input", "Factor", "Contacts moved"], rows)


def _checks(content: Content) -> list[Block]:
    if not content["checks"]:
        return [Paragraph("The record holds no solve of this result, and so no checks.")]
    by_part: dict[str, dict[str, str]] = {}
    tolerances: dict[str, str] = {}
    for check in content["checks"]:
        residual = f"{check['residual']:.0e}" if check["residual"] else "0"
        by_part.setdefault(check["part"] or "Residual", {})[check["condition"]] = residual
        tolerances[check["condition"]] = f"{check['tolerance']:.0e}"
    rows = [
        [part, *(residuals.get(name, "") for name in tolerances)]
        for part, residuals in [("Tolerance", tolerances), *by_part.items()]
    ]
    text = (
        "Each matrix was checked as it left the solver, before any later step. It was finite and "
        "not negative, and this far from each condition"
    )
    text += ", in the draw that was farthest." if content["ensemble"] else "."
    return [Paragraph(text), *_table(["", *tolerances], rows)]


def _steps(content: Content) -> Iterator[Block]:
    for part in content["parts"]:
        if part["name"] is not None:
            yield Paragraph(f"For {quoted(part['name'])}:")
        elif content["ensemble"]:
            yield Paragraph("The first draw:")
        yield Items([_step(step) for step in part["steps"]], numbered=True)


def _step(step: StepData) -> Item:
    children = [Item(f"{detail['topic']}: {detail['text']}") for detail in step["details"]]
    for used in step["inputs"]:
        role = _ROLES.get(used["role"], used["role"])
        if used["attribute"] is not None:
            role += f" of {quoted(used['attribute'])}"
        steps = [_step(earlier) for earlier in used["steps"]]
        if len(steps) == 1:
            text = steps[0].text
            children.append(Item(f"{role}: {text[0].lower()}{text[1:]}", steps[0].children))
        else:
            children.append(Item(f"{role}:", steps))
    return Item(step["text"], children)


def _references(content: Content) -> list[Block]:
    works = [f"{x['text']}. {x['terms'] or ''}".strip() for x in content["references"]]
    reminder = "Add the sources of any files and numbers that you supplied, such as a value of h."
    return [*_list(works), Paragraph(reminder), Code(content["bibtex"].rstrip())]
