"""The KPIs of energy all count what lies behind the neighbourhood's connection."""

import numpy as np
import pytest

import flexcell
from tests.builders import file_source, home, scenario
from tests.hubs import campus
from tests.hybrids import giver, station, taker


def random_neighbourhood(seed):
    rng = np.random.default_rng(seed)

    def maybe(value):
        return value if rng.random() < 0.7 else None

    def store():
        capacity_kwh = rng.uniform(1, 20)
        charges = dict(
            zip(("initial_kwh", "target_kwh"), capacity_kwh * rng.random(2), strict=True)
        )
        return {"capacity_kwh": capacity_kwh, "power_kw": rng.uniform(1, 9), **charges}

    def sun(most_kw):
        return {"profile": "bell", "peak_kw": rng.uniform(0, most_kw)}

    homes = [
        home(name=f"h{n}", load={"profile": "h0", "annual_kwh": rng.uniform(500, 9000)},
             pv=maybe(sun(12)), battery=maybe(store()))
        for n in range(rng.integers(1, 4))
    ]  # fmt: skip
    strategy = ("price", "coordinated", "self_consumption", "price")[seed % 4]
    study = scenario(*homes, control={"strategy": strategy, "grid_charging": True})
    study |= {
        "start": f"2025-06-02 {rng.integers(24):02}:00",
        "duration": f"{rng.integers(3, 40)}h",
    }
    study["tariff"] = {"buy": {"00:00": 0.1, "06:00": 0.4}, "sell": rng.choice([0, 0.09])}
    if seed % 2:
        study["hubs"] = [campus(pv=sun(300))]
    if seed % 3 == 0:
        devices = {"grid": {"max_kw": 3}, "load": {"constant_kw": 2}, "pv": sun(12)}
        edges = "pv>load pv>battery pv>grid battery>load grid>load"
        tied = station(
            "tied", *edges.split(), **devices, battery={"capacity_kwh": 5, "power_kw": 2}
        )
        study["hybrids"] = {"stations": [giver("giver"), taker(), tied], "exchange": {"max_kw": 1}}
    if seed % 5 == 0:
        leaves = [{"name": "p", "producer": sun(30)}, {"name": "s", "storage": store()}]
        study["cells"] = {"children": leaves}
    return study


@pytest.mark.parametrize("seed", range(16))
def test_energy_balances_and_every_share_lies_between_0_and_100(run, seed):
    result = run(random_neighbourhood(seed), report=False)
    kpis, total = result.kpis, result.total
    load, pv, stored = total.load_kw.sum(), total.pv_kw.sum(), total.battery_kw.sum()
    if result.hubs is not None:
        own = result.hubs[result.hubs.carrier == "electricity"]
        served = own.demand_kw - own.unmet_kw + own.surplus_kw - own.converted_kw.clip(upper=0)
        load, pv, stored = load + served.sum(), pv + own.pv_kw.sum(), stored + own.storage_kw.sum()
    if result.stations is not None:
        own = result.stations[result.stations.station == "tied"].sum(numeric_only=True)
        load, pv = load + own.load_kw - own.unserved_kw, pv + own.pv_kw - own.unused_kw
        stored += own.battery_kw
    assert [kpis["load_kwh"], kpis["pv_kwh"]] == pytest.approx([load, pv], abs=1e-3)
    made = pv + kpis.get("other_generation_kwh", 0)
    assert kpis["import_kwh"] + made == pytest.approx(kpis["export_kwh"] + load + stored, abs=1e-3)
    for share, part, whole in (("consumption", "export", made), ("sufficiency", "import", load)):
        wanted = max(100 * (1 - kpis[f"{part}_kwh"] / whole), 0) if whole > 1e-9 else None
        assert kpis[f"self_{share}_pct"] == (wanted and pytest.approx(wanted, abs=1e-3))
        assert 0 <= (kpis[f"self_{share}_pct"] or 0) <= 100


def test_a_home_that_only_charges_from_the_grid_is_not_self_sufficient_at_all(run):
    mine = home(pv=None, battery={"capacity_kwh": 10, "power_kw": 5, "target_kwh": 8})
    control = {"strategy": "price", "grid_charging": True}
    kpis = run(scenario(mine, control=control, tariff={"buy": 0.3})).kpis
    assert kpis["import_kwh"] > kpis["load_kwh"]
    assert kpis["self_sufficiency_pct"] == 0


@pytest.mark.report
@pytest.mark.parametrize(
    ("start", "hours", "swing_kw", "whole_days"),
    [
        ("2025-01-15 00:00", 48, (9 + 5) / 2, 2),
        ("2025-01-15 00:00", 25, 9, 1),
        ("2025-01-15 23:00", 26, 5, 1),
        ("2025-01-15 11:00", 24, 9, 0),
        ("2025-01-15 13:00", 24, 5, 0),
    ],
)
def test_the_daily_swing_and_its_bound_count_whole_days(run, start, hours, swing_kw, whole_days):
    load_kw = np.ones(72)
    load_kw[[12, 36]] = 9, 5
    mine = home(load=file_source(load_kw), pv=None, battery={"capacity_kwh": 0, "power_kw": 0})
    result = run(scenario(mine, start=start, duration=f"{hours}h"))
    assert result.summary["whole_days"] == whole_days
    figures = result.kpis["daily_swing_kw"], result.bound["daily_swing_kw"]
    assert figures == pytest.approx((swing_kw, swing_kw))


@pytest.mark.parametrize(("day", "hours"), [("2025-03-30", 23), ("2025-10-26", 25)])
def test_a_day_on_which_the_clocks_change_is_whole_at_its_own_length(run, day, hours):
    for length, whole_days in ((hours, 1), (hours - 1, 0)):
        study = scenario(start=day, timezone="Europe/Berlin", duration=f"{length}h")
        assert run(study, report=False).summary["whole_days"] == whole_days


@pytest.mark.report
def test_an_older_run_gets_a_bound_over_the_days_that_its_swing_counted(run, cli):
    mine = home(load=file_source([9] + [1] * 24), pv=None, battery=None)
    result = run(scenario(mine, duration="25h"), report=False)
    del result.summary["whole_days"]
    flexcell.results.RunFolder(result.path).write_summary(result.summary)
    assert cli("report", result.path).exit_code == 0
    assert result.bound["daily_swing_kw"] == pytest.approx((9 + 1) / 2)
