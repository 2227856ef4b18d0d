"""The command `call`: one function of the library, for a program in another language.

Flags and tables of text are made for people, and so their labels and units are interpreted. Here
labels keep their types, numbers keep their bits, and messages keep the library's keywords.
"""

from __future__ import annotations

import inspect
import json
from collections.abc import Callable
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import cvxcontact as cc

from .._errors import InputError, held_warnings, unknown
from .._io.writing import replacing
from .._labels.labels import from_columns
from .._repairs import Repair, message_of, pieces_of
from .flags import Flags

VERSION = 1
Reply = dict[str, object]
_OWN = ["stratify", "homophily_range", "sample", "known_pattern", "ContactMatrix"]
_OWN += ["Attribute", "Attribute.from_counts", "Odds", "ByGroup", "ByLevel", "ByPair"]
_FUNCTIONS: dict[str, Callable[..., object]] = {
    **{name: attrgetter(name)(cc) for name in _OWN},
    "Index": lambda labels, names: from_columns(labels, names),
    "Series": pd.Series,
    "DataFrame": pd.DataFrame,
}


def call(flags: Flags) -> None:
    """Answer the request in a folder. What the library raises or warns of is part of the reply."""
    folder = Path(flags["folder"])
    request = _read_request(folder / "request.json")
    with held_warnings() as warnings:
        try:
            reply, numbers = _described(_evaluated(request))
        except cc.ContactError as error:
            reply = {"error": type(error).__name__, "message": str(error)}
            reply["message_pieces"] = _pieces(message_of(error))
            # Only if it is known already: for a large model, asking would start a long search.
            numbers = [vars(error).get("homophily_range") or ()]
    warnings = list(dict.fromkeys(warnings))
    reply = {"version": VERSION, "warnings": warnings, **reply}
    reply["warning_pieces"] = [_pieces(message) for message in warnings]
    with (
        replacing(folder / "reply.json") as reply_path,
        replacing(folder / "numbers.bin") as numbers_path,
        numbers_path.open("wb") as file,
    ):
        text = json.dumps(reply, ensure_ascii=False, default=str)
        reply_path.write_bytes(text.encode("utf-8", "replace"))
        for array in numbers:
            file.write(np.asarray(array, dtype="<f8").tobytes())


def _pieces(message: str) -> list[Reply]:
    """A message as its words and its repairs. Their texts, joined, are the message."""
    pieces = [x._asdict() if isinstance(x, Repair) else {"text": x} for x in pieces_of(message)]
    return [{k: x for k, x in piece.items() if x is not None and x is not ...} for piece in pieces]


def _read_request(path: Path) -> object:
    try:
        request = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path} ({error}): write the request there as JSON") from None
    if not isinstance(request, dict) or request.get("version") != VERSION:
        raise InputError(
            f"{path} is no request of version {VERSION}: for a later one, upgrade cvxcontact"
        )
    return request


def _evaluated(value: object) -> object:
    """The value, with each call in it replaced by its result."""
    if isinstance(value, list):
        return [_evaluated(item) if isinstance(item, list | dict) else item for item in value]
    if not isinstance(value, dict):
        return value
    name = value.get("call")
    if not isinstance(name, str):
        return {key: _evaluated(item) for key, item in value.items()}
    if name not in _FUNCTIONS:
        raise unknown("call", name, _FUNCTIONS)
    arguments, keywords = value.get("arguments", []), value.get("keywords", {})
    try:
        inspect.signature(_FUNCTIONS[name]).bind(*arguments, **keywords)
    except TypeError as error:
        raise InputError(f"the call of {name} does not fit its signature: {error}") from None
    return _FUNCTIONS[name](
        *map(_evaluated, arguments), **{key: _evaluated(item) for key, item in keywords.items()}
    )


def _described(result: object) -> tuple[Reply, list[ArrayLike]]:
    """The labels and the report of a result, and its numbers in the order in which they go."""
    if isinstance(result, tuple):
        return {}, [result]
    if not isinstance(result, cc.ContactMatrix | cc.Ensemble):
        raise InputError("the outermost call must be stratify, homophily_range or sample")
    matrices = [result] if isinstance(result, cc.ContactMatrix) else list(result)
    strata, account = matrices[0].strata, cc.report(result)
    reply: Reply = {
        "strata": {axis: strata.get_level_values(axis).tolist() for axis in matrices[0].axes},
        "report": {
            "text": str(account),
            "markdown": account.to_markdown(),
            "methods": account.methods,
            "bibtex": account.bibtex,
        },
    }
    if isinstance(result, cc.Ensemble):
        reply |= {"varied": result.varied, "fixed": result.fixed}
    return reply, [part for x in matrices for part in (x.population.to_numpy(), x.to_numpy())]
