"""Emissions, and a carbon price that steers plans and stays out of the bills."""

from pathlib import Path

import numpy as np
import pytest

import flexcell
from flexcell.units import units_in
from tests.builders import file_source, inputs_of, refusal, scenario, street
from tests.invariants import assert_same_tables
from tests.sites import everything
from tests.test_docs import blocks

DIRTY_EVENINGS = np.tile([100.0] * 12 + [700.0] * 12, 3)


def intensity(values=DIRTY_EVENINGS, name="carbon.csv", **keys):
    return file_source(values, name) | {"unit": "g/kWh"} | keys


def shifting(carbon, **control):
    """A kW at all times, a battery without losses, and a price that never changes."""
    battery = {"capacity_kwh": 6, "power_kw": 3, "efficiency": 1}
    return scenario(
        {"name": "home", "load": {"constant_kw": 1}, "battery": battery},
        carbon=carbon,
        tariff={"buy": 0.3, "wear_per_kwh": 0.01},
        control={"strategy": "price", "grid_charging": True} | control,
    )


def test_import_counts_at_its_steps_intensity_and_export_is_kept_apart(run):
    pv = file_source([0] * 10 + [4] * 4 + [0] * 10, "pv.csv")
    battery = {"capacity_kwh": 3, "power_kw": 3, "efficiency": 1}
    roof = {"name": "roof", "load": {"constant_kw": 1}, "pv": pv, "battery": battery}
    flat = {"name": "flat", "load": {"constant_kw": 1}}
    kpis = run(scenario(roof, flat, carbon=intensity())).kpis
    assert kpis["co2_without_battery_kg"] == pytest.approx(20 * 0.1 + 20 * 0.7)
    assert kpis["co2_export_without_battery_kg"] == pytest.approx(4 * 0.1 + 4 * 0.7)
    assert kpis["co2_kg"] == pytest.approx(21 * 0.1 + 17 * 0.7)
    assert kpis["co2_export_kg"] == pytest.approx(2 * 0.1 + 4 * 0.7)


@pytest.mark.report
def test_sites_count_and_a_warm_up_does_not(run):
    result = run(everything(carbon=400, warmup="2h"))
    assert result.kpis["co2_kg"] == pytest.approx(0.4 * result.kpis["import_kwh"])
    assert result.carbon.co2_kg.sum() == pytest.approx(result.kpis["co2_kg"])
    assert "Fuels that a site burns" in (result.path / "report.html").read_text()


@pytest.mark.parametrize(
    ("header", "grams"),
    [
        ("Carbon Intensity gCO₂eq/kWh (direct)", 1),
        ("intensity (kg CO2e/MWh)", 1),
        ("co2_kg_per_kwh", 1000),
        ("MOER [lbs/MWh]", 0.45359237),
        ("tCO2/MWh", 1000),
    ],
)
def test_a_header_states_the_unit(header, grams):
    (unit,) = units_in(header)
    assert (unit.kind, unit.factor) == ("intensity", pytest.approx(grams))


def test_a_carbon_price_moves_import_and_is_in_no_bill(run):
    carbon = intensity()
    free, priced, low = (
        run(shifting(carbon, forecast="perfect", carbon_price_per_t=price), report=True)
        for price in (None, 80, 10)
    )
    assert free.kpis["co2_kg"] == low.kpis["co2_kg"] == pytest.approx(9.6)  # Wear costs more.
    assert priced.kpis["co2_kg"] == pytest.approx(9.6 - 6 * 0.6)
    assert priced.kpis["cost"] == pytest.approx(24 * 0.3 + 6 * 0.01)
    assert priced.bound["cost"] == pytest.approx(free.bound["cost"])
    assert "is in no cost and no bound" in (priced.path / "report.html").read_text()


@pytest.mark.parametrize("strategy", ["price", "market"])
def test_a_plan_knows_no_later_intensity_unless_it_is_published(strategy):
    def battery_kw(values, **keys):
        study = shifting(intensity(values, **keys), strategy=strategy, carbon_price_per_t=200)
        simulation = flexcell.Simulation(study)
        simulation.step(12)
        return simulation.tables()["total"].battery_kw.to_numpy()

    flat = np.full(72, 100.0)
    assert (battery_kw(DIRTY_EVENINGS) == battery_kw(flat)).all()
    known = battery_kw(DIRTY_EVENINGS, published="13:00")
    assert known.sum() == pytest.approx(6)


def test_your_own_strategy_sees_the_intensity_and_its_price(run):
    seen = []

    def noting(now):
        seen.append((now.carbon_g_per_kwh, now.carbon_price))
        return 0

    control = {"strategy": noting, "carbon_price_per_t": 100}
    run(scenario(carbon=intensity(published="13:00"), control=control))
    assert [len(seen[hour][0]) for hour in (0, 12, 13)] == [24, 12, 24]
    assert seen[12][1] == pytest.approx([0.07] * 12)


def test_a_copy_goes_on_like_its_original():
    study = shifting(intensity(), carbon_price_per_t=200) | {"duration": "2d"}
    simulation = flexcell.Simulation(study)
    simulation.step(30)
    twin = simulation.copy()
    simulation.run(), twin.run()
    assert twin.kpis == simulation.kpis


def test_the_pages_example_runs_and_its_stored_scenario_gives_the_same(run, cli):
    Path("house.yaml").write_text(blocks("docs/control.md#the-least-bill", "yaml")[1])
    intensity(name="intensity.csv")
    assert "CO₂ of import" in cli("run", "house.yaml", "--out", "first").output
    first = flexcell.load("first")
    assert first.kpis["co2_kg"] < first.kpis["co2_without_battery_kg"]
    assert_same_tables(first, run("first/scenario.yaml"))


def test_bad_input_is_refused_or_doubted():
    assert "needs the grid's carbon" in refusal(street(control={"carbon_price_per_t": 80}))
    assert "no carbon intensity" in refusal(scenario(carbon=-1))
    assert "no unit of carbon intensity" in refusal(scenario(carbon=intensity(unit="kW")))
    assert "but the run needs" in refusal(scenario(carbon=intensity([300] * 5)))
    assert "holds carbon intensities" in refusal(scenario({"name": "h", "load": intensity()}))
    assert "Check its unit" in inputs_of(scenario(carbon=0.4)).warnings[0]
    unused = inputs_of(scenario(carbon=400, control={"carbon_price_per_t": 80})).warnings
    assert "control.carbon_price_per_t has no effect" in unused[0]
