"""Smoothing and fitting on a Dask cluster. The rows stay on the workers.

Each function uses the given Client, or else the default one, or else starts a local cluster.
The device is "go" unless one is named, since a driver would take some hundreds of megabytes on every worker.
"""

from __future__ import annotations

import dataclasses
import json
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar, Unpack

import numpy as np

from ._errors import DataError, ModelError, NumericalError, OptionError
from ._frames import source_of
from ._job import Job, run
from ._model import Model, ModelLike, model_of
from ._native import Json
from ._options import FitOptions, Path, SmoothOptions
from ._results import Fit, Result

try:
    import dask.dataframe as dd
    import distributed
    import pandas as pd
    from dask.delayed import Delayed, delayed
except ImportError as fault:
    raise ImportError('bucy.dask needs Dask: install bucy with the extra "dask"') from fault

__all__ = ["fit", "smooth"]

T = TypeVar("T")

_POSITION = "__bucy_position__"
_SURVEY_ROWS = 2000
_NOT_ON_A_CLUSTER = ("plot", "summary", "memory", "init", "samples", "seed")
_NOT_FOR_ONE_SERIES = ("every", "at", "sort")


@dataclasses.dataclass(frozen=True)
class _Plan:
    """What a worker needs to read its partition as all the others are read."""

    model: Model
    options: Mapping[str, object]
    zero: str | None = None

    def step(self, step: str, rows: pd.DataFrame | None, **given: object) -> Job:
        options = {**self.options, "step": step, "zero": self.zero, "input": json.dumps(given)}
        return run("part", self.model, None if rows is None else source_of(rows), options)


def _table_of(job: Job, rows: pd.DataFrame) -> pd.DataFrame:
    # A copy lets the job go with its input, whose memory Dask would not know of.
    return Result(job, source_of(rows), None).table.reset_index(drop=True).copy()


def _pass_on(job: Job) -> None:
    for warning in job.warnings:
        distributed.warn(warning)


def _survey(rows: pd.DataFrame, plan: _Plan) -> tuple[Json, pd.DataFrame] | None:
    if not len(rows):
        return None
    head = rows.head(_SURVEY_ROWS)
    job = plan.step("survey", head)
    return job.report, _table_of(job, head).iloc[:0]


def _summarise(rows: pd.DataFrame, plan: _Plan, number: int) -> Json:
    try:
        answer: Json = plan.step("summarise", rows).report["part"] if len(rows) else {}
    except DataError as fault:
        raise DataError(f"partition {number}: {fault}") from None
    return answer


def _finish(rows: pd.DataFrame, plan: _Plan, ends: Json, empty: pd.DataFrame) -> pd.DataFrame:
    if not len(rows) and not ends["checksum"]:
        return empty
    job = plan.step("finish", rows, **ends)
    _pass_on(job)
    return _table_of(job, rows)


def _likelihood_of_part(rows: pd.DataFrame, plan: _Plan, ends: Json) -> float | None:
    found: float | None = plan.step("finish", rows, **ends).report["summary"]["log_likelihood"] if len(rows) else 0
    return found


def _smooth_series(rows: pd.DataFrame, plan: _Plan, empty: pd.DataFrame) -> pd.DataFrame:
    if not len(rows):
        return empty
    job = run("smooth", plan.model, source_of(rows), plan.options)
    _pass_on(job)
    return _table_of(job, rows)


def _evaluate(rows: pd.DataFrame, plan: _Plan, trial: Json) -> Json | None:
    return plan.step("evaluate", rows, trial=trial).report["part"]["term"] if len(rows) else None


def _with_positions(rows: pd.DataFrame, partition_info: Mapping[str, int] | None = None) -> pd.DataFrame:
    number = partition_info["number"] if partition_info else 0
    return rows.assign(**{_POSITION: (number << 40) + np.arange(len(rows))})


