"""A key either has an effect, or gets a warning that names it."""

import json
from pathlib import Path
from typing import get_args

import pytest

import flexcell
from flexcell.scenario import Document, json_schema, load_scenario
from flexcell.scenario.control import Strategy
from flexcell.scenario.section import Section
from flexcell.scenario.unused import unused_keys
from tests.builders import (
    blueprint_of,
    feeder,
    file_source,
    heated,
    home,
    inputs_of,
    scenario,
    street,
)
from tests.grids import on_cable
from tests.hubs import campus
from tests.invariants import assert_same_tables
from tests.sites import everything

SOURCE = "share phase peak_kw annual_kwh scale noise_kw shift inverter_kw"
DATA = f"{SOURCE} align gaps interpolation timezone"
FILE = (
    f"{DATA} file sheet table column columns where unit counter decimal negative clip time_column "
    "date_order stamp"
)
SERIES = (
    "align gaps interpolation file sheet table column where unit decimal negative clip time_column "
    "date_order timezone stamp"
)
BATTERY = (
    "capacity_kwh charge_kw discharge_kw initial_kwh self_discharge_pct_per_day losses reserve_kwh"
)
CELL = "name strategy children random child neighbors consumer producer storage bus home"
CELL += " rounds carrier converter"
BRANCH = "name std_type parallel"
METER = (
    "import export gaps negative where unit counter decimal sheet table time_column date_order "
    "timezone stamp"
)
ALWAYS_USED = {
    "MeterKeys": METER,
    "MeterFolder": f"{METER} folder files",
    "Scenario": "name timezone start step duration warmup homes cells hybrids game hubs control "
    "tariff carbon community grid simulators connections record instances",
    "Control": "",
    "Communication": "delay loss outages",
    "Delays": "between",
    "Outage": "homes start duration",
    "Instances": "",
    "Record": "homes quantities",
    "Home": "name count from_grid load pv meter meters battery car heat_pump tariff bus phase",
    "Meter": "import export",
    "HomeBattery": f"{BATTERY} share phase",
    "Losses": "charge_w discharge_w cells_round_trip standby_w empty_standby_w coupling",
    "Car": "share phase power_kw annual_kwh sessions min_power_kw",
    "SessionsFile": "file sheet table where by plug_in plug_out energy unit decimal date_order "
    "timezone align overlaps faulty_rows",
    "VehicleToGrid": "depth_kwh power_kw round_trip_efficiency",
    "HeatPump": "share heat_loss_kw_per_k kind emitters comfort_c thermostat_c initial_c gains_kw "
    "thermal_mass_kwh_per_k power_kw backup_kw hot_water_kwh_per_day phase",
    "Between": "between",
    "ConstantSource": f"{SOURCE} constant_kw".replace("shift", ""),
    "ProfileSource": f"{SOURCE} profile day",
    "FileSource": FILE,
    "WeatherSource": f"{DATA} weather kwp tilt_deg azimuth_deg losses_pct "
    "latitude longitude stamp date_order",
    "SiteWeather": "reference file latitude longitude align gaps timezone columns stamp date_order",
    "WeatherColumns": "temp_air ghi dni dhi wind_speed",
    "SimulatorSource": f"{SOURCE} simulator unit negative",
    "Tariff": "buy sell network_fee demand_charge_per_kw standing_charge_per_day currency "
    "levy_per_kwh vat_pct",
    "HomeTariff": "buy sell network_fee demand_charge_per_kw standing_charge_per_day levy_per_kwh "
    "vat_pct",
    "NetworkFee": "per_kwh quarters standard_per_kwh losses_per_kwh",
    "Community": "country members membership allocation interval price virtual incentive "
    "fee_per_kwh vat_pct owners",
    "Membership": "joins leaves",
    "TwoPrices": "buy sell",
    "Incentive": "per_kwh rises_below bonus_per_kwh refund_per_kwh sellers_share",
    "Week": "weekday weekend saturday sunday",
    "Seasons": "seasons",
    "PriceFile": f"{FILE} add forecast",
    "CarbonFile": SERIES,
    "ForecastFile": f"{SERIES} columns issue_column lead_column lead_unit kwp scale",
    "ForecastError": "error_pct lasts shared",
    "SharesFile": FILE,
    "Grid": "network file customers simbench elements keep_loads three_phase limits measures "
    "declared_voltage_v changes",
    "Change": f"{BRANCH} line line_type trafo from_bus to_bus customer length_km max_i_ka sn_mva "
    "tap_pos in_service phase tap_changer",
    "TapBand": "vm_min_pu vm_max_pu",
    "Plan": "shares years periods actions cables transformers interest_pct prices",
    "Period": "start duration",
    "Cable": "std_type cost_per_km",
    "Transformer": "std_type cost",
    "Prices": "curtailed_per_kwh unmet_per_kwh discomfort_per_kh loss_per_kwh fee_per_home "
    "tap_changer rephase",
    "Limits": "vm_min_pu vm_max_pu loading_pct voltage_min_v voltage_max_v voltage_rise_pct",
    "Measures": "volt_var volt_watt tap_changer",
    "VoltVar": "curve points points_v",
    "VoltWatt": "curve points points_v",
    "TapChanger": "vm_min_pu vm_max_pu step_pct steps",
    "FeedInCap": "share",
    "Dimming": "power_kw hours",
    "Envelopes": "sharing",
    "Elements": "bus ext_grid trafo line load sgen",
    "Bus": "name vn_kv",
    "ExtGrid": "bus vm_pu",
    "Injection": "bus p_mw q_mvar",
    "Line": f"{BRANCH} from_bus to_bus length_km r_ohm_per_km x_ohm_per_km c_nf_per_km max_i_ka",
    "Trafo": f"{BRANCH} hv_bus lv_bus sn_mva vn_hv_kv vn_lv_kv vk_percent vkr_percent pfe_kw "
    "i0_percent shift_degree tap_pos",
    "Guest": "name python command address image port args folder params entities "
    "fmu units record step start_time_s",
    "GuestEntity": "name model params record",
    "Connection": "from to initial delayed negative",
    "Cells": CELL + " limit_effort",
    "CellConverter": "from to max_kw min_kw",
    "Cell": CELL,
    "RandomTree": "height fan_out neighbors consumer producer storage",
    "Storage": f"{BATTERY} min_power_kw".replace("initial_kwh", ""),
    "Hybrids": "stations exchange",
    "Exchange": "max_kw efficiency",
    "Station": "name devices edges request surplus bus",
    "Device": "name pv wind load battery diesel electrolyser hydrogen fuel_cell grid",
    "Edge": "from to when max_kw",
    "Rule": "read below above until all any not",
    "Rated": "max_kw",
    "Stack": "max_kw efficiency",
    "Tank": "capacity_kwh initial_kwh",
    "StationBattery": f"{BATTERY} open_circuit_v resistance_ohm",
    "Wind": "speed curve_kw",
    "SteadyWind": "constant_m_s",
    "RandomWind": "mean_m_s",
    "WeatherWind": "weather height_m align gaps timezone",
    "WindFile": FILE,
    "Game": "rows columns neighborhood radius edges beta investment defectors",
    "Hub": "name demand supply pv converters storages dispatch currency bus",
    "Supply": "buy sell max_sell_kw",
    "Converter": "name from to max_kw min_kw",
    "HubConverter": "name from to max_kw min_kw",
    "Cop": "cop sink",
    "PowerUpTo": "up_to life_years cost_per_kw",
    "CapacityUpTo": "up_to life_years cost_per_kwh",
    "SizedPv": "kwp",
    "SizedPeak": "peak_kw",
    "PvUpTo": "up_to life_years cost_per_kwp",
    "HubStorage": f"{BATTERY} name carrier schedule_kwh",
}
"""The keys that every run uses or else refuses. Any other key needs a condition in its section."""


