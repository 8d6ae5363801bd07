import pickle
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest

import bucy

matplotlib.use("agg")


def dense_walk(t, z, q, r):
    """Solves for a random walk with a flat prior, from its precision matrix."""
    steps = np.diff(np.eye(len(t)), axis=0)
    covariance = np.linalg.inv(steps.T @ np.diag(1 / (q * np.diff(t))) @ steps + np.eye(len(t)) / r)
    return covariance @ z / r, np.sqrt(np.diag(covariance))


def test_arrays_give_the_dense_solution(walk):
    random = np.random.default_rng(1)
    t, z = np.cumsum(random.random(50)), random.normal(size=50)
    result = bucy.smooth(walk, {"t": t, "z": z}, set={"q": 0.7, "r": np.float32(2)})
    np.testing.assert_allclose((result.means[:, 0], result.sds[:, 0]), dense_walk(t, z, 0.7, 2), rtol=1e-9)
    assert result.table["t"] is t and result.states == ("level",) and result.converged


@pytest.mark.parametrize(
    ("line", "options"),
    [
        ("smooth nile.toml nile.csv", {}),
        ("filter nile.toml nile.csv --fitted --residuals", {"fitted": True, "residuals": True}),
        ("smooth nile.toml nile.csv --robust --samples 2 --seed 3", {"robust": True, "samples": 2, "seed": 3}),
        ("smooth pendulum.toml pendulum.csv --covariance --every 0.5", {"covariance": True, "every": 0.5}),
        ("smooth doses.toml doses.csv --by subject --every 4", {"by": "subject", "every": 4}),
    ],
)
def test_a_frame_and_a_path_give_the_commands_table(examples, command, line, options):
    task, model, path = line.split()[:3]
    for data in (pd.read_csv(path), Path(path)):
        table = pd.DataFrame(getattr(bucy, task)(model, data, **options).table)
        pd.testing.assert_frame_equal(table.astype(float), command(line).astype(float), rtol=1e-9)


def test_means_follow_the_rows_of_interleaved_series(tank, readings):
    a, b = readings(30, 1).assign(id="a"), readings(20, 2).assign(id="b")
    both = pd.concat([a, b], ignore_index=True).sort_values("t")
    result = bucy.smooth(tank, both, by="id")
    np.testing.assert_allclose(result.means[both.id == "b"], bucy.smooth(tank, b).means, rtol=1e-9)
    np.testing.assert_array_equal(result.sds, result.table[["level_sd", "inflow_sd"]])
    assert result.table.index.equals(both.index) and np.shares_memory(result.means, result["inflow"])


def test_a_series_that_fails_is_named_and_left_out(walk):
    with pytest.warns(bucy.BucyWarning) as caught:
        result = bucy.smooth(walk, {"t": [0, 1, 1, 0], "id": [7, 7, 8, 8], "z": [1, 2, 3, 4]}, by="id")
    assert list(result["id"]) == [7, 7] and 'series "8": the data, row 3: time goes backwards' in str(caught[0].message)
    assert caught[0].filename == __file__


def test_an_unfinished_iteration_warns(examples):
    with pytest.warns(bucy.NotConvergedWarning):
        assert not bucy.smooth("pendulum.toml", "pendulum.csv", max_iterations=1).converged


def test_the_fit_finds_the_published_values(examples):
    fit = bucy.fit("random-walk", pd.read_csv("nile.csv"), free=["q", "r"], column={"z": "volume"})
    assert fit.values == pytest.approx({"q": 1469.1, "r": 15099}, rel=1e-3) and fit.model.parameters == fit.values
    assert fit.intervals["q"][0] < 1469.1 - fit.standard_errors["q"] / 2 and fit.correlations["q"]["r"] < 0
    assert "standard error" in repr(pickle.loads(pickle.dumps(fit)))


def test_a_filter_carries_on_from_a_pickle_or_the_commands_file(examples, command):
    nile, model = pd.read_csv("nile.csv"), bucy.Model("nile.toml")
    model, state = pickle.loads(pickle.dumps((model, bucy.filter(model, nile[:60], save_state=True).state)))
    nile[:60].to_csv("early.csv", index=False)
    command("filter nile.toml early.csv --save-state early.state")
    for start in (state, "early.state"):
        np.testing.assert_allclose(
            bucy.filter(model, nile[60:], resume=start).means, bucy.filter(model, nile).means[60:], rtol=1e-12
        )


def test_track(examples, command):
    expected = command("track walk.gpx --accuracy 2")
    np.testing.assert_allclose(bucy.track("walk.gpx", accuracy=2)["north_sd"], expected.north_sd, rtol=1e-12)
    feet = pd.DataFrame({"time": pd.to_datetime(expected.time), "lat": expected.lat, "lon": expected.lon, "alt (ft)": 1000.0})
    assert bucy.track(feet, every="10s").table.height.tolist() == pytest.approx([304.8] * 151) and feet["alt (ft)"][0] == 1000


def test_a_simulation_can_be_smoothed():
    drawn = bucy.simulate("pendulum", rows=300, step=0.02, seed=4)
    result = bucy.smooth("pendulum", drawn)
    truth = np.column_stack([drawn[state + "_true"] for state in result.states])
    assert 0.3 < np.std((result.means - truth) / result.sds) < 2


