"""PV, battery and tariff together."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import flexcell
from tests.builders import ROOT, home, scenario

TARIFFS = {
    "flat": {"buy": 0.3, "sell": 0.08, "standing_charge_per_day": 0.4},
    "night": {"buy": {"00:00": 0.1, "06:00": 0.4}, "sell": 0.02, "demand_charge_per_kw": 3},
}
PV = {"pv_kwp": [0, 6], "pv_cost_per_kwp": 1000}


def unlike(pv_kwp=3, size_kwh=8, tariff=None, **keys):
    """Two roof planes on one inverter, PV with noise, and a home that has none."""
    battery = {"capacity_kwh": size_kwh, "power_kw": size_kwh / 2}
    planes = [{"kwp": pv_kwp * n / 3, "azimuth_deg": 90 * (2 * n - 1)} for n in (1, 2)]
    house = home(
        count=2,
        load={"profile": "household", "annual_kwh": {"between": [2500, 6000]}},
        pv=planes,
        inverter_kw=3,
        feed_in_limit_kw=2,
        battery=battery | {"losses": "typical", "reserve_kwh": min(size_kwh, 1)},
        car={"power_kw": 11, "annual_kwh": 4000, "share": 0.5},
    )
    bell = {"profile": "bell", "peak_kw": pv_kwp, "noise_kw": 0.2 * bool(pv_kwp)}
    own = home(name="own", pv=bell, battery=battery, tariff={"buy": {"00:00": 0.5, "12:00": 0.1}})
    keys = {"start": "2025-06-02", "step": "1h", "duration": "2d", **keys}
    keys |= {"tariff": tariff or {"buy": 0.33}, "weather": {"reference": "potsdam"}}
    return scenario(house, own, home(name="flat", pv=None, battery=None), **keys)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"control": {"strategy": "price", "grid_charging": True}},
        {"control": {"strategy": "coordinated"}, "duration": "1d"},
        {"community": {"sharing": "mid_market"}, "duration": "1d"},
    ],
    ids=["self_consumption", "price", "coordinated", "community"],
)
def test_each_row_equals_a_plain_run_and_saves_against_todays_tariff_alone(keys):
    table = flexcell.size(unlike(**keys), [0, 4], 500, tariffs=TARIFFS, workers=1, **PV)
    assert table.investment.tolist() == [0, 6000, 18_000, 24_000] * 2
    names = ["cost", "import_kwh", "export_kwh", "self_sufficiency_pct"]
    for _, row in table.iterrows():
        study = unlike(row.pv_kwp, row.battery_kwh, TARIFFS[row.tariff], **keys)
        kpis = flexcell.Simulation(study).run().kpis
        assert row[names].tolist() == pytest.approx([kpis[name] for name in names], rel=1e-9)
    today, days = flexcell.Simulation(unlike(0, 0, **keys)).run().kpis, table.attrs["days"]
    assert table.saving_per_year[2] == pytest.approx((today["cost"] - table.cost[2]) * 365 / days)


def day(pv_kwp=1.0, size_kwh=1.0, power_kw=0.5, use=1.0, **keys):
    battery = {"capacity_kwh": size_kwh, "power_kw": power_kw}
    pv, load = {"profile": "bell", "peak_kw": pv_kwp}, {"constant_kw": 0.6 * use}
    return scenario(home(load=load, pv=pv, battery=battery), step="1h", **keys)


@pytest.mark.parametrize("strategy", ["self_consumption", "price"])
def test_the_value_and_its_cases_are_those_of_a_run_for_each_year(strategy):
    tariff = {"buy": {"00:00": 0.1, "03:00": 0.4}, "sell": 0.08, "sell_fixed_years": 3}
    keys = {"tariff": tariff, "control": {"strategy": strategy}}
    keys["control"] |= {"grid_charging": True} if strategy == "price" else {}
    terms = {"life_years": 4, "pv_life_years": 6, "fade_pct": 5, "pv_fade_pct": 2}
    terms |= {"price_growth_pct": 5, "pv_fixed_cost": 300, "pv_upkeep_pct": 2}
    table = flexcell.size(day(**keys), 4, 100, pv_kwp=4, pv_cost_per_kwp=200, **terms)

    def value(prices=1.0, use=1.0):
        total = -1500
        for year in range(6):
            size_kwh = 4 * 0.95**year * (year < 4)
            without, own = (
                flexcell.Simulation(day(*sizes, 2, use, **keys)).run().kpis
                for sizes in ((0, 0), (4 * 0.98**year, size_kwh))
            )
            saving = 365 * prices * (without["import_cost"] - own["import_cost"]) * 1.05**year
            saving -= 365 * own["export_cost"] * 1.05 ** max(year - 2, 0)
            total += (saving - 22 * 1.05**year) / 1.03 ** (year + 1)
        return total

    close = 0.03 if strategy == "price" else 0.005  # Its gain is interpolated from one size.
    assert table.npv[0] == pytest.approx(value(), rel=close)
    for case in table.attrs["offer"]["cases"][1:3]:
        assert case["offered_npv"] == pytest.approx(value(case["prices"], case["use"]), rel=close)
    assert "sell_fixed_years" not in "".join(table.attrs["warnings"])


def test_the_first_tariff_is_todays_unless_another_is_given():
    first = flexcell.size(day(), [0, 5], 500, tariffs=TARIFFS)
    assert (first.npv[0], first.tariff[0]) == (0, "flat")
    assert 'taken to be "flat"' in first.attrs["facts"][0]
    given = flexcell.size(day(), [0, 5], 500, tariffs=TARIFFS, buy=0.3, sell=0.08)
    assert given.saving_per_year[0] == pytest.approx(-0.4 * 365)
    assert "has no standing charge" in given.attrs["alerts"][0]


def export(days=365):
    lines = (ROOT / "scenarios/meter_year.csv").read_text().splitlines()
    Path("meter.csv").write_text("\n".join(lines[: 1 + 24 * days]))
    return ["size", "meter.csv", "--timezone=Europe/Berlin", "--cost-per-kwh=300", "--out=out"]


def test_five_months_give_an_offer_with_a_range_whose_scenario_gives_its_row(cli):
    Path("tariffs.yaml").write_text(json.dumps(TARIFFS))
    words = ["--tariffs=tariffs.yaml", "--battery-kwh=6", "--reserve-kwh=1", "--kw-per-kwh=0.7"]
    words += ["--pv-kwp=5", "--pv-cost-per-kwp=500", "--weather=potsdam", "--inverter-kw=3"]
    words += ["--roof=30,east", "--roof=40,250,2", "--feed-in-limit-kw=5", "--car-kwh=2000"]
    outcome = cli(*export(150), *words, "--car-charging=surplus", "--heat-pump-kwh=3000")
    assert "nine times in ten" in outcome.stdout
    assert outcome.stderr.count("lower bounds") == 1
    best = max(pd.read_parquet("out/sizes.parquet").itertuples(), key=lambda row: row.npv)
    assert best.saving_low < best.saving_per_year < best.saving_high
    Path("out").rename("moved")
    kpis = flexcell.Simulation("moved/scenario.yaml", tables=False).run().kpis
    assert kpis["cost"] == pytest.approx(best.cost, rel=1e-9)
    assert kpis["heat_pump_kwh"] == pytest.approx(3000, rel=0.02)
    months = pd.DataFrame(pd.read_parquet("moved/sizes.parquet").attrs["offer"]["months"])
    assert months.is_estimated.tolist() == [False] * 5 + [True] * 7
    assert months.cost.sum() == pytest.approx(best.cost)
    assert "Self-sufficiency" not in outcome.stdout + Path("moved/report.html").read_text()


def test_an_offer_states_the_levy_and_the_vat():
    study = scenario(tariff={"buy": 0.2, "levy_per_kwh": 0.03, "vat_pct": 19})
    (_, text), *_ = flexcell.size(study, [5], 300).attrs["offer"]["assumptions"]
    assert "Levies on top: 0.03 EUR per kWh. VAT of 19 %" in text


def test_too_little_data_gets_no_offer(cli):
    words = [*export(20), "--battery-kwh=5", "--buy=0.3", "--sell=0.1"]
    assert "at least three months" in cli(*words, "--customer=the mill").stderr
    assert not Path("out").exists()
    assert cli(*words).stdout.startswith("There is too little data")
    assert "best size" not in Path("out/report.html").read_text()


@pytest.mark.browser
def test_a_crowded_offer_prints_on_two_pages_and_fits_a_phone():
    hourly = {f"{hour:02}:00": 0.2 + hour / 100 for hour in range(24)}
    tariffs = {f"tariff <{number}>": {"buy": hourly, "sell": number / 100} for number in range(7)}
    sizes, name = np.arange(10), "<b>The & Mill</b> " * 6
    terms = {"pv_kwp": sizes, "pv_cost_per_kwp": 900, "pv_life_years": 40, "customer": name}
    flexcell.size(day(), sizes, 100, tariffs=tariffs, out="out", **terms)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 375, "height": 800})
        page.goto(Path("out/report.html").absolute().as_uri())
        assert name.strip() in page.inner_text("header")
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pv_kwp": "0,6"}, "several sizes. Add their price"),
        ({"pv_cost_per_kwp": 900}, "needs the sizes to try"),
        ({"pv_fixed_cost": 900}, "is for PV that is bought"),
        (PV | {"life_years": 30}, "the PV lasts 25 years"),
        (PV | {"roof": "35"}, "is no roof plane"),
        (PV | {"roof": (180, 35)}, "a tilt from 0 to 90 first"),
        (PV | {"roof": ["35,south"]}, "needs the site's weather"),
        ({"inverter_kw": 5}, "is for planned PV"),
        ({"car_kwh": 2000, "car_charging": "surplu"}, 'Did you mean "surplus"'),
        ({"reserve_kwh": 5}, "leaves nothing of a battery of 5 kWh"),
        ({"tariffs": {"buy": 0.3}}, "a tariff without a name"),
        ({"tariffs": {"a": {"buy": 0.3, "sel": 0}}}, r'^tariffs: a has no key "sel"'),
        ({"tariffs": {"a": {"buy": 3, "currency": "SEK"}}}, "is in SEK"),
        ({"tariffs": {"today": {"buy": 0.5}}}, "differs from the tariff that the home has"),
    ],
)
def test_bad_options_are_refused_with_a_remedy(options, message):
    with pytest.raises(flexcell.InputError, match=message):
        flexcell.size(day(tariff={"buy": 0.3}), 5, 500, out="out", **options)
    assert not Path("out").exists()
