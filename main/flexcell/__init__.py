"""flexcell: what a way of controlling homes and batteries does to the peaks and the grid."""

from importlib.metadata import version

from flexcell.errors import InputError, RunError
from flexcell.hosting import capacity
from flexcell.results import Result, load
from flexcell.run import run
from flexcell.sizing import size

__all__ = ["InputError", "Result", "RunError", "capacity", "load", "run", "size"]
__version__ = version("flexcell")
