"""A table as people save it reads the same as a clean one, or the message names the cause."""

import gzip
import re

import numpy as np
import pytest

from qlcts_ros import Channels, InputError, read_log

CHANNELS = Channels(["angle", "rate"], ["torque"])
ROWS = np.column_stack([np.arange(300) / 100, np.random.default_rng(0).normal(size=(300, 3))])
ROWS = ROWS.round(6)
HEADER = "t,angle,rate,torque\n"
BODY = "".join(",".join(f"{value:.6f}" for value in row) + "\n" for row in ROWS)
CLEAN = HEADER + BODY


def timed(name, stamp):
    lines = (f"{stamp(k)},{line.partition(',')[2]}" for k, line in enumerate(BODY.splitlines(True)))
    return name + HEADER[1:] + "".join(lines)


SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "gzip": gzip.compress(CLEAN.encode()),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "title": "Rig 3, second try\nangle in rad\n\n" + CLEAN,
    "code page": ("Prüfstand, 20 °C\n" + CLEAN).encode("cp1252"),
    "spaces": CLEAN.replace(",", " , "),
    "letter case and units": "Time [s],ANGLE [rad],Rate (rad/s),Torque\n" + BODY,
    "row of units": HEADER + "s,rad,rad/s,Nm\n" + BODY,
    "quotes": re.sub(r"([^,\n]+)", r'"\1"', CLEAN),
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n", 5),
    "cut last line": CLEAN + "3.000000,0.123456,0.1",
    "cut last number": CLEAN + "3.000000,0.123456,0.123456,0.1",
    "no last line end": CLEAN[:-1],
    "footer": CLEAN + "end of recording\n",
    "repeated rows": HEADER + "".join(line * 2 for line in BODY.splitlines(True)),
    "newest first": HEADER + "".join(BODY.splitlines(True)[::-1]),
    "epoch": timed("stamp", lambda k: f"{1_800_000_000 + k // 100}.{k % 100:02}"),
    "nanoseconds": timed("timestamp", lambda k: 1_800_000_000_000_000_123 + k * 10**7),
    "milliseconds": timed("time_ms", lambda k: 10 * k),
    "dates": timed("time", lambda k: f"2026-03-01T10:00:0{k // 100}.{k % 100:02}Z"),
}


@pytest.fixture
def read(tmp_path):
    def read(content, channels=CHANNELS, **options):
        path = tmp_path / "log.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_log(path, channels, **options)

    return read


@pytest.mark.parametrize("name", SAME)
def test_same_as_clean(read, name):
    (log,) = read(SAME[name])
    table = np.column_stack([log.time - log.time[0], log.states, log.inputs])
    assert table == pytest.approx(ROWS, abs=3e-7)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header"),
        (BODY, "no header"),
        (HEADER, "fewer than two rows"),
        (CLEAN.replace("rate", "speed"), "no column 'rate'.*'t', 'angle', 'speed', 'torque'"),
        (CLEAN.replace("t,", "when,", 1), "name it with --time"),
        (CLEAN.replace("\n", ",0\n").replace("torque,0", "torque,angle"), "several columns"),
        (CLEAN.replace("1.500000,", "1.500000,oops"), "line 152: 'oops.*column 'angle'"),
        (CLEAN.replace(".", ","), "semicolons"),
        (timed("t", lambda k: 10 * k), "--time-unit"),
        (timed("t", lambda k: k // 10 / 10), "more digits"),
        (timed("time", lambda k: f"2026-13-01 10:00:00.{k:03}"), "no date"),
        (b"PK\x03\x04" + bytes(100), "workbook"),
        (gzip.compress(CLEAN.encode())[:20] + bytes(range(256)) * 9, "damaged"),
        (HEADER + "1" * 1_100_000, "longer than 1,000,000"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_the_message_names_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_too_many_rows(read, monkeypatch):
    monkeypatch.setattr("qlcts_ros.logs.table.MAX_ROWS", 100)
    with pytest.raises(InputError, match="more than 100 rows"):
        read(CLEAN)


def test_start_end_and_a_clock_that_starts_again(read):
    notes = []
    first, second = read(CLEAN + CLEAN, start=1, end=2, notes=notes)
    assert first.states == pytest.approx(ROWS[100:201, 1:3])
    assert second.states == pytest.approx(first.states)
    assert "2 recordings" in notes[0]


def test_rate_of_a_column_on_uneven_steps(read):
    time = np.cumsum(np.random.default_rng(0).uniform(0.008, 0.012, 200))
    text = "t,x,u\n" + "".join(f"{t},{t * t},1\n" for t in time)
    (log,) = read(text, Channels(["x", "d(x)"], ["u"]))
    assert log.states[1:-1, 1] == pytest.approx(2 * time[1:-1])


def test_plotjuggler_export_with_topics_at_different_rates(read):
    lines = ["__time,/joint_states/cart/position,/joint_states/cart/velocity,/commands/data[0]"]
    for k in range(400):
        lines.append(f"{1.8e9 + k / 100:.6f},{k},{-k},")
        lines += [f"{1.8e9 + k / 100 + 0.005:.6f},,,{k}"] * (k % 2 == 0)
    channels = Channels(["cart/position", "cart/velocity"], ["commands/data[0]"])
    (log,) = read("\n".join(lines) + "\n", channels)
    assert log.states[10:14].tolist() == [[k, -k] for k in range(10, 14)]
    assert log.inputs[10:14, 0] == pytest.approx([9, 10, 11, 12], abs=1e-3)  # the held means
