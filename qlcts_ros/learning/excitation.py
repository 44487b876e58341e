"""Whether the data have the rank that learning needs, in the user's channel names."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr

from qlcts_ros.arrays import Array, rms, unit_scale
from qlcts_ros.channels import Channels
from qlcts_ros.errors import DeadInputError, ExcitationError
from qlcts_ros.learning.basis import products
from qlcts_ros.learning.regression import null_space
from qlcts_ros.learning.samples import Samples
from qlcts_ros.learning.windows import box, ends, window_sums


@dataclass(frozen=True)
class RankCondition:
    """Lemma 1: the rank of the integrals of all products of (X, u), and the rank that it asks for.

    `missing` names one product for each rank that is lacking.
    """

    rank: int
    required: int
    missing: tuple[str, ...]

    @property
    def holds(self) -> bool:
        """Whether every product is excited."""
        return self.rank == self.required


def rank_of_products(samples: Samples, channels: Channels) -> RankCondition:
    """Evaluate Lemma 1 on the paper's plain intervals."""
    signal = samples.states
    if samples.references is not None:
        signal = np.hstack([signal - samples.references, samples.references])
    names = (*channels.gain_columns, *channels.inputs)
    labels = [
        f"({names[i]})·({names[j]})" for i, j in zip(*np.triu_indices(len(names)), strict=True)
    ]

    def increments(part: slice) -> Array:
        middle = np.add(*ends(signal, part)) / 2
        return products(np.hstack([middle, samples.applied[part]])) * samples.steps[part, None]

    stride = int(np.clip(len(samples.steps) // (8 * len(labels)), 1, 100))
    integrals = window_sums(increments, len(samples.steps), box(stride))
    integrals = integrals[np.isfinite(integrals).all(axis=1)]
    lacking = null_space(integrals) if len(integrals) else np.eye(len(labels))
    blamed = qr(lacking, pivoting=True, mode="r")[1][: len(lacking)] if len(lacking) else []
    return RankCondition(
        len(labels) - len(lacking), len(labels), tuple(labels[index] for index in sorted(blamed))
    )


def require_excitation(signals: Array, channels: Channels, samples: Samples) -> None:
    """Raise unless the windows' means of (x, u) span every direction."""
    for name, column in zip(channels.inputs, samples.inputs.T, strict=True):
        if _constant(column):
            raise DeadInputError(
                f"input '{name}' never varies, so its effect cannot be learned; "
                "record with exploration on every input"
            )
    names = (*channels.states, *channels.inputs)
    for name, column in zip(channels.states, samples.states.T, strict=True):
        if _constant(column):
            raise ExcitationError(
                f"state '{name}' never varies, so nothing can be learned about it; "
                "check its sensor, or leave it out"
            )
    lacking = null_space(signals)[:, : len(names)]
    if len(lacking):
        share = np.linalg.norm(lacking, axis=0)
        raise ExcitationError(
            f"the data lack the rank: they span {len(names) - len(lacking)} of {len(names)} "
            f"directions, because {leading(share, names)} only ever move together; "
            + _remedy(share, channels)
        )


def weakest_direction(signals: Array, channels: Channels) -> str:
    """Name the channels that make up the least excited direction."""
    names = (*channels.states, *channels.inputs)
    signals = signals[:, : len(names)]
    directions = np.linalg.svd(signals / unit_scale(signals), full_matrices=False)[2]
    return leading(np.abs(directions[-1]), names)


def excited_references(references: Array, scale: Array) -> Array:
    """Return an orthonormal basis, as columns, of the scaled references' directions."""
    rows = references[np.isfinite(references).all(axis=1)] / scale
    moving = np.flatnonzero(rms(rows) > 0)
    basis = np.eye(len(scale))[:, moving]
    if len(moving) < 2:
        return basis
    _, values, directions = np.linalg.svd(np.linalg.qr(rows[:, moving], mode="r"))
    rank = np.count_nonzero(values > 1e-7 * values[0])
    return basis if rank == len(moving) else basis @ directions[:rank].T


def unexcited_references(basis: Array, channels: Channels) -> tuple[str, ...]:
    """Name the references, and the combinations of them, that the data say nothing about."""
    seen = np.linalg.norm(basis, axis=1)
    names = [channels.references[index] for index in channels.tracked if seen[index] == 0]
    if basis.shape[1] < np.count_nonzero(seen):
        together = [name for name, size in zip(channels.references, seen, strict=True) if size]
        names.append(f"other proportions of {' and '.join(together)}")
    return tuple(names)


def leading(share: Array, names: Sequence[str]) -> str:
    """List the few names with the largest share."""
    order = [index for index in np.argsort(-share) if share[index] > 0.1 * share.max()]
    listed = ", ".join(f"'{names[index]}'" for index in sorted(order[:6]))
    return listed + (f" and {len(order) - 6} more" if len(order) > 6 else "")


def _constant(column: Array) -> bool:
    first, middle = column[0], column[len(column) // 2]
    return not abs(first - middle) > 0 and bool(np.nanmin(column) == np.nanmax(column))


def _remedy(share: Array, channels: Channels) -> str:
    if share[len(channels.states) :].max() > 0.1 * share.max():
        return "give each input its own exploration on top of the feedback, at more frequencies"
    return (
        "the inputs do not reach that combination, so start away from rest, explore at more "
        "frequencies, or leave out states that follow from the others"
    )
