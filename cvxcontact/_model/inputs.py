"""A base matrix and its attributes, joined into the numbers that the conditions are about."""

from __future__ import annotations

import copy
import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from .._arrays import Array, divide
from .._errors import InputError, listing
from .._ingest.contacts import reported_contacts
from .._labels.labels import extended, order_of, refuse_repeats
from .._matrices import balancing
from .._matrices.attribute import Attribute, as_meant_for, is_neutral, tables_of
from .._matrices.evidence.estimate import JoinedEstimate
from .._matrices.evidence.forms import Homophily, Odds, odds_table
from .._matrices.matrix import ContactMatrix, checked_matrix, parts_of
from . import evidence, limits
from .evidence import Evidence, by_own_levels, implied_shares, of_mixing, of_reported


class Inputs:
    """The strata, their people, and their contacts under proportionate mixing.

    A *level* here combines one level of each attribute, and a stratum is a (group, level).
    """

    def __init__(
        self,
        base: ContactMatrix,
        attributes: Sequence[Attribute],
        limit: limits.Limit = limits.NEWTON,
    ) -> None:
        self.base = checked_matrix(base, "base")
        contacts, heads, groups = parts_of(base)
        _check_attributes(attributes, base)
        self.attributes = attributes = tuple(as_meant_for(given, groups) for given in attributes)
        levels = [tables_of(attribute).levels for attribute in attributes]
        shape = [len(labels) for labels in levels]
        self.size = len(heads) * math.prod(shape)
        limits.check(self.size, limit)
        self.strata = replace(groups, index=extended(groups.index, levels))
        self.codes = np.indices(shape).reshape(len(shape), -1)
        """Each attribute's own level, in each level."""
        self.group = np.repeat(np.arange(len(heads)), self.codes.shape[1])
        self.between = balancing.balanced_contacts(contacts, heads)
        self.balancing = balancing.total_change(contacts, heads, self.between, groups.index)

        self.estimates = {
            attribute.name: JoinedEstimate(estimate, groups, heads)
            for attribute in attributes
            if (estimate := tables_of(attribute).estimate) is not None
        }
        self._varied: Collection[str] = ()
        self.prevalence, self.given_activity = self._prevalence_and_activity()
        self.people = (heads[:, None] * self.prevalence).ravel()
        self.reported: list[Evidence] = []
        self.mixing: list[Evidence] = []
        for attribute, codes in zip(attributes, self.codes, strict=True):
            tables, people = tables_of(attribute), self.people_by(codes)
            if tables.reported is not None:
                means = tables.reported.joined(groups, where := f"reported of {attribute.name!r}")
                made = reported_contacts(means, people, groups.index, tables.levels, where)
                self.reported += [of_reported(attribute.name, codes, made, people, self.between)]
            if (table := tables.mixing) is not None:
                if isinstance(table, sparse.sparray) and limit != limits.FACTORED:
                    table = table.toarray()
                self.mixing += [of_mixing(attribute, codes, table, people, self.between)]
        self._take_activity(self.given_activity)

    def _take_activity(self, activity: Array) -> None:
        mean = (self.prevalence * activity).sum(axis=1, keepdims=True)
        self.activity = divide(activity, mean, 1.0).ravel()
        self.shares = divide(self.prevalence * activity, mean)
        """Each level's share of the contacts that its group makes."""
        if self.reported or self.mixing:  # which imply an activity of their own
            self.shares = implied_shares(self.shares, self.between, self.reported, self.mixing)
            self.activity = divide(self.shares, self.prevalence, 1.0).ravel()
            self.mixing = [evidence.with_level_totals(M, self.row_totals) for M in self.mixing]

    def changed(self, **values: object) -> Inputs:
        """A copy with some other values. What follows from the shares is worked out afresh."""
        changed = copy.copy(self)
        for name in ("proportionate", "proportionate_means", "prior"):
            vars(changed).pop(name, None)
        vars(changed).update(values)
        return changed

    def with_activity_times(self, factors: Array) -> Inputs:
        """The inputs with another activity by (group, level), as far as evidence leaves it open."""
        changed = self.changed()
        changed._take_activity(self.activity.reshape(factors.shape) * factors)
        return changed

    def without_evidence_of(self, names: Collection[str]) -> Inputs:
        """The inputs with the activity that some attributes' tables imply, but not the tables."""
        return self.changed(
            mixing=[table for table in self.mixing if table.attribute not in names],
            reported=[table for table in self.reported if table.attribute not in names],
        )

    def with_tables_from(self, contacts: Array, names: Collection[str]) -> Inputs:
        """The inputs with some attributes' tables summed from a `cube` of contacts.

        `with_activity_times` must follow, and takes the activity that these tables imply.
        """
        mixing, reported = (
            [e._replace(contacts=e.summed(contacts)) if e.attribute in names else e for e in tables]
            for tables in (self.mixing, self.reported)
        )
        return self.changed(mixing=mixing, reported=reported)

    def without_correction_of(self, names: Collection[str]) -> Inputs:
        """The inputs for a caller that varies these attributes' homophily.

        Their `pattern` lacks their `Odds` and their `correction`, which that caller brings.
        """
        changed = self.changed(_varied=names)
        vars(changed).pop("pattern", None)
        return changed

    def correction(self, name: str, homophily: Homophily) -> Array | float:
        """The factor on the prior between strata that a survey's fit needs at this homophily."""
        estimate = self.estimates.get(name)
        if estimate is None or not estimate.follows_homophily:
            return 1.0
        return self._between_strata(name, estimate.correction(homophily))

    def people_by(self, codes: Array) -> Array:
        """The people in each group and each of one attribute's levels."""
        return by_own_levels(self.people.reshape(self.prevalence.shape), codes, 1)

    def _prevalence_and_activity(self) -> tuple[Array, Array]:
        _, people, strata = parts_of(self.base)
        prevalence = np.ones((len(people), self.codes.shape[1]))
        activity = prevalence.copy()
        for attribute, codes in zip(self.attributes, self.codes, strict=True):
            tables = tables_of(attribute)
            shares = tables.shares.joined(strata, people, f"prevalence of {attribute.name!r}")
            given = np.zeros_like(codes)
            if attribute.given is not None:
                parent = self.position(attribute.given)
                given = _given_order(attribute, self.attributes[parent])[self.codes[parent]]
            unknown = (shares.sum(axis=2)[:, given] == 0) & (prevalence * people[:, None] > 0)
            if unknown.any():
                raise InputError(
                    f"the counts of {attribute.name!r} have nobody in "
                    f"{listing(strata.index[unknown.any(axis=1)])}, but the matrix has: add them"
                )
            prevalence *= shares[:, given, codes]
            if tables.activity is not None:
                argument = f"activity of {attribute.name!r}"
                activity *= tables.activity.joined(strata, people, argument)[:, 0, codes]
            if attribute.name in self.estimates:
                activity *= self.estimates[attribute.name].activity[:, codes]
        idle = ((prevalence * activity).sum(axis=1) == 0) & (self.between.sum(axis=1) > 0)
        if idle.any():
            raise InputError(
                f"everyone in {listing(strata.index[idle])} has an activity of 0, but the matrix "
                "gives them contacts: give some of them an activity above 0"
            )
        return prevalence, activity

    def position(self, name: str) -> int:
        """Where the attribute of this name stands."""
        return [attribute.name for attribute in self.attributes].index(name)

    @property
    def row_totals(self) -> Array:
        """The contacts that all people in each (group, level) make."""
        return self.between.sum(axis=1)[:, None] * self.shares

    @cached_property
    def proportionate(self) -> Array:
        """`T0`: contacts between strata when no attribute affects mixing."""
        shares = self.shares.ravel()
        return self.between[np.ix_(self.group, self.group)] * np.outer(shares, shares)

    @cached_property
    def proportionate_means(self) -> Array:
        """`C0`: the same as mean contacts."""
        return divide(self.proportionate, self.people[:, None])

    @cached_property
    def prior(self) -> Array | None:
        """What entropy is measured from, if a borrowed pattern makes that differ from `T0`."""
        return None if self.pattern is None else self.proportionate * self.pattern

    @cached_property
    def pattern(self) -> Array | None:
        """The factor on the prior between strata: from `like`, a survey's fit or `Odds`."""
        ratios = (self._between_strata(a.name, x) for a in self.attributes for x in self._ratios(a))
        first = next(ratios, None)
        return None if first is None else math.prod(ratios, start=first)

    def _ratios(self, attribute: Attribute) -> Iterator[Array]:
        """An attribute's factors on the prior, by (group, its level, group, its level)."""
        is_fixed = attribute.name not in self._varied
        if patterns := tables_of(attribute).like:
            groups = parts_of(self.base).strata
            yield evidence.pattern_ratio(patterns, groups, f"like of {attribute.name!r}")
        if (estimate := self.estimates.get(attribute.name)) is not None:
            yield estimate.ratio
            if is_fixed and estimate.follows_homophily:
                yield estimate.correction(attribute.homophily)
        if is_fixed and isinstance(attribute.homophily, Odds):
            table = odds_table(attribute.homophily, len(attribute.levels))
            yield np.broadcast_to(table[:, None], (len(self.between), len(table)) * 2)

    def _between_strata(self, name: str, ratio: Array) -> Array:
        codes = self.codes[self.position(name)]
        return ratio[:, codes][..., codes].reshape(self.size, self.size)

    @cached_property
    def in_group(self) -> sparse.csc_array:
        """Base groups x strata: 1 where the stratum is in the group."""
        return _members(self.group)

    def at_level(self, codes: Array) -> sparse.csc_array:
        """One attribute's levels x strata: 1 where the stratum has the level."""
        return _members(np.tile(codes, len(self.between)))

    def in_stratum(self, codes: Array) -> sparse.csc_array:
        """The same for its (group, level) pairs."""
        return _members(self.group * (codes.max() + 1) + np.tile(codes, len(self.between)))

    def cube(self, matrix: Array) -> Array:
        """A strata x strata matrix, by (group, level, other group, other level)."""
        return matrix.reshape(self.shares.shape * 2)

    @cached_property
    def twins(self) -> Array:
        """For each stratum, the first non-empty one that differs only in neutral attributes."""
        kind, twins = self.group, np.arange(self.size)
        if not any(is_neutral(attribute) for attribute in self.attributes):
            return twins
        for attribute, codes in zip(self.attributes, self.codes, strict=True):
            if not is_neutral(attribute):
                kind = kind * (codes.max() + 1) + np.tile(codes, len(self.between))
        filled = np.flatnonzero(self.people * self.activity > 0)
        _, first, inverse = np.unique(kind[filled], return_index=True, return_inverse=True)
        twins[filled] = filled[first][inverse]
        return twins

    @cached_property
    def later_twins(self) -> Array:
        """The strata whose twin is an earlier one."""
        return np.flatnonzero(self.twins != np.arange(self.size))


