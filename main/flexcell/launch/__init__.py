"""Run a blueprint on mosaik, wherever its simulators live."""

from flexcell.launch.modes import check_mode, place
from flexcell.launch.pace import step_wall_s
from flexcell.launch.stepper import Stepper
from flexcell.launch.world import simulate

__all__ = ["Stepper", "check_mode", "place", "simulate", "step_wall_s"]
