import numpy as np
import pandas as pd
import pytest

import flexcell
from flexcell.errors import InputError
from flexcell.sizing.fading import HEALTHS, delivered_kwh
from flexcell.sizing.runs import SizeRuns
from tests.builders import scenario

OWNERS = {"plant": {"a": 0.5, "b": 0.3}}


def community(strategy="self_consumption", plant_kwh=5, peak_kw=9, **rule):
    homes = [
        {"name": name, "load": {"profile": "h0", "annual_kwh": kwh, "noise_kw": 0.1}}
        for name, kwh in (("a", 3000), ("b", 6000), ("c", 4000))
    ]
    own = {"pv": {"profile": "bell", "peak_kw": 2}, "battery": {"capacity_kwh": 3, "power_kw": 2}}
    homes[1] |= own
    plant = {"name": "plant", "pv": {"profile": "bell", "peak_kw": peak_kw}}
    plant |= (
        {"battery": {"capacity_kwh": plant_kwh, "power_kw": plant_kwh / 2}} if plant_kwh else {}
    )
    keys = {"tariff": {"buy": 0.3, "sell": 0.08}, "control": {"strategy": strategy}}
    return scenario(*homes, plant, duration="4d", community={"price": 0.2} | rule, **keys)


def kpis(study):
    with flexcell.Simulation(study) as simulation:
        return simulation.run().kpis


def test_only_the_owned_battery_is_sized_and_each_owner_saves_what_its_bill_falls_by(tmp_path):
    table = flexcell.size(community(owners=OWNERS), [10], 400, fixed_cost=1000, out=tmp_path / "o")
    without, new = (kpis(community(plant_kwh=kwh, owners=OWNERS)) for kwh in (0, 10))
    assert (table.cost[0], table.investment[0]) == pytest.approx((new["cost"], 5000))
    assert np.isnan(table.backup_h[0])
    owners = (
        pd.read_parquet(tmp_path / "o/owners.parquet").fillna({"owner": "c"}).set_index("owner")
    )
    assert dict(owners.investment) == pytest.approx({"a": 2500, "b": 1500, "plant": 1000, "c": 0})
    saved = {n: (without["bills"][n] - new["bills"][n]) * 365 / 4 for n in owners.index}
    assert dict(owners.saving_per_year) == pytest.approx(saved)
    assert owners.saving_per_year.sum() == pytest.approx(table.saving_per_year[0])
    assert owners.payback_years["a"] == pytest.approx(2500 / saved["a"])
    assert "the other members" in (tmp_path / "o/report.html").read_text()


def test_only_gives_a_home_a_battery_and_a_star_sizes_every_one():
    table = flexcell.size(community(plant_kwh=0), [10], 400, only="pl*")
    assert table.cost[0] == pytest.approx(kpis(community(plant_kwh=10))["cost"])
    assert flexcell.size(community(owners=OWNERS), [10], 400, only="*").investment[0] == 8000
    assert flexcell.size(community(), [10], 400).investment[0] == 8000
    with pytest.raises(InputError, match=r'"plnt" fits no home. Did you mean "plant"'):
        flexcell.size(community(), [10], 400, only="plnt")


def test_only_works_without_a_community():
    study = community() | {"community": None}
    table = flexcell.size(study, [3, 6], 400, only="b")
    assert (table.cost[0], table.investment[0]) == pytest.approx((kpis(study)["cost"], 1200))
    assert "owners" not in table.attrs


def test_the_assets_pv_is_sized_with_its_battery_and_no_members():
    keys = {"pv_kwp": [6], "pv_cost_per_kwp": 1000, "pv_fade_pct": 0, "fade_pct": 0}
    table = flexcell.size(community(owners=OWNERS), [4], 400, **keys)
    expected = kpis(community(plant_kwh=4, peak_kw=6, owners=OWNERS))["cost"]
    assert (table.cost[0], table.investment[0]) == pytest.approx((expected, 7600))
    assert sum(row["investment"] for row in table.attrs["owners"]) == pytest.approx(7600)


def test_under_market_each_size_is_run_once_and_its_fading_is_estimated(monkeypatch):
    runs, call = [], SizeRuns.__call__
    monkeypatch.setattr(SizeRuns, "__call__", lambda *own: runs.append(1) or call(*own))
    terms = {"fade_pct": 30, "life_years": 2, "workers": 1}
    table = flexcell.size(community("market", owners=OWNERS), [0, 10, 20], 400, **terms)
    assert len(runs) == 3
    faded = community("market", 7, owners=OWNERS)
    faded["homes"][3]["battery"]["power_kw"] = 5
    saving = (table.cost[0] - kpis(faded)["cost"]) * 365 / 4
    assert table.saving_in_last_year[1] == pytest.approx(saving, rel=0.1)


def test_a_market_without_any_store_has_the_bill_of_its_plain_run():
    study = community("market", owners=OWNERS)
    del study["homes"][1]["battery"]
    table = flexcell.size(study, [0, 5], 400)
    del study["homes"][3]["battery"]
    assert table.cost[0] == pytest.approx(kpis(study)["cost"])


def test_a_faded_battery_delivers_each_cycle_as_far_as_it_holds_it():
    given_kwh = delivered_kwh(np.array([2, 6, 12, 12, 7, 2, 5, 2.0]), 12, 2)
    usable_kwh = (HEALTHS * 12 - 2).clip(0)
    assert given_kwh == pytest.approx(usable_kwh + np.minimum(usable_kwh, 3))


def test_it_says_which_shares_are_the_best():
    study = community(owners=OWNERS, allocation="static", shares="best")
    facts = " ".join(flexcell.size(study, [5], 400, fade_pct=0).attrs["facts"])
    assert f"At 5 kWh they are a {100 * kpis(study)['shares']['a']:.1f} %" in facts
