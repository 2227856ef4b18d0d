"""The file of a `FactoredMatrix`: a NumPy archive of plain arrays, with its labels as JSON.

docs/input-files.md is its specification.
"""

from __future__ import annotations

import io
import json
from typing import Any

import numpy as np
from scipy import sparse

from .._errors import InputError, located
from .._ingest.cells import size
from .._ingest.cells.objects import opened_as
from .._ingest.cells.source import FilePath, checked_path, read_bytes
from .._labels.align import Strata
from .._labels.labels import make_index
from .._matrices.factored import FactoredMatrix, Factors, factors_of
from .recording import records_its_file
from .writing import replacing

VERSION = 1
_KIND = "cvxcontact factored"
_ARRAYS = ("people", "of_groups", "of_strata")


def write_factored(matrix: FactoredMatrix, path: FilePath) -> None:
    """Write a `FactoredMatrix` to a `.npz` file, whole or not at all.

    Examples
    --------
    >>> matrix = cc.stratify_factored(*cc.examples.running_example())
    >>> cc.write_factored(matrix, "matrix.npz")
    >>> cc.read_factored("matrix.npz").axes
    ('age', 'vaccinated')
    """
    if not isinstance(matrix, FactoredMatrix):
        raise InputError("matrix must come from stratify_factored: for others use write_matrix")
    if (target := checked_path(path)).suffix.lower() != ".npz":
        raise InputError(f"cannot write a FactoredMatrix to {target}: end the name in .npz")
    factors = factors_of(matrix)
    header = {
        "format": _KIND,
        "version": VERSION,
        "axes": matrix.axes,
        "groups": factors.groups.index.tolist(),
        "numbered": factors.groups.numbered,
        "levels": factors.levels.tolist(),
        "unlike": factors.unlike,
    }
    arrays: dict[str, Any] = {name: getattr(factors, name) for name in _ARRAYS}
    if not isinstance(factors.of_levels, np.ndarray):
        table = factors.of_levels.tocoo()
        arrays |= {"of_levels": table.data, "row": table.row, "column": table.col}
    else:
        arrays["of_levels"] = factors.of_levels
    with replacing(target) as temporary:
        with temporary.open("wb") as file:
            np.savez(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)
        with located(f"{target} could not be read back"):
            size.check_file(temporary, "give mixing as a sparse array")


@records_its_file
def read_factored(path: FilePath) -> FactoredMatrix:
    """Read what `write_factored` wrote. Nothing is unpickled."""
    place = checked_path(path)
    with located(str(place)), opened_as("file of write_factored", "write it again"):
        if not (data := read_bytes(place)).startswith(b"PK"):
            raise ValueError("it is no .npz archive")
        arrays = dict(np.load(io.BytesIO(data), allow_pickle=False))
        header = json.loads(arrays["header"].tobytes())
        if (header["format"], header["version"]) != (_KIND, VERSION):
            raise InputError(
                f"it has format version {header['version']}, but this cvxcontact reads up to "
                f"{VERSION}: upgrade"
            )
        labels = [tuple(x) if isinstance(x, list) else x for x in header["groups"]]
        groups = Strata(make_index(labels, "its groups", header["axes"][:-1]), header["numbered"])
        levels = make_index(header["levels"], "its levels", header["axes"][-1:])
        table = arrays["of_levels"]
        numbers = [*(arrays[name] for name in _ARRAYS), table, np.array(header["unlike"])]
        if not all(np.isfinite(part).all() and (part >= 0).all() for part in numbers):
            raise ValueError("some numbers are negative or not finite")
        shape = len(labels), len(levels)
        if "row" in arrays:
            table = sparse.csr_array((table, (arrays["row"], arrays["column"])), shape[1:] * 2)
        shapes = [part.shape for part in (*numbers[:3], table)]
        if shapes != [shape, shape[:1] * 2, shape, shape[1:] * 2]:
            raise ValueError("its arrays do not fit its labels")
        named = {name: arrays[name] for name in _ARRAYS}
        factors = Factors(groups, levels, of_levels=table, unlike=header["unlike"], **named)
        return FactoredMatrix(factors)
