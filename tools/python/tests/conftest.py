import io
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bucy

ROOT = Path(__file__).parents[3]


@pytest.fixture
def examples(tmp_path, monkeypatch):
    """Moves the test to a scratch copy of the examples."""
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    (tmp_path / "examples").symlink_to(".")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command():
    def run(line):
        printed = subprocess.run(["bucy", *line.split()], capture_output=True, text=True, check=True).stdout
        return pd.read_csv(io.StringIO(printed))

    return run


@pytest.fixture(scope="session")
def walk():
    return bucy.Model("random-walk")


@pytest.fixture(scope="session")
def tank():
    """Has an input, a rate that varies with t, and a start of which nothing is known."""
    return bucy.Model(
        states=["level", "inflow"],
        inputs=["pump"],
        parameters={"q": 0.3, "r": 0.5, "leak": {"value": 0.2, "min": 0}},
        drift={"level": "inflow - leak*level - pump", "inflow": "0.1*sin(0.3*t)"},
        diffusion={"inflow": "q"},
        measurements={"z": "level"},
        noise={"z": "r"},
    )


@pytest.fixture(scope="session")
def readings(tank):
    def draw(rows, seed):
        random = np.random.default_rng(seed)
        at = pd.DataFrame({"t": np.cumsum(random.uniform(0.1, 1, rows)), "pump": random.random(rows)})
        table = bucy.simulate(tank, at=at, seed=seed).table[["t", "pump", "z"]]
        return table.assign(z=table.z.mask(random.random(rows) < 0.1))

    return draw
