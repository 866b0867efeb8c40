import numpy as np
import pandas as pd
import pytest

from flexcell.readers.customers import Customer, LoadShape
from tests.builders import blueprint_of, inputs_of, refusal
from tests.customers import on_lane, with_customers

SUN = LoadShape(21_600, np.array([0, 1, 0.5, 0]))
SWING = LoadShape(43_200, np.array([2.0, -1.0]))


def by_home(result, column):
    return result.homes.pivot(index="time", columns="home", values=column).to_dict("list")


def test_each_load_is_a_home_with_a_generator_of_its_bus_and_a_name_of_its_own():
    names = ("x", "x", "x-2", " ", "a\nb\\")
    places = ((2, 1), (2, 2), (3, 1), (4, 0), (5, 1))
    loads = [Customer(name, *at, 1) for name, at in zip(names, places, strict=True)]
    generators = [
        Customer("other phase", 2, 3, 1, kw_shape=0),
        Customer("same phase", 2, 1, 2, kw_shape=0),
        Customer("third", 2, 3, 3, kw_shape=0),
        Customer("reactive", 3, 2, 4, 1, kw_shape=0),
    ]
    with with_customers(loads, generators, [SUN]):
        inputs = inputs_of(on_lane(three_phase=True))
        some = inputs_of(on_lane({"from_grid": "without_pv"}))
        assert "that homes.0 has" in refusal(on_lane({}, {"name": "b", "from_grid": "with_pv"}))
    homes, network = inputs.homes, inputs.network
    assert homes.names == ["h-x", "h-x-3", "h-x-2", "h-3", "h-a_b_", "h-third", "h-reactive"]
    assert network.home_buses.tolist() == [2, 2, 3, 4, 5, 2, 3]
    assert network.home_phases.tolist() == [1, 2, 1, 0, 1, 3, 2]
    assert homes.pv_kwp.tolist() == [2, 1, 0, 0, 0, 3, 4]
    assert network.device_phases["pv_kw"].tolist() == [1, 3, 1, 0, 1, 3, 2]
    assert len(homes.pv.real_kw) == 2  # the sun, and nothing
    assert some.homes.names == ["h-x-2", "h-3", "h-a_b_"]
    assert "leaves out the loads or PV of 4 customers: x, x-3, third" in some.warnings[-1]


@pytest.mark.parametrize(
    ("start", "step", "interval_s", "count"),
    [
        ("2025-03-29 22:00", "2h", 1800, 48),
        ("2025-10-25 22:30", "15min", 3600, 24),
        ("2025-10-25 00:00", "1d", 420, 100),
        ("2025-12-31 12:00", "3h", 3600, 8760),
    ],
)
def test_a_step_has_the_mean_of_the_shape_on_the_local_clock(start, step, interval_s, count):
    factors = np.random.default_rng(0).uniform(0, 1, count)
    keys = {"start": start, "step": step, "duration": "2d", "timezone": "Europe/Berlin"}
    keys |= {"warmup": "1d", "control": {"strategy": "local", "horizon": "1d"}}
    with with_customers([Customer("a", 2, 0, 3, kw_shape=0)], [], [LoadShape(interval_s, factors)]):
        load = inputs_of(on_lane(**keys)).homes.load
    first = pd.Timestamp(start, tz="Europe/Berlin") - pd.Timedelta(hours=24)
    minutes = pd.date_range(first, periods=4 * 1440, freq="min").tz_localize(None)
    since = minutes - pd.Timestamp("2025-01-01" if count == 8760 else start[:10])
    by_minute = 3 * factors[(since.total_seconds() // interval_s % count).astype(int)]
    found_kw = load.real_kw[load.column[0]] * load.scale[0]
    assert len(found_kw) == pd.Timedelta(days=4) / pd.Timedelta(step.replace("d", "D"))
    assert found_kw == pytest.approx(by_minute.reshape(len(found_kw), -1).mean(axis=1))


LOADS = [
    Customer("plain", 2, 0, 4, 3, 1, 1),
    Customer("shaped", 3, 0, 1, 2, None, 1),
    Customer("leading", 4, 0, 4, -3),
    Customer("sunny", 5, 0, 4, 3),
]
GENERATORS = [Customer("pv", 5, 0, 2, 1, 0, 0)]


def test_the_homes_draw_the_files_active_and_reactive_power_from_the_grid(run):
    with with_customers(LOADS, GENERATORS, [SUN, SWING]):
        result = run(on_lane(step="6h", instances={"timeseries": 2}))
    assert by_home(result, "load_kw")["h-plain"] == [8, 8, -4, -4]
    assert result.ratings.power_factor.tolist() == [0.8, 1, 1, 1]
    expected_kvar = {
        "h-plain": [6, 6, -3, -3],
        "h-shaped": [4, 4, -2, -2],
        "h-leading": [-3] * 4,
        "h-sunny": [3, 2, 2.5, 3],
    }
    assert by_home(result, "q_kvar") == {n: pytest.approx(q) for n, q in expected_kvar.items()}
    total_kvar = np.sum(list(expected_kvar.values()), axis=0)
    assert result.grid.q_kvar.to_numpy() == pytest.approx(total_kvar, abs=0.6)


@pytest.mark.influxd
def test_the_meter_has_that_reactive_power_live_and_in_an_export(run, cli, influx, monkeypatch):
    with with_customers(LOADS, GENERATORS, [SUN, SWING]):
        result = run(on_lane(step="6h"), influx=influx.url)
    run_id = result.summary["run_id"]
    query = f"SELECT q_kvar FROM meter WHERE run = '{run_id}' AND entity = 'h-sunny'"
    assert influx.query(query).q_kvar.tolist() == [3, 2, 2.5, 3]
    monkeypatch.setenv("INFLUX_BUCKET", "refilled")
    assert cli("export", result.path, "--influx", influx.url).exit_code == 0
    assert influx.points(run_id, "refilled") == influx.points(run_id)


@pytest.mark.parametrize(
    ("keys", "factors"),
    [
        ({"power_factor": 0.9}, [0.9] * 4),
        ({"load": {"constant_kw": 1}, "pv": {"constant_kw": 1}}, [0.8, 1, 1, 0.8]),
    ],
)
def test_the_entrys_own_keys_replace_the_reactive_power(keys, factors):
    with with_customers(LOADS, GENERATORS, [SUN, SWING]):
        assert inputs_of(on_lane(keys)).homes.power_factor.tolist() == factors
        assert "load_kvar" not in blueprint_of(on_lane(keys)).signals


@pytest.mark.parametrize(
    ("kw", "shape", "part", "remedy"),
    [
        (0, 0, "gives the loads of homes.0 no power", "load"),
        (1, None, "feeds in day and night", "pv"),
        (1, 1, "a shape below 0 in h-a", "pv"),
    ],
)
def test_doubtful_customers_get_a_warning_unless_they_are_replaced(kw, shape, part, remedy):
    generator = Customer("pv", 2, 0, 1, kw_shape=shape)
    with with_customers([Customer("a", 2, 0, kw)], [generator], [SUN, SWING]):
        (warning,) = inputs_of(on_lane()).warnings
        assert part in warning
        assert not inputs_of(on_lane({remedy: {"constant_kw": 1}})).warnings
