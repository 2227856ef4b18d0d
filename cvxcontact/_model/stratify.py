"""From attributes and a base matrix, or one for each setting, to the best stratified matrix."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import TypeAlias, TypeVar, cast

import numpy as np
import pandas as pd
from scipy import sparse

from .._arrays import Array
from .._errors import InputError, held_warnings, listing, located, noted_warnings, unknown, warn
from .._labels.labels import position_of
from .._matrices.attribute import Attribute, is_neutral, tables_of, with_evidence
from .._matrices.evidence.borrowing import Like
from .._matrices.evidence.forms import Form, Homophily
from .._matrices.evidence.knowledge import Activity, Knowledge, Mixing, Reported
from .._matrices.matrix import ContactMatrix, record_of
from .._matrices.record.events import InSetting
from .._matrices.record.origins import with_record
from .._matrices.settings import Settings, unchecked_settings
from .._progress import working
from .model import Model
from .solution import Solution

Value = TypeVar("Value")
BySetting: TypeAlias = Mapping[str, Value | Mapping[str, Value]]
"""A value for each setting. With several attributes, each setting has a dict by their names."""

_BY_SETTING = ("homophily", "activity", "mixing", "reported", "like")
_MISWEIGHED = 0.1  # of all contacts, in another setting than the evidence has them


def stratify(
    base: ContactMatrix,
    *attributes: Attribute,
    objective: str = "entropy",
    solver: str | None = None,
) -> ContactMatrix:
    """Split each group of a matrix by attributes with known prevalence and homophily.

    Parameters
    ----------
    base : ContactMatrix
        It is first made reciprocal, as by `ContactMatrix.balanced`.
    *attributes : Attribute
        Each adds an axis. Their order does not affect the contacts.
    objective : str
        Which matrix to pick among those that fit the inputs. 'entropy' takes the one nearest to
        mixing that ignores the attributes. `Model.solve` describes the others:
        'specific-homophily', 'balance' and 'least-squares'.
    solver : str, optional
        A CVXPY solver. `Model.solve` says what is used by default.

    Returns
    -------
    ContactMatrix
        With a row for each stratum: a group with one level of each attribute. It is checked
        against the `Model.conditions`. Empty strata stay, as zeros.

    Examples
    --------
    >>> base = cc.ContactMatrix([[9, 12], [4, 15]], [100, 300], ["young", "old"])
    >>> vaccinated = cc.Attribute("vaccinated", [0.5, 0.8], homophily=0.5)
    >>> cc.stratify(base, vaccinated).to_numpy()[0].round(2)
    array([8.58, 2.06, 5.6 , 4.76])
    """
    return Model(base, *attributes).solve(objective, solver=solver).matrix


def stratify_settings(
    settings: Mapping[str, ContactMatrix],
    *attributes: Attribute | Mapping[str, Attribute],
    homophily: BySetting[Homophily] | None = None,
    activity: BySetting[Activity] | None = None,
    mixing: BySetting[Mixing] | None = None,
    reported: BySetting[Reported] | None = None,
    like: BySetting[Like] | None = None,
    objective: str = "entropy",
    solver: str | None = None,
) -> Settings:
    """Stratify the matrix of each setting, with a homophily or evidence of its own.

    Parameters
    ----------
    settings : Settings or dict
        A `ContactMatrix` for each setting, such as home, school, work and other.
    *attributes : Attribute or dict
        A dict has an attribute for each setting, such as those that `Survey.attribute` fits. An
        attribute's `borrowed` and `participants` hold for its evidence in every setting.
    homophily : dict, optional
        A setting's homophily, in place of the attribute's own. With several homophilic
        attributes, give each setting a dict by attribute name.
    activity, mixing, reported, like : dict, optional
        The same for activity and evidence. A setting's mixing replaces the attribute's homophily,
        and its homophily the attribute's mixing.
    objective, solver
        As for `stratify`.

    Examples
    --------
    >>> base, vaccinated = cc.examples.running_example()
    >>> parts = {"home": 0.25 * base, "work": 0.75 * base}
    >>> h = {"home": 0.9, "work": 0.1}
    >>> result = cc.stratify_settings(parts, vaccinated, homophily=h)
    >>> round(result.total().homophily("vaccinated"), 6)
    0.3
    """
    if not isinstance(settings, Mapping) or not settings:
        raise InputError("settings must map at least one name, such as 'home', to a ContactMatrix")
    given = (homophily, activity, mixing, reported, like)
    arguments = {key: x for key, x in zip(_BY_SETTING, given, strict=True) if x is not None}
    _check_arguments(settings, arguments)
    solutions: dict[str, Solution] = {}
    used: dict[str, Sequence[Attribute]] = {}
    warnings: dict[str, list[str]] = {}
    with working("Solving"):
        for name, base in settings.items():
            with located(f"setting {name!r}"), held_warnings() as warnings[name]:
                changes = {key: values[name] for key, values in arguments.items() if name in values}
                used[name] = _changed([_of_setting(given, name) for given in attributes], changes)
                solutions[name] = Model(base, *used[name]).solve(objective, solver=solver)
    _warn_by_setting(warnings)
    with noted_warnings() as warned:
        _warn_of_other_weights(solutions, used)
    matrices = {}
    for name, solution in solutions.items():
        record = record_of(solution.matrix).then(InSetting(str(name)), warnings=warned)
        matrices[name] = with_record(solution.matrix, record)
    return unchecked_settings(matrices)


def _check_arguments(settings: Mapping[str, object], arguments: Mapping[str, object]) -> None:
    for key, values in arguments.items():
        if not isinstance(values, Mapping) or isinstance(values, Form):
            example = "{'home': 0.9, 'work': 0.2}" if key == "homophily" else "{'home': ...}"
            raise InputError(f"{key} must map settings to values, as in {example}")
        for name in values:
            if name not in settings:
                raise unknown(f"setting in {key}", name, settings)


def _of_setting(attribute: Attribute | Mapping[str, Attribute], setting: str) -> Attribute:
    if not isinstance(attribute, Mapping):
        return attribute
    if setting not in attribute:
        raise InputError(f"the attributes by setting are for {listing(attribute)}: add this one")
    return attribute[setting]


def _changed(attributes: Sequence[Attribute], values: Mapping[str, object]) -> Sequence[Attribute]:
    """The attributes with one setting's homophily and evidence."""
    if not attributes or not all(isinstance(attribute, Attribute) for attribute in attributes):
        return attributes  # the model says what is wrong with them
    changes: dict[str, dict[str, object]] = {attribute.name: {} for attribute in attributes}
    for key, value in values.items():
        for name, its_value in _by_attribute(attributes, key, value).items():
            if name not in changes:
                raise unknown(f"attribute in {key}", name, changes)
            changes[name][key] = its_value
    return [
        with_evidence(attribute, **cast(Knowledge, changes[attribute.name]))
        for attribute in attributes
    ]


