"""The paper's Table 1 beside ours, and its figures, as one page."""

from collections.abc import Iterator, Sequence

import numpy as np

from qlcts_ros.learning.trajectory import joined
from qlcts_ros.paper.experiments import Row, Trial
from qlcts_ros.report import page, plots

HEADER = (
    "method",
    "paper ‖ΔP‖",
    "our ‖ΔP‖",
    "paper ‖ΔK‖",
    "our ‖ΔK‖",
    "cost above optimum",
    "data (s)",
)
SETTINGS = {
    "plant": "the paper's F-16 at 1 kHz, input held, x(0) = (1, 1, 0), no noise",
    "regulation": "M = I, R = 1, γ = 0; λ = 1.5 for Algorithms 4 and 5; episodes of 1 s",
    "tracking": "M = diag(1, 1, 25), R = 1, γ = 0.1; λ = 10 for Algorithms 4 and 5; episodes of "
    "2.5 s",
    "exploration": "24 sinusoids from 0.3 to 50 rad/s inside the tanh. Their RMS is λ/5, or 1 "
    "without a limit; it is 0.1 for the rows 'as printed' and for the baselines, which do worse "
    "with more",
    "errors": "spectral norms against Riccati; when tracking, on the 4 excited directions of X",
    "cost": "discounted over 60 s from x(0), against direct trajectory optimisation, whose "
    "grid leaves it about 2e-7 too high",
    "Algorithms 2 and 3": "the paper's estimator on 10 ms intervals, from the LMI's gain",
    "Algorithms 4 and 5": "the defaults: pairwise estimator, saturation basis, safeguard. Their "
    "quadratic part is the small-signal solution, which is why it matches Riccati to rounding; "
    "the cost is the real test",
    "as printed": "the paper's regression and quadratic basis, with no safeguard, from the "
    "small-signal gain. A quadratic value cannot fit the saturating problem, so these differ "
    "from Riccati",
    "Vamvoudakis (2017)": "critic rate 50, actor rate 2, interval 0.05 s, the true R, no limit; "
    "the actor reaches the plant every 0.25 s; the probing noise decays with 10 s",
    "Algorithm 1": "from the BMI's gain, no limit. With resets: 20 of 0.1 s for each step. With "
    "probing noise: the last iterate before it breaks down, or the 39th",
    "checks": "off, so that a baseline's gain is shown where the product would refuse it",
}
Results = Sequence[tuple[Row, Sequence[Trial]]]


def cells(row: Row, trials: Sequence[Trial]) -> list[str]:
    """Return one line of the table, with each of our figures as median / worst."""

    def spread(name: str) -> str:
        values = [getattr(trial, name) for trial in trials]
        return f"{np.median(values):.1e} / {max(values):.1e}".replace("inf", "unstable")

    value, gain = [f"{entry:g}" for entry in row.in_paper] if row.in_paper else ("–", "–")
    seconds = np.median([trial.result.policy.data_seconds for trial in trials])
    return [
        row.label,
        value,
        spread("value_error"),
        gain,
        spread("gain_error"),
        spread("excess_cost"),
        f"{seconds:.3g}",
    ]


def line(texts: Sequence[str]) -> str:
    """Return cells as a line for the terminal."""
    return "".join(
        text.ljust(width) for text, width in zip(texts, (29, 12, 21, 12, 21, 22, 0), strict=True)
    )


def report(results: Results) -> str:
    """Return the page."""
    with plots.style():
        return page.page("qlcts: the paper, reproduced", _parts(results))


def _parts(results: Results) -> Iterator[str]:
    yield page.paragraph(
        "The paper's figures are from Table 1 of Nguyen, Dao and Dao. "
        "Ours are the median / worst of "
        f"{len(results[0][1])} seeds. The plots show the first seed."
    )
    for tracking, name in ((False, "Regulation"), (True, "Tracking")):
        yield page.heading(name)
        yield page.table(
            (cells(row, trials) for row, trials in results if row.tracking == tracking), HEADER
        )
    yield page.heading("Settings")
    yield page.table(SETTINGS.items())
    for row, (trial, *_) in results:
        if row.in_paper is None:
            continue
        yield page.heading(f"{row.label}: {'tracking' if row.tracking else 'regulation'}")
        if history := trial.result.history:
            values, gains = (
                np.array([each.value for each in history]),
                np.array([each.gain for each in history]),
            )
            yield page.image(plots.convergence(values, gains, trial.truth), "P and K by iteration")
        recording = joined(trial.recordings, 6000)
        yield page.image(plots.signals(recording, trial.channels), "states and input")
