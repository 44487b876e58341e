"""What the paper's two baselines need beyond the shared parts.

Algorithm 1 is the shared iteration with `bmi_gain` as its start and
`IntervalEstimator.on_policy_step` as its step.
"""

import numpy as np

from qlcts_ros.arrays import Array
from qlcts_ros.errors import InfeasibleLmiError
from qlcts_ros.learning.basis import coefficients, products, symmetric
from qlcts_ros.learning.cost import cost_rate
from qlcts_ros.learning.estimators import Iterate
from qlcts_ros.learning.problem import Problem
from qlcts_ros.learning.samples import Samples

MAX_TURNS = 200


def bmi_gain(state_map: Array, input_map: Array, state_weight: Array, input_weight: Array) -> Array:
    """Solve Algorithm 1's start: Hxx(W) − W − Hxu(W) K − Kᵀ Hxu(W)ᵀ ≺ 0 with W ≻ 0.

    The inequality is bilinear, so W and K are found in turn, with αW in place of its 0. Each turn
    leaves room to lower α, until it is negative. Raises `InfeasibleLmiError`.
    """
    n, m = len(state_weight), len(input_weight)
    weight = state_weight + 1e-3 * np.linalg.norm(state_weight, 2) * np.eye(n)
    drifts, couplings = state_map.reshape(n, n, -1), input_map.reshape(n, m, -1)
    units = symmetric(np.eye(n * (n + 1) // 2)).reshape(n * n, -1)  # a W for each coefficient
    gain, slack = np.zeros((m, n)), np.inf
    for _ in range(MAX_TURNS):
        feedback = np.einsum("imw,mj->ijw", couplings, gain)
        left = coefficients((drifts - feedback - feedback.swapaxes(0, 1)) @ units)
        rates = np.linalg.eigvals(left)
        if (least := rates.real.max()) < -1e-6 * np.abs(rates).max():
            return gain
        slack = least + min(np.abs(rates).max() + 1e-3, slack - least) / 2
        cost = weight + gain.T @ input_weight @ gain
        W = symmetric(np.linalg.solve(slack * np.eye(len(left)) - left, coefficients(cost)))
        gain = np.linalg.solve(input_weight, (couplings @ W.ravel()).T)
    raise InfeasibleLmiError(
        "the BMI for Algorithm 1's first gain found no solution; use the algorithm 'off_policy'"
    )


class ActorCritic:
    """The online Q-learning of Vamvoudakis (2017), with Q(x, u) = W_c · products(x, u).

    The critic follows the normalised gradient of the Bellman error over the last `INTERVAL`; the
    actor follows the critic's greedy gain. Q's block in u is set to the true R, in its favour.
    """

    CRITIC_RATE = 50.0
    ACTOR_RATE = 2.0
    INTERVAL = 0.05

    def __init__(self, problem: Problem, gain: Array) -> None:
        self._size, coupling = len(problem.F), problem.R @ gain
        start = np.block([[problem.Q + gain.T @ coupling, coupling.T], [coupling, problem.R]])
        self._critic = coefficients(start)

    def step(self, samples: Samples, problem: Problem, gain: Array) -> Iterate:
        """Run both update laws through an episode, sample by sample."""
        n, h = self._size, samples.period
        lag = max(1, round(self.INTERVAL / h))
        features = products(np.hstack([samples.states, samples.inputs]))
        cost = cost_rate(samples.states[:-1], samples.applied, problem.Q, problem.R, None)
        decay = np.exp(-problem.discount * h * np.arange(lag + 1))
        costs = np.correlate(cost * samples.steps, decay[:-1], "valid")
        changes = decay[-1] * features[lag:] - features[:-lag]
        greedy = np.linalg.solve(problem.R, symmetric(np.eye(len(self._critic)))[:n, n:])
        for change, integral, x in zip(changes, costs, samples.states[lag:], strict=False):
            if np.isfinite(integral):
                error = self._critic @ change + integral
                self._critic -= h * self.CRITIC_RATE * error / (1 + change @ change) ** 2 * change
                departure = (gain - (greedy @ self._critic).T) @ x
                gain = gain - h * self.ACTOR_RATE / (1 + x @ x) * departure[:, None] * x
        along = np.vstack([np.eye(n), -gain])
        return Iterate(along.T @ symmetric(self._critic) @ along, gain)
