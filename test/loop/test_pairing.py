import numpy as np
import pytest

from qlcts_ros.loop.pairing import Pairing

EPOCH, MS = 1_800_000_000_123_456_789, 1_000_000


def feed(pairing, indices, offset=0):
    for index in indices:
        pairing.add_state(EPOCH + index * MS, [float(index + offset)])
        pairing.add_reward(EPOCH + index * MS, -float(index + offset))


@pytest.mark.parametrize("seed", range(10))
def test_lost_shuffled_and_repeated_messages_pair_in_order(seed):
    random, pairing, rows = np.random.default_rng(seed), Pairing(), []
    sent = [(k, kind) for k in range(500) for kind in "sr" if random.random() > 0.03]
    arrivals = sorted(sent + sent[::7], key=lambda message: message[0] + random.uniform(0, 8))
    for count, (index, kind) in enumerate(arrivals):
        if kind == "s":
            pairing.add_state(EPOCH + index * MS, [float(index)])
        else:
            pairing.add_reward(EPOCH + index * MS, -float(index))
        if count % 40 == 0:
            rows += pairing.take().tolist()
    rows = np.array(rows + pairing.take(everything=True).tolist())
    whole = np.array([k for k in range(500) if (k, "s") in sent and (k, "r") in sent])
    assert rows == pytest.approx(np.column_stack([(whole - whole[0]) / 1e3, whole, -whole]))
    assert pairing.lost == whole[-1] - whole[0] + 1 - len(whole)


@pytest.mark.parametrize("back_to", [-5000, 150])
def test_a_clock_that_goes_back_leaves_a_gap_and_loses_nothing(back_to):
    pairing = Pairing()
    feed(pairing, range(200))
    first = pairing.take()
    feed(pairing, range(back_to, back_to + 200), offset=200 - back_to)
    rows = np.vstack([first, pairing.take(everything=True)])
    assert rows[:, 1].tolist() == list(range(400))
    assert np.flatnonzero(np.abs(np.diff(rows[:, 0]) - 1e-3) > 1e-9).tolist() == [199]
    assert pairing.jumps == 1


def test_a_sample_that_is_not_finite_is_dropped():
    pairing = Pairing()
    feed(pairing, [0, 2])
    pairing.add_state(EPOCH + MS, [np.nan])
    pairing.add_reward(EPOCH + MS, 1.0)
    assert pairing.take(everything=True)[:, 1].tolist() == [0, 2]
    assert pairing.unusable == 1


def test_stamps_that_stand_still_give_no_data_and_are_named():
    pairing = Pairing()
    for value in range(100):
        pairing.add_state(0, [float(value)])
        pairing.add_reward(0, 1.0)
    assert len(pairing.take(everything=True)) == 1
    assert "stamps do not advance" in pairing.trouble


def test_rewards_with_stamps_of_their_own_are_named():
    pairing = Pairing()
    for index in range(100):
        pairing.add_state(EPOCH + index * MS, [0.0])
        pairing.add_reward(EPOCH + index * MS + 7, 1.0)
    assert "no reward has the stamp of a state" in pairing.trouble
    feed(pairing, [100])
    assert pairing.trouble is None
