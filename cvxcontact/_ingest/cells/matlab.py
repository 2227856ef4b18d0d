"""Checking a MATLAB file before SciPy reads it, which trusts the types and sizes that it finds."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator

from . import size

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBERS_AND_TEXT = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_OPAQUE = 17  # a class of arrays that has no shape


def check_elements(data: bytes) -> None:
    """Raise for an element of no known type, or an array of too large a shape, at any depth."""
    if data.startswith(b"MATLAB 5"):  # SciPy itself refuses the later format
        _check(memoryview(data)[_HEADER:], "<" if data[126:128] == b"IM" else ">")


def _check(data: memoryview, order: str) -> None:
    for kind, content in _elements(data, order):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(content, size.MOST_BYTES + 1)
            size.check_bytes(len(unpacked), "its unpacked size")
            _check(memoryview(unpacked), order)
        elif kind == _MATRIX and len(content):
            _check_array(content, order)
            _check(content, order)
        elif kind not in (*_NUMBERS_AND_TEXT, _MATRIX):
            raise ValueError(f"it has an element of the unknown type {kind}")


def _check_array(content: memoryview, order: str) -> None:
    (_, flags), (_, shape), *parts = _elements(content, order)
    (bits,) = struct.unpack_from(f"{order}I", flags)
    array_class, is_complex = bits & 0xFF, bits & 0x800
    if array_class == _OPAQUE:
        return
    size.check_object(struct.unpack(f"{order}{len(shape) // 4}i", shape))
    if 4 <= array_class <= 15:  # text, a sparse matrix or numbers: a name, and then only data
        needed = (4 if array_class == 5 else 2) + (1 if is_complex else 0)
        if len(parts) < needed or any(kind not in _NUMBERS_AND_TEXT for kind, _ in parts):
            raise ValueError("an array lacks some of its numbers")


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Each element's type and content. Those of up to four bytes share eight with their tag."""
    start = 0
    while start + 8 <= len(data):
        kind, length = struct.unpack_from(f"{order}II", data, start)
        if small_length := kind >> 16:
            yield kind & 0xFFFF, data[start + 4 : start + 4 + small_length]
            start += 8
        else:
            yield kind, data[start + 8 : start + 8 + length]
            start += 8 + length + (0 if kind == _COMPRESSED else -length % 8)
