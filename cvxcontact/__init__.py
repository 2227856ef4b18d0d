"""Stratify social contact matrices by attributes with homophily.

>>> import cvxcontact as cc
>>> base = cc.ContactMatrix([[9, 12], [4, 15]], population=[100, 300])
>>> vaccinated = cc.Attribute("vaccinated", [0.5, 0.8], homophily=0.5)
>>> cc.stratify(base, vaccinated).axes
('age', 'vaccinated')
"""

import importlib as _importlib
import typing as _typing

# The form `name as name` tells type checkers that a name is public.
from . import examples as examples
from ._decisions.campaign import Campaign as Campaign
from ._decisions.plan import Plan as Plan
from ._decisions.restrictions import RestrictionPlan as RestrictionPlan
from ._decisions.restrictions import Restrictions as Restrictions
from ._epidemics.coverage import critical_coverage as critical_coverage
from ._epidemics.fitting.fit import ActivityFit as ActivityFit
from ._epidemics.fitting.fit import fit_activity as fit_activity
from ._epidemics.outcomes import outcomes as outcomes
from ._epidemics.rollout import Rollout as Rollout
from ._epidemics.simulation import Epidemic as Epidemic
from ._epidemics.simulation import simulate as simulate
from ._epidemics.simulation import simulate_sir as simulate_sir
from ._epidemics.threshold import final_size as final_size
from ._epidemics.threshold import outbreak_probability as outbreak_probability
from ._epidemics.threshold import reproduction_number as reproduction_number
from ._epidemics.threshold import transmission_for as transmission_for
from ._errors import ContactError as ContactError
from ._errors import ContactWarning as ContactWarning
from ._errors import InfeasibleError as InfeasibleError
from ._errors import InputError as InputError
from ._errors import SolveError as SolveError
from ._ingest.reading import Reading as Reading
from ._io.data.countries import country as country
from ._io.data.countries import country_by_sex as country_by_sex
from ._io.data.countries import country_names as country_names
from ._io.data.countries import country_settings as country_settings
from ._io.data.countries import country_sex as country_sex
from ._io.data.known import known_homophily as known_homophily
from ._io.data.known import known_pattern as known_pattern
from ._io.exports import to_epydemix as to_epydemix
from ._io.exports import to_network as to_network
from ._io.exports import to_starsim as to_starsim
from ._io.factored_format import read_factored as read_factored
from ._io.factored_format import write_factored as write_factored
from ._io.matrix_format import write_matrix as write_matrix
from ._io.read_by_group import read_population as read_population
from ._io.read_by_group import read_prevalence as read_prevalence
from ._io.read_matrix import describe_file as describe_file
from ._io.read_matrix import read_matrix as read_matrix
from ._io.read_reported import read_reported as read_reported
from ._matrices.attribute import Attribute as Attribute
from ._matrices.evidence.flows import mixing_from_flows as mixing_from_flows
from ._matrices.evidence.forms import ByGroup as ByGroup
from ._matrices.evidence.forms import ByLevel as ByLevel
from ._matrices.evidence.forms import ByPair as ByPair
from ._matrices.evidence.forms import Odds as Odds
from ._matrices.factored import FactoredMatrix as FactoredMatrix
from ._matrices.matrix import ContactMatrix as ContactMatrix
from ._matrices.settings import Settings as Settings
from ._model.batches import homophily_ranges as homophily_ranges
from ._model.batches import stratify_many as stratify_many
from ._model.homophily_range import homophily_range as homophily_range
from ._model.model import Model as Model
from ._model.prepared.stratifier import Stratifier as Stratifier
from ._model.prepared.stratifier import prepare as prepare
from ._model.range_of_r import ReproductionRange as ReproductionRange
from ._model.solution import Solution as Solution
from ._model.solving.by_factors import stratify_factored as stratify_factored
from ._model.stratify import stratify as stratify
from ._model.stratify import stratify_settings as stratify_settings
from ._report.report import Report as Report
from ._report.report import report as report
from ._surveys.reading import read_survey as read_survey
from ._surveys.survey import Survey as Survey
from ._uncertainty.ensemble import Ensemble as Ensemble
from ._uncertainty.files import read_ensemble as read_ensemble
from ._uncertainty.files import write_ensemble as write_ensemble
from ._uncertainty.sampling import sample as sample
from ._version import __version__ as __version__

# Tracebacks should show the names that users can import.
for _kind in (ContactError, ContactWarning, InfeasibleError, InputError, SolveError):
    _kind.__module__ = __name__

if _typing.TYPE_CHECKING:
    from . import plot as plot
else:

    def __getattr__(name: str) -> object:
        """Load `plot` on first use, because matplotlib is slow to import."""
        if name == "plot":
            return _importlib.import_module(".plot", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), "plot"})

    __all__ = [name for name in __dir__() if not name.startswith("_")]
