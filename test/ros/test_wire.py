import pytest

from qlcts_ros.nodes.wire import Template


@pytest.mark.parametrize("names", [["a"], ["ab", "cde"], ["größe", "x" * 13, "y"]])
@pytest.mark.parametrize("frame", ["", "base_link"])
def test_packed_bytes_are_what_rclpy_reads_and_writes(ros, names, frame):
    from rclpy.serialization import deserialize_message, serialize_message
    from sensor_msgs.msg import JointState

    template, values = Template(names, frame), [0.1 * k - 7 for k in range(len(names))]
    message = deserialize_message(template.pack(1_800_000_000_000_000_007, values), JointState)
    assert (message.header.stamp.sec, message.header.stamp.nanosec) == (1_800_000_000, 7)
    assert (message.name, list(message.position)) == (names, values)
    assert template.unpack(serialize_message(message)) == (1_800_000_000_000_000_007, values)
    message.name = [name.upper() for name in names]
    assert template.unpack(serialize_message(message)) is None


def test_padding_is_sent_as_zeros_and_ignored_on_arrival():
    template = Template(["a"])
    data = template.pack(5, [2.0])
    assert b"a\0\0\0" in data
    assert template.unpack(data.replace(b"a\0\0\0", b"a\0\xde\xad")) == (5, [2.0])
