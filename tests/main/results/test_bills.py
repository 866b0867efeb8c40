import json
from pathlib import Path

import numpy as np
import pytest

import flexcell
from flexcell.results import books
from tests.builders import file_source, home, scenario
from tests.invariants import assert_same_tables


@pytest.mark.parametrize("block_rows", [2, 1000])
def test_the_bills_of_four_hours_across_a_months_end(run, monkeypatch, block_rows):
    monkeypatch.setattr(books, "BLOCK_ROWS", block_rows)
    start = "2025-01-31 22:00"
    mine = home(
        load=file_source([0, 4, 6, 1], "load.csv", start),
        pv=file_source([5, 0, 0, 0], "pv.csv", start),
        battery={"capacity_kwh": 3, "power_kw": 9, "efficiency": 1},
    )
    tariff = {"buy": {"00:00": 0.2, "12:00": 0.3}, "sell": 0.1, "wear_per_kwh": 0.05}
    tariff |= {"demand_charge_per_kw": 10, "peak_so_far_kw": 2}
    result = run(scenario(mine, {"name": "empty"}, start=start, duration="4h", tariff=tariff))
    # Its net power is -2, 1, 6 and 1 kW. Without the battery it is -5, 4, 6 and 1 kW.
    parts = {"import_cost": 1.7, "export_cost": -0.2, "wear_cost": 0.15, "demand_cost": 100}
    assert {key: result.kpis[key] for key in parts} == pytest.approx(parts)
    assert result.kpis["bills"] == pytest.approx({"home": 81.65, "empty": 20})
    assert result.kpis["bills_without_battery"] == pytest.approx({"home": 102.1, "empty": 20})
    assert result.kpis["cost"] == pytest.approx(101.65)
    assert result.kpis["daily_swing_kw"] == 2 + 6
    assert_same_tables(run(result.path / "scenario.yaml"), result)


@pytest.mark.report
@pytest.mark.parametrize("strategy", ["price", "market"])
@pytest.mark.parametrize(
    "charges",
    [{"wear_per_kwh": 0.12}, {"demand_charge_per_kw": 3, "peak_so_far_kw": 9}],
    ids=["wear", "demand"],
)
def test_with_foresight_the_kernels_reach_the_tariffs_least_bill(run, strategy, charges):
    """They would not if they counted a kWh, its wear or a peak otherwise than the tariff does."""
    rng, start = np.random.default_rng(1), "2025-01-31 12:00"

    def drawn(name, low, high, unit):
        return file_source(rng.uniform(low, high, 72).round(3), f"{name}.csv", start, unit=unit)

    load, battery = drawn("load", 0, 3, "kW"), {"capacity_kwh": 6, "power_kw": 2}
    mine = home(load=load, pv=drawn("pv", 0, 2, "kW"), battery=battery)
    tariff = {"buy": drawn("buy", 0.2, 0.6, "EUR/kWh"), "sell": drawn("sell", 0, 0.2, "EUR/kWh")}
    control = {"strategy": strategy, "forecast": "perfect", "grid_charging": True}
    # A bid takes the present month's peak for its whole horizon, so that run ends with January.
    duration = "12h" if strategy == "market" and "peak_so_far_kw" in charges else "24h"
    study = scenario(mine, start=start, duration=duration, tariff=tariff | charges, control=control)
    result = run(study)
    assert result.kpis["cost"] == pytest.approx(result.bound["cost"], abs=1e-3)
    assert result.kpis["cost"] < result.kpis["cost_without_battery"] - 0.1


def test_the_charge_left_is_valued_in_the_kpis_the_terminal_and_a_comparison(cli):
    battery = {"capacity_kwh": 9, "power_kw": 5, "efficiency": 0.9, "initial_kwh": 5.5}
    homes = {"name": "full", "battery": battery}, {"name": "other", "load": {"constant_kw": 1}}
    tariff = {"buy": {"00:00": 0.5, "02:00": 0.32}, "sell": 0.1, "wear_per_kwh": 0.02}
    Path("s.yaml").write_text(json.dumps(scenario(*homes, duration="3h", tariff=tariff)))
    assert "1.00 EUR for 5.5 kWh" in cli("run", "s.yaml", "--out", "one").output
    values = flexcell.load("one").kpis["charge_left_values"]
    assert values == pytest.approx({"full": 5.5 / 1.1 * (0.3 + 0.1) / 2, "other": 0})
    printed = cli("compare", "s.yaml", "--strategies", "none,price", "--out", "two").output
    assert printed.count("1.00 EUR for 5.5 kWh") == 2
    assert "1.00 EUR<small>for 5.5 kWh" in Path("two/report.html").read_text()[:10_000]


@pytest.mark.parametrize("keys", [{}, {"community": {}}, {"control": {"strategy": "price"}}])
def test_a_standing_charge_adds_to_each_bill_and_the_bound_and_to_no_gain(run, keys):
    def billed(common, own):
        prices = {"buy": {"00:00": 0.2, "17:00": 0.4}, "sell": 0.05}
        homes = [home(name="a"), home(name="b", battery=None, pv=None), home(name="c")]
        homes[2]["tariff"] = prices | {"standing_charge_per_day": own}
        tariff = prices | {"standing_charge_per_day": common}
        return run(scenario(*homes, tariff=tariff, duration="36h", **keys), report=True)

    plain, charged = billed(0, 0), billed(0.4, 1)
    assert charged.kpis["standing_cost"] == pytest.approx(2.7)
    for kpi in ("bills", "bills_without_battery"):
        more = [charged.kpis[kpi][name] - plain.kpis[kpi][name] for name in "abc"]
        assert more == pytest.approx([0.6, 0.6, 1.5])
    assert charged.bound["cost"] == pytest.approx(plain.bound["cost"] + 2.7)
    assert charged.bound["share_pct"] == pytest.approx(plain.bound["share_pct"])
    assert "includes 2.70 EUR of standing charges" in (charged.path / "report.html").read_text()
