"""What the page and the terminal say about the systems beside the homes."""

from flexcell.report.shown import Shown
from flexcell.report.systems.game import Game
from flexcell.report.systems.hubs import Hubs
from flexcell.report.systems.hybrids import Hybrids
from flexcell.report.systems.system import System

__all__ = ["System", "systems_of"]


def systems_of(run: Shown) -> list[System]:
    return [
        kind(run) for kind in (Hybrids, Game, Hubs) if kind.table in run.result.summary["tables"]
    ]
