"""Nothing that a user gives is overridden silently, and a headline's parts add up."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

import flexcell
from flexcell.cli import display
from flexcell.report import answer
from flexcell.report.shown import Shown
from flexcell.report.systems import systems_of
from flexcell.scenario import load_scenario
from flexcell.strategies import load_variants
from flexcell.sweep import Outcome
from flexcell.sweep.variants import variants_of
from tests.builders import feeder, home, scenario
from tests.hubs import hubs

SHORT = scenario(duration="4h", start="2025-06-01 10:00", tariff={"buy": 0.3})


@pytest.fixture
def export():
    times = pd.date_range("2025-06-01", periods=24, freq="h")
    Path("meter.csv").write_text("time,import (kW)\n" + "".join(f"{t},1\n" for t in times))
    keys = {"buy": 0.3, "sell": 0.1, "reading": {"timezone": "Europe/Berlin"}, "fade_pct": 0}
    return lambda **more: flexcell.size("meter.csv", 5, 500, **keys | more)


def test_planned_pv_is_told_as_it_is_simulated(export):
    both = export(pv_kwp=8, weather="potsdam", overrides={"homes.0.pv.kwp": 3})
    plain = export(pv_kwp=3, weather="potsdam")
    assert both.equals(plain)
    for table in (both, plain):
        assert "Planned PV: 3 kWp, in the weather of potsdam." in table.attrs["facts"]
    assert set(both.attrs["warnings"]) - set(plain.attrs["warnings"]) == {
        'pv_kwp as homes.0.pv.kwp has no effect: overrides["homes.0.pv.kwp"] takes its place.'
    }
    other = export(pv_kwp=3, weather="potsdam", overrides={"weather.reference": "essen"})
    assert "Planned PV: 3 kWp, in the weather of essen." in other.attrs["facts"]


def test_an_export_says_which_reading_is_overridden(export):
    attrs = export(overrides={"homes.0.load.timezone": "Europe/Paris"}).attrs
    assert "Overridden after the file was read so: homes.0.load.timezone." in attrs["facts"]
    assert any(text.startswith('reading["timezone"] as homes.0') for text in attrs["warnings"])


@pytest.mark.parametrize(
    ("keys", "overrides", "part"),
    [
        ({"buy": 0.2}, {"tariff.buy": 0.4}, "buy as tariff.buy has no effect"),
        ({"buy": 0.2}, {}, "buy takes the place of the scenario's tariff.buy."),
        ({"sell": 0.2}, {"homes.0.tariff.buy": 0.4}, "sell has no effect on those with their own"),
        ({}, {"homes.0.battery.capacity_kwh": 7}, "sets no size: battery_kwh does."),
        ({}, {"homes.0.battery.power_kw": 7}, "is scaled with each size"),
        ({"kw_per_kwh": 1}, {"homes.0.battery.power_kw": 7}, "no effect: kw_per_kwh takes its"),
    ],
)
def test_size_says_what_it_overrides(keys, overrides, part):
    attrs = flexcell.size(SHORT, 5, 500, overrides=overrides, fade_pct=0, **keys).attrs
    assert part in " ".join(attrs["facts"] + attrs["warnings"])


def test_size_says_that_a_hub_has_nothing_to_size():
    with pytest.raises(flexcell.InputError, match="has no homes or cells, and only their batt"):
        flexcell.size(hubs(), 5, 500)


def test_a_later_key_says_that_it_undoes_an_earlier_one():
    def warnings(overrides):
        return load_scenario(SHORT, overrides)[1].warnings

    inner, outer = {"tariff.sell": 0.1}, {"tariff": {"buy": 0.2}}
    assert warnings(inner | outer) == [
        "--set tariff.sell has no effect: --set tariff takes its place."
    ]
    assert warnings(outer | inner) == []
    assert len(warnings(outer | {"tariff.buy": 0.5})) == 1


def test_a_comparison_warns_of_a_key_that_none_of_its_runs_keeps():
    def warnings(entries, **control):
        overrides = {f"control.{key}": value for key, value in control.items()}
        variants = load_variants(SHORT, entries, overrides, "inprocess")
        return [len(document.warnings) for _, document in variants.values()]

    assert warnings("none,local", strategy="price") == [1, 1]
    assert warnings("local:perfect", forecast="average") == [1]
    assert warnings("local,local:perfect", forecast="average") == [0, 0]


def test_capacity_warns_of_a_share_but_counts_from_the_seed():
    overrides = {"homes.0.pv.share": 0.5, "seed": 7}
    table = flexcell.capacity(SHORT | {"grid": feeder()}, "pv", draws=1, overrides=overrides)
    assert [text for text in table.attrs["warnings"] if "overrides" in text] == [
        'overrides["homes.0.pv.share"] has no effect: the search sets that share.'
    ]
    assert table.seed.tolist() == [7]


def test_a_sweep_warns_of_a_key_that_it_varies(monkeypatch):
    monkeypatch.setattr(
        "flexcell.study.Study.run",  # Here, as a worker takes seconds to start.
        lambda study: study.answers.update({task: study._work(task) for task in study._tasks}),
    )
    table = flexcell.sweep(SHORT, {"tariff.buy": [0.1]}, overrides={"tariff.buy": 0.2})
    assert 'overrides["tariff.buy"] has no effect: vary["tariff.buy"] takes' in table.warnings[0]


def test_a_sweeps_warnings_name_their_variants(capsys):
    outcomes = [Outcome("finished", warnings=texts) for texts in (["A."], ["A.", "B."])]
    display.swept(Path(), dict(zip(variants_of(["seed=4,5"]), outcomes, strict=True)))
    assert capsys.readouterr().err == "Warning: All variants: A.\nWarning: Variant 2 (seed=5): B.\n"


def test_a_flag_or_key_that_is_given_twice_is_pointed_out(cli):
    Path("a.yaml").write_text(json.dumps(SHORT))
    checked = cli("check", "--set=step=2h", "--set=step=4h")
    assert "1 steps of 4h" in checked.stdout
    assert "Warning: --set step is given again. Only the last counts." in checked.stderr
    assert (
        "Warning: --device is given 2 times." in cli("capacity", "--device=a", "--device=b").stderr
    )


def cents(text):
    return round(100 * float(re.search(r"-?[\d,]+\.\d\d", str(text))[0].replace(",", "")))


@pytest.mark.parametrize("buy", [0.3011, 0.3127, 0.3343, 0.3559])
def test_a_headlines_parts_add_up_as_they_are_printed(run, buy):
    tariff = {"buy": buy, "sell": 0.0713, "demand_charge_per_kw": 0.77, "wear_per_kwh": 0.011}
    flat = home(name="flat", pv=None, battery=None)
    result = run(scenario(home(), flat, tariff=tariff, community={}))
    kpis, (without, *_, with_batteries) = result.kpis, answer.table({"": result}).rows.values()
    saved = answer.sentence({"": result}).partition("the cost by")[2]
    assert abs(cents(without[3]) - cents(with_batteries[3])) == cents(saved)
    (community,) = systems_of(Shown(result, ""))
    (neither, shared, *_), (_, both, *_) = community.figures().rows.values()
    amounts = re.findall(r"[\d,]+\.\d\d", community.sentence())
    start, by_sharing, by_control, by_both = map(cents, amounts)
    assert start == cents(neither)
    assert by_sharing == cents(neither) - cents(shared) != 0
    assert by_control == abs(cents(shared) - cents(both))
    assert by_both == abs(cents(neither) - cents(both))
    parts = [kpis[name] for name in kpis if name.endswith("_cost")]
    assert sum(parts) == pytest.approx(kpis["cost"]) == sum(kpis["bills"].values())
    used_kwh = kpis["load_kwh"] + kpis["export_kwh"] + result.homes.battery_kw.sum()
    assert kpis["import_kwh"] + kpis["pv_kwh"] == pytest.approx(used_kwh)


def test_a_sizes_saving_payback_and_value_follow_from_each_other():
    terms = {"fixed_cost": 100, "life_years": 10, "interest_pct": 0, "fade_pct": 0}
    study = scenario(home(count=2), tariff={"buy": 0.3})
    without, sized = flexcell.size(study, [0, 4], 50, **terms).itertuples()
    assert sized.investment == 2 * (100 + 4 * 50)
    assert sized.saving_per_year == pytest.approx(365 * (without.cost - sized.cost))
    assert sized.payback_years * sized.saving_per_year == pytest.approx(sized.investment)
    assert sized.npv == pytest.approx(10 * sized.saving_per_year - sized.investment)
