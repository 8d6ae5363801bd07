"""Times bucy from Python beside another library, on a job that the other was made for.

    rivals.py ROWS [RIVAL]

Each runs in a process of its own, in float64, from NumPy arrays to NumPy arrays of means and
standard deviations. bucy has no driver. JAX's functions are compiled whole, outside the timing.
"""

import importlib.metadata
import os
import subprocess
import sys
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from measure import Table, agree, distance, show, show_target, show_time, timed

import bucy

Answer = tuple[Table, ...]
Work = Callable[[], Answer]

# The built-in model wiener-velocity, in which the states are px, py, vx, vy.
Q, R, PRIOR_MEAN, PRIOR = 4.0, 0.01, np.array([5.0, 5, 0, 0]), 0.01 * np.eye(4)
STEP = 0.1
TRANSITION = np.kron([[1, STEP], [0, 1]], np.eye(2))
DISTURBANCE = Q * np.kron([[STEP**3 / 3, STEP**2 / 2], [STEP**2 / 2, STEP]], np.eye(2))
MEASURE, NOISE = np.eye(2, 4), R * np.eye(2)


class Contest(NamedTuple):
    job: str
    ours: Work
    theirs: Work
    # In standard deviations, or for a fit in standard errors.
    tolerance: float = 1e-5
    # Nonlinear smoothers approximate in different ways, so each is held against the simulated path.
    truth: Table | None = None


def drawn(model: bucy.Model, times: Table) -> dict[str, Table]:
    result = bucy.simulate(model, at=times, seed=1)
    return {name: result[name].copy() for name in ("t", *model.measurements)}


def even(rows: int, step: float) -> Table:
    return np.arange(rows, dtype=np.float64) * step


def irregular(rows: int, step: float) -> Table:
    return np.cumsum(np.random.default_rng(1).uniform(step / 2, 3 * step / 2, rows))


def smoothing(model: bucy.Model, data: dict[str, Table], by: str | None = None) -> Work:
    def work() -> Answer:
        result = bucy.smooth(model, data, device="go", by=by)
        return result.means, result.sds

    return work


def tracking(times: Table) -> tuple[Work, Table]:
    model = bucy.Model("wiener-velocity")
    data = drawn(model, times)
    return smoothing(model, data), np.column_stack([data["x"], data["y"]])


def compiled(smoother: Callable[..., tuple[Table, Table]], *arguments: Table) -> Work:
    """Takes a function that gives means and covariances."""
    import jax

    def whole(*arguments: Table) -> Answer:
        means, covariances = smoother(*arguments)
        return means, jax.numpy.sqrt(jax.numpy.diagonal(covariances, axis1=1, axis2=2))

    run: Callable[..., Answer] = jax.jit(whole)
    return lambda: tuple(map(np.asarray, run(*arguments)))


def dynamax(rows: int, parallel: bool) -> Contest:
    import jax.numpy as jnp
    from dynamax.linear_gaussian_ssm import LinearGaussianSSM, lgssm_smoother, parallel_lgssm_smoother

    ours, values = tracking(even(rows, STEP))
    parts = {
        "initial_mean": PRIOR_MEAN,
        "initial_covariance": PRIOR,
        "dynamics_weights": TRANSITION,
        "dynamics_covariance": DISTURBANCE,
        "emission_weights": MEASURE,
        "emission_covariance": NOISE,
    }
    parameters, _ = LinearGaussianSSM(4, 2).initialize(**{name: jnp.array(part) for name, part in parts.items()})

    def smoother(values: Table) -> tuple[Table, Table]:
        posterior = (parallel_lgssm_smoother if parallel else lgssm_smoother)(parameters, values)
        return posterior.smoothed_means, posterior.smoothed_covariances

    return Contest(f"4 states, {rows} even rows", ours, compiled(smoother, values))


def cuthbert(rows: int, parallel: bool) -> Contest:
    import cuthbert
    import jax.numpy as jnp
    from cuthbert.gaussian import kalman

    ours, values = tracking(even(rows, STEP))
    root = np.linalg.cholesky

    def smoother(values: Table) -> tuple[Table, Table]:
        # It takes a step before the first row, so that step is made the identity.
        def dynamics(k: int) -> Answer:
            return jnp.where(k > 0, TRANSITION, np.eye(4)), jnp.zeros(4), jnp.where(k > 0, root(DISTURBANCE), 0)

        def observation(k: int) -> Answer:
            return jnp.array(MEASURE), jnp.zeros(2), jnp.array(root(NOISE)), values[k]

        kalman_filter = kalman.build_filter(PRIOR_MEAN, root(PRIOR), dynamics, observation)
        filtered = cuthbert.filter(kalman_filter, jnp.arange(rows), kalman_filter.init_prepare(), parallel=parallel)
        smoothed = cuthbert.smoother(kalman.build_smoother(dynamics), filtered, parallel=parallel)
        return smoothed.mean[1:], (smoothed.chol_cov @ smoothed.chol_cov.mT)[1:]

    return Contest(f"4 states, {rows} even rows", ours, compiled(smoother, values))


