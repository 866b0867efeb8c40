"""The run folder: writing it as a run goes, opening it afterwards, and its copy in InfluxDB."""

from importlib import import_module
from typing import Any

from flexcell.results.folder import RunFolder, new_run_id
from flexcell.results.live import Live
from flexcell.results.recording import Progress, Recording

__all__ = ["Live", "Progress", "Recording", "Result", "RunFolder", "load", "new_run_id"]


def __getattr__(name: str) -> Any:
    """`Result` and `load` were released here, and are in flexcell/result.py."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("flexcell.result"), name)
