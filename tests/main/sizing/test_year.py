from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from benchmarks import short_data
from flexcell.inputs import read_inputs
from flexcell.scenario import load_scenario
from flexcell.sizing.year import YEAR_FILE, TooLittleError, completed
from tests.builders import SHARED

BERLIN, SYDNEY, PHOENIX = (52.5, 13.4), (-33.9, 151.2), (33.4, -112.1)


def source(column, **keys):
    return {"file": "data.parquet", "column": column, "unit": "kW", **keys}


BOTH = {"load": source("load"), "pv": source("pv")}
METER = {"meter": {"import": source("import"), "export": source("export")}}


def home_year(start, zone="Europe/Berlin", site=BERLIN, step="1h", seed=0):
    """A cooker at 19:00 on workdays, and 6 kWp under pvlib's clear sky with random clouds."""
    first = pd.Timestamp(start, tz=zone)
    times = pd.date_range(first, first + pd.Timedelta("365D"), freq=step, inclusive="left")
    random, days = np.random.default_rng(seed), (times - first).days
    sun = pvlib.solarposition.ephemeris(times + pd.Timedelta(step) / 2, *site)
    sky = pvlib.clearsky.simplified_solis(sun.apparent_elevation)
    light = pvlib.irradiance.get_total_irradiance(
        35, 180 * (site[0] > 0), sun.apparent_zenith, sun.azimuth, sky.dni, sky.ghi, sky.dhi
    ).poa_global.to_numpy()
    pv = 0.005 * light * random.uniform(0.3, 1.4, 365).clip(max=1)[days]
    load = random.uniform(0.2, 0.5, len(times)) + 3 * ((times.hour == 19) & (times.weekday < 5))
    columns = {"load": load, "pv": pv, "import": (load - pv).clip(0), "export": (pv - load).clip(0)}
    return pd.DataFrame(columns, times.rename("time"))


