"""A noisy F-16 at 1 kHz that prints each round trip from state to command, in seconds."""

import sys
import time

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor

from qlcts_ros.loop.plant import Plant
from qlcts_ros.nodes.pace import Pace
from qlcts_ros.nodes.topics import Inlet, Outlet
from qlcts_ros.scenario import load_scenario

listeners, samples = int(sys.argv[1]), int(sys.argv[2])
rclpy.init()
node = rclpy.create_node("probe")
scenario = load_scenario("f16_tracking").with_values(plant={"sensor_noise": 0.005})
state = Outlet(node, "state", scenario.channels.names, 2000)
reward = Outlet(node, "reward", ["reward"], 2000)
commands = Inlet(node, SingleThreadedExecutor(), "command", scenario.channels.inputs)
while state.publisher.get_subscription_count() < listeners:
    time.sleep(0.1)
time.sleep(1)

plant, pace, trips = Plant(scenario.channels, scenario.plant, 0, time.time_ns()), Pace(1e-3), []
for _ in range(samples):
    reward.send(plant.stamp, [float(plant.reward(plant.truth))])
    sample, answer, start = plant.measure().tolist(), None, time.perf_counter()
    state.send(plant.stamp, sample)
    while answer is None and time.perf_counter() < start + 0.5:
        commands.wait(0.1)
        answer = next(
            (values for stamp, values in commands.vectors() if stamp == plant.stamp), None
        )
    trips.append(time.perf_counter() - start)
    plant.command(np.array(answer or [0.0]))
    plant.advance()
    time.sleep(max(pace.remaining(), 0))
    pace.advance()
print(*trips)
