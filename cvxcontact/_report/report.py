"""`report`, and the `Report` that it returns."""

from __future__ import annotations

import copy
import json
from collections.abc import Mapping
from pathlib import Path

from .._decisions.plan import Plan
from .._decisions.restrictions import RestrictionPlan
from .._epidemics.fitting.fit import ActivityFit
from .._errors import InputError, held_warnings
from .._ingest.cells.source import FilePath, checked_path
from .._io.writing import replacing
from .._model.solution import Solution
from .._uncertainty.ensemble import Ensemble
from . import plans  # noqa: F401 (it registers plans with subject_of)
from .content import content_of, sections_of
from .document import as_fragment, as_markdown, as_page, as_text
from .steps import Data
from .subject import Matrix, subject_of

_SUFFIXES = (".md", ".markdown", ".json", ".html", ".htm", ".bib")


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
        return as_markdown(self._content["title"], sections_of(self._subject, self._content))

    def to_html(self) -> str:
        """One page with the pictures in it. It needs no network, and prints well."""
        from .plots.figures import pictures_of  # loads matplotlib, which is slow

        sections = sections_of(self._subject, self._content, pictures_of(self._subject))
        return as_page(self._content["title"], sections)

    def save(self, path: FilePath) -> None:
        """Write a .md, .json or .html file, or the references to a .bib file: whole or not at all.

        Examples
        --------
        >>> cc.report(cc.stratify(*cc.examples.running_example())).save("report.md")
        >>> Path("report.md").read_text().splitlines()[0]
        '# A contact matrix by age and vaccinated'
        """
        target = checked_target(path)
        with replacing(target) as temporary:
            temporary.write_bytes(file_content(self, target))

    def __repr__(self) -> str:
        return as_text(self._content["title"], sections_of(self._subject, self._content))

    def _repr_html_(self) -> str:
        return as_fragment(self._content["title"], sections_of(self._subject, self._content))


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


def file_content(report: Report, target: Path) -> bytes:
    """What a file of this name holds."""
    suffix = target.suffix.lower()
    if suffix == ".json":
        text = json.dumps(report.to_dict(), indent=2, ensure_ascii=False, allow_nan=False) + "\n"
        # A file's name may hold bytes that are no text, and strict readers refuse their escapes.
        return text.encode("utf-8", "replace")
    if suffix == ".bib":
        return report.bibtex.encode()
    return (report.to_html() if suffix in (".html", ".htm") else report.to_markdown()).encode()
