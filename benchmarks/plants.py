"""Plants to measure on, and recordings of them, made without the package's own simulation."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.linalg import expm, solve_continuous_are, solve_continuous_lyapunov

from qlcts_ros import Trajectory

STEP = 1e-3


@dataclass(frozen=True, eq=False)
class Plant:
    """ẋ = Ax + Bu with the cost xᵀMx + uᵀRu."""

    A: np.ndarray
    B: np.ndarray
    M: np.ndarray
    R: np.ndarray

    def riccati(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the true K and P."""
        value = solve_continuous_are(self.A, self.B, self.M, self.R)
        return np.linalg.solve(self.R, self.B.T @ value), value

    def excess_cost(self, gain: np.ndarray) -> float:
        """Return J(K) / J(K*) − 1 over initial states of unit covariance; infinity if unstable."""
        closed = self.A - self.B @ gain
        if np.linalg.eigvals(closed).real.max() >= 0:
            return np.inf
        value = solve_continuous_lyapunov(closed.T, -self.M - gain.T @ self.R @ gain)
        return float(np.trace(value) / np.trace(self.riccati()[1]) - 1)

    def record(
        self, seed: int, seconds: float, noise: float = 0.0, size: float = 1.0, start: float = 0.1
    ) -> Trajectory:
        """Record at 1 kHz under sinusoids of RMS `size` and, if unstable, a detuned gain.

        `noise` is relative to each state's RMS. The gain sees it too, as on a rig.
        """
        (n, m), random = self.B.shape, np.random.default_rng(seed)
        gain = np.zeros((m, n))
        if np.linalg.eigvals(self.A).real.max() > -1e-6:
            gain = Plant(self.A, self.B, np.eye(n), 3 * np.eye(m)).riccati()[0]
        step = expm(np.block([[self.A, self.B], [np.zeros((m, n + m))]]) * STEP)[:n]
        time, count = np.arange(round(seconds / STEP) + 1) * STEP, max(20, n)
        probe = np.zeros((len(time), m))
        for frequency in np.exp(random.uniform(np.log(0.3), np.log(50), (count, m))):
            probe += np.sin(np.outer(time, frequency) + random.uniform(0, 2 * np.pi, m))
        probe *= size * np.sqrt(2 / count)
        first, closed = start * random.standard_normal(n), step[:, :n] - step[:, n:] @ gain

        def response(inputs: np.ndarray) -> np.ndarray:
            states, state = inputs @ step[:, n:].T, first
            for index, push in enumerate(states):
                states[index], state = state, closed.dot(state) + push
            return states

        states, error = response(probe), 0.0
        if noise:
            error = noise * np.sqrt(np.mean(states**2, 0)) * random.standard_normal(states.shape)
            probe = probe - error @ gain.T
            states = response(probe) if gain.any() else states
        inputs = probe - states @ gain.T
        reward = (states @ self.M * states).sum(1) + (inputs @ self.R * inputs).sum(1)
        return Trajectory(time, states + error, inputs, reward)


F16 = Plant(
    np.array([[-1.01887, 0.90506, -0.00215], [0.82225, -1.07741, -0.17555], [0, 0, -1]]),
    np.array([[0], [0], [1.0]]),
    np.eye(3),
    np.eye(1),
)


def random_plant(seed: int, states: int, inputs: int) -> Plant:
    """Return a plant of normal entries, stable or not, with a full M."""
    random = np.random.default_rng(seed)
    A, root = random.standard_normal((2, states, states)) / max(1, np.sqrt(states / 12))
    M = root @ root.T / states + 0.1 * np.eye(states)
    return Plant(A, random.standard_normal((states, inputs)), M, np.eye(inputs))


def published(data: Path | None) -> dict[str, Plant]:
    """Return the F-16, and the plants of `plants.json` in the data folder."""
    plants = {"f16": F16}
    if data is None:
        print("  (no --data folder: the published plants are left out)")
        return plants
    for entry in json.loads((data / "plants.json").read_text()):
        A, B = np.array(entry["A"], float), np.array(entry["B"], float)
        M, R = (
            np.eye(size) if entry[key] is None else np.array(entry[key], float)
            for key, size in zip("MR", B.shape, strict=True)
        )
        plants[entry["name"]] = Plant(A, B, M, R)
    return plants
