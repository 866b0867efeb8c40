"""Grid files as pandapower networks. Nothing in such a file is imported or run."""

from flexcell.readers.grids.formats import MOST_MB, is_grid, read_grid
from flexcell.readers.grids.grid_file import GridFile

__all__ = ["MOST_MB", "GridFile", "is_grid", "read_grid"]