def section_classes(base=Section):
    return {
        n: c
        for own in base.__subclasses__()
        for n, c in {own.__name__: own, **section_classes(own)}.items()
    }


def test_every_key_of_the_schema_is_always_used_or_has_a_condition():
    schema, classes = json_schema(), section_classes()
    parts = {"Scenario": schema, **schema["$defs"]}
    for name, part in parts.items():
        if "properties" in part:
            always, conditional = set(ALWAYS_USED[name].split()), set(classes[name].conditions)
            assert not always & conditional, name
            assert part["properties"].keys() == (always | conditional) - {""}, name


def warnings_about(study, key):
    """Those that name the key, or a section around it."""
    subjects = [text.partition(" no effect: ") for text in inputs_of(study).warnings]
    named = [k for keys, found, _ in subjects if found for k in keys.rsplit(" ", 1)[0].split(", ")]
    return [k for k in named if f"{key}.".startswith(f"{k}.")]


def with_key(study, key, value):
    document = Document.of(study)
    document.override(key, value)
    return document.data


def what_controllers_get(study):
    blueprint = blueprint_of(study)
    parts = [(part.simulator, part.model, part.params) for part in blueprint.parts]
    return json.dumps(parts, default=lambda array: array.tolist())


CONTROL = {
    "control.horizon": "6h",
    "control.forecast": "average",
    "control.solver": "highs",
    "control.coordinator": "pooled",
    "control.delay_steps": 1,
    "control.grid_charging": True,
    "control.curtail": True,
    "control.import_limit_kw": 3,
    "control.export_limit_kw": 3,
    "homes.0.import_limit_kw": 3,
    "homes.0.export_limit_kw": 3,
    "homes.0.battery.target_kwh": 3,
    **{f"instances.{kind}": 2 for kind in ("timeseries", "predictor", "optimizer", "hems", "ess")},
}


