"""The two examples of Kadelka (2023), doi:10.3934/mbe.2023154."""

from __future__ import annotations

import pandas as pd

from ._matrices.attribute import Attribute
from ._matrices.evidence.forms import Homophily
from ._matrices.matrix import ContactMatrix
from ._matrices.record.events import BuiltIn
from ._matrices.record.origins import with_record
from ._matrices.record.steps import Credit, begun

__all__ = ["running_example", "united_states"]


def running_example(homophily: Homophily = 0.5) -> tuple[ContactMatrix, Attribute]:
    """100 young and 300 old people, of whom 50% and 80% are `vaccinated`.

    Examples
    --------
    >>> base, vaccinated = cc.examples.running_example()
    >>> base.population.tolist()
    [100.0, 300.0]
    """
    base = ContactMatrix([[9, 12], [4, 15]], [100, 300], groups=["young", "old"])
    record = begun(BuiltIn("the made-up running example"), credits=[Credit("Kadelka")])
    shares = with_record(pd.Series({"young": 0.5, "old": 0.8}), record)
    return with_record(base, record), Attribute("vaccinated", shares, homophily)


def united_states(homophily: Homophily = 0.5) -> tuple[ContactMatrix, Attribute]:
    """The United States in four age groups, with the binary attribute of the author's script.

    The contacts are condensed from Prem et al. (2017), and are not yet balanced. The population
    is the 2019 census estimate. The attribute is named `ethnicity`, with levels False and True.

    Examples
    --------
    >>> base, ethnicity = cc.examples.united_states()
    >>> base.strata.tolist()
    ['0-14', '15-64', '65-74', '75+']
    """
    ages = ["0-14", "15-64", "65-74", "75+"]
    contacts = [
        [7.48, 5.05, 0.18, 0.04],
        [1.96, 12.12, 0.21, 0.04],
        [0.93, 3.75, 1.14, 0.15],
        [0.91, 2.70, 0.49, 0.40],
    ]
    base = ContactMatrix(contacts, [60_570_126, 213_610_414, 31_483_433, 22_574_830], groups=ages)
    shares = [0.5481808309264538, 0.652413561634687, 0.7960244996154009, 0.8233809069658553]
    paper = Credit("Kadelka")
    what = "the example for the United States, which condenses the matrix of Prem et al. 2017"
    base = with_record(base, begun(BuiltIn(what), credits=[paper, Credit("Prem 2017")]))
    origin = begun(BuiltIn("the example for the United States"), credits=[paper])
    return base, Attribute("ethnicity", with_record(pd.Series(shares, ages), origin), homophily)
