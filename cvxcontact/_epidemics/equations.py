"""The equations of an epidemic with a latent period and a vaccine, and their integration."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from itertools import count, pairwise
from typing import Literal, TypeAlias

import numpy as np
import scipy

from .._arrays import Array
from .._errors import InputError, SolveError
from .._progress import tick
from .rollout import Doses
from .threshold import Rates

Who: TypeAlias = Literal["susceptible", "exposed", "infectious", "recovered", "dosed", "spared"]
"""The `spared` were infected, but a dose had removed their risks."""

_OVER = 1e-8  # those who are infected, as a part of those who have recovered
_MOST_DAYS = 36_500
_MOST_EVALUATIONS = 200_000
_MOST_BYTES = 3e9
_BYTES_PER_EVALUATION = 8 * 8 / 15  # the integrator keeps 8 numbers per variable, once in 15
_USUAL_EVALUATIONS, _FEWEST_EVALUATIONS = 1500, 200  # for a whole epidemic, and for a few days


class Equations:
    """SEIR with a vaccine. The vector holds only the variables that a run has a use for.

    `force` is the cumulative force of infection. The susceptible are no variable, but follow from
    `exp(-force)`, so a high transmission does not make the equations stiff. `in time` is the share
    of those at risk who had their dose before any infection. For a leaky vaccine, `discounted`
    counts each of them as `exp(-efficacy force)` on that day.
    """

    def __init__(
        self, recovery: float, latency: float, immune: Array, seeded: Array, doses: Doses | None
    ) -> None:
        self.recovery, self.latency, self.doses = recovery, latency, doses
        self.immune, self.seeded = immune, seeded
        self.at_risk = (1 - immune - seeded).clip(min=0)
        self.variables = ["force", "infectious", "recovered"]
        if latency:
            self.variables.append("exposed")
        if doses:
            self.variables += ["in time", "discounted"] if doses.leaky else ["in time"]

    def derivative(self, rates: Rates, first: float) -> Callable[[float, Array], Array]:
        """That of the vector, from the day `first` until the next switch or phase."""
        if doses := self.doses:
            pace = doses.pace * ((doses.first_day <= first) & (first < doses.last_day))
            leak = 1 - doses.efficacy
            # A leaky dose takes everyone out of the full force, to be counted apart.
            taken_out = 1 if doses.leaky else doses.efficacy
            open_at_first, closing = 1 - taken_out * doses.coverage(first), taken_out * pace

        def change(day: float, values: Array) -> Array:
            rows = values.reshape(len(self.variables), -1)
            force, infectious = np.maximum(rows[0], 0), rows[1]
            pressure, recovering = rates.force(infectious), self.recovery * infectious
            liable = escaped = np.exp(-force)
            dosing = []
            if doses:
                liable = escaped * (open_at_first - closing * (day - first))
                dosing.append(pace * escaped)
                if doses.leaky:
                    leaked = leak * force
                    liable += leak * rows[-1] / np.exp(leaked)
                    dosing.append(pace * np.exp(leaked - force))
            new = pressure * self.at_risk * liable
            if not self.latency:
                return np.concatenate([pressure, new - recovering, recovering, *dosing])
            onset = rows[3] / self.latency
            return np.concatenate([pressure, onset - recovering, recovering, new - onset, *dosing])

        return change

    def shares(self, who: Who, days: Array, values: Array) -> Array:
        """The share of each stratum (columns) by day (rows), from a vector (column) for each."""
        tables = values.reshape(len(self.variables), -1, len(days)).swapaxes(1, 2)
        state, none = dict(zip(self.variables, tables, strict=True)), np.zeros(tables[0].shape)
        if who == "recovered":
            return state[who] + self.immune
        if who in ("exposed", "infectious"):
            return state.get(who, none)
        escaped = np.exp(-state["force"].clip(min=0))
        if not (doses := self.doses):
            return self.at_risk * escaped if who == "susceptible" else none
        dosed, in_time, leak = doses.coverage(days[:, None]), state["in time"], 1 - doses.efficacy
        if who == "dosed":
            return dosed
        if doses.leaky:
            breakthroughs = in_time - state["discounted"] * np.exp(-leak * state["force"])
        else:
            breakthroughs = leak * (in_time - dosed * escaped)
        if who == "spared":
            return self.at_risk * breakthroughs * doses.against_risks
        return self.at_risk * ((1 - dosed) * escaped + in_time - breakthroughs)


def integrate(
    equations: Equations, schedule: Mapping[float, Rates], days: float | None
) -> scipy.integrate.OdeSolution:
    """The equations' vector at any time up to `days`, or else until the epidemic is over.

    However few cases a lockdown leaves, they can start another wave. So the tolerance follows them
    down, steps stay short while a switch is to come, and they must fall again after the last one.
    """
    rates, doses, last, calls = schedule[0], equations.doses, days or _MOST_DAYS, count()
    weights = rates.people / rates.people.sum()
    last_switch = max(day for day in schedule if day < last)
    turns = {*schedule, *(np.union1d(doses.first_day, doses.last_day) if doses else ())}
    fastest = equations.recovery + (1 / equations.latency if equations.latency else 0)
    names = np.repeat(equations.variables, len(weights))
    is_of_doses = np.isin(names, ["in time", "discounted"])
    # Each of these times the vector gives a share of the whole population.
    infected = np.resize(weights, len(names)) * np.isin(names, ["exposed", "infectious"])
    recovered = np.resize(weights, len(names)) * (names == "recovered")

    def require_memory(evaluations: int) -> None:
        if (needed := len(names) * evaluations * _BYTES_PER_EVALUATION) > _MOST_BYTES:
            raise InputError(
                f"the course of an epidemic in {len(weights):,} strata takes at least "
                f"{needed / 1e9:.0f} GB: merge some levels, or use final_size and "
                "reproduction_number, which keep no course. For an integrator of your own, use "
                "the matrix's to_operator()"
            )

    def change(day: float, values: Array) -> Array:
        require_memory(evaluations := next(calls))
        if evaluations > _MOST_EVALUATIONS:
            raise SolveError(
                f"the integration stalled at day {day:.3g}: check the rates, latency and days"
            )
        tick()
        return derivative(day, values)

    def going_on(day: float, values: Array) -> float:
        return float(infected @ values - min(_OVER * (recovered @ values), few))

    going_on.terminal = True  # type: ignore[attr-defined]
    require_memory(_USUAL_EVALUATIONS if last > 30 else _FEWEST_EVALUATIONS)
    values, few = np.resize(equations.seeded, len(names)) * (names == "infectious"), np.inf
    borders = [0.0]
    steps: list[scipy.integrate.DenseOutput] = []
    for first, stop in pairwise([*sorted(day for day in turns if day < last), last]):
        rates, cases = schedule.get(first, rates), infected @ values
        derivative = equations.derivative(rates, first)
        if first == last_switch > 0:
            few = 1e-3 * cases
        run = scipy.integrate.solve_ivp(
            change,
            (first, stop),
            values,
            "DOP853",
            dense_output=True,
            events=going_on if days is None and first >= last_switch else None,
            rtol=1e-10,
            atol=1e-12 * np.where(is_of_doses | (cases == 0), 1, max(cases, 1e-290)),
            first_step=min(np.diff(borders[-4:]).max(), stop - first) if steps else None,
            max_step=1 / fastest if fastest and first < last_switch else np.inf,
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
