"""The functions of bucy.h. ctypes releases the GIL for each."""

import ctypes
import functools
import json
import sys
from ctypes import POINTER, c_char_p, c_double, c_int, c_int32, c_int64, c_size_t, c_void_p
from enum import IntEnum
from pathlib import Path
from typing import Any, TypeAlias

from ._errors import DataError, Error, ModelError, NumericalError, OptionError, in_keywords

Json: TypeAlias = dict[str, Any]


class Status(IntEnum):
    OK = 0
    RUNNING = 1
    NOT_CONVERGED = 2
    SOME_SERIES_FAILED = 3
    MODEL_ERROR = 4
    DATA_ERROR = 5
    OPTION_ERROR = 6
    NUMERICAL_ERROR = 7


class Type(IntEnum):
    DOUBLE = 0
    INT64 = 1
    TIMESTAMP = 2
    INSTANT = 3
    DURATION = 4
    TEXT = 5


class CColumn(ctypes.Structure):
    _fields_ = (
        ("name", c_char_p),
        ("data", c_void_p),
        ("rows", c_size_t),
        ("stride", c_size_t),
        ("ticks_per_second", c_int64),
        ("type", c_int32),
        ("is_index", c_int32),
    )


_SIGNATURES = {
    "bucy_error": (c_char_p,),
    "bucy_model_open": (c_int, c_char_p, POINTER(c_void_p)),
    "bucy_model_parse": (c_int, c_char_p, c_char_p, POINTER(c_void_p)),
    "bucy_model_describe": (c_char_p, c_void_p),
    "bucy_model_free": (None, c_void_p),
    "bucy_job_new": (c_int, c_char_p, c_void_p, POINTER(c_void_p)),
    "bucy_job_option": (c_int, c_void_p, c_char_p, c_char_p),
    "bucy_job_add": (c_int, c_void_p, c_char_p, POINTER(CColumn)),
    "bucy_job_run": (c_int, c_void_p, c_double),
    "bucy_job_progress": (None, c_void_p, c_char_p, c_size_t),
    "bucy_job_cancel": (None, c_void_p),
    "bucy_job_columns": (c_size_t, c_void_p, c_char_p),
    "bucy_job_column": (c_int, c_void_p, c_char_p, c_size_t, POINTER(CColumn)),
    "bucy_job_report": (c_char_p, c_void_p),
    "bucy_job_free": (None, c_void_p),
}

_ERRORS: dict[int, type[Error]] = {
    Status.MODEL_ERROR: ModelError,
    Status.DATA_ERROR: DataError,
    Status.OPTION_ERROR: OptionError,
    Status.NUMERICAL_ERROR: NumericalError,
}


@functools.cache
def library() -> ctypes.CDLL:
    """Loads it on first use, so that a process which only imports bucy may still fork."""
    suffix = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
    loaded = ctypes.CDLL(str(Path(__file__).with_name("libbucy" + suffix)))
    for name, (result, *arguments) in _SIGNATURES.items():
        function = getattr(loaded, name)
        function.restype, function.argtypes = result, arguments
    return loaded


def last_error() -> str:
    return in_keywords(library().bucy_error().decode(errors="replace"))


def error_of(status: int) -> Error:
    return _ERRORS.get(status, Error)(last_error())


def check(status: int) -> None:
    if status != Status.OK:
        raise error_of(status)


def encoded(text: str) -> bytes:
    if "\0" in text:
        raise OptionError(f"{text[:60]!r} has a zero character")
    return text.encode(errors="surrogateescape")


def decoded(text: bytes) -> Json:
    result: Json = json.loads(text)
    return result
