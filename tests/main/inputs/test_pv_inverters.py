"""An inverter clips its PV, and the forecasts know that."""

import numpy as np
import pytest

from flexcell_sims.predictor.model import Adaptive
from flexcell_sims.timeseries.model import Series
from tests.agreement import assert_tables_agree, close
from tests.builders import blueprint_of, feeder, file_source, home, refusal, scenario
from tests.communities import by_home
from tests.invariants import assert_physical, assert_same_tables

JUNE = {"start": "2025-06-10", "duration": "3d", "weather": {"reference": "potsdam"}}


def pv_kw(run, *homes):
    return by_home(run(scenario(*homes, **JUNE)), "pv_kw")


def test_each_kind_of_source_is_clipped_at_each_homes_own_rating(run):
    measured = file_source(np.random.default_rng(0).uniform(0, 9, 120), start="2025-06-09")
    sources = {
        "roof": {"kwp": {"between": [9, 14]}, "share": 0.75},
        "bell": {"profile": "bell", "peak_kw": 9, "noise_kw": 0.2},
        "file": measured,
    }
    rating = {"inverter_kw": {"between": [3, 5]}}
    free = pv_kw(run, *(home(name=name, count=4, pv=pv) for name, pv in sources.items()))
    homes = (home(name=name, count=4, pv=pv | rating) for name, pv in sources.items())
    result = run(scenario(*homes, tariff={"buy": 0.3}, **JUNE))
    most_kw = result.ratings.pv_inverter_kw.to_numpy()
    assert len(set(most_kw)) == 12
    close(by_home(result, "pv_kw"), np.minimum(free, most_kw))
    close(by_home(result, "clipped_kw"), (free - most_kw).clip(0))
    assert result.kpis["clipped_kwh"] == pytest.approx(free.sum() - result.kpis["pv_kwh"])
    assert len(result.kpis["clipped_kwh_by_home"]) == 11
    assert_physical(result)
    assert_tables_agree(result)


def test_planes_have_their_own_inverters_or_share_one(run):
    east, west = ({"kwp": 8, "azimuth_deg": azimuth} for azimuth in (90, 270))
    east_kw, west_kw = pv_kw(run, home(name="e", pv=east), home(name="w", pv=west)).T
    homes = [
        home(name="own", pv=[east | {"inverter_kw": 3}, west | {"inverter_kw": 2}]),
        home(name="shared", pv=[east, west], inverter_kw=5),
        home(name="both", pv=[east, west | {"inverter_kw": 2}], inverter_kw=5),
        home(name="none", pv=[east, west]),
    ]
    expected_kw = [
        east_kw.clip(max=3) + west_kw.clip(max=2),
        (east_kw + west_kw).clip(max=5),
        (east_kw + west_kw.clip(max=2)).clip(max=5),
        east_kw + west_kw,
    ]
    study = scenario(*homes, control={"strategy": "local"}, **JUNE)
    result = run(study)
    close(by_home(result, "pv_kw").T, expected_kw)
    close(by_home(result, "clipped_kw").T, east_kw + west_kw - np.array(expected_kw))
    assert_same_tables(result, run(study | {"instances": {"timeseries": 3, "predictor": 2}}))


@pytest.mark.parametrize("key", ["maximum", "maximum_of_sum"])
def test_a_clipped_noon_does_not_lower_the_fitted_forecast(key):
    bell = np.sin(np.linspace(0, np.pi, 24)) ** 4

    def forecasts_kw(**limit):
        known = Series("pv", 1, 3600, table={"bell": bell}, scale=10, **limit)
        forecaster = Adaptive(known, 1, 24, 1.0, np.arange(24), np.zeros(1, bool), is_pv=True)
        return np.array([forecaster.predict(tick, known.now(tick)) for tick in range(72)])

    close(forecasts_kw(**{key: 4}), forecasts_kw().clip(max=4))


def test_the_default_apparent_power_follows_the_inverter():
    grid = feeder() | {"measures": {"volt_var": True}}
    parts = blueprint_of(scenario(home(inverter_kw=9), grid=grid)).parts
    (inverters,) = (part.params["inverters"] for part in parts if part.simulator == "grid")
    assert (inverters["kva"], inverters["rated_kw"]) == (pytest.approx(10), 9)


@pytest.mark.parametrize(
    ("keys", "part"),
    [
        (
            {"load": {"constant_kw": 1, "inverter_kw": 1}},
            "load.inverter_kw is only for a home's pv",
        ),
        ({"pv": {"constant_kw": 1, "inverter_kw": 0}}, "Use a number above 0"),
        ({"inverter_kw": 8, "inverter_kva": 7}, "is 7, less than the 8 kW of inverter_kw"),
    ],
)
def test_an_inverter_that_makes_no_sense_is_refused(keys, part):
    assert part in refusal(scenario(home(**keys)))
