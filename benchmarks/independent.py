"""The paper's conditions in plain NumPy. This file must import nothing from cvxcontact."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

LIMITS = {"negative": 0, "reciprocity": 1e-12, "totals": 1e-7, "pattern": 1e-7, "homophily": 1e-7}


def residuals(
    result: ArrayLike, contacts: ArrayLike, people: ArrayLike, shares: ArrayLike, homophily: float
) -> dict[str, float]:
    """How far a result is from each condition, for one attribute with groups x levels `shares`."""
    result, contacts, people, shares = (
        np.asarray(values, dtype=float) for values in (result, contacts, people, shares)
    )
    groups, levels = shares.shape
    made = people[:, None] * contacts * (people > 0)
    between = (made + made.T) / 2
    total = (people[:, None] * shares).reshape(-1, 1) * result
    cube = total.reshape(groups, levels, groups, levels)
    wanted = between.sum(axis=1)[:, None] * shares
    expected = np.einsum("ij,il,jm->lm", between, shares, shares)
    found, own = cube.sum(axis=(0, 2)), np.eye(levels, dtype=bool)
    counted = ~own if homophily >= 0 else own
    target = (1 - abs(homophily)) * expected[counted].sum()
    return {
        "negative": float(max(-result.min(), 0) if np.isfinite(result).all() else np.inf),
        "reciprocity": _relative(total - total.T, np.maximum(total, total.T)),
        "totals": _relative(cube.sum(axis=(2, 3)) - wanted, wanted),
        "pattern": _relative(cube.sum(axis=(1, 3)) - between, between.sum(axis=1)[:, None]),
        # With one level only there is nobody to avoid, and homophily asks for nothing.
        "homophily": _relative(found[counted].sum() - target, expected[counted].sum())
        if expected[~own].any() and expected[own].any()
        else 0.0,
    }


def faults(found: dict[str, float]) -> list[str]:
    """The conditions that are outside the guarantee."""
    return [name for name, value in found.items() if not value <= LIMITS[name]]


def _relative(error: NDArray, size: NDArray) -> float:
    return float(np.max(np.abs(error) / np.maximum(size, 1e-300)))
