"""Random departures from the default matrix, in what the inputs leave open.

docs/accuracy.md says how their sizes were chosen, and how often the intervals then hold.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._common.arrays import Array
from .._model.inputs import Inputs
from .._values.attribute import tables_of

# Standard deviations of logarithms, at a spread of 1 and in the median draw.
_BY_LEVEL, _BY_STRATUM, _BY_CELL = 0.136, 0.096, 0.24
# Real activity differs little by sex and much by education, so each draw has a scale of its own.
_OF_SCALE = 0.6


class Noise(NamedTuple):
    """Logarithms of factors on the activity of each (group, level), and on the prior."""

    activity: Array
    prior: Array

    @classmethod
    def drawn(cls, inputs: Inputs, spread: float, rng: np.random.Generator) -> Noise:
        """Neutral attributes get activity, but still do not affect whom a person meets."""
        scale = spread * np.exp(_OF_SCALE * rng.standard_normal())
        activity = np.zeros(inputs.shares.shape)
        for attribute, codes in zip(inputs.attributes, inputs.codes, strict=True):
            tables = tables_of(attribute)
            if tables.activity is None and tables.reported is None:
                normal = rng.standard_normal((len(activity) + 1, len(tables.levels)))[:, codes]
                activity += _BY_LEVEL * normal[0] + _BY_STRATUM * normal[1:]
        cells = rng.standard_normal((inputs.size,) * 2)
        cells = (cells + cells.T)[inputs.twins[:, None], inputs.twins] * (_BY_CELL / np.sqrt(2))
        return cls((scale * activity).clip(-10, 10), (scale * cells).clip(-10, 10))
