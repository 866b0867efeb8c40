import numpy as np
import pandas as pd
import pytest

from flexcell.scenario import load_scenario
from tests.builders import MILP_SOLVERS, SCENARIOS, file_source, refusal
from tests.hubs import BOILER, TANK, campus, heat, hubs, random_hub, solph_cost
from tests.invariants import assert_physical

PAPER = SCENARIOS / "hub.yaml"
PERFECT = {"forecast": "perfect"}
BATTERY = TANK | {"name": "battery", "carrier": "electricity", "efficiency": 0.9}


def powers(result, carrier):
    rows = result.dispatch[result.dispatch.carrier == carrier]
    return rows.pivot(index="time", columns="device", values="power_kw").reset_index(drop=True)


def changes(result, device):
    rows = result.transitions[result.transitions.device == device]
    return [(f"{r.time:%d %H:%M}", r.after, r.trigger) for r in rows.itertuples()]


def demands(result):
    return {carrier: rows.demand_kw.to_numpy() for carrier, rows in result.hubs.groupby("carrier")}


@pytest.mark.parametrize("solver", MILP_SOLVERS)
def test_a_plain_hub_costs_what_the_closed_form_says(run, solver):
    result = run(hubs(campus(storages=[TANK]), control={"solver": solver}))
    assert result.kpis["cost"] == pytest.approx(24 * (50 * 0.8 + 90 / 0.9 * 0.35))
    assert result.kpis["peak_import_kw"] == pytest.approx(50)
    factors = result.coupling.set_index(["carrier", "device"]).factor
    assert factors["gas"].to_dict() == {"gas supply": 1, "boiler": -1 / 0.9}
    assert factors["heat"].to_dict() == {"boiler": 1, "tank": -1}


@pytest.mark.cbc
@pytest.mark.parametrize("seed", range(6))
def test_the_cost_is_that_of_oemof(run, seed):
    hub = random_hub(np.random.default_rng(seed))
    result = run(hubs(hub, control=PERFECT | {"solver": ("highs", "cbc")[seed % 2]}))
    pv_kw = pd.read_csv("pv.csv").value[:24].to_numpy()
    assert result.kpis["cost"] == pytest.approx(solph_cost(hub, demands(result), pv_kw, 1), 1e-5)
    assert result.warnings == []


@pytest.mark.cbc
def test_the_papers_case_costs_what_oemof_finds_once_selling_pays_less(run):
    study = load_scenario(PAPER)[1].data
    hub = study["hubs"][0]
    hub["pv"], prices = {"constant_kw": 20}, hub["supply"]["electricity"]
    prices["sell"] = {clock: 0.9 * price for clock, price in prices["buy"].items()}
    result = run(study | {"step": "30min"})
    assert result.kpis["cost"] == pytest.approx(solph_cost(hub, demands(result), 20, 0.5), 1e-5)


def test_the_papers_pattern_shows(run):
    result = run(PAPER)
    power, cooling = powers(result, "electricity"), powers(result, "cooling")
    price = result.hubs[result.hubs.carrier == "electricity"].buy.to_numpy()
    peak, valley = price == price.max(), price == price.min()
    assert power.battery[peak].sum() > 100 > 0 > power.battery[valley].sum()
    assert (
        power["electricity supply"][peak].sum()
        < -100
        < 0
        < power["electricity supply"][valley].min()
    )
    assert (power["gas turbine"][peak] == 100).all()
    assert cooling["absorption chiller"][peak].sum() > cooling["electric chiller"][peak].sum() > 0
    assert not cooling["absorption chiller"][valley].any()
    assert powers(result, "heat")["heat store"][peak].sum() > 0


@pytest.mark.parametrize("seed", range(6))
def test_every_carrier_balances_whatever_goes_wrong(run, seed):
    hub = random_hub(np.random.default_rng(seed), is_wild=True)
    hub["dispatch"] = "rolling" if seed % 3 == 0 else "day_ahead"
    control = {"forecast": ("adaptive", "perfect")[seed % 2], "horizon": "5h"}
    assert_physical(run(hubs(hub, control=control, start="2025-01-15 12:00", duration="20h")))


def test_stores_end_each_day_no_emptier_than_they_began(run):
    hub = random_hub(np.random.default_rng(1))
    stored = run(hubs(hub, control=PERFECT, duration="2d")).dispatch
    for store in hub["storages"]:
        levels = stored[stored.device == store["name"]].soc_kwh.to_numpy()
        assert levels.min() < store["initial_kwh"] <= levels[23] + 1e-6 <= levels[47] + 2e-6


def test_a_hub_never_buys_and_sells_at_once(run):
    supply = {"electricity": {"buy": 0.5, "sell": 0.9}}
    hub = campus(supply=supply, demand={"electricity": {"constant_kw": 5}}, converters=[])
    assert run(hubs(hub)).kpis["cost"] == pytest.approx(24 * 5 * 0.5)


def test_a_store_never_charges_and_discharges_at_once_to_waste_energy(run):
    full = BATTERY | {"initial_kwh": 200}
    hub = campus(supply={"electricity": {"buy": -1}}, demand={}, converters=[], storages=[full])
    result = run(hubs(hub, duration="3h"))
    assert (result.kpis["cost"], result.warnings) == (0, [])


