"""How to cite the method and each built-in data set, and on what terms the data come.

The works are in references.bib, with a field to a line and a blank line between entries.
"""

from __future__ import annotations

import re
from functools import cache
from importlib.resources import files
from typing import NamedTuple

_WORKS = {
    "cvxcontact": ["cvxcontact"],
    "Kadelka": ["kadelka2023"],
    "Prem 2017": ["prem2017"],
    "Prem 2021": ["prem2021"],
    "WPP": ["wpp$version"],
    "POLYMOD": ["mossong2008", "polymod2020"],
    "GlobalMix": ["aguolu2024", "globalmix"],
    "base error": ["mossong2008", "polymod2020", "peru", "hongkong", "aguolu2024", "globalmix"],
}


class Reference(NamedTuple):
    """A work to cite. `short` goes into running text, and `terms` are those of its data."""

    key: str
    short: str
    text: str
    terms: str | None
    bibtex: str


@cache
def references_for(key: str) -> tuple[Reference, ...]:
    """What to cite for a `Credit`'s key, which may end in a version. The first is for the text."""
    name, _, version = (key, "", "") if key in _WORKS else key.partition(" ")
    text = files(__package__).joinpath("references.bib").read_text("utf-8")
    entries = {re.split("[{,]", entry)[1]: entry.strip() for entry in text.split("\n\n")}
    return tuple(_parsed(entries[work].replace("$version", version)) for work in _WORKS[name])


def _parsed(bibtex: str) -> Reference:
    fields = dict(re.findall(r"^  (\w+) = {(.*)},$", bibtex, re.MULTILINE))
    author, year = fields["author"], fields.get("year", "")
    if author.startswith("{"):  # an institution
        names, authors = author.strip("{}"), [author.strip("{}")]
    else:
        authors = author.split(" and ")
        names = ", ".join(_with_initials(name) for name in authors[:3] if name != "others")
        names += ", et al." if len(authors) > 3 or "others" in authors else ""
    parts = [f"{names} ({year})" if year else names.removesuffix("."), fields["title"].strip("{}")]
    if "journal" in fields:
        parts.append("{journal} {volume}({number}): {pages}".format(**fields).replace("--", "-"))
    parts += [fields[name] for name in ("howpublished", "note") if name in fields]
    link = f"doi:{fields['doi']}" if "doi" in fields else fields.get("url", "")
    text = ". ".join(filter(None, [*parts, link.removeprefix("https://").rstrip("/")]))
    short = f"{authors[0].partition(',')[0]}{' et al.' if authors[1:] else ''} {year}"
    return Reference(re.split("[{,]", bibtex)[1], short, text, fields.get("copyright"), bibtex)


def _with_initials(author: str) -> str:
    """'Cook AR' for 'Cook, Alex R.'."""
    surname, given = author.split(",")
    return f"{surname} {''.join(name[0] for name in given.split())}"
