import threading

from flexcell_sims.collector.database import DatabaseError
from flexcell_sims.collector.model import Channel, Encoder, Sample
from flexcell_sims.collector.outbox import Outbox
from tests.influx import wait_until


class FakeDatabase:
    url = "URL"

    def __init__(self, error=None):
        self.error, self.tries, self.times = error, 0, []

    def write(self, lines):
        self.tries += 1
        if self.error:
            raise self.error
        threading.Event().wait(0.01)
        self.times += [int(line.split()[-1]) for line in lines]

    def __enter__(self):
        return self

    def __exit__(self, *error):
        pass


def put(outbox, times):
    for time_s in times:
        outbox.put(time_s, [Sample(Channel("m", ["e"], "x"), time_s, 1, 1.0)])


def test_a_slow_database_holds_the_run_back_and_loses_nothing():
    database = FakeDatabase()
    outbox = Outbox(database, Encoder("r"), buffer_values=10)
    put(outbox, range(200))
    assert len(database.times) >= 200 - 2 * 10
    outbox.close(0)
    assert (database.times, outbox.warnings()) == (list(range(200)), [])


def test_an_outage_longer_than_the_buffer_loses_the_oldest_and_says_which():
    database = FakeDatabase(DatabaseError("cannot be reached"))
    outbox = Outbox(database, Encoder("r"), buffer_values=10)
    put(outbox, [0])
    wait_until(lambda: database.tries > 1)
    put(outbox, range(1, 61))
    database.error = None
    wait_until(lambda: database.times)
    outbox.close(60)
    assert database.times == [0, *range(51, 61)]
    assert outbox.warnings()[0].endswith(
        "missing in 50 steps, from 1970-01-01 00:00:01+00:00 to 1970-01-01 00:00:50+00:00."
    )


def test_refused_points_are_not_sent_again_and_do_not_block_the_next():
    database = FakeDatabase(DatabaseError("answers 422", lasting=True))
    outbox = Outbox(database, Encoder("r"), buffer_values=10)
    put(outbox, [0])
    wait_until(lambda: database.tries)
    wait_until(outbox.warnings)
    database.error = None
    put(outbox, [1])
    outbox.close(60)
    assert database.times == [1]
    assert "answers 422. Points are missing in 1 steps" in outbox.warnings()[0]
