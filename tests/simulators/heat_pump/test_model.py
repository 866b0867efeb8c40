import numpy as np
import pytest

from flexcell_sims.heat_pump.cop import CURVES, cop, curves_of
from flexcell_sims.heat_pump.water import HotWater
from tests.heat_pumps import erratic, played, pumps, unlike, weather

DRY = {"hot_water_kwh_per_day": 0, "tank_kwh": 0}


@pytest.mark.parametrize(
    ("kind", "emitters", "expected"),
    [
        ("air", "radiators", 6.08 - 0.0941 * 50 + 0.000464 * 50**2),
        ("air", "floor", 6.08 - 0.0941 * 37.5 + 0.000464 * 37.5**2),
        ("ground", "radiators", 10.29 - 0.2084 * 40 + 0.001322 * 40**2),
    ],
)
def test_a_thermostat_replaces_the_steady_loss(kind, emitters, expected):
    found = played(pumps([-5.0] * 8, kind=kind, emitters=emitters, **DRY), 8)
    heat_kw = 0.2 * (21 + 5) - 1
    assert found["indoor_c"] == pytest.approx(21)
    assert found["heat_kw"] == pytest.approx(heat_kw)
    assert found["heat_pump_kw"] == pytest.approx(heat_kw / (0.85 * expected))


def test_the_cop_never_rises_in_the_cold_nor_falls_below_one():
    cops = np.array([cop(curve, np.arange(-90.0, 70)) for curve in CURVES])
    assert (np.diff(cops) >= 0).all()
    assert 1 < cops.min() < cops.max() < 7


@pytest.mark.parametrize("step_h", [1 / 60, 0.25, 1, 24])
def test_a_building_without_power_cools_exponentially(step_h):
    steps = round(48 / step_h)
    found = played(pumps([-5.0] * steps, step_h), steps, limit_kw=0)
    hours, settled_c = step_h * np.arange(1, steps + 1), -5 + 1 / 0.2
    assert found["indoor_c"][:, 0] == pytest.approx(settled_c + 21 * np.exp(-hours / 25))
    assert not found["heat_pump_kw"].any()


def test_the_backup_heater_gives_only_what_the_compressor_lacks_at_the_lower_limit():
    found = played(pumps([-5.0] * 200, power_kw=1, **DRY), 200)
    is_at_limit = found["indoor_c"] < 20 + 1e-9
    assert not found["backup_kw"][~is_at_limit].any()
    lacking_kw = 0.2 * 25 - 1 - cop(CURVES[curves_of("air", "radiators")], -5)
    assert found["backup_kw"][-1] == pytest.approx(lacking_kw)
    assert found["indoor_c"].min() == pytest.approx(20)


