"""Keyword arguments, which are the command's flags with underscores. docs/command-line.md describes each."""

from __future__ import annotations

import datetime
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ._errors import OptionError

if TYPE_CHECKING:
    from ._frames import Frame

Path: TypeAlias = str | os.PathLike[str]


class DataOptions(TypedDict, total=False):
    time: str | Sequence[str] | None
    time_format: str | None
    column: Mapping[str, str | int] | None
    missing: float | str | Sequence[float | str] | None
    by: str | None
    sort: bool
    decimal: Literal["point", "comma"] | None
    encoding: str | None
    sheet: str | int | None
    device: str | int | None
    output: Path | None
    summary: Path | None
    progress: bool | None
    """Whether a call that takes over a second shows how it is getting on. The default is in a terminal or a notebook."""


class RowOptions(DataOptions, total=False):
    every: float | str | datetime.timedelta | np.timedelta64 | None
    at: Path | ArrayLike | Frame | None
    plot: Path | None


class EngineOptions(DataOptions, total=False):
    set: Mapping[str, float] | None
    precision: Literal[32, 64]
    sequential: bool
    block_size: int | None
    integrator: Literal["auto", "euler"]
    max_step: float | None


class FitOptions(EngineOptions, total=False):
    method: Literal["rts", "two-filter", "grid"] | None
    objective: Literal["auto", "map", "marginal", "energy"]
    iterations: int | None
    max_iterations: int | None


class FilterOptions(EngineOptions, RowOptions, total=False):
    covariance: bool
    fitted: bool
    residuals: bool
    memory: int | str | None


class SmoothOptions(FilterOptions, FitOptions, total=False):
    robust: bool | float | None
    init: Path | Frame | None
    samples: int | None
    seed: int


class TrackOptions(RowOptions, total=False):
    accuracy: float | None
    height_unit: Literal["m", "ft"] | None


class SimulateOptions(TypedDict, total=False):
    rows: int
    step: float
    at: Path | ArrayLike | Frame | None
    time_format: str | None
    seed: int
    set: Mapping[str, float] | None
    output: Path | None


def _text(name: str, value: object) -> str:
    if isinstance(value, np.timedelta64):
        return f"{value / np.timedelta64(1, 'ns'):.0f}ns"
    if isinstance(value, datetime.timedelta):
        return f"{value // datetime.timedelta(microseconds=1) * 1000 + getattr(value, 'nanoseconds', 0)}ns"
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if not isinstance(value, str | int | float | np.number):
        raise OptionError(f"`{name}` cannot be a {type(value).__name__}")
    return str(value)


def flags_of(options: Mapping[str, object]) -> Iterator[tuple[str, str]]:
    for name, value in options.items():
        flag = name.replace("_", "-")
        if value is None or value is False or value is np.False_:
            continue
        if value is True or value is np.True_:
            yield flag, ""
        elif isinstance(value, Mapping):
            yield from ((flag, f"{key}={_text(name, item)}") for key, item in value.items())
        elif isinstance(value, list | tuple) and name == "time":
            yield flag, "+".join(_text(name, item) for item in value)
        elif isinstance(value, list | tuple) and name in ("free", "missing", "set", "column"):
            yield from ((flag, _text(name, item)) for item in value)
        else:
            yield flag, _text(name, value)
