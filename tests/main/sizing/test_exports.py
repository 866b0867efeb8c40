import re

import numpy as np
import pandas as pd
import pytest

import flexcell
from tests.builders import SHARED

TIMES = pd.date_range("2025-06-01", periods=48, freq="h").strftime("%Y-%m-%d %H:%M")
LOAD = np.full(48, 0.5)
PV = np.tile([0] * 10 + [3.0] * 4 + [0] * 10, 2)
TAKEN, FED = (LOAD - PV).clip(0), (PV - LOAD).clip(0)
WITHOUT = 20 * 0.3 - 20 * 0.1
WITH = WITHOUT - (4 + 4) / 1.05 * 0.3 + (4 + 4) / 0.95 * 0.1
"""A battery of 4 kWh fills at each noon, and is empty by midnight."""
PLAIN = {"buy": 0.3, "sell": 0.1, "overrides": {"homes.0.battery.efficiency": 0.95}}


def size(columns, times=TIMES, sizes=(0, 4), **options):
    pd.DataFrame({"time": times, **columns}).to_csv("meter.csv", index=False)
    return flexcell.size("meter.csv", sizes, 500, **PLAIN | options)


@pytest.mark.parametrize(
    ("columns", "reading"),
    [
        ({"Import kWh": TAKEN, "Export kWh": FED}, {}),
        ({"Einspeisung (kWh)": FED, "Netzbezug (kWh)": TAKEN, "Eigenverbrauch (kWh)": LOAD}, {}),
        ({"consumption_kw": LOAD, "solar_kw": PV, "feed_in_kw": FED}, {}),
        ({"1.8.0 [Wh]": 1000 * TAKEN, "2.8.0 [Wh]": -1000 * FED}, {}),
        ({"power kW": LOAD - PV}, {}),
        ({"power kW": PV - LOAD}, {"negative": True}),
        (
            {"a": TAKEN / 4, "b": FED, "c": TAKEN * 0.75},
            {"import": ["a", "c"], "export": "b", "unit": "kW"},
        ),
    ],
)
def test_each_form_of_an_export_gives_the_bills_worked_out_by_hand(columns, reading):
    assert size(columns, reading=reading).cost.tolist() == pytest.approx([WITHOUT, WITH])


def test_the_battery_has_typical_losses_unless_it_is_given_others():
    columns = {"Import kWh": TAKEN, "Export kWh": FED}
    typical, plain = size(columns, overrides=None), size(columns)
    assert "the typical losses of measured systems" in typical.attrs["facts"][-1]
    assert "an efficiency of 95 %" in plain.attrs["facts"][-1]
    assert WITH < typical.cost[1] < WITHOUT == pytest.approx(typical.cost[0])


def test_a_column_of_labels_parts_import_from_export():
    labels = ["Offtake Day", "Injection Day"] * 24 + ["Offtake Night", "Injection Night"] * 24
    table = size({"Register": labels, "kWh": np.ravel([TAKEN, FED], "F")}, TIMES.repeat(2))
    assert table.cost.tolist() == pytest.approx([WITHOUT, WITH])
    assert table.attrs["facts"][1].startswith('Export: 20.0 kWh, from "Register=Injection*"')


def test_the_feed_in_may_have_a_file_of_its_own_and_the_shared_period_counts():
    pd.DataFrame({"time": TIMES[24:], "kWh": FED[24:]}).to_csv("fed.csv", index=False)
    table = size({"kWh": TAKEN}, reading={"export": "file=fed.csv"})
    assert table.cost.tolist() == pytest.approx([WITHOUT / 2, WITH / 2])
    assert "Left out: 1d at the ends, where values lack." in table.attrs["facts"]


def test_the_folders_scenario_gives_the_same_bill(cli, run):
    pd.DataFrame({"time": TIMES, "x": TAKEN, "y": FED}).to_csv("my meter.csv", index=False)
    words = ["--import=x", "--export=y", "--unit=kWh", "--timezone=Europe/Rome", "--sell=0.1"]
    words += ["--buy={00:00: 0.2, 18:00: 0.4}", "--battery-kwh=4", "--cost-per-kwh=500"]
    assert 'Import: 20.0 kWh, from "x"' in cli("size", "my meter.csv", *words, "--out=out").stdout
    keys = {"homes.0.battery": {"capacity_kwh": 4, "power_kw": 2, "losses": "typical"}}
    result = run("out/scenario.yaml", overrides=keys, report=False)
    assert (result.summary["steps"], str(result.total.time[0])[:16]) == (48, "2025-05-31 22:00")
    assert pd.read_parquet("out/sizes.parquet").cost[0] == pytest.approx(result.kpis["cost"])


def test_without_feed_in_there_is_nothing_to_store_until_pv_is_planned():
    alone = size({"use kWh": LOAD})
    assert alone.saving_per_year.tolist() == [0, 0]
    assert "nothing to store" in alone.attrs["warnings"][0]
    planned = size({"use kWh": LOAD}, pv_kwp=8, weather="potsdam", reading={"timezone": "CET"})
    assert planned.saving_per_year[1] > 100
    assert not re.search("nothing to store|never charge", "".join(planned.attrs["warnings"]))


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"a kW": TAKEN, "b kW": FED}, {}, "not clear which is drawn"),
        ({"import 1 kW": TAKEN, "import 2 kW": TAKEN, "export kW": FED}, {}, "Repeat an option"),
        ({"pv kW": PV}, {}, "also depends on what the home draws"),
        ({"kW": PV}, {}, "no power at night"),
        ({"kW": PV - LOAD}, {}, "not positive at night"),
        ({"import": TAKEN, "export": FED}, {}, r'Add reading\["unit"\]'),
        ({"kW": LOAD}, {"sell": None}, "Add sell, as in"),
        ({"kW": LOAD}, {"pv_kwp": 5}, "needs the site's weather"),
        ({"kW": LOAD}, {"reading": {"import": "kW", "pv": "kW"}}, r'"import"\] with reading\["pv"'),
        ({"kW": LOAD}, {"reading": {"units": "kW"}}, 'Did you mean "unit"'),
        ({"kW": np.where(PV, np.nan, LOAD)}, {}, r"^meter\.csv:\d+: .* Set reading..gaps.. to"),
    ],
)
def test_what_is_unclear_is_refused_with_a_remedy(columns, options, message):
    with pytest.raises(flexcell.InputError, match=message):
        size(columns, **options)


@pytest.mark.shared
def test_a_real_export_is_read_whole():
    path, reading = SHARED / "exports" / "fluvius.csv", {"timezone": "Europe/Brussels"}
    table = flexcell.size(path, [0, 5], 500, buy=0.3, sell=0.05, reading=reading)
    assert table.attrs["facts"][0].startswith("Import: 134.4 kWh")
    assert table.attrs["days"] == pytest.approx(580 / 96)
    assert table.cost[1] < table.cost[0]
