"""Put a measured series on the run's clock."""

from flexcell.inputs.measured.on_clock import on_clock
from flexcell.readers.measured import Reading, Series, read_series

__all__ = ["Reading", "Series", "on_clock", "read_series"]
