"""The peer of the controller: a bare rclpy node that answers each state."""

import rclpy
from rclpy.executors import ExternalShutdownException
from sensor_msgs.msg import JointState

rclpy.init()
node = rclpy.create_node("echo")
publisher = node.create_publisher(JointState, "command", 10)
command = JointState(name=["elevator_command"], position=[0.0])


def answer(state: JointState) -> None:
    """Send a zero command with the state's stamp."""
    command.header.stamp = state.header.stamp
    publisher.publish(command)


node.create_subscription(JointState, "state", answer, 10)
try:
    rclpy.spin(node)
except (ExternalShutdownException, RuntimeError):
    rclpy.try_shutdown()
