"""Times the Python package against the Go library, which "bucy bench" times on the same rows.

from_numpy.py ROWS
"""

import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import agree, show_target, show_time, timed

import bucy

ROUNDS = 5


def main(rows: str) -> None:
    model, command = bucy.Model("wiener-velocity"), Path(sys.executable).with_name("bucy")
    times = np.cumsum(np.random.default_rng(1).uniform(0.005, 0.015, int(rows)))
    with tempfile.TemporaryDirectory() as folder:
        drawn = bucy.simulate(model, at=times, output=Path(folder, "rows.parquet"))
        data = {name: drawn[name].copy() for name in "txy"}
        # The two take turns, since a shared machine's speed drifts.
        pairs = []
        for _ in range(ROUNDS):
            line = [str(command), "bench", "wiener-velocity", f"{folder}/rows.parquet", "--device", "go"]
            library = json.loads(subprocess.run(line, capture_output=True, check=True).stdout)
            pairs.append((timed(lambda: bucy.smooth(model, data, device="go")).median, library["median_seconds"]))
    show_time(f"Python, {rows} rows in separate arrays", statistics.median(ours for ours, _ in pairs))
    show_time("the Go library, into a reused estimate", statistics.median(theirs for _, theirs in pairs))
    show_target("Python / Go", statistics.median(ours / theirs for ours, theirs in pairs), "<=", 1.2)
    agree(
        "relative difference in log-likelihood",
        abs(bucy.smooth(model, data).summary["log_likelihood"] / library["log_likelihood"] - 1),
        1e-9,
    )
    short = {name: values[:100] for name, values in data.items()}
    show_target("milliseconds for 100 rows", 1000 * timed(lambda: bucy.smooth(model, short)).median, "<=", 1)


if __name__ == "__main__":
    main(*sys.argv[1:])
