"""The older home of `ReproductionRange`."""

from ..range_of_r import ReproductionRange as ReproductionRange
