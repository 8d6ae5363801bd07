"""Draws with matplotlib what the library would draw for --plot."""

from __future__ import annotations

import math

import numpy as np

from ._arrays import Array
from ._job import Job
from ._native import Json

try:
    from matplotlib import dates, pyplot
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
except ImportError as fault:
    raise ImportError('plots need matplotlib: install bucy with the extra "plot"') from fault

_ROWS_PER_COLUMN, _MOST_COLUMNS, _MOST_NAMES = 6, 4, 10
# Beyond this, a vector file would hold more points than a picture has pixels.
_MOST_VECTOR_ROWS = 5000


def _plain(text: str) -> str:
    return text.replace("$", r"\$")


def _draw_panel(axes: Axes, panel: Json, arrays: list[Array], x: Array, data_x: Array | None) -> None:
    dense, first = len(x) > _MOST_VECTOR_ROWS, 0
    if data_x is not None and panel["data_y"] >= 0:
        axes.plot(data_x, arrays[panel["data_y"]], "," if dense else ".", color="0.35", markersize=4, rasterized=dense)
    for series, length in enumerate(panel["lengths"]):
        rows, colour, first = slice(first, first + length), f"C{series % 10}", first + length
        if panel["lower"] >= 0:
            lower, upper = arrays[panel["lower"]][rows], arrays[panel["upper"]][rows]
            axes.fill_between(x[rows], lower, upper, color=colour, alpha=0.25, linewidth=0, rasterized=dense)
        if panel["y"] >= 0:
            axes.plot(x[rows], arrays[panel["y"]][rows], color=colour, linewidth=1.2, rasterized=dense)
    axes.grid(color="0.92")
    axes.set_axisbelow(True)


def _draw_against_time(axes: Axes, panel: Json, arrays: list[Array], layout: Json) -> None:
    def times(index: int) -> Array:
        if not layout["start"]:
            return np.asarray(arrays[index] + layout["origin"])
        return np.asarray(np.datetime64(layout["start"], "us") + (arrays[index] * layout["unit"] * 1e6).astype("m8[us]"))

    _draw_panel(axes, panel, arrays, times(panel["x"]), times(panel["data_x"]))
    axes.set_title(_plain(panel["name"]), fontsize="medium")
    axes.set_ylim(*panel["view"])
    if layout["start"]:
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(axes.xaxis.get_major_locator()))
    if panel["data_y"] >= 0:
        data = arrays[panel["data_y"]]
        if (off := (data < panel["view"][0]) | (data > panel["view"][1])).any():
            axes.plot(times(panel["data_x"])[off], np.clip(data[off], *panel["view"]), "x", color="red", clip_on=False)


def draw(job: Job) -> Figure:
    layout, arrays = job.report["figure"], [column.values for _, column in job.table("figure")]
    panels, plane, names = layout["panels"], layout["plane"], layout["names"] or []
    columns = min(math.ceil(len(panels) / _ROWS_PER_COLUMN), _MOST_COLUMNS)
    rows, beside = math.ceil(len(panels) / columns), int(plane is not None)
    figure = pyplot.figure(figsize=(max(8, 5.5 * (columns + beside)), max(4, 1.9 * rows)), layout="constrained")
    figure.suptitle(_plain(layout["title"]))
    grid = figure.add_gridspec(rows, columns + beside)
    for i, panel in enumerate(panels):
        axes = figure.add_subplot(grid[i // columns, beside + i % columns], sharex=figure.axes[0] if i else None)
        _draw_against_time(axes, panel, arrays, layout)
        if i + columns >= len(panels):
            axes.set_xlabel(_plain(layout["time_label"]))
    if plane:
        axes = figure.add_subplot(grid[:, 0], xlabel=_plain(plane["x_label"]), ylabel=_plain(plane["name"]))
        _draw_panel(axes, plane, arrays, arrays[plane["x"]], arrays[plane["data_x"]] if plane["data_x"] >= 0 else None)
        axes.set_aspect("equal", adjustable="datalim")
    if 1 < len(names) <= _MOST_NAMES:
        lines = [line for line in figure.axes[0].lines if line.get_linestyle() == "-"]
        figure.legend(lines, list(map(_plain, names)), loc="outside lower center", ncols=min(len(names), 5))
    return figure
