import numpy as np
import pytest
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore
from truth import TWO_INPUTS

from qlcts_ros import Channels, InputError, Policy, learn, read_log

STORE = get_typestore(Stores.ROS2_JAZZY)
EPOCH = 1_800_000_000_000_000_000
STORAGES = [StoragePlugin.MCAP, StoragePlugin.SQLITE3]


def joint_state(stamp, names, position, velocity=()):
    time = STORE.types["builtin_interfaces/msg/Time"](*divmod(stamp, 10**9))
    values = (np.array(each, dtype=float) for each in (position, velocity, ()))
    header = STORE.types["std_msgs/msg/Header"](time, "")
    return STORE.types["sensor_msgs/msg/JointState"](header, names, *values)


def write_bag(path, storage, messages):
    with Writer(path, version=8, storage_plugin=storage) as writer:
        topics = {}
        for topic, recorded, message in messages:
            if topic not in topics:
                topics[topic] = writer.add_connection(topic, message.__msgtype__, typestore=STORE)
            writer.write(topics[topic], recorded, STORE.serialize_cdr(message, message.__msgtype__))


@pytest.mark.parametrize("storage", STORAGES)
def test_a_runs_log_and_a_bag_of_it_give_that_runs_gain(qlcts, tmp_path, storage):
    assert qlcts("simulate", "f16_tracking", "--duration", 3, "--out", "run")[0] == 0
    names = (tmp_path / "run/log.csv").read_text().partition("\n")[0].split(",")[1:-1]
    messages = []
    for k, row in enumerate(np.loadtxt("run/log.csv", delimiter=",", skiprows=1)):
        stamp, late = EPOCH + k * 10**6, EPOCH + k * 10**6 + k % 7 * 10**5
        messages.append(("/rig/state", late, joint_state(stamp, names, row[1:-1])))
        messages.append(("/rig/reward", late, joint_state(stamp, ["reward"], row[-1:])))
        messages.append(("/rig/command", late, joint_state(stamp, names[-1:], [7.0])))
    write_bag(tmp_path / "bag", storage, messages)
    columns = "--states", ",".join(names[:3]), "--references", ",".join(names[3:6])
    columns += "--inputs", names[6], "--reward", "reward", "--limit", 10, "--discount", 0.1
    (part,) = (path for path in (tmp_path / "bag").iterdir() if path.suffix != ".yaml")
    for index, log in enumerate(["run/log.csv", "bag", part]):
        assert qlcts("learn", log, *columns, "--out", index)[0] == 0
        gain = Policy.load(f"{index}/policy.json").gain
        assert gain == pytest.approx(Policy.load("run/policy.json").gain, abs=1e-6)


@pytest.mark.parametrize("simulated", [False, True])
def test_ros2_control_bag_with_shuffled_joints_and_unstamped_commands(tmp_path, simulated):
    """Simulated time starts near zero, and here runs at half the recorder's speed."""
    recording, messages = TWO_INPUTS.record(0, 10), []
    layout = STORE.types["std_msgs/msg/MultiArrayLayout"]([], 0)
    for k, (x, u) in enumerate(zip(recording.states, recording.inputs, strict=True)):
        recorded, order = EPOCH + k * (1 + simulated) * 10**6, slice(None, None, 1 if k % 3 else -1)
        stamp = (k + 5) * 10**6 if simulated else recorded
        joints = joint_state(stamp, ["a", "b"][order], [x[0], x[2]][order], [x[1], 0][order])
        command = STORE.types["std_msgs/msg/Float64MultiArray"](layout, u)
        messages += [("/joint_states", recorded, joints)] * (k % 2 == 0)
        messages.append(("/commands", recorded + 20_000, command))
    write_bag(tmp_path / "bag", StoragePlugin.MCAP, messages)
    channels = Channels(["a/position", "a/velocity", "b/position"], ["data[0]", "data[1]"])
    logs = read_log(tmp_path / "bag", channels)
    gain = learn(logs, channels, state_cost=TWO_INPUTS.M, input_cost=TWO_INPUTS.R).policy.gain
    assert TWO_INPUTS.excess_cost(gain) < 1e-6
    with pytest.raises(InputError, match=r"no column 'c'.*'/joint_states/a/position'"):
        read_log(tmp_path / "bag", Channels(["c"], ["data[0]"]))


@pytest.mark.parametrize("name", ["bad.mcap", "bad.db3"])
def test_damaged_bag(tmp_path, name):
    (tmp_path / name).write_bytes(b"not a bag" * 50)
    with pytest.raises(InputError, match="not a whole ROS 2 bag"):
        read_log(tmp_path / name, Channels(["x"], ["u"]))
