"""Run one node: `python -m qlcts_ros.nodes NAME --ros-args --params-file FILE`."""

import sys
from importlib import import_module

from qlcts_ros.errors import QlctsError
from qlcts_ros.process import StopRequest, give_way, single_threaded_blas

NODES = {
    "plant": "PlantNode",
    "controller": "ControllerNode",
    "learner": "LearnerNode",
    "bridge": "BridgeNode",
    "jsbsim_f16": "JsbsimNode",
    "mujoco_cart_pole": "MujocoNode",
}


def main(arguments: list[str]) -> int:
    """Run the named node until it is done or told to stop, and return the exit status."""
    if not arguments or arguments[0] not in NODES:
        print(
            f"usage: python -m qlcts_ros.nodes {{{','.join(NODES)}}} [--ros-args ...]",
            file=sys.stderr,
        )
        return 2
    name, stop = arguments[0], StopRequest()
    single_threaded_blas()
    if name == "learner":
        give_way()
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    try:
        # rclpy's own handlers would close the context before the safe command has gone out.
        rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        print(f"{name}: ROS 2 refused the arguments: {str(error).splitlines()[0]}", file=sys.stderr)
        return 2
    try:
        getattr(import_module(f"qlcts_ros.nodes.{name}"), NODES[name])().run(stop)
    except QlctsError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return error.status
    finally:
        rclpy.try_shutdown()
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
