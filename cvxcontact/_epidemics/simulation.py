"""The course of an epidemic on a contact matrix, or on a schedule of them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from .._arrays import as_number
from .._errors import InputError, each_warning_once, unknown
from .._ingest.by_stratum import ByStratum
from .._matrices.labelled import order_between
from .._matrices.matrix import ContactMatrix, in_order_of
from .._progress import working
from .epidemic import Epidemic
from .equations import Equations, integrate
from .outcomes import Risks, risks_by_stratum
from .rates import AnyMatrix, Rates, any_matrix, contacts_of, seeded_shares
from .rollout import Doses, Rollout

Day = TypeVar("Day", bound=float)  # since the type of a mapping's keys is invariant
_MOST_VALUES, _ENOUGH_ROWS = 20_000_000, 2000


def simulate(
    matrix: AnyMatrix | Mapping[Day, AnyMatrix],
    transmission: float,
    recovery: float,
    *,
    latency: float = 0,
    rollout: Rollout | None = None,
    risks: Risks | None = None,
    seeds: ByStratum | None = None,
    days: float | None = None,
    step: float = 1.0,
    susceptibility: ByStratum | None = None,
    infectiousness: ByStratum | None = None,
    immune: ByStratum | None = None,
    force: str = "standard",
) -> Epidemic:
    """Integrate an epidemic in every stratum, with changes in contacts and a vaccine.

    Parameters
    ----------
    matrix : ContactMatrix, FactoredMatrix or dict
        A dict maps a first day to a matrix, as in `{0: usual, 30: lockdown, 90: usual}`. All must
        have the same strata and people.
    transmission, recovery, susceptibility, infectiousness, immune
        As for `reproduction_number`. The immune start as recovered, and are in no attack rate.
    latency : float
        The mean days from infection to being infectious. The stage is exponential.
    rollout : Rollout, optional
    risks : dict, optional
        As for `outcomes`. Each adds a column of counts to the result's `summary`.
    seeds : number, dict, Series or list, optional
        The people infectious on day 0, in the units of the population, as in `{"young": 5}`.
        A number for several strata is spread by population. By default 1 in 10,000 everywhere.
    days : float, optional
        By default until the last switch is past and the epidemic is over: at most 100 years.
    step : float
        The days between rows of the result. It does not affect accuracy.
    force : {'standard', 'paper'}
        The force of infection: `b sum_k C_jk I_k / N_k`, or the paper's `b sum_k C_jk I_k / N`.
        Under the second, merely splitting a group slows the epidemic.

    Examples
    --------
    >>> base, _ = cc.examples.running_example()
    >>> schedule = {0: base, 30: 0.5 * base, 90: base}
    >>> risks = {"deaths": {"young": 0.001, "old": 0.05}}
    >>> run = cc.simulate(schedule, 0.01, 0.1, latency=3, risks=risks)
    >>> run.summary()["deaths"].round(1).to_dict()
    {'young': 0.1, 'old': 11.6}
    """
    if force not in ("standard", "paper"):
        raise unknown("force", force, ["standard", "paper"])
    recovery, latency = as_number(recovery, "recovery"), as_number(latency, "latency")
    if 0 < latency * recovery < 1e-3:  # the equations would be too stiff
        raise InputError(f"a latency of {latency:g} days is too short to integrate: give 0")
    step = as_number(step, "step", positive=True)
    if days is not None:
        days = as_number(days, "days", positive=True)
    elif recovery == 0:
        raise InputError("with recovery 0 the epidemic never ends: pass days=")
    matrices = _by_first_day(matrix)
    first = matrices.pop(0)
    with each_warning_once():
        rates = Rates.of(first, transmission, susceptibility, infectiousness, immune)
        if force == "paper":
            rates = rates._replace(columns=rates.columns * (rates.people / rates.people.sum()))
        later = {day: rates._replace(contacts=contacts_of(m)[0]) for day, m in matrices.items()}
    seeded = seeded_shares(seeds, rates)
    doses = None if rollout is None else Doses.of(rollout, rates.strata, rates.people)
    by_outcome = risks_by_stratum(risks, rates.strata, rates.people)
    equations = Equations(recovery, latency, rates.immune, seeded, doses)
    with np.errstate(all="ignore"), working("Simulating"):
        course = integrate(equations, {0: rates, **later}, days)
    end = course.t_max
    if end / step > max(_MOST_VALUES / len(seeded), _ENOUGH_ROWS):
        raise InputError(f"{end:.3g} days in steps of {step:g} are too many rows: raise step")
    times = np.append(np.arange(0, end * (1 - 1e-12), step), end)
    switches = sorted(day for day in later if day < end)
    return Epidemic(first.population, equations, course, times, switches, by_outcome)


def simulate_sir(
    matrix: AnyMatrix,
    transmission: float,
    recovery: float,
    *,
    seeds: ByStratum | None = None,
    days: float | None = None,
    step: float = 1.0,
    susceptibility: ByStratum | None = None,
    infectiousness: ByStratum | None = None,
    immune: ByStratum | None = None,
    force: str = "standard",
) -> Epidemic:
    """Integrate the SIR equations: `simulate` with no latent period, vaccine or risks.

    Examples
    --------
    >>> matrix = cc.stratify(*cc.examples.running_example())
    >>> epidemic = cc.simulate_sir(matrix, 0.01, 0.1, seeds={("young", True): 1})
    >>> epidemic.summary("age")["attack_rate"].round(2).tolist()
    [0.81, 0.77]
    """
    return simulate(
        matrix,
        transmission,
        recovery,
        seeds=seeds,
        days=days,
        step=step,
        susceptibility=susceptibility,
        infectiousness=infectiousness,
        immune=immune,
        force=force,
    )


def _by_first_day(given: AnyMatrix | Mapping[Day, AnyMatrix]) -> dict[float, AnyMatrix]:
    """The matrices of a schedule, each with its strata in the order of day 0's."""
    if not isinstance(given, Mapping) or all(isinstance(key, str) for key in given):
        return {0: any_matrix(given)}
    days = {as_number(day, "a day of the schedule"): matrix for day, matrix in given.items()}
    if 0 not in days:
        raise InputError(
            f"the schedule starts on day {min(days):g}, not on day 0: add the matrix that holds "
            f"until then, as in {{0: usual, {min(days):g}: ...}}"
        )
    matrices = {day: any_matrix(m, f"the matrix of day {day:g}") for day, m in days.items()}
    for day, matrix in matrices.items():
        both = f"the matrices of day 0 and day {day:g}"
        if isinstance(matrix, ContactMatrix):
            matrices[day] = in_order_of(matrices[0], matrix, both)
        elif order_between(matrices[0], matrix, both) is not None:
            raise InputError(f"{both} have their strata in another order: give both the same")
    return matrices
