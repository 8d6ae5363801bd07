from __future__ import annotations

import functools
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias, Unpack

from ._frames import Source, source_of
from ._job import Job, run, times_of
from ._model import Model, ModelLike, model_of
from ._options import FilterOptions, FitOptions, Path, SimulateOptions, SmoothOptions, TrackOptions
from ._results import Estimate, Fit, Result, State

if TYPE_CHECKING:
    from ._frames import Frame

    Data: TypeAlias = Frame | Path | Result


def _prepared(data: Data, options: Mapping[str, object]) -> tuple[Source | None, dict[str, object]]:
    options = {name: value.table if isinstance(value, Result) else value for name, value in options.items()}
    if isinstance(data, str | os.PathLike):
        return None, {**options, "data": data}
    return source_of(data.table if isinstance(data, Result) else data), options


def _warned(job: Job, depth: int = 3) -> Job:
    for warning in job.warnings:
        warnings.warn(warning, stacklevel=depth)
    return job


def _redraw(task: str, model: Model | None, source: Source | None, options: Mapping[str, object]) -> Job:
    outputs = ("output", "summary", "plot", "save_state", "samples")
    return run(task, model, source, {**{name: value for name, value in options.items() if name not in outputs}, "figure": True})


def _estimate(task: str, model: ModelLike, data: Data, given: Mapping[str, object]) -> Estimate:
    model = model_of(model)
    source, options = _prepared(data, given)
    job = _warned(run(task, model, source, options), depth=4)
    return Estimate(job, source, functools.partial(_redraw, task, model, source, options), model)


def smooth(model: ModelLike, data: Data, **options: Unpack[SmoothOptions]) -> Estimate:
    """Estimates the state at each row from all rows.

    The data is a frame from pandas, Polars or Arrow, a dict of arrays, or the path of a file.
    It has a time, and a column for each of the model's measurements and inputs.
    """
    return _estimate("smooth", model, data, options)


def filter(
    model: ModelLike,
    data: Data,
    *,
    resume: State | Path | None = None,
    save_state: bool | Path = False,
    **options: Unpack[FilterOptions],
) -> Estimate:
    """Estimates the state at each row from the rows up to it.

    With save_state=True the result has a state, which a later call can resume. Either may also be a file of the command's.
    """
    start = {"state": resume.text} if isinstance(resume, State) else {"resume": resume}
    end = {"keep_state": True} if save_state is True else {"save_state": save_state}
    return _estimate("filter", model, data, {**options, **start, **end})


def fit(model: ModelLike, data: Data, free: Sequence[str] | str | None = None, **options: Unpack[FitOptions]) -> Fit:
    """Estimates parameters by maximum likelihood, from their values in the model. By default the noise levels are free."""
    model = model_of(model)
    return Fit(_warned(run("fit", model, *_prepared(data, {**options, "free": free}))), model)


def track(data: Data, **options: Unpack[TrackOptions]) -> Result:
    """Smooths latitudes and longitudes, and heights if there are any, with no model."""
    source, prepared = _prepared(data, options)
    return Result(
        _warned(run("track", None, source, prepared)), source, functools.partial(_redraw, "track", None, source, prepared)
    )


def simulate(model: ModelLike, **options: Unpack[SimulateOptions]) -> Result:
    """Draws a path and its measurements. The result is ready to be smoothed, and has the path as STATE_true."""
    at = options.get("at")
    source = None if isinstance(at, str | os.PathLike | None) else times_of(at)
    return Result(_warned(run("simulate", model_of(model), None, options)), source, None)
