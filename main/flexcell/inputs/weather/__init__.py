"""Weather files, and what a PV system makes of them."""

from flexcell.inputs.weather.formats import Weather, is_weather, read_weather
from flexcell.inputs.weather.pv import pv_series

__all__ = ["Weather", "is_weather", "pv_series", "read_weather"]