def _by_attribute(attributes: Sequence[Attribute], key: str, value: object) -> Mapping[str, object]:
    """One setting's value of an argument, by the name of the attribute that it is for."""
    names = [attribute.name for attribute in attributes]
    if isinstance(value, Mapping) and not isinstance(value, Form):
        may_be_by_level = key == "activity" or (
            key == "mixing" and _labelled_like(attributes, value)
        )
        if any(name in value for name in names) or not may_be_by_level:
            return value
    if key == "homophily":
        meant = [attribute.name for attribute in attributes if not is_neutral(attribute)]
    else:
        meant = _labelled_like(attributes, value)
    meant = meant or names
    if len(meant) > 1:
        raise InputError(
            f"{key} could mean any of {listing(meant)}: give it as {{{meant[0]!r}: ...}}"
        )
    return {meant[0]: value}


def _labelled_like(attributes: Sequence[Attribute], table: object) -> list[str]:
    """The attributes whose name, or else whose levels, label a table."""
    if isinstance(table, Mapping):
        table = pd.Series(table)
    index = table.strata if isinstance(table, ContactMatrix) else getattr(table, "index", None)
    if not isinstance(index, pd.Index) or index.empty:
        return []
    by_name = [attribute.name for attribute in attributes if attribute.name in index.names]
    label = index.unique(-1)[0]
    return by_name or [a.name for a in attributes if position_of(label, a.levels) is not None]


def _warn_by_setting(warnings: Mapping[str, Sequence[str]]) -> None:
    """Issue each warning once. One that does not hold for all settings names its own."""
    for message in dict.fromkeys(chain.from_iterable(warnings.values())):
        names = [name for name, messages in warnings.items() if message in messages]
        warn(message if len(names) == len(warnings) else f"setting {listing(names)}: {message}")


def _warn_of_other_weights(
    solutions: Mapping[str, Solution], attributes: Mapping[str, Sequence[Attribute]]
) -> None:
    """Each table is scaled to its setting's base, which changes what their sum says."""
    factors: dict[tuple[str, str], dict[str, float]] = {}
    for setting, solution in solutions.items():
        from_flows = [a.name for a in attributes[setting] if tables_of(a).mixing_origin.from_flows]
        for (kind, name), factor in solution.adjustments["factor"].items():
            if factor > 0 and not (kind == "mixing" and name in from_flows):
                factors.setdefault((kind, name), {})[setting] = factor
    for (kind, name), by_setting in factors.items():
        first, *others = (_table_of(attributes[setting], kind, name) for setting in by_setting)
        if all(np.array_equal(table, first, equal_nan=True) for table in others):
            continue  # one table for all settings says nothing of their weights
        matrices = {setting: solutions[setting].matrix for setting in by_setting}
        in_base = pd.Series({s: m.population @ m.totals for s, m in matrices.items()})
        in_tables = in_base / pd.Series(by_setting)
        base_shares, table_shares = in_base / in_base.sum(), in_tables / in_tables.sum()
        if (base_shares - table_shares).abs().sum() / 2 > _MISWEIGHED:
            details = "; ".join(
                f"{setting!r} has {base_shares[setting]:.0%} of the contacts in the bases and "
                f"{table_shares[setting]:.0%} in the tables, and was scaled by {factor:.2g}"
                for setting, factor in by_setting.items()
            )
            warn(
                f"the bases and the {kind} of {name!r} weigh the settings differently ({details}). "
                "The sum of the settings follows the bases, so its homophily is not the source's. "
                "To follow the tables, multiply each setting's base by 1 / its factor first"
            )


def _table_of(attributes: Sequence[Attribute], kind: str, name: str) -> Array:
    """The `mixing` or the `reported` of the attribute with this name."""
    table = next(getattr(tables_of(a), kind) for a in attributes if a.name == name)
    if kind == "reported":
        return table.values
    return table.toarray() if sparse.issparse(table) else table
