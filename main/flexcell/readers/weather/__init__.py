"""Weather files.

Each format's reader gives `Records` by the file's own clock. `clocks.py` makes them a `Weather` in
UTC, and has `daylight.py` check that against the sun.
"""

from flexcell.readers.weather.formats import is_weather, read_weather
from flexcell.readers.weather.weather import Weather

__all__ = ["Weather", "is_weather", "read_weather"]