def _in_first_order(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.take(np.argsort(rows[_POSITION].to_numpy(), kind="stable")).drop(columns=_POSITION)


class _Spread:
    """A frame on a cluster, whose first rows have been read."""

    def __init__(
        self, model: ModelLike, frame: dd.DataFrame | Path, client: distributed.Client | None, options: Mapping[str, object]
    ) -> None:
        model, self.by = model_of(model), options.get("by")
        for name in _NOT_ON_A_CLUSTER + (() if self.by else _NOT_FOR_ONE_SERIES):
            if options.get(name) is not None and options[name] is not False:
                raise OptionError(f"`{name}` cannot be used on a cluster" + " without `by`" * (name in _NOT_FOR_ONE_SERIES))
        if not (self.by or model.linear):
            raise ModelError(
                "one series can be spread over partitions only if its model is linear; `by` takes many series of any model"
            )
        if not isinstance(frame, dd.DataFrame | str | os.PathLike):
            raise DataError(f"the data must be a Dask frame or a Parquet path, and is a {type(frame).__name__}")
        self.client = client or _default_client()
        self.frame = frame if isinstance(frame, dd.DataFrame) else dd.read_parquet(os.fspath(frame))
        self.plan = _Plan(model, {"device": "go", **options, "output": None, "progress": False})
        self._read_first_rows()

    def _read_first_rows(self) -> None:
        for part in self.frame.to_delayed():
            if found := self.client.compute(delayed(_survey)(part, self.plan), sync=True):
                break
        else:
            raise DataError("there are no rows of data")
        (report, self.empty), read = found, found[0]["summary"]["data"]
        # Columns go by name from here on, since those that are not used are dropped.
        columns = {name: reading["columns"][0] for name, reading in read["numbers"].items()}
        pinned = {name.replace("-", "_"): value for name, value in report["part"]["pinned"].items()}
        self.by = read.get("by")
        options = {**self.plan.options, **pinned, "column": columns, "by": self.by}
        self.plan = _Plan(self.plan.model, options, None if self.by else report["part"]["zero"])
        used = {self.by, *(name for reading in (read["time"], *read["numbers"].values()) for name in reading["columns"])}
        self.frame = self.frame[[name for name in self.frame.columns if str(name) in used]]

    def whole_series(self) -> dd.DataFrame:
        """Returns the frame with each series in one partition, and its rows in their first order."""
        frame = self.frame
        if self.by not in frame.columns:
            if frame.known_divisions:
                return frame
            frame = frame.reset_index()
        if frame.npartitions == 1:
            return frame
        placed = frame.map_partitions(_with_positions, meta=_with_positions(frame._meta))
        ordered: dd.DataFrame = placed.shuffle(on=self.by).map_partitions(_in_first_order, meta=frame._meta)
        return ordered

    def ends(self, parts: Sequence[Delayed], plan: _Plan) -> list[Json]:
        """Makes the first pass. Each partition's digest is a few hundred bytes."""
        sums = self.client.compute([delayed(_summarise)(part, plan, k) for k, part in enumerate(parts)], sync=True)
        both = plan.step("combine", None, digests=[part.get("digest") for part in sums]).report["part"]
        return [
            {"before": before, "after": after, "checksum": part.get("checksum", 0)}
            for before, after, part in zip(both["before"], both["after"], sums, strict=True)
        ]


def _default_client() -> distributed.Client:
    try:
        return distributed.get_client()
    except ValueError:
        return distributed.Client(dashboard_address=None)


def smooth(
    model: ModelLike, frame: dd.DataFrame | Path, *, client: distributed.Client | None = None, **options: Unpack[SmoothOptions]
) -> dd.DataFrame:
    """Returns a lazy frame with the columns of bucy.smooth. With `output` it is written to that Parquet folder, and read from there.

    With `by`, each series is gathered in one partition, so the rows come out in another order.
    Otherwise all partitions are one series of a linear model, in time order. They are read once
    now, to be summarised, and again when the result is computed.
    """
    spread = _Spread(model, frame, client, options)
    plan, empty = spread.plan, spread.empty
    result: dd.DataFrame
    if spread.by:
        result = (
            spread.whole_series()
            .clear_divisions()
            .map_partitions(_smooth_series, plan, empty, meta=empty, enforce_metadata=False)
        )
    else:
        parts = spread.frame.to_delayed()
        finished = [delayed(_finish)(part, plan, ends, empty) for part, ends in zip(parts, spread.ends(parts, plan), strict=True)]
        result = dd.from_delayed(finished, meta=empty, verify_meta=False)
    if output := options.get("output"):
        if os.path.isdir(output) and os.listdir(output):
            raise OptionError(f"`output` {os.fspath(output)!r} is not empty, and its files would be mixed with the result's")
        spread.client.compute(result.to_parquet(os.fspath(output), write_index=False, compute=False), sync=True)
        result = dd.read_parquet(os.fspath(output))
    return result


def _total(terms: Sequence[Json]) -> Json:
    if failed := [term for term in terms if term["log_likelihood"] is None]:
        return failed[0]
    scores = [term["score"] for term in terms]
    return {
        "log_likelihood": sum(term["log_likelihood"] for term in terms),
        "adjustment": sum(term["adjustment"] for term in terms),
        "score": np.sum(scores, axis=0).tolist() if all(scores) else None,
        "warnings": list(dict.fromkeys(text for term in terms for text in term["warnings"])),
    }


def _sum_of_series(spread: _Spread) -> Callable[[Json], Json]:
    parts = spread.client.compute(spread.whole_series().to_delayed())

    def total(trial: Json) -> Json:
        terms = spread.client.gather(spread.client.map(_evaluate, parts, plan=spread.plan, trial=trial, pure=False))
        return _total([term for term in terms if term])

    return total


def _sum_over_one_series(spread: _Spread) -> Callable[[Json], Json]:
    """Each trial takes both passes, and has no score."""
    client, parts = spread.client, spread.client.persist(spread.frame).to_delayed()

    def total(trial: Json) -> Json:
        fixed = spread.plan.options.get("set")
        values = {**(fixed if isinstance(fixed, Mapping) else {}), **dict(zip(trial["free"], trial["values"], strict=True))}
        plan = dataclasses.replace(spread.plan, options={**spread.plan.options, "set": values})
        try:
            ends = spread.ends(parts, plan)
            shares = client.compute(
                [delayed(_likelihood_of_part)(part, plan, end) for part, end in zip(parts, ends, strict=True)], sync=True
            )
        except (ModelError, NumericalError) as fault:
            return {"log_likelihood": None, "warnings": [str(fault)]}
        if None in shares:
            return {"log_likelihood": None, "warnings": ["the data leave a state undetermined, so there is no likelihood"]}
        # The adjustment depends on the values alone, so the first rows give it.
        first = next(part for part, end in zip(parts, ends, strict=True) if end["checksum"])
        head = client.compute(delayed(_evaluate)(first.head(_SURVEY_ROWS), plan, {**trial, "scales": None}), sync=True)
        return {"log_likelihood": sum(shares), "adjustment": head["adjustment"]}

    return total


def fit(
    model: ModelLike,
    frame: dd.DataFrame | Path,
    free: Sequence[str] | str | None = None,
    *,
    client: distributed.Client | None = None,
    **options: Unpack[FitOptions],
) -> Fit:
    """Is bucy.fit, with the likelihood and its score summed over the workers, which keep the rows meanwhile."""
    spread = _Spread(model, frame, client, options)
    total = (_sum_of_series if spread.by else _sum_over_one_series)(spread)
    searching = {"device": "go", **options, "free": free, "across": True}
    job = run("fit", spread.plan.model, None, searching, lambda trial: json.dumps(total(json.loads(trial))))
    for warning in job.warnings:
        warnings.warn(warning, stacklevel=2)
    return Fit(job, spread.plan.model)
