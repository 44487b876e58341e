"""The cost weights M and R: given by the user, or recovered from the reward.

A reward sample jumps with the held input, so its trapezoid is not the integral of the cost. The
samples are linear in M and R, so those are fitted first, and the integrals are built from them.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter1d

from qlcts_ros.arrays import Array, as_weight, rms, unit_scale
from qlcts_ros.channels import Channels
from qlcts_ros.errors import ExcitationError, InputError, RewardMismatchError, TooLittleDataError
from qlcts_ros.learning.basis import products, symmetric
from qlcts_ros.learning.cost import input_features, input_weight_from
from qlcts_ros.learning.regression import least_squares, null_space, resampled_errors
from qlcts_ros.learning.samples import Samples
from qlcts_ros.learning.windows import taper, window_sums

EXACT = 1e-10
MAX_MISFIT = 0.02  # of the reward's spread, beyond what noise explains


@dataclass(frozen=True, eq=False)
class Weights:
    """M and R. If they were fitted, `fit` tells how well."""

    state: Array
    input: Array
    fit: "RewardFit | None" = None
    misfit: float = 0.0

    @classmethod
    def given(cls, state_cost: object, input_cost: object, channels: Channels) -> "Weights | None":
        """Check the user's weights, if any. Raises `InputError` on a wrong shape or sign."""
        if state_cost is None and input_cost is None:
            return None
        if state_cost is None or input_cost is None:
            raise InputError("state_cost and input_cost must be given together")
        state = as_weight("state_cost", state_cost, len(channels.states))
        effort = as_weight("input_cost", input_cost, len(channels.inputs), definite=True)
        if not state.any():
            raise InputError("state_cost is all zeros, so there is nothing to control")
        if channels.input_limit is not None and (effort != np.diag(effort.diagonal())).any():
            raise InputError("input_cost must be diagonal when there is an input limit")
        return cls(state, effort)

    def resampled(self, index: int) -> "Weights":
        """Return the weights moved by one draw of their error."""
        if self.fit is None:
            return self
        state, effort = self.fit.form.weights(self.fit.errors[index])
        return Weights(self.state + state, self.input + effort)


