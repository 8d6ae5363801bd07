import datetime as dt

import narwhals as nw
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import bucy

Z = [1.0, None, 300.0, 200.0]
# The clocks in Paris go forward between the second and the third.
WHEN = pd.to_datetime([0, 1800, 7200, 9000], unit="s", origin="2024-03-31", utc=True).tz_convert("Europe/Paris").as_unit("ms")
KINDS = {
    "pandas": lambda frame: frame,
    "Polars": pl.from_pandas,
    "Arrow": lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
}


@pytest.fixture(scope="module")
def expected(walk):
    return bucy.smooth(walk, {"t": [0, 1800, 7200, 9000], "z": np.array(Z, float)}).means


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "times", [WHEN, WHEN.tz_convert(None).as_unit("ns"), WHEN - WHEN[0], [0, 1800, 7200, 9000], WHEN.astype(str)]
)
def test_a_frame_comes_back_with_its_own_types(walk, expected, kind, times):
    frame = KINDS[kind](pd.DataFrame({"site": pd.Categorical(["a"] * 4), "z": pd.array(Z, "Int32"), "time": times}))
    result = bucy.smooth(walk, frame, by="site")
    np.testing.assert_allclose(result.means, expected, rtol=1e-12)
    given, got = nw.from_native(frame), nw.from_native(result.table)
    assert type(result.table) is type(frame) and got.columns == ["time", "site", "level", "level_sd"]
    for name in ("time", "site"):
        assert got.schema[name] == given.schema[name] and got[name].to_list() == given[name].to_list()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("times", [WHEN, WHEN.tz_convert(None), WHEN - WHEN[0]])
def test_new_times_have_the_frames_type_and_zone(walk, expected, kind, times):
    frame = KINDS[kind](pd.DataFrame({"time": times, "id": np.int16(7), "z": Z}))
    for options in ({"every": dt.timedelta(minutes=30)}, {"at": list(times[0] + pd.to_timedelta(range(0, 9001, 1800), "s"))}):
        got = nw.from_native(bucy.smooth(walk, frame, by="id", **options).table)
        assert got.schema["time"] == nw.from_native(frame).schema["time"] and got.schema["id"] == nw.Int16
        assert got["time"][[0, 1, 4, 5]].to_list() == list(times)
        np.testing.assert_allclose(got["level"].to_numpy()[[0, 1, 4, 5]], expected[:, 0], rtol=1e-12)


def test_dates_stay_dates_unless_the_step_is_finer(walk):
    frame = pl.DataFrame({"day": [dt.date(1600, 2, 28), dt.date(1600, 3, 1)], "z": [0, 500]})
    assert bucy.smooth(walk, frame, every="1d").table["day"].to_list()[1] == dt.date(1600, 2, 29)
    assert bucy.smooth(walk, frame, every="12h").table["day"].to_list()[1] == dt.datetime(1600, 2, 28, 12)


def test_the_index_may_be_the_time(walk, expected):
    series = pd.Series(Z, WHEN, name="z")
    for data in (series, series.to_frame().assign(depth=[0.5, 1, 3, 4]), series.rename_axis("when")):
        result = bucy.smooth(walk, data)
        np.testing.assert_allclose(result.means, expected, rtol=1e-12)
        assert result.table.iloc[:, 0].tolist() == list(WHEN)


def test_sorted_rows_keep_their_labels(walk, expected):
    frame = pd.DataFrame({"time": WHEN, "z": Z}, index=list("abcd")).iloc[[2, 0, 3, 1]]
    result = bucy.smooth(walk, frame, sort=True)
    assert list(result.table.index) == list("abcd") and result.table.time.tolist() == list(WHEN)
    np.testing.assert_allclose(result.means, expected, rtol=1e-12)


