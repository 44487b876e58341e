"""JSBSim's F-16 as a plant. It uses plain rclpy and the public topics, as your own plant would."""

import math
import time

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from sensor_msgs.msg import JointState

from qlcts_ros.examples.jsbsim_f16 import INPUT, LIMIT, RATE, STATES, Aircraft
from qlcts_ros.loop import NANOSECONDS
from qlcts_ros.nodes.pace import Pace
from qlcts_ros.process import StopRequest


class JsbsimNode(Node):
    """Publishes `state` and `reward`, and applies `command` from the next stamp on."""

    def __init__(self) -> None:
        super().__init__("jsbsim_f16")
        self._state = self.create_publisher(JointState, "state", 1000)
        self._reward = self.create_publisher(JointState, "reward", 1000)
        self.create_subscription(JointState, "command", self._take, 1)
        self._elevator = 0.0

    def run(self, stop: StopRequest) -> None:
        """Fly in real time, once a controller and a learner are listening."""
        executor = SingleThreadedExecutor()
        executor.add_node(self)
        aircraft = Aircraft()
        while not stop.made and self._state.get_subscription_count() < 2:
            time.sleep(0.05)
        stamp, pace = time.time_ns(), Pace(1 / RATE)
        while not stop.made:
            elevator = self._elevator
            self._state.publish(_vector(stamp, [*STATES, INPUT], [*aircraft.state(), elevator]))
            self._reward.publish(_vector(stamp, ["reward"], [aircraft.reward(elevator)]))
            aircraft.step(elevator)
            stamp += NANOSECONDS // RATE
            pace.spin(executor)

    def _take(self, message: JointState) -> None:
        value = dict(zip(message.name, message.position, strict=False)).get(INPUT, math.nan)
        if math.isfinite(value):
            self._elevator = float(min(max(value, -LIMIT[0]), LIMIT[0]))


def _vector(stamp: int, names: list[str], values: list[float]) -> JointState:
    message = JointState(name=names, position=[float(value) for value in values])
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, NANOSECONDS)
    return message