@dataclass(frozen=True, eq=False)
class Form:
    """One shape of the reward. Its features are those of M, those of R, and then any others."""

    channels: Channels
    full: bool  # M has entries off its diagonal
    constant: bool  # takes up the mean of the squared sensor noise
    linear: bool = False  # the cost is centred away from zero

    def features(self, errors: Array, inputs: Array) -> Array:
        """Return the regressors of the reward."""
        terms = [
            products(errors) if self.full else errors * errors,
            input_features(inputs, self.channels.input_limit),
        ]
        terms += [errors, inputs] * self.linear + [np.ones((len(errors), 1))] * self.constant
        return np.hstack(terms)

    @cached_property
    def edges(self) -> tuple[int, int, int]:
        """Where the features of M end, those of R, and all."""
        n, m = len(self.channels.states), len(self.channels.inputs)
        state = n * (n + 1) // 2 if self.full else n
        effort = state + (m * (m + 1) // 2 if self.channels.input_limit is None else m)
        return state, effort, effort + (n + m) * self.linear + self.constant

    def weights(self, solution: Array) -> tuple[Array, Array]:
        """Return M and R."""
        state, effort, _ = np.split(solution, self.edges[:2])
        return (
            symmetric(state) if self.full else np.diag(state),
            input_weight_from(effort, self.channels.input_limit),
        )


@dataclass(frozen=True, eq=False)
class RewardFit:
    """A form fitted to rows of features and rewards."""

    form: Form
    features: Array
    reward: Array

    @cached_property
    def solution(self) -> Array:
        """The coefficients of the features."""
        return least_squares(self.features, self.reward)

    @cached_property
    def residual(self) -> Array:
        """The part of the reward that the form leaves."""
        return np.asarray(self.reward - self.features @ self.solution)

    @cached_property
    def errors(self) -> Array:
        """Draws of the error of `solution`."""
        return resampled_errors(self.features, self.residual, stream=1)

    @property
    def slope(self) -> Array | None:
        """The reward's gradient in (x, u) at zero, if it has one."""
        return self.solution[self.form.edges[1] : -1] if self.form.linear else None


def fit_weights(samples: Samples, channels: Channels, stride: int, scale: Array) -> Weights:
    """Recover M and R from the reward, in the simplest form that explains it."""
    if samples.reward is None:
        raise InputError("there is no cost: give a reward, or state_cost and input_cost")
    errors = samples.states if samples.references is None else samples.states - samples.references
    signals = (errors, samples.inputs, samples.reward)
    known = np.flatnonzero(np.isfinite(errors.sum(1) + samples.inputs.sum(1) + samples.reward))
    fit, misfit = _exact_fit(channels, signals, known), 0.0
    if fit is None:
        fit = _noisy_fit(channels, signals, known, stride)
        misfit = _misfit(fit, signals, known, stride)
    shape = "xᵀMx + uᵀRu" if channels.input_limit is None else "xᵀMx + U(u) with this input limit"
    if misfit > MAX_MISFIT:
        raise RewardMismatchError(
            f"the reward is not {shape}: {misfit:.0%} of it is left unexplained; check the input "
            "limit and that every state in the cost is listed, or give the weights"
        )
    if len(null_space(fit.features)):
        raise ExcitationError(
            "the data lack the rank to tell the reward's weights apart; explore at more "
            "frequencies and levels, or give the weights"
        )
    state, effort = fit.form.weights(fit.solution)
    values, vectors = np.linalg.eigh(state * np.outer(scale, scale))
    if np.linalg.eigvalsh(effort)[0] <= 0 or values[0] < -0.1 * values[-1] or values[-1] <= 0:
        raise RewardMismatchError(
            f"fitted as {shape}, the reward has a weight that is not positive; it must be a cost, "
            "rising with the error and with every input. If it is, explore more or give weights"
        )
    if values[0] < 0:
        state = (vectors * np.maximum(values, 0)) @ vectors.T / np.outer(scale, scale)
    return Weights(state, effort, fit, misfit)


Signals = tuple[Array, Array, Array]  # errors, inputs, reward


def _exact_fit(channels: Channels, signals: Signals, known: Array) -> RewardFit | None:
    """Fit single samples, if that leaves only rounding; the error is then relative to each."""
    sizes = np.abs(signals[2][known])
    # Once an unstable mode has outgrown the rest by this much, a sample shows nothing else.
    if (informative := sizes <= 1e12 * sizes[:300].max(initial=0)).sum() > 300:
        known, sizes = known[informative], sizes[informative]
    for full, shifted in ((False, False), (True, False), (True, True)):
        form = Form(channels, full, constant=shifted, linear=shifted)
        if len(known) < 2 * form.edges[2]:
            break
        stride = max(1, len(known) // (8 * form.edges[2] + 300))
        rows, nearby = known[::stride], maximum_filter1d(sizes[::stride], 5)
        weights = 1 / np.maximum(nearby, 1e-9 * sizes[:300].max() + 1e-200)
        features = form.features(signals[0][rows], signals[1][rows])
        fit = RewardFit(form, features * weights[:, None], signals[2][rows] * weights)
        if rms(fit.residual) <= EXACT * rms(fit.reward):
            return fit
    return None


def _noisy_fit(channels: Channels, signals: Signals, known: Array, stride: int) -> RewardFit:
    """Fit means over windows, in which the sensor noise inside the features averages out."""
    present = np.zeros((len(signals[2]), 1))
    present[known] = 1.0

    def fit(form: Form) -> RewardFit | None:
        def increments(part: slice) -> Array:
            features = form.features(signals[0][part], signals[1][part])
            rows = np.column_stack([features, signals[2][part]])
            return np.where(present[part], rows, 0.0)

        if len(known) // stride < (4 if form.full or form.linear else 2) * form.edges[2] + 2:
            return None
        sums = window_sums(increments, len(present), taper(stride)) / stride
        return RewardFit(form, sums[:, :-1], sums[:, -1])

    best = fit(Form(channels, False, True))
    if best is None:
        raise TooLittleDataError(
            f"{len(known)} samples of the reward are too few to fit its weights; record for longer"
        )
    for full, linear in ((True, False), (False, True), (True, True)):
        richer = fit(Form(channels, full, True, linear))
        if richer and _evidence(richer) < _evidence(best):
            best = richer
    if not best.form.linear and len(null_space(best.features)):
        # The square of an input with two levels is itself a constant.
        return fit(replace(best.form, constant=False)) or best
    return best


def _evidence(fit: RewardFit) -> float:
    """Score a form, lower being better. Moving the cost's centre must halve the residual too."""
    rows, unknowns = fit.features.shape
    variance = np.sum(fit.residual**2) / (rows - unknowns) + 1e-24 * np.mean(fit.reward**2) + 1e-300
    return float(
        np.log(variance) + 4 * unknowns * np.log(rows) / rows + np.log(4) * fit.form.linear
    )


def _misfit(fit: RewardFit, signals: Signals, known: Array, stride: int) -> float:
    """Return the residual that white noise does not explain, against the reward's spread."""
    picked = np.arange(0, len(known) - 1, max(1, len(known) // 5000))
    first, second = (
        signals[2][rows] - fit.form.features(signals[0][rows], signals[1][rows]) @ fit.solution
        for rows in (known[picked], known[picked + 1])
    )
    density = len(known) / len(signals[2])
    noise = np.mean((first - second) ** 2) / 2 * density * np.sum(taper(stride) ** 2) / stride**2
    reward = signals[2][known]
    excess = max(np.mean(fit.residual**2) - 3 * noise, 0.0)
    return float(np.sqrt(excess) / density / unit_scale(reward - reward.mean()))
