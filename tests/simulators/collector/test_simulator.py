import mosaik
import mosaik_api_v3
import numpy as np
import pytest

from flexcell_sims.collector.database import Database
from flexcell_sims.collector.model import Encoder, slug

pytestmark = pytest.mark.influxd


class Anything(mosaik_api_v3.Simulator):
    def __init__(self):
        model = {"public": True, "params": [], "attrs": ["P [MW]", "time", "state"]}
        super().__init__({"type": "time-based", "models": {"Thing": model}})

    def create(self, num, model):
        return [{"eid": "a thing.1", "type": model}]

    def step(self, time, inputs, max_advance):
        self.tick = time // 900
        return time + 900

    def get_data(self, outputs):
        state = [True, 'said "a\\b", c', {"x": [1, None]}, np.inf][self.tick]
        power = [0, 0.37, np.float32(2), float("nan")][self.tick]
        return {"a thing.1": {"P [MW]": power, "time": self.tick, "state": state}}


def test_a_four_step_script_stores_any_attribute_under_its_sender(influx):
    config = {
        "any": {"python": f"{__name__}:Anything"},
        "db": {"python": "flexcell_sims.collector.simulator:Simulator"},
    }
    with mosaik.World(config, skip_greetings=True, configure_logging=False) as world:
        collector = world.start("db").DatabaseCollector(url=influx.url, run="script", start_s=100)
        world.connect(world.start("any").Thing(), collector, "P [MW]", "time", "state")
        world.run(3600, print_progress=False)
    points = influx.points("script")
    assert {place[:2] for place in points} == {("any-0", "a thing.1")}
    assert {(field, (time_s - 100) // 900): v for (*_, field, time_s), v in points.items()} == {
        **{("P [MW]", tick): value for tick, value in enumerate([0, 0.37, 2])},
        **{("time_", tick): tick for tick in range(4)},
        ("state", 0): 1,
        ("state_text", 1): 'said "a\\b", c',
        ("state.x.0", 2): 1,
    }


def test_random_names_come_back_as_the_same_text(influx):
    rng = np.random.default_rng(0)
    letters = list("\\\\\\\"',= ;$#/*aü日")
    names = {"".join(rng.choice(letters, rng.integers(1, 7))) for _ in range(600)}
    names = sorted(name for name in names if not name.endswith("\\"))
    columns = {"number": np.arange(len(names))}
    with Database(influx.url, 'odd "bucket"') as database:
        database.write(Encoder("names").table("names", names, [0], columns))
    rows = influx.query('SELECT * FROM "names"', 'odd "bucket"').sort_values("number")
    assert rows.entity.tolist() == names
    assert rows.slug.tolist() == [slug(name) for name in names]
    assert rows.slug.is_unique
    assert rows.slug.str.fullmatch(r"[A-Za-z0-9_-]+").all()
