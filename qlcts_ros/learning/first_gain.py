"""A first stabilising gain from the data alone."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.linalg import schur

from qlcts_ros.arrays import Array, rms
from qlcts_ros.errors import InfeasibleLmiError, InputError, UnstabilisableError
from qlcts_ros.learning.basis import outer, products, symmetric
from qlcts_ros.learning.estimators import lyapunov
from qlcts_ros.learning.evidence import Evidence
from qlcts_ros.learning.excitation import leading
from qlcts_ros.learning.problem import Problem
from qlcts_ros.learning.regression import least_squares
from qlcts_ros.learning.samples import Samples
from qlcts_ros.learning.windows import ends, window_sums


def mirror_gain(problem: Problem, margins: Sequence[float] = ()) -> Array | None:
    """Return a gain that mirrors the unstable poles and leaves the others; None if none works.

    On the unstable modes it is a closed-form solution of Lemma 2's inequality, so it needs no
    solver: (A + βI) S + S (A + βI)ᵀ = B R⁻¹ Bᵀ and K = R⁻¹ Bᵀ S⁻¹. Each of `margins` is tried
    as β; by default they are small against the problem's speed.
    """
    n = problem.size
    A, B = problem.F[:n, :n], problem.G[:n]
    effort = np.linalg.solve(problem.R, B.T)
    speed = (
        np.abs(np.linalg.eigvals(A)).mean() + abs(np.trace(B @ effort @ problem.Q[:n, :n])) ** 0.5
    )
    for margin in margins or speed * np.array([1e-2, 1e-4, 1e-7]):
        gain = np.zeros(problem.G.T.shape)
        try:
            block, modes, count = schur(A.T, sort=lambda real, _, edge=-margin / 2: real > edge)
            if count:
                modes, shifted = modes[:, :count], block[:count, :count] + margin * np.eye(count)
                gramian = lyapunov(shifted, -modes.T @ B @ effort @ modes)
                gain[:, :n] = effort @ modes @ np.linalg.solve(gramian, modes.T)
            if problem.poles(gain).real.max() < 0:
                return gain
        except np.linalg.LinAlgError:
            continue
    return None


def require_stabilisable(evidence: Evidence, *, within_noise: bool) -> None:
    """Raise `UnstabilisableError` on an unstable mode that the inputs do not reach.

    With `within_noise`, a reach that the data cannot tell from zero counts as none.
    """
    problem, dynamics = evidence.problem, evidence.dynamics
    n, m = problem.size, len(problem.R)
    poles, modes = np.linalg.eig(problem.F[:n, :n].T)
    unit = rms(dynamics.fit.signals)[n : n + m]
    for pole, mode in zip(poles, modes.T, strict=True):
        if pole.real < -1e-9 * np.abs(poles).max():
            continue
        floor = 1e-10 * np.linalg.norm(problem.G[:n] * unit)
        if within_noise:
            errors = (mode / evidence.frame.scale) @ dynamics.errors
            if pole.real < 3 * rms(np.abs(errors[:, :n] * evidence.frame.scale)).min():
                continue
            floor = max(floor, 4 * np.linalg.norm(rms(np.abs(errors[:, n : n + m])) * unit))
        if np.linalg.norm(mode @ problem.G[:n] * unit) <= floor:
            raise UnstabilisableError(
                f"the plant cannot be stabilised: as far as the data tell, no input reaches its "
                f"mode at {pole.real:+.3g}/s in {leading(np.abs(mode), evidence.channels.states)}; "
                "add an input that does, or explore more strongly"
            )


def advantage_maps(samples: Samples, window: Array) -> tuple[Array, Array]:
    """Return the linear maps S ↦ Γxx = SA + AᵀS and S ↦ Γxu = SB, by the regression of Lemma 2.

    Both act on S flattened by rows, and give their result flattened by rows.
    """
    n, m = samples.states.shape[1], samples.inputs.shape[1]

    def increments(part: slice) -> Array:
        before, after = ends(samples.states, part)
        middle, step = (before + after) / 2, samples.steps[part, None]
        regressors = np.hstack([products(middle), 2 * outer(middle, samples.applied[part])])
        return np.hstack([regressors * step, outer(after, after) - outer(before, before)])

    rows = window_sums(increments, len(samples.steps), window)
    rows = rows[np.isfinite(rows).all(axis=1)]
    solution = least_squares(rows[:, : -n * n], rows[:, -n * n :])
    return symmetric(solution[: -n * m]).reshape(n * n, n * n), solution[-n * m :]


def pairwise_maps(A: Array, B: Array) -> tuple[Array, Array]:
    """Return the same maps from the pairwise estimator's rates."""
    identity = np.eye(len(A))
    return np.kron(identity, A.T) + np.kron(A.T, identity), np.kron(identity, B.T)


def lmi_gain(state_map: Array, input_map: Array) -> Array:
    """Solve Lemma 2: SΠ + ΠS − Γxx(S) − ϖ BBᵀ ≺ 0 with S ≻ 0, and return K = (ϖ/2) BᵀS⁻¹.

    Π and B are the two maps at S = I. Raises `InfeasibleLmiError`.
    """
    cp = import_cvxpy()
    n = round(len(state_map) ** 0.5)
    identity = np.eye(n)
    speed = np.linalg.norm(state_map, 2) or 1.0
    Pi, B = ((each @ identity.ravel()).reshape(n, -1) for each in (state_map / speed, input_map))
    reach = np.linalg.norm(B, 2)
    S, strength = cp.Variable((n, n), symmetric=True), cp.Variable(nonneg=True)
    Gamma = cp.reshape(state_map / speed @ cp.vec(S, order="C"), (n, n), order="C")
    left = S @ Pi + Pi @ S - Gamma - strength * (B @ B.T) / reach**2
    constraints = [S >> identity, (left + left.T) / 2 << -1e-3 * identity]
    if not _solved(cp.Problem(cp.Minimize(cp.trace(S) + strength), constraints)):
        raise InfeasibleLmiError(
            "the LMI for a first gain is infeasible: the plant cannot be stabilised, or barely; "
            "check that an input reaches every unstable mode, or use the start 'mirror'"
        )
    return np.asarray(strength.value * speed / (2 * reach**2) * np.linalg.solve(S.value, B).T)


def _solved(program: Any) -> bool:
    """Solve a cvxpy problem, and return whether it has a solution."""
    cp = import_cvxpy()
    with warnings.catch_warnings():
        # An inaccurate solution will do: the gain that it gives is tested for stability.
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        try:
            program.solve(solver=cp.CLARABEL)
        except cp.SolverError:
            return False
    return program.status in {cp.OPTIMAL, cp.OPTIMAL_INACCURATE}


def import_cvxpy() -> Any:
    """Import cvxpy on first use: it takes a second, and apt does not have it."""
    try:
        import cvxpy
    except ImportError:
        raise InputError("this start needs cvxpy; install it with `pip install cvxpy`") from None
    return cvxpy
