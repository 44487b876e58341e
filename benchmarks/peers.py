"""What an engineer would do without this package."""

import casadi
import control
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qlcts_ros import Trajectory
from qlcts_ros.linear_plant import LinearPlant


def linear_fit(recording: Trajectory, window: float) -> tuple[np.ndarray, np.ndarray]:
    """Fit A and B by least squares on sin² windows that overlap by three quarters."""
    x, u, step = recording.states, recording.inputs, np.diff(recording.time)[:, None]
    length, n = round(window / step.mean()), x.shape[1]
    taper = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    steps = np.hstack([np.diff(x, axis=0), (x[1:] + x[:-1]) * (step / 2), u[:-1] * step])
    sums = sliding_window_view(steps, length, axis=0)[:: max(length // 4, 1)] @ taper
    solution = np.linalg.lstsq(sums[:, n:], sums[:, :n], rcond=None)[0].T
    return solution[:, :n], solution[:, n:]


def fit_then_lqr(recording: Trajectory, window: float, M: np.ndarray, R: np.ndarray) -> np.ndarray:
    """Return python-control's gain for the fitted plant."""
    return control.lqr(*linear_fit(recording, window), M, R)[0]


def constrained_optimum(plant: LinearPlant, discount: float, horizon: float = 60.0) -> float:
    """Return the least saturating cost by CasADi: multiple shooting with Runge–Kutta, and IPOPT."""
    F, G, Q, start = plant.augmented()
    limit, (n, m) = plant.channels.input_limit, G.shape
    x, z, h, t = (casadi.SX.sym(*s) for s in (("x", n), ("z", m), ("h", 1), ("t", 1)))
    shape = (1 + z) * casadi.log(1 + z) + (1 - z) * casadi.log(1 - z)
    effort = casadi.dot(casadi.DM(limit**2 * plant.R.diagonal()), shape)
    state, cost, rate = x, 0, 0
    for part, share in ((0, 1 / 6), (0.5, 1 / 3), (0.5, 1 / 3), (1, 1 / 6)):
        point = x + part * h * rate
        rate = casadi.DM(F) @ point + casadi.DM(G * limit) @ z
        state = state + share * h * rate
        cost += (
            share * h * casadi.exp(-discount * (t + part * h)) * (casadi.bilin(Q, point) + effort)
        )
    times = horizon * np.linspace(0, 1, 1201) ** 3
    stage = casadi.Function("stage", [x, z, h, t], [state, cost]).map(len(times) - 1)

    states, shares = casadi.MX.sym("X", n, len(times) - 1), casadi.MX.sym("Z", m, len(times) - 1)
    after, costs = stage(casadi.horzcat(start, states[:, :-1]), shares, np.diff(times), times[:-1])
    program = {
        "x": casadi.veccat(states, shares),
        "f": casadi.sum2(costs),
        "g": casadi.vec(after - states),
    }
    quiet = {"print_level": 0, "sb": "yes", "tol": 1e-10, "bound_relax_factor": 0}
    solver = casadi.nlpsol("solver", "ipopt", program, {"ipopt": quiet, "print_time": False})
    bound = np.r_[np.full(states.numel(), np.inf), np.full(shares.numel(), 1 - 1e-9)]
    return float(solver(lbx=-bound, ubx=bound, lbg=0, ubg=0)["f"])
