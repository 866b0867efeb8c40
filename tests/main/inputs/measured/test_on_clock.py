import numpy as np
import pandas as pd
import pytest

from tests.builders import file_source, inputs_of, load_kw, refusal, scenario

NAN = np.nan


def alone(source, **keys):
    return scenario({"name": "home", "load": source}, **keys)


@pytest.mark.parametrize("file_min", [1, 7, 15, 60, 180])
@pytest.mark.parametrize("step_min", [5, 45, 60])
def test_any_step_keeps_the_files_energy(file_min, step_min):
    energy_kwh = np.random.default_rng(file_min).uniform(0, 3, 1260 // file_min)
    source = file_source(energy_kwh, step=f"{file_min}min", unit="kWh")
    power_kw = load_kw(source, step=f"{step_min}min", duration="21h")
    assert power_kw.sum() * step_min / 60 == pytest.approx(energy_kwh.sum(), rel=1e-12)


def test_a_shift_delays_the_file():
    source = file_source([1, 2, 3], start="2025-01-14 23:00", shift="1h")
    assert load_kw(source, duration="3h").tolist() == [1, 2, 3]


def test_a_short_gap_is_filled_and_reported_in_the_summary(run):
    result = run(alone(file_source([1, NAN, NAN, 4]), duration="4h"))
    assert result.homes.load_kw.tolist() == [1, 2, 3, 4]
    assert result.summary["warnings"] == [
        "meter.csv lacks 2h of the run, in one gap from 2025-01-15 01:00+00:00. "
        "That is filled by interpolation."
    ]


def test_a_gap_outside_the_run_does_no_harm():
    assert not inputs_of(alone(file_source([1, 2, *[NAN] * 9, 4]), duration="2h")).warnings


@pytest.mark.parametrize(
    ("gaps", "filled"),
    [("zero", [0, 0, 0]), ("interpolate", [25, 26, 27]), ("previous_day", [1, 2, 3])],
)
def test_gaps_says_what_fills_a_long_gap(gaps, filled):
    source = file_source([*range(25), NAN, NAN, NAN, 28], gaps=gaps)
    np.testing.assert_allclose(load_kw(source, duration="29h"), [*range(25), *filled, 28])
    assert "lacks 3h" in inputs_of(alone(source, duration="29h")).warnings[0]


def test_gaps_also_extends_a_file_that_is_too_short():
    source = file_source(range(24), gaps="previous_day")
    np.testing.assert_allclose(load_kw(source, duration="3d"), [*range(24)] * 3, atol=1e-9)


@pytest.mark.parametrize(
    ("values", "keys", "part"),
    [
        ([1, NAN, NAN, NAN, 5], {}, "meter.csv:3: there is no value for 2025-01-15 01:00+00:00 to"),
        ([1, NAN, 3, 4, 5], {"gaps": "refuse"}, "meter.csv:3: there is no value for"),
        ([1, 2, 3, 4], {}, "but the run needs 2025-01-15 00:00+00:00 to 2025-01-15 05:00"),
        ([1, 2, 3, 4, 5], {"start": "2024-01-15"}, "or set align to date to use"),
        ([1, -2, 3, 4, 5], {}, "meter.csv:3: the value for 2025-01-15 01:00+00:00 to"),
        ([1, 2, 3, 4, 5], {"unit": "EUR/MWh"}, "holds prices in EUR/MWh"),
    ],
)
def test_data_that_cannot_serve_the_run_is_refused(values, keys, part):
    assert part in refusal(alone(file_source(values, **keys), duration="5h"))


SUN = [0] * 6 + [0.1, 1, 2, 3, 4, 4, 4, 4, 3, 2, 1, 0.1] + [0] * 6


@pytest.mark.parametrize(
    ("lacking", "ways"),
    [
        (np.arange(34, 38), "previous_day or interpolate"),
        (np.arange(28, 45), "previous_day"),
        (np.arange(200, 240), "previous_day"),
        (np.flatnonzero(np.tile(SUN, 10) == 0), "zero"),
        (np.arange(48, 200), None),
    ],
)
def test_the_advised_way_to_fill_gaps_keeps_the_total(lacking, ways):
    values = np.tile(SUN, 10)
    values[lacking] = NAN
    message = refusal(alone(file_source(values), duration="10d"))
    assert f"gaps to {ways}, or run" in message if ways else "gaps" not in message.split("csv")[-1]
    for way in ways.split(" or ") if ways else ():
        found_kwh = load_kw(file_source(values, gaps=way), duration="10d").sum()
        assert found_kwh == pytest.approx(10 * sum(SUN), rel=0.02)


def test_a_series_with_the_opposite_sign_is_not_clipped_to_nothing():
    message = refusal(alone(file_source([-1, 0, -3]), duration="3h"))
    assert "change negative" in message
    assert "set clip" not in message


def test_a_meters_net_power_splits_into_load_and_export():
    source = file_source([2, -3], clip=True)
    assert load_kw(source, duration="2h").tolist() == [2, 0]
    assert load_kw(source | {"negative": True}, duration="2h").tolist() == [0, 3]


@pytest.mark.parametrize(
    ("align", "start", "days"),
    [
        ("date", "2025-01-15", ["01-15", "01-16"]),
        ("date", "2024-02-28", ["02-28", "02-28", "03-01"]),
        ("date", "2030-12-31", ["12-31", "01-01"]),
        ("weekday", "2025-01-15", ["01-16", "01-17"]),
        ("weekday", "2024-12-30", ["12-30", "12-31"]),
    ],
)
def test_another_year_is_laid_over_the_runs_dates(align, start, days):
    source = file_source(np.arange(365), start="2019-01-01", step="1D", align=align, unit="W")
    found = 1000 * load_kw(source, start=start, step="1d", duration=f"{len(days)}d")
    assert found.round().tolist() == [pd.Timestamp(f"2019-{day}").dayofyear - 1 for day in days]


def test_by_weekday_habits_keep_their_hour_when_only_one_year_has_summer_time():
    times = pd.date_range("2018-03-01", "2018-04-30", freq="1h", tz="Europe/Berlin")
    source = file_source(times.hour, start=times[0].tz_convert(None), align="weekday")
    assert load_kw(source, start="2024-03-28", timezone="Europe/Berlin").tolist() == [*range(24)]
