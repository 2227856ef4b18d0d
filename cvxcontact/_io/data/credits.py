"""How to cite the method and each built-in data set, and on what terms the data come."""

from __future__ import annotations

from typing import NamedTuple


class Reference(NamedTuple):
    """A work to cite. `short` goes into running text, and `terms` are those of its data."""

    key: str
    short: str
    text: str
    terms: str | None
    bibtex: str


def _reference(
    kind: str, key: str, short: str, text: str, terms: str | None = None, **fields: str
) -> Reference:
    if "title" in fields:
        fields["title"] = f"{{{fields['title']}}}"  # or BibTeX would lower its capitals
    lines = [f"  {name} = {{{value}}}," for name, value in fields.items()]
    return Reference(key, short, text, terms, "\n".join([f"@{kind}{{{key},", *lines, "}"]))


def _article(
    key: str, short: str, names: str, terms: str | None = None, **fields: str
) -> Reference:
    text = "{names} ({year}). {title}. {journal} {volume}({number}): {pages}. doi:{doi}"
    text = text.format(names=names, **fields).replace("--", "-")
    return _reference("article", key, short, text, terms, **fields)


METHOD = _article(
    "kadelka2023",
    "Kadelka 2023",
    "Kadelka C",
    author="Kadelka, Claus",
    title="Projecting social contact matrices to populations stratified by binary attributes "
    "with known homophily",
    journal="Mathematical Biosciences and Engineering",
    year="2023",
    volume="20",
    number="2",
    pages="3282--3300",
    doi="10.3934/mbe.2023154",
)
_PREM_TERMS = "The matrices are under GPL-3.0."
_PREM_2017 = _article(
    "prem2017",
    "Prem et al. 2017",
    "Prem K, Cook AR, Jit M",
    _PREM_TERMS,
    author="Prem, Kiesha and Cook, Alex R. and Jit, Mark",
    title="Projecting social contact matrices in 152 countries using contact surveys and "
    "demographic data",
    journal="PLOS Computational Biology",
    year="2017",
    volume="13",
    number="9",
    pages="e1005697",
    doi="10.1371/journal.pcbi.1005697",
)
_PREM_2021 = _article(
    "prem2021",
    "Prem et al. 2021",
    "Prem K, van Zandvoort K, Klepac P, et al.",
    _PREM_TERMS,
    author="Prem, Kiesha and van Zandvoort, Kevin and Klepac, Petra and Eggo, Rosalind M. and "
    "Davies, Nicholas G. and {CMMID COVID-19 Working Group} and Cook, Alex R. and Jit, Mark",
    title="Projecting contact matrices in 177 geographical regions: An update and comparison "
    "with empirical data for the COVID-19 era",
    journal="PLOS Computational Biology",
    year="2021",
    volume="17",
    number="7",
    pages="e1009098",
    doi="10.1371/journal.pcbi.1009098",
)
_MOSSONG = (
    r"Mossong, Jo{\"e}l and Hens, Niel and Jit, Mark and Beutels, Philippe and Auranen, Kari and "
    "Mikolajczyk, Rafael and Massari, Marco and Salmaso, Stefania and Scalia Tomba, Gianpaolo and "
    "Wallinga, Jacco and Heijne, Janneke and Sadkowska-Todys, Malgorzata and Rosinska, Magdalena "
    "and Edmunds, W. John"
)
_POLYMOD = _article(
    "mossong2008",
    "Mossong et al. 2008",
    "Mossong J, Hens N, Jit M, et al.",
    author=_MOSSONG,
    title="Social contacts and mixing patterns relevant to the spread of infectious diseases",
    journal="PLOS Medicine",
    year="2008",
    volume="5",
    number="3",
    pages="e74",
    doi="10.1371/journal.pmed.0050074",
)
_POLYMOD_DATA = _reference(
    "misc",
    "polymod2020",
    "Mossong et al. 2020",
    "Mossong J, Hens N, Jit M, et al. (2020). POLYMOD social contact data, version 2. Zenodo. "
    "doi:10.5281/zenodo.3874557",
    "The diaries are under CC BY-NC 4.0, which excludes commercial use.",
    author=_MOSSONG,
    title="POLYMOD social contact data",
    howpublished="Zenodo, version 2",
    year="2020",
    doi="10.5281/zenodo.3874557",
)
_GLOBALMIX = _article(
    "aguolu2024",
    "Aguolu et al. 2024",
    "Aguolu OG, Kiti MC, Nelson K, et al.",
    author="Aguolu, O. G. and Kiti, M. C. and Nelson, K. and others",
    title="Comprehensive profiling of social mixing patterns in resource poor countries: A mixed "
    "methods research protocol",
    journal="PLOS ONE",
    year="2024",
    volume="19",
    number="6",
    pages="e0301638",
    doi="10.1371/journal.pone.0301638",
)
_GLOBALMIX_DATA = _reference(
    "misc",
    "globalmix",
    "Nelson et al.",
    "Nelson KN, Kiti MC, et al. GlobalMix study. github.com/lopmanlab/GlobalMix",
    "The diaries are under CC BY 4.0.",
    author="Nelson, Kristin N. and Kiti, Moses C. and others",
    title="GlobalMix study",
    howpublished="Data and scripts",
    url="https://github.com/lopmanlab/GlobalMix",
)


