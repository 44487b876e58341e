"""A plant with two inputs that knows only the topic table, and can misbehave in one way.

It prints each command that it gets. Usage: external_plant.py FAULT
"""

import random
import sys
import time
from collections import deque

import numpy as np
import rclpy
from rclpy.qos import qos_profile_sensor_data
from scipy.linalg import expm
from scipy.special import xlog1py
from sensor_msgs.msg import JointState

A = np.array([[0, 1, 0], [-2, -0.6, 1], [0.5, 0, -1.5]])
B = np.array([[0, 0.3], [1, 0], [0.2, 2]])
M, R, LIMIT = np.diag([4, 2, 1.0]), np.array([1, 0.5]), np.array([3.0, 2.0])
STEP, DELAY = 0.002, 10
fault = sys.argv[1]

rclpy.init()
node = rclpy.create_node("external_plant")
qos = qos_profile_sensor_data if fault == "best_effort" else 1000
publishers = {topic: node.create_publisher(JointState, topic, qos) for topic in ("state", "reward")}
command, pending, outbox = np.zeros(2), deque([np.zeros(2)] * DELAY * (fault == "delay")), []


def take(message):
    values = dict(zip(message.name, message.position, strict=True))
    print(values["left"], values["right"], flush=True)
    if fault != "loss" or random.random() > 0.05:
        command[:] = values["left"], values["right"]


def send(topic, stamp, values):
    names = sorted(values)
    message = JointState(name=names, position=[float(values[name]) for name in names])
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, 10**9)
    if fault != "loss" or random.random() > 0.05:
        outbox.extend([(topic, message)] * (1 + (fault == "duplicates" and random.random() < 0.3)))
    while len(outbox) > (6 if fault == "reordering" else 0):
        topic, message = outbox.pop(random.randrange(min(len(outbox), 3)))
        publishers[topic].publish(message)


node.create_subscription(JointState, "command", take, 100)
executor = rclpy.executors.SingleThreadedExecutor()
executor.add_node(node)
random.seed(0)
while node.count_subscribers("state") < 2:
    time.sleep(0.05)

step = expm(np.block([[A, B], [np.zeros((2, 5))]]) * STEP)[:3]
x, stamp = np.array([1.0, -1, 0.5]), time.time_ns()
try:
    for index in range(10**9):
        pending.append(command.copy())
        u = pending.popleft()
        z = u / LIMIT
        reward = x @ M @ x + R * LIMIT**2 @ (xlog1py(1 + z, z) + xlog1py(1 - z, -z))
        seen = x * np.nan if fault == "nan" and index % 97 == 50 else x
        names = "position", "speed", "current", "left", "right", "unused"
        send("state", stamp, dict(zip(names, [*seen, *u, 42], strict=True)))
        send("reward", stamp, {"reward": reward})
        x, stamp = step @ np.r_[x, u], stamp + round(STEP * 1e9)
        if fault == "time_jumps":
            stamp += {200: -3600 * 10**9, 400: 7200 * 10**9, 600: -(10**8)}.get(index, 0)
        if fault == "pause" and index == 400:
            time.sleep(1.5)
        until = time.monotonic() + STEP
        while (left := until - time.monotonic()) > 0:
            executor.spin_once(timeout_sec=left)
except Exception:
    if rclpy.ok():
        raise
