"""Days, hours and months on the local clock, against pandas on single minutes."""

import numpy as np
import pandas as pd
import pytest

from flexcell.inputs import Clock
from flexcell.report.charts import Chart
from flexcell.report.local_time import MOST_COLUMNS, Calendar


@pytest.mark.parametrize("step_min", [7, 45, 60, 360])
@pytest.mark.parametrize(
    ("start", "zone"),
    [
        ("2025-03-28 13:10", "Europe/Berlin"),
        ("2025-10-25 00:00", "Europe/Berlin"),
        ("2025-04-04 00:00", "Australia/Lord_Howe"),
        ("2025-01-30 00:00", "Asia/Kathmandu"),
    ],
)
def test_hours_and_months_get_each_step_for_the_time_it_spends_there(start, zone, step_min):
    first, steps = pd.Timestamp(start, tz=zone), 8 * 1440 // step_min
    power_kw = np.random.default_rng(step_min).normal(size=steps)
    minutes = pd.date_range(first, periods=steps * step_min, freq="min").tz_localize(None)
    fine = pd.Series(power_kw.repeat(step_min))
    calendar = Calendar(Clock(round(first.timestamp()), 60 * step_min, steps, 0, zone))
    expected = fine.groupby([minutes.hour, minutes.date]).mean().unstack()
    found = calendar.hourly_means(power_kw)
    assert found.days.tolist() == list(expected.columns)
    np.testing.assert_allclose(found.values, expected, atol=1e-12)
    energy_kwh = fine.groupby(minutes.month).sum() / 60
    np.testing.assert_allclose(calendar.monthly_kwh(power_kw)[1], energy_kwh)


def test_ten_years_share_columns():
    found = Calendar(Clock(0, 86_400, 3650, 0, "UTC")).hourly_means(np.arange(3650.0))
    assert len(found.days) <= MOST_COLUMNS
    assert found.values[0, :2].tolist() == [2, 7]


def test_a_line_of_months_keeps_each_days_range_and_its_gaps():
    times = np.datetime64("2025-01-01T00:00:00") + np.arange(30 * 24 + 1) * np.timedelta64(1, "h")
    values = np.random.default_rng(1).normal(size=(30, 24))
    values[3] = np.nan
    chart = Chart("", "", "")
    chart.line("a", times, values.ravel(), "#000000")
    for trace, reduce in zip(chart.data, (np.min, np.max, np.mean), strict=True):
        found = np.array(trace["y"][:-1], float)
        np.testing.assert_allclose(found, reduce(values, axis=1), rtol=1e-5)
