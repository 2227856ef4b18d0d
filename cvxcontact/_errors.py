"""The errors and the warning that the package raises."""

from __future__ import annotations

import difflib
import importlib
import re
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from types import FrameType, ModuleType
from typing import Any

from ._progress import working
from ._repairs import message_of, spelt


class ContactError(Exception):
    """Base class of `InputError`, `InfeasibleError` and `SolveError`."""


class InputError(ContactError, ValueError):
    """An argument or a file is not valid. The message names the cause and the repair."""


class InfeasibleError(ContactError):
    """No meaningful matrix meets all the demands.

    Attributes
    ----------
    homophily_range : tuple of float or None
        The feasible range, when one attribute's single number is out of reach.
    conflicts : tuple of str
        The demands that cannot hold together.
    nearest : dict
        For each homophilic attribute, the nearest `homophily` that works, or, if a `mixing` is
        at fault, the nearest such matrix. Empty if none does.

    For a large model these are worked out on first use, so that the error itself comes at once.
    """

    def __init__(
        self,
        message: str,
        *,
        homophily_range: tuple[float, float] | None = None,
        conflicts: Iterable[str] = (),
        nearest: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(message)
        self.homophily_range = homophily_range
        self.conflicts = tuple(conflicts)
        self.nearest = dict(nearest or {})

    def __getattr__(self, name: str) -> object:
        """A detail that `infeasible` has left to its diagnosis, which is then kept."""
        if name not in _DETAILS or "_diagnosis" not in vars(self):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        with working("Looking into the conflict"):
            return vars(self).setdefault(name, getattr(self._diagnosis, name))

    def __reduce__(self) -> tuple[object, ...]:
        # Not through `__init__`, which would set the details that are still to come.
        return type(self).__new__, (type(self), *self.args), vars(self)


_DETAILS = ("homophily_range", "conflicts", "nearest")


def infeasible(message: str, diagnosis: object) -> InfeasibleError:
    """An error that takes each of its details from `diagnosis`, when it is first asked for."""
    error = InfeasibleError.__new__(InfeasibleError, message)
    vars(error)["_diagnosis"] = diagnosis
    return error


class SolveError(ContactError):
    """A solver stalled, or its answer failed the checks. The problem may well be feasible."""


class ContactWarning(UserWarning):
    """The result is valid, but rests on something that deserves a look."""


_INSIDE = ("cvxcontact", "contextlib")
_held: ContextVar[list[str] | None] = ContextVar("held", default=None)
_noted: ContextVar[tuple[list[str], ...]] = ContextVar("noted", default=())


def warn(message: str) -> None:
    """Issue a `ContactWarning` that points at the caller's own line."""
    message = spelt(message)
    for noted in _noted.get():
        noted.append(message)
    if (held := _held.get()) is not None:
        held.append(message)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in _INSIDE:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ContactWarning, stacklevel=level)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect each `warn` instead of issuing it. Unlike `catch_warnings`, safe in threads."""
    held: list[str] = []
    held_token = _held.set(held)
    noted_token = _noted.set(())  # a held warning counts only if it is issued again
    try:
        yield held
    finally:
        _noted.reset(noted_token)
        _held.reset(held_token)


@contextmanager
def noted_warnings() -> Iterator[list[str]]:
    """Collect the package's warnings for a result's record. They are issued all the same."""
    noted: list[str] = []
    token = _noted.set((*_noted.get(), noted))
    try:
        yield noted
    finally:
        _noted.reset(token)


@contextmanager
def each_warning_once() -> Iterator[None]:
    """Drop repeats of a warning, for calls that solve several related problems."""
    with held_warnings() as held:
        yield
    for message in dict.fromkeys(held):
        warn(message)


@contextmanager
def ignoring_warnings_from(package: str) -> Iterator[None]:
    """Ignore another package's warnings. Unlike `catch_warnings`, this leaks nothing in threads.

    That one saves and restores all filters, so threads restore each other's.
    """
    entry = "ignore", None, Warning, re.compile(rf"{package}\b"), 0
    filters: Any = warnings.filters
    filters.insert(0, entry)
    try:
        yield
    finally:
        with suppress(ValueError):  # someone has reset the filters
            filters.remove(entry)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Start the message of a `ContactError` with the place that it concerns, if one is named."""
    try:
        yield
    except ContactError as error:
        if place:
            error.args = (f"{place}: " + message_of(error),)
        raise


def listing(items: Iterable[object], most: int = 6) -> str:
    """Quote the first few items, and count the rest."""
    shown = [repr(item.item() if hasattr(item, "item") else item) for item in items]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def unknown(what: str, given: object, known: Iterable[object]) -> InputError:
    """The error for a name that does not exist, with the near names that do."""
    known = list(known)
    text = str(given).casefold()
    folded = {str(name).casefold(): name for name in known}
    near = [name for name in folded if len(text) > 2 and (text in name or name in text)]
    near += difflib.get_close_matches(text, folded, n=5)
    if near and len(known) > 12:
        advice = f"did you mean {listing(folded[name] for name in dict.fromkeys(near))}?"
    else:
        advice = f"choose from {listing(known, 12)}" if known else "there is none"
    return InputError(f"unknown {what} {given!r}: {advice}")


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0].replace("_", "-")
        raise ImportError(
            f"this needs {package}, from cvxcontact's extra '{extra}': run pip install {package}",
            name=module,
        ) from error
