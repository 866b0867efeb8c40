"""The seeded sessions."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import car_fit, cars
from flexcell.inputs.cars.drawn import most_annual_kwh
from flexcell.inputs.cars.habits import NORWAY
from tests.builders import SHARED, inputs_of, refusal
from tests.cars import sessions_of, with_car

HOUR = pd.Timedelta("1h")


@pytest.mark.parametrize(
    ("power_kw", "annual_kwh"),
    [(11, 2500), (22, 300), (3.7, 5000), (2.3, most_annual_kwh(2.3) - 1)],
)
def test_cars_meet_their_annual_energy_within_their_chargers_reach(power_kw, annual_kwh):
    car = {"power_kw": power_kw, "annual_kwh": annual_kwh}
    found = sessions_of(with_car(car, 200, duration="730d"))
    yearly_kwh = found.groupby("home").energy_kwh.sum() / 2
    assert yearly_kwh.sum() / 200 == pytest.approx(annual_kwh, rel=0.03)
    assert yearly_kwh.std() < 0.3 * annual_kwh
    assert (found.energy_kwh <= power_kw * (found.plug_out - found.plug_in) / HOUR + 1e-9).all()
    assert found.energy_kwh.quantile(0.99) < 90
    assert not (found.plug_in < found.groupby("home").plug_out.shift()).any()


def test_a_session_depends_on_neither_the_run_nor_the_other_homes():
    long = sessions_of(with_car({}, 30, start="2025-03-01", duration="60d"))
    short = with_car({}, 9, start="2025-03-29 21:00", duration="2d", step="10min")
    short["homes"].insert(0, {"name": "other", "car": {"power_kw": 3.7}})
    found = sessions_of(short).query("home != 'other'").reset_index(drop=True)
    start = pd.Timestamp("2025-03-29 21:00", tz="Europe/Berlin")
    touches = (long.plug_out > start) & (long.plug_in < start + 48 * HOUR)
    expected = long[touches & long.home.isin([f"home-{n}" for n in range(1, 10)])]
    assert (found.plug_in < start).any()
    pd.testing.assert_frame_equal(found, expected.reset_index(drop=True), check_exact=True)
    assert not sessions_of(short | {"seed": 7}).equals(sessions_of(short))


@pytest.mark.parametrize("timezone", ["Europe/Berlin", "Pacific/Auckland", "America/Los_Angeles"])
def test_drivers_keep_the_local_clock_and_leave_later_on_weekends(timezone):
    found = sessions_of(with_car({}, 200, start="2025-01-01", duration="1y", timezone=timezone))
    hour = found.plug_in.dt.hour + found.plug_in.dt.minute / 60
    assert hour.groupby(found.plug_in.dt.month).median()[[1, 7]].between(16.5, 17.5).all()
    nights = found[found.plug_out.dt.date > found.plug_in.dt.date].plug_out
    leaving = nights.dt.hour.groupby(nights.dt.weekday).median()
    assert leaving[:5].max() + 2 <= leaving[5:].min()


def test_drivers_differ_in_their_habits():
    found = sessions_of(with_car({}, 50, duration="1y"))
    hours = (found.plug_in - 4 * HOUR).dt.hour.groupby(found.home)
    assert np.ptp(hours.median()) >= 3
    assert hours.size().max() > 3 * hours.size().min()


def test_a_share_and_ranges_make_cars_differ():
    car = {"power_kw": {"between": [4, 11]}, "annual_kwh": {"between": [0, 900]}, "share": 0.4}
    few, more = (inputs_of(with_car(car | own, 20)).flexible["car"] for own in ({}, {"share": 0.7}))
    assert len(set(few.ratings["car_power_kw"])) == len(few.homes) == 8
    kept = np.isin(more.homes, few.homes)
    assert more.ratings["car_annual_kwh"][kept].tolist() == few.ratings["car_annual_kwh"].tolist()
    assert "car" not in inputs_of(with_car({"share": 0}, 20)).flexible
    assert sessions_of(with_car({"annual_kwh": 0}, 20)).empty


@pytest.mark.parametrize(
    ("car", "words"),
    [
        ({"power_kw": 2, "annual_kwh": 9000}, "is not at home long enough to draw 9,000 kWh"),
        ({"power_kw": 0}, "Use a number above 0"),
        ({"min_power_kw": 11}, "more than power_kw (10)"),
        (
            {"min_power_kw": 4, "vehicle_to_grid": {"depth_kwh": 5, "power_kw": 3}},
            "more than vehicle_to_grid.power_kw (3)",
        ),
    ],
)
def test_impossible_cars_are_refused(car, words):
    assert words in refusal(with_car(car))


@pytest.mark.shared
def test_the_habits_are_those_of_half_the_norwegian_users_and_suit_the_rest():
    measured = car_fit.read(SHARED / "street" / "ev_sessions_norway.csv")
    assert car_fit.fit(measured[measured.is_fitted]) == NORWAY
    real = cars.winter(measured[~measured.is_fitted])
    ours, theirs = (cars.coincidence(own, draws=40) for own in (cars.like(real, 1), real))
    assert ours == pytest.approx(theirs, abs=0.05)
