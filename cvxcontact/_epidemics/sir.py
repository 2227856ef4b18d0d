"""The SIR model on a contact matrix."""

from __future__ import annotations

from itertools import count

import numpy as np
import scipy

from .._arrays import Array, as_number
from .._errors import InputError, SolveError, unknown
from .._ingest.by_stratum import ByStratum
from .._progress import tick, working
from .epidemic import Epidemic
from .rates import AnyMatrix, Rates, seeded_shares

_OVER = 1e-8  # the infectious, as a part of all who were ever infected
_MOST_DAYS = 36_500
_MOST_EVALUATIONS = 200_000
_MOST_BYTES = 3e9
# The integrator keeps 8 numbers for each of a stratum's 3 variables, once in 15 evaluations.
_BYTES_PER_EVALUATION = 8 * 3 * 8 / 15
_USUAL_EVALUATIONS, _FEWEST_EVALUATIONS = 1500, 200  # for a whole epidemic, and for a few days
_MOST_VALUES, _ENOUGH_ROWS = 20_000_000, 2000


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
    """Integrate the SIR equations for every stratum.

    Parameters
    ----------
    matrix, transmission, recovery, susceptibility, infectiousness, immune
        As for `reproduction_number`. The immune start as recovered, and are in no attack rate.
    seeds : number, dict, Series or list, optional
        The people infected on day 0, in the units of the population, as in `{("young", True): 5}`.
        A number for several strata is spread by population. By default 1 in 10,000 everywhere.
    days : float, optional
        By default until the epidemic is over, and at most 100 years.
    step : float
        The days between rows of the result. It does not affect accuracy.
    force : {'standard', 'paper'}
        The force of infection: `b sum_k C_jk I_k / N_k`, or the paper's `b sum_k C_jk I_k / N`.
        Under the second, merely splitting a group slows the epidemic.

    Examples
    --------
    >>> matrix = cc.stratify(*cc.examples.running_example())
    >>> epidemic = cc.simulate_sir(matrix, 0.01, 0.1, seeds={("young", True): 1})
    >>> epidemic.summary("age")["attack_rate"].round(2).tolist()
    [0.81, 0.77]
    """
    rates = Rates.of(matrix, transmission, susceptibility, infectiousness, immune)
    if force not in ("standard", "paper"):
        raise unknown("force", force, ["standard", "paper"])
    weights, size = rates.people / rates.people.sum(), len(rates.people)
    if force == "paper":
        rates = rates._replace(columns=rates.columns * weights)
    recovery, step = as_number(recovery, "recovery"), as_number(step, "step", positive=True)
    if days is None and recovery == 0:
        raise InputError("with recovery 0 the epidemic never ends: pass days=")
    last = _MOST_DAYS if days is None else as_number(days, "days", positive=True)
    _require_memory(size, _USUAL_EVALUATIONS if last > 30 else _FEWEST_EVALUATIONS)
    seeded, calls = seeded_shares(seeds, rates), count()
    at_risk = (1 - rates.immune - seeded).clip(min=0)

    # The state is each stratum's cumulative force of infection, and its shares in I and R. With
    # S = S(0) exp(-cumulative force), a high transmission does not make the equations stiff.
    def change(day: float, state: Array) -> Array:
        evaluations = next(calls)
        _require_memory(size, evaluations)
        if evaluations > _MOST_EVALUATIONS:
            raise SolveError(f"the integration stalled at day {day:.3g}: check the rates and days")
        tick()
        cumulative, infected, _ = state.reshape(3, size)
        pressure, recovering = rates.force(infected), recovery * infected
        new = pressure * at_risk * np.exp(-cumulative.clip(min=0))
        return np.concatenate([pressure, new - recovering, recovering])

    def going_on(day: float, state: Array) -> float:
        _, infected, recovered = state.reshape(3, size) @ weights
        return float(infected - _OVER * recovered)

    going_on.terminal = days is None  # type: ignore[attr-defined]
    start = np.concatenate([np.zeros(size), seeded, np.zeros(size)])
    accuracy = {"rtol": 1e-10, "atol": 1e-12 * (seeded @ weights or 1)}
    with np.errstate(all="ignore"), working("Simulating"):
        run = scipy.integrate.solve_ivp(
            change, (0, last), start, "DOP853", dense_output=True, events=going_on, **accuracy
        )
    if not run.success or not np.isfinite(run.y).all():
        raise SolveError(f"the integration failed ({run.message}): check the rates")
    end = run.t[-1]
    if end / step > max(_MOST_VALUES / size, _ENOUGH_ROWS):
        raise InputError(f"{end:.3g} days in steps of {step:g} are too many rows: raise step")
    times = np.append(np.arange(0, end * (1 - 1e-12), step), end)
    return Epidemic(matrix.population, at_risk, rates.immune, run.sol, times)


def _require_memory(strata: int, evaluations: int) -> None:
    if (needed := strata * evaluations * _BYTES_PER_EVALUATION) > _MOST_BYTES:
        raise InputError(
            f"the course of an epidemic in {strata:,} strata takes at least {needed / 1e9:.0f} GB: "
            "merge some levels, or use final_size and reproduction_number, which keep no course. "
            "For an integrator of your own, use the matrix's to_operator()"
        )