@pytest.mark.parametrize("strategy", get_args(Strategy))
def test_under_each_strategy_a_key_warns_just_if_no_simulator_gets_it(strategy):
    study = scenario(home(count=2), control={"strategy": strategy}, tariff={"buy": 0.3})
    study |= {"grid": {"elements": on_cable()}} if strategy == "opf" else {}
    for key, value in CONTROL.items():
        changed = with_key(study, key, value)
        is_ignored = what_controllers_get(changed) == what_controllers_get(study)
        assert bool(warnings_about(changed, key)) == is_ignored, key


def prices():
    return file_source([0.1, 0.4] * 36, "prices.csv", unit="EUR/kWh")


def planned(strategy, **keys):
    return scenario(control={"strategy": strategy} | keys.pop("control", {}), **keys)


def hub_alone(**keys):
    return {"start": "2025-01-15", "step": "1h", "duration": "3h", "hubs": [campus()]} | keys


def tree(**keys):
    leaves = [{"name": "c", "consumer": {"constant_kw": 1}}]
    return {"start": "2025-01-15", "step": "1h", "cells": {"children": leaves}} | keys


def random_tree():
    return tree(cells={"random": {"height": 1, "fan_out": 2, "neighbors": 1}})


def without_exchange():
    study = everything(homes=[], hubs=[], control={})
    del study["hybrids"]["exchange"], study["game"]["serve_first"]
    return study


def selling(**keys):
    study = hub_alone()
    study["hubs"][0]["supply"]["heat"] = {"sell": 0.01} | keys
    return study


BOTH_WAYS = {"capacity_kwh": 9, "charge_kw": 1, "discharge_kw": 2}
STORE = {"capacity_kwh": 9, "power_kw": 2}
NOISY = {"constant_kw": 3, "noise_kw": 0.1}


def heating(hot_water_kwh_per_day):
    pump = {"heat_loss_kw_per_k": 0.2, "hot_water_kwh_per_day": hot_water_kwh_per_day}
    return scenario(home(heat_pump=pump), weather={"reference": "potsdam"})


def on_feeder(**keys):
    return scenario(home(**keys), grid=feeder())


def sharing(**keys):
    return street(tariff={"buy": 0.3}, community=keys)


