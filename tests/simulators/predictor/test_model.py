import numpy as np
import pytest

from flexcell_sims.predictor.model import Forecaster, coarsen
from flexcell_sims.timeseries.model import Series


def last_forecast(method, measured, known=None):
    """On days of three steps."""
    series = known and Series("s", 1, 1, table={"x": known})
    forecaster = Forecaster(method, 1, 3, np.arange(3), series)
    forecasts = [forecaster.predict(t, np.array([float(v)])) for t, v in enumerate(measured)]
    return forecasts[-1][0].tolist()


@pytest.mark.parametrize(
    ("method", "known", "expected"),
    [
        ("profile", [10, 20, 30], [1, 20, 30]),
        ("persistence", [10, 20, 30], [1, 8, 2]),
        ("average", [10, 20, 30], [1, 10, 10]),
        ("average", None, [1, 6, 4]),
        ("profile", None, [1, 6, 4]),
    ],
)
def test_the_third_days_forecast_starts_with_the_measurement(method, known, expected):
    assert last_forecast(method, [2, 4, 6, 0, 8, 2, 1], known) == expected


def test_a_time_of_day_not_yet_seen_gets_the_present_value():
    assert last_forecast("average", [2, 4]) == [4, 4, 2]


def test_a_coarser_resolution_gives_means_after_the_measured_value():
    assert coarsen(np.array([[1.0, 3, 5, 7, 0, 2]]), 2).tolist() == [[1, 6, 1]]
