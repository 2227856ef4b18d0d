"""A contact survey, and the tables that come from it."""

from __future__ import annotations

import copy
import os
from collections.abc import Callable, Iterable
from functools import wraps
from inspect import signature
from typing import ParamSpec, TypeVar, cast

import pandas as pd

from .._arrays import Seed, as_count, checked_level, generator
from .._errors import InputError, each_warning_once, held_warnings, listing, noted_warnings, warn
from .._ingest.arguments import Population, by_group
from .._ingest.cells.source import FilePath
from .._io.read_by_group import read_population
from .._labels.ages import Band
from .._matrices.attribute import Attribute, with_origin
from .._matrices.evidence.forms import Homophily
from .._matrices.matrix import ContactMatrix
from .._matrices.record.events import Narrowed, Read, Resampled, Surveyed, Tabulated
from .._matrices.record.origins import carrying, options_of, origin_of
from .._matrices.record.steps import Input, Record, begun
from .diaries.ages import AgeGroups, AgeRanges, checked_bands
from .diaries.answers import Label, labels_in
from .diaries.columns import By, ColumnNames, Columns, attribute_columns
from .diaries.days import selected
from .diaries.joining import Diaries, MissingAnswers, joined
from .diaries.places import PlaceSettings
from .diaries.summary import printed, topics
from .fit.attribute import fitted_attribute, people_by_level
from .tables.raw import homophily_row, raw_matrix, reported_table
from .tables.tabulation import Tabulation
from .tables.weights import Sample, Weights

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def tabulates(method: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Decorate a method of `Survey` that returns a matrix, a table or an attribute."""
    parameters = signature(method)

    @wraps(method)
    def tabulate(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        with noted_warnings() as warned:
            result = method(*args, **kwargs)
        arguments = parameters.bind(*args, **kwargs).arguments
        options = options_of(arguments, parameters, but=("self", "population"))
        resampling = getattr(origin_of(result).steps[0].event, "resampling", None)  # of a matrix
        event = Tabulated(method.__name__, options, resampling)
        population = arguments.get("population")
        source = origin_of(population)
        if isinstance(population, str | os.PathLike):
            source = begun(Read(os.fsdecode(population)))
        diaries = origin_of(arguments["self"])
        if isinstance(result, Attribute):
            attribute = with_origin(result, "prevalence", source)
            record = diaries.then(event, warnings=warned)
            return cast(Result, with_origin(attribute, "estimate", record))
        inputs = [] if population is None else [Input("population", source)]
        return cast(Result, carrying(result, diaries.then(event, inputs, warned)))

    return tabulate


class Survey:
    """Contact diaries. Print one to see what it holds, and what is imputed or left out.

    Parameters
    ----------
    participants : DataFrame
        A row for each participant, or for each of their days or waves.
    contacts : DataFrame
        A row for each contact.
    columns : dict, optional
        The column with each role, where it does not have the usual name.

        - 'id': the participant, in both tables; or a list, with its name in each.
        - 'participant_age', 'contact_age': ages, or labels of bands. In a list, each column
          fills the gaps of those before it. Add '_min' and '_max' for the ends of ranges.
        - 'setting': the name of a place. Or 'home', 'work', 'school': flags, and `[]` for none.
        - 'day': one more column that tells a participant's days or waves apart; or a list of all.
        - 'days': the number of days in each row of the participants: a column, or one number.
        - 'person': the person, where 'id' changes between waves.
        - 'weekday': the diary's day of the week.
    missing : str, list or dict, optional
        The survey's own words or codes for 'unknown', in any column but the participant's id. A
        dict has those of single columns, such as `{"cnt_gender": 9}`. A list may hold both.
    places : dict, optional
        The setting of each label for a place, such as `{"Post office": "other"}`.
    age_ranges : {'midpoint', 'spread'}
        Whether a contact whose age is a range counts at its midpoint, as in socialmixr, or is
        shared out evenly over it.

    Examples
    --------
    >>> people = pd.DataFrame({"id": range(10), "age": [8, 40] * 5})
    >>> met = pd.DataFrame({"id": [0, 0, 2, 1, 3], "age": [9, 35, 7, 6, 50]})
    >>> cc.Survey(people, met).matrix([0, 20]).to_numpy()
    array([[0.4, 0.2],
           [0.2, 0.2]])
    """

    __slots__ = ("_diaries", "_record", "_tabulations")

    def __init__(
        self,
        participants: pd.DataFrame,
        contacts: pd.DataFrame,
        *,
        columns: ColumnNames | None = None,
        missing: MissingAnswers | None = None,
        places: PlaceSettings | None = None,
        age_ranges: AgeRanges = "midpoint",
    ) -> None:
        given = {"columns": columns, "missing": missing, "places": places, "age_ranges": age_ranges}
        options = options_of(given, signature(Survey), but=())
        with noted_warnings() as warned:
            diaries = joined(participants, contacts, Columns(columns), missing, places, age_ranges)
        event = Surveyed(diaries.people, topics(diaries), options=options)
        self._diaries, self._record = diaries, begun(event, warnings=warned)
        # Resamples share these, each with the warnings that it gave.
        self._tabulations: dict[str, tuple[Tabulation, list[str]]] = {}

    def where(self, **values: Label | Iterable[Label]) -> Survey:
        """A narrower survey, with these values in these columns. A list or a range keeps several.

        A wave or a day keeps those days, whichever table has it. Any other column of the contacts,
        such as `phys_contact`, keeps all participants.
        """
        with noted_warnings() as warned:
            diaries, contacts = selected(self._diaries, values)
        if not self._diaries.times[diaries].any():
            raise InputError(f"no participant has all of {values}: widen it")
        condition = " and ".join(f"{name} is {_short(value)}" for name, value in values.items())
        kept = self._diaries.narrowed(diaries, contacts).noting("where", condition)
        event = Narrowed(condition, kept.people, topics(kept))
        return survey_of(kept, self._record.then(event, warnings=warned))

    def resample(self, seed: Seed = None) -> Survey:
        """A bootstrap sample of the people, each with all their diaries."""
        drawn = copy.copy(self)
        drawn._diaries = self._diaries.resampled(generator(seed))
        drawn._record = self._record.then(Resampled())
        return drawn

    @tabulates
    def matrix(
        self,
        ages: AgeGroups,
        by: By | None = None,
        *,
        setting: str | None = None,
        population: Population | FilePath | None = None,
        weights: Weights = None,
    ) -> ContactMatrix:
        """Mean daily contacts by age, and by an attribute that participant and contact both have.

        The means are raw: the contacts that two groups report of each other need not agree, until
        the matrix is `balanced`.

        Parameters
        ----------
        ages : list
            Lower bounds of the groups, or their labels.
        by : str or pair of str, optional
            'gender' pairs `part_gender` with `cnt_gender`. A pair names the two columns.
        setting : {'home', 'work', 'school', 'other'}, optional
            Or one of the survey's own labels for a place.
        population : path or values, optional
            By default the participants, as `like=` needs. With `by`, a column for each level.
        weights : str or list of str, optional
            A column of the participants' weights; 'weekday', for five weekdays to two days of
            the weekend; 'population', for the finer ages and the levels of `population`.
        """
        tabulation = self._tabulated(checked_bands(ages), by, setting, paired=True)
        return raw_matrix(Sample(self._diaries, tabulation, weights, _read(population)))

    @tabulates
    def reported(
        self,
        ages: AgeGroups,
        by: By,
        *,
        setting: str | None = None,
        population: Population | FilePath | None = None,
        weights: Weights = None,
    ) -> pd.DataFrame:
        """The table for `reported=`: mean daily contacts of each (age, level) with each age.

        Only the participants need have `by`. The arguments are those of `matrix`.
        """
        tabulation = self._tabulated(checked_bands(ages), _needed(by), setting, paired=False)
        return reported_table(Sample(self._diaries, tabulation, weights, _read(population)))

    @tabulates
    def counts(self, ages: AgeGroups, by: By) -> pd.DataFrame:
        """The participants by age (rows) and level (columns), each counted once."""
        with held_warnings():  # they are about the contacts, or come with the table of means
            tabulation = self._tabulated(checked_bands(ages), _needed(by), None, paired=False)
        people = Sample(self._diaries, tabulation, None, None).participants()
        return pd.DataFrame(people.reshape(tabulation.shape), tabulation.groups, tabulation.levels)

    @tabulates
    def attribute(
        self,
        ages: AgeGroups,
        by: By,
        population: Population | FilePath,
        *,
        setting: str | None = None,
        weights: Weights = None,
        homophily: Homophily = None,
    ) -> Attribute:
        """The attribute `by`, with how many contacts each level has, and with whom, fitted.

        The fit smooths the noise of a small survey, and fills an age and level without participants
        from the rest. The result splits any matrix, and `sample` draws from the fit's uncertainty.

        Parameters
        ----------
        ages : list
            The groups in which to fit, as for `matrix`. The matrix to split may have others.
        by : str or pair of str
            As for `matrix`, but the contacts need not have it.
        population : path or values
            Head counts with a row for each age and a column for each level. It gives the
            prevalence, and the labels and the order of the levels.
        setting, weights : optional
            As for `matrix`.
        homophily : float, Odds, ByGroup, ByLevel or ByPair, optional
            Needed if the survey does not know the contact's level. Otherwise it overrides the
            survey's own, and cannot be `Odds`.

        Examples
        --------
        >>> people = pd.DataFrame({"id": range(40), "age": 30})
        >>> people["job"] = ["a", "b"] * 20
        >>> jobs = ["a", "a", "a", "b", "b", "b"] * 20
        >>> ids = people.id.repeat([4, 2] * 20)
        >>> met = pd.DataFrame({"id": ids, "age": 30, "job": jobs})
        >>> survey = cc.Survey(people, met)
        >>> job = survey.attribute([0], "job", {"0+": {"a": 500, "b": 500}})
        >>> cc.stratify(survey.matrix([0]), job).to_numpy().round()
        array([[3., 1.],
               [1., 2.]])
        """
        bands, by = checked_bands(ages), _needed(by)
        *_, column = attribute_columns(by, self._diaries.rows, self._diaries.contacts)
        paired = column is not None and bool(labels_in(self._diaries.contacts[column])[1])
        with each_warning_once():
            # The levels are checked first, so that one without participants is named as the cause.
            of_participants = self._tabulated(bands, by, setting, paired=False)
            people = people_by_level(_read(population), of_participants)
            tabulation = self._tabulated(bands, by, setting, paired=paired)
            sample = Sample(self._diaries, tabulation, weights, people)
            return fitted_attribute(sample, people, homophily)

    def homophily(
        self,
        ages: AgeGroups,
        by: By,
        *,
        setting: str | None = None,
        population: Population | FilePath | None = None,
        weights: Weights = None,
        draws: int = 200,
        level: float = 0.95,
        seed: Seed = 0,
    ) -> pd.DataFrame:
        """The homophily `h` by setting, with the `low` and `high` end of its bootstrap interval.

        `draws` resamples give an interval that holds the share `level` of them. `setting` keeps
        only one row. The other arguments are those of `matrix`.
        """
        draws, tail = as_count(draws, "draws"), (1 - checked_level(level)) / 2
        rng, heads, bands = generator(seed), _read(population), checked_bands(ages)
        settings = ["all", *self._diaries.places.present()] if setting is None else [setting]
        rows = {}
        with each_warning_once():
            for name in settings:
                tabulation = self._tabulated(bands, _needed(by), name, paired=True)
                sample = Sample(self._diaries, tabulation, weights, heads)
                rows[name] = homophily_row(sample, draws, tail, rng)
        return pd.DataFrame(rows, ["h", "low", "high"]).T.rename_axis("setting")

    def _tabulated(
        self, bands: list[Band], by: By | None, setting: str | None, *, paired: bool
    ) -> Tabulation:
        key = repr((bands, by, setting, paired))
        if key not in self._tabulations:
            with held_warnings() as doubts:
                tabulation = Tabulation(self._diaries, bands, by, setting, paired)
            self._tabulations[key] = tabulation, doubts
        tabulation, doubts = self._tabulations[key]
        for doubt in doubts:
            warn(doubt)
        return tabulation

    def __repr__(self) -> str:
        is_resample = (self._diaries.times != 1).any()
        return printed(self._diaries, "A resample of the survey" if is_resample else "Survey")


def survey_of(diaries: Diaries, record: Record) -> Survey:
    """The survey of diaries that have been joined already."""
    survey = object.__new__(Survey)
    survey._diaries, survey._record, survey._tabulations = diaries, record, {}
    return survey


def _read(population: Population | FilePath | None) -> Population | None:
    if isinstance(population, str | os.PathLike):
        return read_population(population)
    return by_group(population, "population", "population")


def _short(value: Label | Iterable[Label]) -> str:
    if isinstance(value, Iterable) and not isinstance(value, str):
        return f"[{listing(value, 12)}]"
    return listing([value])


def _needed(by: By | None) -> By:
    if by is None:
        raise InputError("by must name an attribute, such as 'gender'")
    return by
