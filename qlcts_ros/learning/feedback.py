"""Notice a recording in which the inputs only answer the states.

Feedback alone, stirred by disturbances or noise, has full rank and fits a linear plant very well.
But that plant is the feedback law read backwards, and its gain is confidently wrong.
"""

import numpy as np

from qlcts_ros.arrays import Array, rms
from qlcts_ros.channels import Channels
from qlcts_ros.errors import ExcitationError
from qlcts_ros.learning.dynamics import Dynamics
from qlcts_ros.learning.regression import least_squares
from qlcts_ros.learning.samples import Samples

LEAST_OWN_SHARE = 0.01  # of an input's spread
MAX_GROWTH = 0.5  # of a fitted mode's logarithm in one sample; no sampled loop holds a faster one
ROWS_USED = 2000
ROWS_PER_UNKNOWN = 20
MAX_LAGS = 25  # samples by which the feedback may be late
REMEDY = "record with exploration on top of the feedback, on every input"


def require_own_excitation(dynamics: Dynamics, channels: Channels) -> None:
    """Raise `ExcitationError` if the fit may be the feedback law, and not the plant."""
    if dynamics.fit.exact:  # there, pure feedback shows as a lack of rank
        return
    samples = dynamics.samples
    for index in _followers(samples):
        raise ExcitationError(
            f"input '{channels.inputs[index]}' only follows the states, so the data show the "
            f"feedback law and not the plant; {REMEDY}"
        )
    growth = np.linalg.eigvals(dynamics.drift[:, : len(dynamics.drift)]).real.max()
    if growth * samples.period > MAX_GROWTH:
        raise ExcitationError(
            f"the data show a mode that grows at {growth:.3g}/s, as fast as they are sampled, "
            f"which is how feedback looks without exploration; {REMEDY}, or sample faster"
        )


def _followers(samples: Samples) -> list[int]:
    """Return the inputs that a causal law gives, from recent states and through one lag."""
    states, inputs = samples.states, samples.inputs
    room = min(len(states), ROWS_USED) // (ROWS_PER_UNKNOWN * states.shape[1])
    lags = int(np.clip(room, 2, MAX_LAGS))
    gaps = np.cumsum(np.isnan(samples.steps))
    rows = MAX_LAGS + np.flatnonzero(gaps[MAX_LAGS:] == gaps[:-MAX_LAGS])
    if len(rows) < 5 * max(lags * states.shape[1], MAX_LAGS):
        return []
    # A step is an input's own doing in one row only, so the largest changes are kept.
    steps = [rows[np.abs(column[rows] - column[rows - 1]).argmax()] for column in inputs.T]
    rows = np.union1d(rows[:: 1 + len(rows) // ROWS_USED], steps)
    rest = np.hstack([inputs[rows], inputs[rows - 1]])
    now, before = np.hsplit(_left_by(states, rows, range(lags), rest), 2)

    def follows(index: int) -> bool:
        column, own, last = inputs[:, index], now[:, index], before[:, [index]]
        memory = least_squares(last, own)
        missed = rms(own - last @ memory)
        # What the law misses in one step builds up through its lag.
        if missed >= LEAST_OWN_SHARE * column[rows].std() * max(1 - abs(memory[0]), 1e-9):
            return False
        # Clean states give smooth exploration away too, but no better than its own past does.
        surprise = _left_by(column, rows, range(1, MAX_LAGS + 1), column[rows])
        return bool(2 * missed < rms(surprise))

    return list(filter(follows, range(inputs.shape[1])))


def _left_by(signal: Array, rows: Array, lags: range, targets: Array) -> Array:
    """Return what a constant and a signal's earlier values leave of some targets."""
    past = np.column_stack([*(signal[rows - lag] for lag in lags), np.ones(len(rows))])
    return np.asarray(targets - past @ least_squares(past, targets))
