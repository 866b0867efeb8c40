"""The run folder: writing it as a run goes, and opening it afterwards."""

from flexcell.results.folder import RunFolder
from flexcell.results.recording import Progress, Recording
from flexcell.results.result import Result, load

__all__ = ["Progress", "Recording", "Result", "RunFolder", "load"]
