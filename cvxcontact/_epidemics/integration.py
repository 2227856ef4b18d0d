"""Integrating an epidemic, from each day on which its equations change to the next."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import count, pairwise

import numpy as np
import scipy

from .._arrays import Array
from .._errors import InputError, SolveError
from .._progress import tick
from .equations import Equations
from .rates import Rates
from .rollout import Doses

_OVER = 1e-8  # those who are infected, as a part of those who have recovered
_MOST_DAYS = 36_500
_MOST_EVALUATIONS = 200_000
_MOST_BYTES = 3e9
_BYTES_PER_EVALUATION = 8 * 8 / 15  # the integrator keeps 8 numbers per variable, once in 15
_USUAL_EVALUATIONS, _FEWEST_EVALUATIONS = 1500, 200  # for a whole epidemic, and for a few days


def integrate(
    equations: Equations, schedule: Mapping[float, Rates], seeded: Array, days: float | None
) -> scipy.integrate.OdeSolution:
    """The equations' vector at any time up to `days`, or else until the epidemic is over.

    However few cases a lockdown leaves, they can start another wave. So the tolerance follows them
    down, steps stay short while a switch is to come, and they must fall again after the last one.
    """
    rates, doses, last, calls = schedule[0], equations.doses, days or _MOST_DAYS, count()
    weights = rates.people / rates.people.sum()
    last_switch = max(day for day in schedule if day < last)
    _require_memory(equations, _USUAL_EVALUATIONS if last > 30 else _FEWEST_EVALUATIONS)

    def change(day: float, values: Array) -> Array:
        evaluations = next(calls)
        _require_memory(equations, evaluations)
        if evaluations > _MOST_EVALUATIONS:
            raise SolveError(
                f"the integration stalled at day {day:.3g}: check the rates, latency and days"
            )
        tick()
        return equations.change(day, values, rates, pace)

    def infected(values: Array) -> float:
        now = equations.state(values)
        return float((now.exposed + now.infectious) @ weights)

    def going_on(day: float, values: Array) -> float:
        return infected(values) - min(_OVER * (equations.state(values).recovered @ weights), few)

    going_on.terminal = True  # type: ignore[attr-defined]
    values, few = equations.start(seeded), np.inf
    borders = [0.0]
    steps: list[scipy.integrate.DenseOutput] = []
    for first, stop in pairwise(_turning_days(schedule, doses, last)):
        rates, pace = schedule.get(first, rates), doses.pace_after(first) if doses else 0.0
        if first == last_switch > 0:
            few = 1e-3 * infected(values)
        run = scipy.integrate.solve_ivp(
            change,
            (first, stop),
            values,
            "DOP853",
            dense_output=True,
            events=going_on if days is None and first >= last_switch else None,
            rtol=1e-10,
            atol=1e-12 * equations.scales(infected(values)),
            first_step=min(np.diff(borders[-4:]).max(), stop - first) if steps else None,
            max_step=equations.time_scale if first < last_switch else np.inf,
        )
        if not run.success or not np.isfinite(run.y).all():
            raise SolveError(f"the integration failed ({run.message}): check the rates")
        if run.t[-1] > first or not steps:
            borders += list(run.t[1:])
            steps += run.sol.interpolants
        if run.status == 1:  # the epidemic is over
            break
        values = run.y[:, -1].clip(min=0)
    return scipy.integrate.OdeSolution(borders, steps)


def _turning_days(schedule: Mapping[float, Rates], doses: Doses | None, last: float) -> list[float]:
    """Day 0, each switch, each start and end of a phase, and the last day."""
    days = {*schedule, *(np.union1d(doses.first_day, doses.last_day) if doses else ())}
    return [*sorted(day for day in days if day < last), last]


def _require_memory(equations: Equations, evaluations: int) -> None:
    strata = len(equations.at_risk)
    if (needed := strata * equations.variables * evaluations * _BYTES_PER_EVALUATION) > _MOST_BYTES:
        raise InputError(
            f"the course of an epidemic in {strata:,} strata takes at least {needed / 1e9:.0f} GB: "
            "merge some levels, or use final_size and reproduction_number, which keep no course. "
            "For an integrator of your own, use the matrix's to_operator()"
        )
