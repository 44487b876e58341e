import os
import platform
import sys
from itertools import count
from pathlib import Path

import pytest

DOMAINS = count(os.getpid())
ROOT = Path(__file__).parents[2]


@pytest.fixture
def ros(tmp_path, monkeypatch):
    """Real processes on a DDS domain of their own, which stays on this host."""
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        pytest.importorskip("rclpy", reason="the ROS 2 wheels are for Linux x86_64 only")
    from harness import Domain  # on x86_64 a missing rclpy is a failure

    monkeypatch.setenv("ROS_DOMAIN_ID", str(1 + next(DOMAINS) % 100))
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "ros_log"))
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
    domain = Domain()
    yield domain
    domain.close()
