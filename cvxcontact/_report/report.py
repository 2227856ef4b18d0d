"""`report`, and the `Report` that lays its content out in sections for a person to read."""

from __future__ import annotations

import copy
import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from .._decisions.plan import Plan
from .._decisions.restrictions import RestrictionPlan
from .._epidemics.fitting.fit import ActivityFit
from .._errors import InputError, held_warnings
from .._ingest.cells.source import FilePath, checked_path
from .._io.writing import replacing
from .._model.solution import Solution
from .._uncertainty.ensemble import Ensemble
from . import document, plans  # noqa: F401 (plans registers itself with subject_of)
from .content import content_of
from .document import Block, Code, Item, Items, Paragraph, Section, bullets, table
from .subject import Data, Matrix, figure, subject_of
from .wording import listed, number, percent, quoted

_SUFFIXES = (".md", ".markdown", ".json", ".html", ".htm", ".bib")
_ROLES = {
    "like": "source of the pattern",
    "estimate": "survey",
    "contacts": "table of contacts",
    "attack_rates": "attack rates",
    "base": "base of the fit",
}


class Report:
    """How a result was made, and what to cite for it. Made by `report`.

    It prints, and shows in a notebook.
    """

    def __init__(self, result: object) -> None:
        with held_warnings():  # measuring the result is no step in making it
            self._subject = subject_of(result)
            self._content = content_of(self._subject)

    @property
    def methods(self) -> str:
        """A paragraph for a paper's methods section."""
        return self._content["methods"]

    @property
    def bibtex(self) -> str:
        """Entries for the method, the package and each built-in data set that was used."""
        return self._content["bibtex"]

    def to_dict(self) -> Data:
        """All that it says, as the plain lists, dicts, numbers and text of its JSON file."""
        return copy.deepcopy(self._content)

    def to_markdown(self) -> str:
        """The report as Markdown, without pictures."""
        return document.as_markdown(self._content["title"], self._sections())

    def to_html(self) -> str:
        """One page with the pictures in it. It needs no network, and prints well."""
        from .plots.figures import pictures_of  # loads matplotlib, which is slow

        return document.as_page(self._content["title"], self._sections(pictures_of(self._subject)))

    def save(self, path: FilePath) -> None:
        """Write a .md, .json or .html file, or the references to a .bib file: whole or not at all.

        Examples
        --------
        >>> cc.report(cc.stratify(*cc.examples.running_example())).save("report.md")
        >>> Path("report.md").read_text().splitlines()[0]
        '# A contact matrix by age and vaccinated'
        """
        target = checked_target(path)
        if (suffix := target.suffix.lower()) == ".json":
            text = json.dumps(self._content, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
        elif suffix == ".bib":
            text = self.bibtex
        else:
            text = self.to_html() if suffix in (".html", ".htm") else self.to_markdown()
        with replacing(target) as temporary:
            # A file's name may hold bytes that are no text, and strict readers refuse escapes.
            temporary.write_bytes(text.encode("utf-8", "replace"))

    def __repr__(self) -> str:
        return document.as_text(self._content["title"], self._sections())

    def _repr_html_(self) -> str:
        return document.as_fragment(self._content["title"], self._sections())

    def _sections(self, pictures: Sequence[Block] = ()) -> list[Section]:
        """Those sections in which there is something to say."""
        content = self._content
        works = [f"{x['text']}. {x['terms'] or ''}".strip() for x in content["references"]]
        reminder = "Add the sources of your own files and numbers, such as a value of h."
        references = [*bullets(works), Paragraph(reminder), Code(content["bibtex"].rstrip())]
        sections = [
            Section("Methods", [Paragraph(content["methods"])]),
            Section("Warnings", bullets(content["warnings"])),
            Section("Result", _result(content)),
            Section("Pictures", pictures),
            *self._subject.sections,
            Section("Assumptions", bullets(content["assumptions"])),
            Section("Adjustments", _adjustments_table(content["adjustments"])),
            Section("Checks", _checks_table(content)),
            Section("Inputs and steps", list(_steps_lists(content))),
            Section("References", references),
        ]
        return [section for section in sections if section.blocks]


def report(
    result: Matrix
    | Solution
    | Mapping[str, Matrix | Solution]
    | Ensemble
    | ActivityFit
    | Plan
    | RestrictionPlan,
) -> Report:
    """Say how a result was made: its inputs, assumptions, adjustments, checks and references.

    Parameters
    ----------
    result : ContactMatrix, FactoredMatrix, Solution, dict, Ensemble, ActivityFit or a plan
        A dict has a matrix for each setting, as `stratify_settings` gives.

    Examples
    --------
    >>> base = cc.ContactMatrix([[9, 12], [4, 15]], [100, 300])
    >>> cc.report(0.5 * base).methods
    'We started from a given contact matrix, which was multiplied by 0.5.'
    """
    return Report(result)


def checked_target(path: FilePath) -> Path:
    """The path, if a report can be saved under its name."""
    target = checked_path(path)
    if target.suffix.lower() not in _SUFFIXES:
        raise InputError(
            f"cannot write a report to {target}: end the name in .md, .json, .html or .bib. For a "
            "PDF, print the HTML page"
        )
    return target


def _result(content: Data) -> list[Block]:
    rows = [_result_row(part) for part in content["parts"]]
    header = ["Matrix", "Strata", "Population", "Mean daily contacts", "Imbalance", "Measured h"]
    text = "The mean of the draws. Where activity varied, its h can differ from that of each draw."
    opening: list[Block] = [Paragraph(text)] if content["ensemble"] else []
    return opening + table(header, rows)


def _result_row(part: Data) -> list[str]:
    empty = f", of which {part['empty_strata']:,} empty" if part["empty_strata"] else ""
    return [
        part["name"] or "",
        f"{part['strata']:,} ({' x '.join(part['axes'])}){empty}",
        number(part["population"]),
        f"{part['mean_contacts']:,.2f}",
        "none" if part["imbalance"] < 1e-9 else percent(part["imbalance"]),
        "; ".join(
            f"{'undefined' if h is None else f'{h:z.3f}'} for {quoted(axis)}, given {listed(given)}"
            for axis, given, h in map(dict.values, part["homophily"])
        ),
    ]


def _steps_lists(content: Data) -> Iterator[Block]:
    """A numbered list of steps for each matrix."""
    for part in content["parts"]:
        whose = [] if part["name"] is None else [quoted(part["name"])]
        if whose := whose + (["the first draw"] if content["ensemble"] else []):
            yield Paragraph(f"For {' in '.join(whose)}:")
        yield Items([_step(step) for step in part["steps"]], numbered=True)


def _step(step: Data) -> Item:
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


def _checks_table(content: Data) -> list[Block]:
    """Each solve's distance from each condition."""
    if not content["checks"]:
        return [Paragraph("The record holds no solve of this result, and so no checks.")]
    rows = [
        [part or "", condition, f"{residual:.0g}", f"{tolerance:g}"]
        for part, condition, residual, tolerance in map(dict.values, content["checks"])
    ]
    text = (
        "Each matrix was checked as it left the solver, before any later step. It was finite and "
        "not negative, and this far from each condition"
    )
    text += ", in the draw that was farthest." if content["ensemble"] else "."
    return [Paragraph(text), *table(["Part", "Condition", "Residual", "Tolerance"], rows)]


def _adjustments_table(adjustments: Sequence[Data]) -> list[Block]:
    """What was changed in the inputs, and by how much."""
    rows = []
    for row in adjustments:
        factor = figure(row["factor"]) or "undefined"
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
    return table(["Part", "Input", "Factor", "Contacts moved"], rows)
