"""The run folder: writing it as a run goes, opening it afterwards, and its copy in InfluxDB."""

from flexcell.results.folder import RunFolder, new_run_id
from flexcell.results.live import Live
from flexcell.results.recording import Progress, Recording
from flexcell.results.result import Result, load

__all__ = ["Live", "Progress", "Recording", "Result", "RunFolder", "load", "new_run_id"]
