from __future__ import annotations

import dataclasses
import functools
import html
import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array, Column
from ._errors import Error
from ._frames import Own, Source, Table
from ._job import Job
from ._model import Model
from ._native import Json

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_ROWS = 5


@dataclasses.dataclass(frozen=True)
class State:
    """Where a filter stopped. The text is that of the command's --save-state file."""

    text: str = dataclasses.field(repr=False)


class Result:
    """The rows that a job gave. result["NAME"] is a column as an array."""

    summary: Json
    """What ran, with the keys of the command's --summary."""

    def __init__(self, job: Job, source: Source | None, redraw: Callable[[], Job] | None) -> None:
        self.summary, self._source, self._redraw = job.report.get("summary", {}), source, redraw
        self._job = job
        self._keys: int = job.report["keys"]
        self._has_own_times: bool = job.report.get("own_times", False)

    # Making every column would take a fifth of a short call's time.
    @functools.cached_property
    def _columns(self) -> dict[str, Column]:
        return dict(self._job.table("result"))

    @functools.cached_property
    def _origins(self) -> dict[str, Array]:
        return {name: column.values for name, column in self._job.table("origins")}

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_columns": self._columns, "_origins": self._origins, "_job": None}

    @functools.cached_property
    def table(self) -> Table:
        """The command's columns, in the kind of frame that came in. For a file that is a dict of arrays."""
        if self._source is None:
            return {name: column.values for name, column in self._columns.items()}
        columns: dict[str, Column | Own] = dict(self._columns)
        names, read = list(columns), self.summary.get("data", {})
        time, *more = read.get("time", {}).get("columns", names[:1] or [""])
        if self._has_own_times and not more:
            columns[names[0]] = Own(time, self._origins.get("time"))
        if self._keys == 2:
            columns[names[1]] = Own(read["by"], self._origins.get("time" if self._has_own_times else "series"))
        return self._source.table(columns, "" if more else time)

    def __getitem__(self, name: str) -> Array:
        if name not in self._columns:
            raise KeyError(f"there is no column {name!r}; the columns are {', '.join(self._columns)}")
        return np.asarray(self.table[name]) if name in list(self._columns)[: self._keys] else self._columns[name].values

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return max((len(column.values) for column in self._columns.values()), default=0)

    def plot(self) -> Figure:
        """Draws the data, the estimate and its 95% band, as --plot does. It solves again, to follow the estimate through gaps."""
        if self._redraw is None:
            raise Error("only an estimate has a picture")
        from ._plot import draw

        return draw(self._redraw())

    def _headline(self) -> str:
        return f"{len(self):,} rows"

    def _excerpt(self) -> list[list[str]]:
        rows = range(len(self)) if len(self) <= 2 * _SHOWN_ROWS else [*range(_SHOWN_ROWS), None, *range(-_SHOWN_ROWS, 0)]

        def cell(index: int, column: Column, row: int | None) -> str:
            if row is None:
                return "..."
            value = column.values[row]
            if isinstance(value, np.datetime64):
                return str(np.datetime_as_string(value, "auto")) + "Z" * column.in_utc
            return f"{value:.{15 if index < self._keys else 9}g}" if isinstance(value, float) else str(value)

        return [list(self._columns), *([cell(i, column, row) for i, column in enumerate(self._columns.values())] for row in rows)]

    def __repr__(self) -> str:
        return f"bucy.{type(self).__name__}: {self._headline()}\n{_as_text(self._excerpt())}"

    def _repr_html_(self) -> str:
        return _as_html(f"bucy.{type(self).__name__}: {self._headline()}", self._excerpt(), self.summary.get("warnings", []))


class Estimate(Result):
    """A smoothed or filtered series, or several."""

    states: tuple[str, ...]
    means: NDArray[np.float64]
    """Rows by states, in the order of the table's rows. It is the library's own memory, as is sds."""
    sds: NDArray[np.float64]
    log_likelihood: float | None
    converged: bool
    state: State | None
    """Where the filter stopped, if save_state=True asked for it."""

    def __init__(self, job: Job, source: Source | None, redraw: Callable[[], Job], model: Model) -> None:
        super().__init__(job, source, redraw)
        self.states, width = model.states, len(model.states)
        self.means, self.sds = job.side_by_side(self._keys, width), job.side_by_side(self._keys + width, width)
        self.log_likelihood, self.converged = self.summary["log_likelihood"], self.summary["converged"]
        self.state = State(job.report["state"]) if "state" in job.report else None

    def _headline(self) -> str:
        likelihood = "" if self.log_likelihood is None else f", log-likelihood {self.log_likelihood:.10g}"
        return super()._headline() + likelihood + ("" if self.converged else ", not converged")


class Fit:
    """The parameters of greatest likelihood. Each dict is keyed by their names."""

    model: Model
    """The model with the fitted values."""
    values: dict[str, float]
    standard_errors: dict[str, float]
    """One is infinite if the data do not determine its parameter."""
    intervals: dict[str, tuple[float, float]]
    correlations: dict[str, dict[str, float]]
    log_likelihood: float
    aic: float
    converged: bool
    summary: Json

    def __init__(self, job: Job, start: Model) -> None:
        self.summary, self.model = job.report["summary"], Model.from_text(job.report["model"], start._name)
        found = {name: self.summary["parameters"][name] for name in start.parameters if name in self.summary["parameters"]}
        self.values = {name: float(p["value"]) for name, p in found.items()}
        self.standard_errors = {name: _or(p["standard_error"], math.inf) for name, p in found.items()}
        self.intervals = {name: (_or(p["interval"][0], -math.inf), _or(p["interval"][1], math.inf)) for name, p in found.items()}
        self.correlations = {
            name: {other: _or(p["correlations"][other], math.nan) for other in found} for name, p in found.items()
        }
        self.log_likelihood, self.aic, self.converged = (self.summary[key] for key in ("log_likelihood", "aic", "converged"))

    def _headline(self) -> str:
        return f"bucy.Fit: log-likelihood {self.log_likelihood:.10g}, AIC {self.aic:.10g}" + (
            "" if self.converged else ", not converged"
        )

    def _rows(self) -> list[list[str]]:
        rows = [
            [name, f"{value:.7g}", f"{self.standard_errors[name]:.4g}", "{:.6g} to {:.6g}".format(*self.intervals[name])]
            for name, value in self.values.items()
        ]
        return [["parameter", "value", "standard error", "95% interval"], *rows]

    def __repr__(self) -> str:
        return f"{self._headline()}\n{_as_text(self._rows())}"

    def _repr_html_(self) -> str:
        return _as_html(self._headline(), self._rows(), self.summary["warnings"])


def _or(value: float | None, otherwise: float) -> float:
    return otherwise if value is None else float(value)


def _as_text(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)) for row in rows)


def _as_html(headline: str, rows: list[list[str]], warnings: list[str]) -> str:
    def line(tag: str, cells: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows[1:])
    doubts = "".join(f"<p>Warning: {html.escape(warning)}</p>" for warning in warnings[:_SHOWN_ROWS])
    return f"<p>{html.escape(headline)}</p><table><thead>{line('th', rows[0])}</thead><tbody>{body}</tbody></table>{doubts}"
