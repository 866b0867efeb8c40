"""The scenario's weather, and what a PV system makes of it."""

from flexcell.inputs.weather.pv import pv_series
from flexcell.inputs.weather.site import read_site_weather
from flexcell.readers.weather import Weather, is_weather, read_weather

__all__ = ["Weather", "is_weather", "pv_series", "read_site_weather", "read_weather"]
