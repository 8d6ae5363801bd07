"""Takes the user's frame apart, and makes a result into one of the same kind."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, Column
from ._errors import DataError

if TYPE_CHECKING:
    import narwhals as nw
    from narwhals.typing import IntoDataFrame, IntoSeries

    Frame: TypeAlias = IntoDataFrame | IntoSeries | Mapping[str, ArrayLike] | Array

# The user's own kind of frame, which no one type describes.
Table: TypeAlias = Any


class Source:
    """Named arrays. A result for them is a dict of arrays."""

    def __init__(self, columns: Mapping[str, ArrayLike]) -> None:
        self.columns = {str(name): _column_of(str(name), values) for name, values in columns.items()}
        self.index: list[str] = []
        lengths = {name: len(column.values) for name, column in self.columns.items()}
        if not lengths:
            raise DataError("the data has no columns")
        if len(set(lengths.values())) > 1:
            raise DataError(
                "the columns differ in length: " + ", ".join(f"{name!r} has {rows}" for name, rows in lengths.items())
            )
        self.rows = max(lengths.values())

    def names(self) -> list[str]:
        return list(self.columns)

    def is_text(self, name: str) -> bool:
        return self.columns[name].values.dtype.kind in "OUT"

    def column(self, name: str, rows: int) -> Column:
        """Returns its first rows."""
        column = self.columns[name]
        return column if rows >= self.rows else column._replace(values=column.values[:rows])

    def table(self, columns: Mapping[str, Column | Own], time: str) -> Table:
        """Makes a result. New times take the type of the input's column of that name."""
        return {name: c.values if isinstance(c, Column) else c.take(self.columns[c.name].values) for name, c in columns.items()}


class Own:
    """A column of the result that is one of the input, or some of its rows."""

    def __init__(self, name: str, rows: Array | None) -> None:
        self.name, self.rows = name, rows

    def take(self, values: Table) -> Table:
        return values if self.rows is None else values[self.rows]


def _column_of(name: str, given: ArrayLike) -> Column:
    if isinstance(given, np.ma.MaskedArray):
        given = np.where(
            np.ma.getmaskarray(given), np.nan, given.data if given.dtype.kind in "fiub" else given.data.astype(object)
        )
    try:
        values = np.asarray(given)
    except ValueError as fault:
        raise DataError(f"column {name!r} is not an array: {fault}") from None
    if values.ndim != 1:
        raise DataError(f"column {name!r} has the shape {values.shape}, and must have one dimension")
    return Column(values)


class FrameSource(Source):
    """A frame that narwhals knows."""

    def __init__(self, frame: nw.DataFrame[Any]) -> None:
        self.frame, self.rows, self.index = frame, len(frame), []
        self.series = {str(name): frame.get_column(name) for name in frame.columns}

    def names(self) -> list[str]:
        return list(self.series)

    def is_text(self, name: str) -> bool:
        dtype = self.series[name].dtype
        return not (dtype.is_integer() or dtype.is_float() or dtype.is_boolean() or dtype.is_temporal())

    def column(self, name: str, rows: int) -> Column:
        import narwhals as nw

        series = self.series[name] if rows >= self.rows else self.series[name].head(rows)
        dtype = series.dtype
        if isinstance(dtype, nw.Datetime) and dtype.time_zone:
            return Column(series.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy(), in_utc=True)
        if dtype == nw.Date:
            series = series.cast(nw.Datetime("ms"))
        elif (dtype.is_integer() or dtype.is_boolean()) and series.null_count():
            # Beyond 2^53 two names of series could become one float.
            if series.null_count() < len(series) and max(int(series.max()), -int(series.min())) > 2**53:
                return Column(np.array(series.to_list(), dtype=object))
            series = series.cast(nw.Float64)
        values = series.to_numpy()
        return Column(values if values.ndim == 1 else np.fromiter(values, object))

    def table(self, columns: Mapping[str, Column | Own], time: str) -> Table:
        import narwhals as nw

        made = {name: self._series(name, column, time) for name, column in columns.items()}
        return nw.from_dict(made, backend=self.frame.implementation).to_native()

    def _series(self, name: str, column: Column | Own, time: str) -> Table:
        import narwhals as nw

        if isinstance(column, Own):
            return column.take(self.series[column.name]).to_native()
        if column.values.dtype.kind not in "Mm":
            return column.values
        series = nw.new_series(name, column.values, backend=self.frame.implementation)
        like = self.series[time].dtype if time in self.series else None
        if column.in_utc:
            zone = like.time_zone if isinstance(like, nw.Datetime) else None
            series = series.dt.replace_time_zone("UTC").dt.convert_time_zone(str(zone or "UTC"))
        unit = "D" if like == nw.Date else getattr(like, "time_unit", None)
        # A step that is finer than the input's unit keeps its own.
        if like is not None and unit and (column.values.astype(f"{column.values.dtype.kind}8[{unit}]") == column.values).all():
            series = series.cast(like)
        return series.to_native()


class PandasSource(FrameSource):
    """Also has an index, which may be the time, and otherwise labels the result's rows too."""

    def __init__(self, frame: nw.DataFrame[Any]) -> None:
        import narwhals as nw
        import pandas as pd

        super().__init__(frame)
        self.labels = frame.to_native().index
        if self.labels.names == [None] and self.labels.equals(pd.RangeIndex(self.rows)):
            return
        for level, name in enumerate(self.labels.names):
            name = f"__index_level_{level}__" if name is None else str(name)
            if name not in self.series:
                self.series[name] = nw.from_native(pd.Series(self.labels.get_level_values(level)), series_only=True)
                self.index.append(name)

    def table(self, columns: Mapping[str, Column | Own], time: str) -> Table:
        import pandas as pd

        made = {name: self._series(name, column, time) for name, column in columns.items()}
        keys = [column for column in columns.values() if isinstance(column, Own)]
        keeps_labels = keys and keys[0].name == time and not any(key.name in self.index for key in keys)
        arrays = {name: column.array if isinstance(column, pd.Series) else column for name, column in made.items()}
        return pd.DataFrame(arrays, index=keys[0].take(self.labels) if keeps_labels else None, copy=False)


def source_of(data: Frame) -> Source:
    if isinstance(data, Mapping):
        return Source(data)
    if isinstance(data, np.ndarray):
        if not data.dtype.names:
            raise DataError(
                f"an array of shape {data.shape} has no names for its columns: give a dict such as {{'t': times, 'z': values}}"
            )
        return Source({name: data[name] for name in data.dtype.names})
    import narwhals as nw

    if (arrow := sys.modules.get("pyarrow")) and isinstance(data, arrow.RecordBatch):
        data = arrow.Table.from_batches([data])
    try:
        frame = nw.from_native(data, allow_series=True, pass_through=True)
    except nw.exceptions.DuplicateError as fault:
        raise DataError(f"two columns have one name: {fault}") from None
    if isinstance(frame, nw.Series):
        frame = frame.to_frame()
    if isinstance(frame, nw.LazyFrame):
        raise DataError("the frame is lazy: collect it first, or use bucy.dask")
    if not isinstance(frame, nw.DataFrame):
        raise DataError(f"the data must be a frame, a dict of arrays or a path, and is a {type(data).__name__}")
    return PandasSource(frame) if frame.implementation.is_pandas() else FrameSource(frame)
