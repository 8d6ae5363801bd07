"""Smooths the Nile with an installed package, and with the command that came with it."""

import subprocess

import numpy as np
import pandas as pd

import bucy

table = bucy.smooth("nile.toml", pd.read_csv("nile.csv")).table
subprocess.run(["bucy", "smooth", "nile.toml", "nile.csv", "-o", "level.csv"], check=True)
np.testing.assert_allclose(table, pd.read_csv("level.csv"), rtol=1e-12)
