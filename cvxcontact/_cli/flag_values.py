"""From the text of a flag to numbers, lists and pairs."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from .._errors import InputError


def picking_in(flags: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    """The arguments that pick a table out of one file."""
    flag = f"--{prefix.replace('_', '-')}"
    columns: dict[str, list[str]] = {}
    for role, name in (pair_in(x, f"{flag}columns") for x in flags.get(f"{prefix}columns") or []):
        columns.setdefault(role, []).append(name)
    picking = {"sheet": flags.get(f"{prefix}sheet"), "columns": columns}
    if summed := flags.get(f"{prefix}sum_over"):
        picking["sum_over"] = summed
    for name in ("total", "missing"):
        if value := flags.get(f"{prefix}{name}"):
            picking[name] = value
    return picking | {"where": where_in(flags.get(f"{prefix}where"), f"{flag}where")}


def where_in(items: list[str] | None, flag: str) -> dict[str, Any]:
    """The argument `where`. A column that is named again keeps each of its values."""
    where: dict[str, list[str]] = {}
    for name, value in (pair_in(item, flag) for item in items or []):
        where.setdefault(name, []).append(value)
    return {name: values[0] if len(values) == 1 else values for name, values in where.items()}


def pair_in(text: str, flag: str) -> tuple[str, str]:
    """The two sides of NAME=VALUE."""
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{flag} {text} has no '=': write it as NAME=VALUE")
    return key.strip(), value.strip()


def values_in(items: list[str], flag: str) -> dict[str, float]:
    """Numbers by label."""
    pairs = [pair_in(item, flag) for item in items]
    if len(dict(pairs)) < len(pairs):
        raise InputError(f"{flag} names a label twice: give each once")
    return {key: number_in(value, flag) for key, value in pairs}


def items_in(text: str) -> list[str]:
    """Split at commas, but not at the one in `[0,5)`."""
    return [item.strip() for item in re.split(r",(?![^\[(]*[\])])", text)]


def number_in(text: str, flag: str) -> float:
    """A number, or a percentage as a share."""
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise InputError(f"{flag} needs a number such as 0.5, not {text!r}") from None


def numbers_in(text: str) -> list[float] | None:
    """Numbers between commas, or None if the text is something else, such as a path."""
    try:
        return [float(item) for item in text.split(",")]
    except ValueError:
        return None
