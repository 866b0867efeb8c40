"""A source's own forecast: from a file, with issue times, or with a drawn error. And its score."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import flexcell
from flexcell_sims.predictor.own import DrawnErrors
from flexcell_sims.timeseries.noise import Noise
from tests.builders import SHARED, inputs_of, refusal, scenario
from tests.grids import on_cable
from tests.hubs import TANK, campus, hubs
from tests.invariants import assert_same_tables
from tests.test_docs import blocks

HOURS = pd.date_range("2025-01-15", periods=144, freq="1h", tz="UTC")
PLANNERS = ["local", "coordinated", "price", "market", "opf"]
BATTERY = {"capacity_kwh": 8, "power_kw": 3}
TARIFF = {"buy": {"00:00": 0.2, "17:00": 0.4}, "sell": 0.05}


def table(name="m.csv", times=HOURS, **columns):
    pd.DataFrame({"time": times, **columns}).to_csv(name, index=False)
    return {"file": name}


@pytest.fixture
def real():
    """Two unlike homes in m.csv, with true and with wrong forecasts."""
    rng, sun = np.random.default_rng(1), np.sin((HOURS.hour.to_numpy() - 6) * np.pi / 12).clip(0)
    kw = {f"load_{n}": rng.gamma(2, 0.5, 144) for n in "ab"}
    kw |= {f"pv_{n}": sun * rng.uniform(1, 6, 144) for n in "ab"}
    table(**kw, **{f"high_{name}": values + 0.5 for name, values in kw.items()})
    return kw


def source(column, forecast=None, **keys):
    key = "columns" if "*" in column else "column"
    if isinstance(forecast, str):
        forecast = {"file": "m.csv", key: forecast}
    return {"file": "m.csv", key: column, "unit": "kW", "forecast": forecast} | keys


def two_homes(prefix="", strategy="price", **keys):
    sources = {key: source(f"{key}_*", f"{prefix}{key}_*") for key in ("load", "pv")}
    homes = {"name": "home", **sources, "battery": BATTERY}
    return scenario(homes, duration="2d", tariff=TARIFF, control={"strategy": strategy}) | keys


def shown(*homes, quantity="load", horizon="24h", **keys):
    """What a strategy sees, by step, home and lead."""
    seen = []

    def noting(now):
        seen.append(getattr(now, f"{quantity}_forecast_kw"))
        return 0

    control = {"strategy": noting, "horizon": horizon}
    flexcell.Simulation(scenario(*homes, control=control, **keys)).run()
    return np.array(seen)


def windows(kw, ticks=24, steps=24):
    return np.lib.stride_tricks.sliding_window_view(kw, steps)[:ticks]


def assert_like_perfect(study):
    own, perfect = (
        flexcell.Simulation(study, overrides=keys) for keys in ({}, {"control.forecast": "perfect"})
    )
    own.run(), perfect.run()
    assert own.kpis == perfect.kpis
    return own


def on_weak_grid(strategy, prefix=""):
    study = two_homes(prefix, strategy)
    grid = {"elements": on_cable(1.0, 1.0, 1), "limits": {"vm_max_pu": 1.003}}
    return study | {"grid": grid} if strategy == "opf" else study


@pytest.mark.parametrize("strategy", PLANNERS)
def test_a_file_that_holds_the_truth_gives_the_result_of_perfect(real, strategy):
    kpis = assert_like_perfect(on_weak_grid(strategy)).kpis
    assert kpis["battery_cycles"] > 0.5
    assert kpis.get("congestion_h", 1) > 0


def test_the_truth_is_perfect_beside_an_exact_profile(real):
    study = two_homes(strategy="local")
    study["homes"][0]["pv"] = {"profile": "bell", "peak_kw": 5}
    assert_like_perfect(study)


@pytest.mark.parametrize("strategy", PLANNERS)
def test_a_forecast_is_trusted_until_it_has_been_seen_to_err(real, strategy):
    def battery_kw(wrong_from):
        later = real | {"load_a": real["load_a"] + 2 * (np.arange(144) == wrong_from)}
        table(**later, **{f"high_{name}": kw for name, kw in real.items()})
        study = on_weak_grid(strategy, "high_") | {"duration": "3d"}
        return flexcell.Simulation(study).run().tables()["homes"].battery_kw.to_numpy()

    true, wrong = battery_kw(-1).reshape(72, 2), battery_kw(30).reshape(72, 2)
    np.testing.assert_array_equal(true[:30], wrong[:30])
    assert not np.allclose(true[31:], wrong[31:])


@pytest.mark.shared
def test_the_truth_is_perfect_for_measured_homes_at_shorter_steps_and_where_their_file_ends():
    sources = {
        key: {"file": str(SHARED / "five_homes.csv"), "columns": f"{key}_*", "unit": "kW"}
        for key in ("load", "pv")
    }
    home = {key: own | {"forecast": own, "scale": 1.3} for key, own in sources.items()}
    study = two_homes(homes=[{"name": "home", **home, "battery": BATTERY}], step="30min")
    assert_like_perfect(study | {"start": "2017-07-29"})


def test_the_truth_is_perfect_with_issue_times(real):
    rows = np.add.outer(np.arange(0, 48, 6), np.arange(30))
    issued, columns = HOURS[rows[:, 0].repeat(30)], {n: kw[rows.ravel()] for n, kw in real.items()}
    table("f.csv", HOURS[rows.ravel()], issued=issued, **columns)
    study = two_homes()
    for key in ("load", "pv"):
        study["homes"][0][key]["forecast"] |= {
            "file": "f.csv",
            "issue_column": "issued",
            "unit": "kW",
        }
    assert_like_perfect(study)


def test_a_planner_that_does_not_hedge_gets_as_close_to_perfect_as_its_forecast_is(real, run):
    study = two_homes("high_", control={"strategy": "local", "forecast": "profile"})
    table(**real, **{f"high_{name}": kw + 1e-5 for name, kw in real.items()})
    near, perfect = run(study), run(study, overrides={"control.forecast": "perfect"})
    assert near.homes.soc_kwh.tolist() == pytest.approx(perfect.homes.soc_kwh.tolist(), abs=0.01)
    assert near.kpis["load_forecast_mae_kw"] == pytest.approx(1e-5)


def test_the_truth_is_perfect_for_a_hub(real):
    supply = campus()["supply"] | {"gas": {"buy": {"00:00": 0.2, "06:00": 0.5}}}
    demand = {"heat": source("load_a", "load_a", scale=20), "electricity": {"constant_kw": 5}}
    assert_like_perfect(hubs(campus(demand=demand, supply=supply, storages=[TANK])))


def test_a_true_forecast_reveals_no_price(real):
    def battery_kw(later):
        buy = table("buy.csv", price=np.where(np.arange(144) < 20, 0.3, later)) | {
            "unit": "EUR/kWh"
        }
        control = {"strategy": "price", "grid_charging": True}
        simulation = flexcell.Simulation(two_homes(tariff={"buy": buy}, control=control))
        simulation.step(20)
        return simulation.tables()["homes"].battery_kw.tolist()

    assert battery_kw(0.01) == battery_kw(5)


def test_forecasts_follow_lists_sizes_and_inverters(real):
    roofs = [
        source("pv_a", "high_pv_a", scale=2, inverter_kw=5),
        source("pv_b", "high_pv_b"),
        {"constant_kw": 1},
    ]
    seen = shown({"name": "x", "pv": roofs, "inverter_kw": 9}, quantity="pv")
    kw = np.minimum(np.minimum(2 * real["pv_a"] + 1, 5) + real["pv_b"] + 1.5, 9)
    assert seen[:7, 0, 1:] == pytest.approx(windows(kw, 7)[:, 1:])


def test_sources_without_a_forecast_are_forecast_as_they_are_alone(real):
    plain = {"name": "plain", "load": source("load_b")}
    mixed = {"name": "mixed", "load": [source("load_a", "high_load_a"), source("load_b")]}
    seen, alone = shown(plain, mixed), shown(plain)
    assert (seen[:, :1] == alone).all()
    assert (seen[:, 1] - alone[:, 0])[:, 1:] == pytest.approx(windows(real["load_a"])[:, 1:] + 0.5)


def test_a_file_for_a_modelled_source_holds_its_power_or_that_of_a_stated_size():
    forecast = table(kw=np.full(144, 0.5))
    load = {"profile": "h0", "annual_kwh": 4000, "scale": 2, "forecast": forecast}
    assert shown({"name": "x", "load": load})[:, 0, 1:] == pytest.approx(1)
    pv = {"kwp": 8, "forecast": forecast | {"kwp": 2}}
    seen = shown({"name": "x", "pv": pv}, quantity="pv", weather={"reference": "potsdam"})
    assert seen[:, 0, 1:] == pytest.approx(2)


def issues(seed=0):
    """At odd times, each with its own leads, and one that covers all. The rows are shuffled."""
    rng, rows = np.random.default_rng(seed), []
    for minutes in [-300, *rng.choice(np.arange(-200, 1600, 20), 12, replace=False)]:
        issued = HOURS[0] + pd.Timedelta(minutes=minutes)
        first, count = (0, 60) if minutes == -300 else rng.integers([0, 2], [10, 30])
        for time in pd.date_range(issued.ceil("h"), periods=first + count, freq="h")[first:]:
            rows.append((issued, time, (time - issued).total_seconds() / 60, rng.uniform(0, 3)))
    frame = pd.DataFrame(rows, columns=["issued", "time", "lead_min", "kw"])
    return frame.sample(frac=1, random_state=seed)


@pytest.mark.parametrize(
    ("seed", "dropped", "keys"),
    [
        (0, "lead_min", {"issue_column": "issued"}),
        (1, "time", {"issue_column": "issued", "lead_column": "lead_min"}),
        (2, "issued", {"lead_column": "lead_min"}),
    ],
)
def test_a_plan_sees_the_newest_issue_so_far_and_never_a_later_one(seed, dropped, keys):
    frame = issues(seed)
    frame.drop(columns=dropped).to_csv("f.csv", index=False)
    load = {"constant_kw": 1, "forecast": {"file": "f.csv", **keys}}
    seen = shown({"name": "x", "load": load}, step="30min", horizon="6h")
    for tick, now in enumerate(pd.date_range(HOURS[0], periods=48, freq="30min")):
        newest = frame[frame.issued <= now].sort_values("issued").groupby("time").kw.last()
        times = pd.date_range(now, periods=12, freq="30min")[1:].floor("h")
        assert seen[tick, 0] == pytest.approx([1, *newest[times]])


def test_an_issue_in_local_time_may_hold_the_hour_that_repeats():
    times = pd.date_range("2025-10-26", periods=40, freq="h", tz="Europe/Berlin")
    columns = {"issued": "2025-10-25 12:00", "energy_kwh": np.arange(40.0)}
    forecast = table(times=times.tz_localize(None), **columns) | {"issue_column": "issued"}
    keys = {"start": "2025-10-26", "timezone": "Europe/Berlin", "duration": "2h"}
    seen = shown({"name": "x", "load": {"constant_kw": 9, "forecast": forecast}}, **keys)
    assert seen[0, 0, 1:] == pytest.approx(np.arange(1, 24))


def test_a_forecast_that_does_not_cover_the_horizon_is_refused(real):
    def study(forecast, **control):
        homes = {"name": "x", "load": source("load_a", forecast)}
        return scenario(homes, control={"strategy": "local"} | control)

    short = table("f.csv", HOURS[:46], kw=1.0)
    assert "ends at 2025-01-16 22:00+00:00, but the run's last plan" in refusal(study(short))
    assert not inputs_of(study(short, horizon="23h")).warnings
    noon = HOURS.floor("D") - pd.Timedelta(hours=12)
    day_ahead = table("f.csv", issued=noon, kw=1.0) | {"issue_column": "issued"}
    assert "issued by 2025-01-15 01:00+00:00 forecasts 2025-01-16 00:00" in refusal(
        study(day_ahead)
    )
    assert not inputs_of(study(day_ahead, horizon="12h")).warnings


def test_other_bad_forecasts_are_refused_or_doubted(real):
    def study(forecast, strategy="local", column="load_a"):
        homes = {"name": "x", "load": source(column) | {"forecast": forecast}, "battery": BATTERY}
        return scenario(homes, control={"strategy": strategy})

    issues().to_csv("f.csv", index=False)
    assert "set issue_column" in refusal(study({"file": "f.csv", "column": "kw"}))
    assert "holds no times" in refusal(study({"file": "f.csv", "issue_column": "kw"}))
    assert "in control.forecast" in refusal(study("perfect"))
    assert "for a source with columns" in refusal(study({"file": "m.csv", "columns": "pv_*"}))
    lacking = {"file": "m.csv", "columns": "*_a"}
    assert "fits no column with" in refusal(study(lacking, column="load_*"))
    in_watts = {"file": "m.csv", "column": "load_a", "unit": "W"}
    assert "0.001 times its source" in inputs_of(study(in_watts)).warnings[0]
    assert "forecast has no effect" in inputs_of(study({"error_pct": 5}, "none")).warnings[0]


def test_drawn_errors_have_their_size_grow_with_the_lead_and_persist():
    size, leads = 20_000, np.arange(30)
    errors = DrawnErrors(np.full(size, 0.3), np.full(size, 6.0), Noise("x", size, 1.0), 30, 1.0)
    now, later = errors.factors(5), errors.factors(6)
    variance = np.log1p(0.09) * (1 - np.exp(-2 * leads / 6))
    assert now.mean(axis=0) == pytest.approx(1, abs=0.01)
    assert now.std(axis=0) == pytest.approx(np.sqrt(np.expm1(variance)), rel=0.03)
    assert np.corrcoef(np.log(now[:, [23, 29]]).T)[0, 1] == pytest.approx(np.exp(-1), abs=0.02)
    assert np.corrcoef(now[:, 12], later[:, 11])[0, 1] > 0.98


def test_homes_share_the_error_of_their_pv_and_not_that_of_their_load():
    erring = {"constant_kw": 1, "forecast": {"error_pct": 20}}
    homes = {"name": "x", "count": 2, "load": erring, "pv": erring}
    load, pv = (shown(homes, quantity=quantity)[:, :, 1:] for quantity in ("load", "pv"))
    assert (pv[:, 0] == pv[:, 1]).all()
    assert (load[:, 0] != load[:, 1]).all()
    assert (shown(homes, seed=1)[:, :, 1:] != load).all()


def test_the_score_is_that_of_a_plain_loop(real, run):
    result = run(two_homes("high_"), report=True)
    errors = result.forecast_errors.query("quantity == 'load'").set_index("lead_h")
    assert errors[["mae_kw", "rmse_kw", "bias_kw"]].to_numpy() == pytest.approx(0.5)
    for lead in (1, 3, 6, 12, 23):
        naive = [
            abs(kw[hour - 24 if hour >= 24 else hour - lead] - kw[hour])
            for kw in (real["load_a"], real["load_b"])
            for hour in range(lead, 48)
        ]
        assert errors.persistence_mae_kw[lead] == pytest.approx(np.mean(naive))
    assert result.kpis["pv_forecast_mae_kw"] == pytest.approx(0.5)
    assert "Load: m.csv" in (result.path / "report.html").read_text()


def test_persistence_scores_as_its_own_yardstick(real, run):
    control = {"strategy": "local", "forecast": "persistence"}
    homes = {"name": "x", "load": source("load_*"), "battery": BATTERY}
    errors = run(scenario(homes, duration="2d", step="30min", control=control)).forecast_errors
    assert set(errors.forecast) == {"persistence"}
    assert errors.mae_kw.tolist() == pytest.approx(errors.persistence_mae_kw.tolist())


def test_instances_processes_and_copies_agree(real, run):
    issues().to_csv("f.csv", index=False)
    erring = {"profile": "household", "annual_kwh": 3000, "forecast": {"error_pct": 30}}
    issued = {"constant_kw": 1, "forecast": {"file": "f.csv", "issue_column": "issued"}}
    issued["forecast"]["column"] = "kw"
    study = two_homes("high_", "local", duration="1d")
    study["homes"].append(
        {"name": "x", "load": [erring, issued, source("load_a")], "battery": BATTERY}
    )
    whole = run(study)
    assert_same_tables(whole, run(whole.path / "scenario.yaml"))
    assert_same_tables(whole, run(study | {"instances": {"predictor": 2}}, launch="process"))
    simulation = flexcell.Simulation(study)
    simulation.step(7)
    simulation.kpis  # noqa: B018
    twin = simulation.copy()
    twin.run()
    assert twin.kpis == whole.kpis


def test_the_pages_example_runs(run):
    table(real=np.linspace(1, 2, 144), predicted=1.0)
    Path("house.yaml").write_text(blocks("docs/control.md#forecasts", "yaml")[0])
    assert set(run("house.yaml").forecast_errors.forecast) == {"m.csv", "error of 30 %"}
