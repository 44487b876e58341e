"""Learn the LQR gain of a double integrator from samples alone. By hand it is [1, √3]."""

import numpy as np

from qlcts_ros import Trajectory, learn

time, states = np.arange(200) * 0.01, [np.zeros(2)]
force = np.sin(3 * time) + np.sin(11 * time)
for u in force[:-1]:  # stands in for your rig
    states.append(states[-1] + 0.01 * np.array([states[-1][1] + 0.005 * u, u]))
recording = Trajectory(time, states, force)
print(learn(recording, state_cost=[1, 1], input_cost=1).policy.gain)
