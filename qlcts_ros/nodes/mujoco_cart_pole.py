"""A MuJoCo cart-pole that behaves as a ros2_control rig does, with the operator who starts it."""

import math
import random
import time

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Trigger

from qlcts_ros.errors import LearningError
from qlcts_ros.examples.mujoco_cart_pole import JOINTS, RATE, CartPole
from qlcts_ros.loop import NANOSECONDS
from qlcts_ros.nodes.pace import Pace
from qlcts_ros.process import StopRequest

SETTLING = 3.5  # seconds; until then Fast DDS can pause a node while it meets the others


class MujocoNode(Node):
    """Publishes `joint_states` in no fixed order and without efforts, and holds the last command.

    The operator holds the pole, arms the bridge once the learner listens, and lets go.
    """

    def __init__(self) -> None:
        super().__init__("mujoco_cart_pole")
        self._joints = self.create_publisher(JointState, "joint_states", 100)
        self.create_subscription(
            Float64MultiArray, "forward_command_controller/commands", self._take, 1
        )
        self._arm = self.create_client(Trigger, "bridge/arm")
        self._force = 0.0

    def run(self, stop: StopRequest) -> None:
        """Simulate in real time."""
        executor = SingleThreadedExecutor()
        executor.add_node(self)
        rig, stamp, pace, released = CartPole(), time.time_ns(), Pace(1 / RATE), False
        ask_at = time.monotonic() + SETTLING
        while not stop.made:
            self._publish(stamp, rig.measure().tolist())
            released = released or self._force != 0
            if released:
                rig.step(self._force)
                if abs(rig.truth()[1]) > math.pi / 2:
                    raise LearningError("the pole has fallen")
            elif time.monotonic() > ask_at and self.count_subscribers(
                self.resolve_topic_name("reward")
            ):
                ask_at = time.monotonic() + 0.5
                self._arm.call_async(Trigger.Request())
            stamp += NANOSECONDS // RATE
            pace.spin(executor)

    def _publish(self, stamp: int, state: list[float]) -> None:
        order = random.sample(range(len(JOINTS)), len(JOINTS))
        message = JointState(
            name=[JOINTS[index] for index in order],
            position=[state[index] for index in order],
            velocity=[state[len(JOINTS) + index] for index in order],
            effort=[math.nan] * len(JOINTS),
        )
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, NANOSECONDS)
        self._joints.publish(message)

    def _take(self, message: Float64MultiArray) -> None:
        self._force = message.data[0]
