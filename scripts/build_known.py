"""Compute the totals behind `known_homophily` and `known_pattern` from public diaries.

    python scripts/build_known.py FOLDER [OUTPUT]

FOLDER holds `polymod`, `peru` and `hongkong`, as socialcontactdata.org has them, and `globalmix`,
with the RDS files of github.com/lopmanlab/GlobalMix. Only totals are written, never rows.
"""

from __future__ import annotations

import json
import re
import sys
from pathlib import Path

import pandas as pd

import cvxcontact as cc

SETTINGS = ("home", "work", "school", "other")
FIVE_YEARS, TEN_YEARS = list(range(0, 75, 5)), list(range(0, 70, 10))
GLOBALMIX_AGES = [0, 5, 10, 20, 30, 40, 60]
EUROPE = {"BE": "Belgium", "FI": "Finland", "DE": "Germany", "IT": "Italy", "LU": "Luxembourg"}
EUROPE |= {"NL": "Netherlands", "PL": "Poland", "GB": "United Kingdom"}
# The year in which most diaries were kept.
GLOBALMIX = {
    "gt": ("Guatemala", 2022),
    "ind": ("India", 2022),
    "moz": ("Mozambique", 2021),
    "pak": ("Pakistan", 2023),
}
POLYMOD_CREDIT = "POLYMOD, Mossong et al. 2008, doi:10.5281/zenodo.3874557 (CC BY-NC 4.0)"
GLOBALMIX_CREDIT = "GlobalMix, github.com/lopmanlab/GlobalMix (CC BY 4.0)"
PERU_CREDIT = "Grijalva et al. 2015, doi:10.5281/zenodo.3874805 (CC BY-NC-ND 4.0)"
HONG_KONG_CREDIT = "Leung et al. 2017, doi:10.5281/zenodo.3874808 (CC BY-NC-ND 4.0)"


def measured(
    survey: cc.Survey, ages: list[int], place: str, year: int, source: str, note: str
) -> pd.DataFrame:
    """A survey's rows of the table."""
    table = survey.homophily(ages, "sex", draws=1000, seed=0).round(3).reset_index()
    table = table.assign(attribute="sex", place=place, year=year, source=source, note=note)
    return table[["attribute", "setting", "place", "year", "h", "low", "high", "source", "note"]]


def pattern(surveys: list[cc.Survey], ages: list[int], source: str) -> dict[str, object]:
    """Participants, and their contacts on one day, summed over some surveys."""
    contacts = {}
    for setting in SETTINGS:
        parts = [survey.matrix(ages, "sex", setting=setting) for survey in surveys]
        totals = sum(part.to_frame().mul(part.population, axis=0) for part in parts)
        contacts[setting] = pd.DataFrame(totals).round(1).to_numpy().tolist()
    people = pd.Series(sum(part.population for part in parts))
    return {
        "source": source,
        "ages": people.index.unique("age").tolist(),
        "participants": people.round().astype(int).tolist(),
        "contacts": contacts,
    }


def main(folder: Path, output: Path) -> None:
    """Write the two files."""
    polymod, note = cc.read_survey(folder / "polymod"), "unweighted; children are oversampled"
    rows = [
        measured(
            polymod, FIVE_YEARS, "Europe", 2006, POLYMOD_CREDIT, f"eight countries pooled; {note}"
        )
    ]
    for code, name in EUROPE.items():
        rows.append(
            measured(polymod.where(country=code), TEN_YEARS, name, 2006, POLYMOD_CREDIT, note)
        )
    globalmix = []
    for code, (name, year) in GLOBALMIX.items():
        tables = (
            folder / f"globalmix/{code}_{x}_data_aim1.RDS" for x in ("participant", "contact")
        )
        globalmix.append(cc.read_survey(*tables))
        note = "unweighted; one rural and one urban site, not the nation; infants are oversampled"
        rows.append(measured(globalmix[-1], GLOBALMIX_AGES, name, year, GLOBALMIX_CREDIT, note))
    for name, place, year, credit, note in (
        ("peru", "Peru", 2011, PERU_CREDIT, "unweighted; rural highlands, not the nation"),
        ("hongkong", "Hong Kong", 2015, HONG_KONG_CREDIT, "unweighted; paper and online diaries"),
    ):
        rows.append(measured(cc.read_survey(folder / name), TEN_YEARS, place, year, credit, note))
    patterns = {
        "POLYMOD": pattern([polymod], FIVE_YEARS, POLYMOD_CREDIT),
        "GlobalMix": pattern(globalmix, GLOBALMIX_AGES, GLOBALMIX_CREDIT),
    }
    text = re.sub(r"(\], |\{)", lambda mark: mark[0].strip() + "\n", json.dumps(patterns))
    (output / "patterns.json").write_text(text + "\n", "utf-8")
    pd.concat(rows).to_csv(output / "measured_homophily.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    default = Path(__file__).parent.parent / "cvxcontact" / "_io" / "data"
    main(Path(sys.argv[1]), Path(sys.argv[2]) if len(sys.argv) > 2 else default)
