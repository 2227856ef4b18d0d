"""Calibrate `vary_base`: how 14 contact surveys differ from their countries' synthetic matrices.

    python scripts/build_base_error.py FOLDER [OUTPUT]

FOLDER is as for build_known.py. Only the mean of the log ratios and the factors of their covariance
are written. benchmarks/coverage.py scores the result, and needs all other surveys to stay out.
"""

from __future__ import annotations

import json
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import cvxcontact as cc

SETTINGS = ("all", "home", "school", "work", "other")
AGES, GLOBALMIX_AGES = [0, 5, 10, 15, 20, 30, 40, 50, 60], [0, 5, 10, 20, 30, 40, 60]
EUROPE = {"BE": "Belgium", "FI": "Finland", "DE": "Germany", "IT": "Italy", "LU": "Luxembourg"}
EUROPE |= {"NL": "Netherlands", "PL": "Poland", "GB": "United Kingdom"}
GLOBALMIX = {"gt": "Guatemala", "ind": "India", "moz": "Mozambique", "pak": "Pakistan"}
SOURCES = (
    "POLYMOD's eight countries, Mossong et al. 2008, doi:10.5281/zenodo.3874557 (CC BY-NC 4.0)",
    "Peru, Grijalva et al. 2015, doi:10.5281/zenodo.3874805 (CC BY-NC-ND 4.0)",
    "Hong Kong, Leung et al. 2017, doi:10.5281/zenodo.3874808 (CC BY-NC-ND 4.0)",
    "GlobalMix's four countries, github.com/lopmanlab/GlobalMix (CC BY 4.0)",
)
WIDENING = 1.3
"""The factor on the spread at which 90% intervals hold in a survey that is left out."""
TRUST = 5
"""A cell with this many counted contacts is believed half way."""


class Study(NamedTuple):
    """A survey, and the age bands that its diaries allow."""

    country: str
    year: int
    ages: list[int]
    survey: cc.Survey

    def matrices(self, setting: str = "all") -> tuple[cc.ContactMatrix, cc.ContactMatrix]:
        """The survey's matrix and the synthetic one, both balanced on the country's population."""
        synthetic = cc.country(self.country, setting, self.year).regroup(self.ages).balanced()
        observed = self.survey.matrix(self.ages, setting=setting, population=synthetic.population)
        return observed.balanced(), synthetic


def read_studies(folder: Path) -> list[Study]:
    """The 14 surveys."""
    polymod = cc.read_survey(folder / "polymod")
    studies = [Study(name, 2006, AGES, polymod.where(country=x)) for x, name in EUROPE.items()]
    studies.append(Study("Peru", 2011, AGES, cc.read_survey(folder / "peru")))
    studies.append(Study("Hong Kong", 2015, AGES, cc.read_survey(folder / "hongkong")))
    for code, name in GLOBALMIX.items():
        files = (folder / f"globalmix/{code}_{x}_data_aim1.RDS" for x in ("participant", "contact"))
        studies.append(Study(name, 2022, GLOBALMIX_AGES, cc.read_survey(*files)))
    return studies


def log_ratios(study: Study) -> NDArray:
    """Of survey to synthetic contacts, by (setting, age, age), when both have the same R in all.

    A thin cell leans on a guess: for a setting, the ratio of all contacts times its own level.
    """
    participants = study.survey.matrix(study.ages).population.to_numpy()

    def counted(matrix: cc.ContactMatrix) -> NDArray:
        reported = participants[:, None] * matrix.to_numpy()
        return reported + reported.T

    pairs = [study.matrices(setting) for setting in SETTINGS]
    ratios: list[NDArray] = []
    for observed, synthetic in pairs:
        guess = ratios[0] if ratios else 1.0
        guess = guess * counted(observed).sum() / (guess * counted(synthetic)).sum()
        ratios.append(guess * (counted(observed) + TRUST) / (guess * counted(synthetic) + TRUST))
    observed_r, synthetic_r = (cc.reproduction_number(matrix, 1, 1) for matrix in pairs[0])
    band = np.searchsorted(study.ages, AGES, side="right") - 1
    return np.log(np.array(ratios) * synthetic_r / observed_r)[:, band][:, :, band]


def calibration(ratios: Sequence[NDArray]) -> dict[str, object]:
    """The mean and the covariance's factors of each setting. One normal number drives factor `k`
    in all settings, so they vary together."""
    mean = np.mean(ratios, axis=0)
    deviations = (np.array(ratios) - mean).reshape(len(ratios), -1)
    _, sizes, directions = np.linalg.svd(deviations, full_matrices=False)
    directions *= np.sign(directions[:, :1])  # so that the file does not depend on LAPACK's choice
    factors = WIDENING * (sizes[:, None] * directions)[:-1] / np.sqrt(len(ratios) - 1)
    factors = factors.reshape(-1, *mean.shape)
    settings = {
        name: {"mean": mean[k].round(3).tolist(), "factors": factors[:, k].round(3).tolist()}
        for k, name in enumerate(SETTINGS)
    }
    return {"sources": SOURCES, "ages": AGES, "settings": settings}


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    warnings.simplefilter("ignore", cc.ContactWarning)  # of thin groups, which TRUST allows for
    default = Path(__file__).parent.parent / "cvxcontact" / "_io" / "data"
    result = calibration([log_ratios(study) for study in read_studies(Path(sys.argv[1]))])
    text = json.dumps(result, separators=(",", ":")).replace("]],", "]],\n")
    output = Path(sys.argv[2]) if len(sys.argv) > 2 else default
    (output / "base_error.json").write_text(text + "\n", "utf-8")
