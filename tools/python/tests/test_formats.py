"""The command's Parquet and Excel, against the programs that people make them with."""

import datetime as dt
import io
import json
import subprocess

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

SECONDS = [0, 1.5, 4, 9]
Z = [1.5, 2.25, 2, 3.5]
INSTANTS = pd.Timestamp("2024-03-31 00:59:58") + pd.to_timedelta(SECONDS, "s")
FRAME = pd.DataFrame({"depth": [0.5, 0.75, 1.5, 2], "z": Z})


def smooth(path, *flags):
    done = subprocess.run(["bucy", "smooth", "random-walk", path, *flags], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def levels(path, *flags):
    return pd.read_csv(io.StringIO(smooth(path, *flags)))[["level", "level_sd"]].to_numpy()


@pytest.fixture
def clean(tmp_path):
    pd.DataFrame({"t": SECONDS, "z": Z}).to_csv(tmp_path / "clean.csv", index=False)
    return levels(tmp_path / "clean.csv")


def arrow(time, z=Z, metadata=None, **options):
    return lambda path: pq.write_table(pa.table({"t": time, "z": z}, metadata=metadata), path, **options)


def spark_interval(path):
    schema = {"type": "struct", "fields": [{"name": "t", "type": "interval day to second"}, {"name": "z", "type": "double"}]}
    table = pa.table({"t": [int(1e6 * t) for t in SECONDS], "z": Z})
    with pq.ParquetWriter(path, table.schema, store_schema=False) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({"org.apache.spark.sql.parquet.row.metadata": json.dumps(schema)})


WRITERS = {
    "an unnamed index": FRAME.set_index(INSTANTS).to_parquet,
    "a named index with a zone": FRAME.set_index(
        INSTANTS.tz_localize("UTC").tz_convert("Europe/Paris").rename("when")
    ).to_parquet,
    "an index of durations": FRAME.set_index(pd.to_timedelta(SECONDS, "s")).to_parquet,
    "an index of floats": FRAME.set_index(pd.Index(SECONDS)).to_parquet,
    "two levels": FRAME.set_index(pd.MultiIndex.from_arrays([["a"] * 4, INSTANTS])).to_parquet,
    "the row numbers that a filter left": pd.DataFrame({"elapsed": SECONDS, "z": Z}, index=[3, 4, 9, 11]).to_parquet,
    "Polars durations": pl.DataFrame({"t": [dt.timedelta(seconds=t) for t in SECONDS], "z": Z}).write_parquet,
    "Polars dates and clocks": pl.DataFrame({"z": Z, "day": list(INSTANTS.date), "clock": list(INSTANTS.time)}).write_parquet,
    "milliseconds": arrow(pa.array([int(1000 * t) for t in SECONDS], pa.duration("ms"))),
    "nanoseconds": arrow(pa.array([int(1e9 * t) for t in SECONDS], pa.duration("ns"))),
    "durations as values": arrow(SECONDS, pa.array([int(1000 * z) for z in Z], pa.duration("ms"))),
    "half precision": arrow(np.float16(SECONDS), np.float16(Z)),
    "Spark's timestamps": arrow(INSTANTS, flavor="spark"),
    "Spark's intervals": spark_interval,
    **{codec: arrow(SECONDS, compression=codec) for codec in ["none", "gzip", "brotli", "zstd", "lz4"]},
    "openpyxl": lambda path: FRAME.set_index(INSTANTS).to_excel(path.open("wb"), engine="openpyxl"),
    "XlsxWriter": lambda path: pl.DataFrame({"n": [1, 2, 3, 4], "z": Z, "when": list(INSTANTS)}).write_excel(
        path.open("wb", buffering=0)
    ),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_what_they_write_is_read(writer, clean, tmp_path):
    WRITERS[writer](tmp_path / "data")
    np.testing.assert_allclose(levels(tmp_path / "data"), clean, rtol=1e-12)


def test_an_index_that_is_not_stored(tmp_path):
    FRAME.set_index(pd.RangeIndex(1871, 1879, 2, name="year")).to_parquet(tmp_path / "data")
    assert pd.read_csv(io.StringIO(smooth(tmp_path / "data")))["year"].tolist() == [1871, 1873, 1875, 1877]


@pytest.mark.parametrize(("shift", "zone", "unit"), [(0, None, "us"), (1000, "UTC", "us"), (1, None, "ns")])
def test_timestamps_come_back_exactly(shift, zone, unit, clean, tmp_path):
    times = (INSTANTS + pd.Timedelta(shift, "ns")).tz_localize(zone)
    arrow(times)(tmp_path / "data")
    smooth(tmp_path / "data", "-o", tmp_path / "out.parquet")
    out = pq.read_table(tmp_path / "out.parquet")
    assert out["t"].type == pa.timestamp(unit, zone)
    assert out["t"].to_pandas().tolist() == times.tolist()
    np.testing.assert_allclose(pl.read_parquet(tmp_path / "out.parquet")["level"], clean[:, 0], rtol=1e-12)