def cd_dynamax(rows: int) -> Contest:
    import jax.numpy as jnp
    from cd_dynamax import ParamsCDLGSSM, cdlgssm_smoother
    from cd_dynamax.dynamax.linear_gaussian_ssm.inference import ParamsLGSSMEmissions, ParamsLGSSMInitial
    from cd_dynamax.src.continuous_discrete_linear_gaussian_ssm.cdlgssm_utils import ParamsCDLGSSMDynamics

    # Its solver's default step is then one for each row, or two.
    times = irregular(rows, 0.01)
    ours, values = tracking(times)
    parameters = ParamsCDLGSSM(
        ParamsLGSSMInitial(jnp.array(PRIOR_MEAN), jnp.array(PRIOR)),
        ParamsCDLGSSMDynamics(
            jnp.eye(4, k=2), jnp.zeros(4), jnp.zeros((4, 0)), jnp.eye(4), Q * jnp.diag(jnp.array([0.0, 0, 1, 1]))
        ),
        ParamsLGSSMEmissions(jnp.array(MEASURE), jnp.zeros(2), jnp.zeros((2, 0)), jnp.array(NOISE)),
    )

    def smoother(values: Table, times: Table) -> tuple[Table, Table]:
        posterior = cdlgssm_smoother(parameters, values, times[:, None], warn=False)
        return posterior.smoothed_means, posterior.smoothed_covariances

    # Its solves add 1e-9 to a diagonal, which is not small beside these steps' noise.
    return Contest(f"4 states, {rows} uneven rows", ours, compiled(smoother, values, times), 1e-3)


# A damped pendulum, whose angle is measured.
SWING_Q, SWING_R, SWING_MEAN, SWING_PRIOR = 0.5, 0.01, np.array([1.5, 0]), 0.02 * np.eye(2)


def swinging(times: Table) -> tuple[Work, Table, Table]:
    model = bucy.Model(
        states=["angle", "rate"],
        drift={"angle": "rate", "rate": "-9.81*sin(angle) - 0.2*rate"},
        diffusion={"rate": SWING_Q},
        measurements={"z": "angle"},
        noise={"z": SWING_R},
        prior={"mean": {"angle": SWING_MEAN[0]}, "covariance": {"angle": SWING_PRIOR[0, 0], "rate": SWING_PRIOR[1, 1]}},
    )
    data = drawn(model, times)
    return smoothing(model, data), data["z"][:, None], bucy.simulate(model, at=times, seed=1)["angle_true"]


def swing(x: Table) -> Table:
    import jax.numpy as jnp

    rates: Table = jnp.array([x[1], -9.81 * jnp.sin(x[0]) - 0.2 * x[1]])
    return rates


def dynamax_nonlinear(rows: int) -> Contest:
    import jax.numpy as jnp
    from dynamax.nonlinear_gaussian_ssm import ParamsNLGSSM, extended_kalman_smoother

    h = 0.02
    ours, values, truth = swinging(even(rows, h))

    def step(x: Table) -> Table:
        a = swing(x)
        b = swing(x + h / 2 * a)
        c = swing(x + h / 2 * b)
        return x + h / 6 * (a + 2 * b + 2 * c + swing(x + h * c))

    disturbance = SWING_Q * jnp.array([[h**3 / 3, h**2 / 2], [h**2 / 2, h]])
    parameters = ParamsNLGSSM(
        jnp.array(SWING_MEAN), jnp.array(SWING_PRIOR), step, disturbance, lambda x: x[:1], SWING_R * jnp.eye(1)
    )

    def smoother(values: Table) -> tuple[Table, Table]:
        posterior = extended_kalman_smoother(parameters, values)
        return posterior.smoothed_means, posterior.smoothed_covariances

    return Contest(f"a pendulum, {rows} even rows", ours, compiled(smoother, values), truth=truth)


