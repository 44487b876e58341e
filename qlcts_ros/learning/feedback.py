"""Notice a recording in which the inputs only answer the states.

Feedback alone, stirred by disturbances or noise, has full rank and fits a linear plant very well.
But that plant is the feedback law read backwards, and its gain is confidently wrong.
"""

import numpy as np

from qlcts_ros.arrays import Array, rms
from qlcts_ros.errors import ExcitationError
from qlcts_ros.learning.evidence import Evidence
from qlcts_ros.learning.regression import least_squares
from qlcts_ros.learning.samples import Samples, segments

# Growth is that of a mode's logarithm in one sample. Read backwards, a law that lags by k samples
# grows by 1/k. No sampled loop holds more than a half, and only a law with k = ½ fits exactly.
MAX_GROWTH, MAX_EXACT_GROWTH = 0.5, 1.5
SUSPECT_GROWTH = 0.1
LEAST_OWN_SHARE, LEAST_OWN_SHARE_IF_SUSPECT = 0.01, 0.1  # of an input's spread
ROUNDING = 1e-9
ROWS_USED = 2000
ROWS_PER_UNKNOWN = 20
MAX_LAGS = 25  # samples by which the feedback may be late
REMEDY = "record with exploration on top of the feedback, on every input"


def require_own_excitation(evidence: Evidence) -> None:
    """Raise `ExcitationError` if the fit is the feedback law, and not the plant."""
    exact, suspect = evidence.dynamics.fit.exact, suspect_mode(evidence) is not None
    if not exact and (followers := _followers(evidence.samples, suspect)):
        name = evidence.channels.inputs[followers[0]]
        raise ExcitationError(
            f"input '{name}' only follows the states, so the data show "
            f"the feedback law and not the plant; {REMEDY}"
        )
    rate = _growth_rate(evidence)
    if rate * evidence.samples.period > (MAX_EXACT_GROWTH if exact else MAX_GROWTH):
        raise ExcitationError(
            f"the data show a mode that grows at {rate:.3g}/s, as fast as they are sampled, "
            f"which is how feedback looks without exploration; {REMEDY}, or sample faster"
        )


def suspect_mode(evidence: Evidence) -> str | None:
    """Return a warning if the fit has a mode that a lagging feedback law could have made."""
    rate = _growth_rate(evidence)
    if evidence.dynamics.fit.exact or rate * evidence.samples.period <= SUSPECT_GROWTH:
        return None
    return (
        f"the data show a mode that grows at {rate:.3g}/s. If the plant has none, this is its "
        f"feedback law read backwards, and the gain is wrong; {REMEDY}"
    )


def _growth_rate(evidence: Evidence) -> float:
    drift = evidence.dynamics.drift
    return float(np.linalg.eigvals(drift[:, : len(drift)]).real.max())


def _followers(samples: Samples, suspect: bool) -> list[int]:
    """Return the inputs that a causal law gives, from recent states and through one lag."""
    states, inputs = samples.states, samples.inputs
    room = min(len(states), ROWS_USED) // (ROWS_PER_UNKNOWN * states.shape[1])
    lags = int(np.clip(room, 2, MAX_LAGS))
    segment = segments(samples.steps)
    rows = MAX_LAGS + np.flatnonzero(segment[MAX_LAGS:] == segment[:-MAX_LAGS])
    if len(rows) < 5 * max(lags * states.shape[1], MAX_LAGS):
        return []
    # A step is an input's own doing in one row only, so the largest changes are kept.
    steps = [rows[np.abs(column[rows] - column[rows - 1]).argmax()] for column in inputs.T]
    rows = np.union1d(rows[:: 1 + len(rows) // ROWS_USED], steps)
    rest = np.hstack([inputs[rows], inputs[rows - 1]])
    now, before = np.hsplit(_left_by(states, rows, range(lags), rest), 2)

    def follows(index: int) -> bool:
        column, own, last = inputs[:, index], now[:, index], before[:, [index]]
        memory, spread = least_squares(last, own), column[rows].std()
        missed = rms(own - last @ memory)
        # What the law misses in one step builds up through its lag.
        decay = 1.0 if rms(own) < ROUNDING * spread else max(1 - abs(memory[0]), ROUNDING)
        if missed / decay >= (LEAST_OWN_SHARE_IF_SUSPECT if suspect else LEAST_OWN_SHARE) * spread:
            return False
        if suspect:
            return True
        # Clean states give smooth exploration away too, but no better than its own past does.
        surprise = _left_by(column, rows, range(1, MAX_LAGS + 1), column[rows])
        return bool(2 * missed < rms(surprise))

    return list(filter(follows, range(inputs.shape[1])))


def _left_by(signal: Array, rows: Array, lags: range, targets: Array) -> Array:
    """Return what a constant and a signal's earlier values leave of some targets."""
    past = np.column_stack([*(signal[rows - lag] for lag in lags), np.ones(len(rows))])
    return np.asarray(targets - past @ least_squares(past, targets))
