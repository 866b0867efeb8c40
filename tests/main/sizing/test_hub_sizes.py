import shutil
from pathlib import Path

import jsonschema
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import flexcell
from benchmarks.hub_oemof import least_yearly_cost
from benchmarks.hub_sizing import capacity, papers_hub, power
from flexcell.cli import app
from flexcell.errors import InputError
from flexcell.scenario import json_schema
from flexcell.sizing.hub_days import representative_days
from tests.builders import file_source
from tests.hubs import BOILER, TANK, campus, heat, hubs, random_hub

needs_cbc = pytest.mark.skipif(not shutil.which("cbc"), reason="CBC is not installed")
OPEN_BOILER = BOILER | {"max_kw": power(500, 90)}
OPEN_TANK = TANK | {"capacity_kwh": capacity(2000, 2), "efficiency": 1}
ANNUITY = 0.03 / (1 - 1.03**-15)


def sizes(table):
    return dict(zip(table.device, table["size"], strict=True))


def peaky(**keys):
    """A mean of 40 kW, and 120 kWh above it."""
    return heat([30] * 12 + [70] * 4, converters=[OPEN_BOILER], storages=[OPEN_TANK], **keys)


def test_a_boiler_meets_the_peak_however_dear_it_is():
    table = flexcell.size(heat([20, 75, 40], converters=[BOILER | {"max_kw": power(500, 1e6)}]))
    assert table[["hub", "device", "size"]].to_numpy().tolist() == [["campus", "boiler", 75]]
    assert table.attrs["yearly_cost"] == pytest.approx(75e6 * ANNUITY + 45 * 8760 / 0.9 * 0.35)


def test_a_cheap_tank_takes_the_peak_and_a_plain_run_repeats_the_answer(run):
    table = flexcell.size(peaky(), out="out", life_years=10, interest_pct=0)
    assert sizes(table) == {"boiler": 40, "tank": 120}
    assert table.yearly_cost.tolist() == pytest.approx([360, 24])
    pd.testing.assert_frame_equal(pd.read_parquet("out/hub_sizes.parquet"), table)
    kpis = run("out/scenario.yaml").kpis
    assert kpis["unmet_kwh"] == 0
    assert kpis["hub_cost"] * 8760 / 16 == pytest.approx(table.attrs["yearly_operation"])
    with pytest.raises(InputError, match="already holds a study"):
        flexcell.size(peaky(), out="out")


@needs_cbc
def test_the_papers_hub_costs_what_oemof_finds():
    study = papers_hub()
    cost = flexcell.size(study).attrs["yearly_cost"]
    assert cost == pytest.approx(least_yearly_cost(study), rel=2e-3)


@needs_cbc
@pytest.mark.parametrize("seed", range(3))
def test_random_hubs_cost_what_oemof_finds(seed):
    rng = np.random.default_rng(seed)
    hub = random_hub(rng)
    hub["pv"] |= {"peak_kw": power(200, rng.uniform(5e3, 4e4))}
    hub["supply"]["electricity"]["max_kw"] = power(300, rng.uniform(500, 5000))
    for converter in hub["converters"]:
        converter |= {"max_kw": power(200, rng.uniform(500, 5000)), "min_kw": 0}
    store = hub["storages"][seed % 2]
    store |= {"capacity_kwh": capacity(500, rng.uniform(50, 500)), "power_kw": power(90, 300)}
    del store["initial_kwh"]
    study = hubs(hub, duration="2d", control={"forecast": "perfect"})
    found = flexcell.size(study).attrs
    assert found["unmet_kwh"] == 0
    assert found["yearly_cost"] == pytest.approx(least_yearly_cost(study), rel=2e-3)