def cd_dynamax_nonlinear(rows: int) -> Contest:
    import jax.numpy as jnp
    from cd_dynamax import cdnlgssm_smoother
    from cd_dynamax.dynamax.linear_gaussian_ssm.inference import ParamsLGSSMInitial
    from cd_dynamax.src.continuous_discrete_nonlinear_gaussian_ssm import cdnlgssm_utils as parts

    times = irregular(rows, 0.01)
    ours, values, truth = swinging(times)

    class Drift(NamedTuple):
        def f(self, x: Table, u: Table | None = None, t: float | None = None) -> Table:
            return swing(x)

    matrix = parts.LearnableMatrix
    parameters = parts.ParamsCDNLGSSM(
        ParamsLGSSMInitial(parts.LearnableVector(jnp.array(SWING_MEAN)), matrix(jnp.array(SWING_PRIOR))),
        parts.ParamsCDNLGSSMDynamics(Drift(), matrix(jnp.eye(2)), matrix(jnp.diag(jnp.array([0, SWING_Q]))), 1.0),
        parts.ParamsCDNLGSSMEmissions(parts.LearnableLinear(jnp.eye(1, 2), jnp.zeros(1)), matrix(SWING_R * jnp.eye(1))),
    )

    def smoother(values: Table, times: Table) -> tuple[Table, Table]:
        posterior = cdnlgssm_smoother(parameters, values, times[:, None], warn=False)
        return posterior.smoothed_means, posterior.smoothed_covariances

    return Contest(f"a pendulum, {rows} uneven rows", ours, compiled(smoother, values, times), truth=truth)


def statsmodels(rows: int) -> Contest:
    from statsmodels.tsa.statespace import kalman_smoother

    ours, values = tracking(even(rows, STEP))
    smoother = kalman_smoother.KalmanSmoother(
        2, 4, design=MEASURE, obs_cov=NOISE, transition=TRANSITION, selection=np.eye(4), state_cov=DISTURBANCE
    )
    smoother.bind(values)
    smoother.initialize_known(PRIOR_MEAN, PRIOR)

    def theirs() -> Answer:
        result = smoother.smooth(smoother_output=kalman_smoother.SMOOTHER_STATE | kalman_smoother.SMOOTHER_STATE_COV)
        return result.smoothed_state.T, np.sqrt(np.diagonal(result.smoothed_state_cov))

    return Contest(f"4 states, {rows} even rows", ours, theirs)


def fitting(model: bucy.Model, data: dict[str, Table], start: dict[str, float]) -> Work:
    def work() -> Answer:
        fit = bucy.fit(model, data, list(start), set=start, device="go")
        return np.array([fit.values[name] for name in start]), np.array([fit.standard_errors[name] for name in start])

    return work


def statsmodels_fit(rows: int) -> Contest:
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    model = bucy.Model("random-walk")
    data, start = drawn(model, even(rows, 1)), {"r": 3.0, "q": 0.3}

    def theirs() -> Answer:
        level = UnobservedComponents(data["z"], "local level", use_exact_diffuse=True)
        return (level.fit(list(start.values()), disp=False).params,)

    return Contest(f"fitting a local level, {rows} rows", fitting(model, data, start), theirs, 0.05)


def oscillator(rows: int) -> tuple[bucy.Model, dict[str, Table]]:
    """This is celerite2's SHOTerm, with sd its sigma and w its w0."""
    model = bucy.Model(
        states=["x", "v"],
        parameters={"sd": 1.0, "w": {"value": 2.0, "min": 0}, "quality": {"value": 3.0, "min": 0}},
        drift={"x": "v", "v": "-w^2*x - w/quality*v"},
        diffusion={"v": "2*sd^2*w^3/quality"},
        measurements={"z": "x"},
        noise={"z": 0.09},
        prior={"covariance": {"x": "sd^2", "v": "(sd*w)^2"}},
    )
    return model, drawn(model, irregular(rows, 0.1))


def celerite2(rows: int) -> Contest:
    import celerite2

    model, data = oscillator(rows)
    smooth = smoothing(model, data)

    def theirs() -> Answer:
        # Its variances take time in proportion to the square of the rows, so it gives means alone.
        process = celerite2.GaussianProcess(celerite2.terms.SHOTerm(sigma=1.0, w0=2.0, Q=3.0))
        process.compute(data["t"], yerr=0.3)
        return (process.predict(data["z"]),)

    return Contest(f"an oscillator, {rows} uneven rows", lambda: tuple(table[:, 0] for table in smooth()), theirs)


def celerite2_fit(rows: int) -> Contest:
    import celerite2
    from scipy.optimize import minimize

    model, data = oscillator(rows)
    start = {"sd": 1.5, "w": 1.5, "quality": 2.0}

    def cost(logs: Table) -> float:
        sigma, w0, quality = np.exp(logs)
        process = celerite2.GaussianProcess(celerite2.terms.SHOTerm(sigma=sigma, w0=w0, Q=quality))
        process.compute(data["t"], yerr=0.3, quiet=True)
        return -float(process.log_likelihood(data["z"]))

    def theirs() -> Answer:
        return (np.exp(minimize(cost, np.log(list(start.values())), method="L-BFGS-B").x),)

    return Contest(f"fitting an oscillator, {rows} uneven rows", fitting(model, data, start), theirs, 0.05)


