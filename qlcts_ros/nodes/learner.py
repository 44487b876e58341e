"""The node of the learner, which also records the run."""

import json
import time
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from std_msgs.msg import String

from qlcts_ros.errors import InputError
from qlcts_ros.files import claim_folder, set_aside
from qlcts_ros.learning.first_gain import import_cvxpy
from qlcts_ros.logs.recorder import Recorder
from qlcts_ros.loop.learner import Learner
from qlcts_ros.loop.pairing import Pairing
from qlcts_ros.loop.solves import Outcome
from qlcts_ros.nodes.base import LoopNode
from qlcts_ros.nodes.parameters import declare
from qlcts_ros.nodes.topics import LATCHED, Inlet, Outlet
from qlcts_ros.policy import INITIAL_GAIN, Policy
from qlcts_ros.report.summary import progress
from qlcts_ros.settings import LearnerSettings

BATCH_PERIOD = 0.02  # seconds; it is also the period of the plotting topic
URGENT_PERIOD = 0.004  # until there is a policy, since the plant may be unstable
# Seconds to wait for word of a running controller's policy, before listening and publishing.
# A node that was killed takes up to one DDS announcement period, 3 s, to be rediscovered.
LISTEN_WAIT, PUBLISH_WAIT = 2.0, 5.0
PROGRESS_PERIOD = 2.0


class LearnerNode(LoopNode):
    """Drains `state` and `reward` in batches, solves on a second thread, and publishes `policy`."""

    def __init__(self) -> None:
        super().__init__("learner")
        self._settings = settings = declare(self, LearnerSettings)
        self._learner, self._pairing = Learner(self.channels, settings), Pairing()
        if settings.start == "lmi":
            import_cvxpy()
        folder = Path(settings.out) if settings.out else None
        if folder and (earlier := set_aside(folder)):
            self.get_logger().warning(f"moved the files of an earlier run to {earlier}")
        self._recorder = Recorder(claim_folder(folder, "learner"), self.channels)
        self._worker = ThreadPoolExecutor(1)
        self._solving: Future[Outcome] | None = None
        self._policy = self.create_publisher(String, "policy", LATCHED)
        self._plot = Outlet(self, "plot", [*self.channels.names, "reward"], 10)
        self.create_subscription(String, "active_policy", self._hear, LATCHED)
        self.trigger("relearn", self._relearn)
        self._sources: tuple[Inlet, Inlet] | None = None
        self._wake_at = self._plot_at = self._tell_at = time.monotonic()
        self._listen_at = self._wake_at + LISTEN_WAIT
        self._publish_at = self._wake_at + PUBLISH_WAIT
        self._published: Policy | None = None
        self._heard, self._told = False, ""

    def step(self) -> None:
        """Take in what has arrived, and start or finish a solve."""
        urgent = self._learner.phase in {"waiting", "exploring"}
        now = time.monotonic()
        self._wake_at = max(self._wake_at + (URGENT_PERIOD if urgent else BATCH_PERIOD), now)
        time.sleep(self._wake_at - now)
        if self._sources is None:
            if now >= self._listen_at:
                self._sources = (
                    self.inlet("state", self.channels.names, whole=True),
                    self.inlet("reward", ["reward"], whole=True),
                )
            return
        self._drain()
        if self._solving and self._solving.done():
            self._conclude(self._solving.result())
        if not self._solving and (solve := self._learner.next_solve()):
            self._solving = self._worker.submit(solve)
        self._publish()
        if self._learner.findings.samples and now >= self._tell_at:
            self._tell()
        self.done = 0 < self._settings.duration <= self._learner.findings.seconds

    def finish(self) -> None:
        """Take the last samples, solve once more if need be, and write the files."""
        self._drain(everything=True)
        if self._solving:
            self._conclude(self._solving.result())
        if solve := self._learner.next_solve(last=True):
            self._conclude(solve())
        self._publish()
        self._learner.findings.failure = self._pairing.trouble or self._learner.findings.failure
        self._recorder.save(self._learner)
        self._recorder.close()

    def warnings(self) -> list[str]:
        """Add the trouble that pairing has met."""
        pairing, found = self._pairing, super().warnings()
        if [inlet.silent for inlet in self._sources or ()] == [False, True]:
            found.append("states come without a reward; a bridge sends it only while armed")
        found += [pairing.trouble] if pairing.trouble else []
        found += ["samples that are not finite were dropped"] * bool(pairing.unusable)
        return found + ["the stamps jumped; no window spans a jump"] * bool(pairing.jumps)

    def figures(self) -> tuple[int, dict[str, object]]:
        """Report the phase, the losses, and whether the data are rich enough."""
        findings, policy = self._learner.findings, self._learner.policy
        unexcited = "; not excited: " + ", ".join(findings.unexcited) if findings.unexcited else ""
        return findings.samples, {
            "phase": self._learner.phase,
            "plant_seconds": findings.seconds,
            "lost_samples": findings.lost,
            "excitation": findings.failure or ("enough" + unexcited if policy else "not known yet"),
            "expected_excess_cost": policy.expected_excess_cost if policy else "none",
        }

    def _drain(self, *, everything: bool = False) -> None:
        if self._sources is None:
            return
        pairing = self._pairing
        for stamp, sample in self._sources[0].vectors():
            pairing.add_state(stamp, sample)
        for stamp, (reward,) in self._sources[1].vectors():
            pairing.add_reward(stamp, reward)
        rows = pairing.take(everything=everything)
        self._learner.receive(rows)
        self._learner.findings.lost = pairing.lost + pairing.unusable
        self._recorder.append(rows)
        if len(rows) and self._wake_at >= self._plot_at:
            self._plot_at = self._wake_at + 0.99 * BATCH_PERIOD
            self._plot.send(time.time_ns(), rows[-1, 1:].tolist())  # rqt_plot draws by wall time

    def _conclude(self, outcome: Outcome) -> None:
        self._solving = None
        self._learner.accept(outcome)

    def _publish(self) -> None:
        """Publish and save the learner's policy, if it has changed."""
        policy = self._learner.policy
        if policy is None or policy is self._published or time.monotonic() < self._publish_at:
            return
        self._published = policy
        if policy.converged or policy.algorithm != INITIAL_GAIN:
            self._policy.publish(String(data=policy.to_json()))
        self._recorder.save(self._learner)
        if policy.converged:
            self._tell()

    def _tell(self) -> None:
        self._tell_at = time.monotonic() + PROGRESS_PERIOD
        if (line := progress(self._learner)) != self._told:
            self._told = line
            self.get_logger().info(line)

    def _hear(self, message: String) -> None:
        """Take word from the controller: what it ran before this node started, or a rollback."""
        first, self._heard = not self._heard, True
        self._listen_at = self._publish_at = 0.0
        if message.data == "{}":
            return
        try:
            policy = Policy.from_json(message.data)
            policy.require_channels(self.channels)
        except InputError as error:
            self.get_logger().warning(f"the controller's policy does not suit: {error}")
            return
        if self._learner.policy is None or (first and not policy.same_law(self._published)):
            self._learner.inherit(policy)
        elif json.loads(message.data).get("rolled_back"):
            self._learner.rolled_back(policy)

    def _relearn(self) -> tuple[bool, str]:
        if not self._settings.learn:
            return False, "this run only records"
        self._learner.relearn()
        return True, "exploring again; the policy stays until a better one is found"