def test_nanoseconds_are_not_lost():
    model = bucy.Model(states=["x"], diffusion={"x": 1e9}, measurements={"z": "x"}, noise={"z": 1})
    ticks, z = np.array([0, 1, 3]), [0, 2, 1]
    for times, scale in ((np.datetime64("2024-01-01", "ns") + ticks, 1), (2**62 + ticks, 1e9)):
        got = bucy.smooth(model if scale == 1 else "random-walk", {"t": times, "z": z})
        np.testing.assert_allclose(got.means, bucy.smooth("random-walk", {"t": ticks, "z": z}).means, rtol=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_any_layout_in_memory_gives_one_result(seed):
    random, model = np.random.default_rng(seed), bucy.Model("wiener-velocity")
    drawn = bucy.simulate(model, rows=int(random.integers(2, 60)), step=0.25, seed=seed)
    clean = {name: drawn[name].astype(np.float32).astype(float) for name in "txy"}
    table = np.column_stack([clean["x"], clean["y"]])
    layouts = [
        lambda x: x[::-1].copy()[::-1],
        lambda x: np.repeat(x, 3)[::3],
        lambda x: x.astype(">f8"),
        lambda x: x.astype(np.float32),
        lambda x: np.frombuffer(b"0" + x.tobytes(), offset=1),
        lambda x: x.astype(object),
        lambda x: x.astype(str),
        list,
    ]
    mixed = {name: layouts[random.integers(len(layouts))](values) for name, values in clean.items()}
    shared = {"t": clean["t"], "x": table[:, 0], "y": table[:, 1]}
    swapped = {"t": clean["t"], "x": table[:, ::-1].copy()[:, 1], "y": table[:, 1]}
    for data in (mixed, shared, swapped, np.rec.fromarrays(clean.values(), names=list(clean))):
        np.testing.assert_allclose(bucy.smooth(model, data).means, bucy.smooth(model, clean).means, rtol=1e-10, atol=1e-12)


def test_masks_and_codes_are_missing_and_the_input_is_not_changed(walk, expected):
    t, z = np.array([0.0, 1800, 7200, 9000]), np.array([1, -1, 300, 200.0])
    for result in (bucy.smooth(walk, {"t": t, "z": np.ma.masked_equal(z, -1)}), bucy.smooth(walk, {"t": t, "z": z}, missing=-1)):
        np.testing.assert_allclose(result.means, expected, rtol=1e-12)
    assert z[1] == -1


def test_long_text_is_read_in_full_where_it_is_used(walk):
    rows = np.arange(5000)
    numbers = pd.DataFrame({"t": rows, "id": rows // 3000, "z": np.random.default_rng(1).normal(size=5000).round(3)})
    for frame in (numbers.astype(str), numbers.astype({"id": str}).assign(note="x")):
        np.testing.assert_allclose(bucy.smooth(walk, frame, by="id").means, bucy.smooth(walk, numbers, by="id").means, rtol=1e-12)


@pytest.mark.parametrize(("data_zone", "at_zone"), [("Asia/Tokyo", None), (None, "Asia/Tokyo")])
def test_times_with_a_zone_are_not_compared_with_times_without(data_zone, at_zone):
    frame = pd.DataFrame({"t": pd.date_range("2020", periods=3, tz=data_zone), "z": [1.0, 2, 3]})
    with pytest.raises(bucy.DataError, match="zone"):
        bucy.smooth("random-walk", frame, at=pd.DataFrame({"t": pd.date_range("2020-01-02", periods=1, tz=at_zone)}))


def test_simulated_rows_keep_the_zone_of_their_times():
    at = pd.DataFrame({"when": pd.date_range("2020", periods=3, tz="Asia/Tokyo")})
    drawn = bucy.simulate("random-walk", at=at)
    pd.testing.assert_series_equal(drawn.table["when"], at["when"])
    assert list(drawn) == ["when", "z", "level_true"]


@pytest.mark.parametrize(
    "kind", [pl.DataFrame.clone, pl.DataFrame.to_arrow, lambda f: f.to_pandas(use_pyarrow_extension_array=True)]
)
def test_large_names_of_series_stay_apart_beside_a_null(kind):
    frame = pl.DataFrame({"t": [0, 1, 2], "z": [1.0, 2, 3], "id": [2**60, 2**60 + 1, None]})
    assert len(bucy.smooth("random-walk", kind(frame), by="id", set={"q": 2}).summary["series"]) == 3
