"""Run a blueprint on mosaik, wherever its simulators live."""

from flexcell.errors import InputError, suggest
from flexcell.launch.launcher import InProcess, Launcher
from flexcell.launch.process import Processes
from flexcell.launch.world import simulate

__all__ = ["LAUNCHERS", "find_launcher", "simulate"]

LAUNCHERS: dict[str, type[Launcher]] = {"inprocess": InProcess, "process": Processes}


def find_launcher(mode: str) -> Launcher:
    if mode not in LAUNCHERS:
        raise InputError(f'There is no launch mode "{mode}". {suggest(mode, LAUNCHERS)}')
    return LAUNCHERS[mode]()
