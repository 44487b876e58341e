"""Start processes, and watch and command them as an operator's node would."""

import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_srvs.srv import Trigger

PATIENCE = 60  # seconds; only a failing test waits this long
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Process(subprocess.Popen):
    def __init__(self, arguments, log):
        self._log = log
        with log.open("w") as stream:
            super().__init__(
                [sys.executable, *map(str, arguments)], stdout=stream, stderr=subprocess.STDOUT
            )

    @property
    def output(self):
        return self._log.read_text("utf-8", "replace")

    def end(self, how=None):
        """Wait for the end, after a signal if one is given, and return the status."""
        if how:
            self.send_signal(how)
        status = self.wait(PATIENCE)
        assert "Traceback" not in self.output
        return status

    def children(self):
        """Return the process id of each node that this process has started."""
        ids = Path(f"/proc/{self.pid}/task/{self.pid}/children").read_text().split()
        lines = {int(pid): Path(f"/proc/{pid}/cmdline").read_text().split("\0") for pid in ids}
        return {line[line.index("qlcts_ros.nodes") + 1]: pid for pid, line in lines.items()}


class Domain:
    def __init__(self):
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context)
        self.node = rclpy.create_node("operator", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._processes = []
        self._diagnostics = self.listen(DiagnosticArray, "/diagnostics")

    def python(self, *arguments):
        self._processes.append(Process(arguments, Path(f"process-{len(self._processes)}.txt")))
        return self._processes[-1]

    def qlcts(self, *arguments):
        return self.python("-m", "qlcts_ros", *arguments)

    def start(self, scenario, *names):
        """Start nodes of a scenario on their own, with nothing to end the others if one dies."""
        file = Path(f"parameters-{len(self._processes)}.yaml")
        file.write_text(scenario.with_values(learner={"out": "out"}).parameter_file())
        arguments = "--ros-args", "--params-file", file
        return [self.python("-m", "qlcts_ros.nodes", name, *arguments) for name in names]

    def listen(self, kind, topic, qos=100):
        """Return a list that fills with a topic's messages."""
        messages = []
        self.node.create_subscription(kind, topic, lambda message: messages.append(message), qos)
        return messages

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert time.monotonic() < deadline, "the condition never held"
            self._executor.spin_once(timeout_sec=0.02)
        return result

    def diagnosed(self, name, text=""):
        """Wait for a node's next status that holds a text, and return its values."""
        self._diagnostics.clear()

        def found():
            while self._diagnostics:
                (status,) = self._diagnostics.pop().status
                values = {pair.key: pair.value for pair in status.values}
                if status.name == name and text in f"{status.message} {values}":
                    return values | {"message": status.message}
            return None

        return self.until(found)

    def call(self, service, kind=Trigger, **fields):
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready)
        while True:  # an answer is lost if the server has not discovered this client yet
            future, again = client.call_async(kind.Request(**fields)), time.monotonic() + 3
            self.until(lambda future=future, again=again: future.done() or time.monotonic() > again)
            if future.done() or not client.service_is_ready():
                return future.result()

    def set(self, node, name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return self.call(f"{node}/set_parameters", SetParameters, parameters=parameters).results[0]

    def close(self):
        for process in self._processes:
            process.send_signal(signal.SIGTERM)
        for process in self._processes:
            with suppress(subprocess.TimeoutExpired):
                process.wait(20)
            process.kill()
            print(f"--- {' '.join(process.args[1:4])}\n{process.output[-3000:]}")
        self._executor.shutdown()
        self.node.destroy_node()
        rclpy.shutdown(context=self._context)