@pytest.mark.parametrize(("dispatch", "days", "min_kw"), [("rolling", 4, 0), ("day_ahead", 40, 5)])
def test_a_store_carries_heat_from_one_season_to_the_next(dispatch, days, min_kw):
    """Gas is cheap in the first half, so the tank takes all heat of the second."""
    half = 4 * days // 2
    middle = pd.Timestamp("2025-01-15") + pd.Timedelta(days=days // 2)
    hub = campus(
        demand={"heat": {"constant_kw": 10}},
        supply={"gas": {"buy": {"seasons": {"01-01": 0.1, f"{middle:%m-%d}": 0.5}}}},
        converters=[OPEN_BOILER | {"min_kw": min_kw}],
        storages=[OPEN_TANK | {"capacity_kwh": capacity(1e4, 1)}],
        dispatch=dispatch,
    )
    table = flexcell.size(hubs(hub, step="6h", duration=f"{days}d"))
    assert sizes(table) == pytest.approx({"boiler": 20, "tank": 60 * half}, rel=0.02)
    assert table.attrs["yearly_operation"] == pytest.approx(10 * 8760 / 0.9 * 0.1, rel=2e-3)
    assert bool(table.attrs["representative_days"]) == bool(min_kw)


def test_sizes_grow_until_a_run_without_foresight_meets_the_demand():
    table = flexcell.size(peaky() | {"control": {"forecast": "persistence"}})
    assert table.attrs["unmet_kwh"] == 0
    assert table.attrs["reinforced"] == ["boiler"]
    assert 40 < sizes(table)["boiler"] <= 70


def test_an_islands_battery_grows_by_what_its_real_losses_take():
    battery = {"name": "battery", "carrier": "electricity", "losses": "typical", "power_kw": 5}
    hub = {"name": "hut", "demand": {"electricity": {"constant_kw": 0.2}}}
    hub |= {"pv": {"profile": "bell", "peak_kw": 9}}
    hub |= {"storages": [battery | {"capacity_kwh": capacity(100, 300)}]}
    found = flexcell.size(hubs(hub, duration="2d")).attrs
    assert (found["unmet_kwh"], found["reinforced"]) == (0, ["battery"])


def test_a_run_that_lives_off_a_stores_first_charge_warns():
    study = heat([70, 70, *[30] * 12, 70, 70], storages=[OPEN_TANK])
    study["hubs"][0]["converters"] = [BOILER | {"max_kw": 45}]
    table = flexcell.size(study | {"control": {"forecast": "persistence"}})
    assert any('"tank" of "campus" ends the run with' in text for text in table.attrs["warnings"])


def test_an_answer_whose_run_falls_short_says_so():
    study = peaky() | {"control": {"forecast": "persistence"}}
    flexcell.size(study, overrides={"hubs.0.converters.0.max_kw.up_to": 45}, out="out")
    page = Path("out/report.html").read_text()
    assert "No sizes were found whose run meets all demand" in page
    assert "For the least cost" not in page


def test_a_reserve_comes_on_top_and_losses_count_in_the_run():
    study = peaky()
    study["hubs"][0]["storages"] = [OPEN_TANK | {"reserve_kwh": 30}]
    assert sizes(flexcell.size(study)) == {"boiler": 40, "tank": 150}
    battery = {"name": "battery", "carrier": "electricity", "losses": "typical", "reserve_kwh": 5}
    battery |= {"capacity_kwh": capacity(500, 100), "power_kw": power(100, 100)}
    hub = campus(storages=[battery])
    hub["supply"]["electricity"] = {"buy": {"00:00": 0.2, "12:00": 0.8}}
    found = flexcell.size(hubs(hub)).attrs
    assert found["yearly_operation"] == pytest.approx(found["planned_operation"], rel=0.02)
    assert found["yearly_cost"] < 8760 * (50 * 0.5 + 100 * 0.35)


def test_representative_days_keep_each_peak_and_stand_for_their_like():
    rng = np.random.default_rng(0)
    kinds = rng.integers(5, size=200)
    demand_kw = rng.uniform(0, 50, (2, 5, 24))[:, kinds].reshape(2, -1)
    demand_kw[0, 1000] = demand_kw[1, 77] = 51
    days = representative_days(demand_kw, np.ones((1, 4800)), 24)
    np.testing.assert_array_equal(demand_kw[:, days.steps[days.order].ravel()], demand_kw)
    assert len(days.steps) == 7


def test_the_manuals_example_answers_in_the_terminal_and_in_a_report():
    manual = (Path(__file__).parents[3] / "docs" / "hubs.md").read_text()
    Path("hub.yaml").write_text(manual.split("```yaml")[2].partition("```")[0])
    words = ["size", "hub.yaml", "--set", "duration=2d", "--out", "out"]
    done = CliRunner().invoke(app, words)
    assert done.exit_code == 0, done.output
    assert "For the least cost" in done.output
    assert "scaled up from 2 days" in done.output
    page = Path("out/report.html").read_text()
    assert CliRunner().invoke(app, ["report", "out"]).exit_code == 0
    assert Path("out/report.html").read_text() == page


@pytest.mark.parametrize(
    ("size", "keys", "message"),
    [
        (power(50, 1), {}, r"demand.heat cannot be met.* 25 kWh are short.*01:00.* 25 kW"),
        ({"up_to": 90}, {}, 'max_kw needs the key "cost_per_kw"'),
        (capacity(90, 1), {}, 'has no key "cost_per_kwh". Did you mean "cost_per_kw"'),
        (power(90, 1), {"fade_pct": 2}, "fade_pct: has no use"),
        (power(90, 1), {"life_years": 0}, "life_years: is 0"),
        (power(90, 1), {"overrides": {"warmup": "1h"}}, "warmup has no use in sizing"),
        (90, {}, "battery_kwh: is missing.* up_to"),
        (90, {"battery_kwh": [5]}, "cost_per_kwh: is missing"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(size, keys, message):
    with pytest.raises(InputError, match=message):
        flexcell.size(heat([20, 75], converters=[BOILER | {"max_kw": size}]), out="out", **keys)
    assert not Path("out").exists()


def test_a_plain_run_names_the_command_that_chooses_the_sizes():
    study = peaky(pv=file_source([1] * 16, "pv.csv") | {"peak_kw": power(9, 1)})
    jsonschema.validate(study, json_schema())
    with pytest.raises(InputError) as raised:
        flexcell.run(study)
    assert ['"flexcell size"' in line for line in raised.value.lines] == [True] * 3
