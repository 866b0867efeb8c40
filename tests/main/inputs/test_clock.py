"""Daylight saving, and starts without an offset."""

import numpy as np
import pandas as pd
import pytest

import flexcell
from tests.builders import home, load_kw, scenario
from tests.invariants import assert_physical

BERLIN = "Europe/Berlin"
EVES = ["2025-03-29", "2025-10-25"]


@pytest.mark.parametrize(
    ("start", "utc"),
    [
        ("2025-01-15 00:00", "2025-01-14 23:00Z"),
        ("2025-07-15", "2025-07-14 22:00Z"),
        ("2025-07-15T00:00Z", "2025-07-15 00:00Z"),
    ],
)
def test_a_start_without_an_offset_is_local_time(run, start, utc):
    result = run(scenario(start=start, timezone=BERLIN, duration="1h"))
    assert list(result.total.time) == [pd.Timestamp(utc)]


@pytest.mark.parametrize("eve", EVES)
@pytest.mark.parametrize("forecast", ["profile", "average", "persistence", "perfect"])
def test_a_run_across_a_clock_change_has_every_step_once(run, eve, forecast):
    control = {"strategy": "coordinated", "forecast": forecast}
    result = run(scenario(start=eve, timezone=BERLIN, duration="3d", control=control))
    total = flexcell.load(result.path).total
    assert len(total) == 72
    assert_physical(result)
    hours = total.time.dt.tz_convert(BERLIN).dt.hour
    assert total.groupby(hours).pv_kw.agg(np.ptp).max() < 1e-9
    assert total.groupby(hours).load_kw.agg(np.ptp).max() < 1e-9


@pytest.mark.parametrize("eve", EVES)
def test_a_horizon_across_a_clock_change_expects_what_then_happens(run, eve):
    study = scenario(start=eve, timezone=BERLIN, duration="2d", control={"strategy": "local"})
    expected, foreseen = (
        run(study, overrides={"control.forecast": forecast}) for forecast in ("profile", "perfect")
    )
    pd.testing.assert_frame_equal(expected.homes, foreseen.homes)


@pytest.mark.parametrize("eve", EVES)
def test_learned_days_follow_the_local_clock(run, eve):
    """After a whole day of a repeating profile, yesterday is a perfect forecast."""
    start = str(pd.Timestamp(eve) - pd.Timedelta("2d"))
    study = scenario(home(), start=start, timezone=BERLIN, duration="5d")
    learned, foreseen = (
        run(study | {"control": {"strategy": "local", "forecast": forecast}}).total.net_kw[48:]
        for forecast in ("persistence", "perfect")
    )
    np.testing.assert_allclose(learned, foreseen, atol=1e-6)


@pytest.mark.parametrize(("day", "peak_step"), [("2025-03-30", 12), ("2025-10-26", 14)])
def test_the_bell_peaks_at_13_on_the_local_clock(day, peak_step):
    bell_kw = load_kw({"profile": "bell"}, start=day, timezone=BERLIN)
    assert bell_kw[peak_step - 1] == pytest.approx(bell_kw[peak_step]) == bell_kw.max()
