"""The fate of messages, and what a mailbox holds."""

import numpy as np
import pytest

from flexcell_sims.channel.model import DOWN, LOST, NEVER, UP, Channel, Mailbox

NAMES = [f"home-{n}" for n in range(40)]


def table(channel, direction=UP, steps=500):
    return np.array([channel.delays(direction, tick) for tick in range(steps)])


def test_losses_and_delays_have_the_chances_that_are_asked_for():
    channel = Channel(NAMES, seed=3, loss=0.2, delay_steps=(0, 4))
    up, down = table(channel), table(channel, DOWN)
    shares = [(up == delay).mean() for delay in (LOST, 1, 2, 3, 4)]
    assert shares == pytest.approx([0.2] * 5, abs=0.01)
    assert ((up == LOST) & (down == LOST)).mean() == pytest.approx(0.04, abs=0.005)
    assert channel.least_delay == 1


def test_a_homes_draws_depend_on_its_name_and_the_seed_but_not_on_the_other_homes():
    lossy = table(Channel(NAMES, loss=0.5), steps=50)
    assert (table(Channel(NAMES[7:9], loss=0.5), steps=50) == lossy[:, 7:9]).all()
    assert (table(Channel(NAMES, seed=1, loss=0.5), steps=50) != lossy).any()


def test_an_outage_takes_what_is_sent_in_it_and_what_would_arrive_in_it():
    outages = [{"homes": [1], "first": 4, "end": 6}]
    delays = table(Channel(NAMES[:2], delay_steps=(0.5, 0.5), outages=outages), steps=8)
    assert delays.T.tolist() == [[1] * 8, [1, 1, 1, LOST, LOST, LOST, 1, 1]]


@pytest.mark.parametrize("seed", range(3))
def test_a_mailbox_holds_the_newest_message_that_has_arrived(seed):
    channel = Channel(NAMES[:6], seed, loss=0.3 * seed, delay_steps=(0, 5))
    delays, mailbox, some = table(channel, steps=40), Mailbox(channel, UP), np.array([1, 4])
    for tick in range(40):
        sent = {"all": np.full(6, tick + 1), "some": np.full((2, 3), tick + 1)}
        held = mailbox.exchange(tick, sent, {"some": some})
        for home in range(6):
            arrived = [t for t in range(tick + 1) if 0 <= delays[t, home] <= tick - t]
            assert held["all"][home] == max(arrived, default=-1) + 1
            assert mailbox.age[home] == (tick - max(arrived) if arrived else NEVER)
        assert (held["some"] == held["all"][some, None]).all()
