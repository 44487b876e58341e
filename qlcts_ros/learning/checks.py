"""The checks that a gain passes before it is published or saved. They use the data alone."""

from dataclasses import dataclass

import numpy as np

from qlcts_ros.arrays import Array, rms
from qlcts_ros.learning.estimators import Iterate, lyapunov, pairwise_step
from qlcts_ros.learning.evidence import Evidence
from qlcts_ros.learning.excitation import weakest_direction
from qlcts_ros.learning.feedback import suspect_mode
from qlcts_ros.learning.hold import held_step
from qlcts_ros.learning.linearity import held_out_misfit
from qlcts_ros.learning.problem import Problem
from qlcts_ros.learning.regression import RESAMPLES
from qlcts_ros.learning.timing import duration
from qlcts_ros.learning.trim import requested_point

INTERVAL = 2.1  # standard errors to a 95% interval, by Student's t with 19 degrees of freedom
DOUBT = 0.4
STRESS = 1.5  # stability is tested with every resample's error made this much larger
EXCESS_COST = (0.01, 0.1)  # warn, refuse
UNEXPLAINED = (0.05, 0.25)  # warn, refuse
AT_STAKE = 0.02  # a misfit refuses only if it is this much of the rates, weighted by their value
WARN_LEFT_OUT = 0.02  # of the data
WARN_REWARD_MISFIT = 0.002
TRUSTED_DELAY = (25, 0.25)  # samples, seconds: one that is found beyond both must be confirmed
MOVED = 0.5  # standard deviations of a state


@dataclass(frozen=True, eq=False)
class Checks:
    """What the checks measured. `failure` says why the gain is refused, if it is."""

    poles: Array  # of the closed loop, without the discount
    resampled_poles: Array  # one row for each resample
    gain: Array
    gain_interval: Array  # half the width of each gain's 95% interval
    expected_excess_cost: float
    unexplained: Array  # the part of each state's rate that a linear plant misses on held-out data
    held_out: tuple[Array, Array]  # the windows' rates, measured and predicted
    warnings: tuple[str, ...]
    failure: str | None

    @property
    def unstable_resamples(self) -> int:
        """The number of resamples on which the gain does not stabilise."""
        return int((self.resampled_poles.real.max(axis=1) >= 0).sum())


def check(evidence: Evidence, gain: Array, optimum: Iterate, final: bool = True) -> Checks:
    """Check a gain of ξ. `optimum` solves `evidence.problem`.

    An iterate that is not `final` need not be near the optimum, only stabilise.
    """
    problem, channels = evidence.problem, evidence.channels
    draws = [evidence.resampled(index) for index in range(RESAMPLES)]
    poles = problem.poles(gain)
    resampled_poles = np.array([_stressed(problem, draw).poles(gain) for draw in draws])
    errors = np.array([pairwise_step(draw, optimum.gain).gain for draw in draws]) - optimum.gain
    departure = (gain - optimum.gain) * final
    excess = excess_cost(problem, optimum, errors) + excess_cost(problem, optimum, departure[None])
    projection = evidence.frame.projection
    unexplained, held_out = held_out_misfit(evidence.dynamics)
    stakes = (
        optimum.value.diagonal()[: problem.size] * (rms(held_out[0]) / evidence.frame.scale) ** 2
    )
    stakes = np.abs(stakes) / np.abs(stakes).sum()
    worst = int(unexplained.argmax())
    misfit = (
        f"a linear plant leaves {min(unexplained[worst], 1):.0%} of the rate of "
        f"'{channels.states[worst]}' unexplained on held-out data: the plant is nonlinear here "
        "(large motion, friction), is disturbed, or has a state that is not listed; record smaller "
        "motions round one operating point, and list every state"
    )
    unsure = (
        f"the gain may cost {min(excess, 10):.1%} more than the optimum; record for longer or "
        "explore more strongly (least excited: "
        f"{weakest_direction(evidence.dynamics.fit.signals, channels)} against each other)"
    )
    unstable = int((resampled_poles.real.max(axis=1) >= 0).sum())
    failures = {
        misfit: unexplained[worst] > UNEXPLAINED[1] and unexplained @ stakes > AT_STAKE,
        f"the gain leaves a pole at {poles.real.max():+.3g}/s; give every drifting state a weight"
        + (", or lower the discount" if problem.discount else ""): poles.real.max() >= 0,
        f"the gain is unstable on {unstable} of {RESAMPLES} resamples, and {unsure}": unstable > 0,
        **_delay_failures(evidence, gain),
        unsure: not excess <= EXCESS_COST[1],
    }
    warnings = {
        misfit: unexplained[worst] > UNEXPLAINED[0],
        unsure: excess > EXCESS_COST[0],
        **_cautions(evidence, gain),
    }
    return Checks(
        poles,
        resampled_poles,
        gain @ projection,
        INTERVAL * np.hypot(rms(errors @ projection), _doubt(evidence, optimum) @ projection)
        + np.abs(departure @ projection),
        excess,
        unexplained,
        held_out,
        tuple(message for message, raised in warnings.items() if raised),
        next((message for message, failed in failures.items() if failed), None),
    )


