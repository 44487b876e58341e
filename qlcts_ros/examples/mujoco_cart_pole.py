"""A MuJoCo cart-pole with a force limit and two incremental encoders."""

import mujoco
import numpy as np

from qlcts_ros.arrays import Array

JOINTS = ("cart", "pole")
RATE = 250  # Hz
SUBSTEPS = 4
COUNTS = np.array([2e-5, 2 * np.pi / 16384])  # metres and radians for each count
MODEL = f"""
<mujoco>
  <option timestep="{1 / RATE / SUBSTEPS}"/>
  <default><geom contype="0" conaffinity="0"/></default>
  <worldbody>
    <body>
      <joint name="cart" type="slide" axis="1 0 0" damping="0.5"/>
      <geom type="box" size="0.1 0.05 0.05" mass="1"/>
      <body>
        <joint name="pole" type="hinge" axis="0 1 0" damping="0.002"/>
        <geom type="capsule" fromto="0 0 0 0 0 0.8" size="0.015" mass="0.25"/>
      </body>
    </body>
  </worldbody>
  <actuator><motor joint="cart" ctrllimited="true" ctrlrange="-15 15"/></actuator>
</mujoco>
"""


class CartPole:
    """Starts at rest, with the pole `tilt` radians from upright."""

    def __init__(self, tilt: float = 0.02) -> None:
        self._model = mujoco.MjModel.from_xml_string(MODEL)
        self._data = mujoco.MjData(self._model)
        self._data.qpos[1] = tilt
        self._read = self._before = self._encoders()

    def truth(self) -> Array:
        """Return the true positions and velocities."""
        return np.concatenate([self._data.qpos, self._data.qvel])

    def measure(self) -> Array:
        """Return positions in whole counts, and velocities as their differences."""
        return np.concatenate([self._read, (self._read - self._before) * RATE])

    def step(self, force: float) -> None:
        """Run one period under a force in newtons."""
        self._data.ctrl[0] = force
        mujoco.mj_step(self._model, self._data, SUBSTEPS)
        self._before, self._read = self._read, self._encoders()

    @classmethod
    def linearisation(cls) -> tuple[Array, Array]:
        """Return A and B from MuJoCo's own finite differences, to judge a policy by."""
        rig, A, B = cls(tilt=0.0), np.zeros((4, 4)), np.zeros((4, 1))
        mujoco.mjd_transitionFD(rig._model, rig._data, 1e-6, True, A, B, None, None)
        step = rig._model.opt.timestep
        return (A - np.eye(4)) / step, B / step

    def _encoders(self) -> Array:
        return np.asarray(np.round(self._data.qpos / COUNTS) * COUNTS)
