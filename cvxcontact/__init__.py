"""Stratify social contact matrices by attributes with homophily.

>>> import cvxcontact as cc
>>> base = cc.ContactMatrix([[9, 12], [4, 15]], population=[100, 300])
>>> vaccinated = cc.Attribute("vaccinated", [0.5, 0.8], homophily=0.5)
>>> cc.stratify(base, vaccinated).axes
('age', 'vaccinated')
"""

import importlib as _importlib
import typing as _typing

from . import examples
from ._decisions.campaign import Campaign
from ._decisions.plan import Plan
from ._decisions.restrictions import RestrictionPlan, Restrictions
from ._epidemics.coverage import critical_coverage
from ._epidemics.epidemic import Epidemic
from ._epidemics.fitting.fit import ActivityFit, fit_activity
from ._epidemics.outcomes import outcomes
from ._epidemics.rollout import Rollout
from ._epidemics.simulation import simulate, simulate_sir
from ._epidemics.threshold import (
    final_size,
    outbreak_probability,
    reproduction_number,
    transmission_for,
)
from ._errors import ContactError, ContactWarning, InfeasibleError, InputError, SolveError
from ._ingest.reading import Reading
from ._io.data.countries import (
    country,
    country_by_sex,
    country_names,
    country_settings,
    country_sex,
)
from ._io.data.known import known_homophily, known_pattern
from ._io.describe import describe_file
from ._io.exports.epydemix import to_epydemix
from ._io.exports.network import to_network
from ._io.exports.starsim import to_starsim
from ._io.factored_format import read_factored, write_factored
from ._io.read_by_group import read_population, read_prevalence
from ._io.read_matrix import read_matrix
from ._io.read_reported import read_reported
from ._io.write_matrix import write_matrix
from ._matrices.attribute import Attribute
from ._matrices.evidence.flows import mixing_from_flows
from ._matrices.evidence.forms import ByGroup, ByLevel, ByPair, Odds
from ._matrices.factored import FactoredMatrix
from ._matrices.matrix import ContactMatrix
from ._matrices.settings import Settings
from ._model.batches import homophily_ranges, stratify_many
from ._model.homophily_range import homophily_range
from ._model.model import Model
from ._model.prepared.stratifier import Stratifier, prepare
from ._model.range_of_r import ReproductionRange
from ._model.settings import stratify_settings
from ._model.solution import Solution
from ._model.stratify import stratify, stratify_factored
from ._report.report import Report, report
from ._surveys.reading import read_survey
from ._surveys.survey import Survey
from ._uncertainty.ensemble import Ensemble
from ._uncertainty.files import read_ensemble, write_ensemble
from ._uncertainty.sampling import sample
from ._version import __version__ as __version__

__all__ = [
    "ActivityFit",
    "Attribute",
    "ByGroup",
    "ByLevel",
    "ByPair",
    "Campaign",
    "ContactError",
    "ContactMatrix",
    "ContactWarning",
    "Ensemble",
    "Epidemic",
    "FactoredMatrix",
    "InfeasibleError",
    "InputError",
    "Model",
    "Odds",
    "Plan",
    "Reading",
    "Report",
    "ReproductionRange",
    "RestrictionPlan",
    "Restrictions",
    "Rollout",
    "Settings",
    "Solution",
    "SolveError",
    "Stratifier",
    "Survey",
    "country",
    "country_by_sex",
    "country_names",
    "country_settings",
    "country_sex",
    "critical_coverage",
    "describe_file",
    "examples",
    "final_size",
    "fit_activity",
    "homophily_range",
    "homophily_ranges",
    "known_homophily",
    "known_pattern",
    "mixing_from_flows",
    "outbreak_probability",
    "outcomes",
    "plot",
    "prepare",
    "read_ensemble",
    "read_factored",
    "read_matrix",
    "read_population",
    "read_prevalence",
    "read_reported",
    "read_survey",
    "report",
    "reproduction_number",
    "sample",
    "simulate",
    "simulate_sir",
    "stratify",
    "stratify_factored",
    "stratify_many",
    "stratify_settings",
    "to_epydemix",
    "to_network",
    "to_starsim",
    "transmission_for",
    "write_ensemble",
    "write_factored",
    "write_matrix",
]

# Tracebacks should show the names that users can import.
for _kind in (ContactError, ContactWarning, InfeasibleError, InputError, SolveError):
    _kind.__module__ = __name__

if _typing.TYPE_CHECKING:
    from . import plot
else:

    def __getattr__(name: str) -> object:
        """Load `plot` on first use, because matplotlib is slow to import."""
        if name == "plot":
            return _importlib.import_module(".plot", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), "plot"})