def excess_cost(problem: Problem, optimum: Iterate, errors: Array) -> float:
    """Return the mean of J(K* + ΔK) / J(K*) − 1 over errors ΔK, to second order.

    J is the cost from states of the sizes that the data show.
    """
    visits = lyapunov(problem.closed_loop(optimum.gain).T, np.eye(len(problem.F)))
    loss = np.sum((problem.R @ errors) * (errors @ visits)) / len(errors)
    return float(abs(loss / np.trace(optimum.value)))


def _doubt(evidence: Evidence, optimum: Iterate) -> Array:
    """Return a part of what the weights and instruments changed in the gain.

    Where a direction barely rises above the noise, the resamples take some noise for signal and
    are too narrow. The plain and the weighted fit then part, which widens the interval.
    """
    dynamics = evidence.dynamics
    if dynamics.weighted_errors is None:
        return np.zeros_like(optimum.gain)
    between = dynamics.drift + DOUBT * (dynamics.fit.drift - dynamics.drift)
    moved = pairwise_step(evidence.posed(between, evidence.weights), optimum.gain)
    return np.asarray(moved.gain - optimum.gain)


def _stressed(problem: Problem, draw: Problem) -> Problem:
    F, G = problem.F + STRESS * (draw.F - problem.F), problem.G + STRESS * (draw.G - problem.G)
    return Problem(F, G, draw.Q, draw.R, draw.discount, draw.size)


def _cautions(evidence: Evidence, gain: Array) -> dict[str, bool]:
    """Return each warning that needs no resamples, and whether it applies."""
    left_out, misfit = evidence.dynamics.left_out, evidence.weights.misfit
    period, suspect = evidence.samples.period, suspect_mode(evidence)
    too_fast = evidence.method.loop_delay is None and not _tolerates(
        evidence.problem, gain, _loop_delay(evidence), hold=period
    )
    return {
        suspect or "": bool(suspect),
        f"the gain is unstable if it is applied at the data's own {1 / period:.4g} Hz; run it "
        "faster, or raise the input cost": too_fast,
        f"{left_out:.3g} s were left out, where the plant was knocked or did not follow the "
        "input": left_out > WARN_LEFT_OUT * evidence.samples.seconds,
        "the operating point is no equilibrium, so the nearest one is used": _moved(evidence),
        f"the assumed cost leaves {misfit:.1%} of the reward unexplained": (
            misfit > WARN_REWARD_MISFIT
        ),
        "the references follow no linear generator, so the gain takes them as constant": (
            evidence.generator is None
        ),
    }


def _loop_delay(evidence: Evidence) -> float:
    """Return the seconds of delay that a gain must tolerate."""
    found = max(evidence.dynamics.delay, 0) * evidence.samples.period
    return found + (evidence.method.loop_delay or 0.0)


def _delay_failures(evidence: Evidence, gain: Array) -> dict[str, bool]:
    """Return each reason why the delay could refuse a gain, and whether it does."""
    delay = _loop_delay(evidence)
    samples = evidence.dynamics.delay * (evidence.method.input_delay is None)
    found = samples * evidence.samples.period
    doubt = ". If there is no such delay, explore more strongly" * (found > 0)
    return {
        f"the gain is unstable with the loop's delay of {duration(delay)}; raise the input cost "
        f"or shorten the delay{doubt}": not _tolerates(evidence.problem, gain, delay),
        f"the input seems to act {duration(found)} late, which a periodic disturbance can mimic. "
        f"If it does, confirm it with --input-delay or input_delay {found:.4g}{doubt}": (
            samples > TRUSTED_DELAY[0] and found > TRUSTED_DELAY[1]
        ),
    }


def _moved(evidence: Evidence) -> bool:
    """Whether the trim lies far from the operating point that the user asked for."""
    point = requested_point(evidence.method.operating_point, evidence.channels)
    if point is None:
        return False
    trim = 0.0 if evidence.trim is None else evidence.trim[: len(point)]
    return bool((np.abs(trim - point) > MOVED * np.nanstd(evidence.samples.states, axis=0)).any())


def _tolerates(problem: Problem, gain: Array, delay: float, hold: float = 0.0) -> bool:
    """Whether the loop is stable if the input is held for some seconds, and acts late."""
    n, m = problem.size, len(gain)
    A, B, K = problem.F[:n, :n], problem.G[:n], gain[:, :n]
    if delay:  # its second-order Padé approximant joins the plant
        lag = np.kron(np.array([[0, 1], [-12, -6]]) / delay, np.eye(m))
        into, out = np.kron([[0], [1 / delay]], np.eye(m)), np.kron([[0, -12]], np.eye(m))
        A = np.block([[A, B @ out], [np.zeros((2 * m, n)), lag]])
        B, K = np.vstack([B, into]), np.pad(K, ((0, 0), (0, 2 * m)))
    if not hold:
        return bool(np.linalg.eigvals(A - B @ K).real.max() < 0)
    step = held_step(A, B, hold)
    return bool(np.abs(np.linalg.eigvals(step[:, :-m] - step[:, -m:] @ K)).max() < 1)
