"""The figures of a report."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qlcts_ros.arrays import Array
from qlcts_ros.channels import Channels
from qlcts_ros.learning.trajectory import Trajectory

MAX_PANELS = 12
MAX_GAINS = 40
FLOOR = 1e-16
GREY, RED = "0.45", "tab:red"


@contextmanager
def style() -> Iterator[None]:
    """Draw in the report's style. A name is never read as a formula."""
    settings: Any = {
        "font.size": 9,
        "axes.grid": True,
        "grid.alpha": 0.25,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 10,
        "lines.linewidth": 1.2,
    }
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # the page has the name too
        yield


def plain(name: str) -> str:
    """Return a name that matplotlib draws as typed."""
    return name[:40].replace("$", r"\$")


def panels(
    rows: int, columns: int = 1, height: float = 1.4, **options: Any
) -> tuple[Figure, list[Axes]]:
    """Return a figure of the page's width, and its axes in reading order."""
    figure = Figure(figsize=(9, 0.5 + height * rows), constrained_layout=True)
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def signals(recording: Trajectory, channels: Channels, converged_at: float | None = None) -> Figure:
    """Draw states against references, and inputs against their limits."""
    states, inputs = channels.states[:MAX_PANELS], channels.inputs[:MAX_PANELS]
    figure, axes = panels(len(states) + len(inputs), height=1.25, sharex=True)
    for index, (name, panel) in enumerate(zip(states, axes, strict=False)):
        panel.plot(recording.time, recording.states[:, index], label="state")
        if recording.references is not None:
            panel.plot(
                recording.time, recording.references[:, index], "k--", lw=1, label="reference"
            )
        panel.set_ylabel(plain(name))
    for index, (name, panel) in enumerate(zip(inputs, axes[len(states) :], strict=True)):
        panel.plot(recording.time, recording.inputs[:, index], "tab:orange", label="input")
        if channels.input_limit is not None:
            for sign, label in ((1, "limit"), (-1, None)):
                panel.axhline(sign * channels.input_limit[index], c=RED, ls=":", label=label)
        panel.set_ylabel(plain(name))
    if converged_at is not None:
        for panel in axes:
            panel.axvline(
                converged_at, c="tab:green", lw=1, label="converged" if panel is axes[0] else None
            )
    for panel in (axes[0], axes[len(states)]):
        panel.legend(loc="upper right", ncol=3)
    axes[-1].set_xlabel("time (s)")
    figure.align_ylabels()
    return figure


def convergence(values: Array, gains: Array, truth: tuple[Array, Array] | None = None) -> Figure:
    """Draw the entries of P and K by iteration, and their distance from `truth` or the last."""
    figure, (left, middle, right) = panels(1, 3, 2.4)
    steps = np.arange(1, len(values) + 1)
    rows, columns = np.triu_indices(values.shape[1])
    left.plot(steps, values[:, rows, columns][:, :100], ".-")
    middle.plot(steps, gains.reshape(len(gains), -1)[:, :100], ".-")
    for panel, series in ((left, values), (middle, gains)):
        if np.abs(series).max() > 30 * np.abs(series[-1]).max() > 0:
            panel.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(np.abs(series[-1]).max())))
    shown = slice(None if truth else -1)
    for name, series, target in zip(
        "PK", (values, gains), truth or (values[-1], gains[-1]), strict=True
    ):
        distance = np.linalg.norm(series - target, 2, axis=(1, 2))
        right.semilogy(steps[shown], np.maximum(distance, FLOOR)[shown], ".-", label=f"‖Δ{name}‖")
    right.legend()
    titles = (
        "entries of P",
        "entries of K",
        "distance from " + ("Riccati" if truth else "the last"),
    )
    for panel, title in zip((left, middle, right), titles, strict=True):
        panel.set(title=title, xlabel="iteration")
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    return figure


def published(times: Array, values: Array, gains: Array, truth: tuple[Array, Array]) -> Figure:
    """Draw the distance of each published policy from the truth, against plant time."""
    figure, (panel,) = panels(1, 1, 1.9)
    for name, series, target in zip("PK", (values, gains), truth, strict=True):
        distance = np.linalg.norm(series - target, 2, axis=(1, 2))
        panel.semilogy(times, np.maximum(distance, FLOOR), "o-", ms=3, label=f"‖Δ{name}‖")
    panel.set(title="each published policy's distance from Riccati", xlabel="plant time (s)")
    panel.legend()
    return figure


def trust(checks: dict[str, Any], channels: Channels) -> Figure:
    """Draw each gain with its interval, and the closed loop's poles on every resample."""
    gains, widths = (np.ravel(checks[key])[:MAX_GAINS] for key in ("gain", "gain_interval"))
    several = len(channels.inputs) > 1
    labels = [
        f"{row} ← " * several + column
        for row in channels.inputs
        for column in channels.gain_columns
    ]
    figure, (left, right) = panels(1, 2, max(2.3, 0.2 * len(gains)))
    left.errorbar(gains, np.arange(len(gains)), xerr=widths, fmt="o", ms=4, capsize=3)
    left.set_yticks(np.arange(len(gains)), [plain(label) for label in labels[:MAX_GAINS]])
    left.set_ylim(len(gains) - 0.5, -0.5)
    left.set(title="gains with 95% intervals", xlabel="K")
    right.plot(
        *np.reshape(checks["resampled_poles"], (2, -1)), ".", ms=3, alpha=0.3, label="resamples"
    )
    right.plot(*checks["poles"], "kx", label="estimate")
    right.axvline(0, c=RED, ls=":")
    right.set(title="closed-loop poles", xlabel="real part (1/s)", ylabel="imaginary part (rad/s)")
    right.legend()
    return figure


def held_out(checks: dict[str, Any], states: Sequence[str]) -> Figure:
    """Draw each state's rate as measured, and as predicted from the rest of the recording."""
    measured, predicted = np.array(checks["measured_rates"]), np.array(checks["predicted_rates"])
    worst = sorted(np.argsort(checks["unexplained"])[-6:])
    columns = min(len(worst), 3 if len(worst) != 4 else 2)
    figure, axes = panels(-(-len(worst) // columns), columns, 2.1)
    for index, panel in zip(worst, axes, strict=False):
        span = [measured[:, index].min(), measured[:, index].max()]
        panel.plot(span, span, c=GREY, lw=0.8)
        panel.plot(measured[:, index], predicted[:, index], ".", ms=3, alpha=0.6)
        title = f"{plain(states[index])}: {min(checks['unexplained'][index], 1):.1%} unexplained"
        panel.set(title=title, xlabel="measured rate", ylabel="predicted rate")
        panel.locator_params(nbins=4)
    for panel in axes[len(worst) :]:
        panel.set_visible(False)
    return figure
