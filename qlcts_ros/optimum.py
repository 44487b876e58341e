"""The true optimum of a known plant, to judge a learned policy by. No learning code uses this."""

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.linalg import block_diag, solve_continuous_are
from scipy.sparse.linalg import spsolve
from scipy.special import roots_legendre

from qlcts_ros.arrays import Array
from qlcts_ros.learning.cost import cost_rate, quadratic_form, saturate
from qlcts_ros.learning.hold import held_step
from qlcts_ros.linear_plant import LinearPlant
from qlcts_ros.policy import Policy

HORIZON = 60.0


def riccati(plant: LinearPlant, discount: float) -> tuple[Array, Array]:
    """Return K and P of the discounted problem without the limit, by SciPy's Riccati solver."""
    F, G, Q, _ = plant.augmented()
    value = solve_continuous_are(F - discount / 2 * np.eye(len(F)), G, Q, plant.R)
    return np.linalg.solve(plant.R, G.T @ value), value


def policy_cost(plant: LinearPlant, policy: Policy, discount: float) -> float:
    """Return a policy's discounted cost over the horizon, from the plant's initial state."""
    F, G, Q, start = plant.augmented()
    limit = plant.channels.input_limit

    def rate(time: float, values: Array) -> Array:
        state = values[:-1]
        inputs = saturate(policy.drive(state), limit)
        cost = np.exp(-discount * time) * cost_rate(state, inputs, Q, plant.R, limit)
        return np.append(F @ state + G @ inputs, cost)

    def runaway(_: float, values: Array) -> float:
        return float(1e30 - values[-1])

    runaway.terminal = True  # type: ignore[attr-defined]
    path = solve_ivp(
        rate, (0, HORIZON), np.append(start, 0), "LSODA", rtol=1e-10, atol=1e-12, events=runaway
    )
    return float(path.y[-1, -1]) if path.status == 0 else np.inf


def optimal_cost(plant: LinearPlant, discount: float) -> float:
    """Return the least discounted cost over the horizon, by direct trajectory optimisation.

    The input is held over steps that grow from 0.5 ms. The problem is convex; Newton's method
    solves its optimality conditions, with u = λ tanh(s/λ). NaN if it does not converge.
    """
    F, G, Q, start = plant.augmented()
    (n, m), limit = G.shape, plant.channels.input_limit
    steps = np.minimum(5e-4 * 2.0 ** (np.arange(4000) // 50), 0.128)
    steps = steps[np.cumsum(steps) < HORIZON]
    steps = np.append(steps, HORIZON - steps.sum())
    decay = np.exp(-discount * (np.cumsum(steps) - steps))
    stages = {step: _stage(F, G, Q, discount, step) for step in set(steps)}
    # One row of unknowns (X, u) for each step; `rows` ties each X to the step before it.
    hessian = sparse.block_diag([2 * d * stages[h][1] for d, h in zip(decay, steps, strict=True)])
    advance = sparse.block_diag([stages[h][0] for h in steps])
    rows = (
        sparse.kron(sparse.eye(len(steps)), np.eye(n, n + m))
        - sparse.eye(n * len(steps), k=-n) @ advance
    )
    given = np.concatenate([start, np.zeros(n * (len(steps) - 1))])
    lengths = decay * (steps if discount == 0 else -np.expm1(-discount * steps) / discount)
    effort = sparse.kron(sparse.diags(2 * lengths), block_diag(np.zeros((n, n)), plant.R))
    bound = np.tile(
        np.r_[np.full(n, np.inf), np.full(m, np.inf) if limit is None else limit], len(steps)
    )
    bounded = np.isfinite(bound)

    def values(drive: Array) -> Array:
        result = drive[: len(bound)].copy()
        result[bounded] = saturate(result[bounded], bound[bounded])
        return result

    def conditions(unknowns: Array) -> Array:
        drive, costate = np.split(unknowns, [len(bound)])
        gradient = hessian @ values(drive) + effort @ drive + rows.T @ costate
        return np.concatenate([gradient, rows @ values(drive) - given])

    unknowns = np.zeros(len(bound) + len(given))
    for _ in range(100):
        residual = conditions(unknowns)
        if np.abs(residual).max() <= 1e-11 * np.abs(unknowns).max():
            table = values(unknowns).reshape(-1, n + m)
            inputs = lengths @ cost_rate(table[:, :0], table[:, n:], Q[:0, :0], plant.R, limit)
            return float(quadratic_form(table.ravel(), hessian.tocsr()) / 2 + inputs)
        slope = sparse.diags(1 - (values(unknowns) / bound) ** 2)
        jacobian = sparse.bmat([[hessian @ slope + effort, rows.T], [rows @ slope, None]], "csc")
        change = spsolve(jacobian, -residual)
        scale = np.concatenate([np.repeat(1 / lengths, n + m), np.repeat(1 / steps, n)])
        size = np.linalg.norm(scale * residual)
        for _ in range(30):
            if np.linalg.norm(scale * conditions(unknowns + change)) < size:
                break
            change /= 2
        unknowns = unknowns + change
    return np.nan


def _stage(F: Array, G: Array, Q: Array, discount: float, step: float) -> tuple[Array, Array]:
    """Return one held step of X, and the weight on (X, u) of its discounted state cost."""
    nodes, shares = roots_legendre(8)
    weight = np.zeros((sum(G.shape),) * 2)
    for time, share in zip((nodes + 1) * step / 2, shares * step / 2, strict=True):
        moved = held_step(F, G, time)
        weight += share * np.exp(-discount * time) * moved.T @ Q @ moved
    return held_step(F, G, step), weight
