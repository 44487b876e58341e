"""Pick the start and the steps that a method names, and wire them to the evidence."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from qlcts_ros.arrays import Array, as_matrix
from qlcts_ros.errors import CheckError, DivergenceError, ExcitationError, UnstabilisableError
from qlcts_ros.learning.baselines import bmi_gain
from qlcts_ros.learning.constrained import ConstrainedStage
from qlcts_ros.learning.estimators import IntervalEstimator, Iterate, pairwise_step
from qlcts_ros.learning.evidence import Evidence
from qlcts_ros.learning.excitation import rank_of_products, weakest_direction
from qlcts_ros.learning.feedback import require_own_excitation
from qlcts_ros.learning.first_gain import (
    advantage_maps,
    lmi_gain,
    mirror_gain,
    pairwise_maps,
    require_stabilisable,
)
from qlcts_ros.learning.gramian import gramian_start
from qlcts_ros.learning.iteration import Step, converge
from qlcts_ros.learning.result import RefusedGainError, Solution
from qlcts_ros.learning.windows import box, taper

PAPER_INTERVAL = 10  # samples
MAX_CONSTRAINED_SIZE = 24  # of ξ; the value has half the square of this in unknowns


def interval_window(evidence: Evidence) -> Array:
    """Return the window of the paper's regression: plain on clean data, tapered on noisy."""
    dynamics, asked = evidence.dynamics, evidence.method.window
    if not dynamics.fit.exact:
        return taper(dynamics.fit.windows.stride)
    return box(PAPER_INTERVAL if asked is None else max(1, round(asked / dynamics.samples.period)))


def starting_gain(evidence: Evidence, initial_gain: object = None) -> Array:
    """Return K₀ over ξ: the user's gain, or the start that the method names."""
    problem, method, channels = evidence.problem, evidence.method, evidence.channels
    n = problem.size
    if initial_gain is not None:
        shape = len(channels.inputs), len(channels.gain_columns)
        gain = as_matrix("initial_gain", initial_gain, *shape) @ evidence.frame.lift
        if (fastest := problem.poles(gain).real.max()) >= problem.discount / 2:
            raise DivergenceError(
                f"the initial gain leaves a pole at {fastest:+.3g}/s, so the iteration would "
                "diverge; give a stabilising gain, or none"
            )
        return np.asarray(gain)
    if method.algorithm == "on_policy":
        found = bmi_gain(*_maps(evidence), problem.Q[:n, :n], problem.R)
    elif method.start == "lmi":
        found = lmi_gain(*_maps(evidence))
    elif method.start == "gramian":
        return _gramian(evidence).gain
    else:
        return _mirrored(evidence)
    return np.pad(found, ((0, 0), (0, len(problem.F) - n)))


def linear_step(evidence: Evidence) -> Step:
    """Return the step on the quadratic cost, by the estimator that the method names."""
    if evidence.method.estimator == "pairwise":
        return partial(pairwise_step, evidence.problem)
    samples = evidence.dynamics.samples
    size = len(evidence.problem.F) + len(evidence.problem.R)
    condition = rank_of_products(samples, evidence.channels)
    if condition.rank < size * (size + 1) // 2:
        raise ExcitationError(
            f"the paper's estimator needs the rank {size * (size + 1) // 2} (Lemma 1), "
            "and the data "
            f"have {condition.rank}; {', '.join(condition.missing[:4])} are not excited. Record "
            "longer at more frequencies, or use the pairwise estimator"
        )
    return IntervalEstimator(
        evidence.in_frame(samples), evidence.problem, interval_window(evidence)
    ).step


def optimum(evidence: Evidence) -> Iterate:
    """Return the pairwise solution, against which any other gain is checked."""
    return converge(partial(pairwise_step, evidence.problem), _mirrored(evidence))[-1]


def constrained_stage(evidence: Evidence, linear: Iterate) -> ConstrainedStage | str:
    """Return the saturating problem, or the reason why the small-signal law is all there is."""
    limit = evidence.channels.input_limit
    assert limit is not None
    if evidence.trim is not None:
        return "the small-signal law, as the constrained iteration is defined only about zero"
    if len(linear.value) > MAX_CONSTRAINED_SIZE:
        return (
            f"the small-signal law, as there are over {MAX_CONSTRAINED_SIZE} states and references"
        )
    points = evidence.frame.points(evidence.dynamics.samples)
    return ConstrainedStage(evidence.problem, linear, points, limit, evidence.method.basis)


def constrained_start(evidence: Evidence, stage: ConstrainedStage) -> Array:
    """Return the first saturating policy: the small-signal law, or the Gramian's."""
    if evidence.method.start == "gramian":
        return stage.gramian_start(_gramian(evidence).value)
    return stage.small_signal.gain


def constrained_step(evidence: Evidence, stage: ConstrainedStage) -> Step:
    """Return the step on the saturating cost, by the estimator that the method names."""
    if evidence.method.estimator == "pairwise":
        return stage.pairwise_step(evidence.problem)
    samples = evidence.in_frame(evidence.dynamics.samples)
    return stage.interval_step(samples, evidence.problem, interval_window(evidence))


def constrained_solution(
    linear: Solution, stage: ConstrainedStage, history: Sequence[Iterate], safeguard: bool
) -> Solution:
    """Return the best of the constrained iterates, or without the safeguard the last."""
    if not safeguard and not history:
        raise DivergenceError("the constrained iteration failed; turn the safeguard on")
    best = stage.safeguarded(history) if safeguard else history[-1]
    whole = [*linear.history, *(stage.split(iterate)[0] for iterate in history)]
    if best is stage.small_signal:
        kept = "the small-signal law, as no constrained iterate is predicted to cost less"
        return replace(linear, history=whole, kept=kept)
    kept = f"constrained iterate {[each is best for each in history].index(True) + 1}"
    kept += ", as it is predicted to cost least" if safeguard else ", with the safeguard off"
    return Solution(linear.first_gain, whole, *stage.split(best), kept)


@contextmanager
def diagnosed(evidence: Evidence) -> Iterator[None]:
    """Trace a failure to pure feedback, or to a mode out of reach, where that is its cause."""
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            yield
    except (CheckError, DivergenceError, UnstabilisableError) as error:
        if not isinstance(error, RefusedGainError):  # that gain's data have passed this already
            require_own_excitation(evidence)
        require_stabilisable(evidence, within_noise=True)
        raise
    except (np.linalg.LinAlgError, FloatingPointError) as error:
        raise DivergenceError(
            f"the policy iteration broke down ({error}); record with more exploration"
        ) from None


def _mirrored(evidence: Evidence) -> Array:
    require_stabilisable(evidence, within_noise=False)
    gain = mirror_gain(evidence.problem)
    if gain is None:
        weakest = weakest_direction(evidence.dynamics.fit.signals, evidence.channels)
        raise UnstabilisableError(
            "no gain was found that stabilises the plant as the data show it; the inputs barely "
            f"reach one of its unstable modes (least excited: {weakest})"
        )
    return gain


def _gramian(evidence: Evidence) -> Iterate:
    samples = evidence.in_frame(evidence.dynamics.samples)
    return gramian_start(samples, evidence.problem, interval_window(evidence))


def _maps(evidence: Evidence) -> tuple[Array, Array]:
    problem, n = evidence.problem, evidence.problem.size
    if evidence.method.estimator == "pairwise":
        return pairwise_maps(problem.F[:n, :n], problem.G[:n])
    plant_only = replace(evidence, frame=replace(evidence.frame, references=None))
    samples = plant_only.in_frame(replace(evidence.dynamics.samples, references=None))
    return advantage_maps(samples, interval_window(evidence))
