"""Runs one job of the C library."""

from __future__ import annotations

import ctypes
import os
import sys
import threading
import time
import weakref
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, TypeAlias, cast

import numpy as np

from ._arrays import Array, Column, from_c, table_from_c, to_c
from ._errors import BucyWarning, Error, NotConvergedWarning, in_keywords
from ._frames import Source, source_of
from ._model import Model
from ._native import CColumn, Json, Status, check, decoded, encoded, error_of, last_error, library
from ._options import flags_of

if TYPE_CHECKING:
    from ._frames import Frame

# Answers the question that a running job asks.
Answerer: TypeAlias = Callable[[str], str]

# The library finds its columns from this many rows, so text that it does not use need be encoded no further.
_SURVEY_ROWS = 2000
# Python handles Ctrl-C only between waits.
_WAIT_SECONDS = 0.1
_GRACE_SECONDS = 0.5
_QUIET_SECONDS = 1


def _free(handle: ctypes.c_void_p, borrowed: list[Array]) -> None:
    library().bucy_job_free(handle)
    borrowed.clear()


class Job:
    """Owns a job's memory, which is freed when no array uses it any more."""

    report: Json
    warnings: list[BucyWarning]

    def __init__(self, task: str, model: Model | None) -> None:
        self._native, self._handle, self._model = library(), ctypes.c_void_p(), model
        self._borrowed: list[Array] = []
        check(self._native.bucy_job_new(task.encode(), model._handle if model else None, self._handle))
        # At exit another thread may still be using the memory.
        weakref.finalize(self, _free, self._handle, self._borrowed).atexit = False

    def set(self, name: str, value: str) -> None:
        check(self._native.bucy_job_option(self._handle, encoded(name), encoded(value)))

    def add(self, table: str, source: Source, cut: list[str]) -> None:
        """Adds all columns, but only the first rows of those that are cut."""
        for name in source.names():
            column, memory = to_c(name, source.column(name, _SURVEY_ROWS if name in cut else source.rows), name in source.index)
            self._borrowed.append(memory)
            check(self._native.bucy_job_add(self._handle, table.encode(), column))

    def finish(self, progress: bool | None, answer: Answerer | None) -> int:
        try:
            status: int = self._native.bucy_job_run(self._handle, _WAIT_SECONDS)
            if status == Status.RUNNING:
                status = self._watch(progress, answer)
        except BaseException:
            self._abandon()
            raise
        text = self._native.bucy_job_report(self._handle)
        self.report = decoded(text) if text else {"warnings": []}
        self.warnings = [BucyWarning(in_keywords(warning)) for warning in self.report["warnings"]]
        if status in (Status.NOT_CONVERGED, Status.SOME_SERIES_FAILED):
            self.warnings.append((NotConvergedWarning if status == Status.NOT_CONVERGED else BucyWarning)(last_error()))
        return status

    def _watch(self, progress: bool | None, answer: Answerer | None) -> int:
        if progress is None:
            progress = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        buffer, began, width, line = ctypes.create_string_buffer(1 << 16), time.monotonic(), 0, ""
        try:
            while True:
                self._native.bucy_job_progress(self._handle, buffer, len(buffer))
                if answer and buffer.value.startswith(b"{"):
                    self.set("answer", answer(buffer.value.decode()))
                elif buffer.value:
                    line = buffer.value.decode()
                if progress and (seconds := time.monotonic() - began) > _QUIET_SECONDS:
                    shown = f"{seconds:.0f} s  {line or 'working'}".ljust(width)
                    width = len(shown)
                    print("\r" + shown, end="", file=sys.stderr, flush=True)
                status: int = self._native.bucy_job_run(self._handle, _WAIT_SECONDS)
                if status != Status.RUNNING:
                    return status
        finally:
            if width:
                print("\r" + " " * width + "\r", end="", file=sys.stderr, flush=True)

    def _abandon(self) -> None:
        """Stops the job. One that is in a step which cannot be stopped keeps its memory until that ends."""
        self._native.bucy_job_cancel(self._handle)
        if self._native.bucy_job_run(self._handle, _GRACE_SECONDS) == Status.RUNNING:
            threading.Thread(target=self._outwait, daemon=True).start()

    def _outwait(self) -> None:
        while self._native.bucy_job_run(self._handle, -1) == Status.RUNNING:
            pass

    def table(self, name: str) -> list[tuple[str, Column]]:
        columns, table, column = [], name.encode(), CColumn()
        if self._native.bucy_job_report(self._handle) is None:  # as after a fork
            raise Error(last_error())
        for index in range(self._native.bucy_job_columns(self._handle, table)):
            check(self._native.bucy_job_column(self._handle, table, index, column))
            columns.append((column.name.decode(errors="replace"), from_c(self, column)))
        return columns

    def side_by_side(self, index: int, width: int) -> Array:
        """Returns some columns of the result as one table. It is empty if the rows went only to a file."""
        if not self._native.bucy_job_columns(self._handle, b"result"):
            return np.zeros((0, width))
        first = CColumn()
        check(self._native.bucy_job_column(self._handle, b"result", index, first))
        return table_from_c(self, first, width)


def times_of(given: object) -> Source:
    """Takes a table, or just its times."""
    is_bare = isinstance(given, list | tuple | range | int | float) or (
        hasattr(given, "dtype") and not getattr(given.dtype, "names", None)
    )
    return Source({"t": np.atleast_1d(np.asanyarray(given))}) if is_bare else source_of(cast("Frame", given))


def run(
    task: str, model: Model | None, data: Source | None, options: Mapping[str, object], answer: Answerer | None = None
) -> Job:
    """Returns a job that has a result. Its warnings are for the caller to give."""
    options = dict(options)
    progress = cast("bool | None", options.pop("progress", None))
    tables = {
        name: times_of(options.pop(name))
        for name in ("at", "init")
        if not isinstance(options.get(name), str | os.PathLike | None)
    }
    # One whole column tells the library how many rows there are.
    cut = (
        [name for name in data.names() if data.is_text(name)][: len(data.names()) - 1]
        if data and data.rows > _SURVEY_ROWS
        else []
    )
    while True:
        job = Job(task, model)
        for flag, value in flags_of(options):
            job.set(flag, value)
        for name, source in tables.items():
            job.add(name, source, [])
        if data:
            job.add("data", data, cut)
        status = job.finish(progress, answer)
        if status in (Status.OK, Status.NOT_CONVERGED, Status.SOME_SERIES_FAILED):
            return job
        needed = [data.names()[index] for index in job.report.get("short", ())] if data else []
        if not set(needed) & set(cut):
            error = error_of(status)
            for warning in job.warnings:
                error.add_note(str(warning))
            raise error
        cut = [name for name in cut if name not in needed]
