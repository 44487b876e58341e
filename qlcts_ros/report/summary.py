"""A result in words, for the terminal and for the top of the report."""

from qlcts_ros.arrays import Array
from qlcts_ros.findings import Findings
from qlcts_ros.learning.method import ALGORITHMS
from qlcts_ros.loop.learner import Learner
from qlcts_ros.policy import Policy


def progress(learner: Learner) -> str:
    """Return one line on how learning is going."""
    findings, policy = learner.findings, learner.policy
    line = f"{findings.seconds:6.1f} s  {learner.phase}"
    if policy and policy.learned and not policy.converged:
        line += f", expected excess cost {policy.expected_excess_cost:.1e}"
    if findings.lost:
        line += f", {findings.lost} samples lost"
    return f"{line}; no new policy, as {findings.failure}" if findings.failure else line


def facts(policy: Policy, findings: Findings) -> list[tuple[str, str]]:
    """Return the main facts as pairs of label and text."""
    channels, algorithm = policy.channels, ALGORITHMS.get(policy.algorithm)
    used = f"{policy.data_seconds:.4g} s"
    if findings.converged_at is not None:
        used += f"; converged at {findings.converged_at:.2f} s of plant time"
    if findings.samples:
        used += f"; {findings.samples} samples logged, {findings.lost} lost"
    used += f"; {findings.gaps} gap{'s' * (findings.gaps > 1)}" * bool(findings.gaps)
    used += f"; {findings.left_out:.3g} s of outliers left out" * bool(findings.left_out)
    rows = [
        ("algorithm", policy.algorithm + (f" ({algorithm.in_paper})" if algorithm else "")),
        ("X", ", ".join(channels.gain_columns)),
        ("gain K", matrix(policy.gain)),
        ("input weight R", matrix(policy.input_weight)),
        ("discount", f"{policy.discount:g}"),
        ("data used", used),
    ]
    if policy.state_trim is not None and policy.input_trim is not None:
        rows.append(
            ("operating point", f"x = {matrix(policy.state_trim)}, u = {matrix(policy.input_trim)}")
        )
    if findings.window is not None:
        rows += [
            ("window, input", f"{findings.window:.3g} s; {findings.timing}"),
            ("not excited", ", ".join(findings.unexcited) or "nothing"),
            ("expected excess cost", f"{policy.expected_excess_cost:.1e}"),
        ]
    return rows + [("kept", findings.kept)] * bool(findings.kept)


def warnings(policy: Policy | None, findings: Findings) -> list[str]:
    """Return what the user must not miss."""
    found = list(findings.warnings)
    if policy and findings.failure:
        found.append(
            f"this policy is from earlier data; the last solve was refused, as {findings.failure}"
        )
    elif policy and not policy.converged:
        found.append("learning had not converged; run for longer, or explore more strongly")
    return found


def matrix(values: Array) -> str:
    """Return a vector or matrix on one line, with rows as the command line takes them."""
    rows = values.reshape(-1, values.shape[-1]).tolist()
    return "[" + "; ".join(" ".join(f"{entry + 0:.5g}" for entry in row) for row in rows) + "]"
