"""Timing and printing that the Python benchmarks share, in the layout of the Go ones."""

import statistics
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Table = NDArray[np.float64]


class Timing(NamedTuple):
    first: float
    median: float


def timed(work: Callable[[], object]) -> Timing:
    """Repeats for two seconds, and at least three times, after a first call."""
    runs: list[float] = []
    while len(runs) < 4 or sum(runs[1:]) < 2:
        began = time.perf_counter()
        work()
        runs.append(time.perf_counter() - began)
    return Timing(runs[0], statistics.median(runs[1:]))


def show(label: str, value: str) -> None:
    print(f"  {label:<50} {value}", flush=True)


def show_time(label: str, seconds: float) -> None:
    show(label, f"{1000 * seconds:9.2f} ms")


def show_target(label: str, value: float, relation: str, target: float) -> None:
    met = value >= target if relation == ">=" else value <= target
    show(label, f"{value:9.3g}     target {relation} {target:<6g} {'met' if met else 'MISSED'}")


def agree(label: str, difference: float, tolerance: float) -> None:
    show(label, f"{difference:9.1e}")
    if not difference <= tolerance:
        raise SystemExit(f"{label} is {difference}, over {tolerance}")


def distance(got: tuple[Table, ...], want: tuple[Table, ...]) -> float:
    """Returns the worst difference in means, and in standard deviations if both have them, in those of want."""
    return max(float(np.max(np.abs(mine - theirs) / want[1])) for mine, theirs in zip(got, want, strict=False))
