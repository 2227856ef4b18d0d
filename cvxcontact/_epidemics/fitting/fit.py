"""`fit_activity`, and what it returns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, cast

import numpy as np
import pandas as pd
import scipy

from ... import _display as display
from ..._arrays import Array, as_number, checked_level
from ..._errors import (
    InputError,
    each_warning_once,
    held_warnings,
    listing,
    noted_warnings,
    unknown,
    warn,
)
from ..._ingest.by_level import LevelValues
from ..._ingest.by_stratum import ByStratum, factors_by_stratum, shares_by_stratum
from ..._matrices.attribute import Attribute, tables_of, with_evidence
from ..._matrices.matrix import ContactMatrix
from ..._matrices.record.events import ActivityFitted
from ..._matrices.record.origins import inputs_from, with_record
from ..._matrices.record.steps import begun
from ..._model.homophily import has_pattern
from ..._model.inputs import Inputs
from ..._model.prepared.stratifier import one_attribute, prepare
from ..._model.stratify import stratify
from ..._progress import working
from ..._repairs import repair
from .search import Outcomes, Search


@dataclass(frozen=True, repr=False, eq=False)
class ActivityFit:
    """The activity and the R0 that best explain some attack rates. Made by `fit_activity`.

    Attributes
    ----------
    attribute : Attribute
        The one that was given, with the fitted activity. With `tested`, `sample` varies that
        activity by its error.
    matrix : ContactMatrix
        The base, stratified by it.
    activity : Series or DataFrame
        Relative to the first level that has people. NaN where there are none.
    r0 : float
        With the susceptibility and the infectiousness, and before anyone is immune.
    observed, fitted : Series or DataFrame
        The attack rates that were given, and those of the fit.
    explained : bool
        Whether the two agree: to 1% in the hazard, or within the sampling error of `tested`.
    intervals : DataFrame or None
        With `tested`, the `low` and the `high` end for each activity.
    r0_interval : tuple of float or None
        The same for R0.
    """

    attribute: Attribute
    matrix: ContactMatrix
    activity: pd.Series | pd.DataFrame
    r0: float
    observed: pd.Series | pd.DataFrame
    fitted: pd.Series | pd.DataFrame
    explained: bool
    intervals: pd.DataFrame | None
    r0_interval: tuple[float, float] | None

    def _title(self) -> str:
        title = f"Activity of {self.attribute.name!r}, fitted at R0 = {self.r0:.3f}"
        if self.r0_interval is not None:
            title += " ({:.3f} to {:.3f})".format(*self.r0_interval)
        return title if self.explained else f"{title}. It does not explain the rates"

    def _table(self) -> pd.DataFrame:
        table = _in_one_column(self.activity).to_frame("activity")
        if self.intervals is not None:
            table[["low", "high"]] = self.intervals.to_numpy()
        if self.observed.shape == self.activity.shape:
            table["observed"] = _in_one_column(self.observed).to_numpy()
            table["fitted"] = _in_one_column(self.fitted).to_numpy()
        return table

    def __repr__(self) -> str:
        return display.as_text(self._title(), self._table())

    def _repr_html_(self) -> str:
        return display.as_html(self._title(), self._table())


def fit_activity(
    base: ContactMatrix,
    attribute: Attribute,
    attack_rates: ByStratum,
    *,
    tested: ByStratum | None = None,
    prior_sd: float | None = None,
    by: Literal["level", "stratum"] = "level",
    susceptibility: ByStratum | None = None,
    infectiousness: ByStratum | None = None,
    immune: ByStratum | None = None,
    level: float = 0.9,
) -> ActivityFit:
    """Find the activity of each level, and R0, from the shares that an epidemic infected.

    The rates are taken as the final size of one epidemic. What is fitted is exposure, of which
    contacts are only a part. If no activity explains the rates, the nearest fit comes with a
    warning.

    Parameters
    ----------
    base : ContactMatrix
    attribute : Attribute
        It must state a homophily, since every homophily fits as well as any other. Its own
        activity is replaced. For one from `Survey.attribute`, the fit is a further factor on the
        survey's activity.
    attack_rates : list, dict, Series or DataFrame
        Attack rates or seroprevalence: by level, or groups x levels. Age bands need not be the
        base's own. NaN marks a rate that is not known.
    tested : number, list, dict, Series or DataFrame, optional
        The people behind the rates: in all, by level, or for each rate. It weighs the rates, and
        gives intervals.
    prior_sd : float, optional
        The standard deviation of log activity between levels, such as 0.15. It draws the
        activities towards each other, and needs `tested`.
    by : {'level', 'stratum'}
        One activity for each level, or one for each entry of a table of rates.
    susceptibility, infectiousness, immune : dict, Series or list, optional
        As for `final_size`.
    level : float
        The share that an interval is to hold.

    Examples
    --------
    >>> base = cc.ContactMatrix([[10]], [1000])
    >>> job = cc.Attribute("job", 0.5, homophily=0, levels=["office", "shop"])
    >>> fit = cc.fit_activity(base, job, {"office": 0.2, "shop": 0.36})
    >>> fit.activity.round(4).tolist()
    [1.0, 2.0]
    """
    if by not in ("level", "stratum"):
        raise unknown("by", by, ["level", "stratum"])
    level = checked_level(level)
    if prior_sd is not None:
        prior_sd = as_number(prior_sd, "prior_sd", positive=True)
        if tested is None:
            raise InputError("prior_sd is weighed against the rates' sampling error: give tested")

    with each_warning_once(), noted_warnings() as warned, working("Fitting"):
        with held_warnings():  # `prepare` gives them
            inputs = Inputs(base, [one_attribute(attribute)])
        (attribute,) = inputs.attributes
        _check_attribute(attribute)
        strata, people, levels = inputs.strata, inputs.people, tables_of(attribute).levels
        outcomes = Outcomes(attack_rates, tested, base, levels, people.reshape(inputs.shares.shape))
        if by == "stratum":
            _check_rows(outcomes, base.strata)
        given = {"susceptibility": susceptibility, "infectiousness": infectiousness}
        disease = {key: factors_by_stratum(x, strata, people, key) for key, x in given.items()}
        given["immune"] = immune
        disease["immune"] = shares_by_stratum(immune, strata, people, "immune")
        mix = prepare(base, attribute)
        best = Search(mix, strata, outcomes, disease, by_row=by == "stratum", prior_sd=prior_sd)
        if not (explained := best.explains()):
            warn(_unexplained(best, outcomes, by))
        elif not best.converged:
            warn("the search for the activity stopped early: compare .fitted with .observed")
        elif not best.is_identified():
            warn(
                "other activities explain these attack rates equally well, as when two levels "
                "never share a group: give tested and prior_sd to choose among them"
            )
        event = ActivityFitted(
            by=by,
            rates=int(outcomes.is_known.sum()),
            r0=best.r0,
            largest_miss=float(np.abs(best.rates - outcomes.rates)[outcomes.is_known].max()),
            explained=explained,
            tested=outcomes.tested,
            prior_sd=prior_sd,
            factors=tuple(name for name, value in given.items() if value is not None),
            level=level,
            homophily=attribute.homophily if isinstance(attribute.homophily, float) else None,
        )
        record = begun(event, inputs_from(attack_rates=attack_rates, base=base), warned)
        by_group = pd.DataFrame(np.exp(best.in_band @ best.log_activity), base.strata, levels)
        table = by_group if by == "stratum" else by_group.iloc[0]
        attribute = with_evidence(attribute, activity=with_record(table, record))
        by_band = np.where(best.is_fitted, np.exp(best.log_activity), np.nan)
        activity = outcomes.labelled(by_band, "activity", by_row=by == "stratum")
        intervals, r0_interval = None, None
        if tested is not None:
            errors, r0_error = best.errors()
            _keep_errors(attribute, best.in_band @ errors)
            deviations = np.linalg.norm(errors, axis=0).ravel()
            ends = _log_normal_ends(by_band.ravel(), deviations, level)
            intervals = pd.DataFrame(ends.T, _in_one_column(activity).index, ["low", "high"])
            r0_interval = tuple(_log_normal_ends(best.r0, r0_error, level).tolist())
        matrix = stratify(base, attribute)
    observed = outcomes.labelled(outcomes.rates, "observed")
    fitted = outcomes.labelled(best.rates, "fitted")
    return ActivityFit(
        attribute, matrix, activity, best.r0, observed, fitted, explained, intervals, r0_interval
    )


def _check_attribute(attribute: Attribute) -> None:
    tables, name = tables_of(attribute), attribute.name
    for kind, evidence in (("mixing", tables.mixing), ("reported", tables.reported)):
        if evidence is not None:
            raise InputError(
                f"the {kind} of {name!r} fixes its activity, which leaves none to fit: give the "
                "attribute a homophily in its place"
            )
    if attribute.homophily is None and not has_pattern(attribute):
        raise InputError(
            f"{name!r} has no homophily, and attack rates cannot tell it, since every value fits "
            "them: state one, such as homophily=0, and try others to see what depends on it"
        )
    if tables.activity is not None and not tables.activity.same_for_all:
        warn(f"the activity of {name!r} by group is replaced by the fitted one")


def _check_rows(outcomes: Outcomes, groups: pd.Index) -> None:
    if outcomes.rows is None:
        raise InputError("by='stratum' needs attack_rates as a groups x levels table")
    left_out = (outcomes.in_row.sum(axis=1) < 1 - 1e-9) & outcomes.people.any(axis=1)
    if left_out.any():
        warn(
            f"the rows of attack_rates leave out people in {listing(groups[left_out])}, whose "
            "levels are therefore taken to be equally active: add their rates, or fit one activity "
            "for all groups with " + repair("by", "level")
        )


def _keep_errors(attribute: Attribute, errors: Array) -> None:
    """Give a new attribute the errors of its log activity, from which `sample` draws."""
    activity = cast(LevelValues, tables_of(attribute).activity)
    tables = (replace(activity, values=each[: len(activity.values), None]) for each in errors)
    attribute._tables = tables_of(attribute)._replace(activity_errors=tuple(tables))


def _log_normal_ends(centre: Array | float, deviation: Array | float, level: float) -> Array:
    quantile = scipy.special.ndtri((1 + level) / 2)
    with np.errstate(over="ignore", invalid="ignore"):  # an interval may have no upper end
        reach = np.where(deviation > 0, np.exp(quantile * deviation), 1.0)
    return np.array([centre / reach, centre * reach])


def _unexplained(best: Search, outcomes: Outcomes, by: str) -> str:
    misses = np.zeros(best.rates.shape)
    misses[outcomes.is_known] = np.abs(best.gaps[: outcomes.is_known.sum()])
    worst = misses == misses.max()
    advice = "check the homophily, susceptibility and immune"
    if outcomes.rows is not None:
        advice += (
            ". Activity cannot move contacts between groups, but susceptibility by group can make "
            "up for that"
        )
        if by != "stratum":
            advice += ", and by='stratum' frees it within each"
    if outcomes.tested is None:
        advice += ". If the rates are from a sample, give tested"
    return (
        f"no activity explains these attack rates: the best fit has {best.rates[worst][0]:.3g} "
        f"for {outcomes.names(worst)[0]!r}, where {outcomes.rates[worst][0]:.3g} was observed. "
        f"Compare .fitted with .observed, and {advice}"
    )


def _in_one_column(values: pd.Series | pd.DataFrame) -> pd.Series:
    return values if isinstance(values, pd.Series) else values.stack(future_stack=True)
