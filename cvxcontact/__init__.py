"""Stratify social contact matrices by attributes with homophily.

>>> import cvxcontact as cc
>>> base = cc.ContactMatrix([[9, 12], [4, 15]], population=[100, 300], groups=["young", "old"])
>>> cc.stratify(base, cc.Attribute("vaccinated", [0.5, 0.8], homophily=0.5)).axes
('age', 'vaccinated')
"""

from . import examples
from ._batches.many import homophily_ranges, stratify_many
from ._files.countries import country, country_names, country_sex
from ._model.model import Model
from ._model.solution import Solution
from ._recipes.ranges import homophily_range
from ._recipes.stratify import stratify, stratify_settings
from ._values.attribute import Attribute
from ._values.errors import ContactError, ContactWarning, InfeasibleError, InputError, SolveError
from ._values.forms import ByGroup, ByLevel, ByPair
from ._values.matrix import ContactMatrix

__version__ = "1.0.0"
