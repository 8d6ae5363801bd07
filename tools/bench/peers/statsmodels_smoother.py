"""Smooths a CSV file of t,x,y under the Wiener velocity model, with pandas and statsmodels.

    statsmodels_smoother.py INPUT OUTPUT

Prints the seconds between reading and writing.
"""

import sys
import time

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from statsmodels.tsa.statespace import kalman_smoother

Q, R, PRIOR_MEAN, PRIOR_VARIANCE = 4.0, 0.01, [5.0, 5.0, 0.0, 0.0], 0.01
STATES = ["px", "py", "vx", "vy"]

Table = NDArray[np.float64]


def smooth(times: Table, values: Table) -> tuple[Table, Table]:
    dt = np.diff(times, append=times[-1])
    transition = np.zeros((4, 4, len(dt)), order="F")
    noise = np.zeros_like(transition)
    for p, v in (0, 2), (1, 3):
        transition[p, p] = transition[v, v] = 1
        transition[p, v] = dt
        noise[p, p] = Q * dt**3 / 3
        noise[p, v] = noise[v, p] = Q * dt**2 / 2
        noise[v, v] = Q * dt
    smoother = kalman_smoother.KalmanSmoother(k_endog=2, k_states=4, k_posdef=4)
    smoother.bind(np.ascontiguousarray(values))
    smoother["design"] = np.eye(2, 4)
    smoother["obs_cov"] = R * np.eye(2)
    smoother["selection"] = np.eye(4)
    smoother["transition"] = transition
    smoother["state_cov"] = noise
    smoother.initialize_known(np.array(PRIOR_MEAN), PRIOR_VARIANCE * np.eye(4))
    result = smoother.smooth(smoother_output=kalman_smoother.SMOOTHER_STATE | kalman_smoother.SMOOTHER_STATE_COV)
    return result.smoothed_state.T, np.sqrt(np.diagonal(result.smoothed_state_cov))


def main(source: str, destination: str) -> None:
    data = pd.read_csv(source, float_precision="round_trip")
    start = time.perf_counter()
    means, sds = smooth(data["t"].to_numpy(), data[["x", "y"]].to_numpy())
    print(time.perf_counter() - start)
    table = np.column_stack([data["t"], means, sds])
    pd.DataFrame(table, columns=["t", *STATES, *(s + "_sd" for s in STATES)]).to_csv(destination, index=False)


if __name__ == "__main__":
    main(*sys.argv[1:])