@pytest.mark.parametrize(("seed", "step_h"), list(enumerate([0.25, 0.25, 1, 1 / 12, 6])))
def test_any_set_points_keep_the_band_and_serve_the_water(seed, step_h):
    keys = unlike(seed)
    model = pumps(weather(seed, 330, step_h), step_h, horizon_steps=30 * (seed % 2), **keys)
    setpoint_kw = erratic(seed, 300, 12)
    found = played(model, 300, setpoint_kw)
    assert (found["indoor_c"] >= keys["lowest_c"] - 1e-9).all()
    assert (found["indoor_c"] <= keys["highest_c"] + 1e-9).all()
    assert not found["unserved_kw"].any()
    followed_kw = setpoint_kw.clip(found["lowest_kw"], found["highest_kw"])
    expected_kw = np.where(np.isnan(setpoint_kw), found["wanted_kw"], followed_kw)
    assert found["heat_pump_kw"] == pytest.approx(expected_kw, abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_energy_balances_under_any_set_points_and_limits(seed):
    keys, air_c = unlike(seed, is_ample=False), weather(seed, 300, mean_c=4 * seed - 4)
    model = pumps(air_c, horizon_steps=24, foresight=seed % 2, **keys)
    limit_kw = erratic(seed + 9, 300, 12)
    before_kwh = model.states["tank_kw"] * 0.25
    found = played(model, 300, erratic(seed, 300, 12), limit_kw)
    power_kw, backup_kw, indoor_c = found["heat_pump_kw"], found["backup_kw"], found["indoor_c"]
    assert not (power_kw > limit_kw.clip(0) + 1e-9).any()
    assert (backup_kw <= keys["backup_kw"] + 1e-9).all()
    assert (power_kw - backup_kw)[backup_kw > 0] == pytest.approx(
        np.tile(keys["power_kw"], (300, 1))[backup_kw > 0]
    )
    # The heat that each step's change of temperature takes, by the equation's closed form
    loss = keys["heat_loss_kw_per_k"]
    kept = np.exp(-0.25 * loss / keys["thermal_mass_kwh_per_k"])
    settled_c = (indoor_c - kept * np.vstack([keys["initial_c"], indoor_c[:-1]])) / (1 - kept)
    rooms_kw = loss * (settled_c - air_c[:, None]) - keys["gains_kw"]
    tank_kw = found["heat_kw"] - rooms_kw
    assert min(rooms_kw.min(), tank_kw.min()) > -1e-8
    drawn_kw = model.water.drawn(0, 300)[0][:, :300].T * keys["hot_water_kwh_per_day"] / 24
    tank_kwh = before_kwh + 0.25 * (tank_kw - drawn_kw + found["unserved_kw"]).cumsum(axis=0)
    assert tank_kwh[-1] == pytest.approx(model.states["tank_kw"] * 0.25, abs=1e-7)
    assert ((tank_kwh > -1e-7) & (tank_kwh < keys["tank_kwh"] + 1e-7)).all()
    rooms, tank = (
        cop(CURVES[curves_of(keys["kind"], sink)].T, air_c[:, None])
        for sink in (keys["emitters"], "tank")
    )
    alone = backup_kw == 0
    assert (rooms_kw / rooms + tank_kw / tank)[alone] == pytest.approx(power_kw[alone], abs=1e-8)
    twin_kw = played(pumps(air_c, **keys), 300)["heat_pump_kw"]
    assert (found["uncontrolled_kw"] == twin_kw).all()


def test_tanks_reheat_at_their_own_times_and_serve_the_days_water():
    found = played(pumps([25.0] * 960, count=100), 960)
    assert found["heat_kw"].mean() * 24 == pytest.approx(6, rel=0.05)
    assert 0 < (found["heat_pump_kw"] > 0).mean(axis=1).max() < 0.25
    assert found["indoor_c"][-1] == pytest.approx(30, abs=0.01)


def test_a_homes_water_depends_on_neither_step_nor_period_nor_neighbours():
    def use(names, first_s, step_s, seed=1):
        steps = (86_400 * 3 - first_s) // step_s
        local_s = first_s + 3600 + step_s * np.arange(steps)
        return HotWater(seed, names, first_s, step_s, local_s).drawn(0, steps)[0][-1, :steps]

    fine, coarse = use(["a", "b"], 0, 300), use(["b"], 86_400, 3600)
    assert fine.reshape(-1, 12).mean(axis=1)[24:] == pytest.approx(coarse)
    assert (coarse != use(["b"], 86_400, 3600, seed=2)).any()


def test_many_homes_draw_the_expected_water():
    water = HotWater(0, [str(n) for n in range(20_000)], 0, 3600, 3600 * np.arange(24))
    assert water.expected.mean() == pytest.approx(1)
    assert water.drawn(0, 24)[0][:, :24].mean(axis=0) == pytest.approx(water.expected, abs=0.08)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"thermal_mass_kwh_per_k": 0}, "must be above 0"),
        ({"power_kw": -1}, "must be 0 or more"),
        ({"gains_kw": np.nan}, "must be a finite number"),
        ({"thermostat_c": 25}, "between lowest_c and highest_c"),
        ({"kind": "water"}, "air or ground"),
    ],
)
def test_senseless_ratings_are_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        pumps([0.0], **keys)