def test_rolling_with_the_whole_run_in_view_finds_the_same_cost(run):
    rolling = run(PAPER, overrides={"hubs.0.dispatch": "rolling", "step": "2h"})
    assert rolling.kpis["cost"] == pytest.approx(run(PAPER, overrides={"step": "2h"}).kpis["cost"])


@pytest.mark.parametrize("dispatch", ["day_ahead", "rolling"])
def test_the_dispatch_sees_no_future_demand_or_price(run, dispatch):
    def first_hours(later):
        demand = file_source([50] * 6 + [50 + 20 * later] * 6)
        buy = file_source([0.3] * 6 + [0.3 + later] * 6, "prices.csv", unit="EUR/kWh")
        keys = {"demand": {"heat": demand}, "supply": {"gas": {"buy": buy}}, "storages": [TANK]}
        study = hubs(campus(**keys, dispatch=dispatch), duration="12h", control=control)
        return powers(run(study), "heat")[:6]

    control = {}
    assert first_hours(0).equals(first_hours(1))
    control = PERFECT
    assert not first_hours(0).equals(first_hours(1))


@pytest.mark.parametrize("solver", MILP_SOLVERS)
def test_an_unmet_demand_is_reported_with_carrier_time_and_shortfall(run, solver):
    result = run(heat([90, 90, 120, 130, 90]), overrides={"control.solver": solver})
    assert result.kpis["unmet_kwh"] == pytest.approx(50)
    assert result.warnings == [
        'The hub "campus" cannot meet its demand for heat: 20 kW short at 2025-01-15 02:00+00:00, '
        "and 50 kWh in 2 of the steps. The most is 30 kW, at 2025-01-15 03:00+00:00. "
        "Raise a limit, or add a device."
    ]


def test_the_plan_starts_a_slow_converter_early_also_for_the_next_day(run):
    result = run(heat([0] * 5 + [50] + [0] * 18 + [50, 0], response={"heat": "90min"}))
    assert changes(result, "boiler") == [
        ("15 03:30", "starting", "command"),
        ("15 05:00", "on", "threshold"),
        ("15 06:00", "off", "command"),
        ("15 22:30", "starting", "command"),
        ("16 00:00", "on", "threshold"),
        ("16 01:00", "off", "command"),
    ]
    assert result.warnings == []


@pytest.mark.parametrize(("response", "given_kw"), [("30min", [50, 80]), ("90min", [0, 50])])
def test_an_unforeseen_demand_waits_for_the_response_time(run, response, given_kw):
    study = heat([0, 0, 80, 80, 80], response={"heat": response})
    result = run(study | {"control": {}})
    assert powers(result, "heat").boiler.tolist() == pytest.approx([0, 0, *given_kw, 80])
    assert changes(result, "boiler")[0] == ("15 02:00", "starting", "threshold")
    assert "heat" in result.warnings[0]


def test_a_store_moves_by_commands_and_by_its_level(run):
    study = heat([0, 0, 0, 150, 0], storages=[TANK | {"capacity_kwh": 50, "efficiency": 1}])
    study["hubs"][0]["supply"]["gas"]["buy"] = {"00:00": 0.1, "01:00": 0.4}
    assert changes(run(study), "tank") == [
        ("15 00:00", "charging", "command"),
        ("15 01:00", "full", "threshold"),
        ("15 03:00", "discharging", "command"),
        ("15 04:00", "empty", "threshold"),
    ]


def test_a_day_with_25_hours_is_planned_as_one(run):
    keys = {"start": "2025-10-26", "timezone": "Europe/Berlin", "duration": "26h"}
    stored = run(PAPER, overrides=keys).dispatch.query("device == 'battery'").soc_kwh.to_numpy()
    assert stored[23] < 24 == pytest.approx(stored[24])


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        (
            "converters.0.from",
            "gass",
            'carrier "gass", which nothing supplies. Did you mean "gas"?',
        ),
        ("demand.steam", {"constant_kw": 1}, "Add a supply or a converter for it."),
        ("converters.0.to", {"heat": 0.5, "smoke": 0.1}, "or a supply with sell: 0."),
        ("converters.0.to", {"gas": 0.5}, "converters.0.to.gas is also its input."),
        ("converters.0.to", {}, "converters.0.to is empty."),
        ("converters.0.to.heat", 0, "converters.0.to.heat is 0."),
        ("converters.0.min_kw", 101, "more than max_kw (100)"),
        ("converters", [BOILER, BOILER], 'converters.1.name is "boiler", like another device.'),
        ("storages", [TANK | {"initial_kwh": 201}], "more than capacity_kwh (200)"),
        ("storages", [TANK | {"carrier": "cold"}], "which the hub lacks"),
        ("response.heat", "-5min", "Use from 0s to 1d."),
        ("supply.gas", {"max_kw": 5}, "supply.gas needs a price."),
        ("supply.gas.buy", float("nan"), "supply.gas.buy is NaN"),
        ("demand", {"a/b": {"constant_kw": 1}}, 'hubs.0.demand has the key "a/b", with a "/"'),
        ("bus", 3, "names a bus, but the scenario has no grid."),
    ],
)
def test_a_faulty_hub_is_refused(key, value, message):
    assert message in refusal(hubs(), {f"hubs.0.{key}": value})
