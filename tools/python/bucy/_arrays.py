"""Columns as the C library takes and gives them. Only their types change here: it alone says what they mean."""

from __future__ import annotations

import ctypes
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._errors import DataError
from ._native import CColumn, Type

Array: TypeAlias = NDArray[Any]

_TICKS_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_UNITS = {ticks: unit for unit, ticks in _TICKS_PER_SECOND.items()}


class Column(NamedTuple):
    values: Array
    in_utc: bool = False


def is_text(values: Array) -> bool:
    """Whole numbers beyond int64 are names, as of series."""
    return values.dtype.kind not in "fiubMm" or bool(values.dtype == np.uint64 and values.size and values.max() >= 2**63)


def _encoded(values: Array) -> Array:
    if values.dtype.kind == "S" or not values.size:
        return values.astype("S") if values.size else np.zeros(0, "S1")
    # Names of series come in runs, and each is encoded once.
    texts = values if values.dtype.kind == "U" else np.array(list(map(str, values)), dtype=object)
    starts = np.flatnonzero(np.concatenate(([True], texts[1:] != texts[:-1])))
    firsts = np.array([text.encode(errors="surrogateescape") for text in texts[starts]], dtype="S")
    return np.repeat(firsts, np.diff(starts, append=len(texts)))


def _ticks(name: str, values: Array) -> tuple[Array, int]:
    unit, count = np.datetime_data(values.dtype)
    if unit in ("Y", "M") and values.dtype.kind == "m":
        raise DataError(f"column {name!r} counts months or years, which have no one length")
    if unit not in _TICKS_PER_SECOND or count != 1:
        unit = "ns" if unit in ("ps", "fs", "as") else unit if unit in _TICKS_PER_SECOND else "s"
    return values.astype(f"{values.dtype.kind}8[{unit}]", copy=False).view(np.int64), _TICKS_PER_SECOND[unit]


def to_c(name: str, column: Column, is_index: bool) -> tuple[CColumn, Array]:
    """Also returns the memory behind the column, which is the caller's own if its type allows."""
    values, per_second = column.values, 0
    if is_text(values):
        values, kind = np.ascontiguousarray(_encoded(values)), Type.TEXT
    elif values.dtype.kind == "f":
        values, kind = values.astype(np.float64, copy=False), Type.DOUBLE
    elif values.dtype.kind in "Mm":
        kind = Type.DURATION if values.dtype.kind == "m" else Type.INSTANT if column.in_utc else Type.TIMESTAMP
        values, per_second = _ticks(name, values)
    else:
        values, kind = values.astype(np.int64, copy=False), Type.INT64
    stride = values.strides[0] if len(values) > 1 else values.itemsize
    if stride <= 0 or stride % values.itemsize or not values.flags.aligned:
        values, stride = values.copy(), values.itemsize
    return CColumn(name.encode(errors="replace"), values.ctypes.data, len(values), stride, per_second, kind, is_index), values


class _Memory:
    """Shows NumPy some memory of a job, and keeps the job while any array uses it."""

    def __init__(self, owner: object, address: int, dtype: str, shape: tuple[int, ...], strides: tuple[int, ...]) -> None:
        self.owner = owner
        self.__array_interface__ = {"version": 3, "data": (address, False), "typestr": dtype, "shape": shape, "strides": strides}


def from_c(owner: object, column: CColumn) -> Column:
    if column.type == Type.TEXT:
        texts = np.frombuffer(ctypes.string_at(column.data, column.rows * column.stride), f"S{column.stride}")
        return Column(np.char.decode(texts, errors="replace"))
    dtype = "=f8" if column.type == Type.DOUBLE else "=i8"
    values = (
        np.asarray(_Memory(owner, column.data, dtype, (column.rows,), (column.stride,))) if column.rows else np.zeros(0, dtype)
    )
    if column.type > Type.INT64:
        values = values.view(f"{'m' if column.type == Type.DURATION else 'M'}8[{_UNITS[column.ticks_per_second]}]")
    return Column(values, column.type == Type.INSTANT)


def table_from_c(owner: object, first: CColumn, width: int) -> NDArray[np.float64]:
    """Returns the row-major table whose first column is given."""
    return np.asarray(_Memory(owner, first.data, "=f8", (first.rows, width), (first.stride, 8)))