def test_files_can_be_written_too(examples, command):
    nile = pd.read_csv("nile.csv")
    bucy.smooth("nile.toml", nile, output="level.parquet", plot="level.svg")
    bucy.smooth("nile.toml", "nile.csv", output="level.csv", memory="200MB")
    for table in (pd.read_parquet("level.parquet"), pd.read_csv("level.csv")):
        np.testing.assert_allclose(table, command("smooth nile.toml nile.csv"), rtol=1e-12)
    assert "<svg" in Path("level.svg").read_text()


def test_the_picture_widens_in_a_gap(walk):
    days = np.datetime64("2024-05-01") + np.array([0, 1, 101, 102], "m8[s]")
    result = pickle.loads(pickle.dumps(bucy.smooth(walk, {"$when$": days, "z": [0, 1, 0, 1]})))
    figure = result.plot()
    figure.canvas.draw()
    # Halfway through 100 s the variance is 25, and a third from the ends.
    assert figure.axes[0].collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(0.5 + 1.96 * 25.33**0.5, abs=0.1)


def test_a_tracks_picture_has_its_map(examples):
    assert [axes.get_title() for axes in bucy.track("walk.gpx").plot().axes] == ["speed (m/s)", "height (m)", ""]


def test_a_notebook_shows_text_as_text(walk):
    result = bucy.smooth(walk, {"t": range(20), "<b>": ["<i>"] * 20, "z": np.sin(range(20))}, by="<b>")
    assert "&lt;i&gt;" in result._repr_html_() and "<b>" not in result._repr_html_() and repr(result).count("\n") == 12


GOOD = {"t": [0.0, 1, 2], "z": [1.0, 2, 3]}


@pytest.mark.parametrize(
    ("data", "options", "error", "cause"),
    [
        ({"t": [0, 1], "z": [1, 2, 3]}, {}, bucy.DataError, "'t' has 2, 'z' has 3"),
        ({**GOOD, "z": np.ones((3, 2))}, {}, bucy.DataError, r"'z' has the shape \(3, 2\)"),
        (np.ones((3, 2)), {}, bucy.DataError, "no names"),
        ([1, 2, 3], {}, bucy.DataError, "is a list"),
        ({"t": [], "z": []}, {}, bucy.DataError, "no rows"),
        ({"t": [0, 1], "y": [1, 2]}, {}, bucy.DataError, 'no column "z".*"t", "y".*column={"z": "HEADER"}'),
        ({**GOOD, "z": ["1", "two", "3"]}, {}, bucy.DataError, 'row 1: column "z": "two" is not a number'),
        ({**GOOD, "z": [1j, 2, 3]}, {}, bucy.DataError, 'column "z"'),
        ({**GOOD, "z": np.arange(3).astype("M8[D]")}, {}, bucy.DataError, 'column "z"'),
        ({**GOOD, "z": [1, np.inf, 3]}, {}, bucy.DataError, "row 1: z"),
        ({**GOOD, "t": [0, 2, 1]}, {}, bucy.DataError, "row 2: time goes backwards, from 2 to 1.*sort=True"),
        ({"t": np.r_[:99, np.nan], "z": np.ones(100)}, {}, bucy.DataError, "row 99: .* no time"),
        ({**GOOD, "t": np.array([0, "NaT", 2], "M8[s]")}, {}, bucy.DataError, "row 1: .* no time"),
        (pd.DataFrame([[0, 1, 2]], columns=["t", "z", "z"]), {}, bucy.DataError, "one name"),
        ("absent.csv", {}, bucy.DataError, "absent.csv"),
        (GOOD, {"by": "id"}, bucy.DataError, 'no column "id"'),
        (GOOD, {"evry": 1}, bucy.OptionError, 'no option "evry"'),
        (GOOD, {"method": "best"}, bucy.OptionError, "rts, two-filter, grid"),
        (GOOD, {"device": "abacus"}, bucy.OptionError, "abacus"),
        (GOOD, {"set": {"p": 1}}, bucy.OptionError, "p"),
        (GOOD, {"every": True}, bucy.OptionError, "needs a value"),
        (GOOD, {"every": [1]}, bucy.OptionError, "cannot be a list"),
    ],
)
def test_faults_are_named(walk, data, options, error, cause):
    with pytest.raises(error, match=cause):
        bucy.smooth(walk, data, **options)


def test_faults_in_a_model_are_named():
    with pytest.raises(bucy.ModelError, match="measurements.z.*levle"):
        bucy.Model(states=["level"], measurements={"z": "levle"}, noise={"z": 1})
    with pytest.raises(bucy.ModelError, match="random-walk"):
        bucy.Model("random-wlak")
    with pytest.raises(bucy.ModelError, match="comes first"):
        bucy.smooth(GOOD, "random-walk")
    exploding = bucy.Model(
        states=["x"],
        drift={"x": "x^2"},
        measurements={"z": "0*x"},
        noise={"z": 1},
        prior={"mean": {"x": 9}, "covariance": {"x": 0}},
    )
    with pytest.raises(bucy.NumericalError):
        bucy.filter(exploding, GOOD)