CASES = [
    # the key, a value, a scenario that ignores it, and one that uses it
    ("seed", 5, scenario, lambda: scenario(home(load=NOISY))),
    ("seed", 5, tree, random_tree),
    ("weather", {"reference": "hof"}, scenario, lambda: scenario(home(pv={"kwp": 8}))),
    (
        "grid.placement",
        "random",
        lambda: scenario(home(bus="lv"), grid=feeder()),
        lambda: scenario(grid=feeder()),
    ),
    ("homes.0.inverter_kva", 5, lambda: scenario(grid=feeder()), None),
    ("control.strategy", "none", hub_alone, scenario),
    ("control.horizon", "2h", hub_alone, lambda: hub_alone(hubs=[campus(dispatch="rolling")])),
    ("control.forecast", "average", tree, hub_alone),
    ("control.solver", "highs", tree, hub_alone),
    ("control.solver_time_limit_s", 9, lambda: planned("local"), hub_alone),
    ("control.solver_time_limit_s", 9, tree, lambda: with_key(tree(), "cells.strategy", "optimal")),
    ("homes.0.battery.power_kw", 7, lambda: scenario(home(battery=BOTH_WAYS)), scenario),
    (
        "homes.0.car.vehicle_to_grid",
        {"depth_kwh": 9},
        lambda: scenario(home(car={"power_kw": 11})),
        lambda: scenario(home(car={"power_kw": 11}), control={"strategy": "local"}),
    ),
    (
        "homes.0.car.charging",
        "surplus",
        lambda: scenario(home(car={"power_kw": 11}), control={"strategy": "local"}),
        lambda: scenario(home(car={"power_kw": 11})),
    ),
    ("homes.0.inverter_kw", 5, lambda: scenario(home(pv=None)), scenario),
    ("homes.0.feed_in_limit_kw", 0, lambda: scenario(home(pv=None, battery=None)), scenario),
    ("homes.0.load.shift", "1h", lambda: scenario(home(load={"constant_kw": 1})), scenario),
    (
        "homes.0.power_factor",
        0.9,
        lambda: scenario(home(load=None)),
        lambda: scenario(grid=feeder()),
    ),
    ("homes.0.heat_pump.tank_kwh", 9, lambda: heating(0), lambda: heating(6)),
    ("grid.measures.feed_in_cap", True, lambda: on_feeder(pv=None), on_feeder),
    ("grid.measures.dimming", True, lambda: on_feeder(battery=None), on_feeder),
    ("grid.measures.envelopes", True, lambda: hub_alone() | {"grid": feeder()}, on_feeder),
    ("tariff", {"buy": 0.3}, hub_alone, tree),
    ("tariff.sell_fixed_years", 20, lambda: scenario(tariff={"buy": 0.3}), None),
    (
        "tariff.peak_so_far_kw",
        9,
        lambda: scenario(tariff={"buy": 0.3}),
        lambda: scenario(tariff={"buy": 0.3, "demand_charge_per_kw": 1}),
    ),
    (
        "tariff.wear_per_kwh",
        1,
        lambda: scenario(home(battery=None), tariff={"buy": 0.3}),
        lambda: scenario(tariff={"buy": 0.3}),
    ),
    (
        "control.carbon_price_per_t",
        80,
        lambda: planned("local", carbon=400),
        lambda: planned("price", carbon=400, tariff={"buy": 0.3}),
    ),
    ("homes.0.load.forecast", {"error_pct": 20}, scenario, lambda: planned("local")),
    (
        "tariff.buy.published",
        "13:00",
        lambda: scenario(tariff={"buy": prices()}),
        lambda: planned("price", tariff={"buy": prices()}),
    ),
    ("community.levy_share", 0.5, sharing, lambda: with_key(sharing(), "tariff.levy_per_kwh", 0.1)),
    ("community.shares", "equal", sharing, lambda: sharing(allocation="static", shares="best")),
    ("community.surplus", "member", sharing, lambda: sharing(allocation="static", shares="equal")),
    ("community.sharing", "pro_rata", lambda: sharing(price=0.1), sharing),
    *(
        (
            f"community.incentive.{key}",
            0.01,
            lambda: sharing(incentive={"per_kwh": 0.1}),
            lambda: sharing(country="it"),
        )
        for key in ("market_price", "cap_per_kwh")
    ),
    (
        "community.network_fee_share",
        0.5,
        lambda: street(tariff={"buy": 0.3}, community={}),
        lambda: street(tariff={"buy": 0.3, "network_fee": {"per_kwh": 0.1}}, community={}),
    ),
    ("cells", {"strategy": "equal_soc"}, lambda: planned("none"), lambda: planned("cells")),
    ("cells.use_neighbors", False, tree, random_tree),
    (
        "cells.steer_loads",
        False,
        tree,
        lambda: with_key(planned("cells"), "homes.0.car", {"power_kw": 11}),
    ),
    (
        "cells.random.storage.initial_kwh",
        3,
        lambda: with_key(random_tree(), "cells.random.storage", STORE),
        None,
    ),
    (
        "homes.0.battery.efficiency",
        0.8,
        lambda: with_key(scenario(), "homes.0.battery.losses", "typical"),
        scenario,
    ),
    (
        "cells.random.storage.target_kwh",
        3,
        lambda: with_key(random_tree(), "cells.random.storage", STORE),
        None,
    ),
    ("communication", {"loss": 0.5}, scenario, street),
    ("communication", {"loss": 0.5}, hub_alone, tree),
    ("plan", {"interest_pct": 6}, street, None),
    ("game.serve_first", "lowest", without_exchange, everything),
    ("hubs.0.response", {"gas": "1h"}, hub_alone, None),
    ("hubs.0.supply.heat.max_kw", 1, lambda: selling(max_sell_kw=5), selling),
]


