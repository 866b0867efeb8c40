"""What the page and the terminal say about the systems beside the homes."""

from collections.abc import Sequence

from flexcell.report.shown import Shown
from flexcell.report.systems.system import System
from flexcell.systems import declared_in

__all__ = ["System", "systems_of"]


def system_kinds() -> dict[str, type[System]]:
    return declared_in(__name__)


def systems_of(run: Shown, others: Sequence[Shown] = ()) -> list[System]:
    """Those that the run has, or one of the `others` that it is compared with."""
    systems = []
    for kind in system_kinds().values():
        if having := [r for r in (run, *others) if kind.table in r.result.summary["tables"]]:
            systems.append(kind(having[0], having[1:]))
    return systems
