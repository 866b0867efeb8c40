"""The released names of `flexcell.readers.tables`."""

from flexcell.readers.tables import Table, read_table

__all__ = ["Table", "read_table"]
