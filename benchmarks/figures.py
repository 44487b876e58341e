"""Print figures, and time things."""

import time
from collections.abc import Callable

import numpy as np


def figure(
    what: str,
    ours: float,
    peer: float | None = None,
    *,
    unit: str = "",
    most: float | None = None,
    least: float | None = None,
) -> None:
    """Print a figure. With a peer, the target applies to the ratio."""
    judged, line = ours, f"  {what:<58}{ours:>10.4g} {unit:<6}"
    if peer is not None:
        judged = ours / peer
        line += f" peer {peer:<9.4g} ratio {judged:<6.3g}"
    if most is not None:
        line += f" target ≤ {most:g}: {'met' if judged <= most else 'MISSED'}"
    if least is not None:
        line += f" target ≥ {least:g}: {'met' if judged >= least else 'MISSED'}"
    print(line, flush=True)


def timed(*works: Callable[[], object], repeats: int = 9) -> list[float]:
    """Return the median seconds of each work. They take turns, so that they meet the same load."""
    seconds = np.zeros((repeats, len(works)))
    for repeat in range(repeats):
        for index, work in enumerate(works):
            start = time.perf_counter()
            work()
            seconds[repeat, index] = time.perf_counter() - start
    return np.median(seconds, axis=0).tolist()