def complete(data, days, home=BOTH, **keys):
    step = data.index[1] - data.index[0]
    data[: pd.Timedelta(days=days) // step].to_parquet("data.parquet")
    period = {"start": data.index[0].isoformat(), "timezone": str(data.index.tz)}
    period |= {"step": f"{step.seconds}s", "duration": f"{days}d"}
    scenario, document = load_scenario(period | {"homes": [{"name": "home", **home}]} | keys)
    return completed(scenario, document, read_inputs(scenario, document), Path())


def series(year):
    """The first home's load and PV, as a run of the year reads them."""
    inputs = read_inputs(*load_scenario(year.document))
    assert not [text for text in inputs.warnings if not text.startswith("A meter")]
    fleets = inputs.homes.load, inputs.homes.pv
    return [fleet.real_kw[fleet.column[0]] * fleet.scale[0] for fleet in fleets]


@pytest.mark.parametrize(
    ("start", "step", "home"),
    [
        ("2023-11-17 13:45", "15min", BOTH),
        ("2024-02-29", "1h", METER),
        ("2024-07-01 06:00", "30min", METER),
        ("2024-04-01", "3h", BOTH),
    ],
)
def test_measured_steps_stay_and_the_year_has_365_days(start, step, home):
    data = home_year(start, step=step)
    year, known = complete(data, 150, home), len(data) * 150 // 365
    for kw, key in zip(series(year), home.get("meter", home), strict=True):
        assert len(kw) == len(data)
        assert kw[:known] == pytest.approx(data[key][:known].to_numpy(), abs=1e-8)
        assert kw.sum() == pytest.approx(data[key].sum(), rel=0.3)
    is_known = pd.Series(np.arange(len(data)) < known).groupby(data.index.month).mean()
    assert year.measured_share == pytest.approx(is_known.to_dict())
    assert year.facts[0].startswith(f"Measured: {start[:10]} to {data.index[known - 1]:%F}.")


def test_habits_keep_their_weekdays_and_their_hour_across_clock_changes():
    data = home_year("2024-01-10")
    assert ((series(complete(data, 120))[0] > 1.5) == (data.load > 1.5)).all()


@pytest.mark.parametrize(
    ("zone", "site"), [("Australia/Sydney", SYDNEY), ("UTC", SYDNEY), ("UTC", PHOENIX)]
)
@pytest.mark.parametrize("start", ["2023-01-01", "2023-05-01"])
def test_pv_follows_the_sun_of_a_site_that_only_the_data_tells(zone, site, start):
    data = home_year(start, zone, site)
    year = complete(data, 150)
    pv_kw, true_kw = series(year)[1][150 * 24 :], data.pv.to_numpy()[150 * 24 :]
    assert ("south" if site[0] < 0 else "north") in year.facts[1]
    assert "--weather" in year.facts[-1]
    assert pv_kw.sum() == pytest.approx(true_kw.sum(), rel=0.15)
    assert pv_kw[true_kw == 0].sum() < 0.002 * pv_kw.sum()
    spreads = [kw.reshape(-1, 24).sum(axis=1).std() for kw in (pv_kw, true_kw)]
    assert spreads[0] == pytest.approx(spreads[1], rel=0.25)


def test_the_sites_weather_brings_a_rainy_summer_that_the_plain_model_cannot_know():
    data = home_year("2022-11-01", "UTC", PHOENIX)
    times = pd.date_range("2019", periods=8760, freq="h", tz="UTC", name="time")
    sun = pvlib.solarposition.ephemeris(times + pd.Timedelta("30min"), *PHOENIX)
    ghi = pvlib.clearsky.simplified_solis(sun.apparent_elevation).ghi.to_numpy()
    ghi = ghi * np.where(times.month.isin([6, 7, 8, 9]), 0.3, 0.9)
    weather = pd.DataFrame({"ghi": ghi, "temp_air": 20.0}, times)
    site = {"file": "weather.csv", "latitude": PHOENIX[0], "longitude": PHOENIX[1]}

    def july_kwh(**keys):
        return series(complete(data, 150, **keys))[1][data.index.month == 7].sum()

    weather.to_csv("weather.csv")
    assert july_kwh(weather=site) < 0.5 * july_kwh()
    weather[:2000].to_csv("weather.csv")
    assert july_kwh(weather=site) == pytest.approx(july_kwh(), rel=0.1)


def test_columns_scales_lists_and_a_warm_up_are_kept():
    data = home_year("2024-03-01")
    wide = pd.DataFrame({"load_a": data.load, "load_b": 2 * data.load, "pv_b": data.pv})
    load, pv = (source(None, columns=f"{key}_*") for key in ("load", "pv"))
    home = {"load": [load | {"scale": 3}, {"constant_kw": 1}], "pv": pv}
    year = complete(wide, 100, home, start="2024-03-03", warmup="2d", duration="98d")
    inputs = read_inputs(*load_scenario(year.document))
    load = inputs.homes.load
    assert inputs.homes.names == ["home-a", "home-b"]
    assert inputs.clock.counted().steps == 8760
    assert load.scale.tolist() == [3, 3]
    assert load.real_kw[load.column[1]] == pytest.approx(2 * load.real_kw[load.column[0]])
    assert load.plus.has_power().all()
    assert inputs.homes.pv.has_power().tolist() == [False, True]


def test_an_inverter_clips_the_whole_year():
    year = complete(home_year("2025-01-01"), 120, BOTH | {"pv": source("pv", inverter_kw=2)})
    assert read_inputs(*load_scenario(year.document)).homes.pv.inverter_kw == [2]


def test_a_generator_that_runs_at_night_is_not_taken_for_pv():
    year = complete(home_year("2024-03-01").assign(pv=1.5), 100)
    assert series(year)[1] == pytest.approx(1.5)
    assert "homes.0.pv" in year.facts[-1]


def test_the_same_data_gives_the_same_file():
    data, files = home_year("2024-03-01"), set()
    for _ in range(2):
        complete(data, 100, METER)
        files.add(Path(YEAR_FILE).read_bytes())
    assert len(files) == 1


def test_the_range_narrows_with_more_months_and_with_more_seasons():
    def width(start, days):
        low, high = complete(home_year(start), days).range_of(500, 300)
        assert low < 500 < high
        return high - low

    summer = width("2024-04-15", 150)
    assert width("2024-04-15", 100) > summer > width("2024-01-15", 150) > width("2024-04-15", 300)


def test_too_little_is_refused_with_what_is_needed():
    data = home_year("2023-02-01")
    assert complete(data, 89)
    with pytest.raises(TooLittleError, match=r"has 60 whole days.*three months"):
        complete(data, 60)
    data[40 * 24 :] = 0.0
    with pytest.raises(TooLittleError, match="has 40 whole days"):
        complete(data, 150)


@pytest.mark.parametrize("days", [30, 150])
def test_nothing_is_completed_if_prices_end_or_nothing_is_measured(days):
    data = home_year("2024-03-01").assign(price=0.3)
    tariff = {"buy": source("price", unit="EUR/kWh"), "sell": 0.1}
    assert complete(data, days, tariff=tariff) is None
    assert complete(data, days, {"load": {"profile": "h0"}}) is None


def test_nearly_a_year_is_left_as_it_is():
    assert complete(home_year("2024-03-01"), 350) is None


@pytest.mark.skipif(not SHARED.is_dir(), reason="needs the measured homes of ../shared")
def test_a_measured_winter_gives_the_years_saving_far_better_than_scaling():
    site = short_data.SITES["Konstanz"]._replace(forms=(short_data.METER,))
    cases = pd.DataFrame(short_data.cases(SHARED, site, 7, [5]))
    assert (cases.completed / cases.true - 1).abs().mean() < 0.1
    assert (cases.scaled / cases.true - 1).abs().mean() > 0.2
    assert (cases.miss <= 1).mean() >= 0.85
