"""The matrices of one population in several settings, such as home and school."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from .. import _display as display
from .._arrays import Array, as_number
from .._errors import InputError, each_warning_once, held_warnings, noted_warnings, unknown, warn
from .._labels.align import Bands
from .._labels.labels import refuse_repeats
from .matrix import ContactMatrix, checked_matrix, from_parts, in_order_of, parts_of, record_of
from .record.events import InSetting, Scaled, Summed
from .record.steps import Input, begun, setting_of


class Settings(dict[str, ContactMatrix]):
    """A `dict` with a contact matrix for each setting, all with the same strata and people.

    `country_settings` and `stratify_settings` return one. A plain dict serves as an argument
    wherever this does.

    Parameters
    ----------
    settings : dict
        A `ContactMatrix` for each name, such as 'home' or 'school'.

    Examples
    --------
    >>> base, _ = cc.examples.running_example()
    >>> settings = cc.Settings({"home": 0.25 * base, "work": 0.75 * base})
    >>> settings.total({"work": 0}).totals.tolist()
    [5.25, 4.75]
    """

    def __init__(
        self, settings: Mapping[str, ContactMatrix] | Iterable[tuple[str, ContactMatrix]]
    ) -> None:
        try:
            given = dict(settings)
        except (TypeError, ValueError):
            given = {}
        if not given:
            raise InputError("settings must map at least one name, such as 'home', to a matrix")
        first = next(iter(given))
        for name, matrix in given.items():  # each takes the first one's order of strata
            matrix = checked_matrix(matrix, f"the setting {name!r}")
            self[name] = in_order_of(given[first], matrix, f"the settings {first!r} and {name!r}")

    def total(self, weights: Mapping[str, float] | pd.Series | None = None) -> ContactMatrix:
        """The sum of the settings, each times its weight.

        Parameters
        ----------
        weights : dict or Series, optional
            The share of a setting's contacts that remains, as in `{"school": 0, "work": 0.5}`.
            A setting that is not named has 1.
        """
        settings, weights = Settings(self), {} if weights is None else weights
        if not isinstance(weights, Mapping | pd.Series):
            raise InputError(f"weights must map settings to numbers, as in {{{[*self][-1]!r}: 0}}")
        refuse_repeats(names := weights.keys(), "in weights, the setting")
        if others := [name for name in names if name not in settings]:
            raise unknown("setting", others[0], settings)
        terms, tables = [], {}
        for name, matrix in settings.items():
            weight = as_number(weights.get(name, 1), f"the weight of {name!r}")
            record = record_of(matrix)
            if setting_of(record) != str(name):
                record = record.then(InSetting(str(name)))
            if weight != 1:
                record = record.then(Scaled(weight, weight))
            terms.append(Input("term", record))
            tables[name] = weight * parts_of(matrix).contacts
        contacts = np.sum(list(tables.values()), axis=0)
        with noted_warnings() as warned:
            _warn_of_a_sum(tables, contacts)
        _, people, strata = parts_of(next(iter(settings.values())))
        record = begun(Summed(), terms, warned) if len(terms) > 1 else terms[0].record
        return from_parts(contacts, people, strata, record)

    def regroup(self, bands: Bands) -> Settings:
        """Merge the groups of every setting, as `ContactMatrix.regroup` does."""
        bands = list(bands) if isinstance(bands, Iterator) else bands
        with each_warning_once():
            return Settings({name: m.regroup(bands) for name, m in Settings(self).items()})

    def balanced(self) -> Settings:
        """Make every setting reciprocal, as `ContactMatrix.balanced` does."""
        # A few contacts, such as those of the old at school, may well double. So only the change
        # in all settings together deserves a warning.
        with noted_warnings() as warned:
            self.total().balanced()
        settings = {}
        for name, matrix in self.items():
            with held_warnings():
                balanced = matrix.balanced()
            record = record_of(matrix).then(record_of(balanced).steps[-1].event, warnings=warned)
            settings[name] = from_parts(*parts_of(balanced), record)
        return Settings(settings)

    def copy(self) -> Settings:
        """Another `Settings` with the same matrices."""
        return unchecked_settings(self)

    def __or__(self, other: dict[str, ContactMatrix]) -> Settings:  # type: ignore[override]
        return unchecked_settings({**self, **other}) if isinstance(other, dict) else NotImplemented

    def __repr__(self) -> str:
        try:
            totals = pd.DataFrame({name: m.totals for name, m in Settings(self).items()})
        except InputError:
            return super().__repr__()
        return display.as_text("Settings: daily contacts of a person in each stratum", totals)


def unchecked_settings(matrices: Mapping[str, ContactMatrix]) -> Settings:
    """Matrices that may differ in their people, as a dict's may. Each method checks them."""
    settings = Settings.__new__(Settings)
    settings.update(matrices)
    return settings


def _warn_of_a_sum(tables: Mapping[str, Array], total: Array) -> None:
    """Warn of a setting that is all the others together. Fractions of one matrix may be so."""
    for name, table in tables.items():
        if not np.abs(total - 2 * table).sum() < 0.005 * total.sum():
            continue
        parts = (other * total.sum() - total * other.sum() for other in tables.values())
        are_fractions = all(np.abs(part).sum() < 1e-9 * total.sum() ** 2 for part in parts)
        if not are_fractions or str(name).casefold() in ("all", "total"):
            warn(
                f"the setting {name!r} is the sum of the others, so every contact is counted "
                "twice: leave it out, or give it a weight of 0"
            )
