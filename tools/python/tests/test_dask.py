import os
import signal
import subprocess
import sys
from pathlib import Path

import dask
import dask.dataframe as dd
import distributed
import numpy as np
import pandas as pd
import pytest

import bucy
import bucy.dask


@pytest.fixture(scope="module")
def client():
    with distributed.Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as made:
        yield made


def cut(frame, *ends):
    """Two ends that are equal make an empty partition."""
    parts = [frame[first:end] for first, end in zip((0, *ends), (*ends, len(frame)), strict=True)]
    return dd.from_delayed([dask.delayed(part) for part in parts], meta=frame[:0], verify_meta=False)


@pytest.fixture(scope="module")
def fleet(readings):
    tanks = [readings(20 + 3 * k, k).assign(id=f"tank {k}") for k in range(12)]
    return pd.concat(tanks).sort_values("t", ignore_index=True)


def assert_same(got, alone):
    table = alone.table
    if "id" in table:
        got, table = (frame.sort_values("id", kind="stable") for frame in (got, table))
    assert list(got.columns) == list(table.columns) and got.iloc[:, 0].tolist() == table.iloc[:, 0].tolist()
    for state in alone.states:
        for name in (state, state + "_sd"):
            assert np.max(np.abs(got[name].to_numpy() - table[name].to_numpy()) / table[state + "_sd"].to_numpy()) < 1e-9


@pytest.mark.parametrize("dated", [False, True])
def test_one_series_over_all_partitions(client, tank, readings, dated):
    frame = readings(3000, 1)
    if dated:
        frame = frame.set_index(pd.to_datetime(frame.t, unit="s", origin="2024-05-14", utc=True).rename("when")).drop(columns="t")
    lazy = bucy.dask.smooth(tank, cut(frame, 0, 1, 2, 700, 700, 700, 2999, 3000), fitted=True)
    got = lazy.compute()
    assert_same(got, bucy.smooth(tank, frame, fitted=True))
    assert lazy.dtypes.equals(got.dtypes)


@pytest.mark.parametrize("options", [{}, {"every": 2.5}])
def test_series_by_key(client, tank, fleet, options):
    got = bucy.dask.smooth(tank, cut(fleet, 0, 50, 50, *range(70, 400, 20)), by="id", **options).compute()
    assert_same(got, bucy.smooth(tank, fleet, by="id", **options))


def test_parquet_in_and_out(client, tank, readings, tmp_path):
    frame = readings(1200, 2).assign(note="unused")
    dd.from_pandas(frame, npartitions=12).to_parquet(tmp_path / "in")
    bucy.dask.smooth(tank, tmp_path / "in", output=tmp_path / "out", client=client)
    assert_same(dd.read_parquet(tmp_path / "out").compute(), bucy.smooth(tank, frame))
    with pytest.raises(bucy.OptionError, match="not empty"):
        bucy.dask.smooth(tank, tmp_path / "in", output=tmp_path / "out")


def test_faults_are_named(client, tank, readings):
    frame = readings(300, 3)
    with pytest.raises(bucy.DataError, match="partition 2 does not follow"):
        bucy.dask.smooth(tank, cut(pd.concat([frame[100:], frame[:100]]), 200, 200))
    with pytest.raises(bucy.DataError, match="partition 1: the data, row 1: time goes backwards"):
        bucy.dask.smooth(tank, cut(pd.concat([frame[:100], frame[:99:-1]]), 100))
    with pytest.raises(bucy.OptionError, match=r"^`free`: unknown parameter"):
        bucy.dask.fit(tank, cut(frame, 100), ["k"])
    with pytest.raises(bucy.DataError, match="no rows"):
        bucy.dask.smooth(tank, cut(frame[:0], 0))
    with pytest.raises(bucy.ModelError, match="linear"):
        bucy.dask.smooth("pendulum", cut(frame, 100))
    with pytest.raises(bucy.OptionError, match="without `by`"):
        bucy.dask.smooth(tank, cut(frame, 100), every=1)
    shaken = cut(frame, 100).map_partitions(lambda rows: rows.assign(z=rows.z + np.random.default_rng().random()), meta=frame[:0])
    with pytest.raises(bucy.DataError, match="changed between"):
        bucy.dask.smooth(tank, shaken).compute()


@pytest.mark.parametrize(("by", "free"), [("id", ["q", "r", "leak"]), (None, ["q", "r"])])
def test_a_fit_is_that_of_one_machine(client, tank, fleet, readings, by, free):
    frame = fleet if by else readings(400, 4)
    got, alone = bucy.dask.fit(tank, cut(frame, 100, 100), free, by=by), bucy.fit(tank, frame, free, by=by)
    assert got.log_likelihood == pytest.approx(alone.log_likelihood, abs=1e-6)
    for name, spread in alone.standard_errors.items():
        assert got.values[name] == pytest.approx(alone.values[name], abs=spread / 1000)
        assert got.standard_errors[name] == pytest.approx(spread, rel=0.01)


def dies_once(rows, tally, visit):
    """Ends its worker at one of all the visits to a partition."""
    with open(tally, "ab", buffering=0) as file:
        file.write(b"x")
        if file.tell() == visit:
            Path(tally + ".died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
    return rows


# There are eight partitions, so the visits are in the first pass, the second pass, and the shuffle.
@pytest.mark.parametrize(("by", "visit"), [(None, 5), (None, 14), ("id", 7)])
def test_a_worker_may_end_midway(client, tank, fleet, readings, tmp_path, by, visit):
    frame = fleet if by else readings(400, 5)
    client.wait_for_workers(2)
    mortal = cut(frame, *range(50, 400, 50)).map_partitions(dies_once, str(tmp_path / "tally"), visit, meta=frame[:0])
    assert_same(bucy.dask.smooth(tank, mortal, by=by).compute(), bucy.smooth(tank, frame, by=by))
    assert (tmp_path / "tally.died").exists()


def test_the_pages_examples_run(examples):
    """With no client of its own, the page also starts a local cluster."""
    from conftest import ROOT

    for page in ("README.md", "docs/python.md"):
        fences = [fence.partition("```")[0] for fence in (ROOT / page).read_text().split("```python\n")[1:]]
        assert fences
        body = "".join("    " + line for line in "".join(fences).splitlines(keepends=True))
        Path("page.py").write_text('if __name__ == "__main__":\n' + body)
        done = subprocess.run(
            [sys.executable, "page.py"], capture_output=True, text=True, env={**os.environ, "MPLBACKEND": "agg"}, check=False
        )
        assert done.returncode == 0 and "BucyWarning" not in done.stderr, done.stderr