def _members(kinds: Array) -> sparse.csc_array:
    return sparse.csc_array((np.ones(len(kinds)), kinds, np.arange(len(kinds) + 1)))


def _check_attributes(attributes: Sequence[Attribute], base: ContactMatrix) -> None:
    if not attributes:
        raise InputError("no attribute was given: pass at least one Attribute after the base")
    names: list[str] = []
    for attribute in attributes:
        if not isinstance(attribute, Attribute):
            raise InputError(
                f"attributes must be Attribute objects, not {type(attribute).__name__}: pass each "
                "as its own argument, and the objective by keyword"
            )
        if attribute.given is not None and attribute.given not in names:
            repair = f"put {attribute.given!r} before it"
            if attribute.given in base.axes:
                repair = "for an axis of the base, label the prevalence by it and drop given"
            raise InputError(
                f"given={attribute.given!r} of {attribute.name!r} is not an earlier attribute: "
                + repair
            )
        names.append(attribute.name)
    refuse_repeats([*base.axes, *names], "the axis or attribute name")


def _given_order(attribute: Attribute, parent: Attribute) -> Array:
    """Where each level of the given attribute stands in the prevalence table."""
    table, argument = tables_of(attribute).shares, f"prevalence of {attribute.name!r}"
    levels = tables_of(parent).levels
    if table.given is not None:
        return order_of(table.given, levels, argument, f"level of {parent.name!r}")
    if table.values.shape[1] != len(levels):
        raise InputError(
            f"{argument} has {table.values.shape[1]} values per group, but {parent.name!r} has "
            f"{len(levels)} levels: give one for each"
        )
    return np.arange(len(levels))
