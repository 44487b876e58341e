"""Try a control law on the two simulators, on disturbances that learning never meets."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_continuous_are

from qlcts_ros.arrays import Array
from qlcts_ros.errors import InputError
from qlcts_ros.learning.cost import cost_rate, saturate
from qlcts_ros.loop.plant import reward_weights
from qlcts_ros.policy import Policy
from qlcts_ros.scenario import Scenario

Law = Callable[[Array], Array]
SECONDS = 10
GUSTS = ((20.0, 0.0), (-15.0, 0.0), (0.0, 0.04), (10.0, -0.03))  # ft/s of wind; elevator offset
UPSETS = ((0.1, 0.0), (-0.15, 0.0), (0.0, 6.0), (0.05, -8.0))  # initial tilt in rad; a shove in N


def compare(scenario: Scenario, policy: Policy) -> dict[str, float]:
    """Return the cost of the learned policy, of the first gain, and of LQR on the linearisation."""
    limit, first = scenario.channels.input_limit, scenario.controller.initial_gain
    trial: Callable[[Law], float]
    if scenario.name == "jsbsim_f16":
        from qlcts_ros.examples import jsbsim_f16

        (A, B), M, R = (
            jsbsim_f16.Aircraft.linearisation(),
            jsbsim_f16.STATE_COST,
            jsbsim_f16.INPUT_COST,
        )
        trial = _fly
    elif scenario.bridge:
        from qlcts_ros.examples.mujoco_cart_pole import CartPole

        weights = reward_weights(scenario.bridge, scenario.channels)
        (A, B), M, R = CartPole.linearisation(), weights.state, weights.input

        def trial(law: Law) -> float:
            return _balance(law, lambda x, u: float(cost_rate(x, u, M, R, limit)))
    else:
        raise InputError(f"'{scenario.name}' is no example")

    def linear(gain: Array) -> Law:
        return lambda x: saturate(-gain.reshape(len(R), -1) @ x, limit)

    return {
        "learned": trial(lambda x: policy(x, 0 * x if policy.channels.tracking else None)),
        "first gain": trial(linear(0 * B if first is None else first)),
        "LQR": trial(linear(np.linalg.solve(R, B.T @ solve_continuous_are(A, B, M, R)))),
    }


def _fly(law: Law) -> float:
    """Sum the cost through a second of wind or of a stuck elevator offset, and after it."""
    from qlcts_ros.examples.jsbsim_f16 import RATE, Aircraft

    total = 0.0
    for wind, offset in GUSTS:
        aircraft, elevator = Aircraft(), 0.0
        for step in range(SECONDS * RATE):
            total += aircraft.reward(elevator) / RATE
            answer, upset = float(law(aircraft.state())[0]), step < RATE
            aircraft.step(elevator + offset * upset, wind * upset)
            elevator = answer
    return total


def _balance(law: Law, cost: Callable[[Array, Array], float]) -> float:
    """Sum the cost from a tilt, or through a shove of 0.1 s, with the law reading the encoders."""
    from qlcts_ros.examples.mujoco_cart_pole import RATE, CartPole

    total = 0.0
    for tilt, shove in UPSETS:
        rig, force = CartPole(tilt), np.zeros(1)
        for step in range(SECONDS * RATE):
            total += cost(rig.truth(), force) / RATE
            answer = law(rig.measure())
            rig.step(force[0] + shove * (step < RATE / 10))
            force = answer
    return total
