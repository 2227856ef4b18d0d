"""Solving and checking many draws at once, where they hold no table and each `h` is one number."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from .._arrays import Array, divide
from .._matrices.tally import extra_cross, homophily_of
from .._model.guarantee import TOLERANCES
from .._model.problem import Problem
from .._solvers.entropy import stacked

_CHECKED = {"reciprocity", "totals", "pattern", "homophily", "proportionality"}
_MOST_STRATA = 200  # past this, a solve's time is no longer overhead

Solved: TypeAlias = tuple[Array, dict[str, float]]


def can_stack(problem: Problem) -> bool:
    """Whether `solved` knows all of its conditions. At `h` = 1 or -1 it would only stall."""
    are_numbers = all(equations.is_number for equations in problem.homophily)
    is_inside = bool((np.abs(problem.values) < 1).all())
    is_small = problem.inputs.size <= _MOST_STRATA and problem.inputs.shares.shape[1] > 1
    return set(problem.names) <= _CHECKED and are_numbers and is_inside and is_small


def solved(
    problem: Problem, between: Array, activity: Array, ratio: Array, homophily: Array
) -> list[Solved | None]:
    """Each draw's mean contacts and residuals, or None unless it passes the guarantee.

    The arrays have a first axis for the draws. They hold the contacts `between` groups, factors on
    the problem's `activity`, the prior's `ratio` to proportionate mixing, and each `h`.
    """
    inputs = problem.inputs
    shares = inputs.shares * activity
    shares = divide(shares, shares.sum(axis=2, keepdims=True))
    rows = between.sum(axis=2)[..., None] * shares
    levels = shares.shape[2]
    unlike = np.array([e.codes[:, None] != e.codes for e in problem.homophily], dtype=float)
    unlike = unlike.reshape(-1, levels, levels)
    by_chance = shares.swapaxes(1, 2) @ between @ shares
    cross, same = (np.einsum("kvw,dvw->dk", pairs, by_chance) for pairs in (unlike, 1 - unlike))
    targets = cross + extra_cross(homophily, cross, same)

    flat = shares.reshape(len(shares), -1)
    prior = ratio * flat[:, None] * flat[..., None]  # its blocks are scaled to the base's anyway
    cube = prior.reshape(-1, *inputs.shares.shape * 2)
    total = stacked.project(cube, between, rows, unlike, targets, np.minimum(cross, same))
    people = inputs.people[:, None]
    contacts = total.reshape(prior.shape) / np.where(people > 0, people, np.inf)

    total = people * contacts
    by_levels = _summed(total, np.tile(np.arange(levels), len(inputs.between)))
    measured = homophily_of(np.einsum("kvw,dvw->dk", unlike, by_levels) - cross, cross, same)
    gaps = _gaps(problem, total, between, rows.reshape(flat.shape))
    gaps["homophily"] = np.where(targets == cross, np.nan_to_num(measured), measured - homophily)
    names = problem.names
    residuals = np.array([np.abs(gaps[name]).reshape(len(total), -1).max(axis=1) for name in names])
    passed = ([TOLERANCES[name] for name in names] >= residuals.T).all(axis=1)
    passed &= contacts.min(axis=(1, 2)) >= 0
    return [
        (matrix, dict(zip(names, found, strict=True))) if is_right else None
        for matrix, found, is_right in zip(contacts, residuals.T.tolist(), passed, strict=True)
    ]


def _gaps(problem: Problem, total: Array, between: Array, rows: Array) -> dict[str, Array]:
    """The errors in the conditions other than homophily, in the units of their `residual`."""
    inputs, mirror = problem.inputs, total.swapaxes(1, 2)
    blocks = _summed(total, inputs.group)
    gaps = {
        "reciprocity": _relative(2 * (total - mirror), total + mirror),
        "totals": _relative(np.einsum("dab->da", total) - rows, rows),
        "pattern": _relative(blocks - between, between.sum(axis=2, keepdims=True)),
    }
    if "proportionality" in problem.names:
        partners = _relative(total, rows[..., None])
        gaps["proportionality"] = partners - partners[:, inputs.twins]
    return gaps


def _summed(total: Array, codes: Array) -> Array:
    """Contacts between the kinds of strata that `codes` gives."""
    member = np.eye(codes.max() + 1)[codes]
    return member.T @ total @ member


def _relative(error: Array, size: Array) -> Array:
    return error / np.maximum(size, 1e-290)
