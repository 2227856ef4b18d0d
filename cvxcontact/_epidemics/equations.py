"""The equations of an epidemic with a latent period and a vaccine."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .rates import Rates
from .rollout import Doses


class State(NamedTuple):
    """The variables of each stratum. Those that a run has no use for are 0, and not integrated.

    `force` is the cumulative force of infection. The next three are shares of the stratum, and the
    last two of those at risk. `dosed` had their dose before any infection. `discounted` counts each
    of them as `exp(-(1 - leak) force)` on that day, so that `exp(-leak force)` of them escape.
    """

    force: Array
    infectious: Array
    recovered: Array
    exposed: Array
    dosed: Array
    discounted: Array


class Equations:
    """SEIR with a vaccine. `at_risk` is the share of each stratum that is not immune or seeded.

    The susceptible are no variable, but follow from `exp(-force)`. So a high transmission does not
    make the equations stiff.
    """

    def __init__(
        self, recovery: float, latency: float, at_risk: Array, doses: Doses | None
    ) -> None:
        self.recovery, self.latency, self.at_risk, self.doses = recovery, latency, at_risk, doses
        self.variables = 3 + (latency > 0) + 2 * (doses is not None)
        fastest = recovery + (1 / latency if latency else 0)
        self.time_scale = 1 / fastest if fastest else np.inf

    def start(self, seeded: Array) -> Array:
        """The vector of all variables on day 0."""
        rows = np.zeros((self.variables, len(seeded)))
        rows[1] = seeded
        return rows.ravel()

    def scales(self, infected: float) -> Array:
        """What each variable's error should be small beside, when this share is infected."""
        scales = np.full(self.variables, max(infected, 1e-290) if infected else 1.0)
        if self.doses:
            scales[-2:] = 1
        return np.repeat(scales, len(self.at_risk))

    def state(self, values: Array) -> State:
        """From the vector, or from a row of it for each of some days."""
        rows = values.reshape(*values.shape[:-1], self.variables, -1).swapaxes(0, -2)
        none = np.zeros(rows.shape[1:])
        exposed = rows[3] if self.latency else none
        dosed, discounted = rows[-2:] if self.doses else (none, none)
        return State(rows[0], rows[1], rows[2], exposed, dosed, discounted)

    def change(self, day: float, values: Array, rates: Rates, pace: Array | float) -> Array:
        """The derivative of the vector, while the share `pace` gets a dose each day."""
        rows = values.reshape(self.variables, -1)  # as in `state`, which is too slow for here
        force, infectious = np.maximum(rows[0], 0), rows[1]
        pressure, recovering = rates.force(infectious), self.recovery * infectious
        liable = escaped = np.exp(-force)
        dosing = []
        if doses := self.doses:
            leaked = doses.leak * force
            unprotected = doses.unprotected * rows[-1] * np.exp(-leaked)
            liable = (1 - doses.coverage(day)) * escaped + doses.leak * unprotected
            dosing = [pace * escaped, pace * np.exp(leaked - force)]
        new = pressure * self.at_risk * liable
        if not self.latency:
            return np.concatenate([pressure, new - recovering, recovering, *dosing])
        onsets = rows[3] / self.latency
        return np.concatenate([pressure, onsets - recovering, recovering, new - onsets, *dosing])

    def vaccinated(self, days: Array, then: State) -> Array:
        """The share of each stratum (columns) that has had its dose, by day (rows)."""
        return self.doses.coverage(days[:, None]) if self.doses else np.zeros_like(then.force)

    def susceptible(self, days: Array, then: State) -> Array:
        """The share that has never been infected, vaccinated or not."""
        unvaccinated = (1 - self.vaccinated(days, then)) * np.exp(-then.force.clip(min=0))
        return self.at_risk * (unvaccinated + then.dosed - self._infected_after_dose(then))

    def spared(self, days: Array, then: State) -> Array:
        """The share that was infected, but whose risks the vaccine removed."""
        against_risks = self.doses.against_risks if self.doses else 0
        return against_risks * self.at_risk * self._infected_after_dose(then)

    def _infected_after_dose(self, then: State) -> Array:
        if not (doses := self.doses):
            return np.zeros_like(then.force)
        escaped = then.discounted * np.exp(-doses.leak * then.force)
        return doses.unprotected * (then.dosed - escaped)