def simdkalman(rows: int) -> Contest:
    import simdkalman

    length, count = 100, rows // 100
    model = bucy.Model(
        states=["x", "v"],
        drift={"x": "v"},
        diffusion={"v": Q},
        measurements={"z": "x"},
        noise={"z": R},
        prior={"covariance": {"x": 1, "v": 1}},
    )
    values = np.stack([bucy.simulate(model, rows=length, step=STEP, seed=seed)["z"] for seed in range(count)])
    data = {"t": np.tile(STEP * np.arange(length), count), "id": np.repeat(np.arange(count), length), "z": values.ravel()}
    kalman = simdkalman.KalmanFilter(TRANSITION[::2, ::2], DISTURBANCE[::2, ::2], np.eye(1, 2), R)

    def theirs() -> Answer:
        states = kalman.smooth(values, np.zeros(2), np.eye(2), observations=False).states
        return states.mean.reshape(-1, 2), np.sqrt(np.diagonal(states.cov, axis1=2, axis2=3)).reshape(-1, 2)

    return Contest(f"2 states, {count} series of {length} rows", smoothing(model, data, "id"), theirs)


class Rival(NamedTuple):
    package: str
    contest: Callable[[int], Contest]
    # The share of the rows that it takes in some seconds.
    share: float
    target: float = 1


RIVALS = {
    "dynamax, sequential": Rival("dynamax", lambda rows: dynamax(rows, False), 0.1, 10),
    "dynamax, parallel": Rival("dynamax", lambda rows: dynamax(rows, True), 0.1, 10),
    "dynamax, extended": Rival("dynamax", dynamax_nonlinear, 0.1, 10),
    "cuthbert, sequential": Rival("cuthbert", lambda rows: cuthbert(rows, False), 0.1, 10),
    "cuthbert, parallel": Rival("cuthbert", lambda rows: cuthbert(rows, True), 0.1, 10),
    "cd-dynamax": Rival("cd-dynamax", cd_dynamax, 0.01, 10),
    "cd-dynamax, extended": Rival("cd-dynamax", cd_dynamax_nonlinear, 0.1, 10),
    "statsmodels": Rival("statsmodels", statsmodels, 0.1),
    "statsmodels, fit": Rival("statsmodels", statsmodels_fit, 0.01),
    "celerite2": Rival("celerite2", celerite2, 1),
    "celerite2, fit": Rival("celerite2", celerite2_fit, 0.1),
    "simdkalman": Rival("simdkalman", simdkalman, 1),
}


def compete(name: str, rows: int) -> None:
    rival = RIVALS[name]
    warnings.simplefilter("ignore", DeprecationWarning)
    if name.endswith("parallel"):
        # With as few threads as cores, JAX's batched solves wait for each other for ever on a small machine.
        os.environ.setdefault("PJRT_NPROC", str(max(16, os.cpu_count() or 0)))
    if rival.target > 1:
        import jax

        jax.config.update("jax_enable_x64", True)
    contest = rival.contest(int(rows * rival.share))
    show(f"{name} {importlib.metadata.version(rival.package)}", contest.job)
    ours, theirs = timed(contest.ours), timed(contest.theirs)
    for who, timing in (("it", theirs), ("bucy", ours)):
        show_time(f"  {who}", timing.median)
        show_time("    and more on the first call, to compile", max(timing.first - timing.median, 0))
    show_target("  it / bucy", theirs.median / ours.median, ">=", rival.target)
    our_answer, their_answer = contest.ours(), contest.theirs()
    if contest.truth is None:
        agree("  difference, in standard deviations", distance(their_answer, our_answer), contest.tolerance)
    else:
        show("  difference, in standard deviations", f"{distance(their_answer, our_answer):9.2g}")
        our_error, their_error = (float(np.std(answer[0][:, 0] - contest.truth)) for answer in (our_answer, their_answer))
        agree("  bucy's error over its own, less 1", our_error / their_error - 1, 0.01)


def main(rows: str, *names: str) -> int:
    if names:
        compete(names[0], int(rows))
        return 0
    failed = False
    for name in RIVALS:
        try:
            failed |= subprocess.run([sys.executable, __file__, rows, name], timeout=300, check=False).returncode != 0
        except subprocess.TimeoutExpired:
            show("  it", "gave no answer in 300 s")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