@pytest.mark.parametrize(("key", "value", "ignoring", "using"), CASES, ids=[c[0] for c in CASES])
def test_a_key_that_warns_changes_no_result(run, key, value, ignoring, using):
    changed = with_key(ignoring(), key, value)
    assert warnings_about(changed, key) == [key]
    assert not warnings_about(ignoring(), key)
    plain, other = (run(study, report=False) for study in (ignoring(), changed))
    if key == "tariff":  # It only adds a table of prices, and bills for nobody.
        assert (other.kpis["cost"], other.kpis["bills"]) == (plain.kpis["cost"], {})
    elif key.startswith(("grid.measures", "homes.0.inverter_kw", "homes.0.feed_in")):
        # They only add limits that no home reaches.
        assert other.total.net_kw.equals(plain.total.net_kw)
    else:
        other.ratings = plain.ratings  # They repeat the scenario.
        assert_same_tables(plain, other)
    if using:
        assert not warnings_about(with_key(using(), key, value), key)


BY_PHASE = {
    "ext_grid.0.s_sc_max_mva": 50,
    "ext_grid.0.rx_max": 0.3,
    "line.0.r0_ohm_per_km": 1,
    "line.0.x0_ohm_per_km": 1,
    "trafo.0.vector_group": "Yzn",
    "trafo.0.vk0_percent": 5,
    "trafo.0.vkr0_percent": 1,
}


def test_the_data_for_three_phases_is_unused_on_a_balanced_grid():
    keys = {f"grid.elements.{key}": value for key, value in BY_PHASE.items()}
    for three_phase, count in ((False, len(keys)), (True, 0)):
        study, _ = load_scenario(scenario(grid=feeder()), keys | {"grid.three_phase": three_phase})
        assert len(unused_keys(study)) == count


def test_every_condition_is_tried_above():
    tried = {key.rpartition(".")[2] for key in (*CONTROL, *BY_PHASE, *(case[0] for case in CASES))}
    conditional = {key for kind in section_classes().values() for key in kind.conditions}
    assert conditional - tried == {"", "step_timeout"}


def test_what_depends_on_the_options_warns_once_they_are_known():
    study, _ = load_scenario(scenario(home(power_factor=0.9), step_timeout="1min"))
    assert not unused_keys(study)
    assert not unused_keys(study, "process", is_live=True)
    assert unused_keys(study, "inprocess", is_live=False).keys() == {
        ("step_timeout",),
        ("homes", 0, "power_factor"),
    }
    command = heated({"command": "%(python)s heat_pump.py %(addr)s"}, step_timeout="1min")
    assert not unused_keys(load_scenario(command)[0], "inprocess")


def test_like_keys_share_one_warning_and_a_stored_scenario_gets_no_more(run):
    homes = [home(name=name, export_limit_kw=2) for name in "ab"]
    result = run(scenario(*homes))
    assert result.warnings == [
        "homes.0.export_limit_kw, homes.1.export_limit_kw have no effect: "
        "only a battery under the strategy min_max keeps such a limit."
    ]
    assert run(result.path / "scenario.yaml").warnings == result.warnings


def test_a_comparison_warns_only_of_what_none_of_its_strategies_uses(cli):
    control = {"import_limit_kw": 2, "export_limit_kw": 2, "horizon": "6h", "delay_steps": 1}
    Path("street.yaml").write_text(json.dumps(scenario(control=control)))
    outcome = cli("compare", "--strategies", "none,min_max,local", "--out", "out")
    (warning,) = flexcell.load("out/none").warnings
    assert warning.startswith("control.delay_steps has no effect")
    assert outcome.stderr == f"Warning: {warning}\n"
