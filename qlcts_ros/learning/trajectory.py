"""One recording of a plant."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qlcts_ros.arrays import Array
from qlcts_ros.errors import InputError


@dataclass(frozen=True, eq=False, init=False)
class Trajectory:
    """Samples of a plant, one row for each instant.

    `time` is in seconds and rises. `inputs[k]` is what the plant applied from `time[k]` to
    `time[k + 1]`, and `reward[k]` is the cost rate r(x, u) at `time[k]`. `references` has one
    column for each state. A row with a non-finite value counts as a gap.
    """

    time: Array
    states: Array
    inputs: Array
    reward: Array | None
    references: Array | None

    def __init__(
        self,
        time: ArrayLike,
        states: ArrayLike,
        inputs: ArrayLike,
        reward: ArrayLike | None = None,
        references: ArrayLike | None = None,
    ) -> None:
        instants = _columns("time", time, None, 1)[:, 0]
        if not (instants[1:] > instants[:-1]).all():
            row = int(np.argmin(instants[1:] > instants[:-1])) + 1
            raise InputError(f"time must rise, but is {instants[row]:g} at row {row}")
        rows = len(instants)
        x = _columns("states", states, rows)
        vars(self).update(
            time=instants,
            states=x,
            inputs=_columns("inputs", inputs, rows),
            reward=None if reward is None else _columns("reward", reward, rows, 1)[:, 0],
            references=(
                None if references is None else _columns("references", references, rows, x.shape[1])
            ),
        )

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: slice) -> "Trajectory":
        return Trajectory(
            self.time[rows],
            self.states[rows],
            self.inputs[rows],
            None if self.reward is None else self.reward[rows],
            None if self.references is None else self.references[rows],
        )


def joined(recordings: Sequence[Trajectory], most: int) -> Trajectory:
    """Return about `most` samples of some recordings, one after the other, to plot them."""
    stride = 1 + sum(map(len, recordings)) // most
    parts, times = [recording[::stride] for recording in recordings], [recordings[0].time[::stride]]
    for part in parts[1:]:
        times.append(part.time + max(times[-1][-1] + 1e-3 - part.time[0], 0.0))
    references = [part.references for part in parts if part.references is not None]
    return Trajectory(
        np.concatenate(times),
        np.vstack([part.states for part in parts]),
        np.vstack([part.inputs for part in parts]),
        references=np.vstack(references) if references else None,
    )


def _columns(name: str, values: ArrayLike, rows: int | None, columns: int | None = None) -> Array:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers") from None
    table = array[:, None] if array.ndim == 1 else array
    if table.ndim != 2 or rows not in {None, len(table)} or columns not in {None, table.shape[1]}:
        expected = f"({rows or 'samples'}, {columns or 'channels'})"
        raise InputError(f"{name} must have the shape {expected}, but has {array.shape}")
    return table
