"""Times the Python package against the Go library, which "bucy bench" times on the same rows.

from_numpy.py ROWS
"""

import functools
import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import agree, show_target, show_time, timed

import bucy

ROUNDS = 9


def main(rows: str) -> None:
    model, command = bucy.Model("wiener-velocity"), Path(sys.executable).with_name("bucy")
    times = np.cumsum(np.random.default_rng(1).uniform(0.005, 0.015, int(rows)))
    with tempfile.TemporaryDirectory() as folder:
        drawn = bucy.simulate(model, at=times, output=Path(folder, "rows.parquet"))
        data = {name: drawn[name].copy() for name in "txy"}
        # The Go library takes its measurements as one table, so only separate arrays need gathering.
        table = np.column_stack([data["x"], data["y"]])
        layouts = {"one table": {"t": data["t"], "x": table[:, 0], "y": table[:, 1]}, "separate arrays": data}
        # They take turns, since a shared machine's speed drifts.
        seconds: dict[str, list[float]] = {name: [] for name in ("Go", *layouts)}
        for _ in range(ROUNDS):
            line = [str(command), "bench", "wiener-velocity", f"{folder}/rows.parquet", "--device", "go"]
            library = json.loads(subprocess.run(line, capture_output=True, check=True).stdout)
            seconds["Go"].append(library["median_seconds"])
            for name, columns in layouts.items():
                seconds[name].append(timed(functools.partial(bucy.smooth, model, columns, device="go")).median)
    show_time(f"the Go library, {rows} rows, reused estimate", statistics.median(seconds["Go"]))
    for name in layouts:
        show_time(f"Python, from {name}", statistics.median(seconds[name]))
        show_target("  Python / Go", float(np.median(np.divide(seconds[name], seconds["Go"]))), "<=", 1.2)
    agree(
        "relative difference in log-likelihood",
        abs(bucy.smooth(model, data).summary["log_likelihood"] / library["log_likelihood"] - 1),
        1e-9,
    )
    short = {name: values[:100] for name, values in data.items()}
    show_target("milliseconds for 100 rows", 1000 * timed(lambda: bucy.smooth(model, short)).median, "<=", 1)


if __name__ == "__main__":
    main(*sys.argv[1:])
