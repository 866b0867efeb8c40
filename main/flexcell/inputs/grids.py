"""The released names of `flexcell.readers.grids`."""

from flexcell.readers.grids import MOST_MB, GridFile, is_grid, read_grid

__all__ = ["MOST_MB", "GridFile", "is_grid", "read_grid"]
