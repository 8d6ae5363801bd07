"""Smooths one long series, and then many short ones, from Parquet to Parquet on two worker processes.

    on_dask.py ROWS

Each job has 100 times that many rows, and at the default takes about 5 GB of temporary files.
"""

import sys
import tempfile
import time
from pathlib import Path

import dask.dataframe as dd
import distributed
import numpy as np
import pandas as pd
from measure import agree, distance, show_target, show_time

import bucy
import bucy.dask

PARTITIONS, SERIES_ROWS = 200, 1000
MODEL = bucy.Model(states=["x", "v"], drift={"x": "v"}, diffusion={"v": 0.01}, measurements={"z": "x"}, noise={"z": 1})


def partition(number: int, rows: int, many: bool) -> pd.DataFrame:
    """Many series are interleaved, with some rows of each in every partition."""
    random, row = np.random.default_rng(number), number * rows + np.arange(rows)
    count = PARTITIONS * rows // SERIES_ROWS if many else 1
    t = row // count + random.uniform(0, 0.5, rows)
    frame = pd.DataFrame({"t": t, "z": 20 * np.sin(t / 15) + random.normal(size=rows)})
    return frame.assign(id=row % count) if many else frame


def peak_bytes() -> int:
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


def check(source: dd.DataFrame, result: dd.DataFrame, many: bool) -> None:
    if many:
        got = result.partitions[0].compute()
        got = got[got.id == got.id.iloc[0]]
        alone = bucy.smooth(MODEL, source[source.id == int(got.id.iloc[0])].compute())
        want = alone.means, alone.sds
    else:
        # This spans a cut, and is too far from its own ends to feel them.
        middle = PARTITIONS // 2
        got = result.partitions[middle - 1 : middle + 1].compute()[1000:-1000]
        alone = bucy.smooth(MODEL, source.partitions[middle - 1 : middle + 1].compute())
        want = alone.means[1000:-1000], alone.sds[1000:-1000]
    agree(
        "difference from one machine, in sd", distance((got[["x", "v"]].to_numpy(), got[["x_sd", "v_sd"]].to_numpy()), want), 1e-9
    )
    agree("rows lost", abs(len(source) - len(result)), 0)


def measure(rows: int, many: bool) -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        distributed.Client(
            n_workers=2,
            threads_per_worker=1,
            memory_limit="1GB",
            host="127.0.0.1",
            dashboard_address=None,
            local_directory=folder,
        ) as client,
    ):
        made = dd.from_map(partition, range(PARTITIONS), rows=rows // PARTITIONS, many=many, meta=partition(0, 10, many)[:0])
        made.to_parquet(f"{folder}/in", write_index=False)
        workers, began = set(client.run(peak_bytes)), time.perf_counter()
        result = bucy.dask.smooth(MODEL, f"{folder}/in", by="id" if many else None, output=f"{folder}/out")
        show_time(f"{rows} rows in {rows // SERIES_ROWS if many else 1} series", time.perf_counter() - began)
        peaks = client.run(peak_bytes)
        agree("workers that were restarted", len(workers - set(peaks)), 0)
        show_target("largest worker's peak memory in MB", max(peaks.values()) / 1e6, "<=", 1000)
        check(dd.read_parquet(f"{folder}/in"), result, many)


if __name__ == "__main__":
    for many in (False, True):
        measure(100 * int(sys.argv[1]), many)