def _diaries(place: str, surname: str, initials: str, year: int, record: int) -> Reference:
    title, doi = f"Social contact data for {place}", f"10.5281/zenodo.{record}"
    return _reference(
        "misc",
        place.lower().replace(" ", ""),
        f"{surname} et al. {year}",
        f"{surname} {initials}, et al. {title} (their paper of {year}). Zenodo. doi:{doi}",
        "The diaries are under CC BY-NC-ND 4.0, which excludes commercial use.",
        author=f"{surname}, {'. '.join(initials)}. and others",
        title=title,
        howpublished="Zenodo",
        doi=doi,
    )


_PERU = _diaries("Peru", "Grijalva", "CG", 2015, 3874805)
_HONG_KONG = _diaries("Hong Kong", "Leung", "K", 2017, 3874808)
BASE_ERROR = "; ".join(work.short for work in (_POLYMOD, _PERU, _HONG_KONG, _GLOBALMIX))
"""The surveys that calibrate the error of a base, as running text cites them."""
_BY_KEY = {
    "Kadelka": (METHOD,),
    "Prem 2017": (_PREM_2017,),
    "Prem 2021": (_PREM_2021,),
    "POLYMOD": (_POLYMOD, _POLYMOD_DATA),
    "GlobalMix": (_GLOBALMIX, _GLOBALMIX_DATA),
    "base error": (_POLYMOD, _POLYMOD_DATA, _PERU, _HONG_KONG, _GLOBALMIX, _GLOBALMIX_DATA),
}


def references_for(key: str) -> tuple[Reference, ...]:
    """What to cite for a `Credit`'s key. The first is the one for running text."""
    name, _, revision = key.partition(" ")
    return (_population_prospects(revision),) if name == "WPP" else _BY_KEY[key]


def software(version: str) -> Reference:
    """This package."""
    title = "cvxcontact: stratify social contact matrices by attributes with homophily"
    return _reference(
        "misc",
        "cvxcontact",
        f"cvxcontact {version}",
        f"The cvxcontact developers. {title}. Version {version}",
        author="{The cvxcontact developers}",
        title=title,
        note=f"Version {version}",
    )


def _population_prospects(revision: str) -> Reference:
    author = "United Nations, Department of Economic and Social Affairs, Population Division"
    title = f"World Population Prospects {revision}"
    return _reference(
        "misc",
        f"wpp{revision}",
        f"United Nations {revision}",
        f"{author} ({revision}). {title}. population.un.org/wpp",
        "The figures are under CC BY 3.0 IGO.",
        author=f"{{{author}}}",
        title=title,
        year=revision,
        url="https://population.un.org/wpp/",
    )
